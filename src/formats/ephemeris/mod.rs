//! Orbits given as states in time.
//!
//! An operator's may be an `oem`, an `ocm`, an `opm`, a Modified `itc` file or `stk`'s. Each reader only finds the
//! numbers: `table` checks them and makes segments of them, and `labels` says whose they are. A file is taken
//! whole or not at all. `sp3` holds precise orbits, for studies.

pub(super) mod itc;
pub(super) mod labels;
pub(super) mod ocm;
pub mod oem;
pub mod opm;
pub(super) mod received;
pub mod sp3;
pub(super) mod stk;
mod table;
#[cfg(test)]
mod tests;
