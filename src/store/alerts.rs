//! Alerts, what is still open, and how far each receiver has come.

use chrono::{DateTime, Utc};
use rusqlite::params;

use super::connection::{Result, Store};
use super::row::{Json, Row, micros};
use crate::screen::alerts::{Alert, Open};

/// The receiver that hears of files, where the others hear of alerts.
pub const FILES_RECEIVER: &str = "output.command";

/// What a receiver has yet to hear.
#[derive(Clone, Debug)]
pub struct Backlog {
    pub receiver: String,
    pub waiting: u32,
    /// When the oldest alert among them was made.
    pub since: Option<DateTime<Utc>>,
    pub fault: Option<String>,
}

impl Store {
    /// At most so many of those after a sequence number, in order.
    pub fn alerts_after(&self, sequence: i64, most: u32) -> Result<Vec<Alert>> {
        self.all(
            "SELECT * FROM alerts WHERE sequence > ? ORDER BY sequence LIMIT ?",
            params![sequence, most],
            alert,
        )
    }

    pub fn last_alert_sequence(&self) -> Result<i64> {
        Ok(self.column("SELECT coalesce(max(sequence), 0) FROM alerts", [])?.pop().unwrap_or(0))
    }

    /// Each open matter, with the last alert about it, in order.
    pub fn open_alerts(&self) -> Result<Vec<(Open, Alert)>> {
        self.all(
            "SELECT * FROM alerts WHERE open_matter IS NOT NULL ORDER BY sequence",
            [],
            |row| {
                Ok((
                    Open {
                        sequence: row.get("sequence")?,
                        matter: row.get::<Json<_>>("open_matter")?.0,
                    },
                    alert(row)?,
                ))
            },
        )
    }

    /// Adds `new`, and has `open` take the place of all that was open.
    pub fn keep_alerts(&self, new: &[Alert], open: &[Open]) -> Result<()> {
        for one in new {
            let values = params![one.sequence, micros(Utc::now()), Json(one)];
            self.run("INSERT INTO alerts VALUES (?, ?, ?, NULL)", values)?;
        }
        self.run("UPDATE alerts SET open_matter = NULL WHERE open_matter IS NOT NULL", [])?;
        let sql = "UPDATE alerts SET open_matter = ? WHERE sequence = ?";
        open.iter().try_for_each(|one| self.run(sql, params![Json(&one.matter), one.sequence]))
    }

    /// Returns the last alert that it has taken.
    pub fn enrol_receiver(&self, name: &str, is_configured: bool) -> Result<i64> {
        let read = |row: &Row| Ok((row.get("is_configured")?, row.get("delivered")?));
        let (was_configured, delivered) =
            self.one("SELECT * FROM receivers WHERE name = ?", [name], read)?.unwrap_or((false, 0));
        if was_configured != is_configured {
            self.run(
                "REPLACE INTO receivers VALUES (?, ?, ?, NULL)",
                params![name, is_configured, delivered],
            )?;
        }
        Ok(delivered)
    }

    /// Notes how an attempt went, and the last alert that got through.
    pub fn note_delivery(&self, name: &str, delivered: i64, fault: Option<&str>) -> Result<()> {
        let sql = "UPDATE receivers SET delivered = ?1, fault = ?2
                   WHERE name = ?3 AND (delivered != ?1 OR fault IS NOT ?2)";
        self.run(sql, params![delivered, fault, name])
    }

    /// Of each receiver that is configured.
    pub fn backlogs(&self) -> Result<Vec<Backlog>> {
        let sql = "SELECT name, fault,
                       iif(name = ?1, (SELECT count(*) FROM files WHERE announced < changes),
                           (SELECT count(*) FROM alerts WHERE sequence > delivered)) AS waiting,
                       (SELECT created_us FROM alerts WHERE name != ?1 AND sequence > delivered LIMIT 1) AS since_us
                   FROM receivers WHERE is_configured";
        self.all(sql, [FILES_RECEIVER], |row| {
            Ok(Backlog {
                receiver: row.get("name")?,
                waiting: row.get("waiting")?,
                since: row.get("since_us")?,
                fault: row.get("fault")?,
            })
        })
    }
}

/// One that cannot be read is an error, as it must not be passed over.
fn alert(row: &Row) -> rusqlite::Result<Alert> {
    Ok(row.get::<Json<_>>("alert")?.0)
}
