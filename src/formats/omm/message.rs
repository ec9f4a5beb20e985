//! One message's keywords and values, from any of the four syntaxes, and the set that they make.

use chrono::{DateTime, Utc};

use crate::astro::ElementSet;
use crate::formats::own::{OWN_ORIGINATOR, not_our_own};
use crate::formats::record::check_ephemeris_type;
use crate::formats::syntax::values;
use crate::formats::{Collector, Parsed, Record, RecordError, Text, bad_value};

/// Finds the sets that a record's values hold in another format, given the object's name.
pub type FindEmbedded = fn(&[&str], Option<&str>) -> Sets;
pub type Sets = Vec<Parsed<ElementSet>>;

/// CelesTrak also fits supplemental sets to laser-ranging predictions and to the GPS almanac.
const NO_PLANS: [&str; 2] = ["CPF", "GPS-A"];

#[derive(Default)]
pub struct Omm {
    pub line: u64,
    values: Vec<(&'static str, String)>,
    fault: Option<RecordError>,
    /// A table may have been through a spreadsheet, which rounds times as it saves.
    pub from_table: bool,
}

impl Omm {
    pub fn new(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    pub fn set(&mut self, keyword: &'static str, value: &str) {
        let value = value.trim();
        match self.get(keyword) {
            _ if value.is_empty() => {}
            None => self.values.push((keyword, value.to_owned())),
            Some(earlier) if earlier == value => {}
            _ => self.refuse(RecordError::value(keyword, value, "contradicts an earlier value")),
        }
    }

    pub fn refuse(&mut self, fault: RecordError) {
        self.fault.get_or_insert(fault);
    }

    /// Whether the record has the elements themselves, and not only TLE lines.
    pub fn has_elements(&self) -> bool {
        let keys = ["MEAN_MOTION", "MEAN_ANOMALY", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "BSTAR"];
        keys.iter().all(|keyword| self.get(keyword).is_some())
    }

    /// Whether its elements are to be preferred to its TLE lines. Space-Track's older classes cut the epoch to seconds.
    pub fn is_usable(&self) -> bool {
        self.has_elements() && self.epoch().is_ok()
    }

    /// Its own set, or if it lacks the elements or an exact epoch, those that it embeds.
    pub fn deliver(&self, text: &mut Text, out: &mut Collector, embedded: impl FnOnce() -> Sets) {
        let (own, date) = (self.element_set(), self.get("CREATION_DATE"));
        let embedded = if own.is_ok() || self.is_usable() { Vec::new() } else { embedded() };
        let released = date.and_then(values::time).map(|time| time.utc);
        let warning = date.filter(|_| released.is_none()).map(RecordError::undated);
        for set in embedded.is_empty().then_some(own).into_iter().chain(embedded) {
            let set = set.map(|set| ElementSet { released: set.released.or(released), ..set });
            out.push(text, Record { warning: warning.clone(), ..Record::new(self.line, set) });
        }
    }

    pub fn element_set(&self) -> Parsed<ElementSet> {
        let is = |keyword, word| self.get(keyword).is_some_and(|it| it.eq_ignore_ascii_case(word));
        self.fault.clone().map_or(Ok(()), Err)?;
        self.check_theory()?;
        self.number("MEAN_MOTION_DDOT", "rev/day**3").map_or(Ok(()), not_our_own)?;
        if is("ORIGINATOR", OWN_ORIGINATOR) {
            return Err(RecordError::OwnSet);
        }
        if let Some(source) = self
            .get("DATA_SOURCE")
            .filter(|source| NO_PLANS.iter().any(|other| source.starts_with(other)))
        {
            return bad_value(
                "DATA_SOURCE",
                source,
                "is no operator's plan, so this supplemental set is not used",
            );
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
            released: self.get("CREATION_DATE").and_then(values::time).map(|time| time.utc),
            mean_motion_rev_day: self.number("MEAN_MOTION", "rev/day")?,
            eccentricity: self.number("ECCENTRICITY", "n/a")?,
            inclination_deg: angle_deg("INCLINATION")?,
            ascending_node_deg: angle_deg("RA_OF_ASC_NODE")?,
            argument_of_perigee_deg: angle_deg("ARG_OF_PERICENTER")?,
            mean_anomaly_deg: angle_deg("MEAN_ANOMALY")?,
            bstar_per_earth_radius: self.number("BSTAR", "1/ER")?,
            revolution: self
                .get("REV_AT_EPOCH")
                .and_then(values::respelled_catalogue_number)
                .filter(|&count| count > 0),
            is_supplemental: is("CLASSIFICATION_TYPE", "C"),
        })
    }

    /// CelesTrak leaves the metadata out. Where it is given it must be that of SGP4.
    fn check_theory(&self) -> Parsed<()> {
        check_ephemeris_type(self.get("EPHEMERIS_TYPE").unwrap_or_default())?;
        let theory = self.get("MEAN_ELEMENT_THEORY").unwrap_or_default().to_ascii_uppercase();
        let xp_terms = ["BTERM", "AGOM"].map(|keyword| self.get(keyword).and_then(values::number));
        if theory.ends_with("XP") || xp_terms.iter().flatten().any(|&term| term != 0.0) {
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
                return bad_value(keyword, value, problem);
            }
        }
        Ok(())
    }

    fn epoch(&self) -> Parsed<DateTime<Utc>> {
        let text = self.required("EPOCH")?;
        let refuse = |problem, in_table| {
            bad_value("EPOCH", text, if self.from_table { in_table } else { problem })
        };
        let Some(time) = values::time(text) else {
            return refuse(
                "is not a time like 2026-04-12T08:40:14.575584",
                "is not a time like 2026-04-12T08:40:14.575584; \
                 if a spreadsheet changed it, use the original file",
            );
        };
        // Half a second is 4 km in low orbit. A short time in a table is believed only if it is
        // still in ISO form and is a whole number of a TLE's 864 µs steps.
        let is_on_step = values::day_us(time.utc).is_multiple_of(864);
        let is_exact = !text.contains(' ') && (!self.from_table || is_on_step);
        match time.decimals {
            Some(decimals) if decimals >= 3 || is_exact => Ok(time.utc),
            Some(_) => refuse(
                "has lost its fraction of a second",
                "has lost its fraction of a second, as when a spreadsheet saves it",
            ),
            _ => refuse("is cut to minutes", "is cut to minutes, as when a spreadsheet saves it"),
        }
    }

    /// A number, perhaps followed by its `unit` in brackets.
    fn number(&self, keyword: &'static str, unit: &str) -> Parsed<f64> {
        let text = self.required(keyword)?;
        let (number, given) = text.split_once('[').unwrap_or((text, unit));
        let given = given.trim_end_matches(']').trim();
        if !given.eq_ignore_ascii_case(unit) && !given.eq_ignore_ascii_case("1/[Earth radii") {
            return bad_value(keyword, text, "is not in the standard's unit");
        }
        values::number(number.trim_end())
            .ok_or_else(|| RecordError::value(keyword, text, "is not a finite number"))
    }

    fn required(&self, keyword: &'static str) -> Parsed<&str> {
        self.get(keyword).ok_or(RecordError::Missing(keyword))
    }

    fn get(&self, keyword: &str) -> Option<&str> {
        self.values.iter().find(|entry| entry.0 == keyword).map(|entry| entry.1.as_str())
    }
}
