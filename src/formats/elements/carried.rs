//! TLE lines that a web page, a table or a list of strings carries among other text.

use std::io::BufRead;

use super::tle::Pairing;
use super::tle_line::{self, Kind};
use super::{ElementSet, FileError, RecordError, Records, Text, values};

/// Text between two marks that is longer is neither a line nor a name.
const LONGEST_PIECE: usize = 400;
/// Tags that stand within a line of text, and those that only end a line or a cell.
const INLINE_TAGS: [&str; 9] = ["a", "b", "i", "u", "em", "strong", "span", "font", "tt"];
const BREAK_TAGS: [&str; 3] = ["br", "td", "th"];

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
    let mut scanner = Scanner::default();
    head.bytes().chain([b'\n']).any(|byte| {
        scanner
            .take(byte)
            .is_some_and(|piece| tle_line::separated(&piece.text).into_iter().any(is_line))
    })
}

/// The sets in the values of one record, which may have a line each or all of them, in any order.
pub(super) fn sets_in<'a>(
    values: impl IntoIterator<Item = &'a str>,
    name: Option<&str>,
) -> Vec<Result<ElementSet, RecordError>> {
    let is_wanted = |line: &&str| tle_line::separated(line).into_iter().any(is_line);
    let values = values
        .into_iter()
        .filter(|value| value.lines().map(str::trim).any(|line| is_wanted(&line)));
    let mut lines: Vec<_> =
        values.flat_map(str::lines).map(str::trim).flat_map(tle_line::separated).collect();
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

/// A name is the nearest text before line 1, in the same block or row, that is no number or time.
pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let (mut scanner, mut pairing, mut line) = (Scanner::default(), Pairing::within_record(), 1);
    let mut cells = 0;
    loop {
        let byte = text.available().first().copied();
        text.consume(1);
        if let Some(Piece { text: content, ends_block }) = scanner.take(byte.unwrap_or(b'\n')) {
            for piece in tle_line::separated(&content) {
                let is_name = piece.contains(char::is_alphabetic)
                    && values::time(piece).is_none()
                    && !is_heading(piece);
                if is_line(piece)
                    || (is_name
                        && !pairing.is_open()
                        && tle_line::kind(piece).is_none()
                        && piece.len() < 60)
                {
                    pairing.take(line, piece, &mut |line, set| records.deliver(text, line, set));
                }
            }
            // The last cell of one row does not name the next.
            cells += usize::from(!content.is_empty() && byte != Some(b'>'));
            let ends_row =
                byte == Some(b'\n') && std::mem::take(&mut cells) > 1 && !pairing.is_open();
            if ends_block || ends_row {
                pairing.forget_name();
            }
            line = text.line();
        }
        if byte.is_none() {
            pairing.finish(&mut |line, set| records.deliver(text, line, set));
            return Ok(());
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

struct Piece {
    text: String,
    ends_block: bool,
}

/// Cuts text at line ends, separators, quotes, escaped line ends and tags.
#[derive(Default)]
struct Scanner {
    piece: Vec<u8>,
    /// The start of the tag or the entity that is being read.
    tag: Option<Vec<u8>>,
    entity: Option<Vec<u8>>,
}

impl Scanner {
    fn take(&mut self, byte: u8) -> Option<Piece> {
        if let Some(tag) = &mut self.tag {
            if byte != b'>' {
                tag.extend(Some(byte.to_ascii_lowercase()).filter(|_| tag.len() < 16));
                return None;
            }
            let tag = String::from_utf8_lossy(&self.tag.take()?).into_owned();
            let name = tag
                .split(|c: char| !c.is_ascii_alphanumeric())
                .find(|word| !word.is_empty())
                .unwrap_or_default();
            return (!INLINE_TAGS.contains(&name)).then(|| self.cut(!BREAK_TAGS.contains(&name)));
        }
        match (self.entity.take(), byte) {
            (Some(name), b';') => return self.take_entity(&name),
            (Some(mut name), b'#' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z') if name.len() < 8 => {
                name.push(byte);
                self.entity = Some(name);
                return None;
            }
            (Some(name), _) => self.piece.extend([b'&'].iter().chain(&name)),
            (None, _) => {}
        }
        match byte {
            b'<' => self.tag = Some(Vec::new()),
            b'&' => self.entity = Some(Vec::new()),
            b'n' | b'r' if self.piece.pop_if(|last| *last == b'\\').is_some() => {
                return Some(self.cut(false));
            }
            // As in CHANG'E.
            b'\'' if self.piece.last().is_some_and(u8::is_ascii_alphabetic) => {
                self.piece.push(byte)
            }
            b'\n' | b'\t' | b',' | b';' | b'|' | b'"' | b'\'' => return Some(self.cut(false)),
            _ if self.piece.len() <= LONGEST_PIECE => self.piece.push(byte),
            _ => {}
        }
        None
    }

    fn take_entity(&mut self, name: &[u8]) -> Option<Piece> {
        let name = String::from_utf8_lossy(name).to_ascii_lowercase();
        let code = name
            .strip_prefix("#x")
            .map_or(name.strip_prefix('#').and_then(|digits| digits.parse().ok()), |hex| {
                u32::from_str_radix(hex, 16).ok()
            });
        let c = match (name.as_str(), code) {
            (_, Some(10 | 13)) | ("quot", _) => return Some(self.cut(false)),
            ("nbsp", _) | (_, Some(160)) => ' ',
            ("minus", _) | (_, Some(0x2011 | 0x2212)) => '-',
            ("plus", _) => '+',
            ("amp", _) => '&',
            _ => code.and_then(char::from_u32).unwrap_or('?'),
        };
        self.piece.extend(c.encode_utf8(&mut [0; 4]).bytes());
        None
    }

    fn cut(&mut self, ends_block: bool) -> Piece {
        let text = String::from_utf8_lossy(&self.piece).trim().trim_end_matches('\'').to_owned();
        self.piece.clear();
        Piece { text, ends_block }
    }
}
