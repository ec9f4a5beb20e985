//! One round of the watch: it screens what is new, follows what is open, and raises the alerts.

use std::collections::HashSet;
use std::path::Path;

use chrono::TimeDelta;

use super::encounters::{Keeper, dismiss, reassess};
use super::providers::{self, Current};
use super::roster::{Member, Roster};
use super::screened::{Screened, compare};
use super::sweep::Progress;
use super::{message, stored};
use crate::engine::action::{Action, Emit};
use crate::engine::error::Result;
use crate::engine::setup::fingerprint;
use crate::engine::view::{Mode, View};
use crate::screen::Volume;
use crate::screen::alerts::{self, Facts, Matter, Open, Pass, Trouble};
use crate::store::{Encounter, StoredForecast};

/// An encounter is kept so long after its time, unless `database.retention` says otherwise.
const KEPT: TimeDelta = TimeDelta::days(90);

/// Compares a pair again when the forecast of either is new. That is noted last, so that a stop at any moment
/// leaves the work due. `is_queued` says whether an object has a job.
pub fn watch(
    view: &View,
    emit: Emit,
    is_queued: &dyn Fn(u32) -> bool,
    progress: Progress,
) -> Result<Screened> {
    let config = &view.setup.config;
    let Some(folder) = config.output.folder.as_deref().filter(|_| view.is_watching()) else {
        return stand_down(view, emit).map(|()| Screened::default());
    };
    let (mut roster, options) = (Roster::new(view, emit)?, options_hash(view, folder));
    emit(choose_due(&mut roster, folder, options, is_queued)?)?;
    let keeper = Keeper::new(&roster);
    let (found, screened_protected) = compare(&roster, &keeper, progress)?;
    let (messages, reopened) = providers::join(view, emit)?;
    let found = found.into_iter().filter_map(|(id, _)| id).collect();
    let widened = follow(&roster, &keeper, &found, (&messages, &reopened))?;

    let open = view.store.open_encounters()?.into_iter();
    let open = open.map(|one| (Some(one.id.clone()), messages.beside(&one.id, one.approach)));
    let mut screened = Screened::new(&roster, open.collect(), screened_protected)?;
    // Until the protected objects' filters have their new sets, there is no telling whether they are blind.
    let is_unsure = |member: &Member| {
        member.object().has_unjudged_sets || (member.is_protected && member.is_waiting)
    };
    let troubles = Some(&screened.troubles[..]).filter(|_| !roster.members.iter().any(is_unsure));
    let (still_alerted, mut actions) = raise_alerts(view, troubles)?;
    let cleared: Vec<_> = widened
        .into_iter()
        .filter(|id| !still_alerted.contains(id) && !messages.holds(id))
        .collect();
    screened.approaches.retain(|(id, _)| !id.as_ref().is_some_and(|id| cleared.contains(id)));
    actions
        .extend(cleared.into_iter().map(Action::CloseEncounter).chain([Action::WithdrawOrphans]));
    emit(actions)?;
    keeper.finish()?;

    // A neighbour that failed or fell short is tried again, so that it stays among the gaps.
    let (gaps, failed) = (roster.gaps(), roster.failed.lock().clone());
    let note = |member: &Member| {
        let fell_short = member.shell_km.is_some()
            && !member.is_protected
            && gaps.contains_key(&member.norad_id);
        let screened = (!fell_short && !failed.contains_key(&member.norad_id)).then_some(options);
        let has_changed = member.stored.lock().as_ref()?.screened != screened;
        note_screened(member, screened)
            .filter(|_| has_changed && (member.is_due || screened.is_none()))
    };
    let mut actions = Vec::from_iter(roster.members.iter().filter_map(note));
    if let new_forecasts @ 1.. = actions.len() {
        let kept = config.database.retention.map_or(KEPT, |kept| kept.delta());
        actions.push(Action::PruneEncounters(view.as_of - kept));
        tracing::info!(new_forecasts, approaches = screened.approaches.len(), "screened");
    }
    actions.push(Action::NoteWatched);
    emit(actions).map(|()| screened)
}

/// With nothing protected, the encounters whose messages are in the output folder are closed.
fn stand_down(view: &View, emit: Emit) -> Result<()> {
    // A command that is run by hand without the configuration says nothing of what is protected.
    if view.mode != Mode::Daemon && view.setup.config.file.is_none() {
        return Ok(());
    }
    let mut ours = view.store.output_files()?;
    ours.retain(|file| file.path.parent() == view.setup.config.output.folder.as_deref());
    let ids: HashSet<_> = ours.into_iter().filter_map(|file| file.encounter).collect();
    // One that only a provider has told of has no file.
    let is_ours = |one: &Encounter| {
        ids.contains(&one.id) || (one.approach.message.is_some() && view.mode == Mode::Daemon)
    };
    emit(dismiss(view.store, is_ours, "no object is protected any more")?)?;
    // Nor does one that writes to another folder.
    match view.mode == Mode::Daemon || !ids.is_empty() {
        true => emit(raise_alerts(view, Some(&[]))?.1),
        false => Ok(()),
    }
}

fn options_hash(view: &View, folder: &Path) -> i64 {
    let config = &view.setup.config;
    let originators =
        config.screening.protect.iter().map(|&id| config.profile(id).ephemeris.oem().originator);
    let Volume { within_km, box_km, probability, near_probability, near_km } = config.volume();
    let (volume, folder) = (
        (within_km, box_km, probability, near_probability, near_km),
        folder.as_os_str().as_encoded_bytes(),
    );
    let selected = (&config.objects.include, &config.objects.exclude);
    fingerprint(&(
        config.screening.values(),
        view.setup.bodies_hash,
        selected,
        volume,
        folder,
        Vec::from_iter(originators),
    ))
}

