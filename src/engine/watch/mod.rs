//! Stage 5: from the forecasts to encounters, their messages and their alerts.
//!
//! | File | Job |
//! |---|---|
//! | `round` | One round of the standing watch, for `run` and `process` |
//! | `screened` | A screening's result, and the single one that `screen` makes |
//! | `roster` | Which objects may meet |
//! | `docking` | Which of them are one |
//! | `stored` | Their forecasts |
//! | `sweep` | Comparing them |
//! | `encounters` | Which encounter an approach is, and looking for one again |
//! | `message` | Its CDM |
//! | `providers` | Others' CDMs of it |
//! | `coverage` | What could not be seen |

mod coverage;
mod docking;
mod encounters;
mod message;
mod providers;
mod roster;
mod round;
mod screened;
mod stored;
mod sweep;

pub use coverage::Coverage;
pub use encounters::dismiss;
pub use round::watch;
pub use screened::{Screened, screen};
pub use stored::{keep, span};
pub use sweep::Progress;
