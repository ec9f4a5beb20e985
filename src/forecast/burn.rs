//! What a burn does to a forecast.
//!
//! The orbit is propagated with and without the burn, under the full force model, and the difference in its
//! elements is added to the forecast. So all else that the forecast knows stays in it: its errors, the control that
//! it expects, and an operator's other burns.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::{Matrix6, Matrix6x3, Matrix6x4, Vector3, Vector6};

use super::{Forecast, ForecastError, Motion, Uncertainty};
use crate::astro::{EARTH_GM_KM3_S2, ElementSet, Epoch, Equinoctial, State};
use crate::dynamics::{Ensemble, Propagator, Spacecraft, Trajectory, UNSHARED_DEGREE};
use crate::estimate::Context;
use crate::estimate::model::{Orbit, Regime};
use crate::tuning::trust as tuning;

/// The orbit turns at most so far between two nodes.
const NODE_SPACING_RAD: f64 = 0.1;
/// After a smaller burn, the orbit is propagated in the same steps as before, so that their errors cancel.
const SAME_STEPS_KM_S: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Impulse {
    pub time: Epoch,
    pub delta_v_rtn_km_s: Vector3<f64>,
}

/// The forces on one satellite.
#[derive(Clone, Copy)]
pub struct Forces<'a, 'c> {
    /// Cd A / m and Cr A / m. A typical satellite's serve where they are not known.
    pub drag_m2_kg: Option<f64>,
    pub radiation_m2_kg: Option<f64>,
    /// No space weather observed after it is known.
    pub as_of: Epoch,
    pub context: Context<'a, 'c>,
}

/// How far the elements of some nearby orbits are from those of one, at even steps. Each is a column.
struct Deviations {
    start: Epoch,
    step_s: f64,
    /// There are at least two.
    nodes: Vec<Matrix6<f64>>,
    reentry: Option<Epoch>,
}

/// What one burn adds to the elements from its time on.
#[derive(Clone)]
pub struct Effect {
    pub time: Epoch,
    deviations: Arc<Deviations>,
    /// The deviations that make up the burn, and then one sigma of each of its three errors.
    weights: Matrix6x4<f64>,
    is_plan: bool,
}

/// The effect of any small burn in a span, to first order, from one propagation.
pub struct Response(Arc<Deviations>);

impl Impulse {
    /// One sigma of its size, and of its direction each way, in RTN axes.
    fn errors_km_s(&self) -> [Vector3<f64>; 3] {
        let along = self.delta_v_rtn_km_s;
        let first = along.cross(&Vector3::ith(along.iamin(), 1.0)).try_normalize(0.0);
        let first = first.unwrap_or_default();
        let [first, second] = [first * along.norm(), along.cross(&first)];
        [
            along * tuning::BURN_SIZE_ERROR,
            first * tuning::BURN_POINTING_ERROR_RAD,
            second * tuning::BURN_POINTING_ERROR_RAD,
        ]
    }
}

impl<'a> Forces<'a, '_> {
    fn propagator(&self, state: &State) -> Propagator<'a> {
        Regime::of(&ElementSet::osculating(0, state)).propagator(self.context, self.as_of)
    }

    /// The `others` share the air and the shadows of the first, and the field's finer terms.
    fn propagate(
        &self,
        propagator: Propagator,
        first: &State,
        others: &[State],
        end: Epoch,
    ) -> Result<Trajectory, ForecastError> {
        let craft = Spacecraft {
            drag_m2_kg: self.drag_m2_kg.unwrap_or(tuning::TYPICAL_DRAG_M2_KG).max(0.0),
            radiation_m2_kg: self.radiation_m2_kg.unwrap_or(tuning::TYPICAL_RADIATION_M2_KG),
            ..Spacecraft::default()
        };
        let ensemble = Ensemble::new(*first, craft).with(others.iter().map(|&one| (one, craft)));
        Ok(propagator.trajectory_in_orbit(&ensemble, first.epoch, end)?)
    }
}

