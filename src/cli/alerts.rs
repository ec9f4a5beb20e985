//! `alerts`: what the operator has been told.

use std::path::PathBuf;

use chrono::{DateTime, Utc};
use clap::Args;

use super::print::Format;
use super::{Result, configure, print};
use crate::config::Flags;
use crate::engine::{AsOf, WatchStatus};
use crate::report::Columns;
use crate::screen::alerts::Alert;
use crate::store::Store;
use crate::study::score::chance;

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

const COLUMNS: Columns<Alert, 9> = Columns([
    ("SEQUENCE", &|one| one.sequence.to_string()),
    ("TIME", &|one| print::time(one.time)),
    ("KIND", &|one| one.kind.to_string()),
    ("NORAD", &|one| print::cell(one.norad_id)),
    ("OTHER", &|one| print::cell(one.other_id)),
    ("TCA", &|one| print::cell(one.tca.map(print::time))),
    ("MISS/km", &|one| print::cell(one.miss_km.map(|km| format!("{km:.3}")))),
    ("PROBABILITY", &|one| print::cell(one.probability.map(chance))),
    ("REASON", &|one| one.reason.clone()),
]);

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
            COLUMNS.header(),
            |one| COLUMNS.cells(one),
            "",
        )
    }
}
