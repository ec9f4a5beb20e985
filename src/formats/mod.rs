//! Files in and out: element sets, ephemerides, conjunction messages, precise orbits and tables.

mod ccsds;
pub mod cdm;
mod decoder;
mod elements;
mod error;
pub mod oem;
mod sp3;
mod tables;
mod text;

pub use elements::Record;
pub use elements::read_element_sets;
#[cfg(feature = "internals")]
pub use elements::tle_lines;
pub use error::{FileError, Limit, RecordError, TableError};
pub use sp3::{PreciseOrbits, PrecisePosition, read_sp3};
pub use tables::{read_earth_orientation, read_icgem, read_leap_seconds, read_space_weather};

/// [`read_element_sets`], unless the file is an ephemeris. Then that is returned.
pub fn read_orbits(
    input: impl std::io::Read,
    almanac: &crate::astro::Almanac,
    sink: impl FnMut(Record),
) -> Result<Vec<oem::Received>, FileError> {
    let text = text::Text::open(input)?;
    if ccsds::starts(text.head(), "OEM") {
        return oem::read::read(text, almanac);
    }
    elements::read(text, sink).map(|()| Vec::new())
}
