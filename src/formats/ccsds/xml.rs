//! XML as tags, with the value of each innermost element. Entities other than XML's own stay as text.

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity as entity;
use quick_xml::events::Event;

use crate::formats::{Text, quoted};

pub const NEVER_CLOSED: &str = "the file is cut short: its XML is never closed";

#[derive(Clone, Copy, PartialEq)]
pub enum Token {
    Start,
    End,
    Other,
    Eof,
}

pub struct Tokenizer<'a, 't> {
    reader: Reader<&'a mut Text<'t>>,
    buffer: Vec<u8>,
    /// Of the last tag, without its prefix.
    pub name: String,
    value: String,
    unit: Option<String>,
    /// Since the last start tag.
    end_tags: usize,
}

impl<'a, 't> Tokenizer<'a, 't> {
    pub fn new(text: &'a mut Text<'t>, must_tags_match: bool) -> Self {
        let mut reader = Reader::from_reader(text);
        let config = reader.config_mut();
        (config.check_end_names, config.allow_unmatched_ends) = (must_tags_match, !must_tags_match);
        config.allow_dangling_amp = true;
        let (buffer, name, value) = Default::default();
        Self { reader, buffer, name, value, unit: None, end_tags: 1 }
    }

    pub fn text(&mut self) -> &mut Text<'t> {
        self.reader.get_mut()
    }

    /// Of the element that has just ended, if it holds no other. As in KVN, a unit follows in brackets.
    pub fn value(&self) -> Option<&str> {
        (self.end_tags == 1).then(|| self.value.trim())
    }

    pub fn advance(&mut self) -> Result<Token, String> {
        self.buffer.clear();
        let event = self.reader.read_event_into(&mut self.buffer).map_err(|error| {
            format!("the XML is cut short or broken: {}", quoted(&error.to_string()))
        })?;
        match event {
            Event::Start(tag) => {
                tag.local_name().into_inner().clone_into(&mut self.name);
                let unit = tag.try_get_attribute("units").ok().flatten();
                (self.unit, self.end_tags) = (unit.map(|unit| unit.value.into_owned()), 0);
                self.value.clear();
                return Ok(Token::Start);
            }
            Event::End(tag) => {
                tag.local_name().into_inner().clone_into(&mut self.name);
                if let Some(unit) = self.unit.take() {
                    self.value = format!("{} [{unit}]", self.value.trim());
                }
                self.end_tags += 1;
                return Ok(Token::End);
            }
            Event::Eof => return Ok(Token::Eof),
            _ if self.end_tags > 0 => {}
            Event::Text(part) => self.value.push_str(&part),
            Event::CData(part) => self.value.push_str(&part),
            Event::GeneralRef(name) => match name.resolve_char_ref() {
                Ok(Some(c)) => self.value.push(c),
                _ => self.value += entity(&name).unwrap_or(&format!("&{};", &*name)),
            },
            _ => {}
        }
        Ok(Token::Other)
    }
}
