//! The way in for any file of orbits: element sets or an ephemeris, alone or in a zip archive.

use std::io::Read;

use super::text::{Limited, Text, peek};
use super::{FileError, Limit, Record, RecordError, ccsds, elements, oem, zip};
use crate::astro::Almanac;

/// Gives each record of `input` to `sink`, in order and in bounded memory. Compression, encoding
/// and format are told from the content. `Ok` means that there was at least one record.
pub fn read_element_sets(input: impl Read, mut sink: impl FnMut(Record)) -> Result<(), FileError> {
    each_text(input, &mut sink, &mut |text, sink| elements::read(text, sink))
}

/// [`read_element_sets`], but an operator's ephemerides are returned.
pub fn read_orbits(
    input: impl Read,
    almanac: &Almanac,
    mut sink: impl FnMut(Record),
) -> Result<Vec<oem::Received>, FileError> {
    let (mut all, mut states) = (Vec::new(), 0);
    each_text(input, &mut sink, &mut |text, sink| {
        if !ccsds::starts(text.head(), "OEM") {
            return elements::read(text, sink);
        }
        let received = oem::read::read(text, almanac)?;
        states += received
            .iter()
            .flat_map(|one| &one.segments)
            .map(|segment| segment.states.len())
            .sum::<usize>();
        if states > oem::MAX_STATES {
            return Err(FileError::Limit { line: 1, limit: Limit::States });
        }
        all.extend(received);
        Ok(())
    })?;
    Ok(all)
}

type Sink<'a> = &'a mut dyn FnMut(Record);

/// A member that cannot be read is one refused record, and the others go on.
fn each_text(
    input: impl Read,
    sink: Sink,
    read: &mut dyn FnMut(Text, Sink) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let (magic, input) = peek(input)?;
    if !magic.starts_with(zip::MAGIC) && !magic.starts_with(zip::END_MAGIC) {
        return read(Text::open(input)?, sink);
    }
    let mut any = false;
    zip::members(Limited::file(input), |name, content| {
        any = true;
        let mut named = |record: Record| sink(Record { member: Some(name.into()), ..record });
        match content.and_then(Text::open_member).and_then(|text| read(text, &mut named)) {
            Err(error @ (FileError::Io(_) | FileError::Limit { limit: Limit::FileSize, .. })) => {
                return Err(error);
            }
            Err(error) => named(Record::new(0, Err(RecordError::Syntax(error.to_string())))),
            Ok(()) => {}
        }
        Ok(())
    })?;
    if any { Ok(()) } else { Err(FileError::NotElementSets("it is an empty zip archive".into())) }
}
