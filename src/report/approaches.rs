//! The page of a screening: the approaches by risk, and the gravest of them in detail.

use super::axis::{Scale, day};
use super::columns::{Columns, cell};
use super::encounter_plane;
use super::html::Page;
use super::plot::{BLUE, GREY, OTHERS, Plot, RED, Shape};
use crate::engine::{Coverage, Screened};
use crate::screen::{ACTION_PROBABILITY, Approach, Volume};
use crate::store::{Encounter, Store, StoreError};
use crate::study::score::{LEAST_SHOWN_CHANCE, chance, figure, percent};

const MOST_DRAWN: usize = 50;
const TRIAGE: &str = "Results from public element sets are for triage. They do not replace a \
                      provider's conjunction message.";
const DILUTED: &str = "The probability is low only because the uncertainty is large. Better \
                       tracking could raise it past 1e-4.";

pub const APPROACH_COLUMNS: Columns<Approach, 14> = Columns([
    ("NORAD", &|one| one.norad_id.to_string()),
    ("OTHER", &|one| one.other_id.to_string()),
    ("OTHER NAME", &|one| one.other_name.clone().unwrap_or("-".into())),
    ("TCA", &|one| one.tca.format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string()),
    ("MISS/km", &|one| format!("{:.3}", one.miss_km)),
    ("RADIAL/km", &|one| format!("{:.3}", one.miss_rtn_km[0])),
    ("SPEED/(km/s)", &|one| format!("{:.3}", one.speed_km_s)),
    ("PROBABILITY", &|one| chance(one.risk.probability)),
    ("WORST CASE", &|one| chance(one.risk.max_probability)),
    ("NEAR", &|one| percent(Some(one.near_probability))),
    ("TRUST", &|one| format!("{}, {}", one.trust, one.other_trust)),
    ("BODY", &|one| cell(one.bodies.map(|bodies| bodies[0]))),
    ("OTHER BODY", &|one| cell(one.bodies.map(|bodies| bodies[1]))),
    ("NOTE", &notes),
]);

const COVERAGE_COLUMNS: Columns<Coverage, 9> = Columns([
    ("PROTECTED", &|one| one.norad_id.to_string()),
    ("NAME", &|one| cell(one.name.as_ref())),
    ("TRUST", &|one| cell(one.grade)),
    ("NEIGHBOURS SCREENED", &|one| one.screened.to_string()),
    ("NOT SCREENED", &|one| one.unscreened.to_string()),
    ("MEDIAN AGE/d", &|one| days(one.median_age_days)),
    ("OLDEST/d", &|one| days(one.oldest_age_days)),
    ("DILUTED", &|one| one.diluted.to_string()),
    ("UNASSESSED", &|one| one.unassessed.to_string()),
]);

fn days(days: Option<f64>) -> String {
    cell(days.map(|days| format!("{days:.1}")))
}

pub fn describe_coverage(coverage: &Coverage) -> String {
    let Coverage { norad_id, screened, unscreened, diluted, unassessed, .. } = coverage;
    let ages = coverage.median_age_days.zip(coverage.oldest_age_days).map(|(median, oldest)| {
        format!(" Their last sets are {median:.1} days old at the median, and {oldest:.1} at most.")
    });
    format!(
        "Coverage of {norad_id}, whose own grade is {}: of its neighbours, {screened} could be screened \
         and {unscreened} could not.{} It has {diluted} diluted and {unassessed} unassessed approaches.",
        coverage.grade.map_or("unknown".into(), |grade| grade.to_string()),
        ages.unwrap_or_default(),
    )
}

pub fn approaches(
    screened: &Screened,
    volume: &Volume,
    store: &Store,
) -> Result<String, StoreError> {
    let all = || screened.approaches.iter().map(|(_, approach)| approach);
    let mut page = Page::new("Close approaches");
    let [from, until] = [screened.as_of, screened.until].map(|time| time.format("%Y-%m-%d %H:%M"));
    page.text(&format!(
        "From {from} to {until} UTC, among {} objects: {}.",
        screened.objects,
        described(volume)
    ));
    page.text(TRIAGE);
    let is_grave = |one: &Approach| {
        one.gravest_probability() >= ACTION_PROBABILITY
            || one.risk.diluted
            || one.unassessed.is_some()
    };
    let highest = all().next().map_or("-".into(), |first| chance(first.gravest_probability()));
    page.tiles([
        (all().count().to_string(), "approaches"),
        (highest, "highest probability"),
        (figure(all().map(|one| one.miss_km).reduce(f64::min)) + " km", "nearest"),
        (all().filter(|one| one.risk.diluted).count().to_string(), "low only because uncertain"),
        (screened.gaps.len().to_string(), "objects not screened throughout"),
    ]);
    screened.troubles.iter().for_each(|trouble| page.heading(&format!("Warning: {trouble}")));
    if !screened.coverage.is_empty() {
        page.table(&COVERAGE_COLUMNS, &screened.coverage, |one| one.blind.is_some());
    }
    page.table(&APPROACH_COLUMNS, all(), is_grave);
    for (id, approach) in screened.approaches.iter().take(MOST_DRAWN) {
        let history = id.as_deref().map(|id| store.encounter_history(id)).transpose()?;
        detail(&mut page, approach, &history.unwrap_or_default());
    }
    if let more @ 1.. = screened.approaches.len().saturating_sub(MOST_DRAWN) {
        page.text(&format!("{more} approaches of less risk are not drawn."));
    }
    Ok(page.finish())
}

