//! One file with an element set of our own for every object.

use std::path::PathBuf;

use chrono::{DateTime, Utc};
use tracing::{debug, info, warn};

use super::output::write_whole;
use super::publish::Sources;
use super::{Engine, Mode, Result, Setup, contain, lock};
use crate::astro::Epoch;
use crate::forecast::fitted_set;
use crate::formats::{FittedSet, SetsFormat, write_fitted_sets};
use crate::store::Object;

impl Engine {
    /// `None` if none is wanted, or the object has no forecast that SGP4 can follow.
    pub(super) fn fitted_set(
        &self,
        setup: &Setup,
        object: &Object,
        Sources { last, track, plans }: &Sources,
        as_of: DateTime<Utc>,
    ) -> Option<FittedSet> {
        let (config, norad_id) = (&setup.config, object.norad_id);
        if config.output.element_sets.is_none()
            || config.objects.withhold.contains(&norad_id)
            || setup.is_stale(last, as_of)
        {
            return None;
        }
        let span = [as_of, as_of + config.output.element_sets_span.delta()].map(Epoch::from_utc);
        let fit = || {
            let own = track.and_then(|track| {
                self.own_forecast(setup, (object, track, last), as_of, (span, span[1])).ok()
            });
            let segments = setup.segments(norad_id, own, plans, span);
            fitted_set(last, &segments, &setup.environment.almanac)
                .map_err(|error| error.to_string())
        };
        contain(fit)
            .flatten()
            .inspect_err(|cause| debug!(norad_id, "no element set is fitted: {cause}"))
            .ok()
    }

    /// Returns the file if it is new or has changed.
    pub(super) fn write_element_sets(&self, setup: &Setup) -> Result<Option<PathBuf>> {
        let Some((path, Ok(format))) =
            setup.config.output.element_sets.as_ref().map(|path| (path, SetsFormat::of(path)))
        else {
            return Ok(None);
        };
        let mut sets = match self.mode {
            Mode::Export => std::mem::take(&mut lock(&self.exported).element_sets),
            _ => self.store.fitted_sets()?,
        };
        // The daemon's file must lose its last set too, but no one wants an empty one in the place of none.
        if sets.is_empty() && (self.mode == Mode::Export || !path.exists()) {
            return Ok(None);
        }
        sets.sort_by_key(|fitted| fitted.set.norad_id);
        // With the newest epoch as its date, the file changes only when a set does.
        let created = sets.iter().map(|fitted| fitted.set.epoch).max().unwrap_or_default();
        let (text, left_out) = write_fitted_sets(&sets, format, created);
        if std::fs::read(path).is_ok_and(|held| held == text.as_bytes()) {
            return Ok(None);
        }
        write_whole(path, text.as_bytes())?;
        info!("wrote {} element sets to {}", sets.len() - left_out.len(), path.display());
        if let Some(first) = left_out.first() {
            warn!(
                "{} objects, such as {first}, do not fit in a TLE; use an OMM file for them",
                left_out.len()
            );
        }
        Ok(Some(path.clone()))
    }
}
