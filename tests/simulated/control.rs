//! Satellites that hold a slot, climb and die.

use ephemd::internals::astro::{EARTH_RADIUS_KM, Sgp4};
use ephemd::internals::estimate::Behaviour;

use super::life::mostly_inside;
use super::simulator::{GEOSYNCHRONOUS, LOW, Random, Scenario};
use super::*;

/// About 500 km high.
const CONSTELLATION: Scenario = Scenario {
    semi_major_axis_km: 6_890.0,
    eccentricity: 0.001,
    inclination_deg: 53.0,
    half_span_days: 1.5,
    errors_km: [0.5, 0.015, 0.02, 0.02, 0.02, 0.02],
    error_memory_days: 0.5,
    days: 45,
    ..LOW
};
/// It raises that orbit by 2.2 km a day.
const CLIMBING_M_S2: f64 = 1.4e-5;

/// A pilot that cancels the forces it has felt and steers back to the slot each day, and misses by about
/// 1 km a day².
fn keeper(last_day: u32) -> impl FnMut(u32, f64) -> f64 {
    let (mut random, mut expected_km) = (Random(7), 0.0);
    let (mut rate_km_day, mut felt_km_day2) = (0.0, 0.0);
    move |day, ahead_km| {
        let surprise_km = ahead_km - expected_km;
        rate_km_day += 1.4 * surprise_km;
        felt_km_day2 += 0.8 * surprise_km;
        let wanted_km_day2 = random.normal() - 0.8 * ahead_km - 1.3 * rate_km_day;
        expected_km = ahead_km + rate_km_day + wanted_km_day2 / 2.0;
        rate_km_day += wanted_km_day2;
        // The mean longitude accelerates at -3 times the thrust.
        let thrust_m_s2 = -1e3 * (wanted_km_day2 - felt_km_day2) / (3.0 * DAY_S * DAY_S);
        if day <= last_day { thrust_m_s2 } else { 0.0 }
    }
}

/// It holds its slot for 30 days, and then dies.
static HOLDER: LazyLock<Simulation> =
    LazyLock::new(|| CONSTELLATION.piloted(&ENVIRONMENT, keeper(30)));

fn behaviour(track: &Forecaster) -> Behaviour {
    track.summary(&Settings::default()).behaviour.unwrap()
}

fn error_km(track: &Forecaster, simulation: &Simulation) -> f64 {
    judged(&predicted_week(track), simulation).0
}

fn sgp4_error_km(track: &Forecaster, simulation: &Simulation) -> f64 {
    let set = simulation.sets.iter().find(|set| Some(set.epoch) == track.epoch()).unwrap();
    let sgp4 = Sgp4::new(set).unwrap();
    let state = |time| (sgp4.state(&ENVIRONMENT.almanac, time).unwrap(), Matrix6::identity());
    judged(&week(track).into_iter().map(state).collect::<Vec<_>>(), simulation).0
}

fn comments(track: &Forecaster) -> String {
    forecast_week(track, &Settings::default()).unwrap().method.join("\n")
}

/// Gives the track one set at a time, up to `count` of them.
fn daily(track: &mut Forecaster, sets: &[ElementSet], count: usize) -> Journal {
    let taken = sets.partition_point(|set| Some(set.epoch) <= track.epoch());
    let events = (taken + 1..=count).flat_map(|count| feed(track, &sets[..count]).events).collect();
    Journal { events, ..Journal::default() }
}

/// The velocity against a fourth-order difference of the positions.
fn assert_smooth(track: &Forecaster) {
    let forecast = forecast_week(track, &Settings::default()).unwrap();
    for &time in &week(track)[1..49] {
        let states = forecast.states(&[-20.0, -10.0, 0.0, 10.0, 20.0].map(|s| time + s)).unwrap();
        let step = |from: usize, to: usize| states[to].position_km - states[from].position_km;
        let miss_km_s = ((step(1, 3) * 8.0 - step(0, 4)) / 120.0 - states[2].velocity_km_s).norm();
        assert!(miss_km_s < 5e-6, "{miss_km_s} km/s at {time}");
    }
}

