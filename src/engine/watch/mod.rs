//! Stage 5: from the forecasts to encounters, their messages and their alerts.
//!
//! | File | Job |
//! |---|---|
//! | `round` | One round of the standing watch, for `run` and `process` |
//! | `screened` | A screening's result, and the single one that `screen` makes |
//! | `roster` | Which objects may meet |
//! | `stored` | Their forecasts |
//! | `sweep` | Comparing them |
//! | `encounters` | Which encounter an approach is, and looking for one again |
//! | `message` | Its CDM |
//! | `coverage` | What could not be seen |

mod coverage;
mod encounters;
mod message;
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