impl Deviations {
    /// Of all other members of `trajectories` from their first, which starts at `state`.
    fn of(state: &State, trajectories: &[Trajectory], end: Epoch) -> Self {
        let (start, elements) = (state.epoch, Equinoctial::from_state(state));
        let last = trajectories.iter().map(Trajectory::end).fold(end, Epoch::min);

        let e = elements.eccentricity();
        let perigee_km = elements.semi_major_axis_km() * (1.0 - e);
        let rate_rad_s = (EARTH_GM_KM3_S2 * (1.0 + e) / perigee_km.powi(3)).sqrt();
        let length_s = (last - start).max(1e-3);
        let steps = (length_s * rate_rad_s / NODE_SPACING_RAD).ceil();
        let mut nodes = Vec::<Matrix6<f64>>::new();
        for step in 0..=steps as u32 {
            let time = (start + length_s * f64::from(step) / steps).min(last);
            let states = trajectories.iter().flat_map(|one| one.states(time));
            let mut all = states.map(|one| Equinoctial::from_state(&one));
            let (first, mut node) = (all.next().unwrap_or(elements), Matrix6::zeros());
            for (k, other) in all.enumerate() {
                node.set_column(k, &(other.0 - first.0));
                // The longitudes may part by more than half a turn.
                let last_rad = nodes.last().map_or(0.0, |last| last[(0, k)]);
                node[(0, k)] -= TAU * ((node[(0, k)] - last_rad) / TAU).round();
            }
            nodes.push(node);
        }
        let reentry = Some(last).filter(|&time| time < end);
        Self { start, step_s: length_s / steps, nodes, reentry }
    }

    fn at(&self, time: Epoch) -> Matrix6<f64> {
        let steps = (time - self.start) / self.step_s;
        let index = (steps as usize).min(self.nodes.len() - 2);
        let [early, late] = [&self.nodes[index], &self.nodes[index + 1]];
        early + (late - early) * (steps - index as f64)
    }
}

impl Response {
    /// From `state` until `end`.
    pub fn new(state: &State, end: Epoch, forces: Forces) -> Result<Self, ForecastError> {
        let nudged = |k: usize| {
            let elements = Equinoctial::from_state(state).0 + Vector6::ith(k, Orbit::STEPS[k]);
            Equinoctial(elements).to_state(state.epoch)
        };
        let nearby: [State; 6] = std::array::from_fn(nudged);
        // A field that they shared would make their drift wrong by a few percent.
        let mut propagator = forces.propagator(state);
        propagator.forces.gravity_degree = propagator.forces.gravity_degree.min(UNSHARED_DEGREE);
        let all = forces.propagate(propagator, state, &nearby, end)?;
        Ok(Self(Deviations::of(state, &[all], end).into()))
    }

    /// δ(t) = Φ(t) Φ(t₀)⁻¹ δ(t₀), where `state` is the satellite's at the burn.
    pub fn effect(&self, burn: &Impulse, state: &State) -> Option<Effect> {
        let [a, b, c] = burn.errors_km_s();
        let changes = [burn.delta_v_rtn_km_s, a, b, c]
            .map(|km_s| Vector6::new(0.0, 0.0, 0.0, km_s.x, km_s.y, km_s.z));
        let partials = Equinoctial::rtn_partials(state) * self.0.at(burn.time);
        let weights = partials.lu().solve(&Matrix6x4::from_columns(&changes))?;
        Some(Effect { time: burn.time, deviations: self.0.clone(), weights, is_plan: false })
    }
}

