//! OMM as a table with a header row, from a provider or a spreadsheet.
//!
//! Rows are split here, not by a CSV library, so that a stray quote costs only its own row.

use super::omm::{Omm, keyword};
use super::{ElementSet, FileError, RecordError, Records, Text};

struct Header {
    separator: char,
    /// Up to the last column with a name.
    columns: Vec<Option<&'static str>>,
}

pub(super) fn is_header(line: &str) -> bool {
    Header::parse(line).is_some()
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let unclosed = || Err(RecordError::Cut("a quote is never closed"));
    let mut header: Option<Header> = None;
    // A row whose quoted cell runs on to the next line.
    let mut open: Option<(u64, String)> = None;
    let mut content = String::new();
    while let Some(line) = text.next_line(&mut content) {
        // Joined files repeat their header, perhaps with other columns.
        if let Some(new) = Header::parse(&content) {
            header = Some(new);
            continue;
        }
        let Some(header) = &header else { continue };
        let (mut start, mut cells) = (line.number, split(&content, header.separator));
        if let Some((open_line, earlier)) = open.take() {
            let is_whole = content.matches('"').count().is_multiple_of(2)
                && cells.as_ref().is_some_and(|cells| cells.len() >= header.columns.len());
            if is_whole || line.number - open_line > 20 {
                records.deliver(text, open_line, unclosed());
            } else {
                content = format!("{earlier} {content}");
                (start, cells) = (open_line, split(&content, header.separator));
            }
        }
        match cells {
            _ if super::is_comment(&content) && !header.fits(cells.as_deref()) => {}
            Some(cells) if cells.iter().all(|cell| cell.trim().is_empty()) => {}
            Some(cells) => records.deliver(text, start, header.element_set(&cells)),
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
        if !line.as_bytes().windows(5).any(|word| word.eq_ignore_ascii_case(b"epoch")) {
            return None;
        }
        [',', ';', '\t', '|'].into_iter().find_map(|separator| {
            let names = split(line.trim_start_matches('#'), separator)?;
            let named = names.iter().rposition(|name| !name.trim().is_empty())?;
            let columns: Vec<_> = names[..=named].iter().map(|name| keyword(name.trim())).collect();
            (columns.contains(&Some("EPOCH")) && columns.iter().flatten().count() >= 3)
                .then_some(Self { separator, columns })
        })
    }

    /// Whether there is a cell for each column, and nothing beyond.
    fn fits(&self, cells: Option<&[String]>) -> bool {
        let extra = cells.and_then(|cells| cells.get(self.columns.len()..));
        extra.is_some_and(|extra| extra.iter().all(|cell| cell.trim().is_empty()))
    }

    fn element_set(&self, cells: &[String]) -> Result<ElementSet, RecordError> {
        if !self.fits(Some(cells)) {
            let (found, expected) = (cells.len(), self.columns.len());
            let cause = if found < expected { "is cut short" } else { "has a stray separator" };
            return Err(RecordError::Syntax(format!(
                "the row {cause}: it has {found} cells and the header {expected}"
            )));
        }
        let mut omm = Omm::table_row();
        for (keyword, cell) in self.columns.iter().zip(cells) {
            keyword.iter().for_each(|keyword| omm.set(keyword, cell));
        }
        omm.element_set()
    }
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
