//! An object's forecast from all its sources: our own, and its operator's plans in its place.

use chrono::{DateTime, Utc};

use super::as_of::Cut;
use super::{Engine, Result, Setup};
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::estimate::Context;
use crate::forecast::{
    Evidence, Forecast, ForecastError, Forecaster, OperatorData, OperatorEphemeris, TrackSummary,
    Trust,
};
use crate::store::Object;

/// Why our own forecast was not made.
pub(super) enum NoForecast {
    OutsideTables,
    Failed(ForecastError),
}

impl std::fmt::Display for NoForecast {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::OutsideTables => f.write_str(
                "it is outside the Sun and Moon table; set tables.sun-moon to a longer one",
            ),
            Self::Failed(error) => error.fmt(f),
        }
    }
}

impl Engine {
    /// Those that bear on the time from as-of on.
    pub(super) fn plans(
        &self,
        setup: &Setup,
        object: &Object,
        cut: Cut,
    ) -> Result<Vec<OperatorEphemeris>> {
        if !object.has_plans {
            return Ok(Vec::new());
        }
        let issued_by = if cut.is_replay { cut.as_of } else { DateTime::<Utc>::MAX_UTC };
        let mut plans = self.store.plans(object.norad_id, cut.as_of, issued_by)?;
        plans.retain(|plan| match &plan.content {
            OperatorData::Supplemental(set) => !setup.is_stale(set, cut.as_of),
            OperatorData::Ephemeris(_) => true,
        });
        Ok(plans)
    }

    /// Of a track that has taken `last`, with its grade as at `trusted_until`.
    pub(super) fn own_forecast<'a>(
        &self,
        setup: &'a Setup,
        (object, track, last): (&Object, &Forecaster, &ElementSet),
        as_of: DateTime<Utc>,
        (span, trusted_until): ([Epoch; 2], Epoch),
    ) -> std::result::Result<Forecast<'a>, NoForecast> {
        let (environment, now) = (&setup.environment, self.weather_as_of(setup, as_of));
        if !environment.almanac.covers(last.time()) || !environment.almanac.covers(span[1]) {
            return Err(NoForecast::OutsideTables);
        }
        setup.warn_past_tables(last, now, span[1]);
        let settings = &setup.config.profile(object.norad_id).filter.settings();
        let mut forecast = track
            .forecast(span, now, Context { environment, settings })
            .map_err(NoForecast::Failed)?;
        let end =
            forecast.state(trusted_until.min(forecast.span()[1])).map_err(NoForecast::Failed)?;
        forecast.trust = Trust::of(Evidence {
            standing: &TrackSummary { source: forecast.source, ..track.standing(settings) },
            age_days: (as_of - last.epoch).as_seconds_f64() / DAY_S,
            end_sigma_km: Some(forecast.sigma_km(&end)),
            rival_sets: object.rival_sets,
            has_stale_weather: forecast.weather.is_some() && setup.stale_weather(now).is_some(),
        });
        Ok(forecast)
    }
}

impl Setup {
    pub(super) fn is_stale(&self, set: &ElementSet, as_of: DateTime<Utc>) -> bool {
        as_of - set.epoch > self.config.profile(set.norad_id).ephemeris.stale_after.delta()
    }

    /// In order of time.
    pub(super) fn segments<'a>(
        &'a self,
        norad_id: u32,
        own: Option<Forecast<'a>>,
        plans: &[OperatorEphemeris],
        span: [Epoch; 2],
    ) -> Vec<Forecast<'a>> {
        let profile = self.config.profile(norad_id);
        let context =
            Context { environment: &self.environment, settings: &profile.filter.settings() };
        crate::forecast::with_plans(own, plans, span, profile.ephemeris.assumed_errors(), context)
    }
}

/// What names and samples an object whose plans are all that there is.
pub(super) fn stand_in(
    object: &Object,
    plans: &[OperatorEphemeris],
    as_of: DateTime<Utc>,
) -> Option<ElementSet> {
    let set = plans.last()?.stand_in(object.norad_id, as_of);
    Some(ElementSet { name: object.name.clone(), designator: object.designator.clone(), ..set })
}
