//! Numbers, times and names as people and programs spell them. What could mean two things is refused.

use chrono::{DateTime, Datelike, NaiveDate, TimeDelta, Timelike, Utc};

/// Alpha-5 counts from A = 10 and skips I and O.
pub const ALPHA5_LETTERS: &str = "ABCDEFGHJKLMNPQRSTUVWXYZ";
const MAX_NAME_CHARS: usize = 80;

/// An unsigned integer and nothing else.
pub fn digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

/// A plain or Alpha-5 catalogue number.
pub fn catalogue_number(text: &str) -> Option<u32> {
    match ALPHA5_LETTERS.find(text.chars().next()?) {
        Some(index) if text.len() == 5 => Some((index as u32 + 10) * 10_000 + digits(&text[1..])?),
        _ => digits(text),
    }
}

/// A catalogue number that a spreadsheet may have written as `25544.0`, `25,544` or `2.5544E+04`.
pub fn respelled_catalogue_number(text: &str) -> Option<u32> {
    if let Some((mantissa, _)) = text.split_once(['e', 'E']).filter(|parts| !parts.0.is_empty()) {
        let value =
            number(text).filter(|value| value.fract() == 0.0 && (0.0..1e9).contains(value))?;
        // 7.99501E+08 has lost digits, and would name another object.
        let kept = mantissa.bytes().filter(u8::is_ascii_digit).count();
        return (value < 10f64.powi(kept as i32)).then_some(value as u32);
    }
    let zeros = [".0", ",0", ".00", ",00"];
    let text = zeros.iter().find_map(|zero| text.strip_suffix(zero)).unwrap_or(text);
    let groups = || text.split([',', ' ']);
    if groups().count() > 1 && groups().skip(1).all(|group| group.len() == 3) {
        return digits(&groups().collect::<String>());
    }
    catalogue_number(text)
}

/// A finite number. No element reaches a thousand, so a comma can only be a decimal mark.
pub fn number(text: &str) -> Option<f64> {
    let value: f64 = text.parse().or_else(|_| text.replacen(',', ".", 1).parse()).ok()?;
    value.is_finite().then_some(value)
}

pub fn is_in_years(time: DateTime<Utc>) -> bool {
    (1957..2100).contains(&time.year())
}

pub fn day_us(time: DateTime<Utc>) -> u64 {
    u64::from(time.num_seconds_from_midnight()) * 1_000_000 + u64::from(time.nanosecond() / 1_000)
}

pub struct Time {
    pub utc: DateTime<Utc>,
    /// Digits after the seconds' point, or `None` if there are no seconds.
    pub decimals: Option<usize>,
}

/// A date, `T` or a space, a time, and perhaps `Z` or an offset. Rounded to the microsecond.
pub fn time(text: &str) -> Option<Time> {
    let (date_text, clock) = text.split_once(['T', 't', ' '])?;
    let clock = clock.trim_end_matches("UTC").trim().trim_end_matches(['Z', 'z']);
    let (clock, offset) = clock.split_at(clock.find(['+', '-']).unwrap_or(clock.len()));
    let (clock, fraction) =
        clock.trim_end().split_once(['.', ',']).unwrap_or((clock.trim_end(), ""));
    let mut parts = clock.split(':');
    let (hour, minute, second) = (parts.next()?, parts.next()?, parts.next());
    let well_formed = parts.next().is_none()
        && second.map_or(fraction.is_empty(), |second| second.len() == 2)
        && fraction.bytes().all(|byte| byte.is_ascii_digit());
    if !well_formed {
        return None;
    }
    let tenths_of_us = (fraction.bytes().chain([b'0'; 7]).take(7))
        .fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
    let (date, [hour, minute], seconds) =
        (date(date_text)?, [digits(hour)?, digits(minute)?], second.map_or(Some(0), digits)?);
    if (hour, minute, seconds) == (23, 59, 60) && offset.is_empty() {
        // chrono spells a leap second as second 59 with more than a million microseconds.
        let leap = date.and_hms_micro_opt(23, 59, 59, 1_000_000 + (tenths_of_us / 10) as u32)?;
        return Some(Time { utc: leap.and_utc(), decimals: Some(fraction.len()) });
    }
    let whole = date.and_hms_opt(hour, minute, seconds)?;
    let rest = TimeDelta::microseconds((tenths_of_us + 5) / 10) - utc_offset(offset)?;
    let utc = whole.and_utc().checked_add_signed(rest)?;
    Some(Time { utc, decimals: second.map(|_| fraction.len()) })
}

