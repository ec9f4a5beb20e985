//! Air density along one object's path, from NRLMSISE-00.
//!
//! The model costs more than a whole step of the integrator, and changes far more slowly. So it is
//! evaluated a few times a revolution, a little ahead of the object, and interpolated.

use std::sync::LazyLock;

use chrono::Datelike;
use nalgebra::{Matrix2x4, Matrix4, Vector2, Vector3, Vector4};
use nrlmsise00::{Input, MagneticActivity, Model};

use super::weather::{Drivers, KnownWeather};
use crate::astro::{
    Almanac, DAY_S, EARTH_GM_KM3_S2, EARTH_OBLATENESS, EARTH_RADIUS_KM, Epoch, State,
};

const FLATTENING: f64 = 1.0 / 298.257_223_563;
const BOLTZMANN_J_K: f64 = 1.380_649e-23;
/// Above this, drag is far below what TLEs can show.
const TOP_KM: f64 = 2_500.0;
/// Below this the air changes too fast to interpolate.
const LEAST_SAMPLED_KM: f64 = 160.0;
/// Below this the orbit itself changes within a revolution.
const FALLING_KM: f64 = 250.0;
/// Nothing that comes this low stays in orbit.
const REENTRY_KM: f64 = 80.0;
/// The angle between samples in a circular orbit. It does not divide a revolution.
const SAMPLE_SPACING_RAD: f64 = 1.2;
/// Rough air has the golden angle instead, in an orbit that rises by less than half a scale height.
const ROUGH_SPACING_RAD: f64 = 2.4;
const ROUND_ECCENTRICITY: f64 = 0.005;
/// It sets how long a perigee pass lasts.
const TYPICAL_SCALE_HEIGHT_KM: f64 = 80.0;

static MODEL: LazyLock<Model> = LazyLock::new(Model::new);

#[derive(Clone, Copy, Debug)]
pub struct Air {
    pub density_kg_m3: f64,
    pub scale_height_km: f64,
}

pub struct Atmosphere<'a> {
    almanac: &'a Almanac,
    weather: KnownWeather<'a>,
    /// Of the last slot that was asked for, with its day of the year.
    drivers: Option<(i32, i32, Drivers)>,
    /// 1 if the integration runs forward in time, and -1 if back.
    direction: f64,
    is_rough: bool,
    curve: Option<Curve>,
}

/// The air near one place, as c and 1/H in ln ρ = c - h / H.
#[derive(Clone, Copy)]
struct Sample {
    epoch: Epoch,
    profile: Vector2<f64>,
}

/// A line and a wave at the orbit's own rate through four samples. Day and night make most of the change.
struct Curve {
    /// In the order of the integration. The object is between the last two.
    samples: [Sample; 4],
    rate_rad_s: f64,
    /// The factors of [`Self::terms`].
    factors: Matrix2x4<f64>,
}

impl Curve {
    fn through(samples: [Sample; 4], rate_rad_s: f64) -> Self {
        let mut curve = Self { samples, rate_rad_s, factors: Matrix2x4::zeros() };
        let terms = Matrix4::from_columns(&samples.map(|sample| curve.terms(sample.epoch)));
        curve.factors = Matrix2x4::from_columns(&samples.map(|sample| sample.profile))
            * terms.try_inverse().unwrap_or(Matrix4::repeat(f64::NAN));
        curve
    }

    fn at(&self, epoch: Epoch) -> Vector2<f64> {
        self.factors * self.terms(epoch)
    }

    fn terms(&self, epoch: Epoch) -> Vector4<f64> {
        let angle = self.rate_rad_s * (epoch - self.samples[2].epoch);
        let (sin, cos) = angle.sin_cos();
        Vector4::new(1.0, angle, cos, sin)
    }
}

impl<'a> Atmosphere<'a> {
    pub fn new(
        almanac: &'a Almanac,
        weather: KnownWeather<'a>,
        direction: f64,
        is_rough: bool,
    ) -> Self {
        Self { almanac, weather, drivers: None, direction, is_rough, curve: None }
    }

