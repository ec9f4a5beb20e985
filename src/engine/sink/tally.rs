//! Counts of what has been done since the start.

use std::collections::BTreeMap;

use crate::store::ObjectState;

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub files_read: u64,
    /// Files that could not be read to their end.
    pub files_refused: u64,
    pub records_refused: u64,
    pub sets_new: u64,
    pub sets_reissued: u64,
    pub sets_duplicate: u64,
    pub sets_outdated: u64,
    pub sets_unselected: u64,
    /// Operators' ephemerides, whether new or not.
    pub ephemerides_read: u64,
    /// Providers' conjunction messages, whether new or not.
    pub messages_read: u64,
    /// Of the sets, how many were held back.
    pub sets_held: u64,
    /// Jobs, by how they ended. One object may have several.
    pub jobs: BTreeMap<ObjectState, u64>,
    /// Ephemerides written for priority objects.
    pub priority_published: u64,
    /// Conjunction messages, new or changed.
    pub messages_written: u64,
    pub sets_fitted: u64,
    /// Jobs that the disk or the database cut short.
    pub faults: u64,
    pub commands_failed: u64,
}

impl Tally {
    /// All usable element sets.
    pub fn sets(&self) -> u64 {
        self.sets_new
            + self.sets_reissued
            + self.sets_duplicate
            + self.sets_outdated
            + self.sets_unselected
    }

    /// Those, operators' ephemerides and providers' messages.
    pub fn usable(&self) -> u64 {
        self.sets() + self.ephemerides_read + self.messages_read
    }

    pub fn jobs_done(&self) -> u64 {
        self.jobs.values().sum()
    }

    pub fn ended(&self, state: ObjectState) -> u64 {
        self.jobs.get(&state).copied().unwrap_or(0)
    }

    pub fn add_input(&mut self, other: &Self) {
        self.files_read += other.files_read;
        self.files_refused += other.files_refused;
        self.records_refused += other.records_refused;
        self.ephemerides_read += other.ephemerides_read;
        self.messages_read += other.messages_read;
        self.sets_new += other.sets_new;
        self.sets_reissued += other.sets_reissued;
        self.sets_duplicate += other.sets_duplicate;
        self.sets_outdated += other.sets_outdated;
        self.sets_unselected += other.sets_unselected;
    }
}
