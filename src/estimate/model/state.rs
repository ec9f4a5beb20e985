//! The state: six equinoctial elements, five force parameters, and the slowly changing error of each
//! of the seven things that an element set measures.

use nalgebra::{SVector, Vector6};
use serde::{Deserialize, Serialize};

use crate::astro::{Epoch, Equinoctial, State};
use crate::dynamics::{ALONG_TRACK_MEMORY_S, DENSITY_MEMORY_S, Ensemble, Spacecraft};
use crate::kalman::Gaussian;
use crate::tuning::{OrbitChange, SetError};

/// Indices of the state. Their units are those of [`Spacecraft`].
pub const RADIATION: usize = 6;
pub const DRAG: usize = 7;
pub const DENSITY_ERROR: usize = 8;
pub const ALONG_TRACK_ACCELERATION: usize = 9;
pub const THRUST: usize = 10;
/// The elements and force parameters: the part of the state that is propagated.
pub const DYNAMIC: usize = 11;
/// Six [`Equinoctial::local_axes`] in km, then the [`DECAY`].
pub const MEASURED: usize = 7;
/// The index, among what is measured, of the decay that B* implies, in km a day.
pub const DECAY: usize = 6;
pub const STATES: usize = DYNAMIC + MEASURED;

pub type Measured = SVector<f64, MEASURED>;
pub type StateVector = SVector<f64, STATES>;
pub type StateEstimate = Gaussian<STATES>;

/// The dynamic part of the state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Orbit(pub SVector<f64, DYNAMIC>);

/// The estimated force parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Parameters {
    /// Cr A / m.
    pub radiation_m2_kg: f64,
    /// Cd A / m, zero above the atmosphere.
    pub drag_m2_kg: f64,
    /// Thrust included.
    pub along_track_m_s2: f64,
}

impl Orbit {
    /// Steps for finite differences: far above rounding, and far below where the orbit is non-linear.
    pub const STEPS: [f64; DYNAMIC] =
        [1e-7, 1e-4, 1e-7, 1e-7, 1e-7, 1e-7, 1e-4, 1e-6, 1e-6, 1e-11, 1e-11];

    pub fn of(state: &StateVector) -> Self {
        Self(state.fixed_rows::<DYNAMIC>(0).into())
    }

    pub fn elements(&self) -> Equinoctial {
        Equinoctial(self.0.fixed_rows::<6>(0).into())
    }

    pub fn with_elements(mut self, elements: Equinoctial) -> Self {
        self.0.fixed_rows_mut::<6>(0).copy_from(&elements.0);
        self
    }

    /// The same force parameters at another state.
    pub fn at(self, state: &State) -> Self {
        self.with_elements(Equinoctial::from_state(state))
    }

    /// This orbit once it has been propagated from `start` to `state`, and its parameters have faded.
    pub fn propagated(self, start: Epoch, state: &State) -> Self {
        let (mut orbit, seconds) = (self.at(state), (state.epoch - start).abs());
        orbit.0[DENSITY_ERROR] *= (-seconds / DENSITY_MEMORY_S).exp();
        orbit.0[ALONG_TRACK_ACCELERATION] *= (-seconds / ALONG_TRACK_MEMORY_S).exp();
        orbit
    }

    pub fn minus(&self, other: &Self) -> SVector<f64, DYNAMIC> {
        Self(self.0 - other.0)
            .with_elements(Equinoctial(self.elements().minus(&other.elements())))
            .0
    }

    /// This orbit with index `k` moved by its finite-difference step.
    pub fn nudged(mut self, k: usize) -> Self {
        self.0[k] += Self::STEPS[k];
        self
    }

    pub fn member(&self, epoch: Epoch) -> (State, Spacecraft) {
        let craft = Spacecraft {
            radiation_m2_kg: self.0[RADIATION],
            drag_m2_kg: self.0[DRAG],
            density_error_m2_kg: self.0[DENSITY_ERROR],
            along_track_m_s2: self.0[ALONG_TRACK_ACCELERATION],
            thrust_m_s2: self.0[THRUST],
        };
        (self.elements().to_state(epoch), craft)
    }

    /// This orbit, followed by `others`.
    pub fn ensemble(&self, epoch: Epoch, others: impl IntoIterator<Item = Self>) -> Ensemble {
        let (state, craft) = self.member(epoch);
        Ensemble::new(state, craft).with(others.into_iter().map(|other| other.member(epoch)))
    }

    /// This orbit, followed by itself [nudged](Self::nudged) in each of `indices`.
    pub fn with_partials(
        &self,
        epoch: Epoch,
        indices: impl IntoIterator<Item = usize>,
    ) -> Ensemble {
        self.ensemble(epoch, indices.into_iter().map(|k| self.nudged(k)))
    }

    pub fn parameters(&self, has_drag: bool) -> Parameters {
        Parameters {
            radiation_m2_kg: self.0[RADIATION],
            drag_m2_kg: if has_drag { self.0[DRAG] + self.0[DENSITY_ERROR] } else { 0.0 },
            along_track_m_s2: self.0[ALONG_TRACK_ACCELERATION] + self.0[THRUST],
        }
    }
}

/// The first parts of a state, followed by zeros.
pub fn padded<const N: usize>(first: &SVector<f64, N>) -> StateVector {
    first.fixed_resize::<STATES, 1>(0.0)
}

impl SetError {
    /// Along the [`Equinoctial::local_axes`].
    pub fn local(&self) -> Vector6<f64> {
        let Self { along_track, semi_major_axis, eccentricity, plane } = *self;
        Vector6::new(along_track, semi_major_axis, eccentricity, eccentricity, plane, plane)
    }
}

impl OrbitChange {
    /// The sizes of a change along the [`Equinoctial::local_axes`].
    pub fn of(local: &Vector6<f64>) -> Self {
        let length = |first: usize| local.fixed_rows::<2>(first).norm();
        Self { semi_major_axis: local[1].abs(), eccentricity: length(2), plane: length(4) }
    }

    pub fn times(self, factor: f64) -> Self {
        Self::from(self.parts().map(|part| part * factor))
    }

    pub fn parts(self) -> [f64; 3] {
        [self.semi_major_axis, self.eccentricity, self.plane]
    }
}

impl From<[f64; 3]> for OrbitChange {
    fn from([semi_major_axis, eccentricity, plane]: [f64; 3]) -> Self {
        Self { semi_major_axis, eccentricity, plane }
    }
}
