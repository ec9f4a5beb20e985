//! `inspect`: what ephemd reads in a file.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use tracing::warn;

use super::args::{Format, input_files};
use super::{CliError, Result, configure, print};
use crate::astro::{ElementSet, Epoch};
use crate::config::Flags;
use crate::formats::{FileError, oem, read_orbits};

/// The columns have fixed widths, so that a file of any size streams through.
const HEADER: &str = "    NORAD  EPOCH                            REV/DAY  ECCENTRIC   INCL/deg   \
                      NODE/deg  PERIG/deg  ANOMA/deg           B*  DESIGNATOR   NAME";

#[derive(Args)]
pub struct Inspect {
    /// TLE, OMM or operators' OEM files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Fail if any record or file is refused
    #[arg(long)]
    strict: bool,
}

impl Inspect {
    pub fn run(self, flags: Flags) -> Result<()> {
        let config = configure(&flags)?;
        let (mut out, almanac) = (print::stdout(), config.environment()?.almanac);
        let (mut usable, mut refused, mut printed) = (0, 0, Ok(()));
        for path in input_files(&self.inputs, &config) {
            let read = File::open(&path).map_err(FileError::from).and_then(|file| {
                read_orbits(file, &almanac, |record| match &record.result {
                    Ok(set) if printed.is_ok() => {
                        if let Some(warning) = &record.warning {
                            warn!("{}: {warning}", record.place(&path));
                        }
                        printed = self.print(&mut out, set, usable == 0);
                        usable += 1;
                    }
                    Ok(_) => {}
                    Err(cause) => {
                        refused += 1;
                        warn!("{}: {cause}", record.place(&path));
                    }
                })
            });
            std::mem::replace(&mut printed, Ok(()))?;
            for received in read.iter().flatten() {
                if let Some((line, warning)) = &received.warning {
                    warn!("{}:{line}: {warning}", path.display());
                }
                self.print_ephemeris(&mut out, received)?;
                usable += 1;
            }
            if let Err(cause) = read {
                refused += 1;
                warn!("{}: {cause}", path.display());
            }
        }
        out.flush()?;
        CliError::judge_input(usable, refused, self.strict)
    }

    fn print_ephemeris(&self, out: &mut impl Write, received: &oem::Received) -> io::Result<()> {
        let oem::Received { norad_id, designator, name, segments, .. } = received;
        for segment in segments {
            let [start, stop] = segment.span.map(Epoch::to_utc);
            let (states, covariances) = (segment.states.len(), segment.covariances_rtn.len());
            if self.format == Format::Json {
                let line = serde_json::json!({
                    "norad_id": norad_id, "name": name, "designator": designator, "start_time": start,
                    "stop_time": stop, "states": states, "covariances": covariances,
                });
                print::json_line(out, &line)?;
            } else {
                let id = print::cell(*norad_id);
                let [designator, name] = [designator, name].map(|text| print::cell(text.as_ref()));
                let [start, stop] = [start, stop].map(print::time);
                let content = format!("{states} states and {covariances} covariances");
                let what = format!("an ephemeris from {start} to {stop}, with {content}");
                writeln!(out, "{id:>9}  {what}  {designator}  {name}")?;
            }
        }
        Ok(())
    }

    fn print(&self, out: &mut impl Write, set: &ElementSet, first: bool) -> io::Result<()> {
        if self.format == Format::Json {
            return print::json_line(out, set);
        }
        if first {
            writeln!(out, "{HEADER}")?;
        }
        writeln!(
            out,
            "{:9}  {}  {:11.8}  {:9.7}  {:9.4}  {:9.4}  {:9.4}  {:9.4}  {:11.4e}  {:11}  {}",
            set.norad_id,
            set.epoch.format("%Y-%m-%dT%H:%M:%S%.6fZ"),
            set.mean_motion_rev_day,
            set.eccentricity,
            set.inclination_deg,
            set.ascending_node_deg,
            set.argument_of_perigee_deg,
            set.mean_anomaly_deg,
            set.bstar_per_earth_radius,
            print::printable(&print::cell(set.designator.as_ref())),
            print::printable(&print::cell(set.name.as_ref())),
        )
    }
}
