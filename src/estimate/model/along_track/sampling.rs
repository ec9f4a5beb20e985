//! Pseudo-observations: SGP4 states that stand in for tracking data.

use super::{FitError, Result};
use crate::astro::{Almanac, ElementSet, Epoch, Sgp4, State};

/// `count` times from `start` to `end`, both included.
pub fn even_times(start: Epoch, end: Epoch, count: usize) -> impl Iterator<Item = Epoch> {
    let step_s = (end - start) / (count.max(2) - 1) as f64;
    (0..count).map(move |k| (start + k as f64 * step_s).min(end))
}

/// The state from the newest of `sets` that is not after `time`, or else from the first.
pub fn latest_preceding(sets: &[ElementSet], time: Epoch, almanac: &Almanac) -> Result<State> {
    let index = sets.partition_point(|set| set.time() <= time).saturating_sub(1);
    let set = sets.get(index).ok_or(FitError::TooFewSets)?;
    Ok(Sgp4::new(set)?.state(almanac, time)?)
}
