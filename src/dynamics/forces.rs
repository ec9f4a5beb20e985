//! The accelerations on an object. All lanes share one look-up of the sky and the air.

use fearless_simd::prelude::*;
use nalgebra::{Matrix3, Vector3};

use super::atmosphere::{Air, Atmosphere};
use super::gravity::Ripples;
use super::lanes::{Lanes, Vectors};
use super::{Environment, GravityField};
use crate::astro::{
    Almanac, DAY_S, EARTH_GM_KM3_S2, EARTH_RADIUS_KM, EARTH_SPIN_RAD_S, Epoch, Sky, State,
};

const SUN_GM_KM3_S2: f64 = 132_712_440_041.279;
const MOON_GM_KM3_S2: f64 = 4_902.800_118;
const AU_KM: f64 = 149_597_870.7;
/// Radiation pressure at 1 au, for a Cr A / m of 1 m²/kg.
pub const SUNLIGHT_KM_S2: f64 = 4.56e-9;
const LOVE_NUMBER: f64 = 0.30;
/// Up to this degree the whole field costs so little that each lane gets its own.
pub const UNSHARED_DEGREE: usize = 14;

/// How long the density model's error takes to fade by a factor of e.
pub const DENSITY_MEMORY_S: f64 = 1.0 * DAY_S;
/// How long the along-track acceleration takes to fade by a factor of e.
pub const ALONG_TRACK_MEMORY_S: f64 = 30.0 * DAY_S;

/// Which forces act. The Sun and Moon always do.
#[derive(Clone, Copy, Debug, Default)]
pub struct ForceModel {
    pub gravity_degree: usize,
    pub solid_tides: bool,
    /// Drag acts if this is given, with the space weather that had been observed by then.
    pub weather_known_until: Option<Epoch>,
    /// Whether the weather after that weighs the provider's predictions, or the record alone.
    pub weighs_predictions: bool,
    /// Whether drag may be a percent or two off, for half the cost of the density.
    pub has_rough_air: bool,
}

/// How an object responds to the forces that are not gravity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spacecraft<T = f64> {
    /// Cr A / m.
    pub radiation_m2_kg: T,
    /// Cd A / m.
    pub drag_m2_kg: T,
    /// Added to Cd A / m at the initial epoch, and fading with [`DENSITY_MEMORY_S`] either way.
    pub density_error_m2_kg: T,
    /// Along the velocity at the initial epoch, fading with [`ALONG_TRACK_MEMORY_S`] either way.
    pub along_track_m_s2: T,
    /// Along the velocity, and steady.
    pub thrust_m_s2: T,
}

/// The forces during one integration.
pub struct World<'a> {
    pub almanac: &'a Almanac,
    field: &'a GravityField,
    model: &'a ForceModel,
    ripples: Option<&'a Ripples>,
    atmosphere: Option<Atmosphere<'a>>,
    fading: Fading,
}

/// The parts that are left of the density's error and of the along-track acceleration.
struct Fading {
    epoch: Epoch,
    left: [f64; 2],
    /// Steps are mostly equal, which spares the exponentials.
    step_s: f64,
    factors: [f64; 2],
    direction: f64,
}

impl Fading {
    #[inline(always)]
    fn at(&mut self, epoch: Epoch) -> [f64; 2] {
        let step_s = (epoch - std::mem::replace(&mut self.epoch, epoch)) * self.direction;
        if step_s != self.step_s {
            let factor = |memory_s: f64| (-step_s / memory_s).exp();
            (self.step_s, self.factors) =
                (step_s, [DENSITY_MEMORY_S, ALONG_TRACK_MEMORY_S].map(factor));
        }
        // Numbers near the underflow are slow.
        self.left = [0, 1].map(|k| (self.left[k] * self.factors[k]).max(1e-30));
        self.left
    }
}

