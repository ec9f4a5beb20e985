//! What the stored facts mean for an operator: of one object, of them all, and of the watch.

use std::collections::BTreeMap;

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};

use crate::astro::{DAY_S, Epoch};
use crate::estimate::Behaviour;
use crate::forecast::{Evidence, Grade, LikelyOutcome, Source, Trust};
use crate::screen::alerts::{Alert, Matter, Open};
use crate::store::{Backlog, Object, ObjectState, Store, StoreError};
use crate::tuning::admission::MOST_LEAD_DAYS;

/// When the watch last ended a round, by the clock.
pub(super) const WATCHED_PROPERTY: &str = "watched";
/// An alert is overdue once it has waited for longer than an attempt may take.
const OVERDUE: TimeDelta = TimeDelta::seconds(90);
/// The daemon screens each minute, but a round over a whole catalogue can take many.
const WATCH_OVERDUE: TimeDelta = TimeDelta::hours(1);

pub struct ObjectStatus {
    /// Of the last element set that was dealt with, or else of the newest.
    pub epoch: DateTime<Utc>,
    pub age_days: f64,
    pub source: Option<Source>,
    pub behaviour: Option<Behaviour>,
    pub outcomes: Vec<LikelyOutcome>,
    /// Whether its forecast takes station keeping or thrust to go on.
    pub assumes_control: bool,
    /// `None` until it has been filtered, or published from its operator's data.
    pub trust: Option<Trust>,
    /// Of its position at the epoch.
    pub sigma_km: Option<f64>,
    /// Why it is not filtered, not published or held up, and what is amiss with its ephemeris.
    pub troubles: Vec<String>,
}

impl ObjectStatus {
    pub fn of(object: &Object, as_of: DateTime<Utc>) -> Self {
        let (outcome, summary) = (&object.outcome, object.summary.as_ref());
        let epoch = object.track_epoch.or(outcome.epoch).unwrap_or(object.newest_epoch);
        let source = outcome.source.or(summary.map(|summary| summary.source));
        let behaviour = summary.and_then(|summary| summary.behaviour);
        // The filter alone keeps up a thrust, but no slot.
        let has_outcomes = summary.is_some_and(|summary| !summary.outcomes.is_empty());
        let time = |time: DateTime<Utc>| time.to_rfc3339_opts(SecondsFormat::Secs, true);
        let stale_weather =
            outcome.weather.as_ref().filter(|basis| basis.is_stale(Epoch::from_utc(as_of)));
        let troubles = [
            object.fault.clone(),
            outcome.reason.clone(),
            outcome
                .stop
                .filter(|&stop| stop < as_of)
                .map(|stop| format!("its ephemeris ended at {}", time(stop))),
            outcome
                .usable_until
                .map(|until| format!("its ephemeris is usable only until {}", time(until))),
            (object.rival_sets > 0)
                .then(|| format!("{} later element sets are held back", object.rival_sets)),
            summary.and_then(|summary| summary.trouble.clone()),
            stale_weather.map(|basis| {
                format!("its space weather is stale since {}", time(basis.observed_until.to_utc()))
            }),
        ];
        Self {
            epoch,
            age_days: (as_of - epoch).as_seconds_f64() / DAY_S,
            source,
            behaviour,
            assumes_control: source == Some(Source::Filter)
                && behaviour.is_some_and(|seen| {
                    seen.is_steady() && (seen != Behaviour::Holding || has_outcomes)
                }),
            outcomes: summary
                .filter(|_| source == Some(Source::Filter))
                .map_or(Vec::new(), |summary| summary.outcomes.clone()),
            trust: trust(object, as_of),
            sigma_km: summary
                .and_then(|summary| summary.sigma_rtn_km)
                .map(|[r, t, n]| r.hypot(t).hypot(n)),
            troubles: troubles.into_iter().flatten().collect(),
        }
    }

    pub fn grade(&self) -> Option<Grade> {
        self.trust.as_ref().map(|trust| trust.grade)
    }

    /// Its troubles, and the reasons for a grade that is `explained` or worse, as one text.
    pub fn remarks(&self, explained: Grade) -> String {
        let reasons = self
            .trust
            .iter()
            .filter(|trust| trust.grade >= explained)
            .flat_map(|trust| &trust.reasons);
        let remarks =
            self.troubles.iter().chain(reasons.filter(|reason| !self.troubles.contains(reason)));
        Vec::from_iter(remarks.cloned()).join("; ")
    }
}

