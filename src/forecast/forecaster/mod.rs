//! One object's track and the record of its forecasts: which source it trusts, and how it stands.

mod choice;
#[cfg(test)]
mod tests;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::contest::{Grounds, predictions};
use super::control::{Conduct, Outlook, describe_outcomes, steered};
use super::scoreboard::{Contender, Score, Scoreboard, Trial};
use super::sgp4::{self, Sgp4Errors};
use super::trust::UNFAMILIAR;
use super::{Forecast, ForecastError, Source, TrackSummary, coasting, readings};
use crate::astro::{DAY_S, ElementSet, Epoch, Sgp4};
use crate::estimate::model::Class;
use crate::estimate::{
    Behaviour, Context, Estimate, EventKind, Journal, Settings, SourceChoice, Taken, Track,
};
use crate::tuning::forecast;
use crate::tuning::regimes::DRAG_MATTERS_PERIGEE_KM;

/// All that is kept of one object from set to set. It survives JSON exactly.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Forecaster {
    track: Track,
    conduct: Conduct,
    scoreboard: Scoreboard,
    /// Whether the filter's start is too far from its set to be believed.
    is_refit_doubtful: bool,
}

impl Forecaster {
    /// The epoch of the newest element set taken.
    pub fn epoch(&self) -> Option<DateTime<Utc>> {
        self.track.epoch()
    }

    /// How its recent forecasts did.
    pub fn scores(&self) -> &[Score] {
        &self.scoreboard.scores
    }

    /// [`Track::advance`], and the trials and changes of behaviour that go with its sets. `supplemental`
    /// are its operator's sets, in order.
    pub fn advance(
        &mut self,
        history: &[ElementSet],
        supplemental: &[ElementSet],
        context: Context,
    ) -> Journal {
        let mut fallback = self.fallback(context.settings);
        let settings = &Settings { is_steered: is_steered(history, context), ..*context.settings };
        let context = Context { settings, ..context };
        let mut journal = self.track.advance(history, context);
        let (Some(newest), since) =
            (self.track.newest().map(ElementSet::time), self.track.watched_since())
        else {
            return journal;
        };
        if let Some(event) = journal
            .events
            .iter()
            .find(|event| [EventKind::Gap, EventKind::NewOrbit].contains(&event.kind))
        {
            self.scoreboard.forget_before(event.time - 1.0);
            (self.conduct, fallback) = (Conduct::default(), None);
        }
        let known =
            up_to(&history[history.partition_point(|set| Some(set.time()) < since)..], newest);
        for taken in std::mem::take(&mut journal.taken) {
            let (sets, forced) = (up_to(known, taken.set.time()), context.settings.behaviour);
            self.scoreboard.judge(&taken, context);
            self.is_refit_doubtful =
                !self.scoreboard.is_filter_proven() && is_refit_doubtful(&taken, context);
            self.conduct.take(
                sets,
                taken.estimate.as_ref(),
                taken.is_in_doubt,
                forced,
                &mut journal,
            );
            // A whole catalogue starts from one set, and such trials would nearly double what that costs.
            if history.len() > 1 {
                self.enter_trial(&taken, up_to(supplemental, taken.set.time()), context);
            }
        }
        // Noise and burns that were learned under control would spoil the forecasts of a satellite that died.
        if let Some(ended) = self.conduct.ended(newest)
            && self.track.forget_before(ended, known, context)
        {
            self.scoreboard.forget_before(ended);
        }
        match self.fallback(context.settings) {
            same if same == fallback || context.settings.source != SourceChoice::Auto => {}
            None => journal.note(newest, EventKind::Source, "the filter is published again".into()),
            Some(why) => journal.note(newest, EventKind::Source, why.into()),
        }
        journal
    }

