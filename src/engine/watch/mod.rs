//! Stage 5: from the forecasts to encounters and their messages.
//!
//! The `roster` says which objects may meet, `stored` gives their forecasts, and `sweep` compares them. Each
//! approach is then one of the `encounters`, and gets a `message`. [`watch`] keeps all that current, and
//! [`screen`] does it once.

mod encounters;
mod message;
mod roster;
mod stored;
mod sweep;

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use chrono::{DateTime, TimeDelta, Utc};
use parking_lot::Mutex;

pub use stored::{keep, span};
pub use sweep::Progress;

use self::roster::{Member, Roster};
use super::action::{Action, Emit};
use super::error::{EngineError, Result};
use super::setup::fingerprint;
use super::view::{Mode, View};
use crate::config::Screening;
use crate::screen::{Approach, Finding};
use crate::store::{Encounter, Store, StoredForecast};

/// A closed encounter is kept so long after its time, unless `database.retention` says otherwise.
const KEPT: TimeDelta = TimeDelta::days(90);

/// The result of one screening.
#[derive(Default)]
pub struct Screened {
    pub as_of: DateTime<Utc>,
    pub until: DateTime<Utc>,
    /// By risk. Each has its encounter's identity, unless all were screened against all.
    pub approaches: Vec<(Option<String>, Approach)>,
    /// In the database, less those that are ignored.
    pub objects: usize,
    /// The objects that have no forecast for the span or a part of it, and why.
    pub gaps: BTreeMap<u32, String>,
    /// How many of the protected objects have a forecast.
    pub screened_protected: usize,
    pub is_all_stale: bool,
}

impl Screened {
    /// No approach is no good news if the object was not screened.
    pub fn protected_gaps(&self, screening: &Screening) -> Vec<String> {
        let gaps = self.gaps.iter().filter(|(id, _)| screening.protect.contains(id));
        gaps.map(|(id, cause)| format!("protected object {id} is not screened throughout: {cause}"))
            .collect()
    }
}

/// Compares a pair again when the forecast of either is new. That is noted last, so that a stop at any moment
/// leaves the work due. `is_queued` says whether an object has a job.
pub fn watch(
    view: &View,
    emit: Emit,
    is_queued: &dyn Fn(u32) -> bool,
    progress: Progress,
) -> Result<Screened> {
    let (config, store) = (&view.setup.config, view.store);
    let protect = &config.screening.protect;
    let Some(folder) = config.output.folder.as_deref().filter(|_| view.is_watching()) else {
        let mut ours = store.output_files()?;
        ours.retain(|file| file.path.parent() == config.output.folder.as_deref());
        let ids: HashSet<_> = ours.into_iter().filter_map(|file| file.encounter).collect();
        return emit(close(store, |one| ids.contains(&one.id))?).map(|()| Screened::default());
    };
    let originators =
        Vec::from_iter(protect.iter().map(|&id| config.profile(id).ephemeris.oem().originator));
    let options = fingerprint(&(
        config.screening.values(),
        folder.as_os_str().as_encoded_bytes(),
        originators,
    ));
    let mut roster = Roster::new(view, emit)?;
    let (waiting, unscreened) = choose_due(&mut roster, folder, options, is_queued)?;
    emit(unscreened)?;

    let (screened, unwritten) = compare(&roster, progress)?;
    let found: HashSet<_> = screened.approaches.iter().flat_map(|(id, _)| id).collect();
    let is_unchanged = |id: &u32| {
        roster.find(*id).is_some_and(|member| !member.is_due && member.shell_km.is_some())
    };
    emit(close(store, |Encounter { id, approach, .. }| {
        let pair = approach.pair();
        let is_kept = protect.contains(&pair[0])
            && (pair.iter().all(is_unchanged) || pair.iter().any(|id| waiting.contains(id)));
        !found.contains(id) && (!is_kept || approach.span()[1] < view.as_of)
    })?)?;
    unwritten?;

    let open = store.open_encounters()?.into_iter();
    let approaches = Vec::from_iter(open.map(|one| (Some(one.id), one.approach)));
    let due = roster.members.iter().filter(|member| member.is_due);
    let noted = Vec::from_iter(due.filter_map(|member| note_screened(member, Some(options))));
    if let new_forecasts @ 1.. = noted.len() {
        let kept = config.database.retention.map_or(KEPT, |kept| kept.delta());
        emit(noted).and_then(|()| emit(vec![Action::PruneEncounters(view.as_of - kept)]))?;
        tracing::info!(new_forecasts, approaches = approaches.len(), "screened");
    }
    Ok(Screened { approaches, ..screened })
}

/// Closes the open encounters that are over, and withdraws their messages.
pub fn close(store: &Store, is_over: impl Fn(&Encounter) -> bool) -> Result<Vec<Action<'static>>> {
    let over = store.open_encounters()?.into_iter().filter(is_over);
    Ok(over.map(|one| Action::CloseEncounter(one.id)).chain([Action::WithdrawOrphans]).collect())
}

