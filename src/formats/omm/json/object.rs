//! What one JSON object holds.

use std::fmt;

use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;

use crate::astro::ElementSet;
use crate::formats::omm::message::{FindEmbedded, Omm, Sets};
use crate::formats::syntax::keywords::{is_name_key, omm_keyword};
use crate::formats::{Parsed, RecordError, malformed};

pub fn parse(object: &[u8], line: u64) -> Parsed<Omm> {
    serde_json::Deserializer::from_slice(object).deserialize_map(Omm::new(line)).or_else(|error| {
        // The parser's position counts from the start of the object, which would mislead.
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |parts| parts.0);
        malformed(format!("the object is not valid JSON: {cause}"))
    })
}

/// The sets that are anywhere in `value`, as TLE lines or as elements.
pub fn sets_in(value: &Value, find: FindEmbedded) -> Sets {
    fn named(value: &Value) -> Option<&str> {
        let mut fields = value.as_object()?.iter();
        fields.find_map(|(key, value)| value.as_str().filter(|_| is_name_key(key)))
    }
    if let Some(omm) = value.deserialize_map(Omm::default()).ok().filter(Omm::is_usable) {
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
    let mut sets = find(&joined.as_deref().map_or(strings, |all| vec![all]), name);
    let inner: Vec<_> = children.iter().flat_map(|child| sets_in(child, find)).collect();
    let name = name.filter(|_| value.is_object() && inner.len() == 1);
    let with_name = |set: ElementSet| ElementSet { name: set.name.or(name.map(Into::into)), ..set };
    sets.extend(inner.into_iter().map(|set| set.map(with_name)));
    sets
}

impl<'de> Visitor<'de> for Omm {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an OMM")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let Some(keyword) = omm_keyword(&name) else {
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
