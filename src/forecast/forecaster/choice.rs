//! Which source is published, and why not another.

use super::Forecaster;
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::estimate::{Settings, SourceChoice};
use crate::forecast::control::Outlook;
use crate::forecast::scoreboard::Contender;
use crate::tuning::control as tuning;

const DOUBTFUL_REFIT: &str = "SGP4 is published: the refit cannot be trusted for this orbit yet";

impl Forecaster {
    /// If the object is under control, and its public sets do not contradict them.
    pub(super) fn supplemental_outlook(
        &self,
        sets: &[ElementSet],
        settings: &Settings,
    ) -> Option<Outlook> {
        let public = self.conduct.outlook()?;
        Outlook::at_last(sets, settings.behaviour)
            .filter(|own| own.is_familiar && own.agrees_with(public))
    }

    /// The first contender that has a forecast and has not lost to SGP4. The operator's series must also
    /// promise less error than the public one, as seen from the time that comes with it.
    pub(super) fn choice(
        &self,
        supplemental: Option<(&Outlook, Epoch)>,
        settings: &Settings,
    ) -> Contender {
        let is_auto = settings.source == SourceChoice::Auto;
        let has_forecast = |contender| match contender {
            Contender::Sgp4 => true,
            _ if settings.source == SourceChoice::Sgp4 => false,
            Contender::Supplemental => {
                supplemental.zip(self.conduct.outlook()).is_some_and(|((own, as_of), public)| {
                    let time = as_of + tuning::SERIES_COMPARED_DAYS * DAY_S;
                    own.typical_error_km(time) < public.typical_error_km(time)
                })
            }
            Contender::Model => self.conduct.outlook().is_some(),
            Contender::Filter => !(is_auto && self.is_refit_doubtful),
        };
        let has_lost = |contender| match contender {
            _ if !is_auto => false,
            Contender::Model if settings.behaviour.is_some() => false,
            // Both series go through the one model.
            Contender::Supplemental if self.scoreboard.has_lost(Contender::Model) => true,
            _ => self.scoreboard.has_lost(contender),
        };
        Contender::ALL
            .into_iter()
            .find(|&one| has_forecast(one) && !has_lost(one))
            .unwrap_or(Contender::Sgp4)
    }

    /// From the public sets alone.
    pub(super) fn published(&self, settings: &Settings) -> Contender {
        let is_running = self.epoch().is_some() && self.track.failure().is_none();
        if is_running { self.choice(None, settings) } else { Contender::Sgp4 }
    }

    /// Why the forecast that suits the object is not the one that is published.
    pub(super) fn fallback(&self, settings: &Settings) -> Option<&'static str> {
        let is_auto = settings.source == SourceChoice::Auto;
        match self.published(settings) {
            _ if self.track.failure().is_some() => Some("the filter is not published: it failed"),
            Contender::Sgp4 if !is_auto || self.epoch().is_none() => None,
            Contender::Sgp4 if self.is_refit_doubtful => Some(DOUBTFUL_REFIT),
            Contender::Sgp4 => Some("SGP4 is published: it predicted recent element sets better"),
            Contender::Filter if self.conduct.outlook().is_some() => Some(
                "the filter alone is published: SGP4 predicted recent element sets better than the model of control",
            ),
            _ => None,
        }
    }
}
