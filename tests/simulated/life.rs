use chrono::TimeDelta;
use ephemd::internals::estimate::model::are_different_orbits;
use ephemd::internals::estimate::{SourceChoice, Verdict};
use ephemd::internals::forecast::Source;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::simulator::{NAVIGATION, START, Scenario, rounded};
use super::*;

pub fn mostly_inside(track: &Forecaster, simulation: &Simulation) -> bool {
    judged(&predicted_week(track), simulation)
        .1
        .iter()
        .filter(|&&distance| distance < 7.815)
        .count()
        >= 40
}

#[test]
fn a_burn_is_covered_at_once_and_recovered_from_in_two_sets() {
    for burns @ [(_, rtn_m_s)] in
        &[[(20.7, [0.0, 0.1, 0.0])], [(20.7, [0.0, -2.0, 0.0])], [(20.7, [0.0, 0.02, 3.0])]]
    {
        let simulation = Scenario { days: 30, burns, ..NAVIGATION }.run(&ENVIRONMENT);
        let (mut track, _) = tracked(&simulation.sets[..21]);
        let first = feed(&mut track, &simulation.sets[..22]);
        assert_eq!(
            (first.updates[0].verdict, events(&first, EventKind::Manoeuvre).len()),
            (Verdict::Suspect, 0)
        );
        assert!(
            mostly_inside(&track, &simulation)
                && track.summary(&Settings::default()).trouble.is_some()
        );

        let second = feed(&mut track, &simulation.sets[..23]);
        let [burn] = events(&second, EventKind::Manoeuvre)[..] else {
            panic!("{:?}", second.events)
        };
        assert!(((burn.time - Epoch::from_utc(START)) / DAY_S - 20.7).abs() < 0.6, "{burn:?}");
        assert!(
            (burn.delta_v_m_s.unwrap() / rtn_m_s[1].hypot(rtn_m_s[2]) - 1.0).abs() < 0.2,
            "{burn:?}"
        );
        let solution = second.updates[0].solution.as_ref().unwrap();
        assert!((solution.parameters.radiation_m2_kg - 0.022).abs() < 0.002);
        // Without the burn it would be off by 7 to 350 km for each m/s.
        let error_km = (solution.state.position_km
            - simulation.truth(solution.state.epoch).position_km)
            .norm();
        assert!(
            error_km < 1.0 + burn.delta_v_m_s.unwrap() && mostly_inside(&track, &simulation),
            "{error_km} km"
        );
        assert!(events(&feed(&mut track, &simulation.sets), EventKind::Manoeuvre).is_empty());
    }
}

#[test]
fn a_lone_bad_set_is_dropped_even_if_it_is_reissued() {
    let mut simulation = Scenario { days: 24, ..NAVIGATION }.run(&ENVIRONMENT);
    simulation.sets[20].mean_anomaly_deg += 0.2;
    simulation.sets[20].mean_motion_rev_day += 1e-4;
    let reissue = ElementSet {
        epoch: simulation.sets[20].epoch + TimeDelta::milliseconds(2),
        ..simulation.sets[20].clone()
    };
    simulation.sets.insert(21, reissue);
    let (mut track, _) = tracked(&simulation.sets[..20]);
    feed(&mut track, &simulation.sets[..21]);
    assert!(mostly_inside(&track, &simulation));
    let journal = feed(&mut track, &simulation.sets);
    assert!(
        events(&journal, EventKind::Manoeuvre).is_empty()
            && !events(&journal, EventKind::Outlier).is_empty()
    );
    assert!(judged(&predicted_week(&track), &simulation).0 < 0.3);
}

#[test]
fn a_step_that_no_single_burn_explains_is_covered_too() {
    let before = Scenario { days: 22, ..NAVIGATION }.run(&ENVIRONMENT);
    let raised = Scenario { semi_major_axis_km: 26_562.0, days: 22, ..NAVIGATION };
    let tilted = Scenario { inclination_deg: 55.5, days: 22, ..NAVIGATION };
    for after in [raised, tilted].map(|scenario| scenario.run(&ENVIRONMENT)) {
        let (track, _) = tracked(&[&before.sets[..21], &after.sets[21..]].concat());
        for truth in [&after, &before] {
            assert!(mostly_inside(&track, truth), "{:.1?}", judged(&predicted_week(&track), truth));
        }
    }
}

#[test]
fn a_bad_set_does_not_take_over_the_opening_fit() {
    let mut simulation = Scenario { days: 3, ..NAVIGATION }.run(&ENVIRONMENT);
    simulation.sets[2].mean_anomaly_deg += 1.0;
    let (track, _) = tracked(&simulation.sets);
    assert!(mostly_inside(&track, &simulation));
    assert!(track.summary(&Settings::default()).trouble.is_some());
}

#[test]
fn admitted_sets_of_another_orbit_start_a_new_track() {
    let old = Scenario { days: 8, ..NAVIGATION }.run(&ENVIRONMENT);
    let new = Scenario { days: 14, inclination_deg: 60.0, ..NAVIGATION }.run(&ENVIRONMENT);
    let (track, journal) = tracked(&[&old.sets, &new.sets[8..]].concat());
    assert_eq!(events(&journal, EventKind::NewOrbit).len(), 1);
    assert_eq!(predicted_week(&track)[49], predicted_week(&tracked(&new.sets[8..]).0)[49]);
}

