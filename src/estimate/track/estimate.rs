//! What a track hands to a forecast.

use serde::{Deserialize, Serialize};

use crate::astro::Epoch;
use crate::estimate::model::{
    BiasModel, NoiseLevels, Orbit, Parameters, Regime, StateEstimate, THRUST,
};
use crate::tuning::OrbitChange;

/// All that is known of an orbit at one element set.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub epoch: Epoch,
    /// The best hypothesis, with a covariance that reaches its rivals.
    pub state: StateEstimate,
    pub noise: NoiseLevels,
    pub bias: BiasModel,
    /// Zero unless the bias is refitted.
    pub half_span_days: f64,
    /// Since the object's first set.
    pub watched_days: f64,
    pub habit: Option<BurnHabit>,
}

/// How an object manoeuvres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BurnHabit {
    pub burns_a_day: f64,
    pub typical_km: OrbitChange,
    /// Whether it rests on more than one burn.
    pub is_repeated: bool,
}

impl Estimate {
    pub fn orbit(&self) -> Orbit {
        Orbit::of(&self.state.mean)
    }

    pub fn regime(&self) -> &Regime {
        &self.noise.regime
    }

    /// Zero when it is off.
    pub fn thrust_m_s2(&self) -> f64 {
        self.state.mean[THRUST]
    }

    pub fn parameters(&self) -> Parameters {
        self.orbit().parameters(self.regime().has_drag)
    }
}
