//! `[alerts]`: what raises an alert, and who is told.

use std::fmt;

use reqwest::Url;
use serde::Deserialize;

use super::check::{require, within};
use crate::screen::alerts::Limits;

const USUAL_PROBABILITY: f64 = 1e-5;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Alerts {
    pub probability: Option<f64>,
    /// Of passing within `screening.near`.
    pub near_probability: Option<f64>,
    /// A program and its arguments.
    pub command: Vec<String>,
    pub webhook: Option<Webhook>,
}

impl Alerts {
    pub(super) fn is_set(&self) -> bool {
        self.probability.or(self.near_probability).is_some()
            || !self.command.is_empty()
            || self.webhook.is_some()
    }

    pub fn limits(&self) -> Limits {
        Limits {
            probability: self.probability.unwrap_or(USUAL_PROBABILITY),
            near_probability: self.near_probability,
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        within("alerts.probability", self.limits().probability, "1e-9", 1)?;
        within("alerts.near-probability", self.near_probability.unwrap_or(1.0), 0.001, 1)?;
        require(
            !self.command.first().is_some_and(String::is_empty),
            "alerts.command must start with the program to run",
        )
    }
}

/// Whoever has the address can post to it, so it is never shown.
#[derive(Clone, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Webhook(Url);

impl Webhook {
    pub fn secret_url(&self) -> &Url {
        &self.0
    }
}

impl TryFrom<toml::Value> for Webhook {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let url = value.as_str().and_then(|text| text.parse::<Url>().ok());
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
        url.map(Self).ok_or("alerts.webhook must be an http or https address, in quotes")
    }
}

impl fmt::Debug for Webhook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Webhook(secret)")
    }
}

/// An error quotes the line of the file, which may be the webhook's even if its key is misspelt.
pub(super) fn without_secrets(error: &str) -> String {
    let line = |line: &str| {
        let is_secret = line.contains("://")
            || (line.contains('|') && line.to_ascii_lowercase().contains("hook"));
        match line.split_inclusive(['=', '"', '\'', ':']).next() {
            Some(start) if is_secret => {
                format!("{start} (the rest is not shown, as it may be a secret)")
            }
            _ => line.into(),
        }
    };
    Vec::from_iter(error.lines().map(line)).join("\n")
}
