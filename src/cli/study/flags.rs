//! The flags that set up a batch fit, and parsers of their values.

use clap::Args;
use clap::builder::RangedU64ValueParser;

use crate::config::{BiasKind, Interval, MAX_BIAS_RAD};
use crate::dynamics::GravityField;
use crate::estimate::{MoonAnomaly, Sinusoid};
use crate::study::Choices;
use crate::study::paper::{Forces, Weights};

#[derive(Args)]
#[command(next_help_heading = "Batch fit (defaults: the filter's with refit, else the paper's)")]
pub struct FitFlags {
    /// Evenly spaced samples, each from the latest preceding set [default: 100]. Refit takes one
    /// observation from each set instead
    #[arg(long, value_name = "N", value_parser = between(4, 100_000))]
    samples: Option<usize>,
    /// Take one observation from each set, at its epoch
    #[arg(long, conflicts_with = "samples")]
    one_per_set: bool,
    #[arg(long, value_enum)]
    weights: Option<Weights>,
    #[arg(long, value_enum)]
    forces: Option<Forces>,
    /// The degree and order of the gravity field
    #[arg(long, value_name = "N", value_parser = between(2, GravityField::MAX_DEGREE as u64))]
    gravity_degree: Option<usize>,
    /// Include radiation pressure, and estimate Cr A / m
    #[arg(long)]
    cr: bool,
    /// Leave radiation pressure out
    #[arg(long, conflicts_with = "cr")]
    no_cr: bool,
    /// The sinusoid's amplitude (rad), period (days), phase (days) and offset (rad) [default: fitted]
    #[arg(long, value_name = "A,B,C,D", value_parser = sinusoid, allow_hyphen_values = true)]
    sinusoid: Option<Sinusoid>,
    /// The moon-anomaly model's amplitude and phase (rad) [default: fitted]
    #[arg(long, value_name = "A,B", value_parser = moon_anomaly, allow_hyphen_values = true)]
    moon_anomaly: Option<MoonAnomaly>,
}

impl FitFlags {
    /// The model whose parameters are given.
    pub fn implied_bias(&self) -> Option<BiasKind> {
        let sinusoid = self.sinusoid.map(|_| BiasKind::Sinusoid);
        sinusoid.or(self.moon_anomaly.map(|_| BiasKind::MoonAnomaly))
    }

    pub fn choices(&self) -> Choices {
        Choices {
            samples: self.samples,
            one_per_set: self.one_per_set,
            weights: self.weights,
            forces: self.forces,
            gravity_degree: self.gravity_degree,
            radiation: (self.cr || self.no_cr).then_some(self.cr),
            sinusoid: self.sinusoid,
            moon_anomaly: self.moon_anomaly,
        }
    }
}

fn between(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

fn numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let number = |part: &str| part.trim().parse().ok().filter(|value: &f64| value.abs() < 1e5);
    text.split(',').map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn sinusoid(text: &str) -> Result<Sinusoid, String> {
    match numbers(text) {
        Some([amplitude_rad, period_days, phase_days, offset_rad])
            if amplitude_rad.abs().max(offset_rad.abs()) <= MAX_BIAS_RAD && period_days >= 0.01 =>
        {
            Ok(Sinusoid { amplitude_rad, period_days, phase_days, offset_rad })
        }
        _ => Err(format!(
            "expected four numbers like 4.82e-5,27.5,-0.917,0, up to {MAX_BIAS_RAD} rad"
        )),
    }
}

fn moon_anomaly(text: &str) -> Result<MoonAnomaly, String> {
    let plausible = numbers(text).filter(|[amplitude_rad, _]| amplitude_rad.abs() <= MAX_BIAS_RAD);
    plausible
        .map(|[amplitude_rad, phase_rad]| MoonAnomaly { amplitude_rad, phase_rad })
        .ok_or(format!("expected two numbers like 4.62e-5,-0.084, the first up to {MAX_BIAS_RAD}"))
}

/// A span or a window.
pub fn length(text: &str) -> Result<Interval, String> {
    let length: Interval = text.parse()?;
    let sensible = (Interval::from_seconds(60)..=Interval::from_days(366)).contains(&length);
    sensible.then_some(length).ok_or(format!("{length} is not from 1m to 366d"))
}

/// `values` in their order, each once.
pub fn distinct<T: Copy + PartialEq>(values: &[T]) -> Vec<T> {
    let is_first = |(index, value): &(usize, &T)| !values[..*index].contains(value);
    values.iter().enumerate().filter(is_first).map(|(_, value)| *value).collect()
}
