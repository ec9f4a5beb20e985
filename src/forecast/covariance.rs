//! From a covariance of the elements, in which errors stay Gaussian, to one of position and velocity.

use nalgebra::{Matrix6, Vector6};

use crate::astro::{Epoch, Equinoctial, State, product, product_transposed};

/// The part of each variance that is added to keep a thin ellipsoid positive definite through rounding.
const THICKENING: f64 = 1e-10;

/// A covariance of the elements at a few dozen times. Between them it is smooth enough to interpolate.
pub struct ElementCovariances(pub Vec<(Epoch, Matrix6<f64>)>);

impl ElementCovariances {
    /// `other` has the same times.
    pub fn minus(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|((time, a), (_, b))| (*time, a - b)).collect())
    }

    pub fn at(&self, time: Epoch) -> Matrix6<f64> {
        let next = self.0.partition_point(|node| node.0 <= time);
        let (from, before) = &self.0[next.saturating_sub(1)];
        match self.0.get(next).filter(|_| next > 0) {
            Some((to, after)) => before + (after - before) * ((time - *from) / (*to - *from)),
            None => *before,
        }
    }
}

/// In the RTN axes of `state`, to first order.
pub fn straight_in_rtn(state: &State, element_covariance: &Matrix6<f64>) -> Matrix6<f64> {
    let partials = Equinoctial::rtn_partials(state);
    let mut covariance = product_transposed(&product(&partials, element_covariance), &partials);
    covariance.fill_upper_triangle_with_lower_triangle();
    covariance
}

/// The inverse of [`straight_in_rtn`].
pub fn to_elements(state: &State, covariance_rtn: &Matrix6<f64>) -> Matrix6<f64> {
    let inverse =
        Equinoctial::rtn_partials(state).try_inverse().unwrap_or(Matrix6::repeat(f64::NAN));
    inverse * covariance_rtn * inverse.transpose()
}

/// [`straight_in_rtn`], widened for the bend of the orbit.
pub fn in_rtn(state: &State, element_covariance: &Matrix6<f64>) -> Matrix6<f64> {
    bent(state, straight_in_rtn(state, element_covariance))
}

/// [`in_rtn`] of [`local_at`], in half the time.
pub fn local_in_rtn(state: &State, sigmas_km: &Vector6<f64>) -> Matrix6<f64> {
    let root = local_root(&Equinoctial::from_state(state), sigmas_km);
    let root = product(&Equinoctial::rtn_partials(state), &root);
    bent(state, product_transposed(&root, &root))
}

fn bent(state: &State, mut covariance: Matrix6<f64>) -> Matrix6<f64> {
    // An error s along or across the orbit also bends s² / 2r inward, with a mean square of 3 σ⁴ / 4r².
    // A tilt that swings by s moves the object up to s² / 4r along it.
    let (variances, radius2) = (covariance.diagonal(), state.position_km.norm_squared());
    let motion2 = state.velocity_km_s.norm_squared() / radius2;
    let inward_km2 = 0.75 * (variances[1] + variances[2]).powi(2) / radius2;
    let along_km2 = 0.2 * (variances[2] + variances[5] / motion2).powi(2) / radius2;
    let bend =
        Vector6::new(inward_km2, along_km2, 0.0, along_km2 * motion2, inward_km2 * motion2, 0.0);
    covariance.set_diagonal(&(variances * (1.0 + THICKENING) + bend));
    covariance
}

/// The covariance of the elements for independent errors along their local axes.
pub fn from_local_km(elements: &Equinoctial, sigmas_km: &Vector6<f64>) -> Matrix6<f64> {
    let root = local_root(elements, sigmas_km);
    product_transposed(&root, &root)
}

fn local_root(elements: &Equinoctial, sigmas_km: &Vector6<f64>) -> Matrix6<f64> {
    let axes = elements.local_axes();
    Matrix6::from_fn(|row, column| axes[(row, column)] * sigmas_km[column])
}

/// [`from_local_km`] at a state.
pub fn local_at(state: &State, sigmas_km: &Vector6<f64>) -> Matrix6<f64> {
    from_local_km(&Equinoctial::from_state(state), sigmas_km)
}
