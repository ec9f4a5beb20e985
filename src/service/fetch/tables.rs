//! Downloaded tables, which replace the ones held only if they are no worse.

use std::fs;
use std::path::Path;

use chrono::{DateTime, TimeDelta, Utc};

use super::download::PartialFile;
use super::http::Reply;
use super::{FetchError, FetchStatus, Result};
use crate::astro::Epoch;
use crate::config::{EARTH_ORIENTATION_FILE, SATCAT_FILE, SPACE_WEATHER_FILE};
use crate::formats::{self, ObjectTable, TableError};

/// The files that go back to 1957 have about 3 MB, and the catalogue 7.
const MAX_BYTES: u64 = 16 << 20;
/// The five-year files drop their first year each January, so only this much history is insisted on.
const ENOUGH_DAYS: usize = 365;

pub(super) struct TableKind {
    pub name: &'static str,
    pub interval: TimeDelta,
    file: &'static str,
    /// `None` for the catalogue of objects.
    days: Option<Days>,
}

struct Days {
    /// How far ahead the last may be.
    greatest_lead_days: i32,
    days_mjd: fn(&str) -> Result<Vec<i32>, TableError>,
}

pub(super) const SATCAT: TableKind =
    TableKind { name: "satcat", interval: TimeDelta::days(1), file: SATCAT_FILE, days: None };

/// Its predictions count, and reach up to a year ahead.
pub(super) const EARTH_ORIENTATION: TableKind = TableKind {
    name: "earth-orientation",
    interval: TimeDelta::days(1),
    file: EARTH_ORIENTATION_FILE,
    days: Some(Days {
        greatest_lead_days: 400,
        days_mjd: |text| {
            Ok(formats::read_earth_orientation(text)?.iter().map(|day| day.mjd).collect())
        },
    }),
};

/// The forecast of ap changes every three hours.
pub(super) const SPACE_WEATHER: TableKind = TableKind {
    name: "space-weather",
    interval: TimeDelta::hours(3),
    file: SPACE_WEATHER_FILE,
    days: Some(Days {
        greatest_lead_days: 1,
        days_mjd: |text| {
            let days = formats::read_space_weather(text)?.days;
            Ok(days.iter().filter(|day| day.observed).map(|day| day.mjd).collect())
        },
    }),
};

impl TableKind {
    pub async fn update(
        &self,
        reply: &mut Reply,
        folder: &Path,
        now: DateTime<Utc>,
    ) -> Result<FetchStatus> {
        let (bytes, path) = (reply.body(MAX_BYTES).await?, folder.join(self.file));
        let held = fs::read(&path).unwrap_or_default();
        let status = match &self.days {
            Some(days) => days
                .judge(&bytes, &held, now)
                .map(|days| FetchStatus::Table { path: path.clone(), days }),
            None => judge_objects(&bytes, &held)
                .map(|count| FetchStatus::Objects { path: path.clone(), count }),
        };
        let status = status.map_err(FetchError::Unusable)?;
        PartialFile::write(&path, &bytes).map(|()| status)
    }
}

impl Days {
    /// Counts those of a download that may replace the one `held`.
    fn judge(&self, bytes: &[u8], held: &[u8], now: DateTime<Utc>) -> Result<usize, String> {
        let days_mjd = |bytes: &[u8]| (self.days_mjd)(&formats::decoded(bytes));
        let (new, held) = (
            days_mjd(bytes).map_err(|error| error.to_string())?,
            days_mjd(held).unwrap_or_default(),
        );
        let latest_mjd = Epoch::from_utc(now).utc_mjd() as i32 + self.greatest_lead_days;
        let fault = match new.last() {
            None => "it has no observed days",
            Some(&last_mjd) if last_mjd > latest_mjd => "it has days in the future",
            _ if new.windows(2).any(|pair| pair[1] - pair[0] > 7) => "it has a gap of over a week",
            last if last < held.last() => "it ends before the one held",
            _ if new.len() < held.len().min(ENOUGH_DAYS) => "it is shorter than the one held",
            _ => return Ok(new.len()),
        };
        Err(fault.into())
    }
}

/// Counts the objects of a download that may replace the one `held`. The catalogue only grows.
fn judge_objects(bytes: &[u8], held: &[u8]) -> Result<usize, String> {
    let count = |bytes: &[u8]| {
        let mut table = ObjectTable::default();
        table.add(bytes).map(|_| table.0.len())
    };
    match count(bytes).map_err(|error| error.to_string())? {
        _ if !bytes.ends_with(b"\n") && held.ends_with(b"\n") => Err("it ends within a row".into()),
        new if 100 * new < 99 * count(held).unwrap_or(0) => {
            Err("it is shorter than the one held".into())
        }
        new => Ok(new),
    }
}
