//! Bringing an object's track up to as-of, with a refit where its past has changed.

use chrono::{DateTime, TimeDelta, Utc};

use super::queue::Job;
use super::{Engine, Mode, Result, Setup, contain};
use crate::astro::ElementSet;
use crate::estimate::{CONTEXT_DAYS, Event, EventKind, Journal, Settings, Summary, Track};
use crate::store::{Object, Refit, Step};

const CONTEXT: TimeDelta = TimeDelta::days(CONTEXT_DAYS.ceil() as i64);
/// Before any element set, and far enough from chrono's limit to subtract from.
const BEGINNING: DateTime<Utc> = DateTime::from_timestamp_nanos(i64::MIN);

pub(super) enum Progress {
    CaughtUp(Box<Track>),
    /// By more urgent work or by new element sets. The steps so far are stored.
    Interrupted,
    Failed(String),
}

impl Engine {
    /// Feeds the track all element sets up to `last`, and stores each step as it is made.
    pub(super) fn catch_up(
        &self,
        setup: &Setup,
        object: &Object,
        last: &ElementSet,
        as_of: DateTime<Utc>,
        job: Job,
    ) -> Result<Progress> {
        let norad_id = object.norad_id;
        let settings_hash = setup.settings_hash(norad_id);
        let stored = self.store.track(norad_id)?;
        let stored_epoch = stored.as_ref().and_then(Track::epoch);
        let reusable = object.refit_from.is_none()
            && object.track_settings == Some(settings_hash)
            && stored_epoch.is_some_and(|epoch| epoch <= last.epoch);
        // A track that has seen later sets stays in the database, and one in memory stands in.
        let recorded = self.mode != Mode::Export && object.track_epoch <= Some(as_of);

        let (mut track, start, change) = match stored.filter(|_| reusable) {
            Some(track) if track.epoch() == Some(last.epoch) => {
                return Ok(Progress::CaughtUp(track.into()));
            }
            Some(track) => (track, stored_epoch.unwrap_or(BEGINNING), None),
            None => {
                let known = object.track_epoch.unwrap_or(BEGINNING).min(last.epoch);
                let change = object.refit_from.map_or(known, |epoch| epoch.min(known));
                let change = if recorded { change } else { last.epoch };
                (Track::default(), change - CONTEXT, Some(change))
            }
        };
        let history = self.store.history(object, start - CONTEXT, last.epoch)?;
        let mut refit = match change.filter(|_| recorded) {
            Some(change) => Some(self.refit_from(object, change)?),
            None => None,
        };

        let settings = setup.config.profile(norad_id).filter.settings();
        loop {
            let from = track.epoch().map_or(start, |epoch| epoch - CONTEXT);
            let context = &history[history.partition_point(|set| set.epoch < from)..];
            let (journal, summary) = match advance_or_restart(&mut track, context, setup, &settings)
            {
                Ok(step) => step,
                Err(cause) => return Ok(Progress::Failed(cause)),
            };
            let (journal, refit) = (&journal, refit.take());
            let step = Step { track: &track, journal, summary, settings: settings_hash, refit };
            if recorded && !self.store.add_step(object, &step)? {
                return Ok(Progress::Interrupted);
            }
            if track.epoch() >= history.last().map(|set| set.epoch) {
                return Ok(Progress::CaughtUp(track.into()));
            }
            if recorded && self.queue.should_yield(job) {
                return Ok(Progress::Interrupted);
            }
        }
    }

    /// Where a new track's record takes over from the stored one.
    fn refit_from(&self, object: &Object, change: DateTime<Utc>) -> Result<Refit> {
        let whole = self.store.last_set(object.norad_id, change - CONTEXT)?.is_none();
        let record_from = match object.pruned_before {
            None if whole => BEGINNING,
            Some(pruned_before) if change == BEGINNING => pruned_before,
            pruned_before => {
                let events = self.store.events(object.norad_id)?;
                let seam = quiet_moment(change, events.iter().map(|event| event.time));
                seam.max(pruned_before.unwrap_or(BEGINNING))
            }
        };
        Ok(Refit { record_from })
    }
}

/// The moment, one to three weeks before `change`, that is farthest from any event.
///
/// Two tracks time one burn a little differently. A seam beside it would lose it or count it twice.
pub(super) fn quiet_moment(
    change: DateTime<Utc>,
    events: impl Iterator<Item = DateTime<Utc>>,
) -> DateTime<Utc> {
    let (from, to) = (change - TimeDelta::weeks(3), change - TimeDelta::weeks(1));
    let inside = events.filter(|time| (from..to).contains(time));
    let times: Vec<_> = [from].into_iter().chain(inside).chain([to]).collect();
    let widest = times.array_windows().max_by_key(|[a, b]| *b - *a);
    widest.map_or(from, |&[a, b]| a + (b - a) / 2)
}

/// After a panic the track starts again from the newest set, so that no one set fails it for good.
fn advance_or_restart(
    track: &mut Track,
    history: &[ElementSet],
    setup: &Setup,
    settings: &Settings,
) -> std::result::Result<(Journal, Summary), String> {
    let advance = |track: &mut Track, history: &[ElementSet]| {
        let before = track.epoch();
        let step = contain(|| {
            #[cfg(test)]
            super::tests::panic_if_poisoned(history);
            (track.advance(history, &setup.environment, settings), track.summary(settings))
        })?;
        if track.epoch() > before {
            Ok(step)
        } else {
            Err("internal error: no element set was taken".to_owned())
        }
    };
    advance(track, history).or_else(|cause| {
        let newest = history.last().ok_or_else(|| cause.clone())?;
        *track = Track::default();
        let (mut journal, summary) = advance(track, std::slice::from_ref(newest))?;
        let detail = format!("The filter was started again after an {cause}.");
        let event =
            Event { time: newest.time(), kind: EventKind::Failure, delta_v_m_s: None, detail };
        journal.events.push(event);
        Ok((journal, summary))
    })
}
