//! The page of a running system, from its database.

use chrono::{DateTime, TimeDelta, Utc};
use indicatif::ProgressBar;

use super::axis::Scale;
use super::columns::Columns;
use super::html::Page;
use super::plot::{BLUE, GREY, Plot, RED, Shape};
use super::{MOST_DETAILED, figures};
use crate::config::Interval;
use crate::engine::{Census, Setup};
use crate::estimate::EventKind;
use crate::forecast::Grade;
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
    mut objects: Vec<Object>,
    as_of: DateTime<Utc>,
    setup: &Setup,
) -> Result<String, StoreError> {
    // The gravest first, and among equals the least certain.
    let sigma = |object: &Object| sigma_km(object).unwrap_or(0.0);
    objects.sort_by(|a, b| {
        severity(b, as_of).cmp(&severity(a, as_of)).then(sigma(b).total_cmp(&sigma(a)))
    });
    let mut page = Page::new("ephemd report");
    page.text(&format!("As of {} UTC.", as_of.format("%Y-%m-%d %H:%M")));
    let troubled = objects.iter().filter(|object| severity(object, as_of) > 0).count();
    let totals = [(objects.len(), "objects".into()), (troubled, "troubled".into())];
    let states = Census::of(&objects, as_of)
        .states
        .into_iter()
        .map(|(state, n)| (n as usize, state.to_string()));
    page.tiles(
        totals.into_iter().chain(states).map(|(count, meaning)| (count.to_string(), meaning)),
    );

    let columns = Columns::<Object, _>([
        ("NORAD", &|one| one.norad_id.to_string()),
        ("NAME", &|one| one.name.clone().unwrap_or_default()),
        ("STATE", &|one| one.state.to_string()),
        ("SOURCE", &|one| cell(one.source.or(one.summary.as_ref().map(|s| s.source)))),
        ("BEHAVIOUR", &|one| cell(one.summary.as_ref().and_then(|s| s.behaviour))),
        ("TRUST", &|one| cell(grade(one, as_of))),
        ("AGE/d", &|one| format!("{:.1}", one.age_days(as_of))),
        ("SIGMA/km", &|one| figure(sigma_km(one))),
        ("FILTER/km", &|one| figure(one.summary.as_ref().and_then(|s| s.filter_error_km))),
        ("SGP4/km", &|one| figure(one.summary.as_ref().and_then(|s| s.sgp4_error_km))),
        ("TROUBLE", &|one| one.remarks(as_of, Grade::Poor)),
    ]);
    page.table(&columns, &objects, |object| severity(object, as_of) > 0);
    page.figures(overview(&objects, as_of));
    if objects.len() > MOST_DETAILED {
        page.text(&format!("The first {MOST_DETAILED} objects follow. Name others to see them."));
    }
    for object in objects.iter().take(MOST_DETAILED) {
        detail(&mut page, store, object, as_of, setup)?;
    }
    Ok(page.finish())
}

fn overview(objects: &[Object], as_of: DateTime<Utc>) -> [Plot; 2] {
    let summaries = objects.iter().filter_map(|object| object.summary.as_ref());
    let errors_km =
        summaries.filter_map(|summary| summary.sgp4_error_km.zip(summary.filter_error_km));
    let contest = figures::contest(errors_km.collect(), "one object")
        .captioned("Recent predictions a few days ahead. Below the line the filter is the better.");

    let published = |wanted: Grade| {
        let published = objects.iter().filter(|object| object.state == ObjectState::Published);
        let own = published.filter(move |object| grade(object, as_of) == Some(wanted));
        own.filter_map(|object| Some((object.age_days(as_of), sigma_km(object)?)))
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
    object: &Object,
    as_of: DateTime<Utc>,
    setup: &Setup,
) -> Result<(), StoreError> {
    page.object_heading(object.norad_id, object.name.as_deref());
    if let Some(behaviour) = object.summary.as_ref().and_then(|summary| summary.behaviour) {
        let assumption =
            object.assumes_control().then_some(" Its ephemeris assumes that control goes on.");
        page.text(&format!("It is {}.{}", behaviour.describe(), assumption.unwrap_or_default()));
    }
    if let Some(trust) = object.trust(as_of) {
        page.text(&format!("Trust: {trust}."));
    }
    page.text(&object.remarks(as_of, Grade::Poor));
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

/// Zero for an object that needs no attention.
fn severity(object: &Object, as_of: DateTime<Utc>) -> u8 {
    let doubted = object.summary.as_ref().is_some_and(|summary| summary.trouble.is_some());
    match object.state {
        _ if object.fault.is_some() => 4,
        ObjectState::Failed => 4,
        ObjectState::Published if has_run_out(object, as_of) || object.reason.is_some() => 3,
        ObjectState::Stale | ObjectState::Reentered => 2,
        _ => (doubted || grade(object, as_of) == Some(Grade::Poor)).into(),
    }
}

fn grade(object: &Object, as_of: DateTime<Utc>) -> Option<Grade> {
    object.trust(as_of).map(|trust| trust.grade)
}

fn has_run_out(object: &Object, as_of: DateTime<Utc>) -> bool {
    object.stop.is_some_and(|stop| stop < as_of)
}

fn sigma_km(object: &Object) -> Option<f64> {
    Some(nalgebra::Vector3::from(object.summary.as_ref()?.sigma_rtn_km?).norm())
}

fn cell(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}
