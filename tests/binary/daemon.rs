//! The daemon in ordinary life.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use chrono::{SubsecRound, TimeDelta, Utc};
use ephemd::internals::astro::ElementSet;
use rustix::process::Signal;

use crate::support::*;

const AS_OF: &str = "--as-of 2025-01-10";

#[test]
fn files_are_taken_however_they_arrive_and_left_as_they_are() {
    let site = Site::new("");
    site.write("inbox/early.tle", daily(&[1], [0]));
    let mut daemon = site.start(AS_OF);
    site.wait_for(1, 1);

    // A writer pauses in the middle of a line for longer than the file takes to settle.
    let text = daily(&[1], 1..3);
    site.write("inbox/slow.tle", &text[..text.len() - 30]);
    site.wait_for(1, 2);
    site.write("inbox/slow.tle", &text);
    site.wait_for(1, 3);

    site.write("inbox/.rsync.tle.Xa81", daily(&[1], [3]));
    site.write("inbox/other.tle", daily(&[2], [0]));
    site.wait_for(2, 1);
    assert_eq!(site.status(1)["element_sets"], 3);
    fs::rename(site.path("inbox/.rsync.tle.Xa81"), site.path("inbox/rsync.tle")).unwrap();
    site.wait_for(1, 4);
    assert_eq!(site.list("inbox"), ["early.tle", "other.tle", "rsync.tle", "slow.tle"]);
    assert_eq!(site.read("inbox/slow.tle"), text);

    fs::remove_dir_all(site.path("inbox")).unwrap();
    daemon.wait_for_log("reading the inbox");
    fs::create_dir(site.path("inbox")).unwrap();
    site.write("inbox/after.tle", daily(&[1], [4]));
    site.wait_for(1, 5);
    assert_eq!(site.oem("out/1.oem").last_set(), day(4));
    daemon.stop(Signal::INT);
}

#[test]
fn a_change_that_sends_no_event_is_found_by_the_rescan() {
    let site = Site::new("input.rescan = '200ms'");
    site.write("elsewhere.tle", daily(&[1], [0]));
    std::os::unix::fs::symlink(site.path("elsewhere.tle"), site.path("inbox/link.tle")).unwrap();
    let _daemon = site.start(AS_OF);
    site.wait_for(1, 1);
    site.write("elsewhere.tle", daily(&[1], 0..2));
    site.wait_for(1, 2);
}

#[test]
fn no_file_is_taken_in_twice_and_pending_sets_share_one_ephemeris() {
    let site = Site::new(METRICS);
    site.write("inbox/a.tle", daily(&[1], 0..2));
    site.write("inbox/b.tle", daily(&[1], 2..4));
    let mut daemon = site.start(AS_OF);
    wait_until("the metrics show it", || {
        daemon.get("/metrics").contains("ephemd_objects{state=\"published\"} 1\n")
    });
    let metrics = daemon.get("/metrics");
    for line in [
        "ephemd_ephemerides_total 1",
        "ephemd_records_total{result=\"new\"} 4",
        "ephemd_files_total 2",
    ] {
        assert!(metrics.lines().any(|found| found == line), "{line} in {metrics}");
    }
    assert!(daemon.get("/health").starts_with("HTTP/1.1 200"));
    assert!(daemon.get("/other").starts_with("HTTP/1.1 404"));
    daemon.stop(Signal::TERM);

    site.write("inbox/b.tle", daily(&[1], 2..4));
    site.write("inbox/c.tle", daily(&[2], [0]));
    let daemon = site.start(AS_OF);
    site.wait_for(2, 1);
    assert!(daemon.get("/metrics").contains("ephemd_files_total 1\n"), "{}", daemon.log());
}

#[test]
fn ephemerides_keep_ahead_of_the_clock_and_a_future_set_waits_for_its_time() {
    let site = Site::new("output.refresh = '1s'\nephemeris.span = '1d'");
    let at = |norad_id, epoch| ElementSet { epoch, ..set(norad_id, 0) };
    let now = Utc::now().trunc_subsecs(0);
    let soon = now + TimeDelta::seconds(2);
    site.write(
        "inbox/a.tle",
        tle([at(1, now - TimeDelta::days(1)), at(2, soon), at(3, now + TimeDelta::days(1))]),
    );
    let _daemon = site.start("");
    site.wait_for(1, 1);
    let first = site.oem("out/1.oem").time("START_TIME");
    wait_until("it is refreshed", || site.oem("out/1.oem").time("START_TIME") > first);
    let refreshed = site.oem("out/1.oem");
    assert!(refreshed.covers(refreshed.time("START_TIME") + TimeDelta::seconds(1), 1));
    site.wait_for(2, 1);
    assert_eq!(site.status(3)["state"], "waiting");
}

#[test]
fn sighup_takes_a_good_configuration_and_keeps_the_old_one_over_a_bad_one() {
    let site = Site::new("objects.exclude = [2]");
    site.write("inbox/a.tle", daily(&[1, 2], [0]));
    let daemon = site.start(AS_OF);
    site.wait_for(1, 1);

    site.configure("ephemeris.frame = 'sideways'");
    daemon.signal(Signal::HUP);
    daemon.wait_for_log("the old configuration stays in force");
    site.write("inbox/b.tle", daily(&[3], [0]));
    wait_until("the daemon carries on", || site.path("out/3.oem").exists());

    site.configure("ephemeris.frame = 'TEME'\nobjects.withhold = [3]");
    daemon.signal(Signal::HUP);
    wait_until("all is redone", || {
        site.list("out") == ["1.oem", "2.oem"]
            && site.read("out/1.oem").contains("REF_FRAME = TEME")
    });
    assert!(site.oem("out/1.oem").covers(day(9), 10), "the flags still hold");
}

#[test]
fn a_downloaded_table_is_taken_up_while_running() {
    let site = Site::new("ephemeris.frame = 'ITRF'");
    site.write("inbox/a.tle", daily(&[1], [0]));
    let daemon = site.start(AS_OF);
    site.wait_for(1, 1);
    let before = site.oem("out/1.oem");
    site.write(
        "earth-orientation.csv",
        "DATE,MJD,X,Y,UT1-UTC,LOD,DPSI,DEPS,DX,DY,DAT,DATA_TYPE\n\
         2025-01-12,60687,0.1,0.3,0.5,0,0,0,0,0,37,O\n2025-01-13,60688,0.1,0.3,0.5,0,0,0,0,0,37,O\n",
    );
    daemon.wait_for_log("reloaded the tables");
    fs::remove_file(site.path("out/1.oem")).unwrap();
    site.write("inbox/b.tle", daily(&[2], [0]));
    wait_until("the file is back", || site.path("out/1.oem").exists());
    assert!(site.oem("out/1.oem") != before);
}

#[test]
fn systemd_hears_of_readiness_liveness_reloads_and_the_stop() {
    let site = Site::new("");
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let expect = |state: &str| {
        wait_until(state, || {
            let mut message = [0; 1024];
            let length = systemd.recv(&mut message).unwrap();
            String::from_utf8_lossy(&message[..length]).contains(state)
        });
    };
    let mut command = site.command("run --config ephemd.toml");
    let daemon = site
        .spawn(command.env("NOTIFY_SOCKET", site.path("notify")).env("WATCHDOG_USEC", "300000"));
    ["READY=1", "WATCHDOG=1", "WATCHDOG=1"].into_iter().for_each(expect);
    daemon.signal(Signal::HUP);
    ["RELOADING=1", "READY=1"].into_iter().for_each(expect);
    daemon.signal(Signal::TERM);
    expect("STOPPING=1");
}
