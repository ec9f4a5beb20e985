//! Earth orientation: CelesTrak's CSV and text files, and the IERS's `finals2000A`.

use super::{Layout, PLAUSIBLE_MJD, Row, TableError, in_order, number, rows, whole_number};
use crate::astro::EarthOrientationDay;

/// Observed and predicted days, in order.
pub fn read_earth_orientation(text: &str) -> Result<Vec<EarthOrientationDay>, TableError> {
    let (mut layout, mut last_mjd) = (Layout::new(["MJD", "X", "Y", "UT1-UTC"]), None);
    let mut in_finals = false;
    let days = rows(text, "Earth orientation (CelesTrak EOP or IERS finals2000A)", |_, line| {
        let is_finals =
            line.get(12..15) == Some(".00") && matches!(line.get(15..18), Some(" I " | " P "));
        let [mjd, x, y, ut1] = match layout.row(line)? {
            Row::Cells(cells) => cells,
            Row::InBlock("OBSERVED" | "PREDICTED") => {
                match Vec::from_iter(line.split_whitespace())[..] {
                    [_, _, _, mjd, x, y, ut1, _, ..] => [mjd, x, y, ut1],
                    _ => return Err("the row is cut short".into()),
                }
            }
            Row::Other if in_finals || is_finals => {
                in_finals = true;
                match [7..15, 18..27, 37..46, 58..68].map(|range| line.get(range)) {
                    // The file ends with dates that have no values yet.
                    _ if line.trim_end().len() == 15 => return Ok(None),
                    [Some(mjd), Some(x), Some(y), Some(ut1)] => [mjd, x, y, ut1],
                    _ => return Err("the row is cut short".into()),
                }
            }
            _ => return Ok(None),
        };
        Ok(Some(EarthOrientationDay {
            mjd: in_order(&mut last_mjd, whole_number("the MJD", mjd, PLAUSIBLE_MJD)?)?,
            pole_x_arcsec: number("pole x", x, -1.0..=1.0)?,
            pole_y_arcsec: number("pole y", y, -1.0..=1.0)?,
            ut1_minus_utc_s: number("UT1-UTC", ut1, -1.0..=1.0)?,
        }))
    })?;
    layout.finish(text).map(|()| days)
}
