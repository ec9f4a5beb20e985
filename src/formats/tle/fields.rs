//! The fields in the two lines of a TLE.
//!
//! A line is read by its columns. If they have moved, it is read by its words, but only when each
//! has its full number of digits and the checksum holds.

use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta, Utc};

use crate::astro::ElementSet;
use crate::formats::own::not_our_own;
use crate::formats::record::check_ephemeris_type;
use crate::formats::syntax::tle_line::{self, count_digits, keeps_layout, without_class};
use crate::formats::syntax::values::{catalogue_number, digits, full_year};
use crate::formats::{Parsed, RecordError, bad_value, malformed};

/// A set may be dated weeks ahead, in the old year's count.
const LAST_DAY: u32 = 400;

pub struct FirstLine {
    norad_id: u32,
    designator: String,
    epoch: DateTime<Utc>,
    bstar_per_earth_radius: f64,
    is_supplemental: bool,
    has_checksum: bool,
}

pub fn first(line: &str) -> Parsed<FirstLine> {
    // Its other fields are not numbers.
    if line.as_bytes().get(62) == Some(&b'H') {
        return bad_value("the ephemeris type", "H", "holds a state vector, not SGP4's elements");
    }
    let in_columns = columns(line, 1)?;
    let fields = match in_columns {
        Some(_) => [2..8, 9..17, 18..32, 33..43, 44..52, 53..61, 62..63, 64..68]
            .map(|range| line[range].trim()),
        None => first_words(line)?,
    };
    let [id, designator, date, rate, acceleration, bstar, ephemeris_type, set_number] = fields;
    check_ephemeris_type(ephemeris_type)?;
    if !rate.is_empty() {
        decimal("the mean motion's first derivative", rate.trim_start_matches(['+', '-']), 8)?;
    }
    not_our_own(exponential("the mean motion's second derivative", acceleration)?)?;
    counter("the element set number", set_number)?;
    let no_epoch = || RecordError::value("the epoch", date, "is not a year and a day in it");
    Ok(FirstLine {
        norad_id: norad_id(without_class(id))?,
        designator: designator.into(),
        epoch: epoch(date).ok_or_else(no_epoch)?,
        bstar_per_earth_radius: exponential("B*", bstar)?,
        is_supplemental: id.ends_with(['C', 'c']),
        has_checksum: in_columns.unwrap_or(true),
    })
}

pub fn second(line: &str, first: FirstLine, name: Option<String>) -> Parsed<ElementSet> {
    let fields = match columns(line, 2)? {
        // A digit lost from the mean motion leaves 68 columns too, and so can a collapsed space.
        Some(false) if first.has_checksum => second_words(line)
            .ok()
            .filter(|_| !line.contains("  "))
            .ok_or(RecordError::Cut("TLE line 1 has a checksum but line 2 has none"))?,
        Some(_) => {
            [2..7, 8..16, 17..25, 26..33, 34..42, 43..51, 52..63, 63..68].map(|range| &line[range])
        }
        None => second_words(line)?,
    };
    let [id, inclination, node, eccentricity, perigee, anomaly, motion, revolutions] = fields;
    let norad_id = norad_id(id.trim())?;
    if norad_id != first.norad_id {
        return Err(RecordError::TwoObjects(first.norad_id, norad_id));
    }
    counter("the revolution number", revolutions.trim())?;
    let eccentricity_digits = digits(eccentricity.trim_start())
        .ok_or_else(|| not_a_number("the eccentricity", eccentricity))?;
    Ok(ElementSet {
        norad_id,
        name,
        designator: Some(first.designator),
        epoch: first.epoch,
        released: None,
        mean_motion_rev_day: decimal("the mean motion", motion, 8)?,
        eccentricity: f64::from(eccentricity_digits)
            / f64::from(10u32.pow(eccentricity.len() as u32)),
        inclination_deg: decimal("the inclination", inclination, 4)?,
        ascending_node_deg: decimal("the ascending node", node, 4)?,
        argument_of_perigee_deg: decimal("the argument of perigee", perigee, 4)?,
        mean_anomaly_deg: decimal("the mean anomaly", anomaly, 4)?,
        bstar_per_earth_radius: first.bstar_per_earth_radius,
        revolution: digits(revolutions.trim()).filter(|&count| count > 0),
        is_supplemental: first.is_supplemental,
    })
}

/// If the line keeps to its columns, whether it has a checksum, which is then verified.
fn columns(line: &str, number: u8) -> Parsed<Option<bool>> {
    if !line.is_ascii() {
        return bad_value("the TLE line", line, "has a character that is not ASCII");
    }
    match line.len() {
        _ if !keeps_layout(line, number) => Ok(None),
        68 => Ok(Some(false)),
        // Test suites put notes after the checksum.
        69.. if matches!(line.as_bytes().get(69), None | Some(b' ' | b'\t')) => {
            verify_checksum(&line[..69], number).map(|()| Some(true))
        }
        length if length < tle_line::LAYOUT_COLUMNS || length < 68 && line.contains("  ") => {
            Err(RecordError::Cut("a TLE line has fewer than 68 columns"))
        }
        _ => Ok(None),
    }
}

