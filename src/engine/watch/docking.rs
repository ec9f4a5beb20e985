//! Objects that are docked to another, and so are a part of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::astro::{ElementSet, Sgp4};
use crate::engine::view::View;
use crate::store::CatalogueEntry;
use crate::tuning::sizes::DOCKED_WITHIN_KM;

/// Each one's host among `entries`, which are by number. A table may be out of date, so their last sets must agree.
pub fn hosts(view: &View, entries: &[Arc<CatalogueEntry>]) -> BTreeMap<u32, u32> {
    let docked = |entry: &Arc<CatalogueEntry>| {
        let host = view.setup.bodies.host(entry.object.norad_id)?;
        let place = entries.binary_search_by_key(&host, |other| other.object.norad_id).ok()?;
        let hosts_set = entries[place]
            .last_set
            .as_ref()
            .filter(|set| !view.setup.is_stale(host, set.epoch, view.as_of))?;
        (apart_km(entry.last_set.as_ref()?, hosts_set)? < DOCKED_WITHIN_KM)
            .then_some((entry.object.norad_id, host))
    };
    entries.iter().filter_map(docked).collect()
}

/// At the later of their epochs.
fn apart_km(own: &ElementSet, other: &ElementSet) -> Option<f64> {
    let time = own.time().max(other.time());
    let position_km =
        |set| Some(Sgp4::new(set).ok()?.teme_elements(time).ok()?.to_state(time).position_km);
    Some((position_km(own)? - position_km(other)?).norm())
}
