-- Version 2. It only adds tables.

-- What each published forecast under drag took the space weather to be, as JSON that is private to ephemd.
CREATE TABLE weather_bases (
    norad_id INTEGER PRIMARY KEY,
    json TEXT NOT NULL
);
