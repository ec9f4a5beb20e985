//! Reading conjunction messages. A file may hold many, and each is judged alone.

use std::collections::HashMap;
use std::io::Read;

use nalgebra::Vector6;

use super::*;
use crate::astro::{Almanac, Epoch};
use crate::formats::ccsds::{self, Item};
use crate::formats::elements::describe;
use crate::formats::text::Text;
use crate::formats::{FileError, RecordError};

/// A line, and what is wrong there.
type Fault = (u64, RecordError);

/// The header and the relative data, or one object: each keyword's line and value.
#[derive(Default)]
struct Block {
    line: u64,
    values: HashMap<String, (u64, String)>,
}

#[derive(Default)]
struct Draft {
    /// Never empty, once it has begun.
    blocks: Vec<Block>,
    fault: Option<Fault>,
    unended_line: Option<u64>,
}

/// Gives each message to `sink`, with the line where it starts or is at fault.
pub fn read(
    input: impl Read,
    almanac: &Almanac,
    mut sink: impl FnMut(u64, Result<Message, RecordError>),
) -> Result<(), FileError> {
    let mut text = Text::open(input)?;
    if !ccsds::starts(text.head(), "CDM") {
        let cause = describe(text.head(), "CDM in KVN or XML");
        return text.finish().and(Err(FileError::NotMessages(cause)));
    }
    let (mut draft, mut any) = (Draft::default(), false);
    let mut deliver = |draft: Draft, is_whole: bool| {
        any |= !draft.blocks.is_empty();
        match draft.blocks.first().map(|first| (first.line, draft.message(almanac))) {
            Some((line, Ok(message))) => sink(line, Ok(message)),
            Some((_, Err((line, fault)))) if is_whole => sink(line, Err(fault)),
            _ => {}
        }
    };
    let outcome = ccsds::read(&mut text, "CDM", |line, item| {
        // A message may have lost its version line.
        let is_new = matches!(item, Item::Message)
            || (draft.blocks.len() == 3 && matches!(item, Item::Pair("CREATION_DATE" | "TCA", _)));
        if is_new {
            deliver(
                std::mem::replace(
                    &mut draft,
                    Draft { blocks: vec![Block { line, ..Block::default() }], ..Draft::default() },
                ),
                true,
            );
        }
        draft.take(line, item);
        Ok(is_new)
    });
    // What is wrong with a message that the file's own fault cut short is no news.
    let outcome = text.finish().and(outcome);
    deliver(draft, outcome.is_ok());
    outcome?;
    if any {
        Ok(())
    } else {
        Err(FileError::NotMessages("it names the format, but no message follows".into()))
    }
}

impl Draft {
    fn take(&mut self, line: u64, item: Item) {
        let (key, value) = match item {
            Item::Pair(..) if self.blocks.is_empty() => return,
            Item::Pair("OBJECT", _) => {
                return self.blocks.push(Block { line, ..Block::default() });
            }
            Item::Pair(key, value) => (key.to_owned(), value),
            Item::Comment(text) => match text.split_once(['=', ':']) {
                Some((key, value)) => (comment_key(key), value.trim()),
                None => return,
            },
            Item::Unended => return self.unended_line = Some(line),
            Item::Message | Item::Other(_) => return,
        };
        let Some(block) = self.blocks.last_mut().filter(|_| !value.is_empty()) else { return };
        let is_needed = STATE_KEYS
            .iter()
            .chain(&COVARIANCE_KEYS)
            .chain(&["TCA", "REF_FRAME"])
            .find(|name| **name == key);
        let earlier = block.values.insert(key, (line, value.into()));
        if let Some(keyword) =
            is_needed.filter(|_| earlier.is_some_and(|earlier| earlier.1 != value))
        {
            self.fault.get_or_insert((
                line,
                RecordError::value(keyword, value, "contradicts an earlier value"),
            ));
        }
    }