    /// The air at `state`, which is at `earth_fixed_km`. Calls must follow one path.
    #[inline(always)]
    pub fn air(&mut self, state: &State, earth_fixed_km: &Vector3<f64>) -> Option<Air> {
        let height_km = height_km(earth_fixed_km);
        if !(LEAST_SAMPLED_KM..TOP_KM).contains(&height_km) {
            self.curve = None;
            return (0.0..TOP_KM)
                .contains(&height_km)
                .then(|| self.modelled(state.epoch, earth_fixed_km));
        }
        let [intercept, inverse_scale_height_km] = self.curve_around(state).at(state.epoch).into();
        Some(Air {
            density_kg_m3: (intercept - height_km * inverse_scale_height_km).exp(),
            scale_height_km: inverse_scale_height_km.recip(),
        })
    }

    #[inline(always)]
    fn curve_around(&mut self, state: &State) -> &Curve {
        let past_s = |curve: &Curve| (state.epoch - curve.samples[3].epoch) * self.direction;
        let past_s = self.curve.as_ref().map(past_s);
        if !past_s.is_some_and(|past_s| past_s <= 0.0) {
            self.curve = Some(self.next_curve(state, past_s));
        }
        self.curve.as_ref().expect("it has just been made")
    }

    /// The object is `past_s` beyond the last sample, if there is one.
    fn next_curve(&mut self, state: &State, past_s: Option<f64>) -> Curve {
        let spacing_s = sample_spacing_s(state, self.is_rough) * self.direction;
        let samples = match self.curve.take().map(|curve| curve.samples) {
            Some([_, a, b, c]) if past_s < Some(spacing_s.abs()) => {
                [a, b, c, self.sample(state, c.epoch + spacing_s)]
            }
            _ => [-2.0, -1.0, 0.0, 1.0].map(|k| self.sample(state, state.epoch + k * spacing_s)),
        };
        Curve::through(samples, (EARTH_GM_KM3_S2 / state.position_km.norm().powi(3)).sqrt())
    }

    /// The air where an object at `state` will be at `epoch`.
    fn sample(&mut self, state: &State, epoch: Epoch) -> Sample {
        let mut earth_fixed_km = self.almanac.at(epoch).gcrf_to_itrf() * scouted_km(state, epoch);
        // On its last revolution the path may be bound for the ground.
        earth_fixed_km *=
            1.0 + (REENTRY_KM - height_km(&earth_fixed_km)).max(0.0) / earth_fixed_km.norm();
        let air = self.modelled(epoch, &earth_fixed_km);
        let inverse = air.scale_height_km.recip();
        let intercept = air.density_kg_m3.ln() + height_km(&earth_fixed_km) * inverse;
        Sample { epoch, profile: Vector2::new(intercept, inverse) }
    }

    pub(super) fn modelled(&mut self, epoch: Epoch, earth_fixed_km: &Vector3<f64>) -> Air {
        let (mjd, radius_km) = (epoch.utc_mjd(), earth_fixed_km.norm());
        let (day_of_year, Drivers { flux_sfu, ap }) = self.drivers((mjd * 8.0) as i32);
        let sine = earth_fixed_km.z / radius_km;
        // geodetic = geocentric + f R/r sin 2ψ
        let latitude = sine.asin()
            + 2.0 * FLATTENING * EARTH_RADIUS_KM / radius_km * sine * (1.0 - sine * sine).sqrt();
        let air = MODEL.gtd7d(&Input::consistent(
            day_of_year,
            mjd.fract() * DAY_S,
            height_km(earth_fixed_km),
            latitude.to_degrees(),
            earth_fixed_km.y.atan2(earth_fixed_km.x).to_degrees(),
            flux_sfu,
            flux_sfu,
            MagneticActivity::Daily { ap },
        ));
        // H = k T / (m g), for the mean molecule
        let molecules_m3 = air.hydrogen
            + air.helium
            + air.atomic_oxygen
            + air.molecular_nitrogen
            + air.molecular_oxygen;
        let gravity_m_s2 = 1e3 * EARTH_GM_KM3_S2 / radius_km.powi(2);
        let scale_height_km =
            1e-3 * BOLTZMANN_J_K * air.temperature * molecules_m3 / (air.total_mass * gravity_m_s2);
        Air { density_kg_m3: air.total_mass, scale_height_km }
    }

