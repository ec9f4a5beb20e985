//! Each object's filter, and the estimate that it made from each element set.

use std::io::{Read, Write};

use chrono::{DateTime, Utc};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use nalgebra::{DMatrix, Vector3, Vector6};
use rusqlite::params;

use super::connection::{Result, Store};
use super::events::StoredEvent;
use super::row::{Json, Named, Row, blob, micros};
use crate::astro::{Epoch, State};
use crate::estimate::{Journal, Parameters, Solution, Update};
use crate::forecast::{Forecaster, TrackSummary};

/// Re-issues are common, and are nearly always of the newest set. Going back a few steps costs far
/// less than a new fit.
const KEPT_STATES: i64 = 3;

/// The result of one call of [`Forecaster::advance`].
pub struct Step {
    pub norad_id: u32,
    /// Of the element sets that it was made from.
    pub revision: i64,
    pub track: PackedTrack,
    pub journal: Journal,
    pub summary: TrackSummary,
    /// A hash of the estimator's settings.
    pub settings: i64,
    /// Set on the first step of a track that is not the stored one.
    pub rewind: Option<Rewind>,
}

/// A forecaster as JSON in gzip, which halves it and adds a checksum. Packing is too slow for a transaction.
pub struct PackedTrack {
    epoch: Option<DateTime<Utc>>,
    bytes: Vec<u8>,
}

/// How much of the stored past a track replaces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rewind {
    /// The track went back to its own state at this epoch. All that it found since is void.
    To(DateTime<Utc>),
    /// A new track. Updates and events before this time stand, and its own are dropped.
    Anew { record_from: DateTime<Utc> },
}

const STATE_COLUMNS: [&str; 6] = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"];

impl Store {
    /// The newest stored state of a track that is not after `epoch`.
    ///
    /// `None` also when it cannot be read, which calls for a refit just the same.
    pub fn forecaster(&self, norad_id: u32, epoch: DateTime<Utc>) -> Result<Option<Forecaster>> {
        let sql = "SELECT CAST(json_gzip AS BLOB) FROM tracks
                   WHERE norad_id = ? AND epoch_us <= ? ORDER BY epoch_us DESC LIMIT 1";
        let stored = self.column::<Vec<u8>>(sql, params![norad_id, micros(epoch)])?;
        Ok(stored.first().and_then(|packed| unpack(packed)))
    }

