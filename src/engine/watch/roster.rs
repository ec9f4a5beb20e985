//! The objects of one screening: where each may be, and whether its stored forecast still holds.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use parking_lot::Mutex;

use super::docking;
use super::stored::{self, ANYWHERE_KM, Loaded};
use crate::astro::{DAY_S, EARTH_RADIUS_KM, ElementSet, Epoch};
use crate::engine::action::Emit;
use crate::engine::error::{EngineError, Result};
use crate::engine::sources::{Sources, last_known_set};
use crate::engine::view::View;
use crate::estimate::Behaviour;
use crate::estimate::model::{Class, Regime};
use crate::forecast::{Forecast, Grade, OperatorEphemeris};
use crate::screen::ScreenedObject;
use crate::store::{CatalogueEntry, ForecastFacts, Object, StoredForecast};

/// A low object's forecast stays this near its set's perigee and apogee, with the margin for its errors,
/// unless it climbs, or its B* takes it down by the second.
const SET_MARGIN_KM: f64 = 90.0;
const MOST_DECAY_KM: f64 = 5.0;
/// Below this perigee, an object can fall far whatever its B* says.
const MAY_FALL_KM: f64 = 500.0;

pub struct Roster<'a> {
    pub view: &'a View<'a>,
    pub emit: Emit<'a>,
    pub until: DateTime<Utc>,
    pub members: Vec<Member>,
    /// What each docked object is docked to. Such an object is a member only if it is protected.
    pub hosts: BTreeMap<u32, u32>,
    gaps: Mutex<BTreeMap<u32, String>>,
    /// The objects that could not be compared with a protected one, and why.
    pub failed: Mutex<BTreeMap<u32, String>>,
    /// The forecasts that it has had to make, if it may not store them.
    unstored: Option<Mutex<BTreeMap<u32, Option<Forecast<'static>>>>>,
}

pub struct Member {
    pub norad_id: u32,
    pub is_protected: bool,
    /// Whether its pairs are to be compared.
    pub is_due: bool,
    /// Whether it is left out of this round, because its filter has yet to take its sets.
    pub is_waiting: bool,
    /// The radii between which it stays, or `None` if it has no forecast.
    pub shell_km: Option<[f64; 2]>,
    /// Its last set that is known at as-of.
    pub last_set: Option<ElementSet>,
    pub is_stale: bool,
    /// If one is stored that still holds.
    pub stored: Mutex<Option<StoredForecast>>,
    /// Of a protected object, once its forecast has been loaded.
    pub seen: Mutex<Option<Seen>>,
    entry: Arc<CatalogueEntry>,
}

/// What a protected object's forecast is like.
#[derive(Clone)]
pub struct Seen {
    pub grade: Grade,
    pub shell_km: [f64; 2],
    pub is_planned: bool,
    pub disagreement: Option<String>,
}

impl Member {
    pub fn object(&self) -> &Object {
        &self.entry.object
    }
}

impl<'a> Roster<'a> {
    pub fn new(view: &'a View, emit: Emit<'a>) -> Result<Self> {
        let (config, until) = (&view.setup.config, stored::screened_until(view));
        let (members, hosts, gaps, failed) = Default::default();
        let mut roster = Self { view, emit, until, members, hosts, gaps, failed, unstored: None };
        let is_screened = |norad_id| {
            config.objects.selects(norad_id) && !config.screening.ignore.contains(&norad_id)
        };
        let mut entries = view.entries()?;
        entries.retain(|entry| is_screened(entry.object.norad_id));
        roster.hosts = docking::hosts(view, &entries);
        entries.retain(|entry| {
            !roster.hosts.contains_key(&entry.object.norad_id)
                || config.screening.protect.contains(&entry.object.norad_id)
        });
        roster.members =
            entries.into_iter().map(|entry| roster.member(entry)).collect::<Result<_>>()?;
        for &norad_id in config.screening.protect.iter().filter(|&&id| roster.find(id).is_none()) {
            roster.note_gap(norad_id, "it is not in the database, or not selected".into());
        }
        Ok(roster)
    }

