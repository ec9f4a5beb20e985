//! Downloaded tables, which replace the ones held only if they are no worse.

use std::fs;
use std::path::Path;

use chrono::{DateTime, TimeDelta, Utc};

use super::download::PartialFile;
use super::http::Reply;
use super::{FetchError, FetchStatus, Result};
use crate::astro::Epoch;
use crate::config::{EARTH_ORIENTATION_FILE, SPACE_WEATHER_FILE};
use crate::formats::{self, TableError};

/// The files that go back to 1957 have about 3 MB.
const MAX_BYTES: u64 = 16 << 20;
/// The five-year files drop their first year each January, so only this much history is insisted on.
const ENOUGH_DAYS: usize = 365;

pub(super) struct TableKind {
    pub name: &'static str,
    pub interval: TimeDelta,
    file: &'static str,
    /// How far ahead its last day may be.
    greatest_lead_days: i32,
    days_mjd: fn(&str) -> Result<Vec<i32>, TableError>,
}

/// Its predictions count, and reach up to a year ahead.
pub(super) const EARTH_ORIENTATION: TableKind = TableKind {
    name: "earth-orientation",
    interval: TimeDelta::days(1),
    file: EARTH_ORIENTATION_FILE,
    greatest_lead_days: 400,
    days_mjd: |text| Ok(formats::read_earth_orientation(text)?.iter().map(|day| day.mjd).collect()),
};

/// The forecast of ap changes every three hours.
pub(super) const SPACE_WEATHER: TableKind = TableKind {
    name: "space-weather",
    interval: TimeDelta::hours(3),
    file: SPACE_WEATHER_FILE,
    greatest_lead_days: 1,
    days_mjd: |text| {
        let days = formats::read_space_weather(text)?.days;
        Ok(days.iter().filter(|day| day.observed).map(|day| day.mjd).collect())
    },
};

impl TableKind {
    pub async fn update(
        &self,
        reply: &mut Reply,
        folder: &Path,
        now: DateTime<Utc>,
    ) -> Result<FetchStatus> {
        let mut bytes = Vec::new();
        let append = |chunk: &[u8]| {
            bytes.extend(chunk);
            Ok(())
        };
        reply.read(MAX_BYTES, append).await?;
        let path = folder.join(self.file);
        let days_mjd = |bytes: &[u8]| (self.days_mjd)(&formats::decoded(bytes));
        let new = days_mjd(&bytes).map_err(|error| FetchError::Unusable(error.to_string()))?;
        let held = fs::read(&path).ok().and_then(|bytes| days_mjd(&bytes).ok()).unwrap_or_default();
        let latest_mjd = Epoch::from_utc(now).utc_mjd() as i32 + self.greatest_lead_days;
        let fault = match new.last() {
            None => "it has no observed days",
            Some(&last_mjd) if last_mjd > latest_mjd => "it has days in the future",
            _ if new.windows(2).any(|pair| pair[1] - pair[0] > 7) => "it has a gap of over a week",
            last if last < held.last() => "it ends before the one held",
            _ if new.len() < held.len().min(ENOUGH_DAYS) => "it is shorter than the one held",
            _ => {
                return PartialFile::write(&path, &bytes)
                    .map(|()| FetchStatus::Table { path, days: new.len() });
            }
        };
        Err(FetchError::Unusable(fault.into()))
    }
}
