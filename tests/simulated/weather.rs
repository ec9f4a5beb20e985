//! The weather's part in a forecast.

use ephemd::internals::dynamics::{SpaceWeather, SpaceWeatherDay};

use super::simulator::{GEOSYNCHRONOUS, LOW, Scenario};
use super::*;

static DECAYING: LazyLock<Simulation> = LazyLock::new(|| {
    let scenario = Scenario {
        semi_major_axis_km: 6_850.0,
        eccentricity: 0.001,
        half_span_days: 2.0,
        days: 12,
        ..LOW
    };
    scenario.run(&ENVIRONMENT)
});

/// The along-track variance at the end of a week, and the density's share of it.
fn variances_km2(track: &Forecaster, environment: &Environment) -> [f64; 2] {
    let (times, settings) = (week(track), &Settings::default());
    let forecast =
        track.forecast([times[0], times[49]], times[0], Context { environment, settings }).unwrap();
    let last = forecast.states(&[times[49]]).unwrap()[0];
    [
        forecast.covariance_rtn(&last)[(1, 1)],
        forecast.uncertainty(&last).density_shift_rtn().y.powi(2),
    ]
}

#[test]
fn the_density_has_most_of_a_low_objects_variance_and_none_of_a_high_ones() {
    let [whole, share] = variances_km2(&tracked(&DECAYING.sets).0, &ENVIRONMENT);
    assert!((0.5..1.0).contains(&(share / whole)), "{share} of {whole}");
    let high = Scenario { days: 3, ..GEOSYNCHRONOUS }.run(&ENVIRONMENT);
    assert_eq!(variances_km2(&tracked(&high.sets).0, &ENVIRONMENT)[1], 0.0);
}

#[test]
fn stale_weather_and_a_forecast_storm_widen_the_covariance() {
    let track = tracked(&DECAYING.sets).0;
    let today = week(&track)[0].utc_mjd() as i32;
    // Relative to the rest of the variance, which follows the density that each table leads to.
    let [fresh, stale, stormy] = [(0, 9.0), (10, 9.0), (0, 200.0)].map(|(age, ap)| {
        let predicted = |mjd| SpaceWeatherDay {
            mjd,
            flux_sfu: None,
            ap: [Some(if mjd > today { ap } else { 9.0 }); 8],
            observed: false,
        };
        let weather =
            SpaceWeather::embedded().with(&Vec::from_iter((today - age..today + 9).map(predicted)));
        let [whole, share] =
            variances_km2(&track, &Environment { weather, ..Environment::embedded() });
        share / (whole - share)
    });
    assert!(stale > 1.4 * fresh && stormy > 1.4 * fresh, "{stale} and {stormy}, from {fresh}");
}
