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
use crate::formats::{Contents, FileError, Labels, Received, cdm};

/// The columns have fixed widths, so that a file of any size streams through.
const HEADER: &str = "    NORAD  EPOCH                            REV/DAY  ECCENTRIC   INCL/deg   \
                      NODE/deg  PERIG/deg  ANOMA/deg           B*  DESIGNATOR   NAME";

#[derive(Args)]
pub struct Inspect {
    /// Element sets, ephemerides or conjunction messages, or folders of them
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
            let mut contents = Contents::default();
            let read = File::open(&path).map_err(FileError::from).and_then(|file| {
                contents.read(file, &path.to_string_lossy(), &almanac, |record| {
                    match &record.result {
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
                    }
                })
            });
            std::mem::replace(&mut printed, Ok(()))?;
            for received in &contents.ephemerides {
                received
                    .warnings
                    .iter()
                    .for_each(|(line, warning)| warn!("{}:{line}: {warning}", path.display()));
                self.print_ephemeris(&mut out, received)?;
            }
            contents
                .messages
                .iter()
                .try_for_each(|(_, message)| self.print_message(&mut out, message))?;
            usable += (contents.ephemerides.len() + contents.messages.len()) as u64;
            if let Err(cause) = read {
                refused += 1;
                warn!("{}: {cause}", path.display());
            }
        }
        out.flush()?;
        CliError::judge_input(usable, refused, self.strict)
    }

    fn print_ephemeris(&self, out: &mut impl Write, received: &Received) -> io::Result<()> {
        let Received {
            labels: Labels { norad_id, designator, name },
            segments,
            flight_plan,
            is_candidate,
            ..
        } = received;
        let mut print = |[start, stop]: [Epoch; 2],
                         counts: [usize; 3],
                         worst_miss_km: Option<f64>| {
            let ([start, stop], [states, covariances, burns]) =
                ([start, stop].map(Epoch::to_utc), counts);
            if self.format == Format::Json {
                let line = serde_json::json!({
                    "norad_id": norad_id, "name": name, "designator": designator, "start_time": start,
                    "stop_time": stop, "states": states, "covariances": covariances, "burns": burns,
                    "worst_miss_km": worst_miss_km, "candidate": is_candidate,
                });
                return print::json_line(out, &line);
            }
            let [designator, name] = [designator, name].map(|text| print::cell(text.as_ref()));
            let [start, stop] = [start, stop].map(print::time);
            let what = match flight_plan {
                Some(_) => format!(
                    "a state of {start}, with {covariances} covariances and {burns} burns up to {stop}"
                ),
                None => format!(
                    "an ephemeris from {start} to {stop}, with {states} states and {covariances} covariances"
                ),
            };
            let remark = if *is_candidate { ", as a candidate" } else { "" };
            writeln!(out, "{:>9}  {what}{remark}  {designator}  {name}", print::cell(*norad_id))
        };
        if let Some(plan) = flight_plan {
            print(
                [plan.state.epoch, plan.end()],
                [1, plan.covariance_rtn.iter().len(), plan.burns.len()],
                None,
            )?;
        }
        segments.iter().try_for_each(|one| {
            print(
                one.span,
                [one.states.len(), one.covariances_rtn.len(), 0],
                one.worst_miss_km(one.span).map(|miss| miss.1),
            )
        })
    }

    fn print_message(&self, out: &mut impl Write, message: &cdm::Message) -> io::Result<()> {
        let cdm::Message { id, originator, objects: [own, other], .. } = message;
        let tca = own.state.epoch.to_utc();
        if self.format == Format::Json {
            let line = serde_json::json!({
                "norad_id": own.norad_id, "other_id": other.norad_id, "tca": tca, "message_id": id, "originator": originator,
            });
            return print::json_line(out, &line);
        }
        let ([own, other], originator) =
            ([own, other].map(|one| print::cell(one.norad_id)), print::cell(originator.as_ref()));
        writeln!(
            out,
            "{own:>9}  a conjunction message from {originator}, with {other} at {}",
            print::time(tca)
        )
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
