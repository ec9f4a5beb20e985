//! Element sets from a TLE or OMM file of any shape. Each record is judged alone.

mod check;
mod csv;
mod json;
mod kvn;
mod omm;
#[cfg(test)]
mod tests;
mod tle;
mod tle_line;
#[cfg(feature = "internals")]
mod tle_writer;
pub(super) mod values;
mod xml;

use std::io::Read;

#[cfg(feature = "internals")]
pub use tle_writer::tle_lines;

pub(super) use self::check::{clean_designator, clean_name};
pub(super) use self::tle::trim as trimmed_line;
use super::error::quoted;
use super::text::Text;
use super::{FileError, Limit, RecordError};
use crate::astro::ElementSet;

/// Of JSON and XML. An OMM needs seven levels.
pub(super) const MAX_NESTING: usize = 32;
pub(super) const MAX_REFUSALS_IN_A_ROW: u32 = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Where the record starts, or the TLE line at fault. The first line is 1.
    pub line: u64,
    pub result: Result<ElementSet, RecordError>,
}

/// Gives each record of `input` to `sink`, in order and in bounded memory. Compression, encoding
/// and format are told from the content. `Ok` means that there was at least one record.
pub fn read_element_sets(input: impl Read, sink: impl FnMut(Record)) -> Result<(), FileError> {
    read(Text::open(input)?, sink)
}

pub(super) fn read(mut text: Text, mut sink: impl FnMut(Record)) -> Result<(), FileError> {
    let mut records = Records { sink: &mut sink, any: false, refusals_in_a_row: 0 };
    let description = describe(text.head(), "TLE or OMM");
    let outcome = reader_for(text.head()).map_or(Ok(()), |read| read(&mut text, &mut records));
    text.finish()?;
    outcome?;
    if records.any { Ok(()) } else { Err(FileError::NotElementSets(description)) }
}

struct Records<'a> {
    sink: &'a mut dyn FnMut(Record),
    any: bool,
    refusals_in_a_row: u32,
}

impl Records<'_> {
    fn deliver(&mut self, text: &mut Text, line: u64, result: Result<ElementSet, RecordError>) {
        let result = result.and_then(check::checked);
        if result.is_err() && text.has_failed() {
            // The record may be sound: the file's own error says why it was not seen whole.
            return;
        }
        self.any = true;
        self.refusals_in_a_row = if result.is_ok() { 0 } else { self.refusals_in_a_row + 1 };
        text.end_record();
        if self.refusals_in_a_row > MAX_REFUSALS_IN_A_ROW {
            return text.fail(Limit::Refusals);
        }
        (self.sink)(Record { line, result });
    }
}

type Reader = fn(&mut Text, &mut Records) -> Result<(), FileError>;

fn reader_for(head: &str) -> Option<Reader> {
    if is_binary(head) {
        return None;
    }
    let has =
        |word: &[u8]| head.as_bytes().windows(word.len()).any(|w| w.eq_ignore_ascii_case(word));
    content_lines(head).find_map(|line| -> Option<Reader> {
        if json::starts(line) && (has(b"epoch") || has(b"mean_motion")) {
            Some(json::read)
        } else if line.starts_with('<') && (has(b"<omm") || has(b":omm")) {
            Some(xml::read)
        } else if kvn::starts(line) {
            Some(kvn::read)
        } else if csv::is_header(line) {
            Some(csv::read)
        } else {
            tle_line::kind(tle::trim(line)).map(|_| tle::read as Reader)
        }
    })
}

/// What a file seems to be, should it turn out to have no records.
pub(super) fn describe(head: &str, wanted: &str) -> String {
    let Some(first) = content_lines(head).next() else { return "it is empty".into() };
    let start = first.chars().take(20).collect::<String>().to_ascii_lowercase();
    if is_binary(head) {
        "it is binary data".into()
    } else if start.starts_with("<!doctype html") || start.starts_with("<html") {
        let title = head.split_once("<title>").and_then(|(_, rest)| rest.split('<').next());
        let title = title.map(|title| format!(", titled {}", quoted(title.trim())));
        format!("it is a web page, probably an error page{}", title.unwrap_or_default())
    } else if super::ccsds::starts(head, "CDM") {
        "it is a conjunction message, which `ephemd probability` reads".into()
    } else if start.starts_with("no gp data found") {
        "it is the provider's reply \"No GP data found\"".into()
    } else if start.starts_with("invalid query") || start.contains("error") {
        format!("it is an error message: {}", quoted(first))
    } else {
        format!("no {wanted} follows {}", quoted(first))
    }
}

/// Looks no further than the shortest record, so that damage later on costs only its own record.
fn is_binary(head: &str) -> bool {
    head.bytes().take(128).filter(|&byte| byte < b'\t' || (0x0e..0x1a).contains(&byte)).count() > 3
}

fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !is_comment(line))
}

pub(super) fn is_comment(line: &str) -> bool {
    ["#", "//", "```"].iter().any(|mark| line.starts_with(mark))
}
