//! All that a stage may want done. Only the sink does it.

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use chrono::{DateTime, Utc};

use super::error::Result;
use crate::estimate::EventKind;
use crate::forecast::OperatorEphemeris;
use crate::formats::{FittedSet, Labels};
use crate::screen::alerts::{Alert, Open};
use crate::store::{
    Admitted, Encounter, Joined, Object, Outcome, OutputFile, ProviderMessage, Refusal, Step,
    StoredEvent, StoredForecast, StoredSet, Unmatched,
};

pub enum Action<'a> {
    /// Stores an element set, in the place of what it was before.
    KeepSet(Option<Box<StoredSet>>, StoredSet),
    Admit(u32, Admitted),
    KeepOperatorData(Labels, OperatorEphemeris),
    /// Gives an ephemeris that had no catalogue number to an object.
    MatchEphemeris(Unmatched, u32),
    /// Drops an object's operator's ephemerides that ended before this.
    DropEphemerides(u32, DateTime<Utc>),
    KeepMessage(Box<ProviderMessage>),
    /// By its key.
    JoinMessage(i64, Joined),
    KeepRefusal(Refusal),
    /// By its cause.
    AnswerRefusal(String),
    AddEvent(StoredEvent),
    DropEvents(u32, EventKind, RangeInclusive<DateTime<Utc>>),
    KeepStep(Step),
    /// Writes a file, and withdraws any other of its object or encounter.
    Write(OutputFile, Content<'a>),
    /// Withdraws an object's ephemeris, and this file too, which a run without the database may have left.
    Withdraw(u32, Option<PathBuf>),
    /// Withdraws the files of forgotten objects and of closed encounters.
    WithdrawOrphans,
    KeepFittedSet(u32, Option<FittedSet>),
    Finish(&'a Object, Outcome),
    /// Drops an object's history from before this.
    Prune(u32, DateTime<Utc>),
    /// With its table.
    KeepForecast(u32, StoredForecast, Vec<u8>),
    NoteScreened(u32, StoredForecast),
    /// Leaves every pair due.
    NoteNoneScreened,
    KeepEncounter(Encounter),
    /// An encounter, and why its last prediction cannot be brought up to date.
    NoteUnassessed(String, String),
    CloseEncounter(String),
    PruneEncounters(DateTime<Utc>),
    /// The new alerts, and all that is open after them.
    KeepAlerts(Vec<Alert>, Vec<Open>),
    /// A round of the watch has ended.
    NoteWatched,
}

/// A file's content is made as it is written, since an ephemeris takes megabytes.
pub struct Content<'a> {
    pub gzip: bool,
    /// It is not begun unless so much room is free.
    pub needed_bytes: u64,
    pub write: Box<Writer<'a>>,
}

type Writer<'a> = dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a;

/// Takes the actions of a stage that has too many to return at once.
pub type Emit<'a> = &'a (dyn Fn(Vec<Action>) -> Result<()> + Sync);
