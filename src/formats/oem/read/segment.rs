//! One segment of an ephemeris that is being read, and what its numbers must satisfy.

use nalgebra::{Matrix6, Vector6};

use super::Result;
use crate::astro::{Almanac, EARTH_GM_KM3_S2, Epoch, Frame, State};
use crate::formats::{RecordError, ccsds};

/// Hermite's polynomial holds to metres while the orbit turns less in a step.
const LONGEST_STEP_RAD: f64 = 0.8;
/// Two states may miss each other by this part of the way between them. A burn of 50 m/s does less.
/// In a last line with no line end it is the second, so that lost digits show.
const MOST_MISMATCHES: [f64; 2] = [5e-3, 1e-4];
pub const METADATA: [&str; 9] = [
    "OBJECT_NAME",
    "OBJECT_ID",
    "CENTER_NAME",
    "REF_FRAME",
    "TIME_SYSTEM",
    "START_TIME",
    "USEABLE_START_TIME",
    "USEABLE_STOP_TIME",
    "STOP_TIME",
];

#[derive(Default)]
pub struct Segment {
    pub line: u64,
    metadata: [Option<String>; METADATA.len()],
    /// In GCRF.
    pub states: Vec<State>,
    pub covariances_rtn: Vec<(Epoch, Matrix6<f64>)>,
}

impl Segment {
    pub fn new(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    /// `index` is the keyword's among [`METADATA`].
    pub fn set(&mut self, index: usize, text: &str) -> Result<()> {
        self.metadata[index] = Some(text.into());
        match METADATA[index] {
            "CENTER_NAME" if !text.eq_ignore_ascii_case("EARTH") => {
                Err(RecordError::value("CENTER_NAME", text, "is not EARTH"))
            }
            "REF_FRAME" => self.frame().map(drop),
            "TIME_SYSTEM" => self.time("TIME_SYSTEM", "2000-01-01T00:00:00").map(drop),
            _ => Ok(()),
        }
    }

    pub fn get(&self, keyword: &str) -> Option<&str> {
        self.metadata[METADATA.iter().position(|name| *name == keyword)?].as_deref()
    }

    fn frame(&self) -> Result<Frame> {
        ccsds::frame("REF_FRAME", self.get("REF_FRAME").ok_or(RecordError::Missing("REF_FRAME"))?)
    }

    pub fn time(&self, keyword: &'static str, text: &str) -> Result<Epoch> {
        ccsds::time(
            keyword,
            text,
            self.get("TIME_SYSTEM").ok_or(RecordError::Missing("TIME_SYSTEM"))?,
        )
    }

    pub fn add_state(
        &mut self,
        epoch: Epoch,
        numbers: &[f64],
        is_unended: bool,
        almanac: &Almanac,
    ) -> Result<()> {
        let vector =
            ccsds::to_gcrf(self.frame()?, epoch, almanac)? * Vector6::from_row_slice(numbers);
        let state = ccsds::in_orbit(State::from_vector(epoch, &vector))?;
        if self.states.last() != Some(&state) {
            self.states.last().map_or(Ok(()), |last| {
                follows(last, &state, MOST_MISMATCHES[usize::from(is_unended)])
            })?;
            self.states.push(state);
        }
        Ok(())
    }

    /// One that is beyond the states is of no use.
    pub fn add_covariance(
        &mut self,
        epoch: Epoch,
        frame: Option<&str>,
        triangle: &[f64],
        almanac: &Almanac,
    ) -> Result<()> {
        if !matches!(&self.states[..], [first, .., last] if (first.epoch..=last.epoch).contains(&epoch))
        {
            return Ok(());
        }
        if self.covariances_rtn.last().is_some_and(|last| last.0 >= epoch) {
            return Err(RecordError::Syntax("the covariances are not in order of time".into()));
        }
        let (state, mut matrix) = (State::between(&self.states, epoch), ccsds::symmetric(triangle));
        if !matches!(
            frame.map(str::to_ascii_uppercase).as_deref(),
            Some("RTN" | "RSW" | "RIC" | "UVW" | "QSW")
        ) {
            let frame = frame.map_or(self.frame(), |name| ccsds::frame("COV_REF_FRAME", name))?;
            let map = state.gcrf_to_rtn6() * ccsds::to_gcrf(frame, epoch, almanac)?;
            matrix = map * matrix * map.transpose();
        }
        self.covariances_rtn
            .extend(ccsds::usable_covariance(&state, &matrix)?.map(|matrix| (epoch, matrix)));
        Ok(())
    }

    /// The part that may be used.
    pub fn span(&self) -> Result<[Epoch; 2]> {
        let ([first, .., last], [.., before, _]) = (&self.states[..], &self.states[..]) else {
            return Err(RecordError::Cut("a segment has fewer than two states"));
        };
        let stated = |keyword| self.get(keyword).map(|text| self.time(keyword, text)).transpose();
        if stated("STOP_TIME")?
            .is_some_and(|stop| stop - last.epoch > 1.5 * (last.epoch - before.epoch))
        {
            return Err(RecordError::Cut("the states end before STOP_TIME"));
        }
        let from = stated("USEABLE_START_TIME")?.map_or(first.epoch, |time| time.max(first.epoch));
        let to = stated("USEABLE_STOP_TIME")?.map_or(last.epoch, |time| time.min(last.epoch));
        if from < to {
            Ok([from, to])
        } else {
            Err(RecordError::Syntax("no state is within the usable times".into()))
        }
    }
}

/// r₁ - r₀ = (v₀ + v₁) h / 2 + (a₀ - a₁) h² / 12, which a wrong digit or a missing stretch breaks.
fn follows(last: &State, next: &State, most_mismatch: f64) -> Result<()> {
    let step_s = next.epoch - last.epoch;
    let turn_rad = |state: &State| step_s * state.velocity_km_s.norm() / state.position_km.norm();
    let pull =
        |state: &State| state.position_km * (-EARTH_GM_KM3_S2 / state.position_km.norm().powi(3));
    let way_km = (last.velocity_km_s + next.velocity_km_s) * (step_s / 2.0)
        + (pull(last) - pull(next)) * (step_s * step_s / 12.0);
    let (turn_rad, miss_km) =
        (turn_rad(last).max(turn_rad(next)), (next.position_km - last.position_km - way_km).norm());
    let cause = if step_s < 0.0 {
        "the states are not in order of time".into()
    } else if step_s == 0.0 {
        format!("two states are of {}; start a new segment at a burn", next.epoch)
    } else if turn_rad > LONGEST_STEP_RAD {
        format!("a step of {step_s:.0} s is too long to interpolate this orbit")
    } else if miss_km > (most_mismatch + turn_rad.powi(4) / 50.0) * way_km.norm() + 0.01 {
        format!("this state is {miss_km:.3} km from where the one before it leads")
    } else {
        return Ok(());
    };
    Err(RecordError::Syntax(cause))
}
