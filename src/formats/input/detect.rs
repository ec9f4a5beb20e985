//! Which format a text has, by its content alone.

use crate::formats::limits::AHEAD_BYTES;
use crate::formats::quoted;
use crate::formats::syntax::csv::{self, HeaderRow};
use crate::formats::syntax::fragments::embeds_lines;
use crate::formats::syntax::keywords::omm_keyword;
use crate::formats::syntax::tle_line::{is_line, stands_alone};
use crate::formats::syntax::values::itc_time;
use crate::formats::syntax::{is_comment, mentions, trim};

const XML_STARTS: [&str; 3] = ["<?xml", "<ndm", "<omm"];

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Tle,
    /// TLE lines among other text.
    EmbeddedTle,
    OmmJson,
    OmmCsv,
    OmmKvn,
    OmmXml,
    Oem,
    Ocm,
    Opm,
    Itc,
    Stk,
    Cdm,
}

impl Format {
    /// Of the file that starts with `head`.
    pub fn of(head: &str) -> Option<Self> {
        if is_message(head, "OEM") {
            return Some(Self::Oem);
        } else if is_binary(head) {
            return None;
        } else if has_flat_cdm(head) {
            return Some(Self::Cdm);
        }
        let has_lines = embeds_lines(head);
        let is_json = head.contains('{')
            && (has_lines || mentions(head, "epoch") || mentions(head, "mean_motion"));
        let is_xml = mentions(head, "<omm") || mentions(head, ":omm");
        let is_page = has_lines && head.contains("</");
        let is_table = has_lines && content_lines(head).any(is_row_with_lines);
        let by_line = content_lines(head).find_map(|line| match line {
            _ if is_json && starts_json(line) => Some(Self::OmmJson),
            _ if is_page && is_html(line) => Some(Self::EmbeddedTle),
            _ if is_xml && line.starts_with('<') => Some(Self::OmmXml),
            _ if let Some(format) = Self::of_states(line) => Some(format),
            _ if starts_kvn(line) => Some(Self::OmmKvn),
            _ if is_header(line) => Some(Self::OmmCsv),
            _ if is_table && HeaderRow::of_names(line).is_some() => Some(Self::OmmCsv),
            _ if is_page && line.starts_with(['<', '[']) => Some(Self::EmbeddedTle),
            _ if has_lines && starts_json(line) => Some(Self::EmbeddedTle),
            // That reader passes over a title, and stops at the joint.
            _ if joint(&line[..line.floor_char_boundary(AHEAD_BYTES)]).is_some() => Some(Self::Tle),
            _ if is_row_with_lines(line) => Some(Self::EmbeddedTle),
            _ => stands_alone(line).then_some(Self::Tle),
        });
        by_line
            .or(has_lines.then_some(Self::EmbeddedTle))
            .or_else(|| head.lines().any(is_header).then_some(Self::OmmCsv))
    }

    /// Those that hold states, by a line that only they have.
    fn of_states(line: &str) -> Option<Self> {
        let mut words = trim(line).split_ascii_whitespace();
        let first = words.next()?;
        if first.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("stk.v.")) {
            return Some(Self::Stk);
        } else if itc_time(first).is_some() && words.count() >= 6 {
            return Some(Self::Itc);
        }
        let kinds = [("OCM", Self::Ocm), ("OPM", Self::Opm), ("CDM", Self::Cdm)];
        let may_be_marked = mentions(line, "CCSDS_") || line.starts_with('<');
        kinds
            .into_iter()
            .find(|(kind, _)| may_be_marked && is_message(line, kind))
            .map(|(_, format)| format)
    }

    /// The other format that the text `ahead` plainly begins, after a record of this one.
    pub fn followed_by(self, ahead: &str) -> Option<Self> {
        let mut lines = ahead.lines().map(str::trim);
        let (line, next) = (lines.next()?, lines.next().unwrap_or_default());
        let is_element_line = |line: &str| is_line(line) && stands_alone(line);
        // No line below a mere comment has the columns that it names.
        let fits = |header: HeaderRow| {
            !line.starts_with('#') || header.fits(csv::split(next, header.separator).as_deref())
        };
        let is_name = || !line.is_empty() && !line.contains([',', ';', '\t', '|', '=', '"']);
        let format = match Self::by_opening(line, ahead) {
            Some(format) => format,
            _ if self != Self::OmmCsv && HeaderRow::of_omm(line).is_some_and(fits) => Self::OmmCsv,
            _ if matches!(self, Self::Tle | Self::EmbeddedTle) => self,
            _ if is_element_line(line) || (is_name() && is_element_line(next)) => Self::Tle,
            _ => self,
        };
        // A page may hold JSON or XML that has no elements.
        let has_elements = || mentions(ahead, "anomaly") || mentions(ahead, "<omm");
        (format != self && (self != Self::EmbeddedTle || has_elements())).then_some(format)
    }

    /// The formats that need no line end before them. `line` is the first of `text`.
    fn by_opening(line: &str, text: &str) -> Option<Self> {
        match line.as_bytes().first()? {
            b'[' | b'{' => opens_object(text).then_some(Self::OmmJson),
            b'<' => XML_STARTS.iter().any(|tag| line.starts_with(tag)).then_some(Self::OmmXml),
            _ => (line.starts_with("CCSDS_OMM_VERS") && starts_kvn(line)).then_some(Self::OmmKvn),
        }
    }
}

