//! H and R: what one debiased element set measures, and its white error.

use nalgebra::{SMatrix, Vector3, Vector6};

use super::state::*;
use super::{NoiseLevels, Regime, Transition};
use crate::astro::{Equinoctial, State};
use crate::kalman::Likelihood;
use crate::tuning::{debiasing, noise};

/// The RMS error of an angle rounded to 0.0001°.
const ROUNDING_RAD: f64 = 5.04e-7;
/// A B* that was not fitted gets an error so large that it says nothing.
const UNMEASURED_DECAY_KM_DAY: f64 = 1e3;

/// An element set, debiased for one half-span, as a linear function of the state near `about`.
#[derive(Clone, Debug)]
pub struct Measurement {
    pub half_span_days: f64,
    pub about: Orbit,
    /// The innovation if the state were `about`, with no element-set error.
    pub offset: Measured,
    /// H
    pub matrix: SMatrix<f64, MEASURED, STATES>,
    /// The element set's state at its epoch, less the bias.
    pub debiased: State,
    pub bias_rtn_km: Vector3<f64>,
}

impl Measurement {
    /// A plain measurement of the elements of `about`.
    pub fn of_elements(about: Orbit, published: &State) -> Self {
        let mut matrix = SMatrix::<f64, MEASURED, STATES>::zeros();
        matrix.fixed_view_mut::<6, 6>(0, 0).copy_from(&about.elements().to_local_axes());
        matrix.fixed_view_mut::<6, 6>(0, DYNAMIC).fill_with_identity();
        let debiased = about.elements().to_state(published.epoch);
        Self {
            half_span_days: 0.0,
            about,
            offset: Measured::zeros(),
            matrix,
            debiased,
            bias_rtn_km: debiased.offset_rtn_km(published),
        }
    }

    /// ν = z - H x
    pub fn innovation(&self, state: &StateVector) -> Measured {
        let mut difference = *state;
        difference.fixed_rows_mut::<DYNAMIC>(0).copy_from(&Orbit::of(state).minus(&self.about));
        self.offset - self.matrix * difference
    }

    /// The measurement update, with `variances` on the diagonal of R. Neither coefficient goes negative.
    pub fn correct(&self, estimate: &mut StateEstimate, variances: &Measured) -> Likelihood {
        let likelihood = estimate.update(self.innovation(&estimate.mean), &self.matrix, variances);
        estimate.bound_below(RADIATION, noise::LEAST_RADIATION_M2_KG);
        estimate.bound_below(DRAG, 0.0);
        estimate.mean[RADIATION] = estimate.mean[RADIATION].max(noise::LEAST_RADIATION_M2_KG);
        likelihood
    }

    /// The elements that it measures, if the force parameters are those of `orbit`.
    pub fn elements_given(&self, orbit: &Orbit) -> Equinoctial {
        let elements = self.about.elements();
        let innovation = self.innovation(&padded(&orbit.with_elements(elements).0));
        Equinoctial(elements.0 + elements.local_axes() * innovation.fixed_rows::<6>(0))
    }

    /// The orbit that it points to, with the drag that its B* implies where B* can tell.
    pub fn implied_orbit(&self) -> Orbit {
        let doubt = debiasing::BSTAR_DECAY_SIGMA_KM_DAY / debiasing::BSTAR_DRAG_SIGMA_M2_KG;
        let per_drag = self.matrix.column(DRAG);
        let more_drag =
            self.offset[DECAY] * per_drag[DECAY] / (per_drag[DECAY].powi(2) + doubt * doubt);
        let mut orbit = self.about;
        orbit.0[DRAG] += more_drag;
        let mut elements = orbit.0.fixed_rows_mut::<6>(0);
        elements -= self.about.elements().local_axes() * per_drag.fixed_rows::<6>(0) * more_drag;
        orbit
    }

    /// Makes a measurement at the end of `transition` a function of the state at its start: H ← H F.
    pub fn pull_back(&mut self, transition: &Transition) {
        self.offset = self.innovation(&padded(&transition.to.0));
        self.about = transition.from;
        let dynamic = self.matrix.fixed_columns::<DYNAMIC>(0) * transition.matrix;
        self.matrix.fixed_columns_mut::<DYNAMIC>(0).copy_from(&dynamic);
    }
}

impl NoiseLevels {
    /// The diagonal of R: the rounding of a TLE's digits, and a part of the shared error.
    pub fn white_variances(&self) -> Measured {
        let Regime { semi_major_axis_km, eccentricity, inclination_rad, fits_bstar, .. } =
            self.regime;
        let (sin, cos) = inclination_rad.sin_cos();
        // In units of an angle's rounding. The mean motion and the eccentricity have more digits.
        let rounding =
            Vector6::new((2.0 + cos * cos).sqrt(), 0.002, 0.06, 1.5 * eccentricity, 1.0, sin);
        let rounding_km = (rounding * ROUNDING_RAD * semi_major_axis_km).push(if fits_bstar {
            0.0
        } else {
            UNMEASURED_DECAY_KM_DAY
        });
        rounding_km.zip_map(&self.set_error, |rounding, error| {
            rounding.powi(2) + (self.white_part * error).powi(2)
        })
    }

    /// Of an element set's whole error.
    pub fn variances(&self) -> Measured {
        self.white_variances() + self.set_error.component_mul(&self.set_error)
    }
}

/// The change of orbit that looks the same as the element-set errors in `state`.
pub fn set_errors_as_orbit(state: &StateVector, elements: &Equinoctial) -> StateVector {
    padded(&(elements.local_axes() * state.fixed_rows::<6>(DYNAMIC)))
}
