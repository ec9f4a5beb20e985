//! `backtest`: how SGP4, batch fits and the filter would have done.

use std::io::{self, Write};
use std::path::PathBuf;

use chrono::{DateTime, Utc};
use clap::Args;

use super::flags::{FitFlags, distinct, length};
use super::inputs::Inputs;
use crate::cli::args::Format;
use crate::cli::{CliError, Result, print};
use crate::config::{BiasKind, Flags, Interval};
use crate::engine::{AsOf, write_whole};
use crate::report::{self, AGE_COLUMNS, SUMMARY_COLUMNS};
use crate::service::logging::progress_bar;
use crate::study::backtest::{Backtest, Case, Summary};
use crate::study::{Against, Dates};

#[derive(Args)]
pub struct BacktestCommand {
    #[command(flatten)]
    inputs: Inputs,
    /// What to judge by [default: precise with --truth, else debiased]
    #[arg(long, value_enum, requires_if("precise", "truth"))]
    against: Option<Against>,
    /// Predict from this UTC date or time. It may be repeated [default: --from, --to and --every]
    #[arg(long = "cut", value_name = "DATE", value_parser = AsOf::parse_time, value_delimiter = ',')]
    #[arg(conflicts_with_all = ["from", "to", "every"])]
    cuts: Vec<DateTime<Utc>>,
    /// The first cut [default: 28 days after the first set, or where precise orbits start]
    #[arg(long, value_name = "DATE", value_parser = AsOf::parse_time)]
    from: Option<DateTime<Utc>>,
    /// No cut is later than this [default: the last set]
    #[arg(long, value_name = "DATE", value_parser = AsOf::parse_time)]
    to: Option<DateTime<Utc>>,
    /// The time between cuts
    #[arg(long, value_name = "LENGTH", default_value = "7d")]
    every: Interval,
    /// How far each prediction reaches
    #[arg(long, value_name = "LENGTH", default_value = "7d", value_parser = length)]
    span: Interval,
    /// How far back the filter's sets reach [default: 30d near Earth, 60d in deep space]
    #[arg(long, value_name = "LENGTH")]
    history: Option<Interval>,
    /// The batch fit's window, which ends at the cut. Give several to compare them
    #[arg(long, value_name = "LENGTH", default_value = "28d", value_parser = length)]
    #[arg(value_delimiter = ',')]
    window: Vec<Interval>,
    /// The batch fit's bias model. Give several to compare them. The filter's is configured
    #[arg(long, value_enum, default_value = "none", value_delimiter = ',')]
    bias: Vec<BiasKind>,
    /// Leave the batch fit out
    #[arg(long, conflicts_with_all = ["window", "bias"])]
    no_fit: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// After the summary, list each method's errors by their age
    #[arg(long)]
    by_age: bool,
    /// Also write a page with plots
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    setup: FitFlags,
}

impl BacktestCommand {
    pub fn run(self, flags: Flags) -> Result<()> {
        let backtest = Backtest {
            against: self.inputs.against(self.against),
            cuts: self.cuts.clone(),
            dates: Dates { from: self.from, to: self.to, every: self.every },
            span: self.span,
            history: self.history,
            windows: if self.no_fit { Vec::new() } else { distinct(&self.window) },
            biases: distinct(&self.bias),
            choices: self.setup.choices(),
        };
        self.inputs.read(flags, |subjects, _| {
            let cases = backtest.run(subjects, &progress_bar("cuts", 0))?;
            if cases.is_empty() {
                let reference = backtest.against.describe();
                let lack = format!("no cut has element sets before it and {reference} after it");
                return Err(CliError::Input(lack + "; choose one with --cut"));
            }
            for Case { norad_id, cut, method, failure, .. } in &cases {
                if let Some(cause) = failure {
                    tracing::warn!("object {norad_id}, {method} at {}: {cause}", print::time(*cut));
                }
            }
            let printed = self.print(&cases, &backtest.summaries(&cases));
            if let Some(path) = &self.html {
                write_whole(path, report::backtest(&backtest, subjects, &cases).as_bytes())?;
            }
            Ok(printed?)
        })
    }

    fn print(&self, cases: &[Case], summaries: &[Summary]) -> io::Result<()> {
        let mut out = print::stdout();
        if self.format == Format::Json {
            cases.iter().try_for_each(|case| print::json_line(&mut out, case))?;
            summaries.iter().try_for_each(|summary| print::json_line(&mut out, summary))?;
        } else {
            let rows = summaries.iter().map(|summary| SUMMARY_COLUMNS.cells(summary));
            print::table(&mut out, SUMMARY_COLUMNS.header(), rows)?;
            let against = self.inputs.against(self.against);
            let caveat = match against {
                Against::Precise => "",
                Against::Debiased => {
                    " Errors include the noise of those sets, and the covariance tests allow for it."
                }
                Against::Raw => " They share SGP4's bias, which flatters it.",
            };
            writeln!(out, "\nMedians over the cases, against {}.{caveat}", against.describe())?;
            if self.by_age {
                writeln!(out)?;
                let rows = report::age_rows(summaries).map(|row| AGE_COLUMNS.cells(&row));
                print::table(&mut out, AGE_COLUMNS.header(), rows)?;
            }
        }
        out.flush()
    }
}
