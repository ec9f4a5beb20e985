//! The close approaches of two objects, each on one of its courses.

use chrono::SubsecRound;
use nalgebra::Vector3;

use super::object::Course;
use super::probability::Assessment;
use super::sieve::Sieve;
use super::{Approach, Conjunction, Finding, Party, ScreenedObject, Volume};
use crate::astro::{Epoch, State};
use crate::forecast::{Forecast, TABLE_STEP_S as STEP_S};

/// Two objects fly together while they stay this near, or within reach, for a quarter of a revolution.
const TOGETHER_KM: f64 = 100.0;
/// Above this part of the orbital speed, they can meet only where their planes cross, which is near a minimum.
/// For a short stay, the sum over those minima is then taken to be within this factor of the whole.
const BRIEF_SPEED_PART: f64 = 0.02;
const SHORT_STAY_REVOLUTIONS: f64 = 3.0;
const SUM_MARGIN: f64 = 3.0;
const TCA_TOLERANCE_S: f64 = 1e-5;
/// A path through the box is followed in straight lines of at most this long.
const BOX_STEP_S: f64 = 20.0;
/// An approach that is known is looked for again in steps of this, or of the time in which the distance can change by
/// this part.
const FOLLOWING_STEP_S: f64 = 60.0;
const FOLLOWING_PART: f64 = 0.1;

/// A least distance that may count.
#[derive(Clone, Copy)]
struct Minimum<'s, 'a> {
    forecasts: [&'s Forecast<'a>; 2],
    states: [State; 2],
    /// Whether the span ends there, and they would be nearer beyond it.
    is_cut: bool,
    is_in_volume: bool,
    reach_km: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Pair<'s, 'a> {
    pub objects: [&'s ScreenedObject<'a>; 2],
    pub courses: [&'s Course<'a>; 2],
    pub volume: &'s Volume,
    /// Whether the box stands around the second object too.
    pub is_mutual: bool,
}

impl Minimum<'_, '_> {
    fn time(&self) -> Epoch {
        self.states[0].epoch
    }

    fn miss_km(&self) -> f64 {
        offset(&self.states).0.norm()
    }

    fn is_brief(&self) -> bool {
        let speed_km_s = offset(&self.states).1.norm();
        !self.is_cut && speed_km_s > BRIEF_SPEED_PART * self.states[0].velocity_km_s.norm()
    }

    /// Errors along the track leave the heights as they are, but for the time by which they move the
    /// encounter. Most wide misses are ruled out by that.
    fn may_be_level(&self, [reach_km, radial_km]: [f64; 2]) -> bool {
        let speed_km_s = offset(&self.states).1.norm().min(self.states[0].velocity_km_s.norm());
        let [(own_km, own_km_s), (other_km, other_km_s)] = self.states.map(|state| {
            let radius_km = state.position_km.norm();
            (radius_km, (state.position_km.dot(&state.velocity_km_s) / radius_km).abs())
        });
        let moved_km = (own_km_s + other_km_s) * reach_km / speed_km_s.max(1e-9);
        self.miss_km() < reach_km && (own_km - other_km).abs() < radial_km + moved_km
    }
}

impl<'s, 'a> Pair<'s, 'a> {
    /// In order of time.
    pub fn approaches(&self) -> Vec<Finding> {
        let (minima, mut found) = (self.minima(), Vec::new());
        let mut rest = &minima[..];
        while let [first, ..] = rest {
            let [from, until] = self.stay(first);
            let group;
            (group, rest) = rest.split_at(rest.partition_point(|one| one.time() < until + STEP_S));
            found.extend(self.judged(group, [from, until], false));
        }
        found
    }

