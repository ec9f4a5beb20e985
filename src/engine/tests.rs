use std::time::{Duration, Instant};

use chrono::TimeDelta;
use nalgebra::Vector3;

use super::as_of::Reach;
use super::ingest::Arrival;
use super::publish::Sampling;
use super::schedule::{Exit, Priority};
use super::update::quiet_moment;
use super::*;
use crate::astro::{ElementSet, Frame, Sgp4};
use crate::config::{Config, EphemerisOptions, Flags};
use crate::dynamics::Environment;
use crate::estimate::EventKind;
use crate::store::ObjectState;
use crate::store::tests::{day, set};

const POISON_DEG: f64 = 63.41;
const POISON_RADIUS_M: f64 = 250.0;

/// Stands in for a bug in the numerics.
pub fn panic_if_poisoned(history: &[ElementSet]) {
    assert!(history.iter().all(|set| set.inclination_deg != POISON_DEG), "poisoned");
}

/// Stands in for a bug in one pair's numerics.
pub fn panic_if_pair_is_poisoned(findings: &[crate::screen::Finding]) {
    assert!(findings.iter().all(|one| one.approach.radius_m != POISON_RADIUS_M), "poisoned");
}

fn engine(folder: Option<&Path>) -> Engine {
    let config = Config::load(&Flags { out: folder.map(Into::into), ..Flags::default() });
    let setup = Setup::new(config.unwrap()).unwrap();
    Engine::new(Store::temporary().unwrap(), setup, AsOf::At(day(2)), Mode::Batch).unwrap()
}

fn add(engine: &Engine, sets: &[ElementSet], arrived: DateTime<Utc>) -> Vec<Arrival> {
    let place = |set: &ElementSet| {
        let (arrival, actions) = ingest::place(&engine.store, set.clone(), arrived).unwrap();
        engine.apply(actions).map(|()| arrival).unwrap()
    };
    let arrivals = sets.iter().map(place).collect();
    engine.admit(&mut Delivery::new(arrived)).unwrap();
    arrivals
}

fn object(engine: &Engine) -> Object {
    engine.store.object(90_001).unwrap().unwrap()
}

#[test]
fn a_tle_and_its_omm_are_one_set() {
    let engine = engine(None);
    let omm = ElementSet {
        epoch: day(0) + TimeDelta::microseconds(431),
        eccentricity: 0.001_000_1,
        ascending_node_deg: 359.999_96,
        bstar_per_earth_radius: 1.234_549e-4,
        ..set(0)
    };
    assert_eq!(add(&engine, &[set(0), omm], day(100)), [Arrival::New, Arrival::Duplicate]);
    assert_eq!((object(&engine).element_sets, object(&engine).revision), (1, 1));
}

#[test]
fn the_latest_release_of_an_epoch_wins_and_stays() {
    use Arrival::{New, Outdated, Reissue};
    let issue = |mean_anomaly_deg, released: Option<i64>| ElementSet {
        mean_anomaly_deg,
        released: released.map(day),
        ..set(0)
    };
    let engine = engine(None);
    let undated = [issue(1.0, None), issue(1.0002, None), issue(1.0, None)];
    assert_eq!(add(&engine, &undated, day(100)), [New, Reissue, Outdated]);
    let dated = [issue(3.0, Some(2)), issue(4.0, Some(1)), issue(1.0, Some(3))];
    assert_eq!(add(&engine, &dated, day(100)), [Reissue, Outdated, Reissue]);
    // It was dropped first, though a slow reader got to it last.
    assert_eq!(add(&engine, &[issue(5.0, None)], day(99)), [Outdated]);
    assert_eq!(
        engine.store.history(&object(&engine), day(0), day(0)).unwrap(),
        [issue(1.0, Some(3))]
    );
    assert_eq!(object(&engine).element_sets, 1);
}

#[test]
fn pruned_sets_are_not_taken_in_again() {
    let engine = engine(None);
    add(&engine, &[set(1), set(2), set(3)], day(100));
    engine.store.prune(90_001, day(3)).unwrap();
    assert_eq!(add(&engine, &[set(2), set(3)], day(100)), [Arrival::Outdated, Arrival::Duplicate]);
    assert_eq!(object(&engine).element_sets, 1);
}

