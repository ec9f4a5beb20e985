//! SpaceX's own ephemerides. All of them are 22 GB, so public sets find the few that matter, and only those are
//! fetched, within a day's limits.

use std::collections::BTreeMap;
use std::fs;

use chrono::TimeDelta;
use reqwest::StatusCode;

use super::download::{Download, PartialFile};
use super::http::Reply;
use super::round::Round;
use super::{FetchError, FetchStatus, Result};
use crate::config::{FetchConfig, is_plain_name};
use crate::formats::{Labels, decoded};
use crate::screen::Approach;
use crate::store::{Store, StoreError};

const PROVIDER: &str = "starlink";
const MANIFEST: &str = "MANIFEST.txt";
const MANIFEST_FILE: &str = "starlink-manifest.txt";
const MAX_MANIFEST_BYTES: u64 = 16 << 20;
/// What a file counts as until it has come.
const USUAL_FILE_BYTES: u64 = 2_000_000;
/// Each file covers three days, and is then no longer listed.
const REMEMBERED: TimeDelta = TimeDelta::days(4);

/// Those in an open encounter, the gravest first. An object with no name may be one.
pub fn encountered_starlinks(config: &FetchConfig, store: &Store) -> Result<Vec<u32>, StoreError> {
    let mut open = if config.starlink.enabled { store.open_encounters()? } else { Vec::new() };
    open.sort_by(|a, b| Approach::by_risk(&a.approach, &b.approach));
    let mut norad_ids = Vec::new();
    for Approach { norad_id, name, other_id, other_name, .. } in
        open.into_iter().map(|one| one.approach)
    {
        for (id, name) in [(other_id, other_name), (norad_id, name)] {
            if name.is_none_or(|name| name.to_ascii_uppercase().contains("STARLINK"))
                && !norad_ids.contains(&id)
            {
                norad_ids.push(id);
            }
        }
    }
    Ok(norad_ids)
}

pub(super) async fn poll(round: &mut Round<'_>, wanted: &[u32]) {
    if !round.config.starlink.enabled || wanted.is_empty() || round.is_stopped(PROVIDER) {
        return;
    }
    let updated = update_manifest(round, wanted).await;
    if !round.report(PROVIDER, "manifest", updated) {
        return;
    }
    let listed = listed(&fs::read(round.state_folder.join(MANIFEST_FILE)).unwrap_or_default());
    let (entries, now) = (round.ledger.entries(), round.now());
    let is_due = |name: &&String| {
        !entries.starlink_files.contains_key(*name)
            && round.ledger.due(&key(name), round.config.starlink.interval.delta(), now) <= now
    };
    let due =
        Vec::from_iter(wanted.iter().filter_map(|norad_id| listed.get(norad_id)).filter(is_due));
    for (done, name) in due.iter().enumerate() {
        let result = match room_bytes(round, true) {
            Ok(allowed_bytes) => fetch(round, name, allowed_bytes).await,
            Err(key) => {
                round.report(
                    PROVIDER,
                    "limit",
                    Err(FetchError::StarlinkLimit { waiting: due.len() - done, key }),
                );
                return;
            }
        };
        if !round.report(PROVIDER, name, result) {
            return;
        }
    }
}

fn key(name: &str) -> String {
    format!("{PROVIDER} {name}")
}

/// What is left of the day's bytes, or else the setting that has been reached.
fn room_bytes(round: &Round, is_for_ephemeris: bool) -> Result<u64, &'static str> {
    let (config, today) =
        (&round.config.starlink, || round.ledger.downloads(PROVIDER, round.now()));
    let files = today().filter(|(query, _)| !query.ends_with(MANIFEST)).count();
    let left = (1_000_000 * u64::from(config.megabytes_a_day))
        .saturating_sub(today().map(|(_, bytes)| bytes).sum());
    let largest =
        today().filter(|(query, _)| !query.ends_with(MANIFEST)).map(|(_, bytes)| bytes).max();
    match () {
        _ if is_for_ephemeris && files >= config.files_a_day as usize => Err("files-a-day"),
        _ if left <= largest.filter(|_| is_for_ephemeris).unwrap_or(0) => Err("megabytes-a-day"),
        _ => Ok(left),
    }
}

