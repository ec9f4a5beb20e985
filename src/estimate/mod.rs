//! From an object's element sets to an estimate of its orbit. [`Track`] is the way in.
//!
//! `model` says what is estimated and how an element set bears on it, `filter` weighs rival readings
//! of each set, and `track` is one object's life.

mod filter;
pub mod model;
mod settings;
mod track;

pub use filter::Explanation;
pub use model::{BiasModel, MoonAnomaly, Parameters, Sinusoid};
pub use settings::{Behaviour, Settings, SourceChoice};
pub use track::Verdict;
pub use track::{
    CONTEXT, Estimate, Event, EventKind, Journal, Solution, Taken, Track, Update, admission,
};

use crate::astro::Sgp4Error;
use crate::dynamics::{Environment, PropagationError};

#[derive(Clone, Copy)]
pub struct Context<'e, 's> {
    pub environment: &'e Environment,
    pub settings: &'s Settings,
}

type Result<T, E = Failure> = std::result::Result<T, E>;

/// Why the filter cannot use an element set.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Sgp4(#[from] Sgp4Error),
    #[error(transparent)]
    Propagation(#[from] PropagationError),
    #[error("the fit cannot tell its unknowns apart")]
    Singular,
    #[error("the estimate is not a finite number")]
    NotFinite,
    #[error("the first fit does not converge")]
    NotConverged,
    #[error("the prediction has spread around the orbit")]
    Lost,
    #[error("it describes quite another orbit than the one before it")]
    Contradiction,
}
