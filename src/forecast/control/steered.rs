//! A forecast that follows a plan.
//!
//! An orbit is propagated with the plan's thrust and no drag, which gives every short-period motion and
//! the drift of the node. Smooth corrections then hold its mean elements to the plan's: it runs a little
//! early or late, and in deep space its plane and eccentricity are shifted. Velocities are the exact
//! derivatives of the corrected positions.

use nalgebra::{Matrix6, Vector3, Vector6};

use super::history::Place;
use super::plan::{ControlForecast, LAST_LEAD_DAYS};
use crate::astro::{Almanac, DAY_S, Epoch, Equinoctial, State};
use crate::dynamics::{ForceModel, Propagator, Trajectory, has_reentered};
use crate::estimate::model::*;
use crate::estimate::{Context, Estimate};
use crate::forecast::covariance::{in_rtn, local_at};
use crate::forecast::sgp4::Sgp4Errors;
use crate::forecast::{Alternative, Forecast, ForecastError, Motion, Source, Uncertainty};
use crate::tuning::control as tuning;

/// The corrections are a cubic B-spline with knots this far apart.
const KNOT_DAYS: f64 = 0.25;
/// Mean elements are the average of so many over a revolution.
const SAMPLES: usize = 6;

/// The orbit that is corrected.
struct Base<'a> {
    plan: &'a ControlForecast,
    almanac: &'a Almanac,
    trajectory: Trajectory,
}

struct Steered {
    plan: ControlForecast,
    trajectory: Trajectory,
    /// The plan less the base, at the knots from `first_knot` on.
    corrections: Vec<Place>,
    first_knot: f64,
    /// They give the errors that a plan for a low orbit does not, in eccentricity and plane.
    errors: Sgp4Errors,
}

/// `estimate` is at the plan's epoch. Only its plane, eccentricity and Cr A / m matter.
pub fn forecast(
    plan: &ControlForecast,
    estimate: &Estimate,
    errors: Sgp4Errors,
    [start, end]: [Epoch; 2],
    context: Context,
) -> Result<Forecast<'static>, ForecastError> {
    let (frame, almanac) = (&plan.frame, &context.environment.almanac);
    let (mut orbit, regime) = (estimate.orbit(), estimate.regime());
    let usual = regime.propagator(context, frame.epoch);
    let thrust_until = plan.thrust.map(|thrust| frame.epoch + thrust.days * DAY_S);
    let propagator = Propagator {
        forces: ForceModel { weather_known_until: None, thrust_until, ..usual.forces },
        ..usual
    };
    let base = |orbit: &Orbit, [from, to]: [f64; 2]| {
        let [from, to] = [from, to].map(|days| frame.epoch + days * DAY_S);
        let trajectory =
            propagator.trajectory_in_orbit(&orbit.ensemble(frame.epoch, []), from, to)?;
        Ok::<_, ForecastError>(Base { plan, almanac, trajectory })
    };

    // A pilot run finds the size that gives the plan's rate.
    let period_days = plan.period_days();
    (orbit.0[ALONG_TRACK_ACCELERATION], orbit.0[THRUST]) = (0.0, 0.0);
    let pilot = base(&orbit, [0.0, period_days + KNOT_DAYS])?;
    let early_km = pilot.mean_place(period_days / 2.0, 0.0).x;
    let drift_km_day =
        (pilot.mean_place(period_days / 2.0 + KNOT_DAYS, early_km).x - early_km) / KNOT_DAYS;
    orbit.0[1] -= drift_km_day / frame.drift_per_km();
    // The mean longitude accelerates at -3 times the thrust.
    orbit.0[THRUST] =
        plan.thrust.map_or(0.0, |thrust| -1e3 * thrust.along_km_day2 / (3.0 * DAY_S * DAY_S));

    let knots = [frame.days(start).min(0.0), frame.days(end).max(0.0)].map(|days| days / KNOT_DAYS);
    let (first_knot, last_knot) = (knots[0].floor() - 2.0, knots[1].floor() + 3.0);
    let base =
        base(&orbit, [first_knot * KNOT_DAYS - period_days, last_knot * KNOT_DAYS + period_days])?;
    let corrections = base.corrections(first_knot, last_knot);
    if !corrections.iter().map(Place::sum).sum::<f64>().is_finite() {
        return Err(ForecastError::NotAnEllipse(frame.epoch));
    }
    let motion = Steered {
        plan: plan.clone(),
        trajectory: base.trajectory,
        corrections,
        first_knot,
        errors,
    };
    let reentry = motion.reentry().filter(|&time| time < end);
    if let Some(time) = reentry.filter(|&time| time < start) {
        return Err(ForecastError::Reentered(time));
    }
    let span = [start, reentry.unwrap_or(end)];
    Ok(Forecast {
        method: method(plan),
        reentry,
        ..Forecast::new(Source::Filter, frame.epoch, span, motion)
    })
}

