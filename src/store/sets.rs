//! Element sets: one for each object and epoch, however often and in whatever order they arrive.

use chrono::{DateTime, Utc};
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::admission::{admit_from, note_change};
use super::columns::{Named, json, micros, optional_time, readable_json, time};
use super::{Result, Store, StoredEvent, events};
use crate::astro::ElementSet;
use crate::estimate::EventKind;
use crate::estimate::admission::{self, Hold, Ruling};

/// Two issues of one epoch may be this far apart: a TLE rounds its epoch to 864 µs.
pub const SAME_EPOCH_US: i64 = 1_000;

/// What an element set turned out to be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Arrival {
    New,
    /// It replaces the set of the same epoch.
    Reissue,
    Duplicate,
    /// A later release of its epoch is stored, or it is older than the history that is kept.
    Outdated,
    /// Its epoch has a set of another object, which is named here and stays.
    Conflict(String),
}

/// A set and its place in the order of arrival.
pub(super) struct Issue {
    pub set: ElementSet,
    pub arrived_us: i64,
    pub hold: Option<Hold>,
    pub ruling: Option<Ruling>,
    /// `None` until it has been judged.
    pub is_admitted: Option<bool>,
}

impl Issue {
    fn new(set: &ElementSet, arrived_us: i64) -> Self {
        Self { set: set.clone(), arrived_us, hold: None, ruling: None, is_admitted: None }
    }
}

impl Store {
    /// Stores `sets` in one transaction, to be judged by [`Self::admit`].
    pub fn add_sets(&self, sets: &[ElementSet], arrived: DateTime<Utc>) -> Result<Vec<Arrival>> {
        self.write(|db| sets.iter().map(|set| add(db, set, micros(arrived))).collect())
    }

