//! All that a forecast says of its own errors at one time.

use nalgebra::{Matrix6, Vector6};

use super::covariance::{from_local_km, in_rtn, straight_in_rtn, to_elements};
use crate::astro::{Equinoctial, State};

/// Covariances are of the equinoctial elements, in which errors stay Gaussian.
#[derive(Clone, Debug)]
pub struct Uncertainty {
    pub state: State,
    pub covariance: Matrix6<f64>,
    /// What one sigma of the density to come does to the elements. It is a part of `covariance`.
    pub density_shift: Vector6<f64>,
    /// What a satellite that thrusts may do. `covariance` is then for a reader who can take only one Gaussian.
    pub outcomes: Vec<Outcome>,
}

/// One Gaussian of a mixture, about a shifted orbit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub probability: f64,
    /// Along the track, and of the semi-major axis.
    pub shift_km: [f64; 2],
    /// In those two, in the eccentricity and in the plane.
    pub sigmas_km: [f64; 4],
}

impl Outcome {
    pub const NUMBERS: usize = 7;

    pub fn numbers(&self) -> [f64; Self::NUMBERS] {
        let Self { probability, shift_km: [along, axis], sigmas_km: [a, b, c, d] } = *self;
        [probability, along, axis, a, b, c, d]
    }

    pub fn from_numbers([probability, along, axis, sigmas_km @ ..]: [f64; Self::NUMBERS]) -> Self {
        Self { probability, shift_km: [along, axis], sigmas_km }
    }

    /// `part` of the way to `other`.
    pub fn towards(&self, other: &Self, part: f64) -> Self {
        let [own, other] = [self, other].map(Self::numbers);
        Self::from_numbers(std::array::from_fn(|k| own[k] + (other[k] - own[k]) * part))
    }

    /// Along [`Equinoctial::local_axes`].
    pub fn local_sigmas_km(&self) -> Vector6<f64> {
        let [along, axis, eccentricity, plane] = self.sigmas_km;
        Vector6::new(along, axis, eccentricity, eccentricity, plane, plane)
    }

    pub fn covariance(&self, elements: &Equinoctial) -> Matrix6<f64> {
        from_local_km(elements, &self.local_sigmas_km())
    }

    pub fn shifted(&self, mut elements: Equinoctial) -> Equinoctial {
        elements.0[0] += self.shift_km[0] / elements.semi_major_axis_km();
        elements.0[1] += self.shift_km[1];
        elements
    }
}

impl Uncertainty {
    /// One Gaussian.
    pub fn new(state: &State, covariance: Matrix6<f64>) -> Self {
        Self { state: *state, covariance, density_shift: Vector6::zeros(), outcomes: Vec::new() }
    }

    /// From a covariance of the position and velocity in RTN axes.
    pub fn from_rtn(state: &State, covariance_rtn: &Matrix6<f64>) -> Self {
        Self::new(state, to_elements(state, covariance_rtn))
    }

    /// The inverse of [`Self::from_rtn`]. Unlike an ephemeris's, it has no allowance for the orbit's bend.
    pub fn straight_rtn(&self) -> Matrix6<f64> {
        straight_in_rtn(&self.state, &self.covariance)
    }

    /// With that allowance.
    pub fn widened_rtn(&self) -> Matrix6<f64> {
        in_rtn(&self.state, &self.covariance)
    }

    pub fn with_density_shift_rtn(self, shift_rtn: &Vector6<f64>) -> Self {
        let density_shift =
            Equinoctial::rtn_partials(&self.state).lu().solve(shift_rtn).unwrap_or_default();
        Self { density_shift, ..self }
    }

    pub fn density_shift_rtn(&self) -> Vector6<f64> {
        Equinoctial::rtn_partials(&self.state) * self.density_shift
    }

    /// Bounds on the sigma of the position, and on that of the orbit's radius, anywhere in a revolution.
    pub fn greatest_sigmas_km(&self) -> [f64; 2] {
        let (elements, variances) =
            (Equinoctial::from_state(&self.state), self.covariance.diagonal());
        let [axis_km2, e] = [elements.semi_major_axis_km().powi(2), elements.eccentricity()];
        let (shape, tilt) = (variances[2] + variances[3], variances[4] + variances[5]);
        let radial_km2 = (1.0 + e) * (variances[1] + axis_km2 * shape);
        let around_km2 = axis_km2 * (variances[0] + 4.0 * (shape + tilt)) * (1.0 + e) / (1.0 - e);
        [(around_km2 + radial_km2).sqrt(), radial_km2.sqrt()]
    }
}
