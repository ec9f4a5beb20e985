//! The two lines of a TLE.
//!
//! A line is read by its columns. If they have moved, it is read by its words, but only when each
//! has its full number of digits and the checksum holds.

use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta, Utc};

use super::values::{catalogue_number, digits};
use super::{ElementSet, RecordError, check};

/// Spaces and points must be where these have them.
const FIRST_COLUMNS: &[u8] = b"1 NNNNNC YYNNNPPP YYDDD.DDDDDDDD xxxxxxxxxx xxxxxxxx xxxxxxxx T";
const SECOND_COLUMNS: &[u8] = b"2 NNNNN III.IIII RRR.RRRR EEEEEEE PPP.PPPP AAA.AAAA MM.MMMMMMMM";

/// A set may be dated weeks ahead, in the old year's count.
const LAST_DAY: u32 = 400;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    First,
    Second,
}

pub(super) struct First {
    norad_id: u32,
    designator: String,
    epoch: DateTime<Utc>,
    bstar_per_earth_radius: f64,
    is_supplemental: bool,
    has_checksum: bool,
}

/// Which element line this is, even if cut or damaged. A name such as `1 KUNS` is neither.
pub(super) fn kind(line: &str) -> Option<Kind> {
    let mut words = line.split_ascii_whitespace();
    let kind = match words.next()? {
        "1" => Kind::First,
        "2" => Kind::Second,
        _ => return None,
    };
    let has_number =
        words.next().is_some_and(|word| catalogue_number(without_class(word)).is_some());
    let has_digits = line.bytes().filter(u8::is_ascii_digit).count() >= 15;
    (has_digits || has_number).then_some(kind)
}

/// A line's element lines and the text before and between them, where line ends have been lost.
pub(super) fn separated(line: &str) -> Vec<&str> {
    let is_whole = |at: &usize| {
        let Some(piece) = line.get(*at..at + 69) else { return false };
        let layout = [FIRST_COLUMNS, SECOND_COLUMNS]
            .into_iter()
            .find(|layout| piece.as_bytes().starts_with(&layout[..2]));
        layout.is_some_and(|layout| {
            keeps_layout(piece, layout) && piece.is_ascii() && verify_checksum(piece, 0).is_ok()
        })
    };
    let (mut pieces, mut done) = (Vec::new(), 0);
    while let Some(at) =
        (done..line.len().saturating_sub(68)).find(is_whole).filter(|_| line.len() > 69)
    {
        pieces.extend([line[done..at].trim(), &line[at..at + 69]]);
        done = at + 69;
    }
    // Test suites put notes after the checksum.
    pieces.extend(Some(&line[done..]).filter(|rest| done == 0 || !rest.starts_with([' ', '\t'])));
    pieces.retain(|piece| !piece.is_empty());
    pieces
}

fn keeps_layout(line: &str, layout: &[u8]) -> bool {
    line.bytes().zip(layout).all(|(byte, expected)| !b" .".contains(expected) || byte == *expected)
}

pub(super) fn first(line: &str) -> Result<First, RecordError> {
    // Its other fields are not numbers.
    if line.as_bytes().get(62) == Some(&b'H') {
        return Err(RecordError::value(
            "the ephemeris type",
            "H",
            "holds a state vector, not SGP4's elements",
        ));
    }
    let in_columns = columns(line, 1, FIRST_COLUMNS)?;
    let fields = match in_columns {
        Some(_) => [2..8, 9..17, 18..32, 33..43, 44..52, 53..61, 62..63, 64..68]
            .map(|range| line[range].trim()),
        None => first_words(line)?,
    };
    let [id, designator, epoch_text, rate, acceleration, bstar, ephemeris_type, set_number] =
        fields;
    check::ephemeris_type(ephemeris_type)?;
    if !rate.is_empty() {
        decimal("the mean motion's first derivative", rate.trim_start_matches(['+', '-']), 8)?;
    }
    check::not_our_own(exponential("the mean motion's second derivative", acceleration)?)?;
    counter("the element set number", set_number)?;
    Ok(First {
        norad_id: norad_id(without_class(id))?,
        designator: designator.into(),
        epoch: epoch(epoch_text).ok_or_else(|| {
            RecordError::value("the epoch", epoch_text, "is not a year and a day in it")
        })?,
        bstar_per_earth_radius: exponential("B*", bstar)?,
        is_supplemental: id.ends_with(['C', 'c']),
        has_checksum: in_columns.unwrap_or(true),
    })
}

pub(super) fn second(
    line: &str,
    first: First,
    name: Option<String>,
) -> Result<ElementSet, RecordError> {
    let fields = match columns(line, 2, SECOND_COLUMNS)? {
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
        is_supplemental: first.is_supplemental,
    })
}

/// If the line keeps to `layout`, whether it has a checksum, which is then verified.
fn columns(line: &str, number: u8, layout: &[u8]) -> Result<Option<bool>, RecordError> {
    if !line.is_ascii() {
        return Err(RecordError::value("the TLE line", line, "has a character that is not ASCII"));
    }

    match line.len() {
        _ if !keeps_layout(line, layout) => Ok(None),
        68 => Ok(Some(false)),
        // Test suites put notes after the checksum.
        69.. if matches!(line.as_bytes().get(69), None | Some(b' ' | b'\t')) => {
            verify_checksum(&line[..69], number).map(|()| Some(true))
        }
        length if length < layout.len() || length < 68 && line.contains("  ") => {
            Err(RecordError::Cut("a TLE line has fewer than 68 columns"))
        }
        _ => Ok(None),
    }
}

