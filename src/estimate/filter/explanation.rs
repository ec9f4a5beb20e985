//! The ways in which an element set can come to differ from the prediction.
//!
//! Innovations have very heavy tails, so each unusual explanation takes its size from the innovation
//! itself, and pays for that freedom in its prior. Only later sets can tell them apart.

use serde::{Deserialize, Serialize};

use super::burn::is_notable;
use super::gaussian::{Agreement, Gaussian};
use super::noise::Levels;
use crate::estimate::model::{
    MEASURED, Measured, Observation, Orbit, StateVector, errors_as_orbit,
};

/// A burn may not show until this long after it.
pub const BURN_DELAY_DAYS: f64 = 1.0;
/// An innovation beyond this many sigma stands out.
const STANDS_OUT: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Explanation {
    Usual,
    /// The publisher's solution has shifted, and will drift back.
    Shift,
    /// This set alone is bad.
    Outlier,
    Burn,
}

/// A prediction facing an observation.
pub struct Encounter<'a> {
    predicted: &'a Gaussian,
    observation: &'a Observation,
    levels: &'a Levels,
    /// Since the set before.
    days: f64,
    pub innovation: Measured,
    covariance: nalgebra::SMatrix<f64, MEASURED, MEASURED>,
}

/// What an explanation adds to the uncertainty.
#[derive(Default)]
pub struct Allowance {
    columns: Vec<StateVector>,
    white_variances: Measured,
    /// The logarithm of the chance that it is this large, given that it happened.
    pub log_chance: f64,
}

impl<'a> Encounter<'a> {
    pub fn new(
        predicted: &'a Gaussian,
        observation: &'a Observation,
        levels: &'a Levels,
        days: f64,
    ) -> Self {
        let covariance = predicted.projected(observation)
            + nalgebra::SMatrix::from_diagonal(&levels.white_variances());
        Self {
            predicted,
            observation,
            levels,
            days,
            innovation: observation.innovation(&predicted.mean),
            covariance,
        }
    }

    pub fn allowance(&self, explanation: Explanation) -> Allowance {
        let sigmas = self
            .innovation
            .zip_map(&self.covariance.diagonal(), |value, variance| value.abs() / variance.sqrt());
        let size = |k: usize| if sigmas[k] > STANDS_OUT { self.innovation[k].abs() } else { 0.0 };
        let sizes = Measured::from_fn(|k, _| size(k));
        let stray_sizes = sizes.sup(&self.levels.error);
        let log_excess = (sigmas.max() / STANDS_OUT).max(1.0).ln();
        let log_axes = -0.7 * sigmas.iter().filter(|&&sigma| sigma > STANDS_OUT).count() as f64;
        let as_large_as_burn = is_notable(&sizes.fixed_rows::<6>(0).into(), &self.levels.regime);
        match explanation {
            Explanation::Usual => Allowance::default(),
            Explanation::Shift => Allowance {
                columns: Levels::error_columns(&stray_sizes)
                    .into_iter()
                    .chain(self.corrections(&(sizes * if as_large_as_burn { 0.0 } else { 0.6 })))
                    .collect(),
                white_variances: (sizes * 0.2).map(|size| size * size),
                log_chance: log_axes - 1.5 * log_excess - if as_large_as_burn { 1.5 } else { 0.0 },
            },
            Explanation::Outlier => Allowance {
                columns: Vec::new(),
                white_variances: (stray_sizes * 2.0).map(|size| size * size),
                log_chance: log_axes - 0.5 * log_excess,
            },
            Explanation::Burn => self.burn(&sizes),
        }
    }

    /// A shift may also be new tracking data putting right what the sets before it shared,
    /// unless it is as large as a manoeuvre.
    fn corrections(&self, sizes: &Measured) -> impl Iterator<Item = StateVector> {
        let elements = Orbit::of(&self.predicted.mean).elements();
        Levels::error_columns(sizes)
            .into_iter()
            .map(move |errors| errors_as_orbit(&errors, &elements))
    }

    fn burn(&self, sizes: &Measured) -> Allowance {
        let (regime, days) = (&self.levels.regime, self.days + BURN_DELAY_DAYS);
        let (eccentricity_km, plane_km) = (sizes[2].hypot(sizes[3]), sizes[4].hypot(sizes[5]));
        // Every burn has some part along the track, and a smaller one is lost in the noise.
        let axis_km =
            [sizes[1], sizes[0] / regime.drift(days).abs(), 0.1 * eccentricity_km, 0.02 * plane_km]
                .into_iter()
                .fold(4.0 * self.levels.error[1], f64::max);
        let sizes_km = [axis_km, eccentricity_km.max(0.1 * axis_km), plane_km.max(0.03 * axis_km)];
        let mut columns =
            self.levels.orbit_columns(&Orbit::of(&self.predicted.mean), days, sizes_km).to_vec();
        // The first sets after a burn are fitted to few data, or to data from both sides of it.
        let [axis_km, eccentricity_km, plane_km] = sizes_km.map(|km| km * 0.2);
        let along_km = axis_km * regime.drift(0.5).abs();
        let errors = Measured::from([
            along_km,
            axis_km,
            eccentricity_km,
            eccentricity_km,
            plane_km,
            plane_km,
            sizes[6].max(axis_km / 20.0),
        ]);
        columns.extend(Levels::error_columns(&errors));
        Allowance {
            columns,
            white_variances: (errors * 0.3).map(|size| size * size),
            log_chance: -2.0,
        }
    }

    pub fn agreement(&self, allowance: &Allowance) -> Option<Agreement> {
        let mut covariance =
            self.covariance + nalgebra::SMatrix::from_diagonal(&allowance.white_variances);
        for column in &allowance.columns {
            let seen = self.observation.design * column;
            covariance += seen * seen.transpose();
        }
        Agreement::of(&self.innovation, covariance)
    }

    pub fn updated(&self, allowance: &Allowance) -> (Gaussian, Agreement) {
        let mut estimate = if allowance.columns.is_empty() {
            self.predicted.clone()
        } else {
            self.predicted.widened(&allowance.columns)
        };
        let agreement = estimate
            .update(self.observation, &(self.levels.white_variances() + allowance.white_variances));
        (estimate, agreement)
    }
}
