//! Where an object will be. What is written, scored and studied is always a [`Forecast`].
//!
//! `coasting` makes one from the filter's estimate, `control` for an object that holds a slot or climbs,
//! and `sgp4` from the newest set. The `scoreboard` keeps their record, and a [`Forecaster`] chooses between them.

mod coasting;
mod control;
mod covariance;
mod forecaster;
mod scoreboard;
mod sgp4;
mod trust;
mod weather;

use nalgebra::Matrix6;
use serde::{Deserialize, Serialize};

pub use self::control::{Alone, Neighbours};
pub use self::forecaster::{Forecaster, Standing};
pub use self::trust::{Evidence, Grade, Trust};
pub use self::weather::{Densities, WeatherBasis};
use crate::astro::{Epoch, Equinoctial, Sgp4Error, State};
use crate::dynamics::PropagationError;
use crate::estimate::tuning::trust as tuning;

/// A trajectory and its covariance, for any time in a span.
pub struct Forecast<'a> {
    pub source: Source,
    /// The epoch of the last element set that it was made from.
    pub epoch: Epoch,
    /// How it was made, as lines for the OEM's comments.
    pub method: Vec<String>,
    /// When the object re-enters, if that cuts the span short.
    pub reentry: Option<Epoch>,
    /// If it rests on space weather.
    pub weather: Option<WeatherBasis>,
    span: [Epoch; 2],
    motion: Box<dyn Motion + 'a>,
}

/// What each kind of forecast provides within its span.
pub trait Motion: Send + Sync {
    fn state(&self, time: Epoch) -> Result<State, ForecastError>;
    /// Of the position and velocity at one of its own states, in RTN axes, km and km/s.
    fn covariance_rtn(&self, state: &State) -> Matrix6<f64>;

    fn density_covariance_rtn(&self, _: &State) -> Matrix6<f64> {
        Matrix6::zeros()
    }

    fn alternative(&self, _: &State) -> Option<Alternative> {
        None
    }
}

/// A second Gaussian about the same state, for what is too unlikely to widen the first and too large
/// to ignore: a holder that leaves its slot. The first has the rest of the probability.
pub struct Alternative {
    pub probability: f64,
    pub covariance_rtn: Matrix6<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    Filter,
    Sgp4,
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum ForecastError {
    #[error("predicted to have re-entered at {0}")]
    Reentered(Epoch),
    #[error("there is no element set to predict from")]
    NoElementSet,
    #[error("withheld until another element set settles which orbit is right")]
    Contradicted,
    #[error("the orbit is no longer an ellipse at {0}")]
    NotAnEllipse(Epoch),
    #[error(transparent)]
    Sgp4(#[from] Sgp4Error),
    #[error(transparent)]
    Propagation(#[from] PropagationError),
}

impl<'a> Forecast<'a> {
    pub fn new(source: Source, epoch: Epoch, span: [Epoch; 2], motion: impl Motion + 'a) -> Self {
        Self {
            source,
            epoch,
            method: Vec::new(),
            reentry: None,
            weather: None,
            span,
            motion: Box::new(motion),
        }
    }

    /// The states at those of `times` that are within its span.
    pub fn states(&self, times: &[Epoch]) -> Result<Vec<State>, ForecastError> {
        let [start, end] = self.span;
        let mut states = Vec::with_capacity(times.len());
        for &time in times.iter().filter(|time| (start..=end).contains(time)) {
            states.push(self.motion.state(time)?);
        }
        Ok(states)
    }

    /// Of the position and velocity at one of its [`Self::states`], in RTN axes, km and km/s.
    pub fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        self.motion.covariance_rtn(state)
    }

    /// The root sum of squares of the position's sigmas.
    pub fn sigma_km(&self, state: &State) -> f64 {
        self.covariance_rtn(state).fixed_view::<3, 3>(0, 0).trace().sqrt()
    }

    /// The last of its `states` at which the error is still near enough to a Gaussian, unless it is so at
    /// all of them. It is the first if there is none.
    pub fn usable_until(&self, states: &[State]) -> Option<Epoch> {
        const LOOKS: usize = 100;
        let size_km = Equinoctial::from_state(states.first()?).semi_major_axis_km();
        let limit_km = tuning::USABLE_SIGMA_KM.max(tuning::USABLE_SIGMA_RADII * size_km);
        let (is_unusable, step) =
            (|&k: &usize| self.sigma_km(&states[k]) > limit_km, states.len().div_ceil(LOOKS));
        let rough = (0..states.len()).step_by(step).chain([states.len() - 1]).find(is_unusable)?;
        let first = (rough.saturating_sub(step)..=rough).find(is_unusable)?;
        Some(states[first.saturating_sub(1)].epoch)
    }

    /// The part of [`Self::covariance_rtn`] that comes from the density to come. Most of that error is
    /// common to all objects under drag.
    pub fn density_covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        self.motion.density_covariance_rtn(state)
    }

    /// At one of its [`Self::states`].
    pub fn alternative(&self, state: &State) -> Option<Alternative> {
        self.motion.alternative(state)
    }
}
