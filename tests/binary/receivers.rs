//! Two receivers of alerts that can be made to fail: a command, and a webhook on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use serde_json::Value;

use crate::support::Site;

pub const SECRET: &str = "T0P-5ECRET";

/// Both fail while the site has a file named `down`.
pub struct Receivers<'a> {
    site: &'a Site,
    posted: Arc<Mutex<String>>,
    /// For the configuration.
    pub keys: String,
}

impl<'a> Receivers<'a> {
    pub fn start(site: &'a Site) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let keys = format!(
            "alerts.command = ['sh', '-c', 'test ! -e down && cat >> told']\n\
             alerts.webhook = 'http://{}/hook/{SECRET}'",
            listener.local_addr().unwrap()
        );
        let (posted, down) = (Arc::new(Mutex::new(String::new())), site.path("down"));
        let taken = Arc::clone(&posted);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some(body) = posted_json(BufReader::new(&stream)) else { continue };
                let status = if down.exists() { 503 } else { 200 };
                if status == 200 {
                    taken.lock().unwrap().push_str(&body);
                }
                // Real services repeat the address in their replies. The sender may have been killed.
                let _ =
                    write!(stream, "HTTP/1.1 {status} Mock\r\nConnection: close\r\n\r\n{SECRET}");
            }
        });
        Self { site, posted, keys }
    }

    pub fn set_down(&self, is_down: bool) {
        self.site.write("down", "");
        if !is_down {
            std::fs::remove_file(self.site.path("down")).unwrap();
        }
    }

    /// What each has taken, with repeats dropped by `sequence`, as a receiver would.
    pub fn heard(&self) -> [Vec<Value>; 2] {
        [self.site.read("told"), self.posted.lock().unwrap().clone()].map(|text| {
            let mut alerts: Vec<Value> = Vec::new();
            for line in text.split_inclusive('\n').filter(|line| line.ends_with('\n')) {
                let alert: Value = serde_json::from_str(line).unwrap();
                match alerts.get(alert["sequence"].as_u64().unwrap() as usize - 1) {
                    Some(earlier) => assert_eq!(*earlier, alert, "a number was used twice"),
                    None => alerts.push(alert),
                }
                assert_eq!(alerts.last().unwrap()["sequence"], alerts.len(), "out of order");
            }
            alerts
        })
    }

    pub fn have_heard_all(&self) -> bool {
        let stored = self.site.json("alerts");
        self.heard().iter().all(|heard| *heard == stored)
    }
}

fn posted_json(mut request: impl BufRead) -> Option<String> {
    let lines = request.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| line.strip_prefix("content-length: "))?;
    let mut body = vec![0; length.parse().ok()?];
    Read::read_exact(&mut request, &mut body).ok()?;
    let is_json = head.contains(&"content-type: application/json".into());
    (is_json && head[0].starts_with(&format!("POST /hook/{SECRET} ")))
        .then(|| String::from_utf8(body).unwrap())
}
