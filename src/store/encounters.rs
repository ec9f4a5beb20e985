//! Close approaches: one identity for each, and the history of its predictions.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use chrono::{DateTime, TimeDelta, Utc};
use rusqlite::{Connection, Row, params};

use super::columns::{json, micros, path, path_bytes, readable_json, time};
use super::{Result, Store};
use crate::screen::Approach;

/// Two predictions are of one encounter if they are this near. No orbit comes back to a node so soon.
const SAME_ENCOUNTER: TimeDelta = TimeDelta::minutes(20);

/// An encounter, as it was last predicted.
#[derive(Clone, Debug)]
pub struct Encounter {
    pub id: String,
    /// Of that prediction, from 1.
    pub update: u32,
    /// While it is open: its message, and the update that this holds.
    pub message: Option<(PathBuf, u32)>,
}

#[derive(Clone, Debug)]
pub struct EncounterUpdate {
    pub as_of: DateTime<Utc>,
    pub approach: Approach,
}

impl Store {
    /// Finds or makes the encounter of each of one pair's approaches, and adds it to its history if it is news.
    /// Only the standing screening may go back in time, or add to an open encounter. Another's is then update 0.
    pub fn record_approaches(
        &self,
        approaches: &[&Approach],
        as_of: DateTime<Utc>,
        is_standing: bool,
    ) -> Result<Vec<Encounter>> {
        let record_all = |db: &Connection, keeps: bool| {
            let mut taken = HashSet::new();
            approaches
                .iter()
                .map(|approach| record(db, approach, (as_of, is_standing), &mut taken, keeps))
                .collect()
        };
        if self.is_writable() {
            self.write(|db| record_all(db, true))
        } else {
            self.read(|db| record_all(db, false))
        }
    }

    /// The oldest first.
    pub fn encounter_history(&self, id: &str) -> Result<Vec<EncounterUpdate>> {
        let sql = "SELECT as_of_us, approach FROM encounter_updates WHERE id = ? ORDER BY number";
        let update = |row: &Row| {
            let as_of = time(row, 0)?;
            Ok(readable_json(row, 1)?.map(|approach| EncounterUpdate { as_of, approach }))
        };
        self.read(|db| {
            db.prepare_cached(sql)?
                .query_map([id], update)?
                .filter_map(|row| row.transpose())
                .collect()
        })
    }

    /// Notes its message before that is written, so that none is orphaned.
    pub fn open_encounter(&self, id: &str, file: &Path) -> Result<()> {
        let sql = "UPDATE encounters SET is_open = 1, file = ?, issued = 0 WHERE id = ?";
        self.write(|db| db.prepare_cached(sql)?.execute(params![path_bytes(file), id]).map(drop))
    }

    pub fn note_issued(&self, encounter: &Encounter) -> Result<()> {
        let sql = "UPDATE encounters SET issued = ?, announced = 0 WHERE id = ?";
        self.write(|db| {
            db.prepare_cached(sql)?.execute(params![encounter.update, encounter.id]).map(drop)
        })
    }

    /// Each with its message, and the prediction that this holds.
    pub fn open_encounters(&self) -> Result<Vec<(String, PathBuf, Option<Approach>)>> {
        let sql = "SELECT encounters.id, file, approach FROM encounters
                   LEFT JOIN encounter_updates AS updates ON updates.id = encounters.id AND number = issued
                   WHERE is_open = 1";
        let open = |row: &Row| Ok((row.get(0)?, path(row, 1)?, readable_json(row, 2)?));
        self.read(|db| db.prepare_cached(sql)?.query_map([], open)?.collect())
    }

    pub fn close_encounter(&self, id: &str) -> Result<()> {
        let sql = "UPDATE encounters SET is_open = 0, file = NULL, issued = NULL, announced = 1 WHERE id = ?";
        self.write(|db| db.prepare_cached(sql)?.execute([id]).map(drop))
    }

    /// Drops the closed encounters that were over by `time`, with their histories.
    pub fn prune_encounters(&self, time: DateTime<Utc>) -> Result<()> {
        let old = "FROM encounters WHERE stop_us < ? AND is_open = 0";
        self.write(|db| {
            db.execute(
                &format!("DELETE FROM encounter_updates WHERE id IN (SELECT id {old})"),
                [micros(time)],
            )?;
            db.execute(&format!("DELETE {old}"), [micros(time)]).map(drop)
        })
    }
}

/// `taken` are the encounters that other approaches have turned out to be.
fn record(
    db: &Connection,
    approach: &Approach,
    (as_of, is_standing): (DateTime<Utc>, bool),
    taken: &mut HashSet<String>,
    keeps: bool,
) -> rusqlite::Result<Encounter> {
    let sql = "SELECT encounters.id, number, approach, file, issued, as_of_us FROM encounters
               JOIN encounter_updates AS updates ON updates.id = encounters.id
                   AND number = (SELECT max(number) FROM encounter_updates WHERE id = encounters.id)
               WHERE norad_id = ?1 AND other_id = ?2 AND start_us <= ?4 + ?5 AND stop_us >= ?3 - ?5
               ORDER BY max(start_us - ?4, ?3 - stop_us)";
    let (Approach { norad_id, other_id, tca, .. }, [start_us, stop_us]) =
        (approach, approach.span().map(micros));
    let stored = |row: &Row| {
        let message = row
            .get::<_, Option<u32>>(4)?
            .map(|issued| path(row, 3).map(|file| (file, issued)))
            .transpose()?;
        Ok((
            Encounter { id: row.get(0)?, update: row.get(1)?, message },
            readable_json::<Approach>(row, 2)?.zip(Some(time(row, 5)?)),
        ))
    };
    let key = params![norad_id, other_id, start_us, stop_us, SAME_ENCOUNTER.num_microseconds()];
    let near: Vec<_> =
        db.prepare_cached(sql)?.query_map(key, stored)?.collect::<rusqlite::Result<_>>()?;
    let (mut encounter, last) = match near
        .into_iter()
        .find(|(encounter, _)| !taken.contains(&encounter.id))
    {
        Some(found) => found,
        None => (
            Encounter {
                id: free_id(db, format!("{norad_id}_{other_id}_{}", tca.format("%Y%m%dT%H%M%S")))?,
                update: 0,
                message: None,
            },
            None,
        ),
    };
    taken.insert(encounter.id.clone());
    let is_replay = last.as_ref().is_some_and(|(_, then)| *then > as_of);
    let is_news = last.is_none_or(|(last, _)| approach.differs_from(&last));
    if !is_standing && (is_replay || (is_news && encounter.message.is_some())) {
        encounter.update = 0;
    } else if is_news {
        encounter.update += 1;
        if keeps {
            let sql = "INSERT INTO encounters (id, norad_id, other_id, start_us, stop_us) VALUES (?1, ?2, ?3, ?4, ?5)
                       ON CONFLICT DO UPDATE SET start_us = ?4, stop_us = ?5";
            db.prepare_cached(sql)?.execute(params![
                encounter.id,
                norad_id,
                other_id,
                start_us,
                stop_us
            ])?;
            db.prepare_cached("INSERT INTO encounter_updates VALUES (?, ?, ?, ?)")?
                .execute(params![encounter.id, encounter.update, micros(as_of), json(approach)?])?;
        }
    }
    Ok(encounter)
}

/// An encounter that has moved far keeps the time in its name, which a new one may then want.
fn free_id(db: &Connection, mut id: String) -> rusqlite::Result<String> {
    while db.prepare_cached("SELECT 1 FROM encounters WHERE id = ?")?.exists([&id])? {
        id.push('x');
    }
    Ok(id)
}
