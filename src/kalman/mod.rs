//! The mathematics of estimation. Nothing here knows of orbits.
//!
//! A covariance P is kept as a square root S, with P = S Sᵀ, and is built from *columns*: the effect
//! on the state of one sigma of each independent error. So it cannot stop being positive.

mod gaussian;
pub mod least_squares;
pub mod mixture;
pub mod statistics;
#[cfg(test)]
mod tests;
mod unscented;
mod update;

pub use gaussian::Gaussian;
pub use unscented::SigmaPoints;
pub use update::Likelihood;