    fn enter_trial(
        &mut self,
        Taken { set, estimate, .. }: &Taken,
        supplemental: &[ElementSet],
        context: Context,
    ) {
        let (epoch, leads_days) =
            (set.time(), Vec::from_iter(self.scoreboard.leads_due(set.time())));
        if leads_days.is_empty() {
            return;
        }
        let operators = self.supplemental_outlook(supplemental, context.settings);
        let published = match estimate {
            Some(_) => {
                self.choice(operators.as_ref().map(|outlook| (outlook, epoch)), context.settings)
            }
            None => Contender::Sgp4,
        };
        let (class, behaviour) = (Class::of(set), self.conduct.behaviour);
        let trial = |lead_days| Trial { epoch, lead_days, class, behaviour, published };
        let (trials, errors) = (
            Vec::from_iter(leads_days.into_iter().map(trial)),
            Sgp4Errors::new(set, &self.scoreboard, None),
        );
        let outlooks = [operators.as_ref(), self.conduct.outlook()];
        self.scoreboard.enter(predictions(
            &trials,
            (set, &errors),
            estimate.as_ref(),
            outlooks,
            context,
        ));
    }

    /// What is published for `span` from the public sets, with no space weather observed after `as_of`.
    pub fn forecast<'a>(
        &self,
        span: [Epoch; 2],
        as_of: Epoch,
        context: Context<'a, '_>,
    ) -> Result<Forecast<'a>, ForecastError> {
        self.forecast_with(&[], span, as_of, context)
    }

    /// The same, but the last of the operator's `supplemental` sets starts it if they are the better series.
    pub fn forecast_with<'a>(
        &self,
        supplemental: &[ElementSet],
        span: [Epoch; 2],
        as_of: Epoch,
        context: Context<'a, '_>,
    ) -> Result<Forecast<'a>, ForecastError> {
        let (set, settings) =
            (self.track.newest().ok_or(ForecastError::NoElementSet)?, context.settings);
        if self.track.is_contradicted() {
            return Err(ForecastError::Contradicted);
        }
        let (estimate, mut failures) = (self.track.estimate(settings), Vec::new());
        let mut attempt = |what: &str, made| match made {
            Ok(_) | Err(ForecastError::Reentered(_)) => Some(made),
            Err(cause) => {
                failures.push(format!("{what} failed: {cause}"));
                None
            }
        };
        let operators = self.supplemental_outlook(supplemental, settings);
        let compared = operators.as_ref().map(|own| (own, own.set.time().max(set.time())));
        let own =
            estimate.as_ref().filter(|_| self.track.failure().is_none()).and_then(|estimate| {
                let grounds = Grounds { estimate, as_of, context };
                let outlook = match self.choice(compared, settings) {
                    Contender::Supplemental => operators.as_ref(),
                    Contender::Model => self.conduct.outlook(),
                    Contender::Filter => None,
                    Contender::Sgp4 => return None,
                };
                let steered =
                    |outlook| Ok(self.explained(grounds.steered(outlook, span)?, outlook));
                outlook
                    .and_then(|outlook| attempt("the forecast under control", steered(outlook)))
                    .or_else(|| attempt("the filter", grounds.coasting(span)))
            });
        let from_sgp4 =
            || sgp4::forecast(set, self.sgp4_errors(set), span, estimate.as_ref(), context);
        let mut forecast = own.unwrap_or_else(from_sgp4)?;
        let how = match settings.behaviour {
            _ if settings.is_passive => ", as the catalogue says that it cannot thrust",
            Some(_) => ", by configuration",
            None => "",
        };
        forecast.forces = estimate.as_ref().map(Estimate::parameters);
        forecast.method.insert(0, format!("Behaviour: {}{how}", self.conduct.behaviour.describe()));
        forecast.method.extend(self.trouble(settings).map(|trouble| format!("Note: {trouble}")));
        forecast.failures.splice(..0, failures);
        Ok(forecast)
    }

    fn explained<'a>(&self, mut forecast: Forecast<'a>, outlook: &Outlook) -> Forecast<'a> {
        let behaviour = self.conduct.behaviour;
        let outcomes = describe_outcomes(&outlook.likely_outcomes(behaviour), "+/-");
        forecast.method.splice(..0, outcomes.map(|text| format!("Likely outcomes: {text}")));
        let rate = match behaviour {
            Behaviour::Holding => "and keeps the object in its slot".to_owned(),
            _ => format!("at first by {:+.2} km a day", outlook.rise_km_day()),
        };
        forecast.method.extend(
            behaviour
                .is_steady()
                .then(|| format!("This ephemeris assumes that control goes on, {rate}")),
        );
        forecast
    }

    /// The rival readings of the last set, if `whole` may coast from it and they count.
    pub fn add_rivals(
        &self,
        whole: &mut Forecast,
        as_of: Epoch,
        context: Context,
    ) -> Result<(), ForecastError> {
        let outlook = self.outlook(context.settings);
        let counts = whole.source == Source::Filter
            && (outlook.is_none() || self.is_in_doubt(context.settings));
        if let Some(estimate) = self.estimate(context.settings).filter(|_| counts) {
            let thrust_chance = outlook.map_or(0.0, |outlook| outlook.soon_chance);
            whole.rivals = readings::rivals(
                &estimate,
                self.track.readings(),
                (whole, thrust_chance),
                as_of,
                context,
            )?;
        }
        Ok(())
    }

    pub fn estimate(&self, settings: &Settings) -> Option<Estimate> {
        self.track.estimate(settings)
    }

    /// If it is what is published.
    fn outlook(&self, settings: &Settings) -> Option<&Outlook> {
        self.conduct.outlook().filter(|_| self.published(settings) == Contender::Model)
    }

    /// Whether its forecast assumes that control goes on.
    pub fn is_controlled(&self, settings: &Settings) -> bool {
        self.outlook(settings).is_some() && self.conduct.behaviour.is_steady()
    }

    /// Where thrust never rests, the filter doubts many a sound set.
    fn is_in_doubt(&self, settings: &Settings) -> bool {
        self.track.doubt_km().is_some() && self.outlook(settings).is_none_or(Outlook::may_coast)
    }

    pub fn summary(&self, settings: &Settings) -> TrackSummary {
        let (estimate, outlook) = (self.estimate(settings), self.outlook(settings));
        let source =
            if self.published(settings) == Contender::Sgp4 { Source::Sgp4 } else { Source::Filter };
        let covariance_rtn = match source {
            Source::Filter => estimate.as_ref().map(|estimate| match outlook {
                Some(outlook) => steered::first_covariance_rtn(outlook, estimate),
                None => coasting::first_covariance_rtn(estimate),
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
            behaviour: Some(self.conduct.behaviour),
            outcomes: outlook.map_or(Vec::new(), |one| one.likely_outcomes(self.conduct.behaviour)),
            trouble: self.trouble(settings),
            is_in_doubt: self.track.failure().is_some() || self.is_in_doubt(settings),
            is_unfamiliar: self.conduct.is_unfamiliar,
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

    fn sgp4_errors(&self, set: &ElementSet) -> Sgp4Errors {
        Sgp4Errors::new(set, &self.scoreboard, self.track.doubt_km())
    }

    fn trouble(&self, settings: &Settings) -> Option<String> {
        if let Some(failure) = self.track.failure() {
            return Some(format!("the filter failed: {failure}"));
        }
        let doubt =
            "the last element set is bad or follows a manoeuvre; the covariance covers both";
        let troubles = [
            self.is_in_doubt(settings).then_some(doubt),
            self.conduct.is_unfamiliar.then_some(UNFAMILIAR),
            self.fallback(settings),
        ];
        troubles.into_iter().flatten().map(String::from).reduce(|all, next| all + "; " + &next)
    }
}

/// Those of `sets`, which are in order, that are not after `epoch`.
fn up_to(sets: &[ElementSet], epoch: Epoch) -> &[ElementSet] {
    &sets[..sets.partition_point(|set| set.time() <= epoch)]
}

/// Whether the model will forecast the object from the last of `history` with no help from the filter, in air
/// that makes its sets noisy.
fn is_steered(history: &[ElementSet], Context { settings, .. }: Context) -> bool {
    let is_low =
        history.last().is_some_and(|set| set.perigee_height_km() < DRAG_MATTERS_PERIGEE_KM);
    is_low
        && settings.behaviour.is_none_or(Behaviour::is_steady)
        && Outlook::at_last(history, None).is_some_and(|one| one.is_familiar && one.never_rests())
}

fn is_refit_doubtful(Taken { set, estimate, measured, .. }: &Taken, context: Context) -> bool {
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
