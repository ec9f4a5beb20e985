//! The fit of the paper's along-track bias models to one object's sets.

/// The least data. *Judged*: four weeks of daily sets pass.
pub const LEAST_DAYS: f64 = 26.0;
pub const LEAST_SETS: usize = 10;
/// The periods that are searched, once the data cover two months. *Judged*: around the Moon's.
pub const PERIODS_DAYS: (f64, f64) = (10.0, 40.0);
/// A long fit goes no further back than this, nor across a longer gap. *Judged*.
pub const LONGEST_DAYS: f64 = 185.0;
pub const LONGEST_GAP_DAYS: f64 = 14.0;
/// Angles further from a first fit than this many times the median are left out of a second. *Judged*.
pub const OUTLYING_MEDIANS: f64 = 8.0;
/// A wave that explains less of the variance is not credible. *Judged*.
pub const LEAST_EXPLAINED: f64 = 0.4;
/// Nor is a larger one. *Sets*: about twice the bias in geosynchronous orbit.
pub const MOST_AMPLITUDE_RAD: f64 = 5e-4;

/// The prior of an orbit fit's Cr A / m and Cd A / m: the paper's starting value, and a sigma that
/// matters only where the observations say nothing. *Judged*.
pub const COEFFICIENT_M2_KG: f64 = 0.03;
pub const COEFFICIENT_SIGMA_M2_KG: f64 = 0.3;
/// Its first stage covers this many revolutions, and each further one this many times more. *Judged*.
pub const FIRST_STAGE_REVOLUTIONS: f64 = 40.0;
pub const STAGE_GROWTH: f64 = 5.0;
