//! The limits of the trust grades, and of a usable ephemeris. Each pair is where fair and poor begin.
//!
//! All are *Judged*, against the tens of km along the track that screening volumes have.

/// The sigma at the end of the span, and the typical error of recent forecasts.
pub const END_SIGMA_KM: [f64; 2] = [25.0, 250.0];
pub const RECENT_ERROR_KM: [f64; 2] = [5.0, 50.0];
/// The age of the last set.
pub const AGE_DAYS: [f64; 2] = [4.0, 14.0];
/// A Gaussian stops describing an error beyond the greater of this and this part of the orbit's size.
pub const USABLE_SIGMA_KM: f64 = 1_000.0;
pub const USABLE_SIGMA_RADII: f64 = 0.01;
