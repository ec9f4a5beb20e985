//! What came of each source in a poll.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

const MINUTE_FORMAT: &str = "%Y-%m-%d %H:%M UTC";
const RESUME: &str = "`ephemd fetch --config FILE --resume`";

pub(super) type Result<T, E = FetchError> = std::result::Result<T, E>;

#[derive(Debug)]
pub struct FetchReport {
    /// The provider and the query, such as `celestrak group-geo`.
    pub source: String,
    pub result: Result<FetchStatus>,
}

#[derive(Debug, PartialEq)]
pub enum FetchStatus {
    Sets {
        path: PathBuf,
        count: u64,
    },
    Table {
        path: PathBuf,
        days: usize,
    },
    Objects {
        path: PathBuf,
        count: usize,
    },
    Ephemeris(PathBuf),
    /// So many Starlinks have an open encounter, and no ephemeris in the manifest.
    Unlisted(usize),
    NothingNew,
    /// The provider knows no such object or group.
    NoData,
    /// It had no data before.
    NotAsked,
    /// The histories of so many objects never arrived whole.
    GivenUp(usize),
    NotDue {
        until: DateTime<Utc>,
    },
}

#[derive(Debug, thiserror::Error)]
pub enum FetchError {
    #[error("another ephemd is fetching")]
    Busy,
    #[error("{0}: {1}")]
    File(PathBuf, io::Error),
    #[error("{0} is damaged ({1}); wait two hours, then delete it")]
    Ledger(PathBuf, serde_json::Error),
    #[error("{0}")]
    Credentials(String),
    #[error(
        "{used_mb} MB have come from CelesTrak in the last day, and this must wait to stay \
         under its limit; fetch fewer groups, or less often"
    )]
    DailyLimit { used_mb: u64 },
    #[error(
        "{waiting} ephemerides must wait, as the last day's downloads have reached fetch.starlink.{key}"
    )]
    StarlinkLimit { waiting: usize, key: &'static str },
    #[error(
        "set fetch.space-track.credentials, or give the service the systemd credential space-track"
    )]
    NoCredentials,
    #[error("cannot set up HTTP: {0}")]
    Client(String),
    #[error("the download is not used: {0}")]
    Unusable(String),
    #[error("{0}")]
    Stopped(Stop),
}

/// No request goes to a provider while it has one of these.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Stop {
    pub cause: String,
    /// `None` waits for the operator.
    pub until: Option<DateTime<Utc>>,
}

impl FetchError {
    pub(super) fn file(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |error| Self::File(path.into(), error)
    }

    pub(super) fn stop(cause: String) -> Self {
        Self::Stopped(Stop { cause, until: None })
    }

    pub(super) fn pause(cause: String, now: DateTime<Utc>, length: TimeDelta) -> Self {
        Self::Stopped(Stop { cause, until: Some(now + length) })
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = self.until.map(|until| until.format(MINUTE_FORMAT).to_string());
        let end = end.unwrap_or(format!("you run {RESUME}"));
        write!(f, "{}; no more requests until {end}", self.cause)
    }
}

impl fmt::Display for FetchStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sets { path, count } => {
                write!(f, "{count} element sets saved to {}", path.display())
            }
            Self::Table { path, days } => write!(f, "{days} days saved to {}", path.display()),
            Self::Objects { path, count } => {
                write!(f, "{count} objects saved to {}", path.display())
            }
            Self::Ephemeris(path) => write!(f, "an ephemeris saved to {}", path.display()),
            Self::Unlisted(count) => {
                write!(f, "it lists no ephemeris for {count} of the Starlinks that are wanted")
            }
            Self::NothingNew => f.write_str("nothing new"),
            Self::NoData => f.write_str("the provider has no data for this"),
            Self::NotAsked => write!(f, "not asked, as it had no data; {RESUME} asks again"),
            Self::GivenUp(count) => {
                write!(f, "given up for {count} of the objects; {RESUME} asks again")
            }
            Self::NotDue { until } => write!(f, "not due until {}", until.format(MINUTE_FORMAT)),
        }
    }
}