fn first_words(line: &str) -> Result<[&str; 8], RecordError> {
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let (id, designator, rest) = match words[1..] {
        [id, designator, ref rest @ ..] if !designator.contains('.') => (id, designator, rest),
        [id, ref rest @ ..] => (id, "", rest),
        [] => return Err(misplaced(1)),
    };
    let (epoch, rate, acceleration, bstar, ephemeris_type, last) = match *rest {
        [epoch, rate, acceleration, bstar, kind, last] => {
            (epoch, rate, acceleration, bstar, kind, last)
        }
        // A lone digit here is an ephemeris type whose line was cut.
        [epoch, rate, acceleration, bstar, last] if last.len() > 1 => {
            (epoch, rate, acceleration, bstar, "", last)
        }
        _ => return Err(misplaced(1)),
    };
    if bstar.trim_start_matches(['+', '-']).len() < 7 || last.len() > 5 {
        return Err(misplaced(1));
    }
    verify_checksum(line, 1)?;
    Ok([id, designator, epoch, rate, acceleration, bstar, ephemeris_type, last])
}

fn second_words(line: &str) -> Result<[&str; 8], RecordError> {
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let [_, id, inclination, node, eccentricity, perigee, anomaly, ref rest @ ..] = words[..]
    else {
        return Err(misplaced(2));
    };
    let (motion, last) = match *rest {
        [motion, last] if last.len() <= 5 => (motion, last),
        // Five digits of revolution number and the checksum run on from the mean motion.
        [joined] if joined.len() > 6 => joined.split_at(joined.len() - 6),
        _ => return Err(misplaced(2)),
    };
    let has_eight_decimals = motion.split_once('.').is_some_and(|parts| parts.1.len() == 8);
    if !has_eight_decimals || !(7..=8).contains(&eccentricity.len()) {
        return Err(misplaced(2));
    }
    verify_checksum(line, 2)?;
    Ok([id, inclination, node, eccentricity, perigee, anomaly, motion, last])
}

fn misplaced(number: u8) -> RecordError {
    RecordError::Syntax(format!(
        "TLE line {number} is cut short or out of its columns, and its fields cannot be told apart"
    ))
}

/// The sum of the digits, with 1 for each minus sign, modulo 10.
pub(super) fn checksum(text: &str) -> u8 {
    text.bytes().fold(0, |sum, byte| match byte {
        b'0'..=b'9' => (sum + (byte - b'0')) % 10,
        b'-' => (sum + 1) % 10,
        _ => sum,
    })
}

fn verify_checksum(line: &str, number: u8) -> Result<(), RecordError> {
    let (body, last) = line.split_at(line.len() - 1);
    let found = digits(last).ok_or_else(|| not_a_number("the checksum", last))? as u8;
    match checksum(body) {
        computed if computed == found => Ok(()),
        computed => Err(RecordError::Checksum { line: number, found, computed }),
    }
}

fn without_class(id: &str) -> &str {
    id.strip_suffix(['U', 'C', 'S', 'u', 'c', 's']).unwrap_or(id)
}

fn norad_id(text: &str) -> Result<u32, RecordError> {
    catalogue_number(text).ok_or_else(|| not_a_number("the catalogue number", text))
}

/// `YYDDD.DDDDDDDD`. The last digit is worth exactly 864 µs. Days past either end of the year roll over.
fn epoch(text: &str) -> Option<DateTime<Utc>> {
    let (day, fraction) =
        text.split_once('.').filter(|(day, fraction)| day.len() == 5 && fraction.len() == 8)?;
    let new_year = NaiveDate::from_yo_opt(check::full_year(digits(&day[..2])?) as i32, 1)?;
    let day = digits(day[2..].trim_start()).filter(|&day| day <= LAST_DAY)?;
    let date = new_year + TimeDelta::days(i64::from(day) - 1);
    Some(
        date.and_time(NaiveTime::MIN).and_utc()
            + TimeDelta::microseconds(i64::from(digits(fraction)?) * 864),
    )
}

/// An unsigned number with exactly `places` decimals.
fn decimal(field: &'static str, text: &str, places: usize) -> Result<f64, RecordError> {
    let number = text.trim_start().trim_start_matches('+');
    let is_plain = number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
        && number.split_once('.').is_some_and(|parts| parts.1.len() == places);
    number.parse().ok().filter(|_| is_plain).ok_or_else(|| not_a_number(field, text.trim()))
}

/// `-12345-4` is -0.12345e-4. The exponent may have a space for its sign, or two digits.
fn exponential(field: &'static str, text: &str) -> Result<f64, RecordError> {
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
fn counter(field: &'static str, text: &str) -> Result<(), RecordError> {
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        Ok(())
    } else {
        Err(not_a_number(field, text))
    }
}

fn not_a_number(field: &'static str, text: &str) -> RecordError {
    RecordError::value(field, text, "is not a number in the TLE's form")
}
