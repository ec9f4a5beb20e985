//! What a track has to say: which source it trusts, how it stands, and where the object will be.

use nalgebra::Vector6;

use super::{Running, Track};
use crate::astro::{DAY_S, Epoch, Sgp4};
use crate::dynamics::Environment;
use crate::estimate::publish::{from_filter::Outlook, from_sgp4::Fallback};
use crate::estimate::regime::Regime;
use crate::estimate::{
    Context, Prediction, PredictionError, Settings, Source, SourceChoice, Summary,
};

impl Track {
    pub(super) fn source(&self, settings: &Settings) -> Source {
        match settings.source {
            _ if self.running.is_none() || self.failure.is_some() => Source::Sgp4,
            SourceChoice::Auto => self.record.better_source(),
            SourceChoice::Filter => Source::Filter,
            SourceChoice::Sgp4 => Source::Sgp4,
        }
    }

    fn trouble(&self, settings: &Settings) -> Option<String> {
        if let Some(failure) = &self.failure {
            return Some(format!("the filter failed: {failure}"));
        }
        if self.doubt_km().is_some() {
            return Some(
                "the last element set is bad or follows a manoeuvre; the covariance covers both"
                    .into(),
            );
        }
        let lost = settings.source == SourceChoice::Auto && self.source(settings) == Source::Sgp4;
        lost.then(|| "SGP4 predicted recent element sets better than the filter".into())
    }

    fn doubt_km(&self) -> Option<Vector6<f64>> {
        self.running.as_ref()?.doubt_km
    }

    fn outlook(&self, regime: Regime) -> Option<Outlook<'_>> {
        let Running { filter, since, .. } = self.running.as_ref()?;
        Some(Outlook {
            filter,
            regime,
            habit: self.burns.habit(*since, filter.epoch),
            has_learned: filter.epoch - *since > 3.0 * DAY_S,
        })
    }

    pub fn summary(&self, settings: &Settings) -> Summary {
        let source = self.source(settings);
        let filter = self.running.as_ref().map(|running| &running.filter);
        let regime = self.newest.as_ref().map(Regime::of);
        let sigma_rtn_km = self.newest.as_ref().zip(regime).and_then(|(set, regime)| {
            let point = match source {
                Source::Filter => self.outlook(regime)?.now()?,
                Source::Sgp4 => Fallback::new(set, regime, &self.record, self.doubt_km())
                    .point(
                        Sgp4::new(set).ok()?.teme_elements(set.time()).ok()?.to_state(set.time()),
                    )
                    .ok()?,
            };
            Some([0, 1, 2].map(|k| point.covariance_rtn[(k, k)].sqrt()))
        });
        let errors_km = self.record.typical_errors_km();
        Summary {
            source,
            trouble: self.trouble(settings),
            sigma_rtn_km,
            half_span_days: filter
                .map(|filter| filter.best().half_span_days)
                .filter(|&days| days > 0.0),
            parameters: filter
                .zip(regime)
                .map(|(filter, regime)| filter.orbit().parameters(regime.has_drag)),
            filter_error_km: errors_km.map(|errors| errors[0]),
            sgp4_error_km: errors_km.map(|errors| errors[1]),
        }
    }

    /// The orbit at `times`, which ascend, with no space weather observed after `as_of`.
    pub fn predict(
        &self,
        times: &[Epoch],
        as_of: Epoch,
        environment: &Environment,
        settings: &Settings,
    ) -> Result<Prediction, PredictionError> {
        let Some(set) = self.newest.as_ref().filter(|_| !times.is_empty()) else {
            return Err(PredictionError::Unusable("there is nothing to predict".into()));
        };
        if self.is_contradicted() {
            return Err(PredictionError::Unusable(
                "withheld until another element set settles which orbit is right".into(),
            ));
        }
        let regime = Regime::of(set);
        let mut why_not_filter = self.trouble(settings);
        if let Some(outlook) =
            self.outlook(regime).filter(|_| self.source(settings) == Source::Filter)
        {
            match outlook.predict(
                times,
                as_of,
                Context { environment, settings: &self.resolved(settings) },
            ) {
                Err(PredictionError::Unusable(cause)) => {
                    why_not_filter = Some(format!("the filter failed: {cause}"))
                }
                other => return other.map(|prediction| prediction.noting(self.trouble(settings))),
            }
        }
        Ok(Fallback::new(set, regime, &self.record, self.doubt_km())
            .predict(times, &environment.almanac)?
            .noting(why_not_filter))
    }
}