    /// Drops an object's sets, plans and estimates from before `time`. Its events stay.
    pub fn prune(&self, norad_id: u32, time: DateTime<Utc>) -> Result<()> {
        let key = params![norad_id, micros(time)];
        self.write(|db| {
            let delete = |table| {
                let sql = format!("DELETE FROM {table} WHERE norad_id = ? AND epoch_us < ?");
                db.prepare_cached(&sql)?.execute(key)
            };
            db.prepare_cached("DELETE FROM plans WHERE norad_id = ? AND stop_us < ?")?
                .execute(key)?;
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
        insert(db, CURRENT, &Issue::new(set, arrived_us))?;
        note_arrival(db, set)?;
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
    let lost = of_same_epoch(db, sql, set)?.into_iter().find(|old| same_elements(&old.set, set));
    let conflict = conflict(db, &current, set)?;
    let wins = match (set.released, current.set.released) {
        _ if conflict.is_some()
            || lost.as_ref().is_some_and(|old| old.ruling == Some(Ruling::Rejected)) =>
        {
            false
        }
        (Some(released), Some(current)) if released != current => released > current,
        _ => lost.is_none() && arrived_us >= current.arrived_us,
    };
    if wins {
        return replace(db, current, &Issue::new(set, arrived_us)).map(|()| Arrival::Reissue);
    }
    if lost.is_some() {
        return Ok(Arrival::Outdated);
    }
    let other = conflict.is_some().then(|| current.set.label());
    let (hold, is_admitted) = (conflict, Some(false));
    insert(db, SUPERSEDED, &Issue { hold, is_admitted, ..Issue::new(set, arrived_us) })?;
    if let Some(other) = &other {
        let detail = format!(
            "an element set of {} has the number and epoch of {other}, which stays",
            set.label()
        );
        let event = StoredEvent {
            norad_id: set.norad_id,
            time: set.epoch,
            kind: EventKind::Held,
            delta_v_m_s: None,
            detail,
        };
        events::insert(db, &event, None)?;
    }
    Ok(other.map_or(Arrival::Outdated, Arrival::Conflict))
}

/// A set that is not used gives way to any other.
fn conflict(db: &Connection, current: &Issue, set: &ElementSet) -> rusqlite::Result<Option<Hold>> {
    if current.hold.is_some() || current.ruling == Some(Ruling::Rejected) {
        return Ok(None);
    }
    let sql = "SELECT * FROM element_sets WHERE norad_id = ? AND epoch_us < ? AND admitted IS NOT 0
               ORDER BY epoch_us DESC LIMIT 1";
    let key = params![set.norad_id, micros(current.set.epoch)];
    let previous =
        db.prepare_cached(sql)?.query_row(key, issue).optional()?.map(|previous| previous.set);
    // A re-issue of a set that is itself of a new orbit is one all the same.
    let is_same_orbit = previous.is_some() && admission::discontinuity(&current.set, set).is_none();
    Ok(admission::conflict(previous.as_ref(), &current.set, set).filter(|_| !is_same_orbit))
}

/// Puts `next` in the place of the current set of its epoch, which is kept.
pub(super) fn replace(db: &Connection, current: Issue, next: &Issue) -> rusqlite::Result<()> {
    let (norad_id, epoch_us) = (current.set.norad_id, micros(current.set.epoch));
    db.execute(
        "DELETE FROM element_sets WHERE norad_id = ? AND epoch_us = ?",
        params![norad_id, epoch_us],
    )?;
    if current.is_admitted == Some(true) {
        note_change(db, norad_id, epoch_us)?;
    }
    insert(db, SUPERSEDED, &Issue { is_admitted: Some(false), ..current })?;
    insert(db, CURRENT, next)?;
    admit_from(db, norad_id, epoch_us.min(micros(next.set.epoch)))
}

/// Whether two sets agree to one in the last digit that a TLE prints of each element. Some
/// providers round that digit, and some cut it.
pub(super) fn same_elements(a: &ElementSet, b: &ElementSet) -> bool {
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

pub(super) fn of_same_epoch(
    db: &Connection,
    sql: &str,
    set: &ElementSet,
) -> rusqlite::Result<Vec<Issue>> {
    let epoch_us = micros(set.epoch);
    let near = params![set.norad_id, epoch_us - SAME_EPOCH_US, epoch_us + SAME_EPOCH_US];
    db.prepare_cached(sql)?.query_map(near, issue)?.collect()
}

fn is_pruned(db: &Connection, set: &ElementSet) -> rusqlite::Result<bool> {
    db.prepare_cached("SELECT 1 FROM objects WHERE norad_id = ? AND pruned_before_us > ?")?
        .exists(params![set.norad_id, micros(set.epoch)])
}

fn note_arrival(db: &Connection, set: &ElementSet) -> rusqlite::Result<()> {
    let sql = "INSERT INTO objects (norad_id, newest_us, admit_from_us, element_sets) VALUES (?1, ?2, ?2, 1)
               ON CONFLICT DO UPDATE SET element_sets = element_sets + 1,
                                         admit_from_us = min(?2, coalesce(admit_from_us, ?2))";
    db.prepare_cached(sql)?.execute(params![set.norad_id, micros(set.epoch)]).map(drop)
}

const CURRENT: &str =
    "INSERT INTO element_sets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
const SUPERSEDED: &str =
    "INSERT INTO superseded_sets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";

fn insert(db: &Connection, sql: &str, issue: &Issue) -> rusqlite::Result<()> {
    let Issue { set, arrived_us, hold, ruling, is_admitted } = issue;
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
        set.name,
        set.designator,
        hold.as_ref().map(json).transpose()?,
        ruling.map(Named),
        is_admitted,
    ])?;
    Ok(())
}

pub(super) fn issue(row: &Row) -> rusqlite::Result<Issue> {
    let set = ElementSet {
        norad_id: row.get(0)?,
        name: row.get(11)?,
        designator: row.get(12)?,
        epoch: time(row, 1)?,
        released: optional_time(row, 2)?,
        mean_motion_rev_day: row.get(4)?,
        eccentricity: row.get(5)?,
        inclination_deg: row.get(6)?,
        ascending_node_deg: row.get(7)?,
        argument_of_perigee_deg: row.get(8)?,
        mean_anomaly_deg: row.get(9)?,
        bstar_per_earth_radius: row.get(10)?,
        is_supplemental: false,
    };
    Ok(Issue {
        set,
        arrived_us: row.get(3)?,
        hold: readable_json(row, 13)?,
        ruling: row.get::<_, Option<Named<_>>>(14)?.map(|ruling| ruling.0),
        is_admitted: row.get(15)?,
    })
}
