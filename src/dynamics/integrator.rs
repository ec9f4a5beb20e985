//! Steps an ensemble in SIMD lanes, with one step size under error control.
//!
//! A step predicts, evaluates the forces once, corrects, and evaluates the central term again, which
//! gives the stability of a second full evaluation at little cost. The first lane steers: its error
//! sets the step, and the shadow, the air and the ripples of gravity are found at its position.
//!
//! The ripples and radiation pressure change too fast for the multistep polynomial. They are small,
//! so each step integrates them on their own along its predicted path, and applies them as a [`Kick`].

use fearless_simd::prelude::*;
use nalgebra::Vector3;

use super::atmosphere::has_reentered;
use super::forces::{Spacecraft, Surroundings, World, central, radiation_pressure};
use super::lanes::{LANES, Lanes, Vectors};
use super::multistep::{ORDER, StepWeights};
use super::shadow::exposure;
use super::trajectory::{Node, Recorder};
use crate::astro::{Epoch, State};

const FIRST_STEP_S: f64 = 1e-3;
/// The errors of the first, low-order steps all have one sign, so they are held to this at least.
const STARTING_TOLERANCE: f64 = 1e-13;
/// A mean step below this means that the orbit is no longer one.
const LEAST_MEAN_STEP_S: f64 = 1.0;
/// In units of the tolerance. The estimate is that of the order below, so it has room to spare.
const REJECTED_ERROR: f64 = 8.0;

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

/// Four members of the ensemble.
#[derive(Clone, Copy)]
struct Block<S: Simd> {
    craft: Spacecraft<Lanes<S>>,
    position: Vectors<S>,
    velocity: Vectors<S>,
    /// The acceleration without the kicks, then its differences.
    differences: [Vectors<S>; ORDER],
    tentative: TentativeStep<S>,
}

/// A step that may yet be rejected.
#[derive(Clone, Copy)]
struct TentativeStep<S: Simd> {
    position: Vectors<S>,
    velocity: Vectors<S>,
    extrapolated: Vectors<S>,
    perturbation: Vectors<S>,
    /// The acceleration found, less `extrapolated`.
    miss: Vectors<S>,
}

/// What an acceleration adds to the velocity and position over a step, and its value at the end.
#[derive(Clone, Copy, Default)]
struct Kick {
    velocity_km_s: Vector3<f64>,
    position_km: Vector3<f64>,
    acceleration_km_s2: Vector3<f64>,
}

/// Where an integration stands, but for its lanes.
struct Progress {
    lead: State,
    sun_km: Vector3<f64>,
    ripples: Kick,
    /// For a Cr A / m of 1 m²/kg.
    sunlight: Kick,
}

/// Integrates to `end`, and gives `recorder` the members at the start and after each step.
#[inline(always)]
pub fn integrate<S: Simd>(
    simd: S,
    mut world: World,
    tolerance: f64,
    longest_step_s: f64,
    ensemble: &Ensemble,
    end: Epoch,
    recorder: &mut dyn Recorder,
) -> Result<(), PropagationError> {
    let start = ensemble.epoch;
    let mut blocks = Vec::new();
    for first in (0..ensemble.members.len()).step_by(LANES) {
        blocks.push(Block::new(simd, ensemble, first));
    }
    let mut nodes = vec![Node::default(); ensemble.members.len()];
    let mut now = Progress {
        lead: ensemble.members[0].0,
        sun_km: world.almanac.at(start).sun_km,
        ripples: Kick::default(),
        sunlight: Kick::default(),
    };
    // The first step has no length, and finds the forces at the start.
    let ([mut accepted, mut weights], mut epoch) = ([StepWeights::BEFORE_FIRST_STEP; 2], start);
    let (mut step_s, mut attempts) = (FIRST_STEP_S.copysign(end - start), 0.0);
    loop {
        let (ripples, sunlight, sun_km) =
            now.try_step(simd, &mut world, &mut blocks, &weights, epoch);
        let mut error = 0.0;
        if epoch != start {
            let most = if accepted.starting { STARTING_TOLERANCE } else { f64::MAX };
            error = weights.error_km_s(blocks[0].tentative.miss.lane(0).norm())
                / (tolerance.min(most) * now.lead.velocity_km_s.norm());
            step_s = (weights.step_s * step_factor(error, &weights))
                .clamp(-longest_step_s, longest_step_s);
        }
        if error <= REJECTED_ERROR {
            for block in &mut blocks {
                block.accept(&weights);
            }
            let (position_km, velocity_km_s) =
                (blocks[0].position.lane(0), blocks[0].velocity.lane(0));
            now = Progress {
                lead: State { epoch, position_km, velocity_km_s },
                sun_km,
                ripples,
                sunlight,
            };
            if !(accepted.is_steady() && weights.is_steady()) {
                accepted = weights;
            }
            let is_last = epoch == end || has_reentered(&position_km);
            let nodes = &mut nodes[..recorder.wanted(epoch, is_last)];
            for (block, nodes) in blocks.iter().zip(nodes.chunks_mut(LANES)) {
                block.report(simd, &now, nodes);
            }
            recorder.record(epoch, nodes);
            if has_reentered(&position_km) {
                return Err(PropagationError::Reentry(epoch));
            } else if is_last {
                return Ok(());
            }
        }
        let from = now.lead.epoch;
        epoch = if step_s.abs() < (end - from).abs() { from + step_s } else { end };
        attempts += 1.0;
        if epoch == from || attempts > 1e4 + (from - start).abs() / LEAST_MEAN_STEP_S {
            return Err(PropagationError::Diverged(from));
        }
        if !(weights.is_steady() && weights.step_s == epoch - from) {
            weights = accepted.next(epoch - from);
        }
    }
}

