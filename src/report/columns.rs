//! A table, for a page or for the terminal.

/// A heading, and its cell in each row.
type Column<'a, Row> = (&'a str, &'a dyn Fn(&Row) -> String);

pub struct Columns<'a, Row, const N: usize>(pub [Column<'a, Row>; N]);

impl<Row, const N: usize> Columns<'_, Row, N> {
    pub fn header(&self) -> [&str; N] {
        self.0.map(|(heading, _)| heading)
    }

    pub fn cells(&self, row: &Row) -> [String; N] {
        self.0.map(|(_, cell)| cell(row))
    }
}

/// A cell that may have no value.
pub fn cell(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}
