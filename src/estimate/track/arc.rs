//! A stretch of an object's history as the filter met it, which can be filtered again under other noise.

use super::initial_fit::InitialFit;
use crate::astro::{DAY_S, ElementSet};
use crate::estimate::filter::{Burn, Filter, PreparedUpdate};
use crate::estimate::model::{Class, Debiaser, NoiseFactors, are_different_orbits};
use crate::estimate::{Context, Failure, Result, Settings};
use crate::tuning::fitting;

pub enum Start {
    /// With the last burn that is known from before it.
    Fit(InitialFit, Option<Burn>),
    Running(Filter),
}

pub struct FilteredArc {
    pub start: Start,
    /// For each set after the start. They end early at two unusable sets in a row.
    pub updates: Vec<Result<PreparedUpdate>>,
}

impl Start {
    /// The filter, and the log weight of its best hypothesis.
    pub fn filter(&self, noise: NoiseFactors) -> (Filter, f64) {
        match self {
            Self::Fit(fit, burn) => {
                let (mut filter, log_weight) = fit.filter(noise);
                filter.hypotheses.iter_mut().for_each(|hypothesis| hypothesis.burn = *burn);
                (filter, log_weight)
            }
            Self::Running(filter) => (Filter { noise, ..filter.clone() }, 0.0),
        }
    }
}

impl FilteredArc {
    /// Starts with a fit of the first of `sets`.
    pub fn fitted(
        sets: &[ElementSet],
        noise: NoiseFactors,
        earlier_burn: Option<Burn>,
        context: Context,
    ) -> Result<Self> {
        let mut debiaser = Debiaser::new(context, sets[sets.len() - 1].time());
        let fit = InitialFit::new(sets, &mut debiaser)?;
        let (fitted, rest) = sets.split_at(fit.sets.len());
        let start = Start::Fit(fit, earlier_burn);
        let updates = run(start.filter(noise).0, &fitted[fitted.len() - 1], rest, debiaser);
        Ok(Self { start, updates })
    }

    /// Goes on from a filter whose last set was `last`.
    pub fn continued(
        filter: &Filter,
        last: &ElementSet,
        sets: &[ElementSet],
        context: Context,
    ) -> Self {
        let debiaser = Debiaser::new(context, sets[sets.len() - 1].time());
        let updates = run(filter.clone(), last, sets, debiaser);
        Self { start: Start::Running(filter.clone()), updates }
    }

    pub fn usable(&self) -> impl Iterator<Item = &PreparedUpdate> {
        self.updates.iter().flatten()
    }

    /// The filter at its end under `noise`, if it gets there.
    pub fn filtered(&self, noise: NoiseFactors) -> Result<Filter> {
        if let Some(Err(failure)) = self.updates.last() {
            return Err(*failure);
        }
        let mut filter = self.start.filter(noise).0;
        self.usable().try_for_each(|update| filter.update(update).map(drop))?;
        Ok(filter)
    }
}

fn run<'a>(
    mut filter: Filter,
    mut last: &'a ElementSet,
    sets: &'a [ElementSet],
    mut debiaser: Debiaser,
) -> Vec<Result<PreparedUpdate>> {
    let mut updates = Vec::new();
    for set in sets {
        let update = prepare(&filter, last, set, &mut debiaser);
        updates.push(update.and_then(|update| filter.update(&update).map(|_| update)));
        match updates[..] {
            [.., Err(_), Err(_)] => break,
            [.., Ok(_)] => last = set,
            _ => {}
        }
    }
    updates
}

/// [`Filter::prepare`], unless `set` is of another orbit than the filter's `last`.
pub fn prepare(
    filter: &Filter,
    last: &ElementSet,
    set: &ElementSet,
    debiaser: &mut Debiaser,
) -> Result<PreparedUpdate> {
    if are_different_orbits(set, last) {
        return Err(Failure::Contradiction);
    }
    filter.prepare(set, debiaser)
}

pub fn window_days(set: &ElementSet) -> f64 {
    fitting::WINDOW_DAYS.of(Class::of(set))
}

/// How many of `sets`, from the first, make one arc: a regime's window, with no long gap.
pub fn window<'a>(mut sets: impl Iterator<Item = &'a ElementSet>, settings: &Settings) -> usize {
    let Some(first) = sets.next() else { return 0 };
    let (days, mut previous) = (window_days(first), first);
    let apart_days = |a: &ElementSet, b: &ElementSet| (a.time() - b.time()).abs() / DAY_S;
    let belongs = |set: &&'a ElementSet| {
        apart_days(set, first) <= days
            && apart_days(set, std::mem::replace(&mut previous, set)) <= settings.max_gap_days
    };
    1 + sets.take(fitting::WINDOW_SETS - 1).take_while(belongs).count()
}
