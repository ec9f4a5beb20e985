//! Operators' ephemerides and supplemental element sets.

use std::sync::Arc;

use chrono::{DateTime, Utc};
use nalgebra::{Matrix6, Vector6};
use rusqlite::params;
use serde::{Deserialize, Serialize};

use super::connection::{Result, Store};
use super::row::{Json, Named, Row, blob, micros};
use super::sets::same_epoch;
use crate::astro::{ElementSet, Ephemeris, Epoch, State};
use crate::forecast::{OperatorData, OperatorEphemeris};
use crate::formats::Labels;

/// An ephemeris that has no catalogue number yet.
pub struct Unmatched {
    rowid: i64,
    pub start: DateTime<Utc>,
    pub labels: Labels,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RefusalKind {
    Ephemeris,
    /// An ephemeris that only waits for its object's element sets.
    Unmatched,
    Message,
}

/// An ephemeris or a conjunction message that could not be used.
pub struct Refusal {
    pub labels: Labels,
    /// It names the file.
    pub cause: String,
    pub kind: RefusalKind,
    pub arrived: DateTime<Utc>,
    /// When its file was written.
    pub modified: DateTime<Utc>,
}

impl Store {
    /// Those that have not been answered.
    pub fn refusals(&self) -> Result<Vec<Refusal>> {
        self.all("SELECT * FROM refusals WHERE NOT is_answered ORDER BY rowid", [], |row| {
            Ok(Refusal {
                labels: labels(row)?,
                cause: row.get("cause")?,
                kind: row.named("kind")?.unwrap_or(RefusalKind::Ephemeris),
                modified: row.get("modified_us")?,
                arrived: row.get("arrived_us")?,
            })
        })
    }

    /// A file that is only read again changes nothing.
    pub fn keep_refusal(&self, refusal: &Refusal) -> Result<()> {
        let Refusal { labels, cause, kind, arrived, modified } = refusal;
        let (Labels { norad_id, designator, name }, times) =
            (labels, [*arrived, *modified].map(micros));
        let sql = "REPLACE INTO refusals SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, FALSE
                   WHERE NOT EXISTS (SELECT * FROM refusals WHERE cause = ?1 AND modified_us = ?7)";
        self.run(sql, params![cause, norad_id, designator, name, Named(kind), times[0], times[1]])
    }

    pub fn answer_refusal(&self, cause: &str) -> Result<()> {
        self.run("UPDATE refusals SET is_answered = TRUE WHERE cause = ?", [cause])
    }

