//! `sweep`: the paper's grid of batch fits, as CSV.

use std::io::{self, Write};
use std::path::PathBuf;

use chrono::{DateTime, Utc};
use clap::{Args, ValueEnum};

use super::flags::{FitFlags, distinct, length};
use super::inputs::Inputs;
use crate::cli::{CliError, Result, print};
use crate::config::{BiasKind, Flags, Interval};
use crate::engine::{AsOf, write_whole};
use crate::report;
use crate::service::logging::progress_bar;
use crate::study::sweep::{Cell, Sweep};
use crate::study::{Against, Dates};

#[derive(Args)]
pub struct SweepCommand {
    #[command(flatten)]
    inputs: Inputs,
    /// What to judge by [default: precise with --truth, else debiased]
    #[arg(long, value_enum, requires_if("precise", "truth"))]
    against: Option<Against>,
    /// The first window midpoint [default: the earliest that the data allow]
    #[arg(long, value_name = "DATE", value_parser = AsOf::parse_time)]
    from: Option<DateTime<Utc>>,
    /// No midpoint is later than this [default: the latest that the data allow]
    #[arg(long, value_name = "DATE", value_parser = AsOf::parse_time)]
    to: Option<DateTime<Utc>>,
    /// Which of the paper's two grids
    #[arg(long, value_enum, default_value = "long")]
    grid: Grid,
    /// The time between midpoints [default: the grid's]
    #[arg(long, value_name = "LENGTH")]
    every: Option<Interval>,
    /// The window lengths [default: the grid's]
    #[arg(long, value_name = "LENGTH", value_parser = length, value_delimiter = ',')]
    window: Vec<Interval>,
    /// How far past its window each fit is judged
    #[arg(long, value_name = "LENGTH", default_value = "30d", value_parser = length)]
    span: Interval,
    /// The bias model. Give several to compare them
    #[arg(long, value_enum, default_value = "none", value_delimiter = ',')]
    bias: Vec<BiasKind>,
    /// The CSV file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also write a page with heat maps
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    setup: FitFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Grid {
    /// Windows of 2, 3 ... 10 days, every 2 days
    Short,
    /// Windows of 10, 20 ... 90 days, every 3 days
    Long,
}

impl SweepCommand {
    pub fn run(self, flags: Flags) -> Result<()> {
        let (every_days, days): (u64, Vec<u64>) = match self.grid {
            Grid::Short => (2, (2..=10).collect()),
            Grid::Long => (3, (10..=90).step_by(10).collect()),
        };
        let mut windows = distinct(&self.window);
        if windows.is_empty() {
            windows.extend(days.into_iter().map(Interval::from_days));
        }
        windows.sort();
        let every = self.every.unwrap_or(Interval::from_days(every_days));
        let sweep = Sweep {
            against: self.inputs.against(self.against),
            midpoints: Dates { from: self.from, to: self.to, every },
            windows,
            span: self.span,
            biases: distinct(&self.bias),
            choices: self.setup.choices(),
        };
        self.inputs.read(flags, |subjects, _| {
            let cells = sweep.run(subjects, &progress_bar("fits", 0))?;
            let fitted = cells.iter().filter(|cell| cell.failure.is_none()).count();
            if fitted == 0 {
                let cause = cells.iter().find_map(|cell| cell.failure.as_deref());
                let cause = cause.unwrap_or("the dates leave no room for a window and the span");
                return Err(CliError::Input(format!("no cell has a result: {cause}")));
            }
            tracing::info!("{fitted} of {} cells have a result", cells.len());
            let text = csv(&cells)?;
            let written = match &self.out {
                Some(path) => write_whole(path, &text).map_err(CliError::Engine),
                None => print::stdout().get_mut().write_all(&text).map_err(CliError::Io),
            };
            if let Some(path) = &self.html {
                write_whole(path, report::sweep(&sweep, subjects, &cells).as_bytes())?;
            }
            written
        })
    }
}

fn csv(cells: &[Cell]) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    cells.iter().try_for_each(|cell| writer.serialize(cell))?;
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}
