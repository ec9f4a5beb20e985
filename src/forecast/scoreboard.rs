//! The one record of how an object's forecasts did, whatever their source.
//!
//! Every other day or so, each source makes the forecast that it would publish at that set's epoch, with no
//! later weather. Its positions at a few leads are kept. The first sound set after each lead is debiased and
//! carried back to it, and every source's error is its distance from there. A raw set would share SGP4's bias
//! and flatter it.

use nalgebra::{Matrix3, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use super::coasting::CoastingPath;
use super::covariance::{local_at, straight_in_rtn};
use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial, Sgp4, State};
use crate::estimate::model::Class;
use crate::estimate::{Behaviour, Context, Taken};
use crate::kalman::statistics::weighted_mean;
use crate::tuning::forecast as tuning;

/// Errors count as at least this, so that they have a logarithm.
const LEAST_ERROR_KM: f64 = 1e-6;
/// χ² with three degrees of freedom is under this 95 times in 100.
const CHI_SQUARE_95: f64 = 7.815;

/// What can make a forecast from element sets, in the order in which they are preferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Contender {
    /// The learned model, on the operator's supplemental sets.
    Supplemental,
    /// The same on the public sets.
    Model,
    Filter,
    Sgp4,
}

pub type ByContender<T> = [T; 4];

/// What a forecast is judged against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reference {
    DebiasedSets,
    /// With no filter, they are all there is.
    RawSets,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scoreboard {
    open: Vec<Prediction>,
    /// The oldest first.
    pub scores: Vec<Score>,
    /// Earlier trials stay on record, but say nothing of how the object behaves now.
    since: Option<Epoch>,
    has_lost: ByContender<bool>,
}

/// One lead of one trial.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    /// Of the set that it started from.
    pub epoch: Epoch,
    pub lead_days: f64,
    pub class: Class,
    pub behaviour: Behaviour,
    pub published: Contender,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prediction {
    pub trial: Trial,
    pub positions_km: ByContender<Option<Vector3<f64>>>,
    pub sgp4: Equinoctial,
    /// Of the published one, in RTN axes.
    pub covariance_km2: Matrix3<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    pub trial: Trial,
    pub reference: Reference,
    misses_km: ByContender<Option<f32>>,
    /// Whether the published forecast's 95% ellipsoid held it, with the reference's own noise.
    pub is_inside: bool,
    /// SGP4's error along the local axes.
    pub sgp4_km: Vector6<f32>,
}

impl Scoreboard {
    /// The leads of the trial that should start at `epoch`, if one should.
    pub fn leads_due(&self, epoch: Epoch) -> impl Iterator<Item = f64> {
        let is_due = move |&(lead_days, spacing_days): &(f64, f64)| {
            let started = self
                .open
                .iter()
                .map(|one| &one.trial)
                .chain(self.scores.iter().map(|one| &one.trial));
            started
                .filter(|one| one.lead_days == lead_days)
                .all(|one| epoch - one.epoch > spacing_days * DAY_S)
        };
        let is_time = is_due(&(tuning::TRIAL_LEAD_DAYS, tuning::TRIAL_SPACING_DAYS));
        tuning::TRIAL_LEADS_AND_SPACINGS_DAYS
            .into_iter()
            .filter(move |lead| is_time && is_due(lead))
            .map(|lead| lead.0)
    }

    pub fn enter(&mut self, predictions: impl IntoIterator<Item = Prediction>) {
        self.open.extend(predictions);
    }

    /// Judges the predictions that are due, unless the set is taken to be bad.
    pub fn judge(&mut self, taken: &Taken, context: Context) {
        if taken.measured.is_none() && taken.estimate.is_some() {
            return;
        }
        let (epoch, before) = (taken.set.time(), self.decisive().count());
        for prediction in self.open.extract_if(.., |one| one.trial.time() <= epoch) {
            // Carried back too far, a set would be a forecast itself.
            if epoch - prediction.trial.time() < tuning::JUDGE_REVOLUTIONS * taken.set.period_s() {
                self.scores.extend(prediction.score(taken, context));
            }
        }
        if self.decisive().count() > before {
            self.has_lost = Contender::ALL.map(|contender| self.loses(contender));
        }
        self.scores.drain(..self.scores.len().saturating_sub(tuning::MOST_SCORES));
    }

    fn loses(&self, contender: Contender) -> bool {
        let margin = if self.has_lost(contender) {
            tuning::SGP4_HANDS_BACK_RATIO
        } else {
            tuning::SGP4_TAKES_OVER_RATIO
        };
        let typical_km = self.typical_km(tuning::LEAST_TRIALS_TO_CHOOSE, |_| contender);
        typical_km.is_some_and(|[own_km, sgp4_km]| own_km > sgp4_km * margin)
    }

