//! The manoeuvres that an object is known to have made, and what they imply for its future.

use serde::{Deserialize, Serialize};

use super::filter::{Burn, Filter, SETTLING_DAYS};
use super::regime::Regime;
use super::{Event, EventKind};
use crate::astro::{DAY_S, Epoch};

const MEMORY_DAYS: f64 = 180.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Burns(Vec<Burn>);

/// How an object manoeuvres.
#[derive(Clone, Copy, Debug)]
pub struct Habit {
    pub burns_a_day: f64,
    /// The typical change in semi-major axis, eccentricity and plane.
    pub sizes_km: [f64; 3],
}

impl Burns {
    /// Records the best hypothesis's burn, once a later set has borne it out.
    pub fn confirm(&mut self, filter: &Filter, regime: &Regime) -> Option<Event> {
        self.0.retain(|burn| filter.epoch - burn.seen < MEMORY_DAYS * DAY_S);
        let burn = filter.best().burn.filter(|burn| burn.is_notable(regime))?;
        let same = |other: &Burn| (other.seen - burn.seen).abs() < SETTLING_DAYS * DAY_S;
        let age_days = (filter.epoch - burn.seen) / DAY_S;
        let new = age_days < MEMORY_DAYS
            && self.0.last().is_none_or(|last| burn.is_apart_from(last, regime));
        let certain =
            filter.probability(|hypothesis| hypothesis.burn.as_ref().is_some_and(same)) > 0.9;
        (new && age_days > 0.4 && certain).then(|| {
            self.0.push(burn);
            let (change_km, plane_km) = (burn.axis_change_km(), burn.sizes_km()[2]);
            Event {
                time: burn.time,
                kind: EventKind::Manoeuvre,
                delta_v_m_s: Some(burn.delta_v_m_s(regime)),
                detail: format!("the semi-major axis changed by {change_km:+.3} km and the plane by {plane_km:.3} km"),
            }
        })
    }

    /// `watched_since` is when the object's history began.
    pub fn habit(&self, watched_since: Epoch, now: Epoch) -> Option<Habit> {
        let days = ((now - watched_since) / DAY_S).clamp(10.0, MEMORY_DAYS);
        let median_km = |k: usize| {
            let mut sizes: Vec<_> = self.0.iter().map(|burn| burn.sizes_km()[k]).collect();
            sizes.sort_by(f64::total_cmp);
            sizes[sizes.len() / 2]
        };
        // One burn makes no habit.
        (self.0.len() > 1).then(|| Habit {
            burns_a_day: (self.0.len() - 1) as f64 / days,
            sizes_km: [0, 1, 2].map(median_km),
        })
    }
}
