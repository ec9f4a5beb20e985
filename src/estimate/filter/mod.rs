//! A square-root unscented Kalman filter that keeps a few rival readings of the recent past.
//!
//! An element set may be usual, shifted, bad or the first after a burn, and its half-span may have
//! changed. Each reading is a hypothesis with its own estimate and weight. Later sets decide among
//! them, and until they do, the published covariance spans them all.
//!
//! Weaknesses: an error that all of an object's sets share is invisible here; a burn smaller than
//! their noise is taken as process noise; steady thrust looks like one burn after another.

mod burn;
mod explanation;
mod gaussian;
mod learning;
mod leg;
mod noise;
mod opening;

use serde::{Deserialize, Serialize};

pub use self::burn::{Burn, SETTLING_DAYS};
pub use self::explanation::Explanation;
pub use self::gaussian::Gaussian;
pub use self::learning::{Passage, Start};
pub use self::leg::{Leg, arrived};
pub use self::noise::{Levels, Noise};
pub use self::opening::Opening;

use self::explanation::Encounter;
use super::debias::{Observer, Sighting};
use super::model::{Measured, Observation, Orbit, padded};
use super::regime::Regime;
use super::{Context, Failure};
use crate::astro::{DAY_S, ElementSet, Epoch};

const MOST_STORIES: usize = 5;
const MOST_OTHER_SPANS: usize = 2;
/// A hypothesis is dropped when its log weight is this far below the best.
const HOPELESS: f64 = 11.0;
/// A hypothesis that ends further than this part of the radius from every leg gets its own.
const LINEAR_WITHIN: f64 = 1e-3;
/// Sets closer together than this are largely one solution, and count for less as evidence.
const REISSUE_DAYS: f64 = 0.3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Filter {
    pub epoch: Epoch,
    pub noise: Noise,
    /// The best first. Never empty.
    pub hypotheses: Vec<Hypothesis>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hypothesis {
    pub estimate: Gaussian,
    pub log_weight: f64,
    pub half_span_days: f64,
    /// Its readings of the newest set and of the one before.
    pub explanations: [Explanation; 2],
    pub burn: Option<Burn>,
}

/// The costly part of an update, which does not depend on the noise.
#[derive(Clone, Debug)]
pub struct Step {
    legs: Vec<Leg>,
    pub sighting: Sighting,
}

/// How a hypothesis came from one of those before it.
#[derive(Clone, Copy, Debug)]
pub struct Descent {
    parent: usize,
    half_span_days: f64,
    explanation: Explanation,
}

pub struct Outcome {
    /// For each surviving hypothesis.
    descents: Vec<Descent>,
    /// What the best hypothesis gained in log weight.
    log_gain: f64,
    pub innovation: Measured,
    pub chi_square: f64,
}

impl Step {
    pub fn leg_for(&self, orbit: &Orbit) -> &Leg {
        self.legs
            .iter()
            .min_by(|a, b| a.distance(orbit).total_cmp(&b.distance(orbit)))
            .expect("never empty")
    }

    fn days(&self) -> f64 {
        self.legs[0].days
    }

    fn evidence_weight(&self) -> f64 {
        (self.days() / REISSUE_DAYS).clamp(0.1, 1.0)
    }
}

impl Filter {
    pub fn best(&self) -> &Hypothesis {
        &self.hypotheses[0]
    }

    pub fn orbit(&self) -> Orbit {
        Orbit::of(&self.best().estimate.mean)
    }

    /// The probability of the hypotheses for which `holds` is true.
    pub fn probability(&self, holds: impl Fn(&Hypothesis) -> bool) -> f64 {
        let weight = |hypothesis: &Hypothesis| hypothesis.log_weight.exp();
        self.hypotheses.iter().filter(|h| holds(h)).map(weight).sum::<f64>()
            / self.hypotheses.iter().map(weight).sum::<f64>()
    }

    /// The best estimate, with a covariance that reaches its serious rivals.
    pub fn blend(&self) -> Gaussian {
        let mut columns = Vec::new();
        for hypothesis in &self.hypotheses {
            let chance = self.probability(|other| std::ptr::eq(other, hypothesis));
            // A 95% ellipsoid must hold a rival with a chance of 5% or more, and can ignore a remote one.
            // Neither a burn nor a bad set is remote while the other is the best reading.
            let readings = [self.best(), hypothesis].map(|h| h.explanations[0]);
            let open =
                readings.contains(&Explanation::Outlier) && readings.contains(&Explanation::Burn);
            let (own, cover) = if open {
                (0.5, 0.5)
            } else {
                (chance, 0.5 * chance * chance / (chance * chance + 0.05 * 0.05))
            };
            let apart = padded(&Orbit::of(&hypothesis.estimate.mean).minus(&self.orbit()));
            columns.extend(hypothesis.estimate.columns().map(|column| column * own.sqrt()));
            columns.push(apart * cover.sqrt());
        }
        Gaussian::new(self.best().estimate.mean, columns)
    }

    /// Propagates the sigma points to `set` and debiases it.
    pub fn approach(
        &self,
        set: &ElementSet,
        observer: &mut Observer,
        context: Context,
    ) -> Result<Step, Failure> {
        let epoch = set.time();
        let regime = Regime::of(set);
        let propagator = regime.propagator(context.environment, context.settings, epoch);
        let mut legs = vec![Leg::unscented(&propagator, &self.best().estimate, self.epoch, epoch)?];
        for rival in &self.hypotheses[1..] {
            if legs.iter().all(|leg| leg.distance(&Orbit::of(&rival.estimate.mean)) > LINEAR_WITHIN)
            {
                legs.extend(Leg::unscented(&propagator, &rival.estimate, self.epoch, epoch));
            }
        }
        let sighting = observer.observe(set, Some((legs[0].to, self.best().half_span_days)))?;
        Ok(Step { legs, sighting })
    }

    /// The time and measurement update. On failure the filter is as it was.
    pub fn update(&mut self, step: &Step) -> Result<Outcome, Failure> {
        let levels = self.noise.levels(&step.sighting.regime);
        let predict = |h: &Hypothesis| {
            step.leg_for(&Orbit::of(&h.estimate.mean)).predict(&h.estimate, &levels)
        };
        let predictions: Vec<_> = self.hypotheses.iter().map(predict).collect();
        let encounter = |parent: usize, observation| {
            Encounter::new(&predictions[parent], observation, &levels, step.days())
        };

        let mut readings = Vec::new();
        for (parent, hypothesis) in self.hypotheses.iter().enumerate() {
            for (observation, log_span) in hypothesis.spans(step, parent < 2) {
                let encounter = encounter(parent, observation);
                for (explanation, log_rate) in hypothesis.explanations(step) {
                    let allowance = encounter.allowance(explanation);
                    let Some(agreement) = encounter.agreement(&allowance) else { continue };
                    let descent =
                        Descent { parent, half_span_days: observation.half_span_days, explanation };
                    let evidence =
                        step.evidence_weight() * (agreement.log_density + allowance.log_chance);
                    readings
                        .push((hypothesis.log_weight + log_span + log_rate + evidence, descent));
                }
            }
        }
        readings.retain(|(log_weight, _)| log_weight.is_finite());
        readings.sort_by(|a, b| b.0.total_cmp(&a.0));
        let &(log_gain, best) = readings.first().ok_or(Failure::Singular)?;

        // However odd a burn it would be, only the next set can show that a bad set was not one.
        let burn = readings.iter_mut().find(|reading| reading.1.explanation == Explanation::Burn);
        if let Some(burn) = burn.filter(|_| best.explanation == Explanation::Outlier) {
            burn.0 = burn.0.max(log_gain - 4.0);
            readings.sort_by(|a, b| b.0.total_cmp(&a.0));
        }
        readings.retain(|reading| reading.0 > log_gain - HOPELESS);
        let (mut hypotheses, mut descents) = (Vec::new(), Vec::new());
        for (log_weight, descent) in self.survivors(readings, step) {
            let encounter =
                encounter(descent.parent, step.sighting.nearest(descent.half_span_days));
            let (estimate, _) = encounter.updated(&encounter.allowance(descent.explanation));
            let parent = &self.hypotheses[descent.parent];
            hypotheses.push(Hypothesis {
                burn: Burn::after(
                    parent.burn,
                    descent.explanation,
                    [&predictions[descent.parent], &estimate],
                    step,
                ),
                estimate: estimate.settled(),
                log_weight: log_weight - log_gain,
                half_span_days: descent.half_span_days,
                explanations: [descent.explanation, parent.explanations[0]],
            });
            descents.push(descent);
        }
        if !hypotheses.iter().all(Hypothesis::is_finite) {
            return Err(Failure::Singular);
        }
        let plain = encounter(best.parent, step.sighting.nearest(best.half_span_days));
        let chi_square = plain
            .agreement(&plain.allowance(Explanation::Usual))
            .map_or(f64::MAX, |agreement| agreement.chi_square);
        (self.epoch, self.hypotheses) = (step.sighting.epoch, hypotheses);
        Ok(Outcome { descents, log_gain, innovation: plain.innovation, chi_square })
    }

    /// The best reading of each story, which is what this set is and when any recent burn was; and a few
    /// that differ from those only in the half-span. They have separate places, or the many spans would
    /// crowd out an unlikely burn before later sets could bear it out.
    fn survivors(&self, readings: Vec<(f64, Descent)>, step: &Step) -> Vec<(f64, Descent)> {
        let story = |descent: &Descent| {
            let seen = self.hypotheses[descent.parent].burn.map(|burn| burn.seen);
            (descent.explanation, seen.filter(|&seen| step.sighting.epoch - seen < 10.0 * DAY_S))
        };
        let (mut kept, mut places) =
            (Vec::<(f64, Descent)>::new(), [MOST_STORIES, MOST_OTHER_SPANS]);
        for (log_weight, descent) in readings {
            let told: Vec<_> =
                kept.iter().filter(|(_, other)| story(other) == story(&descent)).collect();
            let place = &mut places[usize::from(!told.is_empty())];
            if *place > 0
                && told.iter().all(|(_, other)| other.half_span_days != descent.half_span_days)
            {
                *place -= 1;
                kept.push((log_weight, descent));
            }
        }
        kept
    }
}

impl Hypothesis {
    fn is_finite(&self) -> bool {
        (self.estimate.mean.sum() + self.estimate.root.sum() + self.log_weight).is_finite()
    }

    /// The observations that may follow, each with the log probability of its half-span.
    fn spans<'a>(
        &self,
        step: &'a Step,
        may_switch: bool,
    ) -> impl Iterator<Item = (&'a Observation, f64)> {
        let same_days = step.sighting.nearest(self.half_span_days).half_span_days;
        // Under drag the span follows the decay, and changes often.
        let switch_chance = if step.sighting.regime.has_drag { 0.1 } else { 0.02 };
        step.sighting.candidates.iter().filter_map(move |(observation, probability)| {
            let same = observation.half_span_days == same_days;
            (same || may_switch)
                .then(|| (observation, if same { 0.0 } else { (switch_chance * probability).ln() }))
        })
    }

    /// Each explanation, with the log of its chance. An object that has burned will burn again.
    fn explanations(&self, step: &Step) -> [(Explanation, f64); 4] {
        let burn = self.burn.filter(|burn| burn.is_notable(&step.sighting.regime));
        let since_burn_days =
            burn.map_or(f64::MAX, |burn| (step.sighting.epoch - burn.seen) / DAY_S);
        let (burns_a_day, stray) = match since_burn_days {
            ..SETTLING_DAYS => (0.2, 3.0),
            ..120.0 => (0.03, 1.0),
            _ => (0.004, 1.0),
        };
        // A re-issue of a bad set is bad too.
        let repeated = if self.explanations[0] == Explanation::Outlier {
            1.0 - step.evidence_weight()
        } else {
            0.0
        };
        let outlier = repeated.max(0.03 * stray);
        let burn = (burns_a_day * step.days().max(0.1)).min(0.5);
        [
            (Explanation::Usual, 0.9),
            (Explanation::Shift, 0.1 * stray),
            (Explanation::Outlier, outlier),
            (Explanation::Burn, burn),
        ]
        .map(|(explanation, chance)| (explanation, chance.ln()))
    }
}
