//! What conjunction and ephemeris messages share: one stream of items from either encoding, and their values.

use nalgebra::Matrix6;
use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::Event;

use super::elements::{MAX_NESTING, is_comment, trimmed_line, values};
use super::error::quoted;
use super::text::{Text, unjoined};
use super::{FileError, Limit, RecordError};
use crate::astro::{Almanac, Epoch, Frame, State};

/// Fractions added to each variance in turn, to make up for the digits that were not printed.
const INFLATIONS: [f64; 5] = [0.0, 1e-12, 1e-9, 1e-6, 1e-3];

pub(super) enum Item<'a> {
    /// A message's version line, or its root element.
    Message,
    /// Its keyword is in upper case. A unit follows its value in brackets.
    Pair(&'a str, &'a str),
    Comment(&'a str),
    /// Any other line, or the end of an element that holds others.
    Other(&'a str),
    /// The last line has no line end, and so may have lost digits.
    Unended,
}

/// Whether `head` begins a message of this kind, such as `OEM`.
pub(super) fn starts(head: &str, kind: &str) -> bool {
    let start = head[..head.floor_char_boundary(16 << 10)].to_ascii_uppercase();
    let marks = [format!("CCSDS_{kind}_VERS"), format!("<{kind}>")];
    let mut lines = start.lines().map(trimmed_line);
    lines.any(|line| {
        !is_comment(line)
            && !line.starts_with("COMMENT")
            && line.contains(['=', '<'])
            && marks.iter().any(|mark| line.contains(mark))
    })
}

/// Gives each item to `sink` with its line. It says whether a record has ended there, or stops the reading.
pub(super) fn read(
    text: &mut Text,
    kind: &str,
    mut sink: impl FnMut(u64, Item) -> Result<bool, FileError>,
) -> Result<(), FileError> {
    if text.head().trim_start().starts_with('<') {
        return read_xml(text, kind, sink);
    }
    let (mut content, version) = (String::new(), format!("CCSDS_{kind}_VERS"));
    while let Some(line) = text.next_line(&mut content) {
        for content in unjoined(trimmed_line(&content), &version) {
            let comment = content
                .split_at_checked(7)
                .filter(|(word, _)| word.eq_ignore_ascii_case("COMMENT"));
            let pair = content
                .split_once('=')
                .map(|(key, value)| (key.trim().to_ascii_uppercase(), value.trim()));
            let item = match (comment, &pair) {
                _ if is_comment(content) => continue,
                (Some((_, rest)), _) => Item::Comment(rest.trim_start_matches([' ', '\t', '='])),
                (_, Some((key, _))) if *key == version => Item::Message,
                (_, Some((key, value))) => Item::Pair(key, value),
                _ => Item::Other(content),
            };
            if !line.ended {
                sink(line.number, Item::Unended)?;
            }
            if sink(line.number, item)? {
                text.end_record();
            }
        }
    }
    Ok(())
}

fn read_xml(
    text: &mut Text,
    kind: &str,
    mut sink: impl FnMut(u64, Item) -> Result<bool, FileError>,
) -> Result<(), FileError> {
    let mut reader = Reader::from_reader(text);
    reader.config_mut().allow_dangling_amp = true;
    let (mut buffer, mut depth) = (Vec::new(), 0);
    // The text and the unit of an element that holds no other so far.
    let mut leaf: Option<(String, Option<String>)> = None;
    loop {
        buffer.clear();
        let (line, event) = (reader.get_mut().line(), reader.read_event_into(&mut buffer));
        let damaged = |cause: String| Err(FileError::Damaged { line, cause });
        let mut append = |part: &str| leaf.iter_mut().for_each(|(value, _)| value.push_str(part));
        let mut has_ended = false;
        match event {
            Ok(Event::Start(_)) if depth >= MAX_NESTING => {
                return Err(FileError::Limit { line, limit: Limit::Nesting });
            }
            Ok(Event::Start(tag)) => {
                let unit = tag.try_get_attribute("units").ok().flatten();
                (depth, leaf) =
                    (depth + 1, Some((String::new(), unit.map(|unit| unit.value.into_owned()))));
                if tag.local_name().into_inner().eq_ignore_ascii_case(kind) {
                    has_ended = sink(line, Item::Message)?;
                }
            }
            Ok(Event::End(tag)) => {
                let name = tag.local_name().into_inner().to_ascii_uppercase();
                depth = depth.saturating_sub(1);
                has_ended = match leaf.take() {
                    Some((value, _)) if name == "COMMENT" => {
                        sink(line, Item::Comment(value.trim()))?
                    }
                    Some((value, Some(unit))) => {
                        sink(line, Item::Pair(&name, &format!("{} [{unit}]", value.trim())))?
                    }
                    Some((value, None)) => sink(line, Item::Pair(&name, value.trim()))?,
                    None => sink(line, Item::Other(&name))?,
                };
            }
            Ok(Event::Text(part)) => append(&part),
            Ok(Event::CData(part)) => append(&part),
            Ok(Event::GeneralRef(name)) => match name.resolve_char_ref() {
                Ok(Some(c)) => append(c.encode_utf8(&mut [0; 4])),
                _ => append(resolve_predefined_entity(&name).unwrap_or("?")),
            },
            Ok(Event::Eof) if depth > 0 => {
                return damaged("the file is cut short: its XML is never closed".into());
            }
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => {}
            Err(error) => {
                return damaged(format!(
                    "the XML is cut short or broken: {}",
                    quoted(&error.to_string())
                ));
            }
        }
        if has_ended {
            reader.get_mut().end_record();
        }
    }
}

/// Whether a value shows that it has lost no digit. `1.25e-15` cut to `1.25` or `1.25e-1` is still a number,
/// but no value here has an exponent of 20, and a unit comes last.
pub(super) fn is_whole(value: &str) -> bool {
    let exponent =
        value.trim().rsplit_once(['e', 'E']).map(|(_, rest)| rest.trim_start_matches(['+', '-']));
    let is_full =
        |digits: &str| digits.parse::<u8>().is_ok_and(|size| digits.len() > 1 || size > 1);
    value.trim().ends_with(']') || exponent.is_some_and(is_full)
}

/// A number, perhaps followed by its `unit`.
pub(super) fn number(keyword: &'static str, text: &str, unit: &str) -> Result<f64, RecordError> {
    let (digits, given) =
        text.split_once('[').or(text.trim().split_once(' ')).unwrap_or((text, unit));
    let plain = |unit: &str| {
        unit.replace(['*', '^', ']', ' '], "").to_ascii_lowercase().replace("sec", "s")
    };
    if plain(given) != plain(unit) {
        return Err(RecordError::value(keyword, text, "is not in the standard's unit"));
    }
    // Fortran writes its exponents with a D.
    let value = values::number(digits.trim())
        .or_else(|| values::number(&digits.trim().replace(['D', 'd'], "e")));
    value.ok_or_else(|| RecordError::value(keyword, text, "is not a finite number"))
}

/// A time on the scale that `system` names.
pub(super) fn time(keyword: &'static str, text: &str, system: &str) -> Result<Epoch, RecordError> {
    let time =
        values::time(text).filter(|time| time.decimals.is_some() && values::is_in_years(time.utc));
    let label = time
        .ok_or_else(|| {
            RecordError::value(keyword, text, "is not a time like 2026-04-12T08:40:14.575")
        })?
        .utc;
    match system.to_ascii_uppercase().as_str() {
        "UTC" => Ok(Epoch::from_utc(label)),
        "TAI" => Ok(Epoch::from_tai(label.naive_utc())),
        "GPS" => Ok(Epoch::from_tai(label.naive_utc()) + 19.0),
        "TT" => Ok(Epoch::from_tai(label.naive_utc()) - 32.184),
        _ => Err(RecordError::value("TIME_SYSTEM", system, "is not UTC, TAI, GPS or TT")),
    }
}

pub(super) fn frame(keyword: &'static str, name: &str) -> Result<Frame, RecordError> {
    match name.to_ascii_uppercase().as_str() {
        "EME2000" | "J2000" | "MEME2000" => Ok(Frame::Eme2000),
        "GCRF" | "ICRF" => Ok(Frame::Gcrf),
        "TEME" => Ok(Frame::Teme),
        other if other.starts_with("ITRF") => Ok(Frame::Itrf),
        _ => Err(RecordError::value(keyword, name, "is not EME2000, GCRF, ITRF or TEME")),
    }
}

/// The matrix that takes a position and velocity in `frame` to GCRF.
pub(super) fn to_gcrf(
    frame: Frame,
    epoch: Epoch,
    almanac: &Almanac,
) -> Result<Matrix6<f64>, RecordError> {
    let is_known = almanac.covers(epoch) || matches!(frame, Frame::Eme2000 | Frame::Gcrf);
    let inverse = is_known.then(|| almanac.gcrf_to(frame, epoch).try_inverse()).flatten();
    inverse
        .ok_or_else(|| RecordError::value("the time", epoch, "is outside the Sun and Moon table"))
}

pub(super) fn in_orbit(state: State) -> Result<State, RecordError> {
    let (radius_km, speed_km_s) = (state.position_km.norm(), state.velocity_km_s.norm());
    let is_bound = crate::astro::Equinoctial::from_state(&state)
        .to_state(state.epoch)
        .vector()
        .sum()
        .is_finite();
    match is_bound && (6_300.0..2e6).contains(&radius_km) {
        true => Ok(state),
        false => Err(RecordError::Syntax(format!(
            "a radius of {radius_km:.4e} km and a speed of {speed_km_s:.4e} km/s are no orbit about the Earth"
        ))),
    }
}

/// From its lower triangle, by rows.
pub(super) fn symmetric(triangle: &[f64]) -> Matrix6<f64> {
    Matrix6::from_fn(|i, j| triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
}

/// An RTN covariance that is positive definite, from one that may be rounded or lack its velocities.
/// `None` if it is all zeros, which stands for none.
pub(super) fn usable_covariance(
    state: &State,
    rtn: &Matrix6<f64>,
) -> Result<Option<Matrix6<f64>>, RecordError> {
    if rtn.amax() == 0.0 {
        return Ok(None);
    }
    let inflated = |inflation: f64| rtn + Matrix6::from_diagonal(&(rtn.diagonal() * inflation));
    let whole = INFLATIONS.map(inflated).into_iter();
    let by_position = whole
        .clone()
        .map(|matrix| state.with_velocity_errors(&matrix.fixed_view::<3, 3>(0, 0).into()));
    let is_sound = |matrix: &Matrix6<f64>| matrix.amax() < 1e12 && matrix.cholesky().is_some();
    let found = whole.chain(by_position).find(is_sound).filter(|_| rtn.diagonal().min() >= 0.0);
    found.map(Some).ok_or(RecordError::Syntax("the covariance is not positive definite".into()))
}

/// One line of printable text, from a value that names something.
pub(super) fn label(text: &str) -> Option<String> {
    super::elements::clean_name(text).filter(|name| !name.eq_ignore_ascii_case("UNKNOWN"))
}