/// At the plan's own epoch.
pub fn first_covariance_rtn(
    plan: &ControlForecast,
    estimate: &Estimate,
    errors: &Sgp4Errors,
) -> Matrix6<f64> {
    let state = &estimate.orbit().elements().to_state(estimate.epoch);
    in_rtn(state, &local_at(state, &plan.local_sigmas_km(errors, estimate.epoch)))
}

impl ControlForecast {
    fn local_sigmas_km(&self, errors: &Sgp4Errors, time: Epoch) -> Vector6<f64> {
        let [along, axis, eccentricity, plane] = self.sigmas_km(self.frame.days(time)).into();
        let mut sigmas_km = Vector6::new(along, axis, eccentricity, eccentricity, plane, plane);
        if self.is_low {
            let own = errors.sigmas_km(time);
            (2..6).for_each(|k| sigmas_km[k] = own[k].max(sigmas_km[k]));
        }
        sigmas_km
    }

    fn period_days(&self) -> f64 {
        std::f64::consts::TAU / self.frame.rate_rad_day
    }
}

impl Base<'_> {
    /// Averaged over the revolution around a lead.
    fn mean_place(&self, lead_days: f64, near_km: f64) -> Place {
        let frame = &self.plan.frame;
        let place = |k: usize| {
            let days =
                lead_days + ((k as f64 + 0.5) / SAMPLES as f64 - 0.5) * self.plan.period_days();
            let time = (frame.epoch + days * DAY_S)
                .max(self.trajectory.start())
                .min(self.trajectory.end());
            let (state, to_teme) =
                (self.trajectory.state(time), self.almanac.at(time).gcrf_to_teme());
            let (position_km, velocity_km_s) =
                (to_teme * state.position_km, to_teme * state.velocity_km_s);
            frame.place(
                &Equinoctial::from_state(&State { epoch: time, position_km, velocity_km_s }),
                days,
                near_km,
            )
        };
        (0..SAMPLES).map(place).sum::<Place>() / SAMPLES as f64
    }

    /// The B-spline's coefficients.
    fn corrections(&self, first_knot: f64, last_knot: f64) -> Vec<Place> {
        let mut along_km = 0.0;
        let mut correction = |lead_days: f64| {
            let wanted = self.plan.place(lead_days);
            let correction = wanted - self.mean_place(lead_days, wanted.x - along_km);
            along_km = correction.x;
            if self.plan.is_low { Place::x() * along_km } else { correction }
        };
        let leads = (first_knot as i64..=last_knot as i64).map(|knot| knot as f64 * KNOT_DAYS);
        let last_days = self.plan.frame.days(self.trajectory.end()) - self.plan.period_days() / 2.0;
        let in_orbit =
            leads.clone().enumerate().take_while(|&(k, lead)| k < 2 || lead <= last_days);
        let mut values: Vec<_> = in_orbit.map(|(_, lead)| correction(lead)).collect();
        // In the last revolution before a re-entry and after it, they go on as they have.
        for k in values.len()..leads.clone().count() {
            values.push(values[k - 1] * 2.0 - values[k - 2]);
        }
        // Past its last lead, the plan's hold on the plane and eccentricity goes on as it has.
        if let Some(last) = leads.clone().position(|lead| lead >= LAST_LEAD_DAYS) {
            let rate = values[last] / LAST_LEAD_DAYS;
            for (value, lead) in values.iter_mut().zip(leads).skip(last) {
                value.rows_range_mut(1..).copy_from(&(rate.rows_range(1..) * lead));
            }
        }
        // A B-spline smooths its coefficients by a sixth of their second difference.
        let sharpened = |k: usize| match (values.get(k.wrapping_sub(1)), values.get(k + 1)) {
            (Some(before), Some(after)) => values[k] - (before + after - values[k] * 2.0) / 6.0,
            _ => values[k],
        };
        (0..values.len()).map(sharpened).collect()
    }
}

impl Steered {
    /// Just before the base orbit meets the dense atmosphere, if it does.
    fn reentry(&self) -> Option<Epoch> {
        let (end, motion_rad_s) = (self.trajectory.end(), self.plan.frame.rate_rad_day / DAY_S);
        let earlier = |time: Epoch, _| end - self.correction(time)[0].x / motion_rad_s;
        has_reentered(&self.trajectory.state(end).position_km)
            .then(|| (0..8).fold(end, earlier) - 1.0)
    }

