//! STK's ephemeris files (`.e`), with positions and velocities. They do not name their object.

use chrono::NaiveDateTime;
use nalgebra::Matrix6;

use super::labels::{Labels, id_in};
use super::received::Received;
use super::table::{Counts, StatedSpan, Table, numbers, state_numbers};
use crate::astro::{Almanac, Epoch, Frame};
use crate::formats::ccsds::frames::{Axes, StatedFrame};
use crate::formats::ccsds::section::{Located, Section};
use crate::formats::ccsds::values;
use crate::formats::syntax::values::is_in_years;
use crate::formats::syntax::{is_comment, trim};
use crate::formats::{FileError, FileResult, Parsed, RecordError, Text, bad_value};

const LONGEST_OFFSET_S: f64 = 4e9;

/// What the rows that come next are.
#[derive(Clone, Copy)]
enum Rows {
    /// Those of the header, or of a block that is not needed.
    Other,
    States {
        frame: StatedFrame,
        km: f64,
    },
    Covariances {
        axes: Axes,
        size: usize,
        is_upper: bool,
    },
    Ended,
}

struct Parser<'a> {
    received: Received,
    header: Section,
    rows: Rows,
    /// Of the states, once they have begun.
    frame: Option<StatedFrame>,
    table: Table<'a>,
    /// A covariance may run over several lines.
    pending: Option<(Epoch, Vec<f64>)>,
    counts: Counts,
}

pub fn read(text: &mut Text, labels: Labels, almanac: &Almanac) -> FileResult<Vec<Received>> {
    let received = Received { line: 1, labels, ..Received::default() };
    let (frame, pending, counts) = Default::default();
    let mut parser = Parser {
        received,
        header: Section::new(1),
        rows: Rows::Other,
        frame,
        table: Table::new(almanac),
        pending,
        counts,
    };
    let (mut content, mut last_line) = (String::new(), 1);
    while let Some(line) = text.next_line(&mut content) {
        let (row, before) = (trim(&content), parser.counts.states + parser.counts.covariances);
        last_line = line.number;
        if is_comment(row) {
            let labels = &mut parser.received.labels;
            labels.norad_id = id_in(row.trim_start_matches(['#', ' '])).or(labels.norad_id);
        } else if !row.is_empty() {
            parser.take(line.number, row)?;
        }
        if parser.counts.states + parser.counts.covariances > before {
            parser.counts.check(line.number)?;
            text.end_record();
        }
    }
    let Parser { mut received, header, rows, table, counts, .. } = parser;
    let stated = header.optional("NUMBEROFEPHEMERISPOINTS", |text| {
        values::number("NumberOfEphemerisPoints", text, "")
    })?;
    if !matches!(rows, Rows::Ended) {
        return Err(FileError::damaged(last_line, RecordError::Cut("END Ephemeris is missing")));
    } else if stated.is_some_and(|count| count > counts.states as f64) {
        return Err(FileError::damaged(
            last_line,
            RecordError::Cut("it has fewer states than NumberOfEphemerisPoints"),
        ));
    }
    table.finish(last_line, &StatedSpan::default(), &mut received)?;
    Ok(vec![received.finished().map_err(|fault| (last_line, fault))?])
}

