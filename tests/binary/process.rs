//! The command line's contract.

use chrono::{DateTime, Utc};

use crate::support::*;

const SAMPLE: &str = include_str!("../../samples/real.tle");

#[test]
fn the_sample_runs_with_no_configuration_and_leaves_no_state() {
    let site = Site::new("");
    site.write("real.tle", SAMPLE);
    let ran = site.run_bare("process real.tle --out out");
    assert_eq!((ran.code, ran.stdout.as_str()), (Some(0), ""), "{}", ran.stderr);
    assert_eq!(site.list("."), ["ephemd.toml", "inbox", "out", "real.tle"]);
    assert_eq!(site.list("out"), ["14128.oem", "28057.oem", "28129.oem", "28626.oem", "9880.oem"]);

    let sets = site.json("inspect real.tle");
    assert_eq!((sets.len(), &sets[0]["norad_id"]), (5, &9880.into()));
    assert_eq!(sets[0]["eccentricity"], 0.7069051);
    let latest: DateTime<Utc> = sets[2]["epoch"].as_str().unwrap().parse().unwrap();
    let (low, high) = (site.oem("out/28057.oem"), site.oem("out/28129.oem"));
    assert!(low.covers(latest, 7) && !low.covers(latest, 8) && high.covers(latest, 10));
    assert_eq!(low.last_set(), latest);
}

#[test]
fn exit_codes_tell_bad_records_bad_input_and_bad_configuration_apart() {
    let site = Site::new("");
    site.write("mixed.tle", daily(&[1, 2], [0]).replacen("64.5000", "64.6000", 1));
    site.write("error.tle", "No GP data found");
    for command in ["process", "inspect"] {
        let ran = site.ok(&format!("{command} mixed.tle error.tle"));
        assert!(ran.stderr.contains("mixed.tle:3: wrong checksum"), "{}", ran.stderr);
        assert!(ran.stderr.contains("error.tle: holds no element sets"), "{}", ran.stderr);
        for input in ["mixed.tle --strict", "error.tle", "absent.tle", "inbox"] {
            assert_eq!(site.run(&format!("{command} {input}")).code, Some(65), "{command} {input}");
        }
    }
    assert_eq!(site.list("out"), ["2.oem"]);
    assert_eq!(site.run("status --db absent.db").code, Some(66));
    assert_eq!(site.run_bare("process mixed.tle").code, Some(78));
    site.ok("check-config");
    for (keys, cause) in
        [("ephemeris.spam = 1", "spam"), ("tables.gravity = 'error.tle'", "error.tle: line")]
    {
        site.configure(keys);
        for command in ["check-config", "process mixed.tle", "run"] {
            let ran = site.run(command);
            assert!(
                ran.code == Some(78) && ran.stderr.contains(cause),
                "{command}: {}",
                ran.stderr
            );
        }
    }
}

#[test]
fn a_folder_is_read_without_its_hidden_files_and_objects_can_be_chosen() {
    let site = Site::new("");
    std::fs::create_dir(site.path("inbox/2025")).unwrap();
    site.write("inbox/2025/a.tle", daily(&[1, 2], [0]));
    site.write("inbox/.b.tle", daily(&[3], [0]));
    let ran = site.ok("process inbox --object 2 --object 3 --span 1d --step 1h");
    assert!(ran.stderr.contains("object 3 is not in the input"));
    assert_eq!(site.list("out"), ["2.oem"]);
    assert_eq!(site.oem("out/2.oem").0.iter().filter(|line| line.starts_with("2025-")).count(), 25);
}

#[test]
fn status_and_json_logs_are_one_object_a_line() {
    let site = Site::new("");
    let ran = site.process(&daily(&[1, 2], 0..3), "--log-format json --as-of 2025-01-04");
    let logged =
        ran.stderr.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    assert_eq!(logged.filter(|line| line["new"] == 6).count(), 1);
    let status = site.json("status");
    assert_eq!((status.len(), &status[1]["norad_id"]), (2, &2.into()));
    assert_eq!(status[1]["epoch"], "2025-01-03T00:00:00Z");
    assert_eq!((&status[1]["element_sets"], &status[1]["age_days"]), (&3.into(), &1.0.into()));
    let source = status[1]["source"].as_str().unwrap();
    assert!(site.oem("out/2.oem").0.contains(&format!("COMMENT Source: {source}")));
    assert!(site.ok("status").stdout.contains("2 published; backlog 0"));
}

#[test]
fn running_past_a_table_warns_once_and_names_the_cure() {
    let site = Site::new("");
    let low =
        |id| ephemd::internals::astro::ElementSet { mean_motion_rev_day: 14.0, ..set(id, 9_000) };
    let log = site.process(&tle([low(1), low(2)]), "--span 1h").stderr;
    assert_eq!(log.matches("set tables.earth-orientation").count(), 1, "{log}");
    assert_eq!(log.matches("set tables.space-weather").count(), 1, "{log}");
}

#[test]
fn manuals_cover_the_commands() {
    let site = Site::new("");
    site.ok("manuals made");
    assert!(site.read("made/ephemd-process.1").contains(r"as\-of"));
    assert!(site.read("made/ephemd.bash").contains("check-config"));
}
