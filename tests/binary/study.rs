//! `fit`, `backtest`, `sweep` and `report`, on simulated element sets.

use chrono::{DateTime, TimeDelta, Utc};
use ephemd::internals::astro::{Almanac, ElementSet, Epoch, Sgp4};
use ephemd::internals::formats::read_element_sets;
use nalgebra::Vector3;
use serde_json::Value;

use crate::support::{Site, day, tle};

const NAVIGATION: u32 = 99_001;
const GEOSYNCHRONOUS: u32 = 99_002;
const BURNING: u32 = 99_003;
const SIMULATED: &str = include_str!("../../samples/simulated.tle");

fn site() -> Site {
    let site = Site::new("");
    site.write("sets.tle", SIMULATED);
    site
}

fn sets_of(norad_id: u32) -> Vec<ElementSet> {
    let mut sets = Vec::new();
    read_element_sets(std::io::Cursor::new(SIMULATED.as_bytes()), |record| {
        sets.extend(record.result)
    })
    .unwrap();
    sets.retain(|set| set.norad_id == norad_id);
    sets
}

/// Earth-fixed positions of one satellite, labelled in GPS time.
fn sp3(id: &str, positions_km: impl IntoIterator<Item = (DateTime<Utc>, Vector3<f64>)>) -> String {
    let record = |(time, km): (DateTime<Utc>, Vector3<f64>)| {
        let label = (time + TimeDelta::seconds(18)).format("%Y %m %d %H %M %S.00000000");
        format!("*  {label}\nP{id}{:14.6}{:14.6}{:14.6}\n", km.x, km.y, km.z)
    };
    let records: String = positions_km.into_iter().map(record).collect();
    format!("#dP\n%c G  cc GPS\n{records}EOF\n")
}

/// The week after day 30 by SGP4 from the last set before it, 0.1 km higher and 2 km a day ahead.
fn drifting_sp3(norad_id: u32, id: &str) -> String {
    let (almanac, sgp4) = (Almanac::embedded(), Sgp4::new(&sets_of(norad_id)[29]).unwrap());
    let position = |hour: i64| {
        let time = day(30) + TimeDelta::hours(hour) - TimeDelta::minutes(30);
        let state = sgp4.state(&almanac, Epoch::from_utc(time)).unwrap();
        let offset_km = Vector3::new(0.1, 2.0 * (hour as f64 / 24.0).ceil(), 0.0);
        let gcrf_km = state.position_km + state.gcrf_to_rtn().tr_mul(&offset_km);
        (time, almanac.at(state.epoch).gcrf_to_itrf() * gcrf_km)
    };
    sp3(id, (1..=7 * 24).map(position))
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn summary<'a>(lines: &'a [Value], method: &str) -> &'a Value {
    lines.iter().find(|line| line["kind"] == "summary" && line["method"] == method).unwrap()
}

#[track_caller]
fn assert_self_contained(page: &str, plots: &[&str]) {
    assert!(page.starts_with("<!DOCTYPE html>") && page.ends_with("</html>\n"));
    let page = page.replace("http://www.w3.org/2000/svg", "");
    for outside in ["://", "<script", "<link", "<img", "url(", "NaN"] {
        assert!(!page.contains(outside), "{outside}");
    }
    for title in plots {
        assert!(page.split("<svg").skip(1).any(|svg| svg.contains(title)), "no plot of {title}");
    }
}

#[test]
fn fit_takes_the_papers_set_up_or_one_debiased_observation_a_set() {
    let site = site();
    let fit = |flags: &str| {
        let line = format!("fit sets.tle --object 99001 --from 2025-01-11 --to 2025-02-01 {flags}");
        site.json(&line).pop().unwrap()
    };
    let (refit, paper) = (fit(""), fit("--bias none"));
    assert_eq!((&refit["observations"], &paper["observations"]), (&21.into(), &100.into()));
    assert_eq!((&refit["bias"]["model"], &paper["weights"]), (&"refit".into(), &"paper".into()));
    assert!(paper["radiation_m2_kg"].is_null() && paper["gravity_degree"] == 10);
    assert_eq!(refit["covariance"].as_array().unwrap().len(), 7);
    let along_km2 = |fit: &Value| number(&fit["residual_covariance_rtn_km2"][1][1]);
    assert!(along_km2(&refit) < along_km2(&paper) / 10.0);
    let chosen = fit("--bias none --samples 40 --cr --gravity-degree 4");
    assert!(chosen["observations"] == 40 && chosen["gravity_degree"] == 4);
    assert!(number(&chosen["radiation_m2_kg"]) > 0.0);

    // A constant bias of 1e-4 rad moves the whole orbit back by that angle.
    let shifted = fit("--bias sinusoid --sinusoid 0,27.5,0,1e-4");
    assert_eq!(shifted["bias"]["basis"], "given");
    let position = |fit: &Value| Vector3::from_fn(|k, _| number(&fit["position_km"][k]));
    let moved = position(&shifted) - position(&paper);
    assert!((moved.norm() / position(&paper).norm() / 1e-4 - 1.0).abs() < 0.1);
    assert!(moved.dot(&Vector3::from_fn(|k, _| number(&paper["velocity_km_s"][k]))) < 0.0);
    assert_eq!(fit("--bias moon-anomaly")["bias"]["basis"], "long-fit");
}

