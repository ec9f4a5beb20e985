//! The other objects in the database, as a forecast sees them.

use std::cell::RefCell;
use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};

use super::as_of::Cut;
use super::{Engine, Result, lock};
use crate::astro::{DAY_S, ElementSet};
use crate::forecast::Neighbours;
use crate::store::StoreError;

/// How far as-of may move on before the catalogue is read again.
const CATALOGUE_LIFE: TimeDelta = TimeDelta::minutes(10);

/// Every object's last set at one as-of, by inclination. Taking in a set voids it.
pub(super) struct Catalogue {
    as_of: DateTime<Utc>,
    sets: Vec<ElementSet>,
}

pub(super) struct StoredNeighbours<'a> {
    engine: &'a Engine,
    cut: Cut,
    error: RefCell<Option<StoreError>>,
}

impl<'a> StoredNeighbours<'a> {
    pub fn new(engine: &'a Engine, cut: Cut) -> Self {
        Self { engine, cut, error: RefCell::default() }
    }

    /// Fails if a read has, as what was made from it must not be kept.
    pub fn check(&self) -> Result<()> {
        self.error.take().map_or(Ok(()), |error| Err(error.into()))
    }

    fn catalogue(&self) -> std::result::Result<Arc<Catalogue>, StoreError> {
        let mut cached = lock(&self.engine.catalogue);
        let is_current = |catalogue: &Arc<Catalogue>| {
            (TimeDelta::zero()..CATALOGUE_LIFE).contains(&(self.cut.as_of - catalogue.as_of))
        };
        if let Some(catalogue) = cached.clone().filter(is_current) {
            return Ok(catalogue);
        }
        let mut sets = self.engine.store.last_sets(self.cut.as_of)?;
        sets.sort_by(|a, b| a.inclination_deg.total_cmp(&b.inclination_deg));
        Ok(cached.insert(Arc::new(Catalogue { as_of: self.cut.as_of, sets })).clone())
    }

    fn or_empty(&self, sets: std::result::Result<Vec<ElementSet>, StoreError>) -> Vec<ElementSet> {
        let mut sets = sets.map_err(|error| self.error.replace(Some(error))).unwrap_or_default();
        sets.retain(|set| self.cut.knows(set));
        sets
    }
}

impl Neighbours for StoredNeighbours<'_> {
    fn newest(&self, inclination_deg: f64, within_deg: f64) -> Vec<ElementSet> {
        self.or_empty(self.catalogue().map(|catalogue| {
            let [first, end] = [-within_deg, within_deg].map(|more| {
                catalogue.sets.partition_point(|set| set.inclination_deg < inclination_deg + more)
            });
            catalogue.sets[first..end].to_vec()
        }))
    }

    fn history(&self, newest: &ElementSet, days: f64) -> Vec<ElementSet> {
        let (store, from) =
            (&self.engine.store, newest.epoch - TimeDelta::seconds((days * DAY_S) as i64));
        let sets = store.object(newest.norad_id).and_then(|object| match object {
            Some(object) => store.history(&object, from, newest.epoch),
            None => Ok(Vec::new()),
        });
        self.or_empty(sets)
    }
}