impl Progress {
    /// Fills each block's tentative step to `epoch`. Returns the two kicks and the Sun's position.
    #[inline(always)]
    fn try_step<S: Simd>(
        &self,
        simd: S,
        world: &mut World,
        blocks: &mut [Block<S>],
        weights: &StepWeights,
        epoch: Epoch,
    ) -> (Kick, Kick, Vector3<f64>) {
        for block in blocks.iter_mut() {
            block.predict(simd, weights);
        }
        let (sky, tentative, h) = (world.almanac.at(epoch), &blocks[0].tentative, weights.step_s);
        let (from, gcrf_to_itrf) = (&self.lead, sky.gcrf_to_itrf());
        let to = State {
            epoch,
            position_km: tentative.position.lane(0),
            velocity_km_s: tentative.velocity.lane(0),
        };
        let middle_km = (from.position_km + to.position_km) / 2.0
            + (from.velocity_km_s - to.velocity_km_s) * (h / 8.0);

        // Simpson's rule
        let first = self.ripples.acceleration_km_s2;
        let [middle, last] = world.ripples(simd, [&middle_km, &to.position_km], h, &gcrf_to_itrf);
        let ripples = Kick {
            velocity_km_s: (first + middle * 4.0 + last) * (h / 6.0),
            position_km: (first + middle * 2.0) * (h * h / 6.0),
            acceleration_km_s2: last,
        };
        let sun_km = (self.sun_km + sky.sun_km) / 2.0;
        let pressure = radiation_pressure(&sun_km, &middle_km);
        let lit = exposure(&sun_km, &from.position_km, &(from.velocity_km_s * h), &to.position_km);
        let sunlight = Kick {
            velocity_km_s: pressure * (lit.velocity * h),
            position_km: pressure * (lit.position * h * h),
            acceleration_km_s2: pressure * lit.velocity,
        };

        let surroundings = world.at(&sky, &gcrf_to_itrf, &to);
        for block in blocks {
            block.kick(simd, &ripples, &sunlight);
            block.evaluate(simd, &surroundings);
        }
        (ripples, sunlight, sky.sun_km)
    }
}

/// Keeps the step unless it is clearly wrong: equal steps reuse their weights, and their errors cancel.
#[inline(always)]
fn step_factor(error: f64, weights: &StepWeights) -> f64 {
    if (0.02..=1.0).contains(&error) && !weights.starting {
        return 1.0;
    }
    let ideal = (0.3 / error).powf(1.0 / (weights.order + 1) as f64);
    match error {
        ..=1.0 if weights.starting => ideal.clamp(1.0, 3.0),
        // The estimate passes through zero now and then, so growth is trusted slowly.
        ..=1.0 => (1.0 + (ideal - 1.0) * 0.1).min(1.15),
        1.0.. => ideal.max(0.3),
        _ => 0.3,
    }
}

