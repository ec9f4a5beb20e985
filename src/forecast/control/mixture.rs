//! Where an object may be at one lead, from the last set's own course.

use std::f64::consts::SQRT_2;

use nalgebra::{Vector2, Vector4};
use serde::{Deserialize, Serialize};

use super::series::Place;
use crate::kalman::statistics::{NORMAL_MEDIAN_DEVIATION, weighted_mean};
use crate::tuning::control as tuning;

pub const COMPONENTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mixture {
    /// The narrowest first.
    pub components: [Component; COMPONENTS],
    /// The last four parts of a [`Place`], which all components share.
    pub across_km: Vector4<f64>,
    /// Of the eccentricity and of the plane.
    pub across_sigmas_km: Vector2<f64>,
}

/// A Gaussian along the track.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub chance: f64,
    pub along_km: f64,
    pub sigma_km: f64,
}

impl Mixture {
    /// The best single estimate. Narrow components count for more, so that a far and unlikely one does not
    /// drag it off.
    pub fn along_km(&self) -> f64 {
        let weight = |one: &Component| one.chance / one.sigma_km.powf(tuning::NARROWNESS_POWER);
        weighted_mean(self.components.iter().map(|one| (one.along_km, weight(one))))
            .unwrap_or(f64::NAN)
    }

    pub fn place(&self) -> Place {
        self.across_km.insert_row(0, self.along_km())
    }

    /// Along the track, of one Gaussian about the best estimate whose 95% ellipsoid holds as many errors.
    pub fn sigma_km(&self) -> f64 {
        self.reach_km(tuning::COVERED_PART) / tuning::COVERED_SIGMAS
    }

    /// The distance from the best estimate within which the object is with this chance, by bisection.
    pub fn reach_km(&self, chance: f64) -> f64 {
        let best_km = self.along_km();
        let outside = |km: f64| {
            let tails = |one: &Component| {
                let tail = |side: f64| {
                    libm::erfc((km + side * (one.along_km - best_km)) / (SQRT_2 * one.sigma_km))
                };
                one.chance * tail(1.0).midpoint(tail(-1.0))
            };
            self.components.iter().map(tails).sum::<f64>()
        };
        let (mut near_km, mut far_km) = (1e-3_f64, 1e7);
        for _ in 0..20 {
            let middle_km = (near_km * far_km).sqrt();
            *if outside(middle_km) > 1.0 - chance { &mut near_km } else { &mut far_km } = middle_km;
        }
        far_km
    }

    /// With the filter's forecast as one more predictor, weighed by its variance and the chance that the object
    /// coasts. `sigmas_km` are its errors along the track, in eccentricity and in the plane. `shared_km` are the
    /// errors that all sets share, which the model's sigmas lack. What physics knows holds whether or not a burn
    /// is added to it, so all components move alike.
    pub fn joined(
        mut self,
        place: &Place,
        [sigmas_km, shared_km]: [[f64; 3]; 2],
        coasting_chance: f64,
    ) -> Self {
        let trust = coasting_chance.powi(tuning::COASTING_POWER);
        // The filter's share, and the sigma then. Both rest on the same sets, so their variances are averaged.
        let weighed = |model_km: f64, way: usize, apart_km: f64| {
            let model_km2 = model_km * model_km;
            let filter_km2 =
                sigmas_km[way].powi(2) + (tuning::DISAGREEMENT_PART * apart_km).powi(2);
            let doubt_km2 = trust * (model_km2 + shared_km[way].powi(2));
            let share = doubt_km2 / (doubt_km2 + filter_km2);
            (share, (share * filter_km2 + (1.0 - share) * model_km2).sqrt())
        };
        let (typical_km, apart_km) =
            (self.reach_km(0.5) / NORMAL_MEDIAN_DEVIATION, place.x - self.along_km());
        let (share, sigma_km) = weighed(typical_km, 0, apart_km);
        self.components.iter_mut().for_each(|one| one.along_km += share * apart_km);
        self.components[0].sigma_km = self.components[0].sigma_km.min(sigma_km);
        // The filter also knows of storms to come and of doubtful sets, which the model may not.
        let least_km = tuning::LEAST_PART_OF_FILTER * coasting_chance * sigmas_km[0];
        for one in &mut self.components[1..] {
            one.sigma_km = one.sigma_km.max(least_km);
        }
        for way in 0..2 {
            let mut own_km = self.across_km.fixed_rows_mut::<2>(2 * way);
            let apart_km = place.fixed_rows::<2>(1 + 2 * way) - &own_km;
            own_km += apart_km * weighed(self.across_sigmas_km[way], 1 + way, apart_km.norm()).0;
        }
        self
    }
}
