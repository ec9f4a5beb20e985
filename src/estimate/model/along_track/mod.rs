//! The choice of how a TLE's bias is modelled, and the along-track models of Hallgarten La Casta and
//! Amato (arXiv:2412.15793).

mod calibration;
mod orbit_fit;
mod sampling;

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Vector3};
use serde::{Deserialize, Serialize};

pub use self::calibration::Calibration;
pub use self::orbit_fit::{OrbitFit, WeightedState, paper_propagator};
pub use self::sampling::{even_times, latest_preceding};
use crate::astro::{Epoch, Sgp4Error, State, moon_mean_anomaly_rad};
use crate::dynamics::PropagationError;

/// 2022-01-01, from which the sinusoid counts time.
const SINUSOID_ORIGIN_MJD: f64 = 59_580.0;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum FitError {
    #[error(transparent)]
    Sgp4(#[from] Sgp4Error),
    #[error(transparent)]
    Propagation(#[from] PropagationError),
    #[error("a fit needs two usable element sets in its window")]
    TooFewSets,
    #[error("the fit does not converge")]
    Diverged,
    #[error("fitting a bias model needs a month of data with no long gap")]
    TooShort,
    #[error("drag hides the bias from a long fit; give its parameters or precise orbits")]
    Drag,
}

type Result<T> = std::result::Result<T, FitError>;

/// A model without parameters has them fitted to each object's own element sets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum BiasModel {
    #[default]
    Refit,
    None,
    Sinusoid(Option<Sinusoid>),
    MoonAnomaly(Option<MoonAnomaly>),
}

/// An along-track angle of a sin(2π (t + c) / b) + d, with t in days from 2022-01-01T00:00:00Z.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sinusoid {
    pub amplitude_rad: f64,
    pub period_days: f64,
    pub phase_days: f64,
    pub offset_rad: f64,
}

/// An along-track angle of a sin(M + b), with M the Moon's mean anomaly.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MoonAnomaly {
    pub amplitude_rad: f64,
    pub phase_rad: f64,
}

impl Sinusoid {
    /// The model's t.
    pub(super) fn days(epoch: Epoch) -> f64 {
        epoch.utc_mjd() - SINUSOID_ORIGIN_MJD
    }
}

impl BiasModel {
    pub fn lacks_parameters(&self) -> bool {
        matches!(self, Self::Sinusoid(None) | Self::MoonAnomaly(None))
    }

    /// How far ahead of the object SGP4 is. Zero unless the model is an along-track one with parameters.
    pub fn along_track_rad(&self, epoch: Epoch) -> f64 {
        match self {
            Self::Sinusoid(Some(model)) => {
                let days = Sinusoid::days(epoch) + model.phase_days;
                model.amplitude_rad * (TAU * days / model.period_days).sin() + model.offset_rad
            }
            Self::MoonAnomaly(Some(model)) => {
                model.amplitude_rad * (moon_mean_anomaly_rad(epoch) + model.phase_rad).sin()
            }
            _ => 0.0,
        }
    }

    /// An SGP4 state turned back about its orbit's normal by [`Self::along_track_rad`].
    pub fn removed_from(&self, state: &State) -> State {
        let normal: Vector3<f64> = state.gcrf_to_rtn().row(2).transpose();
        let turn = Rotation3::new(normal * -self.along_track_rad(state.epoch));
        State {
            position_km: turn * state.position_km,
            velocity_km_s: turn * state.velocity_km_s,
            ..*state
        }
    }

    /// A line for an OEM's comments.
    pub fn describe(&self, half_span_days: f64) -> String {
        match self {
            Self::Refit => {
                format!("Debiased by refitting SGP4 over a half-span of {half_span_days} days")
            }
            Self::Sinusoid(Some(_)) => "Debiased by an along-track sinusoid".into(),
            Self::MoonAnomaly(Some(_)) => "Debiased along-track by the Moon's mean anomaly".into(),
            _ => "Not debiased".into(),
        }
    }
}
