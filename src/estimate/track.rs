//! One object's life: started by a fit, updated set by set, reviewed now and then, and started again
//! after a failure or a long gap.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::burns::Burns;
use super::debias::Observer;
use super::filter::{Explanation, Filter, Noise, Opening, Passage, Start, Step};
use super::journal::*;
use super::publish::{Prediction, PredictionError, from_filter::Outlook, from_sgp4::Fallback};
use super::record::Record;
use super::regime::Regime;
use super::{Context, Failure, Settings, SourceChoice};
use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial, Sgp4};
use crate::dynamics::Environment;

/// How much history before a track's epoch [`Track::advance`] needs.
pub const CONTEXT_DAYS: f64 = 90.0;
/// A fit takes no more sets than this, which bounds its time and memory.
const MOST_SETS: usize = 150;

/// All that is known of one object. It survives JSON exactly.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Track {
    newest: Option<ElementSet>,
    running: Option<Running>,
    /// Why the filter could not take the newest set.
    failure: Option<String>,
    record: Record,
    burns: Burns,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Running {
    filter: Filter,
    /// The epoch of its first set.
    since: Epoch,
    sets_until_review: usize,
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
    /// `history` is in order, one set an epoch, and reaches [`CONTEXT_DAYS`] back where it can.
    pub fn advance(
        &mut self,
        history: &[ElementSet],
        environment: &Environment,
        settings: &Settings,
    ) -> Journal {
        let (mut journal, context) = (Journal::default(), Context { environment, settings });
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
        let window = window(history[taken..].iter(), context);
        let far_behind = history[history.len() - 1].time() - next.time()
            > Regime::of(next).window_days() * DAY_S;
        if self.running.is_none() || far_behind {
            self.take_many(&history[taken..][..window], context, &mut journal);
        } else {
            self.take_one(&history[..=taken], context, &mut journal);
        }
        if source_before.unwrap_or(Source::Filter) != self.source(settings)
            && settings.source == SourceChoice::Auto
        {
            let detail = self.trouble(settings).filter(|_| self.source(settings) == Source::Sgp4);
            let time = self.newest.as_ref().unwrap_or(next).time();
            journal.note(
                time,
                EventKind::Source,
                detail.map_or("the filter is published again".into(), |why| {
                    format!("SGP4 is published: {why}")
                }),
            );
        }
        journal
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
                    context,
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
        self.running = Some(Running { filter, since, sets_until_review, half_span_days });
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
        let verdict = match best.explanations[0] {
            _ if burn.is_some() => Verdict::Manoeuvre,
            Explanation::Outlier | Explanation::Burn => Verdict::Suspect,
            Explanation::Usual | Explanation::Shift => Verdict::Accepted,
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
        if let Ok(state) = Sgp4::new(set).and_then(|sgp4| sgp4.state(almanac, set.time())) {
            self.record.judge(set.time(), Equinoctial::from_state(&state), almanac);
            self.record.forecast(set, None);
        }
    }

    fn source(&self, settings: &Settings) -> Source {
        match settings.source {
            _ if self.running.is_none() || self.failure.is_some() => Source::Sgp4,
            SourceChoice::Auto => self.record.better_source(),
            SourceChoice::Filter => Source::Filter,
            SourceChoice::Sgp4 => Source::Sgp4,
        }
    }

    fn trouble(&self, settings: &Settings) -> Option<String> {
        if let Some(failure) = &self.failure {
            return Some(format!("the filter failed: {failure}"));
        }
        match (self.source(settings), settings.source) {
            (Source::Sgp4, SourceChoice::Auto) => {
                Some("SGP4 predicted recent element sets better than the filter".into())
            }
            (Source::Sgp4, _) => None,
            (Source::Filter, _) => {
                let doubted =
                    |explanation| matches!(explanation, Explanation::Outlier | Explanation::Burn);
                let suspect = doubted(self.running.as_ref()?.filter.best().explanations[0]);
                suspect.then(|| "the last element set is bad or follows a manoeuvre; the covariance covers both".into())
            }
        }
    }

    fn outlook(&self, regime: Regime) -> Option<Outlook<'_>> {
        let Running { filter, since, .. } = self.running.as_ref()?;
        Some(Outlook { filter, regime, habit: self.burns.habit(*since, filter.epoch) })
    }

    pub fn summary(&self, settings: &Settings) -> Summary {
        let source = self.source(settings);
        let filter = self.running.as_ref().map(|running| &running.filter);
        let regime = self.newest.as_ref().map(Regime::of);
        let sigma_rtn_km = self.newest.as_ref().zip(regime).and_then(|(set, regime)| {
            let point = match source {
                Source::Filter => self.outlook(regime)?.now()?,
                Source::Sgp4 => Fallback::new(set, regime, &self.record)
                    .point(
                        Sgp4::new(set).ok()?.teme_elements(set.time()).ok()?.to_state(set.time()),
                    )
                    .ok()?,
            };
            Some([0, 1, 2].map(|k| point.covariance_rtn[(k, k)].sqrt()))
        });
        let errors_km = self.record.typical_errors_km();
        Summary {
            source,
            trouble: self.trouble(settings),
            sigma_rtn_km,
            half_span_days: filter
                .map(|filter| filter.best().half_span_days)
                .filter(|&days| days > 0.0),
            parameters: filter
                .zip(regime)
                .map(|(filter, regime)| filter.orbit().parameters(regime.has_drag())),
            filter_error_km: errors_km.map(|errors| errors[0]),
            sgp4_error_km: errors_km.map(|errors| errors[1]),
        }
    }

    /// The orbit at `times`, which ascend, with no space weather observed after `as_of`.
    pub fn predict(
        &self,
        times: &[Epoch],
        as_of: Epoch,
        environment: &Environment,
        settings: &Settings,
    ) -> Result<Prediction, PredictionError> {
        let Some(set) = self.newest.as_ref().filter(|_| !times.is_empty()) else {
            return Err(PredictionError::Unusable("there is nothing to predict".into()));
        };
        let regime = Regime::of(set);
        let mut why_not_filter = self.trouble(settings);
        if let Some(outlook) =
            self.outlook(regime).filter(|_| self.source(settings) == Source::Filter)
        {
            match outlook.predict(times, as_of, Context { environment, settings }) {
                Err(PredictionError::Unusable(cause)) => {
                    why_not_filter = Some(format!("the filter failed: {cause}"))
                }
                other => return other.map(|prediction| prediction.noting(self.trouble(settings))),
            }
        }
        Ok(Fallback::new(set, regime, &self.record)
            .predict(times, &environment.almanac)?
            .noting(why_not_filter))
    }
}

