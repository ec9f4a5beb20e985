//! OMM as a table with a header row, from a provider or a spreadsheet.
//!
//! Rows are split here, not by a CSV library, so that a stray quote costs only its own row.

use super::form::{self, Form, mentions};
use super::omm::{Omm, keyword};
use super::{FileError, RecordError, Records, Text, carried, values};

/// A last cell and a column's name together.
const LONGEST_JOINT_CHARS: usize = 100;

struct Header {
    separator: char,
    /// Up to the last column with a name.
    columns: Vec<Option<&'static str>>,
    name_column: Option<usize>,
    line: String,
}

pub(super) fn is_header(line: &str) -> bool {
    Header::parse(line).is_some()
}

/// Whether `row` has the columns that `line` names, as no line below a mere comment would.
pub(super) fn is_header_of(line: &str, row: &str) -> bool {
    Header::parse(line).is_some_and(|header| header.fits(split(row, header.separator).as_deref()))
}

/// Whether it is the header of a table that may carry TLE lines under their objects' names.
pub(super) fn names_columns(line: &str) -> bool {
    Header::of_carrier(line).is_some()
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let unclosed = || Err(RecordError::Cut("a quote is never closed"));
    let mut header: Option<Header> = None;
    // A row whose quoted cell runs on to the next line.
    let mut open: Option<(u64, String)> = None;
    let mut content = String::new();
    let mut joined: Option<Header> = None;
    while (open.is_some() || Form::Csv.gives_way(text).is_none())
        && let Some(line) = form::next_line(text, &mut content)
    {
        header = joined.take().or(header);
        // Joined files repeat their header, perhaps with other columns.
        let may_be_carrier = header.is_none() || has_only_words(&content);
        if let Some(new) = Header::parse(&content)
            .or_else(|| may_be_carrier.then(|| Header::of_carrier(&content))?)
        {
            header = Some(new);
            continue;
        }
        let Some(header) = &header else { continue };
        if content.ends_with(&header.line) {
            content.truncate(content.len() - header.line.len());
        } else if let Some(next) = header.joined_to(&content) {
            content.truncate(content.len() - next.line.len());
            joined = Some(next);
        }
        let (mut start, mut cells) = (line.number, split(&content, header.separator));
        if let Some((open_line, earlier)) = open.take() {
            let is_whole = content.matches('"').count().is_multiple_of(2)
                && cells.as_ref().is_some_and(|cells| cells.len() >= header.columns.len());
            if is_whole || line.number - open_line > 20 {
                records.deliver(text, open_line, unclosed());
            } else {
                content = format!("{earlier}\n{content}");
                (start, cells) = (open_line, split(&content, header.separator));
            }
        }
        match cells {
            _ if super::is_comment(&content) && !header.fits(cells.as_deref()) => {}
            Some(cells) if cells.iter().all(|cell| cell.trim().is_empty()) => {}
            Some(cells) => header.deliver(&cells, start, text, records),
            None => open = Some((start, content.clone())),
        }
    }
    if let Some((line, _)) = open {
        records.deliver(text, line, unclosed());
    }
    Ok(())
}

impl Header {
    fn parse(line: &str) -> Option<Self> {
        if !mentions(line, "epoch") {
            return None;
        }
        Self::each(line).find(|header| {
            header.columns.contains(&Some("EPOCH"))
                && header.columns.iter().flatten().count() >= 3
                && !carried::is_in(line)
                && !header.is_joined()
        })
    }

    fn of_carrier(line: &str) -> Option<Self> {
        Self::each(line).find(|header| {
            (header.name_column.is_some() || header.columns.contains(&Some("CREATION_DATE")))
                && header.columns.len() > 1
                && !carried::is_in(line)
        })
    }

    /// With each separator.
    fn each(line: &str) -> impl Iterator<Item = Self> {
        [',', ';', '\t', '|'].into_iter().filter_map(move |separator| {
            let names = split(line.trim_start_matches('#'), separator)?;
            let named = names.iter().rposition(|name| !name.trim().is_empty())?;
            let columns = names[..=named].iter().map(|name| keyword(name.trim())).collect();
            let name_column = names.iter().position(|name| carried::is_name_key(name));
            Some(Self { separator, columns, name_column, line: line.into() })
        })
    }

    /// Whether it is a file's last row, with the next file's header on the same line.
    fn is_joined(&self) -> bool {
        self.line
            .split(self.separator)
            .any(|cell| values::time(cell.trim_matches([' ', '"'])).is_some())
    }

    /// Another file's header, which starts within the last cell of `row`.
    fn joined_to(&self, row: &str) -> Option<Self> {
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
        ends.filter_map(Self::parse).min_by_key(|header| header.columns[0].is_none())
    }

    /// Whether there is a cell for each column, and nothing beyond.
    fn fits(&self, cells: Option<&[String]>) -> bool {
        let extra = cells.and_then(|cells| cells.get(self.columns.len()..));
        extra.is_some_and(|extra| extra.iter().all(|cell| cell.trim().is_empty()))
    }

    fn deliver(&self, cells: &[String], line: u64, text: &mut Text, records: &mut Records) {
        // Element lines prove themselves, so an unnamed last column that is filled casts no doubt on them.
        let is_unnamed = || {
            split(&self.line, self.separator).is_some_and(|names| names.len() == cells.len())
                && !self.columns.contains(&Some("MEAN_MOTION"))
        };
        if !self.fits(Some(cells)) && !is_unnamed() {
            let (found, expected) = (cells.len(), self.columns.len());
            let cause = if found < expected { "is cut short" } else { "has a stray separator" };
            let cause = format!("the row {cause}: it has {found} cells and the header {expected}");
            return records.deliver(text, line, Err(RecordError::Syntax(cause)));
        }
        let mut omm = Omm::table_row();
        for (keyword, cell) in self.columns.iter().zip(cells) {
            keyword.iter().for_each(|keyword| omm.set(keyword, cell));
        }
        let name = self.name_column.map(|column| cells[column].as_str());
        records.deliver_either(text, line, omm, || {
            let unescaped = |cell: &String| cell.replace("\\r", "").replace("\\n", "\n");
            let cells: Vec<_> = cells.iter().map(unescaped).collect();
            carried::sets_in(cells.iter().map(String::as_str), name)
        });
    }
}

/// A row has numbers, and a header none but a digit at the end of a name.
fn has_only_words(line: &str) -> bool {
    !line.as_bytes().windows(2).any(|pair| pair.iter().all(u8::is_ascii_digit))
}

/// The cells of a row, or `None` if it ends inside quotes.
fn split(mut rest: &str, separator: char) -> Option<Vec<String>> {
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