    /// One that stores nothing.
    pub fn for_trial(view: &'a View) -> Result<Self> {
        Ok(Self { unstored: Some(Mutex::default()), ..Self::new(view, &|_| Ok(()))? })
    }

    pub fn find(&self, norad_id: u32) -> Option<&Member> {
        let place = self.members.binary_search_by_key(&norad_id, |member| member.norad_id);
        self.members.get(place.ok()?)
    }

    pub fn are_docked(&self, pair: [u32; 2]) -> bool {
        let [own, other] = pair.map(|id| self.hosts.get(&id).copied().unwrap_or(id));
        own == other
    }

    fn member(&self, entry: Arc<CatalogueEntry>) -> Result<Member> {
        let (view, object) = (self.view, &entry.object);
        let (norad_id, cutoff, protect) =
            (object.norad_id, view.cutoff(object), &view.setup.config.screening.protect);
        let last_set = match &entry.last_set {
            Some(set) if cutoff.sets_until == view.as_of && cutoff.knows(set) => Some(set.clone()),
            _ => last_known_set(view, object)?,
        };
        let stored =
            entry.forecast.clone().filter(|stored| self.holds(stored, object, last_set.as_ref()));
        let is_stale = last_set
            .as_ref()
            .is_some_and(|set| view.setup.is_stale(norad_id, set.epoch, cutoff.as_of));
        let shell_km = match (&last_set, &stored) {
            _ if object.has_operator_data => {
                Ok(stored.as_ref().map_or(ANYWHERE_KM, |stored| stored.shell_km))
            }
            (None, _) => Err("it has no element set up to as-of".into()),
            (Some(set), _) if is_stale => {
                Err(format!("it is stale: its last element set is of {}", set.time()))
            }
            (_, Some(StoredForecast { facts: ForecastFacts::Missing(cause), .. })) => {
                Err(cause.clone())
            }
            (_, Some(stored)) => Ok(stored.shell_km),
            (Some(set), None) => Ok(self.likely_shell_km(object, set)),
        };
        Ok(Member {
            norad_id,
            is_protected: protect.is_empty() || protect.contains(&norad_id),
            is_due: true,
            is_waiting: false,
            seen: Mutex::default(),
            shell_km: shell_km.map_err(|cause| self.note_gap(norad_id, cause)).ok(),
            last_set,
            is_stale: is_stale && !object.has_operator_data,
            stored: Mutex::new(stored),
            entry,
        })
    }

    fn holds(&self, stored: &StoredForecast, object: &Object, last: Option<&ElementSet>) -> bool {
        let view = self.view;
        let covers = stored.as_of <= view.cutoff(object).as_of && stored.until >= self.until;
        // The watch covers all of a forecast, and so wants none that was made for a longer span.
        let is_too_long = view.is_watching() && stored.until > stored::made_until(view);
        covers
            && !is_too_long
            && stored.basis == stored::basis(view, object, last)
            && !view.weather_moved(object, stored.weather())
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

    /// With its stored forecast if that still holds, or else a new one. `None` if it has none, which is then
    /// among the gaps.
    pub fn to_screen<'m>(&'m self, member: &'m Member) -> Result<Option<ScreenedObject<'m>>> {
        let (sources, mut held) = (self.sources(member)?, member.stored.lock());
        let loaded = self.own_forecast(&sources, held.take())?;
        *held = Some(loaded.stored.clone());
        self.prepared(member, &sources, loaded)
    }

    /// [`Self::to_screen`] by its number.
    pub fn load(&self, norad_id: u32) -> Result<Option<ScreenedObject<'_>>> {
        let member = self.find(norad_id).filter(|member| member.shell_km.is_some());
        member.map_or(Ok(None), |member| self.to_screen(member))
    }

