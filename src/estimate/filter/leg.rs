//! The time update: the unscented transform from one epoch to the next.
//!
//! The transform is kept as a mean, a slope and a curvature. For the Gaussian that gave the sigma
//! points this is exactly the UKF. It also carries any nearby Gaussian without propagating again,
//! which is what makes rival hypotheses and the learning of noise affordable.

use nalgebra::{SMatrix, SVector};

use super::gaussian::Gaussian;
use super::noise::Levels;
use crate::astro::{DAY_S, Epoch, State};
use crate::dynamics::{DENSITY_MEMORY_S, PUSH_MEMORY_S, Propagator};
use crate::estimate::Failure;
use crate::estimate::model::{ANOMALY, DYNAMIC, MEASURED, Orbit, PUSH, StateVector, padded};

/// α² (n + κ) of the scaled transform, with κ = 0: sigma points stand √3 sigma out.
const SPREAD2: f64 = 3.0;
const BETA: f64 = 2.0;

type Square = SMatrix<f64, DYNAMIC, DYNAMIC>;

#[derive(Clone, Debug)]
pub struct Leg {
    pub days: f64,
    pub from: Orbit,
    pub to: Orbit,
    pub slope: Square,
    /// One-sigma columns for what the slope misses.
    curvature: Vec<SVector<f64, DYNAMIC>>,
}

impl Leg {
    pub fn unscented(
        propagator: &Propagator,
        estimate: &Gaussian,
        start: Epoch,
        end: Epoch,
    ) -> Result<Self, Failure> {
        // The root of a settled estimate is triangular, so only the first columns move the orbit.
        let root: Square = estimate.root.fixed_view::<DYNAMIC, DYNAMIC>(0, 0) * SPREAD2.sqrt();
        let from = Orbit::of(&estimate.mean);
        let points: Vec<_> = root
            .column_iter()
            .flat_map(|column| [Orbit(from.0 + column), Orbit(from.0 - column)])
            .collect();
        let states = propagator.states(&from.ensemble(start, points.iter().copied()), end)?;
        let centre = arrived(from, &states[0], start);
        let offset = |k: usize| arrived(points[k], &states[k + 1], start).minus(&centre);
        let odd = Square::from_columns(&std::array::from_fn::<_, DYNAMIC, _>(|k| {
            (offset(2 * k) - offset(2 * k + 1)) / 2.0
        }));
        let even = (0..DYNAMIC).map(|k| (offset(2 * k) + offset(2 * k + 1)) / 2.0);
        let shift = even.clone().sum::<SVector<f64, DYNAMIC>>() / SPREAD2;
        // Beyond this the sigma points wrap around the orbit.
        if !(odd.row(0).norm() < 1.0 && shift.sum().is_finite()) {
            return Err(Failure::Lost);
        }
        // P = Σ (oddₖ oddₖᵀ + evenₖ evenₖᵀ) / 3 + (β - α²) shift shiftᵀ, where every weight is positive.
        let mut curvature: Vec<_> = even.map(|column| column / SPREAD2.sqrt()).collect();
        curvature.push(shift * (BETA - SPREAD2 / DYNAMIC as f64).sqrt());
        let slope =
            root.tr_solve_lower_triangular(&odd.transpose()).ok_or(Failure::Singular)?.transpose();
        Ok(Self {
            days: (end - start) / DAY_S,
            from,
            to: Orbit(centre.0 + shift),
            slope,
            curvature,
        })
    }

    /// By finite differences, from the states of `from.ensemble(start, from.nudged(0..DYNAMIC))`.
    pub fn linear(from: Orbit, start: Epoch, states: &[State]) -> Self {
        let to = arrived(from, &states[0], start);
        let column =
            |k: usize| arrived(from.nudged(k), &states[k + 1], start).minus(&to) / Orbit::STEPS[k];
        let slope = Square::from_columns(&std::array::from_fn::<_, DYNAMIC, _>(column));
        Self { days: (states[0].epoch - start) / DAY_S, from, to, slope, curvature: Vec::new() }
    }

    pub fn carry(&self, orbit: &Orbit) -> Orbit {
        Orbit(self.to.0 + self.slope * orbit.minus(&self.from))
    }

    /// How far from the leg's own path `orbit` ends, as a part of the radius.
    pub fn distance(&self, orbit: &Orbit) -> f64 {
        let mut apart = (self.slope * orbit.minus(&self.from)).fixed_rows::<6>(0).into_owned();
        apart[1] /= self.to.elements().semi_major_axis_km();
        apart.norm()
    }

    pub fn predict(&self, estimate: &Gaussian, levels: &Levels) -> Gaussian {
        let kept = levels.error_kept(self.days);
        let with_errors = |dynamic: SVector<f64, DYNAMIC>, before: &StateVector| {
            let mut after = padded(&dynamic);
            after
                .fixed_rows_mut::<MEASURED>(DYNAMIC)
                .copy_from(&(before.fixed_rows::<MEASURED>(DYNAMIC) * kept));
            after
        };
        let mut columns = levels.process_columns(self);
        columns.extend(
            estimate
                .columns()
                .map(|column| with_errors(self.slope * Orbit::of(&column).0, &column)),
        );
        columns.extend(self.curvature.iter().map(padded));
        Gaussian::new(
            with_errors(self.carry(&Orbit::of(&estimate.mean)).0, &estimate.mean),
            columns,
        )
    }
}

/// `orbit` once it has been propagated from `start` to `state`.
pub fn arrived(orbit: Orbit, state: &State, start: Epoch) -> Orbit {
    let (mut orbit, seconds) = (orbit.at(state), (state.epoch - start).abs());
    orbit.0[ANOMALY] *= (-seconds / DENSITY_MEMORY_S).exp();
    orbit.0[PUSH] *= (-seconds / PUSH_MEMORY_S).exp();
    orbit
}
