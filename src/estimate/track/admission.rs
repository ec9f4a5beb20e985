//! Which of an object's element sets are its own. The others are held back before any filter sees them.
//!
//! Each set is compared with the last one admitted. One that no burn could explain is held, unless its
//! orbit persists while the old one gets no more sets. The track then starts again.

use std::f64::consts::{PI, TAU};

use chrono::{DateTime, Datelike, Months, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial, Sgp4};
use crate::estimate::model::{Class, Regime, are_different_orbits};
use crate::tuning::admission as tuning;

/// Why a set is held back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "kebab-case")]
pub enum Hold {
    #[error("it would take a burn of {delta_v_m_s:.0} m/s")]
    Orbit { delta_v_m_s: f64 },
    #[error("it is {degrees:.0} degrees along the orbit from where any burn could put it")]
    Phase { degrees: f64 },
    #[error("it has another orbit, and the designator {designator}")]
    Designator { designator: String },
    #[error("it is dated implausibly far ahead")]
    Ahead,
    #[error("its date is wrong: it fits the orbit {days} days earlier")]
    Misdated { days: i64 },
    #[error("it is dated long after element sets that came after it")]
    Overtaken,
    #[error("another object has its number and epoch")]
    Namesake,
}

/// The operator's word on a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ruling {
    Rejected,
    Restored,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Applicant {
    pub set: ElementSet,
    pub arrived_us: i64,
    pub ruling: Option<Ruling>,
    pub hold: Option<Hold>,
}

impl Hold {
    /// Whether the object may really be there.
    pub fn is_rival_orbit(&self) -> bool {
        !matches!(self, Self::Ahead | Self::Misdated { .. } | Self::Overtaken)
    }
}

impl Applicant {
    pub fn is_admitted(&self) -> bool {
        self.hold.is_none() && self.ruling != Some(Ruling::Rejected)
    }
}

/// Judges `applicants`, which are in order, from `first` on. Those before it keep their verdicts.
pub fn admit(applicants: &mut [Applicant], first: usize, now: DateTime<Utc>) {
    // The held sets since the last admitted one that agree with each other.
    let mut rivals: Vec<usize> = Vec::new();
    for index in first..applicants.len() {
        let (before, rest) = applicants.split_at_mut(index);
        let next = &mut rest[0];
        next.hold = if next.ruling.is_some() { None } else { hold(before, next, now) };
        // A set that the orbit before and after it leaves out was the odd one.
        let mut admitted = before.iter_mut().rev().filter(|one| one.is_admitted());
        if let (Some(last), Some(earlier)) = (admitted.next(), admitted.next())
            && next.hold.as_ref().is_some_and(Hold::is_rival_orbit)
            && last.ruling.is_none()
            && is_near(&earlier.set, &next.set, tuning::SAME_PLACE_RADII)
        {
            last.hold = next.hold.take();
        }
        // The limits widen with time, which must not let in what was held.
        if let Some(rival) = rivals.last().map(|&last| &before[last])
            && next.hold.is_none()
            && next.ruling.is_none()
            && is_near(&rival.set, &next.set, tuning::SAME_PLACE_RADII)
            && let Some(last) = before.iter().rfind(|one| one.is_admitted())
            && !is_near(&last.set, &next.set, tuning::MISDATED_RADII)
        {
            next.hold = rival.hold.clone();
        }
        if next.is_admitted() {
            rivals.clear();
        }
        if next.hold.as_ref().is_some_and(|hold| hold.is_rival_orbit() || *hold == Hold::Overtaken)
        {
            let is_other = |&last: &usize| discontinuity(&before[last].set, &next.set).is_some();
            if rivals.last().is_some_and(is_other) {
                rivals.clear();
            }
            rivals.push(index);
            if persists(&applicants[..=index], &rivals) {
                rivals.drain(..).for_each(|rival| applicants[rival].hold = None);
            }
        }
    }
}