#[test]
fn a_long_gap_starts_a_new_fit() {
    let mut sets = Scenario { days: 45, ..NAVIGATION }.run(&ENVIRONMENT).sets;
    sets.drain(5..40);
    let (track, journal) = tracked(&sets);
    assert_eq!(
        (events(&journal, EventKind::Gap).len(), events(&journal, EventKind::Fit).len()),
        (1, 2)
    );
    assert_eq!(predicted_week(&track)[49], predicted_week(&tracked(&sets[5..]).0)[49]);
}

fn made_up(
    mean_motion_rev_day: f64,
    eccentricity: f64,
    inclination_deg: f64,
    bstar: f64,
) -> ElementSet {
    ElementSet {
        norad_id: 1,
        name: None,
        designator: None,
        epoch: START,
        released: None,
        mean_motion_rev_day,
        eccentricity,
        inclination_deg,
        ascending_node_deg: 0.0,
        argument_of_perigee_deg: 0.0,
        mean_anomaly_deg: 0.0,
        bstar_per_earth_radius: bstar,
        revolution: None,
        is_supplemental: false,
    }
}

#[test]
fn sgp4_is_published_for_an_object_that_follows_it() {
    // SGP4's own orbit, at later epochs. It lacks the tesseral terms that shift a real one.
    let first = made_up(15.0, 0.001, 53.0, 0.0);
    let later = |revolutions: i64| {
        let (epoch, sgp4) = (
            START + TimeDelta::seconds(5_760 * revolutions),
            ephemd::internals::astro::Sgp4::new(&first).unwrap(),
        );
        let wanted = sgp4.teme_elements(Epoch::from_utc(epoch)).unwrap();
        let mut set = ElementSet { epoch, ..first.clone() };
        for _ in 0..6 {
            let model = ephemd::internals::astro::Sgp4::new(&set).unwrap();
            let mut change = wanted.minus(&model.teme_elements(set.time()).unwrap()).push(0.0);
            change[1] = 0.0;
            set = rounded(1, epoch, &(model.elements() + change));
        }
        set
    };
    let sets: Vec<_> = (0..20).map(|day| later(15 * day)).collect();
    let settings =
        Settings { bias: ephemd::internals::estimate::BiasModel::None, ..Settings::default() };
    let mut track = Forecaster::default();
    let journal = track.advance(&sets, &[], context(&settings));
    assert_eq!(
        (track.summary(&settings).source, events(&journal, EventKind::Source).len()),
        (Source::Sgp4, 1)
    );
    let source = |settings| forecast_week(&track, &settings).unwrap().source;
    assert_eq!(source(settings), Source::Sgp4);
    assert_eq!(source(Settings { source: SourceChoice::Filter, ..settings }), Source::Filter);
}

#[test]
fn an_ephemeris_stops_at_reentry() {
    let (track, _) = tracked(&[made_up(16.33, 0.0005, 51.0, 1e-3)]);
    let times = week(&track);
    for source in [SourceChoice::Filter, SourceChoice::Sgp4] {
        let settings = Settings { source, ..Settings::default() };
        let forecast = forecast_week(&track, &settings).unwrap();
        assert!(
            forecast.states(&times).unwrap().last().unwrap().epoch <= forecast.reentry.unwrap()
        );
        let too_late = track.forecast([times[0] + 30.0 * DAY_S; 2], times[0], context(&settings));
        assert!(matches!(too_late, Err(ForecastError::Reentered(_))));
    }
}

fn any_set() -> impl Strategy<Value = ElementSet> {
    let motion = prop_oneof![0.02..3.0, 0.99..1.01, 3.0..17.5];
    let eccentricity = prop_oneof![Just(0.0), 0.0..0.02, 0.0..0.99];
    let inclination = prop_oneof![Just(0.0), Just(180.0), 0.0..180.0, 0.0..110.0];
    let bstar = prop_oneof![Just(0.0), -1e-3..1e-2, -1.0..1.0];
    (motion, eccentricity, inclination, bstar).prop_map(|(n, e, i, bstar)| made_up(n, e, i, bstar))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_history_ends_in_a_sound_ephemeris_or_a_reason(
        first in any_set(),
        later in prop::collection::vec((1..200_000_i64, prop::option::weighted(0.3, any_set())), 0..4),
    ) {
        let mut sets = vec![first];
        for (seconds, other) in later {
            let last = sets[sets.len() - 1].clone();
            sets.push(ElementSet { epoch: last.epoch + TimeDelta::seconds(seconds), ..other.unwrap_or(last) });
        }
        let (track, journal) = tracked(&sets);
        prop_assert_eq!(journal.updates.len(), sets.len());
        prop_assert_eq!(&serde_json::from_str::<Forecaster>(&serde_json::to_string(&track)?)?, &track);
        let summary = track.summary(&Settings::default());
        prop_assert!(summary.source == Source::Filter || summary.trouble.is_some());
        let last = &sets[sets.len() - 1];
        // An orbit that is clear of the air and of the Moon has no excuse but a set of another orbit.
        let is_ordinary = last.perigee_height_km() > 700.0
            && last.mean_motion_rev_day > 0.5
            && last.inclination_deg < 179.0
            && last.bstar_per_earth_radius.abs() < 0.01;
        match forecast_week(&track, &Settings::default()) {
            Ok(forecast) => {
                let ephemeris = predicted_week(&track);
                prop_assert!(ephemeris.len() == 50 || (forecast.reentry.is_some() && !is_ordinary));
                for (state, covariance) in ephemeris {
                    prop_assert!(state.position_km.norm() > 6_400.0 && covariance.cholesky().is_some());
                }
            }
            Err(ForecastError::Contradicted) => prop_assert!(sets.iter().any(|set| are_different_orbits(set, last))),
            Err(error) => prop_assert!(!is_ordinary, "{error}"),
        }
    }
}
