//! One row for each object: how far its work has come, and what became of it.

use std::path::Path;

use chrono::{DateTime, SecondsFormat, Utc};
use rusqlite::{Connection, OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};

use super::columns::{Named, json, micros, optional_time, path_bytes, readable_json, time};
use super::{Listing, Result, Store, StoredEvent, events};
use crate::astro::{DAY_S, Epoch};
use crate::dynamics::SpaceWeather;
use crate::estimate::{Behaviour, EventKind};
use crate::forecast::{Evidence, Grade, Source, TrackSummary, Trust, WeatherBasis};
use crate::formats::FittedSet;

/// What last became of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectState {
    /// It has not been dealt with yet.
    Pending,
    Published,
    /// It is filtered, and by configuration not published.
    Unpublished,
    /// All its element sets are later than as-of.
    Waiting,
    Stale,
    Reentered,
    Failed,
}

impl ObjectState {
    pub const ALL: [Self; 7] = [
        Self::Pending,
        Self::Published,
        Self::Unpublished,
        Self::Waiting,
        Self::Stale,
        Self::Reentered,
        Self::Failed,
    ];
}

impl std::fmt::Display for ObjectState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

/// `schema.sql` and its migrations explain the fields.
#[derive(Clone, Debug)]
pub struct Object {
    pub norad_id: u32,
    pub name: Option<String>,
    pub designator: Option<String>,
    pub element_sets: u32,
    pub newest_epoch: DateTime<Utc>,
    pub pruned_before: Option<DateTime<Utc>>,
    pub revision: i64,
    pub track_epoch: Option<DateTime<Utc>>,
    pub track_settings: Option<i64>,
    pub summary: Option<TrackSummary>,
    pub refit_from: Option<DateTime<Utc>>,
    pub record_from: Option<DateTime<Utc>>,
    pub state: ObjectState,
    pub reason: Option<String>,
    pub settled_revision: Option<i64>,
    pub settled_as_of: Option<DateTime<Utc>>,
    pub settled_options: Option<i64>,
    pub settled_epoch: Option<DateTime<Utc>>,
    pub waiting_epoch: Option<DateTime<Utc>>,
    pub source: Option<Source>,
    pub file: Option<String>,
    pub stop: Option<DateTime<Utc>>,
    pub fault: Option<String>,
    /// If its published forecast rests on space weather.
    pub weather: Option<WeatherBasis>,
    pub rival_sets: u32,
    pub end_sigma_km: Option<f64>,
    pub usable_until: Option<DateTime<Utc>>,
    pub has_unjudged_sets: bool,
    /// Whether its operator's ephemeris or a supplemental set is stored.
    pub has_plans: bool,
    /// Of its published file, if that holds one of those plans.
    pub planned_trust: Option<Trust>,
    /// Whether it has an open encounter with a protected object.
    pub is_neighbour: bool,
    /// Of its newest set, if any is admitted.
    pub mean_motion_rev_day: Option<f64>,
}

impl Object {
    /// Whether its forecast takes station keeping or thrust to go on.
    pub fn assumes_control(&self) -> bool {
        self.summary.as_ref().is_some_and(|summary| {
            self.source.unwrap_or(summary.source) == Source::Filter
                && matches!(
                    summary.behaviour,
                    Some(Behaviour::Holding | Behaviour::Raising | Behaviour::Lowering)
                )
        })
    }

    /// `None` until it has been filtered, or published from a plan.
    pub fn trust(&self, as_of: DateTime<Utc>) -> Option<Trust> {
        if self.planned_trust.is_some() {
            return self.planned_trust.clone();
        }
        Some(Trust::of(Evidence {
            standing: self.summary.as_ref()?,
            age_days: (as_of - self.track_epoch?).as_seconds_f64() / DAY_S,
            end_sigma_km: self.end_sigma_km,
            rival_sets: self.rival_sets,
            has_stale_weather: self.stale_weather_since(as_of).is_some(),
        }))
    }

    fn stale_weather_since(&self, as_of: DateTime<Utc>) -> Option<Epoch> {
        let until = self.weather.as_ref()?.observed_until;
        SpaceWeather::is_stale(until, Epoch::from_utc(as_of)).then_some(until)
    }

    /// Of the last element set that was dealt with, or else of the newest.
    pub fn epoch(&self) -> DateTime<Utc> {
        self.track_epoch.or(self.settled_epoch).unwrap_or(self.newest_epoch)
    }

    pub fn age_days(&self, as_of: DateTime<Utc>) -> f64 {
        (as_of - self.epoch()).as_seconds_f64() / DAY_S
    }

