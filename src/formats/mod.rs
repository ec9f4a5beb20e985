//! Files in and out: element sets, precise orbits and tables are read, ephemerides are written.

mod decoder;
mod elements;
mod error;
pub mod oem;
mod sp3;
mod tables;
mod text;

pub use elements::read_element_sets;
#[cfg(feature = "internals")]
pub use elements::{Record, tle_lines};
pub use error::{FileError, Limit, RecordError, TableError};
pub use sp3::{PreciseOrbits, PrecisePosition, read_sp3};
pub use tables::{read_earth_orientation, read_icgem, read_leap_seconds, read_space_weather};
