//! An operator's ephemeris as a forecast.

use std::sync::Arc;

use chrono::{DateTime, Utc};
use nalgebra::{Matrix3, Matrix6, Vector3};

use crate::astro::{DAY_S, Ephemeris, Epoch, State};
use crate::forecast::covariance::to_elements;
use crate::forecast::{Forecast, ForecastError, Grade, Motion, Source, Uncertainty};

/// One-sigma errors in RTN axes, for an ephemeris that states none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AssumedErrors {
    /// At its start.
    pub sigma_km: [f64; 3],
    pub growth_km_day: [f64; 3],
}

pub(super) struct Interpolated {
    ephemeris: Arc<Ephemeris>,
    /// Of its message.
    start: Epoch,
    errors: AssumedErrors,
}

impl Interpolated {
    pub fn forecast(
        ephemeris: Arc<Ephemeris>,
        start: Epoch,
        issued: DateTime<Utc>,
        errors: AssumedErrors,
    ) -> Forecast<'static> {
        let has_assumed_errors = ephemeris.covariances_rtn.is_empty();
        let covariance =
            if has_assumed_errors { "a configured covariance" } else { "its own covariance" };
        let (issued, span) = (Epoch::from_utc(issued), ephemeris.span);
        let mut forecast =
            Forecast::new(Source::Operator, issued, span, Self { ephemeris, start, errors });
        forecast.method = vec![format!("The operator's ephemeris of {issued}, with {covariance}")];
        if has_assumed_errors {
            forecast.trust.note(Grade::Fair, "its operator's ephemeris has no covariance".into());
        }
        Forecast { has_assumed_errors, ..forecast }
    }

    fn assumed(&self, state: &State, sigma_km: [f64; 3], since: Epoch) -> Matrix6<f64> {
        let days = (state.epoch - since).abs() / DAY_S;
        let sigmas_km = Vector3::from(sigma_km) + Vector3::from(self.errors.growth_km_day) * days;
        let position_km2 = Matrix3::from_diagonal(&sigmas_km.component_mul(&sigmas_km));
        to_elements(state, &state.with_velocity_errors(&position_km2))
    }
}

impl Motion for Interpolated {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        Ok(self.ephemeris.state(time))
    }

    /// Linear in the elements between its covariances. Beyond them it grows at the assumed rate.
    fn uncertainty(&self, state: &State) -> Uncertainty {
        let given = &self.ephemeris.covariances_rtn;
        let next = given.partition_point(|(time, _)| *time <= state.epoch);
        let elements =
            |(time, rtn): &(Epoch, Matrix6<f64>)| to_elements(&self.ephemeris.state(*time), rtn);
        let covariance = match (given[..next].last(), given.get(next)) {
            (Some(a), Some(b)) => {
                let part = (state.epoch - a.0) / (b.0 - a.0);
                elements(a) * (1.0 - part) + elements(b) * part
            }
            (Some(nearest), None) | (None, Some(nearest)) => {
                elements(nearest) + self.assumed(state, [0.0; 3], nearest.0)
            }
            (None, None) => self.assumed(state, self.errors.sigma_km, self.start),
        };
        Uncertainty::new(state, covariance)
    }

    /// As the operator gave it.
    fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        self.uncertainty(state).straight_rtn()
    }
}
