//! All of a high-degree field but J₂. It is 1e-5 of the whole, so single precision is ample.
//!
//! The lanes hold eight orders at each of two places.

use fearless_simd::{f32x8, f32x16, prelude::*};
use nalgebra::Vector3;

use super::pines::{Factor, FieldPoint, Powers, SURFACE_GRAVITY_KM_S2, Term};
use crate::astro::EARTH_RADIUS_KM;

const ORDERS: usize = 8;
const ORDER_BITS: [[f32; ORDERS]; 3] = [
    [0., 1., 0., 1., 0., 1., 0., 1.],
    [0., 0., 1., 1., 0., 0., 1., 1.],
    [0., 0., 0., 0., 1., 1., 1., 1.],
];
/// Far from the Earth, the degrees whose ρⁿ is below this are left out.
const LEAST_ATTENUATION: f32 = 1e-12;

/// By eight orders from m, then by n - m.
#[derive(Clone, Debug)]
pub struct Ripples(Vec<Vec<Term<[f32; ORDERS]>>>);

impl<S: Simd> Factor<S, f32x16<S>> for [f32; ORDERS] {
    #[inline(always)]
    fn lanes(&self, simd: S) -> f32x16<S> {
        let orders = f32x8::load_array_ref(simd, self);
        simd.combine_f32x8(orders, orders)
    }
}

impl Ripples {
    pub(super) fn new(orders: &[Vec<Term<f64>>], degree: usize) -> Self {
        let term = |m: usize, index: usize| {
            let stored = orders.get(m).and_then(|terms| terms.get(index));
            let term = stored.filter(|_| m + index <= degree).copied().unwrap_or_default();
            match (m + index, m) {
                (2, 0) => Term { potential: [0.0; 2], radial: [0.0; 2], ..term },
                (2, 1) => Term { polar: [0.0; 2], ..term },
                _ => term,
            }
        };
        let row = |first: usize, index: usize| {
            let terms: [_; ORDERS] = std::array::from_fn(|lane| term(first + lane, index));
            Term {
                recursion: terms.map(|term| term.recursion as f32),
                potential: [0, 1].map(|k| terms.map(|term| term.potential[k] as f32)),
                radial: [0, 1].map(|k| terms.map(|term| term.radial[k] as f32)),
                polar: [0, 1].map(|k| terms.map(|term| term.polar[k] as f32)),
            }
        };
        let rows = |first: usize| (0..=degree - first).map(|index| row(first, index)).collect();
        Self((0..=degree).step_by(ORDERS).map(rows).collect())
    }

    /// The Earth-fixed accelerations in km/s², at two places of about the same height.
    #[inline(always)]
    pub fn accelerations<S: Simd>(
        &self,
        simd: S,
        positions_km: &[Vector3<f64>; 2],
    ) -> [Vector3<f64>; 2] {
        let [x, y, z] =
            [both(simd, positions_km, 0), both(simd, positions_km, 1), both(simd, positions_km, 2)];
        let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        let inverse_radius = one / x.mul_add(x, y.mul_add(y, z * z)).sqrt();
        let point = FieldPoint {
            direction: [x * inverse_radius, y * inverse_radius, z * inverse_radius],
            rho: inverse_radius * EARTH_RADIUS_KM as f32,
        };
        let degree = match point.rho[0] {
            rho @ ..0.7 => (LEAST_ATTENUATION.ln() / rho.ln()) as usize,
            _ => usize::MAX - 1,
        };

        let mut orders = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].lanes(simd);
        // Each lane's order is a sum of some of 1, 2 and 4.
        let (mut powers, mut stride) = (Powers::zeroth(zero, one), point.first_powers(zero, one));
        for bits in &ORDER_BITS {
            let (own, higher) = (bits.lanes(simd).simd_eq(1.0), powers.times(&stride));
            for k in 0..2 {
                powers.xi[k] = own.select(higher.xi[k], powers.xi[k]);
                powers.xi_below[k] = own.select(higher.xi_below[k], powers.xi_below[k]);
            }
            powers.rho = own.select(higher.rho, powers.rho);
            stride = stride.times(&stride);
        }

        let mut sums = [zero; 4];
        for (m, terms) in (0..=degree).step_by(ORDERS).zip(&self.0) {
            let terms = &terms[..terms.len().min(degree + 1 - m)];
            point.add_order(simd, terms, orders, &powers, &mut sums);
            (powers, orders) = (powers.times(&stride), orders + ORDERS as f32);
        }
        let mut accelerations = [Vector3::zeros(); 2];
        for (axis, by_order) in point.acceleration(sums).into_iter().enumerate() {
            let (first, second) = simd.split_f32x16(by_order);
            accelerations[0][axis] = f64::from(first.reduce_sum()) * SURFACE_GRAVITY_KM_S2;
            accelerations[1][axis] = f64::from(second.reduce_sum()) * SURFACE_GRAVITY_KM_S2;
        }
        accelerations
    }
}

#[inline(always)]
fn both<S: Simd>(simd: S, [first, second]: &[Vector3<f64>; 2], axis: usize) -> f32x16<S> {
    simd.combine_f32x8(
        f32x8::splat(simd, first[axis] as f32),
        f32x8::splat(simd, second[axis] as f32),
    )
}
