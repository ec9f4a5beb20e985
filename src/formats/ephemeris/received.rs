//! What one message says of one object, as it leaves any reader.

use chrono::{DateTime, Utc};

use super::labels::{Labels, id_in};
use crate::astro::{Ephemeris, Epoch, FlightPlan};
use crate::formats::ccsds::values;
use crate::formats::{Parsed, RecordError, malformed};
use crate::tuning::trust::COARSE_EPHEMERIS_KM;

/// A last segment of one state is carried on for so long, so that what follows starts from it.
const LONE_STATE_S: f64 = 10.0;
/// Equinoctial elements, in which errors are kept, are singular at 180°.
const STEEPEST_INCLINATION_DEG: f64 = 179.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Received {
    pub line: u64,
    pub labels: Labels,
    pub created: Option<DateTime<Utc>>,
    /// What was wrong with a message that is used even so, each with its line.
    pub warnings: Vec<(u64, String)>,
    /// In order of time, with none overlapping another. Empty only if there is a `flight_plan`.
    pub segments: Vec<Ephemeris>,
    pub flight_plan: Option<FlightPlan>,
    /// Whether it is only being weighed, and so is no plan.
    pub is_candidate: bool,
}

impl Received {
    pub fn start(&self) -> Epoch {
        self.flight_plan.as_ref().map_or_else(|| self.segments[0].span[0], |plan| plan.state.epoch)
    }

    pub(super) fn set_created(&mut self, line: u64, text: &str) {
        self.created = values::time("CREATION_DATE", text).ok().map(Epoch::to_utc);
        self.warnings
            .extend(self.created.is_none().then(|| (line, RecordError::undated(text).to_string())));
    }

    /// It may give the catalogue number.
    pub(super) fn note_comment(&mut self, text: &str) {
        self.labels.norad_id = self.labels.norad_id.or(id_in(text));
    }

    /// It takes over from the one before.
    pub(super) fn add(&mut self, segment: Ephemeris) -> Parsed<()> {
        let is_lone = |one: &Ephemeris| one.states.len() == 1;
        if let Some(last) = self.segments.last().filter(|_| is_lone(&segment)) {
            let own = &segment.states[0];
            let error = last.state(own.epoch).vector() - own.vector();
            if own.epoch <= last.span[1]
                && error.xyz().norm() < 1e-3
                && error.fixed_rows::<3>(3).norm() < 1e-6
            {
                return Ok(());
            }
        }
        self.segments.pop_if(|last| is_lone(last));
        if let Some(last) = self.segments.last_mut() {
            if segment.span[0] <= last.span[0] {
                return malformed(format!(
                    "the segment from {} does not follow the one before",
                    segment.span[0]
                ));
            }
            last.span[1] = last.span[1].min(segment.span[0]);
        }
        self.segments.push(segment);
        Ok(())
    }

    /// Once all segments have been added. It checks them against their own states.
    pub(super) fn finished(mut self) -> Parsed<Self> {
        match &mut self.segments[..] {
            [] => return Err(RecordError::Missing("the ephemeris")),
            [only] if only.states.len() == 1 => {
                return Err(RecordError::Cut("it has only one state"));
            }
            [.., last] if last.states.len() == 1 => {
                last.span[1] = last.span[0] + LONE_STATE_S;
                last.states.push(last.state(last.span[1]));
            }
            _ => {}
        }
        let misses = self.segments.iter().filter_map(|segment| segment.worst_miss_km(segment.span));
        if let Some((time, km)) =
            misses.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|miss| miss.1 > COARSE_EPHEMERIS_KM)
        {
            let warning = format!(
                "the state of {time} is {km:.3} km from where its neighbours put it, so the orbit between them is \
                 uncertain; give shorter steps, or a state at each burn"
            );
            self.warnings.push((self.line, warning));
        }
        if self.segments[0].states[0].gcrf_to_rtn().m33
            < STEEPEST_INCLINATION_DEG.to_radians().cos()
        {
            let warning = format!(
                "at an inclination over {STEEPEST_INCLINATION_DEG} degrees its covariance and probabilities are unsound"
            );
            self.warnings.push((self.line, warning));
        }
        Ok(self)
    }
}
