//! What a track reports about itself, for storing and showing.

use chrono::{DateTime, Utc};
use nalgebra::{DMatrix, SMatrix, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use super::Estimate;
use crate::astro::{ElementSet, Epoch, Equinoctial, State};
use crate::estimate::model::*;

/// What happened in one call of [`super::Track::advance`], in order of time.
#[derive(Clone, Debug, Default)]
pub struct Journal {
    /// One for each element set taken.
    pub updates: Vec<Update>,
    pub events: Vec<Event>,
    /// For each set that has a solution: its own state at its epoch, less the bias.
    pub debiased: Vec<State>,
    /// For each set after which there is something new to forecast from.
    pub taken: Vec<Taken>,
}

/// What a forecast could have been made from once a set had come, and can be judged by.
#[derive(Clone, Debug)]
pub struct Taken {
    pub set: ElementSet,
    /// `None` if no filter is running.
    pub estimate: Option<Estimate>,
    /// The set's debiased elements, unless it is taken to be bad.
    pub measured: Option<Equinoctial>,
    /// Whether it is bad or follows a burn.
    pub is_in_doubt: bool,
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
    /// What the object is doing changed.
    Behaviour,
    /// The published source changed.
    Source,
    /// The filter failed.
    Failure,
    Gap,
    Reentry,
    Stale,
    /// An element set is held back.
    Held,
    /// The sets have gone over to another orbit, and the track with them.
    NewOrbit,
    /// The operator rejected or restored a set.
    Ruling,
}

impl Journal {
    pub fn note(&mut self, time: Epoch, kind: EventKind, detail: String) {
        self.events.push(Event { time, kind, delta_v_m_s: None, detail });
    }

    pub(super) fn solved(
        &mut self,
        set: &ElementSet,
        verdict: Verdict,
        measurement: &Measurement,
        solution: Solution,
    ) {
        self.updates.push(Update { epoch: set.epoch, verdict, solution: Some(solution) });
        self.debiased.push(measurement.debiased);
    }

    /// Each set of a batch fit gets its residual, and the solution at the last of them.
    pub(super) fn fitted(
        &mut self,
        sets: &[ElementSet],
        debiased: &[DebiasedSet],
        estimate: Estimate,
    ) {
        let plural = if sets.len() == 1 { "" } else { "s" };
        let detail =
            format!("a batch fit of {} element set{plural} started the filter", sets.len());
        self.note(estimate.epoch, EventKind::Fit, detail);
        for (set, debiased) in sets.iter().zip(debiased) {
            let measurement = debiased.nearest(estimate.half_span_days);
            let residual = measurement.innovation(&estimate.state.mean);
            let noise = NoiseLevels { regime: debiased.regime, ..estimate.noise };
            let chi_square = residual.dot(&residual.component_div(&noise.variances()));
            let solution = Solution::new(&estimate, measurement, &residual, chi_square);
            self.solved(set, Verdict::Fitted, measurement, solution);
        }
        let last = sets[sets.len() - 1].clone();
        self.taken.push(Taken {
            set: last,
            estimate: Some(estimate),
            measured: None,
            is_in_doubt: false,
        });
    }
}

impl Solution {
    pub(super) fn new(
        estimate: &Estimate,
        measurement: &Measurement,
        innovation: &Measured,
        chi_square: f64,
    ) -> Self {
        let elements = estimate.orbit().elements();
        let mut partials = SMatrix::<f64, 9, STATES>::zeros();
        partials.fixed_view_mut::<6, 6>(0, 0).copy_from(&elements.state_partials());
        for place in [
            (6, RADIATION),
            (7, DRAG),
            (7, DENSITY_ERROR),
            (8, ALONG_TRACK_ACCELERATION),
            (8, THRUST),
        ] {
            partials[place] = 1.0;
        }
        let covariance = estimate.state.projected(&partials);
        Self {
            state: elements.to_state(estimate.epoch),
            parameters: estimate.parameters(),
            covariance: DMatrix::from_column_slice(9, 9, covariance.as_slice()),
            innovation_km: innovation.fixed_rows::<6>(0).into(),
            chi_square,
            bias_rtn_km: measurement.bias_rtn_km,
        }
    }
}