#[test]
fn a_low_satellite_is_forecast_to_stay_in_its_slot() {
    let (mut track, mut sums_km) = (Forecaster::default(), [0.0; 2]);
    for count in 16..=23 {
        daily(&mut track, &HOLDER.sets, count);
        assert_eq!(behaviour(&track), Behaviour::Holding);
        assert!(mostly_inside(&track, &HOLDER), "from {count} sets");
        sums_km[0] += error_km(&track, &HOLDER);
        sums_km[1] += sgp4_error_km(&track, &HOLDER);
    }
    assert!(sums_km[0] < 0.5 * sums_km[1], "{sums_km:?}");
    assert!(comments(&track).contains("assumes that control goes on"));
    assert_smooth(&track);

    // Its sigma grows more slowly than time, and the chance of leaving stands beside it.
    let (ephemeris, forecast) =
        (predicted_week(&track), forecast_week(&track, &Settings::default()).unwrap());
    let [middle_km, last_km] = [24, 49].map(|k| ephemeris[k].1[(1, 1)].sqrt());
    assert!(last_km < 3.0 * middle_km && last_km < 100.0, "{middle_km} and {last_km} km");
    let outcomes = forecast.uncertainty(&ephemeris[49].0).outcomes;
    assert!((outcomes.iter().map(|one| one.probability).sum::<f64>() - 1.0).abs() < 1e-9);
    assert!(outcomes.last().unwrap().sigmas_km[0] > 5.0 * last_km, "{outcomes:?}");
    let told = track.summary(&Settings::default()).outcomes;
    assert!(
        told[0].meaning == "holds its slot" && (0.8..1.0).contains(&told[0].probability),
        "{told:?}"
    );
    assert!(comments(&track).contains("Likely outcomes: holds its slot, "));
}

#[test]
fn a_geostationary_satellite_is_forecast_to_stay_in_its_slot() {
    let scenario = Scenario {
        semi_major_axis_km: 42_166.0,
        eccentricity: 0.0002,
        inclination_deg: 0.1,
        half_span_days: 5.0,
        errors_km: [1.0, 0.05, 0.2, 0.2, 0.2, 0.2],
        days: 45,
        ..GEOSYNCHRONOUS
    };
    let simulation = scenario.piloted(&ENVIRONMENT, keeper(u32::MAX));
    let (mut track, mut sums_km) = (Forecaster::default(), [0.0; 2]);
    for count in [33, 37, 41, 45] {
        // The pilot takes a week to settle.
        feed(&mut track, &simulation.sets[7..count]);
        assert_eq!(behaviour(&track), Behaviour::Holding);
        assert!(mostly_inside(&track, &simulation), "from {count} sets");
        sums_km[0] += error_km(&track, &simulation);
        sums_km[1] += sgp4_error_km(&track, &simulation);
    }
    assert!(sums_km[0] < 0.85 * sums_km[1], "{sums_km:?}");
    assert_smooth(&track);
}

#[test]
fn a_satellite_that_dies_soon_has_the_forecast_of_one_that_always_coasted() {
    let (mut track, _) = tracked(&HOLDER.sets[..30]);
    assert_eq!(behaviour(&track), Behaviour::Holding);
    let journal = daily(&mut track, &HOLDER.sets, 40);
    let last_change = events(&journal, EventKind::Behaviour).pop().unwrap();
    assert!(last_change.detail.starts_with("it is coasting"), "{:?}", journal.events);

    daily(&mut track, &HOLDER.sets, 45);
    let (passive, _) = tracked(&HOLDER.sets[32..]);
    let [own, other] = [&track, &passive].map(|track| predicted_week(track)[49]);
    let sigma_km = other.1[(1, 1)].sqrt();
    assert!(own.0.offset_rtn_km(&other.0).norm() < 0.5 * sigma_km);
    assert!((0.5..2.0).contains(&(own.1[(1, 1)].sqrt() / sigma_km)));
    assert!(mostly_inside(&track, &HOLDER) && !comments(&track).contains("assumes"));
}

