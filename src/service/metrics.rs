//! `/metrics` in Prometheus's text format and `/health`, over the least HTTP that serves them.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::daemon::{Daemon, Result, ServiceError};
use crate::astro::Epoch;
use crate::forecast::Grade;
use crate::store::ObjectState;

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

    let (setup, watch) = (daemon.engine.setup(), daemon.watch.lock());
    let mut samples: [Vec<_>; 3] = Default::default();
    for &norad_id in &setup.config.screening.protect {
        // Those that fly together would hide every other approach.
        for (kind, is_together) in [("passing", false), ("together", true)] {
            let own = watch.approaches.iter().map(|(_, one)| one).filter(|one| {
                one.pair().contains(&norad_id) && one.together.is_some() == is_together
            });
            let labels = format!("{{norad_id=\"{norad_id}\",kind=\"{kind}\"}}");
            samples[0].push((labels.clone(), own.clone().count() as f64));
            samples[1].push((
                labels.clone(),
                own.clone()
                    .map(|one| one.risk.probability)
                    .filter(|&chance| chance > 1e-30)
                    .fold(0.0, f64::max),
            ));
            samples[2].extend(own.map(|one| one.miss_km).reduce(f64::min).map(|km| (labels, km)));
        }
    }
    drop(watch);
    if setup.config.screening.is_standing() {
        family("approaches", "Close approaches of each protected object.", &samples[0]);
        family(
            "highest_probability",
            "The highest probability of collision among them.",
            &samples[1],
        );
        family("nearest_approach_km", "The least miss among them.", &samples[2]);
    }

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
