//! What an operator is told of a satellite that thrusts, and of how the forecasts have done.

use chrono::TimeDelta;
use ephemd::internals::astro::{ElementSet, Sgp4};

use crate::support::*;

/// Made up: SGP4's own orbit with no drag, which it keeps although each set has a B* for the air at 480 km.
fn holder(quarter_days: i64, is_supplemental: bool) -> ElementSet {
    let first = ElementSet {
        mean_motion_rev_day: 15.3,
        eccentricity: 1e-4,
        inclination_deg: 53.2,
        ..set(5, 0)
    };
    let epoch = first.epoch + TimeDelta::hours(6 * quarter_days);
    let wanted = Sgp4::new(&first)
        .unwrap()
        .teme_elements(first.time() + 21_600.0 * quarter_days as f64)
        .unwrap();
    let wobble = (1.7 * quarter_days as f64).sin();
    let mut set = ElementSet {
        epoch,
        is_supplemental,
        bstar_per_earth_radius: 3e-4 * (0.5 + wobble),
        ..first
    };
    for _ in 0..4 {
        let own = Sgp4::new(&set).unwrap().teme_elements(set.time()).unwrap();
        let node_rad = wanted.0[5].atan2(wanted.0[4]) - own.0[5].atan2(own.0[4]);
        set.ascending_node_deg = (set.ascending_node_deg + node_rad.to_degrees()).rem_euclid(360.0);
        let anomaly_rad = wanted.minus(&own)[0] - node_rad;
        set.mean_anomaly_deg = (set.mean_anomaly_deg + anomaly_rad.to_degrees()).rem_euclid(360.0);
    }
    ElementSet { mean_motion_rev_day: 15.3 + 1e-4 * wobble, ..set }
}

#[test]
fn a_slot_holder_is_explained_and_its_record_is_shown() {
    let site = Site::new("");
    site.process(
        &(tle((0..36).map(|half_days| holder(2 * half_days, false))) + &daily(&[1], 8..18)),
        "",
    );
    let status = site.status(5);
    assert!(
        status["behaviour"] == "holding" && status["outcomes"][0]["meaning"] == "holds its slot",
        "{status}"
    );
    assert_eq!(site.status(1)["outcomes"].as_array().map(Vec::len), Some(0));
    site.ok("report 5 --html report.html");
    for text in [site.ok("status").stdout, site.read("out/5.oem"), site.read("report.html")] {
        assert!(text.contains("holds its slot, ") && text.contains(" km at day 7"));
    }

    let lines = site.json("accuracy");
    let number = |behaviour: &str, lead_days: u32, key: &str| {
        let line = lines
            .iter()
            .find(|line| line["behaviour"] == behaviour && line["lead_days"] == lead_days);
        line.and_then(|line| line[key].as_f64()).unwrap_or_else(|| panic!("{lines:?}"))
    };
    for lead_days in [3, 7] {
        assert!(
            number("holding", lead_days, "ratio") < 0.5
                && number("holding", lead_days, "inside") > 0.7,
            "{lines:?}"
        );
    }
    assert!(number("holding", 7, "sgp4_km") > 2.0 * number("holding", 3, "sgp4_km"));
    assert!(lines.iter().all(|line| line["against"] == "debiased-sets" && line["objects"] == 1));
    assert!(
        site.json("accuracy 1").iter().all(|line| line["orbit"] == "medium")
            && site.ok("accuracy").stdout.contains("INSIDE")
    );

    // Its operator's sets are newer, and the forecast goes on from them after the last has ended.
    site.process(
        &tle((40..76).map(|quarter_days| holder(quarter_days, true))),
        "--as-of 2025-01-19T20:00:00Z",
    );
    assert!(
        site.read("out/5.oem").contains("extensions of the operator's supplemental element sets")
    );
}

#[test]
fn a_new_database_says_that_it_has_no_record() {
    let site = Site::new("");
    site.process(&daily(&[1, 2], 0..1), "");
    assert!(
        site.json("accuracy").is_empty()
            && site.ok("accuracy").stdout.contains("no record yet for 2 of 2 objects")
    );
}
