//! Where two objects' errors overlap most at one time.
//!
//! Errors are Gaussian in the equinoctial elements, and so curve along the orbit. Around one time the
//! orbits are Kepler's. Each state is linearised about the error δ that would most likely
//! put both objects in one place:
//!
//! ```text
//! x ≈ x(e + δ) + J (Δe - δ)      μ = x₂ - x₁ at Δe = 0
//! C = J₁ P₁ J₁ᵀ + J₂ P₂ J₂ᵀ - ρ (g₁ g₂ᵀ + g₂ g₁ᵀ),  g = J s, with s one sigma of the density's error
//! δ ← -cov(Δe, position) C⁻¹ μ,  until it settles
//! ```

use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

use super::EncounterPlane;
use crate::astro::{Epoch, Equinoctial};
use crate::forecast::Uncertainty;
use crate::tuning::trust::SHARED_DENSITY_CORRELATION;

/// Beyond so many sigmas nothing is likely, and δ could leave the ellipses.
const FARTHEST_SIGMAS: f64 = 40.0;
const MOST_ITERATIONS: usize = 30;
/// A fast pass is brief if one sigma of its time is under this angle of the orbit,
/// and if its speed is known to this part.
const LONGEST_ANGLE_RAD: f64 = 0.02;
const MOST_SPEED_ERROR: f64 = 0.1;

/// One Gaussian of each object's forecast.
#[derive(Clone)]
pub(super) struct GaussianPair {
    pub weight: f64,
    /// Whether either is wider than the one Gaussian of its object's ephemeris.
    pub departs: bool,
    elements: [Equinoctial; 2],
    covariances: [Matrix6<f64>; 2],
    density_shifts: [Vector6<f64>; 2],
}

impl GaussianPair {
    pub fn main(objects: &[Uncertainty; 2]) -> Self {
        Self {
            weight: 1.0,
            departs: false,
            elements: objects.each_ref().map(|object| Equinoctial::from_state(&object.state)),
            covariances: objects.each_ref().map(|object| object.covariance),
            density_shifts: objects.each_ref().map(|object| object.density_shift),
        }
    }

    /// An outcome of each object, the narrowest first. One that has no mixture has only the first.
    pub fn choices(objects: &[Uncertainty; 2]) -> impl Iterator<Item = [usize; 2]> + use<> {
        let [own, other] = objects.each_ref().map(|object| object.outcomes.len().max(1));
        (0..own).flat_map(move |first| (0..other).map(move |second| [first, second]))
    }

    /// It has no weight if an outcome is missing.
    pub fn of(objects: &[Uncertainty; 2], choice: [usize; 2]) -> Self {
        let mut pair = Self::main(objects);
        for (k, index) in choice.into_iter().enumerate() {
            let Some(outcome) = objects[k].outcomes.get(index) else {
                pair.weight *= f64::from(index == 0);
                continue;
            };
            let covariance = outcome.covariance(&pair.elements[k]);
            pair.departs |= index > 0 && covariance.m11 > pair.covariances[k].m11;
            (pair.elements[k], pair.covariances[k]) =
                (outcome.shifted(pair.elements[k]), covariance);
            pair.weight *= outcome.probability;
        }
        pair
    }

    pub fn motion_rad_s(&self) -> f64 {
        self.elements[0].mean_motion_rad_s().max(self.elements[1].mean_motion_rad_s())
    }
}

/// The second object less the first, in GCRF.
#[derive(Clone, Copy)]
pub(super) struct Overlap {
    /// μ and C, of the position.
    pub miss_km: Vector3<f64>,
    pub covariance_km2: Matrix3<f64>,
    /// C⁻¹, and the square of the miss in sigmas.
    pub weights_km2: Matrix3<f64>,
    pub distance2: f64,
    /// The velocity if they meet, and the sum of its variances then.
    pub velocity_km_s: Vector3<f64>,
    pub velocity_variance_km2_s2: f64,
    /// The velocity with no errors.
    pub mean_velocity_km_s: Vector3<f64>,
    /// The next δ of each.
    errors: [Vector6<f64>; 2],
}

impl Overlap {
    /// At the conjunction's own time, and about no error.
    pub fn nominal(component: &GaussianPair) -> Self {
        Self::about(component, 0.0, &[Vector6::zeros(); 2])
    }

    /// At another time, from the errors of this one.
    pub fn settled_at(&self, component: &GaussianPair, seconds: f64) -> Self {
        let mut overlap = Self::about(component, seconds, &self.errors);
        for _ in 0..MOST_ITERATIONS / 4 {
            let next = Self::about(component, seconds, &overlap.errors);
            let before = std::mem::replace(&mut overlap, next);
            if overlap.is_as_far_as(&before) {
                break;
            }
        }
        overlap
    }

