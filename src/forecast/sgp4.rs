//! Plain SGP4, with a covariance from its record on this object.

use nalgebra::{Matrix6, Vector6};

use super::covariance::{in_rtn, local_at};
use super::scoreboard::{Score, Scoreboard};
use super::{Forecast, ForecastError, Motion, Source, Uncertainty};
use crate::astro::{
    Almanac, DAY_S, EARTH_RADIUS_KM, ElementSet, Epoch, Equinoctial, Sgp4, Sgp4Error, State,
};
use crate::dynamics::{PropagationError, has_reentered};
use crate::estimate::model::{Regime, first_guess};
use crate::estimate::{Context, Estimate};
use crate::kalman::statistics::heavy_tailed_sigma;
use crate::tuning::forecast as tuning;

/// The search for its end looks this often, and more often below this perigee.
const LOOKS_A_REVOLUTION: f64 = 8.0;
const LOW_LOOK_S: f64 = 30.0;
const LOW_PERIGEE_KM: f64 = 150.0;

/// The one-sigma errors of one set's SGP4, along the local axes.
pub struct Sgp4Errors {
    epoch: Epoch,
    regime: Regime,
    /// At the epoch, and at the lead of a trial.
    initial_km: Vector6<f64>,
    grown_km: Vector6<f64>,
    /// How far the set is from the filter's prediction, if it may be bad.
    doubt_km: Vector6<f64>,
    trials: usize,
}

impl Sgp4Errors {
    pub fn new(set: &ElementSet, record: &Scoreboard, doubt_km: Option<Vector6<f64>>) -> Self {
        let (regime, trials) = (Regime::of(set), record.decisive().count());
        let size = (regime.semi_major_axis_km / tuning::SGP4_ERROR_UP_TO_KM).max(1.0);
        let initial_km = tuning::SGP4_ERROR_KM.of(regime.class).local() * size.powi(3);
        let decay_error_km_day = match regime.lacks_drag() {
            true => regime.typical_decay_km_day(),
            false if set.bstar_per_earth_radius < 0.0 => regime.decay_km_day,
            false => tuning::SGP4_DECAY_ERROR * regime.decay_km_day,
        };
        let (lead_days, in_eccentricity) =
            (tuning::TRIAL_LEAD_DAYS, tuning::SGP4_ECCENTRICITY_OF_DECAY);
        let along_track = -regime.drift(lead_days) / 2.0;
        let of_decay = Vector6::new(along_track, 1.0, in_eccentricity, in_eccentricity, 0.0, 0.0);
        let prior_km = initial_km + of_decay * (decay_error_km_day * lead_days);
        let grown_km = Vector6::from_fn(|k, _| {
            let size_km = |score: &Score| f64::from(score.sgp4_km[k].abs());
            let found_km = heavy_tailed_sigma(record.decisive().map(size_km)).unwrap_or(0.0);
            let (prior, own) = (tuning::SGP4_PRIOR_TRIALS, trials as f64);
            ((prior * prior_km[k].powi(2) + own * found_km.powi(2)) / (prior + own)).sqrt()
        });
        let doubt_km = doubt_km.unwrap_or_default();
        Self { epoch: set.time(), regime, initial_km, grown_km, doubt_km, trials }
    }

    pub fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        in_rtn(state, &local_at(state, &self.sigmas_km(state.epoch)))
    }

    pub fn sigmas_km(&self, time: Epoch) -> Vector6<f64> {
        let days = (time - self.epoch).max(0.0) / DAY_S;
        let doubt_km = self.doubt_km + Vector6::x() * self.regime.drift(days) * self.doubt_km[1];
        let growths = [growth(0, days), growth(1, days)];
        Vector6::from_fn(|k, _| {
            let own_km = self.initial_km[k].max(self.grown_km[k] * growths[k.min(1)]);
            (own_km.powi(2) + (tuning::SGP4_DOUBT_PART * doubt_km[k]).powi(2)).sqrt()
        })
    }
}

struct Sgp4Motion<'a> {
    sgp4: Sgp4,
    almanac: &'a Almanac,
    errors: Sgp4Errors,
}

