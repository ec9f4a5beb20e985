//! Cuts text at line ends, separators, quotes and tags, and undoes HTML's and JSON's escapes.
//! That uncovers the TLE lines that a page or a row embeds.

use super::tle_line::{DIGITS_OF_A_LINE, count_digits, is_line, separated};

/// Text between two marks that is longer is neither a line nor a name.
const LONGEST_FRAGMENT_BYTES: usize = 400;
const LONGEST_TAG_BYTES: usize = 2_000;
/// Tags that stand within a line of text.
const INLINE_TAGS: [&str; 9] = ["a", "b", "i", "u", "em", "strong", "span", "font", "tt"];

pub struct Fragment {
    pub text: String,
    pub end: End,
}

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// A separator or a quote.
    Mark,
    /// Of an HTML table.
    Cell,
    /// An escaped line end, or `<br>`.
    Break,
    Line,
    /// Any other tag.
    Block,
}

#[derive(Default)]
pub struct Fragmenter {
    text: Vec<u8>,
    /// What may be a tag, from its `<`.
    tag: Vec<u8>,
    /// What may be an entity or an escape, from its `&` or `\`.
    escape: Vec<u8>,
    /// Those that have ended and are yet to be taken.
    pub ended: Vec<Fragment>,
}

/// The fragments of `text` that hold element lines.
pub fn embedded_lines(text: &str) -> impl Iterator<Item = String> {
    let mut fragmenter = Fragmenter::default();
    let fragments = text.bytes().chain([b'\n']).flat_map(move |byte| {
        fragmenter.take(byte);
        std::mem::take(&mut fragmenter.ended)
    });
    fragments.map(|fragment| fragment.text).filter(|text| separated(text).into_iter().any(is_line))
}

pub fn embeds_lines(text: &str) -> bool {
    embedded_lines(text).next().is_some()
}

impl Fragmenter {
    pub fn take(&mut self, byte: u8) {
        if !self.tag.is_empty() {
            let can_go_on = match self.tag.len() {
                1 => byte.is_ascii_alphabetic() || b"/!?".contains(&byte),
                length => length < LONGEST_TAG_BYTES && !b"<\n".contains(&byte),
            };
            if can_go_on && byte != b'>' {
                return self.tag.push(byte);
            }
            let tag = std::mem::take(&mut self.tag);
            if !can_go_on || count_digits(&tag) >= DIGITS_OF_A_LINE {
                tag.iter().for_each(|&byte| self.take_text(byte));
            }
            if can_go_on {
                return self.take_tag(&tag);
            }
        }
        match byte {
            b'<' => self.tag.push(byte),
            _ => self.take_text(byte),
        }
    }

    fn take_tag(&mut self, tag: &[u8]) {
        let tag = String::from_utf8_lossy(tag).to_ascii_lowercase();
        let mut words = tag.split(|c: char| !c.is_ascii_alphanumeric());
        match words.find(|word| !word.is_empty()).unwrap_or_default() {
            name if INLINE_TAGS.contains(&name) => {}
            "br" => self.cut(End::Break),
            "td" | "th" => self.cut(End::Cell),
            _ => self.cut(End::Block),
        }
    }

    fn take_text(&mut self, byte: u8) {
        if !self.escape.is_empty() && self.continues_escape(byte) {
            return;
        }
        match byte {
            b'&' | b'\\' => self.escape.push(byte),
            // As in CHANG'E.
            b'\'' if self.text.last().is_some_and(u8::is_ascii_alphabetic) => self.text.push(byte),
            b'\n' => self.cut(End::Line),
            b'\t' | b',' | b';' | b'|' | b'"' | b'\'' => self.cut(End::Mark),
            _ if self.text.len() <= LONGEST_FRAGMENT_BYTES => self.text.push(byte),
            _ => {}
        }
    }

    /// Returns whether `byte` belongs to it.
    fn continues_escape(&mut self, byte: u8) -> bool {
        let mut escape = std::mem::take(&mut self.escape);
        escape.push(byte);
        match unescaped(&String::from_utf8_lossy(&escape)) {
            Some('\n' | '\r') => self.cut(End::Break),
            Some('"' | '\t') => self.cut(End::Mark),
            Some(c) => self.text.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            None if escape.len() < 10 && (byte == b'#' || byte.is_ascii_alphanumeric()) => {
                self.escape = escape;
            }
            None => {
                self.text.extend(&escape[..escape.len() - 1]);
                return false;
            }
        }
        true
    }

    fn cut(&mut self, end: End) {
        self.text.append(&mut self.escape);
        let text = String::from_utf8_lossy(&self.text);
        let text = text.trim().trim_end_matches(['\'', '\\']).trim_end().to_owned();
        self.text.clear();
        self.ended.push(Fragment { text, end });
    }
}

/// The character of a whole entity or escape.
fn unescaped(escape: &str) -> Option<char> {
    let escape = escape.to_ascii_lowercase();
    let coded = |digits: &str, radix| {
        Some(match u32::from_str_radix(digits, radix).ok().and_then(char::from_u32) {
            Some('\u{a0}') => ' ',
            Some('\u{2011}' | '\u{2212}') => '-',
            other => other.unwrap_or('?'),
        })
    };
    match (escape.strip_prefix('\\'), escape[1..].strip_suffix(';')) {
        (Some("n" | "r"), _) => Some('\n'),
        (Some("t"), _) | (_, Some("quot")) => Some('"'),
        (Some("/"), _) => Some('/'),
        (Some(rest), _) => coded(rest.strip_prefix('u').filter(|hex| hex.len() == 4)?, 16),
        (_, Some("nbsp")) => Some(' '),
        (_, Some("minus")) => Some('-'),
        (_, Some("plus")) => Some('+'),
        (_, Some("amp")) => Some('&'),
        (_, Some(name)) if name.starts_with("#x") => coded(&name[2..], 16),
        (_, name) => coded(name?.strip_prefix('#').unwrap_or_default(), 10),
    }
}