    /// At the time within `half_s` at which they overlap most, if the pass is brief.
    pub fn brief_peak(component: &GaussianPair, half_s: f64) -> Option<Self> {
        let (mut overlap, mut seconds) = (Self::nominal(component), 0.0);
        let motion_rad_s = component.motion_rad_s();

        for iteration in 0..MOST_ITERATIONS {
            // m² is least where μᵀ C⁻¹ v = 0.
            let (pull, rate) =
                (overlap.weights_km2 * overlap.velocity_km_s, overlap.sigmas_a_second());
            let step_s = -pull.dot(&overlap.miss_km) / (rate * rate);
            let least2 = overlap.distance2 - (step_s * rate).powi(2);
            let is_settled = iteration > 1 && (step_s * rate).abs() < 0.01;
            if is_settled || (iteration > 4 && least2 > FARTHEST_SIGMAS.powi(2)) {
                let is_sure = overlap.velocity_variance_km2_s2.sqrt()
                    < MOST_SPEED_ERROR * overlap.velocity_km_s.norm();
                return (is_sure && motion_rad_s < LONGEST_ANGLE_RAD * rate).then_some(overlap);
            }
            // The errors that suit the new time come first, or a fast pass would throw them far off.
            seconds = Some(seconds + step_s).filter(|seconds| seconds.abs() < half_s)?;
            let errors = if iteration == 0 { [Vector6::zeros(); 2] } else { overlap.errors };
            overlap =
                Self::about(component, seconds, &Self::about(component, seconds, &errors).errors);
        }
        None
    }

    fn about(component: &GaussianPair, seconds: f64, errors: &[Vector6<f64>; 2]) -> Self {
        let [(own, j1), (other, j2)] = [0, 1].map(|k| {
            let mut elements = Equinoctial(component.elements[k].0 + errors[k]);
            let turn_rad = elements.mean_motion_rad_s() * seconds;
            elements.0[0] += turn_rad;
            let state = elements.to_state(Epoch::J2000);
            let mut partials = state.gcrf_to_rtn6().transpose() * Equinoctial::rtn_partials(&state);
            let drift = partials.column(0) * (-1.5 * turn_rad / elements.semi_major_axis_km());
            partials.set_column(1, &(partials.column(1) + drift));
            (state.vector() - partials * errors[k], partials)
        });
        let ([p1, p2], [s1, s2]) = (&component.covariances, &component.density_shifts);
        let shared = s1 * s2.transpose() * SHARED_DENSITY_CORRELATION;
        // cov(Δe, x₂ - x₁) of each.
        let crosses = [
            shared * j2.transpose() - p1 * j1.transpose(),
            p2 * j2.transpose() - shared.transpose() * j1.transpose(),
        ];
        let (mean, c) = (other - own, j2 * crosses[1] - j1 * crosses[0]);
        let covariance_km2 = c.fixed_view::<3, 3>(0, 0).into_owned();
        let weights_km2 =
            covariance_km2.cholesky().map_or(Matrix3::repeat(f64::NAN), |root| root.inverse());
        let (pull, coupling) = (weights_km2 * mean.xyz(), c.fixed_view::<3, 3>(3, 0));
        let distance2 = Some(pull.dot(&mean.xyz())).filter(|value| value.is_finite());
        let part = distance2.map(|distance2| (FARTHEST_SIGMAS / distance2.sqrt()).min(1.0));
        let spread = c.fixed_view::<3, 3>(3, 3) - coupling * weights_km2 * coupling.transpose();
        Self {
            miss_km: mean.xyz(),
            covariance_km2,
            weights_km2,
            distance2: distance2.unwrap_or(f64::INFINITY),
            velocity_km_s: mean.fixed_rows::<3>(3) - coupling * pull,
            velocity_variance_km2_s2: spread.trace().max(0.0),
            mean_velocity_km_s: mean.fixed_rows::<3>(3).into(),
            errors: crosses.map(|cross| {
                part.map_or(Vector6::zeros(), |part| cross.fixed_columns::<3>(0) * pull * -part)
            }),
        }
    }

    fn is_as_far_as(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(|one| one.distance2.sqrt());
        (a - b).abs() < 0.002 + 0.1 * (a.min(b) - 8.0).max(0.0)
    }

    /// How fast the miss moves through its own ellipsoid.
    pub fn sigmas_a_second(&self) -> f64 {
        self.velocity_km_s.dot(&(self.weights_km2 * self.velocity_km_s)).sqrt()
    }

    pub fn plane(&self) -> EncounterPlane {
        EncounterPlane::across(&self.velocity_km_s, &self.miss_km, &self.covariance_km2)
    }

    /// As the plane method has it, with a velocity that is known.
    pub fn straight_plane(&self) -> EncounterPlane {
        EncounterPlane::across(&self.mean_velocity_km_s, &self.miss_km, &self.covariance_km2)
    }
}
