//! One orbit through many observed states, by Levenberg-Marquardt.
//!
//! The unknowns are equinoctial elements rather than the paper's position and velocity. The solution
//! is the same, and a long window stays nearly linear in them.

use nalgebra::{DMatrix, DVector, Matrix3, Matrix6, Vector3, Vector6};

use super::recipe::{Recipe, Weighted};
use super::{FitError, Result};
use crate::astro::{ElementSet, Ephemeris, EphemerisPoint, Epoch, Equinoctial, State};
use crate::dynamics::{Ensemble, Environment, Propagator, Spacecraft, Trajectory};
use crate::estimate::least_squares::{Misfit, levenberg_marquardt};

/// Finite-difference steps of the elements, then of each force coefficient.
const STEPS: [f64; 8] = [1e-7, 1e-4, 1e-7, 1e-7, 1e-7, 1e-7, 1e-4, 1e-5];
/// The paper's starting Cr A / m, which serves for Cd A / m too.
const COEFFICIENT_M2_KG: f64 = 0.03;
/// Wide enough to matter only where the observations say nothing of a coefficient.
const COEFFICIENT_SIGMA_M2_KG: f64 = 0.3;
/// The first stage covers this many revolutions, and each further one this many times more.
const FIRST_REVOLUTIONS: f64 = 40.0;
const GROWTH: f64 = 5.0;

pub struct BatchFit<'a> {
    model: Model<'a>,
    unknowns: DVector<f64>,
    /// Of the unknowns.
    covariance: DMatrix<f64>,
    /// The mean square of the weighted residuals.
    variance_factor: f64,
    /// Each observation less the fit, in the fit's RTN axes: km, then km/s.
    pub residuals_rtn: Vec<(Epoch, Vector6<f64>)>,
}

/// The unknowns are six elements at `epoch`, then Cr A / m and Cd A / m where each is estimated.
struct Model<'a> {
    propagator: Propagator<'a>,
    epoch: Epoch,
    radiation: bool,
}

impl<'a> BatchFit<'a> {
    /// Fits `observed`, which ascend, for an orbit like that of `set`. The epoch is the last one's.
    pub fn new(
        observed: &[State],
        set: &ElementSet,
        recipe: &Recipe,
        environment: &'a Environment,
    ) -> Result<Self> {
        let [_, .., last] = observed else { return Err(FitError::TooFewSets) };
        let propagator = recipe.propagator(set, last.epoch, environment);
        let model = Model { propagator, epoch: last.epoch, radiation: recipe.radiation };
        let weighted: Vec<_> =
            observed.iter().map(|&state| Weighted::new(state, recipe.weights, set)).collect();
        let elements = Equinoctial::from_state(last).0;
        let mut unknowns =
            DVector::from_fn(model.size(), |k, _| *elements.get(k).unwrap_or(&COEFFICIENT_M2_KG));

        // One state is too poor a start for a long window, so the window grows in stages.
        let mut reach_s = FIRST_REVOLUTIONS * set.period_s();
        let minimum = loop {
            let first = observed.partition_point(|state| last.epoch - state.epoch > reach_s);
            let stage = &weighted[first.min(observed.len() - 2)..];
            let minimum = levenberg_marquardt(unknowns, |point| model.misfit(point, stage))?;
            if stage.len() == observed.len() {
                break minimum;
            }
            (unknowns, reach_s) = (minimum.point, reach_s * GROWTH);
        };
        let covariance = minimum.misfit.covariance().filter(|_| minimum.converged);
        let covariance = covariance.ok_or(FitError::Diverged)?;
        let trajectory = model.trajectory(&minimum.point, observed[0].epoch, last.epoch)?;
        let residual = |state: &State| {
            let fitted = trajectory.state(state.epoch);
            (state.epoch, fitted.gcrf_to_rtn6() * (state.vector() - fitted.vector()))
        };
        let misses = &minimum.misfit.residuals;
        Ok(Self {
            residuals_rtn: observed.iter().map(residual).collect(),
            variance_factor: misses.norm_squared() / misses.len() as f64,
            model,
            unknowns: minimum.point,
            covariance,
        })
    }

    pub fn state(&self) -> State {
        self.model.member(&self.unknowns).0
    }

    pub fn gravity_degree(&self) -> usize {
        let Propagator { environment, forces, .. } = self.model.propagator;
        forces.gravity_degree.min(environment.gravity.degree())
    }

    /// Cr A / m and Cd A / m, where each was estimated.
    pub fn coefficients_m2_kg(&self) -> [Option<f64>; 2] {
        self.model.coefficients(&self.unknowns)
    }

    /// (AᵀWA)⁻¹ for GCRF position and velocity, then for the coefficients that were estimated.
    pub fn formal_covariance(&self) -> DMatrix<f64> {
        let mut partials = DMatrix::identity(self.model.size(), self.model.size());
        let elements = Equinoctial(self.unknowns.fixed_rows::<6>(0).into());
        partials.fixed_view_mut::<6, 6>(0, 0).copy_from(&elements.state_partials());
        let covariance = &partials * &self.covariance * partials.transpose();
        (covariance.transpose() + covariance) / 2.0
    }

