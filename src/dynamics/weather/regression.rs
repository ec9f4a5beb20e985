//! The forecasts of ln F10.7 and of the activity, √ap. Each lead has a linear regression on the record,
//! and a weight for the provider's prediction:
//!
//! ```text
//! forecast = own + weight (provider's - own)
//! ```
//!
//! `data/fit_weather.py` fits the first to the record up to 2023, and the second to the issues of 2024.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use super::WeatherSeries;
use crate::astro::table_values;

const ROTATION_DAYS: i32 = 27;
/// Storms peak about ten days after an equinox, such as that of March 2000.
const EQUINOX_MJD: f64 = 51_634.0;
const HALF_YEAR_DAYS: f64 = 182.625;

/// By lead in days, from 1. The provider's weight ends each row.
static FLUX_WEIGHTS: LazyLock<Vec<[f64; 13]>> = LazyLock::new(|| {
    table_values(include_bytes!("../../../data/flux-regression.f32")).as_chunks().0.to_vec()
});
/// By lead in slots, from 1. The last row serves every later lead.
static AP_WEIGHTS: LazyLock<Vec<[f64; 9]>> = LazyLock::new(|| {
    table_values(include_bytes!("../../../data/ap-regression.f32")).as_chunks().0.to_vec()
});

/// Space weather as seen from one moment.
pub struct KnownWeather<'a> {
    observed: &'a WeatherSeries,
    /// It has the slots that are known from `end_mjd` on.
    today: &'a WeatherSeries,
    predicted: Option<&'a WeatherSeries>,
    last_flux_mjd: i32,
    end_mjd: i32,
    last_slot: i32,
    /// The mean of two solar rotations, which is also the forecast beyond the next one.
    usual_log_flux: f64,
    /// The forecasts so far, and the means of activity, are found when they are first needed.
    log_fluxes: Vec<f64>,
    activities: Vec<f64>,
    mean_activities: Option<[f64; 4]>,
}

impl<'a> KnownWeather<'a> {
    pub(super) fn new(
        [observed, today]: [&'a WeatherSeries; 2],
        predicted: Option<&'a WeatherSeries>,
        [last_flux_mjd, end_mjd, last_slot]: [i32; 3],
    ) -> Self {
        let recent = (0..2 * ROTATION_DAYS).map(|back| observed.log_flux(last_flux_mjd - back));
        Self {
            observed,
            today,
            predicted,
            last_flux_mjd,
            end_mjd,
            last_slot,
            usual_log_flux: mean(recent),
            log_fluxes: Vec::new(),
            activities: Vec::new(),
            mean_activities: None,
        }
    }

    pub(super) fn log_flux(&mut self, mjd: i32) -> f64 {
        let Ok(index) = usize::try_from(mjd - self.last_flux_mjd - 1) else {
            return self.observed.log_flux(mjd);
        };
        for known in self.log_fluxes.len()..FLUX_WEIGHTS.len().min(index + 1) {
            self.log_fluxes.push(self.forecast_log_flux(known as i32 + 1, &FLUX_WEIGHTS[known]));
        }
        self.log_fluxes.get(index).copied().unwrap_or(self.usual_log_flux)
    }

    pub(super) fn activity(&mut self, slot: i32) -> f64 {
        let Ok(index) = usize::try_from(slot - self.last_slot - 1) else {
            return self.known_activity(slot);
        };
        for known in self.activities.len()..=index {
            let next = self.forecast_activity(known);
            self.activities.push(next);
        }
        self.activities[index]
    }

    fn known_activity(&self, slot: i32) -> f64 {
        if slot < 8 * self.end_mjd { self.observed } else { self.today }.activity(slot)
    }

    /// From the last 17 readings, and from the three rotations before that day and before the last.
    fn forecast_log_flux(&self, lead_days: i32, [weights @ .., trust]: &[f64; 13]) -> f64 {
        let (last, mjd) = (self.last_flux_mjd, self.last_flux_mjd + lead_days);
        let recent = [(0, 1), (1, 1), (2, 1), (3, 2), (5, 4), (9, 8)]
            .map(|(back, count)| (last - back, count));
        let echoes = [mjd, last]
            .into_iter()
            .flat_map(|day| (1..=3).map(move |back| (last.min(day - back * ROTATION_DAYS + 1), 3)));
        let excess = |(end, count): (i32, i32)| {
            mean((0..count).map(|back| self.observed.log_flux(end - back))) - self.usual_log_flux
        };
        let spans = recent.into_iter().chain(echoes);
        let terms = spans.zip(weights).map(|(days, weight)| weight * excess(days));
        let own = self.usual_log_flux + terms.sum::<f64>();
        self.predictions_for(mjd).map_or(own, |days| own + trust * (days.log_flux(mjd) - own))
    }

    /// From four recent means, a constant, the season, and the two rotations before.
    fn forecast_activity(&mut self, index: usize) -> f64 {
        let last = self.last_slot;
        let level =
            |end: i32, count: i32| mean((0..count).map(|back| self.known_activity(end - back)));
        let means = || [1, 4, 8 * 3 * ROTATION_DAYS, 8 * 365].map(|count| level(last, count));
        let means @ [latest, recent, usual, year] = self.mean_activities.unwrap_or_else(means);
        let slot = last + 1 + index as i32;
        let [once, twice] = [1, 2].map(|back| match slot - 8 * ROTATION_DAYS * back + 8 {
            end if end <= last => level(end, 17) - usual,
            _ => 0.0,
        });
        self.mean_activities = Some(means);
        let season = usual * (TAU * (f64::from(slot) / 8.0 - EQUINOX_MJD) / HALF_YEAR_DAYS).cos();
        let [weights @ .., trust] = AP_WEIGHTS[index.min(AP_WEIGHTS.len() - 1)];
        let predictors = [latest, recent, usual, year, 1.0, season, once, twice];
        let terms = predictors.iter().zip(weights).map(|(value, weight)| value * weight);
        let own = terms.sum::<f64>().max(0.0);
        self.predictions_for(slot.div_euclid(8))
            .map_or(own, |days| own + trust * (days.activity(slot) - own))
    }

    fn predictions_for(&self, mjd: i32) -> Option<&'a WeatherSeries> {
        self.predicted.filter(|days| (days.first_mjd()..days.end_mjd()).contains(&mjd))
    }
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
