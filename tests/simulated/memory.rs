//! What a track must still know after a restart or a review.

use ephemd::internals::estimate::{Estimate, Track, Verdict};
use serde_json::Value;

use super::simulator::{NAVIGATION, Scenario};
use super::*;

/// Gives the track each of `sets` as a delivery of its own.
fn one_by_one(track: &mut Track, sets: &[ElementSet]) -> Vec<Event> {
    let advance =
        |count: usize| track.advance(&sets[..count], context(&Settings::default())).events;
    (1..=sets.len()).flat_map(advance).collect()
}

fn estimate(track: &Track) -> Estimate {
    track.estimate(&Settings::default()).unwrap()
}

fn count(events: &[Event], kind: EventKind) -> usize {
    events.iter().filter(|event| event.kind == kind).count()
}

#[test]
fn a_restart_keeps_the_noise_and_the_rate_of_burns() {
    let burns = &[(8.5, [0.0, 0.3, 0.0]), (22.5, [0.0, -0.3, 0.0]), (36.5, [0.0, 0.3, 0.0])];
    let errors_km = NAVIGATION.errors_km.map(|km| 8.0 * km);
    let mut sets = Scenario { days: 58, burns, errors_km, ..NAVIGATION }.run(&ENVIRONMENT).sets;
    sets[50..52].iter_mut().for_each(|set| set.bstar_per_earth_radius = f64::NAN);
    let mut track = Track::default();
    track.advance(&sets[..50], context(&Settings::default()));
    let before = estimate(&track);
    assert!(before.noise.set_error[0] > 0.25, "{:?}", before.noise);

    // A new fit, and its first review.
    assert_eq!(count(&one_by_one(&mut track, &sets), EventKind::Fit), 1);
    let after = estimate(&track);
    assert!((after.noise.set_error[0] / before.noise.set_error[0] - 1.0).abs() < 1e-3);
    let days_between_burns = after.habit.unwrap().burns_a_day.recip();
    assert!((days_between_burns - 57.0 / 2.0).abs() < 0.5, "{days_between_burns}");
}

#[test]
fn a_review_remembers_a_burn_from_before_its_window() {
    let burns = &[(8.5, [0.0, 0.3, 0.0])];
    let sets = Scenario { days: 110, burns, ..NAVIGATION }.run(&ENVIRONMENT).sets;
    let mut track = Track::default();
    track.advance(&sets[..60], context(&Settings::default()));
    let burn = |track: &Track| -> Value {
        serde_json::to_value(track).unwrap()["running"]["filter"]["hypotheses"][0]["burn"].clone()
    };
    let (first, noise) = (burn(&track), estimate(&track).noise.set_error);
    let events = one_by_one(&mut track, &sets);
    assert!(
        (estimate(&track).noise.set_error[0] / noise[0] - 1.0).abs() > 1e-3,
        "there was no review"
    );
    assert!(first["seen"].is_number() && burn(&track)["seen"] == first["seen"]);
    assert_eq!(count(&events, EventKind::Manoeuvre), 0);
}

#[test]
fn a_review_passes_over_one_unusable_set_and_reports_what_it_cannot_pass() {
    let mut sets = Scenario { days: 16, ..NAVIGATION }.run(&ENVIRONMENT).sets;
    let mut track = Track::default();
    track.advance(&sets[..10], context(&Settings::default()));
    let failures = |sets: &[ElementSet]| {
        let mut track = track.clone();
        let mut events = one_by_one(&mut track, sets);
        events.retain(|event| event.kind == EventKind::Failure);
        assert!(track.failure().is_none());
        events
    };
    sets[5].bstar_per_earth_radius = f64::NAN;
    assert_eq!(failures(&sets), []);
    sets[6].bstar_per_earth_radius = f64::NAN;
    assert!(failures(&sets)[0].detail.contains("review"));
}

#[test]
fn one_unusable_set_does_not_cut_a_first_delivery_short() {
    let mut sets = Scenario { days: 20, ..NAVIGATION }.run(&ENVIRONMENT).sets;
    sets[6].bstar_per_earth_radius = f64::NAN;
    let journal = Track::default().advance(&sets, context(&Settings::default()));
    let failed: Vec<_> =
        journal.updates.iter().map(|update| update.verdict == Verdict::Failed).collect();
    assert_eq!(failed, Vec::from_iter((0..20).map(|k| k == 6)));
}
