//! One table of states that is being read, and what its numbers must satisfy.

use nalgebra::Matrix6;

use super::received::Received;
use crate::astro::{Almanac, Coast, Ephemeris, Epoch, State};
use crate::formats::ccsds::frames::{Axes, StatedFrame};
use crate::formats::ccsds::section::{Fault, Located};
use crate::formats::ccsds::values;
use crate::formats::limits::{Limit, MAX_STATES};
use crate::formats::{FileError, FileResult, Parsed, RecordError, malformed};

/// A third of a revolution. Beyond it, the forces that a coast leaves out add up to hundreds of metres.
const LONGEST_STEP_RAD: f64 = 2.1;
/// Two states may miss each other by this part of the way between them. A burn of 50 m/s does less.
const MOST_MISMATCH: f64 = 5e-3;
/// In a last line with no line end, so that lost digits show.
const MOST_UNENDED_MISMATCH: f64 = 1e-4;
/// Where two predictions were joined, the orbit may jump by this much, and then go on.
const MOST_JUMP_KM: f64 = 50.0;
const MOST_JUMP_KM_S: f64 = 0.06;
const MOST_WARNINGS: usize = 5;

pub struct Table<'a> {
    almanac: &'a Almanac,
    /// The orbit is smooth within each. Their spans are set last.
    runs: Vec<Ephemeris>,
    /// What is wrong with the last state, unless the next shows that the orbit goes on from it.
    jump: Option<Fault>,
    warnings: Vec<(u64, String)>,
}

/// What a header says of the table's times.
#[derive(Default)]
pub struct StatedSpan {
    pub stop: Option<Epoch>,
    pub usable: [Option<Epoch>; 2],
}

/// Counts a file's states and covariances.
#[derive(Default)]
pub struct Counts {
    pub states: usize,
    pub covariances: usize,
}

impl Counts {
    pub fn check(&self, line: u64) -> FileResult {
        let is_within = self.states.max(self.covariances) <= MAX_STATES;
        is_within.then_some(()).ok_or(FileError::Limit { line, limit: Limit::States })
    }
}

impl<'a> Table<'a> {
    pub fn new(almanac: &'a Almanac) -> Self {
        Self { almanac, runs: Vec::new(), jump: None, warnings: Vec::new() }
    }

    pub fn last_epoch(&self) -> Option<Epoch> {
        Some(self.runs.last()?.states.last()?.epoch)
    }

    /// `is_unended` says that its line may have lost digits.
    pub fn add_state(
        &mut self,
        line: u64,
        (frame, epoch, numbers): (StatedFrame, Epoch, &[f64]),
        is_unended: bool,
    ) -> Located<()> {
        let state = frame.state(epoch, numbers, self.almanac).map_err(|fault| (line, fault))?;
        let run = Ephemeris { span: [epoch; 2], states: vec![state], covariances_rtn: Vec::new() };
        let Some(Ephemeris { states, .. }) = self.runs.last_mut() else {
            self.runs.push(run);
            return Ok(());
        };
        let last = states[states.len() - 1];
        match step(&last, &state, is_unended) {
            Ok(Step::Same) => {}
            Ok(Step::Smooth) => {
                states.push(state);
                let jump = self.jump.take().filter(|_| self.warnings.len() < MOST_WARNINGS);
                self.warnings.extend(
                    jump.map(|(line, fault)| (line, format!("{fault}, and starts a new segment"))),
                );
            }
            Ok(Step::Burn) if self.jump.is_none() => self.runs.push(run),
            Ok(Step::Jump(fault)) if states.len() > 1 => {
                states.push(last.coasted(epoch));
                self.runs.push(run);
                self.jump = Some((line, fault));
            }
            Ok(Step::Burn) => return self.jump.take().map_or(Ok(()), Err),
            Ok(Step::Jump(fault)) | Err(fault) => {
                return Err(self.jump.take().unwrap_or((line, fault)));
            }
        }
        Ok(())
    }

    /// In km and km/s. One that is beyond the states is of no use.
    pub fn add_covariance(
        &mut self,
        axes: Axes,
        epoch: Epoch,
        matrix: &Matrix6<f64>,
    ) -> Parsed<()> {
        let begun = self.runs.partition_point(|run| run.states[0].epoch <= epoch);
        let reaches = |run: &&mut Ephemeris| epoch <= run.states[run.states.len() - 1].epoch;
        for run in self.runs[..begun].iter_mut().rev().take(2).take_while(reaches) {
            let rtn = axes.in_rtn(&run.state(epoch), matrix, self.almanac)?;
            // Of two at a burn, the second belongs to the run that starts there.
            run.covariances_rtn.pop_if(|last| last.0 == epoch && epoch == run.span[0]);
            run.covariances_rtn.extend(rtn.map(|rtn| (epoch, rtn)));
        }
        Ok(())
    }

