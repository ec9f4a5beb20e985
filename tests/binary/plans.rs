//! Operators' own ephemerides, and supplemental element sets.

use ephemd::internals::astro::ElementSet;

use crate::sample::*;
use crate::support::*;

/// Our own forecast of 99010 for three days as its operator would send it, with every time so much later.
fn operators(site: &Site, late_s: i64, id: &str) -> String {
    let oem = operators_oem(site, 99_010, "--span 3d --as-of 2025-01-11");
    delayed(&oem, |_| chrono::TimeDelta::seconds(late_s)).replace("UNKNOWN", id)
}

fn sources(site: &Site, norad_id: u32) -> Vec<String> {
    let text = site.read(&format!("out/{norad_id}.oem"));
    text.lines().filter_map(|line| line.strip_prefix("COMMENT Source: ")).map(Into::into).collect()
}

#[test]
fn an_operators_ephemeris_replaces_ours_over_its_span() {
    let site = Site::new("");
    site.process(SAMPLE, "");
    let (before, plan) = (site.json("screen --protect 99010"), operators(&site, 5, "99010"));
    let unchanged = operators(&site, 0, "UNKNOWN");
    site.process(&plan, "");
    assert_eq!(sources(&site, 99_010), ["filter", "operator", "filter"]);
    // It has dodged all three, since the forecast goes on from the plan's end.
    assert!(before.len() == 3 && site.json("screen --protect 99010 --within 2.5km").is_empty());
    let after = site.json("screen --protect 99010 --within 100km");
    let third = after.iter().find(|one| one["other_id"] == 99_013).unwrap();
    assert!(third["source"] == "filter" && number(&third["miss_km"]) > 5.0, "{third}");
    assert!(
        site.process(&plan, "").stderr.contains("new=false") && site.count("element_sets") == 40
    );

    // A later one calls that off. It has no covariance, and names the object only by its name.
    let plan =
        unchanged.replace("CREATION_DATE = 20", "CREATION_DATE = 2099-01-01T00:00:00\nCOMMENT ");
    site.configure("ephemeris.operator-sigma-km = [2, 2, 2]");
    site.process(plan.split("COVARIANCE_START").next().unwrap(), "");
    assert!(
        site.status(99_010)["trust"] == "fair"
            && site.ok("status 99010").stdout.contains("no covariance")
    );
    let again = site.json("screen --protect 99010 --within 5km");
    let own = again.iter().find(|one| one["other_id"] == 99_011).unwrap();
    assert!(
        own["source"] == "operator" && own["trust"] == "fair" && own["diluted"] == true,
        "{own}"
    );
    assert!(
        (own["miss_km"].as_f64().unwrap() - before[0]["miss_km"].as_f64().unwrap()).abs() < 0.05
    );
}

#[test]
fn our_own_output_is_refused_and_a_plan_of_another_orbit_is_poor() {
    let site = Site::new("ephemeris.originator = 'OURS'");
    site.process(SAMPLE, "");
    let ran = site.run("process out/99010.oem");
    assert!(ran.code == Some(65) && ran.stderr.contains("own output") && site.count("plans") == 0);
    site.process(&operators(&site, 0, "99011"), "");
    assert!(
        site.read("out/99011.oem").contains("COMMENT Source: operator\nCOMMENT Trust: poor (at ")
    );
}

#[test]
fn an_ephemeris_is_enough_for_an_object_and_waits_for_one_that_it_cannot_name() {
    let source = Site::new("");
    source.process(SAMPLE, "");
    let site = Site::new("");
    site.process(&operators(&source, 0, "70001"), "");
    assert!(sources(&site, 70_001) == ["operator"] && site.oem("out/70001.oem").covers(day(10), 3));

    let log =
        site.process(&operators(&source, 0, "2024-999A").replace("SIMULATED", "OTHER"), "").stderr;
    assert!(log.contains("2024-999A fits no one object"), "{log}");
    site.process(&daily(&[7], [9]), "");
    assert!(sources(&site, 7).contains(&"operator".into()));
}

#[test]
fn supplemental_sets_are_a_plan_and_never_enter_the_filter() {
    let supplemental = |norad_id, days: [i64; 2]| {
        tle(days.map(|day| ElementSet { is_supplemental: true, ..set(norad_id, day) }))
    };
    let site = Site::new("");
    site.process(&daily(&[7], 0..5), "");
    let before = site.status(7);
    site.process(&(supplemental(7, [4, 5]) + &supplemental(8, [4, 5])), "");
    assert_eq!((site.count("element_sets"), site.count("updates")), (5, 5));
    assert_eq!(site.status(7)["sigma_rtn_km"], before["sigma_rtn_km"]);
    assert_eq!(sources(&site, 7), ["supplemental", "supplemental", "filter"]);
    assert!(
        sources(&site, 8) == ["supplemental"; 2]
            && site.status(8)["stop_time"] == "2025-01-15T00:00:00Z"
    );
    assert!(site.process(&supplemental(7, [4, 5]), "").stderr.contains("duplicate=2"));
}

#[test]
fn among_plans_of_one_date_or_of_none_the_last_to_arrive_holds() {
    let site = Site::new("");
    site.process(SAMPLE, "");
    let [dodge, stay] = [5, 0].map(|late_s| operators(&site, late_s, "99010"));
    let dated = |plan: &str, line: &str| plan.replace("CREATION_DATE = ", line);
    let [same, none] = ["CREATION_DATE = 2025-01-10T00:00:00\nCOMMENT ", "COMMENT "];
    for (plan, approaches) in [
        (dated(&dodge, same), 0),
        (dated(&stay, same), 1),
        (dated(&dodge, none), 0),
        (dated(&stay, none), 1),
        (dated(&dodge, none), 0),
    ] {
        site.process(&plan, "");
        assert_eq!(site.json("screen --protect 99010 --span 2d --within 5km").len(), approaches);
    }
}

#[test]
fn a_plan_of_another_orbit_is_no_all_clear_and_can_be_taken_back() {
    const FAR: &str = "km from the orbit of its public element sets";
    let site = Site::new("screening.protect = [99010]");
    site.process(SAMPLE, "");
    let before = site.json("screen");
    assert!(site.process(&operators(&site, 600, "99010"), "").stderr.contains(FAR));
    let (status, ran) = (site.status(99_010), site.ok("screen"));
    assert!(
        status["trust"] == "poor" && status["trouble"].as_str().unwrap().contains(FAR),
        "{status}"
    );
    assert!(ran.stderr.contains(FAR) && ran.stdout.contains("99011"), "{}", ran.stderr);

    assert!(site.ok("forget 99010 --plans").stdout.starts_with("forgot 1 plan of object 99010"));
    assert_eq!((sources(&site, 99_010), site.count("element_sets")), (vec!["filter".into()], 40));
    assert!(site.status(99_010)["trust"] == "good" && site.json("screen") == before);
}
