//! The plots that more than one page shows.

use super::axis::{Scale, day};
use super::plot::{BLUE, GREY, Plot, RED, Shape, distinct};
use crate::astro::Sgp4;
use crate::estimate::{EventKind, Parameters, Solution, Update};
use crate::store::StoredEvent;
use crate::study::Subject;
use crate::study::backtest::{FILTER, SGP4, Summary};
use crate::study::score::Errors;

/// The bias changes little in this time, so precise orbits need no interpolation.
const NEAR_EPOCH_S: f64 = 450.0;
/// Fewer make no plot.
const LEAST_POINTS: usize = 3;

pub fn error_growth(title: &str, summaries: &[Summary]) -> Plot {
    let axes = [("Days from the cut", Scale::Linear), ("RMS position error, km", Scale::Log)];
    let mut plot = Plot::new(title, axes);
    let by_age = |summary: &Summary, value: fn(&Errors) -> Option<f64>| -> Vec<_> {
        let aged = summary.by_age.iter();
        aged.filter_map(|aged| Some((aged.age_days, value(&aged.errors)?))).collect()
    };
    for (index, summary) in summaries.iter().enumerate() {
        let (label, colour) = match summary.method.as_str() {
            SGP4 => ("SGP4", RED),
            FILTER => ("ephemd's filter", BLUE),
            fit => (fit, distinct(index - 1, summaries.len() - 2)),
        };
        plot = plot.with(Shape::Line, colour, label, by_age(summary, |errors| Some(errors.rms_km)));
        if summary.method == FILTER {
            let band = by_age(summary, |errors| errors.predicted_3_sigma_km);
            plot = plot.with(Shape::Band, BLUE, "its predicted 3σ", band);
        }
    }
    let Some(Summary { cases, against, .. }) = summaries.first() else { return plot };
    let of = match cases {
        1 => "One prediction".into(),
        _ => format!("The median of {cases} predictions"),
    };
    plot.captioned(format!("{of}, against {}.", against.describe()))
}

/// One object's residuals, then each of its force parameters, with its manoeuvres marked.
pub fn history(subject: &Subject, updates: &[Update], events: &[StoredEvent]) -> Vec<Plot> {
    let solved = || updates.iter().filter_map(|update| Some((update, update.solution.as_ref()?)));
    if solved().count() < LEAST_POINTS {
        return Vec::new();
    }
    let mut plots = vec![residuals(subject, &solved().collect::<Vec<_>>())];
    let mut parameter = |title, unit, value: fn(&Parameters) -> f64| {
        let points =
            solved().map(|(update, solution)| (day(update.epoch), value(&solution.parameters)));
        if points.clone().any(|point| point.1 != 0.0) {
            let plot = Plot::new(title, [("", Scale::Date), (unit, Scale::Trimmed)]);
            plots.push(plot.with(Shape::Line, BLUE, "the filter's estimate", points));
        }
    };
    parameter("Radiation pressure", "Cr A / m, m²/kg", |p| p.radiation_m2_kg);
    parameter("Drag", "Cd A / m, m²/kg", |p| p.drag_m2_kg);
    parameter("Along-track acceleration", "nm/s²", |p| 1e9 * p.along_track_m_s2);
    let burns = events.iter().filter(|event| event.kind == EventKind::Manoeuvre);
    let burns = burns.map(|event| (day(event.time), 0.0));
    let marked = |plot: Plot| plot.with(Shape::Rules, GREY, "manoeuvre", burns.clone());
    plots.into_iter().map(marked).collect()
}

fn residuals(subject: &Subject, solved: &[(&Update, &Solution)]) -> Plot {
    // The day, the raw residual and the bias.
    let against_precise = |&(update, solution): &(&Update, &Solution)| {
        let raw_km = precise_along_track_km(subject, update)?;
        Some((day(update.epoch), raw_km, solution.bias_rtn_km.y))
    };
    let against_filter = |&(update, solution): &(&Update, &Solution)| {
        let bias_km = solution.bias_rtn_km.y;
        (day(update.epoch), solution.innovation_km[0] + bias_km, bias_km)
    };
    let (points, reference) = match solved.iter().filter_map(against_precise).collect::<Vec<_>>() {
        points if points.len() >= LEAST_POINTS => (points, "the precise orbit"),
        _ => (solved.iter().map(against_filter).collect(), "the filter's prediction"),
    };
    let debiased = points.iter().map(|&(day, raw, bias)| (day, raw - bias));
    let axis = ("Along-track residual, km", Scale::Trimmed);
    Plot::new("Element sets before and after debiasing", [("", Scale::Date), axis])
        .with(Shape::Dots, RED, "as published", points.iter().map(|&(day, raw, _)| (day, raw)))
        .with(Shape::Dots, BLUE, "debiased", debiased)
        .captioned(format!("Each set at its epoch, less {reference}. Far values sit at the edge."))
}

/// How far the set of `update` is ahead of the precise orbit, if that covers its epoch.
fn precise_along_track_km(subject: &Subject, update: &Update) -> Option<f64> {
    let set = subject.between(update.epoch, update.epoch).first()?;
    let after = subject.precise_km.partition_point(|(time, _)| *time < set.time());
    let neighbours = subject.precise_km[after.saturating_sub(1)..].iter().take(2);
    let (time, truth_km) = neighbours
        .filter(|(time, _)| (*time - set.time()).abs() <= NEAR_EPOCH_S)
        .min_by(|a, b| (a.0 - set.time()).abs().total_cmp(&(b.0 - set.time()).abs()))?;
    let state = Sgp4::new(set).ok()?.state(&subject.environment.almanac, *time).ok()?;
    Some((state.gcrf_to_rtn() * (state.position_km - truth_km)).y)
}

/// Each point is SGP4's error, then the filter's.
pub fn contest(points: Vec<(f64, f64)>, each: &str) -> Plot {
    let values = || points.iter().flat_map(|&(x, y)| [x, y]).filter(|&value| value > 0.0);
    let ends = [values().reduce(f64::min), values().reduce(f64::max)];
    let axes = [("SGP4's error, km", Scale::Log), ("The filter's error, km", Scale::Log)];
    Plot::new("The filter against SGP4", axes)
        .with(Shape::Line, GREY, "equal", ends.into_iter().flatten().map(|end| (end, end)))
        .with(Shape::Dots, BLUE, each, points)
}
