//! Manoeuvres and the other things that happen to an object.

use std::ops::RangeInclusive;

use chrono::{DateTime, Utc};
use rusqlite::params;
use serde::Serialize;

use super::connection::{Result, Store};
use super::row::{Named, micros};
use crate::estimate::{Event, EventKind};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct StoredEvent {
    pub norad_id: u32,
    pub time: DateTime<Utc>,
    pub kind: EventKind,
    pub delta_v_m_s: Option<f64>,
    pub detail: String,
}

impl StoredEvent {
    pub fn new(norad_id: u32, event: &Event) -> Self {
        let Event { time, kind, delta_v_m_s, detail } = event.clone();
        Self { norad_id, time: time.to_utc(), kind, delta_v_m_s, detail }
    }

    /// One that is no manoeuvre.
    pub fn of(norad_id: u32, time: DateTime<Utc>, kind: EventKind, detail: String) -> Self {
        Self { norad_id, time, kind, delta_v_m_s: None, detail }
    }
}

impl Store {
    /// An object's events, in order of time.
    pub fn events(&self, norad_id: u32) -> Result<Vec<StoredEvent>> {
        let sql = "SELECT * FROM events WHERE norad_id = ? ORDER BY time_us, kind";
        self.all(sql, [norad_id], |row| {
            Ok(StoredEvent {
                norad_id,
                time: row.get("time_us")?,
                kind: row.get::<Named<_>>("kind")?.0,
                delta_v_m_s: row.get("delta_v_m_s")?,
                detail: row.get("detail")?,
            })
        })
    }

    /// `found` is the track's epoch, if the track reported it.
    pub fn add_event(&self, event: &StoredEvent, found: Option<DateTime<Utc>>) -> Result<()> {
        let StoredEvent { norad_id, time, kind, delta_v_m_s, detail } = event;
        let values =
            params![norad_id, micros(*time), Named(kind), delta_v_m_s, detail, found.map(micros)];
        self.run("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?)", values)
    }

    pub fn drop_events(
        &self,
        norad_id: u32,
        kind: EventKind,
        times: RangeInclusive<DateTime<Utc>>,
    ) -> Result<()> {
        let sql = "DELETE FROM events WHERE norad_id = ? AND kind = ? AND time_us BETWEEN ? AND ?";
        self.run(sql, params![norad_id, Named(kind), micros(*times.start()), micros(*times.end())])
    }
}