/// One drifts by a quarter of a degree a day. The other is so slow that only its long history tells.
#[test]
fn a_dead_satellite_in_the_belt_is_left_to_the_filter() {
    for (semi_major_axis_km, days) in [(42_146.0, 10), (42_165.0, 50)] {
        let scenario =
            Scenario { semi_major_axis_km, inclination_deg: 8.0, days, ..GEOSYNCHRONOUS };
        let simulation = scenario.run(&ENVIRONMENT);
        let (track, _) = tracked(&simulation.sets);
        assert_eq!(behaviour(&track), Behaviour::Coasting);
        assert!(!comments(&track).contains("learned mixture"), "{semi_major_axis_km}");
        assert!(error_km(&track, &simulation) < 1.0 && mostly_inside(&track, &simulation));
    }
}

#[test]
fn a_climb_is_followed_from_its_start_to_its_stop() {
    for (thrust_m_s2, wanted) in
        [(CLIMBING_M_S2, Behaviour::Raising), (-CLIMBING_M_S2, Behaviour::Lowering)]
    {
        let pilot = |day, _| if (10..28).contains(&day) { thrust_m_s2 } else { 0.0 };
        let simulation = Scenario { days: 38, ..CONSTELLATION }.piloted(&ENVIRONMENT, pilot);
        let (sets, mut track) = (&simulation.sets, Forecaster::default());
        assert_eq!(events(&daily(&mut track, sets, 10), EventKind::Behaviour).len(), 0);

        let journal = daily(&mut track, sets, 15);
        assert_eq!((behaviour(&track), events(&journal, EventKind::Behaviour).len()), (wanted, 1));
        assert!(mostly_inside(&track, &simulation));

        // Coasting would be thousands of km off.
        let journal = daily(&mut track, sets, 20);
        assert!(error_km(&track, &simulation) < 200.0, "{}", error_km(&track, &simulation));
        assert!(mostly_inside(&track, &simulation) && comments(&track).contains("km a day"));
        assert_smooth(&track);
        let steady = [journal.events, daily(&mut track, sets, 28).events].concat();
        assert!(steady.iter().all(|event| event.kind == EventKind::HalfSpan), "{steady:?}");

        daily(&mut track, sets, 33);
        assert_ne!(behaviour(&track), wanted);
        daily(&mut track, sets, 38);
        assert_eq!(behaviour(&track), Behaviour::Coasting);
        assert!(error_km(&track, &simulation) < 30.0 && mostly_inside(&track, &simulation));
    }
}

#[test]
fn a_first_set_that_shows_thrust_has_a_covariance_for_it() {
    let simulation =
        Scenario { days: 1, ..CONSTELLATION }.piloted(&ENVIRONMENT, |_, _| CLIMBING_M_S2);
    // A real B* lags the climb.
    let mut set = simulation.sets[0].clone();
    set.bstar_per_earth_radius *= 0.2;
    let (track, _) = tracked(&[set]);
    let (last, covariance) = predicted_week(&track)[49];
    let error_km = last.offset_rtn_km(&simulation.truth(last.epoch)).norm();
    let sigma_km = covariance[(1, 1)].sqrt();
    assert!(
        error_km > 1_000.0 && error_km < 2.0 * sigma_km,
        "{error_km} km with a sigma of {sigma_km}"
    );
}

#[test]
fn one_delivery_gives_the_forecast_of_daily_ones() {
    let mut track = Forecaster::default();
    for count in [12, 24, 43] {
        daily(&mut track, &HOLDER.sets, count);
        let at_once = predicted_week(&tracked(&HOLDER.sets[..count]).0);
        for ((own, covariance), (other, _)) in predicted_week(&track).iter().zip(at_once).skip(7) {
            let apart_km = own.offset_rtn_km(&other).y.abs();
            assert!(apart_km < 0.5 * covariance[(1, 1)].sqrt(), "{apart_km} km from {count} sets");
        }
    }
}