    /// Why it is not filtered, not published or held up, and what is amiss with its ephemeris.
    pub fn troubles(&self, as_of: DateTime<Utc>) -> Vec<String> {
        let time = |time: DateTime<Utc>| time.to_rfc3339_opts(SecondsFormat::Secs, true);
        let ended = self.stop.filter(|&stop| stop < as_of);
        let troubles = [
            self.fault.clone(),
            self.reason.clone(),
            ended.map(|stop| format!("its ephemeris ended at {}", time(stop))),
            self.usable_until
                .map(|until| format!("its ephemeris is usable only until {}", time(until))),
            (self.rival_sets > 0)
                .then(|| format!("{} later element sets are held back", self.rival_sets)),
            self.summary.as_ref().and_then(|summary| summary.trouble.clone()),
            self.stale_weather_since(as_of)
                .map(|until| format!("its space weather is stale since {}", time(until.to_utc()))),
        ];
        troubles.into_iter().flatten().collect()
    }

    /// Its troubles, and the reasons for a grade that is `explained` or worse, as one text.
    pub fn remarks(&self, as_of: DateTime<Utc>, explained: Grade) -> String {
        let mut remarks = self.troubles(as_of);
        let trust = self.trust(as_of).filter(|trust| trust.grade >= explained);
        for reason in trust.unwrap_or_default().reasons {
            if !remarks.contains(&reason) {
                remarks.push(reason);
            }
        }
        remarks.join("; ")
    }

    /// Whether it has element sets up to `until` that have not been dealt with.
    pub fn is_pending(&self, until: DateTime<Utc>) -> bool {
        self.has_unjudged_sets
            || self.settled_revision != Some(self.revision)
            || self.waiting_epoch.is_some_and(|epoch| epoch <= until)
    }
}

/// The end of one round of work on an object.
#[derive(Clone, Debug)]
pub struct Settlement<'a> {
    pub as_of: DateTime<Utc>,
    /// Later sets wait, and in a replay so do those that were released later.
    pub sets_until: DateTime<Utc>,
    pub is_replay: bool,
    /// Whether the stored track has seen no later set.
    pub is_current: bool,
    pub options: i64,
    /// The last element set that is not after as-of.
    pub epoch: Option<DateTime<Utc>>,
    pub state: ObjectState,
    pub reason: Option<&'a str>,
    pub source: Option<Source>,
    pub file: Option<&'a Path>,
    pub listing: Option<&'a Listing>,
    pub planned_trust: Option<&'a Trust>,
    pub fitted: Option<&'a FittedSet>,
    pub stop: Option<DateTime<Utc>>,
    pub end_sigma_km: Option<f64>,
    pub usable_until: Option<DateTime<Utc>>,
    pub weather: Option<&'a WeatherBasis>,
    pub event: Option<StoredEvent>,
}

const SELECT: &str = "
    SELECT norad_id, name, designator, element_sets, newest_us, pruned_before_us, revision,
           track_us, track_settings, summary, refit_from_us, record_from_us, state, reason,
           settled_revision, settled_as_of_us, settled_options, settled_epoch_us, waiting_us,
           source, file, stop_us, fault, weather, rival_sets, end_sigma_km, usable_until_us, (
               SELECT mean_motion_rev_day FROM element_sets
               WHERE norad_id = objects.norad_id AND epoch_us = newest_us AND admitted),
           admit_from_us IS NOT NULL,
           EXISTS (SELECT 1 FROM plans WHERE norad_id = objects.norad_id),
           EXISTS (SELECT 1 FROM encounters WHERE other_id = objects.norad_id AND is_open),
           (SELECT planned_trust FROM outputs WHERE norad_id = objects.norad_id)
    FROM objects";

impl Store {
    pub fn object(&self, norad_id: u32) -> Result<Option<Object>> {
        self.read(|db| read(db, norad_id))
    }

    /// All objects, by number.
    pub fn objects(&self) -> Result<Vec<Object>> {
        self.read(|db| {
            db.prepare_cached(&format!("{SELECT} ORDER BY norad_id"))?
                .query_map([], object)?
                .collect()
        })
    }

