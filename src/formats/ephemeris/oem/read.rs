//! Reading an operator's OEM.

use crate::astro::{Almanac, Epoch};
use crate::formats::ccsds::frames::{Axes, StatedFrame, check_time_system, time_on};
use crate::formats::ccsds::read::{Item, is_xml, items};
use crate::formats::ccsds::section::{Located, Section};
use crate::formats::ccsds::values::{self, STATE_KEYWORDS};
use crate::formats::ephemeris::labels::Labels;
use crate::formats::ephemeris::received::Received;
use crate::formats::ephemeris::table::{Counts, StatedSpan, Table, state_numbers};
use crate::formats::own::is_own_mark;
use crate::formats::{FileError, FileResult, Parsed, RecordError, Text, malformed};

const METADATA: [&str; 10] = [
    "OBJECT_NAME",
    "OBJECT_ID",
    "CENTER_NAME",
    "REF_FRAME",
    "REF_FRAME_EPOCH",
    "TIME_SYSTEM",
    "START_TIME",
    "STOP_TIME",
    "USEABLE_START_TIME",
    "USEABLE_STOP_TIME",
];

/// A covariance, or in XML a state, whose numbers are still coming.
struct Pending {
    epoch: Epoch,
    axes: Option<Axes>,
    numbers: Vec<f64>,
}

struct Segment<'a> {
    metadata: Section,
    /// Once its metadata has ended.
    frame: Option<StatedFrame>,
    table: Table<'a>,
}

struct Parser<'a> {
    almanac: &'a Almanac,
    is_xml: bool,
    line: u64,
    done: Vec<Received>,
    /// Where the current message's objects begin among those.
    first: usize,
    /// What its header says of each of them.
    header: Received,
    segment: Option<Segment<'a>>,
    pending: Option<Pending>,
    in_covariances: bool,
    is_unended: bool,
    counts: Counts,
}

pub fn read(text: &mut Text, almanac: &Almanac) -> FileResult<Vec<Received>> {
    let (done, first, header, segment, pending, in_covariances, is_unended, counts) =
        Default::default();
    let mut parser = Parser {
        almanac,
        is_xml: is_xml(text),
        line: 1,
        done,
        first,
        header,
        segment,
        pending,
        in_covariances,
        is_unended,
        counts,
    };
    items(text, "OEM", &mut |line, item| {
        let before = parser.counts.states + parser.counts.covariances;
        if is_own_mark(item) {
            return Err(FileError::OwnOutput);
        }
        parser.line = line;
        parser.take(item)?;
        parser
            .counts
            .check(line)
            .map(|()| parser.counts.states + parser.counts.covariances > before)
    })?;
    parser.end_segment()?;
    if parser.done.is_empty() {
        return Err(FileError::damaged(parser.line, RecordError::Missing("the ephemeris")));
    }
    parser
        .done
        .into_iter()
        .map(|one| one.finished().map_err(|fault| FileError::damaged(parser.line, fault)))
        .collect()
}

impl<'a> Parser<'a> {
    fn take(&mut self, item: Item) -> Located<()> {
        let line = self.line;
        match item {
            Item::Version => {
                self.end_segment()?;
                (self.first, self.header) = (self.done.len(), Received::default());
            }
            Item::Unended => self.is_unended = true,
            Item::Comment(text) => self.header.note_comment(text),
            Item::Pair("CREATION_DATE", text) => self.header.set_created(line, text),
            Item::Pair("EPOCH", text) => {
                self.expect_nothing_pending()?;
                self.pending = Some(Pending {
                    epoch: self.time("EPOCH", text)?,
                    axes: None,
                    numbers: Vec::new(),
                });
            }
            Item::Pair("COV_REF_FRAME", name) => {
                let axes = Axes::named("COV_REF_FRAME", name, self.stated("REF_FRAME_EPOCH")?);
                let axes = self.here(axes)?;
                self.pending.iter_mut().for_each(|pending| pending.axes = Some(axes));
            }
            Item::Pair(key, text) if METADATA.contains(&key) => {
                if self.segment.as_ref().is_some_and(|segment| segment.frame.is_some()) {
                    self.end_segment()?;
                }
                let new = || Segment {
                    metadata: Section::new(line),
                    frame: None,
                    table: Table::new(self.almanac),
                };
                self.segment.get_or_insert_with(new).metadata.set(line, key, text);
            }
            Item::Pair(key, text) if self.is_xml => self.add_element(key, text)?,
            Item::Pair(..) => {}
            Item::Other(_) if self.is_xml => self.expect_nothing_pending()?,
            Item::Other(text) => self.take_line(text)?,
        }
        Ok(())
    }

