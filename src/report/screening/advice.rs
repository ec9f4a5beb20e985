//! The advice on a burn, in words and as a picture of its trade space.

use chrono::{DateTime, Utc};
use plotters::style::RGBColor;
use serde::Serialize;

use super::columns::{APPROACH_COLUMNS, SECONDS, km, label};
use crate::astro::Epoch;
use crate::engine::{Advice, Choice, Request, Verdict};
use crate::forecast::{Impulse, Source};
use crate::report::axis::Scale;
use crate::report::columns::{Columns, cell};
use crate::report::html::Page;
use crate::report::plot::{BLUE, GREY, OTHERS, Plot, RED, Shape};
use crate::screen::avoid::TradeSpace;
use crate::screen::{ACTION_PROBABILITY, Approach};
use crate::study::score::{chance, figure};

const AXES: [&str; 3] = ["radial Δv, m/s", "Δv along the track, m/s", "Δv across the track, m/s"];
const HOURS: &str = "hours from the closest approach";
const PALE_BLUE: RGBColor = RGBColor(205, 229, 244);

/// A burn, or with no `time` the reason why there is none.
#[derive(Serialize)]
pub struct BurnRow {
    pub choice: &'static str,
    pub time: Option<DateTime<Utc>>,
    pub delta_v_rtn_m_s: Option<[f64; 3]>,
    pub delta_v_m_s: Option<f64>,
    pub tca: DateTime<Utc>,
    pub miss_km: f64,
    pub miss_rtn_km: [f64; 3],
    /// The gravest of ours and the providers'.
    pub probability: f64,
    /// The highest among the satellite's other approaches, if any comes near the target.
    pub other_probability: Option<f64>,
    pub encounter: String,
    pub target: f64,
}

pub const BURN_COLUMNS: Columns<BurnRow, 6> = Columns([
    ("CHOICE", &|one| one.choice.into()),
    ("TIME", &|one| cell(one.time.map(|time| time.format(SECONDS)))),
    ("DELTA-V R,T,N/(m/s)", &|one| {
        cell(one.delta_v_rtn_m_s.map(|[r, t, n]| format!("{r},{t},{n}")))
    }),
    ("MISS/km", &|one| km(one.miss_km)),
    ("RADIAL/km", &|one| km(one.miss_rtn_km[0])),
    ("PROBABILITY", &|one| chance(one.probability)),
]);

/// The recommended burn comes first.
pub fn burn_rows(advice: &Advice, request: &Request) -> Vec<BurnRow> {
    let row = |choice: &'static str, approach: &Approach, others: &[Approach]| BurnRow {
        choice,
        time: None,
        delta_v_rtn_m_s: None,
        delta_v_m_s: None,
        tca: approach.tca,
        miss_km: approach.miss_km,
        miss_rtn_km: approach.miss_rtn_km,
        probability: approach.gravest_probability(),
        other_probability: others.iter().map(|one| one.risk.probability).reduce(f64::max),
        encounter: request.encounter.id.clone(),
        target: request.target,
    };
    let burn = |choice: &'static str, one: &Choice| BurnRow {
        time: Some(one.burn.time.to_utc()),
        delta_v_rtn_m_s: Some(one.burn.delta_v_rtn_km_s.map(m_s).into()),
        delta_v_m_s: Some(m_s(one.burn.delta_v_rtn_km_s.norm())),
        ..row(choice, &one.approach, &one.others)
    };
    let none = |choice| vec![row(choice, &advice.approach, &advice.left)];
    match &advice.verdict {
        Verdict::NotNeeded => none("not-needed"),
        Verdict::NothingWorks | Verdict::Unconfirmed => none("nothing-works"),
        Verdict::Burn { recommended, latest, .. } => {
            let latest = latest.as_ref().map(|latest| burn("latest", latest));
            [burn("recommended", recommended)].into_iter().chain(latest).collect()
        }
    }
}

/// Without the rounding error of the change of unit.
fn m_s(km_s: f64) -> f64 {
    (km_s * 1e12).round() / 1e9 + 0.0
}