impl<'a> World<'a> {
    pub fn new(
        environment: &'a Environment,
        model: &'a ForceModel,
        start: Epoch,
        end: Epoch,
    ) -> Self {
        let (almanac, field) = (&environment.almanac, &environment.gravity);
        let ripples =
            (model.gravity_degree > UNSHARED_DEGREE).then(|| field.ripples(model.gravity_degree));
        let direction = (end - start).signum();
        let fading =
            Fading { epoch: start, left: [1.0; 2], step_s: 0.0, factors: [1.0; 2], direction };
        let atmosphere = model.weather_known_until.map(|moment| {
            let weather = environment.weather.as_known_at(moment, model.weighs_predictions);
            Atmosphere::new(almanac, weather, direction, model.has_rough_air)
        });
        Self { almanac, field, model, ripples, atmosphere, fading }
    }

    /// `lead` is the first lane.
    #[inline(always)]
    pub fn at(&mut self, sky: &Sky, gcrf_to_itrf: &Matrix3<f64>, lead: &State) -> Surroundings<'a> {
        let earth_fixed_km = gcrf_to_itrf * lead.position_km;
        let air =
            self.atmosphere.as_mut().and_then(|atmosphere| atmosphere.air(lead, &earth_fixed_km));
        let [error_left, acceleration_left] = self.fading.at(lead.epoch);
        Surroundings {
            gravity: match self.ripples {
                Some(_) => OwnGravity::Oblateness(self.field.oblateness()),
                None => OwnGravity::Field(self.field, self.model.gravity_degree),
            },
            solid_tides: self.model.solid_tides,
            bodies: [Body::new(sky.sun_km, SUN_GM_KM3_S2), Body::new(sky.moon_km, MOON_GM_KM3_S2)],
            gcrf_to_itrf: *gcrf_to_itrf,
            air: air.map(|air| (air, lead.position_km.norm(), error_left)),
            acceleration_left,
        }
    }

    /// The pull of the shared ripples, in GCRF and km/s², at the middle of a step and at its end.
    #[inline(always)]
    pub fn ripples<S: Simd>(
        &self,
        simd: S,
        [middle_km, end_km]: [&Vector3<f64>; 2],
        step_s: f64,
        gcrf_to_itrf: &Matrix3<f64>,
    ) -> [Vector3<f64>; 2] {
        let Some(ripples) = self.ripples else { return [Vector3::zeros(); 2] };
        // The Earth's turn in half a step, from the tangent of half of it.
        let half_rad = EARTH_SPIN_RAD_S * step_s / 4.0;
        let tangent = half_rad * (1.0 + half_rad * half_rad / 3.0);
        let scale = 2.0 / (1.0 + tangent * tangent);
        let (sin, cos) = (tangent * scale, scale - 1.0);
        let turned = |v: Vector3<f64>, sin: f64| {
            Vector3::new(cos * v.x - sin * v.y, sin * v.x + cos * v.y, v.z)
        };
        let places_km = [turned(gcrf_to_itrf * middle_km, sin), gcrf_to_itrf * end_km];
        let [middle, end] = ripples.accelerations(simd, &places_km);
        let to_gcrf = gcrf_to_itrf.transpose();
        [to_gcrf * turned(middle, -sin), to_gcrf * end]
    }
}

/// What the forces need to know about one instant.
pub struct Surroundings<'a> {
    gravity: OwnGravity<'a>,
    solid_tides: bool,
    bodies: [Body; 2],
    gcrf_to_itrf: Matrix3<f64>,
    /// The air at the first lane, that lane's radius in km, and the part of the density error that is left.
    air: Option<(Air, f64, f64)>,
    /// The part of the along-track acceleration that is left.
    acceleration_left: f64,
}

/// The part of the Earth's field that is found in each lane.
enum OwnGravity<'a> {
    /// Up to this degree.
    Field(&'a GravityField, usize),
    /// J₂.
    Oblateness(f64),
}

/// The Sun or the Moon.
struct Body {
    position_km: Vector3<f64>,
    direction: Vector3<f64>,
    gm_km3_s2: f64,
    /// GM / d³
    gradient_s2: f64,
}

impl Body {
    #[inline(always)]
    fn new(position_km: Vector3<f64>, gm_km3_s2: f64) -> Self {
        let inverse = position_km.norm().recip();
        let gradient_s2 = gm_km3_s2 * inverse * inverse * inverse;
        Self { position_km, direction: position_km * inverse, gm_km3_s2, gradient_s2 }
    }
}

