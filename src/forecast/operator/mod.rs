//! What an operator says of its own satellite, which replaces our forecast for as long as it lasts.
//!
//! Its `data` is a tabulated `ephemeris`, a state whose `flight` we propagate, or a supplemental element set, which is
//! CelesTrak's fit to an ephemeris. None of it ever enters the filter. An ephemeris has a `continuation` after its
//! end, and we `compare` all kinds with the public sets.

mod compare;
mod continuation;
mod data;
mod ephemeris;
mod flight;

use std::sync::Arc;

use self::compare::Separation;
pub use self::data::{Assumptions, OperatorData, OperatorEphemeris};
pub use self::ephemeris::AssumedErrors;
pub use self::flight::fly;
use super::{Forecast, ForecastError, Forecaster, Grade, Reading, Table};
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::tuning::trust as tuning;

/// A remnant of a forecast that is shorter is dropped.
const LEAST_SEGMENT_S: f64 = 1.0;

/// Our own forecast of an object, with what it means for its operator's ephemerides: whether its sets contradict
/// them, and how each goes on after its end. `plans` are in order of issue. With no ephemeris to check, the series
/// of `supplemental` sets may start the forecast.
pub fn forecast_beside<'a>(
    forecaster: &Forecaster,
    (plans, supplemental): (&[OperatorEphemeris], &[ElementSet]),
    span: [Epoch; 2],
    assumptions @ Assumptions { as_of, context, .. }: Assumptions<'a, '_>,
) -> Result<Forecast<'a>, ForecastError> {
    let ephemerides = current(plans.iter().filter(|plan| !plan.is_supplemental()));
    let Some(epoch) = forecaster.epoch().map(Epoch::from_utc).filter(|_| !ephemerides.is_empty())
    else {
        return forecaster.forecast_with(supplemental, span, as_of, context);
    };
    let compared_from = span[0].min(epoch - tuning::CONTRADICTED_DAYS * DAY_S);
    let whole = forecaster.forecast([compared_from, span[1]], as_of, context)?;
    let mut own = whole.during(span).ok_or(ForecastError::Reentered(whole.span()[1]))?;
    let planned: Vec<_> = ephemerides
        .iter()
        .flat_map(|(plan, span)| plan.forecasts(*span, own.forces, assumptions))
        .collect();
    own.contradiction = compare::contradiction(&planned, &whole);

    let starts = planned.iter().skip(1).map(|next| next.span()[0]).chain([span[1]]);
    for (plan, next_start) in planned.iter().zip(starts) {
        let (end, until) = (plan.span()[1], next_start.min(span[1]));
        // A later set knows more than the plan did, and control keeps an object to the course that we foresee.
        let is_on_course = || {
            Separation::at(end, plan, &whole, end).is_some_and(|apart| !apart.is_beyond_chance())
        };
        if until - end.max(span[0]) < LEAST_SEGMENT_S
            || end < epoch
            || (forecaster.is_controlled(context.settings) && is_on_course())
        {
            continue;
        }
        let Some(estimate) = forecaster.estimate(context.settings) else {
            own.failures.push(format!(
                "the filter has failed, so the forecast cannot go on from the operator's at {end}"
            ));
            continue;
        };
        let margin_s =
            Table::margin_s(DAY_S * std::f64::consts::TAU / estimate.regime().motion_rad_day);
        let wanted = [end.max(span[0]) - margin_s, span[1].min(until + margin_s)];
        own.continuations
            .push(continuation::continuation(plan, &estimate, wanted, as_of, context)?);
    }
    Ok(own)
}

