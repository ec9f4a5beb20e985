//! A filter from one start to its loss, and what is kept beside it.

use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use super::{Event, EventKind};
use crate::astro::{ElementSet, Epoch};
use crate::estimate::filter::{Correction, Explanation, Filter, PreparedUpdate};
use crate::estimate::{Result, Settings};
use crate::tuning::fitting;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Running {
    pub filter: Filter,
    /// The epoch of its first set.
    pub since: Epoch,
    pub last_set: ElementSet,
    /// That set's innovation, if it is suspect.
    pub doubt_km: Option<Vector6<f64>>,
    pub sets_until_review: usize,
    reported_half_span_days: Option<f64>,
}

impl Running {
    pub fn new(filter: Filter, first: &ElementSet, last: &ElementSet) -> Self {
        Self {
            filter,
            since: first.time(),
            last_set: last.clone(),
            doubt_km: None,
            sets_until_review: 0,
            reported_half_span_days: None,
        }
    }

    /// Takes a filter whose noise was learned from so many sets. A young object is reviewed often, as
    /// each set still teaches much.
    pub fn reviewed(&mut self, filter: Filter, sets: usize, settings: &Settings) {
        let part =
            if settings.is_steered { fitting::STEERED_REVIEW_PART } else { fitting::REVIEW_PART };
        self.filter = filter;
        self.sets_until_review =
            ((sets as f64 * part) as usize).max(fitting::LEAST_SETS_BETWEEN_REVIEWS);
    }

    pub fn update(&mut self, set: &ElementSet, update: &PreparedUpdate) -> Result<Correction> {
        let correction = self.filter.update(update)?;
        let explanation = self.filter.best().explanation;
        let is_suspect = explanation == Explanation::Outlier || explanation.is_manoeuvre();
        self.doubt_km = is_suspect.then(|| correction.innovation.fixed_rows::<6>(0).into());
        self.last_set = set.clone();
        Ok(correction)
    }

    /// An event, if the filter has become sure of quite another half-span than the last one reported.
    pub fn half_span_change(&mut self) -> Option<Event> {
        let now = self.filter.best().half_span_days;
        let [least, most] = fitting::SAME_HALF_SPAN_RATIOS;
        let is_other = |before: f64| !(least..most).contains(&(now / before));
        let is_news = self.reported_half_span_days.is_none_or(is_other);
        let probability = self.filter.probability(|hypothesis| hypothesis.half_span_days == now);
        if !(now > 0.0 && is_news && probability > fitting::HALF_SPAN_PROBABILITY) {
            return None;
        }
        let before = self.reported_half_span_days.replace(now)?;
        let detail = format!("the half-span changed from {before} to {now} days");
        let time = self.filter.epoch;
        Some(Event { time, kind: EventKind::HalfSpan, delta_v_m_s: None, detail })
    }
}
