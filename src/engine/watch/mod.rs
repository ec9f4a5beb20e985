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

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

use chrono::{DateTime, TimeDelta, Utc};
use parking_lot::Mutex;

pub use stored::{keep, span};

use self::roster::{Member, Roster};
use super::action::{Action, Emit};
use super::error::{EngineError, Result};
use super::setup::fingerprint;
use super::view::{Mode, View};
use crate::screen::{Approach, Finding};
use crate::store::{Encounter, Store, StoredForecast};

/// A closed encounter is kept so long after its time, unless `database.retention` says otherwise.
const KEPT: TimeDelta = TimeDelta::days(90);

/// How the protected objects stand.
#[derive(Clone, Debug, Default)]
pub struct Watch {
    pub approaches: Vec<Approach>,
    /// The protected objects that are not screened over the whole span, and why.
    pub gaps: Vec<(u32, String)>,
    /// The objects that have come close, or no longer do.
    pub moved: BTreeSet<u32>,
}

/// The result of one screening.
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

/// Compares a pair again when the forecast of either is new. That is noted last, so that a stop at any moment
/// leaves the work due. `is_queued` says whether an object has a job.
pub fn watch(
    view: &View,
    emit: Emit,
    is_queued: &dyn Fn(u32) -> bool,
    progress: &(dyn Fn(usize, usize) + Sync),
) -> Result<Watch> {
    let (config, store) = (&view.setup.config, view.store);
    let (Some(folder), protect) = (config.output.folder.as_deref(), &config.screening.protect)
    else {
        return Ok(Watch::default());
    };
    if protect.is_empty() {
        let is_here =
            |one: &Encounter| has_message(view, one, |path, _| path.parent() == Some(folder));
        return emit(close(store, |one| is_here(one).unwrap_or(false))?).map(|()| Watch::default());
    }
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

    let (found, unwritten) = (Mutex::new(HashSet::new()), Mutex::new(None));
    let take = |findings: Vec<Finding>| {
        for (finding, (encounter, is_news)) in
            findings.iter().zip(encounters::identify(view, &findings)?)
        {
            found.lock().insert(encounter.id.clone());
            let write = (!is_written(view, folder, &encounter)?)
                .then(|| message::write(&view.setup, folder, finding, &encounter));
            match emit(
                is_news
                    .then_some(Action::KeepEncounter(encounter))
                    .into_iter()
                    .chain(write)
                    .collect(),
            ) {
                // One message that cannot be written must not hold up the others.
                Err(error @ EngineError::Output(..)) => *unwritten.lock() = Some(error),
                emitted => emitted?,
            }
        }
        Ok(())
    };
    roster.sweep(&take, progress)?;

    let is_unchanged = |id: &u32| {
        roster.find(*id).is_some_and(|member| !member.is_due && member.shell_km.is_some())
    };
    emit(close(store, |Encounter { id, approach, .. }| {
        let pair = approach.pair();
        let is_kept = protect.contains(&pair[0])
            && (pair.iter().all(is_unchanged) || pair.iter().any(|id| waiting.contains(id)));
        !found.lock().contains(id) && (!is_kept || approach.span()[1] < view.as_of)
    })?)?;
    unwritten.into_inner().map_or(Ok(()), Err)?;

    let approaches = Vec::from_iter(store.open_encounters()?.into_iter().map(|one| one.approach));
    let due = roster.members.iter().filter(|member| member.is_due);
    let mut screened: Vec<_> =
        due.filter_map(|member| note_screened(member, Some(options))).collect();
    if !screened.is_empty() {
        let new_forecasts = screened.len();
        screened.push(Action::PruneEncounters(
            view.as_of - config.database.retention.map_or(KEPT, |kept| kept.delta()),
        ));
        emit(screened)?;
        tracing::info!(new_forecasts, approaches = approaches.len(), "screened");
    }
    let neighbours: BTreeSet<_> = approaches.iter().map(|approach| approach.other_id).collect();
    let moved = roster
        .members
        .iter()
        .filter(|member| member.object().is_neighbour != neighbours.contains(&member.norad_id));
    let gaps = roster.gaps().into_iter().filter(|(id, _)| protect.contains(id)).collect();
    Ok(Watch { approaches, gaps, moved: moved.map(|member| member.norad_id).collect() })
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
        lost.extend(
            (!is_written(view, folder, &encounter)?).then_some(encounter.approach.other_id),
        );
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
    Some(Action::NoteScreened(
        member.norad_id,
        StoredForecast { screened, ..member.stored.lock().clone()? },
    ))
}

/// Whether its message in `folder` holds this prediction.
fn is_written(view: &View, folder: &Path, encounter: &Encounter) -> Result<bool> {
    let wanted = message::path(&view.setup, folder, encounter);
    has_message(view, encounter, |path, update| {
        path == wanted && update == Some(encounter.update) && path.is_file()
    })
}

/// `fits` gets each message's path, and the update that it holds.
fn has_message(
    view: &View,
    encounter: &Encounter,
    fits: impl Fn(&Path, Option<u32>) -> bool,
) -> Result<bool> {
    let files = view.store.files_of(encounter.approach.norad_id, Some(&encounter.id))?;
    Ok(files.iter().any(|file| fits(&file.path, file.encounter_update)))
}

/// Screens `screening.protect` over `screening.span`, or all objects if it is empty. Each approach's message
/// goes to the output folder, if there is one.
pub fn screen(
    view: &View,
    emit: Emit,
    progress: &(dyn Fn(usize, usize) + Sync),
) -> Result<Screened> {
    let (setup, roster) = (&view.setup, Roster::new(view, emit)?);
    let (folder, approaches) = (setup.config.output.folder.as_deref(), Mutex::new(Vec::new()));
    // The watch's own messages stay, if this is its folder.
    let real = |path: &Path| path.canonicalize().ok();
    let mut watched = view.store.output_files()?;
    watched.retain(|file| {
        file.encounter.is_some()
            && file.withdrawn.is_none()
            && file.path.parent().and_then(real) == folder.and_then(real)
    });
    let take = |findings: Vec<Finding>| {
        let is_named = setup.config.screening.is_standing() || folder.is_some();
        let mut encounters =
            if is_named { encounters::identify(view, &findings)? } else { Vec::new() }.into_iter();
        for finding in findings {
            let mut id = None;
            if let Some((encounter, is_news)) = encounters.next() {
                id = Some(encounter.id.clone());
                let write =
                    folder.map(|folder| message::write(setup, folder, &finding, &encounter));
                emit(
                    is_news
                        .then_some(Action::KeepEncounter(encounter))
                        .into_iter()
                        .chain(write)
                        .collect(),
                )?;
            }
            approaches.lock().push((id, finding.approach));
        }
        Ok(())
    };
    let screened_protected = roster.sweep(&take, progress)?;

    let mut approaches = approaches.into_inner();
    if let Some(folder) = folder {
        let ids =
            approaches.iter().map(|(id, _)| id).chain(watched.iter().map(|file| &file.encounter));
        emit(message::withdraw_others(setup, folder, &ids.filter_map(Option::as_deref).collect()))?;
    }
    approaches.sort_unstable_by(|a, b| Approach::by_risk(&a.1, &b.1));
    Ok(Screened {
        as_of: view.as_of,
        until: roster.until,
        approaches,
        objects: roster.members.len(),
        gaps: roster.gaps(),
        screened_protected,
        is_all_stale: !roster.members.is_empty()
            && roster.members.iter().all(|member| member.is_stale),
    })
}
