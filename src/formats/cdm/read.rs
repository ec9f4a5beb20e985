//! Reading conjunction messages. A file may hold many, and each is judged alone.

use std::collections::HashMap;
use std::io::Read;

use nalgebra::Vector6;

use super::{COVARIANCE_ROWS, DENSITY_COMMENTS, Message, Object, RADIUS_COMMENT};
use crate::astro::{Almanac, Epoch};
use crate::formats::ccsds::read::{Item, items};
use crate::formats::ccsds::values::{self, STATE_KEYWORDS, unit};
use crate::formats::input::{Text, detect};
use crate::formats::{FileError, FileResult, Parsed, RecordError, bad_value};

/// A line, and what is wrong there.
type Fault = (u64, RecordError);
type Located<T> = Result<T, Fault>;

/// The header and the relative data, or one object: each keyword's line and value.
struct Section {
    line: u64,
    values: HashMap<String, (u64, String)>,
}

struct RawMessage {
    /// Never empty.
    sections: Vec<Section>,
    fault: Option<Fault>,
    unended_line: Option<u64>,
}

/// Gives each message to `sink`, with the line where it starts or is at fault.
pub fn read(
    input: impl Read,
    almanac: &Almanac,
    mut sink: impl FnMut(u64, Parsed<Message>),
) -> FileResult {
    let mut text = Text::open(input)?;
    if !detect::is_message(text.head(), "CDM") {
        let cause = detect::describe(text.head(), "CDM in KVN or XML");
        return text.finish().and(Err(FileError::NotMessages(cause)));
    }
    let mut deliver = |raw: RawMessage, is_whole: bool| match raw.message(almanac) {
        Ok(message) => sink(raw.sections[0].line, Ok(message)),
        Err((line, fault)) if is_whole => sink(line, Err(fault)),
        // What is wrong with a message that the file's own fault cut short is no news.
        Err(_) => {}
    };
    let mut current: Option<RawMessage> = None;
    let outcome = items(&mut text, "CDM", &mut |line, item| {
        // A message may have lost its version line.
        let is_full = current.as_ref().is_some_and(|raw| raw.sections.len() == 3);
        let is_new = matches!(item, Item::Version)
            || (is_full && matches!(item, Item::Pair("CREATION_DATE" | "TCA", _)));
        if is_new && let Some(previous) = current.replace(RawMessage::new(line)) {
            deliver(previous, true);
        }
        current.iter_mut().for_each(|raw| raw.take(line, item));
        Ok(is_new)
    });
    let outcome = text.finish().and(outcome);
    let last = current.map(|last| deliver(last, outcome.is_ok()));
    outcome?;
    last.ok_or(FileError::NotMessages("it names the format, but no message follows".into()))
}

impl RawMessage {
    fn new(line: u64) -> Self {
        Self { sections: vec![Section::new(line)], fault: None, unended_line: None }
    }

    fn take(&mut self, line: u64, item: Item) {
        let (key, value) = match item {
            Item::Pair("OBJECT", _) => return self.sections.push(Section::new(line)),
            Item::Pair(key, value) => (key.to_owned(), value),
            Item::Comment(text) => match text.split_once(['=', ':']) {
                Some((key, value)) => (comment_key(key), value.trim()),
                None => return,
            },
            Item::Unended => return self.unended_line = Some(line),
            Item::Version | Item::Other(_) => return,
        };
        let Some(section) = self.sections.last_mut().filter(|_| !value.is_empty()) else { return };
        let needed =
            COVARIANCE_ROWS.into_iter().chain([&STATE_KEYWORDS[..], &["TCA", "REF_FRAME"]]);
        let needed = needed.flatten().find(|keyword| **keyword == key);
        let earlier = section.values.insert(key, (line, value.into()));
        if let Some(keyword) = needed.filter(|_| earlier.is_some_and(|(_, text)| text != value)) {
            let fault = RecordError::value(keyword, value, "contradicts an earlier value");
            self.fault.get_or_insert((line, fault));
        }
    }