pub fn describe_advice(advice: &Advice, request: &Request) -> Vec<String> {
    let (approach, target) = (&advice.approach, format!("{:e}", request.target));
    let other = label(approach.other_id, &approach.other_name);
    let mut lines = vec![format!(
        "With no burn, {} and {other} miss by {} km at {}, with a probability of {}. The target is {target}.",
        label(approach.norad_id, &approach.name),
        figure(approach.miss_km),
        approach.tca.format(SECONDS),
        chance(approach.gravest_probability()),
    )];
    let limits = format!(
        "of up to {} m/s from {} on",
        m_s(request.most_km_s),
        advice.earliest.format(SECONDS)
    );
    let when = |one: &Choice| {
        let hours = (Epoch::from_utc(approach.tca) - one.burn.time) / 3600.0;
        let size = m_s(one.burn.delta_v_rtn_km_s.norm());
        let lead = if hours < 2.0 {
            format!("{:.1} minutes", 60.0 * hours)
        } else {
            format!("{hours:.1} hours")
        };
        format!("{size} m/s {}, {} before the approach", direction(one), lead)
    };
    match &advice.verdict {
        Verdict::NotNeeded => lines.push("No burn is needed for this encounter.".into()),
        Verdict::NothingWorks => lines.push(format!(
            "No burn {limits} brings it under the target without worsening another approach. \
             Try a larger --max-delta-v, an earlier --earliest or a higher --target."
        )),
        Verdict::Unconfirmed => lines.push(format!(
            "No burn {limits} was found that works: each that was screened caused another approach. Try a higher --target."
        )),
        Verdict::Burn { recommended, latest, .. } => {
            lines.push(format!(
                "The least burn is {}. It was propagated and screened until {}, and causes no new approach over the target.",
                when(recommended),
                advice.screened.until.format(SECONDS)
            ));
            lines.push(match latest {
                Some(latest) => format!("If you wait, the latest burn that still works is {}.", when(latest)),
                None => "It cannot wait: no later burn was found that works.".into(),
            });
        }
    }
    if let count @ 1.. = advice.also_cleared {
        lines.push(format!(
            "Other approaches that were over the target, and that both burns clear too: {count}."
        ));
    }
    if let Some(gap) = advice.screened.gaps.get(&approach.norad_id) {
        lines.push(format!("The satellite could not be screened for the whole span: {gap}."));
    }
    lines.extend(advice.left.iter().map(|one| {
        format!(
            "The approach with {} at {} stays over the target, at {}.",
            label(one.other_id, &one.other_name),
            one.tca.format(SECONDS),
            chance(one.risk.probability)
        )
    }));
    lines.extend(cautions(advice, &other));
    lines
}

fn direction(choice: &Choice) -> &'static str {
    let km_s = choice.burn.delta_v_rtn_km_s;
    let names = [
        ["downward", "upward"],
        ["backward", "forward"],
        ["against the orbit's normal", "along the orbit's normal"],
    ];
    names[km_s.iamax()][usize::from(km_s.sum() > 0.0)]
}

fn cautions(advice: &Advice, other: &str) -> impl Iterator<Item = String> {
    let approach = &advice.approach;
    let is_active = approach.bodies.and_then(|bodies| bodies[1].is_active);
    let has_plan = matches!(approach.other_source, Source::Operator | Source::Supplemental);
    let manoeuvres = match (advice.other_manoeuvres, is_active) {
        (Some(false), _) => None,
        (Some(true), _) => {
            Some(format!("{other} can manoeuvre too. Agree with its operator on who moves."))
        }
        _ if has_plan || is_active == Some(true) => Some(format!(
            "{other} is active, and may manoeuvre too. Agree with its operator on who moves."
        )),
        _ => Some(format!("It is not known whether {other} can manoeuvre.")),
    };
    let is_public = [approach.source, approach.other_source]
        .iter()
        .any(|one| !matches!(one, Source::Operator | Source::Provider));
    let confirm = match (&advice.verdict, is_public) {
        (Verdict::Burn { .. }, true) => {
            "This burn was planned on public element sets. Confirm it with a provider before you fly it."
        }
        (Verdict::Burn { .. }, false) => {
            "Its other approaches were screened on public element sets. Confirm it with a provider before you fly it."
        }
        _ => "Results from public element sets are for triage. Confirm them with a provider.",
    };
    let diluted = approach.risk.diluted.then(|| {
        format!(
            "The probability is low only because the uncertainty is large. At worst it is {}.",
            chance(approach.risk.max_probability)
        )
    });
    diluted.into_iter().chain(manoeuvres).chain([confirm.into()])
}

