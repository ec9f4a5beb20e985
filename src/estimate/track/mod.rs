//! One object's life: its sets are admitted, and it is started by a fit, updated set by set, reviewed
//! now and then, and started again after a failure, a long gap or a change to another orbit.

pub mod admission;
mod arc;
mod burns;
mod estimate;
mod initial_fit;
mod journal;
mod learning;
mod running;

use chrono::{DateTime, TimeDelta, Utc};
use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use self::arc::{FilteredArc, Start, window, window_days};
use self::burns::Burns;
pub use self::estimate::{BurnHabit, Estimate};
pub use self::journal::{Event, EventKind, Journal, Solution, Taken, Update, Verdict};
use self::learning::LearnedNoise;
use self::running::Running;
use super::filter::{Correction, Explanation, Filter, PreparedUpdate};
use super::model::{Class, Debiaser, Regime, StateEstimate, are_different_orbits};
use super::{Behaviour, BiasModel, Context, Failure, Result, Settings};
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::tuning::burns as burns_tuning;

/// How much history before a track's epoch [`Track::advance`] needs.
pub const CONTEXT: TimeDelta = TimeDelta::days(90);

/// All that the filter knows of one object. It survives JSON exactly.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Track {
    newest: Option<ElementSet>,
    running: Option<Running>,
    /// Why the filter could not take the newest set.
    failure: Option<String>,
    /// The epoch of the first set. It, the noise and the burns outlive a restart of the filter.
    watched_since: Option<Epoch>,
    noise: LearnedNoise,
    burns: Burns,
    /// The parameters found for a bias model that was given none.
    fitted_bias: Option<BiasModel>,
}

impl Track {
    /// The newest element set taken.
    pub fn newest(&self) -> Option<&ElementSet> {
        self.newest.as_ref()
    }

    pub fn epoch(&self) -> Option<DateTime<Utc>> {
        self.newest.as_ref().map(|set| set.epoch)
    }

    /// The epoch of the first set of the orbit that it follows.
    pub fn watched_since(&self) -> Option<Epoch> {
        self.watched_since
    }

    /// Why the filter could not take the newest set.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// The innovation of the filter's last set, if that set is bad or follows a burn.
    pub fn doubt_km(&self) -> Option<Vector6<f64>> {
        self.running.as_ref()?.doubt_km
    }

    /// Whether the newest set is of quite another orbit than the filter's.
    pub fn is_contradicted(&self) -> bool {
        let pair = self.newest.as_ref().zip(self.running.as_ref());
        pair.is_some_and(|(newest, running)| are_different_orbits(newest, &running.last_set))
    }

    /// At the last set that the filter could use.
    pub fn estimate(&self, settings: &Settings) -> Option<Estimate> {
        let Running { filter, last_set, .. } = self.running.as_ref()?;
        let (regime, watched_days) =
            (Regime::of(last_set), (filter.epoch - self.watched_since?) / DAY_S);
        let assumed = || {
            (settings.behaviour == Some(Behaviour::Manoeuvring))
                .then(|| BurnHabit::assumed(&regime))
        };
        Some(Estimate {
            epoch: filter.epoch,
            state: filter.merged(),
            noise: filter.noise.levels(&regime),
            bias: self.fitted_bias.unwrap_or(settings.bias),
            half_span_days: filter.best().half_span_days,
            watched_days,
            habit: self
                .burns
                .habit(filter.epoch, watched_days)
                .filter(|_| !settings.is_passive)
                .or_else(assumed),
        })
    }

    /// Of the last set that the filter could use: [`super::filter::Filter::readings`].
    pub fn readings(&self) -> Vec<(Explanation, f64, StateEstimate)> {
        self.running.as_ref().map_or(Vec::new(), |running| running.filter.readings())
    }

