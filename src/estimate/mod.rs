//! From an object's element sets to its orbit. [`Track`] is the way in.

mod bias;
mod journal;
pub mod least_squares;
pub mod paper;
mod settings;
mod track;

pub use bias::{BiasModel, MoonAnomaly, Sinusoid};
pub use journal::{
    Event, EventKind, Journal, Parameters, Solution, Source, Summary, Update, Verdict,
};
pub use settings::{Settings, SourceChoice};
pub use track::{CONTEXT_DAYS, Prediction, PredictionError, Track};
