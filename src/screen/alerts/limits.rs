//! When figures raise an alert, worsen it and clear it.

use serde::{Deserialize, Serialize};

use crate::screen::{ACTION_PROBABILITY, Approach};
use crate::tuning::alerts as tuning;

/// An alert is raised from either on.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub probability: f64,
    pub near_probability: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    probability: f64,
    near_probability: f64,
}

impl Figures {
    pub fn worst<'a>(approaches: impl Iterator<Item = &'a Approach>) -> Self {
        let own = |one: &Approach| Self {
            probability: one.risk.probability,
            near_probability: one.near_probability,
        };
        approaches.map(own).fold(Self::default(), Self::max)
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            probability: self.probability.max(other.probability),
            near_probability: self.near_probability.max(other.near_probability),
        }
    }
}

impl Limits {
    pub fn are_reached(&self, approach: &Approach) -> bool {
        approach.risk.probability >= self.probability || self.is_near(approach.near_probability)
    }

    /// The figures of an encounter that an alert goes by. Ours and the providers' current ones can each raise it.
    /// While none does, only the providers' can clear it.
    pub(super) fn deciding<'a>(&self, approach: &'a Approach) -> Vec<&'a Approach> {
        let (own, provided) =
            (Some(approach).filter(|own| own.message.is_none()), &approach.messages);
        let raising =
            Vec::from_iter(provided.iter().chain(own).filter(|one| self.are_reached(one)));
        match (raising.is_empty(), provided.is_empty()) {
            (false, _) => raising,
            (true, false) => provided.iter().collect(),
            (true, true) => vec![approach],
        }
    }

    fn is_near(&self, near_probability: f64) -> bool {
        self.near_probability.is_some_and(|limit| near_probability >= limit)
    }

    /// It takes figures well under the limits, and a miss that the errors cannot close. A probability that is
    /// low because the errors are large is no evidence.
    pub(super) fn clear(&self, approach: &Approach, told: &Figures) -> bool {
        let is_unlikely = approach.risk.probability < self.probability / tuning::CLEARED_FACTOR
            && sigmas_outside(approach, approach.radius_m / 1e3) >= tuning::CLEARED_SIGMAS;
        let is_far = match self.is_near(told.near_probability) {
            true => {
                !self.is_near(approach.near_probability * tuning::NEAR_CLEARED_FACTOR)
                    && sigmas_outside(approach, approach.near_km) >= tuning::NEAR_CLEARED_SIGMAS
            }
            false => !self.is_near(approach.near_probability),
        };
        approach.unassessed.is_none() && is_unlikely && is_far
    }

    pub(super) fn why_raised(&self, now: &Figures, approach: &Approach) -> String {
        match self.near_probability.filter(|_| now.probability < self.probability) {
            None => format!("the probability of collision is at least {:e}", self.probability),
            Some(limit) => {
                format!("the chance of passing within {} km is at least {limit}", approach.near_km)
            }
        }
    }

    pub(super) fn why_worse(&self, now: &Figures, told: &Figures) -> Option<String> {
        let has_crossed = |limit: f64| told.probability < limit && now.probability >= limit;
        let has_grown =
            now.probability >= self.probability.max(tuning::WORSE_FACTOR * told.probability);
        let is_nearer = now.near_probability >= told.near_probability + tuning::NEAR_WORSE_BY;
        if has_grown
            || has_crossed(self.probability)
            || has_crossed(ACTION_PROBABILITY.max(self.probability))
        {
            Some(format!("the probability of collision has risen from {:.1e}", told.probability))
        } else {
            let reason = format!(
                "the chance of a near pass has risen from {:.0}%",
                100.0 * told.near_probability
            );
            (is_nearer && self.is_near(now.near_probability)).then_some(reason)
        }
    }

    pub(super) fn why_cleared(&self, approach: &Approach) -> String {
        let sigmas = sigmas_outside(approach, approach.radius_m / 1e3);
        format!("newer data puts the objects {sigmas:.0} sigma apart")
    }
}

/// The least among the readings. A departure is always possible, and so says nothing new.
fn sigmas_outside(approach: &Approach, radius_km: f64) -> f64 {
    let planes = approach.components.iter().filter(|one| !one.departs).map(|one| &one.plane);
    planes
        .chain([&approach.plane])
        .map(|plane| plane.sigmas_outside(radius_km))
        .fold(f64::MAX, f64::min)
}
