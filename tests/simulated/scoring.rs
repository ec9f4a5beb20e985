//! The record of a source is that of what it published.

use ephemd::internals::estimate::SourceChoice;
use ephemd::internals::kalman::statistics::weighted_mean;
use ephemd::internals::tuning::forecast::{TRIAL_FADING, TRIAL_SPACING_DAYS};

use super::simulator::{LOW, Scenario};
use super::*;

#[test]
fn the_recorded_error_is_that_of_the_published_forecasts() {
    // Low enough for the weather, which a forecast cannot know, to be nearly all of the error.
    let low = Scenario {
        semi_major_axis_km: 6_860.0,
        eccentricity: 0.001,
        half_span_days: 1.5,
        days: 24,
        ..LOW
    };
    let (simulation, settings) =
        (low.run(&ENVIRONMENT), Settings { source: SourceChoice::Filter, ..Settings::default() });
    let (sets, mut track, mut errors_km) = (&simulation.sets, Forecaster::default(), Vec::new());
    let mut last_trial = None;
    for (day, set) in sets.iter().enumerate() {
        track.advance(&sets[..=day], &[], context(&settings));
        let is_trial =
            day > 0 && last_trial.is_none_or(|last| set.time() - last > TRIAL_SPACING_DAYS * DAY_S);
        let time = set.time() + 3.0 * DAY_S;
        if is_trial && time <= sets[sets.len() - 1].time() {
            last_trial = Some(set.time());
            let state = forecast_week(&track, &settings).unwrap().states(&[time]).unwrap()[0];
            errors_km.push(state.offset_rtn_km(&simulation.truth(state.epoch)).norm());
        }
    }
    let weights = (0..errors_km.len()).rev().map(|age| TRIAL_FADING.powi(age as i32));
    let logs = errors_km.iter().map(|km| km.ln());
    let published_km = weighted_mean(logs.zip(weights)).unwrap().exp();
    let recorded_km = track.summary(&settings).filter_error_km.unwrap();
    println!("recorded {recorded_km:.3} km, published {published_km:.3} km");
    assert!(published_km > 1.0 && (recorded_km / published_km - 1.0).abs() < 0.1);
}
