use std::sync::LazyLock;

use chrono::{DateTime, TimeDelta, Utc};
use nalgebra::{Matrix3, Vector3};

use super::*;
use crate::astro::{DAY_S, ElementSet, Epoch, MeanElements, Sgp4, State};
use crate::dynamics::{Ensemble, Environment, Spacecraft, Trajectory};
use crate::estimate::model::along_track::{Calibration, even_times, latest_preceding};
use crate::estimate::{BiasModel, MoonAnomaly, Sinusoid};

static ENVIRONMENT: LazyLock<Environment> = LazyLock::new(Environment::embedded);

fn made_up(day: i64) -> ElementSet {
    ElementSet {
        norad_id: 90_001,
        name: None,
        designator: None,
        epoch: "2024-03-01T00:00:00Z".parse::<DateTime<Utc>>().unwrap() + TimeDelta::days(day),
        released: None,
        mean_motion_rev_day: 2.13,
        eccentricity: 0.01,
        inclination_deg: 64.0,
        ascending_node_deg: 120.0,
        argument_of_perigee_deg: 40.0,
        mean_anomaly_deg: 10.0,
        bstar_per_earth_radius: 0.0,
        revolution: None,
        is_supplemental: false,
    }
}

fn day(day: f64) -> Epoch {
    made_up(0).time() + day * DAY_S
}

/// A simulated orbit under the paper's forces.
fn truth(days: f64, radiation_m2_kg: f64) -> Trajectory {
    let start = latest_preceding(&[made_up(0)], day(0.0), &ENVIRONMENT.almanac).unwrap();
    let ensemble = Ensemble::new(start, Spacecraft { radiation_m2_kg, ..Spacecraft::default() });
    let propagator = Recipe::PAPER.propagator(&made_up(0), day(days), &ENVIRONMENT);
    propagator.trajectory(&ensemble, day(0.0), day(days)).unwrap()
}

/// Daily sets whose states at epoch are those of `truth`, moved ahead by `bias`.
fn biased_sets(truth: &Trajectory, days: i64, bias: BiasModel) -> Vec<ElementSet> {
    let one = |on_day| {
        let mut set = made_up(on_day);
        let mut sgp4 = Sgp4::new(&set).unwrap();
        let wanted = truth.state(set.time());
        for _ in 0..40 {
            let found = sgp4.state(&ENVIRONMENT.almanac, set.time()).unwrap();
            let [wanted, found] = [wanted, bias.removed_from(&found)]
                .map(|state| crate::astro::Equinoctial::from_state(&state));
            let mut change: MeanElements = wanted.minus(&found).push(0.0);
            change[1] = 60.0 * (wanted.mean_motion_rad_s() - found.mean_motion_rad_s());
            sgp4 = sgp4.with_elements(sgp4.elements() + change).unwrap();
        }
        let [longitude, motion, ex, ey, hx, hy, _] = (*sgp4.elements()).into();
        let degrees = |angle: f64| angle.to_degrees().rem_euclid(360.0);
        set.mean_motion_rev_day = motion.to_degrees() * 4.0;
        set.eccentricity = ex.hypot(ey);
        set.inclination_deg = degrees(2.0 * hx.hypot(hy).atan());
        set.ascending_node_deg = degrees(hy.atan2(hx));
        set.argument_of_perigee_deg = degrees(ey.atan2(ex) - hy.atan2(hx));
        set.mean_anomaly_deg = degrees(longitude - ey.atan2(ex));
        set
    };
    (0..=days).map(one).collect()
}

#[test]
fn samples_come_from_the_latest_preceding_set_or_else_the_first() {
    let (sets, almanac) = ([made_up(1), made_up(3)], &ENVIRONMENT.almanac);
    let times: Vec<_> = even_times(day(0.0), day(4.0), 5).collect();
    assert_eq!(times, [0.0, 1.0, 2.0, 3.0, 4.0].map(day));
    for (time, index) in times.into_iter().zip([0, 0, 0, 1, 1]) {
        let expected = Sgp4::new(&sets[index]).unwrap().state(almanac, time).unwrap();
        assert_eq!(latest_preceding(&sets, time, almanac).unwrap(), expected);
    }
}