impl Surroundings<'_> {
    /// In km/s², all but the central term, the shared ripples and radiation pressure.
    #[inline(always)]
    pub fn perturbation<S: Simd>(
        &self,
        simd: S,
        r: Vectors<S>,
        v: Vectors<S>,
        craft: &Spacecraft<Lanes<S>>,
    ) -> Vectors<S> {
        let radius = r.dot(r).sqrt();
        let inverse_radius = radius.recip();
        let (up, inverse_square) = (r * inverse_radius, inverse_radius * inverse_radius);
        let inverse_fourth = inverse_square * inverse_square;
        let pole = Vectors::splat(simd, &self.gcrf_to_itrf.row(2).transpose());
        let mut sum = match self.gravity {
            OwnGravity::Field(field, degree) => field
                .acceleration(simd, degree, r.transformed(&self.gcrf_to_itrf))
                .transformed(&self.gcrf_to_itrf.transpose()),
            OwnGravity::Oblateness(j2) => {
                // -3/2 J₂ GM R² / r⁴
                let size = -1.5 * j2 * EARTH_GM_KM3_S2 * EARTH_RADIUS_KM.powi(2);
                bulge(up, pole) * (inverse_fourth * size)
            }
        };
        for body in &self.bodies {
            let towards = Vectors::splat(simd, &body.position_km) - r;
            let pull_on_earth = Vectors::splat(simd, &(body.position_km * body.gradient_s2));
            sum = (sum - pull_on_earth).plus(towards.inverse_square(), body.gm_km3_s2);
            if self.solid_tides {
                // 3/2 k₂ GM R⁵ / (d³ r⁴)
                let size = 1.5 * LOVE_NUMBER * EARTH_RADIUS_KM.powi(5) * body.gradient_s2;
                sum = sum
                    .plus(bulge(up, Vectors::splat(simd, &body.direction)), inverse_fourth * size);
            }
        }
        if let Some((air, air_radius_km, error_left)) = self.air {
            // exp(-Δr / H), as (1 - Δr / 16 H)¹⁶, carries the density to the other lanes.
            let mut thinning = (radius - air_radius_km)
                .mul_add(-1.0 / (16.0 * air.scale_height_km), 1.0)
                .max(0.0)
                .min(1.3);
            for _ in 0..4 {
                thinning *= thinning;
            }
            let wind = v.plus(r.cross(pole), EARTH_SPIN_RAD_S);
            let drag_m2_kg = craft.density_error_m2_kg.mul_add(error_left, craft.drag_m2_kg);
            // -1/2 ρ Cd A/m |v| v, with 1000 m to the km
            sum = sum.plus(
                wind,
                wind.dot(wind).sqrt() * drag_m2_kg * thinning * (-500.0 * air.density_kg_m3),
            );
        }
        let along_m_s2 = craft.along_track_m_s2.mul_add(self.acceleration_left, craft.thrust_m_s2);
        sum.plus(v, along_m_s2 * 1e-3 / v.dot(v).sqrt())
    }
}

/// The shape of the pull of a bulge about the axis d̂: (1 - 5 cos²ψ) r̂ + 2 cos ψ d̂.
#[inline(always)]
fn bulge<S: Simd>(up: Vectors<S>, axis: Vectors<S>) -> Vectors<S> {
    let cos = up.dot(axis);
    (up * (cos * cos).mul_add(-5.0, 1.0)).plus(axis, cos * 2.0)
}

/// The point-mass Earth's pull in km/s².
#[inline(always)]
pub fn central<S: Simd>(r: Vectors<S>) -> Vectors<S> {
    r.inverse_square() * -EARTH_GM_KM3_S2
}

/// In km/s², in full sunlight, for a Cr A / m of 1 m²/kg.
pub fn radiation_pressure(sun_km: &Vector3<f64>, position_km: &Vector3<f64>) -> Vector3<f64> {
    let away_km = position_km - sun_km;
    away_km * (SUNLIGHT_KM_S2 * AU_KM * AU_KM / away_km.norm().powi(3))
}
