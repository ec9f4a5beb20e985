//! Manoeuvres and the other things that happen to an object.

use chrono::{DateTime, Utc};
use rusqlite::{Connection, Row, params};
use serde::Serialize;

use super::columns::{Named, micros, time};
use super::{Result, Store};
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
}

impl Store {
    /// An object's events, in order of time.
    pub fn events(&self, norad_id: u32) -> Result<Vec<StoredEvent>> {
        let sql = "SELECT time_us, kind, delta_v_m_s, detail FROM events
                   WHERE norad_id = ? ORDER BY time_us, kind";
        let event = |row: &Row| {
            Ok(StoredEvent {
                norad_id,
                time: time(row, 0)?,
                kind: row.get::<_, Named<_>>(1)?.0,
                delta_v_m_s: row.get(2)?,
                detail: row.get(3)?,
            })
        };
        self.read(|db| db.prepare_cached(sql)?.query_map([norad_id], event)?.collect())
    }
}

pub(super) fn insert(
    db: &Connection,
    event: &StoredEvent,
    found_us: Option<i64>,
) -> rusqlite::Result<()> {
    db.prepare_cached("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?)")?.execute(
        params![
            event.norad_id,
            micros(event.time),
            Named(event.kind),
            event.delta_v_m_s,
            event.detail,
            found_us,
        ],
    )?;
    Ok(())
}
