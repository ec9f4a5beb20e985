//! A slow encounter: the expected number of collisions, as the integral of their rate.
//!
//! A collision is a crossing of the disc of radius R that faces the relative velocity. With z along it,
//!
//! ```text
//! dN/dt = E|v| p(z = 0) P(within the disc | z = 0)
//! ```
//!
//! For a straight pass its integral is the plane method's result. Of two objects that fly together for days, one
//! revolution is much like the next, so only so many are integrated as it takes to tell those between.

use std::f64::consts::TAU;

use super::EncounterPlane;
use super::gaussians::GaussianPair;
use super::overlap::Overlap;
use super::plane::encounter_axes;
use crate::astro::{product, product_transposed};

/// A step moves the miss by this many sigmas. Beyond the second, by that part of the way back there.
const STEP_SIGMAS: f64 = 0.6;
const NEAR_SIGMAS: f64 = 6.0;
/// A step is at most and at least this angle of the orbit.
const STEP_ANGLES_RAD: [f64; 2] = [0.2, 1e-6];
/// (E|v|)² of a Gaussian velocity with no mean is near this part of its variance, in one to three dimensions.
const SPEED_OF_VARIANCE: f64 = 0.8;

/// No longer a time is passed over, and none in which the logarithm of the errors' volume changes by more.
const LONGEST_SKIP_S: f64 = 50_000.0;
const MOST_LOG_GROWTH: f64 = 0.4;

/// The objects at a time, unless they are unknown then, and how many seconds of Kepler's motion take them to it.
type At<'a> = &'a dyn Fn(f64) -> Option<(GaussianPair, f64)>;

/// One way in time from zero. Its seconds are positive.
struct Walk<'a> {
    at: At<'a>,
    direction: f64,
    radius_km: f64,
    motion_rad_s: f64,
    /// Where they overlap most, so far.
    peak: Overlap,
}

/// The integral over a stretch of time, and what tells whether another is like it.
#[derive(Clone, Copy)]
struct Stretch {
    sum: f64,
    sigmas_ahead: f64,
    nearest_sigmas: f64,
    log_volume: f64,
}

/// From `span_s[0]` to `span_s[1]`, which lie either side of zero. With the weighted sum comes the plane where they
/// overlap most.
pub(super) fn integrated(
    at: At,
    span_s: [f64; 2],
    radius_km: f64,
) -> Option<(f64, EncounterPlane)> {
    let (first, _) = at(0.0)?;
    let nominal = Overlap::nominal(&first);
    let (motion_rad_s, peak) = (first.motion_rad_s(), nominal.settled_at(&first, 0.0));
    let (mut walk, mut sum) = (Walk { at, direction: 1.0, radius_km, motion_rad_s, peak }, 0.0);
    for end_s in span_s {
        walk.direction = end_s.signum();
        sum += walk.until(end_s.abs());
    }
    let is_known = walk.peak.distance2.is_finite();
    Some((sum, if is_known { walk.peak.plane() } else { nominal.straight_plane() }))
}

