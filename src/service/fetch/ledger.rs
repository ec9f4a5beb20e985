//! What has been asked of the providers, on disk and under a lock.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use super::download::PartialFile;
use super::outcome::Stop;
use super::{FetchError, Result};

const LEDGER_FILE: &str = ".fetch-ledger.json";
const LOCK_FILE: &str = ".fetch-lock";
/// A time further ahead than this was written by a clock that was wrong.
const GREATEST_LEAD: TimeDelta = TimeDelta::days(2);

const DAY: TimeDelta = TimeDelta::days(1);

#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(super) struct Entries {
    /// When each query was last sent.
    pub asked: BTreeMap<String, DateTime<Utc>>,
    /// By provider.
    pub stops: BTreeMap<String, Stop>,
    /// What Space-Track's last answered `gp` query selected, and when it was sent.
    pub gp_success: Option<(String, DateTime<Utc>)>,
    pub histories_kept: BTreeSet<u32>,
    /// Requests for histories that are not yet kept.
    pub history_attempts: BTreeMap<u32, u8>,
    /// CelesTrak's queries that had no data.
    pub without_data: BTreeSet<String>,
    /// The `ETag` of the last reply that was kept, by query.
    pub tags: BTreeMap<String, String>,
    /// The Starlink ephemerides that have been kept, and when.
    pub starlink_files: BTreeMap<String, DateTime<Utc>>,
    /// Each of CelesTrak's and Starlink's downloads of the last two days: the query, when, and how many bytes.
    downloads: Vec<(String, DateTime<Utc>, u64)>,
}

pub(super) struct Ledger {
    path: PathBuf,
    entries: Entries,
    lock: File,
}

impl Ledger {
    pub fn open(folder: &Path, now: DateTime<Utc>) -> Result<Self> {
        fs::create_dir_all(folder).map_err(FetchError::file(folder))?;
        let (path, lock_path) = (folder.join(LEDGER_FILE), folder.join(LOCK_FILE));
        // Reading is enough to lock, so a file that another user left still serves.
        let lock = File::open(&lock_path)
            .or_else(|_| File::create(&lock_path))
            .map_err(FetchError::file(&lock_path))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => FetchError::Busy,
            TryLockError::Error(error) => FetchError::File(lock_path, error),
        })?;
        let entries = match fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes)
                .map_err(|error| FetchError::Ledger(path.clone(), error))?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => Entries::default(),
            Err(error) => return Err(FetchError::File(path, error)),
        };
        let mut ledger = Self { path, entries, lock };
        let is_wrong = |time: &DateTime<Utc>| *time > now + GREATEST_LEAD;
        if ledger.entries.asked.values().any(is_wrong) {
            ledger.change(|entries| {
                let pauses = entries.stops.values_mut().flat_map(|stop| &mut stop.until);
                let times = entries.asked.values_mut().chain(pauses);
                times.filter(|time| is_wrong(time)).for_each(|time| *time = now);
                entries.gp_success = None;
            })?;
        }
        Ok(ledger)
    }

    pub fn entries(&self) -> &Entries {
        &self.entries
    }

    /// The change is on disk when this returns.
    pub fn change(&mut self, change: impl FnOnce(&mut Entries)) -> Result<()> {
        change(&mut self.entries);
        let bytes = serde_json::to_vec_pretty(&self.entries)
            .map_err(|error| FetchError::Ledger(self.path.clone(), error))?;
        PartialFile::write(&self.path, &bytes)
    }

    pub fn stop(&self, provider: &str, now: DateTime<Utc>) -> Option<Stop> {
        let stop = self.entries.stops.get(provider)?;
        stop.until.is_none_or(|until| now < until).then(|| stop.clone())
    }

    /// The earliest time, from `now` on, at which `query` may be sent.
    pub fn due(&self, query: &str, interval: TimeDelta, now: DateTime<Utc>) -> DateTime<Utc> {
        self.entries.asked.get(query).map_or(now, |&asked| now.max(asked + interval))
    }

    pub fn note_asked(&mut self, query: &str, now: DateTime<Utc>) -> Result<()> {
        self.change(|entries| entries.asked.extend([(query.into(), now)]))
    }

    /// Each of a provider's downloads of the day before `now`: its query, and its bytes.
    pub fn downloads(
        &self,
        provider: &str,
        now: DateTime<Utc>,
    ) -> impl Iterator<Item = (&str, u64)> {
        let own = self.entries.downloads.iter().filter(move |(query, time, _)| {
            query.starts_with(provider) && (now - *time).abs() < DAY
        });
        own.map(|(query, _, bytes)| (query.as_str(), *bytes))
    }

    /// The sum of those, and the most that `query` has lately brought.
    pub fn downloaded_bytes(&self, provider: &str, query: &str, now: DateTime<Utc>) -> (u64, u64) {
        let today_bytes = self.downloads(provider, now).map(|(_, bytes)| bytes).sum();
        let own = self
            .entries
            .downloads
            .iter()
            .filter(|(own, ..)| own == query)
            .map(|(.., bytes)| *bytes);
        // One that is too large for any day is tried again after a quiet one.
        (today_bytes, own.max().filter(|_| today_bytes > 0).unwrap_or(0))
    }

    /// Before it is asked for, with the bytes that it may bring.
    pub fn note_download(&mut self, query: &str, time: DateTime<Utc>, bytes: u64) -> Result<()> {
        self.change(|entries| {
            entries.downloads.retain(|(_, then, _)| (time - *then).abs() < DAY * 2);
            entries.downloads.push((query.into(), time, bytes));
        })
    }

    /// With the bytes that the last download of `query` did bring.
    pub fn settle_download(&mut self, query: &str, bytes: u64) -> Result<()> {
        self.change(|entries| {
            entries
                .downloads
                .iter_mut()
                .rfind(|one| one.0 == query)
                .into_iter()
                .for_each(|one| one.2 = bytes)
        })
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        // Closing alone would leave it held by a child process that is just being started.
        let _ = self.lock.unlock();
    }
}
