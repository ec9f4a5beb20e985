//! A run of states that someone else tabulated.

use nalgebra::{Matrix6, Vector3};

use super::{Epoch, State};

/// So many states give a polynomial of degree 7.
const POINTS: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub struct Ephemeris {
    /// The part of it that may be used.
    pub span: [Epoch; 2],
    /// At least two, in order of time.
    pub states: Vec<State>,
    /// Of position and velocity, in order of time. There may be none.
    pub covariances_rtn: Vec<(Epoch, Matrix6<f64>)>,
}

impl Ephemeris {
    pub fn state(&self, epoch: Epoch) -> State {
        State::between(&self.states, epoch)
    }
}

impl State {
    /// Hermite's polynomial through the nearest of `states`, by divided differences.
    pub fn between(states: &[Self], epoch: Epoch) -> Self {
        let count = POINTS.min(states.len());
        let next = states.partition_point(|state| state.epoch <= epoch);
        let near = &states[next.saturating_sub(count / 2).min(states.len() - count)..][..count];
        let ago_s = |k: usize| epoch - near[k / 2].epoch;
        let mut terms: [Vector3<f64>; 2 * POINTS] =
            std::array::from_fn(|k| near[(k / 2).min(count - 1)].position_km);
        for order in 1..2 * count {
            for k in (order..2 * count).rev() {
                terms[k] = match order == 1 && k % 2 == 1 {
                    true => near[k / 2].velocity_km_s,
                    false => (terms[k] - terms[k - 1]) / (ago_s(k - order) - ago_s(k)),
                };
            }
        }
        let (mut position_km, mut velocity_km_s) = (Vector3::zeros(), Vector3::zeros());
        for k in (0..2 * count).rev() {
            velocity_km_s = velocity_km_s * ago_s(k) + position_km;
            position_km = position_km * ago_s(k) + terms[k];
        }
        Self { epoch, position_km, velocity_km_s }
    }
}
