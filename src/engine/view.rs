//! What every stage reads: the database, the setup and as-of.

use std::sync::Arc;

use chrono::{DateTime, Utc};

use super::as_of::{AsOf, Cutoff};
use super::error::Result;
use super::setup::Setup;
use crate::astro::{DAY_S, Epoch};
use crate::forecast::WeatherBasis;
use crate::store::{Catalogue, CatalogueEntry, Object, Store};

/// `latest` takes a table that is newer than its sets by up to this. A later one is for other days.
const LATEST_LAG_DAYS: f64 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Keeps every ephemeris current, and retries what fails.
    Daemon,
    /// Deals with new element sets, once.
    Batch,
    /// Writes ephemerides or screens, and leaves the tracks as they are.
    Export,
}

pub struct View<'a> {
    pub store: &'a Store,
    pub catalogue: &'a Catalogue,
    pub setup: Arc<Setup>,
    pub mode: Mode,
    pub rule: AsOf,
    /// The time that `rule` stands for.
    pub as_of: DateTime<Utc>,
}

impl View<'_> {
    pub fn entries(&self) -> Result<Vec<Arc<CatalogueEntry>>> {
        Ok(self.catalogue.entries(self.store, self.as_of)?)
    }

    pub fn cutoff(&self, object: &Object) -> Cutoff {
        self.rule.cutoff(self.as_of, object)
    }

    /// Whether the protected objects' encounters are kept current.
    pub fn is_watching(&self) -> bool {
        let config = &self.setup.config;
        self.mode != Mode::Export
            && config.screening.is_standing()
            && config.output.folder.is_some()
    }

    /// How far an ephemeris reaches past its span, so that it still covers it when it is replaced.
    pub fn margin_s(&self) -> f64 {
        let is_refreshed = self.mode == Mode::Daemon && !matches!(self.rule, AsOf::At(_));
        if is_refreshed { self.setup.config.output.refresh.seconds() } else { 0.0 }
    }

    /// The moment whose weather a forecast may know. `latest` is no replay, so a current table counts.
    pub fn weather_as_of(&self, as_of: DateTime<Utc>) -> Epoch {
        let (as_of, issued) = (Epoch::from_utc(as_of), self.setup.environment.weather.issued());
        let is_current =
            |issued: &Epoch| self.rule == AsOf::Latest && *issued - as_of < LATEST_LAG_DAYS * DAY_S;
        issued.filter(is_current).map_or(as_of, |issued| issued.max(as_of))
    }

    /// Whether a new table has changed a forecast of `object` enough to make it again.
    pub fn weather_moved(&self, object: &Object, basis: Option<&WeatherBasis>) -> bool {
        let weather = &self.setup.environment.weather;
        basis.filter(|basis| basis.table != weather.fingerprint()).is_some_and(|basis| {
            let now = self.weather_as_of(self.cutoff(object).as_of);
            basis.is_outdated(weather, &self.setup.densities(now), now)
        })
    }
}
