//! One orbit through many observed states, by Levenberg-Marquardt.
//!
//! The unknowns are equinoctial elements rather than the paper's position and velocity. The solution
//! is the same, and a long window stays nearly linear in them.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, Vector6};

use super::{FitError, Result};
use crate::astro::{Epoch, Equinoctial, State};
use crate::dynamics::{Environment, ForceModel, Propagator, Trajectory};
use crate::estimate::model::{DRAG, Orbit, RADIATION};
use crate::kalman::least_squares::{Misfit, levenberg_marquardt};
use crate::tuning::along_track as tuning;

/// The paper's table, after Geul and others (2017): RTN position in km, then velocity in km/s.
const PAPER_SIGMAS: [f64; 6] = [0.12, 2.0, 0.08, 2.4e-3, 1.3e-4, 6.8e-5];
const PAPER_GRAVITY_DEGREE: usize = 10;

/// The paper's forces: a field, the Sun and the Moon.
pub fn paper_propagator(
    environment: &Environment,
    gravity_degree: Option<usize>,
) -> Propagator<'_> {
    let gravity_degree = gravity_degree.unwrap_or(PAPER_GRAVITY_DEGREE);
    Propagator::new(environment, ForceModel { gravity_degree, ..ForceModel::default() })
}

/// An observed state, and the standard deviations of its six components.
pub struct WeightedState {
    state: State,
    /// Whether those are along the elements' local axes, or else Cartesian.
    in_elements: bool,
    sigmas: Vector6<f64>,
}

impl WeightedState {
    /// The paper's RTN table, turned to inertial axes and cut to its diagonal.
    pub fn as_in_paper(state: State) -> Self {
        let squares = state.gcrf_to_rtn6().map(|entry| entry * entry);
        let variances = squares.tr_mul(&Vector6::from(PAPER_SIGMAS).map(|sigma| sigma * sigma));
        Self { state, in_elements: false, sigmas: variances.map(f64::sqrt) }
    }

    pub fn in_elements(state: State, sigmas_km: Vector6<f64>) -> Self {
        Self { state, in_elements: true, sigmas: sigmas_km }
    }

    /// Observed less modelled, in standard deviations.
    fn residual(&self, modelled: &State) -> Vector6<f64> {
        let difference = if self.in_elements {
            let observed = Equinoctial::from_state(&self.state);
            observed.to_local_km(&observed.minus(&Equinoctial::from_state(modelled)))
        } else {
            self.state.vector() - modelled.vector()
        };
        difference.component_div(&self.sigmas)
    }
}

pub struct OrbitFit<'a> {
    pub propagator: Propagator<'a>,
    /// That of the last observation.
    pub epoch: Epoch,
    pub orbit: Orbit,
    /// The indices in `orbit` of the unknowns: the elements, then the coefficients that are estimated.
    pub unknowns: Vec<usize>,
    /// Of the unknowns.
    pub covariance: DMatrix<f64>,
    /// The mean square of the weighted residuals.
    pub variance_factor: f64,
    /// Each observation less the fit, in the fit's RTN axes: km, then km/s.
    pub residuals_rtn: Vec<(Epoch, Vector6<f64>)>,
}

