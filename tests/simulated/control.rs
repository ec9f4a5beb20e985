//! Satellites that hold a slot, climb and die.

use ephemd::internals::astro::{EARTH_RADIUS_KM, Sgp4};
use ephemd::internals::estimate::Behaviour;
use ephemd::internals::forecast::Neighbours;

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
    let (chance, leaving_km) =
        forecast.uncertainty(&ephemeris[49].0).alternative_along_track().unwrap();
    assert!(last_km < 2.0 * middle_km && last_km < 15.0, "{middle_km} and {last_km} km");
    assert!((0.01..0.2).contains(&chance));
    assert!(leaving_km > 20.0 * last_km);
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
        assert!(error_km(&track, &simulation) < 100.0, "{}", error_km(&track, &simulation));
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
    assert!(behaviour(&track) == Behaviour::Raising && mostly_inside(&track, &simulation));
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
        track.advance(&HOLDER.sets[..20], &Alone, context(&settings));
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

/// One other object.
struct Peer(Vec<ElementSet>);

impl Neighbours for Peer {
    fn newest(&self, _: f64, _: f64) -> Vec<ElementSet> {
        self.0.last().cloned().into_iter().collect()
    }

    fn history(&self, _: &ElementSet, _: f64) -> Vec<ElementSet> {
        self.0.clone()
    }
}

#[test]
fn a_newcomer_borrows_the_slot_keeping_of_a_peer() {
    let renumbered = |set: &ElementSet| ElementSet { norad_id: 99_100, ..set.clone() };
    let peer = Peer(HOLDER.sets[..20].iter().map(renumbered).collect());
    let [alone, among] = [&Alone as &dyn Neighbours, &peer].map(|neighbours| {
        let mut track = Forecaster::default();
        track.advance(&HOLDER.sets[19..20], neighbours, context(&Settings::default()));
        track
    });
    assert_eq!(behaviour(&among), Behaviour::Holding);
    assert!(error_km(&among, &HOLDER) < 0.5 * error_km(&alone, &HOLDER));
    assert!(mostly_inside(&among, &HOLDER));
}

#[test]
fn a_newcomer_that_has_only_coasted_allows_for_the_burns_of_a_peer() {
    let quiet = Scenario { days: 12, ..LOW };
    let burns = &[(3.5, [0.0, 0.1, 0.0]), (7.5, [0.0, 0.1, 0.0])];
    let newcomer = Scenario { burns: &[(13.0, [0.0, 0.1, 0.0])], ..quiet }.run(&ENVIRONMENT);
    let [beside_quiet, beside_burner] = [quiet, Scenario { burns, ..quiet }].map(|peer| {
        let renumbered = |set: ElementSet| ElementSet { norad_id: 99_100, ..set };
        let peer = Peer(peer.run(&ENVIRONMENT).sets.into_iter().map(renumbered).collect());
        let mut track = Forecaster::default();
        track.advance(&newcomer.sets, &peer, context(&Settings::default()));
        assert_eq!(behaviour(&track), Behaviour::Coasting);
        let (last, covariance) = predicted_week(&track)[49];
        last.offset_rtn_km(&newcomer.truth(last.epoch)).y.abs() / covariance[(1, 1)].sqrt()
    });
    assert!(beside_quiet > 10.0 && beside_burner < 3.0, "{beside_quiet} and {beside_burner} sigma");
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
