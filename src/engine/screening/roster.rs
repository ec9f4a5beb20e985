//! The objects of one screening: where each may be, and whether its stored forecast still holds.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use chrono::{DateTime, Utc};

use crate::astro::{DAY_S, EARTH_RADIUS_KM, ElementSet};
use crate::engine::setup::fingerprint;
use crate::engine::{Cut, Engine, Mode, Result, Setup, lock};
use crate::estimate::Behaviour;
use crate::estimate::model::{Class, Regime};
use crate::store::{Entry, ForecastFacts, Object, StoredForecast};

/// A low object's forecast stays this near its set's perigee and apogee, with the margin for its errors,
/// unless it climbs, or its B* takes it down by the second.
const SET_MARGIN_KM: f64 = 90.0;
const MOST_DECAY_KM: f64 = 5.0;
/// Below this perigee, an object can fall far whatever its B* says.
const MAY_FALL_KM: f64 = 500.0;
pub(super) const ANYWHERE_KM: [f64; 2] = [0.0, f64::MAX];

pub(super) struct Roster<'a> {
    pub engine: &'a Engine,
    pub setup: &'a Setup,
    pub as_of: DateTime<Utc>,
    pub until: DateTime<Utc>,
    pub members: Vec<Member>,
    gaps: Mutex<BTreeMap<u32, String>>,
}

pub(super) struct Member {
    pub norad_id: u32,
    pub is_protected: bool,
    /// Whether its pairs are to be compared.
    pub is_due: bool,
    /// The radii between which it stays, or `None` if it has no forecast.
    pub shell_km: Option<[f64; 2]>,
    pub cut: Cut,
    /// Its last set that is known at as-of.
    pub last: Option<ElementSet>,
    /// A hash of all that its forecast is made from.
    pub basis: i64,
    /// If one is stored that still holds.
    pub stored: Mutex<Option<StoredForecast>>,
    entry: Arc<Entry>,
}

impl Member {
    pub fn object(&self) -> &Object {
        &self.entry.object
    }

    /// Whether its stored filter has yet to take its sets as they are.
    pub fn is_behind(&self, setup: &Setup) -> bool {
        let object = self.object();
        let is_refitted = object.refit_from.is_some()
            || object.track_settings != Some(setup.settings_hash(self.norad_id));
        let lacks = |set: &ElementSet| is_refitted || object.track_epoch < Some(set.epoch);
        object.has_unjudged_sets || self.last.as_ref().is_some_and(lacks)
    }
}

impl<'a> Roster<'a> {
    pub fn new(engine: &'a Engine, setup: &'a Setup) -> Result<Self> {
        let (screening, as_of) = (&setup.config.screening, engine.as_of());
        let until = as_of + screening.span.delta();
        let mut roster =
            Self { engine, setup, as_of, until, members: Vec::new(), gaps: Mutex::default() };
        let mut entries = engine.store.catalogue()?;
        entries.retain(|entry| {
            setup.config.objects.selects(entry.object.norad_id)
                && !screening.ignore.contains(&entry.object.norad_id)
        });
        roster.members =
            entries.into_iter().map(|entry| roster.member(entry)).collect::<Result<_>>()?;
        Ok(roster)
    }

    pub fn find(&self, norad_id: u32) -> Option<&Member> {
        let place = self.members.binary_search_by_key(&norad_id, |member| member.norad_id);
        self.members.get(place.ok()?)
    }

    fn member(&self, entry: Arc<Entry>) -> Result<Member> {
        let (setup, object) = (self.setup, &entry.object);
        let (norad_id, cut) = (object.norad_id, self.engine.cut(object));
        let last = match &entry.newest_set {
            Some(set) if set.epoch > cut.sets_until || !cut.knows(set) => {
                self.engine.last_known_set(object, cut)?
            }
            known => known.clone(),
        };
        let basis = self.basis(object, cut, last.as_ref());
        let stored = entry.forecast.as_ref().filter(|stored| self.holds(stored, basis, cut));
        let shell_km = self.shell_km(object, cut, last.as_ref(), stored);
        let protect = &setup.config.screening.protect;
        Ok(Member {
            norad_id,
            is_protected: protect.is_empty() || protect.contains(&norad_id),
            is_due: true,
            shell_km: shell_km.map_err(|cause| self.note_gap(norad_id, cause)).ok(),
            cut,
            last,
            basis,
            stored: Mutex::new(stored.cloned()),
            entry,
        })
    }

