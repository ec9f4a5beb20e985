//! Providers' conjunction messages in the watch, and what the tables say of each object.

use ephemd::internals::astro::ElementSet;
use serde_json::Value;

use crate::cases::case;
use crate::sample::*;
use crate::support::*;

const WATCH: &str = "screening.protect = [99010]\nephemeris.step = '600s'";

/// A made-up message about 99010 and `other_id`, with a miss of 30 m, or else of 10 km.
pub fn message(other_id: u32, tca: &str, created: &str, is_close: bool) -> String {
    let text = case("radius-space-track.cdm")
        .replace("99001", "99010")
        .replace("99002", &other_id.to_string());
    let text =
        text.replace("2026-04-12T06:00:00.000", tca).replace("2026-04-10T00:00:00.000", created);
    if is_close {
        text
    } else {
        text.replace("6577.876536", "6587.876536").replace("2.4314e-03", "0")
    }
}

fn told(site: &Site, other_id: u32) -> Vec<String> {
    let alerts = site.json(&format!("alerts {other_id}"));
    alerts.iter().map(|one| one["kind"].as_str().unwrap().into()).collect()
}

fn with(site: &Site, other_id: u32) -> Value {
    site.json("screen --html page.html")
        .into_iter()
        .find(|one| one["other_id"] == other_id)
        .unwrap_or_default()
}

#[test]
fn a_message_joins_our_encounter_and_only_its_originator_or_time_ends_its_alert() {
    for is_superseded in [true, false] {
        let site = Site::new(WATCH);
        site.process(SAMPLE, "--as-of 2025-01-11");
        let own = with(&site, 99_013);
        let (tca, encounters) = (own["tca"].as_str().unwrap(), site.count("encounters"));
        assert!(told(&site, 99_013).is_empty());

        // The objects come in either order, and the same message may come twice.
        let close = message(99_013, tca, "2025-01-10T12:00:00", true);
        let swapped =
            close.replace("99010", "OURS").replace("99013", "99010").replace("OURS", "99013");
        [&swapped, &swapped].iter().for_each(|text| drop(site.process(text, "--as-of 2025-01-11")));
        let (alert, now) = (site.json("alerts 99013").remove(0), with(&site, 99_013));
        assert!(
            alert["encounter"] == own["encounter"] && alert["message"]["originator"] == "EXAMPLE",
            "{alert}"
        );
        assert!(
            (number(&alert["probability"]) / 2.431e-3 - 1.0).abs() < 1e-3
                && site.count("encounters") == encounters
        );
        assert!(
            now["probability"] == own["probability"]
                && now["messages"].as_array().unwrap().len() == 1
        );
        assert!(
            site.read("page.html").contains(">EXAMPLE<")
                && site.read("page.html").contains(">ephemd<")
        );

        // Neither our figures, nor another's, nor an older message clear it.
        let far = |created| message(99_013, tca, created, false);
        site.process(
            &(far("2025-01-09T00:00:00") + &far("2025-01-11T00:00:00").replace("EXAMPLE", "OTHER")),
            "--as-of 2025-01-12",
        );
        assert_eq!(told(&site, 99_013), ["raised"]);
        match is_superseded {
            true => site.process(&far("2025-01-11T20:00:00"), "--as-of 2025-01-12"),
            false => site.process(&close.replace("99013", "5"), "--as-of 2025-01-14T01:00"),
        };
        assert_eq!(told(&site, 99_013), ["raised", "cleared"]);
    }
}

#[test]
fn a_message_opens_an_encounter_with_an_object_that_we_cannot_see() {
    let site = Site::new(WATCH);
    site.process(SAMPLE, "--as-of 2025-01-11");
    let mut daemon = site.start("--as-of 2025-01-11");
    site.write(
        "inbox/message.cdm",
        message(81_234, "2025-01-16T06:00:00", "2025-01-10T12:00:00", true),
    );
    wait_until("it is told", || told(&site, 81_234) == ["raised"]);
    daemon.stop(rustix::process::Signal::TERM);
    let listed = with(&site, 81_234);
    assert!(listed["source"] == "provider" && listed["unassessed"].is_null(), "{listed}");
    assert!(site.list("out").iter().all(|name| !name.contains("81234")));
    // When the provider falls silent, we cannot tell.
    for as_of in ["2025-01-12", "2025-01-15", "2025-01-17"] {
        site.process(SAMPLE, &format!("--as-of {as_of}"));
    }
    assert_eq!(told(&site, 81_234), ["raised", "unassessed", "passed"]);
}