    /// Records what became of `object`. Sets that came after it was read leave it pending.
    /// Returns false if it has been forgotten meanwhile.
    pub fn settle(&self, object: &Object, settlement: &Settlement) -> Result<bool> {
        let sql = "
            UPDATE objects SET
                settled_revision = iif(rival_sets = ?16, ?2, NULL), settled_as_of_us = ?3, settled_options = ?4,
                settled_epoch_us = ?5, state = ?6, reason = ?7, source = ?8, file = ?9,
                stop_us = ?10, announced = ?9 IS NULL, fault = NULL,
                weather = ?11, end_sigma_km = ?12, usable_until_us = ?13,
                waiting_us = (SELECT min(max(epoch_us, iif(?15, coalesce(released_us, epoch_us), epoch_us)))
                              FROM element_sets WHERE norad_id = ?1 AND admitted
                              AND (epoch_us > ?14 OR (?15 AND released_us > ?14)))
            WHERE norad_id = ?1";
        let norad_id = object.norad_id;
        self.write(|db| {
            let rows = db.prepare_cached(sql)?.execute(params![
                norad_id,
                object.revision,
                micros(settlement.as_of),
                settlement.options,
                settlement.epoch.map(micros),
                Named(settlement.state),
                settlement.reason,
                settlement.source.map(Named),
                settlement.file.and_then(Path::file_name).map(|name| name.to_string_lossy()),
                settlement.stop.map(micros),
                settlement.weather.map(json).transpose()?,
                settlement.end_sigma_km,
                settlement.usable_until.map(micros),
                micros(settlement.sets_until),
                settlement.is_replay,
                object.rival_sets,
            ])?;
            if rows == 0 {
                return Ok(false);
            }
            db.prepare_cached("DELETE FROM output_files WHERE norad_id = ? AND path IS NOT ?")?
                .execute(params![norad_id, settlement.file.map(path_bytes)])?;
            let [listing, fitted, trust] = [
                settlement.listing.map(json).transpose()?,
                settlement.fitted.map(json).transpose()?,
                settlement.planned_trust.map(json).transpose()?,
            ];
            db.prepare_cached("INSERT OR REPLACE INTO outputs VALUES (?, ?, ?, ?)")?
                .execute(params![norad_id, listing, fitted, trust])?;
            // A clock that was wrong may have called it stale at a time when it is not.
            if settlement.state != ObjectState::Stale && settlement.is_current {
                db.prepare_cached(
                    "DELETE FROM events WHERE norad_id = ? AND kind = ? AND time_us > ?",
                )?
                .execute(params![
                    norad_id,
                    Named(EventKind::Stale),
                    micros(settlement.as_of)
                ])?;
            }
            // Each prediction replaces the re-entry that the one before foresaw.
            let predicted =
                matches!(settlement.state, ObjectState::Published | ObjectState::Reentered);
            if predicted && settlement.is_current {
                db.prepare_cached("DELETE FROM events WHERE norad_id = ? AND kind = ?")?
                    .execute(params![norad_id, Named(EventKind::Reentry)])?;
            }
            settlement
                .event
                .iter()
                .try_for_each(|event| events::insert(db, event, None))
                .map(|()| true)
        })
    }

    /// Notes why work on an object did not finish. It stays owed.
    pub fn note_fault(&self, norad_id: u32, fault: &str) -> Result<()> {
        let sql = "UPDATE objects SET fault = ? WHERE norad_id = ?";
        self.write(|db| db.prepare_cached(sql)?.execute(params![fault, norad_id]).map(drop))
    }
}

pub(super) fn read(db: &Connection, norad_id: u32) -> rusqlite::Result<Option<Object>> {
    db.prepare_cached(&format!("{SELECT} WHERE norad_id = ?"))?
        .query_row([norad_id], object)
        .optional()
}

fn object(row: &Row) -> rusqlite::Result<Object> {
    Ok(Object {
        norad_id: row.get(0)?,
        name: row.get(1)?,
        designator: row.get(2)?,
        element_sets: row.get(3)?,
        newest_epoch: time(row, 4)?,
        pruned_before: optional_time(row, 5)?,
        revision: row.get(6)?,
        track_epoch: optional_time(row, 7)?,
        track_settings: row.get(8)?,
        summary: readable_json(row, 9)?,
        refit_from: optional_time(row, 10)?,
        record_from: optional_time(row, 11)?,
        state: row.get::<_, Named<_>>(12)?.0,
        reason: row.get(13)?,
        settled_revision: row.get(14)?,
        settled_as_of: optional_time(row, 15)?,
        settled_options: row.get(16)?,
        settled_epoch: optional_time(row, 17)?,
        waiting_epoch: optional_time(row, 18)?,
        source: row.get::<_, Option<Named<_>>>(19)?.map(|source| source.0),
        file: row.get(20)?,
        stop: optional_time(row, 21)?,
        fault: row.get(22)?,
        weather: readable_json(row, 23)?,
        rival_sets: row.get(24)?,
        end_sigma_km: row.get(25)?,
        usable_until: optional_time(row, 26)?,
        mean_motion_rev_day: row.get(27)?,
        has_unjudged_sets: row.get(28)?,
        has_plans: row.get(29)?,
        is_neighbour: row.get(30)?,
        planned_trust: readable_json(row, 31)?,
    })
}
