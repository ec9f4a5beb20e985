//! Cross-tags, wrong dates and corrupt sets among simulated histories, through the real binary.

use std::path::Path;
use std::process::Command;

use chrono::{NaiveDateTime, TimeDelta};
use ephemd::internals::formats::tle_lines;
use nalgebra::Vector6;

use super::simulator::{GEOSYNCHRONOUS, LOW, NAVIGATION, Random, Scenario};
use super::*;

const CASES: u64 = 48;
const DAYS: u32 = 14;

/// One of its own sets, spoilt in one of nine ways.
fn intruder(own: &ElementSet, stranger: &ElementSet, random: &mut Random) -> ElementSet {
    let (mut set, kind) = (own.clone(), (9.0 * random.uniform()) as u32);
    // From 1 down to 1e-5, of either sign.
    let size = 1e-5f64.powf(random.uniform()) * random.normal().signum();
    let turned = |degrees: f64| (degrees + 180.0 * size).rem_euclid(360.0);
    match kind {
        0 => set = ElementSet { norad_id: own.norad_id, ..stranger.clone() },
        1 => set = ElementSet { norad_id: own.norad_id, designator: None, ..stranger.clone() },
        2 => set.epoch += TimeDelta::days([365, 3_652, -365][(3.0 * random.uniform()) as usize]),
        3 => set.epoch += TimeDelta::days([10, 100, -10][(3.0 * random.uniform()) as usize]),
        4 => set.mean_anomaly_deg = turned(set.mean_anomaly_deg),
        5 => set.ascending_node_deg = turned(set.ascending_node_deg),
        6 => set.inclination_deg += 10.0 * size,
        7 => set.eccentricity += 0.05 * size.abs(),
        _ => set.mean_motion_rev_day *= 1.0 + 0.05 * size,
    }
    set
}

/// The lines of each object's file, less the date of its making.
fn published(sets: &[&ElementSet], folder: &Path) -> impl Fn(u32) -> Vec<String> + use<> {
    let text: String = sets.iter().map(|set| tle_lines(set).unwrap().join("\n") + "\n").collect();
    std::fs::write(folder.join("sets.tle"), text).unwrap();
    std::fs::write(folder.join("config.toml"), "ephemeris.frame = 'GCRF'").unwrap();
    let line = "process sets.tle --out out --config config.toml --span 5d --step 3h --threads 1";
    let ran = Command::new(env!("CARGO_BIN_EXE_ephemd"))
        .current_dir(folder)
        .args(line.split(' '))
        .output()
        .unwrap();
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    let out = folder.join("out");
    move |norad_id| {
        let text = std::fs::read_to_string(out.join(format!("{norad_id}.oem"))).unwrap();
        text.lines().filter(|line| !line.starts_with("CREATION")).map(Into::into).collect()
    }
}

/// The greatest error along any RTN axis, in sigmas.
fn worst_sigmas(oem: &[String], simulation: &Simulation) -> f64 {
    let numbers =
        |text: &str| Vec::from_iter(text.split(' ').map(|word| word.parse::<f64>().unwrap()));
    let frames = (0..oem.len()).filter(|&k| oem[k].starts_with("COV_REF_FRAME"));
    let sigmas = |(line, frame): (&String, usize)| {
        let (time, values) = line.split_once(' ').unwrap();
        let epoch = Epoch::from_utc(time.parse::<NaiveDateTime>().unwrap().and_utc());
        let state = State::from_vector(epoch, &Vector6::from_vec(numbers(values)));
        let error_km = state.offset_rtn_km(&simulation.truth(epoch));
        [0, 1, 2].map(|k| error_km[k].abs() / numbers(&oem[frame + 1 + k])[k].sqrt())
    };
    oem.iter()
        .filter(|line| line.starts_with("20"))
        .zip(frames)
        .flat_map(sigmas)
        .fold(0.0, f64::max)
}

#[test]
fn no_other_object_changes_and_no_error_beyond_five_sigma_is_graded_good() {
    let simulations = [(NAVIGATION, 99_001), (GEOSYNCHRONOUS, 99_002), (LOW, 99_003)].map(
        |(scenario, norad_id)| {
            let mut simulation = Scenario { norad_id, days: DAYS, ..scenario }.run(&ENVIRONMENT);
            simulation
                .sets
                .iter_mut()
                .for_each(|set| set.designator = Some(format!("2020-{:03}A", norad_id % 100)));
            simulation
        },
    );
    // A later set of the bystander's makes as-of its own.
    let bystander =
        Scenario { norad_id: 99_004, inclination_deg: 56.0, days: DAYS + 1, ..NAVIGATION }
            .run(&ENVIRONMENT);
    let clean = tempfile::tempdir().unwrap();
    let expected = published(&Vec::from_iter(&bystander.sets), clean.path())(99_004);
    let mut grades = [0, 0];
    for seed in 0..CASES {
        let (mut random, folder) = (Random(seed), tempfile::tempdir().unwrap());
        let [victim, other] = [0, 1].map(|k| &simulations[(seed as usize + k) % 3]);
        let mut sets = victim.sets.clone();
        for _ in 0..=seed % 2 {
            // Late sets do the most harm.
            let index = (f64::from(DAYS) * random.uniform().powf(0.25)) as usize;
            sets[index] = intruder(&victim.sets[index], &other.sets[index], &mut random);
        }
        let files = published(&Vec::from_iter(sets.iter().chain(&bystander.sets)), folder.path());
        assert!(
            files(99_004) == expected,
            "seed {seed} changed the bystander: {:?}",
            sets.iter().zip(&victim.sets).filter(|(a, b)| a != b).collect::<Vec<_>>()
        );
        let oem = files(sets[0].norad_id);
        let (is_good, sigmas) =
            (oem.contains(&"COMMENT Trust: good".into()), worst_sigmas(&oem, victim));
        assert!(sigmas < 5.0 || !is_good, "seed {seed}: {sigmas} sigma, {:#?}", &oem[..12]);
        grades[usize::from(is_good)] += 1;
    }
    // Warning of everything would pass too.
    assert!(grades[0] > CASES / 8 && grades[1] > CASES / 4, "{grades:?}");
}
