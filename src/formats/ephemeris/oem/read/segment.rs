//! One segment of an ephemeris that is being read, and what its numbers must satisfy.

use std::collections::BTreeMap;

use nalgebra::{Matrix6, Vector6};

use crate::astro::{Almanac, EARTH_GM_KM3_S2, Epoch, Frame, State};
use crate::formats::ccsds::values;
use crate::formats::{Parsed, RecordError, malformed};

/// Hermite's polynomial holds to metres while the orbit turns less in a step.
const LONGEST_STEP_RAD: f64 = 0.8;
/// Two states may miss each other by this part of the way between them. A burn of 50 m/s does less.
const MOST_MISMATCH: f64 = 5e-3;
/// In a last line with no line end, so that lost digits show.
const MOST_UNENDED_MISMATCH: f64 = 1e-4;

pub fn is_metadata(keyword: &str) -> bool {
    matches!(keyword, "OBJECT_NAME" | "OBJECT_ID" | "CENTER_NAME" | "REF_FRAME" | "TIME_SYSTEM")
        || matches!(
            keyword,
            "START_TIME" | "STOP_TIME" | "USEABLE_START_TIME" | "USEABLE_STOP_TIME"
        )
}

/// A covariance, or in XML a state, whose numbers are still coming.
pub struct Pending {
    pub epoch: Epoch,
    pub frame: Option<String>,
    pub numbers: Vec<f64>,
}

pub struct RawSegment<'a> {
    pub line: u64,
    almanac: &'a Almanac,
    metadata: BTreeMap<String, String>,
    /// In GCRF.
    pub states: Vec<State>,
    pub covariances_rtn: Vec<(Epoch, Matrix6<f64>)>,
}

impl<'a> RawSegment<'a> {
    pub fn new(line: u64, almanac: &'a Almanac) -> Self {
        let (metadata, states, covariances_rtn) = Default::default();
        Self { line, almanac, metadata, states, covariances_rtn }
    }

    pub fn set(&mut self, keyword: &str, text: &str) -> Parsed<()> {
        self.metadata.insert(keyword.into(), text.into());
        match keyword {
            "CENTER_NAME" => values::check_centre("CENTER_NAME", text),
            "REF_FRAME" => self.frame().map(drop),
            "TIME_SYSTEM" => self.time("TIME_SYSTEM", "2000-01-01T00:00:00").map(drop),
            _ => Ok(()),
        }
    }

    pub fn get(&self, keyword: &'static str) -> Parsed<&str> {
        self.metadata.get(keyword).map(String::as_str).ok_or(RecordError::Missing(keyword))
    }

    fn frame(&self) -> Parsed<Frame> {
        values::frame("REF_FRAME", self.get("REF_FRAME")?)
    }

    pub fn time(&self, keyword: &'static str, text: &str) -> Parsed<Epoch> {
        values::time(keyword, text, self.get("TIME_SYSTEM")?)
    }

    pub fn add_state(&mut self, epoch: Epoch, numbers: &[f64], is_unended: bool) -> Parsed<()> {
        let to_gcrf = values::to_gcrf(self.frame()?, epoch, self.almanac)?;
        let state = values::in_orbit(epoch, &(to_gcrf * Vector6::from_row_slice(numbers)))?;
        let most_mismatch = if is_unended { MOST_UNENDED_MISMATCH } else { MOST_MISMATCH };
        if self.states.last() != Some(&state) {
            self.states.last().map_or(Ok(()), |last| follows(last, &state, most_mismatch))?;
            self.states.push(state);
        }
        Ok(())
    }

    /// One that is beyond the states is of no use.
    pub fn add_covariance(&mut self, Pending { epoch, frame, numbers }: Pending) -> Parsed<()> {
        let is_within = |first: &State, last: &State| (first.epoch..=last.epoch).contains(&epoch);
        if !matches!(&self.states[..], [first, .., last] if is_within(first, last)) {
            return Ok(());
        }
        if self.covariances_rtn.last().is_some_and(|last| last.0 >= epoch) {
            return malformed("the covariances are not in order of time");
        }
        let state = State::between(&self.states, epoch);
        let mut matrix = values::symmetric(&numbers);
        let name = frame.as_deref().map(str::to_ascii_uppercase);
        if !matches!(name.as_deref(), Some("RTN" | "RSW" | "RIC" | "UVW" | "QSW")) {
            let frame = frame.map_or(self.frame(), |name| values::frame("COV_REF_FRAME", &name))?;
            let map = state.gcrf_to_rtn6() * values::to_gcrf(frame, epoch, self.almanac)?;
            matrix = map * matrix * map.transpose();
        }
        self.covariances_rtn
            .extend(values::usable_covariance(&state, &matrix)?.map(|matrix| (epoch, matrix)));
        Ok(())
    }

    /// The part that may be used.
    pub fn span(&self) -> Parsed<[Epoch; 2]> {
        let ([first, ..], [.., before, last]) = (&self.states[..], &self.states[..]) else {
            return Err(RecordError::Cut("a segment has fewer than two states"));
        };
        let stated =
            |keyword| self.get(keyword).ok().map(|text| self.time(keyword, text)).transpose();
        let last_step_s = last.epoch - before.epoch;
        if stated("STOP_TIME")?.is_some_and(|stop| stop - last.epoch > 1.5 * last_step_s) {
            return Err(RecordError::Cut("the states end before STOP_TIME"));
        }
        let from = stated("USEABLE_START_TIME")?.map_or(first.epoch, |time| time.max(first.epoch));
        let to = stated("USEABLE_STOP_TIME")?.map_or(last.epoch, |time| time.min(last.epoch));
        if from < to { Ok([from, to]) } else { malformed("no state is within the usable times") }
    }
}

/// r₁ - r₀ = (v₀ + v₁) h / 2 + (a₀ - a₁) h² / 12, which a wrong digit or a missing stretch breaks.
fn follows(last: &State, next: &State, most_mismatch: f64) -> Parsed<()> {
    let step_s = next.epoch - last.epoch;
    let turn_rad = |state: &State| step_s * state.velocity_km_s.norm() / state.position_km.norm();
    let pull =
        |state: &State| state.position_km * (-EARTH_GM_KM3_S2 / state.position_km.norm().powi(3));
    let way_km = (last.velocity_km_s + next.velocity_km_s) * (step_s / 2.0)
        + (pull(last) - pull(next)) * (step_s * step_s / 12.0);
    let (turn_rad, miss_km) =
        (turn_rad(last).max(turn_rad(next)), (next.position_km - last.position_km - way_km).norm());
    if step_s < 0.0 {
        malformed("the states are not in order of time")
    } else if step_s == 0.0 {
        malformed(format!("two states are of {}; start a new segment at a burn", next.epoch))
    } else if turn_rad > LONGEST_STEP_RAD {
        malformed(format!("a step of {step_s:.0} s is too long to interpolate this orbit"))
    } else if miss_km > (most_mismatch + turn_rad.powi(4) / 50.0) * way_km.norm() + 0.01 {
        malformed(format!("this state is {miss_km:.3} km from where the one before it leads"))
    } else {
        Ok(())
    }
}
