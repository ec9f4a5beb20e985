//! How the filter and plain SGP4 each predicted an object's recent element sets.
//!
//! About once a day both make a prediction, which is judged some days later against the debiased set
//! of that time. A raw set would share SGP4's bias and flatter it.

use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use super::Source;
use super::filter::Step;
use super::model::Orbit;
use crate::astro::{Almanac, DAY_S, ElementSet, Epoch, Equinoctial, Sgp4};

pub const LEAD_DAYS: f64 = 3.0;
const MOST_TRIALS: usize = 30;
/// Trials overlap and scatter widely, so SGP4 must win by this factor before it is published.
const CLEARLY_BETTER: f64 = 1.5;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pending: Vec<Forecast>,
    /// The oldest first.
    pub trials: Vec<Trial>,
    prefers_sgp4: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Forecast {
    set: ElementSet,
    /// The filter's orbit from the time of `set`, carried to the newest set.
    orbit: Option<Orbit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub lead_days: f64,
    /// SGP4's error along the local axes.
    pub sgp4_km: Vector6<f64>,
    /// The position errors of the filter and of SGP4, if the filter was running.
    contest_km: Option<[f64; 2]>,
}

impl Record {
    /// Carries the filter's pending predictions over a step, or drops them if the filter has failed.
    pub fn carry(&mut self, step: Option<&Step>) {
        for forecast in &mut self.pending {
            forecast.orbit = forecast
                .orbit
                .zip(step)
                .map(|(orbit, step)| step.leg_for(&orbit).carry(&orbit))
                .filter(|orbit| orbit.0.sum().is_finite());
        }
    }

    /// Judges the predictions that are due against `truth`, the best that is known at `epoch`.
    pub fn judge(&mut self, epoch: Epoch, truth: Equinoctial, almanac: &Almanac) {
        let miss_km = |elements: Equinoctial| {
            (elements.to_state(epoch).position_km - truth.to_state(epoch).position_km).norm()
        };
        for forecast in
            self.pending.extract_if(.., |forecast| epoch - forecast.set.time() >= LEAD_DAYS * DAY_S)
        {
            let Ok(state) = Sgp4::new(&forecast.set).and_then(|sgp4| sgp4.state(almanac, epoch))
            else {
                continue;
            };
            let sgp4 = Equinoctial::from_state(&state);
            let contest_km = forecast
                .orbit
                .map(|orbit| [orbit.elements(), sgp4].map(miss_km))
                .filter(|[a, b]| (a + b).is_finite());
            let sgp4_km = truth.to_local_km(&sgp4.minus(&truth));
            if sgp4_km.sum().is_finite() {
                self.trials.push(Trial {
                    lead_days: (epoch - forecast.set.time()) / DAY_S,
                    sgp4_km,
                    contest_km,
                });
            }
        }
        self.trials.drain(..self.trials.len().saturating_sub(MOST_TRIALS));
        if let Some([filter_km, sgp4_km]) = self.typical_errors_km() {
            let margin = if self.prefers_sgp4 { 1.25 } else { CLEARLY_BETTER };
            self.prefers_sgp4 = filter_km > sgp4_km * margin;
        }
    }

    pub fn forecast(&mut self, set: &ElementSet, orbit: Option<Orbit>) {
        if self.pending.last().is_none_or(|last| set.time() - last.set.time() > 0.7 * DAY_S) {
            self.pending.push(Forecast {
                set: ElementSet { name: None, designator: None, released: None, ..set.clone() },
                orbit,
            });
        }
    }

    /// The geometric means for the filter and for SGP4, in which recent trials weigh more.
    pub fn typical_errors_km(&self) -> Option<[f64; 2]> {
        let contests: Vec<_> =
            self.trials.iter().rev().filter_map(|trial| trial.contest_km).collect();
        let weights = (0..contests.len()).map(|age| 0.93f64.powi(age as i32));
        let mean = |k: usize| {
            let logs = weights
                .clone()
                .zip(&contests)
                .map(|(weight, errors)| weight * errors[k].max(1e-6).ln());
            (logs.sum::<f64>() / weights.clone().sum::<f64>()).exp()
        };
        (contests.len() >= 3).then(|| [mean(0), mean(1)])
    }

    pub fn better_source(&self) -> Source {
        if self.prefers_sgp4 { Source::Sgp4 } else { Source::Filter }
    }
}
