//! The Gaussians that an approach's probability is the sum of, each across the relative velocity.

use std::f64::consts::TAU;

use crate::report::axis::Scale;
use crate::report::plot::{BLUE, OTHERS, Plot, RED, Shape};
use crate::screen::{Approach, Component, Method};
use crate::study::score::{chance, percent};

/// Of an ellipse that holds 95%.
const SIGMAS_95: f64 = 2.448;
const BEND: &str = " The errors curve along the orbits, so this is the plane where the two would most likely meet.";

/// Each has a plot of its own, since each has its own axes and they can differ a thousandfold in size.
pub fn plots(approach: &Approach) -> impl Iterator<Item = Plot> {
    approach.components.iter().map(|component| plot(approach, component))
}

fn plot(approach: &Approach, component: &Component) -> Plot {
    let ([x_km, y_km], [long_km, short_km]) = (component.plane.miss_km, component.plane.sigma_km);
    let ellipse = |[x_km, y_km]: [f64; 2], [long_km, short_km]: [f64; 2]| {
        let point = move |k: i32| (TAU * f64::from(k) / 72.0).sin_cos();
        (0..=72).map(point).map(move |(sin, cos)| (x_km + long_km * cos, y_km + short_km * sin))
    };
    let at_sigmas = |sigmas: f64| ellipse([x_km, y_km], [sigmas * long_km, sigmas * short_km]);
    let axes =
        ["along the long axis, km", "along the short axis, km"].map(|title| (title, Scale::Linear));
    Plot::new("Encounter plane", axes)
        .captioned(caption(approach, component))
        .with(Shape::Line, OTHERS[3], "95%", at_sigmas(SIGMAS_95))
        .with(Shape::Line, BLUE, "1 sigma", at_sigmas(1.0))
        .with(Shape::Dots, BLUE, "other object", [(x_km, y_km)])
        .with(Shape::Line, RED, "", ellipse([0.0; 2], [approach.radius_m / 1e3; 2]))
        .with(Shape::Dots, RED, "protected object, with both radii", [(0.0, 0.0)])
}

fn caption(approach: &Approach, component: &Component) -> String {
    let Component { weight, reading, departs, probability, plane } = component;
    let sigmas = (plane.miss_km[0] / plane.sigma_km[0]).hypot(plane.miss_km[1] / plane.sigma_km[1]);
    let cases = [
        Some(&**reading).filter(|text| !text.is_empty()),
        departs.then_some("an object departs from its course"),
    ];
    let case = Vec::from_iter(cases.into_iter().flatten()).join("; ");
    let share = match approach.components.len() {
        1 => format!("That gives a probability of {}.", chance(*probability)),
        _ => format!(
            "This case ({}) has a weight of {}, and adds {} to the probability.",
            if case.is_empty() { "each keeps its course" } else { &case },
            percent(Some(*weight)),
            chance(*probability)
        ),
    };
    let bend = if approach.risk.method == Method::Curvilinear { BEND } else { "" };
    format!(
        "Both objects' errors, about the other one. The protected object is {sigmas:.1} sigma from their centre. \
         {share} The axes have different scales.{bend}"
    )
}
