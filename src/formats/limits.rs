//! What bounds the time and memory that any file can take.

/// Holds before and after decompression. A year of the whole catalogue is 27 million sets: 32 GB
/// as Space-Track's JSON, and 86 GB as indented XML.
pub const MAX_FILE_BYTES: u64 = 128 << 30;
/// JSON and XML, which often come as one line, are exempt.
pub const MAX_LINE_BYTES: usize = 64 << 10;
/// From the end of one record to the end of the next.
pub const MAX_RECORD_BYTES: usize = 4 << 20;
/// In which a joined file must show itself.
pub const AHEAD_BYTES: usize = 2 << 10;
/// Enough for `xz -9`.
pub const XZ_MEMORY_KIB: u32 = 128 << 10;
/// Of JSON and XML. An OMM needs seven levels.
pub const MAX_NESTING: usize = 32;
pub const MAX_REFUSALS_IN_A_ROW: u32 = 100_000;
/// Of a file. It is also the most covariances.
pub const MAX_STATES: usize = 700_000;
/// An OCM's trajectories, or the states and burns in a file of OPMs.
pub const MAX_BLOCKS: usize = 1_000;
/// From an OPM's state to the end of its last burn.
pub const MAX_PLAN_DAYS: f64 = 30.0;
/// Conjunction messages in a file for the inbox.
pub const MAX_MESSAGES: usize = 100_000;
/// Rows in a table of types or sizes.
pub const MAX_OBJECTS: usize = 2_000_000;
pub const MAX_MEMBERS: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Limit {
    #[error("the file passes the limit of {} GiB", MAX_FILE_BYTES >> 30)]
    FileSize,
    #[error("the line passes the limit of {} KiB", MAX_LINE_BYTES >> 10)]
    LineLength,
    #[error("no record ends within the limit of {} MiB", MAX_RECORD_BYTES >> 20)]
    RecordSize,
    #[error("nesting passes the limit of {MAX_NESTING} levels")]
    Nesting,
    #[error("refused records in a row pass the limit of {MAX_REFUSALS_IN_A_ROW}")]
    Refusals,
    #[error("the ephemeris passes the limit of {MAX_STATES} states")]
    States,
    #[error("it passes the limit of {MAX_BLOCKS} trajectories, or of as many OPMs and burns")]
    Blocks,
    #[error("the file passes the limit of {MAX_MESSAGES} conjunction messages")]
    Messages,
    #[error("the table passes the limit of {MAX_OBJECTS} rows")]
    Objects,
    #[error("the archive passes the limit of {MAX_MEMBERS} members")]
    Members,
    #[error("its xz dictionary passes the limit of {} MiB; unpack it first", XZ_MEMORY_KIB >> 10)]
    XzMemory,
}
