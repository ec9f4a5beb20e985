//! OMM as JSON: an array, one object, or an object a line.
//!
//! A scanner finds each object by its braces and hands it to the parser alone. That bounds memory,
//! gives line numbers, and keeps a syntax error within its record.

use std::fmt;
use std::io::BufRead;

use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;

use super::omm::{Omm, keyword};
use super::{ElementSet, FileError, Limit, MAX_NESTING, RecordError, Records, Text, carried};

/// Keys whose array holds the records, as Space-Track's does when it is asked for metadata. It may be of any size.
const WRAPPERS: [&[u8]; 4] = [b"\"data\"", b"\"results\"", b"\"member\"", b"\"satellites\""];

pub(super) fn starts(line: &str) -> bool {
    let inner = line.trim_start_matches(['[', ' ', '\t']);
    inner.is_empty()
        || inner.strip_prefix('{').is_some_and(|rest| {
            matches!(rest.trim_start().bytes().next(), None | Some(b'"' | b'}'))
        })
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let mut scanner = Scanner { line: 1, ..Scanner::default() };
    loop {
        let bytes = text.available();
        if bytes.is_empty() {
            break;
        }
        let found = bytes
            .iter()
            .enumerate()
            .find_map(|(index, &byte)| Some((index + 1, scanner.take(byte)?)));
        let taken = found.as_ref().map_or(bytes.len(), |found| found.0);
        text.consume(taken);
        match found {
            Some((_, Found::Object)) => match parse(&scanner.object) {
                Ok(omm) => records.deliver_either(text, scanner.object_line, omm, || {
                    serde_json::from_slice(&scanner.object)
                        .map_or(Vec::new(), |value| carried_by(&value))
                }),
                Err(fault) => records.deliver(text, scanner.object_line, Err(fault)),
            },
            Some((_, Found::Fault(line, fault))) => records.deliver(text, line, Err(fault)),
            Some((_, Found::TooDeep)) => text.fail(Limit::Nesting),
            None => {}
        }
    }
    if scanner.depth > 0 {
        records.deliver(
            text,
            scanner.object_line,
            Err(RecordError::Cut("its object is never closed")),
        );
    }
    if scanner.open_arrays > 0 {
        let cause = "the file is cut short: its JSON array is never closed".into();
        return Err(FileError::Damaged { line: text.line(), cause });
    }
    Ok(())
}

enum Found {
    Object,
    Fault(u64, RecordError),
    TooDeep,
}

#[derive(Default)]
struct Scanner {
    line: u64,
    previous: u8,
    /// Arrays around the records.
    open_arrays: usize,
    /// Brackets open within the current record.
    depth: usize,
    object: Vec<u8>,
    object_line: u64,
    in_string: bool,
    escaped: bool,
    in_comment: bool,
    /// Whether a key was seen outside any object since the last record.
    strayed: bool,
    /// Whether the records are in a wrapper, whose other keys may follow them.
    is_wrapped: bool,
    /// Objects that are open among those keys.
    skipped_depth: usize,
}

