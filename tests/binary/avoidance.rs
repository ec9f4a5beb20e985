//! From an alert to a burn: `encounter`, `screen --burn` and `--plan`, `avoid`, and the page.

use rustix::process::Signal;
use serde_json::Value;

use crate::cases::case;
use crate::providers::message;
use crate::sample::*;
use crate::support::*;

const WATCH: &str =
    "screening.protect = [99010]\nscreening.html = 'screening.html'\nephemeris.span = '1h'";
const TARGET: f64 = 3e-6;

/// With the identity of the sample's gravest encounter.
fn watched() -> (Site, String) {
    let site = Site::new(WATCH);
    site.process(SAMPLE, "");
    let id = site.json("alerts")[0]["encounter"].as_str().unwrap().into();
    (site, id)
}

fn probability(line: &Value) -> f64 {
    number(&line["probability"])
}

fn flag(line: &Value, part: f64) -> String {
    let [r, t, n] = [0, 1, 2].map(|k| part * line["delta_v_rtn_m_s"][k].as_f64().unwrap());
    format!("--burn 99010,{},{r},{t},{n}", line["time"].as_str().unwrap())
}

fn tried(site: &Site, flags: &str, other_id: u32) -> Value {
    let lines = site.json(&format!("screen {flags}"));
    lines.into_iter().find(|one| one["other_id"] == other_id).unwrap_or_default()
}

fn highest(site: &Site, flags: &str) -> f64 {
    site.json(&format!("screen {flags}")).iter().map(probability).fold(0.0, f64::max)
}

/// An OPM of an object that crosses an ephemeris at its first state of this hour, at a right angle.
fn crossing(norad_id: u32, oem: &str, hour: &str) -> String {
    let line = oem.lines().find(|line| line.starts_with(hour)).unwrap();
    let words = Vec::from_iter(line.split(' '));
    let number = |k: usize| words[k + 1].parse::<f64>().unwrap();
    let [r, v] = [0, 3].map(|first| nalgebra::Vector3::from_fn(|k, _| number(first + k)));
    let v = 1.01 * r.normalize().cross(&v);
    // From shortly before, so that its first state is not the approach itself.
    let (seconds, gravity) = (10.0, -398_600.44 * r / r.norm().powi(3));
    let (r, v) = (r - v * seconds + gravity * seconds * seconds / 2.0, v - gravity * seconds);
    let epoch = words[0].parse::<chrono::NaiveDateTime>().unwrap() - chrono::TimeDelta::seconds(10);
    format!(
        "CCSDS_OPM_VERS = 2.0\nCREATION_DATE = 2025-01-10T00:00:00\nORIGINATOR = EXAMPLE\nOBJECT_NAME = CROSSING\n\
         OBJECT_ID = {norad_id}\nCENTER_NAME = EARTH\nREF_FRAME = EME2000\nTIME_SYSTEM = UTC\nEPOCH = {epoch:?}\n\
         X = {}\nY = {}\nZ = {}\nX_DOT = {}\nY_DOT = {}\nZ_DOT = {}\n",
        r.x, r.y, r.z, v.x, v.y, v.z
    )
}

#[test]
fn an_encounter_shows_its_objects_history_and_alerts() {
    let (site, id) = watched();
    let tca = site.json(&format!("encounter {id}"))[0]["tca"].as_str().unwrap().to_owned();
    site.process(&message(99_011, &tca, "2025-01-10T09:00:00", true), "");
    let line = site.json(&format!("encounter {id} --html page.html")).remove(0);
    assert_eq!((&line["open"], &line["alerts"][0]["kind"]), (&true.into(), &"raised".into()));
    let other = &line["objects"][1];
    assert!(
        other["norad_id"] == 99_011 && other["behaviour"] == "coasting" && other["radius_m"] == 5.0
    );
    assert!((0.3..0.5).contains(&other["age_days"].as_f64().unwrap()), "{other}");
    let sources =
        Vec::from_iter(line["history"].as_array().unwrap().iter().map(|one| &one["source"]));
    assert_eq!(sources, ["provider", "filter"]);
    for text in [site.ok(&format!("encounter {id}")).stdout, site.read("page.html")] {
        assert!(text.contains("EXAMPLE") && text.contains("raised") && text.contains("coasting"));
    }
    let unknown = site.run("encounter 1_2_3");
    assert!(unknown.code == Some(65) && unknown.stderr.contains("no encounter \"1_2_3\""));
}

