//! Downloads from CelesTrak and Space-Track, within their rules.
//!
//! Each request is written to a ledger before it is sent, so the rules hold across crashes, restarts
//! and a second process. A download takes its place only after it has been read back.

mod celestrak;
mod credentials;
mod download;
mod http;
mod ledger;
mod outcome;
mod space_track;
mod tables;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::time::Instant;

use chrono::{DateTime, Utc};
use ledger::Ledger;
pub use outcome::{FetchError, FetchReport, Status};

use crate::config::{Config, ConfigError, FetchConfig};

/// It reads and writes files as it goes, so give it a runtime that nothing urgent shares.
pub struct Fetcher {
    config: FetchConfig,
    inbox: PathBuf,
    state_folder: PathBuf,
    account: space_track::Account,
}

/// What one poll works with.
struct Round<'a> {
    config: &'a FetchConfig,
    inbox: &'a Path,
    state_folder: &'a Path,
    ledger: Ledger,
    start: (DateTime<Utc>, Instant),
    outcomes: Vec<FetchReport>,
}

impl Fetcher {
    /// Element sets go to `inbox`. Tables and the ledger go to `state_folder`.
    pub fn new(config: FetchConfig, inbox: PathBuf, state_folder: PathBuf) -> Self {
        Self {
            config,
            inbox,
            state_folder,
            account: space_track::Account::new(
                std::env::var_os("CREDENTIALS_DIRECTORY").map(Into::into),
            ),
        }
    }

    /// The state folder is the database's. Tables alone need no inbox.
    pub fn from_config(config: &Config) -> Result<Self, ConfigError> {
        let inbox =
            if config.fetch.wants_element_sets() { config.inbox()?.into() } else { PathBuf::new() };
        let state_folder = config.database_path()?.parent().unwrap_or(Path::new(""));
        Ok(Self::new(config.fetch.clone(), inbox, state_folder.into()))
    }

    /// Takes the settings of `new`, and keeps the login if they allow.
    pub fn update(&mut self, new: Self) {
        self.account.session.take_if(|_| new.config != self.config);
        (self.config, self.inbox, self.state_folder) = (new.config, new.inbox, new.state_folder);
    }

    /// Does whatever is due at `now`, and says how each source stands.
    pub async fn poll(&mut self, now: DateTime<Utc>) -> Vec<FetchReport> {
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
        // Only beside a fresh download, so that a long outage does not empty the inbox.
        if round.outcomes.iter().any(|outcome| matches!(outcome.result, Ok(Status::Sets { .. }))) {
            download::remove_older_than(&self.inbox, now - self.config.keep.delta());
        }
        round.outcomes
    }

    /// Lifts every stop, and takes up histories and queries that were given up. The least times between
    /// requests still hold.
    pub fn resume(&self, now: DateTime<Utc>) -> Result<(), FetchError> {
        Ledger::open(&self.state_folder, now)?.change(|entries| {
            entries.stops.clear();
            entries.history_attempts.clear();
            entries.without_data.clear();
        })
    }
}

impl Round<'_> {
    fn now(&self) -> DateTime<Utc> {
        self.start.0 + self.start.1.elapsed()
    }

    /// Reports a stop of `provider`, if one holds.
    fn is_stopped(&mut self, provider: &str) -> bool {
        let Some(stop) = self.ledger.stop(provider, self.now()) else { return false };
        self.outcomes
            .push(FetchReport { source: provider.into(), result: Err(FetchError::Stopped(stop)) });
        true
    }

    /// Keeps a result, and any stop that it calls for. Returns whether to go on with `provider`.
    fn report(&mut self, provider: &str, what: &str, result: Result<Status, FetchError>) -> bool {
        self.keep(provider, format!("{provider} {what}"), result)
    }

    /// A stop goes into the ledger under `stopped`.
    fn keep(&mut self, stopped: &str, source: String, result: Result<Status, FetchError>) -> bool {
        let stop = match &result {
            Err(FetchError::Stopped(stop)) => Some(stop.clone()),
            _ => None,
        };
        self.outcomes.push(FetchReport { source: source.clone(), result });
        let Some(mut stop) = stop else { return true };
        stop.cause.extend(
            source
                .strip_prefix(stopped)
                .filter(|what| !what.is_empty())
                .map(|what| format!(" (for{what})")),
        );
        if let Err(error) =
            self.ledger.change(|entries| drop(entries.stops.insert(stopped.into(), stop)))
        {
            self.outcomes.push(FetchReport { source, result: Err(error) });
        }
        false
    }
}
