//! A step in an orbit: when it came, how large it was, and whether it can only have been a manoeuvre.

use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use super::explanation::BURN_DELAY_DAYS;
use super::{Explanation, Gaussian, Step};
use crate::astro::{DAY_S, Epoch};
use crate::estimate::model::Orbit;
use crate::estimate::regime::{Class, Regime};

/// For this long after a burn, further surprises belong to it.
pub const SETTLING_DAYS: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Burn {
    pub time: Epoch,
    /// The epoch of the first set that showed it.
    pub seen: Epoch,
    /// What it did, along the local axes.
    change_km: Vector6<f64>,
}

impl Burn {
    /// A hypothesis's latest burn once it has read a set so. While a burn settles, each correction to
    /// the orbit adds to its size.
    pub(super) fn after(
        latest: Option<Self>,
        explanation: Explanation,
        [predicted, updated]: [&Gaussian; 2],
        step: &Step,
    ) -> Option<Self> {
        let (epoch, regime, elements) =
            (step.sighting.epoch, &step.sighting.regime, Orbit::of(&predicted.mean).elements());
        let change_km = elements.to_local_km(&Orbit::of(&updated.mean).elements().minus(&elements));
        // The drift along the track dates it.
        let ago_days = change_km[0] / (regime.drift(1.0) * change_km[1]);
        let dated = (0.0..step.days() + 2.0 * BURN_DELAY_DAYS).contains(&ago_days);
        let ago_days =
            if dated { ago_days.min(step.days() + BURN_DELAY_DAYS) } else { step.days() / 2.0 };
        let new = (explanation == Explanation::Burn).then_some(Self {
            time: epoch - ago_days * DAY_S,
            seen: epoch,
            change_km,
        });
        match latest {
            Some(small)
                if !small.is_notable(regime) && new.is_some_and(|new| new.is_notable(regime)) =>
            {
                new
            }
            Some(first) if new.is_some_and(|new| new.is_apart_from(&first, regime)) => new,
            Some(burn) if epoch - burn.seen < SETTLING_DAYS * DAY_S => {
                Some(Self { change_km: burn.change_km + change_km, ..burn })
            }
            Some(large) if large.is_notable(regime) => latest,
            _ => new.or(latest),
        }
    }

    /// Whether this is a burn of its own, and not the publisher still catching up with `earlier`.
    pub fn is_apart_from(&self, earlier: &Self, regime: &Regime) -> bool {
        let days = (self.seen - earlier.seen) / DAY_S;
        let comparable = self.delta_v_m_s(regime) > 0.3 * earlier.delta_v_m_s(regime);
        self.is_notable(regime)
            && (days >= SETTLING_DAYS || (days > SETTLING_DAYS / 2.0 && comparable))
    }

    pub fn axis_change_km(&self) -> f64 {
        self.change_km[1]
    }

    pub fn sizes_km(&self) -> [f64; 3] {
        sizes_km(&self.change_km)
    }

    pub fn delta_v_m_s(&self, regime: &Regime) -> f64 {
        let [axis, eccentricity, plane] = parts_m_s(&self.change_km, regime);
        axis.max(eccentricity).hypot(plane)
    }

    pub fn is_notable(&self, regime: &Regime) -> bool {
        is_notable(&self.change_km, regime)
    }
}

/// Smaller steps also come from the publisher's own solutions, most of all in the plane. The filter
/// follows them, but they are not called manoeuvres.
pub fn is_notable(change_km: &Vector6<f64>, regime: &Regime) -> bool {
    let least_m_s = match regime.class {
        Class::Low => [0.0015, 0.6, 0.7],
        Class::Medium => [0.01, 0.3, 1.0],
        Class::High | Class::Eccentric => [0.04, 0.5, 2.0],
    };
    // A storm can add two days of decay between two sets.
    let storm_m_s = parts_m_s(&Vector6::ith(1, 2.0 * regime.decay_km_day), regime)[0];
    // The publisher's jumps across the track drag the semi-major axis a little with them.
    let parts = parts_m_s(change_km, regime);
    let stray_m_s = storm_m_s + 0.015 * parts[1].hypot(parts[2]);
    parts.iter().zip(least_m_s).any(|(part, least)| *part > least + stray_m_s)
}

/// In semi-major axis, eccentricity and plane.
fn sizes_km(change_km: &Vector6<f64>) -> [f64; 3] {
    [change_km[1].abs(), change_km[2].hypot(change_km[3]), change_km[4].hypot(change_km[5])]
}

/// The velocity change that each size takes: Δa = a Δe = 2 Δv / n, and Δi = Δv / v.
fn parts_m_s(change_km: &Vector6<f64>, regime: &Regime) -> [f64; 3] {
    let [axis_km, eccentricity_km, plane_km] = sizes_km(change_km);
    [axis_km / 2.0, eccentricity_km / 2.0, plane_km]
        .map(|km| 1e3 * km * regime.motion_rad_day / DAY_S)
}