impl<S: Simd> Block<S> {
    /// Spare lanes repeat the first member.
    #[inline(always)]
    fn new(simd: S, ensemble: &Ensemble, first: usize) -> Self {
        let (zero, none) = (Vectors::zero(simd), Lanes::splat(simd, 0.0));
        let mut block = Self {
            craft: Spacecraft {
                radiation_m2_kg: none,
                drag_m2_kg: none,
                density_error_m2_kg: none,
                along_track_m_s2: none,
                thrust_m_s2: none,
            },
            position: zero,
            velocity: zero,
            differences: [zero; ORDER],
            tentative: TentativeStep {
                position: zero,
                velocity: zero,
                extrapolated: zero,
                perturbation: zero,
                miss: zero,
            },
        };
        for lane in 0..LANES {
            let (state, craft) = ensemble.members.get(first + lane).unwrap_or(&ensemble.members[0]);
            block.position.set_lane(lane, &state.position_km);
            block.velocity.set_lane(lane, &state.velocity_km_s);
            block.craft.radiation_m2_kg[lane] = craft.radiation_m2_kg;
            block.craft.drag_m2_kg[lane] = craft.drag_m2_kg;
            block.craft.density_error_m2_kg[lane] = craft.density_error_m2_kg;
            block.craft.along_track_m_s2[lane] = craft.along_track_m_s2;
            block.craft.thrust_m_s2[lane] = craft.thrust_m_s2;
        }
        block
    }

    #[inline(always)]
    fn predict(&mut self, simd: S, weights: &StepWeights) {
        let [mut once, mut twice, mut extrapolated] = [Vectors::zero(simd); 3];
        for i in (0..weights.order).rev() {
            let (difference, rescale) = (self.differences[i], weights.rescale[i]);
            extrapolated = extrapolated.plus(difference, rescale);
            once = once.plus(difference, rescale * weights.velocity[i]);
            twice = twice.plus(difference, rescale * weights.position[i]);
        }
        let h = weights.step_s;
        self.tentative.position = self.position.plus(self.velocity.plus(twice, h), h);
        self.tentative.velocity = self.velocity.plus(once, h);
        self.tentative.extrapolated = extrapolated;
    }

    #[inline(always)]
    fn kick(&mut self, simd: S, ripples: &Kick, sunlight: &Kick) {
        let (tentative, radiation) = (&mut self.tentative, self.craft.radiation_m2_kg);
        tentative.velocity = tentative.velocity
            + Vectors::splat(simd, &ripples.velocity_km_s)
                .plus(Vectors::splat(simd, &sunlight.velocity_km_s), radiation);
        tentative.position = tentative.position
            + Vectors::splat(simd, &ripples.position_km)
                .plus(Vectors::splat(simd, &sunlight.position_km), radiation);
    }

    #[inline(always)]
    fn evaluate(&mut self, simd: S, surroundings: &Surroundings) {
        let tentative = &mut self.tentative;
        tentative.perturbation =
            surroundings.perturbation(simd, tentative.position, tentative.velocity, &self.craft);
        tentative.miss =
            central(tentative.position) + tentative.perturbation - tentative.extrapolated;
    }

    #[inline(always)]
    fn accept(&mut self, weights: &StepWeights) {
        let (tentative, h, order) = (&self.tentative, weights.step_s, weights.order);
        self.position = tentative.position.plus(tentative.miss, h * h * weights.position[order]);
        self.velocity = tentative.velocity.plus(tentative.miss, h * weights.velocity[order]);
        // φ[i+1](n+1) = φ[i](n+1) - β[i] φ[i](n)
        let mut newer = central(self.position) + tentative.perturbation;
        for i in 0..ORDER.min(order + 1) {
            let older = std::mem::replace(&mut self.differences[i], newer);
            newer = newer.plus(older, -weights.rescale[i]);
        }
    }

    #[inline(always)]
    fn report(&self, simd: S, now: &Progress, nodes: &mut [Node]) {
        let acceleration = (self.differences[0]
            + Vectors::splat(simd, &now.ripples.acceleration_km_s2))
        .plus(Vectors::splat(simd, &now.sunlight.acceleration_km_s2), self.craft.radiation_m2_kg);
        for (lane, node) in nodes.iter_mut().enumerate() {
            *node = Node {
                position_km: self.position.lane(lane),
                velocity_km_s: self.velocity.lane(lane),
                acceleration_km_s2: acceleration.lane(lane),
            };
        }
    }
}
