//! `probability`: the chance of a collision in conjunction messages from elsewhere.

use std::fs::File;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use clap::Args;
use serde::Serialize;
use tracing::warn;

use super::args::{Format, input_files};
use super::{CliError, Result, configure, print};
use crate::astro::{Body, RadiusOrigin, Size};
use crate::config::{Distance, Flags};
use crate::formats::{FileError, cdm};
use crate::report::Columns;
use crate::screen::{Method, Risk, Stated};
use crate::study::score::chance;

#[derive(Args)]
pub struct Probability {
    /// Messages in KVN, XML, JSON or CSV, or folders of them
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// The radius of both hard bodies together [default: screening.radii, then the message's own]
    #[arg(long, value_name = "DISTANCE")]
    radius: Option<Distance>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Fail if any message or file is refused
    #[arg(long)]
    strict: bool,
}

/// `docs/commands.md` explains the fields.
#[derive(Serialize)]
struct Line {
    file: String,
    message_id: Option<String>,
    norad_id: Option<u32>,
    name: Option<String>,
    other_id: Option<u32>,
    other_name: Option<String>,
    tca: DateTime<Utc>,
    miss_km: f64,
    miss_rtn_km: [f64; 3],
    speed_km_s: f64,
    radius_m: f64,
    bodies: [Body; 2],
    probability: Option<f64>,
    method: Method,
    max_probability: f64,
    diluted: bool,
    warning: Option<String>,
    near_km: f64,
    near_probability: Option<f64>,
    shared_density_probability: Option<f64>,
    stated_probability: Option<f64>,
}

impl Probability {
    pub fn run(self, flags: Flags) -> Result<()> {
        let config = configure(&flags)?;
        let (almanac, mut lines, mut refused) = (config.environment()?.almanac, Vec::new(), 0);
        let (known, near_km) = (config.bodies()?, config.volume().near_km);
        for path in input_files(&self.inputs, &config) {
            let read = File::open(&path).map_err(FileError::from).and_then(|file| {
                cdm::read(file, &almanac, |cdm::Entry { line, message, .. }| match message {
                    Ok(message) => {
                        let given = self
                            .radius
                            .map(|both| Size::exactly(500.0 * both.km(), RadiusOrigin::Flag));
                        let bodies = known
                            .in_message(&message)
                            .map(|body| Body { size: given.unwrap_or(body.size), ..body });
                        let found = Line::new(&path, &message, bodies, near_km);
                        found
                            .warning
                            .iter()
                            .for_each(|warning| warn!("{}:{line}: {warning}", path.display()));
                        lines.push(found);
                    }
                    Err(cause) => {
                        refused += 1;
                        warn!("{}:{line}: {cause}", path.display());
                    }
                })
            });
            if let Err(cause) = read {
                refused += 1;
                warn!("{}: {cause}", path.display());
            }
        }
        if lines.is_empty() {
            return Err(CliError::Input("no usable conjunction message was found".into()));
        }
        let cells = |line| COLUMNS.cells(line);
        print::list(self.format, lines.iter().map(Ok), COLUMNS.header(), cells, "")?;
        CliError::judge_input(lines.len() as u64, refused, self.strict)
    }
}

impl Line {
    fn new(path: &Path, message: &cdm::Message, bodies: [Body; 2], near_km: f64) -> Self {
        let ([own, other], radius_km) =
            (&message.objects, bodies[0].size.together_km(bodies[1].size));
        let stated = Stated::new(message, radius_km);
        let (found, miss_rtn_km) = (stated.assess(near_km), own.state.offset_rtn_km(&other.state));
        let Risk { probability, method, max_probability, diluted } = found.risk;
        Self {
            file: path.display().to_string(),
            message_id: message.id.clone(),
            norad_id: own.norad_id,
            name: own.name.clone(),
            other_id: other.norad_id,
            other_name: other.name.clone(),
            tca: own.state.epoch.to_utc(),
            miss_km: miss_rtn_km.norm(),
            miss_rtn_km: miss_rtn_km.into(),
            speed_km_s: (other.state.velocity_km_s - own.state.velocity_km_s).norm(),
            radius_m: 1e3 * radius_km,
            bodies,
            probability: stated.has_probability().then_some(probability),
            method,
            max_probability,
            diluted,
            warning: stated.warning(),
            near_km,
            near_probability: stated.has_probability().then_some(found.near_probability),
            shared_density_probability: stated.shared_density_probability(),
            stated_probability: message.probability,
        }
    }
}

const COLUMNS: Columns<Line, 12> = Columns([
    ("NORAD", &|one| print::cell(one.norad_id)),
    ("OTHER", &|one| print::cell(one.other_id)),
    ("TCA", &|one| print::time(one.tca)),
    ("MISS/km", &|one| format!("{:.3}", one.miss_km)),
    ("SPEED/(km/s)", &|one| format!("{:.4}", one.speed_km_s)),
    ("RADIUS/m", &|one| format!("{:.1}", one.radius_m)),
    ("RADIUS FROM", &|one| match one.bodies.map(|body| body.size.radius_origin) {
        [own, other] if own == other => own.to_string(),
        [own, other] => format!("{own}, {other}"),
    }),
    ("PROBABILITY", &|one| {
        one.probability.map_or("unknown".into(), chance) + if one.diluted { " diluted" } else { "" }
    }),
    ("METHOD", &|one| one.method.to_string()),
    ("WORST", &|one| chance(one.max_probability)),
    ("STATED", &|one| print::cell(one.stated_probability.map(chance))),
    ("FILE", &|one| one.file.clone()),
]);
