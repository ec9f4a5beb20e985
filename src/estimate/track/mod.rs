//! One object's life: started by a fit, updated set by set, reviewed now and then, and started again
//! after a failure or a long gap.

mod fitting;
mod view;

use chrono::{DateTime, TimeDelta, Utc};
use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use self::fitting::{review, sets_until_review, survey, window};
use super::burns::Burns;
use super::debias::Observer;
use super::filter::{Explanation, Filter, Noise, Start, Step};
use super::record::Record;
use super::regime::{Regime, are_different_orbits};
use super::{
    BiasModel, Context, EventKind, Failure, Journal, Settings, Solution, Source, SourceChoice,
    Update, Verdict,
};
use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial, Sgp4};
use crate::dynamics::Environment;

/// How much history before a track's epoch [`Track::advance`] needs.
pub const CONTEXT: TimeDelta = TimeDelta::days(90);

/// All that is known of one object. It survives JSON exactly.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Track {
    newest: Option<ElementSet>,
    running: Option<Running>,
    /// Why the filter could not take the newest set.
    failure: Option<String>,
    record: Record,
    burns: Burns,
    /// The parameters found for a bias model that was given none.
    fitted_bias: Option<BiasModel>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Running {
    filter: Filter,
    /// The epoch of its first set.
    since: Epoch,
    sets_until_review: usize,
    /// The last set that it took.
    set: ElementSet,
    /// That set's innovation, if it is suspect.
    doubt_km: Option<Vector6<f64>>,
    /// The half-span last reported.
    half_span_days: f64,
}

impl Track {
    /// The epoch of the newest element set taken.
    pub fn epoch(&self) -> Option<DateTime<Utc>> {
        self.newest.as_ref().map(|set| set.epoch)
    }

    /// Takes the next sets of `history` after [`Self::epoch`]: one in normal running, or a few
    /// seconds' work when starting or far behind. Call it until the epoch is that of the last set.
    ///
    /// `history` is in order, one set an epoch, and reaches [`CONTEXT`] back where it can.
    pub fn advance(
        &mut self,
        history: &[ElementSet],
        environment: &Environment,
        settings: &Settings,
    ) -> Journal {
        let mut journal = Journal::default();
        let taken = history.partition_point(|set| Some(set.epoch) <= self.epoch());
        let Some(next) = history.get(taken) else { return journal };
        let gap_days =
            self.newest.as_ref().map_or(0.0, |newest| (next.time() - newest.time()) / DAY_S);
        if gap_days > settings.max_gap_days {
            journal.note(
                next.time(),
                EventKind::Gap,
                format!("no element set for {gap_days:.0} days, so the fit starts again"),
            );
            *self = Self::default();
        }
        let source_before = self.newest.is_some().then(|| self.source(settings));
        let far_behind = history[history.len() - 1].time() - next.time()
            > Regime::of(next).window_days() * DAY_S;
        let many = self.running.is_none() || far_behind;
        let end = taken + if many { window(history[taken..].iter(), settings) } else { 1 };
        let review_due =
            self.running.as_ref().is_some_and(|running| running.sets_until_review <= 1);
        if settings.bias.lacks_parameters() && (many || review_due) {
            let first = history.partition_point(|set| history[end - 1].epoch - set.epoch > CONTEXT);
            let fitted = settings.bias.fitted_to(&history[first..end], environment);
            self.fitted_bias =
                Some(fitted).filter(|model| !model.lacks_parameters()).or(self.fitted_bias);
        }
        let context = Context { environment, settings: &self.resolved(settings) };
        if many {
            self.take_many(&history[taken..end], context, &mut journal);
        } else {
            self.take_one(&history[..end], context, &mut journal);
        }
        if source_before.unwrap_or(Source::Filter) != self.source(settings)
            && settings.source == SourceChoice::Auto
        {
            let detail = match (self.source(settings), &self.failure) {
                (Source::Filter, _) => "the filter is published again",
                (Source::Sgp4, Some(_)) => "the filter is not published: it failed",
                (Source::Sgp4, None) => {
                    "SGP4 is published: it predicted recent element sets better"
                }
            };
            let time = self.newest.as_ref().unwrap_or(next).time();
            journal.note(time, EventKind::Source, detail.into());
        }
        journal
    }

    fn resolved(&self, settings: &Settings) -> Settings {
        Settings { bias: self.fitted_bias.unwrap_or(settings.bias), ..*settings }
    }

    /// One UKF update with the last set of `history`, and a review of the noise if one is due.
    fn take_one(&mut self, history: &[ElementSet], context: Context, journal: &mut Journal) {
        let (set, Some(running)) = (&history[history.len() - 1], &self.running) else { return };
        let step = running.filter.approach(set, &mut Observer::new(context, set.time()), context);
        self.apply(set, step, context, journal);
        let Some(running) = self.running.as_mut().filter(|_| self.failure.is_none()) else {
            return;
        };
        running.sets_until_review = running.sets_until_review.saturating_sub(1);
        if running.sets_until_review == 0 {
            let recent = &history[history.len()
                - window(
                    history.iter().rev().take_while(|set| set.time() >= running.since),
                    context.settings,
                )..];
            running.sets_until_review = sets_until_review(recent.len());
            if let Some(filter) = review(recent, running.filter.noise, context) {
                running.filter = filter;
            }
        }
    }

