//! `events`: what has happened to each object.

use chrono::{DateTime, Utc};
use clap::Args;

use super::args::{Format, Query, named};
use super::{Result, print};
use crate::config::Flags;
use crate::engine::AsOf;
use crate::estimate::EventKind;
use crate::report::Columns;
use crate::store::{Store, StoredEvent};

#[derive(Args)]
pub struct Events {
    #[command(flatten)]
    query: Query,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Only events of this kind. It may be repeated
    #[arg(long = "kind", value_name = "KIND", value_delimiter = ',', value_parser = named::<EventKind>)]
    kinds: Vec<EventKind>,
    /// Only events at or after this UTC time
    #[arg(long, visible_alias = "since", value_name = "WHEN", value_parser = AsOf::parse_time)]
    from: Option<DateTime<Utc>>,
    /// Only events at or before this UTC time
    #[arg(long, visible_alias = "until", value_name = "WHEN", value_parser = AsOf::parse_time)]
    to: Option<DateTime<Utc>>,
}

impl Events {
    pub fn run(self, flags: Flags) -> Result<()> {
        let is_wanted = |event: &StoredEvent| {
            (self.kinds.is_empty() || self.kinds.contains(&event.kind))
                && self.from.is_none_or(|from| event.time >= from)
                && self.to.is_none_or(|to| event.time <= to)
        };
        let wanted =
            |store: &Store, id| Ok(store.events(id)?.into_iter().filter(is_wanted).collect());
        let cells = |event| COLUMNS.cells(&event);
        print::list(self.format, self.query.rows(flags, wanted)?, COLUMNS.header(), cells, "")
    }
}

const COLUMNS: Columns<StoredEvent, 5> = Columns([
    ("NORAD", &|event| event.norad_id.to_string()),
    ("TIME", &|event| print::time(event.time)),
    ("KIND", &|event| print::name(event.kind)),
    ("DELTA-V/(m/s)", &|event| print::cell(event.delta_v_m_s.map(|size| format!("{size:.3}")))),
    ("DETAIL", &|event| event.detail.clone()),
]);
