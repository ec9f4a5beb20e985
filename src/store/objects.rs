//! One row for each object: how far its work has come, and what became of it.

use chrono::{DateTime, Utc};
use rusqlite::params;
use serde::{Deserialize, Serialize};

use super::connection::{Result, Store};
use super::row::{Json, Named, Row, micros};
use crate::forecast::{Source, TrackSummary, Trust, WeatherBasis};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectState {
    /// It has not been dealt with yet.
    #[default]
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

display_as_in_json!(ObjectState);

/// `sql/` explains the fields.
#[derive(Clone, Debug)]
pub struct Object {
    pub norad_id: u32,
    pub name: Option<String>,
    pub designator: Option<String>,
    pub element_sets: u32,
    pub newest_epoch: DateTime<Utc>,
    /// Of its newest set, if any is admitted.
    pub mean_motion_rev_day: Option<f64>,
    /// Of the admitted set before that.
    pub previous_epoch: Option<DateTime<Utc>>,
    pub pruned_before: Option<DateTime<Utc>>,
    pub revision: i64,
    pub rival_sets: u32,
    pub has_unjudged_sets: bool,
    /// Whether its operator's ephemeris or a supplemental set is stored.
    pub has_operator_data: bool,
    /// Whether it has an open encounter with a protected object.
    pub is_neighbour: bool,
    pub track_epoch: Option<DateTime<Utc>>,
    pub track_settings: Option<i64>,
    pub summary: Option<TrackSummary>,
    pub refit_from: Option<DateTime<Utc>>,
    pub record_from: Option<DateTime<Utc>>,
    pub outcome: Outcome,
    pub fault: Option<String>,
}

/// How the last job on an object ended.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub state: ObjectState,
    pub reason: Option<String>,
    /// What the job began with: the object's revision, as-of, a hash of the options, and the last set.
    pub revision: Option<i64>,
    pub as_of: Option<DateTime<Utc>>,
    pub options: Option<i64>,
    pub epoch: Option<DateTime<Utc>>,
    /// When the next stored set comes into use.
    pub next_set: Option<DateTime<Utc>>,
    /// The rest is of its ephemeris.
    pub file_name: Option<String>,
    pub source: Option<Source>,
    pub stop: Option<DateTime<Utc>>,
    pub end_sigma_km: Option<f64>,
    pub usable_until: Option<DateTime<Utc>>,
    pub weather: Option<WeatherBasis>,
    /// If a part of it is its operator's.
    pub operator_trust: Option<Trust>,
}

/// What an object's sets say of it, once all have been judged. What is `None` stays as it was.
pub struct Admitted {
    pub name: Option<String>,
    pub designator: Option<String>,
    pub newest_epoch: Option<DateTime<Utc>>,
    pub rival_sets: u32,
}

impl Object {
    /// Whether it has element sets up to `until` that have not been dealt with.
    pub fn is_pending(&self, until: DateTime<Utc>) -> bool {
        self.has_unjudged_sets
            || self.outcome.revision != Some(self.revision)
            || self.outcome.next_set.is_some_and(|time| time <= until)
    }
}

const SELECT: &str = "
    SELECT *, admit_from_us IS NOT NULL AS has_unjudged_sets,
        (SELECT mean_motion_rev_day FROM element_sets
         WHERE norad_id = objects.norad_id AND epoch_us = newest_us AND admitted) AS mean_motion_rev_day,
        (SELECT epoch_us FROM element_sets WHERE norad_id = objects.norad_id AND epoch_us < newest_us
         AND admitted ORDER BY epoch_us DESC LIMIT 1) AS previous_us,
        EXISTS (SELECT 1 FROM plans WHERE norad_id = objects.norad_id) AS has_plans,
        EXISTS (SELECT 1 FROM encounters WHERE other_id = objects.norad_id AND is_open) AS is_neighbour,
        (SELECT planned_trust FROM outputs WHERE norad_id = objects.norad_id) AS planned_trust
    FROM objects";

/// Those that [`Store::forget`] empties. Files and encounters are left to be withdrawn.
const TABLES: &str = "element_sets superseded_sets tracks updates events plans outputs forecasts forecast_tables objects";

impl Store {
    pub fn object(&self, norad_id: u32) -> Result<Option<Object>> {
        self.one(&format!("{SELECT} WHERE norad_id = ?"), [norad_id], object)
    }

    /// All objects, by number.
    pub fn objects(&self) -> Result<Vec<Object>> {
        self.all(&format!("{SELECT} ORDER BY norad_id"), [], object)
    }