    /// Stores a step, and returns false if the object's sets have changed since it began.
    pub fn add_step(&self, step: &Step) -> Result<bool> {
        let sql = "UPDATE objects SET track_us = ?, track_settings = ?, summary = ?, refit_from_us = NULL,
                       record_from_us = coalesce(?, record_from_us), settled_revision = NULL
                   WHERE norad_id = ? AND revision = ? RETURNING record_from_us";
        let &Step { norad_id, revision, ref track, ref journal, ref summary, settings, rewind } =
            step;
        let (epoch_us, packed) = (track.epoch.map(micros), &track.bytes);
        let new_from_us = match rewind {
            Some(Rewind::Anew { record_from }) => Some(micros(record_from)),
            _ => None,
        };
        self.atomically(|| {
            let values = params![epoch_us, settings, Json(summary), new_from_us, norad_id, revision];
            let Some(record_from) = self.column(sql, values)?.pop() else { return Ok(false) };
            if let Some(rewind) = rewind {
                self.rewind(norad_id, rewind, record_from)?;
            }
            self.run("REPLACE INTO tracks VALUES (?, ?, ?)", params![norad_id, epoch_us, packed])?;
            let sql = "DELETE FROM tracks WHERE rowid IN (
                           SELECT rowid FROM tracks WHERE norad_id = ? ORDER BY epoch_us DESC LIMIT -1 OFFSET ?)";
            self.run(sql, params![norad_id, KEPT_STATES])?;
            for update in journal.updates.iter().filter(|u| Some(u.epoch) >= record_from) {
                self.add_update(norad_id, update)?;
            }
            let events = journal.events.iter().map(|event| StoredEvent::new(norad_id, event));
            for event in events.filter(|event| Some(event.time) >= record_from) {
                self.add_event(&event, track.epoch)?;
            }
            Ok(true)
        })
    }

    /// Drops what a refit will find again. Events that publishing found are not among that.
    fn rewind(&self, norad_id: u32, rewind: Rewind, from: Option<DateTime<Utc>>) -> Result<()> {
        let valid_us = if let Rewind::To(epoch) = rewind { micros(epoch) } else { i64::MIN };
        let key = params![norad_id, valid_us, from.map_or(i64::MIN, micros)];
        self.run("DELETE FROM tracks WHERE norad_id = ? AND epoch_us > ?", &key[..2])?;
        self.run("DELETE FROM updates WHERE norad_id = ? AND epoch_us > ? AND epoch_us >= ?", key)?;
        self.run("DELETE FROM events WHERE norad_id = ? AND found_us > ? AND time_us >= ?", key)
    }

    /// Drops the tracks of these objects, so that each is fitted again from its first element set.
    pub fn reset_tracks(&self, norad_ids: &[u32]) -> Result<()> {
        let sql = "UPDATE objects SET track_us = NULL, summary = NULL, refit_from_us = NULL,
                                      record_from_us = NULL, revision = revision + 1
                   WHERE norad_id = ?";
        let reset =
            |id| self.run("DELETE FROM tracks WHERE norad_id = ?", [id]).and(self.run(sql, [id]));
        self.atomically(|| norad_ids.iter().try_for_each(reset))
    }

    /// An object's estimates, in order of time.
    pub fn updates(&self, norad_id: u32) -> Result<Vec<Update>> {
        self.all("SELECT * FROM updates WHERE norad_id = ? ORDER BY epoch_us", [norad_id], |row| {
            let time: Option<_> = row.get("state_us")?;
            let solution = time.map(|time| solution(row, time)).transpose()?;
            let verdict = row.get::<Named<_>>("verdict")?.0;
            Ok(Update { epoch: row.get("epoch_us")?, verdict, solution })
        })
    }

    fn add_update(&self, norad_id: u32, update: &Update) -> Result<()> {
        let (epoch_us, verdict) = (micros(update.epoch), Named(update.verdict));
        let Some(solution) = &update.solution else {
            let sql = "REPLACE INTO updates (norad_id, epoch_us, verdict) VALUES (?, ?, ?)";
            return self.run(sql, params![norad_id, epoch_us, verdict]);
        };
        let Solution { state, parameters, covariance, .. } = solution;
        let [x, y, z, vx, vy, vz]: [f64; 6] = state.vector().into();
        let triangle =
            (0..covariance.nrows()).flat_map(|i| (0..=i).map(move |j| covariance[(i, j)]));
        let values = params![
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
            solution.chi_square,
            blob(solution.innovation_km.iter().copied()),
            blob(solution.bias_rtn_km.iter().copied()),
            blob(triangle),
        ];
        let sql = "REPLACE INTO updates VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        self.run(sql, values)
    }
}

fn solution(row: &Row, time: DateTime<Utc>) -> rusqlite::Result<Solution> {
    // SQLite stores NaN as null.
    let number = |name| row.get::<Option<f64>>(name).map(|value| value.unwrap_or(f64::NAN));
    let state: Vec<f64> = STATE_COLUMNS.into_iter().map(number).collect::<Result<_, _>>()?;
    let padded =
        |name| row.get::<Vec<f64>>(name).map(|v| v.into_iter().chain(std::iter::repeat(0.0)));
    let triangle: Vec<f64> = row.get("covariance")?;
    let size = (2 * triangle.len()).isqrt();
    let entry = |i: usize, j: usize| triangle.get(i * (i + 1) / 2 + j).copied().unwrap_or(0.0);
    Ok(Solution {
        state: State::from_vector(Epoch::from_utc(time), &Vector6::from_vec(state)),
        parameters: Parameters {
            radiation_m2_kg: number("radiation_m2_kg")?,
            drag_m2_kg: number("drag_m2_kg")?,
            along_track_m_s2: number("along_track_m_s2")?,
        },
        chi_square: number("chi_square")?,
        innovation_km: Vector6::from_iterator(padded("innovation_km")?),
        bias_rtn_km: Vector3::from_iterator(padded("bias_rtn_km")?),
        covariance: DMatrix::from_fn(size, size, |i, j| entry(i.max(j), i.min(j))),
    })
}

impl PackedTrack {
    pub fn of(forecaster: &Forecaster) -> Self {
        let json = serde_json::to_vec(forecaster).expect("plain values are JSON");
        let mut encoder = GzEncoder::new(Vec::new(), Compression::new(2));
        let bytes = encoder.write_all(&json).and_then(|()| encoder.finish());
        Self { epoch: forecaster.epoch(), bytes: bytes.expect("memory takes any write") }
    }
}

fn unpack(packed: &[u8]) -> Option<Forecaster> {
    let mut json = Vec::new();
    GzDecoder::new(packed).read_to_end(&mut json).ok()?;
    serde_json::from_slice(&json).ok()
}
