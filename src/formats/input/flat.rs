//! Flat records of named values, from JSON or from a table with a header row.

use std::io::BufRead;

use serde_json::{Map, Value};

use super::text::Text;
use crate::formats::limits::{MAX_NESTING, MAX_REFUSALS_IN_A_ROW};
use crate::formats::syntax::{csv, is_comment};
use crate::formats::{FileError, FileResult, Limit, Parsed, RecordError, malformed};

/// Each name is in upper case. Empty values and nulls are left out.
pub type Fields = Vec<(String, String)>;
/// Takes a record and its line.
type Take<'a> = &'a mut dyn FnMut(u64, Parsed<Fields>) -> FileResult;

/// A record has a field, and a header a column, whose name `is_key`.
pub fn records(text: &mut Text, is_key: fn(&str) -> bool, take: Take) -> FileResult {
    let mut refusals = 0;
    let take = &mut |line, record: Parsed<Fields>| {
        refusals = if record.is_ok() { 0 } else { refusals + 1 };
        match refusals > MAX_REFUSALS_IN_A_ROW {
            true => Err(FileError::Limit { line, limit: Limit::Refusals }),
            false => take(line, record),
        }
    };
    let first =
        text.head().lines().map(str::trim).find(|line| !line.is_empty() && !is_comment(line));
    match first.is_some_and(|line| line.starts_with(['[', '{'])) {
        true => objects(text, is_key, take),
        false => rows(text, is_key, take),
    }
}

fn rows(text: &mut Text, is_key: fn(&str) -> bool, take: Take) -> FileResult {
    let (mut header, mut content) = (None::<(char, Vec<String>, String)>, String::new());
    while let Some(line) = text.next_line(&mut content) {
        let Some((separator, names, header_line)) = &header else {
            header = [',', ';', '\t', '|'].into_iter().find_map(|separator| {
                let cells = cells(content.trim_start_matches('#'), separator)?;
                let names =
                    Vec::from_iter(cells.iter().map(|name| name.trim().to_ascii_uppercase()));
                (names.len() > 1 && names.iter().any(|name| is_key(name)))
                    .then(|| (separator, names, content.clone()))
            });
            continue;
        };
        if is_comment(&content)
            || content == *header_line
            || content.trim_matches([' ', *separator]).is_empty()
        {
            continue;
        }
        let record = match cells(&content, *separator) {
            None => Err(RecordError::Cut("a quote is never closed")),
            Some(cells) if cells.len() != names.len() => malformed(format!(
                "the row has {} cells and the header {}",
                cells.len(),
                names.len()
            )),
            Some(cells) => Ok(fields(names.iter().cloned().zip(cells))),
        };
        take(line.number, record)?;
        text.end_record();
    }
    Ok(())
}

/// Tables with tabs quote nothing, and have inch marks.
fn cells(row: &str, separator: char) -> Option<Vec<String>> {
    let plain = || row.split(separator).map(|cell| cell.trim_matches('"').into()).collect();
    if separator == '\t' { Some(plain()) } else { csv::split(row, separator) }
}

fn fields(pairs: impl Iterator<Item = (String, String)>) -> Fields {
    let filled = pairs.filter(|(_, value)| !value.trim().is_empty());
    filled.map(|(name, value)| (name, value.trim().into())).collect()
}

/// Each innermost object is found by its braces and parsed alone, so that a fault stays within its record.
fn objects(text: &mut Text, is_key: fn(&str) -> bool, take: Take) -> FileResult {
    let (mut object, mut start, mut depth) = (Vec::new(), None, 0_usize);
    let (mut in_string, mut is_escaped) = (false, false);
    while let Some(&byte) = text.available().first() {
        let line = text.line();
        text.consume(1);
        match byte {
            // No string holds a line end, so this is a place to recover.
            b'\n' => (in_string, is_escaped) = (false, false),
            _ if std::mem::take(&mut is_escaped) => {}
            b'\\' => is_escaped = in_string,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'{' | b'[' if depth >= MAX_NESTING => {
                return Err(FileError::Limit { line, limit: Limit::Nesting });
            }
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if byte == b'{' && !in_string {
            (object, start) = (Vec::new(), Some(line));
        }
        object.extend(start.map(|_| byte));
        if let Some(line) = start.take_if(|_| byte == b'}' && !in_string) {
            match parse(&object) {
                Ok(fields) if !fields.iter().any(|(name, _)| is_key(name)) => continue,
                record => take(line, record)?,
            }
            text.end_record();
        }
    }
    let cause = "the file is cut short: its JSON is never closed";
    if depth > 0 { Err(FileError::damaged(text.line(), cause)) } else { Ok(()) }
}

fn parse(object: &[u8]) -> Parsed<Fields> {
    let Ok(members) = serde_json::from_slice::<Map<String, Value>>(object) else {
        return malformed("the object is not valid JSON");
    };
    let text = |value: Value| match value {
        Value::String(text) => text,
        Value::Null => String::new(),
        other => other.to_string().replace(['[', ']', '"'], "").replace(',', " "),
    };
    Ok(fields(members.into_iter().map(|(name, value)| (name.to_ascii_uppercase(), text(value)))))
}
