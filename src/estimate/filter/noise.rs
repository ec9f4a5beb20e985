//! How wrong element sets are, and how far an orbit strays from the force model.
//!
//! An element set's error is a first-order Gauss-Markov process, as neighbouring sets share most of
//! their tracking data, plus white noise that includes the rounding of its digits. The orbit's
//! elements and its coefficients walk at random; density error and the along-track push fade.

use nalgebra::{SVector, Vector6};
use serde::{Deserialize, Serialize};

use super::leg::Leg;
use crate::astro::DAY_S;
use crate::dynamics::{DENSITY_MEMORY_S, PUSH_MEMORY_S};
use crate::estimate::model::{
    ANOMALY, DRAG, DYNAMIC, MEASURED, Measured, Orbit, PUSH, RADIATION, STATES, StateVector, padded,
};
use crate::estimate::regime::{Class, Regime};

/// The [`Noise`] factors before this one are for the errors of element sets.
const ERRORS: usize = 5;
/// Those from there to this one are for process noise. The last two give the errors' shape.
pub const SIZES: usize = 11;
pub const FACTORS: usize = SIZES + 2;

/// The correlation of the along-track and semi-major-axis errors: a fit that ends too high ends late.
const LATE_WHEN_HIGH: f64 = -0.6;
/// The memory of a process that does not fade.
const FOREVER_DAYS: f64 = 1e6;
/// The RMS error of an angle rounded to 0.0001°.
const ROUNDING_RAD: f64 = 5.04e-7;

/// What an object has learned: the logarithms of factors on its regime's [`Levels`], in their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Noise(pub SVector<f64, FACTORS>);

/// One-sigma values at one element set.
#[derive(Clone, Copy, Debug)]
pub struct Levels {
    pub regime: Regime,
    /// The correlated error of each measured quantity.
    pub error: Measured,
    /// Random walks over one day: semi-major axis, eccentricity and plane.
    walk_km: [f64; 3],
    /// The random walk of Cr A / m over one day, as a part of it.
    radiation_walk: f64,
    pub push_m_s2: f64,
    /// The density model's error, as a part of the density.
    pub density: f64,
    /// The random walk of Cd A / m over one day, as a part of it.
    drag_walk: f64,
    /// The white error, as a part of the correlated one.
    white: f64,
    memory_days: f64,
}

impl Noise {
    pub fn levels(&self, regime: &Regime) -> Levels {
        // Errors along-track, in semi-major axis, eccentricity and plane; then the three walks. In metres.
        let (error_m, walk_m, push_m_s2, memory_days) = match regime.class {
            Class::Low => ([20.0, 0.2, 3.0, 5.0], [0.05, 1.0, 0.5], 1e-10, 2.0),
            Class::Medium => ([80.0, 1.5, 15.0, 20.0], [0.2, 4.0, 3.0], 2e-10, 6.0),
            Class::High => ([250.0, 3.0, 40.0, 30.0], [0.4, 15.0, 3.0], 5e-11, 9.0),
            Class::Eccentric => ([300.0, 4.0, 40.0, 80.0], [1.0, 20.0, 20.0], 1e-10, 5.0),
        };
        let [
            along,
            axis,
            eccentricity,
            plane,
            decay,
            axis_walk,
            eccentricity_walk,
            plane_walk,
            radiation_walk,
            push,
            density,
            white,
            memory,
        ] = self.0.data.0[0].map(f64::exp);
        // Under drag the publisher's density is wrong too, by some per cent of each day's decay.
        let size_km =
            |metres: f64, of_decay: f64| (1e-3 * metres).hypot(of_decay * regime.decay_km_day);
        let eccentricity_km = eccentricity * size_km(error_m[2], 0.05);
        let plane_km = plane * size_km(error_m[3], 0.05);
        let density = (density * 0.12).min(1.0);
        Levels {
            regime: *regime,
            error: Measured::from([
                along * size_km(error_m[0], 0.02 * regime.drift(1.0)),
                axis * size_km(error_m[1], 0.05),
                eccentricity_km,
                eccentricity_km,
                plane_km,
                plane_km,
                decay * size_km(0.1, 0.3),
            ]),
            walk_km: [
                axis_walk * size_km(walk_m[0], 0.01),
                eccentricity_walk * size_km(walk_m[1], 0.05),
                plane_walk * size_km(walk_m[2], 0.01),
            ],
            radiation_walk: radiation_walk * 0.004,
            push_m_s2: push * push_m_s2,
            density,
            drag_walk: 0.15 * density,
            white: white * 0.3,
            memory_days: memory * memory_days,
        }
    }

    /// Minus the logarithm of the prior. The errors share a factor, as they all come from the tracking;
    /// the walks share another, as they all come from the object. Each also has its own.
    pub fn implausibility(&self) -> f64 {
        let group = |first: usize, end: usize, own_variance: f64, shared_variance: f64| {
            let factors = self.0.rows(first, end - first);
            factors.variance() * factors.len() as f64 / own_variance
                + factors.mean().powi(2) / shared_variance
        };
        (group(0, ERRORS, 0.64, 1.0)
            + group(ERRORS, SIZES, 0.5, 0.7)
            + group(SIZES, FACTORS, 0.25, 0.125))
            / 2.0
    }
}

