//! Element sets: one for each object and epoch, however often and in whatever order they arrive.

use chrono::{DateTime, Utc};
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::columns::{micros, optional_time, time};
use super::{Object, Result, Store};
use crate::astro::ElementSet;

/// A TLE rounds its epoch to 864 µs.
const SAME_EPOCH_US: i64 = 1_000;

/// What an element set turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    New,
    /// It replaces the set of the same epoch.
    Reissue,
    Duplicate,
    /// A later release of its epoch is stored, or it is older than the history that is kept.
    Outdated,
}

/// A set and its place in the order of arrival.
struct Issue {
    set: ElementSet,
    arrived_us: i64,
}

impl Store {
    /// Stores `sets` in one transaction, and marks their objects as owed an update.
    pub fn add_sets(&self, sets: &[ElementSet], arrived: DateTime<Utc>) -> Result<Vec<Arrival>> {
        self.write(|db| sets.iter().map(|set| add(db, set, micros(arrived))).collect())
    }

    /// An object's sets with epochs from `from` to `to`, both included, in order.
    pub fn history(
        &self,
        object: &Object,
        from: DateTime<Utc>,
        to: DateTime<Utc>,
    ) -> Result<Vec<ElementSet>> {
        let sql = "SELECT * FROM element_sets
                   WHERE norad_id = ? AND epoch_us BETWEEN ? AND ? ORDER BY epoch_us";
        let named = |row: &Row| {
            let (name, designator) = (object.name.clone(), object.designator.clone());
            Ok(ElementSet { name, designator, ..issue(row)?.set })
        };
        self.read(|db| {
            let range = params![object.norad_id, micros(from), micros(to)];
            db.prepare_cached(sql)?.query_map(range, named)?.collect()
        })
    }

    /// An object's newest set that is not after `as_of`.
    pub fn last_set(&self, norad_id: u32, as_of: DateTime<Utc>) -> Result<Option<ElementSet>> {
        let sql = "SELECT * FROM element_sets
                   WHERE norad_id = ? AND epoch_us <= ? ORDER BY epoch_us DESC LIMIT 1";
        let key = params![norad_id, micros(as_of)];
        self.read(|db| Ok(db.prepare_cached(sql)?.query_row(key, issue).optional()?.map(|i| i.set)))
    }

    /// [`Self::last_set`] of every object that has one.
    pub fn last_sets(&self, as_of: DateTime<Utc>) -> Result<Vec<ElementSet>> {
        let sql = "SELECT sets.* FROM objects CROSS JOIN element_sets AS sets
                   ON sets.norad_id = objects.norad_id AND sets.epoch_us = (
                       SELECT max(epoch_us) FROM element_sets
                       WHERE norad_id = objects.norad_id AND epoch_us <= ?)";
        self.read(|db| {
            db.prepare_cached(sql)?.query_map([micros(as_of)], |row| Ok(issue(row)?.set))?.collect()
        })
    }

    pub fn newest_epoch(&self) -> Result<Option<DateTime<Utc>>> {
        let sql = "SELECT max(newest_us) FROM objects";
        self.read(|db| db.query_row(sql, [], |row| optional_time(row, 0)))
    }

    /// Drops an object's sets and estimates from before `time`. Its events stay.
    pub fn prune(&self, norad_id: u32, time: DateTime<Utc>) -> Result<()> {
        let key = params![norad_id, micros(time)];
        self.write(|db| {
            let delete = |table| {
                let sql = format!("DELETE FROM {table} WHERE norad_id = ? AND epoch_us < ?");
                db.prepare_cached(&sql)?.execute(key)
            };
            let dropped = delete("element_sets")?;
            if dropped > 0 {
                delete("superseded_sets")?;
                delete("updates")?;
                let sql = "UPDATE objects SET element_sets = element_sets - ?, pruned_before_us = ?
                           WHERE norad_id = ?";
                db.execute(sql, params![dropped as i64, micros(time), norad_id])?;
            }
            Ok(())
        })
    }
}

fn add(db: &Connection, set: &ElementSet, arrived_us: i64) -> rusqlite::Result<Arrival> {
    let sql = "SELECT * FROM element_sets WHERE norad_id = ? AND epoch_us BETWEEN ? AND ?";
    let Some(current) = of_same_epoch(db, sql, set)?.pop() else {
        if is_pruned(db, set)? {
            return Ok(Arrival::Outdated);
        }
        insert(db, CURRENT, set, arrived_us)?;
        note_change(db, set, micros(set.epoch), 1)?;
        return Ok(Arrival::New);
    };
    let current_key = params![set.norad_id, micros(current.set.epoch)];
    if same_elements(&current.set, set) {
        // A TLE has no release date. That of its OMM ranks it against later arrivals.
        if set.released > current.set.released {
            let sql = "UPDATE element_sets SET released_us = ? WHERE norad_id = ? AND epoch_us = ?";
            let values = params![set.released.map(micros), current_key[0], current_key[1]];
            db.prepare_cached(sql)?.execute(values)?;
        }
        return Ok(Arrival::Duplicate);
    }

    let sql = "SELECT * FROM superseded_sets WHERE norad_id = ? AND epoch_us BETWEEN ? AND ?";
    let lost_before = of_same_epoch(db, sql, set)?.iter().any(|old| same_elements(&old.set, set));
    let wins = match (set.released, current.set.released) {
        (Some(released), Some(current)) if released != current => released > current,
        _ => !lost_before && arrived_us >= current.arrived_us,
    };
    if !wins {
        if !lost_before {
            insert(db, SUPERSEDED, set, arrived_us)?;
        }
        return Ok(Arrival::Outdated);
    }
    insert(db, SUPERSEDED, &current.set, current.arrived_us)?;
    db.execute("DELETE FROM element_sets WHERE norad_id = ? AND epoch_us = ?", current_key)?;
    insert(db, CURRENT, set, arrived_us)?;
    note_change(db, set, micros(set.epoch.min(current.set.epoch)), 0)?;
    Ok(Arrival::Reissue)
}

