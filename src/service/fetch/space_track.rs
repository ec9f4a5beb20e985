//! Space-Track: one visit an hour at most, away from its busy minutes.
//!
//! A visit makes one `gp` query and at most eight for histories, each with at most one new login and
//! one repeat. That is under 30 requests an hour, against limits of 30 a minute and 300 an hour.

use std::path::PathBuf;

use chrono::{DateTime, DurationRound, TimeDelta, Utc};
use reqwest::{Client, StatusCode};

use super::credentials::Credentials;
use super::download::{Download, HISTORY_PREFIX, LATEST_PREFIX};
use super::http::{self, Reply};
use super::round::Round;
use super::{FetchError, FetchStatus, Result};

const PROVIDER: &str = "space-track";
/// The cookie lasts about two hours.
const SESSION_LENGTH: TimeDelta = TimeDelta::minutes(110);
/// How far to keep from :00 and :30.
const BUSY_MARGIN: TimeDelta = TimeDelta::minutes(5);
/// A set can be served hours after its creation date. Duplicates are harmless.
const OVERLAP: TimeDelta = TimeDelta::hours(6);
const PAUSE_AFTER_RATE_LIMIT: TimeDelta = TimeDelta::hours(3);
const PAUSE_AFTER_SERVER_ERROR: TimeDelta = TimeDelta::hours(1);
/// A history query is for at most so many objects, and so many days of them all: about 20,000 sets.
const HISTORY_OBJECTS: usize = 100;
const HISTORY_OBJECT_DAYS: usize = 6_000;
/// The rest wait for the next visit.
const HISTORY_QUERIES: usize = 8;
/// A history is asked for again only if its answer did not arrive whole.
const HISTORY_ATTEMPTS: u8 = 3;

const OVER_RATE_LIMIT: &str =
    "the account is over its rate limit; is it shared with another program?";
const RESTART: &str =
    "mend the identity and password, and run `systemctl restart ephemd` to load them";

/// A client that holds a login cookie.
pub(super) struct Session {
    client: Client,
    since: DateTime<Utc>,
}

/// What one process knows of the account.
pub(super) struct Account {
    pub session: Option<Session>,
    systemd_folder: Option<PathBuf>,
    /// Whether systemd's credential was refused. It cannot change until the service restarts.
    is_refused: bool,
}

impl Account {
    pub fn new(systemd_folder: Option<PathBuf>) -> Self {
        Self { session: None, systemd_folder, is_refused: false }
    }
}

struct Visit<'a, 'r> {
    round: &'a mut Round<'r>,
    account: &'a mut Account,
    /// Whether any request may have reached the provider.
    has_begun: bool,
}

pub(super) async fn poll(round: &mut Round<'_>, account: &mut Account) {
    let (config, now) = (&round.config.space_track, round.now());
    if !config.is_on() || round.is_stopped(PROVIDER) {
        return;
    }
    let until = next_quiet_time(round.ledger.due(PROVIDER, config.interval.delta(), now));
    if now < until {
        round.report(PROVIDER, "gp", Ok(FetchStatus::NotDue { until }));
        return;
    }
    let mut visit = Visit { round, account, has_begun: false };
    // Histories come first, so that a new object's first fit has them, but one that failed must not hold up the rest.
    let attempts = &visit.round.ledger.entries().history_attempts;
    if attempts.values().any(|count| (1..HISTORY_ATTEMPTS).contains(count)) {
        if visit.ask_latest().await {
            visit.ask_histories().await;
        }
    } else if visit.ask_histories().await {
        visit.ask_latest().await;
    }
}

fn next_quiet_time(time: DateTime<Utc>) -> DateTime<Utc> {
    let busiest = time.duration_round(TimeDelta::minutes(30)).unwrap_or(time);
    if (time - busiest).abs() < BUSY_MARGIN { busiest + BUSY_MARGIN } else { time }
}

impl Visit<'_, '_> {
    /// Returns whether the visit may go on.
    async fn ask_latest(&mut self) -> bool {
        let result = self.latest().await;
        self.round.report(PROVIDER, "gp", result) && self.has_begun
    }

    /// Returns whether the visit may go on.
    async fn ask_histories(&mut self) -> bool {
        let (config, entries) = (&self.round.config.space_track, self.round.ledger.entries());
        if config.history_days == 0 {
            return true;
        }
        let (wanted, given_up): (Vec<u32>, Vec<u32>) =
            config.objects.difference(&entries.histories_kept).partition(|id| {
                entries.history_attempts.get(id).is_none_or(|&count| count < HISTORY_ATTEMPTS)
            });
        if !given_up.is_empty() {
            self.round.report(PROVIDER, "gp_history", Ok(FetchStatus::GivenUp(given_up.len())));
        }
        let objects = (HISTORY_OBJECT_DAYS / usize::from(config.history_days)).min(HISTORY_OBJECTS);
        for batch in wanted.chunks(objects).take(HISTORY_QUERIES) {
            let result = self.history(batch).await;
            if !self.round.report(PROVIDER, "gp_history", result) || !self.has_begun {
                return false;
            }
        }
        true
    }

