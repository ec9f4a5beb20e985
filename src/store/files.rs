//! Which files have been read, and which have been written.

use std::path::{Path, PathBuf};

use chrono::{DateTime, TimeDelta, Utc};
use rusqlite::{OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};

use super::columns::{micros, path, path_bytes, readable_json, time};
use super::{Result, Store};
use crate::forecast::{Grade, Source};
use crate::formats::FittedSet;
use crate::screen::Approach;

/// A file of the inbox as it was when it was taken in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InboxFile {
    /// Its size, times and inode.
    pub stamp: String,
    /// A hash of its content, unless it is very large.
    pub digest: Option<Vec<u8>>,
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

#[derive(Clone, Debug)]
pub struct Withdrawal {
    pub path: PathBuf,
    pub norad_id: u32,
    pub time: DateTime<Utc>,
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

    /// Withdrawals that are older than `kept` are dropped.
    pub fn note_withdrawal(
        &self,
        Withdrawal { path, norad_id, time }: &Withdrawal,
        kept: TimeDelta,
    ) -> Result<()> {
        self.write(|db| {
            db.prepare_cached("INSERT OR REPLACE INTO withdrawn_files VALUES (?, 0)")?
                .execute([path_bytes(path)])?;
            db.prepare_cached("DELETE FROM withdrawals WHERE time_us < ?")?
                .execute([micros(*time - kept)])?;
            db.prepare_cached("INSERT OR REPLACE INTO withdrawals VALUES (?, ?, ?)")?
                .execute(params![path_bytes(path), norad_id, micros(*time)])
                .map(drop)
        })
    }

    pub fn withdrawals(&self, since: DateTime<Utc>) -> Result<Vec<Withdrawal>> {
        let sql = "SELECT * FROM withdrawals WHERE time_us >= ? ORDER BY time_us";
        let withdrawal = |row: &Row| {
            Ok(Withdrawal { path: path(row, 0)?, norad_id: row.get(1)?, time: time(row, 2)? })
        };
        self.read(|db| db.prepare_cached(sql)?.query_map([micros(since)], withdrawal)?.collect())
    }

    /// Of the published ephemerides, and of the open encounters' messages.
    pub fn listings(&self) -> Result<Vec<(PathBuf, Listing)>> {
        let sql = "SELECT path, listing FROM output_files JOIN outputs USING (norad_id)";
        let listed = |row: &Row| Ok(Some(path(row, 0)?).zip(readable_json(row, 1)?));
        let mut all: Vec<_> = self.read(|db| {
            db.prepare_cached(sql)?
                .query_map([], listed)?
                .filter_map(|row| row.transpose())
                .collect()
        })?;
        all.extend(self.open_encounters()?.into_iter().filter_map(|(_, file, approach)| {
            let [start_time, stop_time] = approach.as_ref()?.span();
            let Approach { norad_id, other_id, source, trust, other_trust, .. } = approach?;
            Some((
                file,
                Listing {
                    norad_id,
                    other_id: Some(other_id),
                    start_time,
                    stop_time,
                    source,
                    trust: trust.max(other_trust),
                },
            ))
        }));
        Ok(all)
    }

    pub fn fitted_sets(&self) -> Result<Vec<FittedSet>> {
        let sql = "SELECT fitted_set FROM outputs";
        self.read(|db| {
            db.prepare_cached(sql)?
                .query_map([], |row| readable_json(row, 0))?
                .filter_map(|row| row.transpose())
                .collect()
        })
    }

    pub fn has_withdrawn_files(&self) -> Result<bool> {
        self.read(|db| db.prepare_cached("SELECT 1 FROM withdrawn_files")?.exists([]))
    }

    /// The new and the withdrawn files that the publication command has yet to hear of. They count as being announced
    /// until [`Self::finish_announcement`], and are returned again if that never comes.
    pub fn begin_announcement(&self) -> Result<[Vec<PathBuf>; 2]> {
        let sql = "SELECT * FROM (SELECT path FROM objects JOIN output_files USING (norad_id)
                                  WHERE announced = -1 ORDER BY norad_id)
                   UNION ALL SELECT file FROM encounters WHERE is_open = 1 AND announced = -1";
        self.write(|db| {
            db.execute_batch(
                "UPDATE objects SET announced = -1 WHERE announced = 0;
                 UPDATE encounters SET announced = -1 WHERE is_open = 1 AND announced = 0",
            )?;
            let paths = |sql| {
                db.prepare(sql)?.query_map([], |row| path(row, 0))?.collect::<rusqlite::Result<_>>()
            };
            Ok([paths(sql)?, paths("UPDATE withdrawn_files SET announced = -1 RETURNING path")?])
        })
    }

    pub fn finish_announcement(&self) -> Result<()> {
        let sql = "UPDATE objects SET announced = 1 WHERE announced = -1;
                   UPDATE encounters SET announced = 1 WHERE is_open = 1 AND announced = -1;
                   DELETE FROM withdrawn_files WHERE announced = -1";
        self.write(|db| db.execute_batch(sql))
    }
}
