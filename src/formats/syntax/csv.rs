//! The cells of a CSV row, and the header row of a table of element sets.
//!
//! Rows are split here, not by a CSV library, so that a stray quote costs only its own row.

use super::fragments::embeds_lines;
use super::keywords::{is_name_key, omm_keyword};
use super::{mentions, values};

/// A last cell and a column's name together.
const LONGEST_JOINT_CHARS: usize = 100;

pub struct HeaderRow {
    pub separator: char,
    /// Up to the last column with a name.
    pub columns: Vec<Option<&'static str>>,
    pub name_column: Option<usize>,
    pub line: String,
}

impl HeaderRow {
    /// Of a table with an OMM's keywords.
    pub fn of_omm(line: &str) -> Option<Self> {
        if !mentions(line, "epoch") {
            return None;
        }
        Self::each(line).find(|header| {
            header.columns.contains(&Some("EPOCH"))
                && header.columns.iter().flatten().count() >= 3
                && !embeds_lines(line)
                && !header.is_joined()
        })
    }

    /// Of a table that may embed TLE lines under their objects' names.
    pub fn of_names(line: &str) -> Option<Self> {
        Self::each(line).find(|header| {
            (header.name_column.is_some() || header.columns.contains(&Some("CREATION_DATE")))
                && header.columns.len() > 1
                && !embeds_lines(line)
        })
    }

    /// With each separator.
    fn each(line: &str) -> impl Iterator<Item = Self> {
        [',', ';', '\t', '|'].into_iter().filter_map(move |separator| {
            let names = split(line.trim_start_matches('#'), separator)?;
            let named = names.iter().rposition(|name| !name.trim().is_empty())?;
            let columns = names[..=named].iter().map(|name| omm_keyword(name.trim())).collect();
            let name_column = names.iter().position(|name| is_name_key(name));
            Some(Self { separator, columns, name_column, line: line.into() })
        })
    }

    /// Whether it is a file's last row, with the next file's header on the same line.
    fn is_joined(&self) -> bool {
        let mut cells = self.line.split(self.separator);
        cells.any(|cell| values::time(cell.trim_matches([' ', '"'])).is_some())
    }

    /// Another file's header, which starts within the last cell of `row`.
    pub fn joined_to(&self, row: &str) -> Option<Self> {
        let mut separators = row.match_indices(self.separator);
        let (last_cell, _) = separators.nth(self.columns.len().checked_sub(2)?)?;
        let rest = Some(&row[last_cell + 1..]).filter(|rest| mentions(rest, "epoch"))?;
        let places = rest.char_indices().take_while(|(_, c)| *c != self.separator);
        // A letter alone is an exponent's, or Alpha-5's.
        let starts_word = |text: &&str| {
            let word = text.strip_prefix('"').unwrap_or(text);
            word.bytes().take(2).all(|byte| byte.is_ascii_alphabetic())
        };
        let ends = places.take(LONGEST_JOINT_CHARS).map(|(at, _)| &rest[at..]).filter(starts_word);
        ends.filter_map(Self::of_omm).min_by_key(|header| header.columns[0].is_none())
    }

    /// Whether there is a cell for each column, and nothing beyond.
    pub fn fits(&self, cells: Option<&[String]>) -> bool {
        let extra = cells.and_then(|cells| cells.get(self.columns.len()..));
        extra.is_some_and(|extra| extra.iter().all(|cell| cell.trim().is_empty()))
    }
}

/// The cells of a row, or `None` if it ends inside quotes.
pub fn split(mut rest: &str, separator: char) -> Option<Vec<String>> {
    let mut cells = Vec::new();
    loop {
        let mut cell = String::new();
        if let Some(mut quoted) = rest.trim_start_matches(' ').strip_prefix('"') {
            loop {
                let (part, after) = quoted.split_once('"')?;
                cell.push_str(part);
                rest = after;
                let Some(more) = after.strip_prefix('"') else { break };
                cell.push('"');
                quoted = more;
            }
        }
        let next = rest.split_once(separator);
        cell.push_str(next.map_or(rest, |(part, _)| part));
        cells.push(cell);
        let Some((_, after)) = next else { return Some(cells) };
        rest = after;
    }
}
