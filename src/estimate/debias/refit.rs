//! Refit debiasing.
//!
//! A TLE behaves like a least-squares fit of SGP4 to an accurate trajectory over a window centred on
//! its epoch. Repeating that fit on our own trajectory shows what it leaves at the epoch: the bias.
//! The model is inferred from data, and the publisher's samples and weights are not known.

use nalgebra::{SMatrix, SVector};

use crate::astro::{Almanac, DAY_S, ElementSet, Epoch, Equinoctial, MeanElements, Sgp4};
use crate::dynamics::Trajectory;
use crate::estimate::Failure;
use crate::estimate::model::{
    ANOMALY, DRAG, DYNAMIC, MEASURED, Observation, Orbit, PUSH, RADIATION,
};

const LEAST_SAMPLES: f64 = 240.0;
/// Samples a revolution. An irrational number cannot alias with the orbit.
const GOLDEN_RATIO_SQUARED: f64 = 2.618_033_988_749_895;
/// The finite-difference steps of [`MeanElements`].
const ELEMENT_STEPS: [f64; 7] = [1e-6, 1e-10, 1e-6, 1e-6, 1e-6, 1e-6, 1e-6];
/// The parameters whose partials a [`Reference`] carries.
pub const VARIED: [usize; 3] = [RADIATION, DRAG, PUSH];

/// A trajectory near the object's. Its further members are `orbit` nudged in each of [`VARIED`].
pub struct Reference {
    pub orbit: Orbit,
    pub trajectory: Trajectory,
}

/// The debiased observation for each of `half_spans_days`, which ascend and lie within the reference.
pub fn debias(
    set: &ElementSet,
    reference: &Reference,
    almanac: &Almanac,
    half_spans_days: &[f64],
    fits_bstar: bool,
) -> Result<Vec<Observation>, Failure> {
    let (epoch, sgp4) = (set.time(), Sgp4::new(set)?);
    let neighbours = (0..if fits_bstar { 7 } else { 6 })
        .map(|k| sgp4.with_elements(sgp4.elements() + MeanElements::ith(k, ELEMENT_STEPS[k])))
        .collect::<Result<Vec<_>, _>>()?;
    let published = sgp4.state(almanac, epoch)?;
    // How each step of the mean elements shows in the osculating ones, and in the decay.
    let mut at_epoch = SMatrix::<f64, MEASURED, 7>::zeros();
    for (k, neighbour) in neighbours.iter().enumerate() {
        let change = Equinoctial::from_state(&neighbour.state(almanac, epoch)?)
            .minus(&Equinoctial::from_state(&published));
        at_epoch.set_column(k, &change.push(0.0));
    }
    let members: Vec<_> =
        reference.trajectory.states(epoch).map(|state| Equinoctial::from_state(&state)).collect();
    let motion_rad_s = members[0].mean_motion_rad_s();

    let mut fit = NormalEquations::default();
    let mut covered_s = 0.0;
    let mut observations = Vec::new();
    for &half_span_days in half_spans_days {
        let half_span_s = half_span_days * DAY_S;
        let count = ((half_span_s - covered_s) / sample_spacing_s(set, half_span_s)).ceil();
        let width_s = (half_span_s - covered_s) / count;
        for side in [-1.0, 1.0] {
            let times: Vec<_> = (0..count as usize)
                .map(|k| epoch + side * (covered_s + (k as f64 + 0.5) * width_s))
                .collect();
            fit.add(&times, width_s, &sgp4, &neighbours, &reference.trajectory, almanac)?;
        }
        covered_s = half_span_s;

        // A decay of ȧ moves an object 3/4 n ȧ t² along its track, and the RMS of t² is h² / √5.
        let bstar_step_km = (fit.matrix[(6, 6)] / (2.0 * half_span_s)).sqrt();
        at_epoch[(6, 6)] =
            5f64.sqrt() * bstar_step_km / (0.75 * motion_rad_s * half_span_s.powi(2)) * DAY_S;
        // Column 0 is the refit less the TLE. The others are what each nudge adds to the refit.
        let shifts = at_epoch * fit.solve().ok_or(Failure::Singular)?;
        let debiased = Equinoctial(members[0].0 - shifts.fixed_view::<6, 1>(0, 0));
        let mut observation =
            Observation::of_elements(reference.orbit.with_elements(debiased), &published);
        observation.half_span_days = half_span_days;
        observation.offset[6] = -shifts[(6, 0)];
        let design = &mut observation.design;
        for (k, parameter) in VARIED.into_iter().enumerate() {
            let in_bias = shifts.fixed_view::<6, 1>(0, k + 1) - members[k + 1].minus(&members[0]);
            design.set_column(
                parameter,
                &(debiased.to_local_km(&in_bias).push(shifts[(6, k + 1)])
                    / Orbit::STEPS[parameter]),
            );
        }
        // The publisher takes the drag of the last days to last.
        design.set_column(ANOMALY, &design.column(DRAG).into_owned());
        if fits_bstar {
            design[(6, DYNAMIC + 6)] = 1.0;
        } else {
            // With no term to absorb a push f, the publisher's orbit is a straight fit to a parabola
            // over the last h: f h² / 4 ahead, and with the semi-major axis of h / 2 ago.
            let lag_s = half_span_s;
            design.column_mut(PUSH).fill(0.0);
            design[(0, PUSH)] = 1e-3 * lag_s * lag_s / 4.0;
            design[(1, PUSH)] = -1e-3 * lag_s / motion_rad_s;
        }
        observations.push(observation);
    }
    Ok(observations)
}

