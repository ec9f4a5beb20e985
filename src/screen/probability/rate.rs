//! A slow encounter: the expected number of collisions, as the integral of their rate.
//!
//! A collision is a crossing of the disc of radius R that faces the relative velocity. With z along it,
//!
//! ```text
//! dN/dt = E|v| p(z = 0) P(within the disc | z = 0)
//! ```
//!
//! For a straight pass its integral is the plane method's result.

use std::f64::consts::TAU;

use super::EncounterPlane;
use super::overlap::{GaussianPair, Overlap};
use super::plane::encounter_axes;

/// A step moves the miss by this many sigmas. Beyond the second, by that part of the way back there.
const STEP_SIGMAS: f64 = 0.6;
const NEAR_SIGMAS: f64 = 6.0;
/// A step is at most and at least this angle of the orbit.
const STEP_ANGLES_RAD: [f64; 2] = [0.2, 1e-6];
/// (E|v|)² of a Gaussian velocity with no mean is near this part of its variance, in one to three dimensions.
const SPEED_OF_VARIANCE: f64 = 0.8;

/// From `span_s[0]` to `span_s[1]`, which lie either side of zero. `at` gives the objects for each of those
/// times, unless they are unknown then, and how many seconds of Kepler's motion take them to it.
///
/// With the weighted sum comes the plane where they overlap most.
pub(super) fn integrated(
    at: &dyn Fn(f64) -> Option<(GaussianPair, f64)>,
    span_s: [f64; 2],
    radius_km: f64,
) -> Option<(f64, EncounterPlane)> {
    let (first, _) = at(0.0)?;
    let [longest_s, shortest_s] = STEP_ANGLES_RAD.map(|angle| angle / first.motion_rad_s());
    let nominal = Overlap::nominal(&first);
    let middle = nominal.settled_at(&first, 0.0);
    let (mut sum, mut peak) = (0.0, middle);
    for end_s in span_s {
        let (mut overlap, mut seconds, mut last_rate) =
            (middle, 0.0, first.weight * rate(&middle, radius_km));
        while seconds < end_s.abs() {
            let step_s = STEP_SIGMAS * (outside(&overlap, radius_km) - NEAR_SIGMAS).max(1.0)
                / overlap.sigmas_a_second();
            let next_s = (seconds + longest_s.min(step_s).max(shortest_s)).min(end_s.abs());
            let mut next_rate = 0.0;
            if let Some((component, ahead_s)) = at(next_s.copysign(end_s)) {
                overlap = overlap.settled_at(&component, ahead_s);
                next_rate = component.weight * rate(&overlap, radius_km);
            } else {
                overlap.distance2 = f64::INFINITY;
            }
            sum += (next_s - seconds) * (last_rate + next_rate) / 2.0;
            (seconds, last_rate) = (next_s, next_rate);
            if overlap.distance2 < peak.distance2 {
                peak = overlap;
            }
        }
    }
    Some((sum, if peak.distance2.is_finite() { peak.plane() } else { nominal.straight_plane() }))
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
    let (miss_km, c) = (axes * overlap.miss_km, axes * overlap.covariance_km2 * axes.transpose());
    let across = c.fixed_view::<2, 1>(0, 2);
    let given = c.fixed_view::<2, 2>(0, 0) - across * across.transpose() / c.m33;
    let disc = EncounterPlane::new(&(miss_km.xy() - across * (miss_km.z / c.m33)), &given);
    let density_km = (-miss_km.z.powi(2) / (2.0 * c.m33)).exp() / (TAU * c.m33).sqrt();
    let speed2 =
        overlap.velocity_km_s.norm_squared() + SPEED_OF_VARIANCE * overlap.velocity_variance_km2_s2;
    speed2.sqrt() * density_km * disc.probability(radius_km)
}
