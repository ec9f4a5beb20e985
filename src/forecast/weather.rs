//! The weather's part in a coasting forecast: its noise, what it was taken to be, and whether a newer
//! table would move it.

use serde::{Deserialize, Serialize};

use crate::astro::{DAY_S, Epoch};
use crate::dynamics::{KnownWeather, SpaceWeather};
use crate::estimate::model::NoiseLevels;
use crate::tuning::forecast as tuning;

/// [`KnownWeather::log_density`] over a span, as densities by slot.
pub struct Densities {
    first_slot: i32,
    values: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WeatherBasis {
    /// Where the observations ended.
    pub observed_until: Epoch,
    was_stale: bool,
    /// The table's fingerprint.
    pub table: u64,
    epoch: Epoch,
    checks: Vec<Check>,
}

/// Drag's work up to one time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Check {
    time: Epoch,
    drift: f64,
    /// The part of the drift that is one sigma of the forecast.
    sigma_part: f64,
}

/// Drag has moved the object by `shift_km` at `time`, where the forecast has `sigma_km`.
pub(super) struct DragShift {
    pub time: Epoch,
    pub shift_km: f64,
    pub sigma_km: f64,
}

/// An object's noise is learned with observed weather. Ahead, the flux and storms are unknown too: the
/// more so when a storm is forecast, and when the observations are old.
pub(super) struct WeatherNoise<'a> {
    known: KnownWeather<'a>,
    as_of: Epoch,
    widening: f64,
}

impl<'a> WeatherNoise<'a> {
    pub fn new(weather: &'a SpaceWeather, as_of: Epoch) -> Self {
        let [fresh_days, stalest_days] = tuning::STALE_WEATHER_DAYS;
        let age_days = (as_of - weather.observed_until(as_of)) / DAY_S;
        let staleness = ((age_days - fresh_days) / (stalest_days - fresh_days)).clamp(0.0, 1.0);
        let widening = 1.0 + staleness * (tuning::STALE_WEATHER_FACTOR - 1.0);
        Self { known: weather.as_known_at(as_of, true), as_of, widening }
    }

    pub fn added_to(&mut self, own: &NoiseLevels, time: Epoch) -> NoiseLevels {
        let storm =
            if time > self.as_of { self.known.storminess(slot(time)).max(1.0) } else { 1.0 };
        NoiseLevels {
            density_error: own.density_error.hypot(tuning::WEATHER_DENSITY_ERROR * storm)
                * self.widening,
            drag_walk: own.drag_walk.hypot(tuning::WEATHER_DENSITY_WALK) * self.widening,
            ..*own
        }
    }
}

fn slot(time: Epoch) -> i32 {
    (time.utc_mjd() * 8.0) as i32
}

impl Densities {
    /// Over all that [`WeatherBasis::is_outdated`] asks for.
    pub fn around(weather: &SpaceWeather, as_of: Epoch) -> Self {
        let reach_s = 2.0 * tuning::WEATHER_CHECKED_DAYS * DAY_S;
        Self::new(weather.as_known_at(as_of, true), [as_of - reach_s, as_of + reach_s])
    }

    fn new(mut weather: KnownWeather, [from, to]: [Epoch; 2]) -> Self {
        let values = (slot(from)..=slot(to)).map(|slot| weather.log_density(slot).exp()).collect();
        Self { first_slot: slot(from), values }
    }

    /// ∫ ρ(t) (to - t) dt, to which drag's shift along the track is proportional.
    fn drift(&self, from: Epoch, to: Epoch) -> Option<f64> {
        let index = |time: Epoch| usize::try_from(slot(time) - self.first_slot).ok();
        let values = self.values.get(index(from)?..=index(to)?)?;
        Some(values.iter().rev().zip(0..).map(|(value, ago)| value * (f64::from(ago) + 0.5)).sum())
    }
}

impl WeatherBasis {
    /// Of a forecast from `epoch`. `shifts` ascend.
    pub(super) fn new(
        weather: &SpaceWeather,
        epoch: Epoch,
        as_of: Epoch,
        shifts: &[DragShift],
    ) -> Self {
        let end = epoch + tuning::WEATHER_CHECKED_DAYS * DAY_S;
        let shifts = &shifts[..shifts.partition_point(|shift| shift.time <= end)];
        let last = shifts.last().map_or(epoch, |shift| shift.time);
        let densities = Densities::new(weather.as_known_at(as_of, true), [epoch, last]);
        let check = |shift: &DragShift| {
            let sigma_part =
                Some(shift.sigma_km / shift.shift_km).filter(|part| part.is_finite())?;
            Some(Check { time: shift.time, drift: densities.drift(epoch, shift.time)?, sigma_part })
        };
        let ahead = shifts.iter().rev().take_while(|shift| shift.time > as_of + DAY_S / 2.0);
        let observed_until = weather.observed_until(as_of);
        Self {
            observed_until,
            was_stale: SpaceWeather::is_stale(observed_until, as_of),
            table: weather.fingerprint(),
            epoch,
            checks: ahead.step_by(ahead_step(shifts.len())).filter_map(check).collect(),
        }
    }

    pub fn is_stale(&self, as_of: Epoch) -> bool {
        SpaceWeather::is_stale(self.observed_until, as_of)
    }

    /// Whether `weather`, which gives these `densities`, would move the forecast by a good part of its
    /// sigma, or has ended a stale spell.
    pub fn is_outdated(&self, weather: &SpaceWeather, densities: &Densities, as_of: Epoch) -> bool {
        let has_moved = |check: &Check| {
            densities.drift(self.epoch, check.time).is_some_and(|drift| {
                (drift / check.drift - 1.0).abs() > tuning::REPUBLISHED_SIGMAS * check.sigma_part
            })
        };
        let is_stale = SpaceWeather::is_stale(weather.observed_until(as_of), as_of);
        (self.was_stale && !is_stale) || self.checks.iter().any(has_moved)
    }
}

/// A few checks will do.
fn ahead_step(shifts: usize) -> usize {
    (shifts / 4).max(1)
}

/// How much more decay a set's B* would show if its publisher had foreseen the weather as it is seen at
/// `as_of`, than if only the record at its `epoch` had been known.
pub(super) fn foreseen_excess(
    weather: &SpaceWeather,
    epoch: Epoch,
    as_of: Epoch,
    half_span_days: f64,
) -> f64 {
    let (mut now, mut then) = (weather.as_known_at(as_of, true), weather.as_known_at(epoch, false));
    let (first, slots) = (slot(epoch), (8.0 * half_span_days).ceil());
    // A fitted parabola weighs the acceleration by (1 - x²)², whose integral from -1 to 1 is 16/15.
    let term = |k: i32| {
        let weight = (1.0 - (f64::from(k) / slots).powi(2)).powi(2) * 15.0 / (16.0 * slots);
        weight * (now.log_density(first + k) - then.log_density(first + k))
    };
    (0..slots as i32).map(term).sum()
}

/// Lines for the OEM's comments.
pub(super) fn method(weather: &SpaceWeather, as_of: Epoch) -> Vec<String> {
    let observed_until = weather.observed_until(as_of);
    let provider =
        if weather.has_predictions_at(as_of) { " and the provider's predictions" } else { "" };
    let mut lines =
        vec![format!("Space weather forecast from {observed_until}, by the record{provider}")];
    if SpaceWeather::is_stale(observed_until, as_of) {
        lines.push("Note: the space weather is stale, and the covariance is wider for that".into());
    }
    lines
}
