//! Which objects get a file, in what form, and who hears of it.

use std::io::Read;

use chrono::{DateTime, Utc};
use ephemd::internals::astro::ElementSet;

use crate::support::*;

#[test]
fn a_stale_object_loses_its_file_until_a_new_set_comes() {
    let site = Site::new("ephemeris.stale-after = '5d'");
    site.process(&daily(&[1, 2], [0]), "");
    site.process(&daily(&[2], [3]), "");
    site.process(&daily(&[2], [6]), "");
    assert_eq!(
        (site.list("out"), &site.status(1)["state"]),
        (vec!["2.oem".into()], &"stale".into())
    );
    assert!(site.status(1)["trouble"].as_str().unwrap().contains("over 5d old"));
    site.ok("export");
    assert_eq!(site.list("out"), ["2.oem"]);

    site.process(&daily(&[1], [7]), "");
    assert_eq!(site.oem("out/1.oem").last_set(), day(7));
    let events = site.events(1, "stale");
    assert_eq!((events.len(), &events[0]["time"]), (1, &"2025-01-06T00:00:00Z".into()));
}

#[test]
fn an_ephemeris_stops_at_reentry_and_is_withdrawn_after_it() {
    let site = Site::new("");
    let falling =
        ElementSet { mean_motion_rev_day: 16.25, bstar_per_earth_radius: 1e-3, ..set(1, 0) };
    site.process(&tle([falling]), "");
    let events = site.events(1, "reentry");
    let reentry: DateTime<Utc> = events[0]["time"].as_str().unwrap().parse().unwrap();
    let stop = site.oem("out/1.oem").time("STOP_TIME");
    assert!(day(0) < stop && stop <= reentry && reentry < day(7), "{stop}, {reentry}");
    assert!(site.status(1)["trouble"].as_str().unwrap().contains("re-entry"));

    let _daemon = site.start("--as-of 2025-01-20");
    wait_until("it has re-entered", || site.status(1)["state"] == "reentered");
    assert_eq!((site.list("out"), site.events(1, "reentry").len()), (vec![], 1));
}

#[test]
fn objects_can_be_left_out_withheld_or_given_their_own_form() {
    let site = Site::new(
        "objects = { exclude = [1], withhold = [2] }
         ephemeris = { version = '3.0', object-id = 'norad', span = '1d' }
         object.4.ephemeris = { encoding = 'xml', frame = 'ITRF', gzip = true, file-name = '{name}_{norad}.xml' }",
    );
    site.process(&daily(&[1, 2, 3, 4], [0]), "");
    assert_eq!(site.list("out"), ["3.oem", "TEST-4_4.xml.gz"]);
    assert!(site.status(1).is_null());
    assert_eq!((&site.status(2)["state"], site.count("updates")), (&"unpublished".into(), 3));
    assert!(site.oem("out/3.oem").0.contains(&"OBJECT_ID = 3".into()));
    let (file, mut xml) = (std::fs::File::open(site.path("out/TEST-4_4.xml.gz")), String::new());
    flate2::read::GzDecoder::new(file.unwrap()).read_to_string(&mut xml).unwrap();
    assert!(xml.contains("<REF_FRAME>ITRF<") && xml.contains("version=\"3.0\""));
}

#[test]
fn a_file_named_by_its_start_replaces_the_one_before() {
    let site = Site::new("ephemeris.file-name = 'space-track'");
    site.process(&daily(&[1], [0]), "");
    site.process(&daily(&[1], [1]), "");
    assert_eq!(site.list("out"), ["MEME_00001_TEST-1_0020000_oper__unclassified.txt"]);
}

#[test]
fn the_command_hears_of_each_batch_once_and_gets_no_shell() {
    let site = Site::new("output.command = ['tee', '-a', 'heard; $HOME']");
    site.process(&daily(&[1, 2], [0]), "");
    site.process(&daily(&[1, 2], [0]), "");
    let _daemon = site.start("--as-of 2025-01-01");
    site.write("inbox/new.tle", daily(&[3], [0]));
    wait_until("the command has run", || site.read("heard; $HOME").ends_with("3.oem\n"));
    let heard = site.read("heard; $HOME");
    let names: Vec<_> = heard.lines().map(|path| path.rsplit_once("/out/").unwrap().1).collect();
    assert_eq!(names, ["1.oem", "2.oem", "3.oem"]);
}

#[test]
fn a_command_that_hangs_is_killed_and_the_files_stand() {
    let site = Site::new("output.command = ['sleep', '600']\noutput.command-timeout = '100ms'");
    assert!(site.process(&daily(&[1], [0]), "").stderr.contains("killed after 100ms"));
    assert_eq!(site.list("out"), ["1.oem"]);
}

#[test]
fn priority_objects_go_first() {
    let site = Site::new("objects.priority = [4]");
    let log = site.process(&daily(&[1, 2, 3, 4], [0]), "--threads 1 --log-level debug").stderr;
    let order: Vec<_> =
        log.lines().filter_map(|line| line.split_once(".oem norad_id=")).map(|l| l.1).collect();
    assert_eq!(order, ["4", "1", "2", "3"]);
}
