//! Close approaches: one identity for each, and the history of its predictions.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};
use rusqlite::{Params, params};

use super::connection::{Result, Store};
use super::messages::{Joined, ProviderMessage};
use super::row::{Json, micros};
use crate::screen::Approach;

/// One prediction of an encounter.
#[derive(Clone, Debug)]
pub struct Encounter {
    pub id: String,
    /// From 1. It is 0 for a prediction that is not kept.
    pub update: u32,
    pub as_of: DateTime<Utc>,
    pub approach: Approach,
    /// Whether the watch follows it.
    pub is_open: bool,
}

const IS_LAST: &str =
    "number = (SELECT max(number) FROM encounter_updates WHERE id = encounters.id)";

impl Store {
    /// The last predictions of a pair's encounters that reach into a span.
    pub fn encounters_during(
        &self,
        pair: [u32; 2],
        [from, to]: [DateTime<Utc>; 2],
    ) -> Result<Vec<Encounter>> {
        let wanted = format!(
            "norad_id = ? AND other_id = ? AND stop_us >= ? AND start_us <= ? AND {IS_LAST}"
        );
        self.encounters(&wanted, params![pair[0], pair[1], micros(from), micros(to)])
    }

    /// The last prediction of each.
    pub fn open_encounters(&self) -> Result<Vec<Encounter>> {
        self.encounters(&format!("is_open = 1 AND {IS_LAST}"), [])
    }

    pub fn last_prediction(&self, id: &str) -> Result<Option<Encounter>> {
        Ok(self.encounters(&format!("id = ? AND {IS_LAST}"), [id])?.pop())
    }

    /// Ours and the providers', the oldest first. Theirs are update 0, and as of when they were made.
    pub fn encounter_history(&self, id: &str) -> Result<Vec<Encounter>> {
        let mut history = self.encounters("id = ? ORDER BY number", [id])?;
        let is_open = history.iter().any(|one| one.is_open);
        history.retain(|one| one.approach.message.is_none());
        for ProviderMessage { created, joined, .. } in self.messages_of(id)? {
            let Some(Joined { encounter: id, approach, .. }) = joined else { continue };
            let place = history.iter().position(|one| one.as_of > created).unwrap_or(history.len());
            history.insert(place, Encounter { id, update: 0, as_of: created, approach, is_open });
        }
        Ok(history)
    }

    fn encounters(&self, wanted: &str, values: impl Params) -> Result<Vec<Encounter>> {
        let sql = format!(
            "SELECT * FROM encounters JOIN encounter_updates USING (id)
             LEFT JOIN unassessed_encounters USING (id) WHERE {wanted}"
        );
        let found = self.all(&sql, values, |row| {
            let Some(approach) = row.json("approach")? else { return Ok(None) };
            Ok(Some(Encounter {
                id: row.get("id")?,
                update: row.get("number")?,
                as_of: row.get("as_of_us")?,
                approach: Approach { unassessed: row.get("reason")?, ..approach },
                is_open: row.get("is_open")?,
            }))
        });
        Ok(found?.into_iter().flatten().collect())
    }

    /// The objects that have an open encounter with a protected one.
    pub fn neighbours(&self) -> Result<BTreeSet<u32>> {
        Ok(BTreeSet::from_iter(
            self.column("SELECT other_id FROM encounters WHERE is_open = 1", [])?,
        ))
    }

    pub fn has_encounter(&self, id: &str) -> Result<bool> {
        self.exists("SELECT 1 FROM encounters WHERE id = ?", [id])
    }

    /// Only the watch's own predictions, which are open, change an open encounter.
    pub fn keep_encounter(&self, encounter: &Encounter) -> Result<()> {
        let Encounter { id, update, as_of, approach, is_open } = encounter;
        let [start_us, stop_us] = approach.span().map(micros);
        let sql = "INSERT INTO encounters (id, norad_id, other_id, start_us, stop_us, is_open)
                   VALUES (?1, ?2, ?3, ?4, ?5, ?6)
                   ON CONFLICT DO UPDATE SET start_us = ?4, stop_us = ?5, is_open = ?6 WHERE ?6 OR NOT is_open";
        let values = params![id, approach.norad_id, approach.other_id, start_us, stop_us, is_open];
        let prediction = params![id, update, micros(*as_of), Json(approach)];
        if *is_open {
            self.run("DELETE FROM unassessed_encounters WHERE id = ?", [id])?;
        }
        self.atomically(|| match self.execute(sql, values)? {
            0 => Ok(()),
            _ => self.run("REPLACE INTO encounter_updates VALUES (?, ?, ?, ?)", prediction),
        })
    }

    pub fn note_unassessed(&self, id: &str, reason: &str) -> Result<()> {
        self.run("REPLACE INTO unassessed_encounters VALUES (?, ?)", [id, reason])
    }

    pub fn close_encounter(&self, id: &str) -> Result<()> {
        self.run("UPDATE encounters SET is_open = 0 WHERE id = ?", [id])
    }

    /// Drops the encounters that were over by `time`, with their histories.
    pub fn prune_encounters(&self, time: DateTime<Utc>) -> Result<()> {
        let (old, key) =
            ("FROM encounters WHERE is_open IN (0, 1) AND stop_us < ?", [micros(time)]);
        let delete =
            |table| self.run(&format!("DELETE FROM {table} WHERE id IN (SELECT id {old})"), key);
        self.atomically(|| {
            self.run("DELETE FROM provider_messages WHERE tca_us < ?", key)?;
            ["encounter_updates", "unassessed_encounters", "encounters"]
                .into_iter()
                .try_for_each(delete)
        })
    }
}
