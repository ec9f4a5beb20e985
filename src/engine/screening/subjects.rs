//! A member's forecast, ready to be compared: the stored one if it still holds, or else a new one.

use chrono::{DateTime, Utc};

use super::roster::{ANYWHERE_KM, Member, Roster};
use crate::astro::{ElementSet, Epoch};
use crate::engine::filter::Progress;
use crate::engine::{Mode, Result, contain, lock};
use crate::forecast::{Forecast, Forecaster, OperatorEphemeris, Table};
use crate::screen::ScreenedObject;
use crate::store::{ForecastFacts, StoredForecast};

/// Our own forecast as it is stored. It has no trajectory if its facts say why.
type Own<'a> = (StoredForecast, Option<Forecast<'a>>);

impl<'a> Roster<'a> {
    /// `None` if it has no forecast, which is then among the gaps.
    pub fn subject(&self, member: &Member) -> Result<Option<ScreenedObject<'a>>> {
        let plans = self.engine.plans(self.setup, member.object(), member.cut)?;
        let mut held = lock(&member.stored);
        let (stored, own) = match self.load(member, held.take())? {
            Some(loaded) => loaded,
            None => self.make(member, &plans)?,
        };
        // A single screening covers its span. A standing one covers all that the forecasts do, so that it
        // still covers the span when they are made again.
        let until = if self.engine.mode == Mode::Export { self.until } else { stored.until };
        let subject = self.subject_until(member, own, &plans, until);
        let gap = match (&subject, &stored.facts) {
            (Err(cause), _) => Some(cause.clone()),
            (Ok(subject), ForecastFacts::Missing(cause)) if subject.span().is_none() => {
                Some(cause.clone())
            }
            (Ok(subject), _) => subject
                .uncovered([self.as_of, self.until].map(Epoch::from_utc))
                .map(|[from, to]| format!("it has no forecast from {from} to {to}"))
                .or_else(|| {
                    Some(format!("{}, and only the plan is screened", subject.disagreement()?))
                }),
        };
        gap.into_iter().for_each(|cause| self.note_gap(member.norad_id, cause));
        *held = Some(stored);
        Ok(subject.ok().filter(|subject| subject.span().is_some()))
    }

    fn subject_until(
        &self,
        member: &Member,
        own: Option<Forecast<'a>>,
        plans: &[OperatorEphemeris],
        until: DateTime<Utc>,
    ) -> std::result::Result<ScreenedObject<'a>, String> {
        let (norad_id, object) = (member.norad_id, member.object());
        let span = [member.cut.as_of, until].map(Epoch::from_utc);
        let segments = self.setup.segments(norad_id, own, plans, span);
        let radius_km = self.setup.config.screening.radius_km(Some(norad_id));
        let mut subject = contain(|| ScreenedObject::new(norad_id, radius_km, segments))?
            .map_err(|error| error.to_string())?;
        (subject.name, subject.designator) = (object.name.clone(), object.designator.clone());
        Ok(subject)
    }

    /// `None` also if its table has been replaced meanwhile.
    fn load(&self, member: &Member, stored: Option<StoredForecast>) -> Result<Option<Own<'a>>> {
        let Some(stored) = stored else { return Ok(None) };
        let table = self.engine.store.forecast_table(member.norad_id, &stored)?;
        let own = table.and_then(|table| tabulated(&stored.facts, table));
        let is_whole = own.is_some() || matches!(stored.facts, ForecastFacts::Missing(_));
        Ok(is_whole.then_some((stored, own)))
    }

    /// Stores it too, with a shell that holds the `plans` as well.
    fn make(&self, member: &Member, plans: &[OperatorEphemeris]) -> Result<Own<'a>> {
        let (as_of, until) = (member.cut.as_of, self.made_until());
        let made = match member.last.as_ref().filter(|set| !self.setup.is_stale(set, as_of)) {
            None => Err("it has no current element set".to_owned()),
            Some(_) if as_of >= until => {
                Err(format!("its element sets begin at {}", Epoch::from_utc(as_of)))
            }
            Some(last) => {
                match self.engine.catch_up(self.setup, member.object(), last, member.cut, None)? {
                    Progress::CaughtUp(track) => {
                        contain(|| self.table(member, &track, last)).flatten()
                    }
                    Progress::Failed(cause) => Err(cause),
                    Progress::Interrupted => Err("its element sets are changing".into()),
                }
            }
        };
        let (bytes, own, facts) = match made {
            Ok((facts, table)) => (table.to_bytes(), tabulated(&facts, table), facts),
            Err(cause) => (Vec::new(), None, ForecastFacts::Missing(cause)),
        };
        let whole = self.subject_until(member, own.clone(), plans, until);
        let shell_km = whole.map_or(ANYWHERE_KM, |whole| whole.shell_km());
        let stored =
            StoredForecast { basis: member.basis, as_of, until, shell_km, facts, screened: None };
        if self.engine.store.is_writable() {
            self.engine.store.keep_forecast(member.norad_id, &stored, &bytes)?;
        }
        Ok((stored, own))
    }

    fn table(
        &self,
        member: &Member,
        track: &Forecaster,
        last: &ElementSet,
    ) -> std::result::Result<(ForecastFacts, Table), String> {
        let (as_of, margin_s) = (member.cut.as_of, Table::margin_s(last.period_s()));
        let span =
            [Epoch::from_utc(as_of) - margin_s, Epoch::from_utc(self.made_until()) + margin_s];
        let (sources, trusted_until) =
            ((member.object(), track, last), Epoch::from_utc(self.until));
        let own = self.engine.own_forecast(self.setup, sources, as_of, (span, trusted_until));
        let forecast = own.map_err(|cause| cause.to_string())?;
        let table = Table::of(&forecast).map_err(|error| error.to_string())?;
        let Forecast { source, trust, epoch, weather, .. } = forecast;
        let facts = ForecastFacts::Made { source, grade: trust.grade, epoch, weather };
        Ok((facts, table.ok_or("it is about to re-enter")?))
    }
}

fn tabulated<'a>(facts: &ForecastFacts, table: Table) -> Option<Forecast<'a>> {
    let &ForecastFacts::Made { source, grade, epoch, .. } = facts else { return None };
    let mut forecast = Forecast::new(source, epoch, table.span(), table);
    forecast.trust.grade = grade;
    Some(forecast)
}
