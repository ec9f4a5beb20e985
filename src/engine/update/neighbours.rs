//! The other objects in the database, as a forecast sees them.

use std::cell::RefCell;

use chrono::TimeDelta;

use crate::astro::{DAY_S, ElementSet};
use crate::engine::as_of::Cutoff;
use crate::engine::view::View;
use crate::forecast::Neighbours;
use crate::store::StoreError;

pub struct StoredNeighbours<'a> {
    view: &'a View<'a>,
    cutoff: Cutoff,
    error: RefCell<Option<StoreError>>,
}

impl<'a> StoredNeighbours<'a> {
    pub fn new(view: &'a View, cutoff: Cutoff) -> Self {
        Self { view, cutoff, error: RefCell::default() }
    }

    /// Fails if a read has, as what was made from it must not be kept.
    pub fn check(&self) -> Result<(), StoreError> {
        self.error.take().map_or(Ok(()), Err)
    }

    fn or_empty(&self, sets: Result<Vec<ElementSet>, StoreError>) -> Vec<ElementSet> {
        let mut sets = sets.map_err(|error| self.error.replace(Some(error))).unwrap_or_default();
        sets.retain(|set| self.cutoff.knows(set));
        sets
    }
}

impl Neighbours for StoredNeighbours<'_> {
    fn newest(&self, inclination_deg: f64, within_deg: f64) -> Vec<ElementSet> {
        let band_deg = inclination_deg - within_deg..inclination_deg + within_deg;
        let entries = self.view.catalogue.entries(self.view.store, self.cutoff.as_of);
        let mut near = self.or_empty(entries.map(|entries| {
            let sets = entries.iter().filter_map(|entry| entry.last_set.as_ref());
            sets.filter(|set| band_deg.contains(&set.inclination_deg)).cloned().collect()
        }));
        near.sort_by(|a, b| a.inclination_deg.total_cmp(&b.inclination_deg));
        near
    }

    fn history(&self, newest: &ElementSet, days: f64) -> Vec<ElementSet> {
        let (store, from) =
            (self.view.store, newest.epoch - TimeDelta::seconds((days * DAY_S) as i64));
        self.or_empty(store.object(newest.norad_id).and_then(|object| {
            object.map_or(Ok(Vec::new()), |object| store.history(&object, from, newest.epoch))
        }))
    }
}
