//! Keeping each set's verdict, and the object's row, in step with what has arrived.

use chrono::{DateTime, TimeDelta, Utc};
use rusqlite::{Connection, OptionalExtension, params};

use super::columns::{Named, json, micros, time};
use super::sets::{Issue, issue};
use super::{Result, Store, StoredEvent, events};
use crate::estimate::admission::{Applicant, Hold, admit};
use crate::estimate::{CONTEXT, EventKind};

/// A late set can change the verdicts of so long before it.
const REVISED: TimeDelta = TimeDelta::days(10);
/// Few enough that other threads never wait long for the database.
const BATCH_OBJECTS: usize = 100;

impl Store {
    /// Judges all sets that wait for it, and returns the events of those that are newly held back.
    pub fn admit(&self, now: DateTime<Utc>) -> Result<Vec<StoredEvent>> {
        let sql = "SELECT norad_id FROM objects WHERE admit_from_us IS NOT NULL";
        let norad_ids: Vec<u32> =
            self.read(|db| db.prepare_cached(sql)?.query_map([], |row| row.get(0))?.collect())?;
        let mut held = Vec::new();
        for batch in norad_ids.chunks(BATCH_OBJECTS) {
            self.write(|db| {
                batch.iter().try_for_each(|&id| judge(db, id, now).map(|new| held.extend(new)))
            })?;
        }
        Ok(held)
    }
}

pub(super) fn judge(
    db: &Connection,
    norad_id: u32,
    now: DateTime<Utc>,
) -> rusqlite::Result<Vec<StoredEvent>> {
    let sql = "SELECT admit_from_us FROM objects WHERE norad_id = ? AND admit_from_us IS NOT NULL";
    let Some(from) =
        db.prepare_cached(sql)?.query_row([norad_id], |row| time(row, 0)).optional()?
    else {
        return Ok(Vec::new());
    };
    // The context reaches back from the last admitted set, however long ago that was.
    let sql = "SELECT * FROM element_sets WHERE norad_id = ?1 AND epoch_us >= coalesce((
                   SELECT epoch_us - ?3 FROM element_sets WHERE norad_id = ?1 AND epoch_us < ?2 AND admitted
                   ORDER BY epoch_us DESC LIMIT 1), -1 << 62)
               ORDER BY epoch_us";
    let key = params![norad_id, micros(from), CONTEXT.num_microseconds()];
    let stored: Vec<Issue> =
        db.prepare_cached(sql)?.query_map(key, issue)?.collect::<rusqlite::Result<_>>()?;
    let applicant = |one: &Issue| Applicant {
        set: one.set.clone(),
        arrived_us: one.arrived_us,
        ruling: one.ruling,
        hold: one.hold.clone(),
    };
    let mut applicants: Vec<_> = stored.iter().map(applicant).collect();
    let revised = applicants.partition_point(|one| one.set.epoch < from - REVISED);
    let first =
        applicants[..revised].iter().rposition(Applicant::is_admitted).map_or(0, |last| last + 1);
    admit(&mut applicants, first, now);

    let mut held = Vec::new();
    for (before, after) in stored.iter().zip(&applicants) {
        if (&before.hold, before.is_admitted) != (&after.hold, Some(after.is_admitted())) {
            held.extend(note_verdict(db, before, after)?);
        }
    }
    note_object(db, norad_id, &applicants)?;
    Ok(held)
}

fn note_verdict(
    db: &Connection,
    before: &Issue,
    after: &Applicant,
) -> rusqlite::Result<Option<StoredEvent>> {
    let (norad_id, time) = (after.set.norad_id, after.set.epoch);
    let hold = after.hold.as_ref().map(json).transpose()?;
    db.prepare_cached(
        "UPDATE element_sets SET hold = ?, admitted = ? WHERE norad_id = ? AND epoch_us = ?",
    )?
    .execute(params![hold, after.is_admitted(), norad_id, micros(time)])?;
    if after.is_admitted() != (before.is_admitted == Some(true)) {
        note_change(db, norad_id, micros(time))?;
    }
    let Some(hold) = &after.hold else {
        if before.hold.is_some() {
            db.prepare_cached(
                "DELETE FROM events WHERE norad_id = ? AND time_us = ? AND kind = ?",
            )?
            .execute(params![norad_id, micros(time), Named(EventKind::Held)])?;
        }
        return Ok(None);
    };
    let detail = format!("this element set is held back: {hold}");
    let event = StoredEvent { norad_id, time, kind: EventKind::Held, delta_v_m_s: None, detail };
    events::insert(db, &event, None)?;
    Ok(before.hold.is_none().then_some(event))
}

/// The newest admitted set names the object. An older one can only supply what it lacks.
fn note_object(db: &Connection, norad_id: u32, applicants: &[Applicant]) -> rusqlite::Result<()> {
    let admitted = || applicants.iter().rev().filter(|one| one.is_admitted()).map(|one| &one.set);
    let later = applicants.iter().rev().take_while(|one| !one.is_admitted());
    let rivals = later.filter(|one| one.hold.as_ref().is_some_and(Hold::is_rival_orbit)).count();
    // A track that took a set which is now held must not pass for one that is ahead of as-of.
    let sql = "UPDATE objects SET
                   name = coalesce(?2, name), designator = coalesce(?3, designator),
                   newest_us = coalesce(?4, newest_us), track_us = min(track_us, coalesce(?4, track_us)),
                   settled_revision = iif(rival_sets = ?5, settled_revision, NULL), rival_sets = ?5,
                   admit_from_us = NULL
               WHERE norad_id = ?1";
    let (name, designator) = (
        admitted().find_map(|set| set.name.as_ref()),
        admitted().find_map(|set| set.designator.as_ref()),
    );
    let newest_us = admitted().next().map(|set| micros(set.epoch));
    db.prepare_cached(sql)?
        .execute(params![norad_id, name, designator, newest_us, rivals as i64])
        .map(drop)
}

/// The admitted sets have changed at this epoch.
pub(super) fn note_change(db: &Connection, norad_id: u32, epoch_us: i64) -> rusqlite::Result<()> {
    let sql = "UPDATE objects SET revision = revision + 1,
                   refit_from_us = iif(?2 <= track_us OR ?2 <= record_from_us,
                                       min(?2, coalesce(refit_from_us, ?2)), refit_from_us)
               WHERE norad_id = ?1";
    db.prepare_cached(sql)?.execute(params![norad_id, epoch_us]).map(drop)
}

pub(super) fn admit_from(db: &Connection, norad_id: u32, epoch_us: i64) -> rusqlite::Result<()> {
    let sql = "UPDATE objects SET admit_from_us = min(?2, coalesce(admit_from_us, ?2)) WHERE norad_id = ?1";
    db.prepare_cached(sql)?.execute(params![norad_id, epoch_us]).map(drop)
}
