//! Steps an ensemble in SIMD lanes, with one step size under error control.
//!
//! A step predicts, evaluates the forces once, corrects, and evaluates the central term again, which
//! gives the stability of a second full evaluation at little cost. The first lane steers: its error
//! sets the step, and the shadow, the air and the fine detail of gravity are found at its position.

use fearless_simd::prelude::*;
use nalgebra::Vector3;

use super::atmosphere::has_reentered;
use super::forces::{SpacecraftLanes, Surroundings, World, central, radiation_pressure};
use super::lanes::{LANES, Lanes, Vectors};
use super::multistep::{ORDER, Weights};
use super::shadow::exposure;
use super::trajectory::Node;
use super::{Ensemble, PropagationError, Propagator};
use crate::astro::Epoch;

/// The errors of the first, low-order steps all have one sign, so they are held to this at least.
const STARTING_TOLERANCE: f64 = 1e-13;
/// A mean step below this means that the orbit is no longer one.
const LEAST_MEAN_STEP_S: f64 = 1.0;
/// In units of the tolerance. The estimate is that of the order below, so it has room to spare.
const REJECTED_ERROR: f64 = 8.0;

/// Eight members of the ensemble.
#[derive(Clone, Copy)]
struct Block<S: Simd> {
    craft: SpacecraftLanes<S>,
    position: Vectors<S>,
    velocity: Vectors<S>,
    /// The acceleration without radiation pressure, then its differences.
    differences: [Vectors<S>; ORDER],
    trial: Trial<S>,
}

/// A step that may yet be rejected.
#[derive(Clone, Copy)]
struct Trial<S: Simd> {
    position: Vectors<S>,
    velocity: Vectors<S>,
    extrapolated: Vectors<S>,
    perturbation: Vectors<S>,
    /// The acceleration found, less `extrapolated`.
    miss: Vectors<S>,
}

/// Integrates to `end`, and gives `visit` the members at the start and after each step.
#[inline(always)]
pub fn integrate<S: Simd>(
    simd: S,
    propagator: &Propagator,
    ensemble: &Ensemble,
    end: Epoch,
    visit: &mut dyn FnMut(Epoch, &[Node]),
) -> Result<(), PropagationError> {
    let mut world = World::new(propagator.environment, &propagator.forces, ensemble.epoch);
    let mut blocks = Vec::new();
    for first in (0..ensemble.members.len()).step_by(LANES) {
        blocks.push(Block::new(simd, ensemble, first));
    }
    let mut nodes = vec![Node::default(); ensemble.members.len()];
    let mut epoch = ensemble.epoch;
    let mut sky = propagator.environment.almanac.at(epoch);
    let surroundings = world.at(simd, epoch, sky, &blocks[0].position.lane(0));
    for block in &mut blocks {
        block.differences[0] = central(block.position)
            + surroundings.perturbation(simd, block.position, block.velocity, &block.craft);
    }
    let mut sunlight_km_s2 = Vector3::zeros();
    let mut weights = Weights::BEFORE_FIRST_STEP;
    let mut step_s = 1e-3_f64.copysign(end - epoch);
    let mut attempts = 0.0;
    loop {
        for (block, nodes) in blocks.iter().zip(nodes.chunks_mut(LANES)) {
            block.report(simd, &sunlight_km_s2, nodes);
        }
        visit(epoch, &nodes);
        let lead = nodes[0];
        if has_reentered(&lead.position_km) {
            return Err(PropagationError::Reentry(epoch));
        }
        if epoch == end {
            return Ok(());
        }
        let tolerance = if weights.starting {
            propagator.tolerance.min(STARTING_TOLERANCE)
        } else {
            propagator.tolerance
        };
        let allowed_km_s = tolerance * lead.velocity_km_s.norm();
        (epoch, sky, weights) = loop {
            attempts += 1.0;
            let next_epoch = if step_s.abs() < (end - epoch).abs() { epoch + step_s } else { end };
            if next_epoch == epoch
                || attempts > 1e4 + (epoch - ensemble.epoch).abs() / LEAST_MEAN_STEP_S
            {
                return Err(PropagationError::Diverged(epoch));
            }
            let next = weights.next(next_epoch - epoch);
            let next_sky = propagator.environment.almanac.at(next_epoch);
            for block in &mut blocks {
                block.predict(simd, &next);
            }
            let (sun_km, arrival_km) =
                ((sky.sun_km + next_sky.sun_km) / 2.0, blocks[0].trial.position.lane(0));
            let pressure = radiation_pressure(&sun_km, &((lead.position_km + arrival_km) / 2.0));
            let lit = exposure(
                &sun_km,
                &lead.position_km,
                &(lead.velocity_km_s * next.step_s),
                &arrival_km,
            );
            sunlight_km_s2 = pressure * lit.velocity;
            let surroundings = world.at(simd, next_epoch, next_sky, &arrival_km);
            for block in &mut blocks {
                block.kick(
                    simd,
                    &(sunlight_km_s2 * next.step_s),
                    &(pressure * (lit.position * next.step_s.powi(2))),
                );
                block.evaluate(simd, &surroundings);
            }
            let error = next.error_km_s(blocks[0].trial.miss.lane(0).norm()) / allowed_km_s;
            step_s = next.step_s * step_factor(error, &next);
            if error <= REJECTED_ERROR {
                break (next_epoch, next_sky, next);
            }
        };
        for block in &mut blocks {
            block.accept(&weights);
        }
    }
}

