//! The tables that can override the embedded ones. One bad row refuses a table, but for a
//! missing value of space weather.

mod earth_orientation;
mod gravity;
mod leap_seconds;
mod space_weather;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use chrono::{Datelike, NaiveDate};
pub use earth_orientation::read_earth_orientation;
pub use gravity::read_icgem;
pub use leap_seconds::read_leap_seconds;
pub use space_weather::read_space_weather;

use super::TableError;
use super::decoder::plain;
use super::error::quoted;

/// 1957 to 2100.
const PLAUSIBLE_MJD: RangeInclusive<f64> = 35_839.0..=88_069.0;

/// Calls `row` on each line that is not blank or a comment, and gathers what it returns.
fn rows<T>(
    text: &str,
    kind: &str,
    mut row: impl FnMut(&str) -> Result<Option<T>, String>,
) -> Result<Vec<T>, TableError> {
    numbered_rows(text, kind, |_, content| row(content))
}

fn numbered_rows<T>(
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
        return Err(TableError {
            line: 1,
            cause: format!("no {kind} found in a file that starts {start}"),
        });
    }
    Ok(rows)
}

/// A number in `range`. Fortran writes `D` for `E`.
fn number(name: &str, text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let text = text.trim();
    match text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse()) {
        Ok(value) if range.contains(&value) => Ok(value),
        Ok(_) => {
            Err(format!("{name} {} is not {:?} to {:?}", quoted(text), range.start(), range.end()))
        }
        Err(_) if text.is_empty() => Err(format!("{name} is blank")),
        Err(_) => Err(format!("{name} {} is not a number", quoted(text))),
    }
}

fn whole_number(name: &str, text: &str, range: RangeInclusive<f64>) -> Result<i32, String> {
    let value = number(name, text, range)?;
    if value.fract() == 0.0 {
        Ok(value as i32)
    } else {
        Err(format!("{name} {value} is not a whole number"))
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
#[derive(Default)]
struct Order(Option<i32>);

impl Order {
    fn next(&mut self, mjd: i32) -> Result<i32, String> {
        match self.0.replace(mjd) {
            Some(previous) if previous >= mjd => {
                Err(format!("MJD {mjd} does not come after {previous}"))
            }
            _ => Ok(mjd),
        }
    }
}

/// Where the wanted columns of a CelesTrak CSV file are.
struct Columns<const N: usize> {
    indices: [usize; N],
    count: usize,
}

impl<const N: usize> Columns<N> {
    fn find(header: &str, names: [&str; N]) -> Option<Self> {
        let mut indices = [0; N];
        for (index, name) in indices.iter_mut().zip(names) {
            *index = cells(header).position(|cell| cell.eq_ignore_ascii_case(name))?;
        }
        Some(Self { indices, count: cells(header).count() })
    }

    fn pick<'a>(&self, row: &'a str) -> Result<[&'a str; N], String> {
        let cells: Vec<_> = cells(row).collect();
        if cells.len() != self.count {
            return Err(format!("the row has {} cells and the header {}", cells.len(), self.count));
        }
        Ok(self.indices.map(|index| cells[index]))
    }
}

fn cells(row: &str) -> impl Iterator<Item = &str> {
    row.split([',', ';']).map(|cell| cell.trim().trim_matches('"'))
}

/// The `BEGIN name` to `END name` blocks of a CelesTrak text file.
#[derive(Default)]
struct Blocks(Option<String>);

impl Blocks {
    /// The block that `line` is a row of.
    fn of_row(&mut self, line: &str) -> Option<&str> {
        if let Some(name) = line.trim().strip_prefix("BEGIN ") {
            self.0 = Some(name.into());
            return None;
        }
        self.0.take_if(|_| line.trim().starts_with("END "));
        self.0.as_deref()
    }

    fn finish(self, text: &str) -> Result<(), TableError> {
        let Some(name) = self.0 else { return Ok(()) };
        let cause = format!("the file is cut short: block {} has no end", quoted(&name));
        Err(TableError { line: text.lines().count() as u64, cause })
    }
}
