//! The page of a running system, from its database.

use chrono::{DateTime, TimeDelta, Utc};
use indicatif::ProgressBar;

use super::axis::Scale;
use super::columns::{Columns, cell};
use super::html::Page;
use super::plot::{BLUE, GREY, Plot, RED, Shape};
use super::{MOST_DETAILED, figures};
use crate::config::Interval;
use crate::engine::{Census, ObjectStatus, Setup};
use crate::estimate::EventKind;
use crate::forecast::{Grade, describe_outcomes};
use crate::store::{Object, ObjectState, Store, StoreError, StoredEvent};
use crate::study::backtest::Backtest;
use crate::study::score::figure;
use crate::study::{Against, Choices, Dates, Subject};

/// How much of an object's past is plotted.
const SHOWN: TimeDelta = TimeDelta::days(180);
const SPAN: Interval = Interval::from_days(7);
/// The cuts of the error growth, before the newest set. They fall midway between daily sets, so that
/// each day of age has one.
const CUTS_HOURS_AGO: [i64; 3] = [156, 228, 300];
const MOST_EVENTS: usize = 10;

pub fn system(
    store: &Store,
    objects: &[Object],
    as_of: DateTime<Utc>,
    setup: &Setup,
) -> Result<String, StoreError> {
    let mut rows = Vec::from_iter(objects.iter().map(|object| Row::new(object, as_of)));
    // The gravest first, and among equals the least certain.
    let sigma = |row: &Row| row.status.sigma_km.unwrap_or(0.0);
    rows.sort_by(|a, b| b.severity.cmp(&a.severity).then(sigma(b).total_cmp(&sigma(a))));
    let mut page = Page::new("ephemd report");
    page.text(&format!("As of {} UTC.", as_of.format("%Y-%m-%d %H:%M")));
    let troubled = rows.iter().filter(|row| row.severity > 0).count();
    let totals = [(objects.len(), "objects".into()), (troubled, "troubled".into())];
    let states = Census::of(objects, as_of).states.into_iter();
    let counts = totals.into_iter().chain(states.map(|(state, n)| (n as usize, state.to_string())));
    page.tiles(counts.map(|(count, meaning)| (count.to_string(), meaning)));

    let columns = Columns::<Row, _>([
        ("NORAD", &|one| one.object.norad_id.to_string()),
        ("NAME", &|one| one.object.name.clone().unwrap_or_default()),
        ("STATE", &|one| one.object.outcome.state.to_string()),
        ("SOURCE", &|one| cell(one.status.source)),
        ("BEHAVIOUR", &|one| cell(one.status.behaviour)),
        ("TRUST", &|one| cell(one.status.grade())),
        ("AGE/d", &|one| format!("{:.1}", one.status.age_days)),
        ("SIGMA/km", &|one| figure(one.status.sigma_km)),
        ("FILTER/km", &|one| figure(one.object.summary.as_ref().and_then(|s| s.filter_error_km))),
        ("SGP4/km", &|one| figure(one.object.summary.as_ref().and_then(|s| s.sgp4_error_km))),
        ("TROUBLE", &|one| one.status.remarks(Grade::Poor)),
    ]);
    page.table(&columns, &rows, |row| row.severity > 0);
    page.figures(overview(&rows));
    if objects.len() > MOST_DETAILED {
        page.text(&format!("The first {MOST_DETAILED} objects follow. Name others to see them."));
    }
    for row in rows.iter().take(MOST_DETAILED) {
        detail(&mut page, store, row, as_of, setup)?;
    }
    Ok(page.finish())
}

