//! Solar flux and geomagnetic activity, as they could be known at a given moment.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::ops::RangeInclusive;

use crate::astro::{Epoch, table_values};

const SOLAR_ROTATION_DAYS: i32 = 27;
const QUIET_SUN_SFU: f64 = 65.0;
const MEAN_AP: f64 = 13.0;
/// Storms peak about ten days after an equinox, such as that of March 2000.
const EQUINOX_MJD: f64 = 51_634.0;
/// The flux is measured at 20:00 UTC.
const FLUX_READING_DAYS: f64 = 20.0 / 24.0;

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

    /// What was observed by `known_until`, and a forecast for all that follows.
    pub(super) fn outlook(&self, known_until: Epoch) -> Outlook<'_> {
        let last_mjd = self.last_observed_mjd();
        // The provider's predictions were issued after its last observation.
        let predictions_issued = known_until >= self.end();
        let daily_end_mjd =
            self.0.range(last_mjd..).map(|(&mjd, _)| mjd).next_back().unwrap_or(last_mjd);
        let known_mjd =
            if predictions_issued { f64::from(daily_end_mjd) + 1.0 } else { known_until.utc_mjd() };
        let last_flux_mjd = (known_mjd - FLUX_READING_DAYS).floor() as i32;
        let recent = |days: i32| (0..days).map(move |back| self.day(known_mjd as i32 - 1 - back));
        let last_slot = (known_mjd * 8.0).floor() as i32 - 1;
        Outlook {
            weather: self,
            last_flux_mjd,
            last_slot,
            usual_flux_sfu: mean(recent(2 * SOLAR_ROTATION_DAYS).map(flux_sfu)),
            usual_ap: mean(recent(3 * SOLAR_ROTATION_DAYS).flat_map(|day| day.ap)),
            year_ap: mean(recent(365).flat_map(|day| day.ap)),
            last_ap: mean((0..4).map(|back| self.ap(last_slot - back))),
        }
    }

    /// That day, or the last before it that the table has.
    fn day(&self, mjd: i32) -> &SpaceWeatherDay {
        const MODERATE: SpaceWeatherDay =
            SpaceWeatherDay { mjd: 0, flux_sfu: 140.0, ap: [12.0; 8], observed: false };
        self.0.range(..=mjd).next_back().map_or(&MODERATE, |(_, day)| day)
    }

    fn ap(&self, slot: i32) -> f64 {
        self.day(slot.div_euclid(8)).ap[slot.rem_euclid(8) as usize]
    }

    fn last_observed_mjd(&self) -> i32 {
        self.0.values().rfind(|day| day.observed).map_or(0, |day| day.mjd)
    }
}

/// Space weather as seen from one moment. A slot is three hours, counted from MJD 0.
pub(super) struct Outlook<'a> {
    weather: &'a SpaceWeather,
    last_flux_mjd: i32,
    last_slot: i32,
    usual_flux_sfu: f64,
    usual_ap: f64,
    year_ap: f64,
    last_ap: f64,
}

impl Outlook<'_> {
    /// The forecast is a linear regression on the record since 1957. It fades from the last reading and
    /// its trend to the usual level, and repeats part of what the Sun did in its last three rotations.
    pub fn flux_sfu(&self, mjd: i32) -> f64 {
        let (last, lead_days) = (self.last_flux_mjd, mjd - self.last_flux_mjd);
        let excess = |days: RangeInclusive<i32>| {
            mean(days.map(|mjd| flux_sfu(self.weather.day(mjd.min(last))))) - self.usual_flux_sfu
        };
        let rotations_before = |mjd: i32| -> f64 {
            let echo = |rotations: i32| {
                excess(
                    mjd - rotations * SOLAR_ROTATION_DAYS - 1
                        ..=mjd - rotations * SOLAR_ROTATION_DAYS + 1,
                )
            };
            0.25 * echo(1) + 0.04 * echo(2) + 0.06 * echo(3)
        };
        match lead_days {
            ..=0 => flux_sfu(self.weather.day(mjd)),
            1..=SOLAR_ROTATION_DAYS => {
                let (lead, latest) = (f64::from(lead_days), excess(last..=last));
                let persistence = (-(lead / 6.0).powf(1.5)).exp() * latest;
                let trend = 0.45
                    * (PI * (lead - 1.0) / 13.0).min(PI).sin()
                    * (latest - excess(last - 2..=last - 1));
                let recurrence =
                    rotations_before(mjd) - 0.75 * (-lead / 15.0).exp() * rotations_before(last);
                (self.usual_flux_sfu + persistence + trend + recurrence).max(QUIET_SUN_SFU)
            }
            _ => self.usual_flux_sfu,
        }
    }

    /// The forecast fades in about a day to a level that is higher at the equinoxes, and repeats a
    /// little of the last two solar rotations. It too is a regression on the record.
    pub fn ap(&self, slot: i32) -> f64 {
        let lead = slot - self.last_slot;
        if lead <= 0 {
            return self.weather.ap(slot);
        }
        let recurrence = |rotations: i32| {
            let centre = slot - 8 * SOLAR_ROTATION_DAYS * rotations;
            let known = centre + 8 <= self.last_slot;
            if known {
                mean((centre - 8..=centre + 8).map(|slot| self.weather.ap(slot))) - self.usual_ap
            } else {
                0.0
            }
        };
        let half_years = (f64::from(slot) / 8.0 - EQUINOX_MJD) / 182.625;
        let season = 0.12 * self.usual_ap * (2.0 * PI * half_years).cos();
        let level = 0.53 * self.usual_ap
            + 0.35 * self.year_ap
            + 0.12 * MEAN_AP
            + season
            + 0.16 * recurrence(1)
            + 0.08 * recurrence(2);
        level + (self.last_ap - level) * (-f64::from(lead) / 7.0).exp()
    }
}

/// A flare during the reading can triple it, without heating the atmosphere to match.
fn flux_sfu(day: &SpaceWeatherDay) -> f64 {
    day.flux_sfu.min(320.0)
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
