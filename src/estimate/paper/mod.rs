//! Pseudo-orbit determination after Hallgarten La Casta and Amato (arXiv:2412.15793): one batch fit to
//! states taken from element sets, and the fit of their along-track bias models.
//!
//! Weaknesses: the fit has no process noise and no notion of a manoeuvre, and it treats its
//! observations as independent, which they are not. Its formal covariance is no measure of accuracy.

mod batch;
mod calibration;
mod recipe;
mod sampling;
#[cfg(test)]
mod tests;

pub use batch::BatchFit;
pub use calibration::Calibration;
pub use recipe::{Forces, Recipe, Weights};
pub use sampling::{even_times, latest_preceding};

use crate::astro::Sgp4Error;
use crate::dynamics::PropagationError;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum FitError {
    #[error(transparent)]
    Sgp4(#[from] Sgp4Error),
    #[error(transparent)]
    Propagation(#[from] PropagationError),
    #[error("a fit needs two usable element sets in its window")]
    TooFewSets,
    #[error("the fit does not converge")]
    Diverged,
    #[error("fitting a bias model needs a month of data with no long gap")]
    TooShort,
    #[error("drag hides the bias from a long fit; give its parameters or precise orbits")]
    Drag,
}

type Result<T> = std::result::Result<T, FitError>;
