//! Downloads from CelesTrak, Space-Track and operators, within their rules.
//!
//! Each request is written to a ledger before it is sent, so the rules hold across crashes, restarts
//! and a second process. A download takes its place only after it has been read back.

mod celestrak;
mod credentials;
mod download;
mod ephemerides;
mod http;
mod ledger;
mod outcome;
mod round;
mod space_track;
mod starlink;
mod tables;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::time::Instant;

use chrono::{DateTime, Utc};
pub(super) use http::{client_for, with_causes};
use ledger::Ledger;
use outcome::Result;
pub use outcome::{FetchError, FetchReport, FetchStatus};
use round::Round;
pub use starlink::encountered_starlinks;

use crate::config::{Config, ConfigError, FetchConfig};

/// It reads and writes files as it goes, so give it a runtime that nothing urgent shares.
pub struct Fetcher {
    config: FetchConfig,
    inbox: PathBuf,
    state_folder: PathBuf,
    account: space_track::Account,
}

impl Fetcher {
    /// Element sets and ephemerides go to `inbox`. Tables and the ledger go to `state_folder`.
    pub fn new(config: FetchConfig, inbox: PathBuf, state_folder: PathBuf) -> Self {
        let systemd_folder = std::env::var_os("CREDENTIALS_DIRECTORY").map(Into::into);
        Self { config, inbox, state_folder, account: space_track::Account::new(systemd_folder) }
    }

    /// The state folder is the database's. Tables alone need no inbox.
    pub fn from_config(config: &Config) -> Result<Self, ConfigError> {
        let inbox =
            if config.fetch.needs_inbox() { config.inbox()?.into() } else { PathBuf::new() };
        let state_folder = config.database_path()?.parent().unwrap_or(Path::new(""));
        Ok(Self::new(config.fetch.clone(), inbox, state_folder.into()))
    }

    /// Takes the settings of `new`, and keeps the login if they allow.
    pub fn update(&mut self, new: Self) {
        self.account.session.take_if(|_| new.config != self.config);
        (self.config, self.inbox, self.state_folder) = (new.config, new.inbox, new.state_folder);
    }

    /// Does whatever is due at `now`, and says how each source stands.
    /// `starlinks` are those whose own ephemerides are wanted, the most urgent first.
    pub async fn poll(&mut self, now: DateTime<Utc>, starlinks: &[u32]) -> Vec<FetchReport> {
        if !self.config.is_on() {
            return Vec::new();
        }
        let ledger = match Ledger::open(&self.state_folder, now) {
            Ok(ledger) => ledger,
            Err(error) => return vec![FetchReport { source: "fetch".into(), result: Err(error) }],
        };
        let mut round = Round {
            config: &self.config,
            inbox: &self.inbox,
            state_folder: &self.state_folder,
            ledger,
            start: (now, Instant::now()),
            outcomes: Vec::new(),
        };
        celestrak::poll(&mut round).await;
        space_track::poll(&mut round, &mut self.account).await;
        ephemerides::poll(&mut round).await;
        starlink::poll(&mut round, starlinks).await;
        // Only beside a fresh download, so that a long outage does not empty the inbox.
        let is_fresh = |one: &FetchReport| {
            matches!(one.result, Ok(FetchStatus::Sets { .. } | FetchStatus::Ephemeris(_)))
        };
        if round.outcomes.iter().any(is_fresh) {
            download::remove_older_than(&self.inbox, now - self.config.keep.delta());
        }
        round.outcomes
    }

    /// Lifts every stop, and takes up histories and queries that were given up. The least times between
    /// requests still hold.
    pub fn resume(&self, now: DateTime<Utc>) -> Result<()> {
        Ledger::open(&self.state_folder, now)?.change(|entries| {
            entries.stops.clear();
            entries.history_attempts.clear();
            entries.without_data.clear();
        })
    }
}
