//! Reading an operator's ephemeris. A file is taken whole or not at all.

mod segment;
#[cfg(test)]
mod tests;

use chrono::{DateTime, Utc};

use self::segment::{METADATA, Segment};
use super::{OWN_MARK, Options, xml};
use crate::astro::{Almanac, Ephemeris, Epoch};
use crate::formats::ccsds::{self, Item};
use crate::formats::elements::{clean_designator, values};
use crate::formats::text::Text;
use crate::formats::{FileError, Limit, RecordError};

/// Of a file. It is also the most covariances.
pub const MAX_STATES: usize = 700_000;

/// One object's segments in one message.
#[derive(Clone, Debug, PartialEq)]
pub struct Received {
    pub line: u64,
    pub norad_id: Option<u32>,
    pub designator: Option<String>,
    pub name: Option<String>,
    pub created: Option<DateTime<Utc>>,
    /// What was wrong with a message that is used even so, and its line.
    pub warning: Option<(u64, RecordError)>,
    /// In order of time, with none overlapping another. Never empty.
    pub segments: Vec<Ephemeris>,
}

/// A covariance, or in XML a state, whose numbers are still coming.
struct Open {
    epoch: Epoch,
    frame: Option<String>,
    numbers: Vec<f64>,
}

struct Reader<'a> {
    almanac: &'a Almanac,
    is_xml: bool,
    done: Vec<Received>,
    /// Where the current message's objects begin among those.
    first: usize,
    created: Option<DateTime<Utc>>,
    warning: Option<(u64, RecordError)>,
    norad_id: Option<u32>,
    segment: Option<Segment>,
    open: Option<Open>,
    in_covariances: bool,
    is_unended: bool,
    counts: [usize; 2],
}

type Result<T> = std::result::Result<T, RecordError>;

pub fn read(mut text: Text, almanac: &Almanac) -> std::result::Result<Vec<Received>, FileError> {
    let mut reader = Reader {
        almanac,
        is_xml: text.head().trim_start().starts_with('<'),
        done: Vec::new(),
        first: 0,
        created: None,
        warning: None,
        norad_id: None,
        segment: None,
        open: None,
        in_covariances: false,
        is_unended: false,
        counts: [0; 2],
    };
    let (mut last_line, refusal) =
        (1, |line, fault: RecordError| FileError::Damaged { line, cause: fault.to_string() });
    let outcome = ccsds::read(&mut text, "OEM", |line, item| {
        let (before, is_own) = (reader.counts, is_own_mark(&item));
        last_line = line;
        reader.take(line, item).map_err(|fault| refusal(line, fault))?;
        match reader.counts.iter().any(|&count| count > MAX_STATES) {
            _ if is_own => Err(FileError::OwnOutput),
            true => Err(FileError::Limit { line, limit: Limit::States }),
            false => Ok(reader.counts != before),
        }
    });
    text.finish().and(outcome)?;
    reader.end_segment().map_err(|fault| refusal(last_line, fault))?;
    match reader.done.is_empty() {
        true => Err(refusal(last_line, RecordError::Missing("the ephemeris"))),
        false => Ok(reader.done),
    }
}

fn is_own_mark(item: &Item) -> bool {
    match item {
        Item::Comment(text) => text.starts_with(OWN_MARK),
        Item::Pair("ORIGINATOR", name) => name.eq_ignore_ascii_case(&Options::default().originator),
        _ => false,
    }
}

