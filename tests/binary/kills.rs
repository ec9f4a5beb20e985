//! SIGKILL, at the worst moments that chance can find.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::support::*;

const AS_OF: &str = "--as-of 2025-01-20";

#[test]
fn a_killed_daemon_ends_in_the_same_state_as_an_uninterrupted_one() {
    let life = |killed: bool| {
        let site = Site::new("");
        let mut daemon = site.start(AS_OF);
        site.write("inbox/a.tle", daily(&[1], 0..4));
        site.wait_for(1, 4);
        let first = site.oem("out/1.oem");
        site.write("inbox/b.tle", daily(&[1], 4..16));
        if killed {
            daemon.wait_for_log("b.tle");
            drop(daemon);
            daemon = site.start(AS_OF);
        }
        site.wait_for(1, 16);
        assert!(site.oem("out/1.oem") != first);
        drop(daemon);
        let track: Vec<u8> = site
            .database()
            .query_row("SELECT json_gzip FROM tracks ORDER BY epoch_us DESC", [], |r| r.get(0))
            .unwrap();
        (
            site.oem("out/1.oem").0,
            site.json("status"),
            site.json("events"),
            track,
            site.count("updates"),
        )
    };
    assert!(life(true) == life(false));
}

#[test]
fn fifty_kills_lose_no_set_and_show_no_partial_file() {
    const OBJECTS: [u32; 5] = [1, 2, 3, 4, 5];
    // A short step makes writing a good part of the daemon's time.
    let site = Site::new("ephemeris = { span = '2d', step = '60s' }");
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[50; 32]);
    let finished = AtomicBool::new(false);
    let reader = || {
        let mut files_read = 0;
        while !finished.load(Ordering::SeqCst) {
            for name in site.list("out").iter().filter(|name| !name.starts_with('.')) {
                site.oem(&format!("out/{name}"));
                files_read += 1;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        files_read
    };
    let mut killer = || {
        for kill in 0..50 {
            let mut daemon =
                site.spawn(&mut site.command(&format!("run --config ephemd.toml {AS_OF}")));
            // Two objects a file, and every other day's file comes late.
            let (objects, on_day) =
                ([OBJECTS[kill % 5], OBJECTS[(kill + 1) % 5]], (kill as i64 / 5) ^ 1);
            site.write(&format!("inbox/{kill}.tle"), daily(&objects, [on_day]));
            // Most kills wait for the daemon to get going, however slow the machine.
            if kill % 5 > 0 {
                daemon.wait_for_log("is running");
            }
            std::thread::sleep(Duration::from_micros(random.next_u64() % 300_000));
            assert_eq!(daemon.exit(), None);
        }
        let _daemon = site.start(AS_OF);
        OBJECTS.into_iter().for_each(|norad_id| site.wait_for(norad_id, 10));
    };
    std::thread::scope(|scope| {
        let reader = scope.spawn(reader);
        let killed = scope.spawn(&mut killer).join();
        finished.store(true, Ordering::SeqCst);
        assert!(reader.join().unwrap() > 0 && killed.is_ok());
    });

    assert_eq!(site.list("out"), OBJECTS.map(|norad_id| format!("{norad_id}.oem")));
    for norad_id in OBJECTS {
        let oem = site.oem(&format!("out/{norad_id}.oem"));
        assert!(oem.last_set() == day(9) && oem.covers(day(19), 2));
    }
    assert_eq!((site.count("element_sets"), site.count("updates")), (50, 50));
}
