//! The daemon's fetching. It has a thread and a runtime of its own, so no download holds up a signal.

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::Utc;
use tracing::{info, warn};

use super::daemon::{Daemon, Result};
use super::fetch::{FetchError, FetchReport, FetchStatus, Fetcher, encountered_starlinks};
use crate::engine::contain;

/// A look only reads the ledger, unless something is due.
const LOOK_INTERVAL: Duration = Duration::from_secs(10);

/// Each source's last failure, which stands until that source is tried again.
type Failures = BTreeMap<String, String>;

impl Daemon {
    pub(super) fn poll_providers(&self) -> Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let mut fetcher = Fetcher::from_config(&self.engine.setup().config)?;
        let mut failures = Failures::new();
        loop {
            fetcher.update(Fetcher::from_config(&self.engine.setup().config)?);
            let wanted =
                encountered_starlinks(&self.engine.setup().config.fetch, &self.engine.store);
            let starlinks = self.tolerate("listing the Starlinks", wanted)?.unwrap_or_default();
            let outcomes = contain(|| runtime.block_on(fetcher.poll(Utc::now(), &starlinks)));
            failures = match outcomes {
                Ok(outcomes) => reported(outcomes, failures),
                Err(panic) => Failures::from([("internal error".into(), panic)]),
            };
            let lines: Vec<_> =
                failures.iter().map(|(source, cause)| format!("{source}: {cause}")).collect();
            self.troubles
                .note("fetching", if lines.is_empty() { Ok(()) } else { Err(lines.join("; ")) });
            std::thread::sleep(LOOK_INTERVAL);
        }
    }
}

/// Logs what was done, and gives the failures that now stand.
fn reported(outcomes: Vec<FetchReport>, mut earlier: Failures) -> Failures {
    let mut failures = Failures::new();
    for FetchReport { source, result } in outcomes {
        match result {
            Err(FetchError::Busy) => return earlier,
            Err(error) => drop(failures.insert(source, error.to_string())),
            Ok(FetchStatus::NotDue { .. }) => failures.extend(earlier.remove_entry(&source)),
            Ok(FetchStatus::NotAsked) => {}
            Ok(
                status @ (FetchStatus::NoData | FetchStatus::GivenUp(_) | FetchStatus::Unlisted(_)),
            ) => {
                warn!("{source}: {status}")
            }
            Ok(status) => info!("{source}: {status}"),
        }
    }
    failures
}
