//! The probability that two objects come within their combined radius R.
//!
//! | Method | Holds where | File |
//! |---|---|---|
//! | Plane (Foster and Estes, 1992): the miss's Gaussian, over a disc across the relative velocity | The pass is straight, and the ellipsoids are short enough to be straight | `plane` |
//! | Curvilinear (Hall, 2021): the same, about the errors that would most likely make them meet | The pass is brief | `overlap` |
//! | Curvilinear, as a rate of collisions that is summed over time | Always | `rate` |
//!
//! The curvilinear result is always found. The plane's is reported where the two agree.

mod overlap;
mod plane;
mod rate;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use self::overlap::{Component, Overlap};
pub use self::plane::EncounterPlane;
use crate::astro::Equinoctial;
use crate::forecast::Uncertainty;

/// The usual threshold for a manoeuvre.
pub const ACTION_PROBABILITY: f64 = 1e-4;
/// The plane method holds if the other is within this part of it, or both are below the floor.
const AGREEMENT: f64 = 0.1;
const NEGLIGIBLE_PROBABILITY: f64 = 1e-30;
/// Curvature thins an ellipse by less than this factor.
const BOUND_MARGIN: f64 = 10.0;

/// Two objects at one moment.
#[derive(Clone)]
pub struct Conjunction {
    pub objects: [Uncertainty; 2],
    pub radius_km: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Plane,
    Curvilinear,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Risk {
    pub probability: f64,
    pub method: Method,
    /// The most that it could be, were both covariances larger or smaller by any one factor.
    pub max_probability: f64,
    /// Whether it is below the action threshold only because the covariances are large.
    pub diluted: bool,
}

impl Conjunction {
    /// The shorter of the two.
    pub fn period_s(&self) -> f64 {
        let motion =
            |object: &Uncertainty| Equinoctial::from_state(&object.state).mean_motion_rad_s();
        TAU / motion(&self.objects[0]).max(motion(&self.objects[1]))
    }

    /// The second's position and velocity less the first's, and the covariance of that position.
    pub fn relative(&self) -> (Vector3<f64>, Vector3<f64>, Matrix3<f64>) {
        let overlap = Overlap::nominal(&Component::main(self));
        (overlap.miss_km, overlap.nominal_velocity_km_s(), overlap.covariance_km2)
    }

    pub fn encounter_plane(&self) -> EncounterPlane {
        let (miss_km, velocity_km_s, covariance_km2) = self.relative();
        EncounterPlane::across(&velocity_km_s, &miss_km, &covariance_km2)
    }

    /// A cheap bound for a brief pass, which takes the miss across the ellipse's long axis to be none.
    pub fn probability_bound(&self) -> f64 {
        let EncounterPlane { miss_km: [long_km, _], sigma_km: [long, short] } =
            self.encounter_plane();
        let sigmas = (long_km.abs() - self.radius_km).max(0.0) / long;
        BOUND_MARGIN * self.radius_km.powi(2) / (2.0 * long * short)
            * (-sigmas * sigmas / 2.0).exp()
    }

    /// Of the encounter at this moment, which takes at most `half_s` before and after it.
    pub fn risk(&self, half_s: f64) -> Risk {
        let (radius_km, components) = (self.radius_km, Component::all(self));
        let curved: Vec<_> = components
            .iter()
            .map(|one| match Overlap::brief_peak(one, half_s) {
                Some(peak) => (peak.plane().probability(radius_km), peak.plane()),
                None => rate::integrated(one, radius_km, half_s),
            })
            .collect();
        let straight = |one: &Component| {
            one.weight * Overlap::nominal(one).straight_plane().probability(radius_km)
        };
        let straight: f64 = components.iter().map(straight).sum();
        let sum: f64 =
            components.iter().zip(&curved).map(|(one, found)| one.weight * found.0).sum();
        let holds = (sum - straight).abs() <= AGREEMENT * straight + NEGLIGIBLE_PROBABILITY;
        let (probability, method) =
            if holds { (straight, Method::Plane) } else { (sum, Method::Curvilinear) };
        Risk::new(probability, method, curved[0].1.worst_case(radius_km))
    }

    /// Of all that happens within `half_s` of this moment.
    pub fn accumulated_risk(&self, half_s: f64) -> Risk {
        let (mut probability, mut peak) = (0.0, None);
        for component in Component::all(self) {
            let (own, plane) = rate::integrated(&component, self.radius_km, half_s);
            probability += component.weight * own;
            peak.get_or_insert(plane);
        }
        let worst = peak.map_or((0.0, 1.0), |plane| plane.worst_case(self.radius_km));
        Risk::new(probability, Method::Curvilinear, worst)
    }
}

impl Risk {
    /// `worst` is the greatest probability over the covariance's size, with the factor on sigma that gives it.
    fn new(probability: f64, method: Method, (worst, factor): (f64, f64)) -> Self {
        let probability = probability.min(1.0);
        let diluted =
            factor < 1.0 && probability < ACTION_PROBABILITY && worst >= ACTION_PROBABILITY;
        Self { probability, method, max_probability: worst.max(probability), diluted }
    }
}

/// Of successive times. One error can bring a collision in several, so the sum is an upper bound.
impl std::iter::Sum for Risk {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let (mut probability, mut worst, mut is_diluted) = (0.0, 0.0_f64, false);
        for part in parts {
            probability += part.probability;
            (worst, is_diluted) = (worst.max(part.max_probability), is_diluted || part.diluted);
        }
        Self::new(probability, Method::Curvilinear, (worst, f64::from(!is_diluted)))
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}
