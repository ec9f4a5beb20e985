//! The analyst's commands. `docs/analysis.md` explains them.

mod backtest;
mod fit;
mod flags;
mod inputs;
mod report;
mod sweep;

pub use backtest::Backtest;
pub use fit::Fit;
pub use report::Report;
pub use sweep::Sweep;

use std::fs;
use std::path::Path;

use super::{CliError, Result};
use crate::engine::EngineError;
use crate::study::StudyError;

impl From<StudyError> for CliError {
    fn from(error: StudyError) -> Self {
        Self::Input(error.to_string())
    }
}

fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let written = fs::create_dir_all(folder).and_then(|()| fs::write(path, content));
    Ok(written.map_err(|error| EngineError::Output(path.into(), error))?)
}
