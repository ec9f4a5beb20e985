//! Solar flux and geomagnetic activity, as they could be known at a given moment.

mod regression;

use std::collections::BTreeMap;

pub(super) use self::regression::KnownWeather;
use crate::astro::{Epoch, table_values};

/// The flux is measured at 20:00 UTC.
const FLUX_READING_DAYS: f64 = 20.0 / 24.0;
/// A flare during the reading can triple it, without heating the atmosphere to match.
const FLARE_SFU: f64 = 320.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpaceWeatherDay {
    pub mjd: i32,
    /// F10.7 as seen at the Earth, not adjusted to 1 au.
    pub flux_sfu: f64,
    /// The eight three-hourly ap indices.
    pub ap: [f64; 8],
    /// False for the provider's daily prediction. Monthly predictions are not used.
    pub observed: bool,
}

/// In order of date, with each day at most once.
#[derive(Clone, Debug)]
pub struct SpaceWeather(Vec<SpaceWeatherDay>);

impl SpaceWeather {
    pub fn embedded() -> Self {
        let values = table_values(include_bytes!("../../../data/space-weather.f32"));
        let days = values.as_chunks::<10>().0.iter().map(|&[mjd, flux_sfu, ap @ ..]| {
            SpaceWeatherDay { mjd: mjd as i32, flux_sfu, ap, observed: true }
        });
        Self(days.collect())
    }

    /// This table with `days` added. A prediction never replaces an observation.
    pub fn with(self, days: &[SpaceWeatherDay]) -> Self {
        let mut table: BTreeMap<_, _> = self.0.into_iter().map(|day| (day.mjd, day)).collect();
        for day in days {
            if day.observed || table.get(&day.mjd).is_none_or(|known| !known.observed) {
                table.insert(day.mjd, *day);
            }
        }
        Self(table.into_values().collect())
    }

    /// The end of the last observed day. All that is later is forecast.
    pub fn end(&self) -> Epoch {
        let last_observed = self.0.iter().rfind(|day| day.observed);
        Epoch::from_tt_mjd(last_observed.map_or(0.0, |day| day.mjd.into()) + 1.0)
    }

    /// What was observed by `moment`, and a forecast for all that follows.
    pub(super) fn as_known_at(&self, moment: Epoch) -> KnownWeather<'_> {
        // The provider's predictions were issued after its last observation.
        let known_mjd = match self.0.last() {
            Some(last) if moment >= self.end() => f64::from(last.mjd) + 1.0,
            _ => moment.utc_mjd(),
        };
        let last_flux_mjd = (known_mjd - FLUX_READING_DAYS).floor() as i32;
        KnownWeather::new(self, last_flux_mjd, (known_mjd * 8.0).floor() as i32 - 1)
    }

    /// That day, or the last before it that the table has.
    fn day(&self, mjd: i32) -> &SpaceWeatherDay {
        const MODERATE: SpaceWeatherDay =
            SpaceWeatherDay { mjd: 0, flux_sfu: 140.0, ap: [12.0; 8], observed: false };
        let without_gaps = self.0.first().and_then(|first| self.0.get((mjd - first.mjd) as usize));
        let searched = || self.0[..self.0.partition_point(|day| day.mjd <= mjd)].last();
        without_gaps.filter(|day| day.mjd == mjd).or_else(searched).unwrap_or(&MODERATE)
    }

    fn flux_sfu(&self, mjd: i32) -> f64 {
        self.day(mjd).flux_sfu.min(FLARE_SFU)
    }

    /// A slot is three hours, counted from MJD 0.
    fn ap(&self, slot: i32) -> f64 {
        self.day(slot.div_euclid(8)).ap[slot.rem_euclid(8) as usize]
    }
}
