//! `avoid`: the least burn that clears an encounter.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use clap::Args;
use tracing::{info, warn};

use super::print::Format;
use super::screen::report_gaps;
use super::{Result, configure, print, session};
use crate::config::Flags;
use crate::engine::{AsOf, Request, Verdict, advise, last_prediction, write_whole};
use crate::report::screening::{self, BURN_COLUMNS, BurnRow, describe_coverage};
use crate::service::logging::counted;
use crate::store::{Encounter, Store};

const SPEED_UNITS_KM_S: [(&str, f64); 4] =
    [("mm/s", 1e-6), ("cm/s", 1e-5), ("km/s", 1.0), ("m/s", 1e-3)];
/// The search is to first order, which a larger burn outgrows.
const DELTA_V_RANGE_KM_S: std::ops::RangeInclusive<f64> = 0.99e-7..=0.0501;

#[derive(Args)]
pub struct Avoid {
    /// As `screen` or an alert names it. Its first object is the one that burns, and the two numbers may be swapped
    #[arg(value_name = "ENCOUNTER")]
    id: String,
    /// The database
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// The probability of collision to get under
    #[arg(long, value_name = "P", default_value = "3e-6", value_parser = parse_target)]
    target: f64,
    /// The first UTC time at which it can burn [default: an hour after as-of, or halfway to a nearer approach]
    #[arg(long, value_name = "WHEN", value_parser = AsOf::parse_time)]
    earliest: Option<DateTime<Utc>>,
    /// The largest burn to consider
    #[arg(long = "max-delta-v", value_name = "SPEED", default_value = "1m/s", value_parser = parse_speed_km_s)]
    most_km_s: f64,
    /// A UTC time, `now` or `latest` [default: what the database was last run with]
    #[arg(long, value_name = "WHEN")]
    as_of: Option<AsOf>,
    /// Write the recommended burn to this folder, as an OEM and an OPM
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write a page with the trade space
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Threads for numerical work [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Avoid {
    pub fn run(self, flags: Flags) -> Result<()> {
        let flags = Flags { db: self.db.clone(), threads: self.threads, ..flags };
        let mut config = configure(&flags.with_database())?;
        let encounter = find(&Store::open_read_only(config.database_path()?)?, &self.id)?;
        config.screening.protect = [encounter.approach.norad_id].into();
        config.screening.ignore.retain(|id| !encounter.approach.pair().contains(id));
        let engine = session::open_to_read(config, self.as_of)?;
        let Self { target, earliest, most_km_s, .. } = self;
        let request = Request {
            encounter,
            target,
            earliest,
            most_km_s,
            wants_trade_space: self.html.is_some(),
        };
        let advice = advise(&engine.view(), &request, &counted("objects"))?;

        if let Some(folder) = &self.out {
            write_files(folder, &self.id, &advice.verdict)?;
        }
        if let Some(path) = &self.html {
            write_whole(path, screening::advice(&advice, &request).as_bytes())?;
        }
        let mut footer = String::from("\n");
        let coverage = advice.screened.coverage.iter().map(describe_coverage);
        for line in screening::describe_advice(&advice, &request).into_iter().chain(coverage) {
            match self.format {
                Format::Table => footer += &(print::printable(&line) + "\n"),
                Format::Json => info!("{line}"),
            }
        }
        let rows = screening::burn_rows(&advice, &request).into_iter().map(Ok);
        print::list(
            self.format,
            rows,
            BURN_COLUMNS.header(),
            |row: BurnRow| BURN_COLUMNS.cells(&row),
            &footer,
        )?;
        report_gaps(&advice.screened, &engine.setup().config.screening)
    }
}

/// By its name, or by that with its two objects swapped. They are then swapped in its approach too.
fn find(store: &Store, id: &str) -> Result<Encounter> {
    if let [own, other, time] = Vec::from_iter(id.splitn(3, '_'))[..]
        && !store.has_encounter(id)?
        && let Some(mut found) = store.last_prediction(&format!("{other}_{own}_{time}"))?
    {
        std::mem::swap(&mut found.approach.norad_id, &mut found.approach.other_id);
        return Ok(found);
    }
    Ok(last_prediction(store, id)?)
}

fn write_files(folder: &Path, encounter: &str, verdict: &Verdict) -> Result<()> {
    let [oem, opm] = ["oem", "opm"].map(|ending| folder.join(format!("{encounter}.{ending}")));
    if let Verdict::Burn { files, .. } = verdict {
        write_whole(&oem, &files.oem)?;
        write_whole(&opm, files.opm.as_bytes())?;
        info!("wrote {} and {}", oem.display(), opm.display());
    } else if oem.exists() || opm.exists() {
        warn!("there is no burn to write, and {} is of earlier advice", opm.display());
    }
    Ok(())
}

fn parse_target(text: &str) -> std::result::Result<f64, String> {
    let target = text.parse().ok().filter(|target| (1e-9..=0.1).contains(target));
    target.ok_or("give a probability from 1e-9 to 0.1".into())
}

fn parse_speed_km_s(text: &str) -> std::result::Result<f64, String> {
    let in_unit = |(unit, km_s): (&str, f64)| {
        Some(km_s * text.trim().strip_suffix(unit)?.trim_end().parse::<f64>().ok()?)
    };
    let km_s = SPEED_UNITS_KM_S
        .into_iter()
        .find_map(in_unit)
        .filter(|km_s| DELTA_V_RANGE_KM_S.contains(km_s));
    km_s.ok_or("give a speed from 0.1mm/s to 50m/s with its unit, such as 1m/s or 5cm/s".into())
}
