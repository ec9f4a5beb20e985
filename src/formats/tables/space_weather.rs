//! Space weather: CelesTrak's CSV and text files.

use super::{Blocks, Columns, Order, TableError, date_mjd, number, quoted, rows};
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

/// Observed days and daily predictions, in order. Monthly predictions have no ap and are skipped.
pub fn read_space_weather(text: &str) -> Result<Vec<SpaceWeatherDay>, TableError> {
    let (mut columns, mut blocks, mut order) =
        (None::<Columns<11>>, Blocks::default(), Order::default());
    let days = rows(text, "space weather (CelesTrak SW)", |line| {
        let [date, flux, kind, ap_texts @ ..] = if let Some(columns) = &columns {
            columns.pick(line)?
        } else if let Some(block) = blocks.of_row(line) {
            if line.len() < 118 || !line.is_ascii() {
                return Err("the row is cut short or damaged".into());
            }
            std::array::from_fn(|index| match index {
                0 => &line[..10],
                1 => &line[112..118],
                2 => block,
                _ => &line[34 + 4 * index..][..4],
            })
        } else {
            columns = Columns::find(line, CSV_COLUMNS);
            return Ok(None);
        };
        let observed = match kind {
            "OBS" | "INT" | "OBSERVED" => true,
            "PRD" | "DAILY_PREDICTED" => false,
            "PRM" | "MONTHLY_PREDICTED" | "MONTHLY_FIT" => return Ok(None),
            _ => return Err(format!("the data type {} is not known", quoted(kind))),
        };
        let mut ap = [0.0; 8];
        for (ap, text) in ap.iter_mut().zip(ap_texts) {
            *ap = number("ap", text, 0.0..=400.0)?;
        }
        // Flares have pushed single readings above 900.
        let flux_sfu = number("F10.7", flux, 40.0..=2000.0)?;
        Ok(Some(SpaceWeatherDay { mjd: order.next(date_mjd(date)?)?, flux_sfu, ap, observed }))
    })?;
    blocks.finish(text).map(|()| days)
}