    pub fn note_admitted(&self, norad_id: u32, admitted: &Admitted) -> Result<()> {
        // A track that took a set which is now held must not pass for one that is ahead of as-of.
        let sql = "UPDATE objects SET
                       name = coalesce(?2, name), designator = coalesce(?3, designator),
                       newest_us = coalesce(?4, newest_us), track_us = min(track_us, coalesce(?4, track_us)),
                       settled_revision = iif(rival_sets = ?5, settled_revision, NULL), rival_sets = ?5,
                       admit_from_us = NULL
                   WHERE norad_id = ?1";
        let Admitted { name, designator, newest_epoch, rival_sets } = admitted;
        self.run(sql, params![norad_id, name, designator, newest_epoch.map(micros), rival_sets])
    }

    /// Sets that came after `object` was read leave it pending. Returns false if it has been forgotten.
    pub fn note_outcome(&self, object: &Object, outcome: &Outcome) -> Result<bool> {
        let sql = "UPDATE objects SET
                       state = ?, reason = ?, settled_revision = iif(rival_sets = ?, ?, NULL),
                       settled_as_of_us = ?, settled_options = ?, settled_epoch_us = ?, waiting_us = ?, file = ?,
                       source = ?, stop_us = ?, end_sigma_km = ?, usable_until_us = ?, weather = ?, fault = NULL
                   WHERE norad_id = ?";
        let values = params![
            Named(outcome.state),
            outcome.reason,
            object.rival_sets,
            outcome.revision,
            outcome.as_of.map(micros),
            outcome.options,
            outcome.epoch.map(micros),
            outcome.next_set.map(micros),
            outcome.file_name,
            outcome.source.map(Named),
            outcome.stop.map(micros),
            outcome.end_sigma_km,
            outcome.usable_until.map(micros),
            outcome.weather.as_ref().map(Json),
            object.norad_id,
        ];
        let trust = params![outcome.operator_trust.as_ref().map(Json), object.norad_id];
        let keep_trust = "INSERT INTO outputs (planned_trust, norad_id) VALUES (?1, ?2)
                          ON CONFLICT DO UPDATE SET planned_trust = ?1";
        self.atomically(|| {
            Ok(self.execute(sql, values)? > 0 && self.execute(keep_trust, trust)? > 0)
        })
    }

    /// Notes why work on an object did not finish. It stays due.
    pub fn note_fault(&self, norad_id: u32, fault: &str) -> Result<()> {
        self.run("UPDATE objects SET fault = ? WHERE norad_id = ?", params![fault, norad_id])
    }

    pub fn forget(&self, norad_id: u32) -> Result<()> {
        let empty =
            |table| self.run(&format!("DELETE FROM {table} WHERE norad_id = ?"), [norad_id]);
        self.atomically(|| TABLES.split(' ').try_for_each(empty))
    }
}

fn object(row: &Row) -> rusqlite::Result<Object> {
    Ok(Object {
        norad_id: row.get("norad_id")?,
        name: row.get("name")?,
        designator: row.get("designator")?,
        element_sets: row.get("element_sets")?,
        newest_epoch: row.get("newest_us")?,
        mean_motion_rev_day: row.get("mean_motion_rev_day")?,
        previous_epoch: row.get("previous_us")?,
        pruned_before: row.get("pruned_before_us")?,
        revision: row.get("revision")?,
        rival_sets: row.get("rival_sets")?,
        has_unjudged_sets: row.get("has_unjudged_sets")?,
        has_operator_data: row.get("has_plans")?,
        is_neighbour: row.get("is_neighbour")?,
        track_epoch: row.get("track_us")?,
        track_settings: row.get("track_settings")?,
        summary: row.json("summary")?,
        refit_from: row.get("refit_from_us")?,
        record_from: row.get("record_from_us")?,
        fault: row.get("fault")?,
        outcome: Outcome {
            state: row.named("state")?.unwrap_or_default(),
            reason: row.get("reason")?,
            revision: row.get("settled_revision")?,
            as_of: row.get("settled_as_of_us")?,
            options: row.get("settled_options")?,
            epoch: row.get("settled_epoch_us")?,
            next_set: row.get("waiting_us")?,
            file_name: row.get("file")?,
            source: row.named("source")?,
            stop: row.get("stop_us")?,
            end_sigma_km: row.get("end_sigma_km")?,
            usable_until: row.get("usable_until_us")?,
            weather: row.json("weather")?,
            operator_trust: row.json("planned_trust")?,
        },
    })
}
