//! A TLE file: pairs of element lines, each perhaps under a name, among comments and titles.

use super::fields::{self, FirstLine};
use crate::astro::ElementSet;
use crate::formats::syntax::{is_comment, tle_line, trim};
use crate::formats::{Collector, FileResult, Parsed, RecordError, Text, bad_value};

/// Without a `0 ` before it, a longer line is a title. Providers' names have at most 25 characters.
const MAX_BARE_NAME_CHARS: usize = 40;

struct NameLine {
    line: u64,
    text: String,
    /// The first text of a file is a title if it stands apart from the lines below.
    may_be_title: bool,
}

/// Line 1, waiting for line 2.
struct HalfPair {
    line: u64,
    name: Option<NameLine>,
    first: Parsed<FirstLine>,
}

pub fn read(text: &mut Text, out: &mut Collector) -> FileResult {
    let (mut pairing, mut content) =
        (Pairing { is_start: true, ..Pairing::default() }, String::new());
    while !text.is_part_over()
        && let Some(line) = text.next_line_to_joint(&mut content)
    {
        let content = trim(&content);
        for piece in tle_line::separated(content).into_iter().filter(|_| !is_comment(content)) {
            pairing.take(line.number, piece, &mut |line, set| out.deliver(text, line, set));
        }
    }
    pairing.finish(&mut |line, set| out.deliver(text, line, set));
    Ok(())
}

/// Puts lines together as they come.
#[derive(Default)]
pub struct Pairing {
    name: Option<NameLine>,
    half: Option<HalfPair>,
    /// Of a file, where a title may stand.
    is_start: bool,
}

type Deliver<'a> = &'a mut dyn FnMut(u64, Parsed<ElementSet>);

impl Pairing {
    pub fn take(&mut self, line: u64, content: &str, deliver: Deliver) {
        // As in YAML, each line may have a label.
        if content.is_empty() || (self.is_open() && content.ends_with(':')) {
            return;
        }
        let number = tle_line::number(content);
        if number != Some(2) {
            self.finish(deliver);
        }
        let name = self.name.take();
        match (number, self.half.take()) {
            (Some(1), _) => {
                self.half = Some(HalfPair { line, name, first: fields::first(content) })
            }
            (Some(_), Some(half)) => half.close(line, content, deliver),
            (Some(_), None) => deliver(line, Err(RecordError::Cut("TLE line 1 is missing"))),
            _ if tle_line::count_digits(content) >= tle_line::DIGITS_OF_A_LINE => {
                deliver(line, bad_value("the line", content, "does not start with 1 or 2"))
            }
            _ => self.name = NameLine::parse(line, content, self.is_start),
        }
        self.is_start = false;
    }

    /// Refuses a line 1 that still waits.
    pub fn finish(&mut self, deliver: Deliver) {
        if let Some(half) = self.half.take() {
            deliver(half.line, Err(RecordError::Cut("TLE line 2 is missing")));
        }
    }

    pub fn is_open(&self) -> bool {
        self.half.is_some()
    }
}

impl NameLine {
    fn parse(line: u64, content: &str, is_start: bool) -> Option<Self> {
        if let Some(text) = content.strip_prefix("0 ").or((content == "0").then_some("")) {
            return Some(Self { line, text: text.into(), may_be_title: false });
        }
        let is_name = content.chars().count() <= MAX_BARE_NAME_CHARS && !content.ends_with(':');
        is_name.then(|| Self { line, text: content.into(), may_be_title: is_start })
    }
}

impl HalfPair {
    fn close(self, second_line: u64, content: &str, deliver: Deliver) {
        let (spacing, is_first_bad) = (second_line - self.line, self.first.is_err());
        let name = self.name.filter(|name| !name.may_be_title || self.line - name.line <= spacing);
        let set =
            self.first.and_then(|first| fields::second(content, first, name.map(|name| name.text)));
        deliver(if set.is_ok() || is_first_bad { self.line } else { second_line }, set);
    }
}