pub fn advice(advice: &Advice, request: &Request) -> String {
    let other = label(advice.approach.other_id, &advice.approach.other_name);
    let mut page = Page::new(&format!("Avoiding {other}"));
    advice
        .screened
        .troubles
        .iter()
        .for_each(|trouble| page.notice(&format!("Warning: {trouble}"), None));
    describe_advice(advice, request).iter().for_each(|line| page.text(line));
    page.table(&BURN_COLUMNS, burn_rows(advice, request), |one| one.choice == "nothing-works");
    let plots = |space| [trade_space(space, advice, request.target), waiting(space, advice)];
    page.figures(advice.trade_space.iter().flat_map(plots));
    if let Verdict::Burn { recommended, .. } = &advice.verdict {
        page.heading("With the recommended burn");
        let all = [&recommended.approach].into_iter().chain(&recommended.others);
        page.table(&APPROACH_COLUMNS, all, |one| one.gravest_probability() >= request.target);
    }
    page.finish()
}

fn trade_space(space: &TradeSpace, advice: &Advice, target: f64) -> Plot {
    let hours = |time: Epoch| (time - Epoch::from_utc(advice.approach.tca)) / 3600.0;
    let TradeSpace { axis, times, sizes_km_s, excesses, .. } = space;
    let size = [
        times.get(1).map_or(0.01, |&second| (second - times[0]) / 3600.0),
        1e3 * (sizes_km_s[1] - sizes_km_s[0]),
    ];
    let points =
        times.iter().flat_map(|&time| sizes_km_s.iter().map(move |km_s| (hours(time), 1e3 * km_s)));
    let action = (ACTION_PROBABILITY / target).max(10.0);
    let bands = [
        (0.0..0.01, PALE_BLUE, format!("under {:e}", (target / 100.0) as f32)),
        (0.01..1.0, OTHERS[3], format!("under {target:e}")),
        (1.0..action, OTHERS[2], "over the target".into()),
        (action..f64::INFINITY, RED, format!("over {:e}", (action * target) as f32)),
    ];
    let mut plot = Plot::new("Trade space", [(HOURS, Scale::Linear), (AXES[*axis], Scale::Linear)]);
    for (band, colour, name) in bands {
        let within = points.clone().zip(excesses).filter(|(_, excess)| band.contains(excess));
        plot = plot.with(Shape::Tiles(size), colour, &name, within.map(|(point, _)| point));
    }
    let caption = "The highest probability that each burn leaves, among the approaches that the search came to know. \
                   Only the burns in the table were screened against everything. Over a long span, the times shown \
                   are whole revolutions apart.";
    if let Verdict::Burn { recommended, latest, .. } = &advice.verdict {
        let point = |one: &Choice| (hours(one.burn.time), 1e3 * one.burn.delta_v_rtn_km_s[*axis]);
        let is_shown = |&(_, m_s): &(f64, f64)| m_s != 0.0 && m_s.abs() <= -1e3 * sizes_km_s[0];
        plot =
            plot.with(Shape::Ring, GREY, "latest", latest.as_deref().map(point).filter(is_shown));
        plot = plot.with(Shape::Ring, BLUE, "recommended", [point(recommended)]);
    }
    plot.captioned(caption)
}

fn waiting(space: &TradeSpace, advice: &Advice) -> Plot {
    let point = |burn: &Impulse| {
        (
            (burn.time - Epoch::from_utc(advice.approach.tca)) / 3600.0,
            1e3 * burn.delta_v_rtn_km_s.norm(),
        )
    };
    let mut plot =
        Plot::new("The cost of waiting", [(HOURS, Scale::Linear), ("Δv, m/s", Scale::Log)])
            .captioned(
                "The least burn that clears the known approaches at each time, in any direction.",
            )
            .with(Shape::Dots, OTHERS[3], "least burn", space.least.iter().map(point));
    if let Verdict::Burn { recommended, latest, .. } = &advice.verdict {
        plot = plot.with(Shape::Ring, GREY, "latest", latest.iter().map(|one| point(&one.burn)));
        plot = plot.with(Shape::Ring, BLUE, "recommended", [point(&recommended.burn)]);
    }
    plot
}
