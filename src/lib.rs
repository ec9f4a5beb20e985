//! Debiased ephemerides with covariance from public two-line element sets.

pub mod astro;
pub mod cli;
pub mod config;
pub mod dynamics;
pub mod engine;
pub mod estimate;
pub mod formats;
pub mod service;
pub mod store;
pub mod study;
