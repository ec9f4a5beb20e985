//! Rules out nearly all of a pair's time, by bounds that hold for any orbit about the Earth.
//!
//! Both objects are known at the nodes of one grid. With d their offset and h the step:
//!
//! 1. They cannot meet in a step unless |d| < (v₁ + v₂) h / 2 at one of its ends.
//! 2. d leaves the chord between its ends by at most |d̈| h² / 8, where |d̈| ≤ 2 GM |d| / r³.

use nalgebra::Vector3;

use super::Volume;
use crate::astro::{EARTH_GM_KM3_S2, Epoch};
use crate::forecast::{Forecast, ForecastError, TABLE_STEP_S as STEP_S};

/// The second bound as a part of |d|, at the lowest r between two low objects that are a step apart.
const SAG: f32 = (2.0 * EARTH_GM_KM3_S2 / (6e3 * 6e3 * 6e3) * STEP_S * STEP_S / 8.0) as f32;
/// For thrust, drag and rounding. It covers a burn of 30 m/s.
const SLACK_KM: f32 = 2.0;
/// Nodes that are tested at once, in SIMD lanes.
const LANES: usize = 8;
/// An object's errors are looked up once in so many steps, which is a day.
const SIGMA_STEPS: i64 = 360;
/// The shell includes so many radial sigmas, up to this much.
const SHELL_SIGMAS: f64 = 5.0;
const MOST_SHELL_KM: f64 = 50.0;

/// A forecast at the nodes within its span.
pub(super) struct Path {
    first_node: i64,
    /// x, y and z.
    axes_km: [Vec<f32>; 3],
    top_speed_km_s: f64,
    pub shell_km: [f64; 2],
    /// For each day from the first node: the greatest position sigma, and the greatest radial one.
    sigmas_km: Vec<[f64; 2]>,
}

pub(super) fn node_time(node: i64) -> Epoch {
    Epoch::J2000 + node as f64 * STEP_S
}

/// The first and the last node of a span.
fn nodes_within(span: [Epoch; 2]) -> [i64; 2] {
    let [from, to] = span.map(|time| (time - Epoch::J2000) / STEP_S);
    [from.ceil() as i64, to.floor() as i64]
}

impl Path {
    pub fn of(forecast: &Forecast) -> Result<Self, ForecastError> {
        let ([start, end], [first_node, last_node]) =
            (forecast.span(), nodes_within(forecast.span()));
        let count = (last_node - first_node + 1).max(0) as usize;
        let axes_km = forecast.grid_km(node_time(first_node), count)?;
        let [mut lowest_km2, mut highest_km2] = squared_radii_km2(&axes_km);
        let mut sigmas_km = Vec::new();
        for day in 0..=(last_node - first_node).max(0) / SIGMA_STEPS + 1 {
            let time = if day == 0 { start } else { node_time(first_node + day * SIGMA_STEPS) };
            let state = forecast.state(time.min(end))?;
            let radius_km2 = state.position_km.norm_squared();
            (lowest_km2, highest_km2) = (lowest_km2.min(radius_km2), highest_km2.max(radius_km2));
            sigmas_km.push(forecast.uncertainty(&state).greatest_sigmas_km());
        }
        let sigmas_km: Vec<_> =
            sigmas_km.array_windows().map(|[a, b]| [a[0].max(b[0]), a[1].max(b[1])]).collect();

        // Between nodes the radius turns by at most r̈ h² / 8, and r̈ ≤ e GM / r².
        let (lowest_km, highest_km) = (lowest_km2.sqrt(), highest_km2.sqrt());
        let own = crate::astro::Equinoctial::from_state(&forecast.state(start)?).eccentricity();
        let eccentricity = own.max((highest_km - lowest_km) / (highest_km + lowest_km));
        let turn_km = eccentricity * EARTH_GM_KM3_S2 / lowest_km2 * STEP_S * STEP_S / 8.0;
        let radial_km = sigmas_km.iter().map(|sigmas| sigmas[1]).fold(0.0, f64::max);
        let margin_km =
            turn_km + f64::from(SLACK_KM) + (SHELL_SIGMAS * radial_km).min(MOST_SHELL_KM);
        Ok(Self {
            first_node,
            axes_km,
            // v² = GM (1 + e) / r at perigee.
            top_speed_km_s: 1.01
                * (EARTH_GM_KM3_S2 * (1.0 + eccentricity) / (lowest_km - turn_km)).sqrt(),
            shell_km: [lowest_km - margin_km, highest_km + margin_km],
            sigmas_km,
        })
    }

    fn sigmas_km(&self, node: i64) -> [f64; 2] {
        let day = ((node - self.first_node).max(0) / SIGMA_STEPS) as usize;
        self.sigmas_km[day.min(self.sigmas_km.len() - 1)]
    }

    fn position_km(&self, node: i64) -> Vector3<f32> {
        Vector3::from_fn(|axis, _| self.axes_km[axis][(node - self.first_node) as usize])
    }
}