fn hold(before: &[Applicant], next: &Applicant, now: DateTime<Utc>) -> Option<Hold> {
    let admitted = || before.iter().rev().filter(|one| one.is_admitted()).map(|one| &one.set);
    let (last, set) = (admitted().next()?, &next.set);
    let gap_days = days_between(last, set);
    let is_long_gap = gap_days > tuning::LONGEST_JUDGED_GAP_DAYS;
    if is_long_gap && (set.epoch - now).as_seconds_f64() > tuning::MOST_LEAD_DAYS * DAY_S {
        return Some(Hold::Ahead);
    }
    if is_long_gap && let Some(hold) = mistyped(last, set).or_else(|| overtaken(before, next)) {
        return Some(hold);
    }
    let misdated = || {
        let soon = (0..=tuning::MOST_DAYS_UNSEEN).map(|after| (last, after));
        let among = admitted().skip(1).flat_map(|earlier| [(earlier, 0), (earlier, 1)]);
        soon.chain(among).find_map(|(earlier, after)| misdating(earlier, after, set))
    };
    // The set that showed it to be misdated may no longer be at hand.
    let found_before = next.hold.clone().filter(|hold| matches!(hold, Hold::Misdated { .. }));
    let is_far = gap_days > tuning::MISDATED_FROM_DAYS.of(Class::of(last))
        && !is_near(last, set, tuning::MISDATED_RADII);
    is_far.then(|| found_before.or_else(misdated)).flatten().or_else(|| discontinuity(last, set))
}

/// Whether another year or hundred of days would make `set` one that soon follows `last`.
fn mistyped(last: &ElementSet, set: &ElementSet) -> Option<Hold> {
    let years = u32::try_from(set.epoch.year() - last.epoch.year()).unwrap_or(0);
    let by_years = [years, years.saturating_sub(1)].into_iter().filter_map(|years| {
        Some((set.epoch - set.epoch.checked_sub_months(Months::new(12 * years))?).num_days())
    });
    // A TLE counts days of the year, which a leap day shifts.
    let shifts = by_years.flat_map(|days| [days, days - 1, days + 1]).chain([100, 200, 300]);
    let fits = |days: &i64| {
        let redated = ElementSet { epoch: set.epoch - TimeDelta::days(*days), ..set.clone() };
        days_between(last, &redated).abs() <= tuning::MOST_DAYS_UNSEEN as f64
            && discontinuity(last, &redated).is_none()
    };
    shifts.into_iter().find(fits).map(|days| Hold::Misdated { days })
}

/// Whether sets of the earlier time came both before and after it, as they do not when history is added.
fn overtaken(before: &[Applicant], next: &Applicant) -> Option<Hold> {
    let mut arrivals =
        before.iter().rev().filter(|one| one.is_admitted()).map(|one| one.arrived_us);
    (arrivals.next()? > next.arrived_us && arrivals.any(|us| us <= next.arrived_us))
        .then_some(Hold::Overtaken)
}

/// Why `set` is no re-issue of `current`, which has its epoch. The admitted set before them decides.
pub fn conflict(
    previous: Option<&ElementSet>,
    current: &ElementSet,
    set: &ElementSet,
) -> Option<Hold> {
    let previous =
        previous.filter(|previous| days_between(previous, set) <= tuning::LONGEST_JUDGED_GAP_DAYS);
    if let Some(previous) = previous {
        return discontinuity(previous, set);
    }
    let differ = |a: &Option<String>, b: &Option<String>| a.is_some() && b.is_some() && a != b;
    let is_other = differ(&current.name, &set.name) || differ(&current.designator, &set.designator);
    (is_other && !is_near(current, set, tuning::SAME_PLACE_RADII)).then_some(Hold::Namesake)
}

/// `rivals` end with the last of `applicants`.
fn persists(applicants: &[Applicant], rivals: &[usize]) -> bool {
    let mut admitted = applicants.iter().rev().filter(|one| one.is_admitted());
    let (Some(old), newest) = (admitted.next(), &applicants[applicants.len() - 1].set) else {
        return true;
    };
    let [silent_days, lost_days] = tuning::SILENT_DAYS;
    let silence_days = days_between(&old.set, newest);
    let has_lasted = rivals.len() >= tuning::PERSISTING_SETS
        && days_between(&applicants[rivals[0]].set, newest) >= tuning::PERSISTING_DAYS;
    // One set has no better claim than two.
    let is_weak = admitted.next().is_none()
        || (lost_days..tuning::LONGEST_JUDGED_GAP_DAYS).contains(&silence_days);
    (has_lasted && silence_days >= silent_days) || (is_weak && rivals.len() >= 2)
}

