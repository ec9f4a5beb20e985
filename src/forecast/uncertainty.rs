//! All that a forecast says of its own errors at one time.

use nalgebra::{Matrix6, Vector6};

use super::covariance::{in_rtn, straight_in_rtn, to_elements};
use crate::astro::{Equinoctial, State};

/// Covariances are of the equinoctial elements, in which errors stay Gaussian.
#[derive(Clone, Debug)]
pub struct Uncertainty {
    pub state: State,
    pub covariance: Matrix6<f64>,
    /// What one sigma of the density to come does to the elements. It is a part of `covariance`.
    pub density_shift: Vector6<f64>,
    pub alternative: Option<Alternative>,
}

/// A second Gaussian about the same state, for what is too unlikely to widen the first and too large
/// to ignore: a holder that leaves its slot. The first has the rest of the probability.
#[derive(Clone, Debug)]
pub struct Alternative {
    pub probability: f64,
    pub covariance: Matrix6<f64>,
}

impl Uncertainty {
    /// One Gaussian.
    pub fn new(state: &State, covariance: Matrix6<f64>) -> Self {
        Self { state: *state, covariance, density_shift: Vector6::zeros(), alternative: None }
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

    /// Each Gaussian's probability and covariance.
    pub fn components(&self) -> impl Iterator<Item = (f64, &Matrix6<f64>)> {
        let second = self.alternative.as_ref().map(|other| (other.probability, &other.covariance));
        [(1.0 - second.map_or(0.0, |second| second.0), &self.covariance)].into_iter().chain(second)
    }

    /// The alternative's probability, and its sigma along the track.
    pub fn alternative_along_track(&self) -> Option<(f64, f64)> {
        let other = self.alternative.as_ref()?;
        Some((other.probability, in_rtn(&self.state, &other.covariance)[(1, 1)].sqrt()))
    }

    pub fn describe_alternative(&self) -> Option<String> {
        let (chance, sigma_km) = self.alternative_along_track()?;
        Some(format!(
            "The covariance leaves out a {:.1}% chance of leaving the slot by {}, \
             with an along-track sigma of {sigma_km:.0} km",
            100.0 * chance,
            self.state.epoch
        ))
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
