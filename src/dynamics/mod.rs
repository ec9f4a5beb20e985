//! Numerical orbit propagation: force models and an integrator that steps many orbits at once.

mod atmosphere;
mod field;
mod forces;
mod integrator;
mod lanes;
mod multistep;
mod propagator;
mod shadow;
#[cfg(test)]
mod tests;
mod trajectory;
mod weather;

pub use atmosphere::has_reentered;
pub use field::GravityField;
pub use forces::{DENSITY_MEMORY_S, ForceModel, PUSH_MEMORY_S, Spacecraft};
pub use propagator::{Ensemble, PropagationError, Propagator};
pub use trajectory::Trajectory;
pub use weather::{SpaceWeather, SpaceWeatherDay};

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