/// Why `next` cannot be a later set of the object of `last`, if it cannot.
pub fn discontinuity(last: &ElementSet, next: &ElementSet) -> Option<Hold> {
    if let Some((old, designator)) = last.designator.as_ref().zip(next.designator.clone())
        && *old != designator
        && !is_near(last, next, tuning::SAME_PLACE_RADII)
    {
        return Some(Hold::Designator { designator });
    }
    let days = days_between(last, next).abs();
    if days > tuning::LONGEST_JUDGED_GAP_DAYS {
        return None;
    }
    let (expected, found) = (drag_free(last, next.time())?, drag_free(next, next.time())?);
    let (change, radius_km) = (found.minus(&expected), expected.semi_major_axis_km());
    let (motion_rad_s, regimes) = (expected.mean_motion_rad_s(), [last, next].map(Regime::of));
    let speed_m_s = 1e3 * motion_rad_s * radius_km;
    let is_falling = last.perigee_height_km() < tuning::FALLING_PERIGEE_KM
        && next.mean_motion_rev_day > last.mean_motion_rev_day;
    // A corrupt B* must not vouch for its own set.
    let plausible_km_day = tuning::DRAG_DRIFT_FACTOR * regimes[0].typical_decay_km_day();
    let decay_km_day = regimes[0].decay_km_day.max(regimes[1].decay_km_day.min(plausible_km_day));
    let decay_km = tuning::DRAG_DRIFT_FACTOR * decay_km_day * days;

    // Δa / a = Δe = 2 Δv / v, and Δi = Δv / v
    let resized = (next.semi_major_axis_km() / last.semi_major_axis_km()).ln();
    let turned = change.fixed_rows::<2>(2).norm() - tuning::SHORT_PERIOD_ECCENTRICITY;
    let reshaped = resized.abs().max(turned).max((next.eccentricity - last.eccentricity).abs());
    let reshaped = if is_falling { 0.0 } else { (reshaped - decay_km / radius_km).max(0.0) };
    let [old_pole, new_pole] = [expected, found].map(|elements| {
        let state = elements.to_state(next.time());
        state.position_km.cross(&state.velocity_km_s)
    });
    let delta_v_m_s = speed_m_s * old_pole.angle(&new_pole).hypot(reshaped / 2.0);
    if delta_v_m_s > tuning::MOST_DELTA_V_M_S + tuning::MOST_DELTA_V_M_S_A_DAY * days
        || (are_different_orbits(last, next) && !is_falling)
    {
        return Some(Hold::Orbit { delta_v_m_s: delta_v_m_s.round() });
    }

    // The change of size may have come at any time since a day before the last set.
    let drift_rad = -1.5 * motion_rad_s * (days + 1.0) * DAY_S;
    let undone =
        2.0 * tuning::UNDONE_DELTA_V_M_S / speed_m_s + decay_km / radius_km + reshaped / 2.0;
    let miss_rad = (change[0] - drift_rad * resized / 2.0 + PI).rem_euclid(TAU) - PI;
    let beyond_rad = miss_rad.abs() - drift_rad.abs() * (resized.abs() / 2.0 + undone);
    (beyond_rad > 0.0).then(|| Hold::Phase { degrees: beyond_rad.to_degrees().ceil() })
}

/// Whether `set` is one of about so many days after `earlier`, but for whole days in its date.
fn misdating(earlier: &ElementSet, after: i64, set: &ElementSet) -> Option<Hold> {
    let days = Some(days_between(earlier, set).round() as i64 - after).filter(|&days| days > 0)?;
    let redated = ElementSet { epoch: set.epoch - TimeDelta::days(days), ..set.clone() };
    let is_same_size = (set.semi_major_axis_km() / earlier.semi_major_axis_km()).ln().abs()
        < tuning::MISDATED_LOG_SIZE;
    (is_same_size && is_near(earlier, &redated, tuning::MISDATED_RADII))
        .then_some(Hold::Misdated { days })
}

/// Whether SGP4 takes `last` to within this part of the radius of `next`, at that one's epoch.
fn is_near(last: &ElementSet, next: &ElementSet, radii: f64) -> bool {
    let state = |set: &ElementSet| Sgp4::new(set).ok()?.teme_states(&[next.time()]).ok()?.pop();
    let is_close =
        |a: nalgebra::Vector3<f64>, b: nalgebra::Vector3<f64>| (a - b).norm() < radii * b.norm();
    days_between(last, next).abs() <= tuning::LONGEST_JUDGED_GAP_DAYS
        && state(last).zip(state(next)).is_some_and(|(a, b)| {
            is_close(a.position_km, b.position_km) && is_close(a.velocity_km_s, b.velocity_km_s)
        })
}

fn drag_free(set: &ElementSet, time: Epoch) -> Option<Equinoctial> {
    let set = ElementSet { bstar_per_earth_radius: 0.0, ..set.clone() };
    Sgp4::new(&set).ok()?.teme_elements(time).ok()
}

fn days_between(earlier: &ElementSet, later: &ElementSet) -> f64 {
    (later.time() - earlier.time()) / DAY_S
}