impl Motion for Sgp4Motion<'_> {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        Ok(self.sgp4.state(self.almanac, time)?)
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        Uncertainty::new(state, local_at(state, &self.errors.sigmas_km(state.epoch)))
    }
}

pub fn forecast<'a>(
    set: &ElementSet,
    errors: Sgp4Errors,
    [start, end]: [Epoch; 2],
    estimate: Option<&Estimate>,
    context: Context<'a, '_>,
) -> Result<Forecast<'a>, ForecastError> {
    let (sgp4, almanac) = (Sgp4::smooth(set, end)?, &context.environment.almanac);
    let fall = fall(set, &sgp4, estimate, end, context);
    let (last_in_orbit, reentry) = follow(set, &sgp4, fall.unwrap_or(end), almanac)?;
    let reentry = reentry.or(fall);
    if let Some(time) = reentry.filter(|_| last_in_orbit < Some(start)) {
        return Err(ForecastError::Reentered(time));
    }
    let method = vec![
        "Plain SGP4 from the last element set, not debiased".into(),
        format!(
            "Covariance from this kind of orbit and {} past predictions of this object",
            errors.trials
        ),
    ];
    let (span, motion) =
        ([start, last_in_orbit.unwrap_or(end)], Sgp4Motion { sgp4, almanac, errors });
    Ok(Forecast { method, reentry, ..Forecast::new(Source::Sgp4, set.time(), span, motion) })
}

/// When the object comes down by the force model, if that is before `end`. SGP4's thin air keeps it up for
/// longer, and with no B* for ever.
fn fall(
    set: &ElementSet,
    sgp4: &Sgp4,
    estimate: Option<&Estimate>,
    end: Epoch,
    context: Context,
) -> Option<Epoch> {
    let (regime, epoch) = (Regime::of(set), set.time());
    if regime.perigee_height_km > tuning::MAY_FALL_PERIGEE_KM || end <= epoch {
        return None;
    }
    let orbit = match estimate.filter(|estimate| estimate.epoch == epoch) {
        Some(estimate) => estimate.orbit(),
        None => first_guess(set, &sgp4.state(&context.environment.almanac, epoch).ok()?),
    };
    match regime.propagator(context, epoch).states(&orbit.ensemble(epoch, []), end) {
        Err(PropagationError::Reentry(time)) => Some(time),
        _ => None,
    }
}

/// The last time up to `end` at which the object is found in orbit, and its re-entry if that follows.
///
/// SGP4 can fail and then recover, so it is followed all the way from its epoch.
fn follow(
    set: &ElementSet,
    sgp4: &Sgp4,
    end: Epoch,
    almanac: &Almanac,
) -> Result<(Option<Epoch>, Option<Epoch>), Sgp4Error> {
    let may_decay = set.perigee_height_km() <= tuning::SGP4_DECAYING_PERIGEE_KM
        && set.bstar_per_earth_radius > 0.0;
    let (mut last_in_orbit, mut time) = (None, set.time().min(end));
    while last_in_orbit != Some(end) {
        let elements = match sgp4.state(almanac, time) {
            Ok(state) if !has_reentered(&state.position_km) => Equinoctial::from_state(&state),
            Err(failure @ Sgp4Error::Diverged(_)) if !may_decay => return Err(failure),
            _ => return Ok((last_in_orbit, Some(time))),
        };
        let perigee_km =
            elements.semi_major_axis_km() * (1.0 - elements.eccentricity()) - EARTH_RADIUS_KM;
        let is_high = perigee_km > LOW_PERIGEE_KM;
        let step_s = if is_high { set.period_s() / LOOKS_A_REVOLUTION } else { LOW_LOOK_S };
        (last_in_orbit, time) = (Some(time), (time + step_s).min(end));
    }
    Ok((last_in_orbit, None))
}

/// An error at this age, over that at the lead of a trial.
fn growth(axis: usize, days: f64) -> f64 {
    let power = if axis == 0 { tuning::SGP4_ALONG_TRACK_POWER } else { tuning::SGP4_OTHER_POWER };
    ((days + tuning::SGP4_HEAD_START_DAYS)
        / (tuning::TRIAL_LEAD_DAYS + tuning::SGP4_HEAD_START_DAYS))
        .powf(power)
}
