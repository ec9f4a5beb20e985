//! Learns an object's noise: the levels under which its own element sets are most probable.
//!
//! Filtering an arc again under other levels needs no propagation. The search alternates between the
//! best reading of the arc, and the best levels for that reading.

use nalgebra::SVector;
use serde::{Deserialize, Serialize};

use super::arc::{FilteredArc, Start};
use crate::estimate::filter::{Branch, Innovation};
use crate::estimate::model::{Class, FACTORS, NoiseFactors};
use crate::tuning::fitting;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LearnedNoise {
    pub factors: NoiseFactors,
    /// How many sets it was learned from.
    sets: usize,
    class: Option<Class>,
}

/// The best hypothesis at the end of an arc, traced back to its start.
struct Reading {
    noise: NoiseFactors,
    log_probability: f64,
    /// Which of the starting hypotheses it came from, and that one's half-span.
    first: usize,
    first_half_span_days: f64,
    branches: Vec<Branch>,
}

impl LearnedNoise {
    /// The noise of one kind of orbit says nothing of another's.
    pub fn forget_unless_of(&mut self, class: Class) {
        if self.class != Some(class) {
            *self = Self::default();
        }
    }

    /// What `arc` teaches, unless it is too short to say more than this.
    pub fn revised(self, arc: &FilteredArc) -> Self {
        let sets = arc.usable().count();
        if sets < self.sets.clamp(1, fitting::RELEARNING_SETS) {
            return self;
        }
        let known = (self.sets > 0).then_some(self.factors);
        let mut readings = Vec::<Reading>::new();
        for noise in fitting::STARTING_LOG_FACTORS.map(NoiseFactors::all_sizes) {
            readings.extend(Reading::of(arc, noise));
            if let [.., less, more] = &readings[..]
                && less.log_probability - more.log_probability
                    > fitting::CLEAR_LOG_LOSS * sets as f64
            {
                break;
            }
        }
        readings.extend(known.and_then(|noise| Reading::of(arc, noise)));
        let best =
            readings.into_iter().max_by(|a, b| a.log_probability.total_cmp(&b.log_probability));
        let Some(best) = best else { return self };
        let (mut factors, mut log_gain) = best.improved(arc);
        for _ in 1..fitting::MOST_SWEEPS {
            let reading =
                (log_gain > fitting::LEAST_SWEEP_LOG_GAIN).then(|| Reading::of(arc, factors));
            let Some(reading) = reading.flatten() else { break };
            (factors, log_gain) = reading.improved(arc);
        }
        Self { factors, sets, class: arc.usable().last().map(|update| update.set.regime.class) }
    }
}

impl Reading {
    fn of(arc: &FilteredArc, noise: NoiseFactors) -> Option<Self> {
        let (start, first_log_weight) = arc.start.filter(noise);
        let mut filter = start.clone();
        let corrections = arc.usable().map(|update| filter.update(update).ok());
        let corrections = corrections.collect::<Option<Vec<_>>>()?;
        let (mut first, mut branches) = (0, Vec::new());
        for correction in corrections.iter().rev() {
            branches.push(correction.branches[first]);
            first = correction.branches[first].parent;
        }
        branches.reverse();
        let log_gain: f64 =
            corrections.iter().map(|correction| correction.branches[0].log_weight).sum();
        Some(Self {
            noise,
            log_probability: noise.log_prior() + first_log_weight + log_gain,
            first,
            first_half_span_days: start.hypotheses[first].half_span_days,
            branches,
        })
    }

    /// One sweep of line searches, each through the parabola of three points, and what it gains.
    fn improved(&self, arc: &FilteredArc) -> (NoiseFactors, f64) {
        let (probe, longest, widest) =
            (fitting::PROBE_LOG_FACTOR, fitting::LONGEST_LOG_STEP, fitting::WIDEST_LOG_FACTOR);
        let first_merit = self.log_probability_under(self.noise, arc);
        let (mut noise, mut merit) = (self.noise, first_merit);
        let each = (0..FACTORS).map(|k| SVector::ith(k, 1.0));
        for direction in [NoiseFactors::all_sizes(1.0).0].into_iter().chain(each) {
            let bounded = |factor: f64| factor.clamp(-widest, widest);
            let moved = |distance: f64| NoiseFactors((noise.0 + direction * distance).map(bounded));
            let at =
                |distance: f64| (moved(distance), self.log_probability_under(moved(distance), arc));
            let (below, above) = (at(-probe), at(probe));
            let bend = (2.0 * merit - below.1 - above.1).max(1e-9);
            let probes = (above.1 - below.1) / (2.0 * bend);
            // Between its points the parabola can be trusted.
            let peak = match probes.abs() < 1.0 {
                true => (moved(probe * probes), merit + bend * probes * probes / 2.0),
                false => at((probe * probes).clamp(-longest, longest)),
            };
            for (trial, trial_merit) in [below, above, peak] {
                if trial_merit > merit {
                    (noise, merit) = (trial, trial_merit);
                }
            }
        }
        (noise, merit - first_merit)
    }

    fn log_probability_under(&self, noise: NoiseFactors, arc: &FilteredArc) -> f64 {
        let first = match &arc.start {
            Start::Fit(fit, _) => fit.hypothesis(noise, self.first_half_span_days),
            Start::Running(filter) => filter.hypotheses[self.first].clone(),
        };
        let (mut estimate, mut sum) = (first.estimate, noise.log_prior() + first.log_weight);
        for (update, branch) in arc.usable().zip(&self.branches) {
            let levels = noise.levels(&update.set.regime);
            let predicted = update.predict(&estimate, &levels);
            let innovation = Innovation::new(&predicted, update, branch.half_span_days, &levels);
            let log_evidence;
            (estimate, log_evidence) = innovation.corrected(branch.explanation);
            sum += log_evidence;
        }
        sum
    }
}
