//! A configuration together with the tables that it names.

use std::sync::Once;

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::config::{Config, ConfigError};
use crate::dynamics::Environment;
use crate::estimate::tuning;

/// Daily tables lag by a day or two even when they are fetched.
const WEATHER_LAG_S: f64 = 3.0 * DAY_S;

pub struct Setup {
    pub config: Config,
    pub environment: Environment,
    orientation_warning: Once,
    weather_warning: Once,
}

impl Setup {
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        let environment = config.environment()?;
        Ok(Self {
            config,
            environment,
            orientation_warning: Once::new(),
            weather_warning: Once::new(),
        })
    }

    /// Warns, once for all objects, of an ephemeris that outruns a table.
    pub(super) fn warn_past_tables(&self, set: &ElementSet, as_of: Epoch, stop: Epoch) {
        let orientation_end = self.environment.almanac.orientation().end();
        if stop > orientation_end {
            self.orientation_warning.call_once(|| {
                tracing::warn!(
                    "ephemerides run past the Earth orientation table, which ends on {}. Run \
                     `ephemd fetch`, or set tables.earth-orientation to a newer file",
                    (orientation_end + DAY_S / 2.0).to_utc().date_naive()
                );
            });
        }
        let weather_end = self.environment.weather.end();
        if set.meets_atmosphere() && as_of > weather_end + WEATHER_LAG_S {
            self.weather_warning.call_once(|| {
                tracing::warn!(
                    "observed space weather ends on {}, so drag rests on an old forecast. Run \
                     `ephemd fetch`, or set tables.space-weather to a newer file",
                    weather_end.to_utc().date_naive()
                );
            });
        }
    }

    /// Changes when files must be read again, for objects that were not selected before.
    pub fn selection_hash(&self) -> i64 {
        fingerprint(&(&self.config.objects.include, &self.config.objects.exclude))
    }

    /// Changes when the object needs a refit.
    pub(super) fn settings_hash(&self, norad_id: u32) -> i64 {
        fingerprint(&(tuning::VERSION, self.config.profile(norad_id).filter.settings().values()))
    }

    /// Changes when the object's ephemeris must be written again, or withdrawn.
    pub(super) fn options_hash(&self, norad_id: u32, margin_s: f64) -> i64 {
        let Config { objects, output, .. } = &self.config;
        let chosen = (objects.selects(norad_id), objects.publishes(norad_id));
        let folder = output.folder.as_ref().map(|folder| folder.as_os_str().as_encoded_bytes());
        let ephemeris = self.config.profile(norad_id).ephemeris.values();
        fingerprint(&(self.settings_hash(norad_id), ephemeris, chosen, folder, margin_s))
    }
}

/// Of plain values in a fixed order, and never of a struct: renaming a field must change nothing.
fn fingerprint(values: &impl Serialize) -> i64 {
    let digest = Sha256::digest(serde_json::to_vec(values).expect("plain values are JSON"));
    i64::from_le_bytes(std::array::from_fn(|k| digest[k]))
}
