//! Records in, updates stored, ephemerides out. `process` and `run` share it.
//!
//! `ingest` stores and admits element sets, `plan` finds the objects that are owed work, and `queue` orders
//! them. For each, `work` calls `filter` to bring its track up to date and `publish` to write its
//! ephemeris, in `segments` if its operator has plans. Then `screening` compares the new forecasts.
//! What is owed follows from the database alone, so it survives any kind of stop.

mod announce;
mod as_of;
mod element_sets;
mod filter;
mod ingest;
mod manifest;
mod neighbours;
mod output;
mod plan;
mod publish;
mod queue;
mod replay;
mod sampling;
mod screening;
mod segments;
mod setup;
mod tally;
#[cfg(test)]
mod tests;
mod weather;
mod work;

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use chrono::{DateTime, Utc};

pub use announce::missing_command;
pub use as_of::{AsOf, Cut};
pub use ingest::{Delivery, files_in};
pub use manifest::sha256;
pub use output::{Bytes, free_space, write_whole};
pub use plan::{Census, stale_hint};
pub use publish::{Tabulated, write_oem};
pub use screening::{Screened, Watch};
pub use setup::Setup;
pub use tally::Tally;

use crate::store::{Store, StoreError};
use neighbours::Catalogue;
use queue::Queue;

#[derive(Debug, thiserror::Error)]
pub enum EngineError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot write {0}: {1}")]
    Output(PathBuf, io::Error),
    #[error(
        "the output needs about {needed} more in {folder}, which has {free} to spare. Free some \
         space, publish fewer objects (objects.publish), or set ephemeris.gzip"
    )]
    NoRoom { folder: PathBuf, needed: Bytes, free: Bytes },
    #[error("cannot start the threads: {0}")]
    Threads(String),
}

type Result<T> = std::result::Result<T, EngineError>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Keeps every ephemeris current, and retries what fails.
    Daemon,
    /// Deals with new element sets, once.
    Batch,
    /// Writes ephemerides or screens, and leaves the tracks as they are.
    Export,
}

pub struct Engine {
    pub store: Store,
    pub mode: Mode,
    as_of: AsOf,
    /// What `latest` stands for.
    latest: Mutex<Option<DateTime<Utc>>>,
    finding_latest: Mutex<()>,
    setup: Mutex<Arc<Setup>>,
    catalogue: Mutex<Option<Arc<Catalogue>>>,
    pub queue: Queue,
    tally: Mutex<Tally>,
    exported: Mutex<announce::Exported>,
}

impl Engine {
    pub fn new(store: Store, setup: Setup, as_of: AsOf, mode: Mode) -> Self {
        if let Some(folder) = &setup.config.output.folder {
            output::remove_abandoned(folder);
        }
        Self {
            store,
            mode,
            as_of,
            latest: Mutex::default(),
            finding_latest: Mutex::default(),
            setup: Mutex::new(Arc::new(setup)),
            catalogue: Mutex::default(),
            queue: Queue::default(),
            tally: Mutex::default(),
            exported: Mutex::default(),
        }
    }

    /// The configuration and tables in force. Work under way keeps those that it began with.
    pub fn setup(&self) -> Arc<Setup> {
        lock(&self.setup).clone()
    }

    pub fn replace_setup(&self, setup: Setup) {
        *lock(&self.setup) = Arc::new(setup);
    }

    pub fn tally(&self) -> Tally {
        lock(&self.tally).clone()
    }

    /// Removes the files that this process has begun and will not finish.
    pub fn abandon_output(&self) {
        if let Some(folder) = &self.setup().config.output.folder {
            output::remove_unfinished(folder);
        }
    }
}

/// Panics are contained, and no lock is held across a change that one could leave half made.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work`, and turns a panic into its message.
pub fn contain<T>(work: impl FnOnce() -> T) -> std::result::Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        format!("internal error: {}", text.or(panic.downcast_ref().copied()).unwrap_or("panic"))
    })
}