    fn basis(&self, object: &Object, cut: Cut, last: Option<&ElementSet>) -> i64 {
        let (setup, norad_id) = (self.setup, object.norad_id);
        let is_stale = last.is_some_and(|set| setup.is_stale(set, cut.as_of));
        let times = [last.map(|set| set.epoch), cut.is_replay.then_some(cut.as_of)];
        let times_us = times.map(|time| time.map(|time| time.timestamp_micros()));
        let errors = setup.config.profile(norad_id).ephemeris.assumed_errors();
        let settings = (setup.settings_hash(norad_id), errors.sigma_km, errors.growth_km_day);
        fingerprint(&(object.revision, object.rival_sets, is_stale, times_us, settings))
    }

    fn holds(&self, stored: &StoredForecast, basis: i64, cut: Cut) -> bool {
        let covers = stored.as_of <= cut.as_of && stored.until >= self.until;
        // A standing screening covers all of a forecast, and so wants none that was made for a longer span.
        let is_too_long = self.engine.mode != Mode::Export && stored.until > self.made_until();
        let weather_moved = || match &stored.facts {
            ForecastFacts::Made { weather: Some(weather), .. } => {
                self.engine.is_outdated(self.setup, weather, cut.as_of)
            }
            _ => false,
        };
        stored.basis == basis && covers && !is_too_long && !weather_moved()
    }

    /// Or else why it has no forecast.
    fn shell_km(
        &self,
        object: &Object,
        cut: Cut,
        last: Option<&ElementSet>,
        stored: Option<&StoredForecast>,
    ) -> std::result::Result<[f64; 2], String> {
        if object.has_plans {
            return Ok(stored.map_or(ANYWHERE_KM, |stored| stored.shell_km));
        }
        let set = last.ok_or("it has no element set up to as-of")?;
        match stored {
            _ if self.setup.is_stale(set, cut.as_of) => {
                Err(format!("it is stale: its last element set is of {}", set.time()))
            }
            Some(StoredForecast { facts: ForecastFacts::Missing(cause), .. }) => Err(cause.clone()),
            Some(stored) => Ok(stored.shell_km),
            None => Ok(self.likely_shell_km(object, set)),
        }
    }

    /// Spares the forecasts of objects that are nowhere near.
    fn likely_shell_km(&self, object: &Object, set: &ElementSet) -> [f64; 2] {
        let behaviour = object.summary.as_ref().and_then(|summary| summary.behaviour);
        let is_level = behaviour
            .is_some_and(|seen| ![Behaviour::Raising, Behaviour::Lowering].contains(&seen));
        if Class::of(set) != Class::Low || !is_level || object.track_epoch != Some(set.epoch) {
            return ANYWHERE_KM;
        }
        let decay_km =
            Regime::of(set).decay_km_day * (self.until - set.epoch).as_seconds_f64() / DAY_S;
        let (perigee_km, apogee_km) =
            (set.perigee_height_km(), set.semi_major_axis_km() * (1.0 + set.eccentricity));
        let may_fall = perigee_km < MAY_FALL_KM || decay_km > MOST_DECAY_KM;
        [
            if may_fall { 0.0 } else { EARTH_RADIUS_KM + perigee_km - SET_MARGIN_KM },
            apogee_km + SET_MARGIN_KM + decay_km,
        ]
    }

    /// Far enough that a forecast need not be made again before the ephemerides are.
    pub fn made_until(&self) -> DateTime<Utc> {
        self.until
            + self.setup.config.output.refresh.delta().min(self.setup.config.screening.span.delta())
    }

    pub fn is_all_stale(&self) -> bool {
        let is_stale = |member: &Member| {
            member.shell_km.is_none()
                && member
                    .last
                    .as_ref()
                    .is_some_and(|set| self.setup.is_stale(set, member.cut.as_of))
        };
        !self.members.is_empty() && self.members.iter().all(is_stale)
    }

    pub fn note_gap(&self, norad_id: u32, cause: String) {
        lock(&self.gaps).insert(norad_id, cause);
    }

    pub fn gaps(&self) -> BTreeMap<u32, String> {
        let mut gaps = lock(&self.gaps).clone();
        for &norad_id in &self.setup.config.screening.protect {
            if self.find(norad_id).is_none() {
                gaps.insert(norad_id, "it is not in the database, or not selected".into());
            }
        }
        gaps
    }
}
