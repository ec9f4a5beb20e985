//! One stream of items from a message in KVN or XML.

use super::xml::{NEVER_CLOSED, Token, Tokenizer};
use crate::formats::limits::{Limit, MAX_NESTING};
use crate::formats::syntax::{is_comment, trim};
use crate::formats::{FileError, FileResult, Text};

#[derive(Clone, Copy)]
pub enum Item<'a> {
    /// A message's version line, or its root element.
    Version,
    /// Its keyword is in upper case. A unit follows its value in brackets.
    Pair(&'a str, &'a str),
    Comment(&'a str),
    /// Any other line, or the end of an element that holds others.
    Other(&'a str),
    /// The last line has no line end, and so may have lost digits.
    Unended,
}

pub fn is_xml(text: &Text) -> bool {
    text.head().trim_start().starts_with('<')
}

/// Takes an item and its line. It says whether a record has ended there, or stops the reading.
type TakeItem<'a> = &'a mut dyn FnMut(u64, Item) -> FileResult<bool>;

pub fn items(text: &mut Text, kind: &str, take: TakeItem) -> FileResult {
    if is_xml(text) { xml_items(text, kind, take) } else { kvn_items(text, kind, take) }
}

fn kvn_items(text: &mut Text, kind: &str, take: TakeItem) -> FileResult {
    let (mut content, version) = (String::new(), format!("CCSDS_{kind}_VERS"));
    while let Some(line) = text.next_line(&mut content) {
        for content in unjoined(trim(&content), &version).filter(|part| !is_comment(part)) {
            let is_note = content.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("COMMENT"));
            let (key, value) = content.split_once('=').unzip();
            let key = key.unwrap_or_default().trim().to_ascii_uppercase();
            let item = match value {
                _ if is_note => Item::Comment(content[7..].trim_start_matches([' ', '\t', '='])),
                Some(_) if key == version => Item::Version,
                Some(value) => Item::Pair(&key, value.trim()),
                None => Item::Other(content),
            };
            if !line.is_ended {
                take(line.number, Item::Unended)?;
            }
            if take(line.number, item)? {
                text.end_record();
            }
        }
    }
    Ok(())
}

/// A line in two, if `marker` shows where a second file was joined to it with no line end.
fn unjoined<'a>(line: &'a str, marker: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let is_joint =
        |at: &usize| line[..*at].contains('=') && !line.trim_start().starts_with("COMMENT");
    let (first, second) = line.split_at(line.find(marker).filter(is_joint).unwrap_or(0));
    [first, second].into_iter().filter(|part| !part.is_empty())
}

fn xml_items(text: &mut Text, kind: &str, take: TakeItem) -> FileResult {
    let (mut xml, mut depth) = (Tokenizer::new(text, true), 0usize);
    loop {
        let line = xml.text().line();
        let token = xml.advance().map_err(|cause| FileError::damaged(line, cause))?;
        xml.name.make_ascii_uppercase();
        match token {
            Token::Start if depth < MAX_NESTING => depth += 1,
            Token::Start => return Err(FileError::Limit { line, limit: Limit::Nesting }),
            Token::End => depth = depth.saturating_sub(1),
            Token::Other => continue,
            Token::Eof if depth > 0 => return Err(FileError::damaged(line, NEVER_CLOSED)),
            Token::Eof => return Ok(()),
        }
        let item = match (token, xml.value()) {
            (Token::Start, _) if xml.name == kind => Item::Version,
            (Token::End, Some(value)) if xml.name == "COMMENT" => Item::Comment(value),
            (Token::End, Some(value)) => Item::Pair(&xml.name, value),
            (Token::End, None) => Item::Other(&xml.name),
            _ => continue,
        };
        if take(line, item)? {
            xml.text().end_record();
        }
    }
}
