//! One object's track and the record of its forecasts: which source it trusts, and how it stands.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::control::{Alone, Candidate, Control, ControlForecast, Neighbours, steered};
use super::scoreboard::Scoreboard;
use super::sgp4::{self, Sgp4Errors};
use super::{Forecast, ForecastError, Source, TrackSummary, coasting, readings};
use crate::astro::{DAY_S, ElementSet, Epoch, Sgp4};
use crate::dynamics::PropagationError::Diverged;
use crate::estimate::{
    Behaviour, BurnHabit, Context, Estimate, EventKind, Journal, Settings, SourceChoice, Taken,
    Track,
};
use crate::tuning::{control as tuning, forecast};

const DOUBTFUL_REFIT: &str = "SGP4 is published: the refit cannot be trusted for this orbit yet";

/// All that is kept of one object from set to set. It survives JSON exactly.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Forecaster {
    track: Track,
    scoreboard: Scoreboard,
    /// At the newest set, and the last that was reported as an event.
    behaviour: Behaviour,
    reported: Behaviour,
    /// If that is published rather than coasting.
    #[serde(rename = "plan")]
    control: Option<ControlForecast>,
    /// The burns that its peers suggest, while it coasts and has no habit of its own.
    likely_habit: Option<BurnHabit>,
    /// When it was last seen to descend under thrust, which its sets alone cannot tell from drag.
    lowered_until: Option<Epoch>,
    /// Whether the filter's start is too far from its set to be believed.
    is_refit_doubtful: bool,
}

impl Forecaster {
    /// The epoch of the newest element set taken.
    pub fn epoch(&self) -> Option<DateTime<Utc>> {
        self.track.epoch()
    }

    /// [`Track::advance`], and the trials and changes of behaviour that go with its sets. `neighbours`
    /// are as they stand at the last set of `history`.
    pub fn advance(
        &mut self,
        history: &[ElementSet],
        neighbours: &dyn Neighbours,
        context: Context,
    ) -> Journal {
        let mut source_before =
            self.epoch().map_or(Source::Filter, |_| self.source(context.settings));
        let mut journal = self.track.advance(history, context);
        if journal
            .events
            .iter()
            .any(|event| [EventKind::Gap, EventKind::NewOrbit].contains(&event.kind))
        {
            (self.scoreboard, self.control, source_before) =
                (Scoreboard::default(), None, Source::Filter);
        }
        let known = &history[..history.partition_point(|set| Some(set.epoch) <= self.epoch())];
        let known =
            &known[known.partition_point(|set| Some(set.time()) < self.track.watched_since())..];
        let control = Control::new(known);
        for taken in std::mem::take(&mut journal.taken) {
            let is_last = history.last().is_some_and(|last| last.epoch == taken.set.epoch);
            self.take(
                &taken,
                control.as_ref(),
                if is_last { neighbours } else { &Alone },
                context,
                &mut journal,
            );
        }
        if let Some(control) = control.filter(|_| self.control.is_none()) {
            self.relearn(&control, known, context);
        }

        let source = self.source(context.settings);
        if let Some(newest) = self.track.newest()
            && source != source_before
            && context.settings.source == SourceChoice::Auto
        {
            let detail = match (source, self.track.failure()) {
                (Source::Filter, _) => "the filter is published again",
                (_, Some(_)) => "the filter is not published: it failed",
                (_, None) if self.is_refit_doubtful => DOUBTFUL_REFIT,
                (_, None) => "SGP4 is published: it predicted recent element sets better",
            };
            journal.note(newest.time(), EventKind::Source, detail.into());
        }
        journal
    }

