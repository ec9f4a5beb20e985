//! One state, and the burns that are planned after it.

use nalgebra::{Matrix6, Vector3};
use serde::{Deserialize, Serialize};

use super::{Epoch, LocalAxes, State};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FlightPlan {
    pub state: State,
    pub covariance_rtn: Option<Matrix6<f64>>,
    /// In order of time, from the state's epoch on.
    pub burns: Vec<Burn>,
    /// Cd A / m and Cr A / m, where they are given.
    pub drag_m2_kg: Option<f64>,
    pub radiation_m2_kg: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Burn {
    pub ignition: Epoch,
    /// Zero for an impulse.
    pub duration_s: f64,
    pub delta_v_km_s: Vector3<f64>,
    /// `None` is GCRF.
    pub axes: Option<LocalAxes>,
}

impl FlightPlan {
    /// Of its last burn, or else its state's epoch.
    pub fn end(&self) -> Epoch {
        self.burns.iter().map(Burn::end).fold(self.state.epoch, Epoch::max)
    }
}

impl Burn {
    pub fn end(&self) -> Epoch {
        self.ignition + self.duration_s
    }

    /// In GCRF, for a satellite in this state.
    pub fn delta_v_at(&self, state: &State) -> Vector3<f64> {
        let local =
            |axes: LocalAxes| state.gcrf_to_rtn().tr_mul(&(axes.to_rtn(state) * self.delta_v_km_s));
        self.axes.map_or(self.delta_v_km_s, local)
    }
}