/// Where JSON, XML or KVN begins within the first line of `text`, and not as the content of a cell.
pub fn joint(text: &str) -> Option<usize> {
    let line = text.lines().next()?;
    let begins_file =
        |rest: &str| Format::by_opening(rest, rest).is_some() && !rest.starts_with("{\"\"");
    let is_joint = |at: &usize| {
        let before = line[..*at].trim_matches(' ');
        before.ends_with(|last| !",;|\t[{".contains(last))
            && begins_file(&text[*at..])
            && before.matches('"').count().is_multiple_of(2)
            && !(is_comment(before) || before.starts_with("COMMENT"))
    };
    let starts = line.bytes().enumerate().filter(|(_, byte)| b"[{<C".contains(byte));
    starts.map(|(at, _)| at).find(is_joint)
}

fn is_row_with_lines(line: &str) -> bool {
    let has_cells = line.split_once('\t').is_some_and(|(first, _)| !is_line(first));
    (has_cells || !stands_alone(line)) && embeds_lines(line)
}

fn is_header(line: &str) -> bool {
    HeaderRow::of_omm(line).is_some()
}

fn starts_json(line: &str) -> bool {
    let inner = line.trim_start_matches(['[', ' ', '\t']);
    let after_brace = inner.strip_prefix('{').map(|rest| rest.trim_start().bytes().next());
    inner.is_empty() || matches!(after_brace, Some(None | Some(b'"' | b'}')))
}

/// Whether `text` goes straight to the first key of an object.
fn opens_object(text: &str) -> bool {
    let inner = text.trim_start_matches(['[', ' ', '\t', '\n']);
    inner.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

/// Other CCSDS messages share many keywords, but not these.
fn starts_kvn(line: &str) -> bool {
    let name = line.split_once('=').map_or("", |(name, _)| name);
    name.trim().eq_ignore_ascii_case("CCSDS_OMM_VERS") || omm_keyword(name) == Some("MEAN_MOTION")
}

/// Whether `head` begins a CCSDS message of this kind, such as `OEM`.
pub fn is_message(head: &str, kind: &str) -> bool {
    let start = head[..head.floor_char_boundary(16 << 10)].to_ascii_uppercase();
    let marks = [format!("CCSDS_{kind}_VERS"), format!("<{kind}>")];
    let lines = start.lines().map(trim).filter(|line| line.contains(['=', '<']));
    let mut lines = lines.filter(|line| !is_comment(line) && !line.starts_with("COMMENT"));
    lines.any(|line| marks.iter().any(|mark| line.contains(mark)))
}

/// Whether it is Space-Track's JSON or CSV of conjunction messages, or of their public summaries.
pub fn has_flat_cdm(head: &str) -> bool {
    let start = &head[..head.floor_char_boundary(16 << 10)];
    (mentions(start, "SAT1_") || mentions(start, "SAT_1_ID"))
        && mentions(start, "TCA")
        && !is_message(start, "OMM")
        && !content_lines(start).next().is_some_and(|line| {
            line.starts_with('<') || line.contains(" = ") && !line.contains('"')
        })
}

/// The name of a format of the trade that no reader takes.
pub fn unread_format(head: &str) -> Option<&'static str> {
    let first = head.lines().map(trim).find(|line| !line.is_empty())?;
    let words = Vec::from_iter(first.split_ascii_whitespace().take(2).map(str::to_ascii_uppercase));
    let is_sp3 = matches!(first.as_bytes(), [b'#', b'a'..=b'd', b'P' | b'V', b'0'..=b'9', ..]);
    let signs = [
        (words == ["H1", "CPF"], "a laser-ranging prediction (CPF)"),
        (words == ["H1", "CRD"], "laser-ranging data (CRD)"),
        (is_sp3, "a precise orbit (SP3)"),
        (first.starts_with("DAF/SPK") || first.starts_with("DAFETF"), "a SPICE kernel (SPK)"),
        (first.contains("RINEX VERSION"), "a RINEX file"),
        (first.contains("almanac for PRN"), "a YUMA almanac"),
        (is_message(head, "TDM"), "a tracking data message (TDM)"),
        (is_message(head, "RDM"), "a re-entry data message (RDM)"),
        (is_message(head, "AEM"), "an attitude ephemeris message (AEM)"),
        (is_message(head, "APM"), "an attitude parameter message (APM)"),
        (is_message(head, "ACM"), "an attitude comprehensive message (ACM)"),
        (mentions(first, "SP VECTOR/COVARIANCE MESSAGE"), "a vector covariance message (VCM)"),
    ];
    signs.into_iter().find_map(|(holds, name)| holds.then_some(name))
}

/// What a file seems to be, should it turn out to have no records.
pub fn describe(head: &str, wanted: &str) -> String {
    let Some(first) = content_lines(head).next() else { return "it is empty".into() };
    let start = first.chars().take(20).collect::<String>().to_ascii_lowercase();
    if is_binary(head) {
        "it is binary data".into()
    } else if is_html(first) {
        let title = head.split_once("<title>").and_then(|(_, rest)| rest.split('<').next());
        let title = title.map(|title| format!(", titled {}", quoted(title.trim())));
        format!("it is a web page, probably an error page{}", title.unwrap_or_default())
    } else if has_flat_cdm(head) || is_message(head, "CDM") {
        "it is a conjunction message".into()
    } else if start.starts_with("no gp data found") {
        "it is the provider's reply \"No GP data found\"".into()
    } else if start.starts_with("invalid query") || start.contains("error") {
        format!("it is an error message: {}", quoted(first))
    } else {
        format!("no {wanted} follows {}", quoted(first))
    }
}

fn is_html(line: &str) -> bool {
    let starts_with = |tag: &&str| line.get(..tag.len()).is_some_and(|start| mentions(start, tag));
    ["<!doctype html", "<html"].iter().any(starts_with)
}

/// Looks no further than the shortest record, so that damage later on costs only its own record.
fn is_binary(head: &str) -> bool {
    head.bytes().take(128).filter(|&byte| byte < b'\t' || (0x0e..0x1a).contains(&byte)).count() > 3
}

fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !is_comment(line))
}
