//! Files in and out: element sets, ephemerides, conjunction messages, precise orbits and tables.

mod ccsds;
pub mod cdm;
mod decoder;
mod elements;
mod error;
mod input;
pub mod oem;
mod sp3;
mod tables;
mod text;
mod zip;

pub use decoder::decoded;
#[cfg(feature = "internals")]
pub use elements::tle_lines;
pub use elements::{FittedSet, Record, SetsFormat, write_fitted_sets};
pub use error::{FileError, Limit, RecordError, TableError};
pub use input::{read_element_sets, read_orbits};
pub use sp3::{PreciseOrbits, PrecisePosition, read_sp3};
pub use tables::{read_earth_orientation, read_icgem, read_leap_seconds, read_space_weather};