    /// What an object would be made from, if these plans had come to the inbox too.
    pub fn sources_with(&self, norad_id: u32, plans: &[OperatorEphemeris]) -> Result<Sources<'_>> {
        let mut sources =
            self.sources(self.find(norad_id).ok_or_else(|| self.missing(norad_id))?)?;
        sources.operator.extend(plans.iter().cloned());
        Ok(sources)
    }

    /// From `sources`, whatever is stored.
    pub fn made_from<'m>(&self, sources: &Sources<'m>) -> Result<ScreenedObject<'m>> {
        let norad_id = sources.object.norad_id;
        let member = self.find(norad_id).ok_or_else(|| self.missing(norad_id))?;
        self.gaps.lock().remove(&norad_id);
        self.prepared(member, sources, stored::make(sources)?.0)?
            .ok_or_else(|| self.missing(norad_id))
    }

    pub fn missing(&self, norad_id: u32) -> EngineError {
        EngineError::Request(self.why_missing(norad_id))
    }

    fn sources<'m>(&'m self, member: &'m Member) -> Result<Sources<'m>> {
        Sources::with_set(self.view, member.object(), member.last_set.clone())
    }

    fn own_forecast(&self, sources: &Sources, held: Option<StoredForecast>) -> Result<Loaded> {
        let norad_id = sources.object.norad_id;
        let unstored = self.unstored.as_ref().and_then(|made| made.lock().get(&norad_id).cloned());
        let loaded = match (held, unstored) {
            (Some(stored), Some(own)) => Some(Loaded { stored, own }),
            (Some(stored), None) => stored::load(sources, stored)?,
            (None, _) => None,
        };
        if let Some(loaded) = loaded {
            return Ok(loaded);
        }
        let (made, keep) = stored::make(sources)?;
        self.unstored.iter().for_each(|all| drop(all.lock().insert(norad_id, made.own.clone())));
        (self.emit)(vec![keep]).map(|()| made)
    }

    fn prepared<'m>(
        &self,
        member: &Member,
        sources: &Sources<'m>,
        Loaded { stored, own }: Loaded,
    ) -> Result<Option<ScreenedObject<'m>>> {
        // A single screening covers its span. The watch covers all that the forecasts do, so that it still
        // covers the span when they are made again.
        let until = if self.view.is_watching() { stored.until } else { self.until };
        let object = stored::to_screen(sources, own, until);
        let gap = match (&object, &stored.facts) {
            (Err(cause), _) => Some(cause.clone()),
            (Ok(object), ForecastFacts::Missing(cause)) if object.grade().is_none() => {
                Some(cause.clone())
            }
            (Ok(object), _) => {
                let uncovered =
                    object.uncovered([self.view.as_of, self.until].map(Epoch::from_utc));
                uncovered.map(|[from, to]| format!("it has no forecast from {from} to {to}"))
            }
        };
        gap.into_iter().for_each(|cause| self.note_gap(member.norad_id, cause));
        let Some((grade, object)) = object.ok().and_then(|object| Some((object.grade()?, object)))
        else {
            return Ok(None);
        };
        if member.is_protected {
            let (shell_km, disagreement) =
                (object.shell_km(), object.disagreement().map(String::from));
            let is_planned =
                sources.operator.iter().any(|one| one.span()[1].to_utc() > self.view.as_of);
            *member.seen.lock() = Some(Seen { grade, shell_km, is_planned, disagreement });
        }
        Ok(Some(object))
    }

    pub fn note_gap(&self, norad_id: u32, cause: String) {
        self.gaps.lock().insert(norad_id, cause);
    }

    /// Why an object is not screened throughout, if that is known.
    pub fn gap(&self, norad_id: u32) -> Option<String> {
        self.gaps.lock().get(&norad_id).cloned()
    }

    pub fn why_missing(&self, norad_id: u32) -> String {
        let cause =
            self.gap(norad_id).unwrap_or("it is not in the database, or is left out".into());
        format!("object {norad_id} cannot be screened: {cause}")
    }

    pub fn gaps(&self) -> BTreeMap<u32, String> {
        self.failed.lock().clone().into_iter().chain(self.gaps.lock().clone()).collect()
    }
}
