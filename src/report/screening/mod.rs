//! The pages and tables of close approaches: the `overview`, one `encounter`, and the `advice` on a burn.

mod advice;
mod columns;
mod encounter;
mod encounter_plane;
mod overview;

pub use advice::{BURN_COLUMNS, BurnRow, advice, burn_rows, describe_advice};
pub use columns::{
    ALERT_COLUMNS, APPROACH_COLUMNS, CHANGE_COLUMNS, HISTORY_COLUMNS, OBJECT_COLUMNS,
    describe_coverage,
};
pub use encounter::{describe, describe_standing, encounter, title};
pub use overview::{Occasion, keep_page, overview};
