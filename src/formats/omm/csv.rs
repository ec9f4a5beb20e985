//! OMM as a table with a header row, from a provider or a spreadsheet.

use super::message::{FindEmbedded, Omm, Sets};
use crate::formats::syntax::csv::{self, HeaderRow};
use crate::formats::syntax::is_comment;
use crate::formats::{Collector, FileResult, Parsed, RecordError, Text, malformed};

pub fn read(text: &mut Text, out: &mut Collector, find: FindEmbedded) -> FileResult {
    let unclosed = || Err(RecordError::Cut("a quote is never closed"));
    let (mut header, mut joined) = (None::<HeaderRow>, None);
    // A row whose quoted cell runs on to the next line.
    let mut open: Option<(u64, String)> = None;
    let mut content = String::new();
    while (open.is_some() || !text.is_part_over())
        && let Some(line) = text.next_line_to_joint(&mut content)
    {
        header = joined.take().or(header);
        // Joined files repeat their header, perhaps with other columns.
        let may_be_header = || header.is_none() || has_only_words(&content);
        let of_names = || may_be_header().then(|| HeaderRow::of_names(&content))?;
        if let Some(new) = HeaderRow::of_omm(&content).or_else(of_names) {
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
        let (mut start, mut cells) = (line.number, csv::split(&content, header.separator));
        if let Some((open_line, earlier)) = open.take() {
            let is_whole = content.matches('"').count().is_multiple_of(2)
                && cells.as_ref().is_some_and(|cells| cells.len() >= header.columns.len());
            if is_whole || line.number - open_line > 20 {
                out.deliver(text, open_line, unclosed());
            } else {
                content = format!("{earlier}\n{content}");
                (start, cells) = (open_line, csv::split(&content, header.separator));
            }
        }
        match cells {
            _ if is_comment(&content) && !header.fits(cells.as_deref()) => {}
            Some(cells) if cells.iter().all(|cell| cell.trim().is_empty()) => {}
            Some(cells) => match message(header, &cells, start) {
                Ok(omm) => omm.deliver(text, out, || embedded_sets(header, &cells, find)),
                Err(fault) => out.deliver(text, start, Err(fault)),
            },
            None => open = Some((start, content.clone())),
        }
    }
    open.iter().for_each(|&(line, _)| out.deliver(text, line, unclosed()));
    Ok(())
}

fn message(header: &HeaderRow, cells: &[String], line: u64) -> Parsed<Omm> {
    // Element lines prove themselves, so an unnamed last column that is filled casts no doubt on them.
    let is_unnamed = || {
        csv::split(&header.line, header.separator).is_some_and(|names| names.len() == cells.len())
            && !header.columns.contains(&Some("MEAN_MOTION"))
    };
    if !header.fits(Some(cells)) && !is_unnamed() {
        let (found, named) = (cells.len(), header.columns.len());
        let cause = if found < named { "is cut short" } else { "has a stray separator" };
        return malformed(format!("the row {cause}: it has {found} cells and the header {named}"));
    }
    let mut omm = Omm::new(line);
    omm.from_table = true;
    for (keyword, cell) in header.columns.iter().zip(cells) {
        keyword.iter().for_each(|keyword| omm.set(keyword, cell));
    }
    Ok(omm)
}

fn embedded_sets(header: &HeaderRow, cells: &[String], find: FindEmbedded) -> Sets {
    let values = Vec::from_iter(cells.iter().map(|it| it.replace("\\r", "").replace("\\n", "\n")));
    let name = header.name_column.map(|column| cells[column].as_str());
    find(&Vec::from_iter(values.iter().map(String::as_str)), name)
}

/// A row has numbers, and a header none but a digit at the end of a name.
fn has_only_words(line: &str) -> bool {
    !line.as_bytes().windows(2).any(|pair| pair.iter().all(u8::is_ascii_digit))
}
