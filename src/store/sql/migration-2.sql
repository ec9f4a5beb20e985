-- Version 2.

-- Each set keeps its own name and designator, since it may be another object's.
-- `hold` is why it is held back, as JSON, and `ruling` is the operator's word: 'rejected' or 'restored'.
-- `admitted` is 1 for a set that is used, 0 for one that is not, and null until it has been judged.
ALTER TABLE element_sets ADD COLUMN name TEXT;
ALTER TABLE element_sets ADD COLUMN designator TEXT;
ALTER TABLE element_sets ADD COLUMN hold TEXT;
ALTER TABLE element_sets ADD COLUMN ruling TEXT;
ALTER TABLE element_sets ADD COLUMN admitted INTEGER DEFAULT 1;
ALTER TABLE superseded_sets ADD COLUMN name TEXT;
ALTER TABLE superseded_sets ADD COLUMN designator TEXT;
ALTER TABLE superseded_sets ADD COLUMN hold TEXT;
ALTER TABLE superseded_sets ADD COLUMN ruling TEXT;
ALTER TABLE superseded_sets ADD COLUMN admitted INTEGER DEFAULT 0;

-- The earliest set that is still to be judged. From here on, `newest_us` is that of an admitted set.
ALTER TABLE objects ADD COLUMN admit_from_us INTEGER;
-- Held sets of another orbit that are later than the newest admitted one.
ALTER TABLE objects ADD COLUMN rival_sets INTEGER NOT NULL DEFAULT 0;
-- Of the published ephemeris. `weather` is what it took the space weather to be, as private JSON.
ALTER TABLE objects ADD COLUMN end_sigma_km REAL;
ALTER TABLE objects ADD COLUMN usable_until_us INTEGER;
ALTER TABLE objects ADD COLUMN weather TEXT;
CREATE INDEX objects_to_admit ON objects (norad_id) WHERE admit_from_us IS NOT NULL;

-- Files that were removed, until the publication command has been told. `announced` is as in `objects`.
CREATE TABLE withdrawn_files (
    path BLOB PRIMARY KEY,
    announced INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;

-- Version 1 judged no set, so each object's last twenty are judged now.
UPDATE objects SET admit_from_us = (
    SELECT min(epoch_us) FROM (
        SELECT epoch_us FROM element_sets WHERE norad_id = objects.norad_id
        ORDER BY epoch_us DESC LIMIT 20));
