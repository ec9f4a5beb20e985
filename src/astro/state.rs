//! Position and velocity at an instant.

use nalgebra::{Matrix3, Matrix6, Matrix6x3, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use super::Epoch;

/// A Cartesian state, in GCRF unless its source says TEME. [`super::Almanac::gcrf_to`] converts it for output.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub epoch: Epoch,
    pub position_km: Vector3<f64>,
    pub velocity_km_s: Vector3<f64>,
}

impl State {
    pub fn from_vector(epoch: Epoch, vector: &Vector6<f64>) -> Self {
        Self { epoch, position_km: vector.xyz(), velocity_km_s: vector.fixed_rows::<3>(3).into() }
    }

    /// Position, then velocity.
    pub fn vector(&self) -> Vector6<f64> {
        let (r, v) = (self.position_km, self.velocity_km_s);
        Vector6::new(r.x, r.y, r.z, v.x, v.y, v.z)
    }

    /// The rotation whose rows are the radial, transverse and normal directions.
    pub fn gcrf_to_rtn(&self) -> Matrix3<f64> {
        let radial = self.position_km.normalize();
        let normal = self.position_km.cross(&self.velocity_km_s).normalize();
        Matrix3::from_columns(&[radial, normal.cross(&radial), normal]).transpose()
    }

    /// Where `other` is, seen from this state.
    pub fn offset_rtn_km(&self, other: &Self) -> Vector3<f64> {
        self.gcrf_to_rtn() * (other.position_km - self.position_km)
    }

    /// An RTN covariance of position and velocity, from one of the position alone. An error along the
    /// track turns the velocity with it, one in height keeps the period, and a tilt has any phase.
    pub fn with_velocity_errors(&self, position_km2: &Matrix3<f64>) -> Matrix6<f64> {
        let rate_rad_s = self.velocity_km_s.norm() / self.position_km.norm();
        let mut map = Matrix6x3::identity();
        (map[(3, 1)], map[(4, 0)]) = (-rate_rad_s, -rate_rad_s);
        let [radial_km2, _, normal_km2] = position_km2.diagonal().into();
        let own_km2 = Vector6::new(0.0, 0.0, 0.0, radial_km2, 1e-2 * radial_km2, normal_km2);
        map * position_km2 * map.transpose() + Matrix6::from_diagonal(&own_km2) * rate_rad_s.powi(2)
    }

    /// [`Self::gcrf_to_rtn`] for position and velocity alike: a pure rotation, with no ω × r term.
    pub fn gcrf_to_rtn6(&self) -> Matrix6<f64> {
        block_diagonal(&self.gcrf_to_rtn())
    }
}

pub(super) fn block_diagonal(rotation: &Matrix3<f64>) -> Matrix6<f64> {
    let mut matrix = Matrix6::zeros();
    matrix.fixed_view_mut::<3, 3>(0, 0).copy_from(rotation);
    matrix.fixed_view_mut::<3, 3>(3, 3).copy_from(rotation);
    matrix
}
