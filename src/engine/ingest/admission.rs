//! Keeping each set's verdict, and the object's row, in step with what has arrived.

use chrono::{DateTime, TimeDelta, Utc};

use super::issues::changed;
use crate::engine::action::{Action, Emit};
use crate::engine::error::Result;
use crate::engine::view::View;
use crate::estimate::admission::{self, Applicant, Hold};
use crate::estimate::{CONTEXT, EventKind};
use crate::store::{Admitted, Store, StoredEvent, StoredSet};

/// A late set can change the verdicts of so long before it.
const REVISED: TimeDelta = TimeDelta::days(10);
/// Few enough that other threads never wait long for the database.
const BATCH_OBJECTS: u32 = 100;
const MAX_REPORTED_SETS: u64 = 1_000;

/// Judges all sets that wait for it, and returns how many are newly held back.
pub fn admit(View { store, .. }: &View, emit: Emit) -> Result<u64> {
    let mut held = 0;
    while !store.unjudged(1)?.is_empty() {
        store.atomically(|| {
            let judge = |(norad_id, from)| emit(judge(store, norad_id, from, &mut held)?);
            store.unjudged(BATCH_OBJECTS)?.into_iter().try_for_each(judge)
        })?;
    }
    Ok(held)
}

fn judge(
    store: &Store,
    norad_id: u32,
    from: DateTime<Utc>,
    held: &mut u64,
) -> Result<Vec<Action<'static>>> {
    // The context reaches back from the last admitted set, however long ago that was.
    let last = store.last_set(norad_id, from - TimeDelta::microseconds(1))?;
    let stored = store
        .sets_from(norad_id, last.map_or(DateTime::<Utc>::MIN_UTC, |set| set.epoch - CONTEXT))?;
    let applicant = |StoredSet { set, arrived_us, ruling, hold, .. }| Applicant {
        set,
        arrived_us,
        ruling,
        hold,
    };
    let mut applicants: Vec<_> = stored.iter().cloned().map(applicant).collect();
    let revised = applicants.partition_point(|one| one.set.epoch < from - REVISED);
    let first =
        applicants[..revised].iter().rposition(Applicant::is_admitted).map_or(0, |last| last + 1);
    admission::admit(&mut applicants, first, Utc::now());

    let mut actions = Vec::new();
    for (before, after) in stored.into_iter().zip(&applicants) {
        let (verdict, epoch) = ((after.hold.clone(), Some(after.is_admitted())), after.set.epoch);
        if (&before.hold, before.is_admitted) == (&verdict.0, verdict.1) {
            continue;
        }
        if let Some(hold) = &after.hold {
            let detail = format!("this element set is held back: {hold}");
            *held += u64::from(before.hold.is_none());
            if before.hold.is_none() && *held <= MAX_REPORTED_SETS {
                tracing::warn!(norad_id, "{}: {detail}", after.set.time());
            }
            let event = StoredEvent::of(norad_id, epoch, EventKind::Held, detail);
            actions.push(Action::AddEvent(event));
        } else if before.hold.is_some() {
            actions.push(Action::DropEvents(norad_id, EventKind::Held, epoch..=epoch));
        }
        actions.push(changed(before, |one| (one.hold, one.is_admitted) = verdict));
    }
    actions.push(Action::Admit(norad_id, admitted(&applicants)));
    Ok(actions)
}

/// The newest admitted set names the object. An older one can only supply what it lacks.
fn admitted(applicants: &[Applicant]) -> Admitted {
    let sets = || applicants.iter().rev().filter(|one| one.is_admitted()).map(|one| &one.set);
    let later = applicants.iter().rev().take_while(|one| !one.is_admitted());
    Admitted {
        name: sets().find_map(|set| set.name.clone()),
        designator: sets().find_map(|set| set.designator.clone()),
        newest_epoch: sets().next().map(|set| set.epoch),
        rival_sets: later.filter(|one| one.hold.as_ref().is_some_and(Hold::is_rival_orbit)).count()
            as u32,
    }
}
