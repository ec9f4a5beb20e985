//! OMM as XML: `omm` elements, alone or inside an `ndm`. Entities other than XML's own are not read.

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::Event;

use super::omm::{Omm, keyword};
use super::{FileError, Form, Limit, MAX_NESTING, RecordError, Records, Text, form};
use crate::formats::error::quoted;

/// An element that is being read.
struct Field {
    keyword: &'static str,
    value: String,
    unit: Option<String>,
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let mut reader = Reader::from_reader(text);
    // Tags are matched here, so that a wrong one costs only its own record.
    let config = reader.config_mut();
    (config.check_end_names, config.allow_unmatched_ends, config.allow_dangling_amp) =
        (false, true, true);
    let cut = || Err(RecordError::Cut("its omm element is never closed"));
    let mut buffer = Vec::new();
    let (mut outer_depth, mut inner_depth) = (0usize, 0usize);
    let mut message: Option<(u64, Omm)> = None;
    let mut field: Option<Field> = None;
    let mut has_closed = false;
    let damage = loop {
        buffer.clear();
        if has_closed && outer_depth == 0 && message.is_none() && gives_way(reader.get_mut()) {
            break None;
        }
        let line = reader.get_mut().line();
        let event = reader.read_event_into(&mut buffer);
        let text = reader.get_mut();
        let mut append = |part: &str| field.iter_mut().for_each(|field| field.value.push_str(part));
        match event {
            Ok(Event::Start(tag)) if is_omm(tag.local_name().into_inner()) => {
                (inner_depth, field) = (0, None);
                if let Some((start, _)) = message.replace((line, Omm::default())) {
                    records.deliver(text, start, cut());
                }
            }
            Ok(Event::Start(_)) if outer_depth + inner_depth >= MAX_NESTING => {
                text.fail(Limit::Nesting)
            }
            Ok(Event::Start(tag)) => {
                let Some((_, omm)) = &mut message else {
                    outer_depth += 1;
                    continue;
                };
                inner_depth += 1;
                field.take().iter().for_each(|open| omm.refuse(open.unclosed()));
                let unit = tag
                    .try_get_attribute("units")
                    .ok()
                    .flatten()
                    .map(|unit| unit.value.into_owned());
                field = keyword(tag.local_name().into_inner()).map(|keyword| Field {
                    keyword,
                    value: String::new(),
                    unit,
                });
            }
            Ok(Event::End(tag)) => {
                has_closed = true;
                let name = tag.local_name().into_inner();
                let Some((_, omm)) = &mut message else {
                    outer_depth = outer_depth.saturating_sub(1);
                    if is_omm(name) {
                        records.deliver(
                            text,
                            line,
                            Err(RecordError::Cut("its omm element has no start")),
                        );
                    }
                    continue;
                };
                inner_depth = inner_depth.saturating_sub(1);
                match field.take() {
                    Some(field) if keyword(name) != Some(field.keyword) => {
                        omm.refuse(field.unclosed())
                    }
                    Some(Field { keyword, value, unit: Some(unit) }) => {
                        omm.set(keyword, &format!("{value} [{unit}]"))
                    }
                    Some(Field { keyword, value, unit: None }) => omm.set(keyword, &value),
                    None => {}
                }
                if let Some((start, omm)) = message.take_if(|_| is_omm(name)) {
                    inner_depth = 0;
                    records.deliver_omm(text, start, omm);
                }
            }
            Ok(Event::Text(part)) => append(&part),
            Ok(Event::CData(part)) => append(&part),
            Ok(Event::GeneralRef(name)) => {
                match (name.resolve_char_ref(), resolve_predefined_entity(&name)) {
                    (Ok(Some(c)), _) => append(c.encode_utf8(&mut [0; 4])),
                    (_, Some(part)) => append(part),
                    _ => append(&format!("&{};", &*name)),
                }
            }
            Ok(Event::Eof) if outer_depth > 0 => {
                break Some("the file is cut short: its XML is never closed".into());
            }
            Ok(Event::Eof) => break None,
            Ok(_) => {}
            Err(error) => {
                break Some(format!(
                    "the XML is cut short or broken: {}",
                    quoted(&error.to_string())
                ));
            }
        }
    };
    let text = reader.into_inner();
    if let Some((start, _)) = message {
        records.deliver(text, start, cut());
    }
    damage.map_or(Ok(()), |cause| Err(FileError::Damaged { line: text.line(), cause }))
}

/// Passes over titles and comments after a document. Returns whether a file of another form follows.
fn gives_way(text: &mut Text) -> bool {
    loop {
        text.skip_spaces();
        if Form::Xml.gives_way(text).is_some() {
            return true;
        }
        let has_tag = text.ahead().lines().next().is_some_and(|line| line.contains('<'));
        if has_tag || form::next_line(text, &mut String::new()).is_none() {
            return false;
        }
    }
}

fn is_omm(name: &str) -> bool {
    name.eq_ignore_ascii_case("omm")
}

impl Field {
    fn unclosed(&self) -> RecordError {
        RecordError::Syntax(format!("the {} element is not closed", self.keyword))
    }
}