fn sample_spacing_s(set: &ElementSet, half_span_s: f64) -> f64 {
    // An eccentric orbit needs its perigee passes resolved.
    let mut spacing_s = set.period_s() / GOLDEN_RATIO_SQUARED;
    let widest_s = (2.0 * half_span_s / LEAST_SAMPLES)
        .min(set.period_s() * (1.0 - set.eccentricity).max(0.1).powf(1.5) / 2.0);
    while spacing_s > widest_s {
        spacing_s /= GOLDEN_RATIO_SQUARED.sqrt();
    }
    spacing_s
}

/// One Gauss-Newton step from the TLE's own elements, in units of [`ELEMENT_STEPS`].
#[derive(Default)]
struct NormalEquations {
    matrix: SMatrix<f64, 7, 7>,
    targets: SMatrix<f64, 7, 4>,
}

impl NormalEquations {
    fn add(
        &mut self,
        times: &[Epoch],
        weight: f64,
        sgp4: &Sgp4,
        neighbours: &[Sgp4],
        trajectory: &Trajectory,
        almanac: &Almanac,
    ) -> Result<(), Failure> {
        let centre = sgp4.teme_positions_km(times)?;
        let shifted = neighbours
            .iter()
            .map(|neighbour| neighbour.teme_positions_km(times))
            .collect::<Result<Vec<_>, _>>()?;
        for (i, &time) in times.iter().enumerate() {
            let partials = SMatrix::<f64, 7, 3>::from_fn(|k, axis| {
                shifted.get(k).map_or(0.0, |p| p[i][axis] - centre[i][axis])
            });
            let to_teme = almanac.at(time).gcrf_to_teme();
            let mut targets = SMatrix::<f64, 3, 4>::zeros();
            for (mut column, state) in targets.column_iter_mut().zip(trajectory.states(time)) {
                column.copy_from(&(to_teme * state.position_km));
            }
            let nominal = targets.column(0).into_owned();
            targets -= SMatrix::from_columns(&[centre[i], nominal, nominal, nominal]);
            self.matrix += partials * partials.transpose() * weight;
            self.targets += partials * targets * weight;
        }
        Ok(())
    }

    /// An element that has no partials is held.
    fn solve(&self) -> Option<SMatrix<f64, 7, 4>> {
        let held =
            SVector::<f64, 7>::from_fn(|k, _| if self.matrix[(k, k)] > 0.0 { 0.0 } else { 1.0 });
        Some((self.matrix + SMatrix::from_diagonal(&held)).cholesky()?.solve(&self.targets))
    }
}