impl Walk<'_> {
    fn until(&mut self, end_s: f64) -> f64 {
        let period_s = TAU / self.motion_rad_s;
        let (count, stride) =
            ((end_s / period_s - 0.25) as u32, (LONGEST_SKIP_S / period_s) as u32);
        if count < 3 || stride < 2 {
            return self.stretch(0.0, end_s).sum;
        }
        let ends =
            self.stretch(0.0, self.start_s(0)).sum + self.stretch(self.start_s(count), end_s).sum;
        let mut last = self.revolution(0);
        let mut sum = ends + last.1.sum;
        while last.0 < count - 1 {
            let next = self.revolution((last.0 + stride).min(count - 1));
            sum += self.between(last, next) + next.1.sum;
            last = next;
        }
        sum
    }

    /// They are nearest at zero and often again each half revolution, so none starts there.
    fn start_s(&self, revolution: u32) -> f64 {
        (f64::from(revolution) + 0.25) * TAU / self.motion_rad_s
    }

    fn revolution(&mut self, index: u32) -> (u32, Stretch) {
        (index, self.stretch(self.start_s(index), self.start_s(index + 1)))
    }

    /// The sum of the revolutions between two.
    fn between(&mut self, early: (u32, Stretch), late: (u32, Stretch)) -> f64 {
        let count = late.0 - early.0 - 1;
        if count == 0 || early.1.is_like(&late.1) {
            return f64::from(count) * early.1.sum.midpoint(late.1.sum);
        }
        let middle = self.revolution(early.0.midpoint(late.0));
        self.between(early, middle) + middle.1.sum + self.between(middle, late)
    }

    fn stretch(&mut self, from_s: f64, to_s: f64) -> Stretch {
        let [longest_s, shortest_s] = STEP_ANGLES_RAD.map(|angle| angle / self.motion_rad_s);
        let (sigmas_ahead, log_volume) = (f64::NAN, f64::NAN);
        let mut found =
            Stretch { sum: 0.0, sigmas_ahead, nearest_sigmas: f64::INFINITY, log_volume };
        let (mut before, mut seconds, mut last) = (None::<Overlap>, from_s, (from_s, 0.0));
        loop {
            let (mut rate_s, mut step_s) = (0.0, longest_s);
            if let Some((pair, ahead_s)) = (self.at)(seconds * self.direction) {
                let overlap =
                    before.unwrap_or_else(|| Overlap::nominal(&pair)).settled_at(&pair, ahead_s);
                if before.replace(overlap).is_none() {
                    found.sigmas_ahead = pair.sigmas_ahead();
                    found.log_volume = overlap.covariance_km2.determinant().ln() / 2.0;
                }
                let outside = outside(&overlap, self.radius_km);
                found.nearest_sigmas = found.nearest_sigmas.min(outside.max(0.0));
                if overlap.distance2 < self.peak.distance2 {
                    self.peak = overlap;
                }
                rate_s = pair.weight() * rate(&overlap, self.radius_km);
                step_s = STEP_SIGMAS * (outside - NEAR_SIGMAS).max(1.0) / overlap.sigmas_a_second();
            }
            found.sum += (seconds - last.0) * rate_s.midpoint(last.1);
            if seconds >= to_s {
                return found;
            }
            last = (seconds, rate_s);
            seconds = (seconds + longest_s.min(step_s).max(shortest_s)).min(to_s);
        }
    }
}

impl Stretch {
    /// Whether a straight line between the two will do. It will not if either is unknown.
    fn is_like(&self, other: &Self) -> bool {
        let beyond_sigmas = self.nearest_sigmas.min(other.nearest_sigmas) - NEAR_SIGMAS;
        let changes =
            [self.sigmas_ahead - other.sigmas_ahead, self.nearest_sigmas - other.nearest_sigmas];
        changes.iter().all(|change| change.abs() < beyond_sigmas.max(STEP_SIGMAS))
            && (beyond_sigmas > 0.0 || (self.log_volume - other.log_volume).abs() < MOST_LOG_GROWTH)
    }
}

/// At least so many sigmas lie between the miss and the hard body.
fn outside(overlap: &Overlap, radius_km: f64) -> f64 {
    overlap.distance2.sqrt() - radius_km * overlap.weights_km2.trace().sqrt()
}

/// In collisions a second.
fn rate(overlap: &Overlap, radius_km: f64) -> f64 {
    let outside = outside(overlap, radius_km);
    if outside.is_nan() || outside > 4.0 * NEAR_SIGMAS {
        return 0.0;
    }
    let axes = encounter_axes(&overlap.velocity_km_s);
    let (miss_km, c) = (
        product(&axes, &overlap.miss_km),
        product_transposed(&product(&axes, &overlap.covariance_km2), &axes),
    );
    let across = c.fixed_view::<2, 1>(0, 2);
    let given = c.fixed_view::<2, 2>(0, 0) - across * across.transpose() / c.m33;
    let disc = EncounterPlane::new(&(miss_km.xy() - across * (miss_km.z / c.m33)), &given);
    let density_km = (-miss_km.z.powi(2) / (2.0 * c.m33)).exp() / (TAU * c.m33).sqrt();
    let speed2 =
        overlap.velocity_km_s.norm_squared() + SPEED_OF_VARIANCE * overlap.velocity_variance_km2_s2;
    speed2.sqrt() * density_km * disc.probability(radius_km)
}