/// Whether two sets agree to one in the last digit that a TLE prints of each element. Some
/// providers round that digit, and some cut it.
fn same_elements(a: &ElementSet, b: &ElementSet) -> bool {
    let bstar = a.bstar_per_earth_radius.abs().max(b.bstar_per_earth_radius.abs());
    let bstar_digit = 10_f64.powf(bstar.log10().floor() - 4.0).max(1e-13);
    let angle = |difference_deg: f64| difference_deg - 360.0 * (difference_deg / 360.0).round();
    let digits = [
        (a.mean_motion_rev_day - b.mean_motion_rev_day) / 1e-8,
        (a.eccentricity - b.eccentricity) / 1e-7,
        (a.inclination_deg - b.inclination_deg) / 1e-4,
        angle(a.ascending_node_deg - b.ascending_node_deg) / 1e-4,
        angle(a.argument_of_perigee_deg - b.argument_of_perigee_deg) / 1e-4,
        angle(a.mean_anomaly_deg - b.mean_anomaly_deg) / 1e-4,
        (a.bstar_per_earth_radius - b.bstar_per_earth_radius) / bstar_digit,
    ];
    digits.iter().all(|difference| difference.abs() < 1.5)
}

fn of_same_epoch(db: &Connection, sql: &str, set: &ElementSet) -> rusqlite::Result<Vec<Issue>> {
    let epoch_us = micros(set.epoch);
    let near = params![set.norad_id, epoch_us - SAME_EPOCH_US, epoch_us + SAME_EPOCH_US];
    db.prepare_cached(sql)?.query_map(near, issue)?.collect()
}

fn is_pruned(db: &Connection, set: &ElementSet) -> rusqlite::Result<bool> {
    db.prepare_cached("SELECT 1 FROM objects WHERE norad_id = ? AND pruned_before_us > ?")?
        .exists(params![set.norad_id, micros(set.epoch)])
}

/// The newest set names the object. An older one can only supply a missing name.
fn note_change(db: &Connection, set: &ElementSet, at_us: i64, added: i64) -> rusqlite::Result<()> {
    let sql = "
        INSERT INTO objects (norad_id, name, designator, newest_us, element_sets)
        VALUES (?1, ?2, ?3, ?4, 1)
        ON CONFLICT DO UPDATE SET
            name = iif(?4 >= newest_us, coalesce(?2, name), coalesce(name, ?2)),
            designator = iif(?4 >= newest_us, coalesce(?3, designator), coalesce(designator, ?3)),
            newest_us = (SELECT max(epoch_us) FROM element_sets WHERE norad_id = ?1),
            element_sets = element_sets + ?6,
            revision = revision + 1,
            refit_from_us = iif(?5 <= track_us OR ?5 <= record_from_us,
                                min(?5, coalesce(refit_from_us, ?5)), refit_from_us)";
    let values = params![set.norad_id, set.name, set.designator, micros(set.epoch), at_us, added];
    db.prepare_cached(sql)?.execute(values).map(drop)
}

const CURRENT: &str = "INSERT INTO element_sets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
const SUPERSEDED: &str = "INSERT INTO superseded_sets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";

fn insert(db: &Connection, sql: &str, set: &ElementSet, arrived_us: i64) -> rusqlite::Result<()> {
    db.prepare_cached(sql)?.execute(params![
        set.norad_id,
        micros(set.epoch),
        set.released.map(micros),
        arrived_us,
        set.mean_motion_rev_day,
        set.eccentricity,
        set.inclination_deg,
        set.ascending_node_deg,
        set.argument_of_perigee_deg,
        set.mean_anomaly_deg,
        set.bstar_per_earth_radius,
    ])?;
    Ok(())
}

fn issue(row: &Row) -> rusqlite::Result<Issue> {
    let set = ElementSet {
        norad_id: row.get(0)?,
        name: None,
        designator: None,
        epoch: time(row, 1)?,
        released: optional_time(row, 2)?,
        mean_motion_rev_day: row.get(4)?,
        eccentricity: row.get(5)?,
        inclination_deg: row.get(6)?,
        ascending_node_deg: row.get(7)?,
        argument_of_perigee_deg: row.get(8)?,
        mean_anomaly_deg: row.get(9)?,
        bstar_per_earth_radius: row.get(10)?,
    };
    Ok(Issue { set, arrived_us: row.get(3)? })
}
