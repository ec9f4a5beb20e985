//! The choices of a batch fit: the paper's, or those of the filter.

use serde::Serialize;

use crate::astro::{ElementSet, Epoch, State};
use crate::dynamics::{Environment, Propagator};
use crate::estimate::model::along_track::{WeightedState, paper_propagator};
use crate::estimate::model::{DECAY, NoiseFactors, Regime};
use crate::estimate::{Context, Settings};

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
        let settings = &Settings { gravity_degree: self.gravity_degree, ..Settings::default() };
        match self.forces {
            Forces::Filter => Regime::of(set).propagator(Context { environment, settings }, end),
            Forces::Paper => paper_propagator(environment, self.gravity_degree),
        }
    }

    /// For an object with an orbit like that of `set`.
    pub(super) fn weighted(&self, observed: &[State], set: &ElementSet) -> Vec<WeightedState> {
        let variances = NoiseFactors::default().levels(&Regime::of(set)).variances();
        let weighted = |&state: &State| match self.weights {
            Weights::Paper => WeightedState::as_in_paper(state),
            Weights::Filter => {
                WeightedState::in_elements(state, variances.remove_row(DECAY).map(f64::sqrt))
            }
        };
        observed.iter().map(weighted).collect()
    }
}