#[test]
fn a_burn_is_tried_beside_the_daemon_and_nothing_is_stored() {
    let (site, id) = watched();
    let mut daemon = site.start("--as-of latest");
    std::fs::remove_file(site.path("screening.html")).ok();
    wait_until("the page is written", || site.read("screening.html").contains("RAISED"));
    let burn = "--burn 99010,2025-01-11T00:00:00Z,0,0.05,0";
    let table = site.ok(&format!("screen {burn} --html trial.html")).stdout;
    assert!(table.contains("Approaches that go: 2. That stay: 1. That are new: 0."), "{table}");
    assert!(site.read("trial.html").contains(">goes<"));
    daemon.stop(Signal::TERM);

    let stored = || (std::fs::read(site.path("state.db")).unwrap(), site.list("out"));
    let before = stored();
    let small = tried(&site, "--burn 99010,2025-01-11T00:00:00Z,0,0.002,0 --span 8d", 99_011);
    assert!(small["change"] == "stays" && small["encounter"] == *id, "{small}");
    assert!(probability(&small) < 1e-3 * probability(&small["before"]));
    // Two burns that cancel leave only their errors.
    let undone =
        tried(&site, &format!("{burn} --burn 99010,2025-01-11T00:00:00.001Z,0,-0.05,0"), 99_011);
    assert!(undone["miss_km"].as_f64().unwrap() < 0.03, "{undone}");
    assert!(probability(&undone) < 0.3 * probability(&undone["before"]));
    // Either object of a pair may burn.
    assert!(tried(&site, "--protect 99010 --burn 99011,2025-01-11,0,0.05,0", 99_011).is_null());
    site.ok(&format!("avoid {id}"));
    assert!(before == stored());
}

#[test]
fn a_trial_that_cannot_be_made_is_refused_with_its_cause() {
    let (site, id) = watched();
    site.write("sets.tle", SAMPLE);
    site.write("late.ocm", case("plan.ocm").replace("99001", "99010"));
    for (line, code, cause) in [
        ("screen --burn 99010,2025-01-11,0,1", 2, "five parts"),
        ("screen --burn 99010,2025-01-11,0,NaN,0", 2, "not a number"),
        ("screen --burn 99010,2025-01-11,0,1,0 --out cdm", 2, "cannot be used with"),
        ("screen --burn 7,2025-01-11,0,1,0", 65, "object 7 cannot be screened"),
        ("screen --burn 99010,2025-01-09,0,1,0", 65, "outside the span"),
        ("screen --burn 99010,2025-01-11,0,-900,0", 65, "would re-enter"),
        ("screen --burn 99010,2025-01-11,0,3900,0", 65, "no longer an ellipse"),
        ("screen --plan missing.oem", 65, "missing.oem"),
        ("screen --plan sets.tle", 65, "no ephemeris"),
        ("screen --plan late.ocm", 65, "outside the span"),
        ("screen --plan out/99010.oem", 65, "own output"),
        (&format!("avoid {id} --earliest 2025-01-13"), 65, "before the earliest burn"),
        (&format!("avoid {id} --as-of 2025-01-13"), 65, "it was at"),
        (&format!("avoid {id} --max-delta-v 1"), 2, "with its unit"),
        (&format!("avoid {id} --target 0"), 2, "give a probability"),
    ] {
        let ran = site.run(line);
        assert!(ran.code == Some(code) && ran.stderr.contains(cause), "{line}: {}", ran.stderr);
    }
}

