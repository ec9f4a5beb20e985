//! How the density responds to the weather.
//!
//! NRLMSISE-00 is given one flux for both the day and the mean, and the daily ap of the last half day:
//!
//! ```text
//! ln F = slow + c₁ (latest - slow) + c₂ (rotation - slow) + c₃ (half day - usual) + c₄ (three days - usual)
//! ```
//!
//! The first are means of ln F10.7, the slow one over six rotations, and the last two are means of √ap.
//! c₄ is negative: the air overcools after a storm. All of them look back, and none ahead, so that a new
//! table leaves the past as it was. `data/fit_density.py` fits the c to observed decay.

use std::sync::LazyLock;

use super::regression::{KnownWeather, mean};
use super::series::USUAL_ACTIVITY;
use crate::astro::table_values;

/// The model is not known outside these.
const FLUX_LIMITS_SFU: [f64; 2] = [60.0, 300.0];
/// ∂ ln ρ / ∂ ln F and ∂ ln ρ / ∂ √ap in the model, near 500 km.
const DENSITY_POWER_OF_FLUX: f64 = 2.4;
const LOG_DENSITY_PER_ACTIVITY: f64 = 0.087;

static RESPONSE: LazyLock<Vec<f64>> =
    LazyLock::new(|| table_values(include_bytes!("../../../data/density-response.f32")));

/// The model's inputs for one slot.
#[derive(Clone, Copy, Debug)]
pub struct Drivers {
    pub flux_sfu: f64,
    pub ap: f64,
}

impl KnownWeather<'_> {
    pub(in crate::dynamics) fn drivers(&mut self, slot: i32) -> Drivers {
        // The day's reading is known from its last slot on, and takes a day to tell.
        let (mjd, part) = ((slot - 7).div_euclid(8), f64::from((slot - 7).rem_euclid(8) + 1) / 8.0);
        let [slow, rotation, today] =
            [162, 27, 1].map(|count| mean((0..count).map(|back| self.log_flux(mjd - back))));
        let latest = today + (1.0 - part) * (self.log_flux(mjd - 1) - today);
        let [half_day, three_days] =
            [4, 24].map(|count| mean((0..count).map(|back| self.activity(slot - back))));
        let terms = [
            latest - slow,
            rotation - slow,
            half_day - USUAL_ACTIVITY,
            three_days - USUAL_ACTIVITY,
        ];
        let log_flux = slow + terms.iter().zip(&*RESPONSE).map(|(term, c)| term * c).sum::<f64>();
        let [least, most] = FLUX_LIMITS_SFU;
        Drivers { flux_sfu: log_flux.exp().clamp(least, most), ap: half_day * half_day }
    }

    /// A rough ln ρ of a typical low orbit, up to a constant. It serves to compare two weathers.
    pub fn log_density(&mut self, slot: i32) -> f64 {
        let Drivers { flux_sfu, ap } = self.drivers(slot);
        DENSITY_POWER_OF_FLUX * flux_sfu.ln() + LOG_DENSITY_PER_ACTIVITY * ap.sqrt()
    }

    /// The activity of the half day up to `slot`, over the usual.
    pub fn storminess(&mut self, slot: i32) -> f64 {
        mean((0..4).map(|back| self.activity(slot - back))) / USUAL_ACTIVITY
    }
}
