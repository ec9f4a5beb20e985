//! Operators' ephemerides and supplemental element sets.

use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};
use nalgebra::{Matrix6, Vector6};
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::columns::{blob, doubles, json, micros, time};
use super::sets::{SAME_EPOCH_US, same_elements};
use super::{Arrival, Result, Store};
use crate::astro::{ElementSet, Ephemeris, Epoch, State};
use crate::forecast::{OperatorData, OperatorEphemeris};
use crate::formats::oem::Received;

/// An ephemeris is dropped once it ended this long before the start of a newer one, and before the present.
const KEPT: TimeDelta = TimeDelta::days(14);
const CLOCK_ERROR: TimeDelta = TimeDelta::hours(1);
const INSERT: &str = "INSERT INTO plans VALUES (?, ?, ?, ?, ?, ?, ?, ?)";

impl Store {
    /// Each set comes with the time at which its series was issued.
    pub fn add_supplemental_sets(
        &self,
        sets: &[(ElementSet, DateTime<Utc>)],
    ) -> Result<Vec<Arrival>> {
        self.write(|db| {
            sets.iter().map(|(set, issued)| add_supplemental(db, set, *issued)).collect()
        })
    }

    /// It waits for [`Self::match_ephemerides`] unless it has a catalogue number. Returns whether it is new.
    pub fn add_ephemeris(&self, received: &Received, arrived: DateTime<Utc>) -> Result<bool> {
        let Received { norad_id, designator, name, created, segments, .. } = received;
        let [start, stop] =
            [segments[0].span[0], segments[segments.len() - 1].span[1]].map(Epoch::to_utc);
        // A date in the future would outrank every correction.
        let created = created.filter(|&created| created <= arrived + CLOCK_ERROR);
        let content = blob(segments.iter().flat_map(numbers));
        // One with no date is known only while it is the last to have come.
        let sql = "SELECT 1 FROM plans
                   WHERE kind = 'ephemeris' AND start_us = ? AND content = ?
                   AND coalesce(norad_id = ?, TRUE) AND designator IS ?
                   AND coalesce(issued_us >= ?, rowid = (
                       SELECT rowid FROM plans AS others
                       WHERE kind = 'ephemeris' AND norad_id IS plans.norad_id
                       ORDER BY issued_us DESC, rowid DESC LIMIT 1))";
        let [issued_us, start_us, stop_us] = [created.unwrap_or(arrived), start, stop].map(micros);
        self.write(|db| {
            let key = params![start_us, content, norad_id, designator, created.map(micros)];
            if db.prepare_cached(sql)?.exists(key)? {
                return Ok(false);
            }
            let kind = "ephemeris";
            let row =
                params![norad_id, designator, name, kind, issued_us, start_us, stop_us, content];
            db.prepare_cached(INSERT)?.execute(row)?;
            if let Some(norad_id) = *norad_id {
                note_ephemeris(db, norad_id, [name, designator], start)?;
            }
            Ok(true)
        })
    }

    /// Gives each ephemeris that has no number to the one object with its designator, or else with its name.
    /// Returns those objects, and the labels of the ephemerides that still have none.
    pub fn match_ephemerides(&self) -> Result<(Vec<u32>, Vec<String>)> {
        let sql = "SELECT rowid, start_us, coalesce(designator, name, ''), coalesce(
                       (SELECT min(norad_id) FROM objects WHERE designator = plans.designator HAVING count(*) = 1),
                       (SELECT min(norad_id) FROM objects WHERE name = plans.name COLLATE NOCASE
                        AND coalesce(designator = plans.designator, TRUE) HAVING count(*) = 1))
                   FROM plans WHERE norad_id IS NULL";
        let waiting = |row: &Row| {
            Ok((row.get::<_, i64>(0)?, time(row, 1)?, row.get(2)?, row.get::<_, Option<u32>>(3)?))
        };
        let rows: Vec<_> =
            self.read(|db| db.prepare_cached(sql)?.query_map([], waiting)?.collect())?;
        let (mut matched, mut unknown) = (Vec::new(), Vec::new());
        for (rowid, start, label, norad_id) in rows {
            let Some(norad_id) = norad_id else {
                unknown.push(label);
                continue;
            };
            self.write(|db| {
                db.execute(
                    "UPDATE plans SET norad_id = ? WHERE rowid = ?",
                    params![norad_id, rowid],
                )?;
                note_ephemeris(db, norad_id, [&None; 2], start)
            })?;
            matched.push(norad_id);
        }
        Ok((matched, unknown))
    }

    /// Deletes an object's plans, and returns how many it had.
    pub fn forget_plans(&self, norad_id: u32) -> Result<usize> {
        self.write(|db| {
            db.execute(
                "UPDATE objects SET revision = revision + 1 WHERE norad_id = ?",
                [norad_id],
            )?;
            db.execute("DELETE FROM plans WHERE norad_id = ?", [norad_id])
        })
    }

    /// An object's plans that end after `from`, and its last supplemental set before. Supplemental sets that
    /// were issued after `issued_by` are left out. They come in order of issue.
    pub fn plans(
        &self,
        norad_id: u32,
        from: DateTime<Utc>,
        issued_by: DateTime<Utc>,
    ) -> Result<Vec<OperatorEphemeris>> {
        let sql = "SELECT kind = 'ephemeris', issued_us, content FROM plans
                   WHERE norad_id = ?1 AND (kind = 'ephemeris' OR issued_us <= ?3) AND (stop_us > ?2 OR rowid = (
                       SELECT rowid FROM plans WHERE norad_id = ?1 AND kind = 'supplemental'
                       AND start_us <= ?2 AND issued_us <= ?3 ORDER BY start_us DESC LIMIT 1))
                   ORDER BY issued_us, iif(kind = 'ephemeris', rowid, start_us)";
        let plan = |row: &Row| {
            let content = match row.get(0)? {
                true => segments(&doubles(row, 2)?).map(OperatorData::Ephemeris),
                false => supplemental_set(row, 2)?.map(OperatorData::Supplemental),
            };
            let issued = time(row, 1)?;
            Ok(content.map(|content| OperatorEphemeris { issued, content }))
        };
        let key = params![norad_id, micros(from), micros(issued_by)];
        self.read(|db| {
            db.prepare_cached(sql)?
                .query_map(key, plan)?
                .filter_map(|plan| plan.transpose())
                .collect()
        })
    }
}

