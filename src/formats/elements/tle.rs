//! A TLE file: pairs of element lines, each perhaps under a name, among comments and titles.

use super::tle_line::{self, First, Kind};
use super::{ElementSet, FileError, Form, RecordError, Records, Text, form};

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

/// Whether a line of a file is an element line, or several that were joined, and not a row that carries some.
pub(super) fn stands_alone(line: &str) -> bool {
    let line = trim(line);
    !line.contains([',', ';', '|', '"', '<', '\\'])
        && line.matches('\t').count() != 1
        && tle_line::separated(line).into_iter().any(|piece| tle_line::kind(piece).is_some())
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let (mut pairing, mut content) =
        (Pairing { is_start: true, ..Pairing::within_record() }, String::new());
    while Form::Tle.gives_way(text).is_none()
        && let Some(line) = form::next_line(text, &mut content)
    {
        let content = trim(&content);
        if !super::is_comment(content) {
            for piece in tle_line::separated(content) {
                pairing.take(line.number, piece, &mut |line, set| records.deliver(text, line, set));
            }
        }
    }
    pairing.finish(&mut |line, set| records.deliver(text, line, set));
    Ok(())
}

/// Puts lines together as they come.
pub(super) struct Pairing {
    name: Option<Name>,
    opened: Option<Opened>,
    is_start: bool,
}

type Deliver<'a> = &'a mut dyn FnMut(u64, Result<ElementSet, RecordError>);

impl Pairing {
    /// For lines that have no title above them.
    pub fn within_record() -> Self {
        Self { name: None, opened: None, is_start: false }
    }

    pub fn take(&mut self, line: u64, content: &str, deliver: Deliver) {
        // As in YAML, each line may have a label.
        if content.is_empty() || (self.is_open() && content.ends_with(':')) {
            return;
        }
        let kind = tle_line::kind(content);
        if kind != Some(Kind::Second) {
            self.finish(deliver);
        }
        let above = self.name.take();
        match (kind, self.opened.take()) {
            (Some(Kind::First), _) => {
                self.opened = Some(Opened { line, name: above, first: tle_line::first(content) })
            }
            (Some(Kind::Second), Some(opened)) => {
                let (line, result) = opened.close(line, content);
                deliver(line, result);
            }
            (Some(Kind::Second), None) => {
                deliver(line, Err(RecordError::Cut("TLE line 1 is missing")))
            }
            _ if content.bytes().filter(u8::is_ascii_digit).count() >= 35 => {
                deliver(
                    line,
                    Err(RecordError::value("the line", content, "does not start with 1 or 2")),
                );
            }
            _ => self.name = Name::parse(line, content, self.is_start),
        }
        self.is_start = false;
    }

    /// Refuses a line 1 that still waits.
    pub fn finish(&mut self, deliver: Deliver) {
        if let Some(opened) = self.opened.take() {
            deliver(opened.line, Err(RecordError::Cut("TLE line 2 is missing")));
        }
    }

    pub fn is_open(&self) -> bool {
        self.opened.is_some()
    }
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
