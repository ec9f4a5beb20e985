//! The least burn that keeps a satellite clear of some known approaches.
//!
//! Burns are along one of its RTN axes. The `search` judges each by its effect to first order, and by the same
//! probability as a screening gives each `threat`. A burn may bring approaches that are not known here, so the caller
//! screens the result, and searches again with what that finds.

mod search;
#[cfg(test)]
mod tests;
mod threat;
mod trade_space;

pub use search::Search;
pub use threat::{Other, Threat};
pub use trade_space::TradeSpace;
