//! The estimator on simulated element sets, where the true orbit is known.

#![cfg(test)]

mod accuracy;
mod control;
mod intruders;
mod life;
mod memory;
mod scoring;
mod screening;
mod simulator;
mod weather;

use std::sync::LazyLock;

use ephemd::internals::astro::{DAY_S, ElementSet, Epoch, State};
use ephemd::internals::dynamics::Environment;
use ephemd::internals::estimate::{Context, Event, EventKind, Journal, Settings};
use ephemd::internals::forecast::{Forecast, ForecastError, Forecaster};
use nalgebra::Matrix6;

use simulator::Simulation;

static ENVIRONMENT: LazyLock<Environment> = LazyLock::new(Environment::embedded);

fn context(settings: &Settings) -> Context<'static, '_> {
    Context { environment: &ENVIRONMENT, settings }
}

/// Brings `track` up to the last of `sets`.
fn feed(track: &mut Forecaster, sets: &[ElementSet]) -> Journal {
    let mut whole = Journal::default();
    while track.epoch() != sets.last().map(|set| set.epoch) {
        let journal = track.advance(sets, &[], context(&Settings::default()));
        whole.updates.extend(journal.updates);
        whole.events.extend(journal.events);
    }
    whole
}

fn tracked(sets: &[ElementSet]) -> (Forecaster, Journal) {
    let mut track = Forecaster::default();
    let journal = feed(&mut track, sets);
    (track, journal)
}

fn events(journal: &Journal, kind: EventKind) -> Vec<&Event> {
    journal.events.iter().filter(|event| event.kind == kind).collect()
}

/// Fifty times that cover a week from the track's epoch.
fn week(track: &Forecaster) -> Vec<Epoch> {
    let start = Epoch::from_utc(track.epoch().expect("it has a set"));
    (0..50).map(|k| start + f64::from(k) / 7.0 * DAY_S).collect()
}

fn forecast_week(
    track: &Forecaster,
    settings: &Settings,
) -> Result<Forecast<'static>, ForecastError> {
    let times = week(track);
    track.forecast([times[0], times[49]], times[0], context(settings))
}

/// Each state of the week, with its covariance.
fn predicted_week(track: &Forecaster) -> Vec<(State, Matrix6<f64>)> {
    let forecast = forecast_week(track, &Settings::default()).expect("a forecast");
    let states = forecast.states(&week(track)).expect("its states");
    states.into_iter().map(|state| (state, forecast.covariance_rtn(&state))).collect()
}

/// The RMS position error in km, and each point's squared Mahalanobis distance.
fn judged(ephemeris: &[(State, Matrix6<f64>)], simulation: &Simulation) -> (f64, Vec<f64>) {
    let (mut squares, mut distances) = (0.0, Vec::new());
    for (state, covariance_rtn) in ephemeris {
        let error_km = state.offset_rtn_km(&simulation.truth(state.epoch));
        let factor = covariance_rtn.fixed_view::<3, 3>(0, 0).cholesky().expect("positive definite");
        squares += error_km.norm_squared();
        distances.push(error_km.dot(&factor.solve(&error_km)));
    }
    ((squares / ephemeris.len() as f64).sqrt(), distances)
}