fn first_words(line: &str) -> Parsed<[&str; 8]> {
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let (id, designator, rest) = match words[1..] {
        [id, designator, ref rest @ ..] if !designator.contains('.') => (id, designator, rest),
        [id, ref rest @ ..] => (id, "", rest),
        [] => return misplaced(1),
    };
    let [epoch, rate, acceleration, bstar, ref rest @ ..] = *rest else { return misplaced(1) };
    let (ephemeris_type, last) = match *rest {
        [ephemeris_type, last] => (ephemeris_type, last),
        // A lone digit here is an ephemeris type whose line was cut.
        [last] if last.len() > 1 => ("", last),
        _ => return misplaced(1),
    };
    if bstar.trim_start_matches(['+', '-']).len() < 7 || last.len() > 5 {
        return misplaced(1);
    }
    verify_checksum(line, 1)?;
    Ok([id, designator, epoch, rate, acceleration, bstar, ephemeris_type, last])
}

fn second_words(line: &str) -> Parsed<[&str; 8]> {
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let [_, id, inclination, node, eccentricity, perigee, anomaly, ref rest @ ..] = words[..]
    else {
        return misplaced(2);
    };
    let (motion, last) = match *rest {
        [motion, last] if last.len() <= 5 => (motion, last),
        // Five digits of revolution number and the checksum run on from the mean motion.
        [joined] if joined.len() > 6 => joined.split_at(joined.len() - 6),
        _ => return misplaced(2),
    };
    let has_eight_decimals = motion.split_once('.').is_some_and(|parts| parts.1.len() == 8);
    if !has_eight_decimals || !(7..=8).contains(&eccentricity.len()) {
        return misplaced(2);
    }
    verify_checksum(line, 2)?;
    let revolutions = last.strip_suffix(|_| true).unwrap_or_default();
    Ok([id, inclination, node, eccentricity, perigee, anomaly, motion, revolutions])
}

fn misplaced<T>(number: u8) -> Parsed<T> {
    malformed(format!(
        "TLE line {number} is cut short or out of its columns, and its fields cannot be told apart"
    ))
}

fn verify_checksum(line: &str, number: u8) -> Parsed<()> {
    let (body, last) = line.split_at(line.len() - 1);
    let found = digits(last).ok_or_else(|| not_a_number("the checksum", last))? as u8;
    match tle_line::checksum(body) {
        computed if computed == found => Ok(()),
        computed => Err(RecordError::Checksum { line: number, found, computed }),
    }
}

fn norad_id(text: &str) -> Parsed<u32> {
    catalogue_number(text).ok_or_else(|| not_a_number("the catalogue number", text))
}

/// `YYDDD.DDDDDDDD`. The last digit is worth exactly 864 µs. Days past either end of the year roll over.
fn epoch(text: &str) -> Option<DateTime<Utc>> {
    let (day, fraction) =
        text.split_once('.').filter(|(day, fraction)| day.len() == 5 && fraction.len() == 8)?;
    let new_year = NaiveDate::from_yo_opt(full_year(digits(&day[..2])?) as i32, 1)?;
    let day = digits(day[2..].trim_start()).filter(|&day| day <= LAST_DAY)?;
    let date = new_year + TimeDelta::days(i64::from(day) - 1);
    let time = TimeDelta::microseconds(i64::from(digits(fraction)?) * 864);
    Some(date.and_time(NaiveTime::MIN).and_utc() + time)
}

/// An unsigned number with exactly `places` decimals.
fn decimal(field: &'static str, text: &str, places: usize) -> Parsed<f64> {
    let number = text.trim_start().trim_start_matches('+');
    let is_plain = number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
        && number.split_once('.').is_some_and(|parts| parts.1.len() == places);
    number.parse().ok().filter(|_| is_plain).ok_or_else(|| not_a_number(field, text.trim()))
}

/// `-12345-4` is -0.12345e-4. The exponent may have a space for its sign, or two digits.
fn exponential(field: &'static str, text: &str) -> Parsed<f64> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    if unsigned.bytes().all(|byte| b"0 ".contains(&byte)) {
        return Ok(0.0);
    }
    let value = unsigned.split_at_checked(5).and_then(|(mantissa, exponent)| {
        let size =
            digits(exponent.strip_prefix(['+', '-', ' '])?).filter(|&size| size < 100)? as i32;
        let exponent = if exponent.starts_with('-') { -size } else { size };
        format!("{}e{}", digits(mantissa)?, exponent - 5).parse::<f64>().ok()
    });
    let value = value.ok_or_else(|| not_a_number(field, text))?;
    Ok(if text.starts_with('-') && value != 0.0 { -value } else { value })
}

/// A field that is not used, but where a letter shows that the line is damaged.
fn counter(field: &'static str, text: &str) -> Parsed<()> {
    if count_digits(text) == text.len() { Ok(()) } else { Err(not_a_number(field, text)) }
}

fn not_a_number(field: &'static str, text: &str) -> RecordError {
    RecordError::value(field, text, "is not a number in the TLE's form")
}