    fn take(
        &mut self,
        taken: &Taken,
        control: Option<&Control>,
        neighbours: &dyn Neighbours,
        context: Context,
        journal: &mut Journal,
    ) {
        self.scoreboard.judge(taken, context);
        self.is_refit_doubtful =
            !self.scoreboard.is_filter_proven() && is_refit_doubtful(taken, context);
        let (estimate, forced) = (taken.estimate.as_ref(), context.settings.behaviour);
        let thrust_m_s2 = estimate.map(Estimate::thrust_m_s2);
        let candidate = control.and_then(|control| {
            control.candidate(&taken.set, thrust_m_s2, self.behaviour, forced, neighbours)
        });
        let candidate = candidate.filter(|candidate| candidate.plan.is_finite());
        let is_steered = candidate
            .as_ref()
            .is_some_and(|candidate| forced.is_some() || self.is_better(candidate));
        let plan = candidate.map(|candidate| candidate.plan);
        self.scoreboard.enter(taken, plan.as_ref(), is_steered, context);
        self.control = plan.filter(|_| is_steered);
        let is_open =
            !is_steered && forced.is_none() && estimate.is_some_and(|own| own.habit.is_none());
        self.likely_habit = control
            .filter(|_| is_open)
            .and_then(|control| control.likely_habit(&taken.set, neighbours));

        let seen =
            self.control.as_ref().map(|plan| plan.behaviour).or(estimate.map(coasting_behaviour));
        let before = std::mem::replace(&mut self.behaviour, forced.or(seen).unwrap_or_default());
        // What one set shows and the next does not is no change.
        if self.behaviour == before && self.behaviour != self.reported {
            let was = std::mem::replace(&mut self.reported, self.behaviour);
            let detail = format!("it is {}, and was {}", self.behaviour.describe(), was.describe());
            journal.note(taken.set.time(), EventKind::Behaviour, detail);
        }
        if (self.behaviour, self.reported) == (Behaviour::Lowering, Behaviour::Lowering) {
            self.lowered_until = Some(taken.set.time());
        }
    }

    /// Than coasting. The record decides for a slot, and for a descent that may be drag's work.
    fn is_better(&self, candidate @ Candidate { plan, is_evident, .. }: &Candidate) -> bool {
        let ratio = self.scoreboard.plan_over_coasting(candidate);
        match ratio.filter(|_| plan.behaviour == Behaviour::Holding || !is_evident) {
            Some(ratio) if *is_evident => ratio < tuning::CONTEST_RATIO.lenient,
            Some(ratio) => ratio < tuning::CONTEST_RATIO.usual,
            None => *is_evident,
        }
    }

    /// Noise and burns that were learned under control would spoil the forecasts of a satellite that died.
    fn relearn(&mut self, control: &Control, history: &[ElementSet], context: Context) {
        let is_over = |ended: &Epoch| {
            history
                .last()
                .is_some_and(|last| last.time() - *ended > tuning::RELEARN_AFTER_DAYS * DAY_S)
        };
        if let Some(ended) = [control.ended(), self.lowered_until]
            .into_iter()
            .flatten()
            .reduce(Epoch::max)
            .filter(is_over)
            && self.track.forget_before(ended, history, context)
        {
            self.scoreboard.forget_before(ended);
            let seen = self.track.estimate(context.settings).as_ref().map(coasting_behaviour);
            self.behaviour = context.settings.behaviour.or(seen).unwrap_or_default();
        }
    }