/// The least and the greatest. Positive floats are in the order of their bits, which SIMD lanes can compare.
/// Plain x86-64 has that for signed integers only.
fn squared_radii_km2([x, y, z]: &[Vec<f32>; 3]) -> [f64; 2] {
    let squares = x.iter().zip(y).zip(z).map(|((x, y), z)| x * x + y * y + z * z);
    let (mut least, mut most) = (f32::MAX.to_bits() as i32, 0);
    for bits in squares.map(|km2| km2.to_bits() as i32) {
        (least, most) = (least.min(bits), most.max(bits));
    }
    [least, most].map(|bits| f32::from_bits(bits as u32).into())
}

/// Two paths over a span that both cover.
pub(super) struct Sieve<'a> {
    pub paths: [&'a Path; 2],
    pub span: [Epoch; 2],
    pub volume: &'a Volume,
    /// Of both together.
    pub radius_km: f64,
}

impl Sieve<'_> {
    /// The widest miss that may count by its probability, and the widest in the radial direction alone.
    pub fn reaches_km(&self, time: Epoch) -> [f64; 2] {
        let [a, b] = self.paths.map(|path| path.sigmas_km(nodes_within([time; 2])[1]));
        [0, 1].map(|k| self.volume.reach_km((a[k] * a[k] + b[k] * b[k]).sqrt(), self.radius_km))
    }

    /// The intervals, in order and at most a step long, in which they may come within reach.
    pub fn suspects(&self) -> Vec<[Epoch; 2]> {
        let ([a, b], [start, end]) = (self.paths, self.span);
        let extent_km = self.volume.extent_km();
        if a.shell_km[0].max(b.shell_km[0]) > a.shell_km[1].min(b.shell_km[1]) + extent_km {
            return Vec::new();
        }
        let [first, last] = nodes_within(self.span);
        if first > last {
            return vec![self.span];
        }
        let travel_km = (a.top_speed_km_s + b.top_speed_km_s) * STEP_S;
        let offset_km = |node: i64| b.position_km(node) - a.position_km(node);
        let mut suspects = Vec::new();
        for from in (first..=last).step_by(SIGMA_STEPS as usize) {
            let to = (from + SIGMA_STEPS).min(last);
            let [early_km, late_km] = [from, to].map(|node| self.reaches_km(node_time(node))[0]);
            let reach_km = early_km.max(late_km).max(extent_km);
            let may_reach = |node: i64| f64::from(offset_km(node).norm()) < travel_km + reach_km;
            if from == first && start < node_time(first) && may_reach(first) {
                suspects.push([start, node_time(first)]);
            }
            let mut tried = from - 1;
            self.near_nodes([from, to], (travel_km / 2.0 + reach_km) as f32, |node| {
                for step in (node - 1).max(tried + 1)..=node.min(to - 1) {
                    if least_distance_km(&offset_km(step), &offset_km(step + 1)) < reach_km as f32 {
                        suspects.push([node_time(step), node_time(step + 1)]);
                    }
                    tried = step;
                }
            });
            if last - from < SIGMA_STEPS && node_time(last) < end && may_reach(last) {
                suspects.push([node_time(last), end]);
            }
        }
        suspects
    }

    /// Calls `found` with each node, in order, at which they are less than `limit_km` apart.
    fn near_nodes(&self, [from, to]: [i64; 2], limit_km: f32, mut found: impl FnMut(i64)) {
        let (count, limit_km2) = ((to - from + 1) as usize, limit_km * limit_km);
        let [[ax, ay, az], [bx, by, bz]] = self.paths.map(|path| {
            path.axes_km.each_ref().map(|axis| &axis[(from - path.first_node) as usize..][..count])
        });
        let mut is_near = [0_u8; (SIGMA_STEPS as usize + 1).next_multiple_of(LANES)];
        for (k, flag) in is_near[..count].iter_mut().enumerate() {
            let (x, y, z) = (bx[k] - ax[k], by[k] - ay[k], bz[k] - az[k]);
            *flag = (x * x + y * y + z * z < limit_km2).into();
        }
        for (lanes, node) in is_near.as_chunks::<LANES>().0.iter().zip((from..).step_by(LANES)) {
            let mut flags = u64::from_le_bytes(*lanes);
            while flags != 0 {
                found(node + i64::from(flags.trailing_zeros() / 8));
                flags &= flags - 1;
            }
        }
    }
}

/// A lower bound on the distance during a step with these offsets at its ends.
fn least_distance_km(from_km: &Vector3<f32>, to_km: &Vector3<f32>) -> f32 {
    let chord_km = to_km - from_km;
    let part = (-from_km.dot(&chord_km) / chord_km.norm_squared().max(1e-12)).clamp(0.0, 1.0);
    let farthest_km = from_km.norm_squared().max(to_km.norm_squared()).sqrt();
    (from_km + chord_km * part).norm() - SAG * farthest_km - SLACK_KM
}
