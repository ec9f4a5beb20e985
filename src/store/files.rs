//! Which files have been read, and which have been written or withdrawn.

use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use rusqlite::{Params, params};
use serde::{Deserialize, Serialize};

use super::connection::{Result, Store};
use super::row::{Json, micros, path_bytes};
use crate::forecast::{Grade, Source};
use crate::formats::FittedSet;

/// A file of the inbox as it was when it was taken in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InboxFile {
    /// Its size, times and inode.
    pub stamp: String,
    /// A hash of its content, unless it is very large.
    pub digest: Option<Vec<u8>>,
}

/// `sql/migration-4.sql` explains the fields.
#[derive(Clone, Debug, Default)]
pub struct OutputFile {
    pub path: PathBuf,
    pub norad_id: u32,
    pub encounter: Option<String>,
    pub encounter_update: Option<u32>,
    pub listing: Option<Listing>,
    pub withdrawn: Option<DateTime<Utc>>,
    pub changes: i64,
}

/// What the manifest says of a file's content.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Listing {
    pub norad_id: u32,
    /// Of a conjunction message.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub other_id: Option<u32>,
    pub start_time: DateTime<Utc>,
    pub stop_time: DateTime<Utc>,
    pub source: Source,
    /// The worst of its parts.
    pub trust: Grade,
}

impl Store {
    pub fn inbox_file(&self, path: &Path) -> Result<Option<InboxFile>> {
        self.one("SELECT * FROM inbox_files WHERE path = ?", [path_bytes(path)], |row| {
            Ok(InboxFile { stamp: row.get("stamp")?, digest: row.get("digest")? })
        })
    }

    pub fn note_inbox_file(&self, path: &Path, file: &InboxFile) -> Result<()> {
        let values = params![path_bytes(path), file.stamp, file.digest];
        self.run("REPLACE INTO inbox_files VALUES (?, ?, ?)", values)
    }

    pub fn forget_inbox_files(&self, is_gone: impl Fn(&Path) -> bool) -> Result<()> {
        let paths: Vec<PathBuf> = self.column("SELECT path FROM inbox_files", [])?;
        let forget =
            |path: &PathBuf| self.run("DELETE FROM inbox_files WHERE path = ?", [path_bytes(path)]);
        paths.iter().filter(|path| is_gone(path)).try_for_each(forget)
    }

    /// From now on this connection notes its files and fitted sets in tables of its own, which end with it.
    /// The files start as a copy, with nothing to announce.
    pub fn keep_output_apart(&self) -> Result<()> {
        let sql = "CREATE TEMP TABLE copied_files AS SELECT * FROM files;
                   UPDATE copied_files SET announced = changes;
                   DROP TABLE IF EXISTS temp.files;
                   DROP TABLE IF EXISTS temp.outputs;
                   CREATE TEMP TABLE outputs (norad_id INTEGER PRIMARY KEY, fitted_set, planned_trust);
                   CREATE TEMP TABLE files (path PRIMARY KEY, norad_id, encounter, encounter_update, listing,
                                            withdrawn_us, changes DEFAULT 0, announced DEFAULT 0);
                   CREATE INDEX temp.own_files ON files (norad_id, encounter);
                   INSERT INTO files SELECT * FROM copied_files";
        self.with(|db| db.execute_batch(sql))
    }

    /// Notes a file before it is written or removed.
    pub fn claim_file(&self, file: &OutputFile) -> Result<()> {
        let sql = "INSERT INTO files (path, norad_id, encounter) VALUES (?1, ?2, ?3)
                   ON CONFLICT DO UPDATE SET norad_id = ?2, encounter = ?3, withdrawn_us = NULL";
        self.run(sql, params![path_bytes(&file.path), file.norad_id, file.encounter])
    }

    /// Notes that a file has been written or withdrawn.
    pub fn note_file(&self, file: &OutputFile) -> Result<()> {
        let sql = "UPDATE files SET encounter_update = ?, listing = ?, withdrawn_us = ?, changes = changes + 1
                   WHERE path = ?";
        let (listing, withdrawn_us) = (file.listing.as_ref().map(Json), file.withdrawn.map(micros));
        self.run(sql, params![file.encounter_update, listing, withdrawn_us, path_bytes(&file.path)])
    }

    /// Any change since `file` was read is still to be announced.
    pub fn note_announced(&self, file: &OutputFile) -> Result<()> {
        let sql = "UPDATE files SET announced = ? WHERE path = ?";
        self.run(sql, params![file.changes, path_bytes(&file.path)])
    }

    pub fn forget_file(&self, path: &Path) -> Result<()> {
        self.run("DELETE FROM files WHERE path = ?", [path_bytes(path)])
    }

    /// Forgets the files that were withdrawn before `time`, and have been announced.
    pub fn prune_files(&self, time: DateTime<Utc>) -> Result<()> {
        self.run("DELETE FROM files WHERE withdrawn_us < ? AND announced = changes", [micros(time)])
    }

    /// By path, the withdrawn ones too.
    pub fn output_files(&self) -> Result<Vec<OutputFile>> {
        self.files("TRUE ORDER BY path", [])
    }

    /// An object's ephemerides, or an encounter's messages.
    pub fn files_of(&self, norad_id: u32, encounter: Option<&str>) -> Result<Vec<OutputFile>> {
        let wanted = "norad_id = ? AND encounter IS ? AND withdrawn_us IS NULL";
        self.files(wanted, params![norad_id, encounter])
    }

    /// Those of objects that are forgotten, and of encounters that are closed.
    pub fn orphaned_files(&self) -> Result<Vec<OutputFile>> {
        let wanted = "withdrawn_us IS NULL AND norad_id > 0 AND iif(encounter IS NULL,
                          norad_id NOT IN (SELECT norad_id FROM objects),
                          encounter NOT IN (SELECT id FROM encounters WHERE is_open = 1))";
        self.files(wanted, [])
    }

    pub fn unannounced_files(&self) -> Result<Vec<OutputFile>> {
        self.files("announced < changes ORDER BY norad_id", [])
    }

    fn files(&self, wanted: &str, values: impl Params) -> Result<Vec<OutputFile>> {
        self.all(&format!("SELECT * FROM files WHERE {wanted}"), values, |row| {
            Ok(OutputFile {
                path: row.get("path")?,
                norad_id: row.get("norad_id")?,
                encounter: row.get("encounter")?,
                encounter_update: row.get("encounter_update")?,
                listing: row.json("listing")?,
                withdrawn: row.get("withdrawn_us")?,
                changes: row.get("changes")?,
            })
        })
    }

    pub fn keep_fitted_set(&self, norad_id: u32, fitted: Option<&FittedSet>) -> Result<()> {
        let sql = "INSERT INTO outputs (norad_id, fitted_set) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET fitted_set = ?2";
        self.run(sql, params![norad_id, fitted.map(Json)])
    }

    /// By number.
    pub fn fitted_sets(&self) -> Result<Vec<FittedSet>> {
        let sql = "SELECT fitted_set FROM outputs ORDER BY norad_id";
        Ok(self.all(sql, [], |row| row.json("fitted_set"))?.into_iter().flatten().collect())
    }
}
