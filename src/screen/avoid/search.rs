//! Searching the times, directions and sizes of a burn.

use chrono::SubsecRound;
use nalgebra::Vector3;

use super::threat::Threat;
use crate::astro::Epoch;
use crate::forecast::{Impulse, Response};
use crate::screen::ScreenedObject;
use crate::tuning::avoidance as tuning;

/// Along the track first, which wins a tie.
const DIRECTIONS: [[f64; 3]; 6] =
    [[0., 1., 0.], [0., -1., 0.], [0., 0., 1.], [0., 0., -1.], [1., 0., 0.], [-1., 0., 0.]];

pub struct Search<'s, 'a> {
    pub own: &'s ScreenedObject<'a>,
    pub response: &'s Response,
    /// The one to avoid comes first.
    pub threats: &'s [Threat<'a>],
    pub earliest: Epoch,
    pub period_s: f64,
    pub most_km_s: f64,
}

impl Search<'_, '_> {
    pub fn cheapest(&self) -> Option<Impulse> {
        let cheaper = |best: Option<Impulse>, time: Epoch| self.least_at(time, best).or(best);
        let mut best = self.times().into_iter().fold(None, cheaper)?;
        for part in [2.0, 4.0, 8.0].into_iter().filter(|_| !self.is_coarse()) {
            let step_s = self.period_s / tuning::TIMES_A_REVOLUTION / part;
            let near = [-step_s, step_s].map(|seconds| self.allowed(best.time + seconds));
            best = near.into_iter().fold(Some(best), cheaper)?;
        }
        Some(best)
    }

    /// The least burn at the last time that has one.
    pub fn latest(&self) -> Option<Impulse> {
        let times = self.times();
        let last = times.iter().rposition(|&time| self.least_at(time, None).is_some())?;
        let (mut time, mut too_late) = (times[last], *times.get(last + 1).unwrap_or(&times[last]));
        // Between two of those times, only the largest burn is tried.
        while too_late - time > tuning::LEAST_LEAD_S && !self.is_coarse() {
            let middle = self.allowed(time + (too_late - time) / 2.0);
            let works = |direction: [f64; 3]| {
                let burn = Impulse {
                    time: middle,
                    delta_v_rtn_km_s: Vector3::from(direction) * self.most_km_s,
                };
                self.each_excess(&burn, self.threats).all(|one| one < tuning::AIM)
            };
            *if DIRECTIONS.into_iter().any(works) { &mut time } else { &mut too_late } = middle;
        }
        self.least_at(time, None)
    }

    /// The last time at which a burn is tried.
    pub(super) fn last(&self) -> Epoch {
        (self.threats[0].time() - tuning::LEAST_LEAD_S).max(self.earliest)
    }

    /// An approach that lasts for many revolutions takes long to assess, and hardly depends on where in one the
    /// burn is. So only a few times are tried.
    fn is_coarse(&self) -> bool {
        let revolutions =
            |one: &Threat| (one.end() - Epoch::from_utc(one.approach.span()[0])) / self.period_s;
        self.threats
            .iter()
            .any(|one| one.is_followed() && revolutions(one) > tuning::LONG_PASS_REVOLUTIONS)
    }

    /// In order.
    fn times(&self) -> Vec<Epoch> {
        let wanted = if self.is_coarse() { self.few_times() } else { self.many_times() };
        let mut times = Vec::from_iter(wanted.into_iter().map(|time| self.allowed(time)));
        times.sort_by_key(|time| time.to_utc());
        times.dedup();
        times
    }

    fn few_times(&self) -> Vec<Epoch> {
        let later = [0.25, 0.5, 0.75].map(|part| part * (self.last() - self.earliest));
        let seconds = [0.0, self.period_s / 4.0].into_iter().chain(later);
        seconds.map(|seconds| self.earliest + seconds).collect()
    }

    /// A burn along the track changes the height most half a revolution later, so between the first and the last
    /// revolutions only such times are tried, before each threat that must be cleared.
    fn many_times(&self) -> Vec<Epoch> {
        let (period_s, count) = (self.period_s, tuning::TIMES_A_REVOLUTION);
        let phases = || (0..=count as u32).map(move |k| f64::from(k) * period_s / count);
        let mut times = Vec::from_iter(phases().map(|seconds| self.earliest + seconds));
        for tca in self.threats.iter().filter(|one| one.is_over()).map(Threat::time) {
            let revolutions = (tca - self.earliest) / period_s;
            let stride = (revolutions / tuning::MOST_TIMES_BETWEEN).ceil().max(1.0) as usize;
            let halves = (0..revolutions as u32).step_by(stride);
            times.extend(halves.map(|k| tca - (f64::from(k) + 0.5) * period_s));
            times.extend(phases().skip(1).map(|seconds| tca - seconds));
        }
        times.push(self.last());
        times
    }

