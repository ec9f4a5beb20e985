//! How the filter and plain SGP4 each forecast an object's recent element sets.
//!
//! Every other day or so both enter a trial, with what each would publish at that set's epoch and with no
//! later weather. It is judged some days on, against the debiased set of that time. A raw set would
//! share SGP4's bias and flatter it.

use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use super::Source;
use super::coasting::CoastingPath;
use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial, Sgp4};
use crate::estimate::model::Regime;
use crate::estimate::tuning::forecast as tuning;
use crate::estimate::{Context, Taken};
use crate::kalman::statistics::weighted_mean;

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
    /// The filter's forecast at the trial's lead. It is propagated that far at once, because a later
    /// weather table no longer says what was expected.
    coasting: Option<CoastingPath>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    pub lead_days: f64,
    /// SGP4's error along the local axes.
    pub sgp4_km: Vector6<f64>,
    /// The position errors of the filter and of SGP4, if the filter took part.
    contest_km: Option<[f64; 2]>,
}

impl Scoreboard {
    /// Judges the trials that are due, and opens one if it is time.
    pub fn take(&mut self, Taken { set, estimate, measured }: &Taken, context: Context) {
        // With no filter, the raw sets are all there is to judge SGP4 by.
        let raw = || sgp4_elements(set, set.time(), context).filter(|_| estimate.is_none());
        if let Some(truth) = measured.or_else(raw) {
            self.judge(set.time(), truth, measured.is_some(), context);
        }
        let is_time =
            |last: &Trial| set.time() - last.set.time() > tuning::TRIAL_SPACING_DAYS * DAY_S;
        if self.open.last().is_none_or(is_time) {
            let due = set.time() + tuning::TRIAL_LEAD_DAYS * DAY_S;
            let coasting = estimate.as_ref().and_then(|estimate| {
                CoastingPath::new(estimate, set.time()).at(due, estimate.regime(), context)
            });
            let set = ElementSet { name: None, designator: None, released: None, ..set.clone() };
            self.open.push(Trial { set, coasting });
        }
    }

    fn judge(&mut self, epoch: Epoch, truth: Equinoctial, is_debiased: bool, context: Context) {
        let is_due =
            |trial: &mut Trial| epoch - trial.set.time() >= tuning::TRIAL_LEAD_DAYS * DAY_S;
        for mut trial in self.open.extract_if(.., is_due) {
            trial.coasting.take_if(|_| !is_debiased);
            self.scores.extend(trial.score(epoch, truth, context));
        }
        self.scores.drain(..self.scores.len().saturating_sub(tuning::MOST_TRIALS));
        if let Some([filter_km, sgp4_km]) = self.typical_errors_km() {
            let margin = if self.prefers_sgp4 {
                tuning::SGP4_HANDS_BACK_RATIO
            } else {
                tuning::SGP4_TAKES_OVER_RATIO
            };
            self.prefers_sgp4 = filter_km > sgp4_km * margin;
        }
    }

    /// The geometric means for the filter and for SGP4, in which recent trials weigh more.
    pub fn typical_errors_km(&self) -> Option<[f64; 2]> {
        let contests = || self.scores.iter().rev().filter_map(|score| score.contest_km);
        let typical = |k: usize| {
            let logs = contests().map(|errors_km| errors_km[k].max(LEAST_ERROR_KM).ln());
            weighted_mean(logs.zip((0..).map(|age| tuning::TRIAL_FADING.powi(age)))).map(f64::exp)
        };
        (contests().count() >= tuning::LEAST_TRIALS).then_some([typical(0)?, typical(1)?])
    }

    pub fn better_source(&self) -> Source {
        if self.prefers_sgp4 { Source::Sgp4 } else { Source::Filter }
    }
}

impl Trial {
    fn score(&self, epoch: Epoch, truth: Equinoctial, context: Context) -> Option<Score> {
        let miss_km = |elements: Equinoctial| {
            (elements.to_state(epoch).position_km - truth.to_state(epoch).position_km).norm()
        };
        let sgp4 = sgp4_elements(&self.set, epoch, context)?;
        let coasting =
            self.coasting.and_then(|path| path.at(epoch, &Regime::of(&self.set), context));
        let contest_km = coasting.map(|path| [path.orbit.elements(), sgp4].map(miss_km));
        let score = Score {
            lead_days: (epoch - self.set.time()) / DAY_S,
            sgp4_km: truth.to_local_km(&sgp4.minus(&truth)),
            contest_km: contest_km.filter(|[a, b]| (a + b).is_finite()),
        };
        score.sgp4_km.sum().is_finite().then_some(score)
    }
}

fn sgp4_elements(set: &ElementSet, time: Epoch, context: Context) -> Option<Equinoctial> {
    let state = Sgp4::new(set).ok()?.state(&context.environment.almanac, time).ok()?;
    Some(Equinoctial::from_state(&state))
}
