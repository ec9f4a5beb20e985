//! Space weather: CelesTrak's CSV, and CSSI's text in versions 1.2 and 1.3.

use std::ops::RangeInclusive;

use super::{Layout, Row, TableError, date_mjd, in_order, number, quoted, rows};
use crate::dynamics::SpaceWeatherDay;

const CSV_COLUMNS: [&str; 11] = [
    "DATE",
    "F10.7_OBS",
    "F10.7_DATA_TYPE",
    "AP1",
    "AP2",
    "AP3",
    "AP4",
    "AP5",
    "AP6",
    "AP7",
    "AP8",
];
/// Flares have pushed single readings above 900.
const FLUX_SFU: RangeInclusive<f64> = 40.0..=2000.0;
/// A longer gap is a mistyped date, which would make all the days before it pass for observed.
const MISDATED_DAYS: i32 = 60;
/// Of a whole row of text.
const ROW_WIDTHS: RangeInclusive<usize> = 129..=132;

#[derive(Debug, Default)]
pub struct SpaceWeatherTable {
    /// Observed days and daily predictions, in order. Monthly predictions have no ap and are skipped.
    pub days: Vec<SpaceWeatherDay>,
    /// The rows that lack a value, or have one that cannot be right.
    pub gaps: Vec<TableError>,
}

/// A table is refused if its layout is damaged, or if most of its rows have gaps.
pub fn read_space_weather(text: &str) -> Result<SpaceWeatherTable, TableError> {
    let (mut layout, mut last_mjd, mut gaps) = (Layout::new(CSV_COLUMNS), None, Vec::new());
    let days = rows(text, "space weather (CelesTrak SW)", |line, row| {
        let mut note_gap = |cause| gaps.push(TableError { line, cause });
        let [date, flux, kind, aps @ ..] = match layout.row(row)? {
            Row::Cells(cells) => cells,
            Row::InBlock(block) => text_cells(row, block)?,
            Row::Other => return Ok(None),
        };
        let observed = match kind {
            "OBS" | "INT" | "OBSERVED" => true,
            "PRD" | "DAILY_PREDICTED" => false,
            "PRM" | "MONTHLY_PREDICTED" | "MONTHLY_FIT" => return Ok(None),
            "" if flux.is_empty() => {
                note_gap("the row is blank".into());
                return Ok(None);
            }
            _ => return Err(format!("the data type {} is not known", quoted(kind))),
        };
        let mjd = date_mjd(date)?;
        match last_mjd.map(|previous: i32| mjd - previous - 1) {
            Some(missing @ MISDATED_DAYS..) => {
                return Err(format!("the date is {missing} days after the row before"));
            }
            Some(missing @ 1..) => note_gap(format!("{missing} days before this are missing")),
            _ => {}
        }
        in_order(&mut last_mjd, mjd)?;
        let (flux_sfu, ap) =
            (number("F10.7", flux, FLUX_SFU), aps.map(|ap| number("ap", ap, 0.0..=400.0)));
        let fault = [&flux_sfu].into_iter().chain(&ap).find_map(|value| value.clone().err());
        fault.into_iter().for_each(note_gap);
        // Zeros beside a missing flux are a row that was never filled in.
        let is_filled = flux_sfu.is_ok() || ap.iter().any(|ap| *ap != Ok(0.0));
        let ap = ap.map(|ap| ap.ok().filter(|_| is_filled));
        Ok(Some(SpaceWeatherDay { mjd, flux_sfu: flux_sfu.ok(), ap, observed }))
    })?;
    layout.finish(text)?;
    if 2 * gaps.len() > days.len() {
        let TableError { line, cause } = gaps.swap_remove(0);
        let cause = format!("{cause}, and most other rows are no better");
        return Err(TableError { line, cause });
    }
    Ok(SpaceWeatherTable { days, gaps })
}

/// As [`CSV_COLUMNS`]. The versions put their columns in different places, so the ap are counted from
/// the left and the flux from the right. Some fields between them may be blank.
fn text_cells<'a>(row: &'a str, block: &'a str) -> Result<[&'a str; 11], String> {
    let row = row.trim();
    let date = row.get(..10).filter(|_| row.is_ascii()).ok_or("the row is cut short or damaged")?;
    let words: Vec<_> = row.split_whitespace().collect();
    let flux = match words.len() {
        _ if ROW_WIDTHS.contains(&row.len()) => row[row.len() - 18..][..6].trim(),
        count @ (32 | 33) => words[count - 3],
        _ => "",
    };
    // The date, the rotation and its day, eight Kp and their sum, and eight ap and their mean.
    let whole = words.get(..23).filter(|first| first.iter().all(|word| !word.contains('.')));
    Ok(std::array::from_fn(|index| match index {
        0 => date,
        1 => flux,
        2 => block,
        _ => whole.map_or("", |words| words[11 + index]),
    }))
}