#[test]
fn fit_writes_an_oem_only_where_it_is_told_and_warns_of_a_manoeuvre() {
    let site = site();
    let ran = site.ok("fit sets.tle --from 2025-01-02 --to 2025-01-20 --out fits --span 2d");
    assert_eq!(ran.stdout.matches("Equivalent 3-sigma radius").count(), 3);
    assert_eq!(site.list("fits"), ["99001.oem", "99002.oem", "99003.oem"]);
    assert!(site.read("fits/99001.oem").contains("STOP_TIME = 2025-01-22T00:00:00"));
    site.oem("fits/99001.oem");
    assert!(site.list("out").is_empty() && !site.path("state.db").exists());
    let ran = site.run("fit sets.tle --object 99003 --from 2025-01-20 --to 2025-02-05");
    assert!(ran.stderr.contains("object 99003 manoeuvred"), "{}", ran.stderr);
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let site = site();
    site.write("bad.sp3", "not an orbit");
    for (line, code, cause) in [
        ("fit sets.tle --from 2025-02-01 --to 2025-01-01", 65, "--from must be before"),
        ("fit sets.tle --from 2020-01-01 --to 2020-02-01", 65, "two usable element sets"),
        ("fit sets.tle --from 2025-01-01 --to 2025-01-09 --bias sinusoid", 65, "a month of data"),
        ("fit sets.tle --from 2025-01-01 --to 2025-01-09 --sinusoid 1,2,3,4", 2, "four numbers"),
        ("fit absent.tle --from 2025-01-01 --to 2025-01-09", 65, "absent.tle"),
        ("backtest sets.tle --truth bad.sp3", 65, "bad.sp3"),
        ("backtest sets.tle --against precise", 2, "--truth"),
        ("backtest sets.tle --cut 2025-06-01", 65, "no cut has"),
        ("backtest sets.tle --every 1s", 65, "use a longer --every"),
        ("sweep sets.tle --span 60d", 65, "no room"),
        ("report", 66, "does not exist"),
    ] {
        let ran = site.run(line);
        assert!(ran.code == Some(code) && ran.stderr.contains(cause), "{line}: {}", ran.stderr);
    }
}

#[test]
fn backtest_measures_a_planted_error_and_does_not_look_ahead() {
    let site = site();
    site.write("truth.sp3", drifting_sp3(NAVIGATION, "G07"));
    let flags = "--truth truth.sp3 --cut 2025-01-31 --bias none,sinusoid,refit";
    let lines = site.json(&format!("backtest sets.tle {flags}"));
    assert!(lines.iter().all(|line| line["norad_id"] == NAVIGATION && !line["rms_km"].is_null()));
    let by_age = summary(&lines, "sgp4")["by_age"].as_array().unwrap();
    assert_eq!(by_age.len(), 7);
    for aged in by_age {
        let expected_km = Vector3::new(0.1, 2.0 * number(&aged["age_days"]), 0.0);
        let found_km = Vector3::from_fn(|k, _| number(&aged["rms_rtn_km"][k]));
        assert!((found_km - expected_km).norm() < 1e-4, "{aged}");
    }
    let filter = summary(&lines, "filter");
    assert!(filter["inside_95"] == 0.0 && filter["chi_square"]["verdict"] == "too-narrow");

    site.write("known.tle", tle(sets_of(NAVIGATION).into_iter().take(30)));
    assert_eq!(site.json(&format!("backtest known.tle {flags}")), lines);
}

#[test]
fn backtest_judges_the_orbit_that_process_publishes() {
    let site = site();
    site.configure("ephemeris.frame = 'ITRF'\nephemeris.covariance = 'none'");
    let sets = sets_of(GEOSYNCHRONOUS);
    site.process(&tle(sets[..20].to_vec()), "");
    site.process(&tle(sets[20..30].to_vec()), "--as-of 2025-01-31 --step 1h");
    let state = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        let time = format!("{}Z", words.first()?).parse().ok()?;
        Some((time, Vector3::from_fn(|k, _| words[k + 1].parse().unwrap())))
    };
    site.write("own.sp3", sp3("C01", site.read("out/99002.oem").lines().filter_map(state)));
    let lines = site.json("backtest sets.tle --truth own.sp3 --cut 2025-01-31 --no-fit");
    assert!(number(&summary(&lines, "filter")["rms_km"]) < 1e-4);
    assert!(number(&summary(&lines, "sgp4")["rms_km"]) > 0.5);
    assert_eq!(summary(&lines, "filter")["chi_square"]["verdict"], "too-wide");
}