#[test]
fn the_recommended_burn_is_what_a_trial_finds_and_the_inbox_takes_it_back() {
    for ending in ["oem", "opm"] {
        let (site, id) = watched();
        let lines = site.json(&format!("avoid {id} --out burn --html avoid.html"));
        for line in &lines {
            let found = tried(&site, &flag(line, 1.0), 99_011);
            assert!(
                probability(line) < TARGET
                    && (probability(&found) / probability(line) - 1.0).abs() < 1e-3
            );
            assert!(highest(&site, &flag(line, 0.8)) > TARGET, "{line}");
        }
        assert!(lines[0]["choice"] == "recommended" && lines[1]["choice"] == "latest");
        assert!(site.read("avoid.html").contains("Trade space"));

        let file = format!("burn/{id}.{ending}");
        let miss_km = |line: &Value| line["miss_km"].as_f64().unwrap();
        let candidate = tried(&site, &format!("--plan {file}"), 99_011);
        // An OPM is propagated again.
        let tolerance_km = if ending == "oem" { 0.001 } else { 0.03 };
        assert!((miss_km(&candidate) - miss_km(&lines[0])).abs() < tolerance_km, "{candidate}");
        assert_eq!(site.count("plans"), 0);
        site.ok(&format!("process {file} --strict"));
        let planned = site.json(&format!("encounter {id}")).remove(0);
        assert!(
            planned["source"] == candidate["source"]
                && (miss_km(&planned) - miss_km(&candidate)).abs() < tolerance_km
        );
        if ending == "oem" {
            assert!(probability(&planned) < TARGET, "{planned}");
            assert_eq!(site.json(&format!("avoid {id}"))[0]["choice"], "not-needed");
        }
    }
}

#[test]
fn the_cheapest_burn_is_not_recommended_if_it_causes_another_approach() {
    let (site, id) = watched();
    let first = site.json(&format!("avoid {id} --out burn")).remove(0);
    site.configure(&format!("{WATCH}\nephemeris.operator-sigma-km = [0.02, 0.02, 0.02]"));
    site.process(&crossing(99_020, &site.read(&format!("burn/{id}.oem")), "2025-01-14T12"), "");
    let narrow = "--within 100m --probability 3e-6";
    assert!(tried(&site, narrow, 99_020).is_null());
    let caused = tried(&site, &format!("{narrow} {}", flag(&first, 1.0)), 99_020);
    assert!(caused["change"] == "new" && probability(&caused) > 1e-4, "{caused}");

    let second = site.json(&format!("avoid {id}")).remove(0);
    let size_m_s = second["delta_v_m_s"].as_f64().unwrap();
    assert!(
        size_m_s > first["delta_v_m_s"].as_f64().unwrap()
            && highest(&site, &flag(&second, 1.0)) < TARGET
    );
    for time in ["10T10:33", "10T11:00", "10T11:30", "10T18:00", "11T12:00"] {
        for part in [-0.85, -0.6, 0.6, 0.85] {
            let burn = format!("--burn 99010,2025-01-{time},0,{},0", part * size_m_s);
            assert!(highest(&site, &burn) > TARGET, "{burn} is cheaper than {second}");
        }
    }
}

#[test]
fn avoid_says_when_nothing_works_and_what_it_must_leave() {
    let (site, id) = watched();
    let line = format!("avoid {id} --max-delta-v 0.2mm/s --out burn");
    let (text, none) = (site.ok(&line).stdout, site.json(&line));
    assert!(text.contains("No burn of up to 0.0002 m/s") && site.list("burn").is_empty(), "{text}");
    assert!(none.len() == 1 && none[0]["choice"] == "nothing-works" && none[0]["time"].is_null());
    assert!(site.ok(&format!("avoid {id} --target 0.05")).stdout.contains("No burn is needed"));

    // An earlier approach is cleared too, unless the burn must come after it.
    site.ok("export --object 99010 --span 2d --out own");
    site.process(&crossing(99_020, &site.read("own/99010.oem"), "2025-01-10T20"), "");
    let both = site.json(&format!("avoid {id}")).remove(0);
    assert!(highest(&site, &flag(&both, 1.0)) < TARGET && highest(&site, "") > TARGET);
    let text = site.ok(&format!("avoid {id} --earliest 2025-01-11")).stdout;
    assert!(
        text.contains("recommended") && text.contains("99020 CROSSING at 2025-01-10T20"),
        "{text}"
    );
    assert!(text.contains("Confirm it with a provider"));
    let earlier = tried(&site, "", 99_020)["encounter"].as_str().unwrap().to_owned();
    assert!(site.ok(&format!("avoid {earlier}")).stdout.contains("may manoeuvre too"));
}

