//! One reading of the recent past, and the chances of what the next set may be.

use serde::{Deserialize, Serialize};

use super::{Burn, Explanation, Innovation, PreparedUpdate};
use crate::astro::DAY_S;
use crate::estimate::model::{DebiasedSet, Orbit, StateEstimate, is_thrusting};
use crate::tuning::{burns, hypotheses, thrust};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hypothesis {
    pub estimate: StateEstimate,
    pub log_weight: f64,
    pub half_span_days: f64,
    /// Of the newest set.
    pub explanation: Explanation,
    pub previous_explanation: Explanation,
    /// The latest.
    pub burn: Option<Burn>,
}

/// One way for one hypothesis to read a set.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub parent: usize,
    pub half_span_days: f64,
    pub explanation: Explanation,
    pub log_weight: f64,
}

impl Hypothesis {
    /// One with no past.
    pub fn new(estimate: &StateEstimate, log_weight: f64, half_span_days: f64) -> Self {
        let [explanation, previous_explanation] = [Explanation::Usual; 2];
        let estimate = estimate.rounded();
        Self { estimate, log_weight, half_span_days, explanation, previous_explanation, burn: None }
    }

    pub fn orbit(&self) -> Orbit {
        Orbit::of(&self.estimate.mean)
    }

    pub fn is_finite(&self) -> bool {
        self.estimate.is_finite() && self.log_weight.is_finite()
    }

    /// The measurement update along one branch. Log weights count from `best_log_weight`.
    pub(super) fn corrected(
        &self,
        branch: &Branch,
        innovation: &Innovation,
        best_log_weight: f64,
    ) -> Self {
        let (estimate, _) = innovation.corrected(branch.explanation);
        Self {
            burn: Burn::after(self.burn, branch.explanation, innovation, &estimate),
            estimate: estimate.rounded(),
            log_weight: branch.log_weight - best_log_weight,
            half_span_days: branch.half_span_days,
            explanation: branch.explanation,
            previous_explanation: self.explanation,
        }
    }

    /// The half-spans that `set` may have, each with the log of its chance.
    pub(super) fn half_spans(
        &self,
        set: &DebiasedSet,
        may_switch: bool,
    ) -> impl Iterator<Item = (f64, f64)> {
        let same_days = set.nearest(self.half_span_days).half_span_days;
        let switch_chance = match set.regime.has_drag {
            true => hypotheses::HALF_SPAN_SWITCH_CHANCE_UNDER_DRAG,
            false => hypotheses::HALF_SPAN_SWITCH_CHANCE,
        };
        set.candidates.iter().filter_map(move |(measurement, probability)| {
            match measurement.half_span_days {
                days if days == same_days => Some((days, 0.0)),
                days => may_switch.then(|| (days, (switch_chance * probability).ln())),
            }
        })
    }

    /// Each explanation, with the log of its chance. An object that has burned will burn again.
    pub(super) fn explanations(&self, update: &PreparedUpdate) -> [(Explanation, f64); 5] {
        let burn = self.burn.filter(|burn| burn.is_notable(&update.set.regime));
        let since_burn_days = burn.map_or(f64::MAX, |burn| (update.set.epoch - burn.seen) / DAY_S);
        let (burns_a_day, stray) = match since_burn_days {
            ..burns::SETTLING_DAYS => {
                (hypotheses::SETTLING_BURNS_A_DAY, hypotheses::SETTLING_STRAY_FACTOR)
            }
            ..hypotheses::ACTIVE_DAYS => (hypotheses::ACTIVE_BURNS_A_DAY, 1.0),
            _ => (hypotheses::QUIET_BURNS_A_DAY, 1.0),
        };
        // A re-issue of a bad set is bad too.
        let repeated =
            f64::from(self.explanation == Explanation::Outlier) * (1.0 - update.evidence_weight());
        let changes_a_day = if is_thrusting(&self.estimate) {
            thrust::CHANGES_A_DAY
        } else {
            thrust::STARTS_A_BURN.of(update.set.regime.class) * burns_a_day
        };
        let exposure_days = update.days().max(hypotheses::LEAST_BURN_EXPOSURE_DAYS);
        let chance = |a_day: f64| (a_day * exposure_days).min(hypotheses::MOST_BURN_CHANCE);
        [
            (Explanation::Usual, hypotheses::USUAL_CHANCE),
            (Explanation::Shift, hypotheses::SHIFT_CHANCE * stray),
            (Explanation::Outlier, repeated.max(hypotheses::OUTLIER_CHANCE * stray)),
            (Explanation::Burn, chance(burns_a_day)),
            (Explanation::Thrust, chance(changes_a_day)),
        ]
        .map(|(explanation, chance)| (explanation, chance.ln()))
    }
}