    fn take_line(&mut self, text: &str) -> Located<()> {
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
                self.add_number(self.here(values::number("the covariance", word, ""))?, true)
            }),
            _ => {
                let epoch = self.time("the state's epoch", words.next().unwrap_or_default())?;
                self.add_state(epoch, &self.here(state_numbers(words))?)
            }
        }
    }

    /// The next of a state's or a covariance's elements, which come in the standard's order.
    fn add_element(&mut self, key: &str, text: &str) -> Located<()> {
        let of_covariance = values::XYZ_COVARIANCE_ROWS.into_iter().flatten().enumerate();
        let mut names = STATE_KEYWORDS.iter().enumerate().chain(of_covariance);
        let Some((place, &name)) = names.find(|(_, name)| **name == key) else { return Ok(()) };
        if self.pending.as_ref().is_none_or(|pending| pending.numbers.len() != place) {
            return self.here(malformed(format!(
                "{name} is out of place: an element before it is missing"
            )));
        }
        self.add_number(
            self.here(values::number(name, text, values::unit(name)))?,
            name.starts_with('C'),
        )
    }

    fn add_number(&mut self, number: f64, is_covariance: bool) -> Located<()> {
        let missing = (self.line, RecordError::Missing("the covariance's EPOCH"));
        let pending = self.pending.as_mut().ok_or(missing)?;
        pending.numbers.push(number);
        let is_full = pending.numbers.len() == if is_covariance { 21 } else { 6 };
        match self.pending.take_if(|_| is_full) {
            Some(Pending { epoch, axes, numbers }) if is_covariance => {
                self.counts.covariances += 1;
                let (frame, table) = self.table()?;
                let added = table.add_covariance(
                    axes.unwrap_or(Axes::Of(frame)),
                    epoch,
                    &values::symmetric(&numbers),
                );
                self.here(added)
            }
            Some(state) => self.add_state(state.epoch, &state.numbers),
            None => Ok(()),
        }
    }

    fn add_state(&mut self, epoch: Epoch, numbers: &[f64]) -> Located<()> {
        self.counts.states += 1;
        let (line, is_unended) = (self.line, self.is_unended);
        let (frame, table) = self.table()?;
        table.add_state(line, (frame, epoch, numbers), is_unended)
    }

    fn here<T>(&self, result: Parsed<T>) -> Located<T> {
        result.map_err(|fault| (self.line, fault))
    }

    fn expect_nothing_pending(&self) -> Located<()> {
        let cut = RecordError::Cut("a state or a covariance lacks some of its numbers");
        self.here(if self.pending.is_some() { Err(cut) } else { Ok(()) })
    }

    fn metadata(&self) -> Located<&Section> {
        self.here(
            self.segment
                .as_ref()
                .map(|one| &one.metadata)
                .ok_or(RecordError::Missing("the metadata")),
        )
    }

    fn time_system(&self) -> Located<&str> {
        let metadata = self.metadata()?;
        if self.segment.as_ref().is_some_and(|segment| segment.frame.is_none()) {
            metadata.parsed("TIME_SYSTEM", |system| check_time_system(system, self.almanac))?;
        }
        Ok(metadata.text("TIME_SYSTEM").unwrap_or_default())
    }

    fn time(&self, keyword: &'static str, text: &str) -> Located<Epoch> {
        self.here(time_on(self.time_system()?, keyword, text, self.almanac))
    }

    fn stated(&self, keyword: &'static str) -> Located<Option<Epoch>> {
        let system = self.time_system()?;
        self.metadata()?.optional(keyword, |text| time_on(system, keyword, text, self.almanac))
    }

    fn table(&mut self) -> Located<(StatedFrame, &mut Table<'a>)> {
        let frame = match self.segment.as_ref().and_then(|segment| segment.frame) {
            Some(frame) => frame,
            None => {
                let (metadata, date) = (self.metadata()?, self.stated("REF_FRAME_EPOCH")?);
                metadata.check_centre("CENTER_NAME")?;
                metadata.parsed("REF_FRAME", |name| StatedFrame::named("REF_FRAME", name, date))?
            }
        };
        let segment =
            self.segment.as_mut().ok_or((self.line, RecordError::Missing("the metadata")))?;
        Ok((*segment.frame.insert(frame), &mut segment.table))
    }

    fn end_segment(&mut self) -> Located<()> {
        self.expect_nothing_pending()?;
        if self.in_covariances {
            return self.here(Err(RecordError::Cut("COVARIANCE_STOP is missing")));
        } else if self.segment.is_none() {
            return Ok(());
        }
        let usable = [self.stated("USEABLE_START_TIME")?, self.stated("USEABLE_STOP_TIME")?];
        let stated = StatedSpan { stop: self.stated("STOP_TIME")?, usable };
        let Some(Segment { metadata, table, .. }) = self.segment.take() else { return Ok(()) };
        let (id, name) = (metadata.text("OBJECT_ID"), metadata.text("OBJECT_NAME"));
        let labels = Labels::of(&[id], name, self.header.labels.norad_id);
        let known = self.done[self.first..].iter().position(|one| one.labels == labels);
        let place = known.map_or(self.done.len(), |place| self.first + place);
        if known.is_none() {
            let warnings = std::mem::take(&mut self.header.warnings);
            self.done.push(Received {
                line: metadata.line,
                labels,
                warnings,
                ..self.header.clone()
            });
        }
        table.finish(self.line, &stated, &mut self.done[place])
    }
}
