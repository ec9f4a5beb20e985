//! The moment that ephemerides start from, and the element sets that may shape them.

use std::fmt;
use std::str::FromStr;

use chrono::{
    DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, TimeDelta, Utc,
};

use super::{Engine, Mode, lock};
use crate::store::{Frontier, Object, Store, StoreError};
use crate::tuning::admission as tuning;

const PROPERTY: &str = "as-of";
const LATEST_PROPERTY: &str = "latest";
/// More new objects than this are a catalogue, and not one launch that is yet to come.
const LARGEST_LAUNCH: usize = 200;
/// An object with no set for this long has no say in `latest`.
const SILENCE: TimeDelta = TimeDelta::days(30);
/// A set that nothing bears out counts for `latest` only if another is this near before it.
const COMPANY: TimeDelta = TimeDelta::days(3);
const CLOCK_ERROR: TimeDelta = TimeDelta::hours(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AsOf {
    Now,
    /// The newest epoch that other sets bear out.
    Latest,
    At(DateTime<Utc>),
}

/// As-of for one object.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub as_of: DateTime<Utc>,
    /// The last epoch that it may use.
    pub sets_until: DateTime<Utc>,
    /// Whether sets that were released after as-of are left out too.
    pub is_replay: bool,
}

impl AsOf {
    /// `common` is the time that this stands for. Under `latest`, an object that is ahead of it has its own.
    pub fn cut(self, common: DateTime<Utc>, object: &Object) -> Cut {
        let is_ahead = object.mean_motion_rev_day.is_some_and(is_dated_ahead);
        let reach =
            common + TimeDelta::days(if is_ahead { tuning::MOST_LEAD_DAYS as i64 } else { 0 });
        let (as_of, sets_until) = match self {
            Self::At(_) => (common, common),
            Self::Latest if object.newest_epoch > reach => {
                (object.newest_epoch, object.newest_epoch)
            }
            Self::Latest | Self::Now => (common, reach),
        };
        Cut { as_of, sets_until, is_replay: matches!(self, Self::At(_)) }
    }

    /// What the last command that wrote to the database used.
    pub fn of_last_run(store: &Store) -> Result<Self, StoreError> {
        Ok(store.property(PROPERTY)?.and_then(|text| text.parse().ok()).unwrap_or(Self::Latest))
    }

    pub fn remember(self, store: &Store) -> Result<(), StoreError> {
        store.set_property(PROPERTY, &self.to_string())
    }

    /// The time that this stands for, with `latest` over all that is stored.
    pub fn time_in(self, store: &Store) -> Result<DateTime<Utc>, StoreError> {
        Ok(match self {
            Self::Now => Utc::now(),
            Self::Latest => latest(store.frontiers()?, last_latest(store)?, Utc::now())
                .unwrap_or(DateTime::UNIX_EPOCH),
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

fn is_dated_ahead(mean_motion_rev_day: f64) -> bool {
    mean_motion_rev_day * tuning::DATED_AHEAD_PERIOD_DAYS < 1.0
}

fn last_latest(store: &Store) -> Result<Option<DateTime<Utc>>, StoreError> {
    Ok(store.property(LATEST_PROPERTY)?.and_then(|text| text.parse().ok()))
}

/// The newest epoch that is borne out. From where it was `before`, it moves on with most of the objects,
/// and along any chain of close epochs. High orbits and sets from the future count only if there are no others.
pub(super) fn latest(
    mut frontiers: Vec<Frontier>,
    before: Option<DateTime<Utc>>,
    now: DateTime<Utc>,
) -> Option<DateTime<Utc>> {
    let tests: [&dyn Fn(&Frontier) -> bool; 2] =
        [&|one| one.newest <= now + CLOCK_ERROR, &|one| !is_dated_ahead(one.mean_motion_rev_day)];
    for counts in tests {
        if frontiers.iter().any(counts) {
            frontiers.retain(counts);
        }
    }
    frontiers.sort_by_key(|one| one.newest);
    let median = |epochs: Vec<DateTime<Utc>>| epochs.get(epochs.len().checked_sub(1)? / 2).copied();
    let newest = frontiers.last()?.newest;
    let sure = match before.map(|before| before.min(newest)) {
        Some(before) => {
            let is_newcomer = |one: &&Frontier| one.second_newest.is_none() && one.newest > before;
            let is_crowd = frontiers.iter().filter(is_newcomer).count() > LARGEST_LAUNCH;
            let voters = frontiers
                .iter()
                .filter(|one| one.newest > before - SILENCE && (is_crowd || !is_newcomer(one)));
            median(voters.map(|one| one.newest).collect()).unwrap_or(newest).max(before)
        }
        // In a first delivery, any object's history counts.
        None => {
            let histories = frontiers.iter().filter_map(|one| {
                one.second_newest.filter(|&second| one.newest - second > CLOCK_ERROR)
            });
            histories.fold(median(frontiers.iter().map(|one| one.newest).collect())?, Ord::max)
        }
    };
    let chained = |sure: DateTime<Utc>, one: &Frontier| {
        if one.newest - sure <= COMPANY { sure.max(one.newest) } else { sure }
    };
    Some(frontiers.iter().fold(sure, chained))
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

    pub fn cut(&self, object: &Object) -> Cut {
        self.as_of.cut(self.as_of(), object)
    }

    /// Finds `latest` again, as no later than the newest set of the objects that `count`. Returns what
    /// it is among all.
    pub fn find_latest(
        &self,
        counts: impl Fn(u32) -> bool,
    ) -> Result<Option<DateTime<Utc>>, StoreError> {
        if self.as_of != AsOf::Latest {
            return Ok(None);
        }
        // Two readers must not store their findings out of order.
        let _one_reader = lock(&self.finding_latest);
        let (all, now) = (self.store.frontiers()?, Utc::now());
        let newest_chosen =
            all.iter().filter(|one| counts(one.norad_id)).map(|one| one.newest).max();
        let before = last_latest(&self.store)?;
        let found = latest(all, before, now);
        *lock(&self.latest) = newest_chosen.or(found).min(found);
        if let Some(time) = found.filter(|_| found != before && self.mode != Mode::Export) {
            self.store.set_property(LATEST_PROPERTY, &time.to_rfc3339())?;
        }
        Ok(found)
    }

    /// Whether as-of moves on while the ephemerides stay in use.
    pub(super) fn refreshes(&self) -> bool {
        self.mode == Mode::Daemon && !matches!(self.as_of, AsOf::At(_))
    }
}
