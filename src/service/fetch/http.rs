//! HTTP with time and size limits, and with no redirects or retries behind the ledger's back.

use std::error::Error;
use std::io::Write;
use std::time::Duration;

use flate2::write::GzDecoder;
use reqwest::header::{CONTENT_ENCODING, ETAG};
use reqwest::{Client, RequestBuilder, Response, StatusCode, Url, redirect, retry};

use super::{FetchError, Result};
use crate::config::{Interval, is_loopback};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
/// Enough for any of the providers' messages.
const START_BYTES: usize = 2_048;

/// Built only when a request is due, since it fails on a machine with no CA certificates.
pub(super) fn client(url: &Url, timeout: Interval) -> Result<Client> {
    client_for(url, timeout.duration()).map_err(|error| FetchError::Client(with_causes(&error)))
}

pub fn client_for(url: &Url, timeout: Duration) -> reqwest::Result<Client> {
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
        .timeout(timeout);
    if is_loopback(url) {
        builder = builder.no_proxy();
        if url.scheme() == "http" {
            builder = builder.tls_certs_only([]);
        }
    }
    builder.build()
}

/// A reply of which only the start has been read.
pub(super) struct Reply {
    pub status: StatusCode,
    start: Vec<u8>,
    rest: Response,
    /// If the body comes packed.
    decoder: Option<GzDecoder<Vec<u8>>>,
    /// So far, once unpacked.
    pub bytes: u64,
    /// What is left of the provider's daily limit.
    pub allowed_bytes: u64,
    /// A transfer that broke off. The status still counts.
    failure: Option<String>,
}

pub(super) async fn send(request: RequestBuilder) -> reqwest::Result<Reply> {
    let rest = request.send().await?;
    let is_packed =
        rest.headers().get(CONTENT_ENCODING).is_some_and(|name| name.as_bytes().ends_with(b"gzip"));
    let (status, decoder) = (rest.status(), is_packed.then(|| GzDecoder::new(Vec::new())));
    let mut reply = Reply {
        status,
        start: Vec::new(),
        rest,
        decoder,
        bytes: 0,
        allowed_bytes: u64::MAX,
        failure: None,
    };
    while reply.start.len() < START_BYTES && reply.failure.is_none() {
        match reply.next_piece().await {
            Ok(Some(piece)) => reply.start.extend(piece),
            Ok(None) => break,
            Err(cause) => reply.failure = Some(cause),
        }
    }
    Ok(reply)
}

impl Reply {
    async fn next_piece(&mut self) -> Result<Option<Vec<u8>>, String> {
        let chunk = self.rest.chunk().await.map_err(|error| with_causes(&error.without_url()))?;
        let piece = match (chunk, self.decoder.take()) {
            (chunk, None) => Ok(chunk.map(Vec::from)),
            (None, Some(decoder)) => decoder.finish().map(Some),
            (Some(chunk), Some(decoder)) => {
                let decoder = self.decoder.insert(decoder);
                let written = decoder.write_all(&chunk).and_then(|()| decoder.flush());
                written.map(|()| Some(std::mem::take(decoder.get_mut())))
            }
        };
        let piece = piece.map_err(|error| format!("its gzip is cut or damaged ({error})"))?;
        self.bytes += piece.as_ref().map_or(0, Vec::len) as u64;
        Ok(piece)
    }

    pub fn start(&self) -> String {
        String::from_utf8_lossy(&self.start[..self.start.len().min(START_BYTES)]).trim().into()
    }

    /// By which the server can later say that nothing has changed.
    pub fn tag(&self) -> Option<String> {
        self.rest
            .headers()
            .get(ETAG)?
            .to_str()
            .ok()
            .filter(|tag| tag.len() <= START_BYTES)
            .map(Into::into)
    }

    /// Whether it is a file of gzip, xz or zip.
    pub fn is_archive(&self) -> bool {
        [&b"\x1f\x8b"[..], b"\xfd7zXZ", b"PK\x03\x04"]
            .iter()
            .any(|magic| self.start.starts_with(magic))
    }

    /// All of it.
    pub async fn body(&mut self, max_bytes: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let append = |chunk: &[u8]| {
            bytes.extend(chunk);
            Ok(())
        };
        self.read(max_bytes, append).await.map(|()| bytes)
    }

    pub fn is_empty_list(&self) -> bool {
        self.failure.is_none()
            && self.start.iter().filter(|byte| !byte.is_ascii_whitespace()).eq(b"[]")
    }

    /// The status and the first words, escaped for a log.
    pub fn summary(&self) -> String {
        let words: String = self.start().chars().take(200).collect();
        format!("status {}, {words:?}", self.status.as_u16())
    }

    /// Gives the whole body to `sink`, piece by piece.
    pub async fn read(
        &mut self,
        max_bytes: u64,
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let broken = |cause: String| FetchError::Unusable(format!("it broke off: {cause}"));
        self.failure.take().map_or(Ok(()), |cause| Err(broken(cause)))?;
        sink(&self.start)?;
        while self.bytes <= max_bytes.min(self.allowed_bytes) {
            let Some(piece) = self.next_piece().await.map_err(broken)? else { return Ok(()) };
            sink(&piece)?;
        }
        Err(FetchError::Unusable(match self.bytes > max_bytes {
            true => format!("it passes the limit of {} MiB", max_bytes >> 20),
            false => "it was broken off to stay under the provider's daily limit".into(),
        }))
    }
}

pub fn with_causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