fn overview(rows: &[Row]) -> [Plot; 2] {
    let summaries = rows.iter().filter_map(|row| row.object.summary.as_ref());
    let errors_km =
        summaries.filter_map(|summary| summary.sgp4_error_km.zip(summary.filter_error_km));
    let contest = figures::contest(errors_km.collect(), "one object")
        .captioned("Recent predictions a few days ahead. Below the line the filter is the better.");

    let published = |wanted: Grade| {
        let published =
            rows.iter().filter(|row| row.object.outcome.state == ObjectState::Published);
        let own = published.filter(move |row| row.status.grade() == Some(wanted));
        own.filter_map(|row| Some((row.status.age_days, row.status.sigma_km?)))
    };
    let axes = [("Age of the last element set, days", Scale::Linear), ("Sigma, km", Scale::Log)];
    let uncertainty = Plot::new("Published objects", axes)
        .with(Shape::Dots, BLUE, "good", published(Grade::Good))
        .with(Shape::Dots, GREY, "fair", published(Grade::Fair))
        .with(Shape::Dots, RED, "poor", published(Grade::Poor))
        .captioned("Position uncertainty at the epoch of the last set.");
    [contest, uncertainty]
}

fn detail(
    page: &mut Page,
    store: &Store,
    Row { object, status, .. }: &Row,
    as_of: DateTime<Utc>,
    setup: &Setup,
) -> Result<(), StoreError> {
    page.object_heading(object.norad_id, object.name.as_deref());
    if let Some(behaviour) = status.behaviour {
        let assumption =
            status.assumes_control.then_some(" Its ephemeris assumes that control goes on.");
        page.text(&format!("It is {}.{}", behaviour.describe(), assumption.unwrap_or_default()));
    }
    if let Some(outcomes) = describe_outcomes(&status.outcomes, "±") {
        page.text(&format!("Likely outcomes: {outcomes}."));
    }
    if let Some(trust) = &status.trust {
        page.text(&format!("Trust: {trust}."));
    }
    page.text(&status.remarks(Grade::Poor));
    let end = object.newest_epoch.min(as_of);
    let Some(subject) = Subject::new(store.history(object, end - SHOWN, end)?, setup) else {
        return Ok(());
    };
    let backtest = Backtest {
        against: Against::Debiased,
        cuts: CUTS_HOURS_AGO.map(|ago| subject.newest().epoch - TimeDelta::hours(ago)).into(),
        dates: Dates { from: None, to: None, every: SPAN },
        span: SPAN,
        history: None,
        windows: Vec::new(),
        biases: Vec::new(),
        choices: Choices::default(),
    };
    let cases =
        backtest.run(std::slice::from_ref(&subject), &ProgressBar::hidden()).unwrap_or_default();
    let growth = figures::error_growth("Error growth, replayed", &backtest.summaries(&cases));

    let mut updates = store.updates(object.norad_id)?;
    updates.retain(|update| (end - SHOWN..=end).contains(&update.epoch));
    let mut events = store.events(object.norad_id)?;
    events.retain(|event| event.time >= end - SHOWN && event.kind != EventKind::Fit);
    page.figures([growth].into_iter().chain(figures::history(&subject, &updates, &events)));
    if !events.is_empty() {
        let columns = Columns::<StoredEvent, _>([
            ("LATEST EVENTS", &|event| event.time.format("%Y-%m-%d %H:%M").to_string()),
            ("DELTA-V/(m/s)", &|event| figure(event.delta_v_m_s)),
            ("DETAIL", &|event| event.detail.clone()),
        ]);
        page.table(&columns, events.iter().rev().take(MOST_EVENTS), |_| false);
    }
    Ok(())
}

struct Row<'a> {
    object: &'a Object,
    status: ObjectStatus,
    /// Zero for an object that needs no attention.
    severity: u8,
}

impl<'a> Row<'a> {
    fn new(object: &'a Object, as_of: DateTime<Utc>) -> Self {
        let (status, outcome) = (ObjectStatus::of(object, as_of), &object.outcome);
        let is_doubted = object.summary.as_ref().is_some_and(|summary| summary.trouble.is_some());
        let has_run_out = outcome.stop.is_some_and(|stop| stop < as_of);
        let severity = match outcome.state {
            _ if object.fault.is_some() => 4,
            ObjectState::Failed => 4,
            ObjectState::Published if has_run_out || outcome.reason.is_some() => 3,
            ObjectState::Stale | ObjectState::Reentered => 2,
            _ => (is_doubted || status.grade() == Some(Grade::Poor)).into(),
        };
        Self { object, status, severity }
    }
}
