//! How text is spelled. Detection and the readers share it, and it builds no record.

pub mod csv;
pub mod fragments;
pub mod keywords;
pub mod tle_line;
pub mod values;

pub fn is_comment(line: &str) -> bool {
    ["#", "//", "```"].iter().any(|mark| line.starts_with(mark))
}

/// Drops indentation, trailing `\`, and the quotes and empty cells that a spreadsheet adds.
pub fn trim(line: &str) -> &str {
    let line = line.trim_start().trim_end_matches([' ', '\t', '\\', ',', ';', '\u{1a}']);
    line.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(line, str::trim)
}

/// In any case.
pub fn mentions(text: impl AsRef<[u8]>, word: &str) -> bool {
    text.as_ref().windows(word.len()).any(|part| part.eq_ignore_ascii_case(word.as_bytes()))
}
