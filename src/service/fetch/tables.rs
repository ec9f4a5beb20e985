//! Downloaded tables, which replace the ones held only if they are no worse.

use std::fs;
use std::path::Path;

use chrono::{DateTime, TimeDelta, Utc};

use super::download::Draft;
use super::http::Reply;
use super::{FetchError, Status};
use crate::astro::Epoch;
use crate::config::{EARTH_ORIENTATION_FILE, SPACE_WEATHER_FILE};
use crate::formats::{self, TableError};

/// The files that go back to 1957 have about 3 MB.
const MAX_BYTES: u64 = 16 << 20;
/// The five-year files drop their first year each January, so only this much history is insisted on.
const ENOUGH_DAYS: usize = 365;

#[derive(Clone, Copy)]
pub(super) enum Table {
    EarthOrientation,
    SpaceWeather,
}

impl Table {
    /// The forecast of ap changes every three hours.
    pub fn interval(self) -> TimeDelta {
        match self {
            Self::EarthOrientation => TimeDelta::days(1),
            Self::SpaceWeather => TimeDelta::hours(3),
        }
    }

    pub async fn update(
        self,
        reply: &mut Reply,
        folder: &Path,
        now: DateTime<Utc>,
    ) -> Result<Status, FetchError> {
        let mut bytes = Vec::new();
        let append = |chunk: &[u8]| {
            bytes.extend(chunk);
            Ok(())
        };
        reply.read(MAX_BYTES, append).await?;
        // Predictions of Earth orientation count, and reach up to a year ahead.
        let (name, greatest_lead_days) = match self {
            Self::EarthOrientation => (EARTH_ORIENTATION_FILE, 400),
            Self::SpaceWeather => (SPACE_WEATHER_FILE, 1),
        };
        let path = folder.join(name);
        let new = self.days_mjd(&bytes).map_err(|error| FetchError::Unusable(error.to_string()))?;
        let held =
            fs::read(&path).ok().and_then(|bytes| self.days_mjd(&bytes).ok()).unwrap_or_default();
        let latest_mjd = Epoch::from_utc(now).utc_mjd() as i32 + greatest_lead_days;
        let fault = match new.last() {
            None => "it has no observed days",
            Some(&last_mjd) if last_mjd > latest_mjd => "it has days in the future",
            _ if new.windows(2).any(|pair| pair[1] - pair[0] > 7) => "it has a gap of over a week",
            last if last < held.last() => "it ends before the one held",
            _ if new.len() < held.len().min(ENOUGH_DAYS) => "it is shorter than the one held",
            _ => {
                return Draft::write(&path, &bytes)
                    .map(|()| Status::Table { path, days: new.len() });
            }
        };
        Err(FetchError::Unusable(fault.into()))
    }

    fn days_mjd(self, bytes: &[u8]) -> Result<Vec<i32>, TableError> {
        let text = formats::decoded(bytes);
        Ok(match self {
            Self::EarthOrientation => {
                formats::read_earth_orientation(&text)?.iter().map(|day| day.mjd).collect()
            }
            Self::SpaceWeather => formats::read_space_weather(&text)?
                .days
                .iter()
                .filter(|day| day.observed)
                .map(|day| day.mjd)
                .collect(),
        })
    }
}
