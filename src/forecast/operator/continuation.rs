//! Where the orbit goes once an operator's ephemeris has ended.
//!
//! The public element sets know nothing of a burn that is only planned. So the forecast goes on from the
//! ephemeris's last state and covariance, with the force parameters and the noise that the filter has learned.

use nalgebra::Matrix6;

use crate::astro::Epoch;
use crate::estimate::model::{DYNAMIC, StateEstimate, StateVector};
use crate::estimate::{Context, Estimate};
use crate::forecast::{Forecast, ForecastError, coasting};

/// Its epoch is the end of `plan`. `span` may start before that, as a table needs.
pub fn continuation(
    plan: &Forecast,
    estimate: &Estimate,
    span: [Epoch; 2],
    as_of: Epoch,
    context: Context,
) -> Result<Forecast<'static>, ForecastError> {
    let epoch = plan.span()[1];
    let last = plan.state(epoch)?;
    let orbit = estimate.orbit().propagated(estimate.epoch, &last);
    let mean = StateVector::from_fn(|k, _| if k < DYNAMIC { orbit.0[k] } else { 0.0 });
    let of_forces = estimate.state.columns().map(|column| {
        StateVector::from_fn(|k, _| if (6..DYNAMIC).contains(&k) { column[k] } else { 0.0 })
    });
    let root = square_root(&plan.uncertainty(&last).covariance);
    let of_orbit =
        (0..6).map(|j| StateVector::from_fn(|k, _| if k < 6 { root[(k, j)] } else { 0.0 }));
    let state = StateEstimate::from_columns(mean, &Vec::from_iter(of_orbit.chain(of_forces)));
    let mut forecast =
        coasting::forecast(&Estimate { epoch, state, ..estimate.clone() }, span, as_of, context)?;
    forecast.method[0] = format!(
        "From the last state and covariance of the operator's ephemeris, at {epoch}, with forces fitted to public element sets"
    );
    Ok(forecast)
}

/// An operator's covariance may be singular, and its entries differ by many powers of ten.
fn square_root(covariance: &Matrix6<f64>) -> Matrix6<f64> {
    let sigmas = covariance.diagonal().map(|variance| variance.max(1e-40).sqrt());
    let correlation = covariance.component_div(&(sigmas * sigmas.transpose()));
    let Some(eigen) = correlation.try_symmetric_eigen(f64::EPSILON, 1_000) else {
        return Matrix6::from_diagonal(&sigmas);
    };
    let roots = eigen.eigenvalues.map(|value| value.max(0.0).sqrt());
    Matrix6::from_diagonal(&sigmas) * eigen.eigenvectors * Matrix6::from_diagonal(&roots)
}
