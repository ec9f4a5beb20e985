//! What is estimated, and how an element set bears on it.
//!
//! The state is six equinoctial elements, four force parameters, and the slowly changing error of
//! each of the seven things that an element set measures.

use nalgebra::{SMatrix, SVector, Vector3, Vector6};

use super::Parameters;
use crate::astro::{Epoch, Equinoctial, State};
use crate::dynamics::{Ensemble, Spacecraft};

/// Indices of the state. Their units are those of [`Spacecraft`].
pub const RADIATION: usize = 6;
pub const DRAG: usize = 7;
pub const ANOMALY: usize = 8;
pub const PUSH: usize = 9;
/// The elements and force parameters: the part of the state that is propagated.
pub const DYNAMIC: usize = 10;
/// Six [`Equinoctial::local_axes`] in km, then the decay that B* implies, in km a day.
pub const MEASURED: usize = 7;
pub const STATES: usize = DYNAMIC + MEASURED;

pub type Measured = SVector<f64, MEASURED>;
pub type StateVector = SVector<f64, STATES>;

/// The dynamic part of the state.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Orbit(pub SVector<f64, DYNAMIC>);

impl Orbit {
    /// Steps for finite differences: far above rounding, and far below where the orbit is non-linear.
    pub const STEPS: [f64; DYNAMIC] = [1e-7, 1e-4, 1e-7, 1e-7, 1e-7, 1e-7, 1e-4, 1e-6, 1e-6, 1e-11];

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

    /// This orbit, followed by `others`.
    pub fn ensemble(&self, epoch: Epoch, others: impl IntoIterator<Item = Self>) -> Ensemble {
        let member = |orbit: Self| {
            let craft = Spacecraft {
                radiation_m2_kg: orbit.0[RADIATION],
                drag_m2_kg: orbit.0[DRAG],
                drag_anomaly_m2_kg: orbit.0[ANOMALY],
                along_track_m_s2: orbit.0[PUSH],
            };
            (orbit.elements().to_state(epoch), craft)
        };
        let (state, craft) = member(*self);
        Ensemble::new(state, craft).with(others.into_iter().map(member))
    }

    pub fn parameters(&self, has_drag: bool) -> Parameters {
        Parameters {
            radiation_m2_kg: self.0[RADIATION],
            drag_m2_kg: if has_drag { self.0[DRAG] + self.0[ANOMALY] } else { 0.0 },
            along_track_m_s2: self.0[PUSH],
        }
    }
}

/// An element set, debiased for one half-span, as a linear function of the state near `about`.
#[derive(Clone, Debug)]
pub struct Observation {
    pub half_span_days: f64,
    pub about: Orbit,
    /// The innovation if the state were `about`, with no element-set error.
    pub offset: Measured,
    pub design: SMatrix<f64, MEASURED, STATES>,
    /// The element set's state at its epoch, less the bias.
    pub debiased: State,
    pub bias_rtn_km: Vector3<f64>,
}

impl Observation {
    /// A plain measurement of the elements of `about`.
    pub fn of_elements(about: Orbit, published: &State) -> Self {
        let mut design = SMatrix::<f64, MEASURED, STATES>::zeros();
        for k in 0..6 {
            design
                .fixed_view_mut::<6, 1>(0, k)
                .copy_from(&about.elements().to_local_km(&Vector6::ith(k, 1.0)));
            design[(k, DYNAMIC + k)] = 1.0;
        }
        let debiased = about.elements().to_state(published.epoch);
        Self {
            half_span_days: 0.0,
            about,
            offset: Measured::zeros(),
            design,
            debiased,
            bias_rtn_km: debiased.offset_rtn_km(published),
        }
    }

    /// The elements that it measures, if the force parameters are those of `orbit`.
    pub fn elements_given(&self, orbit: &Orbit) -> Equinoctial {
        let elements = self.about.elements();
        let innovation = self.innovation(&padded(&orbit.with_elements(elements).0));
        Equinoctial(elements.0 + elements.local_axes() * innovation.fixed_rows::<6>(0))
    }

    /// Observed less predicted.
    pub fn innovation(&self, state: &StateVector) -> Measured {
        let mut difference = *state;
        difference.fixed_rows_mut::<DYNAMIC>(0).copy_from(&Orbit::of(state).minus(&self.about));
        self.offset - self.design * difference
    }
}

/// `dynamic` followed by zeros.
pub fn padded(dynamic: &SVector<f64, DYNAMIC>) -> StateVector {
    dynamic.fixed_resize::<STATES, 1>(0.0)
}

/// The change of orbit that looks the same as the element-set errors in `state`.
pub fn errors_as_orbit(state: &StateVector, elements: &Equinoctial) -> StateVector {
    (elements.local_axes() * state.fixed_rows::<6>(DYNAMIC)).fixed_resize::<STATES, 1>(0.0)
}
