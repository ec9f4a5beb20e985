//! Space weather from made-up tables, and what it does to the ephemerides of low objects.

use ephemd::internals::astro::ElementSet;
use nalgebra::Vector3;
use rustix::process::Signal;

use crate::fetching::mock::Mock;
use crate::support::*;

const TABLE: &str = "tables.space-weather = 'weather.csv'\nephemeris.step = '2m'";

/// About 450 km high, at 22:00 on the day before.
fn low(norad_id: u32, before_day: i64) -> ElementSet {
    let epoch = day(before_day) - chrono::TimeDelta::hours(2);
    ElementSet {
        epoch,
        mean_motion_rev_day: 15.4,
        bstar_per_earth_radius: 5e-4,
        ..set(norad_id, 0)
    }
}

/// Issued on one day, with this ap from the next on.
fn table(issued_day: i64, predicted_ap: u32) -> String {
    let row = |k: i64| {
        let (ap, kind) = (if k > 0 { predicted_ap } else { 9 }, if k < 0 { "OBS" } else { "PRD" });
        format!("{},150,{kind}{}\n", day(issued_day + k).date_naive(), format!(",{ap}").repeat(8))
    };
    let rows: String = (-5..30).map(row).collect();
    format!("DATE,F10.7_OBS,F10.7_DATA_TYPE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8\n{rows}")
}

/// The last position, and its sigma along the track.
fn ending(oem: &Oem) -> (Vector3<f64>, f64) {
    let numbers = |line: &String, skipped| -> Vec<f64> {
        line.split_whitespace().skip(skipped).map(|word| word.parse().unwrap()).collect()
    };
    let state = oem.0.iter().rfind(|line| line.starts_with("20")).unwrap();
    let frame = oem.0.iter().rposition(|line| line.starts_with("COV_REF_FRAME")).unwrap();
    (Vector3::from_row_slice(&numbers(state, 1)[..3]), numbers(&oem.0[frame + 2], 0)[1].sqrt())
}

#[test]
fn a_forecast_storm_moves_the_orbit_and_widens_its_covariance() {
    for as_of in ["2025-02-10T10:00", "latest"] {
        let [(calm_km, calm_sigma_km), (storm_km, storm_sigma_km)] = [9, 200].map(|ap| {
            let site = Site::new(TABLE);
            site.write("weather.csv", table(40, ap));
            site.process(&tle([low(1, 40)]), &format!("--span 3d --as-of {as_of}"));
            assert!(site.read("out/1.oem").contains("and the provider's predictions"));
            ending(&site.oem("out/1.oem"))
        });
        assert!((storm_km - calm_km).norm() > 5.0, "{as_of}: {}", (storm_km - calm_km).norm());
        assert!(storm_sigma_km > 1.1 * calm_sigma_km, "{storm_sigma_km} {calm_sigma_km}");
    }
}

#[test]
fn predictions_from_after_as_of_are_not_used_and_that_is_said() {
    let site = Site::new(TABLE);
    site.write("weather.csv", table(40, 200));
    let log = site.process(&tle([low(1, 40)]), "--span 1d --as-of 2025-02-09T23:00").stderr;
    assert!(log.contains("predictions of 2025-02-10 are later than as-of"), "{log}");
    assert!(!site.read("out/1.oem").contains("provider"));
}

#[test]
fn a_blank_row_is_a_warning() {
    let site = Site::new(TABLE);
    site.write("weather.csv", table(40, 9).replacen("150,OBS,9,9,9,9,9,9,9,9", "0,OBS,,,,,,,,", 1));
    let log = site.process(&tle([low(1, 40)]), "--span 1d").stderr;
    assert!(log.contains("weather.csv:2: F10.7") && log.contains("the gap is bridged"), "{log}");
    assert!(site.read("out/1.oem").contains("and the provider's predictions"));
}

#[test]
fn only_a_table_that_moves_a_forecast_publishes_it_again() {
    let site = Site::new(TABLE);
    site.write("weather.csv", table(40, 9));
    site.write("inbox/sets.tle", tle([low(1, 40), set(2, 39)]));
    let mut daemon = site.start("--span 3d --as-of 2025-02-10T10:00");
    [1, 2].into_iter().for_each(|norad_id| site.wait_for(norad_id, 1));
    let files = || ["out/1.oem", "out/2.oem"].map(|name| site.read(name));
    let before = files();
    site.write("weather.csv", table(40, 300));
    wait_until("the low object is published again", || files()[0] != before[0]);
    daemon.stop(Signal::TERM);
    assert!(files()[1] == before[1]);

    // `process` does the same for objects that are not in its input.
    let stormy = files();
    for (ap, is_kept) in [(290, true), (9, false)] {
        site.write("weather.csv", table(40, ap));
        site.process(&tle([set(3, 39)]), "--span 3d --as-of 2025-02-10T10:00");
        assert_eq!(files() == stormy, is_kept, "{ap}");
    }
}

#[test]
fn stale_weather_shows_everywhere_until_its_remedy_is_run() {
    let mock = Mock::start();
    let site = Site::new(&format!("{METRICS}\n{TABLE}\nfetch.celestrak.url = {:?}", mock.url));
    site.write("weather.csv", table(30, 9));
    site.write("inbox/sets.tle", tle([low(1, 40)]));
    let mut daemon = site.start("--span 3d --as-of 2025-02-10T10:00");
    site.wait_for(1, 1);
    wait_until("the health check tells", || daemon.get("/health").contains("weather is stale"));
    let age_s = |daemon: &Daemon| -> i64 {
        let metrics = daemon.get("/metrics");
        let line =
            metrics.lines().find_map(|line| line.strip_prefix("ephemd_space_weather_age_seconds "));
        line.unwrap().parse().unwrap()
    };
    assert!(age_s(&daemon) > 2 * 86_400);
    assert!(site.status(1)["trouble"].as_str().unwrap().contains("space weather is stale"));
    assert!(site.read("out/1.oem").contains("space weather is stale"));

    mock.reply(200, &table(40, 9));
    let health = daemon.get("/health");
    let remedy = health.split('`').nth(1).unwrap().strip_prefix("ephemd ").unwrap();
    assert_eq!(site.run_bare(remedy).code, Some(0), "{remedy}");
    wait_until("it is published again", || site.status(1)["trouble"].is_null());
    assert!(daemon.get("/health").ends_with("ok\n") && age_s(&daemon) < 86_400);
    assert!(!site.read("out/1.oem").contains("stale"));
    daemon.stop(Signal::TERM);
}
