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
//! | `dossier` | All that is stored of one encounter |
//! | `trial` | A screening with a burn or a candidate ephemeris in it |
//! | `advice` | The burn that clears an encounter |
//! | `handover` | That burn as files |

mod advice;
mod coverage;
mod docking;
mod dossier;
mod encounters;
mod handover;
mod message;
mod providers;
mod roster;
mod round;
mod screened;
mod stored;
mod sweep;
mod trial;

pub use advice::{Advice, Choice, Request, Verdict, advise};
pub use coverage::Coverage;
pub use dossier::{Dossier, Participant, dossier, last_prediction};
pub use encounters::dismiss;
pub use round::watch;
pub use screened::{Screened, screen};
pub use stored::{keep, span};
pub use sweep::Progress;
pub use trial::{Change, Fate, Trial, try_out};
