//! Which covariances are written, and how they stay positive definite in print.

use nalgebra::Matrix6;

use crate::astro::{Almanac, Epoch, State};
use crate::formats::oem::{Covariance, Options};

/// The least eigenvalue of a printed correlation matrix. Rounding to 16 digits, and a reader's own
/// factorisation, move it by about 1e-15.
const MARGIN: f64 = 1e-13;
/// Fractions added to each variance, in turn, until the margin holds. The first step is 0.1 m
/// beside a sigma of 100 km. A matrix that needs more than the last is wrong, not rounded.
const INFLATIONS: [f64; 4] = [0.0, 1e-12, 1e-9, 1e-6];

/// The indices of the states whose covariance is written.
pub(super) fn chosen(states: &[State], step_s: Option<f64>) -> impl Iterator<Item = usize> {
    let mut previous: Option<Epoch> = None;
    (0..states.len()).filter(move |&index| {
        let epoch = states[index].epoch;
        let too_soon = step_s
            .zip(previous)
            .is_some_and(|(step_s, previous)| epoch < previous + (step_s - 1e-3));
        if !too_soon {
            previous = Some(epoch);
        }
        !too_soon || index + 1 == states.len()
    })
}

/// An RTN covariance in the axes asked for. Only its lower triangle counts.
pub(super) fn printable(
    state: &State,
    mut matrix: Matrix6<f64>,
    options: &Options,
    almanac: &Almanac,
) -> Option<Matrix6<f64>> {
    if options.covariance == Covariance::StateFrame {
        let map = almanac.gcrf_to(options.frame, state.epoch) * state.gcrf_to_rtn6().transpose();
        matrix = map * matrix * map.transpose();
    }
    let is_sane = matrix.iter().all(|value| value.abs() < 1e90) && matrix.diagonal().min() > 1e-60;
    let scaled = |factor: f64| {
        let mut scaled = matrix;
        scaled.set_diagonal(&(matrix.diagonal() * factor));
        scaled
    };
    let inflation = INFLATIONS
        .into_iter()
        .find(|inflation| is_sane && is_positive_definite(scaled(1.0 + inflation - MARGIN)))?;
    Some(scaled(1.0 + inflation))
}

/// By elimination, from its lower triangle.
fn is_positive_definite(matrix: Matrix6<f64>) -> bool {
    let mut columns = matrix.data.0;
    for k in 0..6 {
        let pivot = columns[k];
        if pivot[k].is_nan() || pivot[k] <= 0.0 {
            return false;
        }
        let inverse = pivot[k].recip();
        for (column, along) in columns.iter_mut().zip(pivot).skip(k + 1) {
            column.iter_mut().zip(pivot).for_each(|(value, own)| *value -= own * (along * inverse));
        }
    }
    true
}
