//! A forecast that follows an outlook.
//!
//! The filter's orbit gives every periodic motion, without its drag and thrust if control will undo those. Smooth
//! corrections then make it early or late, and shift its plane and eccentricity. Velocities are the exact
//! derivatives of the corrected positions. Each outcome is that orbit with a smooth shift of its own.

use nalgebra::{Matrix6, Vector3};

use super::knots::{Correction, Grid, Knot, Orbits};
use super::mixture::Mixture;
use super::outlook::Outlook;
use super::series::Axes;
use crate::astro::{DAY_S, EARTH_RADIUS_KM, Epoch, Equinoctial, State};
use crate::dynamics::{ForceModel, PropagationError, Propagator, Trajectory};
use crate::estimate::model::{ALONG_TRACK_ACCELERATION, THRUST};
use crate::estimate::{Context, Estimate, Settings};
use crate::forecast::coasting;
use crate::forecast::covariance::{in_rtn, local_in_rtn};
use crate::forecast::{Forecast, ForecastError, Motion, Outcome, Source, Uncertainty};
use crate::tuning::control as tuning;

/// A cubic B-spline needs two knots on either side, and each of those its neighbours.
const MARGIN_KNOTS: f64 = 3.0;

struct Steered {
    axes: Axes,
    base: Forecast<'static>,
    grid: Grid,
    first_knot: f64,
    /// The B-spline's coefficients, as parts of the radius.
    corrections: Vec<Correction>,
    /// At each knot: one Gaussian for the whole, and then the components.
    outcomes: Vec<Vec<Outcome>>,
}

/// With no space weather observed after `as_of`. The base orbit comes with it, if that is the filter's forecast.
pub fn forecast(
    outlook: &Outlook,
    estimate: &Estimate,
    [start, end]: [Epoch; 2],
    as_of: Epoch,
    context: Context,
) -> Result<(Forecast<'static>, Option<Forecast<'static>>), ForecastError> {
    let reentry = reentry(outlook, end);
    if let Some(time) = reentry.filter(|&time| time < start) {
        return Err(ForecastError::Reentered(time));
    }
    // Supplemental sets are fitted forward over hours. In GEO the windows are cut short by the burns.
    let is_debiased = outlook.axes.is_low && !outlook.set.is_supplemental;
    let grid = Grid::new(outlook, f64::from(is_debiased) * estimate.half_span_days);
    let span = [start, reentry.unwrap_or(end)];
    let (first, last) = (
        grid.knot(span[0]).min(0.0).ceil() - MARGIN_KNOTS,
        grid.knot(span[1]).max(0.0).floor() + MARGIN_KNOTS,
    );
    // Being far ahead or behind takes more of the base orbit.
    let reach_knots = |knot: f64| {
        let along_km = outlook.at(outlook.lead_days(grid.time(knot))).along_km();
        (outlook.axes.seconds_early(along_km) / grid.spacing_s).abs().max(grid.window as f64) + 0.5
    };
    let wanted = [grid.time(first - reach_knots(first)), grid.time(last + reach_knots(last))];
    let is_filter = outlook.may_coast() && estimate.thrust_m_s2() == 0.0;
    let base = match is_filter {
        // The wider components allow for the burns.
        true => coasting::forecast(
            &Estimate { habit: None, ..estimate.clone() },
            wanted,
            as_of,
            context,
        )?,
        false => drag_free(estimate, wanted, context)?,
    };
    if let Some(&time) = base.span().iter().find(|time| !wanted.contains(time)) {
        return Err(PropagationError::Reentry(time - reach_knots(last) * grid.spacing_s).into());
    }
    let orbits = Orbits { outlook, base: &base, is_filter, almanac: &context.environment.almanac };
    let knots = orbits.knots(&grid, first as i64..=last as i64)?;
    let motion = Steered::new(outlook.axes, base.clone(), grid, first, &knots);
    for time in span {
        let is_finite = motion.state(time)?.vector().sum().is_finite();
        is_finite.then_some(()).ok_or(ForecastError::NotAnEllipse(time))?;
    }
    let forecast = Forecast {
        method: method(outlook, is_filter),
        reentry,
        weather: base.weather.clone(),
        ..Forecast::new(Source::Filter, grid.epoch, span, motion)
    };
    Ok((forecast, is_filter.then_some(base)))
}

