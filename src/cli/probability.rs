//! `probability`: the chance of a collision in conjunction messages from elsewhere.

use std::fs::File;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use clap::Args;
use serde::Serialize;
use tracing::warn;

use super::args::{Format, input_files};
use super::{CliError, Result, configure, print};
use crate::config::{Config, Distance, Flags};
use crate::forecast::Uncertainty;
use crate::formats::{FileError, cdm};
use crate::report::Columns;
use crate::screen::{Conjunction, Risk};
use crate::study::score::chance;

#[derive(Args)]
pub struct Probability {
    /// Messages in KVN or XML, or folders of them
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// The radius of both hard bodies together [default: the message's own, or else 10m]
    #[arg(long, value_name = "DISTANCE")]
    radius: Option<Distance>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Fail if any message or file is refused
    #[arg(long)]
    strict: bool,
}

/// `docs/screening.md` explains the fields.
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
    #[serde(flatten)]
    risk: Risk,
    near_km: f64,
    near_probability: f64,
    shared_density_probability: Option<f64>,
    stated_probability: Option<f64>,
}

impl Probability {
    pub fn run(self, flags: Flags) -> Result<()> {
        let config = configure(&flags)?;
        let (almanac, mut lines, mut refused) = (config.environment()?.almanac, Vec::new(), 0);
        for path in input_files(&self.inputs, &config) {
            let read = File::open(&path).map_err(FileError::from).and_then(|file| {
                cdm::read(file, &almanac, |line, message| match message {
                    Ok(message) => lines.push(Line::new(&path, message, self.radius, &config)),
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
    fn new(path: &Path, message: cdm::Message, radius: Option<Distance>, config: &Config) -> Self {
        let screening = &config.screening;
        let [own, other] = message.objects;
        let [norad_id, other_id] = [&own, &other].map(|object| object.id.as_ref()?.parse().ok());
        let configured_km = screening.radius_km(norad_id) + screening.radius_km(other_id);
        let radius_km = radius.map(Distance::km).or(message.radius_km).unwrap_or(configured_km);
        let objects = [&own, &other]
            .map(|object| Uncertainty::from_rtn(&object.state, &object.covariance_rtn));
        let conjunction = Conjunction { objects, radius_km };

        let shared = own.density_shift_rtn.zip(other.density_shift_rtn).map(|shifts| {
            let [own, other] = conjunction.objects.clone();
            let objects =
                [own.with_density_shift_rtn(&shifts.0), other.with_density_shift_rtn(&shifts.1)];
            Conjunction { objects, radius_km }.risk().probability
        });
        let near_km = config.volume().near_km;
        let found = conjunction.assess(near_km);
        let miss_rtn_km = own.state.offset_rtn_km(&other.state);
        Self {
            file: path.display().to_string(),
            message_id: message.id,
            norad_id,
            name: own.name,
            other_id,
            other_name: other.name,
            tca: own.state.epoch.to_utc(),
            miss_km: miss_rtn_km.norm(),
            miss_rtn_km: miss_rtn_km.into(),
            speed_km_s: (other.state.velocity_km_s - own.state.velocity_km_s).norm(),
            radius_m: 1e3 * radius_km,
            risk: found.risk,
            near_km,
            near_probability: found.near_probability,
            shared_density_probability: shared,
            stated_probability: message.probability,
        }
    }
}

const COLUMNS: Columns<Line, 11> = Columns([
    ("NORAD", &|one| print::cell(one.norad_id)),
    ("OTHER", &|one| print::cell(one.other_id)),
    ("TCA", &|one| print::time(one.tca)),
    ("MISS/km", &|one| format!("{:.3}", one.miss_km)),
    ("SPEED/(km/s)", &|one| format!("{:.4}", one.speed_km_s)),
    ("RADIUS/m", &|one| format!("{:.1}", one.radius_m)),
    ("PROBABILITY", &|one| {
        chance(one.risk.probability) + if one.risk.diluted { " diluted" } else { "" }
    }),
    ("METHOD", &|one| one.risk.method.to_string()),
    ("WORST", &|one| chance(one.risk.max_probability)),
    ("STATED", &|one| print::cell(one.stated_probability.map(chance))),
    ("FILE", &|one| one.file.clone()),
]);
