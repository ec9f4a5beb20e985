//! The forecasts of flux and ap: a linear regression for each lead.
//!
//! `data/fit_weather.py` fits the weights to the record from 1957 to the end of 2023.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use super::SpaceWeather;
use crate::astro::table_values;
use crate::dynamics::mean;

const ROTATION_DAYS: i32 = 27;
const QUIET_SUN_SFU: f64 = 65.0;
/// Storms peak about ten days after an equinox, such as that of March 2000.
const EQUINOX_MJD: f64 = 51_634.0;
const HALF_YEAR_DAYS: f64 = 182.625;

/// By lead in days, from 1.
static FLUX_WEIGHTS: LazyLock<Vec<[f64; 8]>> = LazyLock::new(|| {
    table_values(include_bytes!("../../../data/flux-regression.f32")).as_chunks().0.to_vec()
});
/// By lead in slots, from 1. The last row serves every later lead.
static AP_WEIGHTS: LazyLock<Vec<[f64; 7]>> = LazyLock::new(|| {
    table_values(include_bytes!("../../../data/ap-regression.f32")).as_chunks().0.to_vec()
});

/// Space weather as seen from one moment. A slot is three hours, counted from MJD 0.
pub struct KnownWeather<'a> {
    record: &'a SpaceWeather,
    last_flux_mjd: i32,
    last_slot: i32,
    /// The mean of two solar rotations, which is also the forecast beyond the next one.
    usual_flux_sfu: f64,
    flux_forecast_sfu: Vec<f64>,
    /// Of the last half day, three rotations and year. They are found when a forecast first needs them.
    mean_aps: Option<[f64; 3]>,
    ap_forecast: Vec<f64>,
}

impl<'a> KnownWeather<'a> {
    pub(super) fn new(record: &'a SpaceWeather, last_flux_mjd: i32, last_slot: i32) -> Self {
        let recent = (0..2 * ROTATION_DAYS).map(|back| record.flux_sfu(last_flux_mjd - back));
        let mut known = Self {
            record,
            last_flux_mjd,
            last_slot,
            usual_flux_sfu: mean(recent),
            flux_forecast_sfu: Vec::new(),
            mean_aps: None,
            ap_forecast: Vec::new(),
        };
        known.flux_forecast_sfu = (1..)
            .zip(&*FLUX_WEIGHTS)
            .map(|(lead, row)| known.forecast_flux_sfu(lead, row))
            .collect();
        known
    }

    pub fn flux_sfu(&self, mjd: i32) -> f64 {
        match usize::try_from(mjd - self.last_flux_mjd - 1) {
            Ok(index) => self.flux_forecast_sfu.get(index).copied().unwrap_or(self.usual_flux_sfu),
            Err(_) => self.record.flux_sfu(mjd),
        }
    }

    pub fn ap(&mut self, slot: i32) -> f64 {
        let Ok(index) = usize::try_from(slot - self.last_slot - 1) else {
            return self.record.ap(slot);
        };
        while self.ap_forecast.len() <= index {
            let next = self.forecast_ap(self.ap_forecast.len());
            self.ap_forecast.push(next);
        }
        self.ap_forecast[index]
    }

    /// From the last three readings, and from the three rotations before that day and before the last.
    fn forecast_flux_sfu(&self, lead_days: i32, weights: &[f64; 8]) -> f64 {
        let last = self.last_flux_mjd;
        let level = |first: i32, count: i32| {
            mean((first..first + count).map(|mjd| self.record.flux_sfu(mjd.min(last))))
        };
        let echoes = [last + lead_days, last]
            .into_iter()
            .flat_map(|mjd| (1..=3).map(move |back| level(mjd - back * ROTATION_DAYS - 1, 3)));
        let levels = [level(last, 1), level(last - 2, 2)].into_iter().chain(echoes);
        let excess =
            levels.zip(weights).map(|(level, weight)| weight * (level - self.usual_flux_sfu));
        (self.usual_flux_sfu + excess.sum::<f64>()).max(QUIET_SUN_SFU)
    }

    /// From three recent means, a constant, the season, and the two rotations before.
    fn forecast_ap(&mut self, index: usize) -> f64 {
        let (record, last) = (self.record, self.last_slot);
        let level = |end: i32, count: i32| mean((0..count).map(|back| record.ap(end - back)));
        let means = || [4, 8 * 3 * ROTATION_DAYS, 8 * 365].map(|count| level(last, count));
        let [latest, usual, year] = *self.mean_aps.get_or_insert_with(means);
        let slot = last + 1 + index as i32;
        let [once, twice] = [1, 2].map(|back| match slot - 8 * ROTATION_DAYS * back + 8 {
            end if end <= last => level(end, 17) - usual,
            _ => 0.0,
        });
        let season = usual * (TAU * (f64::from(slot) / 8.0 - EQUINOX_MJD) / HALF_YEAR_DAYS).cos();
        let weights = AP_WEIGHTS[index.min(AP_WEIGHTS.len() - 1)];
        let predictors = [latest, usual, year, 1.0, season, once, twice];
        predictors.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>().max(0.0)
    }
}
