//! Character encodings, line ends, and the look-alike characters that editors and web pages leave.

/// No name in UTF-16 looks like ASCII for so long.
const OTHER_WIDTH_BYTES: usize = 128;

#[derive(Clone, Copy, Default)]
enum Charset {
    /// Bytes that are not UTF-8 are taken as Latin-1. Only names and spaces can depend on it.
    #[default]
    Utf8,
    /// UTF-16 or UTF-32.
    Wide { unit_bytes: usize, big_endian: bool },
}

#[derive(Default)]
pub struct Decoder {
    charset: Charset,
    after_return: bool,
    /// Whether any byte has been taken as Latin-1.
    pub has_guessed: bool,
}

impl Decoder {
    /// Goes by the byte-order mark, or else by where ASCII leaves its zeros.
    pub fn for_start(start: &[u8]) -> Self {
        let wide = |unit_bytes, big_endian| Charset::Wide { unit_bytes, big_endian };
        let charset = match start {
            [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => wide(4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, 0, 0, 0, 1..=127, ..] => wide(4, true),
            [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => wide(2, false),
            [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => wide(2, true),
            _ => Charset::Utf8,
        };
        Self { charset, ..Self::default() }
    }

    /// Where in `raw` a text of another width was joined, as PowerShell's `>>` does.
    pub fn other_width(&self, raw: &[u8]) -> Option<usize> {
        let is_plain = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        match self.charset {
            Charset::Utf8 if !raw.contains(&0) => None,
            Charset::Utf8 => raw.iter().position(|&byte| byte == 0).filter(|&at| {
                let is_wide =
                    |run: &[u8]| run.chunks(2).all(|pair| pair[0] == 0 && is_plain(&pair[1]));
                raw.get(at..at + OTHER_WIDTH_BYTES).is_some_and(is_wide)
            }),
            Charset::Wide { unit_bytes, .. } => {
                let start = raw.windows(OTHER_WIDTH_BYTES).position(|run| run.iter().all(is_plain));
                start.map(|at| at.next_multiple_of(unit_bytes))
            }
        }
    }

    /// Moves `raw` to `out`, leaving an unfinished character unless this is the `last` chunk.
    pub fn decode(&mut self, raw: &mut Vec<u8>, last: bool, out: &mut String) {
        let unfinished = match self.charset {
            Charset::Utf8 => self.decode_utf8(raw, last, out),
            Charset::Wide { unit_bytes, big_endian } => {
                let shift_in = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
                let mut units = raw.chunks_exact(unit_bytes).map(|unit| match big_endian {
                    true => unit.iter().fold(0, shift_in),
                    false => unit.iter().rfold(0, shift_in),
                });
                let mut unfinished = raw.len() % unit_bytes;
                if !last && matches!(units.clone().next_back(), Some(0xd800..0xdc00)) {
                    units.next_back();
                    unfinished += unit_bytes;
                }
                let mut push = |c: Option<char>| self.push(c.unwrap_or('\u{fffd}'), out);
                if unit_bytes == 2 {
                    char::decode_utf16(units.map(|unit| unit as u16)).for_each(|c| push(c.ok()));
                } else {
                    units.map(char::from_u32).for_each(push);
                }
                unfinished
            }
        };
        raw.drain(..raw.len() - unfinished);
    }

    fn decode_utf8(&mut self, raw: &[u8], last: bool, out: &mut String) -> usize {
        let mut parts = raw.utf8_chunks().peekable();
        while let Some(part) = parts.next() {
            let mut rest = part.valid();
            while !rest.is_empty() {
                let plain = rest.bytes().position(|byte| byte == b'\r' || !byte.is_ascii());
                let (plain, other) = rest.split_at(plain.unwrap_or(rest.len()));
                if !plain.is_empty() {
                    let after_return = std::mem::take(&mut self.after_return);
                    out.push_str(&plain[usize::from(after_return && plain.starts_with('\n'))..]);
                }
                let mut other = other.chars();
                other.next().into_iter().for_each(|c| self.push(c, out));
                rest = other.as_str();
            }
            if !last && parts.peek().is_none() {
                return part.invalid().len();
            }
            self.has_guessed |= !part.invalid().is_empty();
            part.invalid().iter().for_each(|&byte| self.push(byte.into(), out));
        }
        0
    }

    fn push(&mut self, c: char, out: &mut String) {
        let after_return = std::mem::replace(&mut self.after_return, c == '\r');
        match c {
            '\n' if after_return => {}
            // Byte-order marks, also where files were joined, and other marks of no width.
            '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{ad}' => {}
            '\r' => out.push('\n'),
            '\u{2010}' | '\u{2011}' | '\u{2212}' => out.push('-'),
            // Full-width forms of ASCII letters, digits and signs in numbers.
            '０'..='９' | 'Ａ'..='Ｚ' | 'ａ'..='ｚ' | '＋' | '－' | '．' => {
                out.push(char::from((u32::from(c) - 0xfee0) as u8));
            }
            _ if !c.is_ascii() && c.is_whitespace() => out.push(' '),
            _ => out.push(c),
        }
    }
}

/// `text` as the stream would give it.
pub fn plain(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    Decoder::default().decode_utf8(text.as_bytes(), true, &mut out);
    out
}

/// A whole file of any encoding as text. One that is UTF-8 keeps every character but its byte-order mark.
pub fn decoded(bytes: &[u8]) -> String {
    let (mut decoder, mut text) = (Decoder::for_start(bytes), String::new());
    match (decoder.charset, std::str::from_utf8(bytes)) {
        (Charset::Utf8, Ok(valid)) => text += valid.trim_start_matches('\u{feff}'),
        _ => decoder.decode(&mut bytes.to_vec(), true, &mut text),
    }
    text
}