#[test]
fn a_setting_forces_each_behaviour() {
    use Behaviour::*;
    let last_km = [Lowering, Coasting, Holding, Raising, Manoeuvring].map(|forced| {
        let (mut track, settings) =
            (Forecaster::default(), Settings { behaviour: Some(forced), ..Settings::default() });
        track.advance(&HOLDER.sets[..20], &[], context(&settings));
        let (forecast, end) = (forecast_week(&track, &settings).unwrap(), week(&track)[49]);
        assert_eq!(track.summary(&settings).behaviour, Some(forced));
        assert!(forecast.method[0].ends_with("by configuration"));
        let assumes = forecast.method.iter().any(|line| line.contains("assumes that control"));
        assert_eq!(assumes, ![Coasting, Manoeuvring].contains(&forced));
        HOLDER.truth(end).offset_rtn_km(&forecast.states(&[end]).unwrap()[0]).y
    });
    // The lower it goes, the further ahead it gets.
    assert!(last_km[..4].is_sorted_by(|a, b| a > b), "{last_km:?}");
}

#[test]
fn a_newcomer_is_seen_to_hold_its_slot_within_days() {
    let mut sums_km = [0.0; 2];
    for first in [8, 11, 14, 17] {
        let (track, _) = tracked(&HOLDER.sets[first..first + 6]);
        assert!(mostly_inside(&track, &HOLDER), "from set {first}");
        sums_km[0] += error_km(&track, &HOLDER);
        sums_km[1] += sgp4_error_km(&track, &HOLDER);
    }
    assert!(sums_km[0] < 0.7 * sums_km[1], "{sums_km:?}");
}

#[test]
fn an_object_with_no_sign_of_control_keeps_the_filter_alone() {
    let (track, _) =
        tracked(&Scenario { days: 20, eccentricity: 0.006, ..LOW }.run(&ENVIRONMENT).sets);
    let coasting = Settings { behaviour: Some(Behaviour::Coasting), ..Settings::default() };
    let forecast = forecast_week(&track, &Settings::default()).unwrap();
    let state = forecast.state(week(&track)[49]).unwrap();
    assert!(
        track.summary(&coasting).outcomes.is_empty()
            && forecast.uncertainty(&state).outcomes.is_empty()
    );
    assert!(comments(&track).contains("Kalman filter"));
}

/// At this height the 13th order of the field moves an orbit by kilometres in a week, and its sets show only a part.
#[test]
fn a_controlled_forecast_has_the_periodic_terms_that_the_sets_lack() {
    let scenario = Scenario {
        semi_major_axis_km: 7_560.0,
        eccentricity: 0.0012,
        inclination_deg: 87.9,
        days: 30,
        ..LOW
    };
    let (simulation, settings) = (
        scenario.run(&ENVIRONMENT),
        Settings { behaviour: Some(Behaviour::Holding), ..Settings::default() },
    );
    let (mut track, mut sums_km) = (Forecaster::default(), [0.0; 2]);
    for count in [21, 24, 27, 30] {
        let sets = &simulation.sets[..count];
        while track.epoch() < Some(sets[count - 1].epoch) {
            track.advance(sets, &[], context(&settings));
        }
        // Over the first day, in which the forecast of the sets themselves adds little error.
        let (forecast, sgp4) =
            (forecast_week(&track, &settings).unwrap(), Sgp4::new(&sets[count - 1]).unwrap());
        for &time in &week(&track)[..7] {
            let states =
                [forecast.state(time).unwrap(), sgp4.state(&ENVIRONMENT.almanac, time).unwrap()];
            (0..2).for_each(|k| {
                sums_km[k] += states[k].offset_rtn_km(&simulation.truth(time)).norm()
            });
        }
    }
    assert!(sums_km[0] < 0.5 * sums_km[1], "{sums_km:?}");
}

