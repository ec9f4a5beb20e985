//! The keywords of an orbit mean-elements message, which all four of its encodings share.

use std::sync::LazyLock;

use chrono::{DateTime, Timelike, Utc};

use super::{check, values};
use crate::astro::ElementSet;
use crate::formats::RecordError;

const KEYWORDS: [&str; 22] = [
    "NORAD_CAT_ID",
    "OBJECT_NAME",
    "OBJECT_ID",
    "EPOCH",
    "CREATION_DATE",
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
    "EPHEMERIS_TYPE",
    "CENTER_NAME",
    "REF_FRAME",
    "TIME_SYSTEM",
    "MEAN_ELEMENT_THEORY",
    "BTERM",
    "AGOM",
    "CLASSIFICATION_TYPE",
    "MEAN_MOTION_DDOT",
    "ORIGINATOR",
];

/// The keyword that `name` spells, in any case and with any spacing, if it is one that is used.
pub(super) fn keyword(name: &str) -> Option<&'static str> {
    static SPELLINGS: LazyLock<[Option<Letters>; 22]> = LazyLock::new(|| KEYWORDS.map(letters));
    let name = Some(letters(name)?);
    SPELLINGS.iter().position(|spelling| *spelling == name).map(|index| KEYWORDS[index])
}

/// Long enough for any keyword, and quick to compare.
type Letters = [u8; 20];

fn letters(name: &str) -> Option<Letters> {
    let mut letters = Letters::default();
    for (index, byte) in name.bytes().filter(|byte| !matches!(byte, b'_' | b'-' | b' ')).enumerate()
    {
        *letters.get_mut(index)? = byte.to_ascii_uppercase();
    }
    Some(letters)
}

#[derive(Default)]
pub(super) struct Omm {
    values: Vec<(&'static str, String)>,
    fault: Option<RecordError>,
    /// A table may have been through a spreadsheet, which rounds times as it saves.
    from_table: bool,
}

impl Omm {
    pub fn table_row() -> Self {
        Self { from_table: true, ..Self::default() }
    }

    pub fn set(&mut self, keyword: &'static str, value: &str) {
        let value = value.trim();
        match self.get(keyword) {
            _ if value.is_empty() => {}
            None => self.values.push((keyword, value.to_owned())),
            Some(earlier) if earlier == value => {}
            Some(_) => {
                self.refuse(RecordError::value(keyword, value, "contradicts an earlier value"))
            }
        }
    }

    pub fn refuse(&mut self, fault: RecordError) {
        self.fault.get_or_insert(fault);
    }

    /// Whether the record has the elements themselves, and not only TLE lines.
    pub fn has_elements(&self) -> bool {
        ["MEAN_MOTION", "MEAN_ANOMALY", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "BSTAR"]
            .iter()
            .all(|keyword| self.get(keyword).is_some())
    }

    /// Whether its elements are to be preferred to its TLE lines. Space-Track's older classes cut the epoch to seconds.
    pub fn is_usable(&self) -> bool {
        self.has_elements() && self.epoch().is_ok()
    }

    pub fn released(&self) -> Option<DateTime<Utc>> {
        self.get("CREATION_DATE").and_then(values::time).map(|time| time.utc)
    }

    pub fn warning(&self) -> Option<RecordError> {
        let text = self.get("CREATION_DATE").filter(|_| self.released().is_none())?;
        Some(RecordError::undated(text))
    }

    pub fn element_set(mut self) -> Result<ElementSet, RecordError> {
        self.fault.take().map_or(Ok(()), Err)?;
        self.check_theory()?;
        self.number("MEAN_MOTION_DDOT", "rev/day**3").map_or(Ok(()), check::not_our_own)?;
        if self.get("ORIGINATOR").is_some_and(|name| name.eq_ignore_ascii_case("EPHEMD")) {
            return Err(RecordError::OwnSet);
        }
        let id = self.required("NORAD_CAT_ID")?;
        let not_an_id =
            || RecordError::value("NORAD_CAT_ID", id, "is not a whole catalogue number");
        let angle_deg = |keyword| self.number(keyword, "deg");
        Ok(ElementSet {
            norad_id: values::respelled_catalogue_number(id).ok_or_else(not_an_id)?,
            name: self.get("OBJECT_NAME").map(str::to_owned),
            designator: self.get("OBJECT_ID").map(str::to_owned),
            epoch: self.epoch()?,
            released: self.released(),
            mean_motion_rev_day: self.number("MEAN_MOTION", "rev/day")?,
            eccentricity: self.number("ECCENTRICITY", "n/a")?,
            inclination_deg: angle_deg("INCLINATION")?,
            ascending_node_deg: angle_deg("RA_OF_ASC_NODE")?,
            argument_of_perigee_deg: angle_deg("ARG_OF_PERICENTER")?,
            mean_anomaly_deg: angle_deg("MEAN_ANOMALY")?,
            bstar_per_earth_radius: self.number("BSTAR", "1/ER")?,
            is_supplemental: self
                .get("CLASSIFICATION_TYPE")
                .is_some_and(|class| class.eq_ignore_ascii_case("C")),
        })
    }

