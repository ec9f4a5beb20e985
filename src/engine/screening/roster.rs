//! The objects of one screening, and their forecasts: stored ones where they still hold, and new ones elsewhere.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;

use chrono::{DateTime, Utc};

use crate::astro::{DAY_S, EARTH_RADIUS_KM, ElementSet, Epoch};
use crate::engine::filter::Progress;
use crate::engine::setup::fingerprint;
use crate::engine::{Cut, Engine, Mode, Result, Setup, contain, lock};
use crate::estimate::Behaviour;
use crate::estimate::model::{Class, Regime};
use crate::forecast::{Forecast, Table};
use crate::screen::Subject;
use crate::store::{ForecastFacts, Object, StoredForecast};

/// A low object's forecast stays this near its set's perigee and apogee, with the margin for its errors,
/// unless it climbs, or its B* takes it down by the second.
const SET_MARGIN_KM: f64 = 90.0;
const MOST_DECAY_KM: f64 = 5.0;
/// Below this perigee, an object can fall far whatever its B* says.
const MAY_FALL_KM: f64 = 500.0;
const ANYWHERE_KM: [f64; 2] = [0.0, f64::MAX];

pub(super) struct Roster<'a> {
    pub engine: &'a Engine,
    pub setup: &'a Setup,
    pub as_of: DateTime<Utc>,
    pub until: DateTime<Utc>,
    pub members: Vec<Member>,
    gaps: Mutex<BTreeMap<u32, String>>,
}

pub(super) struct Member {
    pub object: Object,
    pub is_protected: bool,
    /// Whether its pairs are to be compared.
    pub is_due: bool,
    /// The radii between which it stays, or `None` if it has no forecast.
    pub shell_km: Option<[f64; 2]>,
    cut: Cut,
    last: Option<ElementSet>,
    basis: i64,
    /// If one is stored that still holds.
    pub stored: Mutex<Option<StoredForecast>>,
}

impl Member {
    /// Whether its stored filter has yet to take its sets as they are.
    pub fn is_behind(&self, setup: &Setup) -> bool {
        let object = &self.object;
        let is_refitted = object.refit_from.is_some()
            || object.track_settings != Some(setup.settings_hash(object.norad_id));
        object.has_unjudged_sets
            || self
                .last
                .as_ref()
                .is_some_and(|set| is_refitted || object.track_epoch < Some(set.epoch))
    }
}

impl<'a> Roster<'a> {
    pub fn new(engine: &'a Engine, setup: &'a Setup) -> Result<Self> {
        let (screening, as_of) = (&setup.config.screening, engine.as_of());
        let until = as_of + screening.span.delta();
        let mut roster =
            Self { engine, setup, as_of, until, members: Vec::new(), gaps: Mutex::default() };
        let mut objects = engine.store.objects()?;
        objects.retain(|object| {
            setup.config.objects.selects(object.norad_id)
                && !screening.ignore.contains(&object.norad_id)
        });
        let newest = engine.store.last_sets(DateTime::<Utc>::MAX_UTC)?.into_iter();
        let mut newest: HashMap<_, _> = newest.map(|set| (set.norad_id, set)).collect();
        let mut stored = engine.store.forecasts()?;
        for object in objects {
            let (norad_id, cut) = (object.norad_id, engine.cut(&object));
            let last = match newest.remove(&norad_id) {
                Some(set) if set.epoch > cut.sets_until || !cut.knows(&set) => {
                    engine.last_known_set(&object, cut)?
                }
                known => known,
            };
            let member = roster.member(object, cut, last, stored.remove(&norad_id));
            roster.members.push(member);
        }
        Ok(roster)
    }

