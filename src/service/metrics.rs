//! `/metrics` in Prometheus's text format and `/health`, over the least HTTP that serves them.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use chrono::{DateTime, Utc};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::daemon::{Daemon, Result, ServiceError};
use crate::astro::{DAY_S, Epoch};
use crate::engine::{Coverage, Screened};
use crate::forecast::Grade;
use crate::screen::Approach;
use crate::store::{Backlog, ObjectState};

const MAX_CONNECTIONS: usize = 128;
const MAX_REQUEST_BYTES: u64 = 16 << 10;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) async fn start(daemon: &Arc<Daemon>) -> Result<()> {
    let service = &daemon.engine.setup().config.service;
    if service.metrics {
        let listener = TcpListener::bind(service.listen).await;
        let listener = listener.map_err(|error| ServiceError::Listen(service.listen, error))?;
        tracing::info!("serving /metrics and /health on {}", listener.local_addr()?);
        tokio::spawn(serve(listener, daemon.clone()));
    }
    Ok(())
}

async fn serve(listener: TcpListener, daemon: Arc<Daemon>) {
    let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(slot) = slots.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of file descriptors, most likely.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let daemon = daemon.clone();
        tokio::spawn(async move {
            let _ = tokio::time::timeout(REQUEST_TIMEOUT, answer(stream, &daemon)).await;
            drop(slot);
        });
    }
}

async fn answer(mut stream: TcpStream, daemon: &Daemon) -> std::io::Result<()> {
    let mut lines = BufReader::new((&mut stream).take(MAX_REQUEST_BYTES)).lines();
    let request = lines.next_line().await?.unwrap_or_default();
    while lines.next_line().await?.is_some_and(|header| !header.is_empty()) {}
    let mut words = request.split([' ', '?']);
    let (method, path) = (words.next(), words.next());
    let (status, body) = match (method, path) {
        (Some("GET" | "HEAD"), Some("/metrics")) => ("200 OK", exposition(daemon)),
        (Some("GET" | "HEAD"), Some("/health")) => match daemon.problems() {
            problems if problems.is_empty() => ("200 OK", "ok\n".into()),
            problems => ("503 Service Unavailable", problems.join("\n") + "\n"),
        },
        (Some("GET" | "HEAD"), _) => ("404 Not Found", "try /metrics or /health\n".into()),
        _ => ("405 Method Not Allowed", String::new()),
    };
    let reply = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nConnection: close\r\n\r\n{}",
        body.len(),
        if method == Some("HEAD") { "" } else { &body }
    );
    stream.write_all(reply.as_bytes()).await
}

fn exposition(daemon: &Daemon) -> String {
    let (tally, census) = (daemon.engine.sink.tally(), daemon.census.lock().clone());
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: &[(String, f64)]| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        text += &format!("# HELP ephemd_{name} {help}\n# TYPE ephemd_{name} {kind}\n");
        text.extend(
            samples.iter().map(|(labels, value)| format!("ephemd_{name}{labels} {value}\n")),
        );
    };

    let states = ObjectState::ALL.map(|state| {
        (format!("{{state=\"{state}\"}}"), census.states.get(&state).copied().unwrap_or(0) as f64)
    });
    family("objects", "Objects in the database, by state.", &states);
    let grades = Grade::ALL.map(|grade| {
        (format!("{{grade=\"{grade}\"}}"), census.grades.get(&grade).copied().unwrap_or(0) as f64)
    });
    family("trust", "Published objects, by trust grade.", &grades);
    let records = [
        ("new", tally.sets_new),
        ("reissued", tally.sets_reissued),
        ("duplicate", tally.sets_duplicate),
        ("outdated", tally.sets_outdated),
        ("unselected", tally.sets_unselected),
        ("refused", tally.records_refused),
    ];
    let records = records.map(|(result, count)| (format!("{{result=\"{result}\"}}"), count as f64));
    family("records_total", "Records read, by what became of them.", &records);

    let setup = daemon.engine.setup();
    if let Some(screened) = &*daemon.watch.lock() {
        watch_families(screened, &mut family);
    }
    let status = daemon.watch_status.lock().clone();
    let of_receivers = |value: &dyn Fn(&Backlog) -> f64| {
        Vec::from_iter(
            status
                .backlogs
                .iter()
                .map(|one| (format!("{{receiver=\"{}\"}}", one.receiver), value(one))),
        )
    };
    let age_s = |time: Option<DateTime<Utc>>| {
        time.map_or(0, |then| (Utc::now() - then).num_seconds().max(0))
    };
    family(
        "undelivered",
        "Alerts or files that a receiver has yet to hear of.",
        &of_receivers(&|one| one.waiting.into()),
    );
    family(
        "undelivered_age_seconds",
        "How long the oldest such alert has waited.",
        &of_receivers(&|one| age_s(one.since) as f64),
    );
    family(
        "delivery_failing",
        "1 if its last attempt failed.",
        &of_receivers(&|one| one.fault.is_some().into()),
    );

    let newest_s = census.newest_epoch.map_or(0, |epoch| epoch.timestamp().max(0) as u64);
    let now = Epoch::from_utc(daemon.engine.view().as_of);
    let unread = daemon.unread_batches.load(Ordering::SeqCst);
    let held_up = daemon.engine.queue.faults().map_or(0, |(objects, _)| objects);
    for (name, help, value) in [
        ("healthy", "1 when the health check passes.", daemon.problems().is_empty().into()),
        (
            "backlog",
            "Objects waiting for work, or being worked on.",
            daemon.engine.queue.jobs() as u64,
        ),
        ("held_up", "Objects waiting to be retried after a fault.", held_up as u64),
        ("unread_batches", "Batches of inbox files that are not yet read.", unread as u64),
        ("element_sets", "Element sets in the database.", census.element_sets),
        ("newest_epoch_seconds", "The newest epoch admitted, as Unix time.", newest_s),
        (
            "space_weather_age_seconds",
            "From the end of the observed space weather to as-of.",
            (now - setup.environment.weather.observed_until(now)) as u64,
        ),
        ("open_alerts", "Alerts that have not ended.", status.open.len() as u64),
        (
            "screening_age_seconds",
            "Since the last round of screening.",
            age_s(status.watched) as u64,
        ),
        ("held_total", "Element sets that were held back.", tally.sets_held),
        ("messages_total", "Conjunction messages written.", tally.messages_written),
        ("files_total", "Input files read.", tally.files_read),
        ("files_refused_total", "Input files not read to their end.", tally.files_refused),
        ("ephemerides_total", "Ephemerides written.", tally.ended(ObjectState::Published)),
        (
            "failures_total",
            "Times that no ephemeris could be made.",
            tally.ended(ObjectState::Failed),
        ),
        ("faults_total", "Jobs cut short by the disk or the database.", tally.faults),
        ("command_failures_total", "Failed runs of output.command.", tally.commands_failed),
    ] {
        family(name, help, &[(String::new(), value as f64)]);
    }
    text
}