    /// The nearest whole second at which it may burn.
    fn allowed(&self, time: Epoch) -> Epoch {
        Epoch::from_utc(time.min(self.last()).to_utc().trunc_subsecs(0)).max(self.earliest)
    }

    /// In any direction, if it is less than `best`.
    pub(super) fn least_at(&self, time: Epoch, best: Option<Impulse>) -> Option<Impulse> {
        let cheaper = |found: Option<Impulse>, direction: [f64; 3]| {
            let most_km_s = found
                .or(best)
                .map_or(self.most_km_s, |one| one.delta_v_rtn_km_s.norm() / tuning::SIZE_RATIO);
            self.least_along(time, direction.into(), most_km_s).or(found)
        };
        // What a burn across the track does repeats with each revolution.
        let is_repeated = best.is_some() && time - self.earliest > 1.1 * self.period_s;
        DIRECTIONS.into_iter().take(if is_repeated { 2 } else { 6 }).fold(None, cheaper)
    }

    /// A growing burn takes the satellite out of the threats that are over their limits, once and for all. So
    /// bisection finds where that happens. It may lead into the others, which are then passed in growing steps.
    fn least_along(&self, time: Epoch, direction: Vector3<f64>, most_km_s: f64) -> Option<Impulse> {
        let burn = |km_s: f64| Impulse { time, delta_v_rtn_km_s: direction * km_s };
        // The threat that stands in the way of one size is the likeliest to do so for the next.
        let clears = |km_s: f64, threats: &mut [&Threat]| {
            let fault = self
                .each_excess(&burn(km_s), threats.iter().copied())
                .position(|one| one >= tuning::AIM);
            fault.inspect(|&index| threats.swap(0, index)).is_none()
        };
        let bisected = |mut too_little: f64, mut enough: f64, threats: &mut [&Threat]| {
            while enough > too_little * tuning::SIZE_RATIO {
                let middle = rounded_up((too_little * enough).sqrt());
                if middle >= enough {
                    break;
                }
                *if clears(middle, threats) { &mut enough } else { &mut too_little } = middle;
            }
            enough
        };
        let mut over = Vec::from_iter(self.threats.iter().filter(|one| one.is_over()));
        let most_km_s = rounded_up(most_km_s).min(self.most_km_s);
        if most_km_s < tuning::LEAST_DELTA_V_KM_S || !clears(most_km_s, &mut over) {
            return None;
        }
        let mut km_s = bisected(tuning::LEAST_DELTA_V_KM_S, most_km_s, &mut over);
        let (mut all, mut too_little, mut ratio) = (Vec::from_iter(self.threats), km_s, 1.0);
        while !clears(km_s, &mut all) {
            if km_s >= most_km_s {
                return None;
            }
            ratio *= tuning::PASSING_RATIO;
            (too_little, km_s) = (km_s, rounded_up(km_s * ratio).min(most_km_s));
        }
        Some(burn(bisected(too_little, km_s, &mut all)))
    }

    /// The probability that a burn leaves of each threat, as a part of its limit.
    pub(super) fn each_excess<'t, 'b: 't>(
        &'t self,
        burn: &Impulse,
        threats: impl IntoIterator<Item = &'t Threat<'b>>,
    ) -> impl Iterator<Item = f64> {
        let effect = self.own.state(burn.time).and_then(|state| self.response.effect(burn, &state));
        threats.into_iter().map(move |threat| {
            if !threat.is_followed() {
                return 0.0;
            }
            let after = effect.as_ref().map(|effect| threat.probability_after(self.own, effect));
            (threat.caution * after.unwrap_or(f64::INFINITY) / threat.limit).min(f64::MAX)
        })
    }
}

/// To three digits, so that what is printed is what was checked.
fn rounded_up(km_s: f64) -> f64 {
    let scale = 10_f64.powi(2 - km_s.log10().floor() as i32);
    (km_s * scale - 1e-6).ceil() / scale
}
