//! Pseudo-orbit determination after Hallgarten La Casta and Amato (arXiv:2412.15793): one batch fit to
//! states taken from element sets.
//!
//! Weaknesses: the fit has no process noise and no notion of a manoeuvre, and it treats its
//! observations as independent, which they are not. Its formal covariance is no measure of accuracy.

mod batch;
mod recipe;
#[cfg(test)]
mod tests;

pub use batch::BatchFit;
pub use recipe::{Forces, Recipe, Weights};
