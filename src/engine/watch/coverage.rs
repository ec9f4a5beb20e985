//! How much of a protected object's surroundings a screening has seen. Few approaches are good news only if
//! that is most of them.

use super::roster::{Member, Roster, Seen};
use crate::astro::{DAY_S, EARTH_RADIUS_KM};
use crate::engine::error::Result;
use crate::engine::ingest::standing_refusals;
use crate::forecast::Grade;
use crate::kalman::statistics::median;
use crate::screen::Approach;
use crate::screen::alerts::{AlertKind, Trouble};
use crate::tuning::alerts as tuning;
use crate::tuning::trust::AGE_DAYS;

/// An element set is too old to screen by once that alone makes its grade poor.
const OLD_DAYS: f64 = AGE_DAYS[1];

#[derive(Clone, Debug)]
pub struct Coverage {
    pub norad_id: u32,
    pub name: Option<String>,
    /// Of its own forecast, if it has one.
    pub grade: Option<Grade>,
    /// Its neighbours, which are the objects that reach its heights.
    pub screened: usize,
    pub unscreened: usize,
    /// Of the screened ones' last element sets.
    pub median_age_days: Option<f64>,
    pub oldest_age_days: Option<f64>,
    /// Among its approaches.
    pub diluted: usize,
    pub unassessed: usize,
    pub blind: Option<String>,
    contradiction: Option<String>,
}

/// An object as its neighbours count it.
struct Neighbour {
    norad_id: u32,
    shell_km: [f64; 2],
    age_days: f64,
    is_screened: bool,
}

/// Of each protected object.
pub fn coverage(roster: &Roster, approaches: &[(Option<String>, Approach)]) -> Vec<Coverage> {
    let protect = &roster.view.setup.config.screening.protect;
    let all: Vec<_> = roster
        .members
        .iter()
        .filter(|_| !protect.is_empty())
        .filter_map(|member| neighbour(roster, member))
        .collect();
    let cover = |&norad_id: &u32| {
        let (member, own) =
            (roster.find(norad_id), all.iter().find(|one| one.norad_id == norad_id));
        let seen = member.and_then(|member| member.seen.lock().clone());
        let shell_km = seen.as_ref().map(|seen| seen.shell_km).or(own.map(|own| own.shell_km));
        let is_near = |one: &&Neighbour| {
            let reaches = |[low, high]: [f64; 2]| {
                low.max(one.shell_km[0]) <= high.min(one.shell_km[1]) + tuning::NEIGHBOUR_KM
            };
            one.norad_id != norad_id && shell_km.is_some_and(reaches)
        };
        let near: Vec<_> = all.iter().filter(is_near).collect();
        let can_screen = seen.is_some() || member.is_some_and(|member| member.is_waiting);
        let ages_days: Vec<_> = near
            .iter()
            .filter(|one| can_screen && one.is_screened)
            .map(|one| one.age_days)
            .collect();
        let own_approaches =
            || approaches.iter().map(|one| &one.1).filter(|one| one.pair().contains(&norad_id));
        let blind =
            roster.gap(norad_id).map(|cause| format!("it is not screened throughout: {cause}"));
        Coverage {
            norad_id,
            name: member.and_then(|member| member.object().name.clone()),
            grade: seen.as_ref().map(|seen| seen.grade),
            screened: ages_days.len(),
            unscreened: near.len() - ages_days.len(),
            median_age_days: median(ages_days.iter().copied()),
            oldest_age_days: ages_days.iter().copied().reduce(f64::max),
            diluted: own_approaches().filter(|one| one.risk.diluted).count(),
            unassessed: own_approaches().filter(|one| one.unassessed.is_some()).count(),
            blind: blind.or_else(|| blindness(seen.as_ref()?, own, &ages_days, near.len())),
            contradiction: seen.and_then(|seen| seen.disagreement),
        }
    };
    protect.iter().map(cover).collect()
}

/// `None` for an object that is long gone, or of which nothing is known.
fn neighbour(roster: &Roster, member: &Member) -> Option<Neighbour> {
    let stored = member.stored.lock();
    let by_set = member.last_set.as_ref().map(|set| {
        let apogee_km = set.semi_major_axis_km() * (1.0 + set.eccentricity);
        (
            [EARTH_RADIUS_KM + set.perigee_height_km(), apogee_km],
            (roster.view.as_of - set.epoch).as_seconds_f64() / DAY_S,
        )
    });
    // An object with no forecast has a shell that is empty.
    let forecast_km = stored
        .as_ref()
        .map(|stored| stored.shell_km)
        .filter(|[low, high]| low <= high && *high < f64::MAX);
    let (shell_km, age_days) = match by_set.filter(|(_, age_days)| *age_days <= tuning::GONE_DAYS) {
        Some((set_km, age_days)) => (forecast_km.unwrap_or(set_km), age_days.max(0.0)),
        None => (forecast_km?, 0.0),
    };
    let has_forecast = member.shell_km.is_some() && roster.gap(member.norad_id).is_none();
    let is_screened = (has_forecast || (member.is_waiting && !member.is_stale))
        && !roster.failed.lock().contains_key(&member.norad_id);
    Some(Neighbour { norad_id: member.norad_id, shell_km, age_days, is_screened })
}

/// `ages_days` are those of the `neighbours` that were screened.
fn blindness(
    seen: &Seen,
    own: Option<&Neighbour>,
    ages_days: &[f64],
    neighbours: usize,
) -> Option<String> {
    let fresh = ages_days.iter().filter(|&&days| days <= OLD_DAYS).count();
    match own.map(|own| own.age_days).filter(|&days| days > OLD_DAYS && !seen.is_planned) {
        Some(days) => Some(format!("its last element set is {days:.0} days old")),
        None if neighbours == 0 => Some("the database holds no other object at its heights".into()),
        None => ((fresh as f64) < tuning::LEAST_SEEN_PART * neighbours as f64).then(|| {
            format!("only {fresh} of its {neighbours} neighbours are screened from element sets of the last {OLD_DAYS} days")
        }),
    }
}

/// Where the watch is blind, and where a plan is in doubt.
pub fn troubles(roster: &Roster, coverage: &[Coverage]) -> Result<Vec<Trouble>> {
    let trouble = |norad_id: Option<u32>, kind, key: &str, reason: String| {
        let name = norad_id.and_then(|id| roster.find(id)?.object().name.clone());
        Trouble { norad_id, name, kind, key: key.into(), reason }
    };
    let mut troubles = Vec::new();
    for Coverage { norad_id, blind, contradiction, .. } in coverage.iter().cloned() {
        troubles.extend(blind.map(|reason| trouble(Some(norad_id), AlertKind::Blind, "", reason)));
        let reason = contradiction.map(|cause| format!("{cause}, so both orbits are screened"));
        troubles.extend(reason.map(|reason| trouble(Some(norad_id), AlertKind::Doubt, "", reason)));
    }
    for (norad_id, cause) in
        standing_refusals(roster.view)?.into_iter().filter(|_| !coverage.is_empty())
    {
        troubles.push(trouble(norad_id, AlertKind::Doubt, &cause, cause.clone()));
    }
    Ok(troubles)
}
