//! What every element set must satisfy, whatever its format.

use std::ops::RangeInclusive;

use crate::astro::ElementSet;
use crate::formats::RecordError;

const MAX_NAME_CHARS: usize = 80;

/// `set` with finite, physical elements, a clean name and a well-formed designator.
pub(super) fn checked(mut set: ElementSet) -> Result<ElementSet, RecordError> {
    let within =
        |field, value: f64, range: RangeInclusive<f64>, problem| match range.contains(&value) {
            true => Ok(()),
            false => Err(RecordError::value(field, format_args!("{value:?}"), problem)),
        };
    if !(1..=999_999_999).contains(&set.norad_id) {
        return Err(RecordError::value(
            "the catalogue number",
            set.norad_id,
            "is not 1 to 999999999",
        ));
    }
    if !super::values::is_in_years(set.epoch) {
        return Err(RecordError::value("the epoch", set.epoch, "is not in 1957 to 2099"));
    }
    // From beyond the Earth's sphere of influence down to its surface.
    within(
        "the mean motion",
        set.mean_motion_rev_day,
        0.001..=17.1,
        "is not 0.001 to 17.1 rev/day",
    )?;
    within("the eccentricity", set.eccentricity, 0.0..=0.999_999_9, "is not from 0 to below 1")?;
    within("the inclination", set.inclination_deg, 0.0..=180.0, "is not 0 to 180 degrees")?;
    within("B*", set.bstar_per_earth_radius, -1e3..=1e3, "is not -1000 to 1000")?;
    for (field, angle_deg) in [
        ("the ascending node", &mut set.ascending_node_deg),
        ("the argument of perigee", &mut set.argument_of_perigee_deg),
        ("the mean anomaly", &mut set.mean_anomaly_deg),
    ] {
        within(field, *angle_deg, -360.0..=360.0, "is not -360 to 360 degrees")?;
        if *angle_deg < 0.0 {
            *angle_deg += 360.0;
        }
    }
    set.name = set.name.as_deref().and_then(clean_name);
    set.designator = set.designator.as_deref().and_then(clean_designator);
    Ok(set)
}

/// By the mean motion's second derivative, in revolutions a day³.
pub(super) fn not_our_own(acceleration: f64) -> Result<(), RecordError> {
    let is_marked = (acceleration / super::writer::OWN_ACCELERATION - 1.0).abs() < 1e-6;
    if is_marked { Err(RecordError::OwnSet) } else { Ok(()) }
}

/// Takes 0, and 2 and 3, which once marked SGP4's near-Earth and deep-space halves.
pub(super) fn ephemeris_type(text: &str) -> Result<(), RecordError> {
    match text.parse::<f64>() {
        _ if text.is_empty() => Ok(()),
        Ok(0.0 | 2.0 | 3.0) => Ok(()),
        Ok(4.0) => Err(RecordError::Sgp4Xp),
        _ => Err(RecordError::value("the ephemeris type", text, "is not that of SGP4")),
    }
}

/// One line with single spaces, and nothing that steers a terminal or the direction of text.
pub fn clean_name(name: &str) -> Option<String> {
    let is_gap = |c: char| {
        c.is_whitespace()
            || c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let words = name.split(is_gap).filter(|word| !word.is_empty());
    let name: String = words
        .flat_map(|word| " ".chars().chain(word.chars()))
        .skip(1)
        .take(MAX_NAME_CHARS)
        .collect();
    (!name.is_empty()).then(|| name.trim_end().to_owned())
}

/// `YYYY-NNNP` from that form or from a TLE's `YYNNNP`. Anything else is no designator.
pub fn clean_designator(text: &str) -> Option<String> {
    let text = text.trim().to_ascii_uppercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_uppercase());
    let piece = &text[number.len()..];
    let (year, launch) = match number.split_once('-') {
        Some((year, launch)) => (super::values::digits(year)?, launch),
        None => (full_year(super::values::digits(number.get(..2)?)?), number.get(2..)?),
    };
    let launch = super::values::digits(launch.trim())?;
    ((1957..2100).contains(&year) && (1..1000).contains(&launch) && piece.len() <= 3)
        .then(|| format!("{year}-{launch:03}{piece}"))
}

pub(super) fn full_year(two_digits: u32) -> u32 {
    two_digits + if two_digits < 57 { 2000 } else { 1900 }
}
