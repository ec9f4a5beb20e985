//! Time scales, frames, Earth orientation, the Sun and Moon, and ways to describe an orbit.

mod almanac;
mod axes;
mod body;
mod earth_orientation;
mod element_set;
mod ephemeris;
mod equinoctial;
mod flight_plan;
mod matrix;
mod sgp4;
mod state;
mod sun_moon;
#[cfg(test)]
pub mod tests;
mod time;

pub use self::sgp4::{MeanElements, Sgp4, Sgp4Error};
pub use almanac::{Almanac, Frame, Sky};
pub use axes::{Equator, LocalAxes};
pub use body::{Body, ObjectType, RadiusOrigin, Size};
pub use earth_orientation::{EarthOrientation, EarthOrientationDay};
pub use element_set::ElementSet;
pub use ephemeris::{Coast, Ephemeris};
pub use equinoctial::Equinoctial;
pub use flight_plan::{Burn, FlightPlan};
pub use matrix::{product, product_transposed};
pub use state::State;
pub use sun_moon::{SunMoon, moon_mean_anomaly_rad};
pub use time::{DAY_S, Epoch, install_leap_seconds};

/// The Earth's gravitational parameter in EGM2008.
pub const EARTH_GM_KM3_S2: f64 = 398_600.441_5;
/// The Earth's equatorial radius in EGM2008.
pub const EARTH_RADIUS_KM: f64 = 6_378.136_3;
/// J₂, for estimates. The gravity field has its own.
pub const EARTH_OBLATENESS: f64 = 1.082_616e-3;
pub const EARTH_SPIN_RAD_S: f64 = 7.292_115_146_7e-5;

/// The numbers of an embedded table of little-endian `f32`.
pub fn table_values(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect()
}
