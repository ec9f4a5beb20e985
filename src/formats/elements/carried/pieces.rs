//! Cuts text at line ends, separators, quotes and tags, and undoes HTML's and JSON's escapes.

/// Text between two marks that is longer is neither a line nor a name.
const LONGEST_PIECE: usize = 400;
const LONGEST_TAG: usize = 2_000;
/// A tag with so many digits may hold an element line, or be no tag.
const DIGITS_OF_A_LINE: usize = 35;
/// Tags that stand within a line of text.
const INLINE_TAGS: [&str; 9] = ["a", "b", "i", "u", "em", "strong", "span", "font", "tt"];

pub(super) struct Piece {
    pub text: String,
    pub end: End,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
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
pub(super) struct Scanner {
    piece: Vec<u8>,
    /// What may be a tag, from its `<`.
    tag: Vec<u8>,
    /// What may be an entity or an escape, from its `&` or `\`.
    escape: Vec<u8>,
    /// Those that have ended and are yet to be taken.
    pub pieces: Vec<Piece>,
}

impl Scanner {
    pub fn take(&mut self, byte: u8) {
        if !self.tag.is_empty() {
            let can_go_on = match self.tag.len() {
                1 => byte.is_ascii_alphabetic() || b"/!?".contains(&byte),
                length => length < LONGEST_TAG && !b"<\n".contains(&byte),
            };
            if can_go_on && byte != b'>' {
                return self.tag.push(byte);
            }
            let tag = std::mem::take(&mut self.tag);
            if !can_go_on || tag.iter().filter(|c| c.is_ascii_digit()).count() >= DIGITS_OF_A_LINE {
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
            b'\'' if self.piece.last().is_some_and(u8::is_ascii_alphabetic) => {
                self.piece.push(byte)
            }
            b'\n' => self.cut(End::Line),
            b'\t' | b',' | b';' | b'|' | b'"' | b'\'' => self.cut(End::Mark),
            _ if self.piece.len() <= LONGEST_PIECE => self.piece.push(byte),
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
            Some(c) => self.piece.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            None if escape.len() < 10 && (byte == b'#' || byte.is_ascii_alphanumeric()) => {
                self.escape = escape;
            }
            None => {
                self.piece.extend(&escape[..escape.len() - 1]);
                return false;
            }
        }
        true
    }

    fn cut(&mut self, end: End) {
        self.piece.append(&mut self.escape);
        let text = String::from_utf8_lossy(&self.piece);
        let text = text.trim().trim_end_matches(['\'', '\\']).trim_end().to_owned();
        self.piece.clear();
        self.pieces.push(Piece { text, end });
    }
}

/// The character of a whole entity or escape.
fn unescaped(escape: &str) -> Option<char> {
    let escape = escape.to_ascii_lowercase();
    let number = |digits: &str, radix| u32::from_str_radix(digits, radix).ok();
    let code = match (escape.strip_prefix('\\'), escape[1..].strip_suffix(';')) {
        (Some("n" | "r"), _) => return Some('\n'),
        (Some("t"), _) | (_, Some("quot")) => return Some('"'),
        (Some("/"), _) => return Some('/'),
        (Some(rest), _) => number(rest.strip_prefix('u').filter(|hex| hex.len() == 4)?, 16),
        (None, name) => match name? {
            "nbsp" => Some(0xa0),
            "minus" => Some(0x2212),
            "plus" => return Some('+'),
            "amp" => return Some('&'),
            name => match name.strip_prefix("#x") {
                Some(hex) => number(hex, 16),
                None => name.strip_prefix('#').and_then(|digits| number(digits, 10)),
            },
        },
    };
    Some(match code {
        Some(0xa0) => ' ',
        Some(0x2011 | 0x2212) => '-',
        _ => code.and_then(char::from_u32).unwrap_or('?'),
    })
}
