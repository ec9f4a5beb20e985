//! Rules out nearly all of a pair's time, by bounds that hold for any orbit about the Earth.
//!
//! Both objects are known at the nodes of one grid. With d their offset and h the step:
//!
//! 1. They cannot meet in a step unless |d| < (v₁ + v₂) h / 2 at one of its ends.
//! 2. d leaves the chord between its ends by at most |d̈| h² / 8, where |d̈| ≤ 2 GM |d| / r³.
//! 3. The same holds for each quarter of the step, whose ends a cubic through four nodes gives.
//! 4. A miss that is outside the volume counts only if they are at about one height.
//!
//! The first two are tested in SIMD lanes, for sixteen steps at once.

use fearless_simd::{f32x16, prelude::*};
use nalgebra::Vector3;

use super::Volume;
use super::path::{Block, LANES, Path, SLACK_KM, block_of, node_time, nodes_within};
use crate::astro::{EARTH_GM_KM3_S2, Epoch};
use crate::dynamics::with_lanes;
use crate::forecast::TABLE_STEP_S as STEP_S;

/// The second bound as a part of |d|, at the lowest r between two low objects that are a step apart.
const SAG: f32 = (2.0 * EARTH_GM_KM3_S2 / (6e3 * 6e3 * 6e3) * STEP_S * STEP_S / 8.0) as f32;
/// No wider miss is looked into for its probability.
const WIDEST_MISS_KM: f64 = 500.0;
/// The reach is found anew for so many blocks of steps, which is a third of a week.
const BLOCKS: usize = 54;
/// Orbits whose planes are within 10° may soon fly together, and add up a probability over many passes.
const COPLANAR_COSINE: f32 = 0.985;
/// The cubic's weights for the nodes before, at, after and two after a step's start, at each quarter of it.
const QUARTERS: [[f32; 4]; 5] = [
    [0., 128., 0., 0.],
    [-7., 105., 35., -5.],
    [-8., 72., 72., -8.],
    [-5., 35., 105., -7.],
    [0., 0., 128., 0.],
];

/// Two paths over a span that both cover.
pub(super) struct Sieve<'a> {
    paths: [&'a Path; 2],
    pub span: [Epoch; 2],
    volume: &'a Volume,
    /// Of both together.
    radius_km: f64,
    /// Of the outcomes that count, unless no probability does.
    least_density_km2: Option<f64>,
}

