//! CelesTrak: each query at most every two hours, each table as often as it changes, a limit on each day's
//! bytes, and a stop at the first error.

use std::collections::BTreeSet;

use chrono::TimeDelta;
use reqwest::header::ACCEPT_ENCODING;

use super::download::{LATEST_PREFIX, Slot};
use super::tables::Table;
use super::{FetchError, Round, Status, http};
use crate::config::FetchConfig;

const PROVIDER: &str = "celestrak";
/// Trouble on their side passes by itself, and one error a day blocks no address.
const PAUSE_AFTER_SERVER_ERROR: TimeDelta = TimeDelta::days(1);

/// Over 100 MB in a day can get the address blocked. Bytes are counted unpacked, in case CelesTrak does. No element
/// sets are asked for that would pass the first, and no table the second. A download is broken off at the third.
const DAILY_BYTES: [u64; 3] = [80_000_000, 90_000_000, 98_000_000];

struct Query {
    name: String,
    path: String,
    /// `None` for element sets.
    table: Option<Table>,
}

/// A table's refusal stops only that table, and so not the element sets.
pub(super) async fn poll(round: &mut Round<'_>) {
    let queries = queries(round.config);
    if queries.is_empty() || round.is_stopped(PROVIDER) {
        return;
    }
    for query in queries {
        let own = format!("{PROVIDER} {}", query.name);
        if round.is_stopped(&own) {
            continue;
        }
        let result = fetch(round, &query).await;
        let is_own = query.table.is_some()
            && !matches!(&result, Err(FetchError::Stopped(stop)) if stop.cause.starts_with(http::NO_REPLY));
        if is_own {
            round.keep(&own, own.clone(), result);
        } else if !round.report(PROVIDER, &query.name, result) {
            return;
        }
    }
}

fn queries(config: &FetchConfig) -> Vec<Query> {
    let celestrak = &config.celestrak;
    // As OMM, because TLE replies silently leave out the numbers from 100000. CSV is a third of JSON.
    let sets = |name, selection: String| Query {
        name,
        path: format!("NORAD/elements/gp.php?{selection}&FORMAT=CSV"),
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
    // Earlier releases asked for JSON, and their requests still count.
    let (now, key) = (round.now(), format!("{PROVIDER} {}", query.path.replace("=CSV", "=JSON")));
    if round.ledger.entries().without_data.contains(&key) {
        return Ok(Status::NotAsked);
    }
    let interval = query.table.map_or(round.config.celestrak.interval.delta(), Table::interval);
    let until = round.ledger.due(&key, interval, now);
    if now < until {
        return Ok(Status::NotDue { until });
    }
    let (used, expected) = round.ledger.downloaded_bytes(&key, now);
    if used + expected > DAILY_BYTES[usize::from(query.table.is_some())] {
        return Err(FetchError::DailyLimit { used_mb: used / 1_000_000 });
    }
    let slot = query.table.is_none().then(|| Slot::create(round.inbox)).transpose()?;
    // If ephemd dies meanwhile, it counts as large as the last.
    round.ledger.note_download(&key, now, expected)?;
    let mut reply = ask(round, &key, query)
        .await
        .inspect_err(|_| drop(round.ledger.note_download(&key, now, 0)))?;
    reply.allow(DAILY_BYTES[2].saturating_sub(used));
    let result = take(&mut reply, slot, query, round).await;
    round.ledger.note_download(&key, now, reply.bytes())?;
    if matches!(result, Ok(Status::NoData)) {
        round.ledger.change(|entries| entries.without_data.extend([key]))?;
    }
    result
}

async fn take(
    reply: &mut http::Reply,
    slot: Option<Slot>,
    query: &Query,
    round: &Round<'_>,
) -> Result<Status, FetchError> {
    let (now, start) = (round.now(), reply.start());
    match (reply.status.as_u16(), slot, query.table) {
        (403, ..) if start.starts_with("GP data has not updated") => Ok(Status::NothingNew),
        (200 | 404, Some(_), _) if has_no_data(&start) => Ok(Status::NoData),
        (200, Some(_), _) if reply.is_empty_list() => Ok(Status::NoData),
        (200, Some(slot), _) => {
            slot.fill(reply, LATEST_PREFIX, now, &format!("{PROVIDER}-{}", query.name)).await
        }
        (200, _, Some(table)) => table.update(reply, round.state_folder, now).await,
        (500.., ..) => Err(FetchError::pause(reply.summary(), now, PAUSE_AFTER_SERVER_ERROR)),
        _ => Err(FetchError::stop(reply.summary())),
    }
}

fn has_no_data(reply: &str) -> bool {
    reply.starts_with("No GP data found")
        || (reply.starts_with("Invalid query") && reply.contains("not found"))
}

async fn ask(round: &mut Round<'_>, key: &str, query: &Query) -> Result<http::Reply, FetchError> {
    let url = &round.config.celestrak.url;
    let client = http::client(url, round.config.timeout)?;
    round.ledger.note_asked(key, round.now())?;
    http::send(client.get(format!("{url}/{}", query.path)).header(ACCEPT_ENCODING, "gzip"))
        .await
        .or_else(|no_reply| {
            if no_reply.is_unsent() {
                round.ledger.note_unsent(key)?;
            }
            Err(no_reply.pause(round.now()))
        })
}
