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
        revolution: None,
        is_supplemental: false,
    }
}

fn add(store: &Store, sets: &[ElementSet]) {
    for set in sets.iter().cloned() {
        let (norad_id, newest_epoch) = (set.norad_id, Some(set.epoch));
        let stored = StoredSet {
            set,
            arrived_us: 0,
            hold: None,
            ruling: None,
            is_admitted: Some(true),
            superseded: None,
        };
        store.change_set(None, &stored).unwrap();
        store
            .note_admitted(
                norad_id,
                &Admitted { name: None, designator: None, newest_epoch, rival_sets: 0 },
            )
            .unwrap();
    }
}

fn object(store: &Store) -> Object {
    store.object(90_001).unwrap().unwrap()
}

fn step(store: &Store, object: &Object, journal: &Journal, rewind: Option<Rewind>) -> bool {
    let (mut track, settings) = (Forecaster::default(), Settings::default());
    track.advance(
        &[set(10)],
        &[],
        Context { environment: &Environment::embedded(), settings: &settings },
    );
    let (summary, &Object { norad_id, revision, .. }) = (track.summary(&settings), object);
    let journal = Journal {
        updates: journal.updates.clone(),
        events: journal.events.clone(),
        ..Journal::default()
    };
    store
        .add_step(&Step {
            norad_id,
            revision,
            track: super::PackedTrack::of(&track),
            journal,
            summary,
            settings: 0,
            rewind,
        })
        .unwrap()
}

#[test]
fn a_set_behind_the_track_calls_for_a_refit_and_voids_work_under_way() {
    let store = Store::temporary().unwrap();
    add(&store, &[set(10)]);
    assert!(step(&store, &object(&store), &Journal::default(), None));
    add(&store, &[set(11)]);
    let before = object(&store);
    assert_eq!(before.refit_from, None);
    add(&store, &[set(8), set(5), set(9), set(12)]);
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
    step(&store, &object(&store), &burns(&[2], "new"), Some(Rewind::Anew { record_from: day(5) }));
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
fn the_catalogue_follows_its_own_changes_and_another_connections() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.db");
    let store = Store::open(&path).unwrap();
    let (mut before, catalogue) = (String::new(), Catalogue::default());
    let mut check = |step: &str| {
        let answers = |catalogue: &Catalogue, store: &Store| {
            format!("{:?}", [1, 3].map(|until| catalogue.entries(store, day(until)).unwrap()))
        };
        catalogue.notice_other_writers(&store).unwrap();
        let kept = answers(&catalogue, &store);
        assert_eq!(
            kept,
            answers(&Catalogue::default(), &Store::open_read_only(&path).unwrap()),
            "{step}"
        );
        assert_ne!(std::mem::replace(&mut before, kept.clone()), kept, "{step}");
    };
    let run = |store: &Store, sql: &str| store.with(|db| db.execute_batch(sql)).unwrap();
    check("empty");
    add(&store, &[set(1), ElementSet { norad_id: 90_002, ..set(1) }]);
    check("new objects");
    let untouched = catalogue.entries(&store, day(3)).unwrap()[1].clone();
    add(&store, &[set(2)]);
    check("a new set");
    assert!(std::sync::Arc::ptr_eq(&untouched, &catalogue.entries(&store, day(3)).unwrap()[1]));
    let last_epoch =
        |until| Some(catalogue.entries(&store, day(until)).unwrap()[0].last_set.as_ref()?.epoch);
    assert_eq!([0, 2, 1].map(last_epoch), [None, Some(day(2)), Some(day(1))]);
    for sql in [
        "UPDATE element_sets SET eccentricity = 0.002",
        r#"INSERT OR REPLACE INTO forecasts VALUES (90001, 1, 0, 1, 1, 2, '{"Missing":""}', NULL)"#,
        "UPDATE forecasts SET screened = 1",
        "INSERT INTO plans VALUES (NULL, NULL, 'A', 'ephemeris', 0, 0, 1, x'', NULL); UPDATE plans SET norad_id = 90002",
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
