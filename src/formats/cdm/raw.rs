//! One message's keywords and comments, from any syntax, and what they say.

use nalgebra::{Matrix6, Vector6};

use super::{COVARIANCE_ROWS, DENSITY_COMMENTS, Entry, Message, Object, RADIUS_COMMENT};
use crate::astro::{Almanac, EARTH_RADIUS_KM, Epoch, ObjectType, RadiusOrigin, Size, State};
use crate::formats::ccsds::frames::{Axes, StatedFrame};
use crate::formats::ccsds::read::Item;
use crate::formats::ccsds::section::{Fault, Located, Section};
use crate::formats::ccsds::values::{self, STATE_KEYWORDS, XYZ_COVARIANCE_ROWS};
use crate::formats::own::is_own_mark;
use crate::formats::syntax::values::{digits, respelled_catalogue_number};
use crate::formats::{RecordError, bad_value};

/// Where an object's own radius may stand, the best first.
const OWN_RADII: [&str; 6] = [
    "HBR",
    "COMMENT OPERATOR HARD BODY RADIUS",
    "OPERATOR_HARD_BODY_RADIUS",
    "COMMENT HBR",
    "COMMENT EXCLUSION VOLUME RADIUS",
    "EXCLUSION_VOLUME_RADIUS",
];
/// Version 2.0's names for the [`DENSITY_COMMENTS`].
const DENSITY_KEYWORDS: [&str; 3] = [
    "DENSITY_FORECAST_UNCERTAINTY",
    "DCP_SENSITIVITY_VECTOR_POSITION",
    "DCP_SENSITIVITY_VECTOR_VELOCITY",
];
const NO_STATES: &str = "it has no states, as Space-Track's public summaries have none, so there is no probability to compute";

pub struct RawMessage {
    /// The header with the relative data, and then each object.
    sections: Vec<Section>,
    fault: Option<Fault>,
    unended_line: Option<u64>,
    is_own: bool,
}

impl RawMessage {
    pub fn new(line: u64) -> Self {
        Self { sections: vec![Section::new(line)], fault: None, unended_line: None, is_own: false }
    }

    pub fn has_both_objects(&self) -> bool {
        self.sections.len() == 3
    }

    pub fn take(&mut self, line: u64, item: Item) {
        self.is_own |= is_own_mark(item);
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
        let contradicts =
            self.sections.last_mut().is_some_and(|section| section.set(line, &key, value));
        let needed =
            COVARIANCE_ROWS.into_iter().chain([&STATE_KEYWORDS[..], &["TCA", "REF_FRAME"]]);
        if let Some(keyword) = needed.flatten().find(|keyword| contradicts && **keyword == key) {
            let fault = RecordError::value(keyword, value, "contradicts an earlier value");
            self.fault.get_or_insert((line, fault));
        }
    }

    pub fn entry(&self, almanac: &Almanac) -> Entry {
        let norad_ids = [1, 2].map(|k| norad_id(self.sections.get(k)?));
        match self.message(almanac) {
            Ok(message) => Entry { line: self.sections[0].line, norad_ids, message: Ok(message) },
            Err((line, fault)) => Entry { line, norad_ids, message: Err(fault) },
        }
    }

    fn message(&self, almanac: &Almanac) -> Located<Message> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let [header, first, second] = &self.sections[..] else {
            let cause =
                format!("a message has two objects, and this has {}", self.sections.len() - 1);
            return Err((self.sections[0].line, RecordError::Syntax(cause)));
        };
        if [first, second]
            .iter()
            .all(|object| STATE_KEYWORDS.iter().all(|key| object.get(key).is_none()))
        {
            return Err((header.line, RecordError::Syntax(NO_STATES.into())));
        }
        let tca = header.parsed("TCA", |text| values::time("TCA", text))?;
        // Velocity terms that only the second object lacks may have been cut off.
        let has_velocities =
            |object: &Section| object.get("CRDOT_R").or(object.get("CX_DOT_X")).is_some();
        let rows = [has_velocities(first), has_velocities(first) || has_velocities(second)]
            .map(|has| if has { 6 } else { 3 });
        let objects =
            [object(first, tca, rows[0], almanac)?, object(second, tca, rows[1], almanac)?];
        let last = [COVARIANCE_ROWS, XYZ_COVARIANCE_ROWS]
            .map(|keys| second.get(keys[rows[1] - 1][rows[1] - 1]));
        if let Some((line, _)) = last
            .into_iter()
            .flatten()
            .find(|(line, text)| Some(*line) == self.unended_line && !values::is_whole(text))
        {
            return Err((line, values::UNENDED));
        }
        if objects
            .iter()
            .all(|object| object.covariance_rtn.amax() == 0.0 && !object.has_placeholder)
        {
            return Err((header.line, RecordError::Missing("each object's covariance")));
        }
        let id = header.label("MESSAGE_ID");
        Ok(Message {
            is_own: self.is_own || id.as_deref().is_some_and(is_own_id),
            id,
            originator: header.label("ORIGINATOR"),
            created: header
                .text("CREATION_DATE")
                .and_then(|text| values::time_label("CREATION_DATE", text).ok()),
            radius_km: both_radii_m(header, [first, second])?.map(|metres| metres / 1e3),
            probability: header
                .number("COLLISION_PROBABILITY", "")
                .ok()
                .filter(|value| (0.0..=1.0).contains(value)),
            objects,
        })
    }
}

