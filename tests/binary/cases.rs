//! The made-up files of `tests/cases`, each with its right result.

use ephemd::internals::astro::{ElementSet, Sgp4};
use serde_json::Value;

use crate::sample::number;
use crate::support::*;

pub const ITC: &str = "MEME_99001_TESTSAT_1020000_Operational_1460000000_UNCLASSIFIED.txt";

pub fn case(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/cases/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// A site that has published object 99001 from this file.
fn published(name: &str, text: &str, flags: &str) -> Site {
    let site = Site::new("");
    site.write(name, text);
    site.ok(&format!("process {name} --as-of 2026-04-12 --strict {flags}"));
    site
}

/// Each time, with its position and velocity.
fn states(oem: &str) -> Vec<(String, Vec<f64>)> {
    let state = |line: &str| {
        let (time, numbers) = line.split_once(' ').unwrap();
        (time[..19].into(), numbers.split(' ').map(|word| word.parse().unwrap()).collect())
    };
    oem.lines().filter(|line| line.starts_with("2026-")).map(state).collect()
}

fn apart_m(a: &[f64], b: &[f64]) -> f64 {
    1e3 * (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt()
}

/// The nine states that most of the files share, a minute apart.
fn assert_nine_states(site: &Site, most_m: f64) {
    let (found, expected) =
        (states(&site.read("out/99001.oem")), states(&case("covariance-frame.oem")));
    for (time, state) in &expected {
        let own =
            found.iter().find(|own| own.0 == *time).unwrap_or_else(|| panic!("{time} {found:?}"));
        assert!(apart_m(&own.1, state) < most_m, "{own:?}");
    }
}

#[test]
fn a_short_step_changes_nothing() {
    let text = case("short-step.oem");
    let even =
        String::from_iter(text.split_inclusive('\n').filter(|line| !line.contains("00.500 ")));
    let [uneven, even] = [text, even].map(|text| published("plan.oem", &text, "--span 20m"));
    assert_nine_states(&uneven, 0.05);
    let [uneven, even] = [uneven, even].map(|site| states(&site.read("out/99001.oem")));
    assert!(uneven.len() == 21 && uneven.iter().zip(even).all(|(a, b)| apart_m(&a.1, &b.1) < 0.05));
    assert_eq!(
        published("plan.oem", &case("short-step-unpublished.oem"), "--span 6m --step 20s")
            .status(99_001)["state"],
        "published"
    );

    let site = Site::new("");
    site.write("pair.oem", case("short-step-pair.oem"));
    let found = site.json("screen pair.oem --as-of 2026-04-12 --span 20m").remove(0);
    assert!(
        (number(&found["miss_km"]) - 0.050).abs() < 5e-4
            && (number(&found["probability"]) / 6.4e-4 - 1.0).abs() < 0.02,
        "{found}"
    );
}

#[test]
fn an_ephemeris_whose_states_do_not_bear_each_other_out_says_so() {
    let text = case("short-step.oem").replace("3353.636845", "3354.636845");
    let site = Site::new("");
    assert!(
        site.process(&text, "--as-of 2026-04-12 --span 20m")
            .stderr
            .contains("from where its neighbours put it")
    );
    assert!(site.read("out/99001.oem").contains("can be interpolated only to"));
}

#[test]
fn a_designator_is_known_however_its_parts_are_set_off() {
    for designator in ["2020-001-A", "2020 001 A", "2020001A", "20001a"] {
        let site = published("sets.tle", &case("designator.tle"), "--span 20m");
        site.process(
            &case("designator-hyphen.oem").replace("2020-001-A", designator),
            "--as-of 2026-04-12 --span 20m",
        );
        assert!(site.read("out/99001.oem").contains("Source: operator"), "{designator}");
    }
}

/// The figures are from ERFA's `pnm80`, `pmat76` and `bp06`.
#[test]
fn frames_of_date_and_other_time_scales_are_read() {
    for (frame, expected) in [
        ("TOD", [6403.506, 2287.976, -16.506]),
        ("MOD", [6403.4454, 2288.1477, -16.332]),
        ("ICRF3", [6389.9097, 2325.7374, -0.0006]),
    ] {
        let site =
            published("plan.oem", &case("frame-of-date.oem").replace("TOD", frame), "--span 8m");
        let first = states(&site.read("out/99001.oem")).remove(0).1;
        assert!(apart_m(&first, &expected) < 1.2, "{frame}: {first:?}");
    }
    let start_s = |text: String| {
        let site = Site::new("");
        site.write("plan.oem", text);
        let start: chrono::DateTime<chrono::Utc> =
            site.json("inspect plan.oem")[0]["start_time"].as_str().unwrap().parse().unwrap();
        (start - "2026-04-12T00:00:00Z".parse::<chrono::DateTime<chrono::Utc>>().unwrap())
            .as_seconds_f64()
    };
    assert!(start_s(case("time-tdb.oem")).abs() < 1e-3);
    // The IERS has UT1 - UTC for that day.
    assert!((start_s(case("frame-of-date.oem").replace("= UTC", "= UT1")) + 0.0468).abs() < 1e-3);
}

#[test]
fn a_covariance_may_be_in_any_local_axes() {
    // The file's variances are 1e-4, 25e-4 and 1e-4 km².
    for (frame, large_axis) in [("TNW", 0), ("RSW_INERTIAL", 1), ("NTW_ROTATING", 1), ("VNC", 2)] {
        let site =
            published("plan.oem", &case("covariance-frame.oem").replace("TNW", frame), "--span 8m");
        let text = site.read("out/99001.oem");
        let rows = text.split("COV_REF_FRAME = RTN\n").nth(1).unwrap().lines().take(3);
        for (axis, row) in rows.enumerate() {
            let variance: f64 = row.rsplit(' ').next().unwrap().parse().unwrap();
            assert!(
                (variance - if axis == large_axis { 25e-4 } else { 1e-4 }).abs() < 1e-6,
                "{frame}: {row}"
            );
        }
    }
}

#[test]
fn each_format_of_an_operator_is_read() {
    for name in [ITC, "plan.ocm", "99001.e", "one-state-segment.oem"] {
        assert_nine_states(&published(name, &case(name), "--span 8m"), 0.002);
    }
    // A last segment of one state may hold a burn.
    let burnt = case("one-state-segment.oem").strip_suffix("5.141682333\n").unwrap().to_owned()
        + "5.142682333\n";
    assert_eq!(
        states(&published("plan.oem", &burnt, "--span 9m").read("out/99001.oem")).last().unwrap().0,
        "2026-04-12T00:08:10"
    );

    let site = Site::new("");
    site.write(
        "plan.ocm",
        case("plan.ocm").replace("TRAJ_START", "TRAJ_START\nTRAJ_BASIS = CANDIDATE"),
    );
    assert!(
        site.run("process plan.ocm").stderr.contains("only a candidate")
            && site.count("plans") == 0
    );
}

pub fn opm(burn: &str) -> String {
    let state = [
        "X = 6389.909821",
        "Y = 2325.736975",
        "Z = 0",
        "X_DOT = -1.626526164",
        "Y_DOT = 4.468843909",
        "Z_DOT = 6.000129898",
    ];
    format!(
        "CCSDS_OPM_VERS = 2.0\nCREATION_DATE = 2026-04-11T12:00:00\nORIGINATOR = EXAMPLE\nOBJECT_NAME = TESTSAT\nOBJECT_ID = 99001\n\
         CENTER_NAME = EARTH\nREF_FRAME = EME2000\nTIME_SYSTEM = UTC\nEPOCH = 2026-04-12T00:00:00\n{}\nMASS = 100\n{burn}",
        state.join("\n")
    )
}

/// Along the track a burn moves it by 3 Δv t, give or take 4 Δv / n, and its error is 5% of that.
#[test]
fn an_opm_is_propagated_through_its_burns_with_or_without_element_sets() {
    let burn = |ignition: &str, duration_s: u32| {
        format!(
            "MAN_EPOCH_IGNITION = 2026-04-12T{ignition}\nMAN_DURATION = {duration_s}\nMAN_DELTA_MASS = -0.01\n\
             MAN_REF_FRAME = RTN\nMAN_DV_1 = 0\nMAN_DV_2 = 0.0002\nMAN_DV_3 = 0\n"
        )
    };
    for sets in [String::new(), case("designator.tle")] {
        let last = |burn: &str| {
            let site = Site::new("");
            site.write("sets.tle", &sets);
            site.process(&opm(burn), "sets.tle --as-of 2026-04-12 --span 3d --step 120s");
            let text = site.read("out/99001.oem");
            assert!(
                text.contains("planned burns, propagated with")
                    && text.contains("public element sets and") != sets.is_empty()
            );
            states(&text).pop().unwrap()
        };
        let [none, impulse, long] =
            [String::new(), burn("06:00:00", 0), burn("05:50:00", 1_200)].map(|burn| last(&burn));
        assert!(none.0 == "2026-04-15T00:00:00" && long.0 == none.0);
        assert!(
            (apart_m(&none.1, &impulse.1) / (3.0 * 0.2 * 66.0 * 3_600.0) - 1.0).abs() < 0.03,
            "{none:?} {impulse:?}"
        );
        assert!(apart_m(&long.1, &impulse.1) < 500.0, "{long:?} {impulse:?}");
    }
}

#[test]
fn a_high_supplemental_set_holds_until_the_next() {
    let site = Site::new("");
    let supplemental = [8, 12, 17].map(|day| ElementSet { is_supplemental: true, ..set(1, day) });
    site.process(&(daily(&[1], 0..9) + &tle(supplemental)), "--as-of 2025-01-09 --span 10d");
    let text = site.read("out/1.oem");
    assert_eq!(
        Vec::from_iter(text.lines().filter_map(|line| line.strip_prefix("COMMENT Source: "))),
        ["supplemental"; 3]
    );
}

fn assessed(site: &Site, text: &str, flags: &str) -> Value {
    site.write("message", text);
    site.json(&format!("probability message {flags}")).remove(0)
}

#[track_caller]
fn assert_near(found: &Value, key: &str, expected: f64) {
    assert!(
        (number(&found[key]) / expected - 1.0).abs() < 2e-3,
        "{key} is not {expected}: {found}"
    );
}

#[test]
fn the_radius_is_the_flags_then_the_operators_then_the_stated_one_and_then_the_areas() {
    let (site, text) = (Site::new(""), case("radius-space-track.cdm"));
    let origins = |found: &Value| {
        [0, 1].map(|k| found["bodies"][k]["radius_origin"].as_str().unwrap().to_owned())
    };
    let names = [
        "radius-hbr-keyword.cdm",
        "radius-comment-per-object.cdm",
        "cdm-space-track.json",
        "cdm-space-track.csv",
    ];
    for text in names
        .map(case)
        .into_iter()
        .chain([text.clone(), text.replace("Exclusion Volume Radius", "EXCLUSION_VOLUME_RADIUS")])
    {
        let found = assessed(&site, &text, "");
        assert_near(&found, "probability", 2.431e-3);
        assert_eq!(
            (origins(&found), number(&found["radius_m"])),
            (["message"; 2].map(String::from), 10.0)
        );
    }
    let by_area = assessed(&site, &text.replace("Exclusion", "Other"), "");
    assert!(
        origins(&by_area) == ["message-area"; 2]
            && (number(&by_area["radius_m"]) - 1.1227).abs() < 1e-3
    );
    site.configure(&case("radii.toml"));
    let found = assessed(&site, &text, "");
    assert_near(&found, "probability", 9.36e-2);
    assert!(
        origins(&found) == ["radii", "message"]
            && site.ok("probability message").stdout.contains("radii, message")
    );
    assert_eq!(assessed(&site, &text, "--radius 20m")["radius_m"], 20.0);
}

#[test]
fn a_retrograde_orbit_in_the_equator_has_its_probability() {
    assert_near(&assessed(&Site::new(""), &case("inclination-180.cdm"), ""), "probability", 0.0915);
}

/// With the second covariance unknown, the worst puts the miss at one sigma along the radial, and leaves the first's
/// 71 m across it: P = R² / 2 σ₁ σ₂ √e, less a little for the disc's size.
#[test]
fn a_missing_covariance_gives_a_warning_and_the_worst_case() {
    let (site, placeholder) = (Site::new(""), case("default-covariance.cdm"));
    let found = assessed(&site, &placeholder, "");
    assert!(
        found["probability"].is_null()
            && found["warning"].as_str().unwrap().contains("no probability can be given")
    );
    let zeros = assessed(&site, &placeholder.replace("4.068062e+15", "0"), "");
    assert!(site.ok("probability message").stderr.contains("all zeros"));
    assert!(
        zeros["max_probability"] == found["max_probability"]
            && number(&zeros["max_probability"]) > 5.0 * number(&zeros["probability"])
    );
    assert!((0.008..0.013).contains(&number(&zeros["max_probability"])), "{zeros}");
}

fn exported(site: &Site, flags: &str) -> (String, ElementSet) {
    site.ok(&format!("export --element-sets better.tle {flags}"));
    let text = site.read("better.tle");
    // Without its mark, which no reader of ours takes.
    let lines = text
        .replace(" 37436-9", " 00000-0")
        .lines()
        .skip(1)
        .map(|line| format!("{}\n", &line[..68]))
        .collect::<String>();
    site.write("plain.tle", lines);
    (
        text.lines().next().unwrap().into(),
        serde_json::from_value(site.json("inspect plain.tle").remove(0)).unwrap(),
    )
}

#[test]
fn a_fitted_set_is_never_worse_than_its_input() {
    let site = Site::new("");
    site.process(&case("node-through-zero-gto.tle"), "");
    let ((name, fitted), given) = (
        exported(&site, ""),
        serde_json::from_value(site.json("inspect input.txt").remove(0)).unwrap(),
    );
    let stated_km: f64 = name.rsplit(' ').nth(1).unwrap().parse().unwrap();
    site.configure("ephemeris.frame = 'TEME'");
    site.ok("export --span 3d --step 300s");
    let forecast = states(&site.read("out/99001.oem"));
    let rms_km = |set: &ElementSet| {
        let times = Vec::from_iter((0..forecast.len()).map(|k| set.time() + 300.0 * k as f64));
        let own = Sgp4::improved(set).unwrap().teme_states(&times).unwrap();
        let squares = own
            .iter()
            .zip(&forecast)
            .map(|(own, other)| apart_m(own.position_km.as_slice(), &other.1).powi(2));
        (squares.sum::<f64>() / forecast.len() as f64).sqrt() / 1e3
    };
    assert!(
        rms_km(&fitted) < rms_km(&given) + 0.01
            && (rms_km(&fitted) - stated_km).abs() < 0.01 + 0.1 * stated_km,
        "{name}"
    );
}

#[test]
fn names_can_be_plain_and_revolutions_count_on() {
    let site = Site::new("output.element-sets-names = 'plain'");
    site.process(
        &case("name-lookup.tle").replace("TESTSAT A", "TESTSAT [DTC] WITH A NAME THAT IS LONG"),
        "",
    );
    // It starts at its node in revolution 1, and makes 14.19 a day.
    for (as_of, revolution) in
        [("2026-04-12T00:10", 1), ("2026-04-12T01:50", 2), ("2026-04-15", 43)]
    {
        let (name, set) = exported(&site, &format!("--as-of {as_of}"));
        assert_eq!((name.as_str(), set.revolution), ("TESTSAT [DTC] WITH A NAM", Some(revolution)));
    }
}