    /// The sample covariance of the position residuals, which the paper prefers to the formal one.
    pub fn residual_covariance_rtn_km2(&self) -> Matrix3<f64> {
        let positions = || self.residuals_rtn.iter().map(|(_, residual)| residual.xyz());
        let count = self.residuals_rtn.len() as f64;
        let mean = positions().sum::<Vector3<f64>>() / count;
        positions().map(|r| (r - mean) * (r - mean).transpose()).sum::<Matrix3<f64>>()
            / (count - 1.0)
    }

    /// The radius of a sphere with the volume of the residuals' 3σ ellipsoid: 3 (σ₁ σ₂ σ₃)^⅓.
    pub fn equivalent_radius_km(&self) -> f64 {
        3.0 * self.residual_covariance_rtn_km2().determinant().max(0.0).powf(1.0 / 6.0)
    }

    /// The orbit at `times`, which ascend. Its covariance is the formal one, scaled up if the
    /// residuals were larger than the weights allow, plus the mean square of the residuals.
    pub fn ephemeris(&self, times: &[Epoch]) -> Result<Ephemeris> {
        let (Some(&start), Some(&end)) = (times.first(), times.last()) else {
            return Ok(Vec::new());
        };
        let trajectory = self.model.trajectory(&self.unknowns, start, end)?;
        let squares = self.residuals_rtn.iter().map(|(_, r)| r * r.transpose());
        let scatter = squares.sum::<Matrix6<f64>>() / self.residuals_rtn.len() as f64;
        let formal = &self.covariance * self.variance_factor.max(1.0);
        let point = |&time: &Epoch| {
            let members: Vec<_> = trajectory.states(time).collect();
            let (state, to_rtn) = (members[0], members[0].gcrf_to_rtn6());
            let slope = |k: usize| to_rtn * (members[k + 1].vector() - state.vector()) / STEPS[k];
            let slopes: Vec<_> = (0..self.model.size()).map(slope).collect();
            let partials = DMatrix::from_fn(6, slopes.len(), |row, k| slopes[k][row]);
            let carried = &partials * &formal * partials.transpose();
            EphemerisPoint { state, covariance_rtn: carried.fixed_view::<6, 6>(0, 0) + scatter }
        };
        Ok(times.iter().map(point).collect())
    }
}

impl Model<'_> {
    fn has_drag(&self) -> bool {
        self.propagator.forces.weather_known_until.is_some()
    }

    fn size(&self) -> usize {
        6 + usize::from(self.radiation) + usize::from(self.has_drag())
    }

    fn coefficients(&self, unknowns: &DVector<f64>) -> [Option<f64>; 2] {
        [self.radiation.then(|| unknowns[6]), self.has_drag().then(|| unknowns[self.size() - 1])]
    }

    fn member(&self, unknowns: &DVector<f64>) -> (State, Spacecraft) {
        let [radiation_m2_kg, drag_m2_kg] =
            self.coefficients(unknowns).map(Option::unwrap_or_default);
        let state = Equinoctial(unknowns.fixed_rows::<6>(0).into()).to_state(self.epoch);
        (state, Spacecraft { radiation_m2_kg, drag_m2_kg, ..Spacecraft::default() })
    }

    /// The orbit, followed by one neighbour for each unknown.
    fn trajectory(&self, unknowns: &DVector<f64>, start: Epoch, end: Epoch) -> Result<Trajectory> {
        let neighbours = (0..self.size()).map(|k| {
            let mut nudged = unknowns.clone();
            nudged[k] += STEPS[k];
            self.member(&nudged)
        });
        let (state, craft) = self.member(unknowns);
        if !state.vector().sum().is_finite() {
            return Err(FitError::Diverged);
        }
        Ok(self.propagator.trajectory(&Ensemble::new(state, craft).with(neighbours), start, end)?)
    }

    fn misfit(&self, unknowns: &DVector<f64>, observed: &[Weighted]) -> Result<Misfit> {
        let trajectory = self.trajectory(unknowns, observed[0].state.epoch, self.epoch)?;
        let (size, first_prior) = (self.size(), 6 * observed.len());
        let mut residuals = DVector::zeros(first_prior + size - 6);
        let mut partials = DMatrix::zeros(residuals.len(), size);
        for (row, observation) in (0..).step_by(6).zip(observed) {
            let members = trajectory.states(observation.state.epoch);
            let misses: Vec<_> = members.map(|state| observation.residual(&state)).collect();
            residuals.fixed_rows_mut::<6>(row).copy_from(&misses[0]);
            for (k, nudged) in misses[1..].iter().enumerate() {
                let slope = (misses[0] - nudged) / STEPS[k];
                partials.fixed_view_mut::<6, 1>(row, k).copy_from(&slope);
            }
        }
        for (row, k) in (first_prior..).zip(6..size) {
            residuals[row] = (COEFFICIENT_M2_KG - unknowns[k]) / COEFFICIENT_SIGMA_M2_KG;
            partials[(row, k)] = COEFFICIENT_SIGMA_M2_KG.recip();
        }
        Ok(Misfit { residuals, partials })
    }
}
