//! Each object's filter, and the estimate that it made from each element set.

use chrono::{DateTime, Utc};
use nalgebra::{DMatrix, Vector3, Vector6};
use rusqlite::{Connection, OptionalExtension, Row, ToSql, params};

use super::columns::{Named, blob, doubles, json, micros, optional_time, packed, time, unpacked};
use super::{Object, Result, Store, StoredEvent, events};
use crate::astro::{Epoch, State};
use crate::estimate::{Journal, Parameters, Solution, Update};
use crate::forecast::{Forecaster, TrackSummary};

/// Re-issues are common, and are nearly always of the newest set. Going back a few steps costs far
/// less than a new fit.
const KEPT_STATES: i64 = 3;

/// The result of one call of [`Forecaster::advance`].
pub struct Advance<'a> {
    pub track: &'a Forecaster,
    pub journal: &'a Journal,
    pub summary: TrackSummary,
    /// A hash of the estimator's settings.
    pub settings: i64,
    /// Set on the first step of a track that is not the stored one.
    pub refit: Option<Refit>,
}

/// How much of the stored record a track replaces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refit {
    /// The track went back to its own state at this epoch. All that it found since is void.
    Rewound(DateTime<Utc>),
    /// A new track. Updates and events before this time stand, and its own are dropped.
    Anew { record_from: DateTime<Utc> },
}

impl Store {
    /// The newest stored state of a track that is not after `epoch`.
    ///
    /// `None` also when it cannot be read, which calls for a refit just the same.
    pub fn track(&self, norad_id: u32, epoch: DateTime<Utc>) -> Result<Option<Forecaster>> {
        let sql = "SELECT CAST(json_gzip AS BLOB) FROM tracks
                   WHERE norad_id = ? AND epoch_us <= ? ORDER BY epoch_us DESC LIMIT 1";
        let key = params![norad_id, micros(epoch)];
        let stored: Option<Vec<u8>> =
            self.read(|db| db.prepare_cached(sql)?.query_row(key, |row| row.get(0)).optional())?;
        Ok(stored.and_then(|stored| unpacked(&stored)))
    }

    /// Stores a step, and returns false if the object's sets changed since `object` was read.
    pub fn add_step(&self, object: &Object, step: &Advance) -> Result<bool> {
        let sql = "
            UPDATE objects SET track_us = ?, track_settings = ?, summary = ?, refit_from_us = NULL,
                               record_from_us = coalesce(?, record_from_us), settled_revision = NULL
            WHERE norad_id = ? AND revision = ?
            RETURNING record_from_us";
        let norad_id = object.norad_id;
        let epoch_us = step.track.epoch().map(micros);
        let new_record_from = match step.refit {
            Some(Refit::Anew { record_from }) => Some(micros(record_from)),
            _ => None,
        };
        let (track, summary) = (packed(step.track), json(&step.summary));
        self.write(|db| {
            let values = params![
                epoch_us,
                step.settings,
                summary?,
                new_record_from,
                norad_id,
                object.revision,
            ];
            let mut update = db.prepare_cached(sql)?;
            let Some(record_from) = update.query_row(values, |r| optional_time(r, 0)).optional()?
            else {
                return Ok(false);
            };
            if let Some(refit) = step.refit {
                forget(db, norad_id, refit, record_from.map_or(i64::MIN, micros))?;
            }
            insert_track(db, params![norad_id, epoch_us, track?])?;
            for update in step.journal.updates.iter().filter(|u| Some(u.epoch) >= record_from) {
                insert_update(db, norad_id, update)?;
            }
            let events = step.journal.events.iter().map(|event| StoredEvent::new(norad_id, event));
            for event in events.filter(|event| Some(event.time) >= record_from) {
                events::insert(db, &event, epoch_us)?;
            }
            Ok(true)
        })
    }

    /// Drops the tracks of these objects, so that each is fitted again from its first element set.
    pub fn reset_tracks(&self, norad_ids: &[u32]) -> Result<()> {
        let sql = "UPDATE objects SET track_us = NULL, summary = NULL, refit_from_us = NULL,
                                      record_from_us = NULL, revision = revision + 1
                   WHERE norad_id = ?";
        self.write(|db| {
            norad_ids.iter().try_for_each(|id| {
                db.prepare_cached("DELETE FROM tracks WHERE norad_id = ?")?.execute([id])?;
                db.prepare_cached(sql)?.execute([id]).map(drop)
            })
        })
    }

