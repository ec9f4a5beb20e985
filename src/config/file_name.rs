//! Templates for the names of ephemeris files.

use chrono::{DateTime, Utc};
use serde::Deserialize;

use super::check::require;
use crate::astro::ElementSet;

pub const SPACE_TRACK: &str =
    "MEME_{norad5}_{name}_{day-of-year}{hour}{minute}_oper__unclassified.txt";
/// With these limits a name stays within the 255 bytes that file systems allow.
const MAX_TEXT_CHARS: usize = 40;
const MAX_NAME_BYTES: usize = 240;

/// Its name, the most bytes that it takes, and its text for an object and the start of its ephemeris.
type Placeholder = (&'static str, usize, fn(&ElementSet, DateTime<Utc>) -> String);

const PLACEHOLDERS: [Placeholder; 10] = [
    ("norad", 9, |set, _| set.norad_id.to_string()),
    ("norad5", 9, |set, _| format!("{:05}", set.norad_id)),
    ("name", MAX_TEXT_CHARS, |set, _| plain(set.name.as_deref())),
    ("designator", MAX_TEXT_CHARS, |set, _| plain(set.designator.as_deref())),
    ("year", 4, |_, start| start.format("%Y").to_string()),
    ("month", 4, |_, start| start.format("%m").to_string()),
    ("day", 4, |_, start| start.format("%d").to_string()),
    ("day-of-year", 4, |_, start| start.format("%j").to_string()),
    ("hour", 4, |_, start| start.format("%H").to_string()),
    ("minute", 4, |_, start| start.format("%M").to_string()),
];

/// A template that gives each object a plain file name of its own.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct FileName(String);

impl FileName {
    pub fn template(&self) -> &str {
        &self.0
    }
}

pub fn filled(template: &str, set: &ElementSet, start: DateTime<Utc>) -> String {
    expand(template, |(.., text)| text(set, start)).expect("a template is checked as it is read")
}

fn expand(mut template: &str, value: impl Fn(&Placeholder) -> String) -> Result<String, String> {
    let mut name = String::new();
    while let Some((text, after)) = template.split_once('{') {
        let field;
        (field, template) = after.split_once('}').ok_or("a { has no }")?;
        let placeholder = PLACEHOLDERS.iter().find(|known| known.0 == field).ok_or_else(|| {
            let known = PLACEHOLDERS.map(|known| known.0).join(", ");
            format!("unknown placeholder {{{field}}}; expected {known}")
        })?;
        name = name + text + &value(placeholder);
    }
    Ok(name + template)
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
        let is_plain =
            !template.starts_with('.') && !template.contains(|c: char| c == '/' || c.is_control());
        require(is_plain, "a file name must not start with a dot, or hold a slash")?;
        let longest = expand(template, |&(_, bytes, _)| "x".repeat(bytes))?.len();
        let has_number = template.contains("{norad}") || template.contains("{norad5}");
        require(has_number, "a file name needs {norad} or {norad5}, to differ between objects")?;
        let too_long = format!("a file name could be longer than {MAX_NAME_BYTES} bytes");
        require(longest <= MAX_NAME_BYTES, too_long).map(|()| Self(template.into()))
    }
}
