//! Modified ITC, which Starlink publishes and Space-Track takes. Only the file's name tells its object.
//!
//! After the header, each record is `YYYYDDDHHMMSS.sss` in UTC and a state in EME2000, and perhaps three lines with
//! the lower triangle of its covariance.

use super::labels::Labels;
use super::received::Received;
use super::table::{Counts, StatedSpan, Table, numbers, state_numbers};
use crate::astro::{Almanac, Epoch, Frame};
use crate::formats::ccsds::frames::{Axes, StatedFrame};
use crate::formats::ccsds::section::Located;
use crate::formats::ccsds::values;
use crate::formats::syntax::values::itc_time;
use crate::formats::syntax::{is_comment, trim};
use crate::formats::{FileResult, Parsed, RecordError, Text, malformed};

const TRIANGLE: usize = 21;

struct Parser<'a> {
    received: Received,
    stated: StatedSpan,
    table: Table<'a>,
    /// The last line of the header, which names the covariances' frame.
    frame_line: (u64, String),
    triangle: Vec<f64>,
    counts: Counts,
}

pub fn read(text: &mut Text, labels: Labels, almanac: &Almanac) -> FileResult<Vec<Received>> {
    let received = Received { line: 1, labels, ..Received::default() };
    let (stated, frame_line, triangle, counts) = Default::default();
    let mut parser =
        Parser { received, stated, table: Table::new(almanac), frame_line, triangle, counts };
    let (mut content, mut last_line) = (String::new(), 1);
    while let Some(line) = text.next_line(&mut content) {
        let row = trim(&content);
        if !row.is_empty() && !is_comment(row) {
            last_line = line.number;
            if parser.take(line.number, row, !line.is_ended)? {
                parser.counts.check(line.number)?;
                text.end_record();
            }
        }
    }
    parser.end_record().map_err(|fault| (last_line, fault))?;
    let Parser { mut received, stated, table, .. } = parser;
    table.finish(last_line, &stated, &mut received)?;
    Ok(vec![received.finished().map_err(|fault| (last_line, fault))?])
}

impl Parser<'_> {
    /// Returns whether a record starts here.
    fn take(&mut self, line: u64, row: &str, is_unended: bool) -> Located<bool> {
        let (mut words, here) = (row.split_ascii_whitespace(), |fault| (line, fault));
        if let Some(time) = words.next().and_then(itc_time) {
            self.end_record().map_err(here)?;
            self.counts.states += 1;
            let state = (
                StatedFrame::Usual(Frame::Eme2000),
                Epoch::from_utc(time),
                &state_numbers(words).map_err(here)?[..],
            );
            return self.table.add_state(line, state, is_unended).map(|()| true);
        }
        let Some(epoch) = self.table.last_epoch() else {
            return self.take_header(line, row).map(|()| false);
        };
        self.triangle
            .extend(numbers("the covariance", row.split_ascii_whitespace()).map_err(here)?);
        if self.triangle.len() > TRIANGLE {
            return malformed(format!("a covariance has {TRIANGLE} numbers, and this has more"))
                .map_err(here);
        } else if self.triangle.len() == TRIANGLE {
            let (frame_line, name) = &self.frame_line;
            let axes = Axes::named("the covariances' frame", name, None)
                .map_err(|fault| (*frame_line, fault))?;
            let matrix = values::symmetric(&std::mem::take(&mut self.triangle));
            self.counts.covariances += 1;
            // The one before it serves, if this one may have lost digits.
            if !is_unended || values::is_whole(row) {
                self.table.add_covariance(axes, epoch, &matrix).map_err(here)?;
            }
        }
        Ok(false)
    }

    fn take_header(&mut self, line: u64, row: &str) -> Located<()> {
        let time_after = |key: &str| {
            let words = row.split_once(key)?.1.split_ascii_whitespace();
            Some(Vec::from_iter(words.take(2)).join(" "))
        };
        time_after("created:").iter().for_each(|text| self.received.set_created(line, text));
        if let Some(text) = time_after("ephemeris_stop:") {
            self.stated.stop =
                Some(values::time("ephemeris_stop", &text).map_err(|fault| (line, fault))?);
        }
        self.frame_line = (line, row.into());
        Ok(())
    }

    fn end_record(&self) -> Parsed<()> {
        let is_whole = self.triangle.is_empty();
        is_whole.then_some(()).ok_or(RecordError::Cut("a covariance lacks some of its numbers"))
    }
}
