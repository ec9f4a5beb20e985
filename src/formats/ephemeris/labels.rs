//! Whose an ephemeris is, by what it says or by its file's name.

use crate::formats::ccsds::values::label;
use crate::formats::syntax::values::{catalogue_number, clean_designator, digits};

/// What an operator's file says of its object.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    pub norad_id: Option<u32>,
    pub designator: Option<String>,
    pub name: Option<String>,
}

impl Labels {
    /// Each of `ids` may be a catalogue number or a designator.
    pub(super) fn of(ids: &[Option<&str>], name: Option<&str>, commented_id: Option<u32>) -> Self {
        let ids = || ids.iter().flatten();
        let designator =
            |id: &&str| clean_designator(id).filter(|_| id.ends_with(char::is_alphabetic));
        Self {
            norad_id: ids()
                .find_map(|id| catalogue_number(id))
                .or(commented_id)
                .filter(is_possible),
            designator: ids().find_map(designator),
            name: name.and_then(label),
        }
    }

    /// From `MEME_<number>_<name>_<start>_…`, or from a name such as `25544.e`, `ISS_25544.e` or `ISS.e`.
    pub fn in_file_name(path: &str) -> Self {
        let file = path.rsplit(['/', '\\']).next().unwrap_or_default();
        // A download's own name follows its time.
        let file = file
            .strip_prefix("fetched-")
            .and_then(|rest| rest.split_once('-'))
            .map_or(file, |parts| parts.1);
        let stem = file.split('.').next().unwrap_or_default();
        if let Some(at) = stem.to_ascii_uppercase().find("MEME_") {
            let parts = Vec::from_iter(stem[at..].split('_').skip(1));
            let is_start = |part: &&str| part.len() == 7 && digits(part).is_some();
            let name =
                parts.iter().skip(1).position(is_start).map(|count| parts[1..=count].join("_"));
            return Self::of(&[parts.first().copied()], name.as_deref(), None);
        }
        // A longer number among other words may be a date, and a shorter one a part of the name.
        let mut numbers = stem.split(['_', ' ']).filter(|word| word.len() == 5).filter_map(digits);
        let only = numbers.next().filter(|_| numbers.next().is_none());
        let labels = Self::of(&[Some(stem)], None, only);
        Self { name: label(stem).filter(|_| labels == Self::default()), ..labels }
    }

    /// What the start of a CCSDS message says, if that looks like an ephemeris, however broken.
    pub(in crate::formats) fn in_heading(text: &str) -> Option<Self> {
        const MARKS: [&str; 5] =
            ["CCSDS_OEM_VERS", "CCSDS_OCM_VERS", "CCSDS_OPM_VERS", "META_START", "<oem"];
        let is_of_other_kind =
            ["CCSDS_OMM_VERS", "CCSDS_CDM_VERS"].iter().any(|mark| text.contains(mark));
        MARKS.iter().find(|mark| text.contains(**mark) && !is_of_other_kind)?;
        let value = |key: &str| {
            let rest = text.split_once(key)?.1.trim_start_matches([' ', '\t', '=', '>']);
            rest.split(['\n', '\r', '<']).next().map(str::trim)
        };
        let commented = value("COMMENT NORAD").and_then(|rest| id_in(&format!("NORAD {rest}")));
        let ids = ["OBJECT_ID", "OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR"].map(value);
        Some(Self::of(&ids, value("OBJECT_NAME"), commented))
    }
}

fn is_possible(norad_id: &u32) -> bool {
    (1..=999_999_999).contains(norad_id)
}

/// From a comment such as `NORAD catalogue number: 25544` or `NORAD_CAT_ID = 25544`.
pub(super) fn id_in(text: &str) -> Option<u32> {
    let (label, number) = text.rsplit_once([':', '=', ' '])?;
    label
        .to_ascii_uppercase()
        .starts_with("NORAD")
        .then(|| catalogue_number(number))?
        .filter(is_possible)
}
