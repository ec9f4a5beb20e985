-- Version 4.

-- Every file that may be in an output folder, or was lately. It is noted before it is written, so that none
-- is orphaned.
CREATE TABLE files (
    path BLOB PRIMARY KEY,
    -- It is 0 for the file of fitted element sets.
    norad_id INTEGER NOT NULL,
    -- Of a conjunction message: its encounter, and the update that it holds.
    encounter TEXT,
    encounter_update INTEGER,
    -- What the manifest says of it, as JSON. Null until it has been written.
    listing TEXT,
    withdrawn_us INTEGER,
    -- How often it has been written or withdrawn, and how many of those output.command has heard of.
    changes INTEGER NOT NULL DEFAULT 0,
    announced INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;
CREATE INDEX files_by_owner ON files (norad_id, encounter);
CREATE INDEX files_to_announce ON files (norad_id) WHERE announced < changes;

INSERT INTO files (path, norad_id, withdrawn_us, changes, announced)
    SELECT path, coalesce(norad_id, 0), coalesce(time_us, 0), 1, announced IS NULL
    FROM (SELECT path FROM withdrawals UNION SELECT path FROM withdrawn_files)
    LEFT JOIN withdrawals USING (path) LEFT JOIN withdrawn_files USING (path);
REPLACE INTO files (path, norad_id, listing, changes, announced)
    SELECT path, norad_id, listing, 1, announced = 1
    FROM output_files JOIN objects USING (norad_id) LEFT JOIN outputs USING (norad_id);
REPLACE INTO files (path, norad_id, encounter, encounter_update, listing, changes, announced)
    SELECT file, norad_id, encounters.id, number, iif(approach IS NULL, NULL, json_object(
        'norad_id', norad_id, 'other_id', other_id, 'source', approach ->> 'source',
        'start_time', coalesce(approach ->> '$.together[0]', approach ->> 'tca'),
        'stop_time', coalesce(approach ->> '$.together[1]', approach ->> 'tca'),
        'trust', iif(approach ->> 'trust' = 'good' OR approach ->> 'other_trust' = 'poor',
                     approach ->> 'other_trust', approach ->> 'trust'))), 1, announced = 1
    FROM encounters
    LEFT JOIN encounter_updates AS updates ON updates.id = encounters.id AND number = issued
    WHERE is_open;

-- A reader stops here.

DROP TABLE output_files;
DROP TABLE withdrawn_files;
DROP TABLE withdrawals;
ALTER TABLE objects DROP COLUMN announced;
ALTER TABLE outputs DROP COLUMN listing;
ALTER TABLE encounters DROP COLUMN file;
ALTER TABLE encounters DROP COLUMN announced;
ALTER TABLE encounters DROP COLUMN issued;
