//! Fetching through the real binary, from a mock on loopback.
#![allow(clippy::unwrap_used)]

#[path = "../../src/service/fetch/tests/mock.rs"]
mod mock;

use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use mock::{Mock, SETS};
use tempfile::TempDir;

struct Site {
    mock: Mock,
    folder: TempDir,
}

struct Daemon(Child);

impl Drop for Daemon {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

impl Site {
    fn new(fetch: &str) -> Self {
        let (mock, folder) = (Mock::start(), TempDir::new().unwrap());
        let paths = "input.inbox = 'inbox'\ndatabase.path = 'ephemd.db'\noutput.folder = 'out'";
        let urls = format!("celestrak.url = {0:?}\nspace-track.url = {0:?}", mock.url);
        fs::write(folder.path().join("ephemd.toml"), format!("{paths}\n[fetch]\n{urls}\n{fetch}"))
            .unwrap();
        Self { mock, folder }
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ephemd"));
        command
            .args(arguments.split(' '))
            .args(["--config", "ephemd.toml"])
            .current_dir(&self.folder);
        command
    }

    /// The exit code, and all that was printed.
    fn run(&self, arguments: &str) -> (i32, String) {
        let output = self.command(arguments).output().unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }

    #[track_caller]
    fn expect(&self, arguments: &str, code: i32, words: &str, requests: usize) {
        let ((found, text), seen) = (self.run(arguments), self.mock.requests());
        assert!(
            found == code && text.contains(words) && seen.len() == requests,
            "{found} {text} {seen:?}"
        );
    }
}

#[test]
fn the_command_stops_resumes_and_remembers() {
    Site::new("").expect("fetch", 78, "nothing to fetch", 0);

    let site = Site::new("celestrak.groups = ['geo', 'gnss']");
    site.mock.reply(403, "Blocked").reply(200, SETS);
    site.expect("fetch", 69, "status 403", 1);
    site.expect("fetch", 69, "ephemd fetch --resume", 0);
    site.expect("fetch --resume", 0, "group-gnss: 1 element sets saved", 1);
    site.expect("fetch", 0, "group-gnss: not due", 0);
    site.expect("inspect inbox", 0, "90417", 0);
}

#[test]
fn the_daemon_takes_in_what_it_fetches_and_shares_its_ledger() {
    let site = Site::new("celestrak.groups = ['geo']");
    site.mock.reply(200, SETS);
    let daemon =
        Daemon(site.command("run --as-of latest --span 1h").stderr(Stdio::null()).spawn().unwrap());
    let deadline = Instant::now() + Duration::from_secs(120);
    while !site.run("status --format json").1.contains("\"norad_id\":90417") {
        assert!(Instant::now() < deadline, "the download never reached the database");
        std::thread::sleep(Duration::from_millis(100));
    }
    drop(daemon);
    assert_eq!(site.mock.requests().len(), 1);
    site.expect("fetch", 0, "not due", 0);
}
