//! Fetching, from a mock provider on loopback.

#[path = "../../src/service/fetch/tests/mock.rs"]
pub mod mock;

use mock::{Mock, SETS};
use rustix::process::Signal;

use crate::support::{METRICS, Site, wait_until};

fn fetching(mock: &Mock, keys: &str) -> String {
    format!("{METRICS}\n[fetch]\ncelestrak.url = {0:?}\nspace-track.url = {0:?}\n{keys}", mock.url)
}

#[test]
fn the_command_stops_resumes_and_remembers() {
    let mock = Mock::start();
    let site = Site::new(&fetching(&mock, ""));
    assert_eq!(site.run("fetch").code, Some(78));

    site.configure(&fetching(&mock, "celestrak.groups = ['geo', 'gnss']"));
    mock.reply(403, "Blocked").reply(200, SETS);
    for (line, code, words, requests) in [
        ("fetch", 69, "status 403", 1),
        ("fetch", 69, "ephemd fetch --config FILE --resume", 0),
        ("fetch --resume", 0, "group-gnss: 1 element sets saved", 1),
        ("fetch", 0, "group-gnss: not due", 0),
        ("inspect inbox", 0, "90417", 0),
    ] {
        let ran = site.run(line);
        let text = ran.stdout + &ran.stderr;
        assert!(ran.code == Some(code) && text.contains(words), "{line}: {text}");
        assert_eq!(mock.requests().len(), requests, "{line}");
    }
}

#[test]
fn the_daemon_takes_in_what_it_fetches_and_reports_a_stop() {
    let mock = Mock::start();
    let site = Site::new(&fetching(&mock, "celestrak.groups = ['geo', 'gnss']"));
    mock.reply(200, SETS).reply(403, "Blocked");
    let mut daemon = site.start("--as-of latest --span 1h");
    wait_until("the download is stored", || site.status(90_417)["element_sets"] == 1);
    wait_until("the health check tells of the stop", || {
        daemon.get("/health").contains("status 403")
    });
    daemon.stop(Signal::TERM);
    assert!(site.ok("fetch --resume").stdout.contains("group-geo: not due"));
    assert_eq!(mock.requests().len(), 2);
}

#[test]
fn a_stalled_download_does_not_hold_up_a_stop() {
    let mock = Mock::start();
    let site = Site::new(&fetching(&mock, "space-weather = true"));
    let mut daemon = site.start("");
    wait_until("the request arrives", || !mock.requests().is_empty());
    assert!(site.run("fetch").stderr.contains("another ephemd is fetching"));
    daemon.stop(Signal::TERM);
    assert!(site.ok("fetch").stdout.contains("not due"));
}
