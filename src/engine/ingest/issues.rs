//! Which issue of an epoch stands, however often and in whatever order they arrive, and the operator's word on it.

use chrono::{DateTime, Utc};

use crate::astro::ElementSet;
use crate::engine::action::Action;
use crate::engine::error::Result;
use crate::estimate::EventKind;
use crate::estimate::admission::{self, Hold, Ruling};
use crate::store::{Store, StoredEvent, StoredSet};

/// What an element set turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    New,
    /// It replaces the set of the same epoch.
    Reissue,
    Duplicate,
    /// A later release or another object has its epoch, or it is older than the history that is kept.
    Outdated,
}

pub fn place(
    store: &Store,
    set: ElementSet,
    arrived: DateTime<Utc>,
) -> Result<(Arrival, Vec<Action<'static>>)> {
    let arrived_us = arrived.timestamp_micros();
    let new = StoredSet {
        set,
        arrived_us,
        hold: None,
        ruling: None,
        is_admitted: None,
        superseded: None,
    };
    let set = &new.set;
    let Some(current) = store.current_issue(set)? else {
        return Ok(match store.is_pruned(set)? {
            true => (Arrival::Outdated, Vec::new()),
            false => (Arrival::New, vec![Action::KeepSet(None, new)]),
        });
    };
    if same_elements(&current.set, set) {
        // A TLE has no release date. That of its OMM ranks it against later arrivals.
        let dated = (set.released > current.set.released)
            .then(|| changed(current, |one| one.set.released = set.released));
        return Ok((Arrival::Duplicate, Vec::from_iter(dated)));
    }

    let lost = store.superseded_issues(set)?.into_iter().find(|old| same_elements(&old.set, set));
    let hold = conflict(store, &current, set)?;
    let wins = match (set.released, current.set.released) {
        _ if hold.is_some() || lost.as_ref().is_some_and(is_rejected) => false,
        (Some(released), Some(current)) if released != current => released > current,
        _ => lost.is_none() && arrived_us >= current.arrived_us,
    };
    if wins {
        let actions = vec![changed(current, supersede), Action::KeepSet(None, new)];
        return Ok((Arrival::Reissue, actions));
    } else if lost.is_some() {
        return Ok((Arrival::Outdated, Vec::new()));
    }
    let mut actions = Vec::from_iter(hold.is_some().then(|| set_aside(set, &current.set)));
    let mut loser = StoredSet { hold, ..new };
    supersede(&mut loser);
    actions.push(Action::KeepSet(None, loser));
    Ok((Arrival::Outdated, actions))
}

fn set_aside(set: &ElementSet, current: &ElementSet) -> Action<'static> {
    let (norad_id, epoch, own, other) = (set.norad_id, set.time(), set.label(), current.label());
    tracing::warn!(norad_id, "{epoch}: {own} is set aside, as {other} has that number and epoch");
    let detail =
        format!("an element set of {own} has the number and epoch of {other}, which stays");
    Action::AddEvent(StoredEvent::of(norad_id, set.epoch, EventKind::Held, detail))
}

/// A rejected set gives way to the issue before it, if there is one, and takes its place again when it is
/// restored. Returns that other issue too.
pub fn rule(
    store: &Store,
    set: &ElementSet,
    ruling: Ruling,
) -> Result<(Option<ElementSet>, Vec<Action<'static>>)> {
    let Some(current) = store.current_issue(set)? else { return Ok((None, Vec::new())) };
    let restores = ruling == Ruling::Restored;
    let is_meant = is_rejected(&current) || (restores && current.hold.is_some());
    let may_return =
        |one: &StoredSet| !is_meant && if restores { !one.is_usable() } else { !is_rejected(one) };
    // The last one that is not held, or else the last.
    let others = store.superseded_issues(set)?.into_iter().filter(may_return);
    let other = others.max_by_key(|one| one.hold.is_none());
    let successor = other.as_ref().map(|other| other.set.clone());
    let mut actions = vec![changed(current, |one| {
        if successor.is_none() || !restores {
            one.ruling = Some(ruling);
        }
        if successor.is_some() {
            supersede(one);
        }
    })];
    actions.extend(other.map(|other| {
        changed(other, |one| {
            (one.superseded, one.is_admitted) = (None, None);
            if restores { one.ruling = Some(ruling) } else { one.hold = None }
        })
    }));
    let verb = if restores { "restored" } else { "rejected" };
    let detail = format!("the operator {verb} this element set on {}", Utc::now().date_naive());
    let event = StoredEvent::of(set.norad_id, set.epoch, EventKind::Ruling, detail);
    actions.push(Action::AddEvent(event));
    Ok((successor, actions))
}

pub fn changed(before: StoredSet, change: impl FnOnce(&mut StoredSet)) -> Action<'static> {
    let mut after = before.clone();
    change(&mut after);
    Action::KeepSet(Some(before.into()), after)
}

fn supersede(one: &mut StoredSet) {
    (one.superseded, one.is_admitted) = (Some(0), Some(false));
}

fn is_rejected(one: &StoredSet) -> bool {
    one.ruling == Some(Ruling::Rejected)
}

/// A set that is not used gives way to any other.
fn conflict(store: &Store, current: &StoredSet, set: &ElementSet) -> Result<Option<Hold>> {
    let previous = store.set_before(&current.set)?;
    // A re-issue of a set that is itself of a new orbit is one all the same.
    let is_same_orbit = previous.is_some() && admission::discontinuity(&current.set, set).is_none();
    Ok(admission::conflict(previous.as_ref(), &current.set, set)
        .filter(|_| current.is_usable() && !is_same_orbit))
}

/// Whether two sets agree to one in the last digit that a TLE prints of each element. Some
/// providers round that digit, and some cut it.
pub fn same_elements(a: &ElementSet, b: &ElementSet) -> bool {
    let bstar = a.bstar_per_earth_radius.abs().max(b.bstar_per_earth_radius.abs());
    let bstar_digit = 10_f64.powf(bstar.log10().floor() - 4.0).max(1e-13);
    let angle = |difference_deg: f64| difference_deg - 360.0 * (difference_deg / 360.0).round();
    let digits = [
        (a.mean_motion_rev_day - b.mean_motion_rev_day) / 1e-8,
        (a.eccentricity - b.eccentricity) / 1e-7,
        (a.inclination_deg - b.inclination_deg) / 1e-4,
        angle(a.ascending_node_deg - b.ascending_node_deg) / 1e-4,
        angle(a.argument_of_perigee_deg - b.argument_of_perigee_deg) / 1e-4,
        angle(a.mean_anomaly_deg - b.mean_anomaly_deg) / 1e-4,
        (a.bstar_per_earth_radius - b.bstar_per_earth_radius) / bstar_digit,
    ];
    digits.iter().all(|difference| difference.abs() < 1.5)
}