    /// Adds the part that may be used to `received`. `line` is where the table ends.
    pub fn finish(self, line: u64, stated: &StatedSpan, received: &mut Received) -> Located<()> {
        self.jump.map_or(Ok(()), Err)?;
        let times =
            self.runs.iter().rev().flat_map(|run| run.states.iter().rev()).map(|state| state.epoch);
        let last =
            times.clone().next().ok_or((line, RecordError::Cut("a segment has no states")))?;
        let last_step_s =
            times.map(|time| last - time).find(|&step_s| step_s > 0.0).unwrap_or(1e-3);
        if stated.stop.is_some_and(|stop| stop - last > 1.5 * last_step_s) {
            return Err((line, RecordError::Cut("the states end before STOP_TIME")));
        }
        let mut is_used = false;
        for mut run in self.runs {
            let (first, last) = (run.states[0].epoch, run.states[run.states.len() - 1].epoch);
            let [from, to] = stated.usable;
            run.span = [
                from.map_or(first, |time| time.max(first)),
                to.map_or(last, |time| time.min(last)),
            ];
            run.covariances_rtn.sort_by(|a, b| (a.0 - b.0).total_cmp(&0.0));
            run.covariances_rtn.dedup_by_key(|one| one.0);
            if run.span[0] < run.span[1] || (first == last && run.span[0] == run.span[1]) {
                is_used = true;
                received.add(run).map_err(|fault| (line, fault))?;
            }
        }
        received.warnings.extend(self.warnings);
        is_used
            .then_some(())
            .ok_or((line, RecordError::Syntax("no state is within the usable times".into())))
    }
}

/// The words of a row after its time.
pub fn numbers<'a>(what: &'static str, words: impl Iterator<Item = &'a str>) -> Parsed<Vec<f64>> {
    words.map(|word| values::number(what, word, "")).collect()
}

/// A position and a velocity, without any acceleration after them.
pub fn state_numbers<'a>(words: impl Iterator<Item = &'a str>) -> Parsed<Vec<f64>> {
    match numbers("the state", words)? {
        numbers if [6, 9].contains(&numbers.len()) => Ok(numbers[..6].into()),
        numbers => {
            malformed(format!("a state has 6 or 9 numbers, and this line has {}", numbers.len()))
        }
    }
}

enum Step {
    Same,
    Smooth,
    /// Another velocity at the same time and place.
    Burn,
    /// A wrong digit, or two predictions that were joined.
    Jump(RecordError),
}

fn step(last: &State, next: &State, is_unended: bool) -> Parsed<Step> {
    let step_s = next.epoch - last.epoch;
    let turn_rad = |state: &State| step_s * state.velocity_km_s.norm() / state.position_km.norm();
    if last == next {
        return Ok(Step::Same);
    } else if step_s < 0.0 {
        return malformed("the states are not in order of time");
    } else if turn_rad(last).max(turn_rad(next)) > LONGEST_STEP_RAD {
        return malformed(format!("a step of {step_s:.0} s is too long to interpolate this orbit"));
    }
    // Under any steady force, δr = δv h / 2.
    let Coast { miss_km, miss_km_s, .. } = Coast::between(last, next);
    let km = (miss_km - miss_km_s * (step_s / 2.0)).norm();
    let part = if is_unended { MOST_UNENDED_MISMATCH } else { MOST_MISMATCH };
    if km <= part * step_s * next.velocity_km_s.norm() + 0.01 {
        return Ok(if step_s > 0.0 { Step::Smooth } else { Step::Burn });
    }
    let fault =
        RecordError::Syntax(format!("this state is {km:.3} km from where the one before it leads"));
    // A jump along the track turns the velocity with it.
    let turned_km_s = km * next.velocity_km_s.norm() / next.position_km.norm();
    let is_small =
        km < MOST_JUMP_KM && miss_km_s.norm() < MOST_JUMP_KM_S.min(1e-3 + 2.0 * turned_km_s);
    match is_small {
        true if step_s == 0.0 => Ok(Step::Burn),
        true => Ok(Step::Jump(fault)),
        false => Err(fault),
    }
}
