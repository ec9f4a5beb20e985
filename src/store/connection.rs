//! One connection for all threads, and the few ways in which it is used.

use std::fs::File;
use std::path::{Path, PathBuf};

use parking_lot::ReentrantMutex;
use rusqlite::{Connection, ErrorCode, Params, Transaction, TransactionBehavior};

use super::row::{Column, Row};

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("database {0} does not exist")]
    Missing(PathBuf),
    #[error("database {0} is in use by another ephemd")]
    InUse(PathBuf),
    #[error("database {0} is locked by another program")]
    Locked(PathBuf),
    #[error("{0} is not an ephemd database; it was left untouched")]
    Foreign(PathBuf),
    #[error(
        "database {0} has schema version {1}, newer than this ephemd knows; it was left untouched. \
         Upgrade ephemd"
    )]
    Newer(PathBuf, i64),
    #[error(
        "database {0} is corrupt ({1}); it was left untouched. Restore a backup, or move it away \
         and take the element sets in again"
    )]
    Corrupt(PathBuf, String),
    #[error("database {0}: {1}")]
    Sqlite(PathBuf, rusqlite::Error),
    #[error("database {0}: {1}")]
    Io(PathBuf, std::io::Error),
}

impl StoreError {
    /// Whether the same request may well succeed later.
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Sqlite(_, error) => error.sqlite_error_code() == Some(ErrorCode::DiskFull),
            Self::Io(_, error) => error.kind() == std::io::ErrorKind::StorageFull,
            other => matches!(other, Self::Locked(_)),
        }
    }

    pub(super) fn new(path: &Path, error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked(path.into()),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Corrupt(path.into(), error.to_string())
            }
            _ => Self::Sqlite(path.into(), error),
        }
    }
}

pub(super) type Result<T, E = StoreError> = std::result::Result<T, E>;

/// Its transactions are short beside the numerical work.
pub struct Store {
    pub(super) connection: ReentrantMutex<Connection>,
    pub(super) path: PathBuf,
    /// Held for as long as this process may write.
    pub(super) writer_lock: Option<File>,
}

impl Store {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_writable(&self) -> bool {
        self.with(|db| db.is_readonly(rusqlite::MAIN_DB)).is_ok_and(|is_read_only| !is_read_only)
    }

    /// Whether no other ephemd works on it.
    pub fn is_own(&self) -> bool {
        self.writer_lock.is_some()
    }

    /// Makes `work` one transaction, or a part of the one that this thread has open. A panic undoes it too.
    pub fn atomically<T, E: From<StoreError>>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.transaction(TransactionBehavior::Immediate, work)
    }

    pub(super) fn transaction<T, E: From<StoreError>>(
        &self,
        behaviour: TransactionBehavior,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let (db, failed) = (self.connection.lock(), |error| StoreError::new(&self.path, error));
        let begun = db.is_autocommit().then(|| Transaction::new_unchecked(&db, behaviour));
        let transaction = begun.transpose().map_err(failed)?;
        let value = work()?;
        transaction.map(Transaction::commit).transpose().map_err(failed)?;
        Ok(value)
    }

    pub(super) fn with<T>(
        &self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        work(&self.connection.lock()).map_err(|error| StoreError::new(&self.path, error))
    }

    /// Returns how many rows it changed.
    pub(super) fn execute(&self, sql: &str, values: impl Params) -> Result<usize> {
        self.with(|db| db.prepare_cached(sql)?.execute(values))
    }

    pub(super) fn run(&self, sql: &str, values: impl Params) -> Result<()> {
        self.execute(sql, values).map(drop)
    }

    pub(super) fn all<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl Fn(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        self.with(|db| Row::read_all(db.prepare_cached(sql)?.query(values)?, read))
    }

    /// Of a query that has at most one row.
    pub(super) fn one<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl Fn(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(sql, values, read)?.pop())
    }

    /// Of a query that has one column.
    pub(super) fn column<T: Column>(&self, sql: &str, values: impl Params) -> Result<Vec<T>> {
        self.all(sql, values, |row| row.at(0))
    }

    pub(super) fn exists(&self, sql: &str, values: impl Params) -> Result<bool> {
        self.with(|db| db.prepare_cached(sql)?.exists(values))
    }

    pub fn property(&self, key: &str) -> Result<Option<String>> {
        Ok(self.column("SELECT value FROM properties WHERE key = ?", [key])?.pop())
    }

    pub fn set_property(&self, key: &str, value: &str) -> Result<()> {
        match self.property(key)? {
            Some(held) if held == value => Ok(()),
            _ => self.run("REPLACE INTO properties VALUES (?, ?)", [key, value]),
        }
    }

    /// Moves the write-ahead log into the main file, so that a copy of that file alone is whole.
    pub fn checkpoint(&self) -> Result<()> {
        self.exists("PRAGMA wal_checkpoint(PASSIVE)", []).map(drop)
    }
}