    fn message(&self, almanac: &Almanac) -> Located<Message> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let [header, first, second] = &self.sections[..] else {
            let cause =
                format!("a message has two objects, and this has {}", self.sections.len() - 1);
            return Err((self.sections[0].line, RecordError::Syntax(cause)));
        };
        let tca = header.parsed("TCA", |text| values::time("TCA", text, "UTC"))?;
        let objects = [first.object(tca, almanac)?, second.object(tca, almanac)?];
        let (last_line, last_value) = &second.values["CNDOT_NDOT"];
        if Some(*last_line) == self.unended_line && !values::is_whole(last_value) {
            return Err((*last_line, values::UNENDED));
        }
        if objects.iter().all(|object| object.covariance_rtn.amax() == 0.0) {
            return Err((header.line, RecordError::Missing("each object's covariance")));
        }
        Ok(Message {
            id: header.label("MESSAGE_ID"),
            radius_km: self.radius_m()?.map(|metres| metres / 1e3),
            probability: header.number("COLLISION_PROBABILITY", "").ok(),
            objects,
        })
    }

    /// From the comment, or else from the areas of both objects.
    fn radius_m(&self) -> Located<Option<f64>> {
        let key = comment_key(RADIUS_COMMENT);
        if let Some((line, text)) = self.sections.iter().find_map(|it| it.values.get(&key)) {
            let radius_m = values::number(RADIUS_COMMENT, text, "m").and_then(|m| match m {
                1e-3..=1e4 => Ok(Some(m)),
                _ => bad_value(RADIUS_COMMENT, text, "is not from 0.001 to 10000 m"),
            });
            return radius_m.map_err(|fault| (*line, fault));
        }
        let of_area = |section: &Section| {
            let area_m2 = section.number("AREA_PC", "m**2").ok()?;
            (1e-6..1e8).contains(&area_m2).then(|| (area_m2 / std::f64::consts::PI).sqrt())
        };
        Ok(self.sections[1..].iter().map(of_area).sum())
    }
}

fn comment_key(name: &str) -> String {
    format!("COMMENT {}", name.trim().to_ascii_uppercase())
}

impl Section {
    fn new(line: u64) -> Self {
        Self { line, values: HashMap::new() }
    }

    fn parsed<T>(&self, key: &'static str, parse: impl Fn(&str) -> Parsed<T>) -> Located<T> {
        let (line, text) = self.values.get(key).ok_or((self.line, RecordError::Missing(key)))?;
        parse(text).map_err(|fault| (*line, fault))
    }

    fn number(&self, keyword: &'static str, unit: &str) -> Located<f64> {
        self.parsed(keyword, |text| values::number(keyword, text, unit))
    }

    fn label(&self, keyword: &str) -> Option<String> {
        values::label(&self.values.get(keyword)?.1)
    }

    fn object(&self, tca: Epoch, almanac: &Almanac) -> Located<Object> {
        if self.label("ORBIT_CENTER").is_some() {
            self.parsed("ORBIT_CENTER", |name| values::check_centre("ORBIT_CENTER", name))?;
        }
        let to_gcrf = self.parsed("REF_FRAME", |name| {
            values::to_gcrf(values::frame("REF_FRAME", name)?, tca, almanac)
        })?;
        let number = |keyword: &&'static str| self.number(keyword, unit(keyword));
        let state = Vector6::from_vec(STATE_KEYWORDS.iter().map(number).collect::<Located<_>>()?);
        let triangle = COVARIANCE_ROWS.concat().iter().map(number).collect::<Located<Vec<_>>>()?;
        let covariance = values::symmetric(&triangle) * 1e-6;
        let state = self.parsed("X", |_| values::in_orbit(tca, &(to_gcrf * state)))?;
        let covariance = self.parsed("CR_R", |_| values::usable_covariance(&state, &covariance))?;
        Ok(Object {
            id: self.label("OBJECT_DESIGNATOR"),
            name: self.label("OBJECT_NAME"),
            state,
            covariance_rtn: covariance.unwrap_or_default(),
            density_shift_rtn: self.density_shift_rtn(),
        })
    }

    fn density_shift_rtn(&self) -> Option<Vector6<f64>> {
        let mut numbers = Vec::new();
        for name in DENSITY_COMMENTS {
            let text = self.values.get(&comment_key(name))?.1.split('[').next()?;
            numbers.extend(text.split_whitespace().map(|word| values::number(name, word, "").ok()));
        }
        let [sigma, shift_m @ ..]: [f64; 7] =
            Option::<Vec<_>>::from_iter(numbers)?.try_into().ok()?;
        Some(Vector6::from(shift_m) * (sigma / 1e3))
    }
}
