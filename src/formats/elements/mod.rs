//! Element sets from a TLE or OMM file of any shape. Each record is judged alone.

mod carried;
mod check;
mod csv;
mod form;
mod json;
mod kvn;
mod omm;
#[cfg(test)]
mod tests;
mod tle;
mod tle_line;
mod tle_writer;
pub(super) mod values;
mod writer;
mod xml;

#[cfg(feature = "internals")]
pub use tle_writer::tle_lines;
pub use writer::{FittedSet, SetsFormat, write_fitted_sets};

pub(super) use self::check::{clean_designator, clean_name};
use self::form::Form;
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
    /// Of a zip archive.
    pub member: Option<String>,
    /// Where the record starts, or the TLE line at fault. The first line is 1, and 0 is a whole member.
    pub line: u64,
    pub result: Result<ElementSet, RecordError>,
    /// What was wrong with a set that is used even so.
    pub warning: Option<RecordError>,
}

impl Record {
    pub(super) fn new(line: u64, result: Result<ElementSet, RecordError>) -> Self {
        Self { member: None, line, result, warning: None }
    }

    /// For a message: `file:line`, with the member of an archive in brackets.
    pub fn place(&self, file: &std::path::Path) -> String {
        let member = self.member.as_ref().map_or(String::new(), |name| format!("({name})"));
        let line = if self.line > 0 { format!(":{}", self.line) } else { String::new() };
        format!("{}{member}{line}", file.display())
    }
}

pub(super) fn read(mut text: Text, mut sink: impl FnMut(Record)) -> Result<(), FileError> {
    let mut records = Records { sink: &mut sink, any: false, refusals_in_a_row: 0 };
    let description = describe(text.head(), "TLE or OMM");
    let (mut next, mut outcome) = (Form::of(text.head()), Ok(()));
    while let Some(form) = next.filter(|_| outcome.is_ok()) {
        outcome = form.read(&mut text, &mut records);
        next = form.gives_way(&mut text);
    }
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
        self.pass_on(text, Record::new(line, result));
    }

    fn deliver_omm(&mut self, text: &mut Text, line: u64, omm: omm::Omm) {
        let warning = omm.warning();
        self.pass_on(text, Record { warning, ..Record::new(line, omm.element_set()) });
    }

    /// A record's own elements, or if it lacks them or an exact epoch, the TLE lines that it carries.
    fn deliver_either(
        &mut self,
        text: &mut Text,
        line: u64,
        omm: omm::Omm,
        carried: impl FnOnce() -> Vec<Result<ElementSet, RecordError>>,
    ) {
        let sets = if omm.is_usable() { Vec::new() } else { carried() };
        if sets.is_empty() {
            return self.deliver_omm(text, line, omm);
        }
        for set in sets {
            let set =
                set.map(|set| ElementSet { released: set.released.or(omm.released()), ..set });
            self.pass_on(text, Record { warning: omm.warning(), ..Record::new(line, set) });
        }
    }

    fn pass_on(&mut self, text: &mut Text, record: Record) {
        let result = record.result.and_then(check::checked);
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
        let guessed_name = || {
            let name = result.as_ref().ok()?.name.as_ref().filter(|name| !name.is_ascii())?;
            let problem = "is read as Latin-1; if that is wrong, save the file as UTF-8";
            text.is_encoding_guessed().then(|| RecordError::value("the name", name, problem))
        };
        let warning = record.warning.filter(|_| result.is_ok()).or_else(guessed_name);
        (self.sink)(Record { result, warning, ..record });
    }
}

/// What a file seems to be, should it turn out to have no records.
pub(super) fn describe(head: &str, wanted: &str) -> String {
    let Some(first) = content_lines(head).next() else { return "it is empty".into() };
    let start = first.chars().take(20).collect::<String>().to_ascii_lowercase();
    if is_binary(head) {
        "it is binary data".into()
    } else if is_html(first) {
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

fn is_html(line: &str) -> bool {
    let starts_with =
        |tag: &str| line.get(..tag.len()).is_some_and(|it| it.eq_ignore_ascii_case(tag));
    starts_with("<!doctype html") || starts_with("<html")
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
