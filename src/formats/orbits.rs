//! Any file of orbits: each part of it goes to the reader of its format.

use std::io::{Read, Seek};

use super::ephemeris::{itc, ocm, opm, stk};
use super::input::detect::{self, Format, describe};
use super::limits::{MAX_MESSAGES, MAX_STATES};
use super::{
    Collector, FileError, FileResult, Labels, Limit, Received, Record, Text, cdm, input, malformed,
    oem, omm, tle,
};
use crate::astro::Almanac;

/// What a file holds beside element sets.
#[derive(Debug, Default)]
pub struct Contents {
    pub ephemerides: Vec<Received>,
    /// Conjunction messages, each with the line where it starts.
    pub messages: Vec<(u64, cdm::Message)>,
    /// Those of either kind that cannot be used, with the cause.
    pub refused: Vec<(Refused, String)>,
}

#[derive(Debug)]
pub enum Refused {
    /// Whose it seems to be.
    Ephemeris(Labels),
    Message([Option<u32>; 2]),
}

/// Gives each record of `file` to `sink`, in order and in bounded memory. Compression, encoding
/// and format are told from the content. `Ok` means that there was at least one record.
pub fn read_element_sets(file: impl Read + Seek, sink: impl FnMut(Record)) -> FileResult {
    Contents::default().read_file(file, "", None, sink)
}

impl Contents {
    /// [`read_element_sets`], but it keeps ephemerides and messages, even if the file then fails. Some formats
    /// leave their object to the file's `name`.
    pub fn read(
        &mut self,
        file: impl Read + Seek,
        name: &str,
        almanac: &Almanac,
        sink: impl FnMut(Record),
    ) -> FileResult {
        self.read_file(file, name, Some(almanac), sink)
    }

    /// Without an almanac, only element sets are wanted.
    fn read_file(
        &mut self,
        file: impl Read + Seek,
        name: &str,
        almanac: Option<&Almanac>,
        mut sink: impl FnMut(Record),
    ) -> FileResult {
        let mut states = 0;
        input::each_text(file, |member, text| {
            let mut sink = |record| sink(Record { member: member.map(String::from), ..record });
            let named = Labels::in_file_name(member.unwrap_or(name));
            let seeming = text.as_ref().ok().and_then(|text| Refused::seeming(text.head(), &named));
            let outcome = text.and_then(|text| {
                let found = self.read_text(text, named, almanac, &mut Collector::new(&mut sink))?;
                let segments = found.iter().flat_map(|received| &received.segments);
                states +=
                    found.len() + segments.map(|segment| segment.states.len() - 1).sum::<usize>();
                if states > MAX_STATES && !found.is_empty() {
                    return Err(FileError::Limit { line: 1, limit: Limit::States });
                }
                self.ephemerides.extend(found);
                Ok(())
            });
            self.refused.extend(seeming.zip(outcome.as_ref().err().map(FileError::to_string)));
            match outcome {
                Err(
                    FileError::Io(_)
                    | FileError::Limit { limit: Limit::FileSize | Limit::Messages, .. },
                ) => outcome?,
                // A member that cannot be read is one refused record, and the others go on.
                Err(error) if member.is_some() => {
                    sink(Record::new(0, malformed(error.to_string())))
                }
                _ => outcome?,
            }
            Ok(())
        })
    }

    fn read_text(
        &mut self,
        text: Text,
        named: Labels,
        almanac: Option<&Almanac>,
        out: &mut Collector,
    ) -> FileResult<Vec<Received>> {
        let (description, unread) =
            (describe(text.head(), "TLE or OMM"), detect::unread_format(text.head()));
        let no_records =
            || unread.map_or(FileError::NotElementSets(description.clone()), FileError::NotRead);
        let (mut ephemerides, messages_before) = (Vec::new(), self.messages.len());
        let mut keep = |found: FileResult<Vec<Received>>| found.map(|found| ephemerides = found);
        let almanac = || almanac.ok_or_else(no_records);
        text.each_part(|format, text| match format {
            Format::Tle => tle::read::read(text, out),
            Format::EmbeddedTle => tle::embedded::read(text, out),
            Format::OmmJson => omm::json::read(text, out, tle::embedded::sets_in),
            Format::OmmCsv => omm::csv::read(text, out, tle::embedded::sets_in),
            Format::OmmKvn => omm::kvn::read(text, out),
            Format::OmmXml => omm::xml::read(text, out),
            Format::Oem => keep(oem::read(text, almanac()?)),
            Format::Ocm => keep(ocm::read(text, almanac()?)),
            Format::Opm => keep(opm::read(text, almanac()?)),
            Format::Itc => keep(itc::read(text, named.clone(), almanac()?)),
            Format::Stk => keep(stk::read(text, named.clone(), almanac()?)),
            Format::Cdm => {
                cdm::read_text(text, almanac()?, &mut |entry| self.add_message(entry, out))
            }
        })?;
        let is_empty =
            out.is_empty && ephemerides.is_empty() && self.messages.len() == messages_before;
        if is_empty { Err(no_records()) } else { Ok(ephemerides) }
    }

    fn add_message(
        &mut self,
        cdm::Entry { line, norad_ids, message }: cdm::Entry,
        out: &mut Collector,
    ) -> FileResult {
        match message {
            _ if self.messages.len() + self.refused.len() >= MAX_MESSAGES => {
                return Err(FileError::Limit { line, limit: Limit::Messages });
            }
            Ok(message) => self.messages.push((line, message)),
            Err(fault) => {
                self.refused.push((Refused::Message(norad_ids), format!("line {line}: {fault}")));
                out.refuse(line, fault);
            }
        }
        Ok(())
    }
}

impl Refused {
    /// What a text that starts so is, should it turn out to be unusable.
    fn seeming(head: &str, named: &Labels) -> Option<Self> {
        match Format::of(head) {
            Some(Format::Itc | Format::Stk) => Some(Self::Ephemeris(named.clone())),
            Some(Format::Cdm) => Some(Self::Message([None; 2])),
            _ => Labels::in_heading(head).map(Self::Ephemeris),
        }
    }
}
