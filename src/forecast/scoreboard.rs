//! How coasting, a plan of control and plain SGP4 each forecast an object's recent element sets.
//!
//! Every other day or so they enter a trial, with what each would publish at that set's epoch and with no
//! later weather. It is judged some days on, against the debiased set of that time. A raw set would
//! share SGP4's bias and flatter it. A plan is made of raw sets, and is judged by their mean elements.

use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use super::Source;
use super::coasting::CoastingPath;
use super::control::{Candidate, ControlForecast};
use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial, Sgp4};
use crate::estimate::model::Regime;
use crate::estimate::{Behaviour, Context, Taken};
use crate::kalman::statistics::weighted_mean;
use crate::tuning::{control, forecast as tuning};

/// Errors count as at least this, so that they have a logarithm.
const LEAST_ERROR_KM: f64 = 1e-6;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scoreboard {
    open: Vec<Trial>,
    /// The oldest first.
    pub scores: Vec<Score>,
    prefers_sgp4: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Trial {
    set: ElementSet,
    /// The coasting forecast at the trial's lead. It is propagated that far at once, because a later
    /// weather table no longer says what was expected.
    coasting: Option<CoastingPath>,
    plan: Option<ControlForecast>,
    /// Whether the plan was published, rather than coasting.
    is_steered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    /// The epoch of the set that it started from.
    epoch: Epoch,
    pub lead_days: f64,
    /// SGP4's error along the local axes.
    pub sgp4_km: Vector6<f64>,
    /// The position errors of each forecast that took part.
    sgp4_miss_km: f64,
    coasting_miss_km: Option<f64>,
    plan_miss_km: Option<(Behaviour, f64)>,
    is_steered: bool,
}

impl Scoreboard {
    /// Judges the trials that are due.
    pub fn judge(&mut self, Taken { set, estimate, measured }: &Taken, context: Context) {
        // With no filter, the raw sets are all there is to judge SGP4 by.
        let raw = || sgp4_elements(set, set.time(), context).filter(|_| estimate.is_none());
        let Some(truth) = measured.or_else(raw) else { return };
        let is_due =
            |trial: &mut Trial| set.time() - trial.set.time() >= tuning::TRIAL_LEAD_DAYS * DAY_S;
        for mut trial in self.open.extract_if(.., is_due) {
            trial.coasting.take_if(|_| measured.is_none());
            self.scores.extend(trial.score(set, truth, context));
        }
        self.scores.drain(..self.scores.len().saturating_sub(tuning::MOST_TRIALS));
        let pair = |score: &Score| Some([score.coasting_miss_km?, score.sgp4_miss_km]);
        if let Some([filter_km, sgp4_km]) = self.typical_km(tuning::LEAST_TRIALS_TO_CHOOSE, pair) {
            let margin = if self.prefers_sgp4 {
                tuning::SGP4_HANDS_BACK_RATIO
            } else {
                tuning::SGP4_TAKES_OVER_RATIO
            };
            self.prefers_sgp4 = filter_km > sgp4_km * margin;
        }
    }

    /// Opens a trial if it is time.
    pub fn enter(
        &mut self,
        taken: &Taken,
        plan: Option<&ControlForecast>,
        is_steered: bool,
        context: Context,
    ) {
        let (set, epoch) = (&taken.set, taken.set.time());
        let spacing_s = tuning::TRIAL_SPACING_DAYS * DAY_S;
        if self.open.last().is_some_and(|last| epoch - last.set.time() <= spacing_s) {
            return;
        }
        let coasting = taken.estimate.as_ref().and_then(|estimate| {
            let path = CoastingPath::new(estimate, epoch, context);
            path.at(epoch + tuning::TRIAL_LEAD_DAYS * DAY_S, estimate.regime(), context)
        });
        let set = ElementSet { name: None, designator: None, released: None, ..set.clone() };
        self.open.push(Trial { set, coasting, plan: plan.cloned(), is_steered });
    }

    /// Drops the trials that started by `epoch`.
    pub fn forget_before(&mut self, epoch: Epoch) {
        self.open.retain(|trial| trial.set.time() > epoch);
        self.scores.retain(|score| score.epoch > epoch);
        self.prefers_sgp4 = false;
    }

    /// Of what was published unless SGP4 was, and of SGP4.
    pub fn typical_errors_km(&self) -> Option<[f64; 2]> {
        self.typical_km(tuning::LEAST_TRIALS, |score| {
            let plan_km = score.plan_miss_km.map(|miss| miss.1);
            let own_km = if score.is_steered { plan_km } else { score.coasting_miss_km };
            Some([own_km?, score.sgp4_miss_km])
        })
    }

    /// The error of plans such as this over that of coasting.
    pub fn plan_over_coasting(&self, candidate: &Candidate) -> Option<f64> {
        let power = control::CONTEST_POWER.of(candidate.plan.is_low);
        let pairs = self.scores.iter().rev().filter_map(|score| {
            let (behaviour, plan_km) =
                score.plan_miss_km.filter(|_| score.epoch >= candidate.since)?;
            Some([plan_km, score.coasting_miss_km?])
                .filter(|_| behaviour == candidate.plan.behaviour)
        });
        let typical = |k: usize| {
            let powers =
                pairs.clone().map(|errors_km| errors_km[k].max(LEAST_ERROR_KM).powf(power));
            weighted_mean(powers.zip((0..).map(|age| tuning::TRIAL_FADING.powi(age))))
        };
        let ratio = (typical(0)? / typical(1)?).powf(power.recip());
        (pairs.count() >= candidate.least_contests).then_some(ratio)
    }

    /// The geometric means of pairs of errors, in which recent trials weigh more.
    fn typical_km(
        &self,
        least: usize,
        pair: impl Fn(&Score) -> Option<[f64; 2]>,
    ) -> Option<[f64; 2]> {
        let pairs = || self.scores.iter().rev().filter_map(&pair);
        let typical = |k: usize| {
            let logs = pairs().map(|errors_km| errors_km[k].max(LEAST_ERROR_KM).ln());
            weighted_mean(logs.zip((0..).map(|age| tuning::TRIAL_FADING.powi(age)))).map(f64::exp)
        };
        (pairs().count() >= least).then_some([typical(0)?, typical(1)?])
    }

    pub fn is_filter_proven(&self) -> bool {
        self.typical_errors_km().is_some_and(|[filter_km, sgp4_km]| filter_km < sgp4_km)
    }

    /// Of coasting and SGP4.
    pub fn better_source(&self) -> Source {
        if self.prefers_sgp4 { Source::Sgp4 } else { Source::Filter }
    }
}

impl Trial {
    /// `truth` are the debiased elements of `judge`.
    fn score(&self, judge: &ElementSet, truth: Equinoctial, context: Context) -> Option<Score> {
        let epoch = judge.time();
        let miss_km = |elements: Equinoctial| {
            Some((elements.to_state(epoch).position_km - truth.to_state(epoch).position_km).norm())
                .filter(|km| km.is_finite())
        };
        let sgp4 = sgp4_elements(&self.set, epoch, context)?;
        let coasting =
            self.coasting.and_then(|path| path.at(epoch, &Regime::of(&self.set), context));
        let plan_miss = |plan: &ControlForecast| Some((plan.behaviour, plan.miss_km(judge)?));
        let score = Score {
            epoch: self.set.time(),
            lead_days: (epoch - self.set.time()) / DAY_S,
            sgp4_km: truth.to_local_km(&sgp4.minus(&truth)),
            sgp4_miss_km: miss_km(sgp4)?,
            coasting_miss_km: coasting.and_then(|path| miss_km(path.orbit.elements())),
            plan_miss_km: self.plan.as_ref().and_then(plan_miss),
            is_steered: self.is_steered,
        };
        score.sgp4_km.sum().is_finite().then_some(score)
    }
}

fn sgp4_elements(set: &ElementSet, time: Epoch, context: Context) -> Option<Equinoctial> {
    let state = Sgp4::new(set).ok()?.state(&context.environment.almanac, time).ok()?;
    Some(Equinoctial::from_state(&state))
}