    /// A supplemental set takes the place of any of its epoch.
    pub fn add_operator_data(&self, labels: &Labels, new: &OperatorEphemeris) -> Result<()> {
        let Labels { norad_id, designator, name } = labels;
        let ((kind, content), mut start) =
            (self.stored_form(&new.content)?, new.span()[0].to_utc());
        if let OperatorData::Supplemental(set) = &new.content {
            start = set.epoch;
            self.run(&format!("DELETE {OF_EPOCHS}"), same_epoch(set))?;
        }
        let [issued_us, start_us, stop_us] = [new.issued, start, new.expiry().to_utc()].map(micros);
        let values = params![
            norad_id,
            designator,
            name,
            kind,
            issued_us,
            start_us,
            stop_us,
            content,
            new.file_name
        ];
        self.run("INSERT INTO plans VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values)?;
        let since = if new.is_supplemental() { start.min(new.issued) } else { start };
        norad_id.map_or(Ok(()), |_| self.note_operator_data(labels, since))
    }

    fn stored_form(&self, data: &OperatorData) -> Result<(&'static str, Vec<u8>)> {
        Ok(match data {
            OperatorData::Ephemeris(segments) => ("ephemeris", packed(segments)),
            OperatorData::FlightPlan(plan) => {
                ("flight-plan", self.with(|_| Json(plan).text())?.into_bytes())
            }
            OperatorData::Supplemental(set) => {
                ("supplemental", self.with(|_| Json(set).text())?.into_bytes())
            }
        })
    }

    /// It names and dates only an object that has no element set.
    fn note_operator_data(&self, labels: &Labels, start: DateTime<Utc>) -> Result<()> {
        let sql =
            "INSERT INTO objects (norad_id, name, designator, newest_us) VALUES (?1, ?2, ?3, ?4)
                   ON CONFLICT DO UPDATE SET revision = revision + 1, name = coalesce(name, ?2),
                       designator = coalesce(designator, ?3),
                       newest_us = iif(element_sets, newest_us, max(newest_us, ?4))";
        self.run(sql, params![labels.norad_id, labels.name, labels.designator, micros(start)])
    }

    /// Whether these states are stored with an issue date of `created` or later. With no date, whether they
    /// are the last to have come.
    pub fn has_ephemeris(
        &self,
        labels: &Labels,
        new: &OperatorEphemeris,
        created: Option<DateTime<Utc>>,
    ) -> Result<bool> {
        let sql = "SELECT 1 FROM plans
                   WHERE kind != 'supplemental' AND start_us = ? AND content = ?
                   AND coalesce(norad_id = ?, TRUE) AND designator IS ?
                   AND coalesce(issued_us >= ?, rowid = (
                       SELECT rowid FROM plans AS others
                       WHERE kind != 'supplemental' AND norad_id IS plans.norad_id
                       ORDER BY issued_us DESC, rowid DESC LIMIT 1))";
        let (start_us, created_us) = (micros(new.span()[0].to_utc()), created.map(micros));
        let Labels { norad_id, designator, .. } = labels;
        self.exists(
            sql,
            params![start_us, self.stored_form(&new.content)?.1, norad_id, designator, created_us],
        )
    }

    pub fn supplemental_of_same_epoch(
        &self,
        set: &ElementSet,
    ) -> Result<Option<OperatorEphemeris>> {
        let sql = format!("SELECT * {OF_EPOCHS}");
        Ok(self.one(&sql, same_epoch(set), operator_ephemeris)?.flatten())
    }

    /// Those of epochs within `span` that were issued by `issued_by`, in order.
    pub fn supplemental_sets(
        &self,
        norad_id: u32,
        [from, to]: [DateTime<Utc>; 2],
        issued_by: DateTime<Utc>,
    ) -> Result<Vec<ElementSet>> {
        let sql = format!("SELECT content {OF_EPOCHS} AND issued_us <= ? ORDER BY start_us");
        let key = params![norad_id, micros(from), micros(to), micros(issued_by)];
        Ok(self.all(&sql, key, |row| row.json("content"))?.into_iter().flatten().collect())
    }

    pub fn unmatched_ephemerides(&self) -> Result<Vec<Unmatched>> {
        let sql =
            "SELECT rowid, start_us, norad_id, designator, name FROM plans WHERE norad_id IS NULL";
        self.all(sql, [], |row| {
            Ok(Unmatched {
                rowid: row.get("rowid")?,
                start: row.get("start_us")?,
                labels: labels(row)?,
            })
        })
    }

    pub fn match_ephemeris(&self, one: &Unmatched, norad_id: u32) -> Result<()> {
        self.run("UPDATE plans SET norad_id = ? WHERE rowid = ?", params![norad_id, one.rowid])?;
        let labels = Labels { norad_id: Some(norad_id), ..Labels::default() };
        self.note_operator_data(&labels, one.start)
    }

    pub fn drop_ephemerides(&self, norad_id: u32, ended_before: DateTime<Utc>) -> Result<()> {
        let sql = "DELETE FROM plans WHERE norad_id = ? AND kind != 'supplemental' AND stop_us < ?";
        self.run(sql, params![norad_id, micros(ended_before)])
    }

    /// Returns how many ephemerides and supplemental sets the object had.
    pub fn forget_operator_data(&self, norad_id: u32) -> Result<usize> {
        self.atomically(|| {
            self.run("UPDATE objects SET revision = revision + 1 WHERE norad_id = ?", [norad_id])?;
            self.execute("DELETE FROM plans WHERE norad_id = ?", [norad_id])
        })
    }

    /// The ephemerides that end after the first time. The supplemental sets that end after the second, and the
    /// last one before, unless they were issued after `issued_by`. They come in order of issue.
    pub fn operator_data(
        &self,
        norad_id: u32,
        [ephemerides_from, from]: [DateTime<Utc>; 2],
        issued_by: DateTime<Utc>,
    ) -> Result<Vec<OperatorEphemeris>> {
        let sql = "SELECT * FROM plans
                   WHERE norad_id = ?1 AND (kind != 'supplemental' OR issued_us <= ?3)
                   AND (stop_us > iif(kind != 'supplemental', ?4, ?2) OR rowid = (
                       SELECT rowid FROM plans WHERE norad_id = ?1 AND kind = 'supplemental'
                       AND start_us <= ?2 AND issued_us <= ?3 ORDER BY start_us DESC LIMIT 1))
                   ORDER BY issued_us, iif(kind != 'supplemental', rowid, start_us)";
        let key = params![norad_id, micros(from), micros(issued_by), micros(ephemerides_from)];
        Ok(self.all(sql, key, operator_ephemeris)?.into_iter().flatten().collect())
    }
}

const OF_EPOCHS: &str =
    "FROM plans WHERE norad_id = ? AND kind = 'supplemental' AND start_us BETWEEN ? AND ?";

fn labels(row: &Row) -> rusqlite::Result<Labels> {
    Ok(Labels {
        norad_id: row.get("norad_id")?,
        designator: row.get("designator")?,
        name: row.get("name")?,
    })
}

fn operator_ephemeris(row: &Row) -> rusqlite::Result<Option<OperatorEphemeris>> {
    let content = match row.get::<String>("kind")?.as_str() {
        "ephemeris" => segments(&row.get::<Vec<f64>>("content")?).map(OperatorData::Ephemeris),
        "flight-plan" => row.json("content")?.map(OperatorData::FlightPlan),
        _ => row.json("content")?.map(OperatorData::Supplemental),
    };
    // A reader of an older database finds no column for the name.
    let (issued, file_name) = (row.get("issued_us")?, row.get("file_name").ok().flatten());
    Ok(content.map(|content| OperatorEphemeris { issued, file_name, content }))
}

fn packed(segments: &[Arc<Ephemeris>]) -> Vec<u8> {
    blob(segments.iter().flat_map(|segment| numbers(segment)))
}

/// Its span and two counts, then each state and each covariance after its time.
fn numbers(Ephemeris { span, states, covariances_rtn }: &Ephemeris) -> Vec<f64> {
    let [from_s, to_s] = span.map(|time| time - Epoch::J2000);
    let mut numbers = vec![from_s, to_s, states.len() as f64, covariances_rtn.len() as f64];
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
