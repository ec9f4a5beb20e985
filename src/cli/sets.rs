//! `sets`: an object's element sets, and what became of each.

use chrono::{DateTime, Utc};
use clap::Args;
use serde::Serialize;

use super::args::{Format, Query};
use super::{Result, print};
use crate::config::Flags;
use crate::estimate::Verdict;
use crate::estimate::admission::Ruling;
use crate::store::{Store, StoredSet};

#[derive(Args)]
pub struct Sets {
    #[command(flatten)]
    query: Query,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

/// `docs/commands.md` explains the fields.
#[derive(Serialize)]
struct Line {
    norad_id: u32,
    epoch: DateTime<Utc>,
    released: Option<DateTime<Utc>>,
    name: Option<String>,
    designator: Option<String>,
    verdict: String,
    reason: Option<String>,
}

impl Sets {
    pub fn run(self, flags: Flags) -> Result<()> {
        let lines =
            |store: &Store, id| Ok(store.stored_sets(id)?.into_iter().map(Line::new).collect());
        let header = ["NORAD", "EPOCH", "NAME", "DESIGNATOR", "VERDICT", "REASON"];
        print::list(self.format, self.query.rows(flags, lines)?, header, Line::cells, "")
    }
}

impl Line {
    fn new(
        (StoredSet { set, superseded, hold, ruling, .. }, verdict): (StoredSet, Option<Verdict>),
    ) -> Self {
        let verdict = match (ruling, &hold) {
            (Some(Ruling::Rejected), _) => "rejected".into(),
            (_, Some(_)) => "held".into(),
            _ if superseded.is_some() => "superseded".into(),
            _ => verdict.map_or("pending".into(), print::name),
        };
        let restored =
            (ruling == Some(Ruling::Restored)).then(|| "the operator restored it".into());
        Self {
            norad_id: set.norad_id,
            epoch: set.epoch,
            released: set.released,
            name: set.name,
            designator: set.designator,
            verdict,
            reason: hold.map(|hold| hold.to_string()).or(restored),
        }
    }

    fn cells(self) -> [String; 6] {
        [
            self.norad_id.to_string(),
            self.epoch.format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string(),
            print::cell(self.name),
            print::cell(self.designator),
            self.verdict,
            self.reason.unwrap_or_default(),
        ]
    }
}
