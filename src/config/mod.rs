//! The configuration: a TOML file that refuses unknown keys, with command-line flags on top.
//!
//! `config/ephemd.toml` explains every key, and `docs/commands.md` how the file is found and read.

mod alerts;
mod bodies;
mod check;
mod contradictions;
mod distance;
mod ephemeris;
mod fetch;
mod file_name;
mod interval;
mod profile;
mod screening;
mod sections;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use serde::Deserialize;

pub use alerts::{Alerts, Webhook};
pub use bodies::Bodies;
pub use distance::Distance;
pub use ephemeris::{EphemerisForm, EphemerisOptions};
pub use fetch::{FetchConfig, FileUrl, is_loopback, is_plain_name};
pub use interval::Interval;
pub use profile::{BiasKind, FilterOptions, MAX_BIAS_RAD, Profile};
pub use screening::{Published, Screening};
pub use sections::{Database, Input, Log, LogFormat, LogLevel, Objects, Output, Service, Tables};
pub use tables::{EARTH_ORIENTATION_FILE, SATCAT_FILE, SPACE_WEATHER_FILE};

use self::check::{require, within};
use crate::formats::SetsFormat;
use crate::screen::Volume;

const PACKAGE_FILE: &str = "/etc/ephemd/ephemd.toml";
const MAX_FILE_MIB: u64 = 16;

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error("cannot read {0}: {1}")]
    Unreadable(PathBuf, io::Error),
    #[error("{0}: {1}")]
    File(PathBuf, String),
    #[error("{0}")]
    Invalid(String),
    #[error("give {flag}, or set {key} in the configuration")]
    Missing { flag: &'static str, key: &'static str },
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    pub input: Input,
    pub database: Database,
    pub output: Output,
    pub objects: Objects,
    pub screening: Screening,
    pub alerts: Alerts,
    pub tables: Tables,
    pub fetch: FetchConfig,
    pub service: Service,
    pub log: Log,
    /// The file that it was read from.
    #[serde(skip)]
    pub file: Option<PathBuf>,
    filter: FilterOptions,
    ephemeris: EphemerisOptions,
    /// The `[object.N]` tables as written, so that a mistake in one is reported with its line.
    object: BTreeMap<String, Profile>,
    #[serde(skip)]
    default_profile: Profile,
    #[serde(skip)]
    profiles: BTreeMap<u32, Profile>,
}

/// What the command line says. It is kept, to be applied again when the file is reloaded.
#[derive(Clone, Debug, Default)]
pub struct Flags {
    pub config: Option<PathBuf>,
    pub inbox: Option<PathBuf>,
    pub out: Option<PathBuf>,
    pub element_sets: Option<PathBuf>,
    pub db: Option<PathBuf>,
    pub span: Option<Interval>,
    pub step: Option<Interval>,
    pub objects: Vec<u32>,
    pub threads: Option<NonZeroUsize>,
    pub log_format: Option<LogFormat>,
    pub log_level: Option<LogLevel>,
}

impl Flags {
    /// For a command that needs a database. If it is given neither one nor a configuration, it takes the file
    /// that `EPHEMD_CONFIG` names, or else the package's.
    pub fn with_database(self) -> Self {
        let named =
            std::env::var_os("EPHEMD_CONFIG").filter(|path| !path.is_empty()).map(PathBuf::from);
        let usual = || named.or(Some(PACKAGE_FILE.into()).filter(|path: &PathBuf| path.exists()));
        if self.db.is_none() && self.config.is_none() {
            Self { config: usual(), ..self }
        } else {
            self
        }
    }
}

impl Config {
    pub fn load(flags: &Flags) -> Result<Self, ConfigError> {
        let mut config = match &flags.config {
            None => Self::default(),
            Some(path) => {
                let bytes = read_bytes(path, MAX_FILE_MIB)?;
                let text = crate::formats::decoded(&bytes);
                let mut config =
                    Self::parse(&text).map_err(|e| ConfigError::File(path.clone(), e))?;
                config.anchor_paths(path.parent().unwrap_or(Path::new("")));
                Self { file: Some(path.clone()), ..config }
            }
        };
        config.apply(flags);
        config.check().map_err(ConfigError::Invalid)?;
        Ok(config)
    }

    /// How an object is filtered and what its ephemeris looks like.
    pub fn profile(&self, norad_id: u32) -> &Profile {
        self.profiles.get(&norad_id).unwrap_or(&self.default_profile)
    }

    /// Those of the `[object.N]` tables, and under `None` that of all other objects.
    pub fn profiles(&self) -> impl Iterator<Item = (Option<u32>, &Profile)> {
        let own = self.profiles.iter().map(|(&norad_id, profile)| (Some(norad_id), profile));
        own.chain([(None, &self.default_profile)])
    }

