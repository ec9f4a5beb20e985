//! What one object's forecast is made from at as-of, and the one place where it is made.
//!
//! A replay knows no element set that was released after as-of.

use chrono::{DateTime, TimeDelta, Utc};

use super::as_of::Cutoff;
use super::error::Result;
use super::view::View;
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::config::Profile;
use crate::estimate::{Context, Settings};
use crate::forecast::{
    Assumptions, Evidence, Forces, Forecast, ForecastError, Forecaster, OperatorData,
    OperatorEphemeris, Reading, TrackSummary, Trust, forecast_beside, readings_to_screen,
    window_days, with_operator_data,
};
use crate::store::{Object, SAME_EPOCH};
use crate::tuning::control::SUPPLEMENTAL_AHEAD_DAYS;
use crate::tuning::trust::CONTRADICTED_DAYS;

pub struct Sources<'a> {
    pub view: &'a View<'a>,
    pub object: &'a Object,
    pub cutoff: Cutoff,
    pub profile: &'a Profile,
    pub settings: Settings,
    /// Its last public element set.
    pub last_set: Option<ElementSet>,
    /// What its operator says of the time from as-of on, and its ephemerides since shortly before the last set.
    pub operator: Vec<OperatorEphemeris>,
}

/// Our own forecast of an object, from its public element sets.
pub struct OwnForecast<'a> {
    pub made: Result<Forecast<'a>, ForecastError>,
    forecaster: &'a Forecaster,
}

impl<'a> Sources<'a> {
    pub fn read(view: &'a View, object: &'a Object) -> Result<Self> {
        Self::with_set(view, object, last_known_set(view, object)?)
    }

    pub fn with_set(
        view: &'a View,
        object: &'a Object,
        last_set: Option<ElementSet>,
    ) -> Result<Self> {
        let (norad_id, cutoff @ Cutoff { as_of, .. }) = (object.norad_id, view.cutoff(object));
        let compared_from =
            |set: &ElementSet| (set.time() - CONTRADICTED_DAYS * DAY_S).to_utc().min(as_of);
        let current =
            last_set.as_ref().filter(|set| !view.setup.is_stale(norad_id, set.epoch, as_of));
        let from = [current.map_or(as_of, compared_from), as_of];
        let stored = object
            .has_operator_data
            .then(|| view.store.operator_data(norad_id, from, cutoff.issued_by()));
        let mut operator = stored.transpose()?.unwrap_or_default();
        operator.retain(|one| match &one.content {
            OperatorData::Supplemental(set) => !view.setup.is_stale(norad_id, set.epoch, as_of),
            _ => true,
        });
        let profile = view.setup.config.profile(norad_id);
        Ok(Self {
            view,
            object,
            cutoff,
            profile,
            settings: view.setup.settings(norad_id),
            last_set,
            operator,
        })
    }

    pub fn context(&self) -> Context<'a, '_> {
        Context { environment: &self.view.setup.environment, settings: &self.settings }
    }

    fn assumptions(&self) -> Assumptions<'a, '_> {
        let (errors, as_of) =
            (self.profile.ephemeris.assumed_errors(), self.view.weather_as_of(self.cutoff.as_of));
        Assumptions { errors, as_of, context: self.context() }
    }

    /// Those of its last OPM, or else the filter's.
    pub fn forces(&self) -> Forces<'a, '_> {
        let Assumptions { as_of, context, .. } = self.assumptions();
        let learned = self.object.summary.as_ref().and_then(|summary| summary.parameters);
        let stated = self.operator.iter().rev().find_map(|one| match &one.content {
            OperatorData::FlightPlan(plan) => Some([plan.drag_m2_kg, plan.radiation_m2_kg]),
            _ => None,
        });
        let [drag_m2_kg, radiation_m2_kg] = stated.unwrap_or_default();
        Forces {
            drag_m2_kg: drag_m2_kg.or(learned.map(|own| own.drag_m2_kg)),
            radiation_m2_kg: radiation_m2_kg.or(learned.map(|own| own.radiation_m2_kg)),
            as_of,
            context,
        }
    }

    pub fn is_stale(&self, set: &ElementSet) -> bool {
        self.view.setup.is_stale(set.norad_id, set.epoch, self.cutoff.as_of)
    }

    pub fn current_set(&self) -> Option<&ElementSet> {
        self.last_set.as_ref().filter(|set| !self.is_stale(set))
    }

    /// What names and samples an object that has no current set, and only its operator's data.
    pub fn stand_in(&self) -> Option<ElementSet> {
        let (Object { norad_id, name, designator, .. }, as_of) = (self.object, self.cutoff.as_of);
        let set = self
            .operator
            .last()
            .filter(|_| self.current_set().is_none())?
            .stand_in(*norad_id, as_of);
        Some(ElementSet { name: name.clone(), designator: designator.clone(), ..set })
    }

    /// The sets from `from` to `last`, as they stood at as-of.
    pub fn history(&self, from: DateTime<Utc>, last: &ElementSet) -> Result<Vec<ElementSet>> {
        let stored = self.view.store.history(self.object, from, last.epoch + SAME_EPOCH)?;
        stored
            .into_iter()
            .filter_map(|set| known_issue(self.view, set, self.cutoff).transpose())
            .collect()
    }

