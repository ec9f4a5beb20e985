//! What the operator can see of an object's sets, and overrule.

use std::path::PathBuf;

use chrono::{DateTime, Utc};
use rusqlite::{Connection, Row, params};

use super::admission::{admit_from, judge};
use super::columns::{Named, micros, path};
use super::sets::{Issue, issue, of_same_epoch, replace};
use super::{Result, Store, StoredEvent, events};
use crate::astro::ElementSet;
use crate::estimate::admission::{Hold, Ruling};
use crate::estimate::{EventKind, Verdict};

/// Any set that has come, used or not.
pub struct StoredSet {
    pub set: ElementSet,
    pub is_superseded: bool,
    pub hold: Option<Hold>,
    pub ruling: Option<Ruling>,
    /// The filter's, once it has taken the set.
    pub verdict: Option<Verdict>,
}

impl Store {
    /// In order of epoch, and the current issue of each last.
    pub fn stored_sets(&self, norad_id: u32) -> Result<Vec<StoredSet>> {
        let sql = "SELECT *, TRUE AS superseded, NULL FROM superseded_sets WHERE norad_id = ?1
                   UNION ALL
                   SELECT sets.*, FALSE, verdict FROM element_sets AS sets
                   LEFT JOIN updates USING (norad_id, epoch_us) WHERE sets.norad_id = ?1
                   ORDER BY epoch_us, superseded DESC";
        let stored = |row: &Row| {
            let Issue { set, hold, ruling, .. } = issue(row)?;
            let verdict = row.get::<_, Option<Named<_>>>(17)?.map(|verdict| verdict.0);
            Ok(StoredSet { set, is_superseded: row.get(16)?, hold, ruling, verdict })
        };
        self.read(|db| db.prepare(sql)?.query_map([norad_id], stored)?.collect())
    }

    /// Rules on the epoch of `set`. A rejected set gives way to the issue before it, if there is one, and
    /// takes its place again when it is restored. Returns the issue that came into use, if another did.
    pub fn rule(
        &self,
        set: &ElementSet,
        ruling: Ruling,
        now: DateTime<Utc>,
    ) -> Result<Option<ElementSet>> {
        let (norad_id, epoch_us) = (set.norad_id, micros(set.epoch));
        self.write(|db| {
            let sql = "SELECT * FROM element_sets WHERE norad_id = ? AND epoch_us BETWEEN ? AND ?";
            let Some(current) = of_same_epoch(db, sql, set)?.pop() else { return Ok(None) };
            let is_meant = current.ruling == Some(Ruling::Rejected)
                || (ruling == Ruling::Restored && current.hold.is_some());
            let other =
                if is_meant { None } else { take_superseded(db, set, ruling == Ruling::Restored)? };
            let successor = other.as_ref().map(|other| other.set.clone());
            match (other, ruling) {
                (Some(other), Ruling::Rejected) => {
                    let rejected = Issue { ruling: Some(ruling), ..current };
                    replace(db, rejected, &Issue { hold: None, is_admitted: None, ..other })?;
                }
                (Some(other), Ruling::Restored) => {
                    replace(
                        db,
                        current,
                        &Issue { ruling: Some(ruling), is_admitted: None, ..other },
                    )?;
                }
                (None, _) => {
                    let sql =
                        "UPDATE element_sets SET ruling = ? WHERE norad_id = ? AND epoch_us = ?";
                    db.execute(sql, params![Named(ruling), norad_id, micros(current.set.epoch)])?;
                    admit_from(db, norad_id, epoch_us)?;
                }
            }
            let verb = if ruling == Ruling::Rejected { "rejected" } else { "restored" };
            let detail = format!("the operator {verb} this element set on {}", now.date_naive());
            let event = StoredEvent {
                norad_id,
                time: set.epoch,
                kind: EventKind::Ruling,
                delta_v_m_s: None,
                detail,
            };
            events::insert(db, &event, None)?;
            judge(db, norad_id, now).map(|_| successor)
        })
    }

    /// Deletes all that is known of an object, and returns the files that it may have.
    pub fn forget(&self, norad_id: u32) -> Result<Vec<PathBuf>> {
        self.write(|db| {
            let sql = "DELETE FROM output_files WHERE norad_id = ? RETURNING path";
            let files = db.prepare(sql)?.query_map([norad_id], |row| path(row, 0))?.collect();
            for table in [
                "element_sets",
                "superseded_sets",
                "tracks",
                "updates",
                "events",
                "plans",
                "outputs",
                "forecasts",
                "forecast_tables",
                "objects",
            ] {
                db.execute(&format!("DELETE FROM {table} WHERE norad_id = ?"), [norad_id])?;
            }
            files
        })
    }
}

/// Removes and returns the last superseded issue of an epoch that can be restored, or else that is not rejected.
fn take_superseded(
    db: &Connection,
    set: &ElementSet,
    to_restore: bool,
) -> rusqlite::Result<Option<Issue>> {
    let wanted = if to_restore {
        "ruling IS 'rejected' OR hold IS NOT NULL"
    } else {
        "ruling IS NOT 'rejected'"
    };
    let sql = format!(
        "DELETE FROM superseded_sets WHERE rowid = (
             SELECT rowid FROM superseded_sets
             WHERE norad_id = ? AND epoch_us BETWEEN ? AND ? AND ({wanted})
             ORDER BY hold IS NULL DESC, rowid DESC LIMIT 1)
         RETURNING *"
    );
    Ok(of_same_epoch(db, &sql, set)?.pop())
}
