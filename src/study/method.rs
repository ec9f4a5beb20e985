//! A way to fit a window of element sets: its debiasing, its observations and its recipe.

use chrono::{DateTime, Utc};
use clap::ValueEnum;
use serde::Serialize;

use super::paper::{BatchFit, Forces, Recipe, Weights};
use super::subject::{Subject, sound_states};
use super::{Result, StudyError};
use crate::astro::{Epoch, State};
use crate::config::BiasKind;
use crate::estimate::model::along_track::{Calibration, FitError, even_times, latest_preceding};
use crate::estimate::{BiasModel, EventKind, MoonAnomaly, Sinusoid};

const PAPER_SAMPLES: usize = 100;

/// What a user may choose. The rest is the filter's with refit debiasing, and otherwise the paper's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choices {
    pub samples: Option<usize>,
    pub one_per_set: bool,
    pub weights: Option<Weights>,
    pub forces: Option<Forces>,
    pub gravity_degree: Option<usize>,
    pub radiation: Option<bool>,
    pub sinusoid: Option<Sinusoid>,
    pub moon_anomaly: Option<MoonAnomaly>,
}

/// Where a bias model's parameters came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    Given,
    PreciseOrbits,
    LongFit,
}

pub struct FitMethod {
    pub kind: BiasKind,
    pub bias: BiasModel,
    /// For an along-track model.
    pub basis: Option<Basis>,
    /// Unless its parameters were given.
    pub calibration: Option<Calibration>,
    /// Those that refit debiasing came across.
    pub manoeuvres: Vec<Epoch>,
    pub recipe: Recipe,
    observing: Observing,
}

enum Observing {
    Evenly(usize),
    AtEachEpoch,
    Debiased(Vec<State>),
}

pub fn bias_name(kind: BiasKind) -> String {
    kind.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl FitMethod {
    /// For windows between `from` and `to`. It uses no element set after `to`, and precise orbits
    /// only if `may_use_precise`.
    pub fn new(
        subject: &Subject,
        kind: BiasKind,
        choices: &Choices,
        (from, to): (DateTime<Utc>, DateTime<Utc>),
        may_use_precise: bool,
    ) -> Result<Self> {
        let usual = if kind == BiasKind::Refit { Recipe::FILTER } else { Recipe::PAPER };
        let mut method = Self {
            kind,
            bias: match subject.filter.bias_model(kind) {
                BiasModel::Sinusoid(stored) => BiasModel::Sinusoid(choices.sinusoid.or(stored)),
                BiasModel::MoonAnomaly(stored) => {
                    BiasModel::MoonAnomaly(choices.moon_anomaly.or(stored))
                }
                other => other,
            },
            basis: matches!(kind, BiasKind::Sinusoid | BiasKind::MoonAnomaly)
                .then_some(Basis::Given),
            calibration: None,
            manoeuvres: Vec::new(),
            recipe: Recipe {
                weights: choices.weights.unwrap_or(usual.weights),
                forces: choices.forces.unwrap_or(usual.forces),
                gravity_degree: choices.gravity_degree,
                radiation: choices.radiation.unwrap_or(usual.radiation),
            },
            observing: match choices.one_per_set {
                true => Observing::AtEachEpoch,
                false => Observing::Evenly(choices.samples.unwrap_or(PAPER_SAMPLES)),
            },
        };
        if kind == BiasKind::Refit {
            let journal = subject.refit_journal(from, to);
            let burns = journal.events.iter().filter(|event| event.kind == EventKind::Manoeuvre);
            method.manoeuvres = burns.map(|event| event.time).collect();
            method.observing = Observing::Debiased(sound_states(&journal));
        } else if method.bias.lacks_parameters() {
            let (basis, found) = calibrate(subject, method.bias, to, may_use_precise)?;
            (method.bias, method.basis) = (found.model, Some(basis));
            method.calibration = Some(found);
        }
        Ok(method)
    }

    /// Fits the element sets from `from` to `to`.
    pub fn fit<'a>(
        &self,
        subject: &Subject<'a>,
        from: DateTime<Utc>,
        to: DateTime<Utc>,
    ) -> Result<BatchFit<'a>> {
        let sets @ [_, .., last] = subject.between(from, to) else {
            return Err(FitError::TooFewSets.into());
        };
        let (start, end) = (Epoch::from_utc(from), Epoch::from_utc(to));
        let sample = |time| -> Result<State> {
            let state = latest_preceding(sets, time, &subject.environment.almanac)?;
            Ok(self.bias.removed_from(&state))
        };
        let observed: Result<Vec<State>> = match &self.observing {
            Observing::Evenly(count) => even_times(start, end, *count).map(sample).collect(),
            Observing::AtEachEpoch => sets.iter().map(|set| sample(set.time())).collect(),
            Observing::Debiased(states) => {
                Ok(states.iter().filter(|s| (start..=end).contains(&s.epoch)).copied().collect())
            }
        };
        Ok(BatchFit::new(&observed?, last, &self.recipe, subject.environment)?)
    }
}

/// Against precise orbits if there are enough of them, or else against a long fit.
fn calibrate(
    subject: &Subject,
    model: BiasModel,
    to: DateTime<Utc>,
    may_use_precise: bool,
) -> Result<(Basis, Calibration)> {
    let Subject { environment, precise_km, .. } = subject;
    if may_use_precise && subject.has_precise_orbit() {
        let (sets, almanac) = (subject.sets(), &environment.almanac);
        match Calibration::against_positions(model, sets, precise_km, almanac) {
            Ok(found) => return Ok((Basis::PreciseOrbits, found)),
            Err(cause) => tracing::warn!(
                "object {}: its precise orbits give no bias model ({cause}), so a long fit is tried",
                subject.norad_id()
            ),
        }
    }
    let known = subject.between(subject.oldest().epoch, to);
    let found = Calibration::against_long_fit(model, known, environment);
    found.map(|found| (Basis::LongFit, found)).map_err(StudyError::Fit)
}
