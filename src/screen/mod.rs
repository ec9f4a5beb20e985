//! Close approaches and their probability of collision, from forecasts alone.
//!
//! | File | Job |
//! |---|---|
//! | `object` | An object to screen, and each course that it may take |
//! | `path` | Its positions on a grid that all share |
//! | `spread` | How far from those it may be |
//! | `sieve` | The steps of that grid in which two objects may come close |
//! | `pair` | The minima in those steps, and which of them are one approach |
//! | `volume` | What counts as close |
//! | `probability` | The chance of a collision in one conjunction |
//! | `mixture` | The sum over the courses that two objects may take |
//! | `provider` | What someone else's message amounts to |
//! | `approach` | The result |
//! | `alerts` | What the operator is told of it, and when |
//! | `avoid` | The least burn that clears it |

pub mod alerts;
mod approach;
pub mod avoid;
mod mixture;
mod object;
mod pair;
mod path;
mod probability;
mod provider;
mod sieve;
mod spread;
#[cfg(test)]
pub mod tests;
mod volume;

pub use approach::{Approach, Finding, Party};
pub use mixture::{approaches, reassess};
pub use object::ScreenedObject;
pub use probability::{ACTION_PROBABILITY, Component, Conjunction, Method, Risk};
pub use provider::{Stated, after_burns, why_unmovable};
pub use volume::Volume;
