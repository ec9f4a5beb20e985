//! Solar flux and geomagnetic activity, as they could be known at a given moment.
//!
//! `series` holds clean days, `regression` forecasts what follows them, and `response` turns both into
//! the inputs of the density model. A slot is three hours, counted from MJD 0.

mod regression;
mod response;
mod series;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use sha2::{Digest, Sha256};

pub use self::regression::KnownWeather;
pub(super) use self::response::Drivers;
pub use self::series::SpaceWeatherDay;
use self::series::WeatherSeries;
use crate::astro::{DAY_S, Epoch, table_values};

/// The flux is measured at 20:00 UTC.
const FLUX_READING_DAYS: f64 = 20.0 / 24.0;
/// A table that is fetched ends at the last midnight, or for some hours at the one before.
const STALE_AFTER_DAYS: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct SpaceWeather {
    observed: WeatherSeries,
    /// Of the newest table. They were issued on their first day, whose past slots are observations.
    predicted: Option<WeatherSeries>,
    fingerprint: OnceLock<u64>,
}

impl SpaceWeather {
    pub fn embedded() -> Self {
        let values = table_values(include_bytes!("../../../data/space-weather.f32"));
        let days = values.as_chunks::<10>().0.iter().map(|&[mjd, flux_sfu, ap @ ..]| {
            let (flux_sfu, ap) = (Some(flux_sfu), ap.map(Some));
            SpaceWeatherDay { mjd: mjd as i32, flux_sfu, ap, observed: true }
        });
        Self {
            observed: WeatherSeries::default().with(days),
            predicted: None,
            fingerprint: OnceLock::new(),
        }
    }

    /// With a table's days, which are in order. Its predictions replace those of a table that is no newer.
    pub fn with(self, days: &[SpaceWeatherDay]) -> Self {
        let (past, future) =
            days.split_at(days.iter().rposition(|day| day.observed).map_or(0, |last| last + 1));
        let has_values =
            |day: &&SpaceWeatherDay| day.flux_sfu.is_some() || day.ap.iter().any(Option::is_some);
        let observed =
            self.observed.with(past.iter().filter(|day| day.observed).filter(has_values).copied());
        // The row of the day of issue may be missing.
        let blank = |mjd| SpaceWeatherDay { mjd, flux_sfu: None, ap: [None; 8], observed: false };
        let missing =
            past.last().zip(future.first()).filter(|(last, first)| first.mjd == last.mjd + 2);
        let future = &Vec::from_iter(
            missing.map(|(last, _)| blank(last.mjd + 1)).into_iter().chain(future.iter().copied()),
        );
        let issued_mjd = future.first().map(|day| day.mjd).or(past.last().map(|day| day.mjd + 1));
        let predicted = match self.predicted {
            Some(held) if Some(held.first_mjd()) > issued_mjd => Some(held),
            held if future.is_empty() => held.filter(|held| Some(held.first_mjd()) == issued_mjd),
            _ => Some(WeatherSeries::predictions(&observed, future)),
        };
        Self { observed, predicted, fingerprint: OnceLock::new() }
    }

    /// The end of the last observed day.
    pub fn end(&self) -> Epoch {
        midnight(self.observed.end_mjd())
    }

    /// The start of the day on which the predictions were issued.
    pub fn issued(&self) -> Option<Epoch> {
        self.predicted.as_ref().map(|predicted| midnight(predicted.first_mjd()))
    }

    /// Where the observations that count at `moment` end.
    pub fn observed_until(&self, moment: Epoch) -> Epoch {
        moment.min(midnight(self.observed_end_mjd(moment.utc_mjd())))
    }

    pub fn is_stale(observed_until: Epoch, moment: Epoch) -> bool {
        moment - observed_until > STALE_AFTER_DAYS * DAY_S
    }

    /// Changes with any value.
    pub fn fingerprint(&self) -> u64 {
        *self.fingerprint.get_or_init(|| self.digest())
    }

    fn digest(&self) -> u64 {
        let mut digest = Sha256::new();
        for record in [Some(&self.observed), self.predicted.as_ref()].into_iter().flatten() {
            digest.update(record.end_mjd().to_le_bytes());
            record.values().for_each(|value| digest.update(value.to_le_bytes()));
        }
        let bytes = digest.finalize();
        u64::from_le_bytes(std::array::from_fn(|k| bytes[k]))
    }

    /// What was observed by `moment`, and a forecast for all that follows. That may weigh the provider's
    /// predictions, if they had been issued.
    pub fn as_known_at(&self, moment: Epoch, weighs_predictions: bool) -> KnownWeather<'_> {
        let now_mjd = moment.utc_mjd();
        let (end_mjd, predicted) = (self.observed_end_mjd(now_mjd), self.predictions_at(now_mjd));
        let today = predicted.filter(|predicted| predicted.first_mjd() == end_mjd);
        let ap_until_mjd = now_mjd.min(f64::from(end_mjd + i32::from(today.is_some())));
        let last_flux_mjd = ((now_mjd - FLUX_READING_DAYS).floor() as i32).min(end_mjd - 1);
        KnownWeather::new(
            [&self.observed, today.unwrap_or(&self.observed)],
            predicted.filter(|_| weighs_predictions),
            [last_flux_mjd, end_mjd, (ap_until_mjd * 8.0).floor() as i32 - 1],
        )
    }

    pub fn has_predictions_at(&self, moment: Epoch) -> bool {
        self.predictions_at(moment.utc_mjd()).is_some()
    }

    fn predictions_at(&self, mjd: f64) -> Option<&WeatherSeries> {
        self.predicted
            .as_ref()
            .filter(|days| (days.first_mjd()..days.end_mjd()).contains(&(mjd as i32)))
    }

    /// A replay with an old table knows what the daemon that had that table knew.
    fn observed_end_mjd(&self, now_mjd: f64) -> i32 {
        let end_mjd = self.observed.end_mjd();
        let replayed = self.predictions_at(now_mjd).filter(|_| now_mjd < end_mjd.into());
        replayed.map_or(end_mjd, WeatherSeries::first_mjd)
    }
}

/// A millisecond after it, so that rounding leaves it in its day.
fn midnight(mjd: i32) -> Epoch {
    const UNIX_MJD: i64 = 40_587;
    let utc = chrono::DateTime::from_timestamp((i64::from(mjd) - UNIX_MJD) * 86_400, 1_000_000);
    Epoch::from_utc(utc.unwrap_or_default())
}