/// At the outlook's own epoch, without the filter's part.
pub fn first_covariance_rtn(outlook: &Outlook, estimate: &Estimate) -> Matrix6<f64> {
    let (state, mixture) = (estimate.orbit().elements().to_state(estimate.epoch), outlook.at(0.0));
    in_rtn(
        &state,
        &outcomes(&outlook.axes, [&mixture; 3], 1.0)[0].covariance(&estimate.orbit().elements()),
    )
}

/// An orbit whose errors nobody asks for.
impl Motion for Trajectory {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        Ok(Self::state(self, time))
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        Uncertainty::new(state, Matrix6::repeat(f64::NAN))
    }
}

fn drag_free(
    estimate: &Estimate,
    span: [Epoch; 2],
    context: Context,
) -> Result<Forecast<'static>, ForecastError> {
    let settings = &Settings { is_steered: true, ..*context.settings };
    let usual = estimate.regime().propagator(Context { settings, ..context }, estimate.epoch);
    let mut orbit = estimate.orbit();
    (orbit.0[ALONG_TRACK_ACCELERATION], orbit.0[THRUST]) = (0.0, 0.0);
    let forces = ForceModel { weather_known_until: None, ..usual.forces };
    let trajectory = Propagator { forces, ..usual }.trajectory(
        &orbit.ensemble(estimate.epoch, []),
        span[0],
        span[1],
    )?;
    Ok(Forecast::new(Source::Filter, estimate.epoch, span, trajectory))
}

/// When the best estimate has come down to where the air takes over within hours, if that is before `end`.
fn reentry(outlook: &Outlook, end: Epoch) -> Option<Epoch> {
    let Axes { radius_km, .. } = outlook.axes;
    let perigee_km = |days: f64| {
        let rate_km_day =
            (outlook.at(days + 0.05).along_km() - outlook.at(days - 0.05).along_km()) / 0.1;
        let gain = rate_km_day / (radius_km * outlook.axes.rate_rad_day);
        radius_km * (1.0 + gain).powf(-2.0 / 3.0) * (1.0 - outlook.set.eccentricity)
            - EARTH_RADIUS_KM
    };
    let mut leads = (0..)
        .map(|quarters| f64::from(quarters) / 4.0)
        .take_while(|&days| days < outlook.lead_days(end));
    leads
        .find(|&days| perigee_km(days) < tuning::LAST_PERIGEE_KM)
        .map(|days| outlook.set.time() + days * DAY_S)
}

/// At the middle one of three knots. How a shift or a sigma along the track grows tells that of the height.
fn outcomes(axes: &Axes, three @ [_, own, _]: [&Mixture; 3], spacing_days: f64) -> Vec<Outcome> {
    let outcome = |probability: f64, [shifts_km, sigmas_km]: [[f64; 3]; 2]| {
        let axis_km = |[before, _, after]: [f64; 3]| {
            (after - before) / (2.0 * spacing_days * axes.drift_per_km())
        };
        let (growth_km, least) = (axis_km(sigmas_km), tuning::LEAST_SIGMAS_KM.of(axes.is_low));
        let across_km = own.across_sigmas_km.map(|km| km.hypot(tuning::ACROSS_OF_AXIS * growth_km));
        let sigmas_km = [sigmas_km[1], growth_km, across_km.x, across_km.y];
        let least_km = [least.along_track, least.semi_major_axis, least.eccentricity, least.plane];
        Outcome {
            probability,
            shift_km: [shifts_km[1], axis_km(shifts_km)],
            sigmas_km: std::array::from_fn(|k| sigmas_km[k].hypot(least_km[k])),
        }
    };
    let (best_km, whole) =
        (three.map(Mixture::along_km), outcome(1.0, [[0.0; 3], three.map(Mixture::sigma_km)]));
    let component = |k: usize| {
        let shifts_km = [0, 1, 2].map(|knot| three[knot].components[k].along_km - best_km[knot]);
        outcome(own.components[k].chance, [shifts_km, three.map(|one| one.components[k].sigma_km)])
    };
    [whole].into_iter().chain((0..own.components.len()).map(component)).collect()
}