    fn message(&self, almanac: &Almanac) -> Result<Message, Fault> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let [header, first, second] = &self.blocks[..] else {
            let cause =
                format!("a message has two objects, and this has {}", self.blocks.len() - 1);
            return Err((self.blocks[0].line, RecordError::Syntax(cause)));
        };
        let tca = header.parsed("TCA", |text| ccsds::time("TCA", text, "UTC"))?;
        let objects = [first.object(tca, almanac)?, second.object(tca, almanac)?];
        let last = &second.values[COVARIANCE_KEYS[20]];
        if Some(last.0) == self.unended_line && !ccsds::is_whole(&last.1) {
            return Err((
                last.0,
                RecordError::Cut("the file ends in one of its values, with no line end"),
            ));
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
    fn radius_m(&self) -> Result<Option<f64>, Fault> {
        let key = comment_key(RADIUS_COMMENT);
        if let Some((line, text)) = self.blocks.iter().find_map(|block| block.values.get(&key)) {
            let radius_m =
                ccsds::number(RADIUS_COMMENT, text, "m").and_then(|metres| match metres {
                    1e-3..=1e4 => Ok(Some(metres)),
                    _ => Err(RecordError::value(
                        RADIUS_COMMENT,
                        text,
                        "is not from 0.001 to 10000 m",
                    )),
                });
            return radius_m.map_err(|fault| (*line, fault));
        }
        let of_area = |block: &Block| {
            let area_m2 =
                block.number("AREA_PC", "m**2").ok().filter(|area| (1e-6..1e8).contains(area))?;
            Some((area_m2 / std::f64::consts::PI).sqrt())
        };
        Ok(self.blocks[1..].iter().map(of_area).sum())
    }
}

fn comment_key(name: &str) -> String {
    format!("COMMENT {}", name.trim().to_ascii_uppercase())
}

impl Block {
    fn parsed<T>(
        &self,
        keyword: &'static str,
        parse: impl Fn(&str) -> Result<T, RecordError>,
    ) -> Result<T, Fault> {
        let (line, text) =
            self.values.get(keyword).ok_or((self.line, RecordError::Missing(keyword)))?;
        parse(text).map_err(|fault| (*line, fault))
    }

    fn number(&self, keyword: &'static str, unit: &str) -> Result<f64, Fault> {
        self.parsed(keyword, |text| ccsds::number(keyword, text, unit))
    }

    fn label(&self, keyword: &str) -> Option<String> {
        ccsds::label(&self.values.get(keyword)?.1)
    }

    fn object(&self, tca: Epoch, almanac: &Almanac) -> Result<Object, Fault> {
        if self.label("ORBIT_CENTER").is_some_and(|centre| !centre.eq_ignore_ascii_case("EARTH")) {
            self.parsed("ORBIT_CENTER", |text| {
                Err::<(), _>(RecordError::value("ORBIT_CENTER", text, "is not EARTH"))
            })?;
        }
        let to_gcrf = self.parsed("REF_FRAME", |name| {
            ccsds::to_gcrf(ccsds::frame("REF_FRAME", name)?, tca, almanac)
        })?;
        let state =
            STATE_KEYS.iter().enumerate().map(|(k, key)| self.number(key, STATE_UNITS[k / 3]));
        let state = Vector6::from_vec(state.collect::<Result<_, _>>()?);
        let triangle = COVARIANCE_KEYS.iter().map(|key| self.number(key, covariance_unit(key)));
        let covariance = ccsds::symmetric(&triangle.collect::<Result<Vec<_>, _>>()?) * 1e-6;
        let state = self.parsed(STATE_KEYS[0], |_| {
            ccsds::in_orbit(State::from_vector(tca, &(to_gcrf * state)))
        })?;
        let covariance =
            self.parsed(COVARIANCE_KEYS[0], |_| ccsds::usable_covariance(&state, &covariance))?;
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
            numbers.extend(text.split_whitespace().map(|word| ccsds::number(name, word, "").ok()));
        }
        let [sigma, shift_m @ ..]: [f64; 7] =
            numbers.into_iter().collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Vector6::from(shift_m) * (sigma / 1e3))
    }
}