    /// Takes the next sets of `history` after [`Self::epoch`]: one in normal running, or about a
    /// second's work when starting or far behind. Call it until the epoch is that of the last set.
    ///
    /// `history` is in order, one set an epoch, and reaches [`CONTEXT`] back where it can.
    pub fn advance(&mut self, history: &[ElementSet], context: Context) -> Journal {
        let (mut journal, settings) = (Journal::default(), context.settings);
        let taken = history.partition_point(|set| Some(set.epoch) <= self.epoch());
        let Some(next) = history.get(taken) else { return journal };
        let gap_days =
            self.newest.as_ref().map_or(0.0, |newest| (next.time() - newest.time()) / DAY_S);
        if gap_days > settings.max_gap_days {
            let detail = format!("no element set for {gap_days:.0} days, so the fit starts again");
            journal.note(next.time(), EventKind::Gap, detail);
            *self = Self::default();
        } else if let Some(cause) =
            self.newest().and_then(|newest| admission::discontinuity(newest, next))
        {
            let detail = format!(
                "the fit starts again, as the element sets now follow another orbit: {cause}"
            );
            journal.note(next.time(), EventKind::NewOrbit, detail);
            *self = Self::default();
        }
        self.watched_since.get_or_insert(next.time());

        let is_far_behind =
            history[history.len() - 1].time() - next.time() > window_days(next) * DAY_S;
        let takes_many = self.running.is_none() || is_far_behind;
        let most = if takes_many { window(history[taken..].iter(), settings) } else { 1 };
        let is_same_orbit = |[a, b]: &&[ElementSet; 2]| admission::discontinuity(a, b).is_none();
        let end =
            taken + 1 + history[taken..][..most].array_windows().take_while(is_same_orbit).count();
        if takes_many || self.running.as_ref().is_some_and(|running| running.sets_until_review <= 1)
        {
            self.fit_bias(&history[..end], context);
        }
        let settings = &self.with_fitted_bias(settings);
        let context = Context { settings, ..context };
        if takes_many {
            self.take_many(&history[taken..end], context, &mut journal);
        } else {
            self.take_one(next, context, &mut journal);
            self.review_if_due(&history[..end], context, &mut journal);
        }
        journal
    }

    /// Starts the filter again from the sets after `epoch`, as what it learned before no longer holds.
    /// `history` ends with the newest set taken. Returns whether it did.
    pub fn forget_before(
        &mut self,
        epoch: Epoch,
        history: &[ElementSet],
        context: Context,
    ) -> bool {
        let since = &history[history.partition_point(|set| set.time() <= epoch)..];
        let is_due = self.failure.is_none()
            && self.running.as_ref().is_some_and(|running| running.since <= epoch);
        let Some(first) = since.first().filter(|_| is_due) else { return false };
        let mut fresh = Self { noise: LearnedNoise::default(), ..self.clone() };
        fresh.burns.forget_before(epoch + burns_tuning::SETTLING_DAYS * DAY_S);
        let settings = &self.with_fitted_bias(context.settings);
        let (Ok((filter, noise)), Some(running)) =
            (fresh.review(since, Context { settings, ..context }), &mut fresh.running)
        else {
            return false;
        };
        running.reviewed(filter, since.len(), settings);
        (running.since, running.doubt_km) = (first.time(), None);
        *self = Self { noise, ..fresh };
        true
    }

    fn with_fitted_bias(&self, settings: &Settings) -> Settings {
        Settings { bias: self.fitted_bias.unwrap_or(settings.bias), ..*settings }
    }

    fn fit_bias(&mut self, history: &[ElementSet], context: Context) {
        let first =
            history.partition_point(|set| history[history.len() - 1].epoch - set.epoch > CONTEXT);
        let fitted = context.settings.bias.fitted_to(&history[first..], context.environment);
        if fitted != context.settings.bias {
            self.fitted_bias = Some(fitted);
        }
    }

    fn take_one(&mut self, set: &ElementSet, context: Context, journal: &mut Journal) {
        let Some(Running { filter, last_set, .. }) = &self.running else { return };
        let update = arc::prepare(filter, last_set, set, &mut Debiaser::new(context, set.time()));
        self.take(set, update, context, journal);
    }

    /// Learns the noise from `sets`, then takes them with it. It stops early if the filter is lost.
    fn take_many(&mut self, sets: &[ElementSet], context: Context, journal: &mut Journal) {
        let arc = match &self.running {
            Some(running) => {
                Ok(FilteredArc::continued(&running.filter, &running.last_set, sets, context))
            }
            None => {
                self.noise.forget_unless_of(Class::of(&sets[0]));
                self.fitted_arc(sets, context)
            }
        };
        let arc = match arc {
            Ok(arc) => arc,
            Err(failure) => return self.fail(&sets[0], failure, journal),
        };
        self.noise = self.noise.revised(&arc);
        let (filter, mut rest) = (arc.start.filter(self.noise.factors).0, sets);
        if let Start::Fit(fit, _) = &arc.start {
            let fitted;
            (fitted, rest) = sets.split_at(fit.sets.len());
            let last = &fitted[fitted.len() - 1];
            self.running = Some(Running::new(filter.clone(), &sets[0], last));
            (self.newest, self.failure) = (Some(last.clone()), None);
            if let Some(estimate) = self.estimate(context.settings) {
                journal.fitted(fitted, &fit.sets, estimate);
            }
        }
        if let Some(running) = &mut self.running {
            running.reviewed(filter, arc.updates.len(), context.settings);
        }
        for (set, update) in rest.iter().zip(arc.updates) {
            if self.running.is_some() {
                self.take(set, update, context, journal);
            }
        }
    }

