//! An element set as two lines.

use chrono::{DateTime, Datelike};

use crate::astro::ElementSet;
use crate::formats::ccsds::write::mandatory;
use crate::formats::own::{FittedSet, OWN_ACCELERATION};
use crate::formats::syntax::tle_line::checksum;
use crate::formats::syntax::values::{ALPHA5_LETTERS, day_us};

const NAME_CHARS: usize = 24;

/// The TLE nearest to `set`, or `None` if the format cannot hold it: a number above 339999, a year
/// outside 1957 to 2056, or an element too wide for its columns.
#[cfg(feature = "internals")]
pub fn tle_lines(set: &ElementSet) -> Option<[String; 2]> {
    marked_lines(set, 0.0)
}

/// A name and two lines, if the format can hold the set.
pub fn fitted(FittedSet { set, rms_km, .. }: &FittedSet, shows_residual: bool) -> Option<String> {
    let [first, second] = marked_lines(set, OWN_ACCELERATION)?;
    let name = match shows_residual {
        true => format!("{} [ephemd {rms_km:.3} km]", mandatory(set.name.as_deref())),
        false => plain_name(set.name.as_deref().unwrap_or("UNKNOWN")),
    };
    // No reader must take the name for an element line or a comment.
    let is_unclear = matches!(name.as_bytes(), [b'#' | b'/', ..] | [b'0'..=b'9', b' ', ..]);
    let prefix = if is_unclear { "0 " } else { "" };
    Some(format!("{prefix}{name}\n{first}\n{second}\n"))
}

/// Brackets stay, as in `STARLINK-11072 [DTC]`, so that a look-up by the catalogue's name finds it.
fn plain_name(name: &str) -> String {
    let printable = name.chars().map(|c| if c == ' ' || c.is_ascii_graphic() { c } else { '?' });
    String::from_iter(printable.take(NAME_CHARS)).trim_end().into()
}

/// With this second derivative of the mean motion.
fn marked_lines(set: &ElementSet, acceleration: f64) -> Option<[String; 2]> {
    let id = match set.norad_id as usize {
        id @ ..100_000 => format!("{id:05}"),
        id => format!("{}{:04}", ALPHA5_LETTERS.chars().nth(id / 10_000 - 10)?, id % 10_000),
    };
    let designator = set.designator.as_deref().and_then(|text| text.get(2..));
    let designator = designator.unwrap_or_default().replace('-', "");
    let epoch =
        DateTime::from_timestamp_micros((set.epoch.timestamp_micros() + 432).div_euclid(864) * 864)
            .filter(|epoch| (1957..=2056).contains(&epoch.year()))?;
    let [node, perigee, anomaly] =
        [set.ascending_node_deg, set.argument_of_perigee_deg, set.mean_anomaly_deg]
            .map(|angle_deg| (angle_deg * 1e4).round().rem_euclid(360e4).abs() / 1e4);
    let lines = [
        format!(
            "1 {id}{} {designator:8} {:02}{:03}.{:08}  .00000000 {} {} 0  999",
            if set.is_supplemental { 'C' } else { 'U' },
            epoch.year() % 100,
            epoch.ordinal(),
            day_us(epoch) / 864,
            exponential(acceleration)?,
            exponential(set.bstar_per_earth_radius)?,
        ),
        format!(
            "2 {id} {:8.4} {node:8.4} {:07.0} {perigee:8.4} {anomaly:8.4} {:11.8}{:5}",
            set.inclination_deg,
            set.eccentricity * 1e7,
            set.mean_motion_rev_day,
            set.revolution.unwrap_or(0) % 100_000,
        ),
    ];
    let fits = lines.iter().all(|line| line.len() == 68 && line.is_ascii());
    fits.then(|| lines.map(|line| format!("{line}{}", checksum(&line))))
}

fn exponential(value: f64) -> Option<String> {
    if value.abs() < 1e-10 {
        return Some(" 00000+0".into());
    }
    let text = format!("{:.4e}", value.abs());
    let (mantissa, exponent) = text.split_once('e')?;
    let sign = if value < 0.0 { '-' } else { ' ' };
    Some(format!("{sign}{}{:+}", mantissa.replace('.', ""), exponent.parse::<i32>().ok()? + 1))
}