/// `YYYYDDDHHMMSS.sss` in UTC, as Modified ITC has it. NASA's older form has a year of two digits.
pub fn itc_time(text: &str) -> Option<DateTime<Utc>> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let (year, rest) =
        whole.split_at_checked(whole.len().checked_sub(9)?).filter(|_| whole.is_ascii())?;
    let year = match year.len() {
        2 => full_year(digits(year)?),
        4 => digits(year)?,
        _ => return None,
    };
    let spelled =
        format!("{year}-{}T{}:{}:{}.{fraction}", &rest[..3], &rest[3..5], &rest[5..7], &rest[7..]);
    let is_plain = rest.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    Some(time(&spelled)?.utc).filter(|&time| is_plain && is_in_years(time))
}

/// Year first, with a month or a day of the year, or `DD.MM.YYYY`. Never `01/02/2024`.
fn date(text: &str) -> Option<NaiveDate> {
    let mut parts = text.split(['-', '/', '.']);
    let year = |text: &str| digits(text).filter(|_| text.len() == 4).map(|year| year as i32);
    let by_month = |y, m, d| NaiveDate::from_ymd_opt(year(y)?, digits(m)?, digits(d)?);
    let is_dotted = !text.contains(['/', '-']);
    match [(); 4].map(|()| parts.next()) {
        [Some(y), Some(d), None, _] if d.len() == 3 => NaiveDate::from_yo_opt(year(y)?, digits(d)?),
        [Some(d), Some(m), Some(y), None] if y.len() == 4 && is_dotted => by_month(y, m, d),
        [Some(y), Some(m), Some(d), None] => by_month(y, m, d),
        _ => None,
    }
}

fn utc_offset(text: &str) -> Option<TimeDelta> {
    let Some(size) = text.get(1..) else { return Some(TimeDelta::zero()) };
    let (hours, minutes) = size.split_at_checked(2)?;
    let minutes = if minutes.is_empty() { 0 } else { digits(minutes.trim_start_matches(':'))? };
    let hours = digits(hours).filter(|&hours| hours <= 14 && minutes < 60)?;
    let offset = TimeDelta::minutes((hours * 60 + minutes).into());
    Some(if text.starts_with('-') { -offset } else { offset })
}

/// One line with single spaces, and nothing that steers a terminal or the direction of text.
pub fn clean_name(name: &str) -> Option<String> {
    let is_gap = |c: char| {
        c.is_whitespace()
            || c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let words = name.split(is_gap).filter(|word| !word.is_empty());
    let name: String = Vec::from_iter(words).join(" ").chars().take(MAX_NAME_CHARS).collect();
    (!name.is_empty()).then(|| name.trim_end().to_owned())
}

/// `YYYY-NNNP` from that form, however its parts are set off, or from a TLE's `YYNNNP`. Anything else is no designator.
pub fn clean_designator(text: &str) -> Option<String> {
    let text = text.trim().to_ascii_uppercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_uppercase());
    let (piece, number) = (&text[number.len()..], number.trim_end_matches(['-', '_', ' ']));
    let is_long = |(year, _): &(&str, &str)| year.len() == 4;
    let joined = number.split_at_checked(4).filter(|_| number.len() == 7);
    let (year, launch) = match number.split_once(['-', '_', ' ']).filter(is_long).or(joined) {
        Some((year, launch)) => (digits(year)?, launch),
        None => (full_year(digits(number.get(..2)?)?), number.get(2..)?),
    };
    let launch = digits(launch.trim())?;
    ((1957..2100).contains(&year) && (1..1000).contains(&launch) && piece.len() <= 3)
        .then(|| format!("{year}-{launch:03}{piece}"))
}

pub fn full_year(two_digits: u32) -> u32 {
    two_digits + if two_digits < 57 { 2000 } else { 1900 }
}
