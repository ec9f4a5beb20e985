//! Debiased ephemerides with covariance from public two-line element sets.

pub mod astro;
pub mod dynamics;
pub mod estimate;
pub mod formats;
