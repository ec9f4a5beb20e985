//! Self-contained HTML pages: text, tables and inline SVG, with nothing to fetch.

mod axis;
mod backtest;
mod columns;
mod figures;
mod html;
mod plot;
pub mod screening;
mod sweep;
mod system;
mod timeline;

pub use backtest::{AGE_COLUMNS, SUMMARY_COLUMNS, age_rows, backtest};
pub use columns::{Columns, cell};
pub use sweep::sweep;
pub use system::system;

/// These bound a page's size, whatever the number of objects.
const MOST_DETAILED: usize = 12;
const MOST_ROWS: usize = 500;
