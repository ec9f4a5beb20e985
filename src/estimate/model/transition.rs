//! F, and the time update: x ← f(x), P ← F P Fᵀ + Q.
//!
//! A transition carries any estimate near its own path without propagating again. That is what makes
//! rival hypotheses and the learning of noise affordable.

use nalgebra::{SMatrix, SVector};

use super::NoiseLevels;
use super::process_noise::{self, fading_effect};
use super::state::*;
use crate::astro::{DAY_S, Epoch, Equinoctial, State, product};
use crate::dynamics::{ALONG_TRACK_MEMORY_S, DENSITY_MEMORY_S, Ensemble, Propagator};
use crate::estimate::{Failure, Result};
use crate::kalman::SigmaPoints;

/// The partials of [`Transition::partials_ensemble`]: by the elements, Cr A / m, Cd A / m and thrust.
const STEADY_PARTIALS: usize = 9;

#[derive(Clone, Debug)]
pub struct Transition {
    pub days: f64,
    pub from: Orbit,
    pub to: Orbit,
    /// The dynamic part of F.
    pub matrix: SMatrix<f64, DYNAMIC, DYNAMIC>,
    /// One-sigma columns for what the matrix misses.
    curvature: Vec<SVector<f64, DYNAMIC>>,
}

impl Transition {
    /// By the unscented transform of `estimate`, whose root must be triangular: only its first columns
    /// then move the orbit.
    pub fn unscented(
        propagator: &Propagator,
        estimate: &StateEstimate,
        start: Epoch,
        end: Epoch,
    ) -> Result<Self> {
        let sigma_points =
            SigmaPoints::new(&estimate.root.fixed_view::<DYNAMIC, DYNAMIC>(0, 0).into());
        let from = Orbit::of(&estimate.mean);
        let points: Vec<_> = sigma_points.offsets().map(|offset| Orbit(from.0 + offset)).collect();
        let states = propagator.states(&from.ensemble(start, points.iter().copied()), end)?;
        let centre = from.propagated(start, &states[0]);
        let image = |k: usize| points[k].propagated(start, &states[k + 1]).minus(&centre);
        let linear = sigma_points.linearise(image).ok_or(Failure::Singular)?;
        // Beyond a radian the sigma points wrap around the orbit.
        let longitudes =
            (0..points.len()).step_by(2).map(|k| ((image(k)[0] - image(k + 1)[0]) / 2.0).powi(2));
        if !(longitudes.sum::<f64>() < 1.0 && linear.mean_shift.sum().is_finite()) {
            return Err(Failure::Lost);
        }
        Ok(Self {
            days: (end - start) / DAY_S,
            from,
            to: Orbit(centre.0 + linear.mean_shift),
            matrix: linear.matrix,
            curvature: linear.curvature,
        })
    }

    /// By finite differences, from the states of `from.with_partials(start, 0..DYNAMIC)`.
    pub fn linear(from: Orbit, start: Epoch, states: &[State]) -> Self {
        let to = from.propagated(start, &states[0]);
        let column = |k: usize| {
            from.nudged(k).propagated(start, &states[k + 1]).minus(&to) / Orbit::STEPS[k]
        };
        let matrix = SMatrix::from_columns(&std::array::from_fn::<_, DYNAMIC, _>(column));
        Self { days: (states[0].epoch - start) / DAY_S, from, to, matrix, curvature: Vec::new() }
    }

    /// What to propagate for [`Self::between`]. Its forces are steady, as the partials of those that
    /// fade would soon be lost in rounding.
    pub fn partials_ensemble(orbit: &Orbit, epoch: Epoch) -> Ensemble {
        orbit.with_partials(epoch, (0..=DRAG).chain([THRUST]))
    }

    /// How far drag has moved `orbit`, from a snapshot of its [`Self::partials_ensemble`].
    pub fn drag_shift_km(orbit: &Orbit, snapshot: &[State]) -> f64 {
        (snapshot[1 + DRAG].position_km - snapshot[0].position_km).norm() * orbit.0[DRAG]
            / Orbit::STEPS[DRAG]
    }

