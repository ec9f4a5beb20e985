//! The keywords of one part of a message, each with its line.

use std::collections::HashMap;

use super::values;
use crate::formats::{FileError, Parsed, RecordError};

/// A line, and what is wrong there.
pub type Fault = (u64, RecordError);
pub type Located<T> = Result<T, Fault>;

impl From<Fault> for FileError {
    fn from((line, cause): Fault) -> Self {
        Self::damaged(line, cause)
    }
}

#[derive(Default)]
pub struct Section {
    /// Where it starts.
    pub line: u64,
    values: HashMap<String, (u64, String)>,
}

impl Section {
    pub fn new(line: u64) -> Self {
        Self { line, values: HashMap::new() }
    }

    /// An empty value counts as none. Returns whether it contradicts an earlier one.
    pub fn set(&mut self, line: u64, key: &str, value: &str) -> bool {
        !value.is_empty()
            && self
                .values
                .insert(key.into(), (line, value.into()))
                .is_some_and(|(_, old)| old != value)
    }

    pub fn get(&self, key: &str) -> Option<(u64, &str)> {
        self.values.get(key).map(|(line, text)| (*line, text.as_str()))
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        Some(self.get(key)?.1)
    }

    pub fn optional<T>(&self, key: &str, parse: impl Fn(&str) -> Parsed<T>) -> Located<Option<T>> {
        self.get(key).map(|(line, text)| parse(text).map_err(|fault| (line, fault))).transpose()
    }

    pub fn parsed<T>(&self, key: &'static str, parse: impl Fn(&str) -> Parsed<T>) -> Located<T> {
        self.optional(key, parse)?.ok_or((self.line, RecordError::Missing(key)))
    }

    pub fn number(&self, keyword: &'static str, unit: &str) -> Located<f64> {
        self.parsed(keyword, |text| values::number(keyword, text, unit))
    }

    /// Of a state or a covariance, each in the standard's unit.
    pub fn numbers(&self, keywords: &[&'static str]) -> Located<Vec<f64>> {
        keywords.iter().map(|keyword| self.number(keyword, values::unit(keyword))).collect()
    }

    pub fn label(&self, keyword: &str) -> Option<String> {
        values::label(self.text(keyword)?)
    }

    pub fn check_centre(&self, keyword: &'static str) -> Located<()> {
        let check = |name: &str| {
            values::label(name).map_or(Ok(()), |_| values::check_centre(keyword, name))
        };
        self.optional(keyword, check).map(drop)
    }
}
