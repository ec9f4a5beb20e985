//! What a track reports about itself, for storing and showing.

use chrono::{DateTime, Utc};
use nalgebra::{DMatrix, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use crate::astro::{Epoch, State};

/// What happened in one call of [`super::Track::advance`], in order of time.
#[derive(Clone, Debug, Default)]
pub struct Journal {
    /// One for each element set taken.
    pub updates: Vec<Update>,
    pub events: Vec<Event>,
}

#[derive(Clone, Debug)]
pub struct Update {
    /// The epoch of the element set.
    pub epoch: DateTime<Utc>,
    pub verdict: Verdict,
    /// The estimate after this set, unless the filter failed.
    pub solution: Option<Solution>,
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub state: State,
    pub parameters: Parameters,
    /// 9 × 9: GCRF position (km) and velocity (km/s), then the fields of [`Parameters`] in order.
    pub covariance: DMatrix<f64>,
    /// The debiased element set less the prediction, along [`crate::astro::Equinoctial::local_axes`].
    pub innovation_km: Vector6<f64>,
    /// The innovation's squared Mahalanobis distance, with six degrees of freedom.
    pub chi_square: f64,
    /// What debiasing took off the element set's position at its epoch.
    pub bias_rtn_km: Vector3<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Part of the batch fit that started the filter.
    Fitted,
    Accepted,
    /// It disagrees with the filter. The next set tells a bad set from a burn.
    Suspect,
    /// It confirms a burn.
    Manoeuvre,
    /// The filter could not use it.
    Failed,
}

/// The estimated force parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Parameters {
    /// Cr A / m.
    pub radiation_m2_kg: f64,
    /// Cd A / m, zero above the atmosphere.
    pub drag_m2_kg: f64,
    pub along_track_m_s2: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub time: Epoch,
    pub kind: EventKind,
    /// The estimated size of a manoeuvre.
    pub delta_v_m_s: Option<f64>,
    /// One plain sentence for the operator.
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EventKind {
    /// A batch fit started the filter.
    Fit,
    Manoeuvre,
    Outlier,
    /// The half-span estimate changed.
    HalfSpan,
    /// The published source changed.
    Source,
    /// The filter failed.
    Failure,
    Gap,
    Reentry,
    Stale,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    Filter,
    Sgp4,
}

/// A track at its newest element set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub source: Source,
    /// Why the filter is not the source, or why its covariance is wide.
    pub trouble: Option<String>,
    /// One-sigma position uncertainty at the epoch.
    pub sigma_rtn_km: Option<[f64; 3]>,
    pub half_span_days: Option<f64>,
    pub parameters: Option<Parameters>,
    /// Typical errors of recent predictions a few days ahead, against debiased element sets.
    pub filter_error_km: Option<f64>,
    pub sgp4_error_km: Option<f64>,
}
