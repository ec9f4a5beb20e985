//! Where a forecast comes from, and what is shown of an object's track.

use serde::{Deserialize, Serialize};

use super::LikelyOutcome;
use crate::estimate::{Behaviour, Parameters};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    Filter,
    Sgp4,
    /// The operator's own ephemeris.
    Operator,
    /// SGP4 from a fit to that.
    Supplemental,
    /// Someone else's conjunction message.
    Provider,
}

impl Source {
    /// Whether it is made from public element sets, and not from an operator's plan.
    pub fn is_own(self) -> bool {
        matches!(self, Self::Filter | Self::Sgp4)
    }
}

display_as_in_json!(Source);

/// An object at its newest element set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrackSummary {
    pub source: Source,
    /// Absent from what an older release stored.
    #[serde(default)]
    pub behaviour: Option<Behaviour>,
    /// What it may do, if the learned model forecasts it.
    #[serde(default)]
    pub outcomes: Vec<LikelyOutcome>,
    /// Why the filter is not the source, or why its covariance is wide.
    pub trouble: Option<String>,
    /// Whether the last set is bad or follows a burn, or the filter has failed.
    #[serde(default)]
    pub is_in_doubt: bool,
    /// Whether it may thrust in a way that the learned model does not know.
    #[serde(default)]
    pub is_unfamiliar: bool,
    /// One-sigma position uncertainty at the epoch.
    pub sigma_rtn_km: Option<[f64; 3]>,
    pub half_span_days: Option<f64>,
    pub parameters: Option<Parameters>,
    /// Typical errors of recent forecasts a few days ahead, against debiased element sets.
    pub filter_error_km: Option<f64>,
    pub sgp4_error_km: Option<f64>,
}
