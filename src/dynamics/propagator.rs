//! The way in: an ensemble and a span go in, states come out.

use fearless_simd::{Level, dispatch};

use super::integrator::integrate;
use super::trajectory::Node;
use super::{Environment, ForceModel, Spacecraft, Trajectory};
use crate::astro::{Epoch, State};

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum PropagationError {
    #[error("the orbit meets the dense atmosphere at {0}")]
    Reentry(Epoch),
    #[error("the integration diverges at {0}")]
    Diverged(Epoch),
    #[error("{0} is outside the Sun and Moon table; name a longer one in the configuration")]
    OutsideTables(Epoch),
}

/// Nearly the same orbit many times over, such as sigma points or finite differences.
#[derive(Clone, Debug)]
pub struct Ensemble {
    pub(super) epoch: Epoch,
    pub(super) members: Vec<(State, Spacecraft)>,
}

impl Ensemble {
    /// The first member steers the integration for all.
    pub fn new(state: State, craft: Spacecraft) -> Self {
        Self { epoch: state.epoch, members: vec![(state, craft)] }
    }

    /// Adds members at the same epoch.
    pub fn with(mut self, members: impl IntoIterator<Item = (State, Spacecraft)>) -> Self {
        self.members.extend(members);
        self
    }
}

#[derive(Clone, Copy)]
pub struct Propagator<'a> {
    pub environment: &'a Environment,
    pub forces: ForceModel,
    /// The velocity error allowed in one step, as a fraction of the speed.
    pub tolerance: f64,
}

impl<'a> Propagator<'a> {
    /// With a tolerance that holds a few metres over 30 days.
    pub fn new(environment: &'a Environment, forces: ForceModel) -> Self {
        Self { environment, forces, tolerance: 1e-12 }
    }

    pub fn loosened(self, factor: f64) -> Self {
        Self { tolerance: self.tolerance * factor, ..self }
    }

    /// The members at `end`, which may be before the ensemble's epoch.
    pub fn states(&self, ensemble: &Ensemble, end: Epoch) -> Result<Vec<State>, PropagationError> {
        let mut states = Vec::new();
        self.run(ensemble, end, &mut |epoch, nodes| {
            if epoch == end {
                states.extend(nodes.iter().map(|n| State {
                    epoch,
                    position_km: n.position_km,
                    velocity_km_s: n.velocity_km_s,
                }));
            }
        })?;
        let finite = states.iter().all(|state| state.vector().norm().is_finite());
        if finite { Ok(states) } else { Err(PropagationError::Diverged(end)) }
    }

    /// Dense output from `start` to `end`, and at the ensemble's epoch.
    pub fn trajectory(
        &self,
        ensemble: &Ensemble,
        start: Epoch,
        end: Epoch,
    ) -> Result<Trajectory, PropagationError> {
        match self.trajectory_in_orbit(ensemble, start, end)? {
            short if short.start() > start => Err(PropagationError::Reentry(short.start())),
            short if short.end() < end => Err(PropagationError::Reentry(short.end())),
            whole => Ok(whole),
        }
    }

    /// As [`Self::trajectory`], but cut short where the orbit meets the dense atmosphere.
    pub fn trajectory_in_orbit(
        &self,
        ensemble: &Ensemble,
        start: Epoch,
        end: Epoch,
    ) -> Result<Trajectory, PropagationError> {
        let mut trajectory = Trajectory::new(ensemble.members.len());
        let extend = |trajectory: &mut Trajectory, limit| match self.run(
            ensemble,
            limit,
            &mut |epoch, nodes| trajectory.push(epoch, nodes),
        ) {
            Err(PropagationError::Reentry(_)) => Ok(()),
            other => other,
        };
        extend(&mut trajectory, start.min(ensemble.epoch))?;
        trajectory.reverse();
        extend(&mut trajectory, end.max(ensemble.epoch))?;
        Ok(trajectory)
    }

    fn run(
        &self,
        ensemble: &Ensemble,
        end: Epoch,
        visit: &mut dyn FnMut(Epoch, &[Node]),
    ) -> Result<(), PropagationError> {
        if let Some(&outside) =
            [ensemble.epoch, end].iter().find(|&&epoch| !self.environment.almanac.covers(epoch))
        {
            return Err(PropagationError::OutsideTables(outside));
        }
        dispatch!(Level::new(), simd => integrate(simd, self, ensemble, end, visit))
    }
}
