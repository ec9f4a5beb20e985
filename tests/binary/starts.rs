//! Objects that start from one odd element set.

use ephemd::internals::astro::ElementSet;
use nalgebra::Vector3;

use crate::support::*;

fn positions_km(set: &ElementSet, source: &str, flags: &str) -> (Site, Vec<Vector3<f64>>) {
    let site = Site::new(&format!("filter.source = {source:?}"));
    site.process(&tle([set.clone()]), flags);
    let position = |line: &String| {
        Vector3::from_iterator(line.split(' ').skip(1).map(|word| word.parse().unwrap()))
    };
    let positions = site
        .oem("out/1.oem")
        .0
        .iter()
        .filter(|line| line.starts_with("20"))
        .map(position)
        .collect();
    (site, positions)
}

fn low(mean_motion_rev_day: f64, bstar_per_earth_radius: f64) -> ElementSet {
    ElementSet { mean_motion_rev_day, bstar_per_earth_radius, eccentricity: 0.001, ..set(1, 0) }
}

#[test]
fn a_low_orbit_starts_at_its_set_whatever_its_bstar() {
    for set in [low(16.0, 0.0), low(15.5, 0.0), low(15.9, 1e-4), low(15.9, -2e-4), low(15.1, -3e-3)]
    {
        let [(site, own), (_, plain)] =
            ["auto", "sgp4"].map(|source| positions_km(&set, source, "--span 1h"));
        assert!((own[0] - plain[0]).norm() < 3.0, "{} km for {set:?}", (own[0] - plain[0]).norm());
        assert_eq!(site.status(1)["source"], "filter", "{set:?}");
    }
}

#[test]
fn an_object_hours_from_reentry_gets_no_week() {
    for source in ["auto", "sgp4"] {
        let site = Site::new(&format!("filter.source = {source:?}"));
        site.process(&tle([low(16.48, 0.0)]), "");
        let (stop, reentries) = (site.status(1)["stop_time"].clone(), site.events(1, "reentry"));
        assert!(stop.as_str() < Some("2025-01-02") && reentries.len() == 1, "{source}: {stop}");
    }
}

#[test]
fn a_file_says_where_it_stops_being_usable() {
    let site = Site::new("");
    site.process(&tle([low(16.05, 0.0), set(2, 0)]), "");
    let oem = site.oem("out/1.oem");
    let usable = oem.time("USEABLE_STOP_TIME");
    assert!(day(0) < usable && usable < oem.time("STOP_TIME") && site.status(1)["trust"] == "poor");
    let at = oem
        .0
        .iter()
        .position(|line| *line == format!("EPOCH = {}", usable.format("%FT%T%.6f")))
        .unwrap();
    let along_km2: f64 = oem.0[at + 3].split(' ').nth(1).unwrap().parse().unwrap();
    assert!((900.0..1_000.0).contains(&along_km2.sqrt()), "{along_km2}");
    assert!(!site.read("out/2.oem").contains("USEABLE"));
}

#[test]
fn an_orbit_of_many_days_gets_sgp4_and_says_so() {
    let set = ElementSet { mean_motion_rev_day: 0.076, eccentricity: 0.46, ..set(1, 0) };
    let [(site, own), (_, plain)] = ["auto", "sgp4"].map(|source| positions_km(&set, source, ""));
    assert!(own == plain && site.read("out/1.oem").contains("refit cannot be trusted"));
    assert!(site.status(1)["sigma_rtn_km"][1].as_f64().unwrap() > 500.0);
}

#[test]
fn sgp4_has_no_jump_where_the_node_passes_zero() {
    let transfer = ElementSet {
        mean_motion_rev_day: 2.31,
        eccentricity: 0.72,
        inclination_deg: 7.5,
        ascending_node_deg: 1.5,
        ..set(1, 0)
    };
    // A retrograde turn of the node is the rule. Far from the Earth the Moon can turn it the other way.
    let rising = ElementSet {
        mean_motion_rev_day: 0.3,
        eccentricity: 0.01,
        inclination_deg: 3.0,
        ascending_node_deg: 359.9,
        ..set(1, 0)
    };
    for set in [transfer, rising] {
        let (_, positions) = positions_km(&set, "sgp4", "--step 20s");
        // A step of s shows as 20 s in the seventh difference, where a smooth orbit leaves only rounding.
        let weights = [1.0, -7.0, 21.0, -35.0, 35.0, -21.0, 7.0, -1.0];
        let difference = |eight: &[Vector3<f64>]| {
            eight.iter().zip(weights).map(|(r, weight)| r * weight).sum::<Vector3<f64>>().norm()
        };
        let jump_km = positions.windows(8).map(difference).fold(0.0, f64::max) / 20.0;
        assert!(jump_km < 0.001, "{jump_km} km for {set:?}");
    }
}

#[test]
fn a_nameless_object_is_known_by_its_number() {
    let site = Site::new("");
    site.process(&tle([ElementSet { name: None, designator: None, ..set(81_011, 0) }]), "");
    assert!(site.oem("out/81011.oem").0.contains(&"COMMENT NORAD catalogue number: 81011".into()));
}

#[test]
fn a_step_too_long_to_interpolate_is_warned_of_once() {
    for (step, warnings) in [("10m", 1), ("2m", 0)] {
        let log = Site::new("")
            .process(
                &tle([low(15.0, 1e-5), ElementSet { norad_id: 2, ..low(15.0, 1e-5) }]),
                &format!("--span 3h --step {step}"),
            )
            .stderr;
        assert_eq!(log.matches("too long to interpolate").count(), warnings, "{log}");
    }
}
