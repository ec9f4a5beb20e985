//! The choices of a batch fit: the paper's, or those of the filter.

use nalgebra::Vector6;
use serde::Serialize;

use crate::astro::{ElementSet, Epoch, Equinoctial, State};
use crate::dynamics::{Environment, ForceModel, Propagator};
use crate::estimate::Settings;
use crate::estimate::filter::Noise;
use crate::estimate::regime::Regime;

/// The paper's table, after Geul and others (2017): RTN position in km, then velocity in km/s.
const PAPER_SIGMAS: [f64; 6] = [0.12, 2.0, 0.08, 2.4e-3, 1.3e-4, 6.8e-5];
const PAPER_GRAVITY_DEGREE: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Recipe {
    pub weights: Weights,
    pub forces: Forces,
    /// `None` takes that of the forces.
    pub gravity_degree: Option<usize>,
    /// Whether radiation pressure acts, with Cr A / m estimated.
    pub radiation: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Weights {
    /// The paper's RTN table, turned to inertial axes and cut to its diagonal
    Paper,
    /// The filter's starting noise for debiased sets, in orbital elements
    Filter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Forces {
    /// A 10×10 field, the Sun and the Moon
    Paper,
    /// A field chosen by orbit, the Sun, the Moon, solid tides, and drag where there is air
    Filter,
}

impl Recipe {
    pub const PAPER: Self = Self {
        weights: Weights::Paper,
        forces: Forces::Paper,
        gravity_degree: None,
        radiation: false,
    };
    pub const FILTER: Self = Self {
        weights: Weights::Filter,
        forces: Forces::Filter,
        gravity_degree: None,
        radiation: true,
    };

    /// For an orbit like that of `set`, with the space weather observed up to `end`.
    pub(super) fn propagator<'a>(
        &self,
        set: &ElementSet,
        end: Epoch,
        environment: &'a Environment,
    ) -> Propagator<'a> {
        let settings = Settings { gravity_degree: self.gravity_degree, ..Settings::default() };
        match self.forces {
            Forces::Filter => Regime::of(set).propagator(environment, &settings, end),
            Forces::Paper => Propagator::new(
                environment,
                ForceModel {
                    gravity_degree: settings.gravity_degree.unwrap_or(PAPER_GRAVITY_DEGREE),
                    solid_tides: false,
                    weather_known_until: None,
                },
            ),
        }
    }
}

/// An observed state, and the standard deviations of its six components.
pub(super) struct Weighted {
    pub state: State,
    weights: Weights,
    sigmas: Vector6<f64>,
}

impl Weighted {
    /// For an object with an orbit like that of `set`.
    pub fn new(state: State, weights: Weights, set: &ElementSet) -> Self {
        let variances = match weights {
            Weights::Paper => {
                let squares = state.gcrf_to_rtn6().map(|entry| entry * entry);
                squares.tr_mul(&Vector6::from(PAPER_SIGMAS).map(|sigma| sigma * sigma))
            }
            Weights::Filter => Noise::default().levels(&Regime::of(set)).variances().remove_row(6),
        };
        Self { state, weights, sigmas: variances.map(f64::sqrt) }
    }

    /// Observed less modelled, in standard deviations.
    pub fn residual(&self, modelled: &State) -> Vector6<f64> {
        let difference = match self.weights {
            Weights::Paper => self.state.vector() - modelled.vector(),
            Weights::Filter => {
                let observed = Equinoctial::from_state(&self.state);
                observed.to_local_km(&observed.minus(&Equinoctial::from_state(modelled)))
            }
        };
        difference.component_div(&self.sigmas)
    }
}
