//! A state and its burns, flown with the full force model.
//!
//! The covariance follows the state's own, the drag's error and each burn's, through partials that are propagated
//! beside the orbit. A long burn is a series of small impulses.

use nalgebra::{Matrix3, SMatrix, SVector, Vector6};

use crate::astro::{Burn, ElementSet, Ephemeris, Epoch, Equinoctial, FlightPlan, State};
use crate::dynamics::{Ensemble, PropagationError, Spacecraft, Trajectory};
use crate::estimate::model::Regime;
use crate::estimate::{Context, Parameters};
use crate::tuning::trust as tuning;

/// The orbit turns so far between the impulses of a long burn, and at most by the second if they are many.
const IMPULSE_SPACINGS_RAD: [f64; 2] = [0.02, 0.1];
const MOST_IMPULSES: f64 = 2_000.0;
const STATE_SPACING_RAD: f64 = 0.1;
/// For the partials of the position, the velocity and the drag's factor.
const STEPS: [f64; 7] = [1e-5, 1e-5, 1e-5, 1e-8, 1e-8, 1e-8, 1e-4];

/// Of those seven, in GCRF.
type Covariance = SMatrix<f64, 7, 7>;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum FlightError {
    #[error("its burns last too long to be propagated; give an OEM")]
    LongBurns,
    #[error("the orbit is no longer an ellipse after the burn of {0}")]
    Escape(Epoch),
    #[error(transparent)]
    Propagation(#[from] PropagationError),
}

pub struct Flight {
    /// A new one starts at each impulse.
    pub segments: Vec<Ephemeris>,
    /// When it re-enters, if that cuts it short.
    pub reentry: Option<Epoch>,
    /// Where its drag and radiation pressure come from.
    pub forces: &'static str,
}

/// One of the `count` equal parts of a burn.
struct Impulse<'a> {
    time: Epoch,
    burn: &'a Burn,
    index: usize,
    count: usize,
}

/// From the plan's state to `end`, with no space weather observed after `as_of`. The `learned` forces serve where
/// the plan gives none.
pub fn fly(
    plan: &FlightPlan,
    learned: Option<Parameters>,
    end: Epoch,
    as_of: Epoch,
    context: Context,
) -> Result<Flight, FlightError> {
    let (craft, drag_error, forces) = spacecraft(plan, learned);
    let (mut state, mut covariance) = (plan.state, Covariance::zeros());
    let to_rtn = state.gcrf_to_rtn6();
    covariance
        .fixed_view_mut::<6, 6>(0, 0)
        .copy_from(&(to_rtn.transpose() * plan.covariance_rtn.unwrap_or_default() * to_rtn));
    covariance[(6, 6)] = drag_error * drag_error;

    let impulses = impulses(plan)?;
    let mut flight = Flight { segments: vec![empty(state.epoch)], reentry: None, forces };
    let mut from = state.epoch;
    for impulse in impulses.iter().take_while(|one| one.time < end).map(Some).chain([None]) {
        let until = impulse.map_or(end, |one| one.time);
        if state.epoch < until {
            let propagator =
                Regime::of(&ElementSet::osculating(0, &state)).propagator(context, as_of);
            let trajectory =
                propagator.trajectory_in_orbit(&ensemble(&state, craft), state.epoch, until)?;
            // Between two impulses of one burn, only the middle is on the true path.
            let to = (until - impulse.map_or(0.0, Impulse::margin_s)).min(trajectory.end());
            flight
                .segments
                .last_mut()
                .into_iter()
                .for_each(|segment| sample(segment, &trajectory, &covariance, [from, to]));
            if trajectory.end() < until {
                flight.reentry = Some(trajectory.end());
                break;
            }
            (state, covariance) = carried(&trajectory, &covariance, until);
        }
        let Some(impulse) = impulse else { break };
        impulse.apply(&mut state, &mut covariance)?;
        from = until + impulse.margin_s();
        flight.segments.extend((impulse.count == 1).then(|| empty(until)));
    }
    flight.segments.retain(|segment| segment.states.len() > 1);
    Ok(flight)
}

/// With one sigma of its drag as a part of it, and where that comes from.
fn spacecraft(plan: &FlightPlan, learned: Option<Parameters>) -> (Spacecraft, f64, &'static str) {
    let (drag_m2_kg, error, origin) = match (plan.drag_m2_kg, learned) {
        (Some(m2_kg), _) => (m2_kg, tuning::PLAN_DRAG_ERROR, "its own drag"),
        (None, Some(learned)) => (
            learned.drag_m2_kg.max(0.0),
            tuning::PLAN_DRAG_ERROR,
            "the drag of the public element sets",
        ),
        (None, None) => (tuning::TYPICAL_DRAG_M2_KG, 1.0, "a typical satellite's drag"),
    };
    let radiation_m2_kg = plan.radiation_m2_kg.or(learned.map(|learned| learned.radiation_m2_kg));
    let radiation_m2_kg = radiation_m2_kg.unwrap_or(tuning::TYPICAL_RADIATION_M2_KG);
    (Spacecraft { drag_m2_kg, radiation_m2_kg, ..Spacecraft::default() }, error, origin)
}

