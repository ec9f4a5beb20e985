//! TLE lines that a web page, a table or a list of strings embeds among other text.

use std::io::BufRead;

use super::read::Pairing;
use crate::astro::ElementSet;
use crate::formats::input::decode;
use crate::formats::syntax::fragments::{End, Fragment, Fragmenter, embedded_lines, embeds_lines};
use crate::formats::syntax::keywords::{is_name_key, omm_keyword};
use crate::formats::syntax::{tle_line, values};
use crate::formats::{Collector, FileResult, Parsed, Text};

const LONGEST_NAME_BYTES: usize = 60;

/// The sets in the values of one record, which may have a line each or all of them, in any order.
pub fn sets_in(values: &[&str], name: Option<&str>) -> Vec<Parsed<ElementSet>> {
    // A value may itself be a list, JSON or HTML.
    let unwrapped = |line: &str| match !tle_line::stands_alone(line) && embeds_lines(line) {
        true => embedded_lines(line).collect(),
        false => vec![line.trim().to_owned()],
    };
    let values = values.iter().copied().map(decode::plain).filter(|value| embeds_lines(value));
    let parts =
        Vec::from_iter(values.flat_map(|value| Vec::from_iter(value.lines().flat_map(unwrapped))));
    let mut lines = Vec::from_iter(parts.iter().flat_map(|part| tle_line::separated(part)));
    if lines.len() == 2 {
        lines.sort_by_key(|line| tle_line::number(line) == Some(2));
    }
    let (mut pairing, mut sets) = (Pairing::default(), Vec::new());
    lines.into_iter().for_each(|line| pairing.take(0, line, &mut |_, set| sets.push(set)));
    pairing.finish(&mut |_, set| sets.push(set));
    if let [Ok(only)] = &mut sets[..] {
        let name = name.map(|name| name.trim_start().strip_prefix("0 ").unwrap_or(name));
        only.name = name.map(String::from).or(only.name.take());
    }
    sets
}

pub fn read(text: &mut Text, out: &mut Collector) -> FileResult {
    let (mut fragmenter, mut pairing) = (Fragmenter::default(), Pairing::default());
    let (mut naming, mut line) = (Naming::default(), text.line());
    loop {
        let byte = text.available().first().copied();
        text.consume(1);
        fragmenter.take(byte.unwrap_or(b'\n'));
        for Fragment { text: content, end } in fragmenter.ended.drain(..) {
            let mut deliver = |line, set| out.deliver(text, line, set);
            for piece in tle_line::separated(&content) {
                if tle_line::is_line(piece) {
                    let name = std::mem::take(&mut naming.name);
                    if let Candidate::Nearest(name, _) | Candidate::Labelled(name) = name {
                        pairing.take(line, &name, &mut deliver);
                    }
                    pairing.take(line, piece, &mut deliver);
                } else if !pairing.is_open() {
                    naming.take(piece, end);
                }
            }
            naming.end(&content, end);
            line = text.line();
        }
        let is_between_sets = byte == Some(b'\n') && !pairing.is_open();
        if byte.is_none() || (is_between_sets && text.is_part_over()) {
            pairing.finish(&mut |line, set| out.deliver(text, line, set));
            return Ok(());
        }
    }
}

/// A name is the text under a name's key, or else the nearest before line 1 in the same block or row.
#[derive(Default)]
struct Naming {
    name: Candidate,
    follows_name_key: bool,
    /// Of this line.
    cells: usize,
}

#[derive(Default)]
enum Candidate {
    #[default]
    None,
    Nearest(String, End),
    Labelled(String),
    /// Several cells of the row have text, and any may be the name.
    Unclear,
}

impl Naming {
    fn take(&mut self, piece: &str, end: End) {
        if !piece.contains(char::is_alphanumeric) {
            return;
        }
        let is_key = piece.rsplit('{').next().is_some_and(is_name_key);
        let is_labelled = std::mem::replace(&mut self.follows_name_key, is_key);
        let may_be_name = piece.contains(char::is_alphabetic)
            && !piece.contains(['<', '>', '='])
            && !piece.ends_with(':')
            && piece.len() < LONGEST_NAME_BYTES
            && values::time(piece).is_none()
            && tle_line::number(piece).is_none()
            && !is_heading(piece);
        self.name = match self.name {
            _ if !may_be_name => return,
            _ if is_labelled || piece.starts_with("0 ") => Candidate::Labelled(piece.into()),
            Candidate::Labelled(_) | Candidate::Unclear => return,
            Candidate::Nearest(_, End::Mark | End::Cell) => Candidate::Unclear,
            Candidate::None | Candidate::Nearest(..) => Candidate::Nearest(piece.into(), end),
        };
    }

    /// The last cell of one row or record does not name the next.
    fn end(&mut self, content: &str, end: End) {
        self.cells += usize::from(!content.is_empty() && matches!(end, End::Mark | End::Line));
        let is_labelled = matches!(self.name, Candidate::Labelled(_));
        let ends_row = end == End::Line && std::mem::take(&mut self.cells) > 1 && !is_labelled;
        let ends_record = content.contains('}')
            || content.rsplit('\'').next().is_some_and(|last| last.starts_with([']', ')']));
        if end == End::Block || ends_row || ends_record {
            *self = Self::default();
        }
    }
}

/// Of a column, or a designator.
fn is_heading(piece: &str) -> bool {
    let lower = piece.to_ascii_lowercase();
    is_name_key(piece)
        || omm_keyword(piece).is_some()
        || ["tle", "line"].iter().any(|word| lower.starts_with(word))
        || values::clean_designator(piece).is_some()
}
