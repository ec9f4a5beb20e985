//! One alert, as it is stored and sent. `docs/alerts.md` explains the fields.

use chrono::{DateTime, SubsecRound, Utc};
use serde::{Deserialize, Serialize};

use crate::screen::approach::{Approach, Provider};

/// Chat services cut or refuse long messages.
const MOST_TEXT_CHARS: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AlertKind {
    Raised,
    Worsened,
    Cleared,
    Passed,
    Unassessed,
    Blind,
    Doubt,
    Restored,
}

display_as_in_json!(AlertKind);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    pub sequence: i64,
    /// As-of.
    pub time: DateTime<Utc>,
    pub kind: AlertKind,
    pub norad_id: Option<u32>,
    pub name: Option<String>,
    pub other_id: Option<u32>,
    pub other_name: Option<String>,
    pub encounter: Option<String>,
    /// All the passes that it stands for. The figures are of the gravest.
    pub encounters: Vec<String>,
    pub tca: Option<DateTime<Utc>>,
    pub miss_km: Option<f64>,
    pub probability: Option<f64>,
    pub near_km: Option<f64>,
    pub near_probability: Option<f64>,
    /// If the figures are a provider's.
    #[serde(default)]
    pub message: Option<Provider>,
    pub reason: String,
    pub text: String,
}

impl Alert {
    pub(super) fn new(kind: AlertKind, reason: String, approach: Option<&Approach>) -> Self {
        Self {
            sequence: 0,
            time: DateTime::UNIX_EPOCH,
            kind,
            norad_id: None,
            name: approach.and_then(|one| one.name.clone()),
            other_id: None,
            other_name: approach.and_then(|one| one.other_name.clone()),
            encounter: None,
            encounters: Vec::new(),
            tca: approach.map(|one| one.tca),
            miss_km: approach.map(|one| one.miss_km),
            probability: approach.map(|one| one.risk.probability),
            near_km: approach.map(|one| one.near_km),
            near_probability: approach.map(|one| one.near_probability),
            message: approach.and_then(|one| one.message.as_deref().cloned()),
            reason,
            text: String::new(),
        }
    }

    pub(super) fn numbered(self, sequence: i64, time: DateTime<Utc>) -> Self {
        Self { sequence, time: time.trunc_subsecs(6), text: for_chat(&self.sentences()), ..self }
    }

    fn sentences(&self) -> String {
        let label = |id: Option<u32>, name: &Option<String>| match (id, name) {
            (Some(id), Some(name)) => {
                Some(format!("{id} ({})", String::from_iter(name.chars().take(60))))
            }
            (id, _) => Some(id?.to_string()),
        };
        let objects = Vec::from_iter(
            label(self.norad_id, &self.name)
                .into_iter()
                .chain(label(self.other_id, &self.other_name)),
        );
        let about = if objects.is_empty() {
            String::new()
        } else {
            format!(" for {}", objects.join(" and "))
        };
        let mut text = format!("{}{about}: {}.", self.kind.to_string().to_uppercase(), self.reason);
        if let (Some(tca), Some(miss_km), Some(probability), Some(near_km), Some(near)) =
            (self.tca, self.miss_km, self.probability, self.near_km, self.near_probability)
        {
            let chance = if probability < 1e-12 {
                "under 1e-12".into()
            } else {
                format!("{probability:.1e}")
            };
            text += &format!(
                " Closest approach {} UTC, miss {miss_km:.3} km, probability {chance}, and {:.0}% within {near_km} km.",
                tca.format("%Y-%m-%d %H:%M:%S"),
                100.0 * near
            );
        }
        if let Some(message) = &self.message {
            let warning = message.warning.as_ref().map(|warning| format!(", in which {warning}"));
            text += &format!(" These figures are from {message}{}.", warning.unwrap_or_default());
        }
        if let passes @ 2.. = self.encounters.len() {
            text += &format!(" It is the gravest of {passes} passes.");
        }
        text
    }
}

/// Names and file names come from others, and must not become a mention, a link or markup.
fn for_chat(text: &str) -> String {
    let plain = |letter: char| match letter {
        '<' | '[' => '(',
        '>' | ']' => ')',
        '&' => '+',
        '@' | '`' | '*' | '~' | '|' | '\\' => '?',
        _ if letter.is_control() => '?',
        _ => letter,
    };
    text.chars().take(MOST_TEXT_CHARS).map(plain).collect::<String>().replace("://", ": //")
}
