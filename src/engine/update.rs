//! Stage 3: bringing an object's filter up to as-of, with a refit where its past has changed.

use chrono::{DateTime, TimeDelta, Utc};

use super::action::Action;
use super::error::{EngineError, Result, contain};
use super::sources::Sources;
use crate::astro::ElementSet;
use crate::estimate::{CONTEXT, Context, EventKind, Journal};
use crate::forecast::{Forecaster, TrackSummary};
use crate::store::{PackedTrack, Rewind, SAME_EPOCH, Step};

/// Before any element set, and far enough from chrono's limit to subtract from.
const BEGINNING: DateTime<Utc> = DateTime::from_timestamp_nanos(i64::MIN);

pub struct Update<'a> {
    sources: &'a Sources<'a>,
    pub forecaster: Forecaster,
    /// The sets that it has yet to take, after those that are their context.
    history: Vec<ElementSet>,
    /// Its operator's sets of the same time, which take part in the trials.
    supplemental: Vec<ElementSet>,
    /// Where a new track begins.
    start: DateTime<Utc>,
    rewind: Option<Rewind>,
    is_kept: bool,
}

impl<'a> Update<'a> {
    /// From the newest stored state that is still valid, or else with a new track. `None` if the object is not
    /// selected, or has no element set to go by.
    pub fn resume(sources: &'a Sources, may_keep: bool) -> Result<Option<Self>> {
        let Sources { view, object, cutoff, .. } = *sources;
        let is_filtered =
            view.setup.config.objects.selects(object.norad_id) && sources.stand_in().is_none();
        let Some(last) = sources.last_set.as_ref().filter(|_| is_filtered) else { return Ok(None) };
        // From this epoch on, a replay knows other sets than the stored track does.
        let recent = cutoff
            .is_replay
            .then(|| view.store.history(object, last.epoch - CONTEXT, last.epoch + SAME_EPOCH));
        let unknown = recent.transpose()?.into_iter().flatten().find(|set| !cutoff.knows(set));
        let refit_from =
            unknown.iter().map(|set| set.epoch - SAME_EPOCH).chain(object.refit_from).min();
        // A track that has seen later sets stays in the database, and one in memory stands in.
        let is_kept = may_keep && object.track_epoch <= Some(last.epoch) && unknown.is_none();

        let known = object.track_epoch.unwrap_or(BEGINNING).min(last.epoch);
        let change = refit_from.map_or(known, |epoch| epoch.min(known));
        let valid = refit_from.map_or(known, |_| change - TimeDelta::microseconds(1));
        let is_same = object.track_settings == Some(view.setup.settings_hash(object.norad_id));
        let stored =
            is_same.then(|| view.store.forecaster(object.norad_id, valid)).transpose()?.flatten();
        let (forecaster, start, rewind) = match stored.and_then(|one| Some((one.epoch()?, one))) {
            Some((epoch, stored)) if refit_from.is_none() || Some(epoch) >= object.record_from => {
                (stored, epoch, refit_from.map(|_| Rewind::To(epoch)))
            }
            _ if is_kept => {
                let record_from = takeover(sources, change)?;
                (Forecaster::default(), change - CONTEXT, Some(Rewind::Anew { record_from }))
            }
            _ => (Forecaster::default(), last.epoch - CONTEXT, None),
        };
        let is_done = forecaster.epoch() == Some(last.epoch);
        let history = if is_done { Vec::new() } else { sources.history(start - CONTEXT, last)? };
        let supplemental =
            if is_done { Vec::new() } else { sources.supplemental([start, last.epoch])? };
        Ok(Some(Self { sources, forecaster, history, supplemental, start, rewind, is_kept }))
    }

    pub fn is_done(&self) -> bool {
        self.forecaster.epoch() >= self.history.last().map(|set| set.epoch)
    }

    /// Whether it has more to do, and would lose nothing by doing it later.
    pub fn may_pause(&self) -> bool {
        self.is_kept && !self.is_done()
    }

    /// Takes the next set, or about a second's work when it is far behind.
    pub fn step(&mut self) -> Result<Vec<Action<'static>>> {
        let Self { sources, forecaster, history, supplemental, .. } = self;
        let from = forecaster.epoch().map_or(self.start, |epoch| epoch - CONTEXT);
        let sets = &history[history.partition_point(|set| set.epoch < from)..];
        let (journal, summary) =
            advance_or_restart(forecaster, sets, supplemental, sources.context())
                .map_err(EngineError::Numerics)?;
        if !self.is_kept {
            return Ok(Vec::new());
        }
        let (norad_id, revision) = (sources.object.norad_id, sources.object.revision);
        let (settings, rewind) = (sources.view.setup.settings_hash(norad_id), self.rewind.take());
        let track = PackedTrack::of(forecaster);
        let step = Step { norad_id, revision, track, journal, summary, settings, rewind };
        Ok(vec![Action::KeepStep(step)])
    }
}

/// Where a new track's updates and events take over from the stored ones.
fn takeover(
    Sources { view, object, .. }: &Sources,
    change: DateTime<Utc>,
) -> Result<DateTime<Utc>> {
    let is_whole = view.store.last_set(object.norad_id, change - CONTEXT)?.is_none();
    Ok(match object.pruned_before {
        None if is_whole => BEGINNING,
        Some(pruned_before) if change == BEGINNING => pruned_before,
        pruned_before => {
            let events = view.store.events(object.norad_id)?;
            quiet_moment(change, events.iter().map(|event| event.time))
                .max(pruned_before.unwrap_or(BEGINNING))
        }
    })
}

/// The moment, one to three weeks before `change`, that is farthest from any event.
///
/// Two tracks time one burn a little differently. A takeover beside it would lose it or count it twice.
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
    forecaster: &mut Forecaster,
    sets: &[ElementSet],
    supplemental: &[ElementSet],
    context: Context,
) -> Result<(Journal, TrackSummary), String> {
    let advance = |forecaster: &mut Forecaster, sets: &[ElementSet]| {
        let before = forecaster.epoch();
        let step = contain(|| {
            #[cfg(test)]
            crate::engine::tests::panic_if_poisoned(sets);
            (forecaster.advance(sets, supplemental, context), forecaster.summary(context.settings))
        })?;
        let has_moved = forecaster.epoch() > before;
        has_moved.then_some(step).ok_or("internal error: no element set was taken".to_owned())
    };
    advance(forecaster, sets).or_else(|cause| {
        let newest = sets.last().ok_or_else(|| cause.clone())?;
        *forecaster = Forecaster::default();
        let (mut journal, summary) = advance(forecaster, std::slice::from_ref(newest))?;
        let detail = format!("The filter was started again after an {cause}.");
        journal.note(newest.time(), EventKind::Failure, detail);
        Ok((journal, summary))
    })
}
