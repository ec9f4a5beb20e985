//! One object's history, and the filter's passage over a part of it.

use chrono::{DateTime, TimeDelta, Utc};
use nalgebra::Vector3;

use crate::astro::{ElementSet, Epoch, State};
use crate::config::FilterOptions;
use crate::dynamics::Environment;
use crate::engine::Setup;
use crate::estimate::{BiasModel, CONTEXT, Context, EventKind, Journal, Settings};
use crate::forecast::Forecaster;

pub struct Subject<'a> {
    /// In order, one for each epoch, and never empty.
    sets: Vec<ElementSet>,
    /// GCRF positions from precise orbits, in order.
    pub precise_km: Vec<(Epoch, Vector3<f64>)>,
    pub filter: &'a FilterOptions,
    pub environment: &'a Environment,
}

impl<'a> Subject<'a> {
    /// `sets` are one object's, in order. There is no subject without any.
    pub fn new(sets: Vec<ElementSet>, setup: &'a Setup) -> Option<Self> {
        let filter = &setup.config.profile(sets.first()?.norad_id).filter;
        Some(Self { sets, precise_km: Vec::new(), filter, environment: &setup.environment })
    }

    pub fn sets(&self) -> &[ElementSet] {
        &self.sets
    }

    pub fn oldest(&self) -> &ElementSet {
        &self.sets[0]
    }

    pub fn newest(&self) -> &ElementSet {
        &self.sets[self.sets.len() - 1]
    }

    pub fn norad_id(&self) -> u32 {
        self.newest().norad_id
    }

    pub fn has_precise_orbit(&self) -> bool {
        !self.precise_km.is_empty()
    }

    /// Both ends are included.
    pub fn between(&self, from: DateTime<Utc>, to: DateTime<Utc>) -> &[ElementSet] {
        let known = &self.sets[..self.sets.partition_point(|set| set.epoch <= to)];
        &known[known.partition_point(|set| set.epoch < from)..]
    }

    /// As much history as the filter needs to settle.
    pub fn usual_history(&self) -> TimeDelta {
        TimeDelta::days(if self.newest().is_deep_space() { 60 } else { 30 })
    }

    /// Feeds a new track each delivery in turn. A delivery holds the sets of those before it too.
    pub fn replay(
        &self,
        deliveries: &[&[ElementSet]],
        settings: &Settings,
    ) -> (Forecaster, Journal) {
        let (mut track, mut journal) = (Forecaster::default(), Journal::default());
        let context = Context { environment: self.environment, settings };
        for sets in deliveries {
            while track.epoch() < sets.last().map(|set| set.epoch) {
                let start = track.epoch().map(|epoch| epoch - CONTEXT);
                let history = &sets[sets.partition_point(|set| Some(set.epoch) < start)..];
                let step = track.advance(history, &[], context);
                journal.updates.extend(step.updates);
                journal.events.extend(step.events);
                journal.debiased.extend(step.debiased);
            }
        }
        (track, journal)
    }

    /// The filter's journal with refit debiasing, from enough sets before `from` to settle it.
    pub(super) fn refit_journal(&self, from: DateTime<Utc>, to: DateTime<Utc>) -> Journal {
        let settings = Settings { bias: BiasModel::Refit, ..self.filter.settings() };
        self.replay(&[self.between(from - self.usual_history(), to)], &settings).1
    }
}

/// The debiased states in `journal`, less those of sets that the filter found to be bad.
pub(super) fn sound_states(journal: &Journal) -> Vec<State> {
    let outliers = journal.events.iter().filter(|event| event.kind == EventKind::Outlier);
    let bad: Vec<_> = outliers.map(|event| event.time).collect();
    journal.debiased.iter().filter(|state| !bad.contains(&state.epoch)).copied().collect()
}
