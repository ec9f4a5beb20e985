//! `fit`: one batch fit for each object.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use clap::Args;
use flate2::write::GzEncoder;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};
use tracing::warn;

use super::flags::FitFlags;
use super::inputs::Inputs;
use crate::astro::Epoch;
use crate::cli::args::Format;
use crate::cli::{CliError, Result, print};
use crate::config::{BiasKind, EphemerisOptions, Flags, Interval};
use crate::engine::{AsOf, Setup, Tabulated, write_oem, write_whole};
use crate::estimate::BiasModel;
use crate::study::paper::{BatchFit, Forces, Weights};
use crate::study::score::figure;
use crate::study::{FitMethod, StudyError, Subject, bias_name, contained};

/// A fit's time grows with its window.
const LONGEST_WINDOW_DAYS: i64 = 1_100;

#[derive(Args)]
pub struct Fit {
    #[command(flatten)]
    inputs: Inputs,
    /// The start of the window: a UTC date or time
    #[arg(long, value_name = "DATE", value_parser = AsOf::parse_time)]
    from: DateTime<Utc>,
    /// The end of the window
    #[arg(long, value_name = "DATE", value_parser = AsOf::parse_time)]
    to: DateTime<Utc>,
    /// The bias model [default: that of the configuration, refit]
    #[arg(long, value_enum)]
    bias: Option<BiasKind>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Write each object's OEM to this folder. It starts at the end of the window
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How far the OEM reaches [default: 7d]
    #[arg(long, value_name = "LENGTH", requires = "out")]
    span: Option<Interval>,
    /// The time between its states [default: 60s]
    #[arg(long, value_name = "LENGTH", requires = "out")]
    step: Option<Interval>,
    #[command(flatten)]
    setup: FitFlags,
}

/// `docs/analysis.md` explains the fields.
#[derive(Serialize)]
struct FitSummary {
    norad_id: u32,
    name: Option<String>,
    from: DateTime<Utc>,
    to: DateTime<Utc>,
    element_sets: usize,
    observations: usize,
    weights: Weights,
    forces: Forces,
    gravity_degree: usize,
    bias: Value,
    epoch: DateTime<Utc>,
    frame: &'static str,
    position_km: [f64; 3],
    velocity_km_s: [f64; 3],
    radiation_m2_kg: Option<f64>,
    drag_m2_kg: Option<f64>,
    covariance: Vec<Vec<f64>>,
    residual_covariance_rtn_km2: [[f64; 3]; 3],
    equivalent_radius_km: f64,
}

impl Fit {
    pub fn run(self, flags: Flags) -> Result<()> {
        if self.from >= self.to || (self.to - self.from).num_days() >= LONGEST_WINDOW_DAYS {
            let cure = format!("--from must be before --to, by under {LONGEST_WINDOW_DAYS} days");
            return Err(CliError::Input(cure));
        }
        self.inputs.read(Flags { span: self.span, step: self.step, ..flags }, |subjects, setup| {
            let results: Vec<_> = subjects.par_iter().map(|s| self.fit(s, setup)).collect();
            let (mut out, is_any_fitted) = (print::stdout(), results.iter().any(Result::is_ok));
            for (subject, result) in subjects.iter().zip(results) {
                match result {
                    Ok(line) if self.format == Format::Json => print::json_line(&mut out, &line)?,
                    Ok(line) => line.print(&mut out)?,
                    Err(CliError::Input(cause)) => warn!("object {}: {cause}", subject.norad_id()),
                    Err(other) => return Err(other),
                }
            }
            out.flush()?;
            is_any_fitted.then_some(()).ok_or(CliError::Input("no object could be fitted".into()))
        })
    }

    fn fit(&self, subject: &Subject, setup: &Setup) -> Result<FitSummary> {
        let (norad_id, from, to) = (subject.norad_id(), self.from, self.to);
        let kind = self.bias.unwrap_or(subject.filter.bias);
        if let Some(name) = self.setup.implied_bias().filter(|&meant| meant != kind).map(bias_name)
        {
            tracing::warn!("--{name} has no effect without --bias {name}");
        }
        let (method, fit) = contained(|| {
            let method = FitMethod::new(subject, kind, &self.setup.choices(), (from, to), true)?;
            method.fit(subject, from, to).map(|fit| (method, fit))
        })?;
        for time in method.manoeuvres.iter().filter(|time| time.to_utc() > from) {
            warn!("object {norad_id} manoeuvred at about {time}, which a batch fit cannot follow");
        }
        if method.calibration.is_some_and(|found| !found.is_credible) {
            warn!(
                "object {norad_id}: the bias model explains little, or is too large to be a bias"
            );
        }
        if let Some(folder) = &self.out {
            self.write_oem(folder, subject, &fit, &method, setup)?;
        }
        let (state, [radiation_m2_kg, drag_m2_kg]) = (fit.state(), fit.coefficients_m2_kg());
        let covariance = fit.formal_covariance();
        Ok(FitSummary {
            norad_id,
            name: subject.newest().name.clone(),
            from,
            to,
            element_sets: subject.between(from, to).len(),
            observations: fit.observations(),
            weights: method.recipe.weights,
            forces: method.recipe.forces,
            gravity_degree: fit.gravity_degree(),
            bias: bias_fields(&method),
            epoch: state.epoch.to_utc(),
            frame: "GCRF",
            position_km: state.position_km.into(),
            velocity_km_s: state.velocity_km_s.into(),
            radiation_m2_kg,
            drag_m2_kg,
            covariance: covariance.row_iter().map(|row| row.iter().copied().collect()).collect(),
            residual_covariance_rtn_km2: fit.residual_covariance_rtn_km2().into(),
            equivalent_radius_km: fit.equivalent_radius_km(),
        })
    }

