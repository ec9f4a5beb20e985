//! A square-root unscented Kalman filter that keeps a few rival readings of the recent past.
//!
//! ```text
//! State    x = ( λ a eₓ e_y hₓ h_y | Cr·A/m  Cd·A/m  δρ  f  T | b₁ … b₇ )
//!              equinoctial elements | force parameters        | error that neighbouring sets share
//!
//! Predict  x ← φ(x),  P ← F P Fᵀ + Q
//!
//!              ⎡ Φ  S  0 ⎤   Φ, S: the propagated sigma points, by element and by parameter
//!          F = ⎢ 0  D  0 ⎥   D = diag(1, 1, e^(-t/τ_ρ), e^(-t/τ_f), 1)
//!              ⎣ 0  0  k ⎦   k = e^(-t/τ_b)
//!
//!          Q = ∫ F(t, s) W F(t, s)ᵀ ds, where W holds the random walks of a, e, the plane, Cr·A/m,
//!              Cd·A/m and T, and 2σ²/τ for δρ, f and b
//!
//! Correct  z = a debiased set's six elements, in km along local axes, and the decay in its B*
//!
//!          H = ⎡ L  B  I ⎤   L: elements to local axes (none for the decay)
//!                            B: how the bias and the decay depend on the force parameters
//!          R = diag(rounding of the digits² + (w σ_b)²)
//!
//!          ν = z - H x,  C = H P Hᵀ + R,  K = P Hᵀ C⁻¹,  x ← x + K ν,  P ← P - K C Kᵀ
//! ```
//!
//! δρ is the density model's error, f a small along-track acceleration, and T a steady thrust of either
//! sign, which is zero until a hypothesis turns it on. `model` has each matrix.
//!
//! A set may be usual, shifted, bad, or the first after a burn or a change of thrust, and its half-span
//! may have changed. Each such [`Branch`] adds its own terms to Q and R, and gains ln p(ν) in log weight. The best become
//! the next hypotheses. Later sets decide among them, and until then the covariance spans them all.
//!
//! Weaknesses: an error that all of an object's sets share is invisible here; a burn smaller than
//! their noise is taken as process noise.

mod burn;
mod hypothesis;
mod innovation;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::burn::Burn;
pub use self::hypothesis::{Branch, Hypothesis};
pub use self::innovation::{Explanation, Innovation, PreparedUpdate};
use super::model::{
    Debiaser, Expectation, Measured, NoiseFactors, NoiseLevels, Regime, StateEstimate, Transition,
    is_thrusting, padded,
};
use super::{Failure, Result};
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::kalman::mixture::{self, Component};
use crate::tuning::hypotheses;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Filter {
    pub epoch: Epoch,
    pub noise: NoiseFactors,
    /// The best first. Never empty.
    pub hypotheses: Vec<Hypothesis>,
}

pub struct Correction {
    /// Where each hypothesis came from. The first one's log weight is what the best gained.
    pub branches: Vec<Branch>,
    /// Of the best, and its χ² as a usual set.
    pub innovation: Measured,
    pub chi_square: f64,
}

impl Filter {
    /// Propagates the sigma points to `set`, and debiases it.
    pub fn prepare(&self, set: &ElementSet, debiaser: &mut Debiaser) -> Result<PreparedUpdate> {
        let regime = Regime::of(set);
        let propagator = regime.propagator(debiaser.context, set.time());
        let transition = |hypothesis: &Hypothesis| {
            Transition::unscented(&propagator, &hypothesis.estimate, self.epoch, set.time())
        };
        let mut transitions = vec![transition(self.best())?];
        for rival in &self.hypotheses[1..] {
            let is_far = |other: &Transition| {
                other.distance(&rival.orbit()) > hypotheses::LINEAR_WITHIN_RADII
            };
            if transitions.iter().all(is_far) {
                transitions.extend(transition(rival));
            }
        }
        let expected = Expectation {
            orbit: transitions[0].to,
            half_span_days: self.best().half_span_days,
            along_track_error_km: self.noise.levels(&regime).set_error[0],
        };
        let set = debiaser.debias(set, Some(expected))?;
        Ok(PreparedUpdate { transitions, set })
    }

    /// The time and measurement update. On failure the filter is as it was.
    pub fn update(&mut self, update: &PreparedUpdate) -> Result<Correction> {
        let levels = self.noise.levels(&update.set.regime);
        let predictions = self.predict(update, &levels);
        let innovation = |branch: &Branch| {
            Innovation::new(&predictions[branch.parent], update, branch.half_span_days, &levels)
        };
        let branches = self.prune(self.branch(&predictions, update, &levels), update.set.epoch);
        let best = *branches.first().ok_or(Failure::NotFinite)?;
        let correct = |branch: &Branch| {
            self.hypotheses[branch.parent].corrected(branch, &innovation(branch), best.log_weight)
        };
        let hypotheses: Vec<_> = branches.iter().map(correct).collect();
        if !hypotheses.iter().all(Hypothesis::is_finite) {
            return Err(Failure::NotFinite);
        }
        (self.epoch, self.hypotheses) = (update.set.epoch, hypotheses);
        let best = innovation(&best);
        Ok(Correction { branches, innovation: best.value, chi_square: best.chi_square() })
    }

    fn predict(&self, update: &PreparedUpdate, levels: &NoiseLevels) -> Vec<StateEstimate> {
        self.hypotheses
            .iter()
            .map(|hypothesis| update.predict(&hypothesis.estimate, levels))
            .collect()
    }

