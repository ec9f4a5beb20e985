//! One poll of the providers: its clock, its requests, and what came of them.

use std::path::Path;
use std::time::Instant;

use chrono::{DateTime, TimeDelta, Utc};
use reqwest::header::{ACCEPT_ENCODING, IF_NONE_MATCH};
use reqwest::{RequestBuilder, Url};

use super::http::{self, Reply};
use super::ledger::Ledger;
use super::{FetchError, FetchReport, FetchStatus, Result};
use crate::config::FetchConfig;

pub(super) const NO_REPLY: &str = "no reply";
const PAUSE_AFTER_NO_REPLY: TimeDelta = TimeDelta::minutes(15);
const PAUSE_AFTER_OVERLOAD: TimeDelta = TimeDelta::hours(1);

pub(super) struct Round<'a> {
    pub config: &'a FetchConfig,
    pub inbox: &'a Path,
    pub state_folder: &'a Path,
    pub ledger: Ledger,
    pub start: (DateTime<Utc>, Instant),
    pub outcomes: Vec<FetchReport>,
}

impl Round<'_> {
    pub fn now(&self) -> DateTime<Utc> {
        self.start.0 + self.start.1.elapsed()
    }

    /// With no reply the provider is left alone for a while. If the request never left this machine, the
    /// ledger's note under `key` is taken back.
    pub async fn send(&mut self, request: RequestBuilder, key: Option<&str>) -> Result<Reply> {
        http::send(request).await.or_else(|error| {
            if let Some(key) = key.filter(|_| error.is_connect()) {
                self.ledger.change(|entries| entries.asked.retain(|asked, _| asked != key))?;
            }
            let cause = format!("{NO_REPLY}: {}", http::with_causes(&error.without_url()));
            Err(FetchError::pause(cause, self.now(), PAUSE_AFTER_NO_REPLY))
        })
    }

    /// Asks an operator's server for a file, unless it is still the one of the ledger's tag under `key`. A refusal
    /// is an error, and only that of a missing file lets other requests go on.
    pub async fn get(&mut self, url: Url, key: &str) -> Result<Reply> {
        let mut request =
            http::client(&url, self.config.timeout)?.get(url).header(ACCEPT_ENCODING, "gzip");
        if let Some(tag) = self.ledger.entries().tags.get(key) {
            request = request.header(IF_NONE_MATCH, tag);
        }
        self.ledger.note_asked(key, self.now())?;
        let reply = self.send(request, Some(key)).await?;
        match reply.status.as_u16() {
            200 | 304 => Ok(reply),
            404 | 410 => Err(FetchError::Unusable(reply.summary())),
            429 | 500.. => {
                Err(FetchError::pause(reply.summary(), self.now(), PAUSE_AFTER_OVERLOAD))
            }
            _ => Err(FetchError::stop(reply.summary())),
        }
    }

    /// Once the reply has been kept.
    pub fn note_tag(&mut self, key: &str, tag: Option<String>) -> Result<()> {
        self.ledger.change(|entries| {
            entries.tags.remove(key);
            entries.tags.extend(tag.map(|tag| (key.into(), tag)));
        })
    }

    /// Reports a stop of `provider`, if one holds.
    pub fn is_stopped(&mut self, provider: &str) -> bool {
        let Some(stop) = self.ledger.stop(provider, self.now()) else { return false };
        self.outcomes
            .push(FetchReport { source: provider.into(), result: Err(FetchError::Stopped(stop)) });
        true
    }

    /// Keeps a result, and any stop that it calls for. Returns whether to go on with `provider`.
    pub fn report(&mut self, provider: &str, what: &str, result: Result<FetchStatus>) -> bool {
        self.keep(provider, format!("{provider} {what}"), result)
    }

    /// A stop goes into the ledger under `stopped`.
    pub fn keep(&mut self, stopped: &str, source: String, result: Result<FetchStatus>) -> bool {
        let stop = match &result {
            Err(FetchError::Stopped(stop)) => Some(stop.clone()),
            _ => None,
        };
        self.outcomes.push(FetchReport { source: source.clone(), result });
        let Some(mut stop) = stop else { return true };
        let what = source.strip_prefix(stopped).filter(|what| !what.is_empty());
        stop.cause.extend(what.map(|what| format!(" (for{what})")));
        let noted = self.ledger.change(|entries| entries.stops.extend([(stopped.into(), stop)]));
        if let Err(error) = noted {
            self.outcomes.push(FetchReport { source, result: Err(error) });
        }
        false
    }
}
