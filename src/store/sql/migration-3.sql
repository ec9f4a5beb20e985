-- Version 3.

-- What operators say of their own satellites. `kind` is 'ephemeris' or 'supplemental', and `content` is
-- private to ephemd. `norad_id` is null while `designator` or `name` matches no object.
CREATE TABLE plans (
    norad_id INTEGER,
    designator TEXT,
    name TEXT,
    kind TEXT NOT NULL,
    issued_us INTEGER NOT NULL,
    start_us INTEGER NOT NULL,
    stop_us INTEGER NOT NULL,
    content BLOB NOT NULL
);
CREATE INDEX plans_by_object ON plans (norad_id, kind, start_us);

-- Our own forecast of each object that has been screened. Any row can be made again.
CREATE TABLE forecasts (
    norad_id INTEGER PRIMARY KEY,
    -- A hash of all that it was made from.
    basis INTEGER NOT NULL,
    -- The times that it was made for, and the radii between which the object stays.
    as_of_us INTEGER NOT NULL,
    until_us INTEGER NOT NULL,
    lowest_km REAL NOT NULL,
    highest_km REAL NOT NULL,
    -- Private JSON.
    facts TEXT NOT NULL,
    -- A hash of the options with which the daemon has screened it.
    screened INTEGER
);
CREATE TABLE forecast_tables (
    norad_id INTEGER PRIMARY KEY,
    content BLOB NOT NULL
);

-- One close approach, however often it is predicted. It is open while the standing screening finds it.
CREATE TABLE encounters (
    id TEXT PRIMARY KEY,
    norad_id INTEGER NOT NULL,
    other_id INTEGER NOT NULL,
    start_us INTEGER NOT NULL,
    stop_us INTEGER NOT NULL,
    is_open INTEGER NOT NULL DEFAULT 0,
    -- Its message while it is open. `announced` is as in `objects`.
    file BLOB,
    announced INTEGER NOT NULL DEFAULT 1,
    -- The update that the message holds.
    issued INTEGER
) WITHOUT ROWID;
CREATE INDEX encounters_by_pair ON encounters (norad_id, other_id);
CREATE INDEX encounters_by_other ON encounters (other_id, is_open);
CREATE INDEX encounters_by_end ON encounters (is_open, stop_us);

-- Each prediction of an encounter that differed from the one before, as `ephemd screen` prints it in JSON.
CREATE TABLE encounter_updates (
    id TEXT NOT NULL,
    number INTEGER NOT NULL,
    as_of_us INTEGER NOT NULL,
    approach TEXT NOT NULL,
    UNIQUE (id, number)
);

-- What the manifest says of each object's file, its fitted element set, and the file's grade if it holds an
-- operator's plan. All are private JSON.
CREATE TABLE outputs (
    norad_id INTEGER PRIMARY KEY,
    listing TEXT,
    fitted_set TEXT,
    planned_trust TEXT
);

-- Files that were removed lately, for the manifest.
CREATE TABLE withdrawals (
    path BLOB PRIMARY KEY,
    norad_id INTEGER NOT NULL,
    time_us INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX withdrawals_by_time ON withdrawals (time_us);
