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
use super::gaussians::{GaussianPair, Part};
use crate::astro::{Epoch, Equinoctial, product, product_transposed};
use crate::dynamics::with_lanes;
use crate::tuning::trust::SHARED_DENSITY_CORRELATION;

/// Beyond so many sigmas nothing is likely, and δ could leave the ellipses.
const FARTHEST_SIGMAS: f64 = 40.0;
const MOST_ITERATIONS: usize = 30;
/// A fast pass is brief if one sigma of its time is under this angle of the orbit,
/// and if its speed is known to this part.
const LONGEST_ANGLE_RAD: f64 = 0.02;
const MOST_SPEED_ERROR: f64 = 0.1;

/// x(e + δ) - J δ, and J.
type Linearised = (Vector6<f64>, Matrix6<f64>);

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
        let [first, second] = &component.0;
        let own = linearised(first, seconds, &errors[0]);
        let other = linearised(second, seconds, &errors[1]);
        with_lanes!(_simd => Self::between(component, &own, &other))
    }

    #[inline(always)]
    fn between(
        GaussianPair([first, second]): &GaussianPair,
        (own, j1): &Linearised,
        (other, j2): &Linearised,
    ) -> Self {
        let cross1 = cross(first, j1, &product(j2, &second.density_shift));
        let cross2 = cross(second, j2, &product(j1, &first.density_shift));
        let (mean, c) = (other - own, product(j1, &cross1) + product(j2, &cross2));
        let covariance_km2 = c.fixed_view::<3, 3>(0, 0).into_owned();
        let weights_km2 = inverse(&covariance_km2).unwrap_or(Matrix3::repeat(f64::NAN));
        let (pull, coupling) =
            (product(&weights_km2, &mean.xyz()), c.fixed_view::<3, 3>(3, 0).into_owned());
        let distance2 = Some(pull.dot(&mean.xyz())).filter(|value| value.is_finite());
        let part = distance2.map(|distance2| (FARTHEST_SIGMAS / distance2.sqrt()).min(1.0));
        let spread = c.m44 + c.m55 + c.m66 - product(&coupling, &weights_km2).dot(&coupling);
        let next = |cross: &Matrix6<f64>, sign: f64| match part {
            Some(part) => product(&cross.fixed_columns::<3>(0).into(), &(pull * (sign * part))),
            None => Vector6::zeros(),
        };
        Self {
            miss_km: mean.xyz(),
            covariance_km2,
            weights_km2,
            distance2: distance2.unwrap_or(f64::INFINITY),
            velocity_km_s: mean.fixed_rows::<3>(3) - product(&coupling, &pull),
            velocity_variance_km2_s2: spread.max(0.0),
            mean_velocity_km_s: mean.fixed_rows::<3>(3).into(),
            errors: [next(&cross1, 1.0), next(&cross2, -1.0)],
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

/// cov(Δe, x - x of the other), where one sigma of the density's error moves the other by `other_shift`.
#[inline(always)]
fn cross(own: &Part, partials: &Matrix6<f64>, other_shift: &Vector6<f64>) -> Matrix6<f64> {
    product_transposed(&own.covariance, partials)
        - product_transposed(&own.density_shift, &(other_shift * SHARED_DENSITY_CORRELATION))
}

/// So many seconds on.
fn linearised(part: &Part, seconds: f64, errors: &Vector6<f64>) -> Linearised {
    let mut elements = Equinoctial(part.elements.0 + errors);
    let turn_rad = elements.mean_motion_rad_s() * seconds;
    elements.0[0] += turn_rad;
    let state = elements.to_state(Epoch::J2000);
    let mut partials = Equinoctial::gcrf_partials(&state);
    let drift = partials.column(0) * (-1.5 * turn_rad / elements.semi_major_axis_km());
    partials.set_column(1, &(partials.column(1) + drift));
    (state.vector() - product(&partials, errors), partials)
}

/// C⁻¹ = L⁻ᵀ D⁻¹ L⁻¹, where C = L D Lᵀ. `None` unless it is positive definite.
fn inverse(c: &Matrix3<f64>) -> Option<Matrix3<f64>> {
    let (l21, l31) = (c.m21 / c.m11, c.m31 / c.m11);
    let (d2, left) = (c.m22 - l21 * c.m21, c.m32 - l21 * c.m31);
    let l32 = left / d2;
    let d3 = c.m33 - l31 * c.m31 - l32 * left;
    let term = |row: Vector3<f64>, d: f64| product_transposed(&(row * d.recip()), &row);
    (c.m11 > 0.0 && d2 > 0.0 && d3 > 0.0).then(|| {
        term(Vector3::x(), c.m11)
            + term(Vector3::new(-l21, 1.0, 0.0), d2)
            + term(Vector3::new(l21 * l32 - l31, -l32, 1.0), d3)
    })
}
