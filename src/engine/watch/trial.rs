//! A screening with burns or candidate ephemerides in it, beside one without. It stores nothing.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::encounters::identity;
use super::providers::{Current, Provided};
use super::roster::Roster;
use super::screened::Screened;
use super::sweep::{Progress, checked};
use crate::astro::Epoch;
use crate::engine::error::{EngineError, Result, contain};
use crate::engine::view::View;
use crate::forecast::{Effect, Forces, Impulse, OperatorEphemeris};
use crate::screen::{Approach, ScreenedObject, after_burns, approaches, reassess};

const PROVIDER_UNASSESSED: &str =
    "a provider's figures cannot be brought up to date for this trial; send them the ephemeris";

/// What each satellite is to do.
pub type Trial = BTreeMap<u32, Proposal>;

#[derive(Default)]
pub struct Proposal {
    /// In order of issue. They take the place of what its operator has said, as if they had come to the inbox.
    pub plans: Vec<OperatorEphemeris>,
    pub burns: Vec<Impulse>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    New,
    Stays,
    Goes,
}

display_as_in_json!(Fate);

/// One approach, without the trial and with it. Either may be too wide to count.
pub struct Change {
    pub encounter: Option<String>,
    pub fate: Fate,
    pub before: Option<Approach>,
    /// If the trial leaves no forecast for its time, these are the figures from before, and `unassessed`.
    pub after: Approach,
}

/// A satellite as the trial would have it.
struct Subject<'a> {
    before: Option<ScreenedObject<'a>>,
    after: ScreenedObject<'a>,
    effects: Vec<Effect>,
    has_plan: bool,
}

/// Screens the protected objects, among which are all those of the trial. The changes are by risk.
pub fn try_out(view: &View, trial: &Trial, progress: Progress) -> Result<(Screened, Vec<Change>)> {
    let roster = Roster::for_trial(view)?;
    let (protect, none) = (&view.setup.config.screening.protect, Proposal::default());
    let subjects: Vec<_> = (protect.iter())
        .map(|&norad_id| subject(&roster, norad_id, trial.get(&norad_id).unwrap_or(&none)))
        .collect::<Result<_>>()?;
    let objects = subjects.iter().flat_map(|one| one.before.iter().chain([&one.after]));
    let volume = view.setup.config.volume();
    let mut found = roster.against_rest(&Vec::from_iter(objects), &volume, progress)?.into_iter();

    let mut changes = Vec::new();
    for (index, own) in subjects.iter().enumerate() {
        let mut before = own.before.as_ref().and_then(|_| found.next()).unwrap_or_default();
        let mut after = found.next().unwrap_or_default();
        let ids = |other: &Subject| [own.after.norad_id, other.after.norad_id];
        for other in subjects[index + 1..].iter().filter(|other| !roster.are_docked(ids(other))) {
            let compared = |pair: [&ScreenedObject; 2]| {
                let found = checked(|| approaches(pair[0], pair[1], &volume, true));
                found
                    .map(|found| found.into_iter().map(|one| one.approach))
                    .map_err(EngineError::Numerics)
            };
            if let (Some(own), Some(other)) = (&own.before, &other.before) {
                before.extend(compared([own, other])?);
            }
            after.extend(compared([&own.after, &other.after])?);
        }
        changes.extend(own.changes(&roster, &subjects, before, after)?);
    }
    changes.sort_by(|a, b| Approach::by_risk(&a.after, &b.after));
    let left = changes.iter().filter(|one| one.fate != Fate::Goes);
    let left = left.map(|one| (one.encounter.clone(), one.after.clone())).collect();
    Ok((Screened::new(&roster, left, subjects.len())?, changes))
}

fn subject<'a>(roster: &'a Roster, norad_id: u32, proposal: &Proposal) -> Result<Subject<'a>> {
    let has_plan = !proposal.plans.is_empty();
    let before = roster.load(norad_id)?;
    let sources = roster.sources_with(norad_id, &proposal.plans)?;
    let planned = has_plan.then(|| roster.made_from(&sources)).transpose()?;
    let mut after = planned.or_else(|| before.clone()).ok_or_else(|| roster.missing(norad_id))?;
    let (mut burns, mut effects) = (proposal.burns.clone(), Vec::new());
    burns.sort_by_key(|burn| burn.time.to_utc());
    for burn in &burns {
        let (burned, effect) = burned(roster, sources.forces(), &after, burn)?;
        after = burned;
        effects.push(effect);
    }
    Ok(Subject { before, after, effects, has_plan })
}

/// By the full propagation. A burn that leaves it with no orbit is an error, and not an end to all its approaches.
pub(super) fn burned<'a>(
    roster: &Roster,
    forces: Forces,
    object: &ScreenedObject<'a>,
    burn: &Impulse,
) -> Result<(ScreenedObject<'a>, Effect)> {
    let (norad_id, [from, until]) =
        (object.norad_id, [roster.view.as_of, roster.until].map(Epoch::from_utc));
    let refused = |cause: String| {
        EngineError::Request(format!(
            "the burn of {norad_id} at {} cannot be tried: {cause}",
            burn.time
        ))
    };
    let state = object.state(burn.time).filter(|_| burn.time < until).ok_or_else(|| {
        refused(match (from..until).contains(&burn.time) {
            true => "it has no forecast for that time".into(),
            false => format!("it is outside the span that is screened, from {from} to {until}"),
        })
    })?;
    let effect = contain(|| {
        Effect::propagated(burn, &state, until, forces).map_err(|error| error.to_string())
    });
    let effect = effect.flatten().map_err(refused)?;
    if let Some(time) = effect.reentry() {
        return Err(refused(format!("it would re-enter at {time}")));
    }
    let burned = contain(|| object.after(&effect).map_err(|error| error.to_string()));
    Ok((burned.flatten().map_err(refused)?, effect))
}

