//! Fits of many element sets at once: to start a filter, to catch up, and to review its noise.

use crate::astro::{DAY_S, ElementSet};
use crate::estimate::debias::Observer;
use crate::estimate::filter::{Filter, Noise, Opening, Passage, Start};
use crate::estimate::regime::Regime;
use crate::estimate::{Context, Failure, Settings};

/// A fit takes no more sets than this, which bounds its time and memory.
const MOST_SETS: usize = 150;

/// How many of `sets`, from the first, make one fit: a regime's window, with no long gap.
pub fn window<'a>(mut sets: impl Iterator<Item = &'a ElementSet>, settings: &Settings) -> usize {
    let Some(first) = sets.next() else { return 0 };
    let (days, mut previous) = (Regime::of(first).window_days(), first);
    let apart_days = |a: &ElementSet, b: &ElementSet| (a.time() - b.time()).abs() / DAY_S;
    let belongs = |set: &&'a ElementSet| {
        apart_days(set, first) <= days
            && apart_days(set, std::mem::replace(&mut previous, set)) <= settings.max_gap_days
    };
    1 + sets.take(MOST_SETS - 1).take_while(belongs).count()
}

/// A young object is reviewed often, as each set still teaches much.
pub fn sets_until_review(learned_from: usize) -> usize {
    (learned_from / 2).max(4)
}

/// Runs the real filter over `sets` and records what it met, up to the first set that fails.
pub fn survey(
    running: Option<&Filter>,
    sets: &[ElementSet],
    context: Context,
) -> Result<(Passage, Option<Failure>), Failure> {
    let mut observer = Observer::new(context, sets[sets.len() - 1].time());
    let (start, rest) = match running {
        Some(filter) => (Start::Running(filter.clone()), sets),
        None => {
            let arc = Opening::arc(sets);
            let opening = Opening::fit(arc, &mut observer, context)
                .or_else(|_| Opening::fit(&sets[..1], &mut observer, context))?;
            let rest = &sets[opening.sightings.len()..];
            (Start::Opening(opening), rest)
        }
    };
    let mut filter = start.filter(running.map_or(Noise::default(), |filter| filter.noise)).0;
    let mut steps = Vec::new();
    let failure = rest.iter().find_map(|set| {
        let step = filter.approach(set, &mut observer, context);
        step.and_then(|step| filter.update(&step).map(|_| steps.push(step))).err()
    });
    Ok((Passage { start, steps }, failure))
}

/// A new fit of `sets` with newly learned noise, if all of them go through.
pub fn review(sets: &[ElementSet], noise: Noise, context: Context) -> Option<Filter> {
    let (passage, None) = survey(None, sets, context).ok()? else { return None };
    let mut filter = passage.start.filter(passage.learn(noise)).0;
    passage.steps.iter().all(|step| filter.update(step).is_ok()).then_some(filter)
}
