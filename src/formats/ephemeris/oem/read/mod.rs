//! Reading an operator's ephemeris. A file is taken whole or not at all.

mod segment;
#[cfg(test)]
mod tests;

use chrono::{DateTime, Utc};

use self::segment::{Pending, RawSegment, is_metadata};
use crate::astro::{Almanac, Ephemeris, Epoch};
use crate::formats::ccsds::read::{Item, is_xml, items};
use crate::formats::ccsds::values::{self, STATE_KEYWORDS};
use crate::formats::limits::{Limit, MAX_STATES};
use crate::formats::own::{OWN_MARK, OWN_ORIGINATOR};
use crate::formats::syntax::values::{catalogue_number, clean_designator};
use crate::formats::{FileError, FileResult, Parsed, RecordError, Text, malformed};

/// One object's segments in one message.
#[derive(Clone, Debug, Default, PartialEq)]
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

#[derive(Default)]
struct OemParser<'a> {
    is_xml: bool,
    done: Vec<Received>,
    /// Where the current message's objects begin among those.
    first: usize,
    /// What its header says of each of them.
    header: Received,
    segment: Option<RawSegment<'a>>,
    pending: Option<Pending>,
    in_covariances: bool,
    is_unended: bool,
    states: usize,
    covariances: usize,
}

pub fn read(text: &mut Text, almanac: &Almanac) -> FileResult<Vec<Received>> {
    let (mut parser, mut last_line) = (OemParser { is_xml: is_xml(text), ..Default::default() }, 1);
    items(text, "OEM", &mut |line, item| {
        let before = parser.states + parser.covariances;
        last_line = line;
        parser.take(line, item, almanac).map_err(|fault| FileError::damaged(line, fault))?;
        match parser.states.max(parser.covariances) {
            _ if is_own_mark(item) => Err(FileError::OwnOutput),
            ..=MAX_STATES => Ok(parser.states + parser.covariances > before),
            _ => Err(FileError::Limit { line, limit: Limit::States }),
        }
    })?;
    parser.end_segment().map_err(|fault| FileError::damaged(last_line, fault))?;
    let missing = FileError::damaged(last_line, RecordError::Missing("the ephemeris"));
    if parser.done.is_empty() { Err(missing) } else { Ok(parser.done) }
}

/// What the start of a text says of its object, if that looks like an ephemeris, however broken. It has no
/// segments.
pub fn heading(text: &str) -> Option<Received> {
    const MARKS: [&str; 5] =
        ["CCSDS_OEM_VERS", "CCSDS_OCM_VERS", "CCSDS_OPM_VERS", "META_START", "<oem"];
    let is_of_other_kind =
        ["CCSDS_OMM_VERS", "CCSDS_CDM_VERS"].iter().any(|mark| text.contains(mark));
    MARKS.iter().find(|mark| text.contains(**mark) && !is_of_other_kind)?;
    let value = |key: &str| {
        let rest = text.split_once(key)?.1.trim_start_matches([' ', '\t', '=', '>']);
        rest.split(['\n', '\r', '<']).next().map(str::trim)
    };
    let id = value("OBJECT_ID").unwrap_or_default();
    let commented = || id_in(value("COMMENT NORAD").map(|rest| format!("NORAD {rest}"))?.as_str());
    Some(Received {
        norad_id: catalogue_number(id).or_else(commented),
        designator: clean_designator(id).filter(|_| id.ends_with(char::is_alphabetic)),
        name: value("OBJECT_NAME").and_then(values::label),
        ..Received::default()
    })
}

fn is_own_mark(item: Item) -> bool {
    matches!(item, Item::Comment(text) if text.starts_with(OWN_MARK))
        || matches!(item, Item::Pair("ORIGINATOR", name) if name.eq_ignore_ascii_case(OWN_ORIGINATOR))
}

impl<'a> OemParser<'a> {
    fn take(&mut self, line: u64, item: Item, almanac: &'a Almanac) -> Parsed<()> {
        match item {
            Item::Version => {
                self.end_segment()?;
                (self.first, self.header) = (self.done.len(), Received::default());
            }
            Item::Unended => self.is_unended = true,
            Item::Comment(text) if self.header.norad_id.is_none() => {
                self.header.norad_id = id_in(text)
            }
            Item::Pair("CREATION_DATE", text) => {
                let created = values::time("CREATION_DATE", text, "UTC").ok().map(Epoch::to_utc);
                let warning = created.is_none().then(|| (line, RecordError::undated(text)));
                (self.header.created, self.header.warning) = (created, warning);
            }
            Item::Pair("EPOCH", text) => {
                self.expect_nothing_pending()?;
                let epoch = self.segment()?.time("EPOCH", text)?;
                self.pending = Some(Pending { epoch, frame: None, numbers: Vec::new() });
            }
            Item::Pair("COV_REF_FRAME", name) => {
                self.pending.iter_mut().for_each(|pending| pending.frame = Some(name.into()))
            }
            Item::Pair(key, text) if is_metadata(key) => {
                if self.segment.as_ref().is_some_and(|segment| !segment.states.is_empty()) {
                    self.end_segment()?;
                }
                self.segment
                    .get_or_insert_with(|| RawSegment::new(line, almanac))
                    .set(key, text)?;
            }
            Item::Pair(key, text) if self.is_xml => self.add_element(key, text)?,
            Item::Pair(..) | Item::Comment(_) => {}
            Item::Other(_) if self.is_xml => self.expect_nothing_pending()?,
            Item::Other(text) => self.take_line(text)?,
        }
        Ok(())
    }

