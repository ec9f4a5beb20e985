use std::sync::LazyLock;

use nalgebra::{SMatrix, Vector6};

use super::*;
use crate::astro::tests::reference_cases;
use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial, Sgp4, State};
use crate::dynamics::tests::OrbitCase;
use crate::dynamics::{DENSITY_MEMORY_S, Environment};
use crate::estimate::{Context, Settings};

static ENVIRONMENT: LazyLock<Environment> = LazyLock::new(Environment::embedded);
static SETTINGS: LazyLock<Settings> = LazyLock::new(Settings::default);

pub fn context() -> Context<'static, 'static> {
    Context { environment: &ENVIRONMENT, settings: &SETTINGS }
}

/// Made up, about 600 km high.
pub fn low_set() -> ElementSet {
    ElementSet {
        norad_id: 90_001,
        name: None,
        designator: None,
        epoch: "2025-01-01T00:00:00Z".parse().unwrap(),
        released: None,
        mean_motion_rev_day: 14.9,
        eccentricity: 0.002,
        inclination_deg: 53.0,
        ascending_node_deg: 120.0,
        argument_of_perigee_deg: 40.0,
        mean_anomaly_deg: 10.0,
        bstar_per_earth_radius: 3e-4,
        revolution: None,
        is_supplemental: false,
    }
}

/// Made up, like a navigation satellite's.
pub fn medium_set() -> ElementSet {
    ElementSet { mean_motion_rev_day: 2.13, bstar_per_earth_radius: 0.0, ..low_set() }
}

/// The set's own state, with typical force parameters.
pub fn orbit_of(set: &ElementSet) -> Orbit {
    let state = Sgp4::new(set).unwrap().state(&ENVIRONMENT.almanac, set.time()).unwrap();
    let mut orbit = Orbit::default().at(&state);
    (orbit.0[RADIATION], orbit.0[DRAG]) = (0.02, 0.02);
    orbit
}

fn expecting(orbit: Orbit, half_span_days: f64) -> Option<Expectation> {
    Some(Expectation { orbit, half_span_days, along_track_error_km: 0.0 })
}

fn linear(set: &ElementSet, orbit: Orbit, start: Epoch, days: f64) -> Transition {
    let propagator = Regime::of(set).propagator(context(), set.time());
    let states = propagator.states(&orbit.with_partials(start, 0..DYNAMIC), start + days * DAY_S);
    Transition::linear(orbit, start, &states.unwrap())
}

/// The greatest difference between two matrices' columns, as parts of each column's size in km.
fn difference(a: &Transition, b: &Transition) -> f64 {
    let in_km = |transition: &Transition| {
        a.to.elements().to_local_axes() * transition.matrix.fixed_rows::<6>(0)
    };
    let (a, b) = (in_km(a), in_km(b));
    a.column_iter().zip(b.column_iter()).map(|(a, b)| (a - b).norm() / a.norm()).fold(0.0, f64::max)
}

#[test]
fn low_orbits_with_drag_agree_with_orekit_at_the_filters_own_step() {
    for case in
        reference_cases::<OrbitCase>(include_str!("../../../tests/reference/low-orbits.json"))
    {
        let elements = Equinoctial::from_state(&State::from_vector(Epoch::J2000, &case.start));
        let set = ElementSet {
            mean_motion_rev_day: elements.mean_motion_rad_s() * DAY_S / std::f64::consts::TAU,
            eccentricity: elements.eccentricity(),
            ..low_set()
        };
        let propagator = Regime::of(&set).propagator(context(), ENVIRONMENT.weather.end());
        assert_eq!(propagator.forces.gravity_degree, case.gravity_degree);
        let error_km = case.greatest_error_km(&propagator);
        let drag_km = OrbitCase { drag_m2_kg: 0.0, ..case.clone() }.greatest_error_km(&propagator);
        println!("{}: {:.0} m, where drag moves it {drag_km:.1} km", case.name, 1e3 * error_km);
        assert!(error_km < 0.015 + 0.01 * drag_km, "{}", case.name);
        let forces = crate::dynamics::ForceModel { has_rough_air: true, ..propagator.forces };
        let rough = crate::dynamics::Propagator { forces, ..propagator };
        assert!(case.greatest_error_km(&rough) < 0.015 + 0.04 * drag_km, "{}", case.name);
    }
}

#[test]
fn the_unscented_transition_of_a_narrow_estimate_is_the_linear_one() {
    let (set, days) = (low_set(), 0.5);
    let (orbit, propagator) = (orbit_of(&set), Regime::of(&set).propagator(context(), set.time()));
    let root = SMatrix::from_diagonal(&padded(&Orbit::STEPS.into()));
    let estimate = StateEstimate { mean: padded(&orbit.0), root };
    let unscented =
        Transition::unscented(&propagator, &estimate, set.time(), set.time() + days * DAY_S)
            .unwrap();
    assert!(difference(&linear(&set, orbit, set.time(), days), &unscented) < 1e-3);
    // Kepler's third law, and the fading of the density error.
    let drift = unscented.matrix[(0, 1)] * orbit.elements().semi_major_axis_km();
    assert!((drift / Regime::of(&set).drift(days) - 1.0).abs() < 0.01);
    assert!(
        (unscented.matrix[(DENSITY_ERROR, DENSITY_ERROR)]
            - (-days * DAY_S / DENSITY_MEMORY_S).exp())
        .abs()
            < 1e-9
    );
}

