//! CelesTrak: each query at most every two hours, each table as often as it changes, and a stop at the first error.

use std::collections::BTreeSet;

use chrono::TimeDelta;
use reqwest::StatusCode;

use super::download::{LATEST_PREFIX, Slot};
use super::tables::Table;
use super::{FetchError, Round, Status, http};
use crate::config::FetchConfig;

const PROVIDER: &str = "celestrak";
/// Trouble on their side passes by itself, and one error a day blocks no address.
const PAUSE_AFTER_SERVER_ERROR: TimeDelta = TimeDelta::days(1);

struct Query {
    name: String,
    path: String,
    /// `None` for element sets.
    table: Option<Table>,
}

pub(super) async fn poll(round: &mut Round<'_>) {
    let queries = queries(round.config);
    if queries.is_empty() || round.is_stopped(PROVIDER) {
        return;
    }
    for query in queries {
        let result = fetch(round, &query).await;
        if !round.report(PROVIDER, &query.name, result) {
            return;
        }
    }
}

fn queries(config: &FetchConfig) -> Vec<Query> {
    let celestrak = &config.celestrak;
    // As OMM, because TLE replies silently leave out the numbers from 100000.
    let sets = |name, selection: String| Query {
        name,
        path: format!("NORAD/elements/gp.php?{selection}&FORMAT=JSON"),
        table: None,
    };
    let table = |wanted: bool, name: &str, file: &str, table| {
        wanted.then(|| Query {
            name: name.into(),
            path: format!("SpaceData/{file}"),
            table: Some(table),
        })
    };
    let groups: BTreeSet<_> =
        celestrak.groups.iter().map(|group| group.to_ascii_lowercase()).collect();
    (groups.iter().map(|group| sets(format!("group-{group}"), format!("GROUP={group}"))))
        .chain(
            celestrak.objects.iter().map(|id| sets(format!("object-{id}"), format!("CATNR={id}"))),
        )
        .chain(table(
            config.earth_orientation,
            "earth-orientation",
            &celestrak.earth_orientation_file,
            Table::EarthOrientation,
        ))
        .chain(table(
            config.space_weather,
            "space-weather",
            &celestrak.space_weather_file,
            Table::SpaceWeather,
        ))
        .collect()
}

async fn fetch(round: &mut Round<'_>, query: &Query) -> Result<Status, FetchError> {
    let (config, now) = (round.config, round.now());
    let key = format!("{PROVIDER} {}", query.path);
    let interval = query.table.map_or(config.celestrak.interval.delta(), Table::interval);
    let until = round.ledger.due(&key, interval, now);
    if now < until {
        return Ok(Status::NotDue { until });
    }
    if let Some(table) = query.table {
        let reply = ask(round, &key, query).await?;
        return table.update(accepted(reply, round)?, round.state_folder, now).await;
    }
    let slot = Slot::create(round.inbox)?;
    let reply = ask(round, &key, query).await?;
    match reply.status.as_u16() {
        403 if reply.start().starts_with("GP data has not updated") => Ok(Status::NothingNew),
        200 | 404 if reply.start().starts_with("No GP data found") => Ok(Status::NoData),
        200 if reply.is_empty_list() => Ok(Status::NoData),
        _ => {
            slot.fill(
                accepted(reply, round)?,
                LATEST_PREFIX,
                now,
                &format!("{PROVIDER}-{}", query.name),
            )
            .await
        }
    }
}

async fn ask(round: &mut Round<'_>, key: &str, query: &Query) -> Result<http::Reply, FetchError> {
    let url = &round.config.celestrak.url;
    let client = http::client(url, round.config.timeout)?;
    round.ledger.note_asked(key, round.now())?;
    http::send(client.get(format!("{url}/{}", query.path))).await.or_else(|no_reply| {
        if no_reply.is_unsent() {
            round.ledger.note_unsent(key)?;
        }
        Err(no_reply.pause(round.now()))
    })
}

fn accepted(reply: http::Reply, round: &Round) -> Result<http::Reply, FetchError> {
    match reply.status {
        StatusCode::OK => Ok(reply),
        status if status.is_server_error() => {
            Err(FetchError::pause(reply.summary(), round.now(), PAUSE_AFTER_SERVER_ERROR))
        }
        _ => Err(FetchError::stop(reply.summary())),
    }
}