    async fn history(&mut self, ids: &[u32]) -> Result<FetchStatus> {
        let download = Download::create(self.round.inbox)?;
        let client = self.logged_in().await?;
        self.round.ledger.change(|entries| {
            ids.iter().for_each(|&id| *entries.history_attempts.entry(id).or_default() += 1)
        })?;
        let now = self.round.now();
        let start = now - TimeDelta::days(self.round.config.space_track.history_days.into());
        let query = format!("gp_history/{}/EPOCH/{}", by_number(ids), after(start));
        let reply = self.ask(client, &query).await;
        // That is no fault of these objects.
        if matches!(&reply, Err(FetchError::Stopped(stop)) if stop.cause == OVER_RATE_LIMIT) {
            self.round.ledger.change(|entries| {
                ids.iter().for_each(|&id| *entries.history_attempts.entry(id).or_insert(1) -= 1)
            })?;
        }
        let label = format!("{PROVIDER}-{}", ids[0]);
        let status = match reply? {
            Some(mut reply) => download.fill(&mut reply, HISTORY_PREFIX, now, &label).await?,
            None => FetchStatus::NoData,
        };
        self.round.ledger.change(|entries| {
            entries.histories_kept.extend(ids);
            entries.history_attempts.retain(|id, _| !ids.contains(id));
        })?;
        Ok(status)
    }

    async fn latest(&mut self) -> Result<FetchStatus> {
        let config = &self.round.config.space_track;
        let selection = if config.catalogue {
            "DECAY_DATE/null-val/EPOCH/%3Enow-30".into()
        } else {
            by_number(&config.objects)
        };
        // An object that has just been added needs its current set, however old.
        let query = match &self.round.ledger.entries().gp_success {
            Some((selected, time)) if *selected == selection => {
                format!("gp/{selection}/CREATION_DATE/{}", after(*time - OVERLAP))
            }
            _ => format!("gp/{selection}"),
        };
        let download = Download::create(self.round.inbox)?;
        let client = self.logged_in().await?;
        let now = self.round.now();
        // The hour counts from this query, not from the start of the visit.
        self.round.ledger.note_asked(PROVIDER, now)?;
        let status = match self.ask(client, &query).await? {
            Some(mut reply) => download.fill(&mut reply, LATEST_PREFIX, now, PROVIDER).await?,
            None => FetchStatus::NothingNew,
        };
        self.round.ledger.change(|entries| entries.gp_success = Some((selection, now)))?;
        Ok(status)
    }

    /// The reply to a query, or `None` if it matched nothing.
    async fn ask(&mut self, client: Client, query: &str) -> Result<Option<Reply>> {
        let base = &self.round.config.space_track.url;
        let url = format!("{base}/basicspacedata/query/class/{query}/format/json");
        let mut reply = self.send(client.get(&url)).await?;
        if reply.status == StatusCode::UNAUTHORIZED {
            self.account.session = None;
            let client = self.logged_in().await?;
            reply = self.send(client.get(&url)).await?;
        }
        self.check(&reply, reply.summary())?;
        Ok(Some(reply).filter(|reply| reply.status == StatusCode::OK && !reply.is_empty_list()))
    }

    async fn logged_in(&mut self) -> Result<Client> {
        let (config, now) = (self.round.config, self.round.now());
        let is_open = |session: &&Session| now < session.since + SESSION_LENGTH;
        if let Some(session) = self.account.session.as_ref().filter(is_open) {
            return Ok(session.client.clone());
        }
        let (file, account) = (config.space_track.credentials.as_deref(), &self.account);
        if file.is_none() && account.is_refused {
            return Err(FetchError::Credentials(format!("the login failed before: {RESTART}")));
        }
        let credentials = Credentials::read(file, account.systemd_folder.clone())?;
        let client = http::client(config.space_track.url.url(), config.timeout)?;
        let login = client.post(format!("{}/ajaxauth/login", config.space_track.url));
        let reply = self.send(login.form(&credentials)).await?;
        // This reply is never quoted, as it could repeat the form.
        let checked = self.check(&reply, format!("the login got status {}", reply.status.as_u16()));
        if reply.status == StatusCode::UNAUTHORIZED
            || (checked.is_ok() && reply.start().contains("\"Failed\""))
        {
            self.account.is_refused = file.is_none();
            let remedy = if file.is_none() { RESTART } else { "check the identity and password" };
            return Err(FetchError::stop(format!("the login failed: {remedy}")));
        }
        checked?;
        self.account.session = Some(Session { client: client.clone(), since: now });
        Ok(client)
    }

    async fn send(&mut self, request: reqwest::RequestBuilder) -> Result<Reply> {
        if !self.has_begun {
            self.round.ledger.note_asked(PROVIDER, self.round.now())?;
        }
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        self.round.send(request, is_first.then_some(PROVIDER)).await
    }

    fn check(&self, reply: &Reply, summary: String) -> Result<()> {
        let pause = |cause, length| Err(FetchError::pause(cause, self.round.now(), length));
        if reply.status == StatusCode::TOO_MANY_REQUESTS
            || reply.start().contains("violated your query rate limit")
        {
            return pause(OVER_RATE_LIMIT.into(), PAUSE_AFTER_RATE_LIMIT);
        }
        match reply.status.as_u16() {
            200 | 204 => Ok(()),
            500.. => pause(summary, PAUSE_AFTER_SERVER_ERROR),
            _ => Err(FetchError::stop(summary)),
        }
    }
}

fn by_number<'a>(ids: impl IntoIterator<Item = &'a u32>) -> String {
    format!("NORAD_CAT_ID/{}", ids.into_iter().map(u32::to_string).collect::<Vec<_>>().join(","))
}

/// `>time`, encoded for a URL.
fn after(time: DateTime<Utc>) -> String {
    time.format("%%3E%Y-%m-%d%%20%H:%M:%S").to_string()
}
