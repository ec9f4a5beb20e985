//! Which space weather counts at as-of, and what is owed or said when it changes or grows old.

use std::path::Path;
use std::sync::Arc;

use chrono::{DateTime, Utc};

use super::{AsOf, Engine, Setup, lock};
use crate::astro::{DAY_S, Epoch};
use crate::config::Config;
use crate::dynamics::SpaceWeather;
use crate::forecast::{Densities, WeatherBasis};
use crate::store::Object;

/// `latest` takes a table that is newer than its sets by up to this. A later one is for other days.
const LATEST_LAG_DAYS: f64 = 7.0;

impl Engine {
    /// The moment whose weather a forecast may know. `latest` is no replay, so a current table counts.
    pub(super) fn weather_as_of(&self, setup: &Setup, as_of: DateTime<Utc>) -> Epoch {
        let as_of = Epoch::from_utc(as_of);
        let is_current = |issued: &Epoch| {
            self.as_of == AsOf::Latest && *issued - as_of < LATEST_LAG_DAYS * DAY_S
        };
        setup
            .environment
            .weather
            .issued()
            .filter(is_current)
            .map_or(as_of, |issued| issued.max(as_of))
    }

    /// Whether a new table has changed an object's forecast enough to publish it again.
    pub fn weather_moved(&self, setup: &Setup, object: &Object) -> bool {
        object
            .weather
            .as_ref()
            .is_some_and(|basis| self.is_outdated(setup, basis, self.cut(object).as_of))
    }

    pub(super) fn is_outdated(
        &self,
        setup: &Setup,
        basis: &WeatherBasis,
        as_of: DateTime<Utc>,
    ) -> bool {
        let (weather, now) = (&setup.environment.weather, self.weather_as_of(setup, as_of));
        basis.table != weather.fingerprint()
            && basis.is_outdated(weather, &setup.densities(now), now)
    }

    /// For how long there has been no observation.
    pub fn weather_age_s(&self) -> f64 {
        let now = Epoch::from_utc(self.as_of());
        now - self.setup().environment.weather.observed_until(now)
    }
}

impl Setup {
    /// A survey asks for the same ones for every object.
    fn densities(&self, now: Epoch) -> Arc<Densities> {
        let (mut cached, hour) = (lock(&self.densities), (24.0 * now.utc_mjd()) as i64);
        cached.take_if(|(then, _)| *then != hour);
        cached
            .get_or_insert_with(|| (hour, Densities::around(&self.environment.weather, now).into()))
            .1
            .clone()
    }

    /// What is wrong and how to mend it, if the observations end too long before `as_of`.
    pub fn stale_weather(&self, as_of: Epoch) -> Option<String> {
        let until = self.environment.weather.observed_until(as_of);
        SpaceWeather::is_stale(until, as_of).then(|| {
            format!(
                "space weather is stale: observations end on {}, so drag rests on an old forecast. {}, or set \
                 tables.space-weather to a newer file",
                (until - 1.0).to_utc().date_naive(),
                fetch_remedy(&self.config, "--space-weather"),
            )
        })
    }
}

/// A command that downloads a table to where this configuration reads it.
pub(super) fn fetch_remedy(config: &Config, flag: &str) -> String {
    let file = config
        .file
        .as_deref()
        .map_or(String::new(), |file| format!(" --config {}", for_shell(file)));
    match config.database.path.as_deref() {
        Some(path) => format!("Run `ephemd fetch {flag} --db {}{file}`", for_shell(path)),
        None => format!("Run `ephemd fetch {flag} --db ephemd.db{file}` and use that database"),
    }
}

fn for_shell(path: &Path) -> String {
    let text = std::path::absolute(path).unwrap_or(path.into()).display().to_string();
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