/// Marks the members whose forecasts are yet to be screened, or whose messages have gone. Those that must
/// wait for their filters are left out, and the actions leave them due afterwards.
fn choose_due(
    roster: &mut Roster,
    folder: &Path,
    options: i64,
    is_queued: &dyn Fn(u32) -> bool,
) -> Result<Vec<Action<'static>>> {
    let (view, mut lost) = (roster.view, HashSet::new());
    for encounter in view.store.open_encounters()? {
        if encounter.approach.message.is_none() && !message::is_written(view, folder, &encounter)? {
            lost.insert(encounter.approach.other_id);
        }
    }
    let mut actions = Vec::new();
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
            (member.shell_km, member.is_due, member.is_waiting) = (None, false, true);
            actions.extend(screened.and_then(|_| note_screened(member, None)));
        }
    }
    Ok(actions)
}

fn note_screened(member: &Member, screened: Option<i64>) -> Option<Action<'static>> {
    let stored = StoredForecast { screened, ..member.stored.lock().clone()? };
    Some(Action::NoteScreened(member.norad_id, stored))
}

/// Deals with each open encounter that was not `found`. Not being found is no evidence: the encounter is closed
/// only if it has passed, or if both objects can be seen to stay apart and no provider's message is current. Returns
/// those that have become too wide to count but have an alert or such a message.
fn follow(
    roster: &Roster,
    keeper: &Keeper,
    found: &HashSet<String>,
    (messages, reopened): (&Current, &HashSet<String>),
) -> Result<Vec<String>> {
    let (view, mut widened) = (roster.view, Vec::new());
    let alerted = alerted(view.store.open_alerts()?.iter().map(|(open, _)| open));
    for encounter in
        view.store.open_encounters()?.into_iter().filter(|one| !found.contains(&one.id))
    {
        let (id, known) = (encounter.id.clone(), &encounter.approach);
        let members = known.pair().map(|norad_id| roster.find(norad_id));
        let is_unchanged = |member: &Option<&Member>| {
            member.is_some_and(|one| !one.is_due && one.shell_km.is_some())
        };
        let close = Action::CloseEncounter(id.clone());
        let actions = if known.has_passed(view.as_of) {
            vec![close]
        } else if !view.setup.config.screening.protect.contains(&known.norad_id) {
            vec![
                Action::NoteUnassessed(
                    id,
                    format!("object {} is no longer protected", known.norad_id),
                ),
                close,
            ]
        } else if (members.iter().all(is_unchanged)
            && known.message.is_none()
            && !reopened.contains(&id))
            || members.iter().flatten().any(|one| one.is_waiting)
        {
            continue;
        } else {
            // The operator has had an object left out, or has shortened the span.
            let is_provided = messages.holds(&id)
                && !view.setup.config.screening.ignore.contains(&known.other_id);
            let is_unwanted = !is_provided
                && (members.iter().any(Option::is_none)
                    || known.span()[0] > stored::made_until(view));
            match reassess(roster, known)? {
                Ok(finding) if alerted.contains(&id) || is_provided => {
                    widened.push(keeper.keep(encounter, &finding)?);
                    continue;
                }
                Ok(_) => vec![close],
                Err(_) if is_provided && known.message.is_some() => continue,
                Err(cause) if is_unwanted => vec![Action::NoteUnassessed(id, cause), close],
                Err(cause) if known.unassessed.as_ref() == Some(&cause) => continue,
                Err(cause) => vec![Action::NoteUnassessed(id, cause)],
            }
        };
        (roster.emit)(actions)?;
    }
    Ok(widened)
}

fn alerted<'a>(open: impl Iterator<Item = &'a Open>) -> HashSet<String> {
    let passes = |open: &Open| {
        if let Matter::Passes(passes) = &open.matter {
            passes.encounters.clone()
        } else {
            Vec::new()
        }
    };
    open.flat_map(passes).collect()
}

/// Runs the alerts' state machine on the encounters as they are stored. Returns those that now have an alert.
fn raise_alerts(
    view: &View,
    troubles: Option<&[Trouble]>,
) -> Result<(HashSet<String>, Vec<Action<'static>>)> {
    let (store, config) = (view.store, &view.setup.config);
    let before = Vec::from_iter(store.open_alerts()?.into_iter().map(|(open, _)| open));
    let (mut encounters, mut closed) = (store.open_encounters()?, alerted(before.iter()));
    encounters.iter().for_each(|one| drop(closed.take(&one.id)));
    for id in closed {
        encounters.extend(store.last_prediction(&id)?);
    }
    let messages = Current::read(view)?;
    let protected = |norad_id| config.screening.protect.contains(&norad_id);
    let pass = |Encounter { id, approach, is_open, .. }| Pass {
        is_open: is_open && protected(approach.norad_id),
        approach: if is_open { messages.beside(&id, approach) } else { approach },
        id,
    };
    let facts = Facts {
        as_of: view.as_of,
        passes: &Vec::from_iter(encounters.into_iter().map(pass)),
        troubles,
        protected: &protected,
    };
    let (mut open, new) =
        alerts::step(before.clone(), &facts, &config.alerts.limits(), store.last_alert_sequence()?);
    open.sort_by_key(|one| one.sequence);
    let has_changed = open != before || !new.is_empty();
    Ok((alerted(open.iter()), Vec::from_iter(has_changed.then_some(Action::KeepAlerts(new, open)))))
}
