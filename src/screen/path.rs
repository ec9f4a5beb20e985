//! An object's positions at the nodes of a grid that all share, and bounds on what it does between them.

use std::ops::RangeInclusive;

use nalgebra::Vector3;

use super::spread::{Extents, Spread};
use crate::astro::{EARTH_GM_KM3_S2, Epoch, Equinoctial};
use crate::forecast::{Forecast, ForecastError, TABLE_STEP_S as STEP_S};

/// For thrust, drag and rounding. It covers a burn of 30 m/s.
pub const SLACK_KM: f32 = 2.0;
/// Nodes that are tested at once, in SIMD lanes.
pub const LANES: usize = 16;
/// An object's errors are looked up once in so many steps, which is a day.
const SIGMA_STEPS: i64 = 360;
/// The shell includes so many radial sigmas, up to this much.
const SHELL_SIGMAS: f64 = 5.0;
const MOST_SHELL_KM: f64 = 50.0;
/// It includes the outcomes that are this dense, for each km², which gives 3e-8 for a radius of 10 m.
const SHELL_DENSITY_KM2: f64 = 1e-4;

/// A forecast at the nodes within its span.
pub struct Path {
    nodes: RangeInclusive<i64>,
    /// From the one that holds its first node, and one more than it needs. Other nodes are zero.
    blocks: Blocks,
    pub top_speed_km_s: f64,
    /// How far its radius may be from a line through two nodes, and its position from a cubic through four.
    pub turn_km: f32,
    pub cubic_error_km: f32,
    pub shell_km: [f64; 2],
    /// At the start, and then after each day from the first node.
    spreads: Vec<Spread>,
}

/// x, y and z at the nodes from a multiple of [`LANES`] on.
pub type Block = [[f32; LANES]; 3];

/// Each axis of a block fills one line of the processor's cache. Asking the allocator for such addresses would
/// leave its heap full of holes.
struct Blocks {
    values: Vec<f32>,
    first: usize,
}

/// The block of a node, and its lane there.
pub fn block_of(node: i64) -> (i64, usize) {
    (node.div_euclid(LANES as i64), node.rem_euclid(LANES as i64) as usize)
}

pub fn node_time(node: i64) -> Epoch {
    Epoch::J2000 + node as f64 * STEP_S
}

/// The first and the last node of a span.
pub fn nodes_within(span: [Epoch; 2]) -> [i64; 2] {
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
        let own = Equinoctial::from_state(&forecast.state(start)?).eccentricity();
        let eccentricity = own.max((highest_km - lowest_km) / (highest_km + lowest_km));
        let turn_km = eccentricity * EARTH_GM_KM3_S2 / lowest_km2 * STEP_S * STEP_S / 8.0;
        let radial_km = |spread: &Spread| {
            let Extents { sigmas_km, shifts_km, .. } = spread.extents(SHELL_DENSITY_KM2);
            SHELL_SIGMAS * sigmas_km[1] + shifts_km[1]
        };
        let errors_km = spreads.iter().map(radial_km).fold(0.0, f64::max).min(MOST_SHELL_KM);
        let margin_km = turn_km + f64::from(SLACK_KM) + errors_km;
        // A cubic is off by at most 3/128 r⁗ h⁴, and r⁗ ≤ (1 + 14 e) GM² / r⁵.
        let fourth_km = (EARTH_GM_KM3_S2 * STEP_S * STEP_S / lowest_km2).powi(2) / lowest_km;
        Ok(Self {
            nodes: first_node..=last_node,
            blocks: Blocks::new(&axes_km, block_of(first_node).1),
            turn_km: turn_km as f32,
            cubic_error_km: (3.0 / 128.0 * (1.0 + 14.0 * eccentricity) * fourth_km) as f32,
            // v² = GM (1 + e) / r at perigee.
            top_speed_km_s: 1.01
                * (EARTH_GM_KM3_S2 * (1.0 + eccentricity) / (lowest_km - turn_km)).sqrt(),
            shell_km: [lowest_km - margin_km, highest_km + margin_km],
            spreads,
        })
    }

    /// On the days of these two nodes, and those between.
    pub fn extents(&self, nodes: [i64; 2], least_density_km2: f64) -> Extents {
        let day = |node: i64| ((node - self.nodes.start()).max(0) / SIGMA_STEPS) as usize;
        let [first, last] = nodes.map(|node| day(node).min(self.spreads.len() - 2));
        let of = |day: usize| self.spreads[day].extents(least_density_km2);
        (first + 1..=last + 1).map(of).fold(of(first), Extents::or)
    }

    pub fn has(&self, node: i64) -> bool {
        self.nodes.contains(&node)
    }

    #[inline(always)]
    pub fn blocks_from(&self, block: i64) -> &[Block] {
        let index = (block - block_of(*self.nodes.start()).0) as usize;
        self.blocks.values[self.blocks.first + index * 3 * LANES..].as_chunks().0.as_chunks().0
    }

    #[inline(always)]
    pub fn position_km(&self, node: i64) -> Vector3<f32> {
        let (block, lane) = block_of(node);
        let [x, y, z] = &self.blocks_from(block)[0];
        Vector3::new(x[lane], y[lane], z[lane])
    }

    /// A vector across its orbit's plane, in the step from `node`.
    pub fn normal_km2(&self, node: i64) -> Option<Vector3<f32>> {
        (self.has(node) && self.has(node + 1))
            .then(|| self.position_km(node).cross(&self.position_km(node + 1)))
    }
}

impl Blocks {
    fn new(axes_km: &[Vec<f32>; 3], first_lane: usize) -> Self {
        let count = (first_lane + axes_km[0].len()) / LANES + 2;
        let mut values = vec![0.0; (3 * count + 1) * LANES];
        let first = values.as_ptr().align_offset(size_of::<[f32; LANES]>()).min(LANES);
        let blocks: &mut [Block] = values[first..].as_chunks_mut().0.as_chunks_mut().0;
        for (axis, km) in axes_km.iter().enumerate() {
            let (head, rest) = km.split_at(km.len().min(LANES - first_lane));
            blocks[0][axis][first_lane..][..head.len()].copy_from_slice(head);
            for (block, km) in blocks[1..].iter_mut().zip(rest.chunks(LANES)) {
                block[axis][..km.len()].copy_from_slice(km);
            }
        }
        Self { values, first }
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
