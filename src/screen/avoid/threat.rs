//! One approach that a burn must keep under a limit.

use std::sync::Arc;

use crate::astro::Epoch;
use crate::forecast::Effect;
use crate::formats::cdm::Message;
use crate::screen::mixture::reassess;
use crate::screen::provider::after_burns;
use crate::screen::{Approach, ScreenedObject, Volume};

pub struct Threat<'a> {
    /// Where and when it is, with or without some burn.
    pub approach: Approach,
    pub other: Other<'a>,
    /// With no burn.
    pub probability: f64,
    pub limit: f64,
    /// The search takes it to be so many times as likely, once the full propagation has found it too hopeful.
    pub caution: f64,
    /// Whether a screening has found a burn to leave it over its limit.
    pub has_failed: bool,
    /// Whether its probability may change once the burn is a plan.
    pub shares_density: bool,
}

pub enum Other<'a> {
    Forecast(Arc<ScreenedObject<'a>>),
    /// A provider's, with the satellite as its first object.
    Message(Box<Message>),
}

impl<'a> Threat<'a> {
    /// `approach` may be one that only a burn would bring.
    pub fn new(own: &ScreenedObject<'a>, approach: Approach, other: Other<'a>, limit: f64) -> Self {
        let shares_density = approach.together.is_none()
            && own.forecasts().any(|one| {
                let state = one.state(one.span()[1]);
                state.is_ok_and(|state| one.uncertainty(&state).density_shift.amax() > 0.0)
            });
        let (probability, caution) = (approach.risk.probability, 1.0);
        let threat = Self {
            probability,
            approach,
            other,
            limit,
            caution,
            has_failed: false,
            shares_density,
        };
        match &threat.other {
            Other::Forecast(other) => {
                let probability = threat.by_forecasts([own, other]).unwrap_or(threat.probability);
                Self { probability, ..threat }
            }
            Other::Message(_) => threat,
        }
    }

    pub fn time(&self) -> Epoch {
        Epoch::from_utc(self.approach.tca)
    }

    /// Later than its time, if the two fly together.
    pub fn end(&self) -> Epoch {
        Epoch::from_utc(self.approach.span()[1])
    }

    /// Two objects that fly together take long to assess, so the search leaves them to the screening if it can.
    pub fn is_followed(&self) -> bool {
        self.approach.together.is_none() || self.is_over() || self.has_failed
    }

    pub fn is_over(&self) -> bool {
        self.probability >= self.limit
    }

    /// The higher of what a trial of the burn finds, and what the watch will once it is the plan. `own` is without
    /// the burn. It is infinite if it cannot be found.
    pub fn probability_after(&self, own: &ScreenedObject, effect: &Effect) -> f64 {
        let found = match &self.other {
            _ if self.end() < effect.time => Some(self.probability),
            Other::Forecast(other) => {
                let with = |effect: &Effect| self.by_forecasts([&own.sketch_after(effect), other]);
                let may_differ = |&found: &f64| self.shares_density && found < self.limit;
                with(effect).and_then(|found| match may_differ(&found) {
                    true => Some(with(&effect.as_plan())?.max(found)),
                    false => Some(found),
                })
            }
            Other::Message(message) => Some(
                after_burns(message, &self.approach, std::slice::from_ref(effect)).risk.probability,
            ),
        };
        found.filter(|found| found.is_finite()).unwrap_or(f64::INFINITY)
    }

    fn by_forecasts<'b>(&self, objects: [&ScreenedObject<'b>; 2]) -> Option<f64> {
        let found = reassess(objects, &Volume::default(), &self.approach, self.time())?;
        Some(found.approach.risk.probability).filter(|found| found.is_finite())
    }
}
