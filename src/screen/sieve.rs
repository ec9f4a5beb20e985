//! Rules out nearly all of a pair's time, by bounds that hold for any orbit about the Earth.
//!
//! Both objects are known at the nodes of one grid. With d their offset and h the step:
//!
//! 1. They cannot meet in a step unless |d| < (v₁ + v₂) h / 2 at one of its ends.
//! 2. d leaves the chord between its ends by at most |d̈| h² / 8, where |d̈| ≤ 2 GM |d| / r³.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::Volume;
use crate::astro::{EARTH_GM_KM3_S2, Epoch};
use crate::forecast::{Forecast, ForecastError, Outcome, TABLE_STEP_S as STEP_S, Uncertainty};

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
/// It includes the outcomes that are this dense, for each km², which gives 3e-8 for a radius of 10 m.
const SHELL_DENSITY_KM2: f64 = 1e-4;

/// A forecast at the nodes within its span.
pub(super) struct Path {
    first_node: i64,
    /// x, y and z.
    axes_km: [Vec<f32>; 3],
    top_speed_km_s: f64,
    pub shell_km: [f64; 2],
    /// At the start, and then after each day from the first node.
    spreads: Vec<Spread>,
}

/// How far an object may be from its forecast.
struct Spread {
    /// The greatest position sigma, and the greatest radial one.
    sigmas_km: [f64; 2],
    /// The same for each outcome, with the peak density of its probability across a pass, for each km².
    outcomes: Vec<([f64; 2], f64)>,
}

impl Spread {
    fn of(uncertainty: &Uncertainty) -> Self {
        let outcome = |&Outcome {
                           probability,
                           shift_km,
                           sigmas_km: [along, axis, shape, plane],
                       }: &Outcome| {
            let radial_km = axis.hypot(shape);
            let sigmas_km = [along + plane + 2.0 * radial_km, radial_km];
            // Within its reach there are at least two sigmas.
            (
                [0, 1].map(|k| sigmas_km[k] + shift_km[k].abs() / 2.0),
                probability / (TAU * along * radial_km),
            )
        };
        Self {
            sigmas_km: uncertainty.greatest_sigmas_km(),
            outcomes: uncertainty.outcomes.iter().map(outcome).collect(),
        }
    }

    /// With the outcomes that are dense enough to count.
    fn sigmas_km(&self, least_density_km2: f64) -> [f64; 2] {
        let counted =
            self.outcomes.iter().filter(|(_, density_km2)| *density_km2 >= least_density_km2);
        counted.fold(self.sigmas_km, |all, (own, _)| [all[0].max(own[0]), all[1].max(own[1])])
    }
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
        let mut spreads = Vec::new();
        for day in 0..=(last_node - first_node).max(0) / SIGMA_STEPS + 1 {
            let time = if day == 0 { start } else { node_time(first_node + day * SIGMA_STEPS) };
            let state = forecast.state(time.min(end))?;
            let radius_km2 = state.position_km.norm_squared();
            (lowest_km2, highest_km2) = (lowest_km2.min(radius_km2), highest_km2.max(radius_km2));
            spreads.push(Spread::of(&forecast.uncertainty(&state)));
        }

        // Between nodes the radius turns by at most r̈ h² / 8, and r̈ ≤ e GM / r².
        let (lowest_km, highest_km) = (lowest_km2.sqrt(), highest_km2.sqrt());
        let own = crate::astro::Equinoctial::from_state(&forecast.state(start)?).eccentricity();
        let eccentricity = own.max((highest_km - lowest_km) / (highest_km + lowest_km));
        let turn_km = eccentricity * EARTH_GM_KM3_S2 / lowest_km2 * STEP_S * STEP_S / 8.0;
        let radial_km =
            spreads.iter().map(|spread| spread.sigmas_km(SHELL_DENSITY_KM2)[1]).fold(0.0, f64::max);
        let margin_km =
            turn_km + f64::from(SLACK_KM) + (SHELL_SIGMAS * radial_km).min(MOST_SHELL_KM);
        Ok(Self {
            first_node,
            axes_km,
            // v² = GM (1 + e) / r at perigee.
            top_speed_km_s: 1.01
                * (EARTH_GM_KM3_S2 * (1.0 + eccentricity) / (lowest_km - turn_km)).sqrt(),
            shell_km: [lowest_km - margin_km, highest_km + margin_km],
            spreads,
        })
    }

    /// The greatest on the day of `node`.
    fn sigmas_km(&self, node: i64, least_density_km2: f64) -> [f64; 2] {
        let day =
            (((node - self.first_node).max(0) / SIGMA_STEPS) as usize).min(self.spreads.len() - 2);
        let [early, late] =
            [day, day + 1].map(|day| self.spreads[day].sigmas_km(least_density_km2));
        [early[0].max(late[0]), early[1].max(late[1])]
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
        let least_km2 = self.volume.least_density_km2(self.radius_km);
        let [a, b] = self.paths.map(|path| path.sigmas_km(nodes_within([time; 2])[1], least_km2));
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
