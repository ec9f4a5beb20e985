//! The accelerations on an object. All lanes share one look-up of the sky and the air.

use fearless_simd::prelude::*;
use nalgebra::{Matrix3, Vector3};

use super::atmosphere::{Air, Atmosphere};
use super::field::{COARSE_DEGREE, Detail};
use super::lanes::{Lanes, Vectors};
use super::{Environment, GravityField};
use crate::astro::{DAY_S, EARTH_GM_KM3_S2, EARTH_RADIUS_KM, Epoch, Sky};

const SUN_GM_KM3_S2: f64 = 132_712_440_041.279;
const MOON_GM_KM3_S2: f64 = 4_902.800_118;
const AU_KM: f64 = 149_597_870.7;
const SOLAR_PRESSURE_N_M2: f64 = 4.56e-6;
const LOVE_NUMBER: f64 = 0.30;
/// Up to this degree the whole field costs so little that each lane gets its own.
const UNSHARED_DEGREE: usize = 14;

/// How long the density model's error takes to fade by a factor of e.
pub const DENSITY_MEMORY_S: f64 = 1.0 * DAY_S;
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

/// The forces during one integration.
pub struct World<'a> {
    field: &'a GravityField,
    model: &'a ForceModel,
    detail: Option<&'a Detail>,
    atmosphere: Option<Atmosphere<'a>>,
    start: Epoch,
}

impl<'a> World<'a> {
    pub fn new(environment: &'a Environment, model: &'a ForceModel, start: Epoch) -> Self {
        let field = &environment.gravity;
        let detail =
            (model.gravity_degree > UNSHARED_DEGREE).then(|| field.detail(model.gravity_degree));
        let atmosphere =
            model.weather_known_until.map(|known| Atmosphere::new(&environment.weather, known));
        Self { field, model, detail, atmosphere, start }
    }

    /// `position_km` is that of the first lane.
    #[inline(always)]
    pub fn at<S: Simd>(
        &mut self,
        simd: S,
        epoch: Epoch,
        sky: Sky,
        position_km: &Vector3<f64>,
    ) -> Surroundings<'a> {
        let gcrf_to_itrf = sky.gcrf_to_itrf();
        let earth_fixed_km = gcrf_to_itrf * position_km;
        let (lane_degree, detail_km_s2) = match self.detail {
            Some(detail) => (COARSE_DEGREE, detail.acceleration(simd, &earth_fixed_km)),
            None => (self.model.gravity_degree, Vector3::zeros()),
        };
        let air =
            self.atmosphere.as_mut().and_then(|atmosphere| atmosphere.air(epoch, &earth_fixed_km));
        let fading = |memory_s: f64| (-(epoch - self.start).abs() / memory_s).exp();
        Surroundings {
            field: self.field,
            solid_tides: self.model.solid_tides,
            sky,
            gcrf_to_itrf,
            lane_degree,
            detail_km_s2,
            air: air.map(|air| (air, position_km.norm(), fading(DENSITY_MEMORY_S))),
            push_left: fading(PUSH_MEMORY_S),
        }
    }
}

/// What the forces need to know about one instant.
pub struct Surroundings<'a> {
    field: &'a GravityField,
    solid_tides: bool,
    sky: Sky,
    gcrf_to_itrf: Matrix3<f64>,
    /// The degree to which each lane has its own gravity.
    lane_degree: usize,
    /// The Earth-fixed pull of the degrees above that, at the first lane.
    detail_km_s2: Vector3<f64>,
    /// The air at the first lane, that lane's radius in km, and the part of the drag anomaly that is left.
    air: Option<(Air, f64, f64)>,
    push_left: f64,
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
        let earth_fixed =
            self.field.acceleration(simd, self.lane_degree, r.transformed(&self.gcrf_to_itrf))
                + Vectors::splat(simd, &self.detail_km_s2);
        let mut sum = earth_fixed.transformed(&self.gcrf_to_itrf.transpose());
        let radius = r.dot(r).sqrt();
        let inverse_radius = radius.recip();
        for (body_km, gm) in [(self.sky.sun_km, SUN_GM_KM3_S2), (self.sky.moon_km, MOON_GM_KM3_S2)]
        {
            let distance_km = body_km.norm();
            let pull_on_earth = Vectors::splat(simd, &(body_km / distance_km.powi(3)));
            sum =
                sum.plus((Vectors::splat(simd, &body_km) - r).inverse_square() - pull_on_earth, gm);
            if self.solid_tides {
                // 3/2 k₂ GM R⁵ / (d³ r⁴) ((1 - 5 cos²ψ) r̂ + 2 cos ψ d̂)
                let (up, towards) =
                    (r * inverse_radius, Vectors::splat(simd, &(body_km / distance_km)));
                let (cos, inverse_square) = (up.dot(towards), inverse_radius * inverse_radius);
                let size = 1.5 * LOVE_NUMBER * gm * EARTH_RADIUS_KM.powi(5) / distance_km.powi(3);
                let shape = (up * (cos * cos).mul_add(-5.0, 1.0)).plus(towards, cos * 2.0);
                sum = sum.plus(shape, inverse_square * inverse_square * size);
            }
        }
        if let Some((air, air_radius_km, anomaly_left)) = self.air {
            // exp(-Δr / H), as (1 - Δr / 16 H)¹⁶, carries the density to the other lanes.
            let mut thinning = (radius - air_radius_km)
                .mul_add(-1.0 / (16.0 * air.scale_height_km), 1.0)
                .max(0.0)
                .min(1.3);
            for _ in 0..4 {
                thinning *= thinning;
            }
            let wind = v - r.transformed(&self.sky.spin_rad_s().cross_matrix());
            let drag_m2_kg = craft.drag_anomaly_m2_kg.mul_add(anomaly_left, craft.drag_m2_kg);
            // -1/2 ρ Cd A/m |v| v, with 1000 m to the km
            sum = sum.plus(
                wind,
                wind.dot(wind).sqrt() * drag_m2_kg * thinning * (-500.0 * air.density_kg_m3),
            );
        }
        sum.plus(v, craft.along_track_m_s2 * (1e-3 * self.push_left) / v.dot(v).sqrt())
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