#[test]
fn a_fit_recovers_the_orbit_the_radiation_coefficient_and_the_scatter() {
    let truth = truth(50.0, 0.02);
    let sigmas_km = Vector3::new(0.01, 0.2, 0.04);
    let noisy = |(k, time): (usize, Epoch)| {
        let state = truth.state(time);
        // Three square waves that are orthogonal to each other.
        let signs = Vector3::from_fn(|axis, _| if k >> axis & 1 == 0 { 1.0 } else { -1.0 });
        let error_km = state.gcrf_to_rtn().tr_mul(&signs.component_mul(&sigmas_km));
        State { position_km: state.position_km + error_km, ..state }
    };
    let observed: Vec<_> = even_times(day(0.0), day(40.0), 200).enumerate().map(noisy).collect();
    let recipe = Recipe { radiation: true, ..Recipe::PAPER };
    let fit = BatchFit::new(&observed, &made_up(0), &recipe, &ENVIRONMENT).unwrap();

    assert!((fit.coefficients_m2_kg()[0].unwrap() - 0.02).abs() < 5e-4);
    let expected = Matrix3::from_diagonal(&sigmas_km.component_mul(&sigmas_km));
    assert!((fit.residual_covariance_rtn_km2() - expected).norm() < 0.02 * expected.norm());
    assert!((fit.equivalent_radius_km() / (3.0 * sigmas_km.product().cbrt()) - 1.0).abs() < 0.05);
    let forecast = fit.forecast([day(40.0), day(50.0)]).unwrap();
    let states = forecast.states(&[day(40.0), day(50.0)]).unwrap();
    assert!(states[1].offset_rtn_km(&truth.state(day(50.0))).norm() < 0.05);
    // The formal covariance comes from analytic elements, and the forecast's from the ensemble.
    let formal_km2 = fit.formal_covariance().fixed_view::<3, 3>(0, 0).trace();
    let carried_km2 = forecast.covariance_rtn(&states[0]).fixed_view::<3, 3>(0, 0).trace();
    let scatter_km2 = fit.residual_covariance_rtn_km2().trace();
    assert!(((carried_km2 - scatter_km2) / formal_km2 - 1.0).abs() < 0.1);
}

#[test]
fn bias_models_are_recovered_from_precise_positions() {
    let truth = truth(70.0, 0.0);
    let positions: Vec<_> =
        (0..=70).map(|k| made_up(k).time()).map(|t| (t, truth.state(t).position_km)).collect();
    let wave =
        Sinusoid { amplitude_rad: 5e-5, period_days: 21.0, phase_days: 4.0, offset_rad: -2e-5 };
    let lunar = MoonAnomaly { amplitude_rad: 3e-5, phase_rad: -1.0 };
    for planted in [BiasModel::Sinusoid(Some(wave)), BiasModel::MoonAnomaly(Some(lunar))] {
        let mut sets = biased_sets(&truth, 70, planted);
        sets[30].mean_anomaly_deg += 0.1;
        let found =
            Calibration::against_positions(planted, &sets, &positions, &ENVIRONMENT.almanac);
        let Calibration { model, explained, .. } = found.unwrap();
        assert!(explained > 0.999);
        for &(time, _) in &positions {
            assert!((model.along_track_rad(time) - planted.along_track_rad(time)).abs() < 1e-7);
        }
    }
}

#[test]
fn a_model_is_fitted_to_element_sets_alone_when_they_show_it() {
    let truth = truth(70.0, 0.01);
    let planted = BiasModel::MoonAnomaly(Some(MoonAnomaly { amplitude_rad: 3e-4, phase_rad: 2.0 }));
    let sets = biased_sets(&truth, 70, planted);
    for unknown in [BiasModel::MoonAnomaly(None), BiasModel::Sinusoid(None)] {
        let model = unknown.fitted_to(&sets, &ENVIRONMENT);
        for time in sets.iter().map(ElementSet::time) {
            // A sample is half a day older than its set on average, which shifts the phase.
            assert!((model.along_track_rad(time) - planted.along_track_rad(time)).abs() < 6e-5);
        }
        assert_eq!(unknown.fitted_to(&sets[..20], &ENVIRONMENT), unknown);
        assert_eq!(unknown.fitted_to(&[], &ENVIRONMENT), unknown);

        let mut burned = sets.clone();
        for (k, set) in burned[40..].iter_mut().enumerate() {
            set.mean_anomaly_deg += 0.1 * k as f64;
        }
        assert_eq!(unknown.fitted_to(&burned, &ENVIRONMENT), unknown);
    }
    for complete in [planted, BiasModel::Refit, BiasModel::None] {
        assert_eq!(complete.fitted_to(&sets, &ENVIRONMENT), complete);
    }
}
