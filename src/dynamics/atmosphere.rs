//! Air density from NRLMSISE-00.

use std::sync::LazyLock;

use chrono::Datelike;
use nalgebra::Vector3;
use nrlmsise00::{Input, MagneticActivity, Model};

use super::weather::{Outlook, SpaceWeather, mean};
use crate::astro::{DAY_S, EARTH_GM_KM3_S2, EARTH_RADIUS_KM, Epoch};

const FLATTENING: f64 = 1.0 / 298.257_223_563;
const BOLTZMANN_J_K: f64 = 1.380_649e-23;
/// Above this, drag is far below what TLEs can show.
const TOP_KM: f64 = 2_500.0;
/// Nothing that comes this low stays in orbit.
const REENTRY_KM: f64 = 80.0;
const SAMPLE_LIFE_S: f64 = 110.0;

static MODEL: LazyLock<Model> = LazyLock::new(Model::new);

#[derive(Clone, Copy, Debug)]
pub struct Air {
    pub density_kg_m3: f64,
    pub scale_height_km: f64,
}

pub struct Atmosphere<'a> {
    outlook: Outlook<'a>,
    drivers: Option<Drivers>,
    /// The last three evaluations of the model, the newest first, with the logarithm of their density.
    samples: [Option<(Epoch, Air, f64)>; 3],
}

/// The model's inputs that hold for one three-hour slot.
#[derive(Clone, Copy)]
struct Drivers {
    slot: i32,
    day_of_year: i32,
    flux_yesterday_sfu: f64,
    flux_81_day_sfu: f64,
    ap_history: [f64; 7],
}

impl<'a> Atmosphere<'a> {
    pub fn new(weather: &'a SpaceWeather, known_until: Epoch) -> Self {
        Self { outlook: weather.outlook(known_until), drivers: None, samples: [None; 3] }
    }

    /// The air along one object's path. The model costs more than all other forces together, and the
    /// gravity field asks for shorter steps than the air does, so most answers are extrapolated.
    pub fn air(&mut self, epoch: Epoch, earth_fixed_km: &Vector3<f64>) -> Option<Air> {
        self.extrapolated(epoch).or_else(|| {
            let air = self.modelled(epoch, earth_fixed_km);
            self.samples = [
                air.map(|air| (epoch, air, air.density_kg_m3.ln())),
                self.samples[0],
                self.samples[1],
            ];
            air
        })
    }

    /// By the parabola through the samples' log densities, if they are well spread and it hardly bends.
    fn extrapolated(&self, epoch: Epoch) -> Option<Air> {
        let [(t0, air, y0), (t1, _, y1), (t2, _, y2)] =
            [self.samples[0]?, self.samples[1]?, self.samples[2]?];
        let slope = (y0 - y1) / (t0 - t1);
        let bend = (slope - (y1 - y2) / (t1 - t2)) / (t0 - t2) * (epoch - t0) * (epoch - t1);
        let reach_s = SAMPLE_LIFE_S.min((t0 - t2).abs());
        ((epoch - t0).abs() < reach_s && (t0 - t1).abs() > 10.0 && bend.abs() < 0.03)
            .then(|| Air { density_kg_m3: (y0 + slope * (epoch - t0) + bend).exp(), ..air })
    }

    fn modelled(&mut self, epoch: Epoch, earth_fixed_km: &Vector3<f64>) -> Option<Air> {
        let altitude_km = height_km(earth_fixed_km);
        if !(0.0..TOP_KM).contains(&altitude_km) {
            return None;
        }
        let (mjd, radius_km) = (epoch.utc_mjd(), earth_fixed_km.norm());
        let drivers = self.drivers((mjd * 8.0) as i32);
        let sine = earth_fixed_km.z / radius_km;
        // geodetic = geocentric + f R/r sin 2ψ
        let latitude = sine.asin()
            + 2.0 * FLATTENING * EARTH_RADIUS_KM / radius_km * sine * (1.0 - sine * sine).sqrt();
        let air = MODEL.gtd7d(&Input::consistent(
            drivers.day_of_year,
            mjd.fract() * DAY_S,
            altitude_km,
            latitude.to_degrees(),
            earth_fixed_km.y.atan2(earth_fixed_km.x).to_degrees(),
            drivers.flux_81_day_sfu,
            drivers.flux_yesterday_sfu,
            MagneticActivity::History { ap: drivers.ap_history },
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
        scale_height_km
            .is_finite()
            .then_some(Air { density_kg_m3: air.total_mass, scale_height_km })
    }

    fn drivers(&mut self, slot: i32) -> Drivers {
        let (outlook, mjd) = (&self.outlook, slot / 8);
        if let Some(drivers) = self.drivers.filter(|drivers| drivers.slot == slot) {
            return drivers;
        }
        let mean_ap = |first: i32| mean((first..first + 8).map(|slot| outlook.ap(slot)));
        let [now, ago_3h, ago_6h, ago_9h] = [0, 1, 2, 3].map(|back| outlook.ap(slot - back));
        let same_day = self.drivers.filter(|drivers| drivers.slot / 8 == mjd);
        *self.drivers.insert(Drivers {
            slot,
            day_of_year: Epoch::from_tt_mjd(f64::from(mjd) + 0.5).to_utc().ordinal() as i32,
            flux_yesterday_sfu: outlook.flux_sfu(mjd - 1),
            flux_81_day_sfu: same_day.map_or_else(
                || mean((mjd - 40..=mjd + 40).map(|day| outlook.flux_sfu(day))),
                |day| day.flux_81_day_sfu,
            ),
            ap_history: [
                mean_ap(8 * mjd),
                now,
                ago_3h,
                ago_6h,
                ago_9h,
                mean_ap(slot - 11),
                mean_ap(slot - 19),
            ],
        })
    }
}

pub fn has_reentered(position_km: &Vector3<f64>) -> bool {
    height_km(position_km) < REENTRY_KM
}

/// Height above the ellipsoid, to second order in the flattening. The z axis must be near the pole.
fn height_km(position_km: &Vector3<f64>) -> f64 {
    let radius_km = position_km.norm();
    let sine2 = (position_km.z / radius_km).powi(2);
    let second_order =
        2.0 * FLATTENING * sine2 * (1.0 - sine2) * (EARTH_RADIUS_KM / radius_km - 0.25);
    radius_km - EARTH_RADIUS_KM * (1.0 - FLATTENING * (sine2 + second_order))
}
