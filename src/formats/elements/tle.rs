//! A TLE file: pairs of element lines, each perhaps under a name, among comments and titles.

use super::tle_line::{self, First, Kind};
use super::{ElementSet, FileError, RecordError, Records, Text};

/// Without a `0 ` before it, a longer line is a title. Providers' names have at most 25 characters.
const MAX_BARE_NAME_CHARS: usize = 40;

struct Name {
    line: u64,
    text: String,
    /// The first text of a file is a title if it stands apart from the lines below.
    may_be_title: bool,
}

/// Line 1, waiting for line 2.
struct Opened {
    line: u64,
    name: Option<Name>,
    first: Result<First, RecordError>,
}

/// Drops indentation, trailing `\`, and the quotes and empty cells that a spreadsheet adds.
pub fn trim(line: &str) -> &str {
    let line = line.trim_start().trim_end_matches([' ', '\t', '\\', ',', ';', '\u{1a}']);
    line.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(line, str::trim)
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let no_second = || Err(RecordError::Cut("TLE line 2 is missing"));
    let (mut name, mut opened) = (None, None::<Opened>);
    let mut is_start = true;
    let mut content = String::new();
    while let Some(line) = text.next_line(&mut content) {
        let (line, content) = (line.number, trim(&content));
        if content.is_empty() || super::is_comment(content) {
            continue;
        }
        let kind = tle_line::kind(content);
        if let Some(opened) = opened.take_if(|_| kind != Some(Kind::Second)) {
            records.deliver(text, opened.line, no_second());
        }
        let above = name.take();
        match kind {
            Some(Kind::First) => {
                opened = Some(Opened { line, name: above, first: tle_line::first(content) })
            }
            Some(Kind::Second) => {
                let (line, result) = match opened.take() {
                    Some(opened) => opened.close(line, content),
                    None => (line, Err(RecordError::Cut("TLE line 1 is missing"))),
                };
                records.deliver(text, line, result);
            }
            None if content.bytes().filter(u8::is_ascii_digit).count() >= 35 => {
                let fault = RecordError::value("the line", content, "does not start with 1 or 2");
                records.deliver(text, line, Err(fault));
            }
            None => name = Name::parse(line, content, is_start),
        }
        is_start = false;
    }
    if let Some(opened) = opened {
        records.deliver(text, opened.line, no_second());
    }
    Ok(())
}

impl Name {
    fn parse(line: u64, content: &str, is_start: bool) -> Option<Self> {
        if let Some(text) = content.strip_prefix("0 ").or((content == "0").then_some("")) {
            return Some(Self { line, text: text.into(), may_be_title: false });
        }
        (content.chars().count() <= MAX_BARE_NAME_CHARS && !content.ends_with(':')).then(|| Self {
            line,
            text: content.into(),
            may_be_title: is_start,
        })
    }
}

impl Opened {
    fn close(self, second_line: u64, content: &str) -> (u64, Result<ElementSet, RecordError>) {
        let first = match self.first {
            Ok(first) => first,
            Err(fault) => return (self.line, Err(fault)),
        };
        let spacing = second_line - self.line;
        let name = self.name.filter(|name| !name.may_be_title || self.line - name.line <= spacing);
        let result = tle_line::second(content, first, name.map(|name| name.text));
        (if result.is_ok() { self.line } else { second_line }, result)
    }
}
