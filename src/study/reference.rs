//! Where an object really went, as well as that is known, and how far a prediction was from it.

use chrono::{DateTime, Utc};
use nalgebra::{Matrix3, Vector3};
use serde::Serialize;

use super::score::Miss;
use super::subject::{Subject, sound_states};
use super::{Result, StudyError};
use crate::astro::{DAY_S, ElementSet, Epoch, Sgp4, State};
use crate::estimate::Journal;
use crate::estimate::model::along_track::{FitError, even_times, latest_preceding};
use crate::forecast::Forecast;
use crate::kalman::statistics::{NORMAL_MEDIAN_DEVIATION, median};

/// More samples of one prediction than this change nothing.
const MOST_SAMPLES: usize = 600;
const RAW_SAMPLES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Against {
    /// Precise orbits from --truth
    Precise,
    /// Later element sets, each debiased at its epoch
    Debiased,
    /// The paper's metric: SGP4 from later element sets, bias and all
    Raw,
}

impl Against {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Precise => "precise orbits",
            Self::Debiased => "debiased later element sets",
            Self::Raw => "raw later element sets",
        }
    }
}

pub(super) struct Reference<'a> {
    subject: &'a Subject<'a>,
    against: Against,
    debiased: Vec<State>,
    /// The scatter of the debiased sets about the filter's estimate at the same epochs. What all the
    /// sets share is not in it, so it is a lower bound on their error.
    pub noise_rtn_km: Option<Vector3<f64>>,
}

/// The reference for one prediction.
pub(super) struct Course {
    start: Epoch,
    /// Never empty.
    times: Vec<Epoch>,
    positions_km: Vec<Vector3<f64>>,
    /// `None` if the reference is too poor to test a covariance.
    noise_km2: Option<Matrix3<f64>>,
}

impl<'a> Reference<'a> {
    /// For predictions that lie between `from` and `to`.
    pub fn new(
        subject: &'a Subject,
        against: Against,
        from: DateTime<Utc>,
        to: DateTime<Utc>,
    ) -> Self {
        let journal = (against == Against::Debiased).then(|| subject.refit_journal(from, to));
        let journal = journal.unwrap_or_default();
        Self { subject, against, debiased: sound_states(&journal), noise_rtn_km: noise(&journal) }
    }

    pub fn course(&self, from: DateTime<Utc>, to: DateTime<Utc>) -> Result<Course> {
        let (start, end) = (Epoch::from_utc(from), Epoch::from_utc(to));
        let is_later = |point: &(Epoch, _)| start < point.0 && point.0 <= end;
        let point = |state: &State| (state.epoch, state.position_km);
        let points: Vec<_> = match self.against {
            Against::Precise => self.subject.precise_km.iter().copied().filter(is_later).collect(),
            Against::Debiased => self.debiased.iter().map(point).filter(is_later).collect(),
            Against::Raw => {
                let sets = self.subject.between(from, to);
                let later = &sets[sets.partition_point(|set| set.epoch <= from)..];
                // Far past the last set there would be only SGP4's own error to compare with.
                let end = later.last().map_or(start, |last| end.min(last.time() + 2.0 * DAY_S));
                let almanac = &self.subject.environment.almanac;
                let sample = |time| Some(point(&latest_preceding(later, time, almanac).ok()?));
                even_times(start, end, RAW_SAMPLES).filter_map(sample).collect()
            }
        };
        if points.is_empty() {
            return Err(StudyError::NoReference);
        }
        let stride = points.len().div_ceil(MOST_SAMPLES);
        let (times, positions_km) = points.into_iter().step_by(stride).unzip();
        let noise_km = self.noise_rtn_km.unwrap_or_default();
        let noise_km2 = Matrix3::from_diagonal(&noise_km.component_mul(&noise_km));
        let noise_km2 = (self.against != Against::Raw).then_some(noise_km2);
        Ok(Course { start, times, positions_km, noise_km2 })
    }
}

fn noise(journal: &Journal) -> Option<Vector3<f64>> {
    let solutions = journal.updates.iter().filter_map(|update| update.solution.as_ref());
    let offsets: Vec<_> = (solutions.zip(&journal.debiased))
        .filter(|(solution, debiased)| solution.state.epoch == debiased.epoch)
        .map(|(solution, debiased)| solution.state.offset_rtn_km(debiased))
        .collect();
    let size = |axis: usize| median(offsets.iter().map(|offset| offset[axis].abs()));
    Some(Vector3::new(size(0)?, size(1)?, size(2)?) / NORMAL_MEDIAN_DEVIATION)
}

impl Course {
    pub fn reach_days(&self) -> f64 {
        (self.span()[1] - self.start) / DAY_S
    }

    pub fn span(&self) -> [Epoch; 2] {
        [self.times[0], self.times[self.times.len() - 1]]
    }

    /// `forecast` is for [`Self::span`], and may end early.
    pub fn misses(&self, forecast: &Forecast) -> Result<Vec<Miss>> {
        let miss = |(state, truth_km): (&State, _)| {
            let covariance = forecast.covariance_rtn(state).fixed_resize::<3, 3>(0.0);
            let miss = self.miss(state, truth_km);
            let distance2 = self.noise_km2.map(|noise| match (covariance + noise).cholesky() {
                Some(factor) => miss.rtn_km.dot(&factor.solve(&miss.rtn_km)),
                None => f64::INFINITY,
            });
            Miss { variance_km2: Some(covariance.trace()), distance2, ..miss }
        };
        Ok(forecast.states(&self.times)?.iter().zip(&self.positions_km).map(miss).collect())
    }

    pub fn sgp4_misses(&self, set: &ElementSet, subject: &Subject) -> Result<Vec<Miss>> {
        let sgp4 = Sgp4::new(set).map_err(FitError::from)?;
        let miss = |(&time, truth_km)| {
            let state = sgp4.state(&subject.environment.almanac, time).map_err(FitError::from)?;
            Ok(self.miss(&state, truth_km))
        };
        self.times.iter().zip(&self.positions_km).map(miss).collect()
    }

    fn miss(&self, predicted: &State, truth_km: &Vector3<f64>) -> Miss {
        Miss {
            age_days: (predicted.epoch - self.start) / DAY_S,
            rtn_km: predicted.gcrf_to_rtn() * (predicted.position_km - truth_km),
            variance_km2: None,
            distance2: None,
        }
    }
}
