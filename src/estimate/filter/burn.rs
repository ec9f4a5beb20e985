//! A step in an orbit: when it came, how large it was, and whether it can only have been a manoeuvre.

use nalgebra::Vector6;
use serde::{Deserialize, Serialize};

use super::{Explanation, Innovation};
use crate::astro::{DAY_S, Epoch};
use crate::estimate::model::{Orbit, Regime, StateEstimate, is_thrusting};
use crate::tuning::{OrbitChange, burns};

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
        innovation: &Innovation,
        corrected: &StateEstimate,
    ) -> Option<Self> {
        let (set, days) = (&innovation.update.set, innovation.update.days());
        let (epoch, regime) = (set.epoch, &set.regime);
        // What looked like a burn was the start of the thrust, and steps under thrust are its own.
        if explanation == Explanation::Thrust || is_thrusting(corrected) {
            return latest.filter(|burn| epoch - burn.seen > burns::SETTLING_DAYS * DAY_S);
        }
        let predicted = Orbit::of(&innovation.predicted.mean).elements();
        let change_km =
            predicted.to_local_km(&Orbit::of(&corrected.mean).elements().minus(&predicted));
        // The drift along the track dates it.
        let ago_days = change_km[0] / (regime.drift(1.0) * change_km[1]);
        let is_dated = (0.0..days + 2.0 * burns::DELAY_DAYS).contains(&ago_days);
        let ago_days = if is_dated { ago_days.min(days + burns::DELAY_DAYS) } else { days / 2.0 };
        let new = Self { time: epoch - ago_days * DAY_S, seen: epoch, change_km };
        let new = (explanation == Explanation::Burn).then_some(new);
        match latest {
            Some(small)
                if !small.is_notable(regime) && new.is_some_and(|new| new.is_notable(regime)) =>
            {
                new
            }
            Some(first) if new.is_some_and(|new| new.is_apart_from(&first, regime)) => new,
            Some(burn) if epoch - burn.seen < burns::SETTLING_DAYS * DAY_S => {
                Some(Self { change_km: burn.change_km + change_km, ..burn })
            }
            Some(large) if large.is_notable(regime) => latest,
            _ => new.or(latest),
        }
    }

    /// Whether this is a burn of its own, and not the publisher still catching up with `earlier`.
    pub fn is_apart_from(&self, earlier: &Self, regime: &Regime) -> bool {
        let settled = (self.seen - earlier.seen) / (burns::SETTLING_DAYS * DAY_S);
        let is_comparable =
            self.delta_v_m_s(regime) > burns::COMPARABLE_PART * earlier.delta_v_m_s(regime);
        self.is_notable(regime) && (settled >= 1.0 || (settled > 0.5 && is_comparable))
    }

    pub fn axis_change_km(&self) -> f64 {
        self.change_km[1]
    }

    pub fn sizes_km(&self) -> OrbitChange {
        OrbitChange::of(&self.change_km)
    }

    /// The part that the sets really show. A change of eccentricity or plane counts only if it is
    /// beyond their own jumps, which are far larger there than in the semi-major axis.
    pub fn delta_v_m_s(&self, regime: &Regime) -> f64 {
        let (parts, least) =
            (regime.delta_v_m_s(self.sizes_km()), burns::LEAST_REPORTED_M_S.of(regime.class));
        let shown = |part: f64, least: f64| if part > least { part } else { 0.0 };
        (parts.semi_major_axis.max(shown(parts.eccentricity, least.eccentricity)))
            .hypot(shown(parts.plane, least.plane))
    }

    pub fn is_notable(&self, regime: &Regime) -> bool {
        let is_rise = self.axis_change_km() > 0.0;
        let decay_days = if is_rise { burns::CALM_DECAY_DAYS } else { burns::STORM_DECAY_DAYS };
        regime.is_notable(self.sizes_km(), decay_days)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::model::tests::low_set;

    #[test]
    fn a_storm_can_explain_a_fall_but_not_a_rise() {
        let regime = Regime { decay_km_day: 0.02, ..Regime::of(&low_set()) };
        let (time, seen) = (Epoch::J2000, Epoch::J2000);
        let is_reported = |axis_km: f64| {
            Burn { time, seen, change_km: Vector6::y() * axis_km }.is_notable(&regime)
        };
        assert_eq!([-0.06, -0.03, 0.015, 0.03].map(is_reported), [true, false, false, true]);
    }
}
