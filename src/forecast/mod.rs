//! Where an object will be. What is written, scored and studied is always a [`Forecast`].
//!
//! `coasting` makes one from the filter's estimate, `control` for a satellite that thrusts, and `sgp4`
//! from the newest set. They meet in a `contest`, the `scoreboard` keeps their record, and a [`Forecaster`] chooses between them.
//! An `operator`'s own data replaces any of them, a doubtful set has rival `readings`, a `table` keeps one for screening, an
//! `element_set` is fitted to one, and a `burn` is tried on one.

mod burn;
mod coasting;
mod contest;
mod control;
mod covariance;
mod element_set;
mod forecaster;
mod operator;
mod readings;
mod scoreboard;
mod sgp4;
mod summary;
mod table;
mod tabulated;
mod trust;
mod uncertainty;
mod weather;

use std::sync::Arc;

use nalgebra::Matrix6;
use serde::{Deserialize, Serialize};

pub use self::burn::{Effect, Forces, Impulse, Response};
#[cfg(feature = "internals")]
pub use self::control::cases::History;
pub use self::control::{LikelyOutcome, describe_outcomes, window_days};
pub use self::element_set::fitted_set;
pub use self::forecaster::Forecaster;
pub use self::operator::{
    AssumedErrors, Assumptions, OperatorData, OperatorEphemeris, fly, forecast_beside,
    readings_to_screen, with_operator_data,
};
pub use self::scoreboard::{Contender, Reference, Score};
pub use self::summary::{Source, TrackSummary};
pub use self::table::Table;
pub use self::tabulated::TabulatedForecast;
pub use self::trust::{Evidence, Grade, Trust};
pub use self::uncertainty::{Outcome, Uncertainty};
pub use self::weather::{Densities, WeatherBasis};
use crate::astro::{Epoch, Equinoctial, Sgp4Error, State};
use crate::dynamics::PropagationError;
use crate::estimate::Parameters;
use crate::tuning::trust as tuning;

/// The step of a low orbit's table. All others are this times a power of two.
pub const TABLE_STEP_S: f64 = 240.0;

/// A trajectory and its covariance, for any time in a span. A longer span never changes its earlier part.
#[derive(Clone)]
pub struct Forecast<'a> {
    pub source: Source,
    /// Of our own forecasts, it is set by whoever knows the [`Evidence`].
    pub trust: Trust,
    /// How far an operator's plan is from the public element sets, if they contradict it.
    pub disagreement: Option<String>,
    /// The epoch of the last element set that it was made from.
    pub epoch: Epoch,
    /// How it was made, as lines for the OEM's comments.
    pub method: Vec<String>,
    /// What could not be made, so that this stands in for it or ends early.
    pub failures: Vec<String>,
    /// Whether its covariance comes from the configuration.
    pub has_assumed_errors: bool,
    /// When the object re-enters, if that cuts the span short.
    pub reentry: Option<Epoch>,
    /// If it rests on space weather.
    pub weather: Option<WeatherBasis>,
    /// If the last set can be read in several ways. They are screened in its place.
    pub rivals: Vec<(Reading, Self)>,
    /// How the orbit goes on after each operator's ephemeris that ends within the span.
    pub continuations: Vec<Self>,
    /// What the sets say against the operator's ephemeris.
    pub contradiction: Option<String>,
    /// What the filter has learned, for propagating an operator's state.
    pub forces: Option<Parameters>,
    /// Of the operator's ephemeris that it follows.
    pub file_name: Option<String>,
    span: [Epoch; 2],
    motion: Arc<dyn Motion + 'a>,
}

/// One of several things that an object may be doing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub weight: f64,
    /// Empty if there is no other.
    pub meaning: String,
}

impl Reading {
    pub const ONLY: Self = Self { weight: 1.0, meaning: String::new() };
}

/// What each kind of forecast provides within its span.
pub trait Motion: Send + Sync {
    fn state(&self, time: Epoch) -> Result<State, ForecastError>;
    /// At one of its own states.
    fn uncertainty(&self, state: &State) -> Uncertainty;

    /// Of the position and velocity, in RTN axes, km and km/s, for a reader who takes it to be Gaussian.
    fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        self.uncertainty(state).widened_rtn()
    }

    /// x, y and z at `count` times from `first` on, [`TABLE_STEP_S`] apart, if they are at hand.
    fn tabulated_km(&self, _first: Epoch, _count: usize) -> Option<[Vec<f32>; 3]> {
        None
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
    #[error("it is outside the Sun and Moon table; set tables.sun-moon to a longer one")]
    OutsideTables,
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
            trust: Trust::default(),
            disagreement: None,
            epoch,
            method: Vec::new(),
            failures: Vec::new(),
            has_assumed_errors: false,
            reentry: None,
            weather: None,
            rivals: Vec::new(),
            continuations: Vec::new(),
            contradiction: None,
            forces: None,
            file_name: None,
            span,
            motion: Arc::new(motion),
        }
    }

    pub fn span(&self) -> [Epoch; 2] {
        self.span
    }

    /// Its part within `span`, if it has one.
    pub fn during(&self, span: [Epoch; 2]) -> Option<Self> {
        let span = [self.span[0].max(span[0]), self.span[1].min(span[1])];
        let reentry = self.reentry.filter(|_| span[1] == self.span[1]);
        (span[0] <= span[1]).then(|| Self { span, reentry, ..self.clone() })
    }

    /// `time` must be within its span.
    pub fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        self.motion.state(time)
    }

    /// x, y and z at `count` times from `first` on, [`TABLE_STEP_S`] apart.
    pub fn grid_km(&self, first: Epoch, count: usize) -> Result<[Vec<f32>; 3], ForecastError> {
        if let Some(axes_km) = self.motion.tabulated_km(first, count) {
            return Ok(axes_km);
        }
        let mut axes_km = [(); 3].map(|()| Vec::with_capacity(count));
        for step in 0..count {
            let position_km = self.state(first + step as f64 * TABLE_STEP_S)?.position_km;
            axes_km.iter_mut().zip(&position_km).for_each(|(axis, &km)| axis.push(km as f32));
        }
        Ok(axes_km)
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

    /// Its source, grade and method, and how it stands at the end of its span, as lines for a reader.
    pub fn comments(&self) -> Vec<String> {
        let mut lines = vec![format!("Source: {}", self.source)];
        if self.source != Source::Operator {
            lines.push(format!(
                "Last TLE epoch: {}",
                self.epoch.to_utc().format("%Y-%m-%dT%H:%M:%S%.6f")
            ));
        }
        lines.push(format!("Trust: {}", self.trust));
        lines.extend(self.method.iter().cloned());
        if let Ok(last) = self.state(self.span[1]) {
            let uncertainty = self.uncertainty(&last);
            if self.weather.is_some() && uncertainty.outcomes.is_empty() {
                let percent = 100.0 * uncertainty.density_shift_rtn().y.powi(2)
                    / self.covariance_rtn(&last)[(1, 1)];
                lines.push(format!(
                    "The density to come makes {percent:.0}% of the last along-track variance"
                ));
            }
        }
        lines.extend(self.failures.iter().map(|failure| format!("Note: {failure}")));
        lines.extend(self.reentry.map(|time| format!("Ends at re-entry, predicted for {time}")));
        lines
    }

    /// At one of its [`Self::states`].
    pub fn uncertainty(&self, state: &State) -> Uncertainty {
        self.motion.uncertainty(state)
    }
}
