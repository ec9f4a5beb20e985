//! A web server on loopback that gives scripted replies and keeps the requests.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

/// A made-up element set.
pub const SETS: &str = r#"[{"OBJECT_NAME":"TESTSAT","EPOCH":"2026-04-11T08:40:14.575584","MEAN_MOTION":2.1,"ECCENTRICITY":0.001,
"INCLINATION":63.4,"RA_OF_ASC_NODE":7.6,"ARG_OF_PERICENTER":271.8,"MEAN_ANOMALY":31.4,"NORAD_CAT_ID":90417,"BSTAR":0}]"#;

#[derive(Default)]
struct Script {
    replies: VecDeque<Vec<u8>>,
    requests: Vec<String>,
    takes_gzip: bool,
    /// Connections that are left waiting.
    held: Vec<TcpStream>,
}

pub struct Mock {
    pub url: String,
    script: Arc<Mutex<Script>>,
}

impl Mock {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            script: Arc::default(),
        };
        let script = Arc::clone(&mock.script);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (request, takes_gzip) = read_request(&stream);
                let mut script = script.lock().unwrap();
                script.requests.push(request);
                script.takes_gzip = takes_gzip;
                match script.replies.pop_front() {
                    // The client may hang up on a reply that it will not take.
                    Some(reply) => drop(stream.write_all(&reply)),
                    None => script.held.push(stream),
                }
            }
        });
        mock
    }

    /// Adds a reply to the script. A request beyond the script is never answered.
    pub fn reply(&self, status: u16, body: &str) -> &Self {
        self.reply_with(status, &format!("Content-Length: {}", body.len()), body)
    }

    pub fn reply_with(&self, status: u16, header: &str, body: impl AsRef<[u8]>) -> &Self {
        let head = format!("HTTP/1.1 {status} Mock\r\nConnection: close\r\n{header}\r\n\r\n");
        self.script.lock().unwrap().replies.push_back([head.as_bytes(), body.as_ref()].concat());
        self
    }

    /// Whether the last request did.
    #[allow(dead_code, reason = "the tests of the binary share this file, and do not ask")]
    pub fn took_gzip(&self) -> bool {
        self.script.lock().unwrap().takes_gzip
    }

    /// The requests since the last call, each as its method, path, cookie, tag and body.
    pub fn requests(&self) -> Vec<String> {
        std::mem::take(&mut self.script.lock().unwrap().requests)
    }
}

fn read_request(stream: &TcpStream) -> (String, bool) {
    let mut reader = BufReader::new(stream);
    let head: Vec<_> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let header = |name| head.iter().find_map(|line| line.strip_prefix(name));
    let mut body = String::new();
    let _ = reader
        .take(header("content-length: ").map_or(0, |length| length.parse().unwrap()))
        .read_to_string(&mut body);
    let parts = [
        head.first().map(|line| line.trim_end_matches(" HTTP/1.1")),
        header("cookie: "),
        header("if-none-match: "),
        Some(&body),
    ];
    (
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ").trim_end().into(),
        header("accept-encoding: ") == Some("gzip"),
    )
}