    fn member(
        &self,
        object: Object,
        cut: Cut,
        last: Option<ElementSet>,
        stored: Option<StoredForecast>,
    ) -> Member {
        let (setup, norad_id) = (self.setup, object.norad_id);
        let is_stale = last.as_ref().is_some_and(|set| setup.is_stale(set, cut.as_of));
        let times = [last.as_ref().map(|set| set.epoch), cut.is_replay.then_some(cut.as_of)];
        let errors = setup.config.profile(norad_id).ephemeris.assumed_errors();
        let settings = (setup.settings_hash(norad_id), errors.sigma_km, errors.growth_km_day);
        let basis = fingerprint(&(object.revision, object.rival_sets, is_stale, times, settings));
        let holds = |stored: &StoredForecast| {
            let weather = match &stored.facts {
                ForecastFacts::Made { weather, .. } => weather.as_ref(),
                ForecastFacts::Missing(_) => None,
            };
            (stored.basis == basis && stored.as_of <= cut.as_of && stored.until >= self.until)
// A standing screening covers all of a forecast, and so wants none that was made for a longer span.
&& (self.engine.mode == Mode::Export || stored.until <= self.made_until())
                && !weather
                    .is_some_and(|weather| self.engine.is_outdated(setup, weather, cut.as_of))
        };
        let stored = stored.filter(holds);
        let gap = match (&last, stored.as_ref().map(|stored| &stored.facts)) {
            _ if object.has_plans => None,
            (None, _) => Some("it has no element set up to as-of".to_owned()),
            (Some(set), _) if is_stale => {
                Some(format!("it is stale: its last element set is of {}", set.time()))
            }
            (_, Some(ForecastFacts::Missing(cause))) => Some(cause.clone()),
            _ => None,
        };
        let shell_km = match (&gap, &stored, &last) {
            (Some(_), ..) => None,
            (_, Some(stored), _) => Some(stored.shell_km),
            (_, _, Some(set)) if !object.has_plans => Some(self.likely_shell_km(&object, set)),
            _ => Some(ANYWHERE_KM),
        };
        lock(&self.gaps).extend(gap.map(|cause| (norad_id, cause)));
        let protect = &setup.config.screening.protect;
        let is_protected = protect.is_empty() || protect.contains(&norad_id);
        Member {
            object,
            is_protected,
            is_due: true,
            shell_km,
            cut,
            last,
            basis,
            stored: Mutex::new(stored),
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

    /// A single screening covers its span. A standing one covers all that the forecasts do, so that it
    /// still covers the span when they are made again.
    fn window(&self, member: &Member, stored: &StoredForecast) -> [Epoch; 2] {
        let until = if self.engine.mode == Mode::Export { self.until } else { stored.until };
        [member.cut.as_of, until].map(Epoch::from_utc)
    }

    /// `None` if it has no forecast, which is then among the gaps.
    pub fn subject(&self, member: &Member) -> Result<Option<Subject<'a>>> {
        let (object, norad_id) = (&member.object, member.object.norad_id);
        let mut held = lock(&member.stored);
        let table = held
            .as_ref()
            .map(|stored| self.engine.store.forecast_table(norad_id, stored))
            .transpose()?
            .flatten();
        let (mut stored, table, is_new) = match (held.take(), table) {
            (Some(stored), table)
                if table.is_some() || matches!(stored.facts, ForecastFacts::Missing(_)) =>
            {
                (stored, table, false)
            }
            _ => self.made(member).map(|(stored, table)| (stored, table, true))?,
        };
        let bytes = table.as_ref().filter(|_| is_new).map(Table::to_bytes).unwrap_or_default();
        let own = match (&stored.facts, table) {
            (&ForecastFacts::Made { source, grade, epoch, .. }, Some(table)) => {
                let mut forecast = Forecast::new(source, epoch, table.span(), table);
                forecast.grade = grade;
                Some(forecast)
            }
            _ => None,
        };
        let plans = self.engine.plans(self.setup, object, member.cut)?;
        let radius_km = self.setup.config.screening.radius_km(Some(norad_id));
        let over = |span| {
            let segments = self.setup.segments(norad_id, own.clone(), &plans, span);
            contain(|| {
                Subject::new(norad_id, radius_km, segments).map_err(|error| error.to_string())
            })
            .flatten()
        };
        if is_new {
            stored.shell_km = over([member.cut.as_of, stored.until].map(Epoch::from_utc))
                .map_or(ANYWHERE_KM, |whole| whole.shell_km());
            if self.engine.store.is_writable() {
                self.engine.store.keep_forecast(norad_id, &stored, &bytes)?;
            }
        }
        let subject = over(self.window(member, &stored));
        let gap = match (subject.as_ref().map(|subject| (subject.span(), subject)), &stored.facts) {
            (Err(cause), _) | (Ok((None, _)), ForecastFacts::Missing(cause)) => Some(cause.clone()),
            (Ok((_, subject)), _) => subject
                .uncovered([self.as_of, self.until].map(Epoch::from_utc))
                .map(|[from, to]| format!("it has no forecast from {from} to {to}")),
        };
        lock(&self.gaps).extend(gap.map(|cause| (norad_id, cause)));
        *held = Some(stored);
        Ok(subject.ok().filter(|subject| subject.span().is_some()).map(|mut subject| {
            (subject.name, subject.designator) = (object.name.clone(), object.designator.clone());
            subject
        }))
    }

    /// Far enough that a forecast need not be made again before the ephemerides are.
    fn made_until(&self) -> DateTime<Utc> {
        self.until
            + self.setup.config.output.refresh.delta().min(self.setup.config.screening.span.delta())
    }

    /// Our own forecast.
    fn made(&self, member: &Member) -> Result<(StoredForecast, Option<Table>)> {
        let (Member { object, cut, .. }, setup) = (member, self.setup);
        let until = self.made_until();
        let made = match member.last.as_ref().filter(|set| !setup.is_stale(set, cut.as_of)) {
            None => Err("it has no current element set".to_owned()),
            Some(_) if cut.as_of >= until => {
                Err(format!("its element sets begin at {}", Epoch::from_utc(cut.as_of)))
            }
            Some(last) => match self.engine.catch_up(setup, object, last, *cut, None)? {
                Progress::CaughtUp(track) => contain(|| {
                    let margin_s = Table::margin_s(last.period_s());
                    let span =
                        [Epoch::from_utc(cut.as_of) - margin_s, Epoch::from_utc(until) + margin_s];
                    let own = self.engine.own_forecast(
                        setup,
                        (object, &track, last),
                        cut.as_of,
                        (span, Epoch::from_utc(self.until)),
                    );
                    let (forecast, _) = own.map_err(|cause| cause.to_string())?;
                    let table = Table::of(&forecast)
                        .map_err(|error| error.to_string())?
                        .ok_or("it is about to re-enter")?;
                    let Forecast { source, grade, epoch, weather, .. } = forecast;
                    Ok((ForecastFacts::Made { source, grade, epoch, weather }, Some(table)))
                })
                .flatten(),
                Progress::Failed(cause) => Err(cause),
                Progress::Interrupted => Err("its element sets are changing".into()),
            },
        };
        let (facts, table) = made.unwrap_or_else(|cause| (ForecastFacts::Missing(cause), None));
        Ok((
            StoredForecast {
                basis: member.basis,
                as_of: cut.as_of,
                until,
                shell_km: ANYWHERE_KM,
                facts,
                screened: None,
            },
            table,
        ))
    }

    pub fn note_gap(&self, norad_id: u32, cause: String) {
        lock(&self.gaps).insert(norad_id, cause);
    }

    pub fn gaps(&self) -> BTreeMap<u32, String> {
        let mut gaps = lock(&self.gaps).clone();
        for &norad_id in &self.setup.config.screening.protect {
            if self
                .members
                .binary_search_by_key(&norad_id, |member| member.object.norad_id)
                .is_err()
            {
                gaps.insert(norad_id, "it is not in the database, or not selected".into());
            }
        }
        gaps
    }
}
