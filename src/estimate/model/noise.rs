//! How wrong one object's element sets are, and how far its orbit strays from the force model.

use std::ops::Range;

use nalgebra::SVector;
use serde::{Deserialize, Serialize};

use super::{Measured, Regime};
use crate::tuning::{OrbitChange, SetError, noise};

/// The [`NoiseFactors`] of the sets' errors, of the process noise, and of the errors' shape.
const ERRORS: Range<usize> = 0..5;
const WALKS: Range<usize> = 5..11;
const SHAPES: Range<usize> = 11..FACTORS;
pub const FACTORS: usize = 13;

/// What an object has learned: the logarithms of factors on its regime's [`NoiseLevels`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NoiseFactors(pub SVector<f64, FACTORS>);

/// One-sigma values at one element set.
#[derive(Clone, Copy, Debug)]
pub struct NoiseLevels {
    pub regime: Regime,
    /// The error of each measured quantity that neighbouring sets share.
    pub set_error: Measured,
    /// A set's own white error, as a part of that.
    pub white_part: f64,
    pub set_error_memory_days: f64,
    /// Over one day, as are the other walks.
    pub orbit_walk_km: OrbitChange,
    /// As parts of Cr A / m and of Cd A / m.
    pub radiation_walk: f64,
    pub drag_walk: f64,
    /// As a part of the density.
    pub density_error: f64,
    pub along_track_m_s2: f64,
}

impl NoiseFactors {
    /// The same factor on every error and walk.
    pub fn all_sizes(log_factor: f64) -> Self {
        Self(SVector::from_fn(|k, _| if SHAPES.contains(&k) { 0.0 } else { log_factor }))
    }

    pub fn levels(&self, regime: &Regime) -> NoiseLevels {
        let [
            along_track,
            semi_major_axis,
            eccentricity,
            plane,
            decay,
            walks @ ..,
            radiation_walk,
            acceleration,
            density,
            white,
            memory,
        ] = self.0.data.0[0].map(f64::exp);
        let size_km = |metres: f64, of_decay: f64| {
            ((1e-3 * metres).powi(2) + (of_decay * regime.decay_km_day).powi(2)).sqrt()
        };
        let mut of_decay = noise::SET_ERROR_OF_DECAY.local();
        of_decay[0] *= regime.drift(1.0);
        let error_km = noise::SET_ERROR_M.of(regime.class).local().zip_map(&of_decay, size_km);
        let factors = SetError { along_track, semi_major_axis, eccentricity, plane }.local();
        let decay_km_day = size_km(noise::DECAY_ERROR_M_DAY, noise::DECAY_ERROR_OF_DECAY);
        let (walk_m, walk_of_decay) =
            (noise::ORBIT_WALK_M.of(regime.class).parts(), noise::ORBIT_WALK_OF_DECAY.parts());
        let density_error = (density * noise::DENSITY_ERROR).min(1.0);
        NoiseLevels {
            regime: *regime,
            set_error: error_km.component_mul(&factors).push(decay * decay_km_day),
            white_part: white * noise::WHITE_PART,
            set_error_memory_days: memory * noise::SET_ERROR_MEMORY_DAYS.of(regime.class),
            orbit_walk_km: [0, 1, 2]
                .map(|k| walks[k] * size_km(walk_m[k], walk_of_decay[k]))
                .into(),
            radiation_walk: radiation_walk * noise::RADIATION_WALK,
            drag_walk: noise::DRAG_WALK_OF_DENSITY_ERROR * density_error,
            density_error,
            along_track_m_s2: acceleration * noise::ALONG_TRACK_ACCELERATION_M_S2.of(regime.class),
        }
    }

    /// Up to a constant. Each group of factors has one that it shares, and each factor its own.
    pub fn log_prior(&self) -> f64 {
        let square = |(group, prior): (Range<usize>, noise::FactorPrior)| {
            let factors = self.0.rows_range(group);
            factors.variance() * factors.len() as f64 / prior.own_variance
                + factors.mean().powi(2) / prior.shared_variance
        };
        let groups = [
            (ERRORS, noise::ERROR_PRIOR),
            (WALKS, noise::WALK_PRIOR),
            (SHAPES, noise::SHAPE_PRIOR),
        ];
        -groups.map(square).iter().sum::<f64>() / 2.0
    }
}

impl NoiseLevels {
    /// The part of an element set's error that is still in one `days` later.
    pub fn set_error_kept(&self, days: f64) -> f64 {
        (-days / self.set_error_memory_days).exp()
    }
}