#[test]
fn a_panic_costs_only_its_own_object_and_only_until_the_next_set() {
    let folder = tempfile::tempdir().unwrap();
    let engine = engine(Some(folder.path()));
    let states_after = |sets: &[ElementSet]| {
        add(&engine, sets, day(2));
        engine.schedule(&engine.store.objects().unwrap()).unwrap();
        engine.work(&|| ()).unwrap();
        engine
            .store
            .objects()
            .unwrap()
            .iter()
            .map(|object| object.outcome.state)
            .collect::<Vec<_>>()
    };
    let poisoned = ElementSet { norad_id: 1, inclination_deg: POISON_DEG, ..set(0) };
    assert_eq!(states_after(&[poisoned, set(0)]), [ObjectState::Failed, ObjectState::Published]);
    let reason = engine.store.object(1).unwrap().unwrap().outcome.reason;
    assert_eq!(reason.as_deref(), Some("internal error: poisoned"));
    assert_eq!(states_after(&[ElementSet { norad_id: 1, ..set(1) }]), [ObjectState::Published; 2]);
    assert!(engine.store.events(1).unwrap().iter().any(|event| event.kind == EventKind::Failure));
}

#[test]
fn a_panic_in_one_pair_leaves_its_alert_open_and_the_others_alone() {
    let folder = tempfile::tempdir().unwrap();
    let setup = |radius_m: f64| {
        let path = folder.path().join("ephemd.toml");
        let keys = format!(
            "output.folder = '.'\n[screening]\nprotect = [99010]\nradii.99011 = '{radius_m}m'"
        );
        std::fs::write(&path, keys).unwrap();
        Setup::new(Config::load(&Flags { config: Some(path), ..Flags::default() }).unwrap())
            .unwrap()
    };
    let as_of = AsOf::At("2025-01-11T00:00:00Z".parse().unwrap());
    let engine = Engine::new(Store::temporary().unwrap(), setup(5.0), as_of, Mode::Batch).unwrap();
    let (sample, mut delivery) =
        (Path::new("samples/close-approaches.tle"), Delivery::new(Utc::now()));
    engine.ingest(sample, File::open(sample), &mut delivery).unwrap();
    engine.admit(&mut delivery).unwrap();
    engine.schedule(&engine.store.objects().unwrap()).unwrap();
    engine.work(&|| ()).unwrap();

    let unassessed = [5.0, POISON_RADIUS_M - 5.0, 5.0].map(|radius_m| {
        engine.replace_setup(setup(radius_m));
        let approaches = engine.watch(&|_, _| ()).unwrap().approaches;
        assert_eq!(approaches.len(), 3);
        approaches.iter().filter(|one| one.1.unassessed.is_some()).count()
    });
    let alerts = engine.store.alerts_after(0, 9).unwrap();
    assert_eq!(
        Vec::from_iter(alerts.iter().map(|one| one.kind.to_string())),
        ["raised", "unassessed", "raised"]
    );
    assert!(unassessed == [0, 1, 0] && alerts[1].reason.contains("poisoned"));
}

#[test]
fn urgent_work_goes_first_and_interrupted_work_keeps_its_place() {
    let queue = Queue::default();
    assert_eq!([1, 2, 1].map(|id| queue.push(id, Priority::Start)), [true, true, false]);
    let first = queue.take(false).unwrap();
    assert!(!queue.should_yield(first));
    queue.push(3, Priority::Routine);
    queue.push(4, Priority::Listed);
    assert!(queue.should_yield(first));
    queue.finish(first, Exit::Interrupted);
    let order: Vec<_> = std::iter::from_fn(|| queue.take(false)).map(|job| job.norad_id).collect();
    assert_eq!(order, [4, 3, 1, 2]);
}

#[test]
fn no_object_has_two_workers_and_a_fault_waits_out_its_pause() {
    let queue = Queue::default();
    queue.push(1, Priority::Routine);
    let job = queue.take(false).unwrap();
    queue.push(1, Priority::Routine);
    assert_eq!(queue.take(false), None);
    queue.finish(job, Exit::Done);
    queue.finish(queue.take(false).unwrap(), Exit::Fault("disk full".into()));
    queue.push(1, Priority::Routine);
    assert_eq!((queue.take(false), queue.faults()), (None, Some((1, "disk full".into()))));
    queue.retry_faults(Instant::now() + Duration::from_secs(60));
    queue.finish(queue.take(false).unwrap(), Exit::Done);
    assert_eq!((queue.jobs(), queue.faults()), (0, None));
}

#[test]
fn a_refit_joins_the_old_record_away_from_its_events() {
    assert_eq!(quiet_moment(day(21), [].into_iter()), day(7));
    assert_eq!(quiet_moment(day(21), [-3, 2, 7, 13, 20].map(day).into_iter()), day(10));
}

