//! The analyst's commands. `docs/analysis.md` explains them.

mod backtest;
mod fit;
mod flags;
mod inputs;
mod report;
mod sweep;

pub use backtest::BacktestCommand;
pub use fit::Fit;
pub use report::Report;
pub use sweep::SweepCommand;

use super::CliError;
use crate::study::StudyError;

impl From<StudyError> for CliError {
    fn from(error: StudyError) -> Self {
        Self::Input(error.to_string())
    }
}
