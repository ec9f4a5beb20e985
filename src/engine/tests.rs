use std::time::{Duration, Instant};

use nalgebra::Vector3;

use super::filter::quiet_moment;
use super::queue::{Exit, Priority};
use super::sampling::Sampling;
use super::*;
use crate::astro::{ElementSet, Frame, Sgp4};
use crate::config::{Config, EphemerisOptions, Flags};
use crate::dynamics::Environment;
use crate::estimate::EventKind;
use crate::store::tests::{day, set};
use crate::store::{Frontier, ObjectState};

const POISON_DEG: f64 = 63.41;

/// Stands in for a bug in the numerics.
pub fn panic_if_poisoned(history: &[ElementSet]) {
    assert!(history.iter().all(|set| set.inclination_deg != POISON_DEG), "poisoned");
}

#[test]
fn a_panic_costs_only_its_own_object_and_only_until_the_next_set() {
    let folder = tempfile::tempdir().unwrap();
    let config = Config::load(&Flags { out: Some(folder.path().into()), ..Flags::default() });
    let setup = Setup::new(config.unwrap()).unwrap();
    let engine = Engine::new(Store::temporary().unwrap(), setup, AsOf::At(day(2)), Mode::Batch);
    let states_after = |sets: &[ElementSet]| {
        engine.store.add_sets(sets, day(2)).unwrap();
        engine.admit().unwrap();
        engine.plan(&engine.store.objects().unwrap()).unwrap();
        engine.work(&|| ()).unwrap();
        engine.store.objects().unwrap().iter().map(|object| object.state).collect::<Vec<_>>()
    };
    let poisoned = ElementSet { norad_id: 1, inclination_deg: POISON_DEG, ..set(0) };
    assert_eq!(states_after(&[poisoned, set(0)]), [ObjectState::Failed, ObjectState::Published]);
    let reason = engine.store.object(1).unwrap().unwrap().reason;
    assert_eq!(reason.as_deref(), Some("internal error: poisoned"));
    assert_eq!(states_after(&[ElementSet { norad_id: 1, ..set(1) }]), [ObjectState::Published; 2]);
    assert!(engine.store.events(1).unwrap().iter().any(|event| event.kind == EventKind::Failure));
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
    let claim = || output::Claim::new(Bytes(60 << 20), || Some(Bytes(100 << 20)));
    let first = claim();
    assert!(first.is_ok() && claim().is_err());
    drop(first);
    assert!(claim().is_ok());
}

#[test]
fn latest_is_the_newest_epoch_that_is_borne_out() {
    let object = |second: Option<i64>, newest, mean_motion_rev_day| Frontier {
        norad_id: 1,
        newest: day(newest),
        second_newest: second.map(day),
        mean_motion_rev_day,
    };
    let (lone, known) =
        (|newest| object(None, newest, 15.0), |second, newest| object(Some(second), newest, 15.0));
    for (before, frontiers, expected) in [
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
    ] {
        let found = as_of::latest(frontiers.clone(), before.map(day), day(100));
        assert_eq!(found, Some(day(expected)), "{before:?} {frontiers:?}");
    }
}
