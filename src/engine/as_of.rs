//! The moment that ephemerides start from, and the element sets that may shape them.

use std::fmt;
use std::str::FromStr;

use chrono::{
    DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, TimeDelta, Utc,
};

use crate::astro::ElementSet;
use crate::store::{Object, Store, StoreError};
use crate::tuning::admission as tuning;

const PROPERTY: &str = "as-of";
const LATEST_PROPERTY: &str = "latest";
/// More new objects than this are a catalogue, and not one launch that is yet to come.
const LARGEST_LAUNCH: usize = 200;
/// An object with no set for this long has no say in `latest`.
const SILENCE: TimeDelta = TimeDelta::days(30);
/// A set that nothing bears out counts for `latest` only if another is this near before it.
const COMPANY: TimeDelta = TimeDelta::days(3);
pub(super) const CLOCK_ERROR: TimeDelta = TimeDelta::hours(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AsOf {
    Now,
    /// The newest epoch that other sets bear out.
    Latest,
    At(DateTime<Utc>),
}

/// As-of for one object.
#[derive(Clone, Copy, Debug)]
pub struct Cutoff {
    pub as_of: DateTime<Utc>,
    /// The last epoch that it may use.
    pub sets_until: DateTime<Utc>,
    /// Whether sets that were released after as-of are left out too.
    pub is_replay: bool,
}

impl Cutoff {
    /// A replay knows no supplemental set that was issued later. Ephemerides and OPMs count whenever they were made.
    pub fn issued_by(&self) -> DateTime<Utc> {
        if self.is_replay { self.as_of } else { DateTime::<Utc>::MAX_UTC }
    }

    pub(super) fn knows(&self, set: &ElementSet) -> bool {
        !self.is_replay || set.released <= Some(self.as_of)
    }
}

/// How far an object's admitted sets reach.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    pub newest: DateTime<Utc>,
    pub previous: Option<DateTime<Utc>>,
    pub is_dated_ahead: bool,
}

impl AsOf {
    pub(super) fn time(self, latest: DateTime<Utc>) -> DateTime<Utc> {
        match self {
            Self::Now => Utc::now(),
            Self::Latest => latest,
            Self::At(time) => time,
        }
    }

    /// `common` is the time that this stands for. Under `latest`, an object that is ahead of it has its own.
    pub fn cutoff(self, common: DateTime<Utc>, object: &Object) -> Cutoff {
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
        Cutoff { as_of, sets_until, is_replay: matches!(self, Self::At(_)) }
    }

    /// `given`, or else what the last command that wrote to the database used.
    pub fn or_last_run(given: Option<Self>, store: &Store) -> Result<Self, StoreError> {
        let last = store.property(PROPERTY)?.and_then(|text| text.parse().ok());
        Ok(given.or(last).unwrap_or(Self::Latest))
    }

    pub fn remember(self, store: &Store) -> Result<(), StoreError> {
        store.set_property(PROPERTY, &self.to_string())
    }

    /// The time that this stands for, with `latest` over all that is stored.
    pub fn time_in(self, store: &Store) -> Result<DateTime<Utc>, StoreError> {
        let objects = if self == Self::Latest { store.objects()? } else { Vec::new() };
        Ok(self.time(latest(store, objects.iter())?.unwrap_or(DateTime::UNIX_EPOCH)))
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

/// Among the objects that have an admitted set. If none has, among those that have an operator's data.
pub(super) fn latest<'a>(
    store: &Store,
    objects: impl Iterator<Item = &'a Object> + Clone,
) -> Result<Option<DateTime<Utc>>, StoreError> {
    let has_sets = |object: &Object| object.mean_motion_rev_day.is_some();
    let any_has_sets = objects.clone().any(has_sets);
    let counted =
        objects.filter(|one| if any_has_sets { has_sets(one) } else { one.has_operator_data });
    let reaches = counted.map(|object| Reach {
        newest: object.newest_epoch,
        previous: object.previous_epoch,
        is_dated_ahead: object.mean_motion_rev_day.is_some_and(is_dated_ahead),
    });
    let before = store.property(LATEST_PROPERTY)?.and_then(|text| text.parse().ok());
    Ok(borne_out(reaches.collect(), before, Utc::now()))
}

pub(super) fn remember_latest(store: &Store, time: DateTime<Utc>) -> Result<(), StoreError> {
    store.set_property(LATEST_PROPERTY, &time.to_rfc3339())
}

/// The newest epoch that is borne out. From where it was `before`, it moves on with most of the objects,
/// and along any chain of close epochs. Sets from the future, objects that are seen for the first time and
/// high orbits count only if there are no others.
pub(super) fn borne_out(
    mut all: Vec<Reach>,
    before: Option<DateTime<Utc>>,
    now: DateTime<Utc>,
) -> Option<DateTime<Utc>> {
    fn prefer(all: &mut Vec<Reach>, least: usize, counts: impl Fn(&Reach) -> bool) {
        if all.iter().filter(|one| counts(one)).count() >= least {
            all.retain(counts);
        }
    }
    all.sort_by_key(|one| one.newest);
    prefer(&mut all, 1, |one| one.newest <= now + CLOCK_ERROR);
    let is_newcomer =
        |one: &Reach| one.previous.is_none() && before.is_some_and(|then| one.newest > then);
    if all.iter().filter(|one| is_newcomer(one)).count() <= LARGEST_LAUNCH {
        prefer(&mut all, 1, |one| !is_newcomer(one));
    }
    let before = before.min(Some(all.last()?.newest));
    // One low orbit must not take over a database of high ones.
    prefer(&mut all, if before.is_some() { 2 } else { 1 }, |one| !one.is_dated_ahead);

    let heard = all.iter().filter(|one| before.is_none_or(|then| one.newest > then - SILENCE));
    let epochs: Vec<_> = heard.map(|one| one.newest).collect();
    let median = epochs.get(epochs.len().saturating_sub(1) / 2).copied();
    // In a first delivery, any object's history counts.
    let histories =
        all.iter().filter_map(|one| one.previous.filter(|&then| one.newest - then > CLOCK_ERROR));
    let sure = median.max(before.or_else(|| histories.max()))?;
    let chained = |sure: DateTime<Utc>, one: &Reach| {
        if one.newest - sure <= COMPANY { sure.max(one.newest) } else { sure }
    };
    Some(all.iter().fold(sure, chained))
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
