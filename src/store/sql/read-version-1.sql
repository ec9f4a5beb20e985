-- Lets a reader see a database of version 1 as one of version 2, and leaves the file as it is.

CREATE TEMP VIEW element_sets AS
    SELECT *, NULL AS name, NULL AS designator, NULL AS hold, NULL AS ruling, 1 AS admitted
    FROM main.element_sets;
CREATE TEMP TABLE superseded_sets AS
    SELECT *, NULL AS name, NULL AS designator, NULL AS hold, NULL AS ruling, 0 AS admitted
    FROM main.superseded_sets;
CREATE TEMP VIEW objects AS
    SELECT *, NULL AS admit_from_us, 0 AS rival_sets, NULL AS end_sigma_km, NULL AS usable_until_us,
           NULL AS weather
    FROM main.objects;
CREATE TEMP TABLE withdrawn_files (path, announced);