    fn drivers(&mut self, slot: i32) -> (i32, Drivers) {
        self.drivers.take_if(|(known, ..)| *known != slot);
        let (_, day_of_year, drivers) = *self.drivers.get_or_insert_with(|| {
            let noon = Epoch::from_tt_mjd(f64::from(slot / 8) + 0.5);
            (slot, noon.to_utc().ordinal() as i32, self.weather.drivers(slot))
        });
        (day_of_year, drivers)
    }
}

/// The density varies at the orbit's own rate n, and in a perigee pass at √(r̈ / H).
fn sample_spacing_s(state: &State, is_rough: bool) -> f64 {
    let (r, v) = (state.position_km, state.velocity_km_s);
    let momentum = r.cross(&v);
    let eccentricity = (v.cross(&momentum) / EARTH_GM_KM3_S2 - r.normalize()).norm();
    let perigee_km = momentum.norm_squared() / (EARTH_GM_KM3_S2 * (1.0 + eccentricity));
    let gravity_km_s2 = EARTH_GM_KM3_S2 / perigee_km.max(EARTH_RADIUS_KM).powi(2);
    if is_rough && eccentricity < ROUND_ECCENTRICITY && perigee_km > EARTH_RADIUS_KM + FALLING_KM {
        return ROUGH_SPACING_RAD * r.norm() / v.norm();
    }
    SAMPLE_SPACING_RAD
        / (gravity_km_s2 * (1.0 / r.norm() + eccentricity / TYPICAL_SCALE_HEIGHT_KM)).sqrt()
}

/// The position up to a revolution on or back, to a few kilometres: Runge-Kutta steps under J₂ alone.
fn scouted_km(state: &State, epoch: Epoch) -> Vector3<f64> {
    const STEP_RAD: f64 = 0.41;
    let pull = |r: Vector3<f64>| {
        let inverse2 = r.norm_squared().recip();
        let oblate = 1.5 * EARTH_OBLATENESS * EARTH_RADIUS_KM.powi(2) * inverse2;
        let radial = 1.0 + oblate * (1.0 - 5.0 * r.z * r.z * inverse2);
        (r * radial + Vector3::z() * (2.0 * oblate * r.z))
            * (-EARTH_GM_KM3_S2 * inverse2 * inverse2.sqrt())
    };
    let (mut r, mut v) = (state.position_km, state.velocity_km_s);
    let angle_rad = (epoch - state.epoch).abs() * v.norm() / r.norm();
    let steps = (angle_rad / STEP_RAD).ceil().clamp(3.0, 12.0);
    let h = (epoch - state.epoch) / steps;
    for _ in 0..steps as usize {
        // Nyström's form of the fourth order
        let first = pull(r);
        let middle = pull(r + (v + first * (h / 4.0)) * (h / 2.0));
        let last = pull(r + (v + middle * (h / 2.0)) * h);
        r += (v + (first + middle * 2.0) * (h / 6.0)) * h;
        v += (first + middle * 4.0 + last) * (h / 6.0);
    }
    r
}

pub fn has_reentered(position_km: &Vector3<f64>) -> bool {
    position_km.norm_squared() < (EARTH_RADIUS_KM + REENTRY_KM).powi(2)
        && height_km(position_km) < REENTRY_KM
}

/// Height above the ellipsoid, to second order in the flattening. The z axis must be near the pole.
fn height_km(position_km: &Vector3<f64>) -> f64 {
    let radius_km = position_km.norm();
    let sine2 = (position_km.z / radius_km).powi(2);
    let second_order =
        2.0 * FLATTENING * sine2 * (1.0 - sine2) * (EARTH_RADIUS_KM / radius_km - 0.25);
    radius_km - EARTH_RADIUS_KM * (1.0 - FLATTENING * (sine2 + second_order))
}
