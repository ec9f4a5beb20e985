//! `fetch`: one round of downloads, under the same ledger as the daemon's.

use std::io::Write;
use std::path::PathBuf;

use chrono::Utc;
use clap::Args;

use super::{CliError, Result, configure};
use crate::config::{ConfigError, Flags};
use crate::service::fetch::{FetchError, FetchReport, Fetcher, encountered_starlinks};
use crate::store::Store;

#[derive(Args)]
pub struct Fetch {
    /// The folder for element sets and ephemerides
    #[arg(long, value_name = "DIR")]
    inbox: Option<PathBuf>,
    /// The database. Tables and the record of requests are kept beside it
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// Fetch space weather, whatever the configuration says
    #[arg(long)]
    space_weather: bool,
    /// Fetch Earth orientation, whatever the configuration says
    #[arg(long)]
    earth_orientation: bool,
    /// Fetch the catalogue of types and statuses, whatever the configuration says
    #[arg(long)]
    satcat: bool,
    /// Go on with a provider that was stopped by an error. Mend the cause first
    #[arg(long)]
    resume: bool,
}

impl Fetch {
    pub fn run(self, flags: Flags) -> Result<()> {
        let mut config =
            configure(&Flags { inbox: self.inbox, db: self.db, ..flags }.with_database())?;
        config.fetch.space_weather |= self.space_weather;
        config.fetch.earth_orientation |= self.earth_orientation;
        config.fetch.satcat |= self.satcat;
        if !config.fetch.is_on() {
            let cure = "nothing to fetch: give --space-weather, --earth-orientation or --satcat, or name a \
                        source under [fetch] in the file given by --config";
            return Err(ConfigError::Invalid(cure.into()).into());
        }
        let mut fetcher = Fetcher::from_config(&config)?;
        if self.resume {
            fetcher.resume(Utc::now()).map_err(|error| CliError::Fetch(error.to_string()))?;
        }
        let path = config.database_path()?;
        let store = (config.fetch.starlink.enabled && path.exists())
            .then(|| Store::open_read_only(path))
            .transpose()?;
        let starlinks = store
            .map(|store| encountered_starlinks(&config.fetch, &store))
            .transpose()?
            .unwrap_or_default();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let mut failures = Vec::new();
        for FetchReport { source, result } in runtime.block_on(fetcher.poll(Utc::now(), &starlinks))
        {
            match result {
                Ok(status) => writeln!(std::io::stdout(), "{source}: {status}")?,
                // The service has them, and this command is run beside it.
                Err(FetchError::NoCredentials) if self.resume => writeln!(
                    std::io::stdout(),
                    "{source}: left to the service, which has the credentials"
                )?,
                Err(error) => failures.push(format!("{source}: {error}")),
            }
        }
        if failures.is_empty() { Ok(()) } else { Err(CliError::Fetch(failures.join("; "))) }
    }
}
