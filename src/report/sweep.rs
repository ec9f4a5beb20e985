//! The page of a sweep.

use plotters::style::RGBColor;

use super::MOST_DETAILED;
use super::axis::{Scale, day};
use super::html::Page;
use super::plot::{OTHERS, Plot, RED, Shape};
use crate::kalman::statistics::{mean, median};
use crate::study::Subject;
use crate::study::score::figure;
use crate::study::sweep::{Cell, Sweep};

/// From far better than SGP4 to far worse. Each is a factor of two from the next, and SGP4 lies
/// between the last blue and the first red.
const SHADES: [RGBColor; 9] = [
    RGBColor(8, 40, 88),
    RGBColor(14, 78, 146),
    RGBColor(46, 125, 190),
    RGBColor(118, 176, 218),
    RGBColor(198, 222, 240),
    RGBColor(252, 214, 184),
    RGBColor(240, 148, 98),
    RGBColor(205, 78, 38),
    RGBColor(130, 28, 16),
];
const BLUES: i32 = 5;

pub fn sweep(sweep: &Sweep, subjects: &[Subject], cells: &[Cell]) -> String {
    let mut page = Page::new("ephemd sweep");
    page.text(&format!(
        "One batch fit for each window midpoint and length. Each is judged by its RMS position error \
         over the {} after its window, against {}.",
        sweep.span,
        sweep.against.describe()
    ));
    let mut objects = cells.chunk_by(|a, b| a.norad_id == b.norad_id);
    for cells in objects.by_ref().take(MOST_DETAILED) {
        let subject = subjects.iter().find(|subject| subject.norad_id() == cells[0].norad_id);
        page.object_heading(cells[0].norad_id, subject.and_then(|s| s.newest().name.as_deref()));
        let failed = cells.iter().filter(|cell| cell.failure.is_some()).count();
        page.text(&format!("{} cells, of which {failed} have no result.", cells.len()));
        let Some(sgp4_km) = median(cells.iter().filter_map(|cell| cell.sgp4_rms_km)) else {
            continue;
        };
        let models: Vec<_> = cells.chunk_by(|a, b| a.bias == b.bias).collect();
        let maps = models.iter().map(|cells| heat_map(sweep, cells, sgp4_km));
        page.figures(maps.chain([by_window(sweep, &models), portrait(&models)]));
    }
    if let more @ 1.. = objects.count() {
        page.text(&format!("{more} more objects are only in the CSV output."));
    }
    page.finish()
}

fn heat_map(sweep: &Sweep, cells: &[Cell], sgp4_km: f64) -> Plot {
    let windows = Scale::Named(sweep.windows.iter().map(ToString::to_string).collect());
    let title = format!("Prediction error with bias model \"{}\"", cells[0].bias);
    let mut plot =
        Plot::new(&title, [("Window midpoint", Scale::Date), ("Window length", windows)]);
    let last = SHADES.len() as i32 - 1;
    let shade_of = |km: f64| ((km / sgp4_km).log2().floor() as i32 + BLUES).clamp(0, last);
    for (shade, colour) in (0..).zip(SHADES) {
        let from_km = sgp4_km * 2f64.powi(shade - BLUES);
        let label = match shade {
            0 => format!("under {} km", figure(2.0 * from_km)),
            _ => format!("from {}", figure(from_km)),
        };
        // The windows are the inner loop of the grid.
        let placed = cells.iter().zip((0..sweep.windows.len()).cycle());
        let own = placed.filter(|(cell, _)| cell.rms_km.map(shade_of) == Some(shade));
        let points = own.map(|(cell, row)| (day(cell.midpoint), row as f64));
        plot = plot.with(Shape::Cells(sweep.midpoints.every.days()), colour, &label, points);
    }
    plot.captioned(format!(
        "Blue is better than SGP4's median of {} km, and red is worse. White has no result.",
        figure(sgp4_km)
    ))
}

fn by_window(sweep: &Sweep, models: &[&[Cell]]) -> Plot {
    let means = |cells: &[Cell], value: fn(&Cell) -> Option<f64>| -> Vec<_> {
        let of_window = |days: f64| {
            let own = cells.iter().filter(|cell| cell.window_days == days);
            Some((days, mean(own.filter_map(value))?))
        };
        sweep.windows.iter().filter_map(|window| of_window(window.days())).collect()
    };
    let axes = [("Window length, days", Scale::Linear), ("RMS position error, km", Scale::Log)];
    let sgp4 = means(models[0], |cell| cell.sgp4_rms_km);
    let mut plot = Plot::new("Error by window length", axes).with(Shape::Line, RED, "SGP4", sgp4);
    for (cells, colour) in models.iter().zip(OTHERS) {
        plot = plot.with(Shape::Line, colour, &cells[0].bias, means(cells, |cell| cell.rms_km));
    }
    plot.captioned("The mean over all midpoints.")
}

fn portrait(models: &[&[Cell]]) -> Plot {
    let axes = [("Equivalent 3σ radius, km", Scale::Log), ("RMS position error, km", Scale::Log)];
    let mut plot = Plot::new("Error against the fit's own scatter", axes);
    for (cells, colour) in models.iter().zip(OTHERS) {
        let points = cells.iter().filter_map(|cell| cell.equivalent_radius_km.zip(cell.rms_km));
        plot = plot.with(Shape::Dots, colour, &cells[0].bias, points);
    }
    plot.captioned("One dot a fit. The residuals cannot see a bias that the sets share.")
}
