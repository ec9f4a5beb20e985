//! The field's gradient in Pines' form, which has no singularity at the poles.
//!
//! U = GM/r Σ ρⁿ Aₙₘ(u) (Cₙₘ Re ξᵐ + Sₙₘ Im ξᵐ), with ρ = R/r, u = z/r and ξ = (x + iy)/r. The
//! derived Legendre polynomials Aₙₘ are made monic in 2u and their scale goes into the coefficients.
//! That leaves one multiply-add on the recursion's critical path, and stays within single precision.

use fearless_simd::prelude::*;

use crate::astro::{EARTH_GM_KM3_S2, EARTH_RADIUS_KM};
use crate::dynamics::lanes::Lanes;

pub const SURFACE_GRAVITY_KM_S2: f64 = EARTH_GM_KM3_S2 / (EARTH_RADIUS_KM * EARTH_RADIUS_KM);

/// The factors of ρⁿ Aₙₘ. Pairs are for C and S.
#[derive(Clone, Copy, Debug, Default)]
pub struct Term<T> {
    /// A[n+1] = 2u A[n] - recursion A[n-1]
    pub recursion: T,
    pub potential: [T; 2],
    /// (n + m + 1) times `potential`.
    pub radial: [T; 2],
    /// For the order below, as dA[n,m-1]/du = 2 (n - m + 1) A[n,m].
    pub polar: [T; 2],
}

/// How a stored factor fills the lanes `V`.
pub trait Factor<S: Simd, V>: Copy {
    fn lanes(&self, simd: S) -> V;
}

impl<S: Simd> Factor<S, Lanes<S>> for f64 {
    #[inline(always)]
    fn lanes(&self, simd: S) -> Lanes<S> {
        (*self).simd_into(simd)
    }
}

/// ξᵐ, ξᵐ⁻¹ and ρᵐ. A complex number is its real and imaginary parts.
#[derive(Clone, Copy)]
pub struct Powers<V> {
    pub xi: [V; 2],
    pub xi_below: [V; 2],
    pub rho: V,
}

impl<V: Copy> Powers<V> {
    #[inline(always)]
    pub fn zeroth(zero: V, one: V) -> Self {
        Self { xi: [one, zero], xi_below: [zero; 2], rho: one }
    }

    /// The powers for the sum of the two orders. That of `other` is at least one.
    #[inline(always)]
    pub fn times<S: Simd>(&self, other: &Self) -> Self
    where
        V: SimdFloat<S>,
    {
        Self {
            xi: complex_product(self.xi, other.xi),
            xi_below: complex_product(self.xi, other.xi_below),
            rho: self.rho * other.rho,
        }
    }
}

#[inline(always)]
fn complex_product<S: Simd, V: SimdFloat<S>>([a, b]: [V; 2], [c, d]: [V; 2]) -> [V; 2] {
    [a.mul_sub(c, b * d), a.mul_add(d, b * c)]
}

pub struct FieldPoint<V> {
    pub direction: [V; 3],
    pub rho: V,
}

impl<V: Copy> FieldPoint<V> {
    #[inline(always)]
    pub fn first_powers(&self, zero: V, one: V) -> Powers<V> {
        Powers { xi: [self.direction[0], self.direction[1]], xi_below: [one, zero], rho: self.rho }
    }

    /// Adds one order's part of the gradient in s, t and u, and of the inward pull.
    #[inline(always)]
    pub fn add_order<S: Simd>(
        &self,
        simd: S,
        terms: &[Term<impl Factor<S, V>>],
        order: V,
        powers: &Powers<V>,
        sums: &mut [V; 4],
    ) where
        V: SimdFloat<S>,
    {
        let zero = V::simd_from(simd, V::Element::default());
        let (two_u_rho, rho2) = (self.direction[2] * (self.rho + self.rho), self.rho * self.rho);
        let (mut current, mut previous) = (powers.rho, zero);
        let [mut potential, mut radial, mut polar] = [[zero; 2]; 3];
        for term in terms {
            for k in 0..2 {
                potential[k] = current.mul_add(term.potential[k].lanes(simd), potential[k]);
                radial[k] = current.mul_add(term.radial[k].lanes(simd), radial[k]);
                polar[k] = current.mul_add(term.polar[k].lanes(simd), polar[k]);
            }
            (current, previous) = (
                current.mul_sub(two_u_rho, previous * (rho2 * term.recursion.lanes(simd))),
                current,
            );
        }
        let ([re, im], [re_below, im_below]) = (powers.xi, powers.xi_below);
        sums[0] = potential[0].mul_add(re_below, potential[1] * im_below).mul_add(order, sums[0]);
        sums[1] = potential[1].mul_sub(re_below, potential[0] * im_below).mul_add(order, sums[1]);
        sums[2] = polar[0].mul_add(re_below, polar[1].mul_add(im_below, sums[2]));
        sums[3] = radial[0].mul_add(re, radial[1].mul_add(im, sums[3]));
    }

    /// In units of GM/R².
    #[inline(always)]
    pub fn acceleration<S: Simd>(&self, [x, y, z, inward]: [V; 4]) -> [V; 3]
    where
        V: SimdFloat<S>,
    {
        let ([s, t, u], rho2) = (self.direction, self.rho * self.rho);
        let inward = u.mul_add(z, inward);
        [(x - s * inward) * rho2, (y - t * inward) * rho2, (z - u * inward) * rho2]
    }
}
