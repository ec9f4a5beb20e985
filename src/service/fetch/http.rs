//! HTTP with time and size limits, and with no redirects or retries behind the ledger's back.

use std::error::Error;
use std::time::Duration;

use chrono::{DateTime, TimeDelta, Utc};
use reqwest::{Client, RequestBuilder, Response, StatusCode, redirect, retry};

use super::FetchError;
use crate::config::{BaseUrl, Interval};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const PAUSE_AFTER_NO_REPLY: TimeDelta = TimeDelta::minutes(15);
/// Enough for any of the providers' messages.
const START_BYTES: usize = 2_048;

/// Built only when a request is due, since it fails on a machine with no CA certificates.
pub(super) fn client(url: &BaseUrl, timeout: Interval) -> Result<Client, FetchError> {
    // This fails only when it has been done already.
    #[expect(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds in a fifth of the time"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let mut builder = Client::builder()
        .user_agent(concat!("ephemd/", env!("CARGO_PKG_VERSION")))
        .redirect(redirect::Policy::none())
        .retry(retry::never())
        .cookie_store(true)
        .pool_max_idle_per_host(0)
        .connect_timeout(CONNECT_TIMEOUT)
        .timeout(timeout.duration());
    if url.is_loopback() {
        builder = builder.no_proxy();
        if !url.is_encrypted() {
            builder = builder.tls_certs_only([]);
        }
    }
    builder.build().map_err(|error| FetchError::Client(with_causes(&error)))
}

/// A reply of which only the start has been read.
pub(super) struct Reply {
    pub status: StatusCode,
    start: Vec<u8>,
    rest: Response,
    /// A transfer that broke off. The status still counts.
    failure: Option<reqwest::Error>,
}

pub(super) struct NoReply(reqwest::Error);

impl NoReply {
    /// Whether the provider cannot have seen the request.
    pub fn is_unsent(&self) -> bool {
        self.0.is_connect()
    }

    pub fn pause(self, now: DateTime<Utc>) -> FetchError {
        FetchError::pause(
            format!("no reply: {}", with_causes(&self.0.without_url())),
            now,
            PAUSE_AFTER_NO_REPLY,
        )
    }
}

pub(super) async fn send(request: RequestBuilder) -> Result<Reply, NoReply> {
    let rest = request.send().await.map_err(NoReply)?;
    let mut reply = Reply { status: rest.status(), start: Vec::new(), rest, failure: None };
    while reply.start.len() < START_BYTES && reply.failure.is_none() {
        match reply.rest.chunk().await {
            Ok(Some(chunk)) => reply.start.extend(chunk),
            Ok(None) => break,
            Err(error) => reply.failure = Some(error),
        }
    }
    Ok(reply)
}

impl Reply {
    pub fn start(&self) -> String {
        String::from_utf8_lossy(&self.start[..self.start.len().min(START_BYTES)]).trim().into()
    }

    pub fn is_empty_list(&self) -> bool {
        self.failure.is_none()
            && self.start.iter().filter(|byte| !byte.is_ascii_whitespace()).eq(b"[]")
    }

    /// The status and the first words, escaped for a log.
    pub fn summary(&self) -> String {
        format!(
            "status {}, {:?}",
            self.status.as_u16(),
            self.start().chars().take(200).collect::<String>()
        )
    }

    /// Gives the whole body to `sink`, piece by piece.
    pub async fn read(
        mut self,
        max_bytes: u64,
        mut sink: impl FnMut(&[u8]) -> Result<(), FetchError>,
    ) -> Result<(), FetchError> {
        let broken = |error: reqwest::Error| {
            FetchError::Unusable(format!("it broke off: {}", with_causes(&error.without_url())))
        };
        self.failure.map_or(Ok(()), |error| Err(broken(error)))?;
        let mut bytes = self.start.len() as u64;
        sink(&self.start)?;
        while bytes <= max_bytes {
            let Some(chunk) = self.rest.chunk().await.map_err(broken)? else { return Ok(()) };
            bytes += chunk.len() as u64;
            sink(&chunk)?;
        }
        Err(FetchError::Unusable(format!("it passes the limit of {} MiB", max_bytes >> 20)))
    }
}

fn with_causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
