//! The Gaussians that two forecasts are made of, and the miss that each pair of them gives as it stands.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector3, Vector6};

use super::EncounterPlane;
use crate::astro::{Equinoctial, State, product, product_transposed};
use crate::forecast::Uncertainty;
use crate::tuning::trust::SHARED_DENSITY_CORRELATION;

/// An outcome of each object, by its index. One that has no mixture has only the first.
pub(super) type Choice = [usize; 2];

/// One Gaussian of a forecast, in the elements.
#[derive(Clone)]
pub(super) struct Part {
    weight: f64,
    /// Whether it is wider than the one Gaussian of the object's ephemeris.
    departs: bool,
    pub elements: Equinoctial,
    pub covariance: Matrix6<f64>,
    pub density_shift: Vector6<f64>,
}

#[derive(Clone)]
pub(super) struct GaussianPair(pub [Part; 2]);

/// One Gaussian of a position, in GCRF.
struct Ellipsoid {
    weight: f64,
    state: State,
    covariance_km2: Matrix3<f64>,
    density_shift_km: Vector3<f64>,
}

/// The second object less the first, to first order in their errors.
pub(super) struct Miss {
    pub weight: f64,
    pub position_km: Vector3<f64>,
    pub velocity_km_s: Vector3<f64>,
    pub covariance_km2: Matrix3<f64>,
}

impl Part {
    fn whole(object: &Uncertainty) -> Self {
        let Uncertainty { ref state, covariance, density_shift, .. } = *object;
        let elements = Equinoctial::from_state(state);
        Self { weight: 1.0, departs: false, elements, covariance, density_shift }
    }

    /// From the whole. It has no weight if that outcome is missing.
    fn outcome(&self, object: &Uncertainty, index: usize) -> Self {
        let Some(outcome) = object.outcomes.get(index) else {
            return Self { weight: f64::from(index == 0), ..*self };
        };
        let covariance = outcome.covariance(&self.elements);
        Self {
            weight: outcome.probability,
            departs: index > 0 && covariance.m11 > self.covariance.m11,
            elements: outcome.shifted(self.elements),
            covariance,
            density_shift: self.density_shift,
        }
    }
}

impl GaussianPair {
    pub fn main([own, other]: &[Uncertainty; 2]) -> Self {
        Self([Part::whole(own), Part::whole(other)])
    }

    pub fn of([own, other]: &[Uncertainty; 2], [first, second]: Choice) -> Self {
        Self([Part::whole(own).outcome(own, first), Part::whole(other).outcome(other, second)])
    }

    pub fn weight(&self) -> f64 {
        self.0[0].weight * self.0[1].weight
    }

    pub fn departs(&self) -> bool {
        self.0[0].departs || self.0[1].departs
    }

    pub fn motion_rad_s(&self) -> f64 {
        self.0[0].elements.mean_motion_rad_s().max(self.0[1].elements.mean_motion_rad_s())
    }

    /// By how many sigmas the second is ahead in mean longitude.
    pub fn sigmas_ahead(&self) -> f64 {
        let [own, other] = &self.0;
        let shared = SHARED_DENSITY_CORRELATION * own.density_shift[0] * other.density_shift[0];
        let ahead_rad = other.elements.0[0] - own.elements.0[0];
        (ahead_rad - TAU * (ahead_rad / TAU).round())
            / (own.covariance.m11 + other.covariance.m11 - 2.0 * shared).sqrt()
    }
}

impl Ellipsoid {
    fn new(weight: f64, state: State, covariance: &Matrix6<f64>, shift: &Vector6<f64>) -> Self {
        let partials: Matrix3x6<f64> = Equinoctial::gcrf_partials(&state).fixed_rows::<3>(0).into();
        Self {
            weight,
            state,
            covariance_km2: product_transposed(&product(&partials, covariance), &partials),
            density_shift_km: product(&partials, shift),
        }
    }

    fn whole(object: &Uncertainty) -> Self {
        Self::new(1.0, object.state, &object.covariance, &object.density_shift)
    }

    /// Of each outcome, or else of the whole.
    fn all(object: &Uncertainty) -> Vec<Self> {
        if object.outcomes.is_empty() {
            return vec![Self::whole(object)];
        }
        let whole = Part::whole(object);
        let outcome = |index: usize| {
            let part = whole.outcome(object, index);
            let state = part.elements.to_state(object.state.epoch);
            Self::new(part.weight, state, &part.covariance, &part.density_shift)
        };
        (0..object.outcomes.len()).map(outcome).collect()
    }
}

impl Miss {
    /// Of the one Gaussian of each.
    pub fn main([own, other]: &[Uncertainty; 2]) -> Self {
        Self::between(&Ellipsoid::whole(own), &Ellipsoid::whole(other))
    }

    /// Of each choice, the narrowest first.
    pub fn each(objects: &[Uncertainty; 2]) -> impl Iterator<Item = (Choice, Self)> + use<> {
        let [own, other] = objects.each_ref().map(Ellipsoid::all);
        (0..own.len() * other.len()).map(move |index| {
            let choice = [index / other.len(), index % other.len()];
            (choice, Self::between(&own[choice[0]], &other[choice[1]]))
        })
    }

    /// C = C₁ + C₂ - ρ (g₁ g₂ᵀ + g₂ g₁ᵀ), where g is what one sigma of the density's error does.
    fn between(own: &Ellipsoid, other: &Ellipsoid) -> Self {
        let shared_km2 = product_transposed(&own.density_shift_km, &other.density_shift_km)
            * SHARED_DENSITY_CORRELATION;
        Self {
            weight: own.weight * other.weight,
            position_km: other.state.position_km - own.state.position_km,
            velocity_km_s: other.state.velocity_km_s - own.state.velocity_km_s,
            covariance_km2: own.covariance_km2 + other.covariance_km2
                - (shared_km2 + shared_km2.transpose()),
        }
    }

    /// As the plane method has it.
    pub fn plane(&self) -> EncounterPlane {
        EncounterPlane::across(&self.velocity_km_s, &self.position_km, &self.covariance_km2)
    }
}
