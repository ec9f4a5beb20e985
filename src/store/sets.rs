//! Element sets: one current issue for each object and epoch, and those that it has superseded.

use chrono::{DateTime, TimeDelta, Utc};
use rusqlite::params;

use super::connection::{Result, Store};
use super::objects::Object;
use super::row::{Json, Named, Row, micros};
use crate::astro::ElementSet;
use crate::estimate::Verdict;
use crate::estimate::admission::{Hold, Ruling};

/// Two issues of one epoch may be this far apart: a TLE rounds its epoch to 864 µs.
pub const SAME_EPOCH: TimeDelta = TimeDelta::milliseconds(1);

/// Any set that has come, used or not.
#[derive(Clone)]
pub struct StoredSet {
    pub set: ElementSet,
    pub arrived_us: i64,
    pub hold: Option<Hold>,
    pub ruling: Option<Ruling>,
    /// `None` until it has been judged.
    pub is_admitted: Option<bool>,
    /// Its row among the superseded issues, if it is one. Any number will do for one that is yet to be stored.
    pub superseded: Option<i64>,
}

impl StoredSet {
    /// Whether it is neither held back nor rejected.
    pub fn is_usable(&self) -> bool {
        self.hold.is_none() && self.ruling != Some(Ruling::Rejected)
    }
}

const CURRENT: &str = "SELECT *, NULL AS superseded FROM element_sets";
const SUPERSEDED: &str = "SELECT *, rowid AS superseded FROM superseded_sets";

impl Store {
    /// Puts `after` in the place of `before`, and notes what that leaves to be judged and filtered.
    pub fn change_set(&self, before: Option<&StoredSet>, after: &StoredSet) -> Result<()> {
        let StoredSet { set, arrived_us, hold, ruling, is_admitted, superseded } = after;
        let key = params![set.norad_id, micros(set.epoch)];
        let was_current = before.is_some_and(|before| before.superseded.is_none());
        if was_current {
            self.run("DELETE FROM element_sets WHERE norad_id = ? AND epoch_us = ?", key)?;
        } else if let Some(before) = before {
            self.run("DELETE FROM superseded_sets WHERE rowid = ?", [before.superseded])?;
        }
        let table = if superseded.is_some() { "superseded_sets" } else { "element_sets" };
        let values = params![
            key[0],
            key[1],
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
            hold.as_ref().map(Json),
            ruling.map(Named),
            is_admitted,
            set.revolution,
        ];
        let places = "?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?";
        self.run(&format!("INSERT INTO {table} VALUES ({places})"), values)?;

        let added = i64::from(superseded.is_none()) - i64::from(was_current);
        if added != 0 || before.is_some_and(|before| before.ruling != *ruling) {
            let sql = "INSERT INTO objects (norad_id, newest_us, admit_from_us, element_sets) VALUES (?1, ?2, ?2, 1)
                       ON CONFLICT DO UPDATE SET element_sets = element_sets + ?3,
                                                 admit_from_us = min(?2, coalesce(admit_from_us, ?2))";
            self.run(sql, params![key[0], key[1], added])?;
        }
        let is_used = |one: &StoredSet| one.superseded.is_none() && one.is_admitted == Some(true);
        if before.is_some_and(is_used) != is_used(after) {
            let sql = "UPDATE objects SET revision = revision + 1,
                           refit_from_us = iif(?2 <= track_us OR ?2 <= record_from_us,
                                               min(?2, coalesce(refit_from_us, ?2)), refit_from_us)
                       WHERE norad_id = ?1";
            self.run(sql, key)?;
        }
        Ok(())
    }

    /// The issue that stands for the epoch of `set`.
    pub fn current_issue(&self, set: &ElementSet) -> Result<Option<StoredSet>> {
        let sql = format!("{CURRENT} WHERE norad_id = ? AND epoch_us BETWEEN ? AND ?");
        self.one(&sql, same_epoch(set), stored_set)
    }

    /// Of the epoch of `set`, in the order in which they were superseded.
    pub fn superseded_issues(&self, set: &ElementSet) -> Result<Vec<StoredSet>> {
        let sql =
            format!("{SUPERSEDED} WHERE norad_id = ? AND epoch_us BETWEEN ? AND ? ORDER BY rowid");
        self.all(&sql, same_epoch(set), stored_set)
    }

    /// The last one before `set` that is admitted, or is yet to be judged.
    pub fn set_before(&self, set: &ElementSet) -> Result<Option<ElementSet>> {
        let sql =
            "SELECT * FROM element_sets WHERE norad_id = ? AND epoch_us < ? AND admitted IS NOT 0
                   ORDER BY epoch_us DESC LIMIT 1";
        self.one(sql, params![set.norad_id, micros(set.epoch)], element_set)
    }

    /// The current issues from an epoch on, in order.
    pub fn sets_from(&self, norad_id: u32, from: DateTime<Utc>) -> Result<Vec<StoredSet>> {
        let sql = format!("{CURRENT} WHERE norad_id = ? AND epoch_us >= ? ORDER BY epoch_us");
        self.all(&sql, params![norad_id, micros(from)], stored_set)
    }

