//! The page of a screening. It leads with what needs attention, and has one row for each pair of objects.

use std::collections::HashMap;

use chrono::Utc;

use super::columns::{APPROACH_COLUMNS, CHANGE_COLUMNS, COVERAGE_COLUMNS, km, label, notes, trust};
use super::encounter::{TRIAGE, describe, draw, title};
use crate::engine::{Change, Engine, EngineError, Fate, Screened, WatchStatus, write_whole};
use crate::report::MOST_ROWS;
use crate::report::columns::{Columns, cell};
use crate::report::html::Page;
use crate::report::timeline::{Mark, timeline};
use crate::screen::{ACTION_PROBABILITY, Approach, Volume};
use crate::store::{Store, StoreError};
use crate::study::score::{chance, figure, percent};

const TITLE: &str = "Close approaches";
const MOST_DRAWN: usize = 50;
const MOST_TIMELINES: usize = 50;
const MOST_MARKS: usize = 300;
const MOST_PASSES: usize = 50;

/// The approaches of two objects, the gravest first. Each has its encounter's identity.
struct Pair<'a>(Vec<&'a (Option<String>, Approach)>);

impl Pair<'_> {
    fn gravest(&self) -> &Approach {
        &self.0[0].1
    }
}

pub enum Occasion<'a> {
    Once,
    /// The page is written again after each round.
    Watch,
    Trial(&'a [Change]),
}

/// Writes `screening.html`, if that is set.
pub fn keep_page(engine: &Engine, screened: &Screened) -> Result<(), EngineError> {
    let (view, store) = (engine.view(), &engine.store);
    let Some(path) = &view.setup.config.screening.html else { return Ok(()) };
    if view.is_watching() {
        let page = overview(screened, Occasion::Watch, &view.setup.config.volume(), store)?;
        return write_whole(path, page.as_bytes());
    }
    let mut page = Page::interactive(TITLE, Some(Utc::now()));
    page.notice("Nothing is being watched. Set screening.protect and output.folder.", None);
    write_whole(path, page.finish().as_bytes())
}

pub fn overview(
    screened: &Screened,
    occasion: Occasion,
    volume: &Volume,
    store: &Store,
) -> Result<String, StoreError> {
    let (pairs, is_watch) = (pairs(screened), matches!(occasion, Occasion::Watch));
    let shown = &pairs[..pairs.len().min(MOST_ROWS)];
    let link =
        |ids: [u32; 2]| shown.iter().any(|pair| pair.gravest().pair() == ids).then(|| anchor(ids));
    let mut page = Page::interactive(TITLE, is_watch.then(Utc::now));
    let [from, until] = [screened.as_of, screened.until].map(|time| time.format("%Y-%m-%d %H:%M"));
    page.text(&format!(
        "From {from} to {until} UTC, among {} objects: {}. {TRIAGE}",
        screened.objects,
        described(volume)
    ));
    if let Occasion::Trial(changes) = occasion {
        page.heading("What the trial changes");
        page.text("This page shows a burn or a candidate ephemeris that is only being tried.");
        page.table(&CHANGE_COLUMNS, changes, |one| one.fate == Fate::New);
    } else {
        alerts(&mut page, &WatchStatus::read(store)?, &link);
    }
    coverage(&mut page, screened);
    timelines(&mut page, screened, &link);

    page.heading("Approaches");
    let columns = Columns::<Pair, _>([
        ("OTHER", &|pair| label(pair.gravest().other_id, &pair.gravest().other_name)),
        ("PROBABILITY", &|pair| chance(pair.gravest().gravest_probability())),
        ("MISS/km", &|pair| km(pair.gravest().miss_km)),
        ("TCA", &|pair| pair.gravest().tca.format("%Y-%m-%d %H:%M").to_string()),
        ("SATELLITE", &|pair| pair.gravest().norad_id.to_string()),
        ("PASSES", &|pair| pair.0.len().to_string()),
        ("WORST CASE", &|pair| chance(pair.gravest().risk.max_probability)),
        ("NEAR", &|pair| percent(Some(pair.gravest().near_probability))),
        ("TRUST", &|pair| trust(pair.gravest())),
        ("TYPE", &|pair| cell(pair.gravest().bodies.and_then(|bodies| bodies[1].object_type))),
        ("NOTE", &|pair| notes(pair.gravest())),
    ]);
    page.text("Each row is one pair of objects, with the figures of its gravest pass.");
    let is_troubled = |pair: &Pair| pair.0.iter().any(|(_, one)| is_grave(one));
    page.sortable_table(&columns, &pairs, is_troubled, |pair| anchor(pair.gravest().pair()));
    if !pairs.is_empty() {
        page.heading("Details");
    }
    for (index, pair) in shown.iter().enumerate() {
        let (id, approach) = pair.0[0];
        let history =
            id.as_deref().filter(|_| index < MOST_DRAWN).map(|id| store.encounter_history(id));
        let history = history.transpose()?.unwrap_or_default();
        page.details(&anchor(approach.pair()), &title(approach), |page| {
            id.iter().for_each(|id| page.text(&format!("It is the encounter {id}.")));
            describe(approach).iter().for_each(|line| page.text(line));
            if index < MOST_DRAWN {
                draw(page, approach, &history);
            }
            passes(page, pair);
        });
    }
    Ok(page.finish())
}

