//! The first ten minutes.

use std::os::unix::fs::MetadataExt;

use rustix::process::Signal;

use crate::support::*;

const SIMULATED: &str = include_str!("../../samples/simulated.tle");

#[test]
fn when_all_is_stale_every_command_hints_at_as_of() {
    let (site, hint) = (Site::new(""), "give --as-of latest");
    site.write("inbox/old.tle", daily(&[1, 2], [0]));
    let mut daemon = site.start("");
    daemon.wait_for_log("the newest element set is of 2025-01-01");
    daemon.stop(Signal::TERM);
    assert!(site.ok("status").stdout.contains(hint));
    for line in ["export", "screen --protect 1", "process inbox --as-of now --db new.db"] {
        let log = site.run(line).stderr;
        assert!(log.contains(hint), "{line}: {log}");
    }
    assert!(!site.ok("export --as-of latest").stderr.contains(hint));
    assert_eq!(site.list("out").len(), 2);
}

#[test]
fn a_missing_database_flag_is_a_fault_of_the_configuration() {
    let ran = Site::new("").run_bare("status");
    assert!(ran.code == Some(78) && ran.stderr.contains("--db"), "{}", ran.stderr);
}

#[test]
fn a_configuration_and_its_table_may_be_utf_16_and_the_weather_ends_on_its_last_day() {
    let wide = |text: &str| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes))
    };
    let site = Site::new("");
    site.write("ephemd.toml", wide("tables.space-weather = 'weather.csv'\r\n"));
    let head = "DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_DATA_TYPE\r\n";
    let rows = (1..4).map(|day| format!("2026-11-0{day},2,3,4,5,6,7,9,12,155.5,OBS\r\n"));
    site.write("weather.csv", wide(&(head.to_owned() + &String::from_iter(rows))));
    let said = site.ok("check-config").stdout;
    assert!(said.contains("2026-11-03") && !said.contains("2026-11-04"), "{said}");
}

#[test]
fn backtest_leads_with_its_summary() {
    let site = Site::new("");
    site.write("sets.tle", SIMULATED);
    let line = "backtest sets.tle --object 99001 --cut 2025-01-31";
    let (short, long) = (site.ok(line).stdout, site.ok(&format!("{line} --by-age")).stdout);
    assert!(short.lines().count() < 10 && short.contains("filter"), "{short}");
    assert!(long.starts_with(&short) && long.lines().count() > 20, "{long}");
}

#[test]
fn fit_replaces_its_file_and_never_writes_into_it() {
    let site = Site::new("");
    site.write("sets.tle", SIMULATED);
    std::fs::create_dir(site.path("fits")).unwrap();
    site.write("fits/99001.oem", "being read");
    std::fs::hard_link(site.path("fits/99001.oem"), site.path("reader")).unwrap();
    site.ok("fit sets.tle --object 99001 --from 2025-01-01 --to 2025-01-09 --out fits");
    assert_eq!(site.read("reader"), "being read");
    assert_eq!(site.path("reader").metadata().unwrap().nlink(), 1);
    assert!(site.read("fits/99001.oem").starts_with("CCSDS_OEM_VERS"));
}

/// The package depends on nothing that would bring another program.
#[test]
fn the_unit_runs_only_ephemd_and_the_shell() {
    let lines = include_str!("../../systemd/ephemd.service").lines();
    let programs = lines.filter_map(|line| line.strip_prefix("Exec")?.split(['=', ' ']).nth(1));
    let others = Vec::from_iter(programs.filter(|program| !program.ends_with("/ephemd")));
    assert_eq!(others, ["/bin/sh"]);
}
