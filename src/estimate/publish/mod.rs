//! Predicted states with covariance, from the filter or from plain SGP4.

pub mod from_filter;
pub mod from_sgp4;

use nalgebra::{Matrix6, Vector6};

use super::Source;
use crate::astro::{Ephemeris, EphemerisPoint, Epoch, Equinoctial, State};

#[derive(Clone, Debug)]
pub struct Prediction {
    pub ephemeris: Ephemeris,
    pub source: Source,
    /// How it was made, as lines for the OEM's comments.
    pub method: Vec<String>,
    /// When the object re-enters, if that cuts the ephemeris short.
    pub reentry: Option<Epoch>,
}

impl Prediction {
    pub(super) fn noting(mut self, trouble: Option<String>) -> Self {
        self.method.extend(trouble.map(|trouble| format!("Note: {trouble}")));
        self
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PredictionError {
    #[error("predicted to have re-entered at {0}")]
    Reentered(Epoch),
    #[error("{0}")]
    Unusable(String),
}

/// A state with the RTN form of a covariance of its elements, unless a number in it is not finite.
fn point(
    state: State,
    element_covariance: impl FnOnce(&Equinoctial) -> Matrix6<f64>,
) -> Result<EphemerisPoint, PredictionError> {
    let elements = Equinoctial::from_state(&state);
    let to_rtn = state.gcrf_to_rtn6() * elements.state_partials();
    let linear = to_rtn * element_covariance(&elements) * to_rtn.transpose();
    // An error s along or across the orbit also bends s² / 2r inward, with a mean square of 3 σ⁴ / 4r².
    // A tilt that swings by s moves the object up to s² / 4r along it.
    let radius_km = state.position_km.norm();
    let motion2 = (state.velocity_km_s.norm() / radius_km).powi(2);
    let inward_km2 = 0.75 * ((linear[(1, 1)] + linear[(2, 2)]) / radius_km).powi(2);
    let along_km2 = 0.2 * ((linear[(2, 2)] + linear[(5, 5)] / motion2) / radius_km).powi(2);
    let bend =
        Vector6::new(inward_km2, along_km2, 0.0, along_km2 * motion2, inward_km2 * motion2, 0.0);
    // The last term keeps it positive definite through rounding, however thin the ellipsoid.
    let covariance_rtn = (linear + linear.transpose()) / 2.0
        + Matrix6::from_diagonal(&(bend + linear.diagonal() * 1e-10));
    if (state.vector().sum() + covariance_rtn.sum()).is_finite() {
        Ok(EphemerisPoint { state, covariance_rtn })
    } else {
        Err(PredictionError::Unusable(format!(
            "the orbit is no longer an ellipse at {}",
            state.epoch
        )))
    }
}

/// The covariance of the elements for independent errors along their local axes.
fn from_local_km(elements: &Equinoctial, sigmas_km: &Vector6<f64>) -> Matrix6<f64> {
    let root = elements.local_axes() * Matrix6::from_diagonal(sigmas_km);
    root * root.transpose()
}
