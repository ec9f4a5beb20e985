//! Every provider here is a mock on loopback.

mod celestrak;
mod mock;
mod operators;
mod space_track;

use std::fs;

use chrono::TimeDelta;
use mock::{Mock, SETS};
use tempfile::TempDir;

use super::*;

struct Site {
    mock: Mock,
    folder: TempDir,
    config: FetchConfig,
    starlinks: Vec<u32>,
}

/// Minutes after 00:10 on the first day.
fn at(minutes: i64) -> DateTime<Utc> {
    "2026-04-12T00:10:00Z".parse::<DateTime<Utc>>().unwrap() + TimeDelta::minutes(minutes)
}

impl Site {
    fn new(settings: &str) -> Self {
        let (mock, folder) = (Mock::start(), TempDir::new().unwrap());
        let credentials = folder.path().join("account.toml");
        fs::write(&credentials, "identity = 'tester'\npassword = 'made-up&secret'").unwrap();
        let text = format!(
            "{settings}\ncelestrak.url = {0:?}\nspace-track.url = {0:?}\nspace-track.credentials = {credentials:?}",
            mock.url
        );
        let config: FetchConfig = toml::from_str(&text).unwrap();
        config.validate().unwrap();
        Self { mock, folder, config, starlinks: Vec::new() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn fetcher(&self) -> Fetcher {
        Fetcher::new(self.config.clone(), self.path("inbox"), self.path("state"))
    }

    /// Polls as a process that has just started, and gives all that it would log.
    async fn poll(&self, minutes: i64) -> String {
        let line = |outcome: &FetchReport| match &outcome.result {
            Ok(status) => format!("{}: {status}\n", outcome.source),
            Err(error) => format!("{}: ERROR {error}\n", outcome.source),
        };
        self.fetcher().poll(at(minutes), &self.starlinks).await.iter().map(line).collect()
    }

    /// Checks what a poll says and how many requests it makes.
    async fn expect(&self, minutes: i64, words: &str, requests: usize) -> Vec<String> {
        let (log, seen) = (self.poll(minutes).await, self.mock.requests());
        assert!(
            log.contains(words) && seen.len() == requests && !log.contains("secret"),
            "minute {minutes}: {log}{seen:#?}"
        );
        seen
    }

    fn inbox(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .path("inbox")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

const GEO: &str = "celestrak.groups = ['geo']";

#[tokio::test]
async fn nothing_happens_unless_it_is_configured() {
    let site = Site::new("");
    assert_eq!(site.poll(0).await, "");
    assert!(site.mock.requests().is_empty() && !site.path("state").exists());
}

#[tokio::test]
async fn no_request_goes_out_that_cannot_be_accounted_for() {
    let site = Site::new(GEO);
    let other_process = Ledger::open(&site.path("state"), at(0)).unwrap();
    site.expect(0, "another ephemd is fetching", 0).await;
    drop(other_process);

    fs::write(site.path("inbox"), "").unwrap();
    site.expect(0, "inbox: File exists", 0).await;
    fs::remove_file(site.path("inbox")).unwrap();

    fs::create_dir(site.path("state/.fetch-draft")).unwrap();
    site.expect(0, ".fetch-draft", 0).await;

    fs::write(site.path("state/.fetch-ledger.json"), "{\"asked\":").unwrap();
    site.expect(0, "is damaged", 0).await;
}

#[tokio::test]
async fn a_request_counts_even_if_ephemd_dies_waiting() {
    let site = Site::new(GEO);
    let arrived = async {
        while site.mock.requests().is_empty() {
            tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        }
    };
    tokio::select! {
        log = site.poll(0) => panic!("{log}"),
        () = arrived => {}
    }
    site.expect(60, "not due until 2026-04-12 02:10", 0).await;
    assert!(site.inbox().is_empty());
}

#[tokio::test]
async fn a_silent_server_times_out() {
    let site = Site::new(&format!("timeout = '200ms'\n{GEO}"));
    let log = site.poll(0).await;
    assert!(log.contains("timed out") && log.contains("until 2026-04-12 00:25"), "{log}");
}

#[tokio::test]
async fn a_request_that_never_left_is_tried_again_soon() {
    let mut site = Site::new(GEO);
    // A port that is this test's own, but on which nothing listens.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("http://{}", closed.local_addr().unwrap()).try_into().unwrap();
    let open = std::mem::replace(&mut site.config.celestrak.url, url);
    site.expect(0, "no reply", 0).await;
    site.config.celestrak.url = open;
    site.mock.reply(200, SETS);
    site.expect(14, "no reply", 0).await;
    site.expect(16, "1 element sets", 1).await;
}

#[tokio::test]
async fn a_clock_that_was_years_ahead_costs_one_interval() {
    let site = Site::new(GEO);
    site.mock.reply(200, SETS).reply(200, SETS);
    site.expect(5_000_000, "saved", 1).await;
    site.expect(0, "not due", 0).await;
    site.expect(121, "saved", 1).await;
}
