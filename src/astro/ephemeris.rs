//! A predicted orbit as a table.

use nalgebra::Matrix6;

use super::State;

#[derive(Clone, Debug)]
pub struct EphemerisPoint {
    pub state: State,
    /// Position and velocity covariance in the state's RTN axes, in km and km/s. Positive definite.
    pub covariance_rtn: Matrix6<f64>,
}

/// Points in order of time. Every number is finite.
pub type Ephemeris = Vec<EphemerisPoint>;
