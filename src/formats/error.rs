//! Why a file, a record or a table was refused. The caller adds the file's name.

use std::io;

use super::limits::Limit;

pub type FileResult<T = ()> = Result<T, FileError>;
pub type Parsed<T> = Result<T, RecordError>;

/// Why reading stopped. Records before that point have been delivered.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    /// The only kind that is worth a retry on the same content.
    #[error("cannot be read: {0}")]
    Io(#[from] io::Error),
    #[error("line {line}: {limit}")]
    Limit { line: u64, limit: Limit },
    #[error("holds no element sets: {0}")]
    NotElementSets(String),
    #[error("holds no conjunction messages: {0}")]
    NotMessages(String),
    #[error("holds no objects: {0}")]
    NotTable(String),
    #[error(
        "is {0}, which ephemd does not read; an ephemeris may be an OEM, OCM, OPM, Modified ITC or STK file"
    )]
    NotRead(&'static str),
    #[error("is ephemd's own output, which is never taken back in")]
    OwnOutput,
    #[error("is a zip archive that cannot be read to its end: {0}")]
    Archive(String),
    #[error("{0}; unpack it first")]
    Member(&'static str),
    /// Cut short, or broken so that the next record cannot be found.
    #[error("line {line}: {cause}")]
    Damaged { line: u64, cause: String },
}

impl FileError {
    pub(super) fn damaged(line: u64, cause: impl ToString) -> Self {
        Self::Damaged { line, cause: cause.to_string() }
    }
}

/// Why one record was refused. Text from the file is shortened and escaped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RecordError {
    #[error("the record is cut short: {0}")]
    Cut(&'static str),
    #[error("wrong checksum on TLE line {line}: it ends in {found} but adds up to {computed}")]
    Checksum { line: u8, found: u8, computed: u8 },
    #[error("the lines belong to two objects, {0} and {1}")]
    TwoObjects(u32, u32),
    #[error("{0} is missing")]
    Missing(&'static str),
    #[error("{field} {} {problem}", quoted(.value))]
    Value { field: &'static str, value: String, problem: &'static str },
    #[error("this is an SGP4-XP set (ephemeris type 4), for which SGP4 gives a wrong orbit")]
    Sgp4Xp,
    #[error("this is one of ephemd's own fitted element sets, which are never taken back in")]
    OwnSet,
    #[error("{0}")]
    Syntax(String),
}

impl RecordError {
    pub(super) fn value(field: &'static str, value: impl ToString, problem: &'static str) -> Self {
        Self::Value { field, value: value.to_string(), problem }
    }

    /// Only a warning.
    pub(super) fn undated(text: &str) -> Self {
        Self::value("CREATION_DATE", text, "is not a time, so a re-issue is ranked by its arrival")
    }
}

pub fn bad_value<T>(field: &'static str, value: impl ToString, problem: &'static str) -> Parsed<T> {
    Err(RecordError::value(field, value, problem))
}

pub(super) fn malformed<T>(cause: impl Into<String>) -> Parsed<T> {
    Err(RecordError::Syntax(cause.into()))
}

/// Why a table was refused. A table is taken whole or not at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct TableError {
    pub line: u64,
    pub cause: String,
}

/// The start of `text` in quotes, safe to show on a terminal.
pub(super) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(100).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}
