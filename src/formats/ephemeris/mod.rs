//! Orbits given as states in time.

pub mod oem;
pub mod sp3;
