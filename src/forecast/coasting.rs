//! The filter's estimate, left to the forces.
//!
//! The covariance takes linear time updates, with the filter's process noise and with partials that are
//! propagated beside the orbit. It is then widened for what the filter cannot see.

use nalgebra::{Matrix6, Vector6};

use super::covariance::{ElementCovariances, from_local_km, in_rtn};
use super::weather::{self, DragShift, WeatherNoise, foreseen_excess};
use super::{Forecast, ForecastError, Motion, Source, Uncertainty, WeatherBasis};
use crate::astro::{DAY_S, Epoch, State};
use crate::dynamics::{ForceModel, Propagator, SUNLIGHT_KM_S2, Snapshot, Trajectory};
use crate::estimate::model::*;
use crate::estimate::{Behaviour, Context, Estimate};
use crate::tuning::forecast as tuning;

/// All that sets the path of a coasting forecast from one time on.
#[derive(Clone, Copy)]
pub struct CoastingPath {
    pub epoch: Epoch,
    pub orbit: Orbit,
    weather_known_until: Epoch,
}

impl CoastingPath {
    /// The estimate's orbit, with the publisher's weather forecast. Thrust goes on, unless the settings
    /// say otherwise.
    ///
    /// B* is fitted to a prediction too, and the publisher knows of storms on their way. Where B* says
    /// more decay than the past explains, the excess lies in the days ahead. What our own weather has
    /// come to expect since is not counted again.
    pub fn new(estimate: &Estimate, weather_known_until: Epoch, context: Context) -> Self {
        let (mut orbit, Regime { decay_km_day, has_drag, .. }) =
            (estimate.orbit(), *estimate.regime());
        let mut excess = estimate.state.mean[DYNAMIC + DECAY] * decay_km_day
            / (decay_km_day.powi(2) + tuning::WEAK_DECAY_KM_DAY.powi(2));
        if has_drag && excess.is_finite() {
            let (weather, days) = (&context.environment.weather, estimate.half_span_days);
            let foreseen = foreseen_excess(weather, estimate.epoch, weather_known_until, days);
            excess -= foreseen.clamp(excess.min(0.0), excess.max(0.0));
        }
        let excess = excess.clamp(-tuning::MOST_BSTAR_EXCESS, tuning::MOST_BSTAR_EXCESS);
        orbit.0[DENSITY_ERROR] += tuning::BSTAR_FORECAST_GAIN * excess * orbit.0[DRAG];
        if context
            .settings
            .behaviour
            .is_some_and(|forced| !matches!(forced, Behaviour::Raising | Behaviour::Lowering))
        {
            orbit.0[THRUST] = 0.0;
        }
        Self { epoch: estimate.epoch, orbit, weather_known_until }
    }

    /// The same path from `time` on, unless it ends before.
    pub fn at(&self, time: Epoch, regime: &Regime, context: Context) -> Option<Self> {
        let states =
            self.propagator(regime, context).states(&self.orbit.ensemble(self.epoch, []), time);
        let orbit = self.orbit.propagated(self.epoch, &states.ok()?[0]);
        orbit.0.sum().is_finite().then_some(Self { epoch: time, orbit, ..*self })
    }

    fn propagator<'a>(&self, regime: &Regime, context: Context<'a, '_>) -> Propagator<'a> {
        let own = regime.propagator(context, self.weather_known_until);
        Propagator { forces: ForceModel { weighs_predictions: true, ..own.forces }, ..own }
    }
}

struct Coasting {
    trajectory: Trajectory,
    covariances: ElementCovariances,
    /// The part of them that the density to come makes.
    density_shares: ElementCovariances,
}

impl Motion for Coasting {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        Ok(self.trajectory.state(time))
    }

    fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        in_rtn(state, &self.covariances.at(state.epoch))
    }

    /// The density's share is taken as one error, which moves the other elements with the longitude.
    fn uncertainty(&self, state: &State) -> Uncertainty {
        let share = self.density_shares.at(state.epoch);
        let density_shift =
            if share.m11 > 0.0 { share.column(0) / share.m11.sqrt() } else { Default::default() };
        Uncertainty { density_shift, ..Uncertainty::new(state, self.covariances.at(state.epoch)) }
    }
}

