//! A length of time as people write it: `60s`, `12h`, `7d`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use chrono::TimeDelta;
use serde::{Deserialize, Deserializer};

use super::check::quoted;

const DAY_MS: u64 = 86_400_000;
const UNITS_MS: [(&str, u64); 5] =
    [("d", DAY_MS), ("h", 3_600_000), ("m", 60_000), ("s", 1_000), ("ms", 1)];
const MAX_DAYS: u64 = 36_500;

/// Whole milliseconds, from one to a century's worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interval(u64);

impl Interval {
    pub const fn from_seconds(seconds: u64) -> Self {
        Self(seconds * 1_000)
    }

    pub const fn from_days(days: u64) -> Self {
        Self(days * DAY_MS)
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e3
    }

    pub fn days(self) -> f64 {
        self.0 as f64 / DAY_MS as f64
    }

    pub fn duration(self) -> Duration {
        Duration::from_millis(self.0)
    }

    pub fn delta(self) -> TimeDelta {
        TimeDelta::milliseconds(self.0 as i64)
    }
}

impl FromStr for Interval {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = text.trim().trim_end_matches(char::is_alphabetic);
        let unit = match &text.trim()[number.len()..] {
            "min" => "m",
            unit => unit,
        };
        let unit_ms = UNITS_MS.iter().find(|(name, _)| *name == unit);
        let (Ok(number), Some(&(_, unit_ms))) = (number.trim_end().parse::<f64>(), unit_ms) else {
            return Err(format!("{text:?} is not a number with a unit: ms, s, m, h or d"));
        };
        match (number * unit_ms as f64).round() {
            ms if (1.0..=(MAX_DAYS * DAY_MS) as f64).contains(&ms) => Ok(Self(ms as u64)),
            _ => Err(format!("{text:?} is not from 1ms to {MAX_DAYS}d")),
        }
    }
}

impl<'de> Deserialize<'de> for Interval {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        quoted(deserializer, "a time in quotes, such as \"60s\" or \"7d\"")
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whole = UNITS_MS.into_iter().find(|&(_, unit_ms)| self.0.is_multiple_of(unit_ms));
        let (unit, unit_ms) = whole.unwrap_or(("ms", 1));
        write!(f, "{}{unit}", self.0 / unit_ms)
    }
}
