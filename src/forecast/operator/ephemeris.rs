//! An operator's ephemeris as a forecast.

use std::sync::Arc;

use nalgebra::{Matrix3, Matrix6, Vector3};

use crate::astro::{DAY_S, Ephemeris, Epoch, State};
use crate::forecast::covariance::to_elements;
use crate::forecast::{Forecast, ForecastError, Grade, Motion, Source, Uncertainty};
use crate::tuning::trust::COARSE_EPHEMERIS_KM;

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
    /// Whether the assumed errors are added to its covariances, which then hold only what a propagation can tell.
    is_propagated: bool,
}

impl Interpolated {
    /// The part of an operator's own table that is within `span`.
    pub fn tabulated(
        ephemeris: Arc<Ephemeris>,
        span: [Epoch; 2],
        [issued, start]: [Epoch; 2],
        errors: AssumedErrors,
    ) -> Option<Forecast<'static>> {
        let (has_covariance, worst) =
            (!ephemeris.covariances_rtn.is_empty(), ephemeris.worst_miss_km(span));
        let covariance =
            if has_covariance { "its own covariance" } else { "a configured covariance" };
        let mut forecast = Self { ephemeris, start, errors, is_propagated: false }
            .forecast(issued, has_covariance);
        forecast.method = vec![format!("The operator's ephemeris of {issued}, with {covariance}")];
        if let Some((time, km)) = worst.filter(|worst| worst.1 > COARSE_EPHEMERIS_KM) {
            let cause = format!(
                "near {time} its operator's ephemeris can be interpolated only to {km:.1} km"
            );
            forecast.trust.note(Grade::Fair, cause);
        }
        forecast.during(span)
    }

    /// From an operator's state at `start`, which may have come with a covariance.
    pub fn propagated(
        ephemeris: Ephemeris,
        [issued, start]: [Epoch; 2],
        errors: AssumedErrors,
        has_covariance: bool,
    ) -> Forecast<'static> {
        // A little keeps a covariance that has grown long from being singular.
        let sigma_km = errors.sigma_km.map(|km| if has_covariance { 1e-3 * km } else { km });
        let errors = AssumedErrors { sigma_km, ..errors };
        Self { ephemeris: ephemeris.into(), start, errors, is_propagated: true }
            .forecast(issued, has_covariance)
    }

    fn forecast(self, issued: Epoch, has_covariance: bool) -> Forecast<'static> {
        let mut forecast = Forecast::new(Source::Operator, issued, self.ephemeris.span, self);
        if !has_covariance {
            forecast.trust.note(Grade::Fair, "its operator's ephemeris has no covariance".into());
        }
        Forecast { has_assumed_errors: !has_covariance, ..forecast }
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
        let added =
            self.is_propagated.then(|| self.assumed(state, self.errors.sigma_km, self.start));
        Uncertainty::new(state, covariance + added.unwrap_or_default())
    }

    /// As the operator gave it.
    fn covariance_rtn(&self, state: &State) -> Matrix6<f64> {
        self.uncertainty(state).straight_rtn()
    }
}