fn supplemental_set(row: &Row, column: usize) -> rusqlite::Result<Option<ElementSet>> {
    Ok(serde_json::from_slice(&row.get::<_, Vec<u8>>(column)?).ok())
}

fn add_supplemental(
    db: &Connection,
    set: &ElementSet,
    issued: DateTime<Utc>,
) -> rusqlite::Result<Arrival> {
    let sql = "SELECT rowid, issued_us, content FROM plans
               WHERE norad_id = ? AND kind = 'supplemental' AND start_us BETWEEN ? AND ?";
    let near =
        params![set.norad_id, micros(set.epoch) - SAME_EPOCH_US, micros(set.epoch) + SAME_EPOCH_US];
    let stored = |row: &Row| Ok((row.get::<_, i64>(0)?, time(row, 1)?, supplemental_set(row, 2)?));
    let arrival = match db.prepare_cached(sql)?.query_row(near, stored).optional()? {
        None => Arrival::New,
        Some((_, _, Some(stored))) if same_elements(&stored, set) => return Ok(Arrival::Duplicate),
        Some((_, then, _)) if then > issued => return Ok(Arrival::Outdated),
        Some((rowid, ..)) => {
            db.execute("DELETE FROM plans WHERE rowid = ?", [rowid]).map(|_| Arrival::Reissue)?
        }
    };
    let plan = OperatorEphemeris { issued, content: OperatorData::Supplemental(set.clone()) };
    let times = [issued, set.epoch, plan.span()[1].to_utc()].map(micros);
    let content = json(set)?.into_bytes();
    db.prepare_cached(INSERT)?.execute(params![
        set.norad_id,
        set.designator,
        set.name,
        "supplemental",
        times[0],
        times[1],
        times[2],
        content
    ])?;
    note_plan(db, set.norad_id, [&set.name, &set.designator], issued.min(set.epoch))
        .map(|()| arrival)
}

fn note_ephemeris(
    db: &Connection,
    norad_id: u32,
    labels: [&Option<String>; 2],
    start: DateTime<Utc>,
) -> rusqlite::Result<()> {
    let sql = "DELETE FROM plans WHERE norad_id = ? AND kind = 'ephemeris' AND stop_us < ?";
    db.prepare_cached(sql)?.execute(params![norad_id, micros(start.min(Utc::now()) - KEPT)])?;
    note_plan(db, norad_id, labels, start)
}

/// A plan names and dates only an object that has no element set.
fn note_plan(
    db: &Connection,
    norad_id: u32,
    [name, designator]: [&Option<String>; 2],
    start: DateTime<Utc>,
) -> rusqlite::Result<()> {
    let sql = "INSERT INTO objects (norad_id, name, designator, newest_us) VALUES (?1, ?2, ?3, ?4)
               ON CONFLICT DO UPDATE SET revision = revision + 1, name = coalesce(name, ?2),
                   designator = coalesce(designator, ?3), newest_us = iif(element_sets, newest_us, max(newest_us, ?4))";
    db.prepare_cached(sql)?.execute(params![norad_id, name, designator, micros(start)]).map(drop)
}

/// Its span and two counts, then each state and each covariance after its time.
fn numbers(Ephemeris { span, states, covariances_rtn }: &Ephemeris) -> Vec<f64> {
    let mut numbers = vec![
        span[0] - Epoch::J2000,
        span[1] - Epoch::J2000,
        states.len() as f64,
        covariances_rtn.len() as f64,
    ];
    for state in states {
        numbers.extend([state.epoch - Epoch::J2000].iter().chain(&state.vector()));
    }
    for (time, matrix) in covariances_rtn {
        numbers.extend([*time - Epoch::J2000].iter().chain(matrix));
    }
    numbers
}

fn segments(mut numbers: &[f64]) -> Option<Vec<Arc<Ephemeris>>> {
    let mut segments = Vec::new();
    while let Some((&[from_s, to_s, states, covariances], rest)) = numbers.split_first_chunk() {
        let (states, rest) =
            rest.split_at_checked((states as usize).checked_mul(7).filter(|&count| count > 7)?)?;
        let (covariances, rest) = rest.split_at_checked((covariances as usize).checked_mul(37)?)?;
        let state = |row: &[f64]| {
            State::from_vector(Epoch::J2000 + row[0], &Vector6::from_row_slice(&row[1..]))
        };
        let covariance =
            |row: &[f64]| (Epoch::J2000 + row[0], Matrix6::from_column_slice(&row[1..]));
        segments.push(Arc::new(Ephemeris {
            span: [from_s, to_s].map(|seconds| Epoch::J2000 + seconds),
            states: states.chunks(7).map(state).collect(),
            covariances_rtn: covariances.chunks(37).map(covariance).collect(),
        }));
        numbers = rest;
    }
    Some(segments).filter(|segments| !segments.is_empty())
}
