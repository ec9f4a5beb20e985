//! The forecasts that screening has made, so that it need not make them again.

use chrono::{DateTime, Utc};
use rusqlite::params;
use serde::{Deserialize, Serialize};

use super::connection::{Result, Store};
use super::row::{Json, micros};
use crate::forecast::{Forecast, TabulatedForecast, WeatherBasis};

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
    Made(TabulatedForecast),
    /// Why there is none.
    Missing(String),
}

impl StoredForecast {
    pub fn weather(&self) -> Option<&WeatherBasis> {
        if let ForecastFacts::Made(made) = &self.facts { made.weather.as_ref() } else { None }
    }
}

impl Store {
    /// `None` also if this release cannot read it.
    pub fn forecast(&self, norad_id: u32) -> Result<Option<StoredForecast>> {
        let found = self.one("SELECT * FROM forecasts WHERE norad_id = ?", [norad_id], |row| {
            let Some(facts) = row.json("facts")? else { return Ok(None) };
            Ok(Some(StoredForecast {
                basis: row.get("basis")?,
                as_of: row.get("as_of_us")?,
                until: row.get("until_us")?,
                shell_km: [row.get("lowest_km")?, row.get("highest_km")?],
                facts,
                screened: row.get("screened")?,
            }))
        });
        Ok(found?.flatten())
    }

    /// `None` also if another has taken its place since `forecast` was read.
    pub fn tabulated_forecast(
        &self,
        norad_id: u32,
        forecast: &StoredForecast,
    ) -> Result<Option<Forecast<'static>>> {
        let ForecastFacts::Made(made) = &forecast.facts else { return Ok(None) };
        let sql = "SELECT content FROM forecast_tables JOIN forecasts USING (norad_id)
                   WHERE norad_id = ? AND basis = ? AND as_of_us = ? AND until_us = ?";
        let key = params![norad_id, forecast.basis, micros(forecast.as_of), micros(forecast.until)];
        Ok(self.column::<Vec<u8>>(sql, key)?.first().and_then(|bytes| made.forecast(bytes)))
    }

    pub fn keep_forecast(
        &self,
        norad_id: u32,
        forecast: &StoredForecast,
        table: &[u8],
    ) -> Result<()> {
        let StoredForecast { basis, as_of, until, shell_km: [low, high], facts, .. } = forecast;
        let values =
            params![norad_id, basis, micros(*as_of), micros(*until), low, high, Json(facts)];
        self.atomically(|| {
            self.run("REPLACE INTO forecasts VALUES (?, ?, ?, ?, ?, ?, ?, NULL)", values)?;
            self.run("REPLACE INTO forecast_tables VALUES (?, ?)", params![norad_id, table])
        })
    }

    /// Notes the options with which a forecast has been screened, unless another has taken its place.
    pub fn note_none_screened(&self) -> Result<()> {
        self.run("UPDATE forecasts SET screened = NULL WHERE screened IS NOT NULL", [])
    }

    pub fn note_screened(&self, norad_id: u32, forecast: &StoredForecast) -> Result<()> {
        let sql =
            "UPDATE forecasts SET screened = ? WHERE norad_id = ? AND basis = ? AND as_of_us = ?";
        self.run(sql, params![forecast.screened, norad_id, forecast.basis, micros(forecast.as_of)])
    }
}