    /// Learns the noise from `sets`, then takes them with it. It stops early at a set that fails.
    fn take_many(&mut self, sets: &[ElementSet], context: Context, journal: &mut Journal) {
        let filter = self.running.as_ref().map(|running| &running.filter);
        let (passage, failure) = match survey(filter, sets, context) {
            Ok(surveyed) => surveyed,
            Err(failure) => return self.apply(&sets[0], Err(failure), context, journal),
        };
        let noise = passage.learn(filter.map_or(Noise::default(), |filter| filter.noise));
        let filter = passage.start.filter(noise).0;
        let mut rest = sets;
        if let Start::Opening(opening) = &passage.start {
            let arc;
            (arc, rest) = sets.split_at(opening.sightings.len());
            journal.opened(arc, opening, &filter);
            (self.newest, self.failure) = (arc.last().cloned(), None);
            self.record.carry(None);
        }
        let (since, half_span_days) = self
            .running
            .as_ref()
            .map_or((sets[0].time(), 0.0), |running| (running.since, running.half_span_days));
        let sets_until_review = sets_until_review(passage.steps.len());
        let set = self
            .running
            .take()
            .map_or_else(|| sets[sets.len() - rest.len() - 1].clone(), |running| running.set);
        self.running =
            Some(Running { filter, since, sets_until_review, set, doubt_km: None, half_span_days });
        for (set, step) in
            rest.iter().zip(passage.steps.into_iter().map(Ok).chain(failure.map(Err)))
        {
            self.apply(set, step, context, journal);
            if self.failure.is_some() {
                break;
            }
        }
    }

    fn apply(
        &mut self,
        set: &ElementSet,
        step: Result<Step, Failure>,
        context: Context,
        journal: &mut Journal,
    ) {
        let (epoch, almanac) = (set.time(), &context.environment.almanac);
        let previous = self.newest.replace(set.clone());
        let step = if self.is_contradicted() { Err(Failure::Contradiction) } else { step };
        let updated = step.and_then(|step| {
            let running = self.running.as_mut().ok_or(Failure::Lost)?;
            Ok((running.filter.update(&step)?, step, running))
        });
        let (outcome, step, running) = match updated {
            Ok(updated) => updated,
            Err(failure) => return self.fail(set, failure, context, journal),
        };
        self.failure = None;
        let (filter, regime) = (&running.filter, &step.sighting.regime);
        let best = filter.best();
        let suspect = matches!(best.explanations[0], Explanation::Outlier | Explanation::Burn);
        (running.set, running.doubt_km) =
            (set.clone(), suspect.then(|| outcome.innovation.fixed_rows::<6>(0).into()));
        let observation = step.sighting.nearest(best.half_span_days);
        self.record.carry(Some(&step));
        if best.explanations[0] != Explanation::Outlier {
            self.record.judge(epoch, observation.elements_given(&filter.orbit()), almanac);
        }
        self.record.forecast(set, Some(filter.orbit()));

        if let Some(previous) = previous.filter(|_| best.explanations[1] == Explanation::Outlier) {
            journal.note(
                previous.time(),
                EventKind::Outlier,
                "this element set disagrees with those before and after it".into(),
            );
        }
        let burn = self.burns.confirm(filter, regime);
        let verdict = match (&burn, suspect) {
            (Some(_), _) => Verdict::Manoeuvre,
            (None, true) => Verdict::Suspect,
            (None, false) => Verdict::Accepted,
        };
        journal.events.extend(burn);
        // Under drag the span wanders with the decay, which is no news.
        let changed = !(0.6..1.6).contains(&(best.half_span_days / running.half_span_days));
        if changed
            && filter.probability(|hypothesis| hypothesis.half_span_days == best.half_span_days)
                > 0.999
        {
            let (before, now) = (
                std::mem::replace(&mut running.half_span_days, best.half_span_days),
                best.half_span_days,
            );
            if before > 0.0 {
                journal.note(
                    epoch,
                    EventKind::HalfSpan,
                    format!("the half-span changed from {before} to {now} days"),
                );
            }
        }
        let solution =
            Solution::new(filter, regime, observation, &outcome.innovation, outcome.chi_square);
        journal.solved(set, verdict, observation, solution);
    }

    fn is_contradicted(&self) -> bool {
        let pair = self.newest.as_ref().zip(self.running.as_ref());
        pair.is_some_and(|(newest, running)| are_different_orbits(newest, &running.set))
    }

    /// The filter outlives one set that it cannot use, but not two.
    fn fail(
        &mut self,
        set: &ElementSet,
        failure: Failure,
        context: Context,
        journal: &mut Journal,
    ) {
        let almanac = &context.environment.almanac;
        if self.failure.replace(failure.to_string()).is_some() {
            self.running = None;
        } else {
            journal.note(
                set.time(),
                EventKind::Failure,
                format!("the filter cannot use this element set: {failure}"),
            );
        }
        journal.updates.push(Update { epoch: set.epoch, verdict: Verdict::Failed, solution: None });
        self.newest = Some(set.clone());
        self.record.carry(None);
        // With no filter, the raw sets are all there is to judge SGP4 by.
        if let (None, Ok(state)) =
            (&self.running, Sgp4::new(set).and_then(|sgp4| sgp4.state(almanac, set.time())))
        {
            self.record.judge(set.time(), Equinoctial::from_state(&state), almanac);
            self.record.forecast(set, None);
        }
    }
}