    fn fitted_arc(&self, sets: &[ElementSet], context: Context) -> Result<FilteredArc> {
        let earlier_burn = self.burns.last_seen_by(sets[0].time());
        FilteredArc::fitted(sets, self.noise.factors, earlier_burn, context)
    }

    /// Fits the recent sets again with newly learned noise.
    fn review_if_due(&mut self, history: &[ElementSet], context: Context, journal: &mut Journal) {
        let Some(running) = self.running.as_mut().filter(|_| self.failure.is_none()) else {
            return;
        };
        running.sets_until_review = running.sets_until_review.saturating_sub(1);
        if running.sets_until_review > 0 {
            return;
        }
        let (mut filter, since) = (running.filter.clone(), running.since);
        let own = history.iter().rev().take_while(|set| set.time() >= since);
        let recent = &history[history.len() - window(own, context.settings)..];
        match self.review(recent, context) {
            Ok(reviewed) => (filter, self.noise) = reviewed,
            Err(failure) => {
                let detail = format!(
                    "a review of the noise failed, so the filter goes on as it was: {failure}"
                );
                journal.note(filter.epoch, EventKind::Failure, detail);
            }
        }
        if let Some(running) = &mut self.running {
            running.reviewed(filter, recent.len(), context.settings);
        }
        // What is published is the reviewed estimate.
        if let Some(taken) = journal.taken.last_mut() {
            taken.estimate = self.estimate(context.settings);
        }
    }

    /// A window may begin at a set that is unusable or of another orbit, so the next is tried too.
    fn review(&self, recent: &[ElementSet], context: Context) -> Result<(Filter, LearnedNoise)> {
        let from = |first: usize| {
            let arc = self.fitted_arc(&recent[first.min(recent.len() - 1)..], context)?;
            let noise = self.noise.revised(&arc);
            Ok((arc.filtered(noise.factors)?, noise))
        };
        from(0).or_else(|_: Failure| from(1))
    }

    /// One time and measurement update.
    fn take(
        &mut self,
        set: &ElementSet,
        update: Result<PreparedUpdate>,
        context: Context,
        journal: &mut Journal,
    ) {
        let Some(running) = &mut self.running else { return };
        let previous = running.last_set.time();
        let (correction, update) =
            match update.and_then(|update| Ok((running.update(set, &update)?, update))) {
                Ok(corrected) => corrected,
                Err(failure) => return self.fail(set, failure, journal),
            };
        if running.filter.best().previous_explanation == Explanation::Outlier {
            let detail = "this element set disagrees with those before and after it";
            journal.note(previous, EventKind::Outlier, detail.into());
        }
        let burn = self.burns.confirm(&running.filter, &update.set.regime);
        let verdict = match (&burn, running.doubt_km) {
            (Some(_), _) => Verdict::Manoeuvre,
            (None, Some(_)) => Verdict::Suspect,
            (None, None) => Verdict::Accepted,
        };
        let half_span = (!context.settings.is_steered).then(|| running.half_span_change());
        journal.events.extend(burn.into_iter().chain(half_span.flatten()));
        let is_in_doubt = running.doubt_km.is_some();
        let is_outlier = running.filter.best().explanation == Explanation::Outlier;
        (self.newest, self.failure) = (Some(set.clone()), None);
        if let Some(estimate) = self.estimate(context.settings) {
            let Correction { innovation, chi_square, .. } = correction;
            let measurement = update.set.nearest(estimate.half_span_days);
            let solution = Solution::new(&estimate, measurement, &innovation, chi_square);
            journal.solved(set, verdict, measurement, solution);
            let measured = (!is_outlier).then(|| measurement.elements_given(&estimate.orbit()));
            journal.taken.push(Taken {
                set: set.clone(),
                estimate: Some(estimate),
                measured,
                is_in_doubt,
            });
        }
    }

    /// The filter outlives one set that it cannot use, but not two.
    fn fail(&mut self, set: &ElementSet, failure: Failure, journal: &mut Journal) {
        if self.failure.replace(failure.to_string()).is_none() {
            let detail = format!("the filter cannot use this element set: {failure}");
            journal.note(set.time(), EventKind::Failure, detail);
        } else {
            self.running = None;
        }
        journal.updates.push(Update { epoch: set.epoch, verdict: Verdict::Failed, solution: None });
        if self.running.is_none() {
            journal.taken.push(Taken {
                set: set.clone(),
                estimate: None,
                measured: None,
                is_in_doubt: false,
            });
        }
        self.newest = Some(set.clone());
    }
}