    /// What is published for `span`, with no space weather observed after `as_of`.
    pub fn forecast<'a>(
        &self,
        span: [Epoch; 2],
        as_of: Epoch,
        context: Context<'a, '_>,
    ) -> Result<Forecast<'a>, ForecastError> {
        let set = self.track.newest().ok_or(ForecastError::NoElementSet)?;
        if self.track.is_contradicted() {
            return Err(ForecastError::Contradicted);
        }
        let (estimate, mut failures) = (self.estimate(context.settings), Vec::new());
        let mut attempt =
            |what: &str, make: &dyn Fn([Epoch; 2]) -> Made| match until_it_fails(make, span) {
                made @ (Ok(_) | Err(ForecastError::Reentered(_))) => Some(made),
                Err(cause) => {
                    failures.push(format!("{what} failed: {cause}"));
                    None
                }
            };
        let filtered = estimate.clone().filter(|_| self.source(context.settings) == Source::Filter);
        let own = filtered.and_then(|estimate| {
            let steered = self.control.as_ref().and_then(|control| {
                let make = |span| {
                    steered::forecast(control, &estimate, self.sgp4_errors(set), span, context)
                };
                attempt("the forecast under control", &make)
            });
            steered.or_else(|| {
                attempt("the filter", &|span| coasting::forecast(&estimate, span, as_of, context))
            })
        });
        let from_sgp4 =
            || sgp4::forecast(set, self.sgp4_errors(set), span, estimate.as_ref(), context);
        let mut forecast = own.unwrap_or_else(from_sgp4)?;
        let how = if context.settings.behaviour.is_some() { ", by configuration" } else { "" };
        forecast.method.insert(0, format!("Behaviour: {}{how}", self.behaviour.describe()));
        forecast
            .method
            .extend(self.trouble(context.settings).map(|trouble| format!("Note: {trouble}")));
        forecast.failures.splice(..0, failures);
        Ok(forecast)
    }

    /// The rival readings of the last set, if `whole` coasts from it and they count.
    pub fn add_rivals(
        &self,
        whole: &mut Forecast,
        as_of: Epoch,
        context: Context,
    ) -> Result<(), ForecastError> {
        let coasts = whole.source == Source::Filter && self.control.is_none();
        if let Some(estimate) = self.estimate(context.settings).filter(|_| coasts) {
            whole.rivals =
                readings::rivals(&estimate, self.track.readings(), whole, as_of, context)?;
        }
        Ok(())
    }

    /// With the burns that its peers suggest.
    pub fn estimate(&self, settings: &Settings) -> Option<Estimate> {
        let estimate = self.track.estimate(settings)?;
        Some(Estimate { habit: estimate.habit.or(self.likely_habit), ..estimate })
    }

    pub fn is_controlled(&self) -> bool {
        self.control.is_some()
    }

    pub fn summary(&self, settings: &Settings) -> TrackSummary {
        let (source, estimate) = (self.source(settings), self.track.estimate(settings));
        let covariance_rtn = match source {
            Source::Filter => estimate.as_ref().zip(self.track.newest()).map(|(estimate, set)| {
                match &self.control {
                    Some(plan) => {
                        steered::first_covariance_rtn(plan, estimate, &self.sgp4_errors(set))
                    }
                    None => coasting::first_covariance_rtn(estimate),
                }
            }),
            _ => self.track.newest().and_then(|set| {
                let elements = Sgp4::new(set).ok()?.teme_elements(set.time()).ok()?;
                Some(self.sgp4_errors(set).covariance_rtn(&elements.to_state(set.time())))
            }),
        };
        let sigma_rtn_km =
            covariance_rtn.map(|covariance| [0, 1, 2].map(|k| covariance[(k, k)].sqrt()));
        let errors_km = self.scoreboard.typical_errors_km();
        TrackSummary {
            source,
            behaviour: Some(self.behaviour),
            trouble: self.trouble(settings),
            is_in_doubt: self.track.failure().is_some()
                || (self.track.doubt_km().is_some() && self.control.is_none()),
            sigma_rtn_km: sigma_rtn_km
                .filter(|sigmas| sigmas.iter().all(|sigma| sigma.is_finite())),
            half_span_days: estimate
                .as_ref()
                .map(|estimate| estimate.half_span_days)
                .filter(|&days| days > 0.0),
            parameters: estimate.as_ref().map(Estimate::parameters),
            filter_error_km: errors_km.map(|errors| errors[0]),
            sgp4_error_km: errors_km.map(|errors| errors[1]),
        }
    }

    fn source(&self, settings: &Settings) -> Source {
        match settings.source {
            _ if self.epoch().is_none() || self.track.failure().is_some() => Source::Sgp4,
            SourceChoice::Auto if self.is_refit_doubtful && self.control.is_none() => Source::Sgp4,
            // A plan's own rules include SGP4's course.
            SourceChoice::Auto if self.control.is_some() => Source::Filter,
            SourceChoice::Auto => self.scoreboard.better_source(),
            SourceChoice::Filter => Source::Filter,
            SourceChoice::Sgp4 => Source::Sgp4,
        }
    }

    fn sgp4_errors(&self, set: &ElementSet) -> Sgp4Errors {
        Sgp4Errors::new(set, &self.scoreboard.scores, self.track.doubt_km())
    }

    fn trouble(&self, settings: &Settings) -> Option<String> {
        if let Some(failure) = self.track.failure() {
            return Some(format!("the filter failed: {failure}"));
        }
        if self.track.doubt_km().is_some() && self.control.is_none() {
            return Some(
                "the last element set is bad or follows a manoeuvre; the covariance covers both"
                    .into(),
            );
        }
        let has_lost =
            settings.source == SourceChoice::Auto && self.source(settings) == Source::Sgp4;
        let why = if self.is_refit_doubtful {
            DOUBTFUL_REFIT
        } else {
            "SGP4 predicted recent element sets better than the filter"
        };
        has_lost.then(|| why.into())
    }
}

