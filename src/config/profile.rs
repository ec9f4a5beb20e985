//! The two tables that an object can override: how it is filtered, and what its file looks like.

use serde::de::{Error, IntoDeserializer};
use serde::{Deserialize, Deserializer};

use super::check::within;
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
    pub bias: BiasKind,
    sinusoid: Option<SinusoidTable>,
    moon_anomaly: Option<MoonAnomalyTable>,
    half_span: Option<Interval>,
    source: SourceChoice,
    #[serde(deserialize_with = "behaviour_or_auto")]
    behaviour: Option<Behaviour>,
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

fn behaviour_or_auto<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Behaviour>, D::Error> {
    let name = Some(String::deserialize(from)?).filter(|name| name != "auto");
    let named = name.map(|name| Behaviour::deserialize(name.into_deserializer())).transpose();
    named.map_err(|error: serde::de::value::Error| D::Error::custom(format!("{error}, `auto`")))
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
            is_passive: false,
            is_steered: false,
            gravity_degree: self.gravity_degree,
            bias: self.bias_model(self.bias),
            half_span_days: self.half_span.map(Interval::days),
            source: self.source,
            behaviour: self.behaviour,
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
        let angle = |key, value: f64| within(key, value, -MAX_BIAS_RAD, MAX_BIAS_RAD);
        if let Some(degree) = self.gravity_degree {
            within("filter.gravity-degree", degree, 2, GravityField::MAX_DEGREE)?;
        }
        if let Some(table) = self.sinusoid {
            angle("filter.sinusoid.amplitude-rad", table.amplitude_rad)?;
            angle("filter.sinusoid.offset-rad", table.offset_rad)?;
            within("filter.sinusoid.period-days", table.period_days, 0.01, 1e4)?;
            within("filter.sinusoid.phase-days", table.phase_days, -1e5, 1e5)?;
        }
        if let Some(table) = self.moon_anomaly {
            angle("filter.moon-anomaly.amplitude-rad", table.amplitude_rad)?;
            within("filter.moon-anomaly.phase-rad", table.phase_rad, -7.0, 7.0)?;
        }
        self.half_span.map_or(Ok(()), |span| within("filter.half-span", span, "6h", "30d"))?;
        self.max_gap.map_or(Ok(()), |gap| within("filter.max-gap", gap, "1d", "90d"))
    }
}
