//! The two tables that an object can override: how it is filtered, and what its file looks like.

use serde::Deserialize;

use super::{EphemerisOptions, Interval};

use crate::dynamics::GravityField;
use crate::estimate::{Behaviour, BiasModel, MoonAnomaly, Settings, Sinusoid, SourceChoice};

/// Real biases are under 2e-4 rad. One above this is a slip of units.
pub const MAX_BIAS_RAD: f64 = 0.01;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    pub filter: FilterOptions,
    pub ephemeris: EphemerisOptions,
}

impl Profile {
    /// The file's own two tables, with the keys of `[object.KEY]` in place of theirs.
    pub(super) fn inherit(file: &toml::Table, key: &str) -> Result<Self, toml::de::Error> {
        let merged = ["filter", "ephemeris"].map(|name| {
            let own = file.get("object").and_then(|objects| objects.get(key)?.get(name));
            let tables = [file.get(name), own].into_iter().filter_map(|table| table?.as_table());
            (name.to_owned(), toml::Value::Table(tables.flat_map(Clone::clone).collect()))
        });
        toml::Table::from_iter(merged).try_into()
    }

    pub(super) fn check(&self) -> Result<(), String> {
        self.filter.check()?;
        self.ephemeris.check()
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct FilterOptions {
    gravity_degree: Option<usize>,
    bias: BiasKind,
    sinusoid: Option<SinusoidTable>,
    moon_anomaly: Option<MoonAnomalyTable>,
    half_span: Option<Interval>,
    source: SourceChoice,
    behaviour: BehaviourChoice,
    max_gap: Option<Interval>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum BiasKind {
    #[default]
    Refit,
    None,
    Sinusoid,
    MoonAnomaly,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum BehaviourChoice {
    #[default]
    Auto,
    Coasting,
    Holding,
    Raising,
    Lowering,
    Manoeuvring,
}

impl BehaviourChoice {
    fn forced(self) -> Option<Behaviour> {
        match self {
            Self::Auto => None,
            Self::Coasting => Some(Behaviour::Coasting),
            Self::Holding => Some(Behaviour::Holding),
            Self::Raising => Some(Behaviour::Raising),
            Self::Lowering => Some(Behaviour::Lowering),
            Self::Manoeuvring => Some(Behaviour::Manoeuvring),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct SinusoidTable {
    amplitude_rad: f64,
    period_days: f64,
    phase_days: f64,
    #[serde(default)]
    offset_rad: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct MoonAnomalyTable {
    amplitude_rad: f64,
    phase_rad: f64,
}

impl FilterOptions {
    pub fn settings(&self) -> Settings {
        Settings {
            gravity_degree: self.gravity_degree,
            bias: self.bias_model(self.bias),
            half_span_days: self.half_span.map(Interval::days),
            source: self.source,
            behaviour: self.behaviour.forced(),
            max_gap_days: self.max_gap.map_or(Settings::default().max_gap_days, Interval::days),
        }
    }

    /// A model of this kind, with its parameters if they are configured.
    pub fn bias_model(&self, kind: BiasKind) -> BiasModel {
        match kind {
            BiasKind::Refit => BiasModel::Refit,
            BiasKind::None => BiasModel::None,
            BiasKind::Sinusoid => BiasModel::Sinusoid(self.sinusoid.map(|table| {
                let SinusoidTable { amplitude_rad, period_days, phase_days, offset_rad } = table;
                Sinusoid { amplitude_rad, period_days, phase_days, offset_rad }
            })),
            BiasKind::MoonAnomaly => BiasModel::MoonAnomaly(self.moon_anomaly.map(|table| {
                MoonAnomaly { amplitude_rad: table.amplitude_rad, phase_rad: table.phase_rad }
            })),
        }
    }

    fn check(&self) -> Result<(), String> {
        let number = |key: &str, value: f64, least: f64, most: f64| match value {
            value if (least..=most).contains(&value) => Ok(()),
            value => Err(format!("filter.{key} must be from {least} to {most}, not {value}")),
        };
        let angle = |key, value| number(key, value, -MAX_BIAS_RAD, MAX_BIAS_RAD);
        if let Some(degree) = self.gravity_degree {
            number("gravity-degree", degree as f64, 2.0, GravityField::MAX_DEGREE as f64)?;
        }
        if let Some(table) = self.sinusoid {
            angle("sinusoid.amplitude-rad", table.amplitude_rad)?;
            angle("sinusoid.offset-rad", table.offset_rad)?;
            number("sinusoid.period-days", table.period_days, 0.01, 1e4)?;
            number("sinusoid.phase-days", table.phase_days, -1e5, 1e5)?;
        }
        if let Some(table) = self.moon_anomaly {
            angle("moon-anomaly.amplitude-rad", table.amplitude_rad)?;
            number("moon-anomaly.phase-rad", table.phase_rad, -7.0, 7.0)?;
        }
        self.half_span.map_or(Ok(()), |span| span.within("filter.half-span", "6h", "30d"))?;
        self.max_gap.map_or(Ok(()), |gap| gap.within("filter.max-gap", "1d", "90d"))
    }
}
