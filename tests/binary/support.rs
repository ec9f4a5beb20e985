//! A scratch site to run ephemd in, and made-up element sets to feed it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use chrono::{DateTime, NaiveDateTime, TimeDelta, Utc};
use ephemd::internals::astro::ElementSet;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub fn day(day: i64) -> DateTime<Utc> {
    "2025-01-01T00:00:00Z".parse::<DateTime<Utc>>().unwrap() + TimeDelta::days(day)
}

/// A high orbit's mean elements, moved on at their secular rates.
pub fn set(norad_id: u32, on_day: i64) -> ElementSet {
    let days = on_day as f64;
    ElementSet {
        norad_id,
        name: Some(format!("TEST {norad_id}")),
        designator: Some("2024-999A".into()),
        epoch: day(on_day),
        released: None,
        mean_motion_rev_day: 2.13,
        eccentricity: 0.002,
        inclination_deg: 64.5,
        ascending_node_deg: (200.0 - 0.0336 * days).rem_euclid(360.0),
        argument_of_perigee_deg: (100.0 - 0.0028 * days).rem_euclid(360.0),
        mean_anomaly_deg: (f64::from(norad_id) + 2.13 * 360.0 * days).rem_euclid(360.0),
        bstar_per_earth_radius: 0.0,
        revolution: None,
        is_supplemental: false,
    }
}

pub fn tle(sets: impl IntoIterator<Item = ElementSet>) -> String {
    let record = |set: ElementSet| {
        let [first, second] = ephemd::internals::formats::tle_lines(&set).unwrap();
        format!("{}\n{first}\n{second}\n", set.name.unwrap_or_default())
    };
    sets.into_iter().map(record).collect()
}

/// One set for each of these objects on each of these days.
pub fn daily(norad_ids: &[u32], days: impl IntoIterator<Item = i64>) -> String {
    tle(days.into_iter().flat_map(|day| norad_ids.iter().map(move |&id| set(id, day))))
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A folder with a configuration that names `inbox`, `out` and `state.db` in it.
pub struct Site(tempfile::TempDir);

impl Site {
    /// `keys` are dotted TOML keys for the configuration.
    pub fn new(keys: &str) -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        fs::create_dir(site.path("inbox")).unwrap();
        site.configure(keys);
        site
    }

    pub fn configure(&self, keys: &str) {
        let base = "input.inbox = 'inbox'\ninput.settle = '50ms'\n\
                    output.folder = 'out'\ndatabase.path = 'state.db'";
        self.write("ephemd.toml", format!("{base}\n{keys}"));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Empty if there is no such file.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = self.path(folder).read_dir().into_iter().flatten().flatten();
        let mut names: Vec<_> = entries.map(|e| e.file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ephemd"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command.env_remove("EPHEMD_CONFIG");
        command.env_remove("NOTIFY_SOCKET").env_remove("WATCHDOG_USEC").env_remove("WATCHDOG_PID");
        command
    }

    pub fn run_bare(&self, line: &str) -> Ran {
        let output = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    pub fn run(&self, line: &str) -> Ran {
        self.run_bare(&format!("{line} --config ephemd.toml"))
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.code, Some(0), "{line}: {}", ran.stderr);
        ran
    }

    #[track_caller]
    pub fn process(&self, text: &str, flags: &str) -> Ran {
        self.write("input.txt", text);
        self.ok(&format!("process input.txt {flags}"))
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Vec<Value> {
        let ran = self.ok(&format!("{line} --format json"));
        ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn status(&self, norad_id: u32) -> Value {
        self.json(&format!("status {norad_id}")).pop().unwrap_or_default()
    }

    pub fn events(&self, norad_id: u32, kind: &str) -> Vec<Value> {
        let events = self.json(&format!("events {norad_id}"));
        events.into_iter().filter(|event| event["kind"] == kind).collect()
    }

    pub fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path("state.db")).unwrap()
    }

    pub fn count(&self, table: &str) -> i64 {
        let sql = format!("SELECT count(*) FROM {table}");
        self.database().query_row(&sql, [], |row| row.get(0)).unwrap()
    }

    #[track_caller]
    pub fn oem(&self, name: &str) -> Oem {
        Oem::whole(&fs::read_to_string(self.path(name)).unwrap())
    }

    /// Waits until the object has all of `sets` and an ephemeris made from them.
    #[track_caller]
    pub fn wait_for(&self, norad_id: u32, sets: u32) {
        wait_until(&format!("{norad_id} is published from {sets} sets"), || {
            let status = self.status(norad_id);
            status["element_sets"] == sets
                && status["pending"] == false
                && status["state"] == "published"
        });
    }

    pub fn spawn(&self, command: &mut Command) -> Daemon {
        let log = self.path("daemon.log");
        let child = command.stderr(File::create(&log).unwrap()).spawn().unwrap();
        Daemon { child, log }
    }

    /// Starts the daemon and waits until it is up.
    pub fn start(&self, flags: &str) -> Daemon {
        let daemon = self.spawn(&mut self.command(&format!("run --config ephemd.toml {flags}")));
        daemon.wait_for_log("is running");
        daemon
    }
}

/// Dropping it sends SIGKILL.
pub struct Daemon {
    child: Child,
    log: PathBuf,
}

impl Daemon {
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap()).into()
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        wait_until(&format!("the log says {text:?}"), || self.log().contains(text));
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn exit(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    #[track_caller]
    pub fn stop(&mut self, signal: Signal) {
        self.signal(signal);
        wait_until("the daemon exits", || self.exit().is_some());
        assert_eq!(self.exit().unwrap().code(), Some(0));
    }

    /// The whole reply of the daemon's own server, at the address that it logged.
    pub fn get(&self, path: &str) -> String {
        let log = self.log();
        let address = log.split_once("/health on ").unwrap().1.lines().next().unwrap();
        let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        reply
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
    }
}

pub const METRICS: &str = "service.metrics = true\nservice.listen = '127.0.0.1:0'";

/// A KVN message, less its creation date.
#[derive(PartialEq)]
pub struct Oem(pub Vec<String>);

impl Oem {
    /// Checks that nothing is missing from its end.
    #[track_caller]
    pub fn whole(text: &str) -> Self {
        assert!(text.starts_with("CCSDS_OEM_VERS") && text.ends_with("COVARIANCE_STOP\n"));
        Self(
            text.lines()
                .filter(|line| !line.starts_with("CREATION_DATE"))
                .map(Into::into)
                .collect(),
        )
    }

    pub fn time(&self, key: &str) -> DateTime<Utc> {
        let value = self.0.iter().find_map(|line| line.strip_prefix(key)).unwrap();
        value.trim_start_matches([' ', '=']).parse::<NaiveDateTime>().unwrap().and_utc()
    }

    pub fn last_set(&self) -> DateTime<Utc> {
        self.time("COMMENT Last TLE epoch:")
    }

    pub fn covers(&self, from: DateTime<Utc>, days: i64) -> bool {
        self.time("START_TIME") <= from && self.time("STOP_TIME") >= from + TimeDelta::days(days)
    }
}
