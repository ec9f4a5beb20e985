//! Thrust is either on, and estimated like any parameter, or off: zero, with next to no variance.
//!
//! A hypothesis turns it on. It goes off again when it is no longer significant, or when drag, from
//! which the sets cannot tell it, could do the same.

use nalgebra::{RowSVector, Vector1};

use super::state::*;
use crate::tuning::thrust;

pub fn is_thrusting(estimate: &StateEstimate) -> bool {
    estimate.root.row(THRUST).norm() > thrust::ON_SIGMA_M_S2
}

/// `per_drag` is the acceleration that 1 m²/kg of Cd A / m gives.
pub fn settle_thrust(estimate: &mut StateEstimate, per_drag: f64) {
    let (thrust_m_s2, drag_m2_kg) = (estimate.mean[THRUST], estimate.mean[DRAG]);
    if !is_thrusting(estimate) {
        estimate.mean[THRUST] = 0.0;
        return;
    }
    let most_drag_m2_kg = thrust::MOST_DRAG_M2_KG.max(thrust::MOST_DRAG_GROWTH * drag_m2_kg);
    let sigma_m_s2 = estimate.root.row(THRUST).norm();
    if thrust_m_s2.abs() < thrust::SIGNIFICANT_SIGMAS * sigma_m_s2 {
        // It may yet prove large.
        if sigma_m_s2 > thrust::LEAST_M_S2 && thrust_m_s2.abs() > sigma_m_s2 {
            return;
        }
        let matrix = RowSVector::<f64, STATES>::from_fn(|_, k| f64::from(k == THRUST));
        estimate.update(Vector1::new(-thrust_m_s2), &matrix, &Vector1::zeros());
    } else if per_drag < 0.0
        && (0.0..most_drag_m2_kg).contains(&(drag_m2_kg + thrust_m_s2 / per_drag))
    {
        estimate.mean[DRAG] += thrust_m_s2 / per_drag;
        let as_drag = estimate.root.row(DRAG) + estimate.root.row(THRUST) / per_drag;
        estimate.root.set_row(DRAG, &as_drag);
    } else {
        return;
    }
    estimate.mean[THRUST] = 0.0;
    estimate.root.row_mut(THRUST).fill(0.0);
    *estimate = estimate.widened(&[StateVector::ith(THRUST, thrust::OFF_SIGMA_M_S2)]);
}
