//! One encounter in words and pictures.

use super::columns::{ALERT_COLUMNS, HISTORY_COLUMNS, OBJECT_COLUMNS, label};
use super::encounter_plane;
use crate::engine::Dossier;
use crate::report::axis::{Scale, day};
use crate::report::html::Page;
use crate::report::plot::{BLUE, GREY, OTHERS, Plot, RED, Shape};
use crate::screen::{ACTION_PROBABILITY, Approach};
use crate::store::Encounter;
use crate::study::score::{LEAST_SHOWN_CHANCE, chance, figure, percent};

pub const TRIAGE: &str = "Results from public element sets are for triage. They do not replace a \
                      provider's conjunction message.";
const DILUTED: &str = "The probability is low only because the uncertainty is large. Better \
                       tracking could raise it past 1e-4.";

pub fn encounter(dossier: &Dossier) -> String {
    let approach = &dossier.encounter.approach;
    let mut page = Page::new(&title(approach));
    page.text(&describe_standing(dossier));
    page.text(TRIAGE);
    page.tiles([
        (chance(approach.gravest_probability()), "probability"),
        (figure(approach.miss_km) + " km", "miss"),
        (figure(approach.miss_rtn_km[0].abs()) + " km", "in height"),
        (figure(approach.speed_km_s) + " km/s", "relative speed"),
    ]);
    page.table(&OBJECT_COLUMNS, &dossier.objects, |_| false);
    page.heading("Geometry and history");
    describe(approach).iter().for_each(|line| page.text(line));
    draw(&mut page, approach, &dossier.history);
    page.heading("Alerts");
    match dossier.alerts.is_empty() {
        true => page.text("It has raised no alert."),
        false => page.table(&ALERT_COLUMNS, dossier.alerts.iter().rev(), |_| false),
    }
    page.finish()
}

pub fn title(approach: &Approach) -> String {
    let (own, other) =
        (label(approach.norad_id, &approach.name), label(approach.other_id, &approach.other_name));
    format!("{own} and {other}, {} UTC", approach.tca.format("%Y-%m-%d %H:%M:%S"))
}

/// Whether its figures are current.
pub fn describe_standing(Dossier { as_of, encounter, .. }: &Dossier) -> String {
    let hours = (encounter.approach.tca - *as_of).as_seconds_f64() / 3600.0;
    let standing = match encounter.is_open {
        _ if encounter.approach.has_passed(*as_of) => "It has passed".into(),
        true => format!("It is {:.1} hours ahead, and the watch follows it", hours.max(0.0)),
        false => format!(
            "It is {:.1} hours ahead. No watch follows it, so these figures may be out of date",
            hours.max(0.0)
        ),
    };
    format!(
        "Encounter {}, as predicted at {} UTC. {standing}.",
        encounter.id,
        encounter.as_of.format("%Y-%m-%d %H:%M")
    )
}

pub fn describe(approach: &Approach) -> Vec<String> {
    let (own, other) =
        (label(approach.norad_id, &approach.name), label(approach.other_id, &approach.other_name));
    let mut lines = Vec::new();
    let [radial, along, across] = approach.miss_rtn_km.map(figure);
    lines.push(format!(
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
    lines.push(format!(
        "The chance of passing within {} km is {}.",
        approach.near_km,
        percent(Some(approach.near_probability))
    ));
    if let Some([own_body, other_body]) = approach.bodies {
        lines.push(format!("The hard bodies, with the origin of each radius: {own}: {own_body}; {other}: {other_body}."));
    }
    for (one, message) in
        approach.messages.iter().filter_map(|one| Some((one, one.message.as_ref()?)))
    {
        let warning = message.warning.as_ref().map(|warning| format!(" In it, {warning}."));
        let (miss, probability) = (figure(one.miss_km), chance(one.risk.probability));
        lines.push(format!(
            "By {message}, they miss by {miss} km, with a probability of {probability}.{}",
            warning.unwrap_or_default()
        ));
    }
    if let Some(cause) = &approach.unassessed {
        lines.push(format!("These are its last figures, and may be out of date: {cause}."));
    }
    if approach.risk.diluted {
        lines.push(DILUTED.into());
    }
    if let Some([from, until]) = approach.together {
        lines.push(format!(
            "They fly together from {from} to {until}. The probability is for all that time."
        ));
    }
    lines
}

pub fn draw(page: &mut Page, approach: &Approach, history: &[Encounter]) {
    page.figures(encounter_plane::plots(approach).chain([predictions(approach, history)]));
    if history.len() > 1 {
        page.table(&HISTORY_COLUMNS, history.iter().rev(), |_| false);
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
