//! Numerical orbit propagation: force models and an integrator that steps many orbits at once.

mod field;
mod weather;

pub use field::GravityField;
pub use weather::{SpaceWeather, SpaceWeatherDay};

use crate::astro::Almanac;

/// The tables that all objects share.
pub struct Environment {
    pub almanac: Almanac,
    pub gravity: GravityField,
    pub weather: SpaceWeather,
}

impl Environment {
    pub fn embedded() -> Self {
        Self {
            almanac: Almanac::embedded(),
            gravity: GravityField::embedded(),
            weather: SpaceWeather::embedded(),
        }
    }
}
