//! CelesTrak: each query at most every two hours, each table as often as it changes, a limit on each day's
//! bytes, and a stop at the first error.

use std::collections::BTreeSet;

use chrono::TimeDelta;
use reqwest::header::ACCEPT_ENCODING;

use super::download::{Download, LATEST_PREFIX};
use super::round::{NO_REPLY, Round};
use super::tables::{EARTH_ORIENTATION, SATCAT, SPACE_WEATHER, TableKind};
use super::{FetchError, FetchStatus, Result, http};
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
    table: Option<&'static TableKind>,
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
            && !matches!(&result, Err(FetchError::Stopped(stop)) if stop.cause.starts_with(NO_REPLY));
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
    let table = |kind: &'static TableKind, file: &str| Query {
        name: kind.name.into(),
        path: format!("SpaceData/{file}"),
        table: Some(kind),
    };
    let groups: BTreeSet<_> =
        celestrak.groups.iter().map(|group| group.to_ascii_lowercase()).collect();
    let groups =
        groups.iter().map(|group| sets(format!("group-{group}"), format!("GROUP={group}")));
    let objects =
        celestrak.objects.iter().map(|id| sets(format!("object-{id}"), format!("CATNR={id}")));
    let operators =
        BTreeSet::from_iter(celestrak.supplemental.iter().map(|name| name.to_ascii_lowercase()));
    let supplemental = operators.iter().map(|operator| Query {
        name: format!("supplemental-{operator}"),
        path: format!("NORAD/elements/supplemental/sup-gp.php?FILE={operator}&FORMAT=CSV"),
        table: None,
    });
    let tables = [
        config
            .earth_orientation
            .then(|| table(&EARTH_ORIENTATION, &celestrak.earth_orientation_file)),
        config.space_weather.then(|| table(&SPACE_WEATHER, &celestrak.space_weather_file)),
        config.satcat.then(|| Query { path: "pub/satcat.csv".into(), ..table(&SATCAT, "") }),
    ];
    groups.chain(objects).chain(supplemental).chain(tables.into_iter().flatten()).collect()
}

async fn fetch(round: &mut Round<'_>, query: &Query) -> Result<FetchStatus> {
    // Earlier releases asked for JSON, and their requests still count.
    let (now, key) = (round.now(), format!("{PROVIDER} {}", query.path.replace("=CSV", "=JSON")));
    if round.ledger.entries().without_data.contains(&key) {
        return Ok(FetchStatus::NotAsked);
    }
    let interval =
        query.table.map_or(round.config.celestrak.interval.delta(), |table| table.interval);
    let until = round.ledger.due(&key, interval, now);
    if now < until {
        return Ok(FetchStatus::NotDue { until });
    }
    let (used, expected) = round.ledger.downloaded_bytes(PROVIDER, &key, now);
    if used + expected > DAILY_BYTES[usize::from(query.table.is_some())] {
        return Err(FetchError::DailyLimit { used_mb: used / 1_000_000 });
    }
    let download = query.table.is_none().then(|| Download::create(round.inbox)).transpose()?;
    // If ephemd dies meanwhile, it counts as large as the last.
    round.ledger.note_download(&key, now, expected)?;
    let sent = async {
        let url = &round.config.celestrak.url;
        let request =
            http::client(url.url(), round.config.timeout)?.get(format!("{url}/{}", query.path));
        round.ledger.note_asked(&key, round.now())?;
        round.send(request.header(ACCEPT_ENCODING, "gzip"), Some(&key)).await
    };
    let mut reply = sent.await.inspect_err(|_| drop(round.ledger.settle_download(&key, 0)))?;
    reply.allowed_bytes = DAILY_BYTES[2].saturating_sub(used);
    let result = take(&mut reply, download, query, round).await;
    round.ledger.settle_download(&key, reply.bytes)?;
    if matches!(result, Ok(FetchStatus::NoData)) {
        round.ledger.change(|entries| entries.without_data.extend([key]))?;
    }
    result
}

async fn take(
    reply: &mut http::Reply,
    download: Option<Download>,
    query: &Query,
    round: &Round<'_>,
) -> Result<FetchStatus> {
    let (now, start) = (round.now(), reply.start());
    match (reply.status.as_u16(), download, query.table) {
        (403, ..) if start.trim_start_matches("Sup").starts_with("GP data has not updated") => {
            Ok(FetchStatus::NothingNew)
        }
        (200 | 404, Some(_), _) if has_no_data(&start) => Ok(FetchStatus::NoData),
        (200, Some(_), _) if reply.is_empty_list() => Ok(FetchStatus::NoData),
        (200, Some(download), _) => {
            download.fill(reply, LATEST_PREFIX, now, &format!("{PROVIDER}-{}", query.name)).await
        }
        (200, _, Some(table)) => table.update(reply, round.state_folder, now).await,
        (500.., ..) => Err(FetchError::pause(reply.summary(), now, PAUSE_AFTER_SERVER_ERROR)),
        _ => Err(FetchError::stop(reply.summary())),
    }
}

fn has_no_data(reply: &str) -> bool {
    reply.starts_with("No GP data found")
        || reply.starts_with("No SupGP data found")
        || (reply.starts_with("Invalid query") && reply.contains("not found"))
}