    /// From one snapshot of a [`Self::partials_ensemble`] to a later one. `from` is the orbit at the first.
    pub fn between(from: Orbit, before: &[State], after: &[State]) -> Option<Self> {
        let [earlier, later] = [before, after].map(|states| {
            let lead = Equinoctial::from_state(&states[0]);
            let column = |k: usize| Equinoctial::from_state(&states[k + 1]).minus(&lead);
            let columns: [_; STEADY_PARTIALS] = std::array::from_fn(column);
            SMatrix::<f64, 6, STEADY_PARTIALS>::from_columns(&columns)
        });
        // Φ(t₂, t₁) = Φ(t₂, t₀) Φ(t₁, t₀)⁻¹, and S(t₂, t₁) = S(t₂, t₀) - Φ(t₂, t₁) S(t₁, t₀)
        let elements = later.fixed_columns::<6>(0)
            * earlier.fixed_columns::<6>(0).into_owned().try_inverse()?;
        let forces = later.fixed_columns::<3>(6) - elements * earlier.fixed_columns::<3>(6);
        let steady = |column: usize, step: f64| {
            (forces.column(column) / step).fixed_resize::<DYNAMIC, 1>(0.0)
        };
        let seconds = after[0].epoch - before[0].epoch;
        let mut matrix = SMatrix::<f64, DYNAMIC, DYNAMIC>::zeros();
        matrix.fixed_view_mut::<6, 6>(0, 0).copy_from(&elements);
        for (column, index) in [RADIATION, DRAG, THRUST].into_iter().enumerate() {
            matrix.set_column(index, &steady(column, Orbit::STEPS[index]));
            matrix[(index, index)] = 1.0;
        }
        for (index, steady, memory_s) in [
            (DENSITY_ERROR, matrix.column(DRAG).into(), DENSITY_MEMORY_S),
            (ALONG_TRACK_ACCELERATION, matrix.column(THRUST).into(), ALONG_TRACK_MEMORY_S),
        ] {
            matrix.set_column(index, &fading_effect(&steady, index, 1.0, memory_s / seconds));
        }
        let to = from.propagated(before[0].epoch, &after[0]);
        let transition = Self { days: seconds / DAY_S, from, to, matrix, curvature: Vec::new() };
        (matrix.sum() + to.0.sum()).is_finite().then_some(transition)
    }

    /// How far from this transition's own path `orbit` ends, as a part of the radius.
    pub fn distance(&self, orbit: &Orbit) -> f64 {
        let mut apart = self.matrix.fixed_rows::<6>(0) * orbit.minus(&self.from);
        apart[1] /= self.to.elements().semi_major_axis_km();
        apart.norm()
    }

    /// The acceleration along the track that 1 m²/kg of Cd A / m gave.
    pub fn acceleration_per_drag(&self) -> f64 {
        self.matrix[(0, DRAG)] / self.matrix[(0, THRUST)]
    }

    /// The time update.
    pub fn predict(&self, estimate: &StateEstimate, levels: &NoiseLevels) -> StateEstimate {
        let kept = levels.set_error_kept(self.days);
        let with_errors = |dynamic: SVector<f64, DYNAMIC>, before: &StateVector| {
            let mut after = before * kept;
            after.fixed_rows_mut::<DYNAMIC>(0).copy_from(&dynamic);
            after
        };
        let mut columns = process_noise::columns(levels, &self.to, self.days, &self.matrix);
        let carried = |column| with_errors(product(&self.matrix, &Orbit::of(&column).0), &column);
        columns.extend(estimate.columns().map(carried));
        columns.extend(self.curvature.iter().map(padded));
        let orbit = self.to.0 + self.matrix * Orbit::of(&estimate.mean).minus(&self.from);
        StateEstimate::from_columns(with_errors(orbit, &estimate.mean), &columns)
    }
}
