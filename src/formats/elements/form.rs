//! Which reader a text needs: at its start, and where a file of another form is joined to it.

use std::io::BufRead;

use super::{FileError, Records, Text, carried, content_lines, csv, is_html, json, kvn, tle, xml};
use crate::formats::text::{AHEAD_BYTES, Line};

const XML_STARTS: [&str; 3] = ["<?xml", "<ndm", "<omm"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Tle,
    Json,
    Csv,
    Kvn,
    Xml,
    /// TLE lines among other text.
    Carried,
}

impl Form {
    pub fn of(head: &str) -> Option<Self> {
        if super::is_binary(head) {
            return None;
        }
        let has_lines = carried::is_in(head);
        let is_json = head.contains('{')
            && (has_lines || mentions(head, "epoch") || mentions(head, "mean_motion"));
        let is_xml = mentions(head, "<omm") || mentions(head, ":omm");
        let is_page = has_lines && head.contains("</");
        let is_table = has_lines && content_lines(head).any(is_row_with_lines);
        let by_line = content_lines(head).find_map(|line| match line {
            _ if is_json && json::starts(line) => Some(Self::Json),
            _ if is_page && is_html(line) => Some(Self::Carried),
            _ if is_xml && line.starts_with('<') => Some(Self::Xml),
            _ if kvn::starts(line) => Some(Self::Kvn),
            _ if csv::is_header(line) || (is_table && csv::names_columns(line)) => Some(Self::Csv),
            _ if is_page && line.starts_with(['<', '[']) => Some(Self::Carried),
            _ if has_lines && json::starts(line) => Some(Self::Carried),
            // That reader passes over a title, and gives way at the joint.
            _ if joint(line).is_some() => Some(Self::Tle),
            _ if is_row_with_lines(line) => Some(Self::Carried),
            _ => tle::stands_alone(line).then_some(Self::Tle),
        });
        by_line
            .or(has_lines.then_some(Self::Carried))
            .or_else(|| head.lines().any(csv::is_header).then_some(Self::Csv))
    }

    /// Reads to the end of the text, or to where it [gives way](Self::gives_way) to another form.
    pub fn read(self, text: &mut Text, records: &mut Records) -> Result<(), FileError> {
        match self {
            Self::Tle => tle::read(text, records),
            Self::Json => json::read(text, records),
            Self::Csv => csv::read(text, records),
            Self::Kvn => kvn::read(text, records),
            Self::Xml => xml::read(text, records),
            Self::Carried => carried::read(text, records),
        }
    }

    /// The other form that the next line plainly begins. Ask between records.
    pub fn gives_way(self, text: &mut Text) -> Option<Self> {
        let ahead = text.ahead();
        let mut lines = ahead.lines().map(str::trim);
        let line = lines.next()?;
        let is_element_line = |line: &str| carried::is_line(line) && tle::stands_alone(line);
        let next = lines.next().unwrap_or_default();
        let is_header = || match line.starts_with('#') {
            true => csv::is_header_of(line, next),
            false => csv::is_header(line),
        };
        let is_name = || !line.is_empty() && !line.contains([',', ';', '\t', '|', '=', '"']);
        let form = match line {
            _ if line.starts_with(['[', '{']) && json::opens_object(ahead) => Self::Json,
            _ if XML_STARTS.iter().any(|tag| line.starts_with(tag)) => Self::Xml,
            _ if line.starts_with("CCSDS_OMM_VERS") && kvn::starts(line) => Self::Kvn,
            _ if self != Self::Csv && is_header() => Self::Csv,
            _ if matches!(self, Self::Tle | Self::Carried) => self,
            _ if is_element_line(line) => Self::Tle,
            _ if is_name() && is_element_line(next) => Self::Tle,
            _ => self,
        };
        // A page may hold JSON or XML that has no elements.
        let has_elements = || mentions(ahead, "anomaly") || mentions(ahead, "<omm");
        (form != self && (self != Self::Carried || has_elements())).then_some(form)
    }
}

/// [`Text::next_line`], but a line also ends where another file was joined to it.
pub(super) fn next_line(text: &mut Text, content: &mut String) -> Option<Line> {
    let (number, ahead) = (text.line(), text.ahead());
    let Some(end) = joint(ahead) else { return text.next_line(content) };
    ahead[..end].clone_into(content);
    text.consume(end);
    Some(Line { number, ended: true })
}

/// Where JSON, XML or KVN begins within the first line of `text`, and not as the content of a cell.
fn joint(text: &str) -> Option<usize> {
    let line = text[..text.floor_char_boundary(AHEAD_BYTES)].lines().next()?;
    let begins_file = |rest: &str| {
        (json::opens_object(rest) && !rest.starts_with("{\"\""))
            || XML_STARTS.iter().any(|tag| rest.starts_with(tag))
            || (rest.starts_with("CCSDS_OMM_VERS") && kvn::starts(rest))
    };
    let is_joint = |at: &usize| {
        let before = line[..*at].trim_matches(' ');
        before.ends_with(|last| !",;|\t[{".contains(last))
            && begins_file(&text[*at..])
            && before.matches('"').count().is_multiple_of(2)
            && !(super::is_comment(before) || before.starts_with("COMMENT"))
    };
    let starts = line.bytes().enumerate().filter(|(_, byte)| b"[{<C".contains(byte));
    starts.map(|(at, _)| at).find(is_joint)
}

fn is_row_with_lines(line: &str) -> bool {
    let has_cells = line.split_once('\t').is_some_and(|(first, _)| !carried::is_line(first));
    (has_cells || !tle::stands_alone(line)) && carried::is_in(line)
}

/// In any case.
pub(super) fn mentions(text: impl AsRef<[u8]>, word: &str) -> bool {
    text.as_ref().windows(word.len()).any(|part| part.eq_ignore_ascii_case(word.as_bytes()))
}
