//! Self-contained HTML pages: text, tables and inline SVG, with no script and nothing to fetch.

mod approaches;
mod axis;
mod backtest;
mod columns;
mod encounter_plane;
mod figures;
mod html;
mod plot;
mod sweep;
mod system;

pub use approaches::{APPROACH_COLUMNS, approaches, describe_coverage};
pub use backtest::{AGE_COLUMNS, SUMMARY_COLUMNS, age_rows, backtest};
pub use columns::{Columns, cell};
pub use sweep::sweep;
pub use system::system;

/// These bound a page's size, whatever the number of objects.
const MOST_DETAILED: usize = 12;
const MOST_ROWS: usize = 500;