#[test]
fn a_providers_message_moves_with_a_burn_and_stays_with_a_candidate() {
    let (site, id) = watched();
    site.ok(&format!("avoid {id} --out burn"));
    site.process(&message(99_030, "2025-01-13T06:00:00.000", "2025-01-10T09:00:00", true), "");
    let provided = tried(&site, "", 99_030)["encounter"].as_str().unwrap().to_owned();
    let advice = site.json(&format!("avoid {provided}")).remove(0);
    assert!(advice["choice"] == "recommended" && probability(&advice) < TARGET, "{advice}");
    let found = tried(&site, &flag(&advice, 1.0), 99_030);
    assert!(probability(&found) < TARGET && probability(&found["before"]) > 1e-3, "{found}");
    let kept = tried(&site, &format!("--plan burn/{id}.oem"), 99_030);
    assert!(probability(&kept) > 1e-3 && kept["unassessed"].is_string(), "{kept}");
}

#[test]
fn a_message_that_cannot_be_moved_is_not_cleared() {
    let (site, id) = watched();
    site.ok(&format!("avoid {id} --out burn"));
    let sent = |other_id, created| message(other_id, "2025-01-13T06:00:00.000", created, true);
    let wide = sent(99_030, "2025-01-10T09:00:00").replace("6577.876536", "6587.876536");
    site.process(&wide, "");
    site.process(&sent(99_031, "2025-01-10T09:00:00"), "");
    site.ok(&format!("process burn/{id}.oem"));
    for (other_id, cause) in
        [(99_030, "its own states do not give"), (99_031, "older than the plan")]
    {
        let found = tried(&site, "--burn 99010,2025-01-11,0,0.1,0", other_id);
        assert!(
            probability(&found) > 1e-3 && found["unassessed"].as_str().unwrap().contains(cause)
        );
        let ran = site.run(&format!("avoid {}", found["encounter"].as_str().unwrap()));
        assert!(ran.code == Some(65) && ran.stderr.contains(cause), "{}", ran.stderr);
    }
}

#[test]
fn either_of_two_protected_objects_may_burn_and_keeps_their_message() {
    let site = Site::new(&WATCH.replace("99010", "99010, 99011"));
    site.process(SAMPLE, "");
    site.process(&message(99_011, "2025-01-13T06:00:00.000", "2025-01-10T09:00:00", true), "");
    let lines = site.json("screen --burn 99011,2025-01-11,0,0,0");
    assert!(
        lines.iter().any(|one| one["other_id"] == 99_010
            && one["messages"][0]["probability"].as_f64() > Some(1e-3))
    );
    site.ok("avoid 99011_99010_20250112T071159 --out burn");
    assert!(site.read("burn/99011_99010_20250112T071159.opm").contains("OBJECT_ID = 99011"));
}

#[test]
fn a_page_with_nothing_watched_is_no_all_clear() {
    let (site, _) = watched();
    assert!(site.read("screening.html").contains("NEIGHBOURS SCREENED"));
    site.configure("screening.html = 'screening.html'\nephemeris.span = '1h'");
    site.process(SAMPLE, "");
    let page = site.read("screening.html");
    assert!(page.contains("Nothing is being watched") && !page.contains("Coverage"));
}
