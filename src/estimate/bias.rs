//! The choice of how a TLE's bias is modelled.

use serde::{Deserialize, Serialize};

/// A model without parameters has them fitted to each object's own element sets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum BiasModel {
    #[default]
    Refit,
    None,
    Sinusoid(Option<Sinusoid>),
    MoonAnomaly(Option<MoonAnomaly>),
}

/// An along-track angle of a sin(2π (t + c) / b) + d, with t in days from 2022-01-01T00:00:00Z.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sinusoid {
    pub amplitude_rad: f64,
    pub period_days: f64,
    pub phase_days: f64,
    pub offset_rad: f64,
}

/// An along-track angle of a sin(M + b), with M the Moon's mean anomaly.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MoonAnomaly {
    pub amplitude_rad: f64,
    pub phase_rad: f64,
}
