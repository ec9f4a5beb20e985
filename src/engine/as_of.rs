//! The moment that ephemerides start from. Nothing observed after it may shape them.

use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, Utc};

use super::{Engine, Mode, lock};
use crate::store::{Store, StoreError};

const PROPERTY: &str = "as-of";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AsOf {
    Now,
    /// The newest epoch read.
    Latest,
    At(DateTime<Utc>),
}

impl AsOf {
    /// What the last command that wrote to the database used.
    pub fn of_last_run(store: &Store) -> Result<Self, StoreError> {
        Ok(store.property(PROPERTY)?.and_then(|text| text.parse().ok()).unwrap_or(Self::Latest))
    }

    pub fn remember(self, store: &Store) -> Result<(), StoreError> {
        store.set_property(PROPERTY, &self.to_string())
    }

    /// The time that this stands for, with `latest` as the newest epoch stored.
    pub fn time_in(self, store: &Store) -> Result<DateTime<Utc>, StoreError> {
        Ok(match self {
            Self::Now => Utc::now(),
            Self::Latest => store.newest_epoch()?.unwrap_or(DateTime::UNIX_EPOCH),
            Self::At(time) => time,
        })
    }

    /// Reads a date, or a date and time. Without a zone it is UTC.
    pub fn parse_time(text: &str) -> Result<DateTime<Utc>, String> {
        let plain = text.trim_end_matches(['Z', 'z']).replacen(' ', "T", 1);
        let naive = NaiveDateTime::parse_from_str(&plain, "%Y-%m-%dT%H:%M:%S%.f")
            .or_else(|_| NaiveDateTime::parse_from_str(&plain, "%Y-%m-%dT%H:%M"))
            .or_else(|_| plain.parse().map(|date: NaiveDate| date.and_time(NaiveTime::MIN)));
        let time = (DateTime::parse_from_rfc3339(text).map(|time| time.to_utc()))
            .or(naive.map(|time| time.and_utc()))
            .map_err(|_| format!("{text:?} is not a UTC time such as 2026-04-12T00:00:00Z"))?;
        if !(1957..2200).contains(&time.year()) {
            return Err(format!("{text:?} is not in the years 1957 to 2199"));
        }
        Ok(time)
    }
}

impl FromStr for AsOf {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "now" => Ok(Self::Now),
            "latest" => Ok(Self::Latest),
            time => Self::parse_time(time).map(Self::At),
        }
    }
}

impl fmt::Display for AsOf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Now => f.write_str("now"),
            Self::Latest => f.write_str("latest"),
            Self::At(time) => f.write_str(&time.to_rfc3339_opts(SecondsFormat::AutoSi, true)),
        }
    }
}

impl Engine {
    pub fn as_of(&self) -> DateTime<Utc> {
        match self.as_of {
            AsOf::Now => Utc::now(),
            AsOf::Latest => lock(&self.latest).unwrap_or(DateTime::UNIX_EPOCH),
            AsOf::At(time) => time,
        }
    }

    /// Moves `latest` on.
    pub fn note_epoch(&self, epoch: Option<DateTime<Utc>>) {
        let mut latest = lock(&self.latest);
        *latest = epoch.max(*latest);
    }

    /// Whether as-of moves on while the ephemerides stay in use.
    pub(super) fn refreshes(&self) -> bool {
        self.mode == Mode::Daemon && !matches!(self.as_of, AsOf::At(_))
    }
}
