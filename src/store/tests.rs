use chrono::{DateTime, TimeDelta, Utc};
use nalgebra::{DMatrix, Vector3, Vector6};

use super::*;
use crate::astro::{ElementSet, State};
use crate::dynamics::Environment;
use crate::estimate::{
    Context, Event, EventKind, Journal, Parameters, Settings, Solution, Update, Verdict,
};
use crate::forecast::Forecaster;

pub fn day(day: i64) -> DateTime<Utc> {
    "2025-01-01T00:00:00Z".parse::<DateTime<Utc>>().unwrap() + TimeDelta::days(day)
}

/// A made-up object that makes two turns a day.
pub fn set(on_day: i64) -> ElementSet {
    ElementSet {
        norad_id: 90_001,
        name: None,
        designator: None,
        epoch: day(on_day),
        released: None,
        mean_motion_rev_day: 2.0,
        eccentricity: 0.001,
        inclination_deg: 63.4,
        ascending_node_deg: 0.0,
        argument_of_perigee_deg: 20.0,
        mean_anomaly_deg: 30.0,
        bstar_per_earth_radius: 1.2345e-4,
        is_supplemental: false,
    }
}

fn add(store: &Store, sets: &[ElementSet]) -> Vec<Arrival> {
    let arrivals = store.add_sets(sets, day(100)).unwrap();
    store.admit(day(100)).unwrap();
    arrivals
}

fn object(store: &Store) -> Object {
    store.object(90_001).unwrap().unwrap()
}

fn step(store: &Store, object: &Object, journal: &Journal, refit: Option<Refit>) -> bool {
    let (mut track, settings) = (Forecaster::default(), Settings::default());
    track.advance(
        &[set(10)],
        &crate::forecast::Alone,
        Context { environment: &Environment::embedded(), settings: &settings },
    );
    let summary = track.standing(&settings);
    store
        .add_step(object, &Advance { track: &track, journal, summary, settings: 0, refit })
        .unwrap()
}

#[test]
fn a_tle_and_its_omm_are_one_set() {
    let store = Store::temporary().unwrap();
    let omm = ElementSet {
        epoch: day(0) + TimeDelta::microseconds(431),
        eccentricity: 0.001_000_1,
        ascending_node_deg: 359.999_96,
        bstar_per_earth_radius: 1.234_549e-4,
        ..set(0)
    };
    assert_eq!(add(&store, &[set(0), omm]), [Arrival::New, Arrival::Duplicate]);
    assert_eq!((object(&store).element_sets, object(&store).revision), (1, 1));
}

#[test]
fn the_latest_release_of_an_epoch_wins_and_stays() {
    use Arrival::{New, Outdated, Reissue};
    let issue = |mean_anomaly_deg, released: Option<i64>| ElementSet {
        mean_anomaly_deg,
        released: released.map(day),
        ..set(0)
    };
    let store = Store::temporary().unwrap();
    let undated = [issue(1.0, None), issue(1.0002, None), issue(1.0, None)];
    assert_eq!(add(&store, &undated), [New, Reissue, Outdated]);
    let dated = [issue(3.0, Some(2)), issue(4.0, Some(1)), issue(1.0, Some(3))];
    assert_eq!(add(&store, &dated), [Reissue, Outdated, Reissue]);
    // It was dropped first, though a slow reader got to it last.
    assert_eq!(store.add_sets(&[issue(5.0, None)], day(99)).unwrap(), [Outdated]);
    assert_eq!(store.history(&object(&store), day(0), day(0)).unwrap(), [issue(1.0, Some(3))]);
    assert_eq!(object(&store).element_sets, 1);
}

#[test]
fn a_set_behind_the_track_calls_for_a_refit_and_voids_work_under_way() {
    let store = Store::temporary().unwrap();
    add(&store, &[set(10)]);
    assert!(step(&store, &object(&store), &Journal::default(), None));
    add(&store, &[set(11)]);
    let before = object(&store);
    assert_eq!(before.refit_from, None);
    add(&store, &[set(8), set(5), set(9)]);
    assert!(!step(&store, &before, &Journal::default(), None));
    assert_eq!(object(&store).refit_from, Some(day(5)));
}