    /// Every reading of the set by every hypothesis, with ln w = ln w_parent + ln prior + ln p(ν).
    fn branch(
        &self,
        predictions: &[StateEstimate],
        update: &PreparedUpdate,
        levels: &NoiseLevels,
    ) -> Vec<Branch> {
        let mut branches = Vec::new();
        for (parent, hypothesis) in self.hypotheses.iter().enumerate() {
            let explanations = hypothesis.explanations(update);
            for (half_span_days, log_span) in
                hypothesis.half_spans(&update.set, parent < hypotheses::MOST_SWITCHING)
            {
                let innovation =
                    Innovation::new(&predictions[parent], update, half_span_days, levels);
                branches.extend(explanations.iter().filter_map(|&(explanation, log_chance)| {
                    let log_weight = hypothesis.log_weight
                        + log_span
                        + log_chance
                        + innovation.log_evidence(explanation)?;
                    log_weight.is_finite().then_some(Branch {
                        parent,
                        half_span_days,
                        explanation,
                        log_weight,
                    })
                }));
            }
        }
        branches
    }

    /// Keeps, best first, the best branch of each explanation and recent burn, and a few that differ from
    /// those only in the half-span. The two kinds have separate places, or the many spans would crowd out
    /// an unlikely burn before later sets could bear it out.
    fn prune(&self, mut branches: Vec<Branch>, epoch: Epoch) -> Vec<Branch> {
        let best_first = |a: &Branch, b: &Branch| b.log_weight.total_cmp(&a.log_weight);
        branches.sort_by(best_first);
        let Some(&best) = branches.first() else { return branches };
        // However odd a burn it would be, only the next set can show that a bad set was not one.
        if best.explanation == Explanation::Outlier
            && let Some(burn) =
                branches.iter_mut().find(|branch| branch.explanation == Explanation::Burn)
        {
            burn.log_weight =
                burn.log_weight.max(best.log_weight - hypotheses::OPEN_BURN_LOG_WEIGHT);
            branches.sort_by(best_first);
        }
        branches
            .retain(|branch| branch.log_weight > best.log_weight - hypotheses::PRUNED_LOG_WEIGHT);

        let kind = |branch: &Branch| {
            let seen = self.hypotheses[branch.parent].burn.map(|burn| burn.seen);
            (
                branch.explanation,
                is_thrusting(&self.hypotheses[branch.parent].estimate),
                seen.filter(|&seen| epoch - seen < hypotheses::DISTINCT_BURN_DAYS * DAY_S),
            )
        };
        let mut kept = Vec::<Branch>::new();
        let mut places = [hypotheses::MOST_DISTINCT, hypotheses::MOST_OTHER_HALF_SPANS];
        for branch in branches {
            let alike = || kept.iter().filter(|other| kind(other) == kind(&branch));
            let left = &mut places[usize::from(alike().next().is_some())];
            if *left > 0 && alike().all(|other| other.half_span_days != branch.half_span_days) {
                *left -= 1;
                kept.push(branch);
            }
        }
        kept
    }

    pub fn best(&self) -> &Hypothesis {
        &self.hypotheses[0]
    }

    /// The probability of the hypotheses for which `holds` is true.
    pub fn probability(&self, holds: impl Fn(&Hypothesis) -> bool) -> f64 {
        self.with_probabilities()
            .filter(|(hypothesis, _)| holds(hypothesis))
            .map(|pair| pair.1)
            .sum()
    }

    fn with_probabilities(&self) -> impl Iterator<Item = (&Hypothesis, f64)> {
        let log_weights = self.hypotheses.iter().map(|hypothesis| hypothesis.log_weight);
        self.hypotheses.iter().zip(mixture::probabilities(log_weights))
    }

    /// Each way to explain the newest set, the best first, with its probability and its own estimate.
    pub fn readings(&self) -> Vec<(Explanation, f64, StateEstimate)> {
        let mut readings = Vec::<(Explanation, _, _)>::new();
        for &Hypothesis { explanation, .. } in &self.hypotheses {
            if readings.iter().all(|reading| reading.0 != explanation) {
                let is_own = |one: &Hypothesis| one.explanation == explanation;
                let hypotheses =
                    self.hypotheses.iter().filter(|one| is_own(one)).cloned().collect();
                let own = Self { hypotheses, ..self.clone() };
                readings.push((explanation, self.probability(is_own), own.merged()));
            }
        }
        readings
    }

    /// The best estimate, with a covariance that reaches its serious rivals and ignores remote ones.
    pub fn merged(&self) -> StateEstimate {
        let (best, cover) = (self.best(), hypotheses::COVERING_WEIGHT);
        let components = self.with_probabilities().map(|(hypothesis, chance)| {
            // Neither a burn nor a bad set is remote while the other is the best reading.
            let readings = [best.explanation, hypothesis.explanation];
            let is_open = readings.contains(&Explanation::Outlier)
                && readings.iter().any(|reading| reading.is_manoeuvre());
            let seriousness =
                chance.powi(2) / (chance.powi(2) + hypotheses::COVERED_CHANCE.powi(2));
            let (weight, offset_weight) =
                if is_open { (cover, cover) } else { (chance, cover * seriousness) };
            let offset = padded(&hypothesis.orbit().minus(&best.orbit()));
            Component { gaussian: &hypothesis.estimate, offset, weight, offset_weight }
        });
        mixture::merged(best.estimate.mean, components)
    }
}