/// Marks the members whose forecasts are yet to be screened, or whose messages have gone. Returns those that
/// must wait for their filters, and the actions that leave them due afterwards.
fn choose_due(
    roster: &mut Roster,
    folder: &Path,
    options: i64,
    is_queued: &dyn Fn(u32) -> bool,
) -> Result<(HashSet<u32>, Vec<Action<'static>>)> {
    let (view, mut lost) = (roster.view, HashSet::new());
    for encounter in view.store.open_encounters()? {
        if !message::is_written(view, folder, &encounter)? {
            lost.insert(encounter.approach.other_id);
        }
    }
    let (mut waiting, mut actions) = (HashSet::new(), Vec::new());
    for member in &mut roster.members {
        let (norad_id, object) = (member.norad_id, member.object());
        let screened = member.stored.lock().as_ref().and_then(|stored| stored.screened);
        let is_refitted = object.refit_from.is_some()
            || object.track_settings != Some(view.setup.settings_hash(norad_id));
        let is_behind = object.has_unjudged_sets
            || member
                .last_set
                .as_ref()
                .is_some_and(|set| is_refitted || object.track_epoch < Some(set.epoch));
        let is_pending =
            view.mode == Mode::Daemon && object.is_pending(view.cutoff(object).sets_until);
        member.is_due = screened != Some(options) || lost.contains(&norad_id);
        if is_behind && (is_pending || is_queued(norad_id)) {
            (member.shell_km, member.is_due) = (None, false);
            waiting.insert(norad_id);
            actions.extend(screened.and_then(|_| note_screened(member, None)));
        }
    }
    Ok((waiting, actions))
}

fn note_screened(member: &Member, screened: Option<i64>) -> Option<Action<'static>> {
    let stored = StoredForecast { screened, ..member.stored.lock().clone()? };
    Some(Action::NoteScreened(member.norad_id, stored))
}

/// Screens `screening.protect` over `screening.span`, or all objects if it is empty. Each approach's message
/// goes to the output folder, if there is one.
pub fn screen(view: &View, emit: Emit, progress: Progress) -> Result<Screened> {
    let folder = view.setup.config.output.folder.as_deref();
    // The watch's own messages stay, if this is its folder.
    let real = |path: Option<&Path>| path?.canonicalize().ok();
    let mut watched = view.store.output_files()?;
    watched
        .retain(|file| file.encounter_update.is_some() && real(file.path.parent()) == real(folder));
    let (screened, unwritten) = compare(&Roster::new(view, emit)?, progress)?;
    if let Some(folder) = folder {
        let found = screened.approaches.iter().flat_map(|(id, _)| id);
        let kept = found.chain(watched.iter().flat_map(|file| &file.encounter));
        emit(message::withdraw_others(&view.setup, folder, &kept.map(String::as_str).collect()))?;
    }
    unwritten.map(|()| screened)
}

/// Compares the pairs that are due, and keeps their encounters and messages. One message that cannot be written
/// must not hold up the others, so that failure comes beside the result.
fn compare(roster: &Roster, progress: Progress) -> Result<(Screened, Result<()>)> {
    let (view, folder) = (roster.view, roster.view.setup.config.output.folder.as_deref());
    let (approaches, unwritten) = (Mutex::new(Vec::new()), Mutex::new(Ok(())));
    let take = |findings: Vec<Finding>| {
        if folder.is_none() && !view.setup.config.screening.is_standing() {
            approaches.lock().extend(findings.into_iter().map(|finding| (None, finding.approach)));
            return Ok(());
        }
        for ((encounter, is_news), finding) in
            encounters::identify(view, &findings)?.into_iter().zip(findings)
        {
            let mut actions =
                Vec::from_iter(is_news.then(|| Action::KeepEncounter(encounter.clone())));
            if let Some(folder) = folder
                && !message::is_written(view, folder, &encounter)?
            {
                actions.push(message::write(&view.setup, folder, &finding, &encounter));
            }
            match (roster.emit)(actions) {
                Err(error @ EngineError::Output(..)) => *unwritten.lock() = Err(error),
                emitted => emitted?,
            }
            approaches.lock().push((Some(encounter.id), finding.approach));
        }
        Ok(())
    };
    let screened_protected = roster.sweep(&take, progress)?;
    let (mut approaches, members) = (approaches.into_inner(), &roster.members);
    approaches.sort_unstable_by(|a, b| Approach::by_risk(&a.1, &b.1));
    let screened = Screened {
        as_of: view.as_of,
        until: roster.until,
        approaches,
        objects: members.len(),
        gaps: roster.gaps(),
        screened_protected,
        is_all_stale: !members.is_empty() && members.iter().all(|member| member.is_stale),
    };
    Ok((screened, unwritten.into_inner()))
}
