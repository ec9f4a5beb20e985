//! Providers' conjunction messages, and the encounters that they have joined.

use chrono::{DateTime, Utc};
use rusqlite::{Params, params};

use super::connection::{Result, Store};
use super::row::{Json, micros};
use crate::formats::cdm::Message;
use crate::screen::Approach;

#[derive(Clone, Debug)]
pub struct ProviderMessage {
    /// A hash of its content, so that it counts once however often it comes.
    pub key: i64,
    pub message: Message,
    /// By its own date, or else its arrival.
    pub created: DateTime<Utc>,
    pub joined: Option<Joined>,
}

/// What the watch has made of a message.
#[derive(Clone, Debug, PartialEq)]
pub struct Joined {
    pub encounter: String,
    /// When the watch first saw it.
    pub as_of: DateTime<Utc>,
    pub approach: Approach,
}

impl Store {
    /// One that is stored already stays as it is.
    pub fn keep_message(
        &self,
        ProviderMessage { key, message, created, .. }: &ProviderMessage,
    ) -> Result<()> {
        let sql = "INSERT OR IGNORE INTO provider_messages (key, tca_us, created_us, message) VALUES (?, ?, ?, ?)";
        self.run(
            sql,
            params![
                key,
                micros(message.objects[0].state.epoch.to_utc()),
                micros(*created),
                Json(message)
            ],
        )
    }

    pub fn join_message(
        &self,
        key: i64,
        Joined { encounter, as_of, approach }: &Joined,
    ) -> Result<()> {
        let sql =
            "UPDATE provider_messages SET encounter = ?, joined_us = ?, approach = ? WHERE key = ?";
        self.run(sql, params![encounter, micros(*as_of), Json(approach), key])
    }

    /// Those whose closest approach is at or after `time`, the oldest first.
    pub fn messages_from(&self, time: DateTime<Utc>) -> Result<Vec<ProviderMessage>> {
        self.messages("tca_us >= ?", [micros(time)])
    }

    pub(super) fn messages_of(&self, encounter: &str) -> Result<Vec<ProviderMessage>> {
        self.messages("encounter = ?", [encounter])
    }

    fn messages(&self, wanted: &str, values: impl Params) -> Result<Vec<ProviderMessage>> {
        let sql =
            format!("SELECT * FROM provider_messages WHERE {wanted} ORDER BY created_us, key");
        let found = self.all(&sql, values, |row| {
            let Some(message) = row.json("message")? else { return Ok(None) };
            let joined = match row.json("approach")? {
                Some(approach) => Some(Joined {
                    encounter: row.get("encounter")?,
                    as_of: row.get("joined_us")?,
                    approach,
                }),
                None => None,
            };
            Ok(Some(ProviderMessage {
                key: row.get("key")?,
                message,
                created: row.get("created_us")?,
                joined,
            }))
        });
        Ok(found?.into_iter().flatten().collect())
    }
}