/// By risk, as the approaches are.
fn pairs(screened: &Screened) -> Vec<Pair<'_>> {
    let (mut pairs, mut places) = (Vec::<Pair>::new(), HashMap::new());
    for listed in &screened.approaches {
        let place = *places.entry(listed.1.pair()).or_insert(pairs.len());
        match pairs.get_mut(place) {
            Some(pair) => pair.0.push(listed),
            None => pairs.push(Pair(vec![listed])),
        }
    }
    pairs
}

fn anchor([own, other]: [u32; 2]) -> String {
    format!("pair-{own}-{other}")
}

fn is_grave(approach: &Approach) -> bool {
    approach.gravest_probability() >= ACTION_PROBABILITY
        || approach.risk.diluted
        || approach.unassessed.is_some()
}

fn alerts(page: &mut Page, status: &WatchStatus, link: &dyn Fn([u32; 2]) -> Option<String>) {
    page.heading("Open alerts");
    status.undelivered().for_each(|problem| page.notice(&problem, None));
    let mut open = Vec::from_iter(status.open.iter().map(|(_, alert)| alert));
    // What the watch cannot see comes first, and then the soonest.
    open.sort_by_key(|alert| alert.tca);
    for alert in open.iter().take(MOST_ROWS) {
        let pair = alert.norad_id.zip(alert.other_id);
        page.notice(&alert.text, pair.and_then(|pair| link(pair.into())));
    }
    match (open.len(), status.watched) {
        (0, None) => page.text("No watch runs on these objects, so no alert is raised."),
        (0, _) => page.text("No alert is open."),
        (count, _) if count > MOST_ROWS => {
            page.text(&format!("{} more are not shown.", count - MOST_ROWS))
        }
        _ => {}
    }
}

fn coverage(page: &mut Page, screened: &Screened) {
    let all = || screened.approaches.iter().map(|(_, approach)| approach);
    page.heading("Coverage");
    screened.troubles.iter().for_each(|trouble| page.notice(&format!("Warning: {trouble}"), None));
    if !screened.coverage.is_empty() {
        page.table(&COVERAGE_COLUMNS, &screened.coverage, |one| one.blind.is_some());
    }
    page.tiles([
        (all().count().to_string(), "approaches"),
        (
            cell(all().next().map(|first| chance(first.gravest_probability()))),
            "highest probability",
        ),
        (figure(all().map(|one| one.miss_km).reduce(f64::min)) + " km", "nearest"),
        (all().filter(|one| one.risk.diluted).count().to_string(), "low only because uncertain"),
        (screened.gaps.len().to_string(), "objects not screened throughout"),
    ]);
}

/// The satellites with the gravest approaches come first.
fn timelines(page: &mut Page, screened: &Screened, link: &dyn Fn([u32; 2]) -> Option<String>) {
    let mut satellites = Vec::from_iter(&screened.coverage);
    satellites.sort_by_cached_key(|one| {
        let first = screened
            .approaches
            .iter()
            .position(|(_, approach)| approach.pair().contains(&one.norad_id));
        first.unwrap_or(usize::MAX)
    });
    if !satellites.is_empty() {
        page.heading("Timeline");
        page.text(
            "Each dot is a pass, at its time and its probability. The dashed line is at 1e-4.",
        );
    }
    for satellite in satellites.iter().take(MOST_TIMELINES) {
        let own =
            screened.approaches.iter().filter(|(_, one)| one.pair().contains(&satellite.norad_id));
        let marks = own.take(MOST_MARKS).map(|(_, one)| Mark {
            time: one.tca,
            probability: one.gravest_probability(),
            is_grave: is_grave(one),
            title: format!(
                "{}: {} km, {}",
                title(one),
                km(one.miss_km),
                chance(one.gravest_probability())
            ),
            anchor: link(one.pair()),
        });
        let blind = satellite.blind.as_ref().map(|cause| format!(" (blind: {cause})"));
        let name = label(satellite.norad_id, &satellite.name) + &blind.unwrap_or_default();
        timeline(page, &name, [screened.as_of, screened.until], marks.collect());
    }
    if let more @ 1.. = satellites.len().saturating_sub(MOST_TIMELINES) {
        page.text(&format!("{more} satellites of less risk have no timeline."));
    }
}

fn passes(page: &mut Page, pair: &Pair) {
    let [_, _, _, tca, miss, radial, _, probability, .., note] =
        APPROACH_COLUMNS.0.map(|(_, cell)| cell);
    let columns = Columns::<(Option<String>, Approach), _>([
        ("TCA", &|(_, one)| tca(one)),
        ("MISS/km", &|(_, one)| miss(one)),
        ("RADIAL/km", &|(_, one)| radial(one)),
        ("PROBABILITY", &|(_, one)| probability(one)),
        ("ENCOUNTER", &|(id, _)| cell(id.as_ref())),
        ("NOTE", &|(_, one)| note(one)),
    ]);
    if let count @ 2.. = pair.0.len() {
        let mut passes = pair.0[..count.min(MOST_PASSES)].to_vec();
        passes.sort_by_key(|(_, one)| one.tca);
        page.text(&format!(
            "They pass each other {count} times. These are the {} gravest passes.",
            passes.len()
        ));
        page.table(&columns, passes, |(_, one)| is_grave(one));
    }
}

fn described(volume: &Volume) -> String {
    let parts = [
        volume.within_km.map(|km| format!("within {km} km")),
        volume.box_km.map(|[r, t, n]| format!("through a box of ±{r} × ±{t} × ±{n} km")),
        volume.probability.map(|least| format!("with a probability of {least:e} or more")),
        volume.near_probability.map(|least| {
            format!("with a chance of {least} or more of passing within {} km", volume.near_km)
        }),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", or ")
}
