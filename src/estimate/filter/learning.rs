//! Learns an object's noise: the levels under which its own element sets are most probable.
//!
//! One pass of the real filter records its legs and observations. Replaying those under other levels
//! needs no propagation. The search alternates between the best reading of the history and the best
//! levels for that reading.

use nalgebra::SVector;

use super::explanation::Encounter;
use super::noise::{FACTORS, SIZES};
use super::{Descent, Filter, Noise, Opening, Step};
use crate::estimate::model::Orbit;

/// Noise is never learned to be more than e to this power from its regime's.
const WIDEST_FACTOR: f64 = 7.0;

pub enum Start {
    Opening(Opening),
    Running(Filter),
}

/// A stretch of an object's history, as the filter met it.
pub struct Passage {
    pub start: Start,
    pub steps: Vec<Step>,
}

/// The best hypothesis at the end of a passage, traced back to its start.
struct Reading {
    log_probability: f64,
    first_half_span_days: f64,
    /// Which of the starting hypotheses it came from.
    first: usize,
    descents: Vec<Descent>,
}

impl Start {
    /// The filter, and the log weight of its best hypothesis.
    pub fn filter(&self, noise: Noise) -> (Filter, f64) {
        match self {
            Self::Opening(opening) => opening.filter(noise),
            Self::Running(filter) => (Filter { noise, ..filter.clone() }, 0.0),
        }
    }
}

impl Passage {
    pub fn learn(&self, before: Noise) -> Noise {
        // Too few steps say nothing, or less than a running filter has learned already.
        if self.steps.len() < if matches!(self.start, Start::Running(_)) { 10 } else { 1 } {
            return before;
        }
        // Levels far too low read everything as burns, and the search cannot climb out of that.
        let scaled = |factor: f64| Noise(all_sizes() * factor);
        let starts = [scaled(0.0), scaled(1.5), scaled(3.0), scaled(4.5)]
            .into_iter()
            .chain((before != scaled(0.0)).then_some(before));
        let readings = starts.filter_map(|noise| Some((noise, self.read(noise)?)));
        let Some((noise, reading)) =
            readings.max_by(|a, b| a.1.log_probability.total_cmp(&b.1.log_probability))
        else {
            return before;
        };
        let mut noise = self.improve(noise, &reading);
        for _ in 0..2 {
            noise = self.read(noise).map_or(noise, |reading| self.improve(noise, &reading));
        }
        noise
    }

    fn read(&self, noise: Noise) -> Option<Reading> {
        let (start, first_log_weight) = self.start.filter(noise);
        let mut filter = start.clone();
        let outcomes =
            self.steps.iter().map(|step| filter.update(step).ok()).collect::<Option<Vec<_>>>()?;
        let (mut first, mut descents) = (0, Vec::new());
        for outcome in outcomes.iter().rev() {
            descents.push(outcome.descents[first]);
            first = outcome.descents[first].parent;
        }
        descents.reverse();
        let log_probability = first_log_weight
            + outcomes.iter().map(|outcome| outcome.log_gain).sum::<f64>()
            - noise.implausibility();
        Some(Reading {
            log_probability,
            first_half_span_days: start.hypotheses[first].half_span_days,
            first,
            descents,
        })
    }

    /// One sweep of line searches, each through the parabola of three points.
    fn improve(&self, mut noise: Noise, reading: &Reading) -> Noise {
        const PROBE: f64 = 0.4;
        let mut merit = self.log_probability(noise, reading);
        for direction in [all_sizes()].into_iter().chain((0..FACTORS).map(|k| SVector::ith(k, 1.0)))
        {
            let at = |distance: f64| {
                let moved = Noise(
                    (noise.0 + direction * distance)
                        .map(|factor| factor.clamp(-WIDEST_FACTOR, WIDEST_FACTOR)),
                );
                (moved, self.log_probability(moved, reading))
            };
            let (below, above) = (at(-PROBE), at(PROBE));
            let bend = (2.0 * merit - below.1 - above.1).max(1e-9);
            let peak = at((PROBE * (above.1 - below.1) / (2.0 * bend)).clamp(-1.5, 1.5));
            for (trial, trial_merit) in [below, above, peak] {
                if trial_merit > merit {
                    (noise, merit) = (trial, trial_merit);
                }
            }
        }
        noise
    }

    fn log_probability(&self, noise: Noise, reading: &Reading) -> f64 {
        let first = match &self.start {
            Start::Opening(opening) => opening.hypothesis(noise, reading.first_half_span_days),
            Start::Running(filter) => filter.hypotheses[reading.first].clone(),
        };
        let (mut estimate, mut sum) = (first.estimate, first.log_weight - noise.implausibility());
        for (step, descent) in self.steps.iter().zip(&reading.descents) {
            let levels = noise.levels(&step.sighting.regime);
            let predicted = step.leg_for(&Orbit::of(&estimate.mean)).predict(&estimate, &levels);
            let encounter = Encounter::new(
                &predicted,
                step.sighting.nearest(descent.half_span_days),
                &levels,
                step.days(),
            );
            let allowance = encounter.allowance(descent.explanation);
            let (updated, agreement) = encounter.updated(&allowance);
            sum += step.evidence_weight() * (agreement.log_density + allowance.log_chance);
            estimate = updated;
        }
        sum
    }
}

fn all_sizes() -> SVector<f64, FACTORS> {
    SVector::from_fn(|k, _| if k < SIZES { 1.0 } else { 0.0 })
}
