//! What is estimated, how it changes, and what an element set says of it.
//!
//! | File | Holds |
//! |---|---|
//! | `state` | x |
//! | `transition` | F |
//! | `process_noise` | Q |
//! | `measurement` | H and R |
//! | `noise` | The sizes in Q and R, for one object |
//! | `debias` | z: an element set, less its bias |
//! | `along_track` | The paper's models of that bias |
//! | `thrust` | When thrust is on, and what is drag instead |
//! | `regime` | What follows from the kind of orbit |

pub mod along_track;
mod debias;
mod measurement;
mod noise;
mod process_noise;
mod regime;
mod state;
#[cfg(test)]
pub mod tests;
mod thrust;
mod transition;

pub use along_track::{BiasModel, MoonAnomaly, Sinusoid};
pub use debias::{DebiasedSet, Debiaser, Expectation, first_guess};
pub use measurement::{Measurement, set_errors_as_orbit};
pub use noise::{FACTORS, NoiseFactors, NoiseLevels};
pub use process_noise::{orbit_change_columns, set_error_columns, thrust_change_columns};
pub use regime::{Class, Regime, are_different_orbits};
pub use state::*;
pub use thrust::{is_thrusting, settle_thrust};
pub use transition::Transition;
