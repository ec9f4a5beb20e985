//! A configuration together with the tables that it names.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Once};

use chrono::{DateTime, Utc};
use parking_lot::Mutex;
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::config::{Bodies, Config, ConfigError, Published};
use crate::dynamics::{Environment, SpaceWeather};
use crate::estimate::Settings;
use crate::forecast::Densities;
use crate::store::Object;
use crate::tuning;

pub struct Setup {
    pub config: Config,
    pub environment: Environment,
    pub bodies: Bodies,
    pub(super) bodies_hash: i64,
    /// Keyed as [`Config::profiles`] are.
    hashes: BTreeMap<Option<u32>, ProfileHashes>,
    orientation_warning: Once,
    weather_warning: Once,
    pub(super) step_warning: Once,
    /// As of one hour.
    densities: Mutex<Option<(i64, Arc<Densities>)>>,
}

#[derive(Clone, Copy)]
struct ProfileHashes {
    filter: i64,
    ephemeris: i64,
}

impl Setup {
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        let (bodies, environment) = (config.bodies()?, config.environment()?);
        let hashes = config.profiles().map(|(key, profile)| {
            let filter = fingerprint(&(tuning::VERSION, profile.filter.settings().values()));
            (key, ProfileHashes { filter, ephemeris: fingerprint(&profile.ephemeris.values()) })
        });
        let bodies_hash = fingerprint(&bodies.values());
        Ok(Self {
            hashes: hashes.collect(),
            config,
            environment,
            bodies_hash,
            bodies,
            orientation_warning: Once::new(),
            weather_warning: Once::new(),
            step_warning: Once::new(),
            densities: Mutex::default(),
        })
    }

    /// Warns, once for all objects, of an ephemeris that outruns a table.
    pub(super) fn warn_past_tables(&self, set: &ElementSet, as_of: Epoch, stop: Epoch) {
        let orientation_end = self.environment.almanac.orientation().end();
        if stop > orientation_end {
            self.orientation_warning.call_once(|| {
                let date = (orientation_end + DAY_S / 2.0).to_utc().date_naive();
let remedy = fetch_remedy(&self.config, "earth-orientation");
tracing::warn!(
"ephemerides run past the Earth orientation table, which ends on {date}. {remedy}"
);
            });
        }
        let unused = || {
            let issued = self.environment.weather.issued().filter(|&issued| issued > as_of)?;
            let date = issued.to_utc().date_naive();
            Some(format!(
                "the space weather predictions of {date} are later than as-of, and not used"
            ))
        };
        if set.meets_atmosphere()
            && let Some(warning) = self.stale_weather(as_of).or_else(unused)
        {
            self.weather_warning.call_once(|| tracing::warn!("{warning}"));
        }
    }

    pub(super) fn threads(&self) -> usize {
        let cores = std::thread::available_parallelism().ok();
        self.config.service.threads.or(cores).map_or(1, NonZeroUsize::get)
    }

    /// Whether an element set of this epoch is too old to forecast from.
    pub(super) fn is_stale(
        &self,
        norad_id: u32,
        epoch: DateTime<Utc>,
        as_of: DateTime<Utc>,
    ) -> bool {
        as_of - epoch > self.config.profile(norad_id).ephemeris.stale_after.delta()
    }

    /// Whether the object is to have an ephemeris.
    pub(super) fn publishes(&self, object: &Object) -> bool {
        let (Config { objects, screening, .. }, norad_id) = (&self.config, object.norad_id);
        if !screening.is_standing() || screening.publish == Published::All {
            return objects.publishes(norad_id);
        }
        let is_listed = objects.publish.as_ref().is_some_and(|ids| ids.contains(&norad_id));
        (is_listed || object.is_neighbour || screening.protect.contains(&norad_id))
            && objects.selects(norad_id)
            && !objects.withhold.contains(&norad_id)
    }

    pub(super) fn has_file(&self, object: &Object) -> bool {
        let place = self.config.output.folder.as_ref().zip(object.outcome.file_name.as_ref());
        place.is_some_and(|(folder, name)| folder.join(name).is_file())
    }

    /// Whether its work goes before all other.
    pub fn is_urgent(&self, norad_id: u32) -> bool {
        self.config.objects.priority.contains(&norad_id)
            || self.config.screening.protect.contains(&norad_id)
    }

    /// Changes when files must be read again, for objects that were not selected before.
    pub fn selection_hash(&self) -> i64 {
        fingerprint(&(&self.config.objects.include, &self.config.objects.exclude))
    }

    pub(super) fn settings(&self, norad_id: u32) -> Settings {
        let configured = self.config.profile(norad_id).filter.settings();
        if self.bodies.is_passive(norad_id) { configured.passive() } else { configured }
    }

    /// Changes when the object needs a refit.
    pub(super) fn settings_hash(&self, norad_id: u32) -> i64 {
        self.profile_hashes(norad_id).filter
    }

    /// Changes when the object's ephemeris must be written again, or withdrawn.
    pub(super) fn options_hash(&self, object: &Object, margin_s: f64) -> i64 {
        let (Config { objects, output, .. }, norad_id) = (&self.config, object.norad_id);
        let chosen = (objects.selects(norad_id), self.publishes(object));
        let folder = output.folder.as_ref().map(|folder| folder.as_os_str().as_encoded_bytes());
        let is_fitted = output.element_sets.is_some() && !objects.withhold.contains(&norad_id);
        let fitted_s = is_fitted.then(|| output.element_sets_span.seconds());
        let ProfileHashes { filter, ephemeris } = self.profile_hashes(norad_id);
        fingerprint(&(filter, ephemeris, chosen, folder, margin_s, fitted_s))
    }

    fn profile_hashes(&self, norad_id: u32) -> ProfileHashes {
        let own = *self.hashes.get(&Some(norad_id)).unwrap_or_else(|| &self.hashes[&None]);
        ProfileHashes { filter: own.filter ^ i64::from(self.settings(norad_id).is_passive), ..own }
    }

    /// A survey asks for the same ones for every object.
    pub(super) fn densities(&self, now: Epoch) -> Arc<Densities> {
        let (mut cached, hour) = (self.densities.lock(), (24.0 * now.utc_mjd()) as i64);
        cached.take_if(|(then, _)| *then != hour);
        let around = || (hour, Densities::around(&self.environment.weather, now).into());
        cached.get_or_insert_with(around).1.clone()
    }

    /// What is wrong and how to mend it, if the observations end too long before `as_of`.
    pub fn stale_weather(&self, as_of: Epoch) -> Option<String> {
        let until = self.environment.weather.observed_until(as_of);
        let date =
            SpaceWeather::is_stale(until, as_of).then(|| (until - 1.0).to_utc().date_naive())?;
        let remedy = fetch_remedy(&self.config, "space-weather");
        Some(format!(
            "space weather is stale: observations end on {date}, so drag rests on an old forecast. {remedy}"
        ))
    }
}

/// The two ways to a newer table: a download to where this configuration reads it, or a file.
fn fetch_remedy(config: &Config, table: &str) -> String {
    let file = config.file.as_deref().map(|file| format!(" --config {}", for_shell(file)));
    let file = file.unwrap_or_default();
    let fetch = match config.database.path.as_deref() {
        Some(path) => format!("`ephemd fetch --{table} --db {}{file}`", for_shell(path)),
        None => format!("`ephemd fetch --{table} --db ephemd.db{file}` and use that database"),
    };
    format!("Run {fetch}, or set tables.{table} to a newer file")
}

fn for_shell(path: &Path) -> String {
    let text = std::path::absolute(path).unwrap_or(path.into()).display().to_string();
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Of plain values in a fixed order, and never of a struct: renaming a field must change nothing.
pub fn fingerprint(values: &impl Serialize) -> i64 {
    let digest = Sha256::digest(serde_json::to_vec(values).expect("plain values are JSON"));
    i64::from_le_bytes(std::array::from_fn(|k| digest[k]))
}
