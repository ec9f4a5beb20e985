//! Q, as one-sigma columns.
//!
//! The elements, Cr A / m, Cd A / m and any thrust walk at random. The density error, the along-track acceleration
//! and the sets' shared errors are first-order Gauss-Markov processes. What the noise of a force does
//! to the orbit is integrated over the interval by a two-point rule.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{SMatrix, SVector};

use super::state::*;
use super::{NoiseLevels, Regime};
use crate::astro::DAY_S;
use crate::dynamics::{ALONG_TRACK_MEMORY_S, DENSITY_MEMORY_S};
use crate::tuning::{OrbitChange, noise, thrust};

/// The Gauss-Legendre points on [0, 1]. Each has the weight 1/2.
const GAUSS_POINTS: [f64; 2] = [0.211_324_865_405_187, 0.788_675_134_594_813];
/// The memory of a process that does not fade.
const FOREVER_DAYS: f64 = 1e6;

/// For the `days` that lead to `orbit`, with `matrix` as their F.
pub(super) fn columns(
    levels: &NoiseLevels,
    orbit: &Orbit,
    days: f64,
    matrix: &SMatrix<f64, DYNAMIC, DYNAMIC>,
) -> Vec<StateVector> {
    let mut columns = Vec::with_capacity(64);
    let walk_km = levels.orbit_walk_km.times(days.sqrt());
    columns.extend(orbit_change_columns(&levels.regime, orbit, days, walk_km));
    // σ² (1 - e^(-2t/τ))
    let renewed = (1.0 - levels.set_error_kept(days).powi(2)).sqrt();
    columns.extend(set_error_columns(&(levels.set_error * renewed)));

    let size = |index: usize| orbit.0[index].abs().max(noise::LEAST_WALKING_M2_KG);
    // A process of size σ and memory τ is driven by a walk of σ √(2/τ).
    let fading =
        |sigma: f64, memory_s: f64| (sigma * (2.0 * DAY_S / memory_s).sqrt(), memory_s / DAY_S);
    for (index, acts_as, (walk, memory_days)) in [
        (RADIATION, RADIATION, (levels.radiation_walk * size(RADIATION), FOREVER_DAYS)),
        (DRAG, DRAG, (levels.drag_walk * size(DRAG), FOREVER_DAYS)),
        (DENSITY_ERROR, DRAG, fading(levels.density_error * size(DRAG), DENSITY_MEMORY_S)),
        (
            ALONG_TRACK_ACCELERATION,
            ALONG_TRACK_ACCELERATION,
            fading(levels.along_track_m_s2, ALONG_TRACK_MEMORY_S),
        ),
        (THRUST, THRUST, (thrust::WALK * orbit.0[THRUST].abs(), FOREVER_DAYS)),
    ] {
        if walk == 0.0 {
            continue;
        }
        let steady = matrix.column(acts_as).into();
        columns.extend(GAUSS_POINTS.map(|ago| {
            padded(&fading_effect(&steady, index, ago, memory_days / days))
                * (walk * (days / 2.0).sqrt())
        }));
    }
    columns
}

/// The effect at the end of an interval of a unit change in parameter `index`, made `ago` before it
/// and fading with `memory`. Both are parts of the interval, and `steady` is the effect of a change
/// that lasts the whole of it. The longitude takes a force's double integral, and the rest its single.
pub(super) fn fading_effect(
    steady: &SVector<f64, DYNAMIC>,
    index: usize,
    ago: f64,
    memory: f64,
) -> SVector<f64, DYNAMIC> {
    let faded = -(-ago / memory).exp_m1();
    let mut effect = steady * (memory * faded);
    effect[0] = steady[0] * 2.0 * memory * (ago - memory * faded);
    effect.rows_range_mut(RADIATION..).fill(0.0);
    effect[index] = 1.0 - faded;
    effect
}

/// One-sigma columns of the shared errors, when these have the given sizes.
pub fn set_error_columns(sizes: &Measured) -> [StateVector; MEASURED] {
    let mut columns = std::array::from_fn(|k| StateVector::ith(DYNAMIC + k, sizes[k]));
    columns[0] *= (1.0 - noise::ALONG_TRACK_AXIS_CORRELATION.powi(2)).sqrt();
    columns[1][DYNAMIC] = noise::ALONG_TRACK_AXIS_CORRELATION * sizes[0];
    columns
}

/// One-sigma columns for a change of the orbit at any time in the last `days`.
pub fn orbit_change_columns(
    regime: &Regime,
    orbit: &Orbit,
    days: f64,
    change_km: OrbitChange,
) -> [StateVector; 6] {
    let axes = orbit.elements().local_axes();
    let [early, late] = GAUSS_POINTS.map(|ago| {
        (axes.column(1) + axes.column(0) * regime.drift(ago * days))
            * (change_km.semi_major_axis * FRAC_1_SQRT_2)
    });
    let [size, direction] = [2, 3].map(|k| axes.column(k) * change_km.eccentricity);
    let [inclination, node] = [4, 5].map(|k| axes.column(k) * change_km.plane);
    [early, late, size, direction, inclination, node].map(|column| padded(&column))
}

/// One-sigma columns for a change of thrust at any time in the last `days`.
pub fn thrust_change_columns(
    regime: &Regime,
    orbit: &Orbit,
    days: f64,
    change_m_s2: f64,
) -> [StateVector; 2] {
    let axes = orbit.elements().local_axes();
    GAUSS_POINTS.map(|ago| {
        let risen_km = regime.rise_km_day(change_m_s2) * ago * days;
        let mut column = padded(
            &((axes.column(1) + axes.column(0) * regime.drift(ago * days / 2.0)) * risen_km),
        );
        column[THRUST] = change_m_s2;
        column * FRAC_1_SQRT_2
    })
}