impl Effect {
    /// Of a burn of any size, until `end`. `state` is the satellite's at the burn.
    pub fn propagated(
        burn: &Impulse,
        state: &State,
        end: Epoch,
        forces: Forces,
    ) -> Result<Self, ForecastError> {
        let after = |error_km_s: Vector3<f64>| State {
            velocity_km_s: state.velocity_km_s
                + state.gcrf_to_rtn().tr_mul(&(burn.delta_v_rtn_km_s + error_km_s)),
            ..*state
        };
        let (burned, errant) = (after(Vector3::zeros()), burn.errors_km_s().map(after));
        if !errant.iter().all(|one| Equinoctial::from_state(one).eccentricity() < 1.0) {
            return Err(ForecastError::NotAnEllipse(burn.time));
        }
        let is_small = burn.delta_v_rtn_km_s.norm() < SAME_STEPS_KM_S;
        let without = forces.propagate(forces.propagator(state), state, &[], end)?;
        let propagator = forces.propagator(if is_small { state } else { &burned });
        let with = forces.propagate(propagator, &burned, &errant, end)?;
        let deviations = Deviations::of(state, &[without, with], end);
        // An error's deviation is counted from the burn's own.
        let weight = |row: usize, column: usize| match row {
            _ if row == column => 1.0,
            0 => -1.0,
            _ => 0.0,
        };
        let weights = Matrix6x4::from_fn(weight);
        Ok(Self { time: burn.time, deviations: deviations.into(), weights, is_plan: false })
    }

    /// As the watch will see it once it has come back as an ephemeris, which cannot say how much of its error is the
    /// density's, and so shared with other objects.
    pub fn as_plan(&self) -> Self {
        Self { is_plan: true, ..self.clone() }
    }

    pub fn reentry(&self) -> Option<Epoch> {
        self.deviations.reentry
    }

    /// The forecast in two parts, as its velocity jumps at the burn. Either may be missing.
    pub fn split<'a>(&self, forecast: &Forecast<'a>) -> impl Iterator<Item = Forecast<'a>> {
        let [from, to] = forecast.span();
        let after =
            forecast.during([self.time, self.reentry().unwrap_or(to)]).map(|part| Forecast {
                reentry: self.reentry().filter(|&time| time < to).or(part.reentry),
                motion: Arc::new(Burned { before: part.motion.clone(), effect: self.clone() }),
                ..part
            });
        let parts = forecast.during([from, self.time]).into_iter().chain(after);
        parts.filter(|part| part.span[0] < part.span[1])
    }

    /// Where the satellite is, if without the burn it would be in `state`.
    pub fn moved(&self, state: &State) -> State {
        let change = self.deviations.at(state.epoch) * self.weights.column(0);
        Equinoctial(Equinoctial::from_state(state).0 + change).to_state(state.epoch)
    }

    /// The same for its errors, which those of the burn's execution join.
    pub fn widened(&self, mut before: Uncertainty, state: &State) -> Uncertainty {
        let root: Matrix6x3<f64> =
            self.deviations.at(state.epoch) * self.weights.fixed_columns::<3>(1);
        if !before.outcomes.is_empty() {
            let local_km = Equinoctial::from_state(state).to_local_axes() * root;
            let km = |axis: usize| local_km.row(axis).norm();
            let added_km = [km(0), km(1), km(2).max(km(3)), km(4).max(km(5))];
            for outcome in &mut before.outcomes {
                outcome.sigmas_km =
                    std::array::from_fn(|k| outcome.sigmas_km[k].hypot(added_km[k]));
            }
        }
        let covariance = before.covariance + root * root.transpose();
        let density_shift = if self.is_plan { Vector6::zeros() } else { before.density_shift };
        Uncertainty { state: *state, covariance, density_shift, ..before }
    }
}

struct Burned<'a> {
    before: Arc<dyn Motion + 'a>,
    effect: Effect,
}

impl Motion for Burned<'_> {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        Ok(self.effect.moved(&self.before.state(time)?))
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        let unburned = self.before.state(state.epoch).unwrap_or(*state);
        self.effect.widened(self.before.uncertainty(&unburned), state)
    }
}