    fn write_oem(
        &self,
        folder: &Path,
        subject: &Subject,
        fit: &BatchFit,
        method: &FitMethod,
        setup: &Setup,
    ) -> Result<()> {
        let set = subject.newest();
        let options = &setup.config.profile(set.norad_id).ephemeris;
        let step_s = options.step.map_or(60.0, Interval::seconds);
        let span_s = options.span.unwrap_or(Interval::from_days(7)).seconds();
        // Interpolation of degree 7 needs eight states.
        let steps = ((span_s / step_s).ceil() as usize).max(7);
        if steps >= EphemerisOptions::MAX_POINTS {
            return Err(CliError::Input("the OEM has too many states; use a longer --step".into()));
        }
        let start = Epoch::from_utc(self.to);
        let times: Vec<_> = (0..=steps).map(|k| start + k as f64 * step_s).collect();
        let comments = [
            format!("One batch fit from {} to {start}", Epoch::from_utc(self.from)),
            format!("Bias: {}", bias_text(&bias_fields(method))),
            "For study, not for screening: the covariance is the formal one plus the residuals' \
             scatter, and knows nothing of shared bias or unmodelled forces"
                .into(),
        ];
        let forecast = fit.forecast([start, times[steps]]).map_err(StudyError::Fit)?;
        let states = forecast.states(&times).map_err(StudyError::Forecast)?;
        let mut text = Vec::new();
        let segments = [Tabulated { forecast, states, comments: comments.into() }];
        write_oem(&mut text, setup, set, &segments)
            .map_err(|refusal| CliError::Input(refusal.to_string()))?;
        if options.gzip {
            let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
            encoder.write_all(&text)?;
            text = encoder.finish()?;
        }
        Ok(write_whole(&folder.join(options.file_name(set, self.to)), &text)?)
    }
}

fn bias_fields(method: &FitMethod) -> Value {
    let mut fields = match method.bias {
        BiasModel::Sinusoid(Some(parameters)) => json!(parameters),
        BiasModel::MoonAnomaly(Some(parameters)) => json!(parameters),
        _ => json!({}),
    };
    fields["model"] = json!(bias_name(method.kind));
    fields["basis"] = json!(method.basis);
    fields["explained"] = json!(method.calibration.map(|found| found.explained));
    fields
}

fn bias_text(fields: &Value) -> String {
    let others = fields.as_object().into_iter().flatten().filter(|(key, _)| *key != "model");
    let others = others.filter_map(|(key, value)| match value {
        Value::Number(number) => Some(format!(", {key} {}", figure(number.as_f64()))),
        other => Some(format!(", {key} {}", other.as_str()?)),
    });
    fields["model"].as_str().unwrap_or_default().to_owned() + &others.collect::<String>()
}

impl FitSummary {
    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let fixed = |values: [f64; 3], n: usize| values.map(|v| format!("{v:16.n$}")).concat();
        let matrix = |title: &str, rows: Vec<&[f64]>| -> Vec<_> {
            let cells = |row: &[f64]| row.iter().map(|value| format!("{value:12.3e}")).collect();
            let titles = [title.to_owned()].into_iter().chain(std::iter::repeat(String::new()));
            titles.zip(rows).map(|(title, row)| [title, cells(row)]).collect()
        };
        let facts = [
            ("Window", format!("{} to {}", print::time(self.from), print::time(self.to))),
            ("Observations", format!("{} from {} sets", self.observations, self.element_sets)),
            ("Weights", print::name(self.weights)),
            ("Forces", format!("{}, degree {}", print::name(self.forces), self.gravity_degree)),
            ("Bias", bias_text(&self.bias)),
            ("Epoch", self.epoch.format("%Y-%m-%dT%H:%M:%S%.6fZ").to_string()),
            ("GCRF position, km", fixed(self.position_km, 6)),
            ("GCRF velocity, km/s", fixed(self.velocity_km_s, 9)),
            ("Cr A/m, m2/kg", figure(self.radiation_m2_kg)),
            ("Cd A/m, m2/kg", figure(self.drag_m2_kg)),
            ("Equivalent 3-sigma radius, km", figure(self.equivalent_radius_km)),
        ];
        let scatter = self.residual_covariance_rtn_km2.iter().map(|row| &row[..]).collect();
        let formal = self.covariance.iter().map(Vec::as_slice).collect();
        let rows = (facts.into_iter().map(|(title, value)| [title.to_owned(), value]))
            .chain(matrix("RTN residual covariance, km2", scatter))
            .chain(matrix("Formal covariance", formal));
        let object = format!("{} {}", self.norad_id, self.name.as_deref().unwrap_or_default());
        print::table(out, ["Object", &object], rows)?;
        writeln!(out)
    }
}
