use chrono::{DateTime, Utc};
use nalgebra::{Vector3, Vector6};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::*;

/// The cases of a file in `tests/reference`, which also names their origin.
pub fn reference_cases<Case: DeserializeOwned>(json: &str) -> Vec<Case> {
    #[derive(Deserialize)]
    struct File<Case> {
        cases: Vec<Case>,
    }
    let file: File<Case> = serde_json::from_str(json).unwrap();
    assert!(!file.cases.is_empty());
    file.cases
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[derive(Deserialize)]
struct SkyCase {
    utc: DateTime<Utc>,
    tt_s: f64,
    sun_km: Vector3<f64>,
    moon_km: Vector3<f64>,
    states: std::collections::BTreeMap<String, Vector6<f64>>,
}

fn sky_cases() -> Vec<SkyCase> {
    reference_cases(include_str!("../../tests/reference/sky.json"))
}

#[test]
fn utc_agrees_with_erfa() {
    for case in sky_cases() {
        let epoch = Epoch::from_utc(case.utc);
        assert!((epoch - Epoch::J2000 - case.tt_s).abs() < 1e-6, "{}", case.utc);
        assert_eq!(epoch.to_utc(), case.utc);
    }
}

#[test]
fn a_leap_second_has_its_own_label() {
    let before = Epoch::from_utc("2016-12-31T23:59:58.5Z".parse().unwrap());
    let labels = [0.0, 1.0, 2.0, 3.0].map(|seconds| (before + seconds).to_utc());
    let text = labels.map(|label| label.format("%H:%M:%S%.3f").to_string());
    assert_eq!(text, ["23:59:58.500", "23:59:59.500", "23:59:60.500", "00:00:00.500"]);
    assert!((Epoch::from_utc(labels[2]) - before - 2.0).abs() < 1e-6);
}

#[test]
fn sun_and_moon_agree_with_de440() {
    let almanac = Almanac::embedded();
    for case in sky_cases() {
        let sky = almanac.at(Epoch::from_utc(case.utc));
        assert!((sky.moon_km - case.moon_km).norm() < 0.1, "Moon at {}", case.utc);
        assert!((sky.sun_km - case.sun_km).norm() < 20.0, "Sun at {}", case.utc);
    }
}

#[test]
fn frames_agree_with_orekit() {
    let almanac = Almanac::embedded();
    // Orekit's TEME rests on the 1976 precession, which drifts by 3 mas a year.
    let frames = [
        (Frame::Eme2000, "EME2000", 1e-6),
        (Frame::Itrf, "ITRF", 2e-4),
        (Frame::Teme, "TEME", 3e-3),
    ];
    for case in sky_cases() {
        for (frame, name, allowed_km) in frames {
            let error = almanac.gcrf_to(frame, Epoch::from_utc(case.utc)) * case.states["GCRF"]
                - case.states[name];
            assert!(error.xyz().norm() < allowed_km, "{name} at {}: {error}", case.utc);
            assert!(error.rows(3, 3).norm() < allowed_km * 1e-3, "{name} at {}: {error}", case.utc);
        }
    }
}

#[derive(Deserialize)]
struct Sgp4Case {
    set: ElementSet,
    later_teme_km: Vec<(f64, Vector3<f64>)>,
}

#[test]
fn sgp4_agrees_with_vallados_code_in_any_order_of_times() {
    for case in reference_cases::<Sgp4Case>(include_str!("../../tests/reference/sgp4.json")) {
        let sgp4 = Sgp4::new(&case.set).unwrap();
        let times: Vec<_> =
            case.later_teme_km.iter().map(|(seconds, _)| case.set.time() + *seconds).collect();
        for model in [&sgp4, &sgp4.with_elements(*sgp4.elements()).unwrap()] {
            for (found, (_, expected)) in
                model.teme_states(&times).unwrap().iter().zip(&case.later_teme_km)
            {
                assert!((found.position_km - expected).norm() < 1e-4, "{:?}", case.set);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn elements_survive_a_round_trip(
        longitude in -10.0..10.0, a in 6500.0..2e5, e in 0.0..0.97_f64, perigee in 0.0..6.3_f64,
        hx in -3.0..3.0, hy in -3.0..3.0,
    ) {
        let elements = Equinoctial(Vector6::new(longitude, a, e * perigee.cos(), e * perigee.sin(), hx, hy));
        let back = Equinoctial::from_state(&elements.to_state(Epoch::J2000));
        prop_assert!(elements.to_local_km(&back.minus(&elements)).norm() < 1e-5);
    }

    #[test]
    fn the_partials_of_a_state_are_its_finite_differences(
        longitude in -4.0..4.0, a in 6500.0..2e5, e in 0.0..0.9_f64, perigee in 0.0..6.3_f64,
        hx in -2.0..2.0, hy in -2.0..2.0,
    ) {
        let elements = Vector6::new(longitude, a, e * perigee.cos(), e * perigee.sin(), hx, hy);
        let vector = |elements| Equinoctial(elements).to_state(Epoch::J2000).vector();
        for (k, found) in Equinoctial(elements).state_partials().column_iter().enumerate() {
            let step = Vector6::ith(k, 1e-6 * if k == 1 { a } else { 1.0 });
            let expected = (vector(elements + step) - vector(elements - step)) / (2.0 * step[k]);
            for first in [0, 3] {
                prop_assert!((found - expected).rows(first, 3).norm() < 1e-5 * expected.rows(first, 3).norm());
            }
        }
    }

    #[test]
    fn local_axes_move_a_circular_orbit_as_named(longitude in 0.0..6.3, hx in -2.0..2.0, hy in -2.0..2.0) {
        let elements = Equinoctial(Vector6::new(longitude, 7000.0, 0.0, 0.0, hx, hy));
        let moves = elements.to_state(Epoch::J2000).gcrf_to_rtn6() * elements.state_partials() * elements.local_axes();
        prop_assert!((moves.column(0).xyz() - Vector3::y()).norm() < 1e-4);
        prop_assert!((moves.column(1).xyz() - Vector3::x()).norm() < 1e-4);
        prop_assert!(moves.view((0, 4), (2, 2)).norm() < 1e-4);
        prop_assert!((moves.view((2, 4), (1, 2)).norm() - 1.0).abs() < 1e-4);
    }
}