#[test]
fn the_default_step_interpolates_to_within_a_metre() {
    let almanac = Environment::embedded().almanac;
    // Low, high LEO, Vanguard, transfer, Molniya, GPS, geosynchronous, and a four-day ellipse.
    let orbits = [
        (15.9, 0.0),
        (12.4, 0.0),
        (10.8, 0.18),
        (2.27, 0.725),
        (2.0, 0.74),
        (2.0, 0.01),
        (1.0, 0.0),
        (0.25, 0.9),
    ];
    for ((mean_motion_rev_day, eccentricity), frame) in
        orbits.into_iter().flat_map(|orbit| [(orbit, Frame::Eme2000), (orbit, Frame::Itrf)])
    {
        // Perigee is at the start, where interpolation is one-sided and at its worst.
        let set = ElementSet { mean_motion_rev_day, eccentricity, mean_anomaly_deg: 0.0, ..set(0) };
        let mut options = EphemerisOptions::default();
        options.frame = frame;
        let sampling = Sampling::new(&options, &set, set.epoch, 0.0).unwrap();
        assert!(eccentricity > 0.0 || set.is_deep_space() || sampling.step_s == 60.0);
        let (sgp4, times) = (Sgp4::new(&set).unwrap(), sampling.times());
        let position =
            |t| (almanac.gcrf_to(frame, t) * sgp4.state(&almanac, t).unwrap().vector()).xyz();
        for x in [0.33, 1.4, 3.5] {
            let weight = |k| {
                (0..8)
                    .filter(|&j| j != k)
                    .map(|j| (x - j as f64) / (k as f64 - j as f64))
                    .product::<f64>()
            };
            let interpolated: Vector3<f64> = (0..8).map(|k| position(times[k]) * weight(k)).sum();
            let error_m = 1e3 * (interpolated - position(times[0] + x * sampling.step_s)).norm();
            assert!(
                error_m < 1.0,
                "{error_m} m at {mean_motion_rev_day} rev/day, e = {eccentricity}"
            );
        }
    }
}

#[test]
fn a_span_is_covered_across_a_leap_second_and_by_at_least_eight_points() {
    let mut options = EphemerisOptions::default();
    let as_of: DateTime<Utc> = "2016-12-31T12:00:00Z".parse().unwrap();
    for span in ["1d", "1s"] {
        options.span = span.parse().ok();
        let times = Sampling::new(&options, &set(0), as_of, 0.0).unwrap().times();
        assert_eq!(times[0].to_utc(), as_of);
        assert!(
            times.len() >= 8
                && times[times.len() - 1].to_utc() >= as_of + options.span.unwrap().delta()
        );
    }
}

#[test]
fn as_of_takes_the_usual_spellings() {
    for text in
        ["2025-01-02", "2025-01-02T00:00", "2025-01-02 00:00:00Z", "2025-01-02T01:00:00.0+01:00"]
    {
        assert_eq!(text.parse(), Ok(AsOf::At(day(1))), "{text}");
    }
    for text in ["", "yesterday", "2025-02-30", "9999-01-01", "+262000-01-01"] {
        assert!(text.parse::<AsOf>().is_err(), "{text}");
    }
}

#[test]
fn a_refit_follows_the_settings_and_the_tuning_and_nothing_else() {
    let hash = |keys: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, keys).unwrap();
        let config = Config::load(&Flags { config: Some(file.path().into()), ..Flags::default() });
        Setup::new(config.unwrap()).unwrap().settings_hash(1)
    };
    let spelled =
        format!(r#"[{},[null,["refit",null],null,"auto",30.0,null]]"#, crate::tuning::VERSION);
    assert_eq!(hash("").to_le_bytes(), <sha2::Sha256 as sha2::Digest>::digest(spelled)[..8]);
    assert_eq!(hash(""), hash("filter.max-gap = '720h'\nephemeris.span = '1d'"));
    let wave = |phase| {
        format!(
            "filter.bias = 'moon-anomaly'\nfilter.moon-anomaly = {{ amplitude-rad = 1e-5, phase-rad = {phase} }}"
        )
    };
    let others = [
        "",
        "filter.gravity-degree = 6",
        "filter.half-span = '5d'",
        "filter.source = 'sgp4'",
        "filter.max-gap = '9d'",
        "filter.behaviour = 'holding'",
        &wave(0.5),
        &wave(1.5),
    ];
    assert_eq!(std::collections::BTreeSet::from(others.map(hash)).len(), others.len());
}

