-- Lets a reader see a database of version 2 as one of version 3, and leaves the file as it is.

CREATE TEMP TABLE plans (norad_id, designator, name, kind, issued_us, start_us, stop_us, content);
CREATE TEMP TABLE forecasts (norad_id, basis, as_of_us, until_us, lowest_km, highest_km, facts, screened);
CREATE TEMP TABLE forecast_tables (norad_id, content);
CREATE TEMP TABLE encounters (id, norad_id, other_id, start_us, stop_us, is_open, file, announced, issued);
CREATE TEMP TABLE encounter_updates (id, number, as_of_us, approach);
CREATE TEMP TABLE withdrawals (path, norad_id, time_us);
CREATE TEMP TABLE outputs (norad_id, listing, fitted_set, planned_trust);
