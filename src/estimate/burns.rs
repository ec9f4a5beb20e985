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
        let burn = filter.best().burn?;
        let same = |other: &Burn| (other.seen - burn.seen).abs() < SETTLING_DAYS * DAY_S;
        let age_days = (filter.epoch - burn.seen) / DAY_S;
        let new = age_days < MEMORY_DAYS
            && self.0.last().is_none_or(|last| burn.seen - last.seen >= SETTLING_DAYS * DAY_S);
        let certain =
            filter.probability(|hypothesis| hypothesis.burn.as_ref().is_some_and(same)) > 0.95;
        let [axis_km, eccentricity_km, plane_km] = sizes_km(&burn);
        // Δa = 2 Δv / n along the track, and Δi = Δv / v across it.
        let delta_v_m_s = 1e3 * regime.motion_rad_day / DAY_S
            * (axis_km.max(eccentricity_km) / 2.0).hypot(plane_km);
        (new && age_days > 0.4 && certain).then(|| {
            self.0.push(burn);
            let change_km = burn.change_km[1];
            Event {
                time: burn.time,
                kind: EventKind::Manoeuvre,
                delta_v_m_s: Some(delta_v_m_s),
                detail: format!("the semi-major axis changed by {change_km:+.3} km and the plane by {plane_km:.3} km"),
            }
        })
    }

    /// `watched_since` is when the object's history began.
    pub fn habit(&self, watched_since: Epoch, now: Epoch) -> Option<Habit> {
        let days = ((now - watched_since) / DAY_S).clamp(10.0, MEMORY_DAYS);
        let median_km = |k: usize| {
            let mut sizes: Vec<_> = self.0.iter().map(|burn| sizes_km(burn)[k]).collect();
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

fn sizes_km(burn: &Burn) -> [f64; 3] {
    let km = burn.change_km;
    [km[1].abs(), km[2].hypot(km[3]), km[4].hypot(km[5])]
}
