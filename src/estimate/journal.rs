//! What a track reports about itself, for storing and showing.

use chrono::{DateTime, Utc};
use nalgebra::{DMatrix, SMatrix, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use super::filter::{Filter, Opening};
use super::model::{ANOMALY, DRAG, DYNAMIC, Measured, Observation, PUSH, RADIATION};
use super::regime::Regime;
use crate::astro::{ElementSet, Epoch, State};

/// What happened in one call of [`super::Track::advance`], in order of time.
#[derive(Clone, Debug, Default)]
pub struct Journal {
    /// One for each element set taken.
    pub updates: Vec<Update>,
    pub events: Vec<Event>,
    /// For each set that has a solution: its own state at its epoch, less the bias.
    pub debiased: Vec<State>,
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
    /// The innovation's squared Mahalanobis distance, with six degrees of freedom, or seven with B*.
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

impl Journal {
    pub(super) fn note(&mut self, time: Epoch, kind: EventKind, detail: String) {
        self.events.push(Event { time, kind, delta_v_m_s: None, detail });
    }

    pub(super) fn solved(
        &mut self,
        set: &ElementSet,
        verdict: Verdict,
        observation: &Observation,
        solution: Solution,
    ) {
        self.updates.push(Update { epoch: set.epoch, verdict, solution: Some(solution) });
        self.debiased.push(observation.debiased);
    }

    /// Each set of a batch fit gets its residual, and the solution at the last of them.
    pub(super) fn opened(&mut self, sets: &[ElementSet], opening: &Opening, filter: &Filter) {
        self.note(
            filter.epoch,
            EventKind::Fit,
            format!("a batch fit of {} element sets started the filter", sets.len()),
        );
        for (set, sighting) in sets.iter().zip(&opening.sightings) {
            let observation = sighting.nearest(filter.best().half_span_days);
            let residual = observation.innovation(&filter.best().estimate.mean);
            let variances = filter.noise.levels(&sighting.regime).variances();
            let chi_square = residual.dot(&residual.component_div(&variances));
            let solution =
                Solution::new(filter, &sighting.regime, observation, &residual, chi_square);
            self.solved(set, Verdict::Fitted, observation, solution);
        }
    }
}

impl Solution {
    pub(super) fn new(
        filter: &Filter,
        regime: &Regime,
        observation: &Observation,
        innovation: &Measured,
        chi_square: f64,
    ) -> Self {
        let orbit = filter.orbit();
        let mut partials = SMatrix::<f64, 9, DYNAMIC>::zeros();
        partials.fixed_view_mut::<6, 6>(0, 0).copy_from(&orbit.elements().state_partials());
        for place in [(6, RADIATION), (7, DRAG), (7, ANOMALY), (8, PUSH)] {
            partials[place] = 1.0;
        }
        let root = partials * filter.blend().root.fixed_rows::<DYNAMIC>(0);
        Self {
            state: orbit.elements().to_state(filter.epoch),
            parameters: orbit.parameters(regime.has_drag),
            covariance: DMatrix::from_column_slice(9, 9, (root * root.transpose()).as_slice()),
            innovation_km: innovation.fixed_rows::<6>(0).into(),
            chi_square,
            bias_rtn_km: observation.bias_rtn_km,
        }
    }
}
