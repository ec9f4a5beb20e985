//! An axis: its range, and round values along it.

use chrono::{DateTime, Utc};

use crate::astro::DAY_S;
use crate::study::score::figure;

#[derive(Clone, Debug)]
pub enum Scale {
    Linear,
    /// Linear, with rare far values held at the edge so that the rest can be seen.
    Trimmed,
    Log,
    /// Values are from [`day`].
    Date,
    /// Values are indices.
    Named(Vec<String>),
}

/// A time as a value on a [`Scale::Date`].
pub fn day(time: DateTime<Utc>) -> f64 {
    time.timestamp() as f64 / DAY_S
}

pub struct Axis<'a> {
    scale: &'a Scale,
    /// Logarithms on a log scale.
    low: f64,
    high: f64,
}

impl<'a> Axis<'a> {
    /// `None` if none of `values` has a place on the scale.
    pub fn covering(scale: &'a Scale, values: impl Iterator<Item = f64>) -> Option<Self> {
        let mut axis = Self { scale, low: 0.0, high: 0.0 };
        let mut values: Vec<_> = values.map(|v| axis.plain(v)).filter(|v| v.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        let (mut low, mut high) = (*values.first()?, *values.last()?);
        let rare = values.len() / 20;
        let (usual_low, usual_high) = (values[rare], values[values.len() - 1 - rare]);
        if matches!(scale, Scale::Trimmed) {
            low = low.max(usual_low - (usual_high - usual_low));
            high = high.min(usual_high + (usual_high - usual_low));
        }
        let margin = match scale {
            Scale::Named(_) => 0.0,
            Scale::Log => (0.05 * (high - low)).max(0.55 - (high - low) / 2.0),
            _ if high - low > 1e-9 * high.abs() => 0.03 * (high - low),
            Scale::Date => 1.0,
            _ => (0.1 * high.abs()).max(1e-12),
        };
        (axis.low, axis.high) = (low - margin, high + margin);
        Some(axis)
    }

    fn plain(&self, value: f64) -> f64 {
        if matches!(self.scale, Scale::Log) { value.log10() } else { value }
    }

    /// From 0 to 1.
    pub fn place(&self, value: f64) -> f64 {
        ((self.plain(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// Up to about `most` values, with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let least_step = (self.high - self.low) / most as f64;
        let multiples = |step: f64| {
            let (first, last) = ((self.low / step).ceil(), (self.high / step).floor());
            (first as i64..=last as i64).map(move |k| k as f64 * step)
        };
        let decade = 10f64.powf(least_step.log10().floor());
        let round_steps = [1.0, 2.0, 5.0].map(|digit| digit * decade).into_iter();
        let step = round_steps.filter(|&step| step >= least_step).fold(10.0 * decade, f64::min);
        match self.scale {
            Scale::Named(names) => (0..).map(f64::from).zip(names.iter().cloned()).collect(),
            Scale::Date => {
                let format = if self.high - self.low > 700.0 { "%b %Y" } else { "%-d %b %y" };
                let dated = |day: f64| {
                    let time = DateTime::from_timestamp((day * DAY_S) as i64, 0)?;
                    Some((day, time.format(format).to_string()))
                };
                multiples((1.3 * least_step).ceil()).filter_map(dated).collect()
            }
            Scale::Log => {
                let digits: &[f64] = if self.high - self.low < 2.5 { &[1., 2., 5.] } else { &[1.] };
                let powers = self.low.floor() as i32..=self.high.floor() as i32;
                let powers = powers.step_by(least_step.ceil() as usize);
                let values = powers.flat_map(|p| digits.iter().map(move |d| d * 10f64.powi(p)));
                let shown = values.filter(|value| (self.low..=self.high).contains(&value.log10()));
                shown.map(|value| (value, short(value))).collect()
            }
            Scale::Linear | Scale::Trimmed => {
                let decimals = (-step.log10().floor()).max(0.0) as usize;
                let label = |value: f64| match decimals {
                    ..7 => format!("{value:.decimals$}"),
                    _ => figure(value),
                };
                multiples(step).map(|value| (value, label(value))).collect()
            }
        }
    }
}

/// With no zeros after the last digit.
fn short(value: f64) -> String {
    match figure(value) {
        text if text.contains('.') && !text.contains('e') => {
            text.trim_end_matches('0').trim_end_matches('.').into()
        }
        text => text,
    }
}
