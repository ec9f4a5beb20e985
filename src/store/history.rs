//! Reading the admitted element sets.

use chrono::{DateTime, Utc};
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::columns::{micros, optional_time, time};
use super::sets::{SAME_EPOCH_US, issue};
use super::{Object, Result, Store};
use crate::astro::ElementSet;

/// How far an object's admitted sets reach.
#[derive(Clone, Copy, Debug)]
pub struct Frontier {
    pub norad_id: u32,
    pub newest: DateTime<Utc>,
    pub second_newest: Option<DateTime<Utc>>,
    pub mean_motion_rev_day: f64,
}

impl Store {
    /// An object's sets with epochs from `from` to `to`, both included, in order, under its present name.
    pub fn history(
        &self,
        object: &Object,
        from: DateTime<Utc>,
        to: DateTime<Utc>,
    ) -> Result<Vec<ElementSet>> {
        let sql = "SELECT * FROM element_sets
                   WHERE norad_id = ? AND epoch_us BETWEEN ? AND ? AND admitted ORDER BY epoch_us";
        let named = |row: &Row| Ok(ElementSet { name: object.name.clone(), ..issue(row)?.set });
        self.read(|db| {
            let range = params![object.norad_id, micros(from), micros(to)];
            db.prepare_cached(sql)?.query_map(range, named)?.collect()
        })
    }

    /// Of the issues of one epoch that lost to a later one, the last that was out by `moment`.
    pub fn earlier_issue(
        &self,
        set: &ElementSet,
        moment: DateTime<Utc>,
    ) -> Result<Option<ElementSet>> {
        let sql = "SELECT * FROM superseded_sets
                   WHERE norad_id = ? AND abs(epoch_us - ?) <= ? AND coalesce(released_us <= ?, TRUE)
                     AND hold IS NULL AND ruling IS NOT 'rejected'
                   ORDER BY released_us DESC, arrived_us DESC LIMIT 1";
        let key = params![set.norad_id, micros(set.epoch), SAME_EPOCH_US, micros(moment)];
        self.read(|db| Ok(db.prepare_cached(sql)?.query_row(key, issue).optional()?.map(|i| i.set)))
    }

    /// An object's newest set that is not after `until`.
    pub fn last_set(&self, norad_id: u32, until: DateTime<Utc>) -> Result<Option<ElementSet>> {
        self.read(|db| last_set(db, norad_id, until))
    }

    /// [`Self::last_set`] of every object that has one.
    pub fn last_sets(&self, until: DateTime<Utc>) -> Result<Vec<ElementSet>> {
        if let Some(entries) = self.kept_catalogue()? {
            let last = |newest: &ElementSet| match newest.epoch <= until {
                true => Some(Ok(newest.clone())),
                false => self.last_set(newest.norad_id, until).transpose(),
            };
            return entries.iter().filter_map(|entry| last(entry.newest_set.as_ref()?)).collect();
        }
        let sql = "SELECT sets.* FROM objects CROSS JOIN element_sets AS sets
                   ON sets.norad_id = objects.norad_id AND sets.epoch_us = (
                       SELECT epoch_us FROM element_sets
                       WHERE norad_id = objects.norad_id AND epoch_us <= ? AND admitted
                       ORDER BY epoch_us DESC LIMIT 1)";
        self.read(|db| {
            db.prepare_cached(sql)?.query_map([micros(until)], |row| Ok(issue(row)?.set))?.collect()
        })
    }

    /// Of every object that has an admitted set. If none has, of those that have a plan.
    pub fn frontiers(&self) -> Result<Vec<Frontier>> {
        let all = |sql| self.read(|db| db.prepare_cached(sql)?.query_map([], frontier)?.collect());
        let found: Vec<_> = match self.kept_catalogue()? {
            Some(entries) => entries.iter().filter_map(|entry| entry.frontier).collect(),
            None => all(FRONTIERS)?,
        };
        let planned = "SELECT norad_id, newest_us, 15.0, NULL FROM objects
                       WHERE norad_id IN (SELECT norad_id FROM plans)";
        if found.is_empty() { all(planned) } else { Ok(found) }
    }
}

const FRONTIERS: &str = "
    SELECT objects.norad_id, newest_us, mean_motion_rev_day, (
        SELECT epoch_us FROM element_sets
        WHERE norad_id = objects.norad_id AND epoch_us < newest_us AND admitted
        ORDER BY epoch_us DESC LIMIT 1)
    FROM objects CROSS JOIN element_sets AS sets
    ON sets.norad_id = objects.norad_id AND sets.epoch_us = newest_us AND admitted";

fn frontier(row: &Row) -> rusqlite::Result<Frontier> {
    Ok(Frontier {
        norad_id: row.get(0)?,
        newest: time(row, 1)?,
        mean_motion_rev_day: row.get(2)?,
        second_newest: optional_time(row, 3)?,
    })
}

pub(super) fn frontier_of(db: &Connection, norad_id: u32) -> rusqlite::Result<Option<Frontier>> {
    db.prepare_cached(&format!("{FRONTIERS} WHERE objects.norad_id = ?"))?
        .query_row([norad_id], frontier)
        .optional()
}

pub(super) fn last_set(
    db: &Connection,
    norad_id: u32,
    until: DateTime<Utc>,
) -> rusqlite::Result<Option<ElementSet>> {
    let sql = "SELECT * FROM element_sets
               WHERE norad_id = ? AND epoch_us <= ? AND admitted ORDER BY epoch_us DESC LIMIT 1";
    let found = db.prepare_cached(sql)?.query_row(params![norad_id, micros(until)], issue);
    Ok(found.optional()?.map(|issue| issue.set))
}
