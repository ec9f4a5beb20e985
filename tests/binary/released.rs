//! Databases that earlier releases wrote. `tests/fixtures/make-database` makes them.

use std::io::Read;

use serde_json::Value;

use crate::support::*;

const SAMPLES: &str = include_str!("../../samples/simulated.tle");
const OBJECTS: [u32; 3] = [99_001, 99_002, 99_003];

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Whether each line has every field that it had, with the same value.
fn keeps(now: &[Value], then: &[Value]) -> bool {
    let has_all = |(now, then): (&Value, &Value)| {
        then.as_object().unwrap().iter().all(|(key, value)| now.get(key) == Some(value))
    };
    now.len() == then.len() && now.iter().zip(then).all(has_all)
}

fn site_with(packed: &[u8]) -> Site {
    let (site, mut database) = (Site::new(""), Vec::new());
    flate2::read::GzDecoder::new(packed).read_to_end(&mut database).unwrap();
    site.write("state.db", database);
    site
}

/// One set of 99001 is dated 2035, and has made the others stale.
#[test]
fn a_spoilt_database_of_format_1_recovers() {
    let new_set: String = SAMPLES
        .lines()
        .skip_while(|line| !line.starts_with("1 99002U") || &line[20..23] != "031")
        .take(2)
        .flat_map(|line| [line, "\n"])
        .collect();
    for line in ["process new.tle", "rebuild", "run --as-of latest"] {
        let site = site_with(include_bytes!("../fixtures/format-1-spoilt.db.gz"));
        assert_eq!(site.json("status --state stale").len(), 2);
        site.write("new.tle", &new_set);
        let _daemon = match line.strip_prefix("run") {
            Some(flags) => Some(site.start(flags)),
            None => Some(site.ok(line)).and(None),
        };
        wait_until(line, || {
            site.json("status --state published")
                .iter()
                .filter(|one| one["pending"] == false)
                .count()
                == 3
        });
        for norad_id in OBJECTS {
            assert!(
                site.oem(&format!("out/{norad_id}.oem")).time("START_TIME") < day(32),
                "{line}"
            );
        }
        assert_eq!(
            ["held", "stale", "gap"].map(|kind| site.json(&format!("events --kind {kind}")).len()),
            [1, 0, 0],
            "{line}"
        );
    }
}

#[test]
fn a_database_of_format_1_opens_whole_and_carries_on() {
    assert_carries_on(
        include_bytes!("../fixtures/format-1.db.gz"),
        include_str!("../fixtures/format-1.events.jsonl"),
        include_str!("../fixtures/format-1.status.jsonl"),
    );
}

#[test]
fn a_database_of_format_3_opens_whole_and_carries_on() {
    assert_carries_on(
        include_bytes!("../fixtures/format-3.db.gz"),
        include_str!("../fixtures/format-3.events.jsonl"),
        include_str!("../fixtures/format-3.status.jsonl"),
    );
}

#[test]
fn an_encounter_of_format_3_keeps_its_identity_and_its_fields() {
    let site = site_with(include_bytes!("../fixtures/format-3-screened.db.gz"));
    assert_eq!(["encounters", "encounter_updates"].map(|table| site.count(table)), [1, 1]);
    let then = json_lines(include_str!("../fixtures/format-3.screen.jsonl")).remove(0);
    let now = site.json("screen --protect 99010 --span 2d").remove(0);
    assert_eq!((&now["encounter"], site.count("encounters")), (&then["encounter"], 1));
    assert!(then.as_object().unwrap().keys().all(|key| now.get(key).is_some()), "{now}");
}

fn assert_carries_on(database: &[u8], events: &str, status: &str) {
    let (site, events, status) = (site_with(database), json_lines(events), json_lines(status));
    assert!(keeps(&site.json("events"), &events) && keeps(&site.json("status"), &status));
    site.ok("export --out exported");
    assert_eq!(site.list("exported").len(), 3);

    // The samples hold the 90 stored sets, and 30 more.
    let log = site.process(SAMPLES, "").stderr;
    assert!(log.contains("new=30 reissued=0 duplicate=90"), "{log}");
    assert_eq!((site.count("element_sets"), site.count("updates")), (120, 120));
    let kinds = |events: &[Value]| -> Vec<_> {
        events.iter().map(|event| (event["norad_id"].clone(), event["kind"].clone())).collect()
    };
    assert_eq!(kinds(&site.json("events")), kinds(&events));
    let burn = &site.events(99_003, "manoeuvre")[0];
    assert!(burn["time"].as_str().unwrap().starts_with("2025-01-25"), "{burn}");
    for norad_id in OBJECTS {
        assert_eq!(site.status(norad_id)["source"], "filter");
        assert!(site.oem(&format!("out/{norad_id}.oem")).last_set() > day(39));
    }
}