type Made = Result<Forecast<'static>, ForecastError>;

/// A failure late in the span ends the forecast before it. Falling back would change the earlier part too.
fn until_it_fails(make: &dyn Fn([Epoch; 2]) -> Made, span: [Epoch; 2]) -> Made {
    /// More than any forecast looks past its span.
    const MARGIN_S: f64 = 2.0 * DAY_S;
    match make(span) {
        Err(
            cause
            @ (ForecastError::NotAnEllipse(time) | ForecastError::Propagation(Diverged(time))),
        ) if time - MARGIN_S > span[0] => {
            let mut shorter = make([span[0], time - MARGIN_S])?;
            shorter.failures.push(format!("the forecast ends early: {cause}"));
            Ok(shorter)
        }
        made => made,
    }
}

/// As the filter alone sees it.
fn coasting_behaviour(estimate: &Estimate) -> Behaviour {
    match estimate.thrust_m_s2() {
        thrust if thrust > 0.0 => Behaviour::Raising,
        thrust if thrust < 0.0 => Behaviour::Lowering,
        _ if estimate.habit.is_some_and(|habit| habit.is_repeated) => Behaviour::Manoeuvring,
        _ => Behaviour::Coasting,
    }
}

fn is_refit_doubtful(Taken { set, estimate, measured }: &Taken, context: Context) -> bool {
    let Some(estimate) = estimate else { return false };
    let published =
        Sgp4::new(set).and_then(|sgp4| sgp4.state(&context.environment.almanac, set.time()));
    // Where a later set is held to be bad, the filter is meant to be far from it.
    let debiased = measured.or((estimate.watched_days == 0.0).then(|| estimate.orbit().elements()));
    let is_far = debiased.zip(published.ok()).is_some_and(|(own, published)| {
        (own.to_state(set.time()).position_km - published.position_km).norm()
            > forecast::PLAUSIBLE_BIAS_RADII * set.semi_major_axis_km()
    });
    is_far || set.period_s() > forecast::LONGEST_TRUSTED_PERIOD_DAYS * DAY_S
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dynamics::Environment;
    use crate::estimate::model::tests::low_set;

    #[test]
    fn nothing_is_forecast_while_the_newest_set_is_of_another_orbit() {
        // Only a falling object's orbit may change so much without a new start. The second is underground.
        let first = ElementSet { mean_motion_rev_day: 14.0, eccentricity: 0.088, ..low_set() };
        let epoch = first.epoch + chrono::TimeDelta::hours(8);
        let sets = [first.clone(), ElementSet { epoch, mean_motion_rev_day: 15.5, ..first }];
        let context =
            Context { environment: &Environment::embedded(), settings: &Settings::default() };
        let mut forecaster = Forecaster::default();
        let errors = [1, 2].map(|count| {
            forecaster.advance(&sets[..count], &Alone, context);
            let start = sets[count - 1].time();
            forecaster.forecast([start, start + 3_600.0], start, context).err()
        });
        assert_eq!(errors, [None, Some(ForecastError::Contradicted)]);
    }
}
