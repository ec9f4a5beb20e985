-- Version 1. Columns ending in _us hold UTC as microseconds from 1970.

CREATE TABLE element_sets (
    norad_id INTEGER NOT NULL,
    epoch_us INTEGER NOT NULL,
    released_us INTEGER,
    arrived_us INTEGER NOT NULL,
    mean_motion_rev_day REAL NOT NULL,
    eccentricity REAL NOT NULL,
    inclination_deg REAL NOT NULL,
    ascending_node_deg REAL NOT NULL,
    argument_of_perigee_deg REAL NOT NULL,
    mean_anomaly_deg REAL NOT NULL,
    bstar_per_earth_radius REAL NOT NULL,
    PRIMARY KEY (norad_id, epoch_us)
) WITHOUT ROWID;

-- Sets that lost to a re-issue, with the same columns.
CREATE TABLE superseded_sets AS SELECT * FROM element_sets;
CREATE INDEX superseded_by_epoch ON superseded_sets (norad_id, epoch_us);

CREATE TABLE objects (
    norad_id INTEGER PRIMARY KEY,
    name TEXT,
    designator TEXT,
    element_sets INTEGER NOT NULL DEFAULT 0,
    newest_us INTEGER NOT NULL,
    -- Sets before this were dropped by retention, and are not taken in again.
    pruned_before_us INTEGER,
    -- Goes up whenever the object's element sets change.
    revision INTEGER NOT NULL DEFAULT 0,

    -- The epoch of the last set that the track has taken, and a hash of its settings.
    track_us INTEGER,
    track_settings INTEGER,
    summary TEXT,
    -- The earliest set that changed behind the track.
    refit_from_us INTEGER,
    -- A refit adds no updates or events before this: the stored ones stand.
    record_from_us INTEGER,

    -- How the object was last dealt with, at which revision and as-of, and with a hash of which options.
    state TEXT NOT NULL DEFAULT 'pending',
    reason TEXT,
    settled_revision INTEGER,
    settled_as_of_us INTEGER,
    settled_options INTEGER,
    settled_epoch_us INTEGER,
    -- The first set that was later than as-of.
    waiting_us INTEGER,
    source TEXT,
    file TEXT,
    stop_us INTEGER,
    -- Whether the publication command has been told of the file: 0 no, -1 it is running, 1 yes.
    announced INTEGER NOT NULL DEFAULT 1,
    -- Why the last attempt did not finish.
    fault TEXT
);

-- Each object's track as it is, and as it was a few steps ago.
CREATE TABLE tracks (
    norad_id INTEGER NOT NULL,
    epoch_us INTEGER NOT NULL,
    json_gzip BLOB NOT NULL,
    UNIQUE (norad_id, epoch_us)
);

-- The estimate after each element set. All but the verdict is null where the filter failed.
CREATE TABLE updates (
    norad_id INTEGER NOT NULL,
    epoch_us INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    state_us INTEGER,
    x_km REAL, y_km REAL, z_km REAL,
    vx_km_s REAL, vy_km_s REAL, vz_km_s REAL,
    radiation_m2_kg REAL, drag_m2_kg REAL, along_track_m_s2 REAL,
    chi_square REAL,
    -- Little-endian doubles. The covariance is its lower triangle, by rows.
    innovation_km BLOB,
    bias_rtn_km BLOB,
    covariance BLOB,
    PRIMARY KEY (norad_id, epoch_us)
) WITHOUT ROWID;

CREATE TABLE events (
    norad_id INTEGER NOT NULL,
    time_us INTEGER NOT NULL,
    kind TEXT NOT NULL,
    delta_v_m_s REAL,
    detail TEXT NOT NULL,
    -- The track's epoch when it reported the event. Null for those that publishing found.
    found_us INTEGER,
    PRIMARY KEY (norad_id, time_us, kind)
) WITHOUT ROWID;

-- Files of the inbox that have been taken in.
CREATE TABLE inbox_files (
    path BLOB PRIMARY KEY,
    stamp TEXT NOT NULL,
    digest BLOB
) WITHOUT ROWID;

-- Every file that may exist for an object, noted before it is written so that none is orphaned.
CREATE TABLE output_files (
    norad_id INTEGER NOT NULL,
    path BLOB NOT NULL,
    PRIMARY KEY (norad_id, path)
) WITHOUT ROWID;

CREATE TABLE properties (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL
) WITHOUT ROWID;
