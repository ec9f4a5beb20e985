//! TLE lines that a web page, a table or a list of strings carries among other text.

mod pieces;

use std::io::BufRead;

use self::pieces::{End, Piece, Scanner};
use super::tle::{self, Pairing};
use super::tle_line::{self, Kind};
use super::{ElementSet, FileError, Form, RecordError, Records, Text, values};
use crate::formats::decoder::plain;

const LONGEST_NAME_BYTES: usize = 60;

/// Whether it is an element line, whole or not. Prose that starts with a 1 is not.
pub(super) fn is_line(piece: &str) -> bool {
    tle_line::kind(piece).is_some()
        && piece.bytes().filter(u8::is_ascii_digit).count() >= 20
        && piece.len() > 40
}

/// Whether a field of this name holds an object's name.
pub(super) fn is_name_key(key: &str) -> bool {
    let letters: String = key.chars().filter(char::is_ascii_alphanumeric).collect();
    let names = [
        "name",
        "objectname",
        "satname",
        "satellitename",
        "satellite",
        "tle0",
        "line0",
        "tleline0",
    ];
    names.iter().any(|name| name.eq_ignore_ascii_case(&letters))
}

/// Whether `head` carries an element line.
pub(super) fn is_in(head: &str) -> bool {
    pieces_with_lines(head).next().is_some()
}

fn pieces_with_lines(text: &str) -> impl Iterator<Item = String> {
    let mut scanner = Scanner::default();
    let pieces = text.bytes().chain([b'\n']).flat_map(move |byte| {
        scanner.take(byte);
        std::mem::take(&mut scanner.pieces)
    });
    pieces.map(|piece| piece.text).filter(|text| tle_line::separated(text).into_iter().any(is_line))
}

/// The sets in the values of one record, which may have a line each or all of them, in any order.
pub(super) fn sets_in<'a>(
    values: impl IntoIterator<Item = &'a str>,
    name: Option<&str>,
) -> Vec<Result<ElementSet, RecordError>> {
    // A value may itself be a list, JSON or HTML.
    let unwrapped = |line: &str| match !tle::stands_alone(line) && is_in(line) {
        true => pieces_with_lines(line).collect(),
        false => vec![line.trim().to_owned()],
    };
    let values = values.into_iter().map(plain).filter(|value| is_in(value));
    let parts =
        Vec::from_iter(values.flat_map(|value| Vec::from_iter(value.lines().flat_map(unwrapped))));
    let mut lines = Vec::from_iter(parts.iter().flat_map(|part| tle_line::separated(part)));
    if lines.len() == 2 {
        lines.sort_by_key(|line| tle_line::kind(line) == Some(Kind::Second));
    }
    let (mut pairing, mut sets) = (Pairing::within_record(), Vec::new());
    lines.into_iter().for_each(|line| pairing.take(0, line, &mut |_, set| sets.push(set)));
    pairing.finish(&mut |_, set| sets.push(set));
    if let [Ok(only)] = &mut sets[..] {
        only.name = name
            .map(|name| name.trim_start().strip_prefix("0 ").unwrap_or(name).to_owned())
            .or(only.name.take());
    }
    sets
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let (mut scanner, mut pairing, mut line) =
        (Scanner::default(), Pairing::within_record(), text.line());
    let mut naming = Naming::default();
    loop {
        let byte = text.available().first().copied();
        text.consume(1);
        scanner.take(byte.unwrap_or(b'\n'));
        for Piece { text: content, end } in scanner.pieces.drain(..) {
            let mut deliver = |line, set| records.deliver(text, line, set);
            for piece in tle_line::separated(&content) {
                if is_line(piece) {
                    let name = std::mem::take(&mut naming.name);
                    if let Name::Nearest(name, _) | Name::Labelled(name) = name {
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
        if byte.is_none() || (is_between_sets && Form::Carried.gives_way(text).is_some()) {
            pairing.finish(&mut |line, set| records.deliver(text, line, set));
            return Ok(());
        }
    }
}

/// A name is the text under a name's key, or else the nearest before line 1 in the same block or row.
#[derive(Default)]
struct Naming {
    name: Name,
    follows_name_key: bool,
    /// Of this line.
    cells: usize,
}

#[derive(Default)]
enum Name {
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
            && tle_line::kind(piece).is_none()
            && !is_heading(piece);
        match self.name {
            _ if !may_be_name => {}
            _ if is_labelled || piece.starts_with("0 ") => self.name = Name::Labelled(piece.into()),
            Name::Labelled(_) | Name::Unclear => {}
            Name::Nearest(_, End::Mark | End::Cell) => self.name = Name::Unclear,
            Name::None | Name::Nearest(..) => self.name = Name::Nearest(piece.into(), end),
        }
    }

    /// The last cell of one row or record does not name the next.
    fn end(&mut self, content: &str, end: End) {
        self.cells += usize::from(!content.is_empty() && matches!(end, End::Mark | End::Line));
        let is_labelled = matches!(self.name, Name::Labelled(_));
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
        || super::omm::keyword(piece).is_some()
        || lower.starts_with("tle")
        || lower.starts_with("line")
        || super::clean_designator(piece).is_some()
}
