//! OMM as JSON: an array, one object, or an object a line, bare or under any keys.
//!
//! A scanner finds each object by its braces and hands it to the parser alone. That bounds memory,
//! gives line numbers, and keeps a syntax error within its record.

mod scanner;

use std::fmt;
use std::io::BufRead;

use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;

use self::scanner::{Found, Scanner};
use super::omm::{Omm, keyword};
use super::{ElementSet, FileError, Form, Limit, RecordError, Records, Text, carried};

pub(super) fn starts(line: &str) -> bool {
    let inner = line.trim_start_matches(['[', ' ', '\t']);
    inner.is_empty()
        || inner.strip_prefix('{').is_some_and(|rest| {
            matches!(rest.trim_start().bytes().next(), None | Some(b'"' | b'}'))
        })
}

/// Whether `text` goes straight to the first key of an object.
pub(super) fn opens_object(text: &str) -> bool {
    let inner = text.trim_start_matches(['[', ' ', '\t', '\n']);
    inner.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let mut scanner = Scanner::default();
    let lines_before = text.line() - 1;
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
        let (object_line, has_found) = (lines_before + scanner.object_line, found.is_some());
        match found {
            Some((_, Found::Object)) => match parse(&scanner.object) {
                Ok(omm) => records.deliver_either(text, object_line, omm, || {
                    serde_json::from_slice(&scanner.object)
                        .map_or(Vec::new(), |value| carried_by(&value))
                }),
                Err(fault) => records.deliver(text, object_line, Err(fault)),
            },
            Some((_, Found::Fault(line, fault))) => {
                records.deliver(text, lines_before + line, Err(fault))
            }
            Some((_, Found::TooDeep)) => text.fail(Limit::Nesting),
            Some((_, Found::Outside)) | None => {}
        }
        if has_found && scanner.is_outside() && Form::Json.gives_way(text).is_some() {
            break;
        }
    }
    if scanner.is_in_object() {
        records.deliver(
            text,
            lines_before + scanner.object_line,
            Err(RecordError::Cut("its object is never closed")),
        );
    }
    if scanner.is_in_array() {
        let cause = "the file is cut short: its JSON array is never closed".into();
        return Err(FileError::Damaged { line: text.line(), cause });
    }
    Ok(())
}

/// The sets that are anywhere in `value`, as TLE lines or as elements.
fn carried_by(value: &Value) -> Vec<Result<ElementSet, RecordError>> {
    fn named(value: &Value) -> Option<&str> {
        value
            .as_object()?
            .iter()
            .find_map(|(key, value)| value.as_str().filter(|_| carried::is_name_key(key)))
    }
    if let Some(omm) = Omm::deserialize(value).ok().filter(Omm::is_usable) {
        return vec![omm.element_set()];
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
                Value::Array(_) | Value::Object(_) => self.refuse(RecordError::Syntax(format!(
                    "{keyword} holds a whole column; save the table with an object for each row"
                ))),
                other => self.set(keyword, &other.to_string()),
            }
        }
        Ok(self)
    }
}