/// Keeps the step unless it is clearly wrong: equal steps reuse their weights, and their errors cancel.
#[inline(always)]
fn step_factor(error: f64, weights: &Weights) -> f64 {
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
            craft: SpacecraftLanes {
                radiation_m2_kg: none,
                drag_m2_kg: none,
                drag_anomaly_m2_kg: none,
                along_track_m_s2: none,
            },
            position: zero,
            velocity: zero,
            differences: [zero; ORDER],
            trial: Trial {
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
            block.craft.drag_anomaly_m2_kg[lane] = craft.drag_anomaly_m2_kg;
            block.craft.along_track_m_s2[lane] = craft.along_track_m_s2;
        }
        block
    }

    #[inline(always)]
    fn predict(&mut self, simd: S, weights: &Weights) {
        let [mut once, mut twice, mut extrapolated] = [Vectors::zero(simd); 3];
        for i in (0..weights.order).rev() {
            let (difference, rescale) = (self.differences[i], weights.rescale[i]);
            extrapolated = extrapolated.plus(difference, rescale);
            once = once.plus(difference, rescale * weights.velocity[i]);
            twice = twice.plus(difference, rescale * weights.position[i]);
        }
        let h = weights.step_s;
        self.trial.position = self.position.plus(self.velocity.plus(twice, h), h);
        self.trial.velocity = self.velocity.plus(once, h);
        self.trial.extrapolated = extrapolated;
    }

    /// Adds the effect of radiation pressure, given for a Cr A / m of 1 m²/kg.
    #[inline(always)]
    fn kick(&mut self, simd: S, velocity_km_s: &Vector3<f64>, position_km: &Vector3<f64>) {
        let (trial, radiation) = (&mut self.trial, self.craft.radiation_m2_kg);
        trial.velocity = trial.velocity.plus(Vectors::splat(simd, velocity_km_s), radiation);
        trial.position = trial.position.plus(Vectors::splat(simd, position_km), radiation);
    }

    #[inline(always)]
    fn evaluate(&mut self, simd: S, surroundings: &Surroundings) {
        let trial = &mut self.trial;
        trial.perturbation =
            surroundings.perturbation(simd, trial.position, trial.velocity, &self.craft);
        trial.miss = central(trial.position) + trial.perturbation - trial.extrapolated;
    }

    #[inline(always)]
    fn accept(&mut self, weights: &Weights) {
        let (trial, h, order) = (&self.trial, weights.step_s, weights.order);
        self.position = trial.position.plus(trial.miss, h * h * weights.position[order]);
        self.velocity = trial.velocity.plus(trial.miss, h * weights.velocity[order]);
        // φ[i+1](n+1) = φ[i](n+1) - β[i] φ[i](n)
        let mut newer = central(self.position) + trial.perturbation;
        for i in 0..ORDER.min(order + 1) {
            let older = std::mem::replace(&mut self.differences[i], newer);
            newer = newer.plus(older, -weights.rescale[i]);
        }
    }

    #[inline(always)]
    fn report(&self, simd: S, sunlight_km_s2: &Vector3<f64>, nodes: &mut [Node]) {
        let acceleration = self.differences[0]
            .plus(Vectors::splat(simd, sunlight_km_s2), self.craft.radiation_m2_kg);
        for (lane, node) in nodes.iter_mut().enumerate() {
            *node = Node {
                position_km: self.position.lane(lane),
                velocity_km_s: self.velocity.lane(lane),
                acceleration_km_s2: acceleration.lane(lane),
            };
        }
    }
}