#[test]
fn an_sp3_id_that_is_near_two_objects_must_be_named() {
    let site = site();
    let twin = sets_of(NAVIGATION).into_iter().map(|set| ElementSet { norad_id: 99_004, ..set });
    site.write("twin.tle", tle(twin));
    site.write("truth.sp3", drifting_sp3(NAVIGATION, "G07"));
    let line = "backtest sets.tle twin.tle --truth truth.sp3 --cut 2025-01-31 --no-fit";
    let ran = site.run(line);
    assert!(ran.code == Some(65) && ran.stderr.contains("in doubt"), "{}", ran.stderr);
    let lines = site.json(&format!("{line} --sp3-id 99004=G07"));
    assert!(!lines.is_empty() && lines.iter().all(|line| line["norad_id"] == 99_004));
}

#[test]
fn later_sets_judge_fairly_only_when_they_are_debiased() {
    let site = site();
    let line = "backtest sets.tle --object 99001,99002 --from 2025-01-22 --to 2025-02-03 --every 3d \
                --span 6d --history 10d --window 10d";
    let lines = site.json(&format!("{line} --html page.html"));
    let filter = summary(&lines, "filter");
    assert!(filter["cases"] == 10 && filter["norad_id"].is_null());
    assert!(number(&filter["ratio_to_sgp4"]) < 0.3 && number(&filter["inside_95"]) > 0.8);
    // Of five cuts for each object, three do not overlap.
    assert_eq!(filter["chi_square"]["degrees_of_freedom"], 18);
    assert_self_contained(&site.read("page.html"), &["its predicted 3σ", "after debiasing"]);

    let raw = site.json(&format!("{line} --against raw"));
    assert!(number(&summary(&raw, "filter")["rms_km"]) > 3.0 * number(&filter["rms_km"]));
    assert!(summary(&raw, "filter")["inside_95"].is_null());
    let table = site.ok("backtest sets.tle --object 99002 --cut 2025-01-11 --against raw").stdout;
    assert!(table.contains("fit-28d-none") && table.contains("flatters"));
}

#[test]
fn a_sweep_has_a_row_for_each_cell_and_agrees_with_backtest() {
    let site = site();
    site.write("truth.sp3", drifting_sp3(NAVIGATION, "G07"));
    let common = "sets.tle --object 99001 --truth truth.sp3 --span 5d";
    let grid = "--from 2025-01-22 --to 2025-01-31 --every 1d --window 10d,12h --bias none,refit";
    let text = site.ok(&format!("sweep {common} {grid} --html page.html")).stdout;
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let rows: Vec<std::collections::BTreeMap<String, String>> =
        reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 10 * 2 * 2);
    assert!(rows.iter().all(|row| row["rms_km"].is_empty() != row["failure"].is_empty()));
    assert!(rows.iter().any(|row| row["failure"].contains("two usable element sets")));

    let key = ["none", "2025-01-26T00:00:00Z", "10.0"];
    let row = rows.iter().find(|row| ["bias", "midpoint", "window_days"].map(|k| &row[k]) == key);
    let lines = site.json(&format!("backtest {common} --cut 2025-01-31 --window 10d"));
    for (column, method) in [("rms_km", "fit-10d-none"), ("sgp4_rms_km", "sgp4")] {
        assert_eq!(row.unwrap()[column].parse(), Ok(number(&summary(&lines, method)["rms_km"])));
    }
    assert_self_contained(&site.read("page.html"), &["Window midpoint", "by window length"]);
}

#[test]
fn the_report_puts_trouble_first_escapes_names_and_stays_small() {
    let site = site();
    let named = |set| ElementSet { name: Some("<script>&\"".into()), ..set };
    site.process(&tle(sets_of(BURNING).into_iter().map(named).chain(sets_of(NAVIGATION))), "");
    site.process(&tle(sets_of(GEOSYNCHRONOUS).into_iter().take(2)), "--as-of 2025-02-10");
    let page = site.ok("report").stdout;
    let plots = ["its predicted 3σ", "after debiasing", "Radiation pressure", "manoeuvre"];
    assert_self_contained(&page, &plots);
    assert!(page.contains("&lt;script&gt;&amp;&quot;"));
    assert!(page.contains("<tr class=\"troubled\"><td>99002</td>"));
    assert!(page.find("<td>99002") < page.find("<td>99001"));

    let crowd = "WITH RECURSIVE ids(id) AS (SELECT 1 UNION SELECT id + 1 FROM ids WHERE id < 26000)
                 INSERT INTO objects (norad_id, newest_us) SELECT id, 0 FROM ids";
    site.database().execute(crowd, []).unwrap();
    site.ok("report --html pages/report.html");
    let page = site.read("pages/report.html");
    assert!(page.contains("25503 more rows") && page.len() < 500_000);
}