#[test]
fn a_transition_between_snapshots_is_one_that_starts_there() {
    let (set, orbit) = (low_set(), orbit_of(&low_set()));
    let (start, propagator) = (set.time(), Regime::of(&set).propagator(context(), set.time()));
    let ensemble = Transition::partials_ensemble(&orbit, start);
    let (_, snapshots) = propagator
        .trajectory_with_snapshots(&ensemble, start, start + 7.0 * DAY_S, DAY_S / 4.0)
        .unwrap();
    let [before, after] = [&snapshots[25], &snapshots[26]];
    let from = orbit.propagated(start, &before[0]);
    let between = Transition::between(from, before, after).unwrap();
    let direct = linear(&set, from, before[0].epoch, between.days);
    assert!(difference(&direct, &between) < 0.05, "{}", difference(&direct, &between));
    assert!((direct.matrix - between.matrix).fixed_rows::<4>(RADIATION).norm() < 1e-6);
}

#[test]
fn process_noise_has_its_closed_forms() {
    let (set, days) = (medium_set(), 2.0);
    let (orbit, regime) = (orbit_of(&set), Regime::of(&set));
    let levels = NoiseLevels {
        radiation_walk: 0.0,
        along_track_m_s2: 0.0,
        ..NoiseFactors::default().levels(&regime)
    };
    let transition = linear(&set, orbit, set.time(), days);
    let known =
        StateEstimate::from_columns(padded(&orbit.0), &set_error_columns(&levels.set_error));
    let predicted = transition.predict(&known, &levels);
    let measurement = Measurement::of_elements(transition.to, &transition.to.member(set.time()).0);
    let mut to_local = measurement.matrix;
    to_local.fixed_columns_mut::<MEASURED>(DYNAMIC).fill(0.0);
    let variances = predicted.projected(&to_local).diagonal();

    // A walk q of the semi-major axis gives it q² t, and the position (3/2 n q)² t³ / 3.
    let walk_km = levels.orbit_walk_km.semi_major_axis;
    assert!((variances[1] / (walk_km.powi(2) * days) - 1.0).abs() < 1e-6);
    assert!(
        (variances[0] / ((regime.drift(1.0) * walk_km).powi(2) * days.powi(3) / 3.0) - 1.0).abs()
            < 1e-6
    );
    // The sets' errors are stationary, and the density error builds up to σ² (1 - e^(-2t/τ)).
    let variance = |k: usize| predicted.root.row(k).norm_squared();
    assert!(
        (0..MEASURED)
            .all(|k| (variance(DYNAMIC + k) / levels.set_error[k].powi(2) - 1.0).abs() < 1e-9)
    );
    let built_up = (levels.density_error * 0.02).powi(2)
        * (1.0 - (-2.0 * days * DAY_S / DENSITY_MEMORY_S).exp());
    assert!((variance(DENSITY_ERROR) / built_up - 1.0).abs() < 0.05);
}

#[test]
fn a_bias_hardly_depends_on_the_orbit_that_predicts_it() {
    for (set, half_span_days) in [(low_set(), 3.0), (medium_set(), 12.0)] {
        let debias =
            |expected| Debiaser::new(context(), set.time()).debias(&set, expected).unwrap();
        let first = debias(None).nearest(half_span_days).clone();
        let mut orbit = first.implied_orbit();
        let elements = orbit.elements();
        let nudge_km = Vector6::new(1.0, 0.002, 0.2, 0.0, 0.0, 0.3);
        orbit = orbit.with_elements(Equinoctial(elements.0 + elements.local_axes() * nudge_km));
        let second = debias(expecting(orbit, half_span_days)).nearest(half_span_days).clone();
        let apart_km = elements
            .to_local_km(&first.elements_given(&orbit).minus(&second.elements_given(&orbit)));
        assert!(
            first.bias_rtn_km.norm() > 0.1 && apart_km.norm() < 0.01,
            "{apart_km} {}",
            first.bias_rtn_km
        );
    }
}

#[test]
fn the_measurement_matrix_says_how_the_bias_depends_on_radiation_pressure() {
    let set = medium_set();
    let debias =
        |orbit| Debiaser::new(context(), set.time()).debias(&set, expecting(orbit, 12.0)).unwrap();
    let orbit = debias(orbit_of(&set)).nearest(12.0).implied_orbit();
    let mut lighter = orbit;
    lighter.0[RADIATION] += 0.1;
    let [usual, light] = [orbit, lighter].map(|orbit| debias(orbit).nearest(12.0).clone());
    let in_km = |elements: Equinoctial| {
        elements.to_local_km(&elements.minus(&light.about.elements())).norm()
    };
    let (unadjusted_km, adjusted_km) =
        (in_km(usual.about.elements()), in_km(usual.elements_given(&lighter)));
    assert!(
        unadjusted_km > 0.05 && adjusted_km < 0.02 * unadjusted_km,
        "{unadjusted_km} {adjusted_km}"
    );
}

#[test]
fn stronger_drag_gives_shorter_half_spans() {
    let likeliest_days = |bstar_per_earth_radius| {
        let spans =
            Regime::of(&ElementSet { bstar_per_earth_radius, ..low_set() }).half_spans_days();
        assert!((spans.iter().map(|span| span.1).sum::<f64>() - 1.0).abs() < 1e-12);
        spans.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
    };
    let days = [1e-5, 2e-3, 0.2].map(likeliest_days);
    assert!(days[0] == 7.0 && (1.0..5.0).contains(&days[1]) && days[2] == 0.5, "{days:?}");
}
