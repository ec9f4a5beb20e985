//! One object's life. This version publishes SGP4 with a nominal covariance.

use chrono::{DateTime, Utc};
use nalgebra::{Matrix6, Vector6};
use serde::{Deserialize, Serialize};

use super::{Journal, Settings, Source, Summary, Update, Verdict};
use crate::astro::{ElementSet, Ephemeris, EphemerisPoint, Epoch, Sgp4};
use crate::dynamics::Environment;

/// How much history before a track's epoch [`Track::advance`] needs.
pub const CONTEXT_DAYS: f64 = 90.0;

/// All that is known of one object. It survives JSON exactly.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Track {
    newest: Option<ElementSet>,
}

#[derive(Clone, Debug)]
pub struct Prediction {
    pub ephemeris: Ephemeris,
    pub source: Source,
    /// How it was made, as lines for the OEM's comments.
    pub method: Vec<String>,
    /// When the object re-enters, if that cuts the ephemeris short.
    pub reentry: Option<Epoch>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PredictionError {
    #[error("predicted to have re-entered at {0}")]
    Reentered(Epoch),
    #[error("{0}")]
    Unusable(String),
}

impl Track {
    /// The epoch of the newest element set taken.
    pub fn epoch(&self) -> Option<DateTime<Utc>> {
        self.newest.as_ref().map(|set| set.epoch)
    }

    /// Takes the next sets of `history` after [`Self::epoch`]: one in normal running, or a few
    /// seconds' work when starting or far behind. Call it until the epoch is that of the last set.
    ///
    /// `history` is in order, one set an epoch, and reaches [`CONTEXT_DAYS`] back where it can.
    pub fn advance(&mut self, history: &[ElementSet], _: &Environment, _: &Settings) -> Journal {
        let mut journal = Journal::default();
        if let Some(set) = history.iter().find(|set| Some(set.epoch) > self.epoch()) {
            journal.updates.push(Update {
                epoch: set.epoch,
                verdict: Verdict::Failed,
                solution: None,
            });
            self.newest = Some(set.clone());
        }
        journal
    }

    pub fn summary(&self, _: &Settings) -> Summary {
        Summary {
            source: Source::Sgp4,
            trouble: None,
            sigma_rtn_km: None,
            half_span_days: None,
            parameters: None,
            filter_error_km: None,
            sgp4_error_km: None,
        }
    }

    /// The orbit at `times`, which ascend, with no space weather observed after `as_of`.
    pub fn predict(
        &self,
        times: &[Epoch],
        _as_of: Epoch,
        environment: &Environment,
        _: &Settings,
    ) -> Result<Prediction, PredictionError> {
        let unusable = |cause: &dyn std::fmt::Display| PredictionError::Unusable(cause.to_string());
        let sgp4 = Sgp4::new(self.newest.as_ref().ok_or(unusable(&"no element set"))?)
            .map_err(|e| unusable(&e))?;
        let covariance_rtn =
            Matrix6::from_diagonal(&Vector6::new(1.0, 100.0, 1.0, 1e-4, 1e-6, 1e-6));
        let point = |&time| {
            Ok(EphemerisPoint { state: sgp4.state(&environment.almanac, time)?, covariance_rtn })
        };
        let ephemeris = times.iter().map(point).collect::<Result<_, crate::astro::Sgp4Error>>();
        let ephemeris = ephemeris.map_err(|e| unusable(&e))?;
        Ok(Prediction {
            ephemeris,
            source: Source::Sgp4,
            method: vec!["Plain SGP4".into()],
            reentry: None,
        })
    }
}