impl Steered {
    /// The first and the last of `knots` only serve their neighbours.
    fn new(
        axes: Axes,
        base: Forecast<'static>,
        grid: Grid,
        first_knot: f64,
        knots: &[Knot],
    ) -> Self {
        // A B-spline smooths its coefficients by a sixth of their second difference.
        let sharpened = |[a, b, c]: &[Knot; 3]| {
            (b.correction * 8.0 - a.correction - c.correction) / (6.0 * axes.radius_km)
        };
        let at_middle = |three: &[Knot; 3]| {
            outcomes(&axes, three.each_ref().map(|knot| &knot.mixture), grid.spacing_s / DAY_S)
        };
        let (corrections, outcomes) =
            knots.array_windows().map(|three| (sharpened(three), at_middle(three))).unzip();
        Self { axes, base, grid, first_knot: first_knot + 1.0, corrections, outcomes }
    }

    /// The knot before a time, and how far it is from there to the next.
    fn locate(&self, time: Epoch) -> (usize, f64) {
        let knots = self.grid.knot(time) - self.first_knot;
        let index = (knots as usize).clamp(1, self.corrections.len() - 3);
        (index, knots - index as f64)
    }

    fn outcomes_at(&self, time: Epoch) -> impl Iterator<Item = Outcome> {
        let (index, part) = self.locate(time);
        self.outcomes[index]
            .iter()
            .zip(&self.outcomes[index + 1])
            .map(move |(early, late)| early.towards(late, part))
    }

    /// With its first two derivatives by seconds.
    fn correction(&self, time: Epoch) -> [Correction; 3] {
        let ((index, x), spacing_s) = (self.locate(time), self.grid.spacing_s);
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| self.corrections[index - 1 + k]);
        let (first, second, third) = ((c - a) / 2.0, a - b * 2.0 + c, d - a + (b - c) * 3.0);
        [
            (a + b * 4.0 + c) / 6.0 + (first + (second / 2.0 + third * (x / 6.0)) * x) * x,
            (first + (second + third * (x / 2.0)) * x) / spacing_s,
            (second + third * x) / (spacing_s * spacing_s),
        ]
    }
}

impl Motion for Steered {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        let [value, rate, bend] = self.correction(time);
        // Being ahead by δλ is being early by δλ / n, and gaining is being lower, by Kepler's third law.
        let motion_rad_s = self.axes.rate_rad_day / DAY_S;
        let (base_time, pace) = (time + value[0] / motion_rad_s, 1.0 + rate[0] / motion_rad_s);
        if !(self.base.span()[0]..=self.base.span()[1]).contains(&base_time) {
            return Err(ForecastError::NotAnEllipse(time));
        }
        let (base, scale) = (self.base.state(base_time)?, pace.powf(-2.0 / 3.0));
        let r = base.position_km * scale;
        let v =
            base.velocity_km_s * (scale * pace) + r * (-2.0 / 3.0 * bend[0] / motion_rad_s / pace);
        // With q = w × r, a change δe moves it by -((δe·r) r + 2 (δe·q) q) / a, and a tilt θ by θ × r.
        let (normal, radius_km) = (r.cross(&v).normalize(), self.axes.radius_km);
        let (q, q_rate) = (normal.cross(&r), normal.cross(&v));
        let vectors = |one: &Correction| [1, 4].map(|k| one.fixed_rows::<3>(k).into_owned());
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

    fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        let whole = self.outcomes_at(state.epoch).next();
        whole.map(|whole| local_in_rtn(state, &whole.local_sigmas_km())).unwrap_or_default()
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        let mut outcomes = self.outcomes_at(state.epoch);
        let covariance =
            outcomes.next().map(|whole| whole.covariance(&Equinoctial::from_state(state)));
        Uncertainty {
            outcomes: outcomes.collect(),
            ..Uncertainty::new(state, covariance.unwrap_or_default())
        }
    }
}

fn method(outlook: &Outlook, has_filter: bool) -> Vec<String> {
    let series =
        if outlook.set.is_supplemental { "the operator's supplemental" } else { "the public" };
    let filter = if has_filter { " and the filter's forecast" } else { "" };
    vec![
        format!(
            "A learned mixture of extensions of {series} element sets{filter}, on a numerical orbit"
        ),
        "The states are the best single estimate, and the covariance holds for 95% of errors"
            .into(),
    ]
}
