//! Providers' messages join the encounters. Each keeps its encounter open for as long as it is current.

use std::collections::{BTreeMap, HashSet};

use chrono::{DateTime, TimeDelta, Utc};

use super::encounters::{free_id, nearest};
use crate::engine::action::{Action, Emit};
use crate::engine::error::{Result, contain};
use crate::engine::view::View;
use crate::formats::cdm::Message;
use crate::screen::{Approach, ScreenedObject, Stated, why_unmovable};
use crate::store::{Encounter, Joined, ProviderMessage};
use crate::tuning::alerts::MESSAGE_CURRENT_DAYS;

/// Messages of one encounter may put its time on either side of as-of.
const LATELY: TimeDelta = TimeDelta::hours(1);

/// Each encounter's current messages, the gravest first.
pub struct Current(BTreeMap<String, Vec<Provided>>);

pub struct Provided {
    pub encounter: String,
    pub approach: Approach,
    /// With its objects in the order that `approach` has them.
    pub message: Message,
}

impl Current {
    /// They are each originator's newest, unless that came long ago.
    pub fn read(view: &View) -> Result<Self> {
        let mut newest = BTreeMap::<_, Vec<(DateTime<Utc>, Joined, Message)>>::new();
        for ProviderMessage { message, created, joined, .. } in
            view.store.messages_from(view.as_of - LATELY)?
        {
            let Some(joined) = joined else { continue };
            let own =
                newest.entry((joined.encounter.clone(), message.originator.clone())).or_default();
            own.retain(|(earlier, ..)| *earlier == created);
            own.push((created, joined, message));
        }
        let mut current = BTreeMap::<_, Vec<_>>::new();
        for (created, Joined { encounter, as_of, approach }, mut message) in
            newest.into_values().flatten()
        {
            if (view.as_of - created.max(as_of)).as_seconds_f64()
                <= MESSAGE_CURRENT_DAYS * crate::astro::DAY_S
            {
                if message.objects[0].norad_id != Some(approach.norad_id) {
                    message.objects.reverse();
                }
                current.entry(encounter.clone()).or_default().push(Provided {
                    encounter,
                    approach,
                    message,
                });
            }
        }
        current
            .values_mut()
            .for_each(|own| own.sort_by(|a, b| Approach::by_risk(&a.approach, &b.approach)));
        Ok(Self(current))
    }

    pub fn holds(&self, encounter: &str) -> bool {
        self.0.contains_key(encounter)
    }

    /// An encounter's last prediction, with its current messages.
    pub fn beside(&self, encounter: &str, approach: Approach) -> Approach {
        let messages = self.0.get(encounter).into_iter().flatten();
        Approach { messages: messages.map(|one| one.approach.clone()).collect(), ..approach }
    }

    /// Those of a satellite's approaches within a span, with it as their first object. One that its burns cannot
    /// move is `unassessed`.
    pub fn of_satellite(
        self,
        own: &ScreenedObject,
        [from, to]: [DateTime<Utc>; 2],
    ) -> Vec<Provided> {
        let mut all = Vec::from_iter(self.0.into_values().flatten());
        all.retain(|one| {
            (from..=to).contains(&one.approach.tca) && one.approach.pair().contains(&own.norad_id)
        });
        for Provided { approach, message, .. } in &mut all {
            if let (Some([first, second]), Some(provider)) = (approach.bodies, &approach.message)
                && approach.norad_id != own.norad_id
            {
                message.objects.reverse();
                let stated = Stated::new(message, approach.radius_m / 1e3);
                *approach = stated.approach([second, first], provider.created, approach.near_km);
            }
            approach.unassessed = why_unmovable(message, approach, own);
        }
        all
    }
}

/// Gives each message of a protected object to its encounter, which it opens if need be. Returns those that were
/// closed, and so need our own figures again.
pub fn join(view: &View, emit: Emit) -> Result<(Current, HashSet<String>)> {
    for ProviderMessage { key, message, created, joined } in view.store.messages_from(view.as_of)? {
        let Some(message) = protected_first(view, message) else { continue };
        let (bodies, near_km) =
            (view.setup.bodies.in_message(&message), view.setup.config.volume().near_km);
        let is_same = |one: &Joined| {
            let known = &one.approach;
            (known.bodies, known.near_km, Some(known.norad_id))
                == (Some(bodies), near_km, message.objects[0].norad_id)
        };
        if joined.as_ref().is_some_and(is_same) {
            continue;
        }
        let assess = || {
            Stated::new(&message, bodies[0].size.together_km(bodies[1].size))
                .approach(bodies, created, near_km)
        };
        // Each was assessed when it came, and refused if that failed.
        let Some(approach) = contain(assess).ok().filter(Approach::is_finite) else { continue };
        let known = nearest(view, &approach, &[])?.map(|one| one.id);
        let opening = |id| Encounter {
            id,
            update: 1,
            as_of: view.as_of,
            approach: approach.clone(),
            is_open: false,
        };
        let id = known.clone().map_or_else(|| free_id(view, &approach, &[]), Ok)?;
        let opened = known.is_none().then(|| Action::KeepEncounter(opening(id.clone())));
        let as_of = joined.map_or(view.as_of, |joined| joined.as_of);
        emit(
            opened
                .into_iter()
                .chain([Action::JoinMessage(key, Joined { encounter: id, as_of, approach })])
                .collect(),
        )?;
    }
    let (current, mut reopened) = (Current::read(view)?, HashSet::new());
    for (id, messages) in &current.0 {
        let (gravest, screening) = (&messages[0].approach, &view.setup.config.screening);
        let is_wanted = screening.protect.contains(&gravest.norad_id)
            && !screening.ignore.contains(&gravest.other_id)
            && !gravest.has_passed(view.as_of);
        let Some(last) = view.store.last_prediction(id)?.filter(|_| is_wanted) else { continue };
        // Until we have figures of our own, the provider's stand for the encounter.
        let is_outdated = last.approach.message.is_some() && last.approach != *gravest;
        if is_outdated || (!last.is_open && !last.approach.has_passed(view.as_of)) {
            let approach = if is_outdated { gravest.clone() } else { last.approach.clone() };
            emit(vec![Action::KeepEncounter(Encounter { approach, is_open: true, ..last })])?;
            reopened.insert(id.clone());
        }
    }
    Ok((current, reopened))
}

/// In the order that our own approaches have. `None` if it is of no protected object, or of one that is ignored.
fn protected_first(view: &View, mut message: Message) -> Option<Message> {
    let screening = &view.setup.config.screening;
    let ids = message.objects.each_ref().map(|object| object.norad_id);
    let first = ids.into_iter().flatten().filter(|id| screening.protect.contains(id)).min()?;
    if ids[0] != Some(first) {
        message.objects.reverse();
    }
    ids.iter().flatten().all(|id| !screening.ignore.contains(id)).then_some(message)
}
