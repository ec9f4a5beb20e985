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

-- Why an encounter's last prediction cannot be brought up to date.
CREATE TABLE unassessed_encounters (
    id TEXT PRIMARY KEY,
    reason TEXT NOT NULL
) WITHOUT ROWID;

-- Every alert, as it is sent. `created_us` is by the clock. `open_matter` is private JSON, which the last alert
-- about a matter has until that ends.
CREATE TABLE alerts (
    sequence INTEGER PRIMARY KEY,
    created_us INTEGER NOT NULL,
    alert TEXT NOT NULL,
    open_matter TEXT
);
CREATE INDEX open_alerts ON alerts (sequence) WHERE open_matter IS NOT NULL;

-- Each is named by its key in the configuration. `delivered` is the last alert that it has taken, and `fault` is
-- why the last attempt failed.
CREATE TABLE receivers (
    name TEXT PRIMARY KEY,
    is_configured INTEGER NOT NULL,
    delivered INTEGER NOT NULL DEFAULT 0,
    fault TEXT
) WITHOUT ROWID;

-- Providers' conjunction messages. `key` is a hash of one, and `message` private JSON. Once the watch has given it to
-- an encounter, at the as-of of `joined_us`, `approach` has its figures as `encounter_updates` has ours.
CREATE TABLE provider_messages (
    key INTEGER PRIMARY KEY,
    tca_us INTEGER NOT NULL,
    created_us INTEGER NOT NULL,
    message TEXT NOT NULL,
    encounter TEXT,
    joined_us INTEGER,
    approach TEXT
);
CREATE INDEX messages_by_time ON provider_messages (tca_us);
CREATE INDEX messages_by_encounter ON provider_messages (encounter);

-- Operators' ephemerides and providers' messages that could not be used, with what they say of their object.
CREATE TABLE refusals (
    cause TEXT PRIMARY KEY,
    norad_id INTEGER,
    designator TEXT,
    name TEXT,
    -- 'ephemeris', 'message', or 'unmatched' for an ephemeris that only waits for its object's element sets.
    kind TEXT NOT NULL,
    arrived_us INTEGER NOT NULL,
    -- When its file was written. It is kept once answered, so that the same file does not count again.
    modified_us INTEGER NOT NULL,
    is_answered INTEGER NOT NULL
);

-- A reader stops here.

ALTER TABLE element_sets ADD COLUMN revolution INTEGER;
ALTER TABLE superseded_sets ADD COLUMN revolution INTEGER;
ALTER TABLE plans ADD COLUMN file_name TEXT;

DROP TABLE output_files;
DROP TABLE withdrawn_files;
DROP TABLE withdrawals;
ALTER TABLE objects DROP COLUMN announced;
ALTER TABLE outputs DROP COLUMN listing;
ALTER TABLE encounters DROP COLUMN file;
ALTER TABLE encounters DROP COLUMN announced;
ALTER TABLE encounters DROP COLUMN issued;