impl<'a> Subject<'a> {
    /// Pairs up what counts before and after. An approach that counts in only one is looked for in the other.
    fn changes(
        &self,
        roster: &'a Roster,
        subjects: &[Self],
        mut before: Vec<Approach>,
        after: Vec<Approach>,
    ) -> Result<Vec<Change>> {
        let (view, mut changes) = (roster.view, Vec::new());
        let (volume, as_of) = (view.setup.config.volume(), Epoch::from_utc(view.as_of));
        let look =
            |known: &Approach, version: for<'s> fn(&'s Self) -> Option<&'s ScreenedObject<'a>>| {
                let other = match subjects.iter().find(|one| one.after.norad_id == known.other_id) {
                    Some(subject) => version(subject).cloned(),
                    None => roster.load(known.other_id)?,
                };
                let found = version(self).zip(other).and_then(|(own, other)| {
                    checked(|| Vec::from_iter(reassess([own, &other], &volume, known, as_of)))
                        .ok()?
                        .pop()
                });
                Result::Ok(found.map(|found| found.approach))
            };
        let without = |known: &Approach| look(known, |one| one.before.as_ref());
        let with = |known: &Approach| look(known, |one| Some(&one.after));
        for after in after {
            let (fate, before) = match before.iter().position(|one| one.is_same_pass(&after)) {
                Some(index) => (Fate::Stays, Some(before.swap_remove(index))),
                None => (Fate::New, without(&after)?),
            };
            changes.push(Change { encounter: identity(view, &after)?, fate, before, after });
        }
        for before in before {
            let cause = "the trial leaves no forecast for its time".to_owned();
            let (fate, after) = match with(&before)? {
                Some(after) => (Fate::Goes, after),
                None => (Fate::Stays, Approach { unassessed: Some(cause), ..before.clone() }),
            };
            changes.push(Change {
                encounter: identity(view, &before)?,
                fate,
                before: Some(before),
                after,
            });
        }
        self.add_providers(roster, subjects, &mut changes, &without, &with)?;
        Ok(changes)
    }

    /// A provider's message moves with the burns. Its encounter stays for as long as the message would count.
    fn add_providers(
        &self,
        roster: &Roster,
        subjects: &[Self],
        changes: &mut Vec<Change>,
        without: &dyn Fn(&Approach) -> Result<Option<Approach>>,
        with: &dyn Fn(&Approach) -> Result<Option<Approach>>,
    ) -> Result<()> {
        let (view, volume) = (roster.view, roster.view.setup.config.volume());
        let mut messages =
            Current::read(view)?.of_satellite(&self.after, [view.as_of, roster.until]);
        let other =
            |one: &Approach| subjects.iter().find(|other| other.after.norad_id == one.other_id);
        // Of two that are screened, the one with the lower number lists their approaches.
        messages.retain(|one| {
            other(&one.approach).is_none() || one.approach.norad_id < one.approach.other_id
        });
        let moved = |Provided { message, approach, .. }: &Provided| {
            let is_tried =
                other(approach).is_some_and(|one| one.has_plan || !one.effects.is_empty());
            match self.has_plan || is_tried {
                true => {
                    Approach { unassessed: Some(PROVIDER_UNASSESSED.into()), ..approach.clone() }
                }
                false => after_burns(message, approach, &self.effects),
            }
        };
        for id in BTreeSet::from_iter(messages.iter().map(|one| &one.encounter)) {
            let own = messages.iter().filter(|one| one.encounter == *id);
            let before = Vec::from_iter(own.clone().map(|one| one.approach.clone()));
            let mut after = Vec::from_iter(own.map(moved));
            after.sort_by(Approach::by_risk);
            let known = changes.iter().position(|one| one.encounter.as_ref() == Some(id));
            let mut change = match known {
                Some(index) => changes.remove(index),
                None => Change {
                    encounter: Some(id.clone()),
                    fate: Fate::Goes,
                    before: without(&before[0])?.or(Some(before[0].clone())),
                    after: with(&before[0])?.unwrap_or(after[0].clone()),
                },
            };
            let counts = |one: &Approach| {
                one.unassessed.is_some()
                    || Some(one.miss_km) <= volume.within_km
                    || volume.is_likely(one.risk.probability, one.near_probability)
            };
            if change.fate == Fate::New || after.iter().any(counts) {
                change.fate = Fate::Stays;
            }
            let unassessed = after.iter().find_map(|one| one.unassessed.clone());
            change.after.unassessed = change.after.unassessed.or(unassessed);
            change.after.messages = after;
            change.before.iter_mut().for_each(|one| one.messages.clone_from(&before));
            changes.push(change);
        }
        Ok(())
    }
}
