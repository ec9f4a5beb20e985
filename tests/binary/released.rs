//! Databases that earlier releases wrote. `tests/fixtures/make-database` makes them.

use std::collections::BTreeSet;
use std::io::Read;
use std::process::Command;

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

const APPROACHES: &str = include_str!("../../samples/close-approaches.tle");
/// The site's two open encounters. That with 99012 rests on an operator's ephemeris.
const ENCOUNTERS: [&str; 2] = ["99010_99011_20250112T071159", "99010_99012_20250113T142400"];

/// Its publication command notes what it is told, in `told` and `withdrawn`.
fn screening_site() -> Site {
    let site = Site::new("");
    site.write("site.tar.gz", include_bytes!("../fixtures/format-3-site.tar.gz"));
    let mut tar = Command::new("tar");
    assert!(
        tar.args(["-xzf", "site.tar.gz"]).current_dir(site.path("")).status().unwrap().success()
    );
    site.write("command.sh", "cat >>told; cat \"$EPHEMD_WITHDRAWN\" >>withdrawn");
    site
}

fn file_names(paths: &str) -> BTreeSet<&str> {
    paths.lines().filter_map(|path| path.rsplit('/').next()).collect()
}

fn manifest_files(site: &Site) -> Vec<Value> {
    let manifest: Value = serde_json::from_str(&site.read("out/manifest.json")).unwrap();
    let mut files = manifest["files"].as_array().unwrap().clone();
    files.iter_mut().for_each(|file| drop(file.as_object_mut().unwrap().remove("modified")));
    files
}

#[test]
fn a_screening_site_of_format_3_opens_whole() {
    let site = screening_site();
    assert!(keeps(&site.json("status"), &json_lines(&site.read("status.jsonl"))));
    let (now, then) = (site.json("screen"), json_lines(&site.read("screen.jsonl")));
    assert_eq!((now.len(), &now[1]["other_source"]), (2, &"operator".into()));
    for ((now, then), encounter) in now.iter().zip(&then).zip(ENCOUNTERS) {
        let [now_km, then_km] = [now, then].map(|one| one["miss_km"].as_f64().unwrap());
        assert!(now["encounter"] == encounter && (now_km - then_km).abs() < 0.05, "{now}");
    }
    site.ok("export --out exported");
    assert!(site.read("exported/99012.oem").contains("COMMENT Source: operator"));
    assert_eq!(["element_sets", "encounters", "plans"].map(|table| site.count(table)), [36, 3, 1]);
}

#[test]
fn a_screening_site_of_format_3_finishes_its_publication_and_carries_on() {
    let site = screening_site();
    let (listed, fitted) = (manifest_files(&site), site.read("out/fitted.tle"));
    for name in ["out/manifest.json", "out/fitted.tle"] {
        std::fs::remove_file(site.path(name)).unwrap();
    }
    // A set that it has already, so that all comes from the database.
    site.process(&APPROACHES.split_inclusive('\n').take(3).collect::<String>(), "");
    // Its encounters are predicted once more, as they have no chance of a near pass yet. The object of
    // that set is fitted again, as its track is of another tuning.
    let [now, listed] = [manifest_files(&site), listed].map(|files| {
        let name = |file: Value| serde_json::json!({ "file": file["file"] });
        let is_new = |file: &Value| file["norad_id"] == 99_010 || file["file"] == "fitted.tle";
        Vec::from_iter(files.into_iter().map(|file| if is_new(&file) { name(file) } else { file }))
    });
    assert!(keeps(&now, &listed), "{}", site.read("out/manifest.json"));
    // The others' fitted orbits are as they were. That release counted every revolution as the first.
    let others = |sets: &str| {
        Vec::from_iter(sets.lines().skip(3).map(|line| String::from_iter(line.chars().take(63))))
    };
    assert_eq!(others(&site.read("out/fitted.tle")), others(&fitted));
    let [first, second] = ENCOUNTERS.map(|encounter| format!("{encounter}.cdm"));
    assert_eq!(
        file_names(&site.read("told")),
        ["99010.oem", "99012.oem", &first, &second, "fitted.tle"].into()
    );
    assert_eq!(site.json("alerts")[0]["encounter"], ENCOUNTERS[0]);
    assert_eq!(file_names(&site.read("withdrawn")), ["99010_99013_20250115T044759.cdm"].into());

    let log = site.process(APPROACHES, "").stderr;
    assert!(log.contains("new=4 reissued=0 duplicate=36"), "{log}");
    for (encounter, update) in ENCOUNTERS.into_iter().zip([4, 5]) {
        let message = site.read(&format!("out/{encounter}.cdm"));
        assert!(message.contains(&format!("MESSAGE_ID = {encounter}_{update}\n")), "{message}");
    }
    assert_eq!(["encounters", "encounter_updates"].map(|table| site.count(table)), [3, 11]);
    assert_ne!(site.read("out/fitted.tle"), fitted);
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