impl Reader<'_> {
    fn take(&mut self, line: u64, item: Item) -> Result<()> {
        match item {
            Item::Message => {
                self.end_segment()?;
                (self.first, self.norad_id) = (self.done.len(), None);
                (self.created, self.warning) = (None, None);
            }
            Item::Unended => self.is_unended = true,
            Item::Comment(text) => self.norad_id = self.norad_id.or(commented_number(text)),
            Item::Pair("CREATION_DATE", text) => {
                self.created = ccsds::time("CREATION_DATE", text, "UTC").ok().map(Epoch::to_utc);
                self.warning = self.created.is_none().then(|| (line, RecordError::undated(text)));
            }
            Item::Pair("EPOCH", text) => {
                self.expect_nothing_open()?;
                let epoch = self.segment()?.time("EPOCH", text)?;
                self.open = Some(Open { epoch, frame: None, numbers: Vec::new() });
            }
            Item::Pair("COV_REF_FRAME", name) => {
                self.open.iter_mut().for_each(|open| open.frame = Some(name.into()))
            }
            Item::Pair(key, text) => match METADATA.iter().position(|name| *name == key) {
                Some(index) => self.set_metadata(line, index, text)?,
                None if self.is_xml => self.add_element(key, text)?,
                None => {}
            },
            Item::Other(_) if self.is_xml => self.expect_nothing_open()?,
            Item::Other(text) => self.take_line(text)?,
        }
        Ok(())
    }

    fn take_line(&mut self, text: &str) -> Result<()> {
        match text.to_ascii_uppercase().as_str() {
            "META_START" => return self.end_segment(),
            "META_STOP" => return Ok(()),
            marker @ ("COVARIANCE_START" | "COVARIANCE_STOP") => {
                self.in_covariances = marker == "COVARIANCE_START";
                return self.expect_nothing_open();
            }
            // A title, above the message.
            _ if self.segment.is_none()
                && self.done.is_empty()
                && !text.starts_with(char::is_numeric) =>
            {
                return Ok(());
            }
            _ => {}
        }
        let mut words = text.split_ascii_whitespace();
        if self.in_covariances {
            return words
                .try_for_each(|word| self.add_number(ccsds::number("the covariance", word, "")?));
        }
        let epoch = self.segment()?.time("the state's epoch", words.next().unwrap_or_default())?;
        let numbers =
            words.map(|word| ccsds::number("the state", word, "")).collect::<Result<Vec<_>>>()?;
        match numbers.len() {
            6 | 9 => self.add_state(epoch, &numbers[..6]),
            count => Err(RecordError::Syntax(format!(
                "a state has 6 or 9 numbers, and this line has {count}"
            ))),
        }
    }

    /// The next of a state's or a covariance's elements, which come in the standard's order.
    fn add_element(&mut self, key: &str, text: &str) -> Result<()> {
        let names = xml::AXES
            .iter()
            .enumerate()
            .chain(xml::COVARIANCE_ROWS.iter().copied().flatten().enumerate());
        let Some((place, &name)) = names.into_iter().find(|(_, name)| **name == key) else {
            return Ok(());
        };
        if self.open.as_ref().is_none_or(|open| open.numbers.len() != place) {
            return Err(RecordError::Syntax(format!(
                "{name} is out of place: an element before it is missing"
            )));
        }
        self.in_covariances = name.starts_with('C');
        let units = if self.in_covariances {
            ["km**2", "km**2/s", "km**2/s**2"]
        } else {
            ["km", "km/s", ""]
        };
        let added = self.add_number(ccsds::number(name, text, units[name.matches("DOT").count()])?);
        self.in_covariances = false;
        added
    }

    fn add_number(&mut self, number: f64) -> Result<()> {
        let open = self.open.as_mut().ok_or(RecordError::Missing("the covariance's EPOCH"))?;
        open.numbers.push(number);
        match self
            .open
            .take_if(|open| open.numbers.len() == if self.in_covariances { 21 } else { 6 })
        {
            Some(open) if self.in_covariances => self.add_covariance(&open),
            Some(open) => self.add_state(open.epoch, &open.numbers),
            None => Ok(()),
        }
    }

    fn expect_nothing_open(&self) -> Result<()> {
        self.open.as_ref().map_or(Ok(()), |_| {
            Err(RecordError::Cut("a state or a covariance lacks some of its numbers"))
        })
    }

    fn segment(&mut self) -> Result<&mut Segment> {
        self.segment.as_mut().ok_or(RecordError::Missing("the metadata"))
    }

    fn set_metadata(&mut self, line: u64, index: usize, text: &str) -> Result<()> {
        if self.segment.as_ref().is_some_and(|segment| !segment.states.is_empty()) {
            self.end_segment()?;
        }
        self.segment.get_or_insert_with(|| Segment::new(line)).set(index, text)
    }

    fn add_state(&mut self, epoch: Epoch, numbers: &[f64]) -> Result<()> {
        self.counts[0] += 1;
        let (almanac, is_unended) = (self.almanac, self.is_unended);
        self.segment()?.add_state(epoch, numbers, is_unended, almanac)
    }

    fn add_covariance(&mut self, Open { epoch, frame, numbers }: &Open) -> Result<()> {
        self.counts[1] += 1;
        let almanac = self.almanac;
        self.segment()?.add_covariance(*epoch, frame.as_deref(), numbers, almanac)
    }

    fn end_segment(&mut self) -> Result<()> {
        self.expect_nothing_open()?;
        if self.in_covariances {
            return Err(RecordError::Cut("COVARIANCE_STOP is missing"));
        }
        let Some(segment) = self.segment.take() else { return Ok(()) };
        let id = segment.get("OBJECT_ID").unwrap_or_default();
        let (designator, name) = (
            clean_designator(id).filter(|_| id.ends_with(char::is_alphabetic)),
            segment.get("OBJECT_NAME").and_then(ccsds::label),
        );
        let norad_id = values::catalogue_number(id)
            .or(self.norad_id)
            .filter(|id| (1..=999_999_999).contains(id));
        let (line, span) = (segment.line, segment.span()?);
        let ephemeris =
            Ephemeris { span, states: segment.states, covariances_rtn: segment.covariances_rtn };
        let is_same = |other: &&mut Received| {
            (other.norad_id, &other.designator, &other.name) == (norad_id, &designator, &name)
        };
        match self.done[self.first..].iter_mut().find(is_same) {
            Some(Received { segments, .. }) => {
                let last = segments.last_mut().expect("never empty");
                if span[0] <= last.span[0] {
                    return Err(RecordError::Syntax(format!(
                        "the segment of line {line} does not follow the one before"
                    )));
                }
                last.span[1] = last.span[1].min(span[0]);

                segments.push(ephemeris);
            }
            None => self.done.push(Received {
                line,
                norad_id,
                designator,
                name,
                created: self.created,
                warning: self.warning.take(),
                segments: vec![ephemeris],
            }),
        }
        Ok(())
    }
}

/// From a comment such as `NORAD catalogue number: 25544` or `NORAD_CAT_ID = 25544`.
fn commented_number(text: &str) -> Option<u32> {
    let (label, number) = text.rsplit_once([':', '=', ' '])?;
    label.to_ascii_uppercase().starts_with("NORAD").then(|| values::catalogue_number(number))?
}