    /// Their nearest pass in a span, however wide it is. If they were taken to fly `together`, the probability is
    /// still for all that time.
    pub fn nearest(&self, [from, to]: [Epoch; 2], together: Option<[Epoch; 2]>) -> Option<Finding> {
        let apart_km = |states: &[State; 2]| offset(states).0.norm();
        let (mut time, mut nearest) = (from, None::<(_, [State; 2])>);
        while time <= to {
            let there = self.at(time);
            time = time + there.map_or(FOLLOWING_STEP_S, |(_, states)| following_step_s(&states));
            nearest = [nearest, there]
                .into_iter()
                .flatten()
                .min_by(|a, b| apart_km(&a.1).total_cmp(&apart_km(&b.1)));
        }
        let (forecasts, near) = nearest?;
        let (is_closing, step_s) = (closing(&near) < 0.0, 1.5 * following_step_s(&near));
        let beyond = self.at(near[0].epoch + if is_closing { step_s } else { -step_s });
        let is_covered = |states: &[State; 2]| {
            let covers = |[from, to]: [Epoch; 2]| {
                (from - FOLLOWING_STEP_S..=to + FOLLOWING_STEP_S).contains(&states[0].epoch)
            };
            forecasts.iter().all(|one| covers(one.span()))
        };
        let root = beyond
            .filter(|(_, far)| (closing(far) < 0.0) != is_closing)
            .and_then(|(_, far)| match is_closing {
                true => closest(forecasts, near, far),
                false => closest(forecasts, far, near),
            })
            .filter(is_covered);
        let states = root.unwrap_or(near);
        let minimum = Minimum {
            forecasts,
            states,
            is_cut: root.is_none(),
            is_in_volume: false,
            reach_km: 0.0,
        };
        let [from, until] = self.stay(&minimum);
        let stay =
            together.map_or([from, until], |known| [from.min(known[0]), until.max(known[1])]);
        self.judged(&[minimum], stay, true)
    }

    /// From when until when they stay near each other, about a minimum.
    fn stay(&self, minimum: &Minimum) -> [Epoch; 2] {
        [-STEP_S, STEP_S]
            .map(|step_s| self.parting(minimum.time(), step_s, TOGETHER_KM.max(minimum.reach_km)))
    }

    fn radius_km(&self) -> f64 {
        self.objects[0].body.size.together_km(self.objects[1].body.size)
    }

    /// In order of time.
    fn minima(&self) -> Vec<Minimum<'s, 'a>> {
        let mut minima = Vec::new();
        for own in &self.courses[0].segments {
            for other in &self.courses[1].segments {
                let forecasts = [&own.forecast, &other.forecast];
                let [a, b] = forecasts.map(Forecast::span);
                let span = [a[0].max(b[0]), a[1].min(b[1])];
                if span[0] < span[1] {
                    let (paths, radius_km) = ([&*own.path, &*other.path], self.radius_km());
                    let sieve = Sieve::new(paths, span, self.volume, radius_km);
                    self.add_minima(forecasts, &sieve, &mut minima);
                }
            }
        }
        minima
    }

    fn add_minima(
        &self,
        forecasts: [&'s Forecast<'a>; 2],
        sieve: &Sieve,
        minima: &mut Vec<Minimum<'s, 'a>>,
    ) {
        let mut add = |states: [State; 2], is_cut: bool| {
            let (reaches_km, extent_km) =
                (sieve.reaches_km(states[0].epoch), self.volume.extent_km());
            let miss_km = offset(&states).0.norm();
            let is_in_volume = Some(miss_km) <= self.volume.within_km
                || (miss_km <= extent_km && self.meets_box(&states));
            let reach_km = reaches_km[0].max(extent_km);
            let minimum = Minimum { forecasts, states, is_cut, is_in_volume, reach_km };
            if is_in_volume || minimum.may_be_level(reaches_km) {
                minima.push(minimum);
            }
        };
        for interval in sieve.suspects() {
            let [Some(early), Some(late)] = interval.map(|time| states_at(forecasts, time)) else {
                continue;
            };
            let [is_closing, still_closes] = [&early, &late].map(|states| closing(states) < 0.0);
            if !is_closing && interval[0] == sieve.span[0] {
                add(early, true);
            }
            if is_closing && !still_closes {
                closest(forecasts, early, late).into_iter().for_each(|states| add(states, false));
            }
            if still_closes && interval[1] == sieve.span[1] {
                add(late, true);
            }
        }
    }

    fn at(&self, time: Epoch) -> Option<([&'s Forecast<'a>; 2], [State; 2])> {
        let (own, other) = (self.courses[0].at(time)?, self.courses[1].at(time)?);
        Some(([own.0, other.0], [own.1, other.1]))
    }