#[test]
fn our_own_message_is_not_taken_back_and_a_broken_one_is_a_doubt() {
    let site = Site::new(&format!("{WATCH}\nephemeris.originator = 'US'"));
    site.process(SAMPLE, "--as-of 2025-01-11");
    let own = site.read(&format!(
        "out/{}",
        site.list("out").iter().find(|name| name.ends_with(".cdm")).unwrap()
    ));
    let bare =
        String::from_iter(own.split_inclusive('\n').filter(|line| !line.starts_with("COMMENT")));
    site.write("own.cdm", own + &bare);
    assert_eq!(
        site.run("process own.cdm --as-of 2025-01-11").stderr.matches("own output").count(),
        2
    );
    assert_eq!(site.count("provider_messages"), 0);

    let sound = message(5, "2025-01-16T06:00:00", "2025-01-10T12:00:00", false);
    site.write("broken.cdm", sound.replace("CT_T = 10000", "CT_T = ?"));
    site.run("process broken.cdm --as-of 2025-01-11");
    assert_eq!(told(&site, 99_010).last().unwrap(), "doubt");
    site.process(&sound, "--as-of 2025-01-11");
    assert_eq!(told(&site, 99_010).last().unwrap(), "restored");
}

const SATCAT: &str = "OBJECT_NAME,NORAD_CAT_ID,OBJECT_TYPE,OPS_STATUS_CODE,RCS,ORBIT_CENTER,ORBIT_TYPE\n\
                      A,99010,PAY,+,,EA,ORB\nB,99011,DEB,,0.04,EA,ORB\nC,99012,R/B,,,EA,ORB\nD,99020,PAY,+,,99010,DOC\n";

#[test]
fn a_radius_is_the_operators_then_a_tables_then_the_settings_and_then_the_types() {
    let site = Site::new(WATCH);
    site.write("satcat.txt", SATCAT);
    let bodies = |keys: &str| {
        site.configure(&format!("{WATCH}\n{keys}"));
        site.process(SAMPLE, "");
        [(99_011, 0), (99_011, 1), (99_012, 1), (99_013, 1)].map(|(other_id, k)| {
            let body = &with(&site, other_id)["bodies"][k];
            format!("{} {} {}", body["type"], body["radius_m"], body["radius_origin"])
                .replace('"', "")
        })
    };
    assert_eq!(bodies(""), ["null 5.0 default"; 4]);
    let table = "tables.objects = ['satcat.txt']";
    let debris = "debris 0.18000000000000002 radar-cross-section";
    assert_eq!(
        bodies(table),
        ["payload 14.5 type", debris, "rocket-body 8.0 type", "null 5.0 default"]
    );
    let keys = format!("{table}\nscreening.radius = '2m'\nscreening.radii = {{ 99010 = '3m' }}");
    assert_eq!(
        bodies(&keys),
        ["payload 3.0 radii", debris, "rocket-body 2.0 setting", "null 2.0 setting"]
    );

    let found = with(&site, 99_011);
    let message = site.read(&format!("out/{}.cdm", found["encounter"].as_str().unwrap()));
    assert!((number(&found["radius_m"]) - 3.18).abs() < 1e-9 && message.contains("HBR = 3.180"));
    assert!(message.contains("OBJECT_TYPE = DEBRIS") && message.contains("MANEUVERABLE = NO"));
    for text in [message, site.read("page.html"), site.ok("screen").stdout] {
        assert!(
            text.contains("payload, 3.0 m (radii)")
                && text.contains("debris, 0.18 m (radar-cross-section)")
        );
    }
}

#[test]
fn a_docked_object_is_left_out_until_its_sets_part() {
    for (behind_deg, is_docked) in [(0.001, true), (0.6, false)] {
        let site = Site::new("");
        let follower = |set: ElementSet| ElementSet {
            norad_id: 99_020,
            mean_anomaly_deg: set.mean_anomaly_deg - behind_deg,
            ..set
        };
        site.process(
            &(SAMPLE.to_owned()
                + &tle(sample_sets()
                    .into_iter()
                    .filter(|set| set.norad_id == 99_010)
                    .map(follower))),
            "",
        );
        let is_listed = |protected: u32| {
            let found =
                site.json(&format!("screen --protect {protected} --within 100km --span 1d"));
            found.iter().any(|one| number(&one["norad_id"]) + number(&one["other_id"]) == 198_030.0)
        };
        assert!(is_listed(99_010));
        site.write("satcat.csv", SATCAT);
        assert_eq!([99_010, 99_020].map(is_listed), [!is_docked; 2]);
    }
}

#[test]
fn debris_gets_no_allowance_for_thrust() {
    let site = Site::new("");
    let rising = ElementSet {
        mean_motion_rev_day: 15.2,
        eccentricity: 1e-4,
        inclination_deg: 53.0,
        bstar_per_earth_radius: -0.01,
        ..set(99_011, 0)
    };
    site.process(&tle([rising.clone()]), "");
    assert!(!site.status(99_011)["outcomes"].as_array().unwrap().is_empty());
    site.write("satcat.csv", SATCAT);
    site.process(&tle([rising]), "");
    let status = site.status(99_011);
    assert!(
        status["behaviour"] == "coasting" && status["outcomes"].as_array().unwrap().is_empty(),
        "{status}"
    );
    assert!(site.read("out/99011.oem").contains("the catalogue says that it cannot thrust"));
}