/// How many of `sets`, from the first, make one fit: a regime's window, with no long gap.
fn window<'a>(mut sets: impl Iterator<Item = &'a ElementSet>, context: Context) -> usize {
    let Some(first) = sets.next() else { return 0 };
    let (days, mut previous) = (Regime::of(first).window_days(), first);
    let apart_days = |a: &ElementSet, b: &ElementSet| (a.time() - b.time()).abs() / DAY_S;
    let belongs = |set: &&'a ElementSet| {
        apart_days(set, first) <= days
            && apart_days(set, std::mem::replace(&mut previous, set))
                <= context.settings.max_gap_days
    };
    1 + sets.take(MOST_SETS - 1).take_while(belongs).count()
}

/// A young object is reviewed often, as each set still teaches much.
fn sets_until_review(learned_from: usize) -> usize {
    (learned_from / 2).max(4)
}

/// Runs the real filter over `sets` and records what it met, up to the first set that fails.
fn survey(
    running: Option<&Filter>,
    sets: &[ElementSet],
    context: Context,
) -> Result<(Passage, Option<Failure>), Failure> {
    let mut observer = Observer::new(context, sets[sets.len() - 1].time());
    let (start, rest) = match running {
        Some(filter) => (Start::Running(filter.clone()), sets),
        None => {
            let arc = Opening::arc(sets);
            let opening = Opening::fit(arc, &mut observer, context)
                .or_else(|_| Opening::fit(&sets[..1], &mut observer, context))?;
            let rest = &sets[opening.sightings.len()..];
            (Start::Opening(opening), rest)
        }
    };
    let mut filter = start.filter(running.map_or(Noise::default(), |filter| filter.noise)).0;
    let mut steps = Vec::new();
    let failure = rest.iter().find_map(|set| {
        let step = filter.approach(set, &mut observer, context);
        step.and_then(|step| filter.update(&step).map(|_| steps.push(step))).err()
    });
    Ok((Passage { start, steps }, failure))
}

/// A new fit of `sets` with newly learned noise, if all of them go through.
fn review(sets: &[ElementSet], noise: Noise, context: Context) -> Option<Filter> {
    let (passage, None) = survey(None, sets, context).ok()? else { return None };
    let mut filter = passage.start.filter(passage.learn(noise)).0;
    passage.steps.iter().all(|step| filter.update(step).is_ok()).then_some(filter)
}