impl Levels {
    /// The noise is learned with observed weather. Ahead, storms and the Sun's flux are unknown too.
    pub fn with_forecast_weather(self) -> Self {
        Self { density: self.density.hypot(0.1), drag_walk: self.drag_walk.hypot(0.03), ..self }
    }

    pub fn white_variances(&self) -> Measured {
        let Regime { semi_major_axis_km, eccentricity, inclination_rad, fits_bstar, .. } =
            self.regime;
        let (sin, cos) = inclination_rad.sin_cos();
        let rounding =
            Vector6::new((2.0 + cos * cos).sqrt(), 0.002, 0.06, 1.5 * eccentricity, 1.0, sin);
        // A B* that was not fitted gets a variance so large that it says nothing.
        let rounding_km =
            (rounding * ROUNDING_RAD * semi_major_axis_km).push(if fits_bstar { 0.0 } else { 1e3 });
        rounding_km
            .zip_map(&self.error, |rounding, error| rounding.powi(2) + (self.white * error).powi(2))
    }

    /// Of an element set's whole error.
    pub fn variances(&self) -> Measured {
        self.white_variances() + self.error.component_mul(&self.error)
    }

    /// The part of an element set's error that is still in one `days` later.
    pub fn error_kept(&self, days: f64) -> f64 {
        (-days / self.memory_days).exp()
    }

    /// One-sigma columns of the correlated errors, when these have the given sizes.
    pub fn error_columns(sizes: &Measured) -> [StateVector; MEASURED] {
        let mut columns = std::array::from_fn(|k| StateVector::ith(DYNAMIC + k, sizes[k]));
        columns[0] *= (1.0 - LATE_WHEN_HIGH.powi(2)).sqrt();
        columns[1][DYNAMIC] = LATE_WHEN_HIGH * sizes[0];
        columns
    }

    /// One-sigma columns for all that is random along a leg.
    pub fn process_columns(&self, leg: &Leg) -> Vec<StateVector> {
        let mut columns = Vec::with_capacity(64);
        let [axis_km, eccentricity_km, plane_km] = self.walk_km.map(|walk| walk * leg.days.sqrt());
        columns.extend(self.orbit_columns(&leg.to, leg.days, [axis_km, eccentricity_km, plane_km]));
        columns.extend(Self::error_columns(
            &(self.error * (1.0 - self.error_kept(leg.days).powi(2)).sqrt()),
        ));

        let drag_m2_kg = leg.to.0[DRAG].abs().max(1e-3);
        // A process of size σ and memory τ is driven by a walk of σ √(2/τ).
        let fading =
            |size: f64, memory_s: f64| (size * (2.0 * DAY_S / memory_s).sqrt(), memory_s / DAY_S);
        for (index, acts_as, (walk, memory_days)) in [
            (
                RADIATION,
                RADIATION,
                (self.radiation_walk * leg.to.0[RADIATION].abs().max(1e-3), FOREVER_DAYS),
            ),
            (DRAG, DRAG, (self.drag_walk * drag_m2_kg, FOREVER_DAYS)),
            (ANOMALY, DRAG, fading(self.density * drag_m2_kg, DENSITY_MEMORY_S)),
            (PUSH, PUSH, fading(self.push_m_s2, PUSH_MEMORY_S)),
        ] {
            for ago in GAUSS_POINTS {
                // The slope is the effect of a change that lasts the whole leg. This one came later and faded.
                let memory = memory_days / leg.days;
                let once = -memory * (-ago / memory).exp_m1();
                let mut effect = leg.slope.column(acts_as) * once;
                effect[0] = leg.slope[(0, acts_as)] * 2.0 * memory * (ago - once);
                effect.fixed_rows_mut::<4>(RADIATION).fill(0.0);
                effect[index] = (-ago / memory).exp();
                columns.push(padded(&effect) * walk * (leg.days / 2.0).sqrt());
            }
        }
        columns
    }

    /// One-sigma columns for changes of semi-major axis, eccentricity and plane at any time in the last `days`.
    pub fn orbit_columns(
        &self,
        orbit: &Orbit,
        days: f64,
        [axis_km, eccentricity_km, plane_km]: [f64; 3],
    ) -> [StateVector; 6] {
        let axes = orbit.elements().local_axes();
        let [early, late] = GAUSS_POINTS.map(|ago| {
            (axes.column(1) + axes.column(0) * self.regime.drift(ago * days))
                * axis_km
                * 0.5f64.sqrt()
        });
        let across = [(2, eccentricity_km), (3, eccentricity_km), (4, plane_km), (5, plane_km)]
            .map(|(k, km)| axes.column(k) * km);
        [early, late, across[0], across[1], across[2], across[3]]
            .map(|column| column.fixed_resize::<STATES, 1>(0.0))
    }
}

/// The two-point Gauss-Legendre rule on [0, 1].
const GAUSS_POINTS: [f64; 2] = [0.211_324_865_405_187, 0.788_675_134_594_813];