/// With no space weather observed after `as_of`.
pub fn forecast(
    estimate: &Estimate,
    [start, end]: [Epoch; 2],
    as_of: Epoch,
    context: Context,
) -> Result<Forecast<'static>, ForecastError> {
    let path = CoastingPath::new(estimate, as_of, context);
    let propagator = path.propagator(estimate.regime(), context);
    // The node after the end is needed too, so that the covariance before it is as in any longer span.
    let spacing_s = tuning::NODE_SPACING_DAYS * DAY_S;
    let ensemble = Transition::partials_ensemble(&path.orbit, path.epoch);
    let (trajectory, snapshots) =
        propagator.trajectory_with_snapshots(&ensemble, start, end + spacing_s, spacing_s)?;
    let span = [start.max(trajectory.start()), end.min(trajectory.end())];
    if span[1] < start {
        return Err(ForecastError::Reentered(span[1]));
    }
    let weather = &context.environment.weather;
    let carried = |noise_at: &mut dyn FnMut(Epoch) -> NoiseLevels| {
        covariances(estimate, path.orbit, &snapshots, noise_at)
    };
    let calm = NoiseLevels { density_error: 0.0, drag_walk: 0.0, ..estimate.noise };
    let mut covariances = carried(&mut |_| calm)?;
    let mut density_shares = covariances.minus(&covariances);
    if estimate.regime().has_drag {
        let mut noise = WeatherNoise::new(weather, as_of);
        let whole = carried(&mut |time| noise.added_to(&estimate.noise, time))?;
        (density_shares, covariances) = (whole.minus(&covariances), whole);
    }
    let shift = |snapshot: &Snapshot| DragShift {
        time: snapshot[0].epoch,
        shift_km: Transition::drag_shift_km(&path.orbit, snapshot),
        sigma_km: in_rtn(&snapshot[0], &covariances.at(snapshot[0].epoch))[(1, 1)].sqrt(),
    };
    let basis = estimate.regime().has_drag.then(|| {
        WeatherBasis::new(weather, path.epoch, as_of, &Vec::from_iter(snapshots.iter().map(shift)))
    });
    let motion = Coasting { trajectory, covariances, density_shares };
    let mut forecast = Forecast {
        reentry: (span[1] < end).then_some(span[1]),
        weather: basis,
        ..Forecast::new(Source::Filter, estimate.epoch, span, motion)
    };
    forecast.method = method(estimate, &path.orbit, &propagator);
    if forecast.weather.is_some() {
        forecast.method.extend(weather::method(weather, as_of));
    }
    Ok(forecast)
}

/// At the estimate's own epoch.
pub fn first_covariance_rtn(estimate: &Estimate) -> Matrix6<f64> {
    let state = estimate.orbit().elements().to_state(estimate.epoch);
    in_rtn(&state, &widened(&starting_estimate(estimate), estimate, estimate.epoch))
}

fn covariances(
    estimate: &Estimate,
    orbit: Orbit,
    snapshots: &[Snapshot],
    noise_at: &mut dyn FnMut(Epoch) -> NoiseLevels,
) -> Result<ElementCovariances, ForecastError> {
    let mut predicted = starting_estimate(estimate);
    predicted.mean.fixed_rows_mut::<DYNAMIC>(0).copy_from(&orbit.0);
    let mut nodes = vec![(estimate.epoch, widened(&predicted, estimate, estimate.epoch))];
    for [before, after] in snapshots.array_windows() {
        let time = after[0].epoch;
        if let Some(transition) = Transition::between(Orbit::of(&predicted.mean), before, after) {
            predicted = with_burns(
                transition.predict(&predicted, &noise_at(time)),
                estimate,
                &transition,
                time,
            );
        } else {
            predicted.root *= tuning::BLIND_GROWTH;
        }
        nodes.push((time, widened(&predicted, estimate, time)));
        if !in_rtn(&after[0], &nodes[nodes.len() - 1].1).sum().is_finite() {
            return Err(ForecastError::NotAnEllipse(time));
        }
    }
    Ok(ElementCovariances(nodes))
}