    /// Every issue, with the filter's verdict. They are in order of epoch, and the current one of each is last.
    pub fn stored_sets(&self, norad_id: u32) -> Result<Vec<(StoredSet, Option<Verdict>)>> {
        let sql =
            "SELECT *, 1 AS superseded, NULL AS verdict FROM superseded_sets WHERE norad_id = ?1
                   UNION ALL
                   SELECT sets.*, NULL, verdict FROM element_sets AS sets
                   LEFT JOIN updates USING (norad_id, epoch_us) WHERE sets.norad_id = ?1
                   ORDER BY epoch_us, superseded DESC";
        self.all(sql, [norad_id], |row| Ok((stored_set(row)?, row.named("verdict")?)))
    }

    /// At most so many objects that have sets to be judged, each with the earliest of those.
    pub fn unjudged(&self, most: u32) -> Result<Vec<(u32, DateTime<Utc>)>> {
        let sql =
            "SELECT norad_id, admit_from_us FROM objects WHERE admit_from_us IS NOT NULL LIMIT ?";
        self.all(sql, [most], |row| Ok((row.get("norad_id")?, row.get("admit_from_us")?)))
    }

    /// The admitted sets from `from` to `to`, both included, in order, under the object's present name.
    pub fn history(
        &self,
        object: &Object,
        from: DateTime<Utc>,
        to: DateTime<Utc>,
    ) -> Result<Vec<ElementSet>> {
        let sql = "SELECT * FROM element_sets
                   WHERE norad_id = ? AND epoch_us BETWEEN ? AND ? AND admitted ORDER BY epoch_us";
        let named = |row: &Row| Ok(ElementSet { name: object.name.clone(), ..element_set(row)? });
        self.all(sql, params![object.norad_id, micros(from), micros(to)], named)
    }

    /// The newest admitted set that is not after `until`.
    pub fn last_set(&self, norad_id: u32, until: DateTime<Utc>) -> Result<Option<ElementSet>> {
        let sql = "SELECT * FROM element_sets
                   WHERE norad_id = ? AND epoch_us <= ? AND admitted ORDER BY epoch_us DESC LIMIT 1";
        self.one(sql, params![norad_id, micros(until)], element_set)
    }

    /// The first time after `until` that an admitted set has as its epoch, or in a replay as its release.
    pub fn next_set_time(
        &self,
        norad_id: u32,
        until: DateTime<Utc>,
        is_replay: bool,
    ) -> Result<Option<DateTime<Utc>>> {
        let sql = "SELECT min(max(epoch_us, iif(?3, coalesce(released_us, epoch_us), epoch_us)))
                   FROM element_sets WHERE norad_id = ?1 AND admitted
                   AND (epoch_us > ?2 OR (?3 AND released_us > ?2))";
        Ok(self.column(sql, params![norad_id, micros(until), is_replay])?.pop().flatten())
    }

    pub fn is_pruned(&self, set: &ElementSet) -> Result<bool> {
        let sql = "SELECT 1 FROM objects WHERE norad_id = ? AND pruned_before_us > ?";
        self.exists(sql, params![set.norad_id, micros(set.epoch)])
    }

    /// Drops an object's sets, estimates and operator's data from before `time`. Its events stay.
    pub fn prune(&self, norad_id: u32, time: DateTime<Utc>) -> Result<()> {
        let key = params![norad_id, micros(time)];
        let delete = |table| {
            self.execute(&format!("DELETE FROM {table} WHERE norad_id = ? AND epoch_us < ?"), key)
        };
        self.atomically(|| {
            self.run("DELETE FROM plans WHERE norad_id = ? AND stop_us < ?", key)?;
            if let dropped @ 1.. = delete("element_sets")? {
                delete("superseded_sets")?;
                delete("updates")?;
                let sql =
                    "UPDATE objects SET element_sets = element_sets - ?3, pruned_before_us = ?2
                           WHERE norad_id = ?1";
                self.run(sql, params![key[0], key[1], dropped as i64])?;
            }
            Ok(())
        })
    }
}

/// The object, and the first and last microsecond that count as the epoch of `set`.
pub(super) fn same_epoch(set: &ElementSet) -> (u32, i64, i64) {
    (set.norad_id, micros(set.epoch - SAME_EPOCH), micros(set.epoch + SAME_EPOCH))
}

fn element_set(row: &Row) -> rusqlite::Result<ElementSet> {
    Ok(ElementSet {
        norad_id: row.get("norad_id")?,
        name: row.get("name")?,
        designator: row.get("designator")?,
        epoch: row.get("epoch_us")?,
        released: row.get("released_us")?,
        mean_motion_rev_day: row.get("mean_motion_rev_day")?,
        eccentricity: row.get("eccentricity")?,
        inclination_deg: row.get("inclination_deg")?,
        ascending_node_deg: row.get("ascending_node_deg")?,
        argument_of_perigee_deg: row.get("argument_of_perigee_deg")?,
        mean_anomaly_deg: row.get("mean_anomaly_deg")?,
        bstar_per_earth_radius: row.get("bstar_per_earth_radius")?,
        // A reader of an older database finds no such column.
        revolution: row.get("revolution").ok().flatten(),
        is_supplemental: false,
    })
}

fn stored_set(row: &Row) -> rusqlite::Result<StoredSet> {
    Ok(StoredSet {
        set: element_set(row)?,
        arrived_us: row.get("arrived_us")?,
        hold: row.json("hold")?,
        ruling: row.named("ruling")?,
        is_admitted: row.get("admitted")?,
        superseded: row.get("superseded")?,
    })
}
