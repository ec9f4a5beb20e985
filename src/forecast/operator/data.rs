//! One thing that an operator has said of its satellite, and the forecasts that it gives.

use std::sync::Arc;

use chrono::{DateTime, Utc};

use super::ephemeris::{AssumedErrors, Interpolated};
use super::flight::{Flight, fly};
use crate::astro::{DAY_S, ElementSet, Ephemeris, Epoch, FlightPlan};
use crate::estimate::{Context, Parameters};
use crate::forecast::scoreboard::Scoreboard;
use crate::forecast::sgp4::{self, Sgp4Errors};
use crate::forecast::{Forecast, Grade, Source};
use crate::tuning::trust as tuning;

#[derive(Clone, Debug)]
pub struct OperatorEphemeris {
    /// Plans of one file share it. A later one replaces the others from its start on.
    pub issued: DateTime<Utc>,
    pub file_name: Option<String>,
    pub content: OperatorData,
}

#[derive(Clone, Debug)]
pub enum OperatorData {
    /// The segments of one message, in order. Never empty.
    Ephemeris(Vec<Arc<Ephemeris>>),
    FlightPlan(Box<FlightPlan>),
    Supplemental(ElementSet),
}

/// All else that their forecasts are made with.
#[derive(Clone, Copy)]
pub struct Assumptions<'a, 'c> {
    pub errors: AssumedErrors,
    /// No space weather observed after it is known.
    pub as_of: Epoch,
    pub context: Context<'a, 'c>,
}

impl OperatorEphemeris {
    pub fn span(&self) -> [Epoch; 2] {
        match &self.content {
            OperatorData::Ephemeris(segments) => {
                [segments[0].span[0], segments[segments.len() - 1].span[1]]
            }
            OperatorData::FlightPlan(plan) => {
                [plan.state.epoch, plan.end() + tuning::FLIGHT_PLAN_DAYS * DAY_S]
            }
            OperatorData::Supplemental(set) if set.is_deep_space() => {
                [set.time(), set.time() + tuning::HIGH_SUPPLEMENTAL_DAYS * DAY_S]
            }
            OperatorData::Supplemental(set) => {
                [set.time(), set.time() + tuning::SUPPLEMENTAL_REVOLUTIONS * set.period_s()]
            }
        }
    }

    /// When it is of no more use, unless it is the last of a supplemental series.
    pub fn expiry(&self) -> Epoch {
        match &self.content {
            OperatorData::FlightPlan(plan) => plan.end() + tuning::LONE_FLIGHT_PLAN_DAYS * DAY_S,
            _ => self.span()[1],
        }
    }

    /// For naming and sampling an object that has no element set of its own.
    pub fn stand_in(&self, norad_id: u32, as_of: DateTime<Utc>) -> ElementSet {
        let first = match &self.content {
            OperatorData::Ephemeris(segments) => &segments[0].states[0],
            OperatorData::FlightPlan(plan) => &plan.state,
            OperatorData::Supplemental(set) => return set.clone(),
        };
        ElementSet {
            epoch: as_of.min(self.expiry().to_utc()),
            ..ElementSet::osculating(norad_id, first)
        }
    }

    pub fn is_supplemental(&self) -> bool {
        matches!(self.content, OperatorData::Supplemental(_))
    }

    /// `learned` are the forces that the filter has found.
    pub(super) fn forecasts<'a>(
        &self,
        span: [Epoch; 2],
        learned: Option<Parameters>,
        Assumptions { errors, as_of, context }: Assumptions<'a, '_>,
    ) -> Vec<Forecast<'a>> {
        let (issued, start) = (Epoch::from_utc(self.issued), self.span()[0]);
        let mut forecasts: Vec<_> = match &self.content {
            OperatorData::Ephemeris(segments) => {
                let forecast = |segment: &Arc<Ephemeris>| {
                    Interpolated::tabulated(segment.clone(), span, [issued, start], errors)
                };
                segments.iter().filter_map(forecast).collect()
            }
            // Every plan was flown through its burns when it came, so only a table that has since shrunk can fail it.
            OperatorData::FlightPlan(plan) => fly(plan, learned, span[1], as_of, context)
                .map_or(Vec::new(), |flight| flown(flight, plan, issued, span, errors)),
            OperatorData::Supplemental(set) => {
                Vec::from_iter(self.supplemental(set, span, context))
            }
        };
        forecasts.iter_mut().for_each(|forecast| forecast.file_name.clone_from(&self.file_name));
        forecasts
    }

    fn supplemental<'a>(
        &self,
        set: &ElementSet,
        span: [Epoch; 2],
        context: Context<'a, '_>,
    ) -> Option<Forecast<'a>> {
        // A segment that lies days ahead is as uncertain as any forecast of that lead.
        let dated = ElementSet { epoch: self.issued.min(set.epoch), ..set.clone() };
        let errors = Sgp4Errors::new(&dated, &Scoreboard::default(), None);
        let mut forecast = sgp4::forecast(set, errors, span, None, context).ok()?;
        forecast.source = Source::Supplemental;
        forecast.trust.note(Grade::Fair, "it follows a supplemental element set".into());
        forecast.method = vec![format!(
            "SGP4 from the supplemental element set of {}, a fit to the operator's ephemeris",
            set.time()
        )];
        Some(forecast)
    }
}

fn flown(
    flight: Flight,
    plan: &FlightPlan,
    issued: Epoch,
    span: [Epoch; 2],
    errors: AssumedErrors,
) -> Vec<Forecast<'static>> {
    let (Flight { segments, reentry, forces }, epoch) = (flight, plan.state.epoch);
    let has_covariance = plan.covariance_rtn.is_some();
    let covariance = if has_covariance { "its own covariance" } else { "a configured covariance" };
    let method = format!(
        "The operator's state of {epoch} and {} planned burns, propagated with {forces} and {covariance}",
        plan.burns.len()
    );
    let forecast = |segment: Ephemeris| {
        let reentry = reentry.filter(|&time| time == segment.span[1]);
        let whole = Interpolated::propagated(segment, [issued, epoch], errors, has_covariance);
        Forecast { method: vec![method.clone()], reentry, ..whole }.during(span)
    };
    segments.into_iter().filter_map(forecast).collect()
}
