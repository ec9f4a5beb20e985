//! The tables of the configuration that hold for all objects alike.

use std::collections::BTreeSet;
use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use serde::Deserialize;

use super::Interval;
use crate::formats::SetNames;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Input {
    pub inbox: Option<PathBuf>,
    /// How long a file must stay unchanged before it is read.
    pub settle: Interval,
    /// How often the inbox is listed even though no event came.
    pub rescan: Interval,
}

impl Default for Input {
    fn default() -> Self {
        Self { inbox: None, settle: Interval::from_seconds(1), rescan: Interval::from_seconds(5) }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Database {
    pub path: Option<PathBuf>,
    /// How much of each object's history is kept. `None` keeps it all.
    pub retention: Option<Interval>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Output {
    pub folder: Option<PathBuf>,
    /// The daemon rewrites each ephemeris at least this often.
    pub refresh: Interval,
    /// A program and its arguments, run after each batch of files.
    pub command: Vec<String>,
    pub command_timeout: Interval,
    /// One file with an element set for every object, fitted to its forecast over so long.
    pub element_sets: Option<PathBuf>,
    pub element_sets_span: Interval,
    pub element_sets_names: SetNames,
    /// A list of the current files.
    pub manifest: Option<PathBuf>,
    /// What the file says, whatever the flags do. The manifest is about these.
    #[serde(skip)]
    pub configured_folder: Option<PathBuf>,
    #[serde(skip)]
    pub configured_element_sets: Option<PathBuf>,
}

impl Default for Output {
    fn default() -> Self {
        Self {
            folder: None,
            refresh: Interval::from_seconds(12 * 3_600),
            command: Vec::new(),
            command_timeout: Interval::from_seconds(3_600),
            element_sets: None,
            element_sets_span: Interval::from_days(3),
            element_sets_names: SetNames::default(),
            manifest: None,
            configured_folder: None,
            configured_element_sets: None,
        }
    }
}

impl Output {
    /// Whether anything follows a batch of files.
    pub fn is_announced(&self) -> bool {
        !self.command.is_empty() || self.element_sets.is_some() || self.manifest.is_some()
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Tables {
    pub earth_orientation: Option<PathBuf>,
    pub space_weather: Option<PathBuf>,
    pub leap_seconds: Option<PathBuf>,
    pub gravity: Option<PathBuf>,
    pub sun_moon: Option<PathBuf>,
    /// Of types, statuses and sizes.
    pub objects: Vec<PathBuf>,
}

impl Tables {
    pub(super) fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let Self { earth_orientation, space_weather, leap_seconds, gravity, sun_moon, objects } =
            self;
        [earth_orientation, space_weather, leap_seconds, gravity, sun_moon]
            .into_iter()
            .flatten()
            .chain(objects)
    }
}

/// Lists of catalogue numbers.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Objects {
    /// `None` takes in all objects.
    pub include: Option<BTreeSet<u32>>,
    pub exclude: BTreeSet<u32>,
    /// `None` publishes all that are taken in.
    pub publish: Option<BTreeSet<u32>>,
    /// Filtered, but not published.
    pub withhold: BTreeSet<u32>,
    pub priority: BTreeSet<u32>,
    /// Whether `--object` has narrowed them for one command.
    #[serde(skip)]
    pub is_narrowed: bool,
}

impl Objects {
    pub fn selects(&self, norad_id: u32) -> bool {
        self.include.as_ref().is_none_or(|ids| ids.contains(&norad_id))
            && !self.exclude.contains(&norad_id)
    }

    pub fn publishes(&self, norad_id: u32) -> bool {
        self.selects(norad_id)
            && self.publish.as_ref().is_none_or(|ids| ids.contains(&norad_id))
            && !self.withhold.contains(&norad_id)
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Service {
    /// Threads for numerical work. `None` is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Whether to serve `/metrics` and `/health`.
    pub metrics: bool,
    pub listen: SocketAddr,
}

impl Default for Service {
    fn default() -> Self {
        Self { threads: None, metrics: false, listen: (Ipv4Addr::LOCALHOST, 9473).into() }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Log {
    pub format: LogFormat,
    pub level: LogLevel,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum LogFormat {
    #[default]
    Plain,
    Json,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}
