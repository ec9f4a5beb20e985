//! The way in: an ensemble and a span go in, states come out.

use super::forces::World;
use super::integrator::{Ensemble, PropagationError, integrate};
use super::lanes::with_lanes;
use super::trajectory::{Node, Recorder};
use super::{Environment, ForceModel, Trajectory};
use crate::astro::{Epoch, State};

type Result<T> = std::result::Result<T, PropagationError>;

#[derive(Clone, Copy)]
pub struct Propagator<'a> {
    pub environment: &'a Environment,
    pub forces: ForceModel,
    /// The velocity error allowed in one step, as a fraction of the speed.
    pub tolerance: f64,
    pub longest_step_s: f64,
}

/// Every member of an ensemble, at one time.
pub type Snapshot = Vec<State>;

impl<'a> Propagator<'a> {
    /// With a tolerance that holds a few metres over 30 days.
    pub fn new(environment: &'a Environment, forces: ForceModel) -> Self {
        Self { environment, forces, tolerance: 1e-12, longest_step_s: f64::INFINITY }
    }

    /// The members at `end`, which may be before the ensemble's epoch.
    pub fn states(&self, ensemble: &Ensemble, end: Epoch) -> Result<Snapshot> {
        let mut sparse = Sparse::new(ensemble, None, f64::INFINITY);
        self.run(ensemble, end, &mut sparse)?;
        let states = sparse.snapshots.pop().unwrap_or_default();
        let finite = states.iter().all(|state| state.vector().norm().is_finite());
        if finite { Ok(states) } else { Err(PropagationError::Diverged(end)) }
    }

    /// Dense output from `start` to `end`, and at the ensemble's epoch.
    pub fn trajectory(&self, ensemble: &Ensemble, start: Epoch, end: Epoch) -> Result<Trajectory> {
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
    ) -> Result<Trajectory> {
        let mut trajectory = self.empty_trajectory(ensemble.members.len(), ensemble, start, end);
        self.run_in_orbit(ensemble, start.min(ensemble.epoch), &mut trajectory)?;
        trajectory.reverse();
        self.run_in_orbit(ensemble, end.max(ensemble.epoch), &mut trajectory)?;
        Ok(trajectory)
    }

    /// As [`Self::trajectory_in_orbit`] for the first member alone. The others come in snapshots: at
    /// the ensemble's epoch, about every `spacing_s` after it, and at the end.
    pub fn trajectory_with_snapshots(
        &self,
        ensemble: &Ensemble,
        start: Epoch,
        end: Epoch,
        spacing_s: f64,
    ) -> Result<(Trajectory, Vec<Snapshot>)> {
        let mut trajectory = self.empty_trajectory(1, ensemble, start, end);
        if start < ensemble.epoch {
            self.run_in_orbit(ensemble, start, &mut trajectory)?;
            trajectory.reverse();
        }
        let mut sparse = Sparse::new(ensemble, Some(&mut trajectory), spacing_s);
        self.run_in_orbit(ensemble, end.max(ensemble.epoch), &mut sparse)?;
        let snapshots = sparse.snapshots;
        Ok((trajectory, snapshots))
    }

    /// With room for its steps, as moving them while it grows would cost a tenth of making them.
    fn empty_trajectory(
        &self,
        members: usize,
        ensemble: &Ensemble,
        start: Epoch,
        end: Epoch,
    ) -> Trajectory {
        const STARTING_STEPS: usize = 400;
        const MOST_RESERVED_STEPS: usize = 100_000;
        let steps = (end.max(ensemble.epoch) - start.min(ensemble.epoch)) / self.longest_step_s;
        Trajectory::new(members, (steps as usize).min(MOST_RESERVED_STEPS) + STARTING_STEPS)
    }

    fn run_in_orbit(
        &self,
        ensemble: &Ensemble,
        end: Epoch,
        recorder: &mut dyn Recorder,
    ) -> Result<()> {
        match self.run(ensemble, end, recorder) {
            Err(PropagationError::Reentry(_)) => Ok(()),
            other => other,
        }
    }

    fn run(&self, ensemble: &Ensemble, end: Epoch, recorder: &mut dyn Recorder) -> Result<()> {
        let is_outside = |epoch: &Epoch| !self.environment.almanac.covers(*epoch);
        if let Some(outside) = [ensemble.epoch, end].into_iter().find(is_outside) {
            return Err(PropagationError::OutsideTables(outside));
        }
        let Self { environment, ref forces, tolerance, longest_step_s } = *self;
        let world = World::new(environment, forces, ensemble.epoch, end);
        with_lanes!(simd => integrate(simd, world, tolerance, longest_step_s, ensemble, end, recorder))
    }
}

/// Keeps the whole ensemble only now and then.
struct Sparse<'a> {
    lead: Option<&'a mut Trajectory>,
    members: usize,
    due: Epoch,
    spacing_s: f64,
    snapshots: Vec<Snapshot>,
}

impl<'a> Sparse<'a> {
    fn new(ensemble: &Ensemble, lead: Option<&'a mut Trajectory>, spacing_s: f64) -> Self {
        let due = ensemble.epoch;
        Self { lead, members: ensemble.members.len(), due, spacing_s, snapshots: Vec::new() }
    }
}

impl Recorder for Sparse<'_> {
    fn wanted(&mut self, epoch: Epoch, is_last: bool) -> usize {
        if is_last || epoch >= self.due {
            self.due = epoch + self.spacing_s;
            self.snapshots.push(Vec::new());
            return self.members;
        }
        self.lead.is_some().into()
    }

    fn record(&mut self, epoch: Epoch, nodes: &[Node]) {
        if let Some(snapshot) = self.snapshots.last_mut().filter(|snapshot| snapshot.is_empty()) {
            snapshot.extend(nodes.iter().map(|node| node.at(epoch)));
        }
        if let Some(lead) = &mut self.lead {
            lead.record(epoch, nodes);
        }
    }
}
