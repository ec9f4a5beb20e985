use ephemd::internals::astro::Sgp4;
use ephemd::internals::dynamics::Spacecraft;
use ephemd::internals::estimate::Verdict;

use super::simulator::{GEOSYNCHRONOUS, LOW, NAVIGATION, Scenario};
use super::*;

fn sgp4_error_km(simulation: &Simulation, track: &Forecaster) -> f64 {
    let sgp4 = Sgp4::new(simulation.sets.last().unwrap()).unwrap();
    let error = |time| {
        sgp4.state(&ENVIRONMENT.almanac, time).unwrap().position_km
            - simulation.truth(time).position_km
    };
    (week(track).into_iter().map(|time| error(time).norm_squared()).sum::<f64>() / 50.0).sqrt()
}

#[test]
fn the_batch_fit_recovers_the_orbit_and_its_radiation_coefficient() {
    let craft = Spacecraft { radiation_m2_kg: 0.035, ..NAVIGATION.craft };
    let simulation =
        Scenario { errors_km: [0.0; 6], days: 3, craft, ..NAVIGATION }.run(&ENVIRONMENT);
    let (_, journal) = tracked(&simulation.sets);
    assert!(journal.updates.iter().all(|update| update.verdict == Verdict::Fitted));
    let solution = journal.updates[2].solution.as_ref().unwrap();
    let error_km =
        (solution.state.position_km - simulation.truth(solution.state.epoch).position_km).norm();
    assert!(error_km < 0.1 && solution.bias_rtn_km.norm() > 0.5, "{error_km} km");
    assert!(
        (solution.parameters.radiation_m2_kg - 0.035).abs() < 0.002,
        "{:?}",
        solution.parameters
    );
}

#[test]
fn one_set_is_enough_to_beat_sgp4() {
    let simulation = Scenario { days: 1, ..NAVIGATION }.run(&ENVIRONMENT);
    let (track, _) = tracked(&simulation.sets);
    assert!(
        judged(&predicted_week(&track), &simulation).0 < sgp4_error_km(&simulation, &track) / 2.0
    );
}

#[test]
fn each_regime_finds_its_half_span_and_beats_sgp4() {
    let molniya = Scenario { eccentricity: 0.7, inclination_deg: 63.4, ..NAVIGATION };
    let unusual = [
        Scenario { half_span_days: 5.0, ..NAVIGATION },
        Scenario { half_span_days: 5.0, ..GEOSYNCHRONOUS },
    ];
    for scenario in [NAVIGATION, GEOSYNCHRONOUS, molniya, LOW].into_iter().chain(unusual) {
        let simulation = Scenario { days: 20, ..scenario }.run(&ENVIRONMENT);
        let (track, _) = tracked(&simulation.sets);
        let summary = track.summary(&Settings::default());
        // Under drag the weather to come is a large part of the error.
        let limit = if scenario.craft.drag_m2_kg > 0.0 { 0.5 } else { 0.33 };
        let ratio =
            judged(&predicted_week(&track), &simulation).0 / sgp4_error_km(&simulation, &track);
        assert!(
            summary.half_span_days == Some(scenario.half_span_days) && ratio < limit,
            "{ratio} {summary:?}"
        );
    }
}

#[test]
fn errors_match_the_covariance_in_deep_space() {
    check_covariance([NAVIGATION, GEOSYNCHRONOUS]);
}

#[test]
fn errors_match_the_covariance_in_low_orbit() {
    let lower = Scenario {
        semi_major_axis_km: 6_950.0,
        eccentricity: 0.002,
        inclination_deg: 53.0,
        half_span_days: 3.0,
        ..LOW
    };
    check_covariance([LOW, lower]);
}

/// However noisy the sets are.
fn check_covariance(scenarios: [Scenario; 2]) {
    let (mut filtered, mut published) = (Vec::new(), Vec::new());
    for k in 0..16 {
        let base = scenarios[k % 2];
        let errors_km = base.errors_km.map(|km| km * [0.5, 1.0, 2.0, 4.0][k / 4]);
        let simulation = Scenario { norad_id: 100 + k as u32, errors_km, ..base }.run(&ENVIRONMENT);
        let (mut track, _) = tracked(&simulation.sets[..30]);
        for update in feed(&mut track, &simulation.sets).updates {
            let solution = update.solution.unwrap();
            let error = solution.state.vector() - simulation.truth(solution.state.epoch).vector();
            filtered.push(error.dot(
                &solution.covariance.fixed_view::<6, 6>(0, 0).cholesky().unwrap().solve(&error),
            ));
        }
        published.extend(judged(&predicted_week(&track), &simulation).1);
    }
    // The median and 95% points of chi-square. What is published also allows for errors that real
    // sets share and these do not, so it may be wider.
    for (mut distances, median, limit, least_scale) in
        [(filtered, 5.348, 12.592, 0.7), (published, 2.366, 7.815, 0.4)]
    {
        distances.sort_by(f64::total_cmp);
        let scale = (distances[distances.len() / 2] / median).sqrt();
        let inside = distances.partition_point(|&distance| distance <= limit) as f64
            / distances.len() as f64;
        println!("typical error {scale:.2} sigma, {inside:.3} inside the 95% ellipsoid");
        assert!((least_scale..1.25).contains(&scale) && inside > 0.85);
    }
}