    /// The operator's supplemental sets that a series can use, if it ends within these times.
    pub fn supplemental(&self, [from, to]: [DateTime<Utc>; 2]) -> Result<Vec<ElementSet>> {
        let Some(last) = self.last_set.as_ref().filter(|_| self.object.has_operator_data) else {
            return Ok(Vec::new());
        };
        let from = from - TimeDelta::days(window_days(!last.is_deep_space()) as i64 + 1);
        Ok(self.view.store.supplemental_sets(last.norad_id, [from, to], self.cutoff.issued_by())?)
    }

    /// `forecaster` has taken the last set.
    pub fn forecast(
        &self,
        forecaster: &'a Forecaster,
        span: [Epoch; 2],
    ) -> Result<OwnForecast<'a>> {
        let ahead = (Epoch::from_utc(self.cutoff.as_of) + SUPPLEMENTAL_AHEAD_DAYS * DAY_S).to_utc();
        let from = self.last_set.as_ref().map_or(ahead, |set| set.epoch.min(ahead));
        let supplemental = self.supplemental([from, ahead])?;
        let (setup, now) = (&self.view.setup, self.view.weather_as_of(self.cutoff.as_of));
        let make = |last: &ElementSet| {
            if ![last.time(), span[1]]
                .into_iter()
                .all(|time| setup.environment.almanac.covers(time))
            {
                return Err(ForecastError::OutsideTables);
            }
            setup.warn_past_tables(last, now, span[1]);
            forecast_beside(forecaster, (&self.operator, &supplemental), span, self.assumptions())
        };
        let made = self.last_set.as_ref().map_or(Err(ForecastError::NoElementSet), make);
        Ok(OwnForecast { made, forecaster })
    }

    /// The part of `own` in `span`, with the grade that it has as far as `graded_until`.
    pub fn graded(
        &self,
        own: &OwnForecast<'a>,
        span: [Epoch; 2],
        graded_until: Epoch,
    ) -> Result<Forecast<'a>, ForecastError> {
        let whole = own.made.as_ref().map_err(|&cause| cause)?;
        let ended = whole
            .reentry
            .map_or(ForecastError::NotAnEllipse(whole.span()[1]), ForecastError::Reentered);
        let mut forecast = whole.during(span).ok_or(ended)?;
        let end = forecast.state(graded_until.min(forecast.span()[1]))?;
        forecast.trust = Trust::of(Evidence {
            summary: &TrackSummary {
                source: forecast.source,
                ..own.forecaster.summary(&self.settings)
            },
            epoch: self.last_set.as_ref().map_or(forecast.epoch, ElementSet::time),
            as_of: Epoch::from_utc(self.cutoff.as_of),
            rival_sets: self.object.rival_sets,
            end_sigma_km: Some(forecast.sigma_km(&end)),
            weather: forecast.weather.as_ref(),
        });
        Ok(forecast)
    }

    /// [`Self::graded`], with the rival readings that screening weighs.
    pub fn with_rivals(
        &self,
        own: &OwnForecast<'a>,
        span: [Epoch; 2],
        graded_until: Epoch,
    ) -> Result<Forecast<'a>, ForecastError> {
        let mut forecast = self.graded(own, span, graded_until)?;
        own.forecaster.add_rivals(
            &mut forecast,
            self.view.weather_as_of(self.cutoff.as_of),
            self.context(),
        )?;
        Ok(forecast)
    }

    /// [`Self::segments`] for each course that the object may take.
    pub fn readings(
        &self,
        own: Option<Forecast<'a>>,
        span: [Epoch; 2],
    ) -> Vec<(Reading, Vec<Forecast<'a>>)> {
        readings_to_screen(own, &self.operator, span, self.assumptions())
    }

    /// `own` with the operator's data in its place, in order of time.
    pub fn segments(&self, own: Option<Forecast<'a>>, span: [Epoch; 2]) -> Vec<Forecast<'a>> {
        with_operator_data(own, &self.operator, span, self.assumptions())
    }
}

/// Under the object's present name.
pub fn last_known_set(view: &View, object: &Object) -> Result<Option<ElementSet>> {
    let cutoff = view.cutoff(object);
    let mut until = cutoff.sets_until;
    while let Some(set) = view.store.last_set(object.norad_id, until)? {
        until = set.epoch - TimeDelta::microseconds(1);
        if let Some(set) = known_issue(view, set, cutoff)? {
            let designator = set.designator.clone().or(object.designator.clone());
            return Ok(Some(ElementSet { name: object.name.clone(), designator, ..set }));
        }
    }
    Ok(None)
}

/// The set, or else the last issue of its epoch that was out by as-of.
fn known_issue(view: &View, set: ElementSet, cutoff: Cutoff) -> Result<Option<ElementSet>> {
    if cutoff.knows(&set) {
        return Ok(Some(set));
    }
    let earlier = view.store.superseded_issues(&set)?.into_iter();
    let known = earlier.filter(|one| cutoff.knows(&one.set) && one.is_usable());
    Ok(known.max_by_key(|one| (one.set.released, one.arrived_us)).map(|one| one.set))
}
