//! `alerts`: what the operator has been told.

use std::path::PathBuf;

use chrono::{DateTime, Utc};
use clap::Args;

use super::print::Format;
use super::{Result, configure, print};
use crate::config::Flags;
use crate::engine::{AsOf, WatchStatus};
use crate::report::screening::ALERT_COLUMNS;
use crate::store::Store;

#[derive(Args)]
pub struct Alerts {
    /// Catalogue numbers, of either object [default: all]
    #[arg(value_name = "ID")]
    objects: Vec<u32>,
    /// The database
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// Only what has not ended, each by its last alert
    #[arg(long)]
    open: bool,
    /// Only alerts at or after this UTC time
    #[arg(long, value_name = "WHEN", value_parser = AsOf::parse_time)]
    from: Option<DateTime<Utc>>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Alerts {
    pub fn run(self, flags: Flags) -> Result<()> {
        let config = configure(&Flags { db: self.db, ..flags }.with_database())?;
        let store = Store::open_read_only(config.database_path()?)?;
        let status = WatchStatus::read(&store)?;
        status.undelivered().for_each(|problem| tracing::warn!("{problem}"));
        if status.watched.is_none() {
            tracing::warn!(
                "this database has no watch, and so no alerts; set screening.protect for `run` or `process`"
            );
        }
        let mut alerts = match self.open {
            true => status.open.into_iter().map(|(_, alert)| alert).collect(),
            false => store.alerts_after(0, u32::MAX)?,
        };
        alerts.retain(|one| {
            // One that names no object may concern any.
            let concerns =
                |id: &u32| one.norad_id.is_none_or(|own| own == *id) || one.other_id == Some(*id);
            (self.objects.is_empty() || self.objects.iter().any(concerns))
                && self.from.is_none_or(|from| one.time >= from)
        });
        print::list(
            self.format,
            alerts.iter().map(Ok),
            ALERT_COLUMNS.header(),
            |one| ALERT_COLUMNS.cells(one),
            "",
        )
    }
}
