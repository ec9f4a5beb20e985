//! Dense output: an ensemble's states at any time in its span.

use nalgebra::Vector3;

use crate::astro::{Epoch, State};

/// One member at the end of one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    pub position_km: Vector3<f64>,
    pub velocity_km_s: Vector3<f64>,
    pub acceleration_km_s2: Vector3<f64>,
}

/// Takes what an integration finds at each step.
pub(super) trait Recorder {
    /// How many members, from the first, it needs at this step.
    fn wanted(&mut self, epoch: Epoch, is_last: bool) -> usize;
    fn record(&mut self, epoch: Epoch, nodes: &[Node]);
}

impl Node {
    pub(super) fn at(&self, epoch: Epoch) -> State {
        State { epoch, position_km: self.position_km, velocity_km_s: self.velocity_km_s }
    }
}

#[derive(Clone, Debug)]
pub struct Trajectory {
    members: usize,
    times: Vec<Epoch>,
    /// By time, then member.
    nodes: Vec<Node>,
}

impl Recorder for Trajectory {
    fn wanted(&mut self, _: Epoch, _: bool) -> usize {
        self.members
    }

    fn record(&mut self, epoch: Epoch, nodes: &[Node]) {
        if self.times.last() != Some(&epoch) {
            self.times.push(epoch);
            self.nodes.extend_from_slice(&nodes[..self.members]);
        }
    }
}

impl Trajectory {
    pub(super) fn new(members: usize, expected_steps: usize) -> Self {
        let (times, nodes) =
            (Vec::with_capacity(expected_steps), Vec::with_capacity(expected_steps * members));
        Self { members, times, nodes }
    }

    /// Puts what was integrated backward in order of time.
    pub(super) fn reverse(&mut self) {
        self.times.reverse();
        self.nodes.reverse();
        self.nodes.chunks_mut(self.members).for_each(<[Node]>::reverse);
    }

    pub fn start(&self) -> Epoch {
        self.times[0]
    }

    pub fn end(&self) -> Epoch {
        self.times[self.times.len() - 1]
    }

    /// The first member. `epoch` must be within the span.
    pub fn state(&self, epoch: Epoch) -> State {
        self.states(epoch).next().expect("an ensemble has a member")
    }

    /// Every member, by quintic Hermite interpolation. `epoch` must be within the span.
    pub fn states(&self, epoch: Epoch) -> impl Iterator<Item = State> + '_ {
        let last = self.times.len() - 1;
        let after = self.times.partition_point(|&time| time <= epoch).max(1).min(last);
        let before = after.saturating_sub(1);
        let h = if last == 0 { 1.0 } else { self.times[after] - self.times[before] };
        let s = (epoch - self.times[before]) / h;
        let at = |index: usize| &self.nodes[index * self.members..][..self.members];
        at(before).iter().zip(at(after)).map(move |(from, to)| {
            // What the parabola through `from` misses at `to`, in position and its two derivatives.
            let (v, a) = (from.velocity_km_s * h, from.acceleration_km_s2 * (h * h));
            let p = to.position_km - from.position_km - v - a / 2.0;
            let q = to.velocity_km_s * h - v - a;
            let r = to.acceleration_km_s2 * (h * h) - a;
            let (c3, c4, c5) =
                (p * 10.0 - q * 4.0 + r / 2.0, q * 7.0 - p * 15.0 - r, p * 6.0 - q * 3.0 + r / 2.0);
            State {
                epoch,
                position_km: from.position_km
                    + (v + (a / 2.0 + (c3 + (c4 + c5 * s) * s) * s) * s) * s,
                velocity_km_s: from.velocity_km_s
                    + (a + (c3 * 3.0 + (c4 * 4.0 + c5 * (5.0 * s)) * s) * s) * (s / h),
            }
        })
    }
}
