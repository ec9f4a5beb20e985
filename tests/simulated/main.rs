//! The estimator on simulated element sets, where the true orbit is known.

#![cfg(test)]

mod accuracy;
mod life;
mod simulator;

use std::sync::LazyLock;

use ephemd::internals::astro::{DAY_S, ElementSet, EphemerisPoint, Epoch};
use ephemd::internals::dynamics::Environment;
use ephemd::internals::estimate::{Event, EventKind, Journal, Settings, Track};

use simulator::Simulation;

static ENVIRONMENT: LazyLock<Environment> = LazyLock::new(Environment::embedded);

/// Brings `track` up to the last of `sets`.
fn feed(track: &mut Track, sets: &[ElementSet]) -> Journal {
    let mut whole = Journal::default();
    while track.epoch() != sets.last().map(|set| set.epoch) {
        let journal = track.advance(sets, &ENVIRONMENT, &Settings::default());
        whole.updates.extend(journal.updates);
        whole.events.extend(journal.events);
    }
    whole
}

fn tracked(sets: &[ElementSet]) -> (Track, Journal) {
    let mut track = Track::default();
    let journal = feed(&mut track, sets);
    (track, journal)
}

fn events(journal: &Journal, kind: EventKind) -> Vec<&Event> {
    journal.events.iter().filter(|event| event.kind == kind).collect()
}

/// Fifty times that cover a week from the track's epoch.
fn week(track: &Track) -> Vec<Epoch> {
    let start = Epoch::from_utc(track.epoch().expect("it has a set"));
    (0..50).map(|k| start + f64::from(k) / 7.0 * DAY_S).collect()
}

fn predicted_week(track: &Track) -> Vec<EphemerisPoint> {
    let times = week(track);
    track
        .predict(&times, times[0], &ENVIRONMENT, &Settings::default())
        .expect("a prediction")
        .ephemeris
}

/// The RMS position error in km, and each point's squared Mahalanobis distance.
fn judged(ephemeris: &[EphemerisPoint], simulation: &Simulation) -> (f64, Vec<f64>) {
    let (mut squares, mut distances) = (0.0, Vec::new());
    for point in ephemeris {
        let error_km = point.state.offset_rtn_km(&simulation.truth(point.state.epoch));
        let factor =
            point.covariance_rtn.fixed_view::<3, 3>(0, 0).cholesky().expect("positive definite");
        squares += error_km.norm_squared();
        distances.push(error_km.dot(&factor.solve(&error_km)));
    }
    ((squares / ephemeris.len() as f64).sqrt(), distances)
}