/// The forecasts for `span`, in order of time: the operator's ephemerides and their continuations where there
/// are any, then supplemental sets, and `own` for the rest. With no `own`, the last supplemental set or state goes on.
pub fn with_operator_data<'a>(
    own: Option<Forecast<'a>>,
    plans: &[OperatorEphemeris],
    span: [Epoch; 2],
    assumptions: Assumptions<'a, '_>,
) -> Vec<Forecast<'a>> {
    let of_kind = |is_supplemental: bool| {
        let current =
            current(plans.iter().filter(|plan| plan.is_supplemental() == is_supplemental));
        let forecasts =
            |(index, &(plan, [from, to])): (usize, &(&OperatorEphemeris, [Epoch; 2]))| {
                let next = current.get(index + 1).map(|(_, next)| next[0]);
                let is_near = |next: &Epoch| {
                    is_supplemental && *next - from <= tuning::SUPPLEMENTAL_GAP_DAYS * DAY_S
                };
                let held_until = next.filter(is_near).unwrap_or(to);
                // With nothing of ours to follow it, it goes on for as long as it can.
                let lone_until = if is_supplemental { span[1] } else { plan.expiry() };
                let until = if own.is_none() && to == plan.span()[1] {
                    lone_until.min(next.unwrap_or(lone_until))
                } else {
                    held_until
                };
                let wanted = [from.max(span[0]), until.min(span[1])];
                let forces = own.as_ref().and_then(|own| own.forces);
                let mut forecasts = if wanted[1] - wanted[0] >= LEAST_SEGMENT_S {
                    plan.forecasts(wanted, forces, assumptions)
                } else {
                    Vec::new()
                };
                for forecast in
                    forecasts.iter_mut().filter(|_| is_supplemental && wanted[1] > held_until)
                {
                    forecast
                        .trust
                        .note(Grade::Poor, "it outlasts its last supplemental element set".into());
                }
                forecasts
            };
        Vec::from_iter(current.iter().enumerate().flat_map(forecasts))
    };
    let (mut supplemental, mut ephemerides, mut continuations) =
        (of_kind(true), of_kind(false), Vec::new());
    if let Some(own) = &own {
        let continued = |one: &Forecast<'a>| one.during([one.epoch.max(span[0]), span[1]]);
        continuations.extend(own.continuations.iter().filter_map(continued));
        continuations
            .iter_mut()
            .for_each(|one| (one.trust, one.epoch) = (own.trust.clone(), own.epoch));
        supplemental.iter_mut().for_each(|plan| doubt(plan, compare::far_start(plan, own)));
        // Once an ephemeris has begun, its own burns may take it anywhere.
        let far = ephemerides.first().and_then(|first| compare::far_start(first, own));
        let cause = own.contradiction.clone().or(far);
        ephemerides
            .iter_mut()
            .chain(&mut continuations)
            .for_each(|plan| doubt(plan, cause.clone()));
    }
    let mut segments = Vec::from_iter(own.as_ref().and_then(|own| own.during(span)));
    for forecast in supplemental.into_iter().chain(continuations).chain(ephemerides) {
        // Nothing of ours is left after a re-entry.
        let [from, to] =
            [forecast.span()[0], forecast.reentry.map_or(forecast.span()[1], |_| span[1])];
        let around =
            |other: Forecast<'a>| [other.during([span[0], from]), other.during([to, span[1]])];
        segments = segments.into_iter().flat_map(around).flatten().chain([forecast]).collect();
    }
    segments.retain(|one| plans.is_empty() || one.span()[1] - one.span()[0] >= LEAST_SEGMENT_S);
    segments.sort_by(|a, b| (a.span()[0] - b.span()[0]).total_cmp(&0.0));
    segments
}

/// Each course that the object may take over `span`, as [`with_operator_data`] gives it. A plan that the public
/// sets contradict has half of the weight, and their own orbit the rest.
pub fn readings_to_screen<'a>(
    own: Option<Forecast<'a>>,
    plans: &[OperatorEphemeris],
    span: [Epoch; 2],
    assumptions: Assumptions<'a, '_>,
) -> Vec<(Reading, Vec<Forecast<'a>>)> {
    let whole = with_operator_data(own.clone(), plans, span, assumptions);
    let Some(own) = own else { return vec![(Reading::ONLY, whole)] };
    let rivals =
        if own.rivals.is_empty() { vec![(Reading::ONLY, own.clone())] } else { own.rivals.clone() };
    if whole.iter().any(|segment| segment.disagreement.is_some()) {
        let unplanned = rivals.into_iter().map(|(Reading { weight, meaning }, rival)| {
            let meaning = ["its plan is not flown", &meaning].join(if meaning.is_empty() {
                ""
            } else {
                ", and "
            });
            (Reading { weight: weight / 2.0, meaning }, Vec::from_iter(rival.during(span)))
        });
        let planned = Reading { weight: 0.5, meaning: "its plan is flown".into() };
        return [(planned, whole)].into_iter().chain(unplanned).collect();
    }
    // The rivals take the place of our own forecast wherever the operator's data has left it.
    let is_own = |segment: &Forecast| Arc::ptr_eq(&segment.motion, &own.motion);
    if !whole.iter().any(is_own) {
        return vec![(Reading::ONLY, whole)];
    }
    let with_rival = |(reading, rival): (Reading, Forecast<'a>)| {
        let part = |segment: &Forecast<'a>| {
            if is_own(segment) { rival.during(segment.span()) } else { Some(segment.clone()) }
        };
        (reading, whole.iter().filter_map(part).collect())
    };
    rivals.into_iter().map(with_rival).collect()
}

fn doubt(plan: &mut Forecast, cause: Option<String>) {
    cause.iter().for_each(|cause| plan.trust.note(Grade::Poor, cause.clone()));
    plan.disagreement = cause;
}

/// Each plan with what is left of its span, in order of time. One that a later plan overlaps ends there,
/// as what it says of later times may rest on a burn that was called off.
fn current<'p>(
    plans: impl Iterator<Item = &'p OperatorEphemeris>,
) -> Vec<(&'p OperatorEphemeris, [Epoch; 2])> {
    let mut current = Vec::<(_, [Epoch; 2])>::new();
    for plan in plans {
        let [from, to] = plan.span();
        for (_, earlier) in
            current.iter_mut().filter(|(_, earlier)| earlier[0] + LEAST_SEGMENT_S < to)
        {
            earlier[1] = earlier[1].min(from);
        }
        current.retain(|(_, earlier)| earlier[0] < earlier[1]);
        current.push((plan, [from, to]));
    }
    current.sort_by_key(|(_, span)| span[0].to_utc());
    current
}
