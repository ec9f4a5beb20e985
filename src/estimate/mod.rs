//! From an object's element sets to its orbit. [`Track`] is the way in.

mod bias;
mod burns;
mod debias;
mod filter;
mod journal;
pub mod least_squares;
mod model;
pub mod paper;
mod publish;
mod record;
mod regime;
mod settings;
mod track;

pub use bias::{BiasModel, MoonAnomaly, Sinusoid};
pub use journal::{
    Event, EventKind, Journal, Parameters, Solution, Source, Summary, Update, Verdict,
};
pub use publish::{Prediction, PredictionError};
pub use settings::{Settings, SourceChoice};
pub use track::{CONTEXT, Track};

use crate::astro::Sgp4Error;
use crate::dynamics::{Environment, PropagationError};

#[derive(Clone, Copy)]
struct Context<'a> {
    environment: &'a Environment,
    settings: &'a Settings,
}

/// Why the filter cannot use an element set.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Sgp4(#[from] Sgp4Error),
    #[error(transparent)]
    Propagation(#[from] PropagationError),
    #[error("the fit has no finite solution")]
    Singular,
    #[error("the prediction has spread around the orbit")]
    Lost,
    #[error("it describes quite another orbit than the one before it")]
    Contradiction,
}
