//! The tables that can override the embedded ones. One bad row refuses a table, but for a
//! missing value of space weather, and in the tables of `objects`.

mod earth_orientation;
mod gravity;
mod leap_seconds;
mod objects;
mod space_weather;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use chrono::{Datelike, NaiveDate};
pub use earth_orientation::read_earth_orientation;
pub use gravity::read_icgem;
pub use leap_seconds::read_leap_seconds;
pub use objects::{ObjectFacts, ObjectTable};
pub use space_weather::read_space_weather;

use super::TableError;
use super::error::quoted;
use super::input::decode::plain;

/// 1957 to 2100.
const PLAUSIBLE_MJD: RangeInclusive<f64> = 35_839.0..=88_069.0;

/// Calls `row` on each line that is not blank or a comment, and gathers what it returns.
fn rows<T>(
    text: &str,
    kind: &str,
    mut row: impl FnMut(u64, &str) -> Result<Option<T>, String>,
) -> Result<Vec<T>, TableError> {
    let text = plain(text);
    let mut rows = Vec::new();
    for (line, content) in (1..).zip(text.lines()) {
        if !content.trim().is_empty() && !content.trim_start().starts_with('#') {
            rows.extend(row(line, content).map_err(|cause| TableError { line, cause })?);
        }
    }
    if rows.is_empty() {
        let start = quoted(text.trim_start().lines().next().unwrap_or_default());
        let cause = format!("no {kind} found in a file that starts {start}");
        return Err(TableError { line: 1, cause });
    }
    Ok(rows)
}

/// A number in `range`. Fortran writes `D` for `E`.
fn number(name: &str, text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let text = text.trim();
    let (least, most) = (range.start(), range.end());
    match text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse()) {
        Ok(value) if range.contains(&value) => Ok(value),
        Ok(_) => Err(format!("{name} {} is not {least:?} to {most:?}", quoted(text))),
        Err(_) if text.is_empty() => Err(format!("{name} is blank")),
        Err(_) => Err(format!("{name} {} is not a number", quoted(text))),
    }
}

fn whole_number(name: &str, text: &str, range: RangeInclusive<f64>) -> Result<i32, String> {
    match number(name, text, range)? {
        whole if whole.fract() == 0.0 => Ok(whole as i32),
        value => Err(format!("{name} {value} is not a whole number")),
    }
}

/// The MJD of `YYYY-MM-DD` or `YYYY MM DD`.
fn date_mjd(text: &str) -> Result<i32, String> {
    let date = NaiveDate::parse_from_str(&text.trim().replace(' ', "-"), "%Y-%m-%d").ok();
    let mjd = date.map(|date| date.num_days_from_ce() - 678_576);
    mjd.filter(|&mjd| PLAUSIBLE_MJD.contains(&mjd.into()))
        .ok_or_else(|| format!("{} is not a date from 1957 to 2100", quoted(text)))
}

/// Keeps rows in order of time, which a repeated or damaged date would break.
fn in_order(last_mjd: &mut Option<i32>, mjd: i32) -> Result<i32, String> {
    match last_mjd.replace(mjd) {
        Some(last) if last >= mjd => Err(format!("MJD {mjd} does not come after {last}")),
        _ => Ok(mjd),
    }
}

/// Where the rows of a CelesTrak file are: under a CSV header, or between `BEGIN name` and `END name`.
struct Layout<const N: usize> {
    names: [&'static str; N],
    /// The index of each name, and the count of all cells.
    columns: Option<([usize; N], usize)>,
    block: Option<String>,
}

enum Row<'a, const N: usize> {
    /// Those of the named columns.
    Cells([&'a str; N]),
    InBlock(&'a str),
    Other,
}

impl<const N: usize> Layout<N> {
    fn new(names: [&'static str; N]) -> Self {
        Self { names, columns: None, block: None }
    }

    fn row<'a>(&'a mut self, line: &'a str) -> Result<Row<'a, N>, String> {
        let cells: Vec<_> =
            line.split([',', ';']).map(|cell| cell.trim().trim_matches('"')).collect();
        if let Some((indices, count)) = self.columns {
            return match cells.len() {
                found if found == count => Ok(Row::Cells(indices.map(|index| cells[index]))),
                found => Err(format!("the row has {found} cells and the header {count}")),
            };
        }
        if let Some(name) = line.trim().strip_prefix("BEGIN ") {
            self.block = Some(name.into());
            return Ok(Row::Other);
        }
        self.block.take_if(|_| line.trim().starts_with("END "));
        let found =
            self.names.map(|name| cells.iter().position(|cell| cell.eq_ignore_ascii_case(name)));
        if self.block.is_none() && !found.contains(&None) {
            self.columns = Some((found.map(Option::unwrap_or_default), cells.len()));
        }
        Ok(self.block.as_deref().map_or(Row::Other, Row::InBlock))
    }

    fn finish(self, text: &str) -> Result<(), TableError> {
        let Some(name) = self.block else { return Ok(()) };
        let cause = format!("the file is cut short: block {} has no end", quoted(&name));
        Err(TableError { line: text.lines().count() as u64, cause })
    }
}
