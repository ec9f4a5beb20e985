//! A batch fit, its covariances, and its forecast.

use nalgebra::{DMatrix, Matrix3, Matrix6, Vector3, Vector6};

use super::Recipe;
use crate::astro::{ElementSet, Epoch, State};
use crate::dynamics::{Environment, Propagator, Trajectory};
use crate::estimate::model::along_track::{FitError, OrbitFit};
use crate::estimate::model::{DRAG, Orbit, RADIATION};
use crate::forecast::{Forecast, ForecastError, Motion, Source, Uncertainty};

pub struct BatchFit<'a>(OrbitFit<'a>);

impl<'a> BatchFit<'a> {
    /// Fits `observed`, which ascend, for an orbit like that of `set`. The epoch is the last one's.
    pub fn new(
        observed: &[State],
        set: &ElementSet,
        recipe: &Recipe,
        environment: &'a Environment,
    ) -> Result<Self, FitError> {
        let last = observed.last().ok_or(FitError::TooFewSets)?;
        let propagator = recipe.propagator(set, last.epoch, environment);
        OrbitFit::new(&recipe.weighted(observed, set), propagator, recipe.radiation).map(Self)
    }

    pub fn state(&self) -> State {
        self.0.orbit.elements().to_state(self.0.epoch)
    }

    pub fn observations(&self) -> usize {
        self.0.residuals_rtn.len()
    }

    pub fn gravity_degree(&self) -> usize {
        let Propagator { environment, forces, .. } = self.0.propagator;
        forces.gravity_degree.min(environment.gravity.degree())
    }

    /// Cr A / m and Cd A / m, where each was estimated.
    pub fn coefficients_m2_kg(&self) -> [Option<f64>; 2] {
        [RADIATION, DRAG]
            .map(|index| self.0.unknowns.contains(&index).then(|| self.0.orbit.0[index]))
    }

    /// (AᵀWA)⁻¹ for GCRF position and velocity, then for the coefficients that were estimated.
    pub fn formal_covariance(&self) -> DMatrix<f64> {
        let mut partials = DMatrix::identity(self.0.unknowns.len(), self.0.unknowns.len());
        partials.fixed_view_mut::<6, 6>(0, 0).copy_from(&self.0.orbit.elements().state_partials());
        let covariance = &partials * &self.0.covariance * partials.transpose();
        (covariance.transpose() + covariance) / 2.0
    }

    /// The sample covariance of the position residuals, which the paper prefers to the formal one.
    pub fn residual_covariance_rtn_km2(&self) -> Matrix3<f64> {
        let positions = || self.0.residuals_rtn.iter().map(|(_, residual)| residual.xyz());
        let count = self.observations() as f64;
        let mean = positions().sum::<Vector3<f64>>() / count;
        positions().map(|r| (r - mean) * (r - mean).transpose()).sum::<Matrix3<f64>>()
            / (count - 1.0)
    }

    /// The radius of a sphere with the volume of the residuals' 3σ ellipsoid: 3 (σ₁ σ₂ σ₃)^⅓.
    pub fn equivalent_radius_km(&self) -> f64 {
        3.0 * self.residual_covariance_rtn_km2().determinant().max(0.0).powf(1.0 / 6.0)
    }

    /// Its covariance is the formal one, scaled up if the residuals were larger than the weights allow,
    /// plus the mean square of the residuals.
    pub fn forecast(&self, [start, end]: [Epoch; 2]) -> Result<Forecast<'static>, FitError> {
        let Self(fit) = self;
        let squares = fit.residuals_rtn.iter().map(|(_, r)| r * r.transpose());
        let motion = FittedMotion {
            trajectory: fit.trajectory(&fit.orbit, start, end)?,
            steps: fit.unknowns.iter().map(|&index| Orbit::STEPS[index]).collect(),
            formal: &fit.covariance * fit.variance_factor.max(1.0),
            scatter_rtn: squares.sum::<Matrix6<f64>>() / self.observations() as f64,
        };
        Ok(Forecast::new(Source::Filter, fit.epoch, [start, end], motion))
    }
}

struct FittedMotion {
    /// The orbit, followed by a neighbour one of `steps` away in each unknown.
    trajectory: Trajectory,
    steps: Vec<f64>,
    formal: DMatrix<f64>,
    scatter_rtn: Matrix6<f64>,
}

impl Motion for FittedMotion {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        Ok(self.trajectory.state(time))
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        Uncertainty::from_rtn(state, &self.covariance_rtn(state))
    }

    fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        let slope = |(neighbour, step): (State, &f64)| -> Vector6<f64> {
            state.gcrf_to_rtn6() * (neighbour.vector() - state.vector()) / *step
        };
        let slopes: Vec<_> =
            self.trajectory.states(state.epoch).skip(1).zip(&self.steps).map(slope).collect();
        let partials = DMatrix::from_fn(6, slopes.len(), |row, k| slopes[k][row]);
        (&partials * &self.formal * partials.transpose()).fixed_view::<6, 6>(0, 0)
            + self.scatter_rtn
    }
}
