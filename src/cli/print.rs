//! Tables and JSON lines.

use std::io::{self, BufWriter, StdoutLock, Write};

use chrono::{DateTime, Utc};
use clap::ValueEnum;
use serde::Serialize;

use super::Result;
pub use crate::report::cell;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people
    #[default]
    Table,
    /// One object a line
    Json,
}

/// Prints each row as a line of JSON, or all as a table with a footer.
pub fn list<Row: Serialize, const N: usize>(
    format: Format,
    rows: impl IntoIterator<Item = Result<Row>>,
    header: [&str; N],
    cells: impl Fn(Row) -> [String; N],
    footer: &str,
) -> Result<()> {
    let (mut out, mut rows) = (stdout(), rows.into_iter());
    if format == Format::Json {
        rows.try_for_each(|row| Result::Ok(json_line(&mut out, &row?)?))?;
    } else {
        table(&mut out, header, rows.map(|row| row.map(&cells)).collect::<Result<Vec<_>>>()?)?;
        write!(out, "{footer}")?;
    }
    Ok(out.flush()?)
}

pub fn stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::new(io::stdout().lock())
}

pub fn json_line(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}

/// Left-aligned columns, each as wide as its longest cell.
pub fn table<const N: usize>(
    out: &mut impl Write,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows = rows.into_iter().map(|row| row.map(|cell| printable(&cell)));
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0).min(200));
    for row in &rows {
        let line: String =
            row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

/// `text` with nothing that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}

pub fn time(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%dT%H:%M:%SZ").to_string()
}

/// The name that an enum without fields has in JSON.
pub fn name(value: impl Serialize) -> String {
    serde_json::to_string(&value).unwrap_or_default().trim_matches('"').to_owned()
}
