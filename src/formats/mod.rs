//! Files in and out: element sets, ephemerides, conjunction messages and tables.
//!
//! `input` turns a file into text of a known format, and `orbits` hands that to its one reader.

mod ccsds;
pub mod cdm;
mod ephemeris;
mod error;
mod fitted;
mod input;
mod limits;
mod omm;
mod orbits;
mod own;
mod record;
mod syntax;
mod tables;
#[cfg(test)]
mod tests;
mod tle;

pub use ephemeris::labels::Labels;
pub use ephemeris::received::Received;
pub use ephemeris::sp3::{PreciseOrbits, PrecisePosition, read_sp3};
pub use ephemeris::{oem, opm};
pub use error::{FileError, FileResult, Parsed, RecordError, TableError};
use error::{bad_value, malformed, quoted};
pub use fitted::{SetNames, SetsFormat, write_fitted_sets};
use input::Text;
pub use input::decode::decoded;
pub use limits::Limit;
pub use orbits::{Contents, Refused, read_element_sets};
pub use own::FittedSet;
use record::Collector;
pub use record::Record;
pub use tables::{
    ObjectFacts, ObjectTable, read_earth_orientation, read_icgem, read_leap_seconds,
    read_space_weather,
};
#[cfg(feature = "internals")]
pub use tle::write::tle_lines;
