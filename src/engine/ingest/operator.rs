//! Taking in operators' ephemerides and supplemental element sets.

use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};

use super::issues::{Arrival, same_elements};
use crate::astro::ElementSet;
use crate::engine::action::Action;
use crate::engine::as_of::CLOCK_ERROR;
use crate::engine::error::Result;
use crate::forecast::{OperatorData, OperatorEphemeris};
use crate::formats::oem::Received;
use crate::store::{Labels, Object, Store};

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
    Ok((arrival, vec![Action::KeepOperatorData(labels, OperatorEphemeris { issued, content })]))
}

/// There is nothing to do for one that is stored already.
pub fn take(
    store: &Store,
    received: &Received,
    arrived: DateTime<Utc>,
) -> Result<Vec<Action<'static>>> {
    let (Received { norad_id, created, segments, .. }, labels) = (received, labels(received));
    let segments: Vec<_> = segments.iter().cloned().map(Arc::new).collect();
    // A date in the future would outrank every correction.
    let created = created.filter(|&created| created <= arrived + CLOCK_ERROR);
    if store.has_ephemeris(&labels, &segments, created)? {
        return Ok(Vec::new());
    }
    let (start, issued) = (segments[0].span[0].to_utc(), created.unwrap_or(arrived));
    let ephemeris = OperatorEphemeris { issued, content: OperatorData::Ephemeris(segments) };
    let outdated = norad_id.map(|norad_id| drop_outdated(norad_id, start));
    Ok([Action::KeepOperatorData(labels, ephemeris)].into_iter().chain(outdated).collect())
}

pub fn labels(Received { norad_id, designator, name, .. }: &Received) -> Labels {
    Labels { norad_id: *norad_id, designator: designator.clone(), name: name.clone() }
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
