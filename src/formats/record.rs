//! An element set as it leaves any reader, and what it must satisfy. Each is judged alone.

use super::limits::{Limit, MAX_REFUSALS_IN_A_ROW};
use super::syntax::values::{clean_designator, clean_name, is_in_years};
use super::{Parsed, RecordError, Text, bad_value};
use crate::astro::ElementSet;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Of a zip archive.
    pub member: Option<String>,
    /// Where the record starts, or the TLE line at fault. The first line is 1, and 0 is a whole member.
    pub line: u64,
    pub result: Parsed<ElementSet>,
    /// What was wrong with a set that is used even so.
    pub warning: Option<RecordError>,
}

impl Record {
    pub(super) fn new(line: u64, result: Parsed<ElementSet>) -> Self {
        Self { member: None, line, result, warning: None }
    }

    /// For a message: `file:line`, with the member of an archive in brackets.
    pub fn place(&self, file: &std::path::Path) -> String {
        let member = self.member.as_ref().map_or(String::new(), |name| format!("({name})"));
        let line = if self.line > 0 { format!(":{}", self.line) } else { String::new() };
        format!("{}{member}{line}", file.display())
    }
}

/// Checks the sets of one text, and passes them on as records.
pub struct Collector<'a> {
    sink: &'a mut dyn FnMut(Record),
    pub is_empty: bool,
    refusals_in_a_row: u32,
}

impl<'a> Collector<'a> {
    pub fn new(sink: &'a mut dyn FnMut(Record)) -> Self {
        Self { sink, is_empty: true, refusals_in_a_row: 0 }
    }

    pub fn deliver(&mut self, text: &mut Text, line: u64, set: Parsed<ElementSet>) {
        self.push(text, Record::new(line, set));
    }

    /// For a record of another kind.
    pub fn refuse(&mut self, line: u64, fault: RecordError) {
        self.is_empty = false;
        (self.sink)(Record::new(line, Err(fault)));
    }

    pub fn push(&mut self, text: &mut Text, record: Record) {
        let result = record.result.and_then(checked);
        if result.is_err() && text.has_failed() {
            // The record may be sound: the file's own error says why it was not seen whole.
            return;
        }
        self.is_empty = false;
        self.refusals_in_a_row = if result.is_ok() { 0 } else { self.refusals_in_a_row + 1 };
        text.end_record();
        if self.refusals_in_a_row > MAX_REFUSALS_IN_A_ROW {
            return text.fail(Limit::Refusals);
        }
        let guessed_name = || {
            let name = result.as_ref().ok()?.name.as_ref().filter(|name| !name.is_ascii())?;
            let problem = "is read as Latin-1; if that is wrong, save the file as UTF-8";
            text.is_charset_guessed().then(|| RecordError::value("the name", name, problem))
        };
        let warning = record.warning.filter(|_| result.is_ok()).or_else(guessed_name);
        (self.sink)(Record { result, warning, ..record });
    }
}

/// `set` with finite, physical elements, a clean name and a well-formed designator.
fn checked(mut set: ElementSet) -> Parsed<ElementSet> {
    if !(1..=999_999_999).contains(&set.norad_id) {
        return bad_value("the catalogue number", set.norad_id, "is not 1 to 999999999");
    } else if !is_in_years(set.epoch) {
        return bad_value("the epoch", set.epoch, "is not in 1957 to 2099");
    }
    let angle = |field, angle_deg| (field, angle_deg, -360.0..=360.0, "is not -360 to 360 degrees");
    for (field, value, range, problem) in [
        // From beyond the Earth's sphere of influence down to its surface.
        ("the mean motion", set.mean_motion_rev_day, 0.001..=17.1, "is not 0.001 to 17.1 rev/day"),
        ("the eccentricity", set.eccentricity, 0.0..=0.999_999_9, "is not from 0 to below 1"),
        ("the inclination", set.inclination_deg, 0.0..=180.0, "is not 0 to 180 degrees"),
        ("B*", set.bstar_per_earth_radius, -1e3..=1e3, "is not -1000 to 1000"),
        angle("the ascending node", set.ascending_node_deg),
        angle("the argument of perigee", set.argument_of_perigee_deg),
        angle("the mean anomaly", set.mean_anomaly_deg),
    ] {
        if !range.contains(&value) {
            return bad_value(field, format!("{value:?}"), problem);
        }
    }
    let angles_deg =
        [&mut set.ascending_node_deg, &mut set.argument_of_perigee_deg, &mut set.mean_anomaly_deg];
    angles_deg.into_iter().filter(|deg| **deg < 0.0).for_each(|deg| *deg += 360.0);
    set.name = set.name.as_deref().and_then(clean_name);
    set.designator = set.designator.as_deref().and_then(clean_designator);
    Ok(set)
}

/// Takes 0, and 2 and 3, which once marked SGP4's near-Earth and deep-space halves.
pub fn check_ephemeris_type(text: &str) -> Parsed<()> {
    match text.parse::<f64>() {
        _ if text.is_empty() => Ok(()),
        Ok(0.0 | 2.0 | 3.0) => Ok(()),
        Ok(4.0) => Err(RecordError::Sgp4Xp),
        _ => bad_value("the ephemeris type", text, "is not that of SGP4"),
    }
}