#[test]
fn a_job_that_gets_nowhere_is_hung() {
    let (queue, patience) = (Queue::default(), Duration::from_secs(600));
    queue.push(7, Priority::Routine);
    let job = queue.take(false).unwrap();
    let later = Instant::now() + 2 * patience;
    assert_eq!([Instant::now(), later].map(|now| queue.hung(patience, now)), [None, Some(7)]);
    queue.finish(job, Exit::Done);
    assert_eq!(queue.hung(patience, later), None);
}

#[test]
fn two_drafts_cannot_claim_the_same_space() {
    // Other tests claim far less.
    let claim = || sink::Claim::new(60 << 20, || Some(100 << 20));
    let first = claim();
    assert!(first.is_ok() && claim().is_err());
    drop(first);
    assert!(claim().is_ok());
}

#[test]
fn latest_is_the_newest_epoch_that_is_borne_out() {
    let object = |previous: Option<i64>, newest, motion_rev_day: f64| Reach {
        newest: day(newest),
        previous: previous.map(day),
        is_dated_ahead: motion_rev_day < 0.5,
    };
    let (lone, known) =
        (|newest| object(None, newest, 15.0), |second, newest| object(Some(second), newest, 15.0));
    for (before, reaches, expected) in [
        (None, vec![lone(0), lone(1), lone(2), lone(9)], 2),
        (None, vec![lone(0), lone(0), known(8, 9)], 9),
        (None, vec![lone(0), lone(0), known(3, 90)], 3),
        (None, vec![lone(0), object(Some(5), 9, 0.1)], 0),
        (None, vec![object(Some(5), 9, 0.1)], 9),
        (None, vec![lone(99), lone(101), lone(101), known(101, 102)], 99),
        (None, vec![known(101, 102)], 102),
        (Some(0), vec![lone(0), known(0, 2)], 2),
        (Some(0), vec![lone(0), known(0, 6)], 0),
        (Some(0), vec![lone(0), known(49, 50)], 0),
        (Some(0), vec![lone(0), lone(50), lone(50), lone(50)], 0),
        (Some(0), [vec![lone(0)], vec![lone(50); 300]].concat(), 50),
        (Some(0), vec![lone(0), known(0, 50), known(0, 50)], 50),
        (Some(0), vec![lone(-90), lone(-90), lone(0), known(0, 9), known(0, 9)], 9),
        (Some(0), vec![lone(-90), lone(-90), known(0, 9)], 9),
        (Some(60), vec![lone(0), known(0, 1)], 1),
        // A newcomer moves it neither by a little, nor among high orbits, nor back.
        (Some(1), vec![known(0, 1), lone(3)], 1),
        (Some(1), vec![known(0, 1), lone(3), lone(5), lone(7)], 1),
        (Some(9), vec![object(Some(5), 9, 0.1), lone(80)], 9),
        (Some(9), vec![object(Some(5), 9, 0.1), known(79, 80)], 9),
        (Some(9), vec![object(Some(5), 9, 0.1), lone(-80)], 9),
    ] {
        let found = as_of::borne_out(reaches.clone(), before.map(day), day(100));
        assert_eq!(found, Some(day(expected)), "{before:?} {reaches:?}");
    }
}

/// The announcer may look at any moment of a withdrawal.
#[test]
fn every_withdrawal_reaches_the_command() {
    const FILES: u32 = 300;
    let (folder, heard) = (tempfile::tempdir().unwrap(), tempfile::NamedTempFile::new().unwrap());
    let engine = engine(Some(folder.path()));
    let mut config = engine.setup().config.clone();
    let script = format!("cat \"$EPHEMD_WITHDRAWN\" >> {}", heard.path().display());
    config.output.command = ["sh", "-c", &script].map(String::from).into();
    engine.replace_setup(Setup::new(config).unwrap());
    let announce = || engine.sink.announce(&engine.setup(), false).unwrap();
    std::thread::scope(|scope| {
        let withdrawer = scope.spawn(|| {
            for norad_id in 1..=FILES {
                let path = folder.path().join(format!("{norad_id}.oem"));
                std::fs::write(&path, "").unwrap();
                engine.apply(vec![Action::Withdraw(norad_id, Some(path))]).unwrap();
                std::thread::sleep(Duration::from_millis(1));
            }
        });
        while !withdrawer.is_finished() {
            announce();
        }
    });
    announce();
    assert_eq!(std::fs::read_to_string(heard.path()).unwrap().lines().count(), FILES as usize);
}
