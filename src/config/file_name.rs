//! Templates for the names of ephemeris files.

use chrono::{DateTime, Utc};
use serde::Deserialize;

use crate::astro::ElementSet;

const SPACE_TRACK: &str = "MEME_{norad5}_{name}_{day-of-year}{hour}{minute}_oper__unclassified.txt";
/// Placeholders for the start of the ephemeris, with their `strftime` formats.
const TIME_FIELDS: [(&str, &str); 6] = [
    ("year", "%Y"),
    ("month", "%m"),
    ("day", "%d"),
    ("day-of-year", "%j"),
    ("hour", "%H"),
    ("minute", "%M"),
];
/// With these limits a name stays within the 255 bytes that file systems allow.
const MAX_TEXT_CHARS: usize = 40;
const MAX_NAME_BYTES: usize = 240;

/// A template that gives each object a plain file name of its own.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct FileName {
    template: String,
    parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Text(String),
    Norad { digits: usize },
    Name,
    Designator,
    Start(&'static str),
}

impl FileName {
    pub fn template(&self) -> &str {
        &self.template
    }

    pub fn of(&self, set: &ElementSet, start: DateTime<Utc>) -> String {
        let text = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Norad { digits } => format!("{:0digits$}", set.norad_id),
            Part::Name => plain(set.name.as_deref()),
            Part::Designator => plain(set.designator.as_deref()),
            Part::Start(format) => start.format(format).to_string(),
        };
        self.parts.iter().map(text).collect()
    }
}

/// Letters and digits, with one hyphen for each run of anything else.
fn plain(text: Option<&str>) -> String {
    let words = text.unwrap_or_default().split(|c: char| !c.is_ascii_alphanumeric());
    let mut plain = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    plain.truncate(MAX_TEXT_CHARS);
    if plain.is_empty() { "UNKNOWN".into() } else { plain }
}

impl TryFrom<String> for FileName {
    type Error = String;

    fn try_from(template: String) -> Result<Self, String> {
        let template = if template == "space-track" { SPACE_TRACK } else { &template };
        if template.starts_with('.') || template.contains(|c: char| c == '/' || c.is_control()) {
            return Err("a file name must not start with a dot, or hold a slash".into());
        }
        let (mut parts, mut rest) = (Vec::new(), template);
        while let Some((text, after)) = rest.split_once('{') {
            let (field, after) = after.split_once('}').ok_or("a { has no }")?;
            parts.extend([Part::Text(text.into()), placeholder(field)?]);
            rest = after;
        }
        parts.push(Part::Text(rest.into()));
        if !parts.iter().any(|part| matches!(part, Part::Norad { .. })) {
            return Err("a file name needs {norad} or {norad5}, to differ between objects".into());
        }
        let longest = parts.iter().map(|part| match part {
            Part::Text(text) => text.len(),
            Part::Name | Part::Designator => MAX_TEXT_CHARS,
            Part::Norad { .. } => 9,
            Part::Start(_) => 4,
        });
        if longest.sum::<usize>() > MAX_NAME_BYTES {
            return Err(format!("a file name could be longer than {MAX_NAME_BYTES} bytes"));
        }
        Ok(Self { template: template.into(), parts })
    }
}

fn placeholder(field: &str) -> Result<Part, String> {
    match (field, TIME_FIELDS.iter().find(|(name, _)| *name == field)) {
        (_, Some((_, format))) => Ok(Part::Start(format)),
        ("norad", _) => Ok(Part::Norad { digits: 1 }),
        ("norad5", _) => Ok(Part::Norad { digits: 5 }),
        ("name", _) => Ok(Part::Name),
        ("designator", _) => Ok(Part::Designator),
        _ => Err(format!(
            "unknown placeholder {{{field}}}; expected norad, norad5, name, designator, {}",
            TIME_FIELDS.map(|(name, _)| name).join(", ")
        )),
    }
}
