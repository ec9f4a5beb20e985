//! Operators' ephemerides at configured addresses, such as the ISS's.

use reqwest::StatusCode;

use super::download::Download;
use super::round::Round;
use super::{FetchStatus, Result};
use crate::config::{FileUrl, is_plain_name};

/// A refusal stops only its own address.
pub(super) async fn poll(round: &mut Round<'_>) {
    for url in &round.config.ephemerides.urls {
        // A query may hold a key, which is no matter for the log.
        let source = format!("ephemeris {}{}", url.0.origin().ascii_serialization(), url.0.path());
        if !round.is_stopped(&source) {
            let result = fetch(round, url).await;
            round.keep(&source, source.clone(), result);
        }
    }
}

async fn fetch(round: &mut Round<'_>, FileUrl(url): &FileUrl) -> Result<FetchStatus> {
    let (now, key) =
        (round.now(), format!("ephemeris {:016x}", crate::engine::fingerprint(&url.as_str())));
    let until = round.ledger.due(&key, round.config.ephemerides.interval.delta(), now);
    if now < until {
        return Ok(FetchStatus::NotDue { until });
    }
    let download = Download::create(round.inbox)?;
    let mut reply = round.get(url.clone(), &key).await?;
    if reply.status == StatusCode::NOT_MODIFIED {
        return Ok(FetchStatus::NothingNew);
    }
    // Two addresses may end in one name.
    let name = url.path_segments().and_then(Iterator::last).filter(|name| is_plain_name(name));
    let label = format!("{}.{}", name.unwrap_or("ephemeris"), &key[key.len() - 8..]);
    let status = download.fill_with_ephemeris(&mut reply, now, &label).await?;
    round.note_tag(&key, reply.tag()).map(|()| status)
}
