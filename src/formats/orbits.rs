//! Any file of orbits: each part of it goes to the reader of its format.

use std::io::{Read, Seek};

use super::input::detect::{Format, describe};
use super::limits::MAX_STATES;
use super::oem::{self, Received};
use super::{Collector, FileError, FileResult, Limit, Record, Text, input, malformed, omm, tle};
use crate::astro::Almanac;

/// Gives each record of `file` to `sink`, in order and in bounded memory. Compression, encoding
/// and format are told from the content. `Ok` means that there was at least one record.
pub fn read_element_sets(file: impl Read + Seek, sink: impl FnMut(Record)) -> FileResult {
    read_file(file, None, sink, |_, _| ()).map(drop)
}

/// [`read_element_sets`], but an operator's ephemerides are returned.
pub fn read_orbits(
    file: impl Read + Seek,
    almanac: &Almanac,
    sink: impl FnMut(Record),
) -> FileResult<Vec<Received>> {
    read_file(file, Some(almanac), sink, |_, _| ())
}

/// [`read_orbits`], but `refused` also hears of each ephemeris that cannot be used: whose it seems to be, and why.
pub fn read_delivery(
    file: impl Read + Seek,
    almanac: &Almanac,
    sink: impl FnMut(Record),
    refused: impl FnMut(Received, &FileError),
) -> FileResult<Vec<Received>> {
    read_file(file, Some(almanac), sink, refused)
}

/// Without an almanac, an ephemeris is not wanted.
fn read_file(
    file: impl Read + Seek,
    almanac: Option<&Almanac>,
    mut sink: impl FnMut(Record),
    mut refused: impl FnMut(Received, &FileError),
) -> FileResult<Vec<Received>> {
    let (mut all, mut states) = (Vec::new(), 0);
    input::each_text(file, |member, text| {
        let mut sink = |record| sink(Record { member: member.map(String::from), ..record });
        let heading = text.as_ref().ok().and_then(|text| oem::heading(text.head()));
        let outcome = text.and_then(|text| {
            let found = read(text, almanac, &mut Collector::new(&mut sink))?;
            let segments = found.iter().flat_map(|received| &received.segments);
            states += segments.map(|segment| segment.states.len()).sum::<usize>();
            if states > MAX_STATES && !found.is_empty() {
                return Err(FileError::Limit { line: 1, limit: Limit::States });
            }
            all.extend(found);
            Ok(())
        });
        if let (Some(heading), Err(error)) = (heading, &outcome) {
            refused(heading, error);
        }
        match outcome {
            Err(FileError::Io(_) | FileError::Limit { limit: Limit::FileSize, .. }) => outcome?,
            // A member that cannot be read is one refused record, and the others go on.
            Err(error) if member.is_some() => sink(Record::new(0, malformed(error.to_string()))),
            _ => outcome?,
        }
        Ok(())
    })?;
    Ok(all)
}

fn read(text: Text, almanac: Option<&Almanac>, out: &mut Collector) -> FileResult<Vec<Received>> {
    let (description, mut ephemerides) = (describe(text.head(), "TLE or OMM"), Vec::new());
    let no_records = || FileError::NotElementSets(description.clone());
    text.each_part(|format, text| match format {
        Format::Tle => tle::read::read(text, out),
        Format::EmbeddedTle => tle::embedded::read(text, out),
        Format::OmmJson => omm::json::read(text, out, tle::embedded::sets_in),
        Format::OmmCsv => omm::csv::read(text, out, tle::embedded::sets_in),
        Format::OmmKvn => omm::kvn::read(text, out),
        Format::OmmXml => omm::xml::read(text, out),
        Format::Oem => {
            oem::read(text, almanac.ok_or_else(no_records)?).map(|all| ephemerides = all)
        }
    })?;
    if out.is_empty && ephemerides.is_empty() { Err(no_records()) } else { Ok(ephemerides) }
}