    /// Settings that are allowed, and probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let common = self.default_profile.ephemeris.contradictions();
        let mut all: Vec<_> = common.iter().map(|text| format!("[ephemeris]: {text}")).collect();
        for (norad_id, profile) in &self.profiles {
            let own = profile
                .ephemeris
                .contradictions()
                .into_iter()
                .filter(|text| !common.contains(text));
            all.extend(own.map(|text| format!("[object.{norad_id}.ephemeris]: {text}")));
        }
        let is_left_out = |id: &&u32| !self.objects.is_narrowed && !self.objects.selects(**id);
        for id in self.screening.protect.iter().filter(is_left_out) {
            all.push(format!("[screening]: {id} is protected, but [objects] leaves it out"));
        }
        all
    }

    /// What counts as a close approach. Once `[alerts]` has a key, all that would raise an alert does.
    pub fn volume(&self) -> Volume {
        let (volume, alerts) = (self.screening.volume(), &self.alerts);
        let limit = alerts.is_set().then(|| alerts.limits().probability);
        let probability = volume.probability.into_iter().chain(limit).reduce(f64::min);
        Volume { probability, near_probability: alerts.near_probability, ..volume }
    }

    pub fn inbox(&self) -> Result<&Path, ConfigError> {
        let missing = ConfigError::Missing { flag: "--inbox", key: "input.inbox" };
        self.input.inbox.as_deref().ok_or(missing)
    }

    pub fn database_path(&self) -> Result<&Path, ConfigError> {
        let missing = ConfigError::Missing { flag: "--db", key: "database.path" };
        self.database.path.as_deref().ok_or(missing)
    }

    pub fn output_folder(&self) -> Result<&Path, ConfigError> {
        let missing = ConfigError::Missing { flag: "--out", key: "output.folder" };
        self.output.folder.as_deref().ok_or(missing)
    }

    fn parse(text: &str) -> Result<Self, String> {
        let describe =
            |error: toml::de::Error| alerts::without_secrets(error.to_string().trim_end());
        let mut config: Self = toml::from_str(text).map_err(describe)?;
        config.default_profile =
            Profile { filter: config.filter.clone(), ephemeris: config.ephemeris.clone() };
        let tables: toml::Table = toml::from_str(text).map_err(describe)?;
        for key in config.object.keys() {
            let norad_id =
                key.parse().map_err(|_| format!("[object.{key}]: not a catalogue number"))?;
            let profile = Profile::inherit(&tables, key).map_err(describe)?;
            if config.profiles.insert(norad_id, profile).is_some() {
                return Err(format!("[object.{key}]: object {norad_id} has two tables"));
            }
        }
        Ok(config)
    }

    /// A relative path in the file starts from the file's own folder.
    fn anchor_paths(&mut self, folder: &Path) {
        let Output { folder: out, element_sets, manifest, .. } = &mut self.output;
        let account = &mut self.fetch.space_track.credentials;
        let own = [
            &mut self.input.inbox,
            &mut self.database.path,
            out,
            element_sets,
            manifest,
            account,
            &mut self.screening.html,
        ];
        for path in own.into_iter().flatten().chain(self.tables.paths_mut()) {
            *path = folder.join(&*path);
        }
    }

    fn apply(&mut self, flags: &Flags) {
        // The database records files by these names, whatever the working directory.
        let absolute = |path: &Option<PathBuf>| {
            path.as_ref().map(|path| std::path::absolute(path).unwrap_or_else(|_| path.clone()))
        };
        let output = &mut self.output;
        output.configured_folder = absolute(&output.folder);
        output.configured_element_sets = absolute(&output.element_sets);
        output.folder = absolute(&flags.out).or(output.configured_folder.clone());
        output.element_sets =
            absolute(&flags.element_sets).or(output.configured_element_sets.clone());
        output.manifest = absolute(&output.manifest);
        self.input.inbox = absolute(&flags.inbox).or(absolute(&self.input.inbox));

        self.database.path = flags.db.clone().or(self.database.path.take());
        self.service.threads = flags.threads.or(self.service.threads);
        if let Some(span) = flags.span.filter(|_| flags.element_sets.is_some()) {
            self.output.element_sets_span = span;
        }
        for profile in self.profiles.values_mut().chain([&mut self.default_profile]) {
            profile.ephemeris.span = flags.span.or(profile.ephemeris.span);
            profile.ephemeris.step = flags.step.or(profile.ephemeris.step);
        }
        if !flags.objects.is_empty() {
            self.objects.include = Some(flags.objects.iter().copied().collect());
            self.objects.exclude.clear();
            self.objects.is_narrowed = true;
        }
        self.log.format = flags.log_format.unwrap_or(self.log.format);
        self.log.level = flags.log_level.unwrap_or(self.log.level);
    }

    /// Checks what the types do not.
    fn check(&self) -> Result<(), String> {
        self.default_profile.check()?;
        for (norad_id, profile) in &self.profiles {
            profile.check().map_err(|cause| format!("object {norad_id}: {cause}"))?;
        }
        self.fetch.validate()?;
        self.screening.check()?;
        self.alerts.check()?;
        within("input.settle", self.input.settle, "10ms", "1h")?;
        within("input.rescan", self.input.rescan, "100ms", "1d")?;
        within("output.refresh", self.output.refresh, "1s", "30d")?;
        within("the element sets' span", self.output.element_sets_span, "1h", "30d")?;
        self.output.element_sets.as_deref().map(SetsFormat::of).transpose()?;
        let Output { manifest, element_sets, command, .. } = &self.output;
        let are_apart = manifest.is_none() || manifest != element_sets;
        require(are_apart, "output.manifest and output.element-sets must be two files")?;
        within("service.threads", self.service.threads.map_or(1, NonZeroUsize::get), 1, 1024)?;
        let has_program = !command.first().is_some_and(String::is_empty);
        require(has_program, "output.command must start with the program to run")
    }
}

fn read_bytes(path: &Path, limit_mib: u64) -> Result<Vec<u8>, ConfigError> {
    let (mut bytes, limit) = (Vec::new(), limit_mib << 20);
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| ConfigError::Unreadable(path.into(), error))?;
    if bytes.len() as u64 > limit {
        return Err(ConfigError::File(path.into(), format!("it is larger than {limit_mib} MiB")));
    }
    Ok(bytes)
}
