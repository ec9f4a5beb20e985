//! Axes that others state things in: those that follow an orbit, and the equators of a date.

use nalgebra::{Matrix3, Matrix6, Vector3};
use serde::{Deserialize, Serialize};
use sofars::pnp;

use super::state::block_diagonal;
use super::{EARTH_GM_KM3_S2, Epoch, State};

/// As the SANA registry defines them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum LocalAxes {
    /// Radial, transverse and normal.
    Rtn,
    /// Along the velocity, inward and normal.
    Tnw,
    /// Outward, along the velocity and normal.
    Ntw,
    /// Along the velocity, normal and outward.
    Vnc,
    /// Transverse, against the normal and down.
    Lvlh,
}

impl LocalAxes {
    /// The rotation whose columns are these axes in RTN.
    pub fn to_rtn(self, state: &State) -> Matrix3<f64> {
        let (along, normal) = (state.gcrf_to_rtn() * state.velocity_km_s.normalize(), Vector3::z());
        let outward = along.cross(&normal);
        Matrix3::from_columns(&match self {
            Self::Rtn => [Vector3::x(), Vector3::y(), normal],
            Self::Tnw => [along, -outward, normal],
            Self::Ntw => [outward, along, normal],
            Self::Vnc => [along, normal, outward],
            Self::Lvlh => [Vector3::y(), -normal, -Vector3::x()],
        })
    }

    /// For errors of position and velocity. Velocities in axes that rotate lack ω × r.
    pub fn to_rtn6(self, state: &State, is_rotating: bool) -> Matrix6<f64> {
        let (r, v) = (state.position_km, state.velocity_km_s);
        let rate_rad_s = r.cross(&v).norm()
            * match self {
                _ if !is_rotating => 0.0,
                Self::Rtn | Self::Lvlh => r.norm_squared().recip(),
                _ => EARTH_GM_KM3_S2 / (r.norm().powi(3) * v.norm_squared()),
            };
        let rotation = self.to_rtn(state);
        let mut matrix = block_diagonal(&rotation);
        let turning = (Vector3::z() * rate_rad_s).cross_matrix() * rotation;
        matrix.fixed_view_mut::<3, 3>(3, 0).copy_from(&turning);
        matrix
    }
}

/// With its equinox.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Equator {
    Mean,
    True,
}

impl Equator {
    /// Takes a position and velocity in EME2000 to this equator of a date. The tools that write such frames use the
    /// IAU's models of 1976 and 1980, which are a few metres from the later ones in low orbit.
    pub fn of_date(self, date: Epoch) -> Matrix6<f64> {
        let model = if self == Self::Mean { pnp::pmat76 } else { pnp::pnm80 };
        block_diagonal(&Matrix3::from(model(2_400_000.5, date.tt_mjd())).transpose())
    }
}
