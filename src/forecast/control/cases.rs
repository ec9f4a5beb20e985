//! What the model learns from: its inputs at a past set, and what the object then did.

use super::features::{Inputs, window_days};
use super::series::{MeanOrbit, Place, Point, Series, may_be_kept};
use super::signs::first_thrust_day;
use crate::astro::{DAY_S, ElementSet};
use crate::kalman::statistics::median;
use crate::tuning::control as tuning;

/// An outcome is not known between sets that are farther apart.
const LONGEST_GAP_DAYS: f64 = 2.5;

/// One object's sets, in order.
pub struct History {
    orbits: Vec<MeanOrbit>,
    ever_thrusts: bool,
}

impl History {
    pub fn new(sets: &[ElementSet]) -> Self {
        let same_kind = sets.iter().filter(|set| set.is_deep_space() == sets[0].is_deep_space());
        let orbits = Vec::from_iter(same_kind.filter_map(MeanOrbit::of));
        let ever_thrusts =
            !orbits.is_empty() && first_thrust_day(&Series::new(&orbits, 0)).is_some();
        Self { orbits, ever_thrusts }
    }

    pub fn sets(&self) -> impl ExactSizeIterator<Item = &ElementSet> {
        self.orbits.iter().map(|orbit| &orbit.set)
    }

    /// Named arrays, for a set that only `memory_days` of others are known before. An unknown outcome is NaN.
    /// `None` if the model is not meant for its orbit.
    pub fn case(&self, index: usize, memory_days: f64) -> Option<[(&'static str, Vec<f32>); 6]> {
        let set = self.orbits.get(index).map(|orbit| &orbit.set).filter(|set| may_be_kept(set))?;
        let after = |days: f64| {
            self.orbits.partition_point(|one| one.set.time() - set.time() < days * DAY_S)
        };
        let first =
            after(-window_days(!set.is_deep_space())).saturating_sub(1).max(after(-memory_days));
        let Inputs { features, along_track, across, .. } =
            Inputs::at_last(&self.orbits[first..=index]);

        let (from, to) = (index.saturating_sub(1), after(tuning::THRUST_HORIZONS_DAYS[1]) + 1);
        let future = Series::new(&self.orbits[from..to.min(self.orbits.len())], index - from);
        let course = future.course(&tuning::LEADS_DAYS);
        let outcome = |(&days, own): (&f64, &Place)| match future.at(days) {
            Some(_) if days == 0.0 => {
                Place::from_fn(|k, _| if k == 0 { error_of_set_km(&future) } else { f64::NAN })
            }
            Some(point) if point.gap_days < LONGEST_GAP_DAYS => point.place - own,
            _ => Place::repeat(f64::NAN),
        };
        let outcomes = Vec::from_iter(tuning::LEADS_DAYS.iter().zip(&course).map(outcome));
        let (thrust_day, known_days) = (first_thrust_day(&future), future.points.last()?.day);
        // Where the history ends too soon only a thrust could be seen, which would teach that all thrust.
        let thrusts = tuning::THRUST_HORIZONS_DAYS.map(|days| match known_days < days {
            true => f32::NAN,
            false => thrust_day.is_some_and(|day| day <= days).into(),
        });
        let numbers = |places: &[Place], rows: std::ops::Range<usize>| {
            places.iter().flat_map(|place| rows.clone().map(|k| place[k] as f32)).collect()
        };
        Some([
            ("features", features),
            ("along_track", numbers(&along_track.concat(), 0..1)),
            ("across", numbers(&across.concat(), 1..5)),
            ("outcomes", numbers(&outcomes, 0..5)),
            ("thrusts", thrusts.to_vec()),
            ("ever_thrusts", vec![self.ever_thrusts.into()]),
        ])
    }
}

/// Of a set and those on either side, two outvote the third.
fn error_of_set_km(series: &Series) -> f64 {
    let carried_km = |point: &Point| point.place.x - point.rate_km_day * point.day;
    median(series.points.iter().take(3).map(carried_km)).unwrap_or(0.0)
}