/// `NORAD_OTHER_TIME_UPDATE`, which a tool that drops comments still keeps.
fn is_own_id(id: &str) -> bool {
    let is_time = |text: &str| {
        chrono::NaiveDateTime::parse_from_str(text.trim_end_matches(['x', 'X']), "%Y%m%dT%H%M%S")
            .is_ok()
    };
    let is_number = |text: &&str| digits(text).is_some_and(|number| number.to_string() == *text);
    matches!(Vec::from_iter(id.split('_'))[..], [a, b, time, update] if is_time(time) && [a, b, update].iter().all(is_number))
}

fn comment_key(name: &str) -> String {
    format!("COMMENT {}", name.trim().to_ascii_uppercase().replace('_', " "))
}

fn norad_id(object: &Section) -> Option<u32> {
    respelled_catalogue_number(object.text("OBJECT_DESIGNATOR")?).filter(|&id| id > 0)
}

/// A zero or NaN stands for none.
fn radius_m(section: &Section, key: &str) -> Located<Option<f64>> {
    let radius_m = section.optional(key, |text| match values::number(RADIUS_COMMENT, text, "m") {
        _ if text.starts_with("NaN") => Ok(None),
        Ok(0.0) => Ok(None),
        Ok(m @ 1e-3..=1e4) => Ok(Some(m)),
        Ok(_) => bad_value(RADIUS_COMMENT, text, "is not from 0.001 to 10000 m"),
        Err(fault) => Err(fault),
    });
    radius_m.map(Option::flatten)
}

/// In the header, or in a comment that only one object has, with no other radius beside it.
fn both_radii_m(header: &Section, objects: [&Section; 2]) -> Located<Option<f64>> {
    let comment = comment_key(RADIUS_COMMENT);
    let is_silent = |object: &Section| OWN_RADII.iter().all(|key| object.get(key).is_none());
    let lone = [0, 1]
        .into_iter()
        .find(|&k| is_silent(objects[1 - k]))
        .map_or(Ok(None), |k| radius_m(objects[k], &comment))?;
    Ok(radius_m(header, RADIUS_COMMENT)?.or(radius_m(header, &comment)?).or(lone))
}

fn size(object: &Section) -> Located<Option<Size>> {
    let stated = OWN_RADII.iter().find_map(|key| radius_m(object, key).transpose()).transpose()?;
    let area_m2 =
        object.number("AREA_PC", "m**2").ok().filter(|area_m2| (1e-6..1e8).contains(area_m2));
    let of_area = area_m2.map(|area_m2| {
        Size::exactly((area_m2 / std::f64::consts::PI).sqrt(), RadiusOrigin::MessageArea)
    });
    Ok(stated.map(|radius_m| Size::exactly(radius_m, RadiusOrigin::Message)).or(of_area))
}

/// Its covariance has so many rows.
fn object(keys: &Section, tca: Epoch, rows: usize, almanac: &Almanac) -> Located<Object> {
    keys.check_centre("ORBIT_CENTER")?;
    let frame = keys.parsed("REF_FRAME", |name| StatedFrame::named("REF_FRAME", name, None))?;
    let numbers = keys.numbers(&STATE_KEYWORDS)?;
    let state = keys.parsed("X", |_| frame.state(tca, &numbers, almanac))?;
    let (covariance_rtn, has_placeholder) = covariance(keys, &state, frame, rows, almanac)?;
    Ok(Object {
        norad_id: norad_id(keys),
        name: keys.label("OBJECT_NAME"),
        object_type: keys.text("OBJECT_TYPE").and_then(ObjectType::named),
        size: size(keys)?,
        state,
        covariance_rtn,
        has_placeholder,
        density_shift_rtn: density_shift_rtn(keys),
    })
}

/// With whether it is a placeholder, which providers make ten Earth radii wide.
fn covariance(
    keys: &Section,
    state: &State,
    frame: StatedFrame,
    rows: usize,
    almanac: &Almanac,
) -> Located<(Matrix6<f64>, bool)> {
    let is_rtn = keys.get("CR_R").is_some() || keys.get("CX_X").is_none();
    let keywords = if is_rtn { COVARIANCE_ROWS } else { XYZ_COVARIANCE_ROWS };
    let units = COVARIANCE_ROWS.concat().into_iter().map(values::unit);
    let numbers = keywords[..rows]
        .concat()
        .into_iter()
        .zip(units)
        .map(|(keyword, unit)| keys.number(keyword, unit));
    let mut triangle = numbers.collect::<Located<Vec<_>>>()?;
    triangle.resize(21, 0.0);
    let matrix = values::symmetric(&triangle) * 1e-6;
    if (0..3).all(|k| matrix[(k, k)] > EARTH_RADIUS_KM.powi(2)) {
        return Ok((Matrix6::zeros(), true));
    }
    let other =
        keys.optional("ALT_COV_REF_FRAME", |name| Axes::named("ALT_COV_REF_FRAME", name, None));
    let axes = if is_rtn { Axes::RTN } else { other?.unwrap_or(Axes::Of(frame)) };
    Ok((
        keys.parsed(keywords[0][0], |_| axes.in_rtn(state, &matrix, almanac))?.unwrap_or_default(),
        false,
    ))
}

fn density_shift_rtn(keys: &Section) -> Option<Vector6<f64>> {
    let mut numbers = Vec::new();
    for (comment, keyword) in DENSITY_COMMENTS.into_iter().zip(DENSITY_KEYWORDS) {
        let text = keys.text(keyword).or(keys.text(&comment_key(comment)))?.split('[').next()?;
        numbers.extend(text.split_whitespace().map(|word| values::number(keyword, word, "").ok()));
    }
    let [sigma, shift_m @ ..]: [f64; 7] = Option::<Vec<_>>::from_iter(numbers)?.try_into().ok()?;
    Some(Vector6::from(shift_m) * (sigma / 1e3)).filter(|shift| shift.amax() < EARTH_RADIUS_KM)
}
