//! The forecasts that screening has made, so that it need not make them again.

use chrono::{DateTime, Utc};
use rusqlite::{Connection, OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};

use super::columns::{json, micros, readable_json, time};
use super::{Result, Store};
use crate::astro::Epoch;
use crate::forecast::{Grade, Source, Table, WeatherBasis};

/// `migration-3.sql` explains the fields.
#[derive(Clone, Debug)]
pub struct StoredForecast {
    pub basis: i64,
    pub as_of: DateTime<Utc>,
    pub until: DateTime<Utc>,
    pub shell_km: [f64; 2],
    pub facts: ForecastFacts,
    pub screened: Option<i64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ForecastFacts {
    Made {
        source: Source,
        grade: Grade,
        epoch: Epoch,
        weather: Option<WeatherBasis>,
    },
    /// Why there is none.
    Missing(String),
}

impl Store {
    /// `None` also if another has taken its place since `forecast` was read.
    pub fn forecast_table(
        &self,
        norad_id: u32,
        forecast: &StoredForecast,
    ) -> Result<Option<Table>> {
        let sql = "SELECT content FROM forecast_tables JOIN forecasts USING (norad_id)
                   WHERE norad_id = ? AND basis = ? AND as_of_us = ? AND until_us = ?";
        let key = params![norad_id, forecast.basis, micros(forecast.as_of), micros(forecast.until)];
        let table = |row: &Row| Ok(row.get_ref(0)?.as_blob().ok().and_then(Table::from_bytes));
        Ok(self.read(|db| db.prepare_cached(sql)?.query_row(key, table).optional())?.flatten())
    }

    pub fn keep_forecast(
        &self,
        norad_id: u32,
        forecast: &StoredForecast,
        table: &[u8],
    ) -> Result<()> {
        let StoredForecast {
            basis, as_of, until, shell_km: [lowest_km, highest_km], facts, ..
        } = forecast;
        self.write(|db| {
            db.prepare_cached(
                "INSERT OR REPLACE INTO forecasts VALUES (?, ?, ?, ?, ?, ?, ?, NULL)",
            )?
            .execute(params![
                norad_id,
                basis,
                micros(*as_of),
                micros(*until),
                lowest_km,
                highest_km,
                json(facts)?
            ])?;
            db.prepare_cached("INSERT OR REPLACE INTO forecast_tables VALUES (?, ?)")?
                .execute(params![norad_id, table])
                .map(drop)
        })
    }

    /// Notes the options with which these objects' forecasts have been screened, or that they are owed that.
    pub fn note_screened(&self, norad_ids: &[u32], options: Option<i64>) -> Result<()> {
        self.write(|db| {
            let mut update =
                db.prepare_cached("UPDATE forecasts SET screened = ? WHERE norad_id = ?")?;
            norad_ids.iter().try_for_each(|id| update.execute(params![options, id]).map(drop))
        })
    }
}

/// `None` also if this release cannot read it.
pub(super) fn read(db: &Connection, norad_id: u32) -> rusqlite::Result<Option<StoredForecast>> {
    let forecast = |row: &Row| {
        let Some(facts) = readable_json(row, 6)? else { return Ok(None) };
        Ok(Some(StoredForecast {
            basis: row.get(1)?,
            as_of: time(row, 2)?,
            until: time(row, 3)?,
            shell_km: [row.get(4)?, row.get(5)?],
            facts,
            screened: row.get(7)?,
        }))
    };
    let mut select = db.prepare_cached("SELECT * FROM forecasts WHERE norad_id = ?")?;
    Ok(select.query_row([norad_id], forecast).optional()?.flatten())
}
