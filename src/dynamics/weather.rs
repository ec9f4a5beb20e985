//! Solar flux and geomagnetic activity, as they could be known at a given moment.

use std::collections::BTreeMap;

use crate::astro::{Epoch, table_values};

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

#[derive(Clone, Debug)]
pub struct SpaceWeather(BTreeMap<i32, SpaceWeatherDay>);

impl SpaceWeather {
    pub fn embedded() -> Self {
        let values = table_values(include_bytes!("../../data/space-weather.f32"));
        let days = values.as_chunks::<10>().0.iter().map(|&[mjd, flux_sfu, ap @ ..]| {
            SpaceWeatherDay { mjd: mjd as i32, flux_sfu, ap, observed: true }
        });
        Self(days.map(|day| (day.mjd, day)).collect())
    }

    /// This table with `days` added. A prediction never replaces an observation.
    pub fn with(mut self, days: &[SpaceWeatherDay]) -> Self {
        for day in days {
            if day.observed || self.0.get(&day.mjd).is_none_or(|known| !known.observed) {
                self.0.insert(day.mjd, *day);
            }
        }
        self
    }

    /// The end of the last observed day. All that is later is forecast.
    pub fn end(&self) -> Epoch {
        Epoch::from_tt_mjd(f64::from(self.last_observed_mjd()) + 1.0)
    }

    fn last_observed_mjd(&self) -> i32 {
        self.0.values().rfind(|day| day.observed).map_or(0, |day| day.mjd)
    }
}
