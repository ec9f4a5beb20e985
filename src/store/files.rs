//! Which files have been read, and which have been written.

use std::path::{Path, PathBuf};

use rusqlite::{OptionalExtension, Row, params};

use super::columns::{path, path_bytes};
use super::{Result, Store};

/// A file of the inbox as it was when it was taken in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InboxFile {
    /// Its size, times and inode.
    pub stamp: String,
    /// A hash of its content, unless it is very large.
    pub digest: Option<Vec<u8>>,
}

impl Store {
    pub fn inbox_file(&self, path: &Path) -> Result<Option<InboxFile>> {
        let sql = "SELECT stamp, digest FROM inbox_files WHERE path = ?";
        let file = |row: &Row| Ok(InboxFile { stamp: row.get(0)?, digest: row.get(1)? });
        self.read(|db| db.prepare_cached(sql)?.query_row([path_bytes(path)], file).optional())
    }

    pub fn note_inbox_file(&self, path: &Path, file: &InboxFile) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO inbox_files VALUES (?, ?, ?)";
        let values = params![path_bytes(path), file.stamp, file.digest];
        self.write(|db| db.prepare_cached(sql)?.execute(values).map(drop))
    }

    pub fn forget_inbox_files(&self, is_gone: impl Fn(&Path) -> bool) -> Result<()> {
        let sql = "SELECT path FROM inbox_files";
        let mut paths: Vec<PathBuf> =
            self.read(|db| db.prepare(sql)?.query_map([], |row| path(row, 0))?.collect())?;
        paths.retain(|path| is_gone(path));
        if paths.is_empty() {
            return Ok(());
        }
        self.write(|db| {
            let mut delete = db.prepare("DELETE FROM inbox_files WHERE path = ?")?;
            paths.iter().try_for_each(|path| delete.execute([path_bytes(path)]).map(drop))
        })
    }

    /// Notes a file before it is written.
    pub fn note_output_file(&self, norad_id: u32, path: &Path) -> Result<()> {
        let sql = "INSERT OR IGNORE INTO output_files VALUES (?, ?)";
        let values = params![norad_id, path_bytes(path)];
        self.write(|db| db.prepare_cached(sql)?.execute(values).map(drop))
    }

    pub fn output_files(&self, norad_id: u32) -> Result<Vec<PathBuf>> {
        let sql = "SELECT path FROM output_files WHERE norad_id = ?";
        self.read(|db| db.prepare_cached(sql)?.query_map([norad_id], |row| path(row, 0))?.collect())
    }

    pub fn note_withdrawn_file(&self, path: &Path) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO withdrawn_files VALUES (?, 0)";
        self.write(|db| db.prepare_cached(sql)?.execute([path_bytes(path)]).map(drop))
    }

    pub fn has_withdrawn_files(&self) -> Result<bool> {
        self.read(|db| db.prepare_cached("SELECT 1 FROM withdrawn_files")?.exists([]))
    }

    /// The new and the withdrawn files that the publication command has yet to hear of. They count as being announced
    /// until [`Self::finish_announcement`], and are returned again if that never comes.
    pub fn begin_announcement(&self) -> Result<[Vec<PathBuf>; 2]> {
        let sql = "SELECT * FROM (SELECT path FROM objects JOIN output_files USING (norad_id)
                                  WHERE announced = -1 ORDER BY norad_id)
                   UNION ALL SELECT file FROM encounters WHERE announced = -1 AND file IS NOT NULL";
        self.write(|db| {
            db.execute_batch(
                "UPDATE objects SET announced = -1 WHERE announced = 0;
                 UPDATE encounters SET announced = -1 WHERE announced = 0",
            )?;
            let paths = |sql| {
                db.prepare(sql)?.query_map([], |row| path(row, 0))?.collect::<rusqlite::Result<_>>()
            };
            Ok([paths(sql)?, paths("UPDATE withdrawn_files SET announced = -1 RETURNING path")?])
        })
    }

    pub fn finish_announcement(&self) -> Result<()> {
        let sql = "UPDATE objects SET announced = 1 WHERE announced = -1;
                   UPDATE encounters SET announced = 1 WHERE announced = -1;
                   DELETE FROM withdrawn_files WHERE announced = -1";
        self.write(|db| db.execute_batch(sql))
    }
}