impl<'a> OrbitFit<'a> {
    /// `observed` ascend. Cr A / m is estimated if there is `radiation`, and Cd A / m if there is drag.
    pub fn new(
        observed: &[WeightedState],
        propagator: Propagator<'a>,
        radiation: bool,
    ) -> Result<Self> {
        let [first, .., last] = observed else { return Err(FitError::TooFewSets) };
        let has_drag = propagator.forces.weather_known_until.is_some();
        let coefficients =
            radiation.then_some(RADIATION).into_iter().chain(has_drag.then_some(DRAG));
        let mut fit = Self {
            propagator,
            epoch: last.state.epoch,
            orbit: Orbit::default().at(&last.state),
            unknowns: (0..6).chain(coefficients.clone()).collect(),
            covariance: DMatrix::default(),
            variance_factor: 0.0,
            residuals_rtn: Vec::new(),
        };
        coefficients.for_each(|index| fit.orbit.0[index] = tuning::COEFFICIENT_M2_KG);
        let misfit = fit.solve(observed)?;
        fit.covariance = misfit.covariance().ok_or(FitError::Diverged)?;
        fit.variance_factor = misfit.residuals.norm_squared() / misfit.residuals.len() as f64;
        let trajectory = fit.trajectory(&fit.orbit, first.state.epoch, fit.epoch)?;
        let residual = |WeightedState { state, .. }: &WeightedState| {
            let fitted = trajectory.state(state.epoch);
            (state.epoch, fitted.gcrf_to_rtn6() * (state.vector() - fitted.vector()))
        };
        fit.residuals_rtn = observed.iter().map(residual).collect();
        Ok(fit)
    }

    /// `orbit`, followed by one neighbour for each unknown.
    pub fn trajectory(&self, orbit: &Orbit, start: Epoch, end: Epoch) -> Result<Trajectory> {
        if !orbit.elements().to_state(self.epoch).vector().sum().is_finite() {
            return Err(FitError::Diverged);
        }
        let ensemble = orbit.with_partials(self.epoch, self.unknowns.iter().copied());
        Ok(self.propagator.trajectory(&ensemble, start, end)?)
    }

    /// One state is too poor a start for a long window, so the window grows in stages.
    fn solve(&mut self, observed: &[WeightedState]) -> Result<Misfit> {
        let mut reach_s =
            tuning::FIRST_STAGE_REVOLUTIONS * TAU / self.orbit.elements().mean_motion_rad_s();
        loop {
            let first = observed.partition_point(|one| self.epoch - one.state.epoch > reach_s);
            let stage = &observed[first.min(observed.len() - 2)..];
            let start =
                DVector::from_fn(self.unknowns.len(), |k, _| self.orbit.0[self.unknowns[k]]);
            let minimum =
                levenberg_marquardt(start, |point| self.misfit(&self.orbit_at(point), stage))?;
            self.orbit = self.orbit_at(&minimum.point);
            if stage.len() == observed.len() {
                return minimum.converged.then_some(minimum.misfit).ok_or(FitError::Diverged);
            }
            reach_s *= tuning::STAGE_GROWTH;
        }
    }

    fn orbit_at(&self, point: &DVector<f64>) -> Orbit {
        let mut orbit = self.orbit;
        self.unknowns.iter().zip(point).for_each(|(&index, &value)| orbit.0[index] = value);
        orbit
    }

    fn misfit(&self, orbit: &Orbit, observed: &[WeightedState]) -> Result<Misfit> {
        let trajectory = self.trajectory(orbit, observed[0].state.epoch, self.epoch)?;
        let (size, first_prior) = (self.unknowns.len(), 6 * observed.len());
        let mut residuals = DVector::zeros(first_prior + size - 6);
        let mut partials = DMatrix::zeros(residuals.len(), size);
        for (row, observation) in (0..).step_by(6).zip(observed) {
            let members = trajectory.states(observation.state.epoch);
            let misses: Vec<_> = members.map(|state| observation.residual(&state)).collect();
            residuals.fixed_rows_mut::<6>(row).copy_from(&misses[0]);
            for (k, nudged) in misses[1..].iter().enumerate() {
                let slope = (misses[0] - nudged) / Orbit::STEPS[self.unknowns[k]];
                partials.fixed_view_mut::<6, 1>(row, k).copy_from(&slope);
            }
        }
        for (row, k) in (first_prior..).zip(6..size) {
            residuals[row] = (tuning::COEFFICIENT_M2_KG - orbit.0[self.unknowns[k]])
                / tuning::COEFFICIENT_SIGMA_M2_KG;
            partials[(row, k)] = tuning::COEFFICIENT_SIGMA_M2_KG.recip();
        }
        Ok(Misfit { residuals, partials })
    }
}
