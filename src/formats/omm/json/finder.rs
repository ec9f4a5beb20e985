//! Finds each record of a JSON text by its braces, however it is wrapped and whatever is broken around it.

use super::object::parse;
use crate::formats::RecordError;
use crate::formats::limits::MAX_NESTING;
use crate::formats::syntax::{fragments, mentions};

pub const UNCLOSED: RecordError = RecordError::Cut("its object is never closed");
/// A larger object with several orbits in it is taken in parts, to stay within the limit on a record.
const LARGEST_WHOLE_BYTES: usize = 1 << 20;

pub enum Found {
    /// It is in [`ObjectFinder::object`].
    Object,
    Fault(u64, RecordError),
    TooDeep,
    /// A place outside all brackets, where another file may begin.
    Outside,
}

/// What is open around the records.
#[derive(Clone, Copy, PartialEq)]
enum Around {
    /// An array of records.
    List,
    /// An object that has records somewhere under its keys. It may be of any size.
    Wrapper,
    /// An array of a wrapper that has shown no record.
    Aside,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Within {
    #[default]
    Structure,
    String,
    Escape,
    Comment,
}

/// An open bracket, and its place in the object and in the text.
struct Bracket {
    is_array: bool,
    start: usize,
    line: u64,
}

#[derive(Default)]
pub struct ObjectFinder {
    pub object: Vec<u8>,
    pub object_line: u64,
    line: u64,
    previous: u8,
    within: Within,
    around: Vec<Around>,
    /// Those of the object, with its own first.
    brackets: Vec<Bracket>,
    /// Whether the object is known to be a record, whatever it holds.
    is_record: bool,
    /// Whether a key was seen outside any object since the last record.
    has_strayed: bool,
}

impl ObjectFinder {
    pub fn new(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    pub fn is_in_object(&self) -> bool {
        !self.brackets.is_empty()
    }

    pub fn is_in_array(&self) -> bool {
        self.around.contains(&Around::List)
    }

    pub fn is_outside(&self) -> bool {
        self.around.is_empty() && !self.is_in_object()
    }

    pub fn take(&mut self, byte: u8) -> Option<Found> {
        let previous = std::mem::replace(&mut self.previous, byte);
        match (self.within, byte) {
            // No string holds a line end, so this is a place to recover.
            (_, b'\n') => (self.line, self.within) = (self.line + 1, Within::Structure),
            (Within::Comment, _) => {}
            (Within::String, b'\\') => self.within = Within::Escape,
            // After a stray quote, strings and structure have changed places.
            (Within::String, b'"') if self.is_in_object() && ends_between_objects(&self.object) => {
                let fault = RecordError::Syntax("the object has a stray quote".into());
                let found = self.abandon_object(fault);
                self.object.push(byte);
                return Some(found);
            }
            (Within::String, b'"') => self.within = Within::Structure,
            (Within::String, _) => {}
            (Within::Escape, _) => {
                // In Shift JIS and its kin, a character's second byte may be a backslash.
                if self.is_in_object() && !b"\"\\/bfnrtu".contains(&byte) {
                    self.object.pop();
                }
                self.within = Within::String;
            }
            (Within::Structure, _) if self.is_in_object() => {
                return self.take_in_object(byte, previous);
            }
            (Within::Structure, _) => return self.take_between_objects(byte),
        }
        if self.is_in_object() {
            self.object.push(byte);
        }
        (byte == b'\n' && self.is_outside()).then_some(Found::Outside)
    }

    fn take_in_object(&mut self, byte: u8, previous: u8) -> Option<Found> {
        let is_next_record = || {
            (previous == b'\n' && self.line == self.object_line + 1)
                || !self.object.trim_ascii_end().ends_with(b":")
        };
        match byte {
            b'"' => self.within = Within::String,
            b'{' if self.brackets.len() == 1 && is_next_record() => {
                return Some(self.abandon_object(UNCLOSED));
            }
            b'{' | b'[' if self.brackets.len() + self.around.len() >= MAX_NESTING => {
                return Some(Found::TooDeep);
            }
            b'{' | b'[' => self.open(byte),
            b'}' | b']' => return self.close(byte),
            _ => {}
        }
        self.object.push(byte);
        None
    }

    fn take_between_objects(&mut self, byte: u8) -> Option<Found> {
        let is_wrapped = self.around.last().is_some_and(|around| *around != Around::List);
        match byte {
            b'{' => self.start_object(),
            b'[' if self.around.len() >= MAX_NESTING => return Some(Found::TooDeep),
            b'[' => self.around.push(if is_wrapped { Around::Aside } else { Around::List }),
            b']' | b'}' => {
                self.around.pop_if(|around| (*around == Around::Wrapper) == (byte == b'}'));
                return self.is_outside().then_some(Found::Outside);
            }
            b'#' | b'/' => self.within = Within::Comment,
            b'"' => {
                self.within = Within::String;
                if !is_wrapped && !std::mem::replace(&mut self.has_strayed, true) {
                    let fault = RecordError::Syntax("this JSON is outside any object".into());
                    return Some(Found::Fault(self.line, fault));
                }
            }
            _ => {}
        }
        None
    }

    fn open(&mut self, byte: u8) {
        let (start, line) = (self.object.len(), self.line);
        self.brackets.push(Bracket { is_array: byte == b'[', start, line });
    }

    fn close(&mut self, byte: u8) -> Option<Found> {
        if let Some(kept) = self.object.trim_ascii_end().strip_suffix(b",") {
            self.object.truncate(kept.len());
        }
        self.object.push(byte);
        let closed = self.brackets.pop()?;
        if self.is_in_object() && !self.unwrap_record(&closed) {
            return self.end_part(&closed).then_some(Found::Object);
        }
        match self.around.last_mut() {
            None | Some(Around::List) => {}
            Some(_) if !has_orbit(&self.object) => return None,
            Some(around @ Around::Aside) => *around = Around::List,
            Some(Around::Wrapper) => {}
        }
        Some(Found::Object)
    }

    /// If what has closed inside the object is a record, that becomes the object and the rest its wrapper.
    fn unwrap_record(&mut self, inner: &Bracket) -> bool {
        let (outer, content) = self.object.split_at(inner.start);
        let is_listed = self.brackets.last().is_some_and(|parent| parent.is_array);
        let is_whole = || parse(content, inner.line).is_ok_and(|omm| omm.has_elements());
        if self.is_record || inner.is_array || !has_orbit(content) || !(is_listed || is_whole()) {
            return false;
        }
        let needs_outer_name = mentions(outer, "name") && !mentions(content, "name") && !is_whole();
        if has_orbit(outer) || needs_outer_name {
            self.is_record = true;
            return false;
        }
        self.become_wrapper();
        self.object.drain(..inner.start);
        self.object_line = inner.line;
        true
    }

    /// Closes a large object after the orbit that has just closed in it. The rest of it is a wrapper.
    fn end_part(&mut self, inner: &Bracket) -> bool {
        let ends = inner.start > LARGEST_WHOLE_BYTES && has_orbit(&self.object[inner.start..]);
        if ends {
            let closing = |open: &Bracket| if open.is_array { b']' } else { b'}' };
            self.object.extend(self.brackets.iter().rev().map(closing));
            self.become_wrapper();
        }
        ends
    }

    fn become_wrapper(&mut self) {
        let kind = |open: Bracket| if open.is_array { Around::Aside } else { Around::Wrapper };
        self.around.extend(self.brackets.drain(..).map(kind));
    }

    fn start_object(&mut self) {
        self.object.clear();
        self.brackets.clear();
        self.open(b'{');
        self.object.push(b'{');
        (self.object_line, self.is_record, self.has_strayed) = (self.line, false, false);
    }

    /// The next one has begun.
    fn abandon_object(&mut self, fault: RecordError) -> Found {
        let line = self.object_line;
        self.start_object();
        Found::Fault(line, fault)
    }
}

/// Whether it has a mean anomaly or motion, which a list of units or columns has too but with no number, or TLE lines.
fn has_orbit(json: &[u8]) -> bool {
    let text = String::from_utf8_lossy(json).to_ascii_lowercase();
    let is_number = |value: &str| {
        let first = value.trim_start_matches(['"', ':', ' ', '\t', '\n']).bytes().next();
        matches!(first, Some(b'0'..=b'9' | b'.' | b'-'))
    };
    ["anomaly\"", "motion\""].iter().any(|key| text.split(key).skip(1).any(is_number))
        || fragments::embeds_lines(&text)
}

/// With `}, {`.
fn ends_between_objects<'a>(text: &'a [u8]) -> bool {
    let strip = |rest: &'a [u8], mark: &u8| rest.trim_ascii_end().strip_suffix(&[*mark]);
    b"{,}".iter().try_fold(text, strip).is_some()
}
