//! The element sets as they stood at as-of. A replay knows none that was released later.

use chrono::{DateTime, TimeDelta, Utc};

use super::as_of::Cut;
use super::{Engine, Result};
use crate::astro::ElementSet;
use crate::estimate::CONTEXT;
use crate::store::{Object, SAME_EPOCH_US};

const SAME_EPOCH: TimeDelta = TimeDelta::microseconds(SAME_EPOCH_US);

impl Cut {
    pub(super) fn knows(&self, set: &ElementSet) -> bool {
        !self.is_replay || set.released <= Some(self.as_of)
    }
}

impl Engine {
    /// The set, the issue that it replaced, or none.
    fn known_issue(&self, set: ElementSet, cut: Cut) -> Result<Option<ElementSet>> {
        Ok(if cut.knows(&set) { Some(set) } else { self.store.earlier_issue(&set, cut.as_of)? })
    }

    pub(super) fn last_known_set(&self, object: &Object, cut: Cut) -> Result<Option<ElementSet>> {
        let mut until = cut.sets_until;
        while let Some(set) = self.store.last_set(object.norad_id, until)? {
            until = set.epoch - TimeDelta::microseconds(1);
            if let Some(set) = self.known_issue(set, cut)? {
                let designator = set.designator.clone().or(object.designator.clone());
                return Ok(Some(ElementSet { name: object.name.clone(), designator, ..set }));
            }
        }
        Ok(None)
    }

    /// From `from` to `last`, which is a [`Self::last_known_set`].
    pub(super) fn known_history(
        &self,
        object: &Object,
        from: DateTime<Utc>,
        last: &ElementSet,
        cut: Cut,
    ) -> Result<Vec<ElementSet>> {
        let stored = self.store.history(object, from, last.epoch + SAME_EPOCH)?;
        let known = stored.into_iter().filter_map(|set| self.known_issue(set, cut).transpose());
        known.collect()
    }

    /// The epoch from which the known sets up to `last` differ from the stored ones.
    pub(super) fn first_unknown(
        &self,
        object: &Object,
        last: &ElementSet,
        cut: Cut,
    ) -> Result<Option<DateTime<Utc>>> {
        if !cut.is_replay {
            return Ok(None);
        }
        let recent = self.store.history(object, last.epoch - CONTEXT, last.epoch + SAME_EPOCH)?;
        Ok(recent.iter().find(|set| !cut.knows(set)).map(|set| set.epoch - SAME_EPOCH))
    }
}
