//! Every object at once, for the passes that are made after each new set.
//!
//! Temporary triggers note which objects this connection changes, and only those are read again.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use parking_lot::Mutex;
use rusqlite::TransactionBehavior::Deferred;

use super::connection::{Result, Store};
use super::forecasts::StoredForecast;
use super::objects::Object;
use super::row::micros;
use crate::astro::ElementSet;

/// Each table that an entry is read from, and its column that names the object.
const SOURCES: [(&str, &str); 5] = [
    ("objects", "norad_id"),
    ("element_sets", "norad_id"),
    ("forecasts", "norad_id"),
    ("plans", "norad_id"),
    ("encounters", "other_id"),
];

#[derive(Debug)]
pub struct CatalogueEntry {
    pub object: Object,
    /// The last one admitted up to the time that was asked for.
    pub last_set: Option<ElementSet>,
    /// The epoch of the one after that.
    next_epoch: Option<DateTime<Utc>>,
    pub forecast: Option<StoredForecast>,
}

#[derive(Default)]
pub struct Catalogue(Mutex<Option<Snapshot>>);

struct Snapshot {
    /// SQLite's count of other connections' commits, when the entries were read.
    data_version: Vec<i64>,
    entries: BTreeMap<u32, Arc<CatalogueEntry>>,
}

impl Catalogue {
    /// By number, each with its last set up to `until`.
    pub fn entries(&self, store: &Store, until: DateTime<Utc>) -> Result<Vec<Arc<CatalogueEntry>>> {
        let mut kept = self.0.lock();
        store.transaction(Deferred, || {
            // A read that fails leaves nothing kept.
            let mut snapshot = kept.take().map_or_else(|| Snapshot::read(store, until), Ok)?;
            let mut outdated =
                store.column("DELETE FROM changed_objects RETURNING norad_id", [])?;
            let is_of_another_time = |entry: &&Arc<CatalogueEntry>| {
                entry.last_set.as_ref().is_some_and(|set| set.epoch > until)
                    || entry.next_epoch.is_some_and(|epoch| epoch <= until)
            };
            let passed = snapshot.entries.values().filter(is_of_another_time);
            outdated.extend(passed.map(|entry| entry.object.norad_id));
            for norad_id in outdated {
                snapshot.entries.remove(&norad_id);
                if let Some(object) = store.object(norad_id)? {
                    snapshot.add(store, object, until)?;
                }
            }
            Ok(kept.insert(snapshot).entries.values().cloned().collect())
        })
    }

    /// Has all entries read again if another process has written to the database.
    pub fn notice_other_writers(&self, store: &Store) -> Result<()> {
        let version: Vec<i64> = store.column("PRAGMA data_version", [])?;
        self.0.lock().take_if(|snapshot| snapshot.data_version != version);
        Ok(())
    }
}

impl Snapshot {
    fn read(store: &Store, until: DateTime<Utc>) -> Result<Self> {
        let mut sql =
            "CREATE TEMP TABLE IF NOT EXISTS changed_objects (norad_id INTEGER PRIMARY KEY);
                       DELETE FROM changed_objects;"
                .to_owned();
        for (table, column) in SOURCES.into_iter().filter(|_| store.is_writable()) {
            for (change, row) in [("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old")] {
                // An upsert would overrule OR IGNORE.
                sql += &format!(
                    "CREATE TEMP TRIGGER IF NOT EXISTS {table}_{change} AFTER {change} ON main.{table}
                     WHEN {row}.{column} IS NOT NULL AND {row}.{column} NOT IN changed_objects
                     BEGIN INSERT INTO changed_objects VALUES ({row}.{column}); END;"
                );
            }
        }
        store.with(|db| db.execute_batch(&sql))?;
        let data_version = store.column("PRAGMA data_version", [])?;
        let mut snapshot = Self { data_version, entries: BTreeMap::new() };
        store.objects()?.into_iter().try_for_each(|object| snapshot.add(store, object, until))?;
        Ok(snapshot)
    }

    fn add(&mut self, store: &Store, object: Object, until: DateTime<Utc>) -> Result<()> {
        let norad_id = object.norad_id;
        let next = "SELECT epoch_us FROM element_sets
                    WHERE norad_id = ? AND epoch_us > ? AND admitted ORDER BY epoch_us LIMIT 1";
        let entry = CatalogueEntry {
            object,
            last_set: store.last_set(norad_id, until)?,
            next_epoch: store.column(next, (norad_id, micros(until)))?.pop(),
            forecast: store.forecast(norad_id)?,
        };
        self.entries.insert(norad_id, entry.into());
        Ok(())
    }
}
