//! Disks and databases that misbehave.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use rustix::process::Signal;

use crate::support::*;

#[test]
fn a_second_writer_is_refused_while_readers_are_served() {
    let site = Site::new("");
    site.write("inbox/a.tle", daily(&[1], [0]));
    let _daemon = site.start("--as-of latest");
    site.wait_for(1, 1);
    std::os::unix::fs::symlink("state.db", site.path("link.db")).unwrap();
    for command in ["run", "run --db link.db", "process inbox", "rebuild"] {
        let ran = site.run(command);
        assert!(
            ran.code == Some(75) && ran.stderr.contains("in use by another ephemd"),
            "{command}"
        );
    }
    site.ok("export --out exported");
    assert_eq!(site.list("exported"), ["1.oem"]);
}

#[test]
fn a_corrupt_newer_or_foreign_database_is_refused_and_untouched() {
    let site = Site::new("");
    site.process(&daily(&[1], [0]), "");
    let good = fs::read(site.path("state.db")).unwrap();
    let altered = |sql| {
        site.write("state.db", &good);
        site.database().execute_batch(sql).unwrap();
        fs::read(site.path("state.db")).unwrap()
    };
    let mut scribbled = good.clone();
    scribbled[good.len() - 4096..].fill(0x55);
    for (content, cause) in [
        (altered("PRAGMA user_version = 99"), "newer"),
        (altered("PRAGMA application_id = 7"), "not an ephemd database"),
        (altered("PRAGMA application_id = 0; PRAGMA user_version = 7"), "not an ephemd database"),
        (scribbled, "corrupt"),
        (good[..good.len() / 2].to_vec(), "corrupt"),
        (b"a text file, which is not a database at all".repeat(50), "corrupt"),
    ] {
        site.write("state.db", &content);
        for command in ["run", "process input.txt", "rebuild"] {
            let ran = site.run(command);
            assert!(
                ran.code == Some(74) && ran.stderr.contains(cause),
                "{command}: {}",
                ran.stderr
            );
            assert!(fs::read(site.path("state.db")).unwrap() == content);
        }
    }
}

#[test]
fn an_unwritable_folder_is_reported_and_retried() {
    let site = Site::new(METRICS);
    // Permissions would not stop root.
    site.write("out", "a file where the folder should be");
    site.write("inbox/a.tle", daily(&[1], [0]));
    assert_eq!(site.run("process inbox").code, Some(74));
    assert!(site.status(1)["trouble"].as_str().unwrap().contains("cannot write"));
    assert!(site.ok("status").stdout.contains("backlog 1"));

    let daemon = site.start("--as-of latest");
    wait_until("health fails", || daemon.get("/health").starts_with("HTTP/1.1 503"));
    assert!(daemon.log().contains("cannot write"));
    fs::remove_file(site.path("out")).unwrap();
    site.wait_for(1, 1);
    wait_until("health returns", || daemon.get("/health").starts_with("HTTP/1.1 200"));
    assert!(site.oem("out/1.oem").covers(day(0), 10));
}

#[test]
fn a_locked_database_loses_nothing_and_does_not_hold_up_a_stop() {
    let site = Site::new("");
    let mut daemon = site.start("--as-of latest");
    let other = site.database();
    other.execute_batch("BEGIN EXCLUSIVE").unwrap();
    site.write("inbox/a.tle", daily(&[1], [0]));
    daemon.wait_for_log("locked by another program");
    daemon.stop(Signal::TERM);

    let daemon = site.spawn(&mut site.command("run --config ephemd.toml --as-of latest"));
    daemon.wait_for_log("locked by another program");
    other.execute_batch("COMMIT").unwrap();
    site.wait_for(1, 1);
}

#[test]
fn a_missing_command_fails_the_check_and_the_health() {
    let site = Site::new(&format!("{METRICS}\noutput.command = ['no-such-program']"));
    let ran = site.run("check-config");
    assert!(ran.code == Some(78) && ran.stderr.contains("no-such-program"), "{}", ran.stderr);
    let daemon = site.start("--as-of latest");
    assert!(daemon.get("/health").contains("no-such-program"));

    site.configure(&format!("{METRICS}\noutput.command = ['false']"));
    site.ok("check-config");
    daemon.signal(Signal::HUP);
    wait_until("health returns", || daemon.get("/health").ends_with("ok\n"));
    site.write("inbox/a.tle", daily(&[1], [0]));
    wait_until("its failure shows", || daemon.get("/health").contains("output.command false"));
}

#[test]
fn the_command_hears_of_a_withdrawn_file_once() {
    let site = Site::new(r#"output.command = ['sh', '-c', 'cat "$EPHEMD_WITHDRAWN" >> gone']"#);
    for as_of in ["2025-01-01", "2025-03-01", "2025-03-02"] {
        site.process(&daily(&[1], [0]), &format!("--as-of {as_of}"));
    }
    let gone = site.read("gone");
    assert!(gone.ends_with("/out/1.oem\n") && gone.lines().count() == 1, "{gone}");
    assert_eq!(site.list("out").len(), 0);
}

#[test]
fn a_reader_that_cannot_write_in_the_folder_can_read_the_database() {
    let site = Site::new("");
    site.process(&daily(&[1], [0]), "--db odd?#%41/state.db");
    fs::copy(env!("CARGO_BIN_EXE_ephemd"), site.path("ephemd")).unwrap();
    let allow = |name, mode| {
        fs::set_permissions(site.path(name), fs::Permissions::from_mode(mode)).unwrap()
    };
    allow("", 0o755);
    allow("odd?#%41", 0o555);
    let mut command = std::process::Command::new(site.path("ephemd"));
    command.current_dir(site.path("")).args(["status", "--db", "odd?#%41/state.db"]);
    // Permissions would not stop root.
    if rustix::process::geteuid().is_root() {
        command.uid(65_534);
    }
    // Another test's child may hold the new copy open for a moment.
    wait_until("the copy runs", || command.output().is_ok());
    let ran = command.output().unwrap();
    allow("odd?#%41", 0o755);
    assert!(String::from_utf8_lossy(&ran.stdout).contains("1 published"), "{ran:?}");
}