impl Scanner {
    fn take(&mut self, byte: u8) -> Option<Found> {
        let previous = std::mem::replace(&mut self.previous, byte);
        if byte == b'\n' {
            // No string holds a line end, so this is a place to recover.
            (self.line, self.in_string, self.escaped, self.in_comment) =
                (self.line + 1, false, false, false);
        }
        if self.in_comment {
            return None;
        }
        if self.in_string {
            self.in_string = self.escaped || byte != b'"';
            self.escaped = !self.escaped && byte == b'\\';
        } else if self.depth == 0 {
            return self.take_between_objects(byte);
        } else {
            let before = || self.object.trim_ascii_end();
            match byte {
                b'"' => self.in_string = true,
                b'{' if self.depth == 1
                    && (previous == b'\n' && self.line == self.object_line + 1
                        || !before().ends_with(b":")) =>
                {
                    let cut = Found::Fault(
                        self.object_line,
                        RecordError::Cut("its object is never closed"),
                    );
                    self.start_object();
                    return Some(cut);
                }

                b'[' if self.depth == 1
                    && before().strip_suffix(b":").is_some_and(|key| {
                        WRAPPERS.iter().any(|name| key.trim_ascii_end().ends_with(name))
                    }) =>
                {
                    (self.depth, self.strayed, self.is_wrapped) = (0, true, true);
                    return self.take_between_objects(byte);
                }
                b'{' | b'[' if self.depth + self.open_arrays >= MAX_NESTING => {
                    return Some(Found::TooDeep);
                }
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' => {
                    if let Some(kept) = before().strip_suffix(b",") {
                        self.object.truncate(kept.len());
                    }
                    self.depth -= 1;
                }
                _ => {}
            }
        }
        if self.depth > 0 || !self.in_string && byte != b'"' {
            self.object.push(byte);
            return (self.depth == 0).then_some(Found::Object);
        }
        None
    }

    fn take_between_objects(&mut self, byte: u8) -> Option<Found> {
        match byte {
            b'{' if self.is_wrapped && self.open_arrays == 0 && self.strayed => {
                self.skipped_depth += 1
            }
            b'}' if self.is_wrapped && self.open_arrays == 0 => {
                match self.skipped_depth.checked_sub(1) {
                    Some(depth) => self.skipped_depth = depth,
                    None => (self.is_wrapped, self.strayed) = (false, false),
                }
            }
            b'{' => self.start_object(),
            b'[' if self.open_arrays >= MAX_NESTING => return Some(Found::TooDeep),
            b'[' => self.open_arrays += 1,
            b']' => self.open_arrays = self.open_arrays.saturating_sub(1),
            b'#' | b'/' => self.in_comment = true,
            b'"' => {
                self.in_string = true;
                let is_wrapping = self.is_wrapped && self.open_arrays == 0;
                if !std::mem::replace(&mut self.strayed, true) && !is_wrapping {
                    let fault = RecordError::Syntax("this JSON is outside any object".into());
                    return Some(Found::Fault(self.line, fault));
                }
            }
            _ => {}
        }
        None
    }

    fn start_object(&mut self) {
        self.object.clear();
        self.object.push(b'{');
        (self.depth, self.object_line, self.strayed) = (1, self.line, false);
    }
}

/// The sets whose TLE lines are anywhere in `value`.
fn carried_by(value: &Value) -> Vec<Result<ElementSet, RecordError>> {
    fn named(value: &Value) -> Option<&str> {
        value
            .as_object()?
            .iter()
            .find_map(|(key, value)| value.as_str().filter(|_| carried::is_name_key(key)))
    }
    let children: Vec<_> = match value {
        Value::Object(fields) => fields.values().collect(),
        Value::Array(items) => items.iter().collect(),
        _ => return Vec::new(),
    };
    let name = named(value).or_else(|| children.iter().find_map(|child| named(child)));
    let strings: Vec<_> = children.iter().filter_map(|child| child.as_str()).collect();
    // In a list, a name stands before its lines.
    let joined = value.is_array().then(|| strings.join("\n"));
    let mut sets = carried::sets_in(joined.as_deref().map_or(strings, |all| vec![all]), name);
    let inner: Vec<_> = children.iter().flat_map(|child| carried_by(child)).collect();
    let name = name.filter(|_| value.is_object() && inner.len() == 1);
    sets.extend(
        inner.into_iter().map(|set| {
            set.map(|set| ElementSet { name: set.name.or(name.map(Into::into)), ..set })
        }),
    );
    sets
}

fn parse(object: &[u8]) -> Result<Omm, RecordError> {
    let invalid = |error: serde_json::Error| {
        // The parser's position counts from the start of the object, which would mislead.
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |parts| parts.0);
        RecordError::Syntax(format!("the object is not valid JSON: {cause}"))
    };
    serde_json::from_slice::<Omm>(object).map_err(invalid)
}

impl<'de> Deserialize<'de> for Omm {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Omm {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an OMM")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let Some(keyword) = keyword(&name) else {
                map.next_value::<IgnoredAny>()?;
                continue;
            };
            match map.next_value()? {
                Value::Null => {}
                Value::String(value) => self.set(keyword, &value),
                other => self.set(keyword, &other.to_string()),
            }
        }
        Ok(self)
    }
}