/// The newest file of each object. A line that is no plain name cannot choose a path or a host, and is passed over.
fn listed(manifest: &[u8]) -> BTreeMap<u32, String> {
    let text = decoded(manifest);
    let mut names =
        Vec::from_iter(text.lines().map(str::trim).filter(|name| {
            name.starts_with("MEME_") && name.ends_with(".txt") && is_plain_name(name)
        }));
    // The part before the classification counts the seconds to the file's start.
    names.sort_by_cached_key(|name| {
        name.rsplit('_').nth(1).and_then(|seconds| seconds.parse::<u64>().ok())
    });
    names
        .into_iter()
        .filter_map(|name| Some((Labels::in_file_name(name).norad_id?, name.into())))
        .collect()
}

/// Counts the request before it is sent, in case ephemd dies meanwhile.
async fn request(round: &mut Round<'_>, name: &str, allowed_bytes: u64) -> Result<Reply> {
    let (now, key) = (round.now(), key(name));
    let mut url = round.config.starlink.url.url().clone();
    url.path_segments_mut().into_iter().for_each(|mut path| _ = path.pop_if_empty().push(name));
    round.ledger.note_download(&key, now, USUAL_FILE_BYTES)?;
    let mut reply =
        round.get(url, &key).await.inspect_err(|_| drop(round.ledger.settle_download(&key, 0)))?;
    reply.allowed_bytes = allowed_bytes;
    Ok(reply)
}

async fn update_manifest(round: &mut Round<'_>, wanted: &[u32]) -> Result<FetchStatus> {
    let (now, key, path) = (round.now(), key(MANIFEST), round.state_folder.join(MANIFEST_FILE));
    let until = round.ledger.due(&key, round.config.starlink.interval.delta(), now);
    if now < until {
        return Ok(FetchStatus::NotDue { until });
    }
    let allowed_bytes = room_bytes(round, false)
        .map_err(|key| FetchError::StarlinkLimit { waiting: wanted.len(), key })?;
    if !path.exists() {
        round.note_tag(&key, None)?;
    }
    let mut reply = request(round, MANIFEST, allowed_bytes).await?;
    let body = reply.body(MAX_MANIFEST_BYTES).await;
    round.ledger.settle_download(&key, reply.bytes)?;
    if reply.status == StatusCode::NOT_MODIFIED {
        return Ok(FetchStatus::NothingNew);
    }
    let (listed, body) = body.map(|body| (listed(&body), body))?;
    if listed.is_empty() {
        return Err(FetchError::Unusable(format!("it lists no ephemeris: {}", reply.summary())));
    }
    PartialFile::write(&path, &body)?;
    round.note_tag(&key, reply.tag())?;
    Ok(match wanted.iter().filter(|norad_id| !listed.contains_key(norad_id)).count() {
        0 => FetchStatus::Objects { path, count: listed.len() },
        count => FetchStatus::Unlisted(count),
    })
}

async fn fetch(round: &mut Round<'_>, name: &str, allowed_bytes: u64) -> Result<FetchStatus> {
    let (now, download) = (round.now(), Download::create(round.inbox)?);
    let mut reply = request(round, name, allowed_bytes).await?;
    let status = download.fill_with_ephemeris(&mut reply, now, name).await;
    round.ledger.settle_download(&key(name), reply.bytes)?;
    round.ledger.change(|entries| {
        entries
            .asked
            .retain(|query, time| !query.starts_with(PROVIDER) || now - *time < REMEMBERED);
        entries.starlink_files.retain(|_, time| now - *time < REMEMBERED);
        entries.starlink_files.extend(status.is_ok().then(|| (name.into(), now)));
    })?;
    status
}