fn notes(approach: &Approach) -> String {
    let provided = |one: &Approach| {
        Some(format!("{} in {}", chance(one.risk.probability), one.message.as_ref()?))
    };
    let notes = [
        approach.message.as_ref().map(|message| format!("known only from {message}")),
        approach.messages.first().filter(|_| approach.message.is_none()).and_then(provided),
        approach.unassessed.as_ref().map(|cause| format!("unassessed: {cause}")),
        approach
            .components
            .iter()
            .any(|one| !one.reading.is_empty())
            .then(|| "rival readings".into()),
        approach.risk.diluted.then(|| "diluted".to_owned()),
        approach.together.map(|_| format!("together, {} passes", approach.passes)),
        approach.at_span_end.then(|| "at an end of the span".into()),
    ];
    notes.into_iter().flatten().collect::<Vec<_>>().join("; ")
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

fn detail(page: &mut Page, approach: &Approach, history: &[Encounter]) {
    let label = |id: u32, name: &Option<String>| {
        format!("{id} {}", name.as_deref().unwrap_or_default()).trim_end().to_owned()
    };
    let (own, other) =
        (label(approach.norad_id, &approach.name), label(approach.other_id, &approach.other_name));
    page.heading(&format!("{own} and {other}, {} UTC", approach.tca.format("%Y-%m-%d %H:%M:%S")));
    let [radial, along, across] = approach.miss_rtn_km.map(figure);
    page.text(&format!(
        "They miss by {} km ({radial} radial, {along} along the track, {across} across it) at {} km/s. For a radius of {} m \
         the probability is {} by the {} method, and at worst {}. Sources: {} ({}) and {} ({}).",
        figure(approach.miss_km),
        figure(approach.speed_km_s),
        figure(approach.radius_m),
        chance(approach.risk.probability),
        approach.risk.method,
        chance(approach.risk.max_probability),
        approach.source,
        approach.trust,
        approach.other_source,
        approach.other_trust,
    ));
    page.text(&format!(
        "The chance of passing within {} km is {}.",
        approach.near_km,
        percent(Some(approach.near_probability))
    ));
    if let Some([own_body, other_body]) = approach.bodies {
        page.text(&format!("The hard bodies, with the origin of each radius: {own}: {own_body}; {other}: {other_body}."));
    }
    for (one, message) in
        approach.messages.iter().filter_map(|one| Some((one, one.message.as_ref()?)))
    {
        let warning = message.warning.as_ref().map(|warning| format!(" In it, {warning}."));
        let (miss, probability) = (figure(one.miss_km), chance(one.risk.probability));
        page.text(&format!(
            "By {message}, they miss by {miss} km, with a probability of {probability}.{}",
            warning.unwrap_or_default()
        ));
    }
    if let Some(cause) = &approach.unassessed {
        page.text(&format!("These are its last figures, and may be out of date: {cause}."));
    }
    if approach.risk.diluted {
        page.text(DILUTED);
    }
    if let Some([from, until]) = approach.together {
        page.text(&format!(
            "They fly together from {from} to {until}. The probability is for all that time."
        ));
    }
    page.figures(encounter_plane::plots(approach).chain([predictions(approach, history)]));
    if history.len() > 1 {
        let [_, _, _, tca, miss, radial, _, probability, worst, _, trust, ..] =
            APPROACH_COLUMNS.0.map(|(_, cell)| cell);
        let columns = Columns::<Encounter, _>([
            ("AS OF", &|update| update.as_of.format("%Y-%m-%d %H:%M").to_string()),
            ("FROM", &|update| {
                update
                    .approach
                    .message
                    .as_ref()
                    .map_or("ephemd".into(), |one| cell(one.originator.as_ref()))
            }),
            ("TCA", &|update| tca(&update.approach)),
            ("MISS/km", &|update| miss(&update.approach)),
            ("RADIAL/km", &|update| radial(&update.approach)),
            ("PROBABILITY", &|update| probability(&update.approach)),
            ("WORST CASE", &|update| worst(&update.approach)),
            ("TRUST", &|update| trust(&update.approach)),
        ]);
        page.table(&columns, history.iter().rev(), |_| false);
    }
}

fn predictions(approach: &Approach, history: &[Encounter]) -> Plot {
    let series = |is_own: bool, value: fn(&Approach) -> f64| {
        let point = move |update: &Encounter| {
            (day(update.as_of) - day(approach.tca), value(&update.approach).max(LEAST_SHOWN_CHANCE))
        };
        history
            .iter()
            .filter(|update| update.approach.message.is_none() == is_own)
            .map(point)
            .collect::<Vec<_>>()
    };
    let (own, worst) =
        (series(true, |one| one.risk.probability), series(true, |one| one.risk.max_probability));
    let provided = series(false, |one| one.risk.probability);
    let first = own.iter().chain(&provided).map(|point| point.0).reduce(f64::min);
    let threshold = first.map(|first| [(first, ACTION_PROBABILITY), (0.0, ACTION_PROBABILITY)]);
    let floor = format!("Less than {LEAST_SHOWN_CHANCE:e} is drawn there.");
    let caption = format!("Each prediction that differed from the one before. {floor}");
    let axes = [("days from the closest approach", Scale::Linear), ("probability", Scale::Log)];
    Plot::new("History", axes)
        .captioned(caption)
        .with(Shape::Line, GREY, "1e-4", threshold.into_iter().flatten())
        .with(Shape::Line, OTHERS[2], "worst case", worst.clone())
        .with(Shape::Dots, OTHERS[2], "", worst)
        .with(Shape::Line, BLUE, "probability", own.clone())
        .with(Shape::Dots, BLUE, "", own)
        .with(
            Shape::Dots,
            RED,
            if provided.is_empty() { "" } else { "providers' messages" },
            provided,
        )
}
