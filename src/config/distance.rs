//! A distance as people write it: `10km`, `5m`.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use super::check::quoted;

const RANGE_KM: std::ops::RangeInclusive<f64> = 1e-6..=1e5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distance(f64);

impl Distance {
    pub const fn from_km(km: f64) -> Self {
        Self(km)
    }

    pub fn km(self) -> f64 {
        self.0
    }

    /// Three of them, such as `2km,25km,25km`.
    pub fn parse_rtn(text: &str) -> Result<[Self; 3], String> {
        let sides: Vec<_> = text.split([',', 'x']).map(str::parse).collect::<Result<_, _>>()?;
        sides
            .try_into()
            .map_err(|_| format!("{text:?} is not three distances, such as 2km,25km,25km"))
    }
}

impl FromStr for Distance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let in_unit = |unit: &str| text.trim().strip_suffix(unit)?.trim_end().parse::<f64>().ok();
        match in_unit("km").or(in_unit("m").map(|metres| metres / 1e3)) {
            Some(km) if RANGE_KM.contains(&km) => Ok(Self(km)),
            Some(_) => Err(format!("{text:?} is not from 0.001m to {}km", RANGE_KM.end())),
            None => Err(format!("{text:?} is not a number with a unit: m or km")),
        }
    }
}

impl<'de> Deserialize<'de> for Distance {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        quoted(deserializer, "a distance in quotes, such as \"5m\" or \"10km\"")
    }
}
