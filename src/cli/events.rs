//! `events`: what has happened to each object.

use std::io::Write;

use clap::Args;

use super::args::{Format, Query};
use super::{Result, print};
use crate::config::Flags;
use crate::store::StoredEvent;

#[derive(Args)]
pub struct Events {
    #[command(flatten)]
    query: Query,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Events {
    pub fn run(self, flags: Flags) -> Result<()> {
        let (store, objects) = self.query.open(flags)?;
        let (mut out, mut rows) = (print::stdout(), Vec::new());
        for object in objects {
            for event in store.events(object.norad_id)? {
                match self.format {
                    Format::Json => print::json_line(&mut out, &event)?,
                    Format::Table => rows.push(cells(event)),
                }
            }
        }
        if self.format == Format::Table {
            print::table(&mut out, ["NORAD", "TIME", "KIND", "DELTA-V/(m/s)", "DETAIL"], rows)?;
        }
        Ok(out.flush()?)
    }
}

fn cells(event: StoredEvent) -> [String; 5] {
    [
        event.norad_id.to_string(),
        print::time(event.time),
        print::name(event.kind),
        print::cell(event.delta_v_m_s.map(|size| format!("{size:.3}"))),
        event.detail,
    ]
}
