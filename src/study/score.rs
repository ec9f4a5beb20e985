//! From a prediction's misses to the figures that sum them up.

use std::collections::BTreeMap;

use nalgebra::Vector3;
use serde::Serialize;

use super::realism::{CHI_SQUARE_95, CHI_SQUARE_MEDIAN};
use crate::kalman::statistics::{mean, median};

/// A prediction less the reference, at one time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Miss {
    pub age_days: f64,
    pub rtn_km: Vector3<f64>,
    /// The trace of the predicted position covariance.
    pub variance_km2: Option<f64>,
    /// The squared Mahalanobis distance.
    pub distance2: Option<f64>,
}

/// `docs/analysis.md` explains the fields.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Errors {
    pub samples: usize,
    pub rms_km: f64,
    pub rms_rtn_km: [f64; 3],
    pub predicted_3_sigma_km: Option<f64>,
    pub inside_95: Option<f64>,
    pub error_sigmas: Option<f64>,
}

/// The errors at ages up to `age_days`, and above the age before it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Aged {
    pub age_days: f64,
    #[serde(flatten)]
    pub errors: Errors,
}

impl Errors {
    pub(super) fn of(misses: &[Miss]) -> Option<Self> {
        let rms = |axis: usize| Some(mean(misses.iter().map(|m| m.rtn_km[axis].powi(2)))?.sqrt());
        let rms_rtn_km = [rms(0)?, rms(1)?, rms(2)?];
        let distances2 = || misses.iter().filter_map(|miss| miss.distance2);
        let variance_km2 = mean(misses.iter().filter_map(|miss| miss.variance_km2));
        Some(Self {
            samples: misses.len(),
            rms_km: Vector3::from(rms_rtn_km).norm(),
            rms_rtn_km,
            predicted_3_sigma_km: variance_km2.map(|variance| 3.0 * variance.sqrt()),
            inside_95: mean(distances2().map(|distance2| f64::from(distance2 <= CHI_SQUARE_95))),
            error_sigmas: median(distances2()).map(|middle| (middle / CHI_SQUARE_MEDIAN).sqrt()),
        })
    }

    /// Medians over predictions, since one manoeuvre would rule an RMS. Coverage is their mean.
    pub(super) fn typical(all: &[Self]) -> Option<Self> {
        let middle = |field: &dyn Fn(&Self) -> Option<f64>| median(all.iter().filter_map(field));
        let axis = |axis: usize| middle(&|errors| Some(errors.rms_rtn_km[axis]));
        Some(Self {
            samples: all.iter().map(|errors| errors.samples).sum(),
            rms_km: middle(&|errors| Some(errors.rms_km))?,
            rms_rtn_km: [axis(0)?, axis(1)?, axis(2)?],
            predicted_3_sigma_km: middle(&|errors| errors.predicted_3_sigma_km),
            inside_95: mean(all.iter().filter_map(|errors| errors.inside_95)),
            error_sigmas: middle(&|errors| errors.error_sigmas),
        })
    }
}

impl Aged {
    /// In steps of a quarter of a day, or of whole days, so that there are at most 15.
    pub(super) fn of(misses: &[Miss], span_days: f64) -> Vec<Self> {
        let step_days = if span_days <= 2.0 { 0.25 } else { (span_days / 15.0).ceil() };
        let age_days =
            |miss: &Miss| ((miss.age_days / step_days).ceil().max(1.0) * step_days).min(span_days);
        let group = |misses: &[Miss]| {
            Some(Self { age_days: age_days(&misses[0]), errors: Errors::of(misses)? })
        };
        misses.chunk_by(|a, b| age_days(a) == age_days(b)).filter_map(group).collect()
    }

    pub(super) fn typical<'a>(all: impl Iterator<Item = &'a Self>) -> Vec<Self> {
        // The bits of positive numbers are in the order of the numbers.
        let mut groups = BTreeMap::<u64, Vec<Errors>>::new();
        all.for_each(|aged| groups.entry(aged.age_days.to_bits()).or_default().push(aged.errors));
        let group = |(bits, errors): (u64, Vec<_>)| {
            Some(Self { age_days: f64::from_bits(bits), errors: Errors::typical(&errors)? })
        };
        groups.into_iter().filter_map(group).collect()
    }
}

/// Three significant digits, or a dash.
pub fn figure(value: impl Into<Option<f64>>) -> String {
    match value.into() {
        None => "-".into(),
        Some(value) if value != 0.0 && !(1e-4..1e6).contains(&value.abs()) => {
            format!("{value:.2e}")
        }
        Some(value) => {
            let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0);
            format!("{value:.*}", if value == 0.0 { 0 } else { decimals as usize })
        }
    }
}

/// A smaller probability means nothing, with errors that are only roughly Gaussian.
pub const LEAST_SHOWN_CHANCE: f64 = 1e-12;

pub fn chance(probability: f64) -> String {
    if probability < LEAST_SHOWN_CHANCE {
        format!("<{LEAST_SHOWN_CHANCE:e}")
    } else {
        format!("{probability:.2e}")
    }
}

pub fn percent(part: Option<f64>) -> String {
    part.map_or("-".into(), |part| format!("{:.0}%", 100.0 * part))
}
