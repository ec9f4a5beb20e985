//! What is noted of an object when its job ends.

use chrono::{DateTime, TimeDelta, Utc};

use super::ephemeris::Tabulated;
use crate::astro::{ElementSet, Epoch};
use crate::engine::action::Action;
use crate::engine::error::Result;
use crate::engine::sources::Sources;
use crate::estimate::{CONTEXT, EventKind};
use crate::forecast::{ForecastError, Trust};
use crate::formats::FittedSet;
use crate::store::{Listing, ObjectState, Outcome, StoredEvent};

/// Why an object has no ephemeris.
pub enum Withheld {
    NotSelected,
    Unpublished(&'static str),
    Waiting(&'static str),
    Stale,
    Reentered(Epoch),
    Failed(String),
}

impl From<ForecastError> for Withheld {
    fn from(cause: ForecastError) -> Self {
        match cause {
            ForecastError::Reentered(time) => Self::Reentered(time),
            cause => Self::Failed(cause.to_string()),
        }
    }
}

pub fn withheld<'a>(
    sources: &Sources<'a>,
    set: Option<&ElementSet>,
    why: Withheld,
    fitted: Option<FittedSet>,
) -> Result<Vec<Action<'a>>> {
    let (norad_id, options) = (sources.object.norad_id, &sources.profile.ephemeris);
    let epoch = set.map_or(sources.cutoff.as_of, |set| set.epoch);
    let event = |time, kind, detail| Some(StoredEvent::of(norad_id, time, kind, detail));
    let (state, (reason, event)) = match why {
        Withheld::NotSelected => (ObjectState::Unpublished, ("not selected".into(), None)),
        Withheld::Unpublished(reason) => (ObjectState::Unpublished, (reason.into(), None)),
        Withheld::Waiting(reason) => (ObjectState::Waiting, (reason.into(), None)),
        Withheld::Stale => {
            let (limit, time) = (options.stale_after, Epoch::from_utc(epoch));
            let reason = format!("stale: its last element set, of {time}, is over {limit} old");
            let detail = format!("No element set came for {limit}.");
            (ObjectState::Stale, (reason, event(epoch + limit.delta(), EventKind::Stale, detail)))
        }
        Withheld::Reentered(time) => (ObjectState::Reentered, reentry(norad_id, epoch, time)),
        Withheld::Failed(cause) => {
            let detail = format!("No ephemeris could be made: {cause}.");
            (ObjectState::Failed, (cause, event(epoch, EventKind::Failure, detail)))
        }
    };
    let folder = sources.view.setup.config.output.folder.as_ref();
    let place = folder.zip(set).filter(|_| state != ObjectState::Unpublished);
    let usual_file =
        place.map(|(folder, set)| folder.join(options.file_name(set, sources.cutoff.as_of)));
    let outcome = Outcome { state, reason: Some(reason), ..Outcome::default() };
    let last = finish(sources, set, outcome, event, fitted)?;
    Ok([Action::Withdraw(norad_id, usual_file)].into_iter().chain(last).collect())
}

/// Its source is that of its first segment.
pub fn published(
    set: &ElementSet,
    name: &str,
    segments: &[Tabulated],
) -> (Outcome, Option<Listing>, Option<StoredEvent>) {
    let (norad_id, forecasts) = (set.norad_id, || segments.iter().map(|one| &one.forecast));
    let start = segments.first().and_then(|one| Some((&one.forecast, one.states.first()?)));
    let end = segments.last().and_then(|one| Some((&one.forecast, one.states.last()?)));
    let fall = end.and_then(|(last, _)| last.reentry);
    let (ending, event) = fall.map(|time| reentry(norad_id, set.epoch, time)).unzip();
    let trust = Trust::worst(forecasts().map(|forecast| &forecast.trust));
    let warning =
        forecasts().find_map(|one| one.disagreement.as_ref().or(one.failures.first())).cloned();
    warning.iter().for_each(|cause| tracing::warn!(norad_id, "{cause}"));
    let listing = start.zip(end).map(|((first, start), (_, end))| Listing {
        norad_id,
        other_id: None,
        start_time: start.epoch.to_utc(),
        stop_time: end.epoch.to_utc(),
        source: first.source,
        trust: trust.grade,
    });
    let usable_until = segments.iter().find_map(|one| one.forecast.usable_until(&one.states));
    let outcome = Outcome {
        state: ObjectState::Published,
        reason: ending.or(warning),
        file_name: Some(name.into()),
        source: start.map(|(first, _)| first.source),
        stop: end.map(|(_, state)| state.epoch.to_utc()),
        end_sigma_km: end.map(|(last, state)| last.sigma_km(state)),
        usable_until: usable_until.map(Epoch::to_utc),
        weather: forecasts().find_map(|forecast| forecast.weather.clone()),
        operator_trust: forecasts().any(|forecast| !forecast.source.is_own()).then_some(trust),
        ..Outcome::default()
    };
    (outcome, listing, event.flatten())
}

/// The reason, and the event.
fn reentry(norad_id: u32, epoch: DateTime<Utc>, time: Epoch) -> (String, Option<StoredEvent>) {
    let detail =
        format!("Re-entry is predicted from the element set of {}.", Epoch::from_utc(epoch));
    let event = StoredEvent::of(norad_id, time.to_utc(), EventKind::Reentry, detail);
    (format!("re-entry predicted at {time}"), Some(event))
}

/// Adds what the job began with to `outcome`, and brings the object's events and history into step.
pub fn finish<'a>(
    &Sources { view, object, cutoff, .. }: &Sources<'a>,
    set: Option<&ElementSet>,
    outcome: Outcome,
    event: Option<StoredEvent>,
    fitted: Option<FittedSet>,
) -> Result<Vec<Action<'a>>> {
    let (norad_id, state, epoch) = (object.norad_id, outcome.state, set.map(|set| set.epoch));
    let outcome = Outcome {
        revision: Some(object.revision),
        as_of: Some(cutoff.as_of),
        options: Some(view.setup.options_hash(object, view.margin_s())),
        epoch,
        next_set: view.store.next_set_time(norad_id, cutoff.sets_until, cutoff.is_replay)?,
        ..outcome
    };
    let mut actions = vec![Action::KeepFittedSet(norad_id, fitted)];
    // A replay behind the stored track changes no event.
    if object.track_epoch <= epoch {
        let drop_from =
            |kind, time| Action::DropEvents(norad_id, kind, time..=DateTime::<Utc>::MAX_UTC);
        // A clock that was wrong may have called it stale at a time when it is not.
        if state != ObjectState::Stale {
            actions.push(drop_from(EventKind::Stale, cutoff.as_of + TimeDelta::microseconds(1)));
        }
        // Each prediction replaces the re-entry that the one before foresaw.
        if matches!(state, ObjectState::Published | ObjectState::Reentered) {
            actions.push(drop_from(EventKind::Reentry, DateTime::<Utc>::MIN_UTC));
        }
        actions.extend(event.map(Action::AddEvent));
    }
    if let Some((retention, epoch)) = view.setup.config.database.retention.zip(epoch) {
        let kept_from = epoch.min(object.newest_epoch) - retention.delta().max(CONTEXT);
        actions.push(Action::Prune(norad_id, kept_from));
    }
    actions.push(Action::Finish(object, outcome));
    Ok(actions)
}
