//! Checks for an analyst: one batch fit, a backtest, the paper's sweep, and pages that show them.
//!
//! A [`Subject`] is one object's history. A `method` fits a window of it and the filter replays it.
//! A `reference` says where the object then went, and `score` sums up the misses.

pub mod backtest;
mod method;
mod pairing;
pub mod paper;
mod realism;
mod reference;
pub mod score;
mod subject;
pub mod sweep;

pub use method::{Choices, FitMethod, bias_name};
pub use pairing::{NamedId, add_precise_orbits};
pub use reference::Against;
pub use subject::Subject;

use chrono::{DateTime, Utc};

use crate::config::Interval;
use crate::estimate::model::along_track::FitError;
use crate::forecast::ForecastError;

/// The most cuts or midpoints for one object.
const MOST_DATES: usize = 10_000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StudyError {
    #[error(transparent)]
    Fit(#[from] FitError),
    #[error(transparent)]
    Forecast(#[from] ForecastError),
    #[error("there is nothing to judge the prediction by")]
    NoReference,
    #[error("that is more than {MOST_DATES} dates; use a longer --every")]
    TooManyDates,
    #[error("{0}")]
    Panic(String),
}

type Result<T> = std::result::Result<T, StudyError>;

/// One object's trouble must not stop the rest.
pub fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    crate::engine::contain(work).map_err(StudyError::Panic)?
}

/// Evenly spaced dates. An end that is not given follows from each object's data.
#[derive(Clone, Copy, Debug)]
pub struct Dates {
    pub from: Option<DateTime<Utc>>,
    pub to: Option<DateTime<Utc>>,
    pub every: Interval,
}

impl Dates {
    fn or_between(&self, first: DateTime<Utc>, last: DateTime<Utc>) -> Result<Vec<DateTime<Utc>>> {
        let midnight = first.date_naive().and_time(chrono::NaiveTime::MIN).and_utc();
        let (from, to) = (self.from.unwrap_or(midnight), self.to.unwrap_or(last));
        let all = std::iter::successors(Some(from), |&date| Some(date + self.every.delta()));
        let dates: Vec<_> = all.take_while(|&date| date <= to).take(MOST_DATES + 1).collect();
        if dates.len() > MOST_DATES { Err(StudyError::TooManyDates) } else { Ok(dates) }
    }
}
