//! What stops a stage, and how a panic is kept to its own object.

use std::io;
use std::path::PathBuf;

use indicatif::DecimalBytes;

use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum EngineError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot write {0}: {1}")]
    Output(PathBuf, io::Error),
    #[error(
        "the output needs about {} more in {folder}, which has {} to spare. Free some \
         space, publish fewer objects (objects.publish), or set ephemeris.gzip",
        DecimalBytes(*.needed_bytes), DecimalBytes(*.free_bytes)
    )]
    NoRoom { folder: PathBuf, needed_bytes: u64, free_bytes: u64 },
    #[error("{0}")]
    Command(String),
    #[error("cannot start the threads: {0}")]
    Threads(String),
    /// One object's numbers went wrong, which no retry will mend.
    #[error("{0}")]
    Numerics(String),
    /// What was asked for cannot be done.
    #[error("{0}")]
    Request(String),
    /// The job starts again, from the steps that it has stored.
    #[error("more urgent work or a change of its element sets interrupted it")]
    Interrupted,
}

pub(super) type Result<T, E = EngineError> = std::result::Result<T, E>;

/// Runs `work`, and turns a panic into its message.
pub fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        format!("internal error: {}", text.or(panic.downcast_ref().copied()).unwrap_or("panic"))
    })
}