    /// CelesTrak leaves the metadata out. Where it is given it must be that of SGP4.
    fn check_theory(&self) -> Result<(), RecordError> {
        check::ephemeris_type(self.get("EPHEMERIS_TYPE").unwrap_or_default())?;
        let theory = self.get("MEAN_ELEMENT_THEORY").unwrap_or_default();
        let has_xp_term =
            |keyword| self.get(keyword).and_then(values::number).is_some_and(|term| term != 0.0);
        if theory.to_ascii_uppercase().ends_with("XP")
            || has_xp_term("BTERM")
            || has_xp_term("AGOM")
        {
            return Err(RecordError::Sgp4Xp);
        }
        let rules: [(_, &[&str], _); 4] = [
            ("MEAN_ELEMENT_THEORY", &["SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4"], "is not SGP4"),
            ("CENTER_NAME", &["EARTH"], "is not EARTH"),
            ("REF_FRAME", &["TEME", "TEME OF DATE", "TEMEOFDATE"], "is not TEME"),
            ("TIME_SYSTEM", &["UTC"], "is not UTC"),
        ];
        for (keyword, allowed, problem) in rules {
            if let Some(value) = self.get(keyword)
                && !allowed.iter().any(|allowed| allowed.eq_ignore_ascii_case(value))
            {
                return Err(RecordError::value(keyword, value, problem));
            }
        }
        Ok(())
    }

    fn epoch(&self) -> Result<DateTime<Utc>, RecordError> {
        let text = self.required("EPOCH")?;
        let refuse = |problem| RecordError::value("EPOCH", text, problem);
        let time = values::time(text).ok_or_else(|| {
            refuse(match self.from_table {
                true => {
                    "is not a time like 2026-04-12T08:40:14.575584; \
                     if a spreadsheet changed it, use the original file"
                }
                false => "is not a time like 2026-04-12T08:40:14.575584",
            })
        })?;
        // Half a second is 4 km in low orbit. A short time in a table is believed only if it is
        // still in ISO form and is a whole number of a TLE's 864 µs steps.
        let day_us = u64::from(time.utc.num_seconds_from_midnight()) * 1_000_000
            + u64::from(time.utc.timestamp_subsec_micros());
        let is_exact = !text.contains(' ') && (!self.from_table || day_us.is_multiple_of(864));
        match time.decimals {
            Some(..3) if !self.from_table && !is_exact => {
                Err(refuse("has lost its fraction of a second"))
            }
            None if !self.from_table => Err(refuse("is cut to minutes")),
            Some(decimals) if decimals >= 3 || is_exact => Ok(time.utc),
            Some(_) => {
                Err(refuse("has lost its fraction of a second, as when a spreadsheet saves it"))
            }
            None => Err(refuse("is cut to minutes, as when a spreadsheet saves it")),
        }
    }

    /// A number, perhaps followed by its `unit` in brackets.
    fn number(&self, keyword: &'static str, unit: &str) -> Result<f64, RecordError> {
        let text = self.required(keyword)?;
        let (number, given) = text.split_once('[').unwrap_or((text, unit));
        let given = given.trim_end_matches(']').trim();
        if !given.eq_ignore_ascii_case(unit) && !given.eq_ignore_ascii_case("1/[Earth radii") {
            return Err(RecordError::value(keyword, text, "is not in the standard's unit"));
        }
        values::number(number.trim_end())
            .ok_or_else(|| RecordError::value(keyword, text, "is not a finite number"))
    }

    fn required(&self, keyword: &'static str) -> Result<&str, RecordError> {
        self.get(keyword).ok_or(RecordError::Missing(keyword))
    }

    fn get(&self, keyword: &str) -> Option<&str> {
        self.values.iter().find(|entry| entry.0 == keyword).map(|entry| entry.1.as_str())
    }
}
