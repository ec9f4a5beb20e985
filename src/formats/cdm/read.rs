//! Finding the conjunction messages of a file. It may hold many, and each is judged alone.

use std::collections::HashMap;
use std::io::Read;

use super::Entry;
use super::raw::RawMessage;
use crate::astro::Almanac;
use crate::formats::ccsds::read::{Item, items};
use crate::formats::input::flat::{self, Fields};
use crate::formats::input::{Text, detect};
use crate::formats::{FileError, FileResult};

type Sink<'a> = &'a mut dyn FnMut(Entry) -> FileResult;

pub fn read(input: impl Read, almanac: &Almanac, mut sink: impl FnMut(Entry)) -> FileResult {
    let mut text = Text::open(input)?;
    if !detect::has_flat_cdm(text.head()) && !detect::is_message(text.head(), "CDM") {
        let cause = detect::describe(text.head(), "CDM");
        return text.finish().and(Err(FileError::NotMessages(cause)));
    }
    let outcome = read_text(&mut text, almanac, &mut |entry| {
        sink(entry);
        Ok(())
    });
    text.finish().and(outcome)
}

pub fn read_text(text: &mut Text, almanac: &Almanac, sink: Sink) -> FileResult {
    let mut is_empty = true;
    let sink = &mut |entry| {
        is_empty = false;
        sink(entry)
    };
    if detect::has_flat_cdm(text.head()) {
        flat::records(
            text,
            |name| name == "TCA" || name.starts_with("SAT1_"),
            &mut |line, fields| {
                sink(match fields {
                    Ok(fields) => unflattened(line, &fields).entry(almanac),
                    Err(fault) => Entry { line, norad_ids: [None; 2], message: Err(fault) },
                })
            },
        )?;
    } else {
        read_items(text, almanac, sink)?;
    }
    if is_empty {
        Err(FileError::NotMessages("it names the format, but no message follows".into()))
    } else {
        Ok(())
    }
}

fn read_items(text: &mut Text, almanac: &Almanac, sink: Sink) -> FileResult {
    let mut current: Option<RawMessage> = None;
    let outcome = items(text, "CDM", &mut |line, item| {
        // A message may have lost its version line.
        let is_full = current.as_ref().is_some_and(RawMessage::has_both_objects);
        let is_new = matches!(item, Item::Version)
            || (is_full && matches!(item, Item::Pair("CREATION_DATE" | "TCA", _)));
        if is_new && let Some(previous) = current.replace(RawMessage::new(line)) {
            sink(previous.entry(almanac))?;
        }
        current.iter_mut().for_each(|raw| raw.take(line, item));
        Ok(is_new)
    });
    // What is wrong with a message that the file's own fault cut short is no news.
    let is_whole = outcome.is_ok() && !text.has_failed();
    let last =
        current.map(|last| last.entry(almanac)).filter(|last| is_whole || last.message.is_ok());
    outcome.and(last.map_or(Ok(()), sink))
}

/// Each object's keywords stand behind `SAT1_` or `SAT2_`, and units in twin keys. A comment's key names it.
fn unflattened(line: u64, fields: &Fields) -> RawMessage {
    let by_name =
        HashMap::<_, _>::from_iter(fields.iter().map(|(name, value)| (name.as_str(), value)));
    let value_of = |key: &str| by_name.get(key).copied();
    let owner = |key: &str| {
        ["SAT1_", "SAT2_", "SAT_1_", "SAT_2_"].iter().position(|prefix| key.starts_with(prefix))
    };
    let mut raw = RawMessage::new(line);
    for section in [None, Some(0), Some(1)] {
        section.iter().for_each(|_| raw.take(line, Item::Pair("OBJECT", "")));
        for (name, value) in fields.iter().filter(|field| owner(&field.0).map(|k| k % 2) == section)
        {
            let key = &name[owner(name).map_or(0, |k| 5 + k / 2)..];
            let text = match (key.strip_prefix("COMMENT_"), value_of(&format!("{name}_UNIT"))) {
                (Some(subject), _) if !value.contains('=') => format!("{subject} = {value}"),
                (None, Some(unit)) if !value.contains('[') => format!("{value} [{unit}]"),
                // Older records have whole seconds, and the milliseconds apart.
                _ => {
                    match value_of("TCA_FRACTION").filter(|_| key == "TCA" && !value.contains('.'))
                    {
                        Some(milliseconds) => format!("{value}.{milliseconds:0>3}"),
                        None => value.clone(),
                    }
                }
            };
            match key {
                "OBJECT" => {}
                "ID" => raw.take(line, Item::Pair("OBJECT_DESIGNATOR", &text)),
                _ if key.starts_with("COMMENT") => raw.take(line, Item::Comment(&text)),
                _ => raw.take(line, Item::Pair(key, &text)),
            }
        }
    }
    raw
}
