//! What other tools take from ephemd: fitted element sets, the manifest, and each consumer's form.

use rustix::process::Signal;
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::*;

const BOTH: &str = "output.element-sets = 'out/all.tle'\noutput.manifest = 'manifest.json'";

fn manifest(site: &Site) -> Value {
    serde_json::from_str(&site.read("manifest.json")).unwrap_or_default()
}

fn files(list: &Value) -> Vec<&str> {
    list.as_array().into_iter().flatten().map(|one| one["file"].as_str().unwrap()).collect()
}

#[test]
fn fitted_sets_are_exported_in_every_form_and_never_taken_back() {
    let site = Site::new("");
    site.process(&daily(&[1, 2], 0..6), "");
    std::fs::remove_dir_all(site.path("out")).unwrap();
    for ending in ["tle", "json", "csv", "xml", "kvn"] {
        site.ok(&format!("export --element-sets all.{ending}"));
        let ran = site.run(&format!("process all.{ending}"));
        assert_eq!(ran.code, Some(65), "{ending}");
        assert_eq!(ran.stderr.matches("ephemd's own fitted").count(), 2, "{}", ran.stderr);
    }
    assert!(site.list("out").is_empty());
    let text = site.read("all.tle");
    let nameless = Vec::from_iter(text.lines().filter(|line| !line.starts_with("TEST")));
    assert_eq!(nameless.len(), 4);
    site.write("bare.txt", nameless.join("\n"));
    assert!(site.run("process bare.txt").stderr.contains("ephemd's own fitted"));
    assert_eq!(site.count("element_sets"), 12);

    let sets: Vec<Value> = serde_json::from_str(&site.read("all.json")).unwrap();
    for set in sets {
        assert!(set["ORIGINATOR"] == "EPHEMD" && set["RMS"].as_f64().unwrap() < 0.5, "{set}");
        assert_eq!(set["EPOCH"], "2025-01-06T00:00:00.000000");
    }
    let ran = site.run("export --element-sets none.tle --as-of 2026-01-01");
    assert!(ran.code == Some(65) && !site.path("none.tle").exists(), "{}", ran.stderr);
    let ran = site.run("export --element-sets all.docx");
    assert!(ran.code != Some(0) && ran.stderr.contains("must end in .tle"), "{}", ran.stderr);
}

#[test]
fn the_manifest_lists_each_file_and_those_withdrawn() {
    let site = Site::new(BOTH);
    site.process(&daily(&[1, 2], 0..3), "");
    let list = manifest(&site);
    assert_eq!(files(&list["files"]), ["1.oem", "2.oem", "all.tle"]);
    for entry in list["files"].as_array().unwrap() {
        let text = site.read(&format!("out/{}", entry["file"].as_str().unwrap()));
        let hash: String = Sha256::digest(&text).iter().map(|byte| format!("{byte:02x}")).collect();
        assert!(entry["sha256"] == hash.as_str() && entry["bytes"] == text.len(), "{entry}");
    }
    let (entry, status) = (&list["files"][1], site.status(2));
    for field in ["norad_id", "stop_time", "source", "trust"] {
        assert!(!entry[field].is_null() && entry[field] == status[field], "{entry} {status}");
    }

    for flags in ["--object 1", "--out elsewhere", "--out out --element-sets other.tle"] {
        site.ok(&format!("export {flags}"));
        assert_eq!(files(&manifest(&site)["files"]), ["1.oem", "2.oem", "all.tle"], "{flags}");
    }

    site.process(&daily(&[1], [40]), "--as-of 2025-02-10");
    let later = manifest(&site);
    assert_eq!(files(&later["files"]), ["1.oem", "all.tle"]);
    assert_ne!(later["files"][0]["sha256"], list["files"][0]["sha256"]);
    assert_eq!(files(&later["withdrawn"]), ["2.oem"]);
    assert!(!site.read("out/all.tle").contains("TEST 2"));
}

#[test]
fn the_daemon_keeps_the_sets_current_even_of_objects_with_no_file() {
    let site = Site::new(&format!("{BOTH}\nobjects.publish = [1]\nobjects.withhold = [3]"));
    let mut daemon = site.start("--as-of 2025-01-05");
    site.write("inbox/a.tle", daily(&[1, 3], 0..3));
    wait_until("one set is fitted", || site.read("out/all.tle").contains("TEST 1 [ephemd"));
    site.write("inbox/b.tle", daily(&[2], 0..3));
    wait_until("the manifest has both", || {
        let text = site.read("out/all.tle");
        text.contains("TEST 2") && manifest(&site)["files"][1]["bytes"] == text.len()
    });
    assert_eq!(site.read("out/all.tle").lines().count(), 6);
    assert_eq!(site.list("out"), ["1.oem", "all.tle"]);
    daemon.stop(Signal::TERM);
}

#[test]
fn one_key_picks_a_consumers_form() {
    for (form, more, name, lines) in [
        ("starlink", "", "7.oem", ["CCSDS_OEM_VERS = 3.0", "OBJECT_ID = 7"]),
        ("nasa", "", "7.oem", ["REF_FRAME = EME2000", "STOP_TIME = 2025-01-15"]),
        ("okapi", "ephemeris.frame = 'ITRF'", "7.oem", ["REF_FRAME = ITRF2000", "OBJECT_ID = 7"]),
        ("space-track", "", "MEME_00007_", ["REF_FRAME = EME2000", "COV_REF_FRAME = RTN"]),
        ("gmat", "", "7.oem", ["CCSDS_OEM_VERS = 1.0", "OBJECT_ID = 2024-999A"]),
    ] {
        let site = Site::new(&format!("ephemeris.form = '{form}'\n{more}"));
        let log = site.process(&daily(&[7], [0]), "").stderr;
        let file = site.list("out").remove(0);
        let text = site.read(&format!("out/{file}"));
        assert!(file.starts_with(name) && !log.contains("WARN"), "{form}: {file} {log}");
        for wanted in lines {
            assert!(text.lines().any(|line| line.starts_with(wanted)), "{form}: {wanted}");
        }
    }
}

#[test]
fn a_contradiction_is_warned_of() {
    for (keys, warning) in [
        ("ephemeris = { form = 'space-track', frame = 'ITRF' }", "says J2000 (MEME)"),
        ("object.5.ephemeris = { file-name = 'MEME_{norad}', frame = 'TEME' }", "says J2000"),
        ("ephemeris = { form = 'starlink', covariance-step = '1h' }", "covariance for each"),
        ("ephemeris = { form = 'gmat', encoding = 'xml' }", "GMAT reads only"),
        ("ephemeris = { form = 'okapi', object-id = 'designator' }", "OKAPI wants"),
        ("screening.protect = [5]\nobjects.exclude = [5]", "5 is protected, but"),
    ] {
        let log = Site::new(keys).ok("check-config").stderr;
        assert!(log.contains(warning), "{keys}: {log}");
    }
}