impl Parser<'_> {
    fn take(&mut self, line: u64, row: &str) -> Located<()> {
        let here = |fault| (line, fault);
        let mut words = row.split_ascii_whitespace();
        match self.rows {
            Rows::Ended if row.to_ascii_lowercase().starts_with("stk.v") => {
                Err(here(RecordError::Syntax(
                    "a second ephemeris follows; give each a file of its own".into(),
                )))
            }
            Rows::Ended => Ok(()),
            _ if row.starts_with(char::is_alphabetic) => self.take_keyword(line, row),
            Rows::Other => Ok(()),
            Rows::States { frame, km } => {
                let epoch = self.time(line, &mut words)?;
                let numbers = Vec::from_iter(
                    state_numbers(words).map_err(here)?.iter().map(|number| number * km),
                );
                self.counts.states += 1;
                self.table.add_state(line, (frame, epoch, &numbers), false)
            }
            Rows::Covariances { axes, size, is_upper } => {
                let (epoch, mut triangle) = match self.pending.take() {
                    Some(pending) => pending,
                    None => (self.time(line, &mut words)?, Vec::new()),
                };
                triangle.extend(numbers("the covariance", words).map_err(here)?);
                if triangle.len() < size * (size + 1) / 2 {
                    self.pending = Some((epoch, triangle));
                    return Ok(());
                } else if triangle.len() > size * (size + 1) / 2 {
                    return Err(here(RecordError::Syntax(
                        "this covariance has too many numbers".into(),
                    )));
                }
                let m2 = |low: usize, high: usize| match high < size {
                    true if is_upper => triangle[values::upper_place(low, high, size)],
                    true => triangle[high * (high + 1) / 2 + low],
                    false => 0.0,
                };
                self.counts.covariances += 1;
                self.table
                    .add_covariance(
                        axes,
                        epoch,
                        &Matrix6::from_fn(|i, j| 1e-6 * m2(i.min(j), i.max(j))),
                    )
                    .map_err(here)
            }
        }
    }

    fn take_keyword(&mut self, line: u64, row: &str) -> Located<()> {
        let (word, value) =
            row.split_once([' ', '\t']).map_or((row, ""), |(word, rest)| (word, rest.trim()));
        if self.pending.is_some() {
            return Err((line, RecordError::Cut("a covariance lacks some of its numbers")));
        }
        let key = word.to_ascii_uppercase();
        self.rows = match key.trim_end_matches("ACC") {
            "END" if value.eq_ignore_ascii_case("Ephemeris") => Rows::Ended,
            "EPHEMERISTIMEPOSVEL" => self.states(None)?,
            "EPHEMERISECITIMEPOSVEL" => self.states(Some(Frame::Eme2000))?,
            "EPHEMERISECFTIMEPOSVEL" => self.states(Some(Frame::Itrf))?,
            "COVARIANCETIMEPOS" => self.covariances(line, 3)?,
            "COVARIANCETIMEPOSVEL" => self.covariances(line, 6)?,
            other if other.starts_with("EPHEMERIS") && value.is_empty() => {
                return bad_value("the table", word, "is not read; give EphemerisTimePosVel")
                    .map_err(|fault| (line, fault));
            }
            // A row that starts with a letter has lost its time.
            _ if !matches!(self.rows, Rows::Other)
                && value.split_ascii_whitespace().count() > 4 =>
            {
                return bad_value("the time", word, "is not a number")
                    .map_err(|fault| (line, fault));
            }
            _ => {
                self.header.set(line, &key, value);
                Rows::Other
            }
        };
        Ok(())
    }

    fn date(&self) -> Located<Option<Epoch>> {
        self.header
            .optional("COORDINATESYSTEMEPOCH", |text| gregorian("CoordinateSystemEpoch", text))
    }

    fn unit_km(&self) -> Located<f64> {
        let km =
            self.header.optional("DISTANCEUNIT", |unit| match unit.to_ascii_lowercase().as_str() {
                "meters" | "meter" | "m" => Ok(1e-3),
                "kilometers" | "kilometer" | "km" => Ok(1.0),
                _ => bad_value("DistanceUnit", unit, "is not Meters or Kilometers"),
            });
        Ok(km?.unwrap_or(1e-3))
    }

    fn states(&mut self, implied: Option<Frame>) -> Located<Rows> {
        let date = self.date()?;
        self.header.optional("CENTRALBODY", |name| values::check_centre("CentralBody", name))?;
        let stated = self.header.optional("COORDINATESYSTEM", |name| {
            StatedFrame::named("CoordinateSystem", ccsds_name(name), date)
        })?;
        // With none named, STK takes the one that turns with the Earth.
        let frame =
            implied.map(StatedFrame::Usual).or(stated).unwrap_or(StatedFrame::Usual(Frame::Itrf));
        Ok(Rows::States { frame: *self.frame.insert(frame), km: self.unit_km()? })
    }

    fn covariances(&mut self, line: u64, size: usize) -> Located<Rows> {
        let frame = self.frame.ok_or((line, RecordError::Missing("EphemerisTimePosVel")))?;
        // Writers differ, and the wrong guess is a factor of a thousand in each sigma.
        if self.unit_km()? == 1.0 {
            let warning = "beside states in km, the covariances' unit is unclear, and they are not used; give all in metres";
            self.received.warnings.push((line, warning.into()));
            return Ok(Rows::Other);
        }
        let date = self.date()?;
        let axes = self.header.optional("COVARIANCECOORDINATESYSTEM", |name| {
            Axes::named("CovarianceCoordinateSystem", ccsds_name(name), date)
        })?;
        let is_upper = self.header.optional("COVARIANCEFORMAT", |form| {
            match form.to_ascii_uppercase().as_str() {
                "LOWERTRIANGULAR" | "LT" => Ok(false),
                "UPPERTRIANGULAR" | "UT" => Ok(true),
                _ => {
                    bad_value("CovarianceFormat", form, "is not LowerTriangular or UpperTriangular")
                }
            }
        })?;
        Ok(Rows::Covariances {
            axes: axes.unwrap_or(Axes::Of(frame)),
            size,
            is_upper: is_upper.unwrap_or(false),
        })
    }

    /// Takes it from the first of `words`.
    fn time<'w>(&self, line: u64, words: &mut impl Iterator<Item = &'w str>) -> Located<Epoch> {
        let (format_line, format) = self.header.get("TIMEFORMAT").unwrap_or((line, "EpSec"));
        let time = match format.to_ascii_uppercase().as_str() {
            "UTCG" => gregorian("the time", &Vec::from_iter(words.take(4)).join(" ")),
            "ISO-YMD" | "ISO-YD" => values::time("the time", words.next().unwrap_or_default()),
            "EPSEC" => {
                let zero = self
                    .header
                    .optional("SCENARIOEPOCH", |text| gregorian("ScenarioEpoch", text))?;
                let (zero, text) = (
                    zero.ok_or((line, RecordError::Missing("ScenarioEpoch")))?,
                    words.next().unwrap_or_default(),
                );
                values::number("the time", text, "").and_then(|seconds| {
                    match seconds.abs() < LONGEST_OFFSET_S {
                        true => Ok(zero + seconds),
                        false => bad_value("the time", text, "is too far from ScenarioEpoch"),
                    }
                })
            }
            _ => {
                return bad_value("TimeFormat", format, "is not EpSec, UTCG or ISO-YMD")
                    .map_err(|fault| (format_line, fault));
            }
        };
        time.map_err(|fault| (line, fault))
    }
}

/// STK's other names are read as they are. Its LVLH is not the standard's.
fn ccsds_name(name: &str) -> &str {
    match name.to_ascii_uppercase().as_str() {
        "FIXED" => "ITRF",
        "INERTIAL" => "ICRF",
        "LVLH" => "RTN",
        _ => name,
    }
}

/// As in `12 Apr 2026 00:00:00.000`, in UTC.
fn gregorian(keyword: &'static str, text: &str) -> Parsed<Epoch> {
    let time =
        NaiveDateTime::parse_from_str(text, "%d %b %Y %H:%M:%S%.f").map(|time| time.and_utc());
    match time {
        Ok(time) if is_in_years(time) => Ok(Epoch::from_utc(time)),
        _ => bad_value(keyword, text, "is not a time like 12 Apr 2026 08:40:14.575"),
    }
}
