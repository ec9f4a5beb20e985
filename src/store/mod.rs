//! The SQLite database: every element set, estimate and event, and the work that is still owed.
//!
//! Each change is one transaction, so the process may be killed at any moment. `docs/database.md`
//! describes the tables.

mod admission;
mod catalogue;
mod columns;
mod encounters;
mod events;
mod files;
mod forecasts;
mod history;
mod objects;
mod open;
mod plans;
mod rulings;
mod sets;
#[cfg(test)]
pub(crate) mod tests;
mod tracks;

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior};

pub use catalogue::Entry;
pub use encounters::{Encounter, EncounterUpdate};
pub use events::StoredEvent;
pub use files::{InboxFile, Listing, Withdrawal};
pub use forecasts::{ForecastFacts, StoredForecast};
pub use history::Frontier;
pub use objects::{Object, ObjectState, Settlement};
pub use rulings::StoredSet;
pub use sets::{Arrival, SAME_EPOCH_US};
pub use tracks::{Advance, Refit};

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

    fn new(path: &std::path::Path, error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked(path.into()),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Corrupt(path.into(), error.to_string())
            }
            _ => Self::Sqlite(path.into(), error),
        }
    }
}

type Result<T> = std::result::Result<T, StoreError>;

/// One connection, shared by all threads. Its transactions are short beside the numerical work.
pub struct Store {
    connection: Mutex<Connection>,
    path: PathBuf,
    /// Held for as long as this process may write.
    writer_lock: Option<File>,
    catalogue: Mutex<catalogue::Catalogue>,
}

impl Store {
    fn transaction<T>(
        &self,
        behaviour: TransactionBehavior,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T> {
        // A panic rolls its transaction back, so a poisoned connection is still sound.
        let mut connection = self.connection.lock().unwrap_or_else(PoisonError::into_inner);
        let run = || {
            let transaction = connection.transaction_with_behavior(behaviour)?;
            let value = work(&transaction)?;
            transaction.commit().map(|()| value)
        };
        run().map_err(|error| StoreError::new(&self.path, error))
    }

    fn read<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        self.transaction(TransactionBehavior::Deferred, work)
    }

    fn write<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        self.transaction(TransactionBehavior::Immediate, work)
    }

    pub fn path(&self) -> &std::path::Path {
        &self.path
    }

    pub fn property(&self, key: &str) -> Result<Option<String>> {
        let sql = "SELECT value FROM properties WHERE key = ?";
        self.read(|db| db.query_row(sql, [key], |row| row.get(0)).optional())
    }

    pub fn set_property(&self, key: &str, value: &str) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO properties VALUES (?, ?)";
        self.write(|db| db.execute(sql, [key, value]).map(drop))
    }

    /// Moves the write-ahead log into the main file, so that a copy of that file alone is whole.
    pub fn checkpoint(&self) -> Result<()> {
        let connection = self.connection.lock().unwrap_or_else(PoisonError::into_inner);
        connection
            .query_row("PRAGMA wal_checkpoint(PASSIVE)", [], |_| Ok(()))
            .map_err(|error| StoreError::new(&self.path, error))
    }
}