    /// An object's estimates, in order of time.
    pub fn updates(&self, norad_id: u32) -> Result<Vec<Update>> {
        let sql = "SELECT * FROM updates WHERE norad_id = ? ORDER BY epoch_us";
        let update = |row: &Row| {
            let solution = optional_time(row, 3)?.map(|time| solution(row, time)).transpose()?;
            Ok(Update { epoch: time(row, 1)?, verdict: row.get::<_, Named<_>>(2)?.0, solution })
        };
        self.read(|db| db.prepare_cached(sql)?.query_map([norad_id], update)?.collect())
    }
}

/// Drops what a refit will find again. Events that publishing found are not among that.
fn forget(db: &Connection, norad_id: u32, refit: Refit, from_us: i64) -> rusqlite::Result<()> {
    let valid_us = match refit {
        Refit::Rewound(epoch) => micros(epoch),
        Refit::Anew { .. } => i64::MIN,
    };
    db.prepare_cached("DELETE FROM tracks WHERE norad_id = ? AND epoch_us > ?")?
        .execute(params![norad_id, valid_us])?;
    for sql in [
        "DELETE FROM updates WHERE norad_id = ? AND epoch_us > ? AND epoch_us >= ?",
        "DELETE FROM events WHERE norad_id = ? AND found_us > ? AND time_us >= ?",
    ] {
        db.prepare_cached(sql)?.execute(params![norad_id, valid_us, from_us])?;
    }
    Ok(())
}

fn insert_track(db: &Connection, row: &[&dyn ToSql]) -> rusqlite::Result<()> {
    db.prepare_cached("INSERT OR REPLACE INTO tracks VALUES (?, ?, ?)")?.execute(row)?;
    let sql = "DELETE FROM tracks WHERE rowid IN (
                   SELECT rowid FROM tracks WHERE norad_id = ? ORDER BY epoch_us DESC LIMIT -1 OFFSET ?)";
    db.prepare_cached(sql)?.execute(params![row[0], KEPT_STATES]).map(drop)
}

fn insert_update(db: &Connection, norad_id: u32, update: &Update) -> rusqlite::Result<()> {
    let (epoch_us, verdict) = (micros(update.epoch), Named(update.verdict));
    let Some(Solution { state, parameters, covariance, innovation_km, chi_square, bias_rtn_km }) =
        &update.solution
    else {
        let sql = "INSERT OR REPLACE INTO updates (norad_id, epoch_us, verdict) VALUES (?, ?, ?)";
        return db.prepare_cached(sql)?.execute(params![norad_id, epoch_us, verdict]).map(drop);
    };
    let sql = "INSERT OR REPLACE INTO updates
               VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let [x, y, z, vx, vy, vz]: [f64; 6] = state.vector().into();
    let triangle = (0..covariance.nrows()).flat_map(|i| (0..=i).map(move |j| covariance[(i, j)]));
    db.prepare_cached(sql)?.execute(params![
        norad_id,
        epoch_us,
        verdict,
        micros(state.epoch.to_utc()),
        x,
        y,
        z,
        vx,
        vy,
        vz,
        parameters.radiation_m2_kg,
        parameters.drag_m2_kg,
        parameters.along_track_m_s2,
        chi_square,
        blob(innovation_km.iter().copied()),
        blob(bias_rtn_km.iter().copied()),
        blob(triangle),
    ])?;
    Ok(())
}

fn solution(row: &Row, time: DateTime<Utc>) -> rusqlite::Result<Solution> {
    // SQLite stores NaN as null.
    let number = |column| Ok(row.get::<_, Option<f64>>(column)?.unwrap_or(f64::NAN));
    let numbers: Vec<f64> = (4..14).map(number).collect::<rusqlite::Result<_>>()?;
    let padded = |column| doubles(row, column).map(|v| v.into_iter().chain(std::iter::repeat(0.0)));
    let triangle = doubles(row, 16)?;
    let size = (2 * triangle.len()).isqrt();
    let entry = |i: usize, j: usize| triangle.get(i * (i + 1) / 2 + j).copied().unwrap_or(0.0);
    Ok(Solution {
        state: State::from_vector(Epoch::from_utc(time), &Vector6::from_row_slice(&numbers[..6])),
        parameters: Parameters {
            radiation_m2_kg: numbers[6],
            drag_m2_kg: numbers[7],
            along_track_m_s2: numbers[8],
        },
        chi_square: numbers[9],
        innovation_km: Vector6::from_iterator(padded(14)?),
        bias_rtn_km: Vector3::from_iterator(padded(15)?),
        covariance: DMatrix::from_fn(size, size, |i, j| entry(i.max(j), i.min(j))),
    })
}