    /// The correction as parts of the radius, and its first two derivatives by seconds.
    fn correction(&self, time: Epoch) -> [Place; 3] {
        let knots = self.plan.frame.days(time) / KNOT_DAYS - self.first_knot;
        let index = (knots as usize).clamp(1, self.corrections.len() - 3);
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|k| self.corrections[index - 1 + k] / self.plan.frame.radius_km);
        let (x, knot_s) = (knots - index as f64, KNOT_DAYS * DAY_S);
        let (first, second, third) = ((c - a) / 2.0, a - b * 2.0 + c, d - a + (b - c) * 3.0);
        [
            (a + b * 4.0 + c) / 6.0 + (first + (second / 2.0 + third * (x / 6.0)) * x) * x,
            (first + (second + third * (x / 2.0)) * x) / knot_s,
            (second + third * x) / (knot_s * knot_s),
        ]
    }
}

impl Motion for Steered {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        let [value, rate, bend] = self.correction(time);
        // Being ahead by δλ is being early by δλ / n, and gaining is being lower, by Kepler's third law.
        let motion_rad_s = self.plan.frame.rate_rad_day / DAY_S;
        let (base_time, gain) = (time + value.x / motion_rad_s, rate.x / motion_rad_s);
        if !(self.trajectory.start()..=self.trajectory.end()).contains(&base_time) {
            return Err(ForecastError::NotAnEllipse(time));
        }
        let base = self.trajectory.state(base_time);
        let (scale, growth) = (1.0 - 2.0 / 3.0 * gain, -2.0 / 3.0 * bend.x / motion_rad_s);
        let r = base.position_km * scale;
        let v = base.velocity_km_s * (scale * (1.0 + gain)) + base.position_km * growth;
        if self.plan.is_low {
            return Ok(State { epoch: time, position_km: r, velocity_km_s: v });
        }
        // With q = w × r, a change δe moves it by -((δe·r) r + 2 (δe·q) q) / a, and a tilt θ by θ × r.
        let (normal, radius_km) = (r.cross(&v).normalize(), self.plan.frame.radius_km);
        let (q, q_rate) = (normal.cross(&r), normal.cross(&v));
        let vectors = |place: &Place| [1, 3].map(|k| Vector3::new(place[k], place[k + 1], 0.0));
        let ([e, tilt], [e_rate, tilt_rate]) = (vectors(&value), vectors(&rate));
        let moved = |e: &Vector3<f64>, [r, q]: [Vector3<f64>; 2], [s, p]: [Vector3<f64>; 2]| {
            -(s * e.dot(&r) + p * (2.0 * e.dot(&q))) / radius_km
        };
        let (now, rates) = ([r, q], [v, q_rate]);
        Ok(State {
            epoch: time,
            position_km: r + moved(&e, now, now) + tilt.cross(&r),
            velocity_km_s: v
                + (moved(&e_rate, now, now) + moved(&e, rates, now) + moved(&e, now, rates))
                + (tilt_rate.cross(&r) + tilt.cross(&v)),
        })
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        Uncertainty {
            alternative: self.departure(state),
            ..Uncertainty::new(state, self.staying(state))
        }
    }

    fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        in_rtn(state, &self.staying(state))
    }
}

impl Steered {
    fn staying(&self, state: &State) -> Matrix6<f64> {
        local_at(state, &self.plan.local_sigmas_km(&self.errors, state.epoch))
    }

    /// A departure is as likely at any time so far, and leaves a drift from then on.
    fn departure(&self, state: &State) -> Option<Alternative> {
        let (risk, frame) = (self.plan.risk?, &self.plan.frame);
        let days = frame.days(state.epoch).max(0.0);
        let (axis_km, mut sigmas_km) = (
            tuning::DEPARTURE_AXIS_KM.of(self.plan.is_low),
            self.plan.local_sigmas_km(&self.errors, state.epoch),
        );
        sigmas_km[0] = sigmas_km[0].hypot(axis_km * frame.drift_per_km() * days / 3f64.sqrt());
        sigmas_km[1] = sigmas_km[1].hypot(axis_km);
        Some(Alternative {
            probability: 1.0 - (1.0 - risk.already) * (-risk.a_day * days).exp(),
            covariance: local_at(state, &sigmas_km),
        })
    }
}

fn method(plan: &ControlForecast) -> Vec<String> {
    const ASSUMES: &str = "This ephemeris assumes that control goes on";
    let source = "Mean elements from the run of public element sets, not debiased";
    let mut lines = vec![format!("{source}, on a numerical orbit with no drag")];
    if let Some(thrust) = plan.thrust {
        let rate_km_day = thrust.along_km_day2 / plan.frame.drift_per_km();
        let until = plan.frame.epoch + thrust.days * DAY_S;
        let there =
            if thrust.ends_at_shell { ", when it reaches the height of its peers" } else { "" };
        lines.push(format!("{ASSUMES}: {rate_km_day:+.2} km a day until {until}{there}"));
    }
    lines.extend(plan.risk.map(|_| format!("{ASSUMES}, and keeps the object in its slot")));
    lines
}
