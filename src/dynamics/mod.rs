//! Numerical orbit propagation: force models and an integrator that steps many orbits at once.

mod atmosphere;
mod forces;
mod gravity;
mod integrator;
mod lanes;
mod multistep;
mod propagator;
mod shadow;
#[cfg(test)]
pub mod tests;
mod trajectory;
mod weather;

pub use atmosphere::has_reentered;
pub use forces::{
    ALONG_TRACK_MEMORY_S, DENSITY_MEMORY_S, ForceModel, SUNLIGHT_KM_S2, Spacecraft, UNSHARED_DEGREE,
};
pub use gravity::GravityField;
pub use integrator::{Ensemble, PropagationError};
pub(crate) use lanes::with_lanes;
pub use propagator::{Propagator, Snapshot};
pub use trajectory::Trajectory;
pub use weather::{KnownWeather, SpaceWeather, SpaceWeatherDay};

use crate::astro::Almanac;

/// The tables that all objects share.
pub struct Environment {
    pub almanac: Almanac,
    pub gravity: GravityField,
    pub weather: SpaceWeather,
}

#[cfg(feature = "internals")]
impl Environment {
    pub fn embedded() -> Self {
        Self {
            almanac: Almanac::embedded(),
            gravity: GravityField::embedded(),
            weather: SpaceWeather::embedded(),
        }
    }
}