    /// Whether it has lately been clearly worse than SGP4.
    pub fn has_lost(&self, contender: Contender) -> bool {
        self.has_lost[contender as usize]
    }

    /// The trials that started by `epoch` no longer count in any choice.
    pub fn forget_before(&mut self, epoch: Epoch) {
        (self.since, self.has_lost) = (Some(epoch), Default::default());
    }

    /// Those that choices go by, the newest first.
    pub fn decisive(&self) -> impl Iterator<Item = &Score> + Clone {
        let counts = |score: &&Score| {
            score.trial.lead_days == tuning::TRIAL_LEAD_DAYS && Some(score.trial.epoch) > self.since
        };
        self.scores.iter().rev().filter(counts)
    }

    /// Of what was published, or else of the filter where that was SGP4, and of SGP4.
    pub fn typical_errors_km(&self) -> Option<[f64; 2]> {
        self.typical_km(tuning::LEAST_TRIALS, |trial| match trial.published {
            Contender::Sgp4 => Contender::Filter,
            published => published,
        })
    }

    /// The geometric means of a contender's errors and of SGP4's, in which recent trials weigh more.
    fn typical_km(
        &self,
        least: usize,
        contender: impl Fn(&Trial) -> Contender,
    ) -> Option<[f64; 2]> {
        let pair = |score: &Score| {
            Some([score.miss_km(contender(&score.trial))?, score.miss_km(Contender::Sgp4)?])
        };
        let pairs = || self.decisive().filter_map(&pair);
        let typical = |k: usize| {
            let logs = pairs().map(|errors_km| errors_km[k].max(LEAST_ERROR_KM).ln());
            weighted_mean(logs.zip((0..).map(|age| tuning::TRIAL_FADING.powi(age)))).map(f64::exp)
        };
        (pairs().count() >= least).then_some([typical(0)?, typical(1)?])
    }

    pub fn is_filter_proven(&self) -> bool {
        let typical_km = self.typical_km(tuning::LEAST_TRIALS, |_| Contender::Filter);
        typical_km.is_some_and(|[filter_km, sgp4_km]| filter_km < sgp4_km)
    }
}

impl Contender {
    pub const ALL: ByContender<Self> = [Self::Supplemental, Self::Model, Self::Filter, Self::Sgp4];
}

impl Trial {
    pub fn time(&self) -> Epoch {
        self.epoch + self.lead_days * DAY_S
    }
}

impl Score {
    pub fn miss_km(&self, contender: Contender) -> Option<f64> {
        self.misses_km[contender as usize].map(f64::from)
    }
}

impl Prediction {
    fn score(
        &self,
        Taken { set, estimate, measured, .. }: &Taken,
        context: Context,
    ) -> Option<Score> {
        let time = self.trial.time();
        let (reference, truth, noise_km) = match estimate.as_ref().zip(*measured) {
            Some((estimate, measured)) => {
                let mut path = CoastingPath::new(estimate, set.time(), context);
                (path.epoch, path.orbit) = (set.time(), path.orbit.with_elements(measured));
                let elements = path.at(time, estimate.regime(), context)?.orbit.elements();
                let noise_km = estimate.noise.variances().fixed_rows::<6>(0).map(f64::sqrt);
                (Reference::DebiasedSets, elements.to_state(time), noise_km)
            }
            None => (Reference::RawSets, sgp4_state(set, time, context)?, Vector6::zeros()),
        };
        let errors_km =
            self.positions_km.map(|km| Some(truth.gcrf_to_rtn() * (km? - truth.position_km)));
        let noise_km2 = straight_in_rtn(&truth, &local_at(&truth, &noise_km));
        let root = (self.covariance_km2 + noise_km2.fixed_view::<3, 3>(0, 0)).cholesky()?;
        let (error_km, elements) =
            (errors_km[self.trial.published as usize]?, Equinoctial::from_state(&truth));
        let score = Score {
            trial: self.trial,
            reference,
            misses_km: errors_km.map(|km| Some(km?.norm() as f32).filter(|km| km.is_finite())),
            is_inside: error_km.dot(&root.solve(&error_km)) <= CHI_SQUARE_95,
            sgp4_km: elements.to_local_km(&self.sgp4.minus(&elements)).cast(),
        };
        score.sgp4_km.sum().is_finite().then_some(score)
    }
}

pub fn sgp4_state(set: &ElementSet, time: Epoch, context: Context) -> Option<State> {
    Sgp4::new(set).ok()?.state(&context.environment.almanac, time).ok()
}

display_as_in_json!(Reference);