/// Its height swings by 24 km from each day to the next, as no real satellite's does.
#[test]
fn a_history_unlike_any_in_training_is_left_to_the_filter() {
    let pilot = |day: u32, _| if day.is_multiple_of(2) { 1.5e-4 } else { -1.5e-4 };
    let simulation = Scenario { days: 30, ..CONSTELLATION }.piloted(&ENVIRONMENT, pilot);
    let (track, _) = tracked(&simulation.sets);
    let summary = track.summary(&Settings::default());
    assert!(
        summary.outcomes.is_empty()
            && summary.trouble.is_some_and(|text| text.contains("unlike any"))
    );
    assert!(
        comments(&track).contains("unlike any") && !comments(&track).contains("learned mixture")
    );
}

#[test]
fn the_operators_series_starts_the_forecast_where_it_is_better_and_of_the_same_orbit() {
    let (track, _) = tracked(&HOLDER.sets[..20]);
    let (settings, start) = (Settings::default(), HOLDER.sets[22].time());
    let forecast = |count: usize, shift_deg: f64| {
        let supplemental = |set: &ElementSet| ElementSet {
            is_supplemental: true,
            mean_anomaly_deg: set.mean_anomaly_deg + shift_deg,
            ..set.clone()
        };
        let sets = Vec::from_iter(HOLDER.sets[..count].iter().map(supplemental));
        track.forecast_with(&sets, [start, start + 2.0 * DAY_S], start, context(&settings)).unwrap()
    };
    let [newer, older, elsewhere] =
        [(23, 0.0), (12, 0.0), (23, 20.0)].map(|(count, shift_deg)| forecast(count, shift_deg));
    let is_operators = |forecast: &Forecast| forecast.method.join("\n").contains("supplemental");
    assert_eq!([&newer, &older, &elsewhere].map(is_operators), [true, false, false]);
    let [new_km, old_km] = [newer, older].map(|forecast| {
        let miss_km = |quarters| {
            let time = start + f64::from(quarters) / 4.0 * DAY_S;
            forecast.state(time).unwrap().offset_rtn_km(&HOLDER.truth(time)).norm()
        };
        (0..5).map(miss_km).sum::<f64>()
    });
    assert!(new_km < old_km, "{new_km} and {old_km} km");
}

#[test]
fn a_longer_span_never_changes_the_earlier_part() {
    let descent =
        Scenario { days: 12, ..CONSTELLATION }.piloted(&ENVIRONMENT, |_, _| -5.0 * CLIMBING_M_S2);
    let debris = Scenario { days: 12, ..LOW }.run(&ENVIRONMENT);
    for (sets, falls) in
        [(&descent.sets[..], true), (&HOLDER.sets[..20], false), (&debris.sets, false)]
    {
        let (track, settings) = (tracked(sets).0, Settings::default());
        let start = week(&track)[0];
        let [short, long] = [3.0, 40.0].map(|days| {
            track.forecast([start, start + days * DAY_S], start, context(&settings)).unwrap()
        });
        assert_eq!(
            (&short.method, short.reentry, long.reentry.is_some()),
            (&long.method, None, falls)
        );
        for time in (0..=30).map(|tenths| start + f64::from(tenths) / 10.0 * DAY_S) {
            let [own, other] = [&short, &long].map(|forecast| forecast.state(time).unwrap());
            assert!((own.position_km - other.position_km).norm() < 1e-6, "at {time}");
            assert!((short.sigma_km(&own) / long.sigma_km(&other) - 1.0).abs() < 1e-4, "at {time}");
        }
        // It is followed all the way down, and there is no forecast after that.
        if let Some(time) = long.reentry {
            assert!(long.state(time).unwrap().position_km.norm() < EARTH_RADIUS_KM + 130.0);
            let later = track.forecast([time + DAY_S; 2], start, context(&settings));
            assert_eq!(later.err(), Some(ForecastError::Reentered(time)));
        }
    }
}
