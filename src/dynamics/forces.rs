//! The accelerations on an object. All lanes share one look-up of the sky and the air.

use fearless_simd::prelude::*;
use nalgebra::{Matrix3, Vector3};

use super::GravityField;
use super::atmosphere::Air;
use super::lanes::{Lanes, Vectors};
use crate::astro::{DAY_S, EARTH_GM_KM3_S2, EARTH_RADIUS_KM, Epoch, Sky};

const SUN_GM_KM3_S2: f64 = 132_712_440_041.279;
const MOON_GM_KM3_S2: f64 = 4_902.800_118;
const AU_KM: f64 = 149_597_870.7;
const SOLAR_PRESSURE_N_M2: f64 = 4.56e-6;
const LOVE_NUMBER: f64 = 0.30;

/// How long the density model's error takes to fade by a factor of e.
pub const DENSITY_MEMORY_S: f64 = 2.0 * DAY_S;
/// How long the along-track acceleration takes to fade by a factor of e.
pub const PUSH_MEMORY_S: f64 = 30.0 * DAY_S;

/// Which forces act. The Sun and Moon always do.
#[derive(Clone, Copy, Debug)]
pub struct ForceModel {
    pub gravity_degree: usize,
    pub solid_tides: bool,
    /// Drag acts if this is given, with the space weather that had been observed by then.
    pub weather_known_until: Option<Epoch>,
}

/// How an object responds to the forces that are not gravity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spacecraft {
    /// Cr A / m.
    pub radiation_m2_kg: f64,
    /// Cd A / m.
    pub drag_m2_kg: f64,
    /// Added to Cd A / m at the initial epoch, and fading with [`DENSITY_MEMORY_S`] either way.
    pub drag_anomaly_m2_kg: f64,
    /// A push along the velocity at the initial epoch, fading with [`PUSH_MEMORY_S`] either way.
    pub along_track_m_s2: f64,
}

/// A [`Spacecraft`] in each lane.
#[derive(Clone, Copy)]
pub struct SpacecraftLanes<S: Simd> {
    pub radiation_m2_kg: Lanes<S>,
    pub drag_m2_kg: Lanes<S>,
    pub drag_anomaly_m2_kg: Lanes<S>,
    pub along_track_m_s2: Lanes<S>,
}

/// What the forces need to know about one instant.
pub struct Surroundings<'a> {
    pub field: &'a GravityField,
    pub model: &'a ForceModel,
    pub sky: Sky,
    pub gcrf_to_itrf: Matrix3<f64>,
    /// The air at the first lane, and that lane's distance from the Earth's centre in km.
    pub air: Option<(Air, f64)>,
    /// The time from the initial epoch, either way.
    pub elapsed_s: f64,
}

impl Surroundings<'_> {
    /// In km/s², all but the central term and radiation pressure.
    #[inline(always)]
    pub fn perturbation<S: Simd>(
        &self,
        simd: S,
        r: Vectors<S>,
        v: Vectors<S>,
        craft: &SpacecraftLanes<S>,
    ) -> Vectors<S> {
        let earth_fixed = self.field.acceleration(
            simd,
            self.model.gravity_degree,
            r.transformed(&self.gcrf_to_itrf),
        );
        let mut sum = earth_fixed.transformed(&self.gcrf_to_itrf.transpose());
        let radius = r.dot(r).sqrt();
        let inverse_radius = radius.recip();
        for (body_km, gm) in [(self.sky.sun_km, SUN_GM_KM3_S2), (self.sky.moon_km, MOON_GM_KM3_S2)]
        {
            let distance_km = body_km.norm();
            let pull_on_earth = Vectors::splat(simd, &(body_km / distance_km.powi(3)));
            sum =
                sum.plus((Vectors::splat(simd, &body_km) - r).inverse_square() - pull_on_earth, gm);
            if self.model.solid_tides {
                // 3/2 k₂ GM R⁵ / (d³ r⁴) ((1 - 5 cos²ψ) r̂ + 2 cos ψ d̂)
                let (up, towards) =
                    (r * inverse_radius, Vectors::splat(simd, &(body_km / distance_km)));
                let (cos, inverse_square) = (up.dot(towards), inverse_radius * inverse_radius);
                let size = 1.5 * LOVE_NUMBER * gm * EARTH_RADIUS_KM.powi(5) / distance_km.powi(3);
                let shape = (up * (cos * cos).mul_add(-5.0, 1.0)).plus(towards, cos * 2.0);
                sum = sum.plus(shape, inverse_square * inverse_square * size);
            }
        }
        if let Some((air, air_radius_km)) = self.air {
            // exp(-Δr / H), as (1 - Δr / 16 H)¹⁶, carries the density to the other lanes.
            let mut thinning = (radius - air_radius_km)
                .mul_add(-1.0 / (16.0 * air.scale_height_km), 1.0)
                .max(0.0)
                .min(1.3);
            for _ in 0..4 {
                thinning *= thinning;
            }
            let wind = v - r.transformed(&self.sky.spin_rad_s().cross_matrix());
            let drag_m2_kg = craft
                .drag_anomaly_m2_kg
                .mul_add((-self.elapsed_s / DENSITY_MEMORY_S).exp(), craft.drag_m2_kg);
            // -1/2 ρ Cd A/m |v| v, with 1000 m to the km
            sum = sum.plus(
                wind,
                wind.dot(wind).sqrt() * drag_m2_kg * thinning * (-500.0 * air.density_kg_m3),
            );
        }
        sum.plus(
            v,
            craft.along_track_m_s2 * (1e-3 * (-self.elapsed_s / PUSH_MEMORY_S).exp())
                / v.dot(v).sqrt(),
        )
    }
}

/// The point-mass Earth's pull in km/s².
#[inline(always)]
pub fn central<S: Simd>(r: Vectors<S>) -> Vectors<S> {
    r.inverse_square() * -EARTH_GM_KM3_S2
}

/// In km/s², in full sunlight, for a Cr A / m of 1 m²/kg.
pub fn radiation_pressure(sun_km: &Vector3<f64>, position_km: &Vector3<f64>) -> Vector3<f64> {
    let away_km = position_km - sun_km;
    away_km * (1e-3 * SOLAR_PRESSURE_N_M2 * AU_KM * AU_KM / away_km.norm().powi(3))
}
