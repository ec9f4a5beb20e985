//! A message's keywords, comments and groups, spelled in KVN or XML.

use quick_xml::escape::partial_escape;
use serde::{Deserialize, Serialize};

pub const XML_PROLOG: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
pub const XSI_NAMESPACE: &str = "xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\"";
/// With its keyword or tags, a value or comment then stays within the standard's 254 characters.
const MAX_VALUE_CHARS: usize = 200;

/// XML is in its unqualified form, since some readers refuse a default namespace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Encoding {
    #[default]
    #[serde(alias = "KVN")]
    Kvn,
    #[serde(alias = "XML")]
    Xml,
}

pub struct Writer {
    pub encoding: Encoding,
    pub bytes: Vec<u8>,
}

impl Writer {
    pub fn new(encoding: Encoding) -> Self {
        Self { encoding, bytes: Vec::new() }
    }

    pub fn into_text(self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    /// Of a file that is one message of this kind, such as `OEM`.
    pub fn version(&mut self, kind: &str, version: &str) {
        let (keyword, tag) = (format!("CCSDS_{kind}_VERS"), kind.to_ascii_lowercase());
        let root = format!("<{tag} {XSI_NAMESPACE} id=\"{keyword}\" version=\"{version}\">");
        self.markup(&format!("{keyword} = {version}\n"), &format!("{XML_PROLOG}{root}\n"));
    }

    /// Writes one of the two as it is.
    pub fn markup(&mut self, kvn: &str, xml: &str) {
        self.bytes.extend(if self.encoding == Encoding::Kvn { kvn } else { xml }.as_bytes());
    }

    pub fn group(&mut self, tag: &str, content: impl FnOnce(&mut Self)) {
        self.markup("", &format!("<{tag}>\n"));
        content(self);
        self.markup("", &format!("</{tag}>\n"));
    }

    pub fn comments(&mut self, comments: &[String]) {
        comments.iter().flat_map(|text| wrapped(text)).for_each(|line| self.pair("COMMENT", &line));
    }

    /// With any text for its value.
    pub fn name(&mut self, keyword: &str, text: Option<&str>) {
        self.pair(keyword, &mandatory(text));
    }

    pub fn pair(&mut self, keyword: &str, value: &str) {
        let line = match self.encoding {
            Encoding::Kvn if keyword == "COMMENT" => format!("COMMENT {value}\n"),
            Encoding::Kvn => format!("{keyword} = {value}\n"),
            Encoding::Xml => format!("<{keyword}>{}</{keyword}>\n", partial_escape(value)),
        };
        self.bytes.extend(line.as_bytes());
    }

    pub fn quantity(&mut self, keyword: &str, number: &str, unit: &str) {
        let element = format!("<{keyword} units=\"{unit}\">{number}</{keyword}>\n");
        self.markup(&format!("{keyword} = {number} [{unit}]\n"), &element);
    }
}

/// A mandatory value, which is never empty. Readers take `[DTC]` in a name for a unit, and may
/// split a line at each `=`.
pub fn mandatory(text: Option<&str>) -> String {
    let text = text.map(|text| text.replace('[', "(").replace(']', ")").replace('=', "-"));
    text.and_then(|text| wrapped(&text).into_iter().next()).unwrap_or_else(|| "UNKNOWN".into())
}

/// `text` as lines of printable ASCII that are short enough even when escaped for XML.
fn wrapped(text: &str) -> Vec<String> {
    let width = |text: &str| text.len() + 4 * text.matches(['&', '<', '>']).count();
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c.is_control()) {
        let mut word: String = word.chars().map(|c| if c.is_ascii() { c } else { '?' }).collect();
        while !word.is_empty() {
            let fits = width(&word[..word.len().min(MAX_VALUE_CHARS)]) <= MAX_VALUE_CHARS;
            let longest = if fits { MAX_VALUE_CHARS } else { MAX_VALUE_CHARS / 5 };
            let rest = word.split_off(word.len().min(longest));
            match lines.last_mut() {
                Some(line) if width(line) + 1 + width(&word) <= MAX_VALUE_CHARS => {
                    line.extend([" ", &word])
                }
                _ => lines.push(word),
            }
            word = rest;
        }
    }
    lines
}