    /// Follows them both ways from a minimum, for as long as they part and the box is in reach.
    fn meets_box(&self, closest: &[State; 2]) -> bool {
        let extent_km = self.volume.extent_km();
        let step_s = BOX_STEP_S.min(extent_km / offset(closest).1.norm());
        let meets = |from: &[State; 2], to: &[State; 2]| {
            (0..=usize::from(self.is_mutual)).any(|own| {
                let [from, to] =
                    [from, to].map(|states| states[own].offset_rtn_km(&states[1 - own]));
                self.volume.box_meets(&from, &to)
            })
        };
        self.volume.box_km.is_some()
            && [-step_s, step_s].into_iter().any(|step_s| {
                let next = |last: &[State; 2]| {
                    let (_, states) = self.at(last[0].epoch + step_s)?;
                    let [last_km, next_km] = [last, &states].map(|states| offset(states).0.norm());
                    (last_km <= extent_km && last_km < next_km).then_some(states)
                };
                let mut last = *closest;
                let mut path = std::iter::successors(Some(last), next);
                path.any(|states| meets(&std::mem::replace(&mut last, states), &states))
            })
    }

    /// The last of the steps from `time` at which they are still within `limit_km`.
    fn parting(&self, time: Epoch, step_s: f64, limit_km: f64) -> Epoch {
        let is_near = |time: &Epoch| {
            self.at(*time).is_some_and(|(_, states)| offset(&states).0.norm() <= limit_km)
        };
        (1..)
            .map(|steps| time + f64::from(steps) * step_s)
            .take_while(is_near)
            .last()
            .unwrap_or(time)
    }

    fn conjunction(&self, forecasts: [&Forecast; 2], states: &[State; 2]) -> Conjunction {
        let objects = [0, 1].map(|k| forecasts[k].uncertainty(&states[k]));
        Conjunction { objects, radius_km: self.radius_km() }
    }

    /// `group` are the minima from `from` to `until`, between which the objects do not part. Unless the result
    /// `is_wanted` in any case, there is none if it does not count.
    fn judged(
        &self,
        group: &[Minimum],
        [from, until]: [Epoch; 2],
        is_wanted: bool,
    ) -> Option<Finding> {
        let closest = group.iter().min_by(|a, b| a.miss_km().total_cmp(&b.miss_km()))?;
        let conjunction = self.conjunction(closest.forecasts, &closest.states);
        let (passes, period_s) =
            (group.iter().filter(|one| one.is_in_volume).count(), conjunction.period_s());
        let together = Some([from, until]).filter(|_| until - from > period_s / 4.0);
        let (volume, counts) = (self.volume, is_wanted || passes > 0);
        let found = match together {
            Some(_) if !counts && !self.may_add_up(group, (until - from) / period_s) => {
                return None;
            }
            Some([from, until]) => {
                let (time, [own, other]) = (closest.time(), self.courses.map(Course::span));
                let span = [
                    (from - STEP_S).max(own?[0]).max(other?[0]),
                    (until + STEP_S).min(own?[1]).min(other?[1]),
                ];
                let at = |seconds: f64| {
                    self.at(time + seconds)
                        .map(|(forecasts, states)| self.conjunction(forecasts, &states))
                };
                conjunction.assess_over(span.map(|end| end - time), &at, volume.near_km)
            }
            None if !counts && !conjunction.may_reach(volume.thresholds(self.radius_km())) => {
                return None;
            }
            None => conjunction.assess(volume.near_km),
        };
        (counts || volume.is_likely(found.risk.probability, found.near_probability))
            .then(|| self.finding(closest, conjunction, found, together, passes))
    }

    /// Whether a stay of so many revolutions may count by its probability. If it is short and its passes are
    /// brief, their sum tells that far sooner than an integral does.
    fn may_add_up(&self, group: &[Minimum], revolutions: f64) -> bool {
        if revolutions > SHORT_STAY_REVOLUTIONS || !group.iter().all(Minimum::is_brief) {
            return true;
        }
        // They cross twice in each, and the group may lack some of those.
        let margin = SUM_MARGIN * ((2.0 * revolutions).ceil() / group.len() as f64).max(1.0);
        let mut sums = [0.0; 2];
        group.iter().any(|one| {
            let found = self.conjunction(one.forecasts, &one.states).assess(self.volume.near_km);
            sums = [sums[0] + found.risk.probability, sums[1] + found.near_probability];
            self.volume.is_likely(margin * sums[0], margin * sums[1])
        })
    }

