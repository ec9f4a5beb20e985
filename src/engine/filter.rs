//! Bringing an object's track up to as-of, with a refit where its past has changed.

use chrono::{DateTime, TimeDelta, Utc};

use super::as_of::Cut;
use super::neighbours::StoredNeighbours;
use super::queue::Job;
use super::{Engine, Mode, Result, Setup, contain};
use crate::astro::ElementSet;
use crate::estimate::{CONTEXT, Context, Event, EventKind, Journal, Settings};
use crate::forecast::{Forecaster, Neighbours, TrackSummary};
use crate::store::{Advance, Object, Refit};

/// Before any element set, and far enough from chrono's limit to subtract from.
const BEGINNING: DateTime<Utc> = DateTime::from_timestamp_nanos(i64::MIN);

pub(super) enum Progress {
    CaughtUp(Box<Forecaster>),
    /// By more urgent work or by new element sets. The steps so far are stored.
    Interrupted,
    Failed(String),
}

impl Engine {
    /// Feeds the track all element sets up to `last`, and stores each step as it is made if that is a `job`.
    pub(super) fn catch_up(
        &self,
        setup: &Setup,
        object: &Object,
        last: &ElementSet,
        cut: Cut,
        job: Option<Job>,
    ) -> Result<Progress> {
        let norad_id = object.norad_id;
        let settings_hash = setup.settings_hash(norad_id);
        // A track that has seen later sets stays in the database, and one in memory stands in.
        let unknown = self.first_unknown(object, last, cut)?;
        let recorded = self.mode != Mode::Export
            && job.is_some()
            && object.track_epoch <= Some(last.epoch)
            && unknown.is_none();
        let refit_from = unknown.into_iter().chain(object.refit_from).min();
        let (mut track, start, mut refit) = self.resume(
            &Object { refit_from, ..object.clone() },
            last.epoch,
            settings_hash,
            recorded,
        )?;
        if track.epoch() == Some(last.epoch) {
            return Ok(Progress::CaughtUp(track.into()));
        }
        let history = self.known_history(object, start - CONTEXT, last, cut)?;
        let settings = setup.config.profile(norad_id).filter.settings();
        let neighbours = StoredNeighbours::new(self, cut);
        loop {
            let from = track.epoch().map_or(start, |epoch| epoch - CONTEXT);
            let context = &history[history.partition_point(|set| set.epoch < from)..];
            let (journal, summary) =
                match advance_or_restart(&mut track, context, &neighbours, setup, &settings) {
                    Ok(step) => step,
                    Err(cause) => return Ok(Progress::Failed(cause)),
                };
            neighbours.check()?;
            let (journal, refit) = (&journal, refit.take());
            let step = Advance { track: &track, journal, summary, settings: settings_hash, refit };
            if recorded && !self.store.add_step(object, &step)? {
                return Ok(Progress::Interrupted);
            }
            if track.epoch() >= history.last().map(|set| set.epoch) {
                return Ok(Progress::CaughtUp(track.into()));
            }
            job.into_iter().for_each(|job| self.queue.note_progress(job));
            if recorded && job.is_some_and(|job| self.queue.should_yield(job)) {
                return Ok(Progress::Interrupted);
            }
        }
    }

    /// The newest stored state of the track that is still valid, or else a new track. With it come
    /// the epoch from which it is fed, and what it replaces.
    fn resume(
        &self,
        object: &Object,
        last: DateTime<Utc>,
        settings_hash: i64,
        recorded: bool,
    ) -> Result<(Forecaster, DateTime<Utc>, Option<Refit>)> {
        let known = object.track_epoch.unwrap_or(BEGINNING).min(last);
        let change = object.refit_from.map_or(known, |epoch| epoch.min(known));
        let valid = object.refit_from.map_or(known, |_| change - TimeDelta::microseconds(1));
        if object.track_settings == Some(settings_hash)
            && let Some(track) = self.store.track(object.norad_id, valid)?
            && let Some(epoch) = track.epoch()
        {
            if object.refit_from.is_none() {
                return Ok((track, epoch, None));
            } else if Some(epoch) >= object.record_from {
                return Ok((track, epoch, Some(Refit::Rewound(epoch))));
            }
        }
        if !recorded {
            return Ok((Forecaster::default(), last - CONTEXT, None));
        }
        Ok((Forecaster::default(), change - CONTEXT, Some(self.seam(object, change)?)))
    }

    /// Where a new track's record takes over from the stored one.
    fn seam(&self, object: &Object, change: DateTime<Utc>) -> Result<Refit> {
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
        Ok(Refit::Anew { record_from })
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
    track: &mut Forecaster,
    history: &[ElementSet],
    neighbours: &dyn Neighbours,
    setup: &Setup,
    settings: &Settings,
) -> std::result::Result<(Journal, TrackSummary), String> {
    let advance = |track: &mut Forecaster, history: &[ElementSet]| {
        let before = track.epoch();
        let step = contain(|| {
            #[cfg(test)]
            super::tests::panic_if_poisoned(history);
            (
                track.advance(
                    history,
                    neighbours,
                    Context { environment: &setup.environment, settings },
                ),
                track.standing(settings),
            )
        })?;
        if track.epoch() > before {
            Ok(step)
        } else {
            Err("internal error: no element set was taken".to_owned())
        }
    };
    advance(track, history).or_else(|cause| {
        let newest = history.last().ok_or_else(|| cause.clone())?;
        *track = Forecaster::default();
        let (mut journal, summary) = advance(track, std::slice::from_ref(newest))?;
        let detail = format!("The filter was started again after an {cause}.");
        let event =
            Event { time: newest.time(), kind: EventKind::Failure, delta_v_m_s: None, detail };
        journal.events.push(event);
        Ok((journal, summary))
    })
}
