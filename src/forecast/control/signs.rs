//! What an object's sets show of thrust by themselves, with no model.

use super::features::across_km;
use super::series::{MeanOrbit, Point, Series};
use crate::kalman::statistics::median;
use crate::tuning::control::{
    self as tuning, DROP_OVER_DECAY, FREE_KM, LEAST_DROP_KM, LEAST_RISE_KM,
};

/// Whether it is in the belt and plainly not kept on station: it drifts too fast, or has long been left to
/// itself. The model knows only active satellites there, and would expect it to stop. `orbits` are in order.
pub fn is_adrift(orbits: &[MeanOrbit]) -> bool {
    if orbits.first().is_none_or(|first| !first.set.is_deep_space()) {
        return false;
    }
    let series = Series::new(orbits, 0);
    let last = series.points[series.points.len() - 1];
    last.rate_km_day.abs() > tuning::FASTEST_KEPT_KM_DAY
        || (last.day > tuning::LONGEST_CYCLE_DAYS && first_thrust_day(&series).is_none())
}

/// When the sets first show a thrust that one odd set cannot have feigned.
pub fn first_thrust_day(series: &Series) -> Option<f64> {
    let later = &series.points[series.points.partition_point(|point| point.day < 0.0)..];
    if !series.axes.is_low {
        let course = series.course(&Vec::from_iter(later.iter().map(|point| point.day)));
        let is_off = |k: usize| {
            let miss = later[k].place - course[k];
            miss.x.hypot(across_km(&miss)[1]) > FREE_KM[0] + FREE_KM[1] * later[k].day
        };
        return (1..later.len()).find(|&k| is_off(k - 1) && is_off(k)).map(|k| later[k - 1].day);
    }
    let height_km = |point: &Point| point.rate_km_day / series.axes.drift_per_km();
    let smoothed = |three: &[Point]| Some((three[1].day, median(three.iter().map(height_km))?));
    let heights = Vec::from_iter(series.points.windows(3).filter_map(smoothed));
    let decay_km_day = median(heights.array_windows().map(|[a, b]| (a.1 - b.1) / (b.0 - a.0)))?;
    let mut lowest_km = f64::MAX;
    heights.array_windows().find_map(|[(before, from_km), (day, to_km)]| {
        lowest_km = lowest_km.min(*from_km);
        let most_drop_km = LEAST_DROP_KM + DROP_OVER_DECAY * decay_km_day * (day - before);
        (to_km - lowest_km > LEAST_RISE_KM || from_km - to_km > most_drop_km).then_some(*day)
    })
}
