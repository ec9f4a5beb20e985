//! The manoeuvres that an object is known to have made, and what they imply for its future.

use serde::{Deserialize, Serialize};

use super::{BurnHabit, Event, EventKind};
use crate::astro::{DAY_S, Epoch};
use crate::estimate::filter::{Burn, Filter};
use crate::estimate::model::Regime;
use crate::kalman::statistics::median;
use crate::tuning::{burns, hypotheses};

/// The oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Burns(Vec<Burn>);

impl Burns {
    /// Records the best hypothesis's burn, once a later set has borne it out.
    pub fn confirm(&mut self, filter: &Filter, regime: &Regime) -> Option<Event> {
        let age_days = |burn: &Burn| (filter.epoch - burn.seen) / DAY_S;
        self.0.retain(|burn| age_days(burn) < burns::MEMORY_DAYS);
        let burn = filter.best().burn.filter(|burn| burn.is_notable(regime))?;
        let is_same = |other: &Burn| (other.seen - burn.seen).abs() < burns::SETTLING_DAYS * DAY_S;
        let is_confirmed = (burns::CONFIRMED_AFTER_DAYS..burns::MEMORY_DAYS)
            .contains(&age_days(&burn))
            && self.0.last().is_none_or(|last| burn.is_apart_from(last, regime))
            && filter.probability(|hypothesis| hypothesis.burn.as_ref().is_some_and(is_same))
                > burns::CONFIRMED_PROBABILITY;
        is_confirmed.then(|| {
            self.0.push(burn);
            let (change_km, plane_km) = (burn.axis_change_km(), burn.sizes_km().plane);
            Event {
                time: burn.time,
                kind: EventKind::Manoeuvre,
                delta_v_m_s: Some(burn.delta_v_m_s(regime)),
                detail: format!("the semi-major axis changed by {change_km:+.3} km and the plane by {plane_km:.3} km"),
            }
        })
    }

    /// The last burn that had shown by `epoch`.
    pub fn last_seen_by(&self, epoch: Epoch) -> Option<Burn> {
        self.0.iter().rfind(|burn| burn.seen <= epoch).copied()
    }

    pub fn forget_before(&mut self, epoch: Epoch) {
        self.0.retain(|burn| burn.seen > epoch);
    }

    /// One burn is half a habit, and a habit lapses when its burns stop coming.
    pub fn habit(&self, now: Epoch, watched_days: f64) -> Option<BurnHabit> {
        let (first, last) = (self.0.first()?, self.0.last()?);
        let intervals = (self.0.len() as f64 - 1.0).max(0.5);
        let lapse_s = burns::HABIT_LAPSE_INTERVALS * (last.seen - first.seen) / intervals;
        let days = watched_days.clamp(burns::LEAST_WATCHED_DAYS, burns::MEMORY_DAYS);
        let median_km = |k: usize| median(self.0.iter().map(|burn| burn.sizes_km().parts()[k]));
        let typical_km = [median_km(0)?, median_km(1)?, median_km(2)?].into();
        (now - last.seen < lapse_s.max(burns::LEAST_LAPSE_DAYS * DAY_S)).then_some(BurnHabit {
            burns_a_day: intervals / days,
            typical_km,
            is_repeated: self.0.len() > 1,
        })
    }
}

impl BurnHabit {
    /// For an object that is said to burn, and has not been seen to.
    pub fn assumed(regime: &Regime) -> Self {
        let least_m_s = burns::LEAST_REPORTED_M_S.of(regime.class).semi_major_axis;
        let axis_km = burns::ASSUMED_SIZE * 2e-3 * least_m_s * DAY_S / regime.motion_rad_day;
        Self {
            burns_a_day: hypotheses::ACTIVE_BURNS_A_DAY,
            typical_km: [axis_km; 3].into(),
            is_repeated: true,
        }
    }
}