impl<'a> Sieve<'a> {
    pub fn new(paths: [&'a Path; 2], span: [Epoch; 2], volume: &'a Volume, radius_km: f64) -> Self {
        Self {
            paths,
            span,
            volume,
            radius_km,
            least_density_km2: volume.least_density_km2(radius_km),
        }
    }

    /// The widest miss that may count by its probability, and the widest in the radial direction alone.
    pub fn reaches_km(&self, time: Epoch) -> [f64; 2] {
        let nodes = [nodes_within([time; 2])[1]; 2];
        [self.reach_km(nodes, 0), self.reach_km(nodes, 1)]
    }

    /// One of those two, at most, between two nodes.
    fn reach_km(&self, nodes: [i64; 2], which: usize) -> f64 {
        let Some(least_km2) = self.least_density_km2 else { return 0.0 };
        let [a, b] = self.paths;
        let (own, other) = (a.extents(nodes, least_km2), b.extents(nodes, least_km2));
        let together = |own_km: f64, other_km: f64| (own_km * own_km + other_km * other_km).sqrt();
        let is_crossing = a
            .normal_km2(nodes[0])
            .zip(b.normal_km2(nodes[0]))
            .is_some_and(|(a, b)| a.dot(&b) < COPLANAR_COSINE * a.norm() * b.norm());
        let sigmas_km = [
            together(own.sigmas_km[which], other.sigmas_km[which]),
            f64::from(is_crossing) * together(own.thickness_km, other.thickness_km),
        ];
        let shift_km = own.shifts_km[which] + other.shifts_km[which];
        (self.volume.reach_km(sigmas_km, self.radius_km) + shift_km).min(WIDEST_MISS_KM)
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
        let may_reach = |node: i64| {
            f64::from(self.offset_km(node).norm()) < travel_km + extent_km.max(WIDEST_MISS_KM)
        };
        let mut suspects = Vec::new();
        if start < node_time(first) && may_reach(first) {
            suspects.push([start, node_time(first)]);
        }
        if first < last {
            with_lanes!(simd => self.add_steps(simd, [first, last], travel_km as f32, &mut suspects));
        }
        if node_time(last) < end && may_reach(last) {
            suspects.push([node_time(last), end]);
        }
        suspects
    }

    /// Those between two nodes.
    #[inline(always)]
    fn add_steps<S: Simd>(
        &self,
        simd: S,
        [first, last]: [i64; 2],
        travel_km: f32,
        suspects: &mut Vec<[Epoch; 2]>,
    ) {
        let (extent_km, lanes) = (self.volume.extent_km() as f32, LANES as i64);
        let [first_block, last_block] = [block_of(first).0, block_of(last - 1).0];
        for block in (first_block..=last_block).step_by(BLOCKS) {
            let count = BLOCKS.min((last_block - block + 1) as usize);
            let nodes =
                [(block * lanes).max(first), ((block + count as i64) * lanes).min(last) - 1];
            let reach_km = (self.reach_km(nodes, 0) as f32).max(extent_km);
            let own = &self.paths[0].blocks_from(block)[..=count];
            let other = &self.paths[1].blocks_from(block)[..=count];
            let mut blocks = near_blocks(simd, [own, other], travel_km / 2.0 + reach_km);
            while blocks != 0 {
                let index = take_lowest(&mut blocks) as usize;
                let mut steps = near_chords(simd, [&own[index..], &other[index..]], reach_km);
                while steps != 0 {
                    let step = (block + index as i64) * lanes + i64::from(take_lowest(&mut steps));
                    if (first..last).contains(&step) && self.may_count(step, [extent_km, reach_km])
                    {
                        suspects.push([node_time(step), node_time(step + 1)]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn offset_km(&self, node: i64) -> Vector3<f32> {
        self.paths[1].position_km(node) - self.paths[0].position_km(node)
    }

    /// The last two bounds.
    #[inline(never)]
    fn may_count(&self, step: i64, [extent_km, reach_km]: [f32; 2]) -> bool {
        let [a, b] = self.paths;
        if !self.paths.iter().all(|path| path.has(step - 1) && path.has(step + 2)) {
            return true;
        }
        let node_km = |k: i64| self.offset_km(step + k) * (1.0 / 128.0);
        let nodes_km = [node_km(-1), node_km(0), node_km(1), node_km(2)];
        let quarter_km = |[p, q, r, s]: [f32; 4]| {
            nodes_km[0] * p + nodes_km[1] * q + nodes_km[2] * r + nodes_km[3] * s
        };
        let (ends_km, slack_km) =
            (QUARTERS.map(quarter_km), SLACK_KM + a.cubic_error_km + b.cubic_error_km);
        (0..4).any(|k| {
            let (from_km, to_km) = (ends_km[k], ends_km[k + 1]);
            let chord_km = to_km - from_km;
            let part =
                (-from_km.dot(&chord_km) / chord_km.norm_squared().max(1e-12)).clamp(0.0, 1.0);
            let sag_km = SAG / 16.0 * from_km.norm_squared().max(to_km.norm_squared()).sqrt();
            let least_km = (from_km + chord_km * part).norm() - sag_km - slack_km;
            // The least that they move in a quarter, from d̈ h² = 8 sag.
            let moves_km = || chord_km.norm() - 8.0 * sag_km - 2.0 * slack_km;
            least_km <= extent_km
                || (least_km < reach_km && self.may_be_level(step, k, reach_km, moves_km()))
        })
    }

    /// Errors along the track leave the heights as they are, but for the time by which they move the encounter.
    /// In this `quarter` of the step, the offset changes by at least `moves_km`.
    fn may_be_level(&self, step: i64, quarter: usize, reach_km: f32, moves_km: f32) -> bool {
        let [own, other] =
            self.paths.map(|path| [step, step + 1].map(|node| path.position_km(node)));
        let [own_km, other_km] = [own, other].map(|ends| ends.map(|km| km.norm()));
        let (turn_km, rises_km) = (
            self.paths[0].turn_km + self.paths[1].turn_km,
            [own_km[1] - own_km[0], other_km[1] - other_km[0]],
        );
        let gain_km = (rises_km[1] - rises_km[0]) / 4.0;
        let middle_km = other_km[0] - own_km[0] + gain_km * (quarter as f32 + 0.5);
        let least_km = middle_km.abs() - gain_km.abs() / 2.0 - turn_km - SLACK_KM;
        // Both of these are for a whole step.
        let climb_km = rises_km[0].abs() + rises_km[1].abs() + 4.0 * turn_km + SLACK_KM;
        let slowest_km = (4.0 * moves_km).min(0.8 * (own[1] - own[0]).norm()).max(1e-9);
        let left_km = least_km - climb_km * reach_km / slowest_km;
        left_km < 0.0 || f64::from(left_km) < self.reach_km([step; 2], 1)
    }
}

/// A bit for each block but the last, if one of its steps has an end at which they are within `limit_km`.
#[inline(always)]
fn near_blocks<S: Simd>(simd: S, [own, other]: [&[Block]; 2], limit_km: f32) -> u64 {
    let mut found = 0;
    for (index, (own, other)) in own.iter().zip(other).enumerate() {
        let offsets_km = offsets_km(simd, own, other);
        let near = dot(offsets_km, offsets_km).simd_lt(limit_km * limit_km).to_bitmask();
        // A block's first node also ends the one before.
        found |= (u64::from(near != 0) << 1 | near & 1) << index;
    }
    (found >> 1) & ((1 << (own.len() - 1)) - 1)
}

/// A bit for each step of the first block whose chord is within reach, with its sag.
#[inline(always)]
fn near_chords<S: Simd>(simd: S, [own, other]: [&[Block]; 2], reach_km: f32) -> u64 {
    let ([x, y, z], [u, v, w]) =
        (offsets_km(simd, &own[0], &other[0]), offsets_km(simd, &own[1], &other[1]));
    let (from, to) = ([x, y, z], [x.slide::<1>(u), y.slide::<1>(v), z.slide::<1>(w)]);
    let chord @ [u, v, w] = [to[0] - x, to[1] - y, to[2] - z];
    let part = (-dot(from, chord) / dot(chord, chord).max(1e-12)).max(0.0).min(1.0);
    let nearest = [u.mul_add(part, x), v.mul_add(part, y), w.mul_add(part, z)];
    let limit_km = dot(from, from).max(dot(to, to)).sqrt().mul_add(SAG, reach_km + SLACK_KM);
    dot(nearest, nearest).simd_lt(limit_km * limit_km).to_bitmask()
}

#[inline(always)]
fn offsets_km<S: Simd>(simd: S, own: &Block, other: &Block) -> [f32x16<S>; 3] {
    let mut offsets_km = [f32x16::splat(simd, 0.0); 3];
    for ((offset_km, own), other) in offsets_km.iter_mut().zip(own).zip(other) {
        *offset_km = f32x16::load_array_ref(simd, other) - f32x16::load_array_ref(simd, own);
    }
    offsets_km
}

#[inline(always)]
fn dot<S: Simd>([x, y, z]: [f32x16<S>; 3], [u, v, w]: [f32x16<S>; 3]) -> f32x16<S> {
    x.mul_add(u, y.mul_add(v, z * w))
}

/// Clears the lowest bit that is set, and returns its place.
#[inline(always)]
fn take_lowest(bits: &mut u64) -> u32 {
    let place = bits.trailing_zeros();
    *bits &= *bits - 1;
    place
}