/// Widened for the chance that the last set is right where the filter differs from it.
fn starting_estimate(estimate: &Estimate) -> StateEstimate {
    estimate
        .state
        .widened(&[set_errors_as_orbit(&estimate.state.mean, &estimate.orbit().elements())])
}

/// Adds the burns that the object's habit makes likely during `transition`, which ends at `end`.
fn with_burns(
    predicted: StateEstimate,
    estimate: &Estimate,
    transition: &Transition,
    end: Epoch,
) -> StateEstimate {
    let Some(habit) = estimate.habit else { return predicted };
    let ignored_days = tuning::IGNORED_BURN_CHANCE / habit.burns_a_day;
    let days = ((end - estimate.epoch) / DAY_S - ignored_days).clamp(0.0, transition.days);
    let change_km = habit.typical_km.times((habit.burns_a_day * days).sqrt());
    predicted.widened(&orbit_change_columns(estimate.regime(), &transition.to, days, change_km))
}

/// The covariance of the elements, with heavy tails and the errors that all of an object's sets share.
fn widened(predicted: &StateEstimate, estimate: &Estimate, time: Epoch) -> Matrix6<f64> {
    let (orbit, regime) = (Orbit::of(&predicted.mean), estimate.regime());
    let radiation_km =
        SUNLIGHT_KM_S2 * orbit.0[RADIATION] * (DAY_S / regime.motion_rad_day).powi(2);
    let shared_km = (tuning::SHARED_ERROR_RADII.local() * regime.semi_major_axis_km)
        .zip_map(&(tuning::SHARED_ERROR_OF_RADIATION.local() * radiation_km), f64::hypot);
    let drag_part = regime.decay_km_day / (regime.decay_km_day + tuning::WEAK_DECAY_KM_DAY);
    let walk_km =
        tuning::DRAG_ECCENTRICITY_WALK_KM * drag_part * ((time - estimate.epoch) / DAY_S).sqrt();
    let shared_km =
        shared_km.zip_map(&Vector6::new(0.0, 0.0, walk_km, walk_km, 0.0, 0.0), f64::hypot);
    let heavy_tails = if estimate.watched_days <= tuning::LEARNED_AFTER_DAYS {
        1.0
    } else if !regime.has_drag && estimate.half_span_days < tuning::SHORT_ARC_HALF_SPAN_DAYS {
        tuning::SHORT_ARC_FACTOR
    } else {
        tuning::HEAVY_TAIL_FACTOR
    };
    let root = predicted.root.fixed_rows::<6>(0) * heavy_tails;
    root * root.transpose() + from_local_km(&orbit.elements(), &shared_km)
}

fn method(estimate: &Estimate, orbit: &Orbit, propagator: &Propagator) -> Vec<String> {
    let (parameters, Propagator { environment, forces, .. }) =
        (orbit.parameters(estimate.regime().has_drag), propagator);
    let degree = forces.gravity_degree.min(environment.gravity.degree());
    let mut lines = vec![
        "Batch least-squares fit, then an unscented Kalman filter, on public element sets".into(),
        estimate.bias.describe(estimate.half_span_days),
        format!(
            "Forces: gravity to degree {degree}, solid tides, Sun, Moon, radiation pressure, along-track acceleration"
        ),
        format!(
            "Cr*A/m {:.5} m**2/kg, along-track acceleration {:.2e} m/s**2",
            parameters.radiation_m2_kg, parameters.along_track_m_s2
        ),
    ];
    if estimate.regime().has_drag {
        let drag = estimate.parameters().drag_m2_kg;
        lines.push(format!(
            "Drag: NRLMSISE-00 with a fitted response to the weather, Cd*A/m {drag:.5} m**2/kg"
        ));
    }
    if orbit.0[THRUST] != 0.0 {
        let rise_km_day = estimate.regime().rise_km_day(orbit.0[THRUST]);
        lines.push(format!(
            "This ephemeris assumes that control goes on: {rise_km_day:+.2} km a day"
        ));
    }
    lines.extend(estimate.habit.map(|habit| {
        format!("The covariance allows for a manoeuvre every {:.0} days", 1.0 / habit.burns_a_day)
    }));
    lines
}
