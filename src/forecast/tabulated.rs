//! A whole forecast as it is stored for screening: a table for it, and one for each rival and continuation.

use serde::{Deserialize, Serialize};

use super::{Forecast, ForecastError, Grade, Reading, Source, Table, WeatherBasis};
use crate::astro::Epoch;
use crate::estimate::Parameters;

/// All but the tables, which follow each other in the order of `parts`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TabulatedForecast {
    source: Source,
    grade: Grade,
    epoch: Epoch,
    pub weather: Option<WeatherBasis>,
    contradiction: Option<String>,
    #[serde(default)]
    forces: Option<Parameters>,
    /// Each with the bytes of its table. The first is the whole.
    parts: Vec<(Part, usize)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Part {
    Whole,
    Rival(Reading),
    /// From this time on. Its table starts earlier.
    Continuation(Epoch),
}

impl TabulatedForecast {
    /// With the tables. `None` if the forecast is too short for one.
    pub fn of(forecast: &Forecast) -> Result<Option<(Self, Vec<u8>)>, ForecastError> {
        let rivals =
            forecast.rivals.iter().map(|(reading, one)| (Part::Rival(reading.clone()), one));
        let continuations =
            forecast.continuations.iter().map(|one| (Part::Continuation(one.epoch), one));
        let (mut parts, mut bytes) = (Vec::new(), Vec::new());
        for (part, one) in [(Part::Whole, forecast)].into_iter().chain(rivals).chain(continuations)
        {
            match (
                one.during(forecast.span()).map(|one| Table::of(&one)).transpose()?.flatten(),
                part,
            ) {
                (None, Part::Whole) => return Ok(None),
                (None, _) => {}
                (Some(table), part) => {
                    let own = table.to_bytes();
                    parts.push((part, own.len()));
                    bytes.extend(own);
                }
            }
        }
        let Forecast { source, trust, epoch, weather, contradiction, forces, .. } =
            forecast.clone();
        Ok(Some((
            Self { source, grade: trust.grade, epoch, weather, contradiction, forces, parts },
            bytes,
        )))
    }

    /// `None` if those are not its tables.
    pub fn forecast(&self, mut bytes: &[u8]) -> Option<Forecast<'static>> {
        let mut parts = self.parts.iter().map(|(part, length)| {
            let table = Table::from_bytes(bytes.split_off(..*length)?)?;
            let mut forecast = Forecast::new(self.source, self.epoch, table.span(), table);
            forecast.trust.grade = self.grade;
            Some((part, forecast))
        });
        let mut whole = Forecast {
            contradiction: self.contradiction.clone(),
            forces: self.forces,
            ..parts.next()??.1
        };
        for found in parts {
            match found? {
                (Part::Whole, _) => return None,
                (Part::Rival(reading), one) => whole.rivals.push((reading.clone(), one)),
                (&Part::Continuation(epoch), one) => {
                    whole.continuations.push(Forecast { epoch, source: Source::Filter, ..one });
                }
            }
        }
        Some(whole)
    }
}
