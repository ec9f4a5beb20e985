//! Satellites that thrust: those that hold a slot, climb, descend or burn now and then.
//!
//! Control cancels the drag and drift that the filter measures, so physics alone is a poor guide to their
//! future. Simple predictors extend the run of their sets, and a small learned model weighs those.
//!
//! | File | Job |
//! |---|---|
//! | `series` | The sets as mean elements in km |
//! | `predictors` | Simple ways to extend them |
//! | `signs` | What they show of thrust by themselves |
//! | `features` | What the model sees |
//! | `cases` | What it learns from |
//! | `model` | The network, and the [`Outlook`] that it gives |
//! | `mixture` | The outlook's components at one lead |
//! | `outlook` | What it means: the behaviour, and the likely outcomes |
//! | `conduct` | Whether it is used, from set to set |
//! | `knots` | The outlook joined to the filter's forecast, as corrections to a real orbit |
//! | `steered` | The [`super::Forecast`] that follows them |

#[cfg(feature = "internals")]
pub mod cases;
mod conduct;
mod features;
mod knots;
mod mixture;
mod model;
mod outlook;
mod predictors;
mod series;
mod signs;
pub mod steered;

pub use self::conduct::Conduct;
pub use self::features::window_days;
pub use self::outlook::{LikelyOutcome, Outlook, describe_outcomes};
