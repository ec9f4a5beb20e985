//! Taking in operators' ephemerides and supplemental element sets.

use std::path::Path;
use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};

use super::issues::{Arrival, same_elements};
use crate::astro::ElementSet;
use crate::engine::action::Action;
use crate::engine::as_of::CLOCK_ERROR;
use crate::engine::error::Result;
use crate::forecast::{OperatorData, OperatorEphemeris};
use crate::formats::{Labels, Received};
use crate::store::{Object, Store};

/// An ephemeris is dropped once it ended this long before the start of a newer one, and before the present.
const KEPT: TimeDelta = TimeDelta::days(14);

/// A supplemental set, whose series was issued at this time.
pub fn place(
    store: &Store,
    issued: DateTime<Utc>,
    set: ElementSet,
) -> Result<(Arrival, Vec<Action<'static>>)> {
    let arrival = match store.supplemental_of_same_epoch(&set)? {
        None => Arrival::New,
        Some(OperatorEphemeris { content: OperatorData::Supplemental(stored), .. })
            if same_elements(&stored, &set) =>
        {
            return Ok((Arrival::Duplicate, Vec::new()));
        }
        Some(stored) if stored.issued > issued => return Ok((Arrival::Outdated, Vec::new())),
        Some(_) => Arrival::Reissue,
    };
    let ElementSet { norad_id, designator, name, .. } = set.clone();
    let labels = Labels { norad_id: Some(norad_id), designator, name };
    let content = OperatorData::Supplemental(set);
    Ok((
        arrival,
        vec![Action::KeepOperatorData(
            labels,
            OperatorEphemeris { issued, file_name: None, content },
        )],
    ))
}

/// There is nothing to do for one that is stored already.
pub fn take(
    store: &Store,
    received: &Received,
    path: &Path,
    arrived: DateTime<Utc>,
) -> Result<Vec<Action<'static>>> {
    let (Received { labels, created, .. }, content) = (received, content(received));
    // A date in the future would outrank every correction.
    let created = created.filter(|&created| created <= arrived + CLOCK_ERROR);
    let file_name = path.file_name().map(|name| name.to_string_lossy().into());
    let ephemeris = OperatorEphemeris { issued: created.unwrap_or(arrived), file_name, content };
    if store.has_ephemeris(labels, &ephemeris, created)? {
        return Ok(Vec::new());
    }
    let outdated =
        labels.norad_id.map(|norad_id| drop_outdated(norad_id, received.start().to_utc()));
    Ok([Action::KeepOperatorData(labels.clone(), ephemeris)].into_iter().chain(outdated).collect())
}

pub fn content(Received { segments, flight_plan, .. }: &Received) -> OperatorData {
    match flight_plan {
        Some(plan) => OperatorData::FlightPlan(plan.clone().into()),
        None => OperatorData::Ephemeris(segments.iter().cloned().map(Arc::new).collect()),
    }
}

/// The one object with that designator, or else the one with that name and no other designator.
pub fn owner<'a>(
    labels: &Labels,
    objects: impl Iterator<Item = &'a Object> + Clone,
) -> Option<u32> {
    let same_designator =
        |object: &Object| Some(object.designator.as_ref()? == labels.designator.as_ref()?);
    let same_name =
        |object: &Object| Some(object.name.as_ref()?.eq_ignore_ascii_case(labels.name.as_ref()?));
    let only =
        |fits: &dyn Fn(&&Object) -> bool| match Vec::from_iter(objects.clone().filter(fits))[..] {
            [object] => Some(object.norad_id),
            _ => None,
        };
    only(&|object| same_designator(object) == Some(true)).or_else(|| {
        only(&|object| same_name(object) == Some(true) && same_designator(object) != Some(false))
    })
}

/// For an object that has a new ephemeris from `start` on.
pub fn drop_outdated(norad_id: u32, start: DateTime<Utc>) -> Action<'static> {
    Action::DropEphemerides(norad_id, start.min(Utc::now()) - KEPT)
}
