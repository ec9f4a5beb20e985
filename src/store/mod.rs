//! The SQLite database: every element set, estimate and event, and the work that is still due.
//!
//! It keeps facts, and leaves their meaning to the engine. Each change is one transaction, so the process
//! may be killed at any moment. `docs/database.md` describes the tables, and `sql/` their columns.

mod alerts;
mod catalogue;
mod connection;
mod encounters;
mod events;
mod files;
mod forecasts;
mod messages;
mod objects;
mod open;
mod operator;
mod row;
mod sets;
#[cfg(test)]
pub(crate) mod tests;
mod tracks;

pub use alerts::{Backlog, FILES_RECEIVER};
pub use catalogue::{Catalogue, CatalogueEntry};
pub use connection::{Store, StoreError};
pub use encounters::Encounter;
pub use events::StoredEvent;
pub use files::{InboxFile, Listing, OutputFile};
pub use forecasts::{ForecastFacts, StoredForecast};
pub use messages::{Joined, ProviderMessage};
pub use objects::{Admitted, Object, ObjectState, Outcome};
pub use operator::{Refusal, RefusalKind, Unmatched};
pub use sets::{SAME_EPOCH, StoredSet};
pub use tracks::{PackedTrack, Rewind, Step};
