//! What an operator says of its own satellite, which replaces our forecast for as long as it lasts.
//!
//! An `ephemeris` is the operator's own file. A supplemental element set is CelesTrak's fit to one, and
//! holds for some revolutions from its epoch. Neither ever enters the filter.

mod ephemeris;

use std::sync::Arc;

use chrono::{DateTime, Utc};

pub use self::ephemeris::AssumedErrors;
use self::ephemeris::Interpolated;
use super::sgp4::{self, Sgp4Errors};
use super::{Forecast, Grade, Source};
use crate::astro::{ElementSet, Ephemeris, Epoch};
use crate::estimate::Context;
use crate::tuning::trust as tuning;

/// A remnant of a forecast that is shorter is dropped.
const LEAST_SEGMENT_S: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct OperatorEphemeris {
    /// Plans of one file share it. A later one replaces the others from its start on.
    pub issued: DateTime<Utc>,
    pub content: OperatorData,
}

#[derive(Clone, Debug)]
pub enum OperatorData {
    /// The segments of one message, in order. Never empty.
    Ephemeris(Vec<Arc<Ephemeris>>),
    Supplemental(ElementSet),
}

impl OperatorEphemeris {
    pub fn span(&self) -> [Epoch; 2] {
        match &self.content {
            OperatorData::Ephemeris(segments) => {
                [segments[0].span[0], segments[segments.len() - 1].span[1]]
            }
            OperatorData::Supplemental(set) => {
                [set.time(), set.time() + tuning::SUPPLEMENTAL_REVOLUTIONS * set.period_s()]
            }
        }
    }

    /// For naming and sampling an object that has no element set of its own.
    pub fn stand_in(&self, norad_id: u32, as_of: DateTime<Utc>) -> ElementSet {
        match &self.content {
            OperatorData::Ephemeris(segments) => ElementSet {
                epoch: as_of.min(self.span()[1].to_utc()),
                ..ElementSet::osculating(norad_id, &segments[0].states[0])
            },
            OperatorData::Supplemental(set) => set.clone(),
        }
    }

    fn is_ephemeris(&self) -> bool {
        matches!(self.content, OperatorData::Ephemeris(_))
    }

    fn forecasts<'a>(
        &self,
        span: [Epoch; 2],
        errors: AssumedErrors,
        context: Context<'a, '_>,
    ) -> Vec<Forecast<'a>> {
        match &self.content {
            OperatorData::Ephemeris(segments) => {
                let forecast = |segment: &Arc<Ephemeris>| {
                    Interpolated::forecast(segment.clone(), self.span()[0], self.issued, errors)
                        .during(span)
                };
                segments.iter().filter_map(forecast).collect()
            }
            OperatorData::Supplemental(set) => {
                // A segment that lies days ahead is as uncertain as any forecast of that lead.
                let errors = Sgp4Errors::new(
                    &ElementSet { epoch: self.issued.min(set.epoch), ..set.clone() },
                    &[],
                    None,
                );
                let Ok(mut forecast) = sgp4::forecast(set, errors, span, None, context) else {
                    return Vec::new();
                };
                forecast.source = Source::Supplemental;
                forecast.trust.note(Grade::Fair, "it follows a supplemental element set".into());
                if span[1] > self.span()[1] {
                    forecast
                        .trust
                        .note(Grade::Poor, "it outlasts its last supplemental element set".into());
                }
                forecast.method = vec![format!(
                    "SGP4 from the supplemental element set of {}, a fit to the operator's ephemeris",
                    set.time()
                )];
                vec![forecast]
            }
        }
    }
}

/// The forecasts for `span`, in order of time: the operator's ephemerides where there are any, then
/// supplemental sets, and `own` for the rest. With no `own`, the last supplemental set goes on.
/// `plans` are in order of issue.
pub fn with_operator_data<'a>(
    own: Option<Forecast<'a>>,
    plans: &[OperatorEphemeris],
    span: [Epoch; 2],
    errors: AssumedErrors,
    context: Context<'a, '_>,
) -> Vec<Forecast<'a>> {
    let mut segments = Vec::from_iter(own.as_ref().and_then(|own| own.during(span)));
    for is_ephemeris in [false, true] {
        let mut current = current(plans.iter().filter(|plan| plan.is_ephemeris() == is_ephemeris));
        if own.is_none() && !is_ephemeris {
            let ends: Vec<_> =
                current.iter().skip(1).map(|(_, next)| next[0]).chain([span[1]]).collect();
            current.iter_mut().zip(ends).for_each(|((_, own), end)| own[1] = end);
        }
        for (plan, [from, to]) in current {
            let wanted = [from.max(span[0]), to.min(span[1])];
            if wanted[1] - wanted[0] < LEAST_SEGMENT_S {
                continue;
            }
            for mut forecast in plan.forecasts(wanted, errors, context) {
                own.iter().for_each(|own| doubt_if_far(&mut forecast, own));
                let [from, to] = forecast.span();
                let around = |other: Forecast<'a>| {
                    [other.during([span[0], from]), other.during([to, span[1]])]
                };
                segments =
                    segments.into_iter().flat_map(around).flatten().chain([forecast]).collect();
            }
        }
    }
    segments.retain(|one| plans.is_empty() || one.span()[1] - one.span()[0] >= LEAST_SEGMENT_S);
    segments.sort_by(|a, b| (a.span()[0] - b.span()[0]).total_cmp(&0.0));
    segments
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

/// A plan that starts far from the public element sets may be out of date, or of another object or frame.
fn doubt_if_far(plan: &mut Forecast, own: &Forecast) {
    let time = plan.span()[0].max(own.span()[0]);
    let states = |forecast: &Forecast| forecast.states(&[time]).unwrap_or_default().pop();
    let Some((planned, expected)) = states(plan).zip(states(own)) else { return };
    let apart_km = (planned.position_km - expected.position_km).norm();
    if apart_km
        > tuning::PLAN_DISAGREES_KM.max(tuning::PLAN_DISAGREES_SIGMAS * own.sigma_km(&expected))
    {
        let reason = format!(
            "at {time} its operator's plan is {apart_km:.0} km from the orbit of its public element sets"
        );
        plan.trust.note(Grade::Poor, reason.clone());
        plan.disagreement = Some(reason);
    }
}
