//! What a TLE line looks like: its columns and its checksum.

use super::trim;
use super::values::catalogue_number;

/// Spaces and points must be where these have them.
const FIRST_COLUMNS: &[u8] = b"1 NNNNNC YYNNNPPP YYDDD.DDDDDDDD xxxxxxxxxx xxxxxxxx xxxxxxxx T";
const SECOND_COLUMNS: &[u8] = b"2 NNNNN III.IIII RRR.RRRR EEEEEEE PPP.PPPP AAA.AAAA MM.MMMMMMMM";
pub const LAYOUT_COLUMNS: usize = FIRST_COLUMNS.len();
/// Text with so many digits may be an element line, however it starts.
pub const DIGITS_OF_A_LINE: usize = 35;

pub fn count_digits(text: impl AsRef<[u8]>) -> usize {
    text.as_ref().iter().filter(|byte| byte.is_ascii_digit()).count()
}

/// Whether this is line 1 or 2, even if cut or damaged. A name such as `1 KUNS` is neither.
pub fn number(line: &str) -> Option<u8> {
    let mut words = line.split_ascii_whitespace();
    let number = match words.next()? {
        "1" => 1,
        "2" => 2,
        _ => return None,
    };
    let has_id = words.next().is_some_and(|word| catalogue_number(without_class(word)).is_some());
    (has_id || count_digits(line) >= 15).then_some(number)
}

/// Whether it is an element line, whole or not. Prose that starts with a 1 is not.
pub fn is_line(text: &str) -> bool {
    number(text).is_some() && count_digits(text) >= 20 && text.len() > 40
}

/// Whether a line of a file is an element line, or several that were joined, and not a row that embeds some.
pub fn stands_alone(line: &str) -> bool {
    let line = trim(line);
    !line.contains([',', ';', '|', '"', '<', '\\'])
        && line.matches('\t').count() != 1
        && separated(line).into_iter().any(|piece| number(piece).is_some())
}

/// A line's element lines and the text before and between them, where line ends have been lost.
pub fn separated(line: &str) -> Vec<&str> {
    let is_whole = |at: &usize| {
        let piece = line.get(*at..at + 69).unwrap_or_default();
        let is_summed = || piece.as_bytes()[68] == b'0' + checksum(&piece[..68]);
        matches!(piece.as_bytes(), [digit @ (b'1' | b'2'), ..] if keeps_layout(piece, digit - b'0'))
            && piece.is_ascii()
            && is_summed()
    };
    let (mut pieces, mut done) = (Vec::new(), 0);
    while let Some(at) =
        (done..line.len().saturating_sub(68)).find(is_whole).filter(|_| line.len() > 69)
    {
        pieces.extend([line[done..at].trim(), &line[at..at + 69]]);
        done = at + 69;
    }
    // Test suites put notes after the checksum.
    pieces.extend(Some(&line[done..]).filter(|rest| done == 0 || !rest.starts_with([' ', '\t'])));
    pieces.retain(|piece| !piece.is_empty());
    pieces
}

pub fn keeps_layout(line: &str, number: u8) -> bool {
    let layout = if number == 1 { FIRST_COLUMNS } else { SECOND_COLUMNS };
    line.bytes().zip(layout).all(|(byte, expected)| !b" .".contains(expected) || byte == *expected)
}

/// The sum of the digits, with 1 for each minus sign, modulo 10.
pub fn checksum(text: &str) -> u8 {
    text.bytes().fold(0, |sum, byte| match byte {
        b'0'..=b'9' => (sum + (byte - b'0')) % 10,
        b'-' => (sum + 1) % 10,
        _ => sum,
    })
}

pub fn without_class(id: &str) -> &str {
    id.strip_suffix(['U', 'C', 'S', 'u', 'c', 's']).unwrap_or(id)
}
