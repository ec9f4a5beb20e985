//! Every object at once, for the passes that the daemon makes after each new set.
//!
//! The writer keeps the last answer in memory. Temporary triggers note which objects it changes, and only
//! those are read again. A change by another process has them all read again.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError};

use chrono::{DateTime, Utc};
use rusqlite::Connection;

use super::{Frontier, Object, Result, Store, StoredForecast, forecasts, history, objects};
use crate::astro::ElementSet;

/// Each table that an [`Entry`] is read from, and its column that names the object.
const SOURCES: [(&str, &str); 5] = [
    ("objects", "norad_id"),
    ("element_sets", "norad_id"),
    ("forecasts", "norad_id"),
    ("plans", "norad_id"),
    ("encounters", "other_id"),
];

#[derive(Debug)]
pub struct Entry {
    pub object: Object,
    /// Of those that are admitted.
    pub newest_set: Option<ElementSet>,
    pub forecast: Option<StoredForecast>,
    pub(super) frontier: Option<Frontier>,
}

#[derive(Default)]
pub(super) struct Catalogue {
    /// SQLite's count of other connections' commits, when the entries were read.
    data_version: Option<i64>,
    entries: BTreeMap<u32, Arc<Entry>>,
}

impl Store {
    /// By number.
    pub fn catalogue(&self) -> Result<Vec<Arc<Entry>>> {
        let mut kept = self.catalogue.lock().unwrap_or_else(PoisonError::into_inner);
        // A read that fails leaves nothing kept.
        let mut catalogue = std::mem::take(&mut *kept);
        self.read(|db| {
            if self.is_own() && catalogue.data_version.is_none() {
                note_changes(db)?;
            }
            let version = db.query_row("PRAGMA data_version", [], |row| row.get(0))?;
            let is_kept = catalogue.data_version.replace(version) == Some(version);
            let sql = if is_kept {
                "SELECT norad_id FROM changed_objects"
            } else {
                catalogue.entries.clear();
                "SELECT norad_id FROM objects"
            };
            for norad_id in db.prepare_cached(sql)?.query_map([], |row| row.get(0))? {
                catalogue.read_again(db, norad_id?)?;
            }
            if self.is_own() {
                db.execute("DELETE FROM changed_objects", [])?;
            }
            Ok(())
        })?;
        let entries = catalogue.entries.values().cloned().collect();
        if self.is_own() {
            *kept = catalogue;
        }
        Ok(entries)
    }

    /// The catalogue, if it is in memory already. A command that asks once is quicker without it.
    pub(super) fn kept_catalogue(&self) -> Result<Option<Vec<Arc<Entry>>>> {
        let is_kept =
            self.catalogue.lock().unwrap_or_else(PoisonError::into_inner).data_version.is_some();
        is_kept.then(|| self.catalogue()).transpose()
    }
}

impl Catalogue {
    fn read_again(&mut self, db: &Connection, norad_id: u32) -> rusqlite::Result<()> {
        self.entries.remove(&norad_id);
        if let Some(object) = objects::read(db, norad_id)? {
            let newest_set = history::last_set(db, norad_id, DateTime::<Utc>::MAX_UTC)?;
            let forecast = forecasts::read(db, norad_id)?;
            let frontier = history::frontier_of(db, norad_id)?;
            let entry = Entry { object, newest_set, forecast, frontier };
            self.entries.insert(norad_id, Arc::new(entry));
        }
        Ok(())
    }
}

fn note_changes(db: &Connection) -> rusqlite::Result<()> {
    db.execute_batch(
        "CREATE TEMP TABLE IF NOT EXISTS changed_objects (norad_id INTEGER PRIMARY KEY)",
    )?;
    for (table, column) in SOURCES {
        for (change, row) in [("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old")] {
            // An upsert would overrule OR IGNORE.
            db.execute_batch(&format!(
                "CREATE TEMP TRIGGER IF NOT EXISTS {table}_{change} AFTER {change} ON main.{table}
                 WHEN {row}.{column} IS NOT NULL AND {row}.{column} NOT IN changed_objects
                 BEGIN INSERT INTO changed_objects VALUES ({row}.{column}); END"
            ))?;
        }
    }
    Ok(())
}