#[test]
fn a_refit_keeps_the_older_events_and_replaces_the_rest() {
    let burns = |days: &[i64], detail: &str| {
        let burn = |&on_day: &i64| Event {
            time: set(on_day).time(),
            kind: EventKind::Manoeuvre,
            delta_v_m_s: Some(1.0),
            detail: detail.into(),
        };
        Journal { events: days.iter().map(burn).collect(), ..Journal::default() }
    };
    let store = Store::temporary().unwrap();
    add(&store, &[set(10)]);
    step(&store, &object(&store), &burns(&[1, 8], "old"), None);
    step(&store, &object(&store), &burns(&[2], "new"), Some(Refit::Anew { record_from: day(5) }));
    step(&store, &object(&store), &burns(&[3, 9], "new"), None);
    let events = store.events(90_001).unwrap();
    let events: Vec<_> = events.iter().map(|event| (event.time, event.detail.as_str())).collect();
    assert_eq!(events, [(day(1), "old"), (day(9), "new")]);
}

#[test]
fn an_update_reads_back_as_it_was_stored() {
    let solution = Solution {
        state: State::from_vector(set(10).time(), &Vector6::new(1., 2., 3., 4., 5., 6.)),
        parameters: Parameters { radiation_m2_kg: 7., drag_m2_kg: 8., along_track_m_s2: 9. },
        covariance: DMatrix::from_fn(9, 9, |i, j| (i * j + i + j) as f64),
        innovation_km: Vector6::new(10., 11., 12., 13., 14., 15.),
        chi_square: 16.0,
        bias_rtn_km: Vector3::new(17., 18., 19.),
    };
    let updates = vec![
        Update { epoch: day(9), verdict: Verdict::Failed, solution: None },
        Update { epoch: day(10), verdict: Verdict::Accepted, solution: Some(solution) },
    ];
    let store = Store::temporary().unwrap();
    add(&store, &[set(10)]);
    step(
        &store,
        &object(&store),
        &Journal { updates: updates.clone(), ..Journal::default() },
        None,
    );
    assert_eq!(format!("{:?}", store.updates(90_001).unwrap()), format!("{updates:?}"));
}

#[test]
fn pruned_sets_are_not_taken_in_again() {
    let store = Store::temporary().unwrap();
    add(&store, &[set(1), set(2), set(3)]);
    store.prune(90_001, day(3)).unwrap();
    assert_eq!(add(&store, &[set(2), set(3)]), [Arrival::Outdated, Arrival::Duplicate]);
    assert_eq!(object(&store).element_sets, 1);
}

#[test]
fn the_catalogue_follows_its_own_changes_and_another_connections() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.db");
    let store = Store::open(&path).unwrap();
    let mut before = String::new();
    let mut check = |step: &str| {
        let answers = |store: &Store| {
            let last_sets = [1, 3].map(|day| store.last_sets(set(day).epoch).unwrap());
            format!("{:?}", (store.catalogue().unwrap(), store.frontiers().unwrap(), last_sets))
        };
        let kept = answers(&store);
        assert_eq!(kept, answers(&Store::open_read_only(&path).unwrap()), "{step}");
        assert_ne!(std::mem::replace(&mut before, kept.clone()), kept, "{step}");
    };
    let run = |store: &Store, sql: &str| store.write(|db| db.execute_batch(sql)).unwrap();
    check("empty");
    add(&store, &[set(1), ElementSet { norad_id: 90_002, ..set(1) }]);
    check("new objects");
    let untouched = store.catalogue().unwrap()[1].clone();
    add(&store, &[set(2)]);
    check("a new set");
    assert!(std::sync::Arc::ptr_eq(&untouched, &store.catalogue().unwrap()[1]));
    for sql in [
        "UPDATE element_sets SET eccentricity = 0.002",
        r#"INSERT OR REPLACE INTO forecasts VALUES (90001, 1, 0, 1, 1, 2, '{"Missing":""}', NULL)"#,
        "UPDATE forecasts SET screened = 1",
        "INSERT INTO plans VALUES (NULL, NULL, 'A', 'ephemeris', 0, 0, 1, x''); UPDATE plans SET norad_id = 90002",
        "DELETE FROM plans",
        "INSERT INTO encounters (id, norad_id, other_id, start_us, stop_us, is_open) VALUES ('a', 90001, 90002, 0, 0, 1)",
        "UPDATE encounters SET is_open = 0",
        "DELETE FROM objects WHERE norad_id = 90002",
    ] {
        run(&store, sql);
        check(sql);
    }
    run(&Store::open_to_overrule(&path).unwrap(), "UPDATE objects SET name = 'B'");
    check("another connection");
}