/// The grade of its last forecast, as that has aged.
fn trust(object: &Object, as_of: DateTime<Utc>) -> Option<Trust> {
    object.outcome.operator_trust.clone().or_else(|| {
        Some(Trust::of(Evidence {
            summary: object.summary.as_ref()?,
            epoch: Epoch::from_utc(object.track_epoch?),
            as_of: Epoch::from_utc(as_of),
            rival_sets: object.rival_sets,
            end_sigma_km: object.outcome.end_sigma_km,
            weather: object.outcome.weather.as_ref(),
        }))
    })
}

/// The whole database at a glance.
#[derive(Clone, Debug, Default)]
pub struct Census {
    pub states: BTreeMap<ObjectState, u64>,
    /// Of the published objects.
    pub grades: BTreeMap<Grade, u64>,
    pub element_sets: u64,
    /// Objects whose ephemeris rests on space weather.
    pub under_drag: u64,
    pub newest_epoch: Option<DateTime<Utc>>,
}

impl Census {
    pub fn of<'a>(objects: impl IntoIterator<Item = &'a Object>, as_of: DateTime<Utc>) -> Self {
        let mut census = Self::default();
        for object in objects {
            *census.states.entry(object.outcome.state).or_default() += 1;
            if let Some(trust) =
                trust(object, as_of).filter(|_| object.outcome.state == ObjectState::Published)
            {
                *census.grades.entry(trust.grade).or_default() += 1;
            }
            census.element_sets += u64::from(object.element_sets);
            census.under_drag += u64::from(object.outcome.weather.is_some());
            let is_plausible =
                |epoch: &DateTime<Utc>| (*epoch - Utc::now()).num_days() < MOST_LEAD_DAYS as i64;
            census.newest_epoch =
                census.newest_epoch.max(Some(object.newest_epoch).filter(is_plausible));
        }
        census
    }

    /// What to do, if every object is stale.
    pub fn stale_hint(&self) -> Option<String> {
        let newest = self.newest_epoch.filter(|_| self.states.keys().eq([&ObjectState::Stale]))?;
        Some(stale_hint(Some(newest)))
    }
}

pub fn stale_hint(newest: Option<DateTime<Utc>>) -> String {
    let date = newest.map_or(String::new(), |epoch| {
        format!(" (the newest element set is of {})", epoch.date_naive())
    });
    format!("every object is stale{date}; to work with old sets, give --as-of latest or a date")
}

/// Whether silence can be trusted.
#[derive(Clone, Default)]
pub struct WatchStatus {
    pub open: Vec<(Open, Alert)>,
    pub backlogs: Vec<Backlog>,
    pub watched: Option<DateTime<Utc>>,
}

impl WatchStatus {
    pub fn read(store: &Store) -> Result<Self, StoreError> {
        let watched = store.property(WATCHED_PROPERTY)?.and_then(|text| text.parse().ok());
        Ok(Self { open: store.open_alerts()?, backlogs: store.backlogs()?, watched })
    }

    /// Where the watch is blind or in doubt.
    pub fn troubles(&self) -> impl Iterator<Item = String> {
        self.open.iter().filter_map(|(open, _)| match &open.matter {
            Matter::Trouble(trouble) => Some(trouble.to_string()),
            Matter::Passes(_) => None,
        })
    }

    /// What a receiver has failed to take, or has been left waiting for.
    pub fn undelivered(&self) -> impl Iterator<Item = String> {
        self.backlogs.iter().filter_map(|Backlog { receiver, waiting, since, fault }| {
            let overdue = since.filter(|&since| Utc::now() - since > OVERDUE).map(|since| {
                format!(
                    "the oldest is overdue since {}",
                    (since + OVERDUE).to_rfc3339_opts(SecondsFormat::Secs, true)
                )
            });
            Some(format!("{waiting} undelivered to {receiver}: {}", fault.clone().or(overdue)?))
        })
    }

    /// For a watch that goes by the clock.
    pub fn overdue(&self) -> Option<String> {
        let watched = self.watched.filter(|&then| Utc::now() - then > WATCH_OVERDUE)?;
        Some(format!(
            "screening is overdue: it was last done at {}",
            watched.to_rfc3339_opts(SecondsFormat::Secs, true)
        ))
    }
}