    fn take_line(&mut self, text: &str) -> Parsed<()> {
        let is_above_message = self.segment.is_none() && self.done.is_empty();
        let mut words = text.split_ascii_whitespace();
        match text.to_ascii_uppercase().as_str() {
            "META_START" => self.end_segment(),
            "META_STOP" => Ok(()),
            marker @ ("COVARIANCE_START" | "COVARIANCE_STOP") => {
                self.in_covariances = marker == "COVARIANCE_START";
                self.expect_nothing_pending()
            }
            // A title.
            _ if is_above_message && !text.starts_with(char::is_numeric) => Ok(()),
            _ if self.in_covariances => words.try_for_each(|word| {
                self.add_number(values::number("the covariance", word, "")?, true)
            }),
            _ => {
                let epoch =
                    self.segment()?.time("the state's epoch", words.next().unwrap_or_default())?;
                let numbers = words.map(|word| values::number("the state", word, ""));
                let numbers = numbers.collect::<Parsed<Vec<_>>>()?;
                match numbers.len() {
                    6 | 9 => self.add_state(epoch, &numbers[..6]),
                    n => malformed(format!("a state has 6 or 9 numbers, and this line has {n}")),
                }
            }
        }
    }

    /// The next of a state's or a covariance's elements, which come in the standard's order.
    fn add_element(&mut self, key: &str, text: &str) -> Parsed<()> {
        let of_covariance = values::XYZ_COVARIANCE_ROWS.into_iter().flatten().enumerate();
        let mut names = STATE_KEYWORDS.iter().enumerate().chain(of_covariance);
        let Some((place, &name)) = names.find(|(_, name)| **name == key) else { return Ok(()) };
        if self.pending.as_ref().is_none_or(|pending| pending.numbers.len() != place) {
            return malformed(format!("{name} is out of place: an element before it is missing"));
        }
        self.add_number(values::number(name, text, values::unit(name))?, name.starts_with('C'))
    }

    fn add_number(&mut self, number: f64, is_covariance: bool) -> Parsed<()> {
        let pending =
            self.pending.as_mut().ok_or(RecordError::Missing("the covariance's EPOCH"))?;
        pending.numbers.push(number);
        let is_full = pending.numbers.len() == if is_covariance { 21 } else { 6 };
        match self.pending.take_if(|_| is_full) {
            Some(covariance) if is_covariance => {
                self.covariances += 1;
                self.segment()?.add_covariance(covariance)
            }
            Some(state) => self.add_state(state.epoch, &state.numbers),
            None => Ok(()),
        }
    }

    fn add_state(&mut self, epoch: Epoch, numbers: &[f64]) -> Parsed<()> {
        self.states += 1;
        let is_unended = self.is_unended;
        self.segment()?.add_state(epoch, numbers, is_unended)
    }

    fn expect_nothing_pending(&self) -> Parsed<()> {
        let cut = RecordError::Cut("a state or a covariance lacks some of its numbers");
        if self.pending.is_some() { Err(cut) } else { Ok(()) }
    }

    fn segment(&mut self) -> Parsed<&mut RawSegment<'a>> {
        self.segment.as_mut().ok_or(RecordError::Missing("the metadata"))
    }

    fn end_segment(&mut self) -> Parsed<()> {
        self.expect_nothing_pending()?;
        if self.in_covariances {
            return Err(RecordError::Cut("COVARIANCE_STOP is missing"));
        }
        let Some(segment) = self.segment.take() else { return Ok(()) };
        let id = segment.get("OBJECT_ID").unwrap_or_default();
        let designator = clean_designator(id).filter(|_| id.ends_with(char::is_alphabetic));
        let name = segment.get("OBJECT_NAME").ok().and_then(values::label);
        let norad_id = catalogue_number(id)
            .or(self.header.norad_id)
            .filter(|id| (1..=999_999_999).contains(id));
        let (line, span) = (segment.line, segment.span()?);
        let ephemeris =
            Ephemeris { span, states: segment.states, covariances_rtn: segment.covariances_rtn };
        let is_same = |other: &&mut Received| {
            (other.norad_id, &other.designator, &other.name) == (norad_id, &designator, &name)
        };
        if let Some(Received { segments, .. }) = self.done[self.first..].iter_mut().find(is_same) {
            let last = segments.last_mut().expect("never empty");
            if span[0] <= last.span[0] {
                let cause = format!("the segment of line {line} does not follow the one before");
                return malformed(cause);
            }
            last.span[1] = last.span[1].min(span[0]);
            segments.push(ephemeris);
        } else {
            let header = Received { warning: self.header.warning.take(), ..self.header.clone() };
            let segments = vec![ephemeris];
            self.done.push(Received { line, norad_id, designator, name, segments, ..header });
        }
        Ok(())
    }
}

/// From a comment such as `NORAD catalogue number: 25544` or `NORAD_CAT_ID = 25544`.
fn id_in(text: &str) -> Option<u32> {
    let (label, number) = text.rsplit_once([':', '=', ' '])?;
    label.to_ascii_uppercase().starts_with("NORAD").then(|| catalogue_number(number))?
}