/// Takes a metric's name, its help, and each sample's labels and value.
type Family<'a> = &'a mut dyn FnMut(&str, &str, &[(String, f64)]);

fn watch_families(screened: &Screened, family: Family) {
    if screened.coverage.is_empty() {
        return;
    }
    // Those that fly together would hide every other approach.
    let mut groups = Vec::new();
    for &Coverage { norad_id, .. } in &screened.coverage {
        for (kind, is_together) in [("passing", false), ("together", true)] {
            let is_own = |one: &&Approach| {
                one.pair().contains(&norad_id) && one.together.is_some() == is_together
            };
            let own = Vec::from_iter(screened.approaches.iter().map(|(_, one)| one).filter(is_own));
            groups.push((format!("{{norad_id=\"{norad_id}\",kind=\"{kind}\"}}"), own));
        }
    }
    let highest = |own: &[&Approach], figure: fn(&Approach) -> f64| {
        Some(own.iter().map(|one| figure(one)).filter(|&chance| chance > 1e-30).fold(0.0, f64::max))
    };
    let mut of_groups = |name, help, value: &dyn Fn(&[&Approach]) -> Option<f64>| {
        family(
            name,
            help,
            &Vec::from_iter(
                groups.iter().filter_map(|(labels, own)| Some((labels.clone(), value(own)?))),
            ),
        );
    };
    of_groups("approaches", "Close approaches of each protected object.", &|own| {
        Some(own.len() as f64)
    });
    of_groups("highest_probability", "The highest probability of collision among them.", &|own| {
        highest(own, |one| one.gravest_probability())
    });
    of_groups(
        "highest_near_probability",
        "The highest chance of a near pass among them.",
        &|own| highest(own, |one| one.near_probability),
    );
    of_groups("nearest_approach_km", "The least miss among them.", &|own| {
        own.iter().map(|one| one.miss_km).reduce(f64::min)
    });

    let mut of_objects = |name, help, value: &dyn Fn(&Coverage) -> Option<f64>| {
        let sample =
            |one: &Coverage| Some((format!("{{norad_id=\"{}\"}}", one.norad_id), value(one)?));
        family(name, help, &Vec::from_iter(screened.coverage.iter().filter_map(sample)));
    };
    let seconds = |days: Option<f64>| Some((days? * DAY_S).round());
    of_objects("blind", "1 if the watch on a protected object is blind.", &|one| {
        Some(one.blind.is_some().into())
    });
    of_objects("protected_grade", "Its own grade: 0 good, 1 fair, 2 poor.", &|one| {
        Some(f64::from(one.grade? as u8))
    });
    of_objects("neighbours_screened", "Objects at its heights that were screened.", &|one| {
        Some(one.screened as f64)
    });
    of_objects("neighbours_unscreened", "Objects at its heights that could not be.", &|one| {
        Some(one.unscreened as f64)
    });
    of_objects("neighbours_median_age_seconds", "The median age of their last sets.", &|one| {
        seconds(one.median_age_days)
    });
    of_objects("neighbours_oldest_age_seconds", "The greatest age of their last sets.", &|one| {
        seconds(one.oldest_age_days)
    });
    of_objects(
        "diluted_approaches",
        "Its approaches that are low only because uncertain.",
        &|one| Some(one.diluted as f64),
    );
    of_objects(
        "unassessed_approaches",
        "Its approaches that cannot be brought up to date.",
        &|one| Some(one.unassessed as f64),
    );
}