/// In order of time.
fn impulses<'a>(plan: &'a FlightPlan) -> Result<Vec<Impulse<'a>>, FlightError> {
    let elements = Equinoctial::from_state(&plan.state);
    let e = elements.eccentricity();
    let rate_rad_s = elements.mean_motion_rad_s() * ((1.0 + e) / (1.0 - e).powi(3)).sqrt();
    let total_rad = plan.burns.iter().map(|burn| burn.duration_s * rate_rad_s).sum::<f64>();
    let spacing_rad = IMPULSE_SPACINGS_RAD[0].max(total_rad / MOST_IMPULSES);
    if spacing_rad > IMPULSE_SPACINGS_RAD[1] {
        return Err(FlightError::LongBurns);
    }
    let parts = |burn: &'a Burn| {
        let Burn { ignition, duration_s, .. } = *burn;
        let count = ((duration_s * rate_rad_s / spacing_rad).ceil() as usize).max(1);
        let time = move |index: usize| ignition + duration_s * (index as f64 + 0.5) / count as f64;
        (0..count).map(move |index| Impulse { time: time(index), burn, index, count })
    };
    let mut all = Vec::from_iter(plan.burns.iter().flat_map(parts));
    all.sort_by(|a, b| (a.time - b.time).total_cmp(&0.0));
    Ok(all)
}

impl Impulse<'_> {
    fn margin_s(&self) -> f64 {
        if self.count == 1 { 0.0 } else { self.burn.duration_s / (2 * self.count) as f64 }
    }

    /// The whole burn's error comes with its middle part, as all parts share it.
    fn apply(&self, state: &mut State, covariance: &mut Covariance) -> Result<(), FlightError> {
        let whole_km_s = self.burn.delta_v_at(state);
        state.velocity_km_s += whole_km_s / self.count as f64;
        if self.index == self.count / 2 {
            let along = whole_km_s * whole_km_s.transpose();
            let across = Matrix3::identity() * whole_km_s.norm_squared() - along;
            let mut velocity = covariance.fixed_view_mut::<3, 3>(3, 3);
            velocity += along * tuning::BURN_SIZE_ERROR.powi(2)
                + across * tuning::BURN_POINTING_ERROR_RAD.powi(2);
        }
        let is_bound = Equinoctial::from_state(state).eccentricity() < 1.0;
        is_bound.then_some(()).ok_or(FlightError::Escape(self.burn.ignition))
    }
}

fn ensemble(state: &State, craft: Spacecraft) -> Ensemble {
    let moved = |k: usize| {
        (State::from_vector(state.epoch, &(state.vector() + Vector6::ith(k, STEPS[k]))), craft)
    };
    let dragged = Spacecraft { drag_m2_kg: craft.drag_m2_kg * (1.0 + STEPS[6]), ..craft };
    Ensemble::new(*state, craft).with((0..6).map(moved).chain([(*state, dragged)]))
}

/// P = Φ P₀ Φᵀ
fn carried(trajectory: &Trajectory, first: &Covariance, time: Epoch) -> (State, Covariance) {
    let states = Vec::from_iter(trajectory.states(time));
    let column = |k: usize| {
        ((states[k + 1].vector() - states[0].vector()) / STEPS[k]).push(f64::from(k == 6))
    };
    let transition =
        Covariance::from_columns(&std::array::from_fn::<SVector<f64, 7>, 7, _>(column));
    (states[0], transition * first * transition.transpose())
}

fn empty(start: Epoch) -> Ephemeris {
    Ephemeris { span: [start; 2], states: Vec::new(), covariances_rtn: Vec::new() }
}

fn sample(
    segment: &mut Ephemeris,
    trajectory: &Trajectory,
    first: &Covariance,
    [from, to]: [Epoch; 2],
) {
    let mut time = from.min(to).max(trajectory.start());
    loop {
        let (state, covariance) = carried(trajectory, first, time);
        if segment.states.last().is_none_or(|last| last.epoch < time) {
            let to_rtn = state.gcrf_to_rtn6();
            segment
                .covariances_rtn
                .push((time, to_rtn * covariance.fixed_view::<6, 6>(0, 0) * to_rtn.transpose()));
            segment.states.push(state);
            segment.span[1] = time;
        }
        if time >= to - 1e-3 {
            return;
        }
        time = to
            .min(time + STATE_SPACING_RAD * state.position_km.norm() / state.velocity_km_s.norm());
    }
}