    fn finding(
        &self,
        closest: &Minimum,
        conjunction: Conjunction,
        Assessment { risk, near_probability, plane, components }: Assessment,
        together: Option<[Epoch; 2]>,
        passes: usize,
    ) -> Finding {
        let [protected, other] = self.objects;
        let (to_rtn, [own, theirs]) = (closest.states[0].gcrf_to_rtn(), closest.forecasts);
        let ((miss_km, velocity_km_s, _), covariance_km2) =
            (conjunction.relative(), conjunction.widened_covariance_km2());
        let c = to_rtn * covariance_km2 * to_rtn.transpose();
        let approach = Approach {
            norad_id: protected.norad_id,
            name: protected.name.clone(),
            other_id: other.norad_id,
            other_name: other.name.clone(),
            tca: closest.time().to_utc(),
            miss_km: miss_km.norm(),
            miss_rtn_km: (to_rtn * miss_km).into(),
            speed_km_s: velocity_km_s.norm(),
            velocity_rtn_km_s: (to_rtn * velocity_km_s).into(),
            covariance_rtn_km2: [c.m11, c.m21, c.m22, c.m31, c.m32, c.m33],
            risk,
            radius_m: 1e3 * conjunction.radius_km,
            bodies: Some([protected.body, other.body]),
            trust: own.trust.grade,
            other_trust: theirs.trust.grade,
            source: own.source,
            other_source: theirs.source,
            together: together.map(|span| span.map(|time| time.to_utc().trunc_subsecs(0))),
            passes: passes.max(1),
            at_span_end: closest.is_cut,
            plane,
            near_probability,
            near_km: self.volume.near_km,
            components,
            unassessed: None,
            message: None,
            messages: Vec::new(),
        };
        Finding {
            is_in_volume: passes > 0,
            approach,
            conjunction,
            parties: [(protected, own), (other, theirs)].map(|(object, forecast)| Party {
                designator: object.designator.clone(),
                manoeuvres: object.manoeuvres,
                has_assumed_errors: forecast.has_assumed_errors,
                ephemeris_name: forecast.file_name.clone(),
            }),
        }
    }
}

fn states_at(forecasts: [&Forecast; 2], time: Epoch) -> Option<[State; 2]> {
    Some([forecasts[0].state(time).ok()?, forecasts[1].state(time).ok()?])
}

/// The second object's position and velocity, less the first's.
fn offset([own, other]: &[State; 2]) -> (Vector3<f64>, Vector3<f64>) {
    (other.position_km - own.position_km, other.velocity_km_s - own.velocity_km_s)
}

fn following_step_s(states: &[State; 2]) -> f64 {
    let (position_km, velocity_km_s) = offset(states);
    let turn_rad_s = states[0].velocity_km_s.norm() / states[0].position_km.norm();
    (FOLLOWING_PART / (velocity_km_s.norm() / position_km.norm() + turn_rad_s))
        .max(FOLLOWING_STEP_S)
}

/// d · ḋ, which is negative while they close.
fn closing(states: &[State; 2]) -> f64 {
    let (position_km, velocity_km_s) = offset(states);
    position_km.dot(&velocity_km_s)
}

/// The root of d · ḋ between a time at which they close and one at which they do not, by the Illinois method.
fn closest(forecasts: [&Forecast; 2], early: [State; 2], late: [State; 2]) -> Option<[State; 2]> {
    let [(mut kept, mut at_kept), (mut last, mut at_last)] =
        [early, late].map(|states| (states, closing(&states)));
    for _ in 0..60 {
        let step_s = (kept[0].epoch - last[0].epoch) * at_last / (at_last - at_kept);
        if step_s.abs() < TCA_TOLERANCE_S {
            break;
        }
        let next = states_at(forecasts, last[0].epoch + step_s)?;
        let at_next = closing(&next);
        (kept, at_kept) =
            if at_next * at_last < 0.0 { (last, at_last) } else { (kept, at_kept / 2.0) };
        (last, at_last) = (next, at_next);
    }
    Some(last)
}
