//! What each time and size of a burn would leave, for a picture.

use nalgebra::Vector3;
use rayon::prelude::*;

use super::search::Search;
use crate::astro::Epoch;
use crate::forecast::Impulse;

const TIMES: usize = 48;
const LEAST_TIMES: usize = 16;
/// Of each sign.
const SIZES: usize = 12;
/// The picture reaches so many times the recommended size.
const REACH: f64 = 4.0;

pub struct TradeSpace {
    /// 0, 1 or 2, for R, T or N.
    pub axis: usize,
    pub times: Vec<Epoch>,
    /// At even steps, from the negative to the positive.
    pub sizes_km_s: Vec<f64>,
    /// For each time and then each size, the highest probability that is left, as a part of its limit.
    pub excesses: Vec<f64>,
    /// The least burn in any direction, at some of those times.
    pub least: Vec<Impulse>,
}

impl Search<'_, '_> {
    /// Along the axis of the recommended burn, or else along the track.
    pub fn trade_space(&self, recommended: Option<Impulse>) -> TradeSpace {
        let times = self.even_times(recommended.map(|burn| burn.time));
        let recommended = recommended.map(|burn| burn.delta_v_rtn_km_s);
        let axis = recommended.map_or(1, |km_s| km_s.iamax());
        let most_km_s =
            recommended.map_or(self.most_km_s, |km_s| self.most_km_s.min(REACH * km_s.norm()));
        let size_km_s = |k: usize| most_km_s * (k as f64 / SIZES as f64 - 1.0);
        let sizes_km_s = Vec::from_iter((0..=2 * SIZES).map(size_km_s));
        let burns = times.iter().flat_map(|&time| {
            sizes_km_s
                .iter()
                .map(move |&km_s| Impulse { time, delta_v_rtn_km_s: Vector3::ith(axis, km_s) })
        });
        let worst = |burn: Impulse| self.each_excess(&burn, self.threats).fold(0.0, f64::max);
        let excesses = Vec::from_iter(burns).into_par_iter().map(worst).collect();
        let some = Vec::from_iter(
            times.iter().rev().step_by(times.len().div_ceil(LEAST_TIMES).max(1)).rev(),
        );
        let least = some.into_par_iter().filter_map(|&time| self.least_at(time, None)).collect();
        TradeSpace { axis, times, sizes_km_s, excesses, least }
    }

    /// They include `chosen`. If they are too few to show each revolution, they are whole revolutions apart.
    fn even_times(&self, chosen: Option<Epoch>) -> Vec<Epoch> {
        let step_s = (self.last() - self.earliest).max(1.0) / (TIMES - 1) as f64;
        let step_s = match step_s / self.period_s {
            ..0.25 => step_s,
            revolutions => revolutions.ceil() * self.period_s,
        };
        let chosen = chosen.unwrap_or(self.threats[0].time() - self.period_s / 2.0);
        let first = chosen - step_s * ((chosen - self.earliest) / step_s).floor();
        let times = (0..TIMES).map(|k| (first + k as f64 * step_s).max(self.earliest));
        times.take_while(|&time| time <= self.last() + 1e-3).collect()
    }
}
