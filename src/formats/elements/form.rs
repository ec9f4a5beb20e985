//! Which reader a text needs: at its start, and where a file of another form is joined to it.

use super::{FileError, Records, Text, carried, content_lines, csv, json, kvn, tle, xml};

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
            _ if is_xml && line.starts_with('<') => Some(Self::Xml),
            _ if kvn::starts(line) => Some(Self::Kvn),
            _ if csv::is_header(line) || (is_table && csv::names_columns(line)) => Some(Self::Csv),
            _ if is_page && line.starts_with(['<', '[']) => Some(Self::Carried),
            _ if (has_lines && json::starts(line)) || is_row_with_lines(line) => {
                Some(Self::Carried)
            }
            _ => tle::stands_alone(line).then_some(Self::Tle),
        });
        by_line.or(has_lines.then_some(Self::Carried))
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
        let is_name = || !line.is_empty() && !line.contains([',', ';', '\t', '|', '=', '"']);
        let form = match line {
            _ if line.starts_with(['[', '{']) && json::opens_object(ahead) => Self::Json,
            _ if ["<?xml", "<ndm", "<omm"].iter().any(|tag| line.starts_with(tag)) => Self::Xml,
            _ if line.starts_with("CCSDS_OMM_VERS") && kvn::starts(line) => Self::Kvn,
            _ if self != Self::Csv && !line.starts_with('#') && csv::is_header(line) => Self::Csv,
            _ if self == Self::Tle => Self::Tle,
            _ if is_element_line(line) => Self::Tle,
            _ if is_name() && lines.next().is_some_and(is_element_line) => Self::Tle,
            _ => self,
        };
        (form != self).then_some(form)
    }
}

fn is_row_with_lines(line: &str) -> bool {
    let has_cells = line.split_once('\t').is_some_and(|(first, _)| !carried::is_line(first));
    (has_cells || !tle::stands_alone(line)) && carried::is_in(line)
}

/// In any case.
pub(super) fn mentions(text: impl AsRef<[u8]>, word: &str) -> bool {
    text.as_ref().windows(word.len()).any(|part| part.eq_ignore_ascii_case(word.as_bytes()))
}
