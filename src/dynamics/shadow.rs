//! How much sunlight reaches an object during one step, past a spherical Earth's conical shadow.
//!
//! The edge of the shadow is far sharper than a step, and would spoil a multistep method's
//! polynomial. So radiation pressure is integrated here, on its own, and applied as a kick.

use std::f64::consts::PI;

use nalgebra::Vector3;

use crate::astro::EARTH_RADIUS_KM;

const SUN_RADIUS_KM: f64 = 695_700.0;
const SLICES: usize = 12;

/// The lit fraction ν, integrated once and twice over a step of length 1.
#[derive(Clone, Copy, Debug)]
pub struct Exposure {
    /// ∫ ν ds
    pub velocity: f64,
    /// ∫ (1 - s) ν ds
    pub position: f64,
}

/// `travel_km` is the velocity at `from_km` times the step.
#[inline(always)]
pub fn exposure(
    sun_km: &Vector3<f64>,
    from_km: &Vector3<f64>,
    travel_km: &Vector3<f64>,
    to_km: &Vector3<f64>,
) -> Exposure {
    const FULL: Exposure = Exposure { velocity: 1.0, position: 0.5 };
    if from_km.dot(sun_km) > 0.0 && to_km.dot(sun_km) > 0.0 {
        return FULL;
    }
    let sun_radius_rad = SUN_RADIUS_KM / sun_km.norm();
    let (first, last) = (clearance_rad(sun_km, from_km), clearance_rad(sun_km, to_km));
    // The path's curve cannot take it further than this from what its ends show.
    let margin_rad = sun_radius_rad + travel_km.norm_squared() / (from_km.norm() * EARTH_RADIUS_KM);
    if first.min(last) > margin_rad {
        return FULL;
    }
    let mut sum = Exposure { velocity: 0.0, position: 0.0 };
    if first.max(last) < -margin_rad {
        return sum;
    }
    // The clearance is smooth, so a parabola through three values gives it.
    let middle = clearance_rad(sun_km, &((from_km * 3.0 + to_km + travel_km) / 4.0));
    let [first, middle, last] = [first, middle, last].map(|rad| rad / sun_radius_rad);
    let (bend, width) = (2.0 * (first + last) - 4.0 * middle, 1.0 / SLICES as f64);
    let mut before = first;
    for slice in 1..=SLICES {
        let s = slice as f64 * width;
        let after = first + (last - first + bend * (s - 1.0)) * s;
        let lit = width * mean_lit_fraction(before, after);
        sum = Exposure {
            velocity: sum.velocity + lit,
            position: sum.position + lit * (1.0 - s + width / 2.0),
        };
        before = after;
    }
    sum
}

/// The sine of the angle by which the Sun's centre clears the Earth's limb.
#[inline(always)]
fn clearance_rad(sun_km: &Vector3<f64>, position_km: &Vector3<f64>) -> f64 {
    let (towards_km, radius_km2) = (sun_km - position_km, position_km.norm_squared());
    let (sun_km2, along_km2) = (towards_km.norm_squared(), towards_km.dot(position_km));
    // sin(a - b), where a is the angle between the Sun and the Earth, and b the Earth's radius.
    let across_km4 = (sun_km2 * radius_km2 - along_km2 * along_km2).max(0.0);
    let limb_km2 = (radius_km2 - EARTH_RADIUS_KM.powi(2)).max(0.0);
    ((across_km4 * limb_km2).sqrt() + along_km2 * EARTH_RADIUS_KM) / (sun_km2.sqrt() * radius_km2)
}

/// The visible part of the Sun's disc, averaged while its clearance runs between two values, in
/// solar radii. The limb is taken as straight across the disc.
fn mean_lit_fraction(from: f64, to: f64) -> f64 {
    if from.abs().min(to.abs()) > 1.0 && from * to > 0.0 {
        return (from > 0.0).into();
    }
    // ν(g) = 1/2 + (g √(1 - g²) + asin g) / π
    let integral = |g: f64| {
        if g.abs() >= 1.0 {
            return g.max(0.0);
        }
        g / 2.0 + (g * g.asin() + (1.0 - g * g).sqrt() * (2.0 + g * g) / 3.0) / PI
    };
    let (low, high) = (from.min(to) - 1e-4, from.max(to) + 1e-4);
    (integral(high) - integral(low)) / (high - low)
}
