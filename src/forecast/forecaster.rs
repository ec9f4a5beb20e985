//! One object's track and the record of its forecasts: which source it trusts, and how it stands.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::scoreboard::Scoreboard;
use super::sgp4::{self, Sgp4Errors};
use super::{Forecast, ForecastError, Source, coasting};
use crate::astro::{ElementSet, Epoch, Sgp4};
use crate::estimate::{
    Context, Estimate, EventKind, Journal, Parameters, Settings, SourceChoice, Track,
};

/// All that is kept of one object from set to set. It survives JSON exactly.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Forecaster {
    track: Track,
    scoreboard: Scoreboard,
}

/// An object at its newest element set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Standing {
    pub source: Source,
    /// Why the filter is not the source, or why its covariance is wide.
    pub trouble: Option<String>,
    /// One-sigma position uncertainty at the epoch.
    pub sigma_rtn_km: Option<[f64; 3]>,
    pub half_span_days: Option<f64>,
    pub parameters: Option<Parameters>,
    /// Typical errors of recent forecasts a few days ahead, against debiased element sets.
    pub filter_error_km: Option<f64>,
    pub sgp4_error_km: Option<f64>,
}

impl Forecaster {
    /// The epoch of the newest element set taken.
    pub fn epoch(&self) -> Option<DateTime<Utc>> {
        self.track.epoch()
    }

    /// [`Track::advance`], and the trials that go with its sets.
    pub fn advance(&mut self, history: &[ElementSet], context: Context) -> Journal {
        let mut source_before =
            self.epoch().map_or(Source::Filter, |_| self.source(context.settings));
        let mut journal = self.track.advance(history, context);
        if journal.events.iter().any(|event| event.kind == EventKind::Gap) {
            (self.scoreboard, source_before) = (Scoreboard::default(), Source::Filter);
        }
        journal.taken.iter().for_each(|taken| self.scoreboard.take(taken, context));

        let source = self.source(context.settings);
        if let Some(newest) = self.track.newest()
            && source != source_before
            && context.settings.source == SourceChoice::Auto
        {
            let detail = match (source, self.track.failure()) {
                (Source::Filter, _) => "the filter is published again",
                (Source::Sgp4, Some(_)) => "the filter is not published: it failed",
                (Source::Sgp4, None) => {
                    "SGP4 is published: it predicted recent element sets better"
                }
            };
            journal.note(newest.time(), EventKind::Source, detail.into());
        }
        journal
    }

    /// What is published for `span`, with no space weather observed after `as_of`.
    pub fn forecast<'a>(
        &self,
        span: [Epoch; 2],
        as_of: Epoch,
        context: Context<'a, '_>,
    ) -> Result<Forecast<'a>, ForecastError> {
        let set = self.track.newest().ok_or(ForecastError::NoElementSet)?;
        if self.track.is_contradicted() {
            return Err(ForecastError::Contradicted);
        }
        let mut trouble = self.trouble(context.settings);
        let from_sgp4 =
            || sgp4::forecast(set, self.sgp4_errors(set), span, &context.environment.almanac);
        let estimate = self.published_estimate(context.settings);
        let mut forecast =
            match estimate.map(|estimate| coasting::forecast(&estimate, span, as_of, context)) {
                Some(coasting @ (Ok(_) | Err(ForecastError::Reentered(_)))) => coasting?,
                Some(Err(cause)) => {
                    trouble = Some(format!("the filter failed: {cause}"));
                    from_sgp4()?
                }
                None => from_sgp4()?,
            };
        forecast.method.extend(trouble.map(|trouble| format!("Note: {trouble}")));
        Ok(forecast)
    }

    pub fn standing(&self, settings: &Settings) -> Standing {
        let (source, estimate) = (self.source(settings), self.track.estimate(settings));
        let covariance_rtn = match source {
            Source::Filter => estimate.as_ref().map(coasting::first_covariance_rtn),
            Source::Sgp4 => self.track.newest().and_then(|set| {
                let elements = Sgp4::new(set).ok()?.teme_elements(set.time()).ok()?;
                Some(self.sgp4_errors(set).covariance_rtn(&elements.to_state(set.time())))
            }),
        };
        let sigma_rtn_km =
            covariance_rtn.map(|covariance| [0, 1, 2].map(|k| covariance[(k, k)].sqrt()));
        let errors_km = self.scoreboard.typical_errors_km();
        Standing {
            source,
            trouble: self.trouble(settings),
            sigma_rtn_km: sigma_rtn_km
                .filter(|sigmas| sigmas.iter().all(|sigma| sigma.is_finite())),
            half_span_days: estimate
                .as_ref()
                .map(|estimate| estimate.half_span_days)
                .filter(|&days| days > 0.0),
            parameters: estimate.as_ref().map(Estimate::parameters),
            filter_error_km: errors_km.map(|errors| errors[0]),
            sgp4_error_km: errors_km.map(|errors| errors[1]),
        }
    }

    fn source(&self, settings: &Settings) -> Source {
        match settings.source {
            _ if self.epoch().is_none() || self.track.failure().is_some() => Source::Sgp4,
            SourceChoice::Auto => self.scoreboard.better_source(),
            SourceChoice::Filter => Source::Filter,
            SourceChoice::Sgp4 => Source::Sgp4,
        }
    }

    fn published_estimate(&self, settings: &Settings) -> Option<Estimate> {
        (self.source(settings) == Source::Filter).then(|| self.track.estimate(settings))?
    }

    fn sgp4_errors(&self, set: &ElementSet) -> Sgp4Errors {
        Sgp4Errors::new(set, &self.scoreboard.scores, self.track.doubt_km())
    }

    fn trouble(&self, settings: &Settings) -> Option<String> {
        if let Some(failure) = self.track.failure() {
            return Some(format!("the filter failed: {failure}"));
        }
        if self.track.doubt_km().is_some() {
            return Some(
                "the last element set is bad or follows a manoeuvre; the covariance covers both"
                    .into(),
            );
        }
        let has_lost =
            settings.source == SourceChoice::Auto && self.source(settings) == Source::Sgp4;
        has_lost.then(|| "SGP4 predicted recent element sets better than the filter".into())
    }
}
