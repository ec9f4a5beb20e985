//! The spherical-harmonic gravity field, in Pines' form, which has no singularity at the poles.
//!
//! U = GM/r Σ ρⁿ Aₙₘ(u) (Cₙₘ Re ξᵐ + Sₙₘ Im ξᵐ), with ρ = R/r, u = z/r and ξ = (x + iy)/r. The
//! derived Legendre polynomials Aₙₘ are made monic and their scale goes into the coefficients, which
//! leaves one multiply-add on the recursion's critical path.

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Vectors};
use crate::astro::{EARTH_GM_KM3_S2, EARTH_RADIUS_KM};

/// A tide-free field, scaled to EGM2008's GM and radius.
#[derive(Clone, Debug)]
pub struct GravityField {
    /// By order m, then degree n from m up.
    orders: Vec<Vec<Term>>,
}

/// The factors of ρⁿ Aₙₘ. Pairs are for C and S.
#[derive(Clone, Copy, Debug, Default)]
struct Term {
    /// A[n+1] = u A[n] - recursion A[n-1]
    recursion: f64,
    potential: [f64; 2],
    /// (n + m + 1) times `potential`.
    radial: [f64; 2],
    /// For the order below, as dA[n,m-1]/du = (n - m + 1) A[n,m].
    polar: [f64; 2],
}

impl GravityField {
    /// Terms above this degree are dropped.
    pub const MAX_DEGREE: usize = 180;

    /// EGM2008 to degree 70.
    pub fn embedded() -> Self {
        let values = include_bytes!("../../data/egm2008.f64").as_chunks::<8>().0.as_chunks::<2>().0;
        let indices = (2..).flat_map(|degree| (0..=degree).map(move |order| (degree, order)));
        let terms = indices
            .zip(values)
            .map(|((n, m), &[c, s])| (n, m, f64::from_le_bytes(c), f64::from_le_bytes(s)));
        Self::new(EARTH_GM_KM3_S2, EARTH_RADIUS_KM, terms)
    }

    /// A field from fully normalised rows of (degree, order, C, S). Rows below degree 2 are ignored.
    pub fn new(
        gm_km3_s2: f64,
        radius_km: f64,
        rows: impl IntoIterator<Item = (usize, usize, f64, f64)>,
    ) -> Self {
        let rows: Vec<_> = rows
            .into_iter()
            .filter(|&(n, m, ..)| (2..=Self::MAX_DEGREE).contains(&n) && m <= n)
            .collect();
        let degree = rows.iter().map(|row| row.0).max().unwrap_or(0);
        let blank = |n: usize, m: usize| {
            let (n, m) = (n as f64, m as f64);
            Term { recursion: (n * n - m * m) / (4.0 * n * n - 1.0), ..Term::default() }
        };
        let mut orders: Vec<Vec<Term>> =
            (0..=degree).map(|m| (m..=degree).map(|n| blank(n, m)).collect()).collect();
        for (n, m, c, s) in rows {
            let rescale =
                gm_km3_s2 / EARTH_GM_KM3_S2 * (radius_km / EARTH_RADIUS_KM).powi(n as i32);
            let pair = [c, s].map(|value| value * rescale * leading_coefficient(n, m));
            orders[m][n - m].potential = pair;
            orders[m][n - m].radial = pair.map(|value| value * (n + m + 1) as f64);
            if m < n {
                orders[m + 1][n - m - 1].polar = pair.map(|value| value * (n - m) as f64);
            }
        }
        Self { orders }
    }

    pub fn degree(&self) -> usize {
        self.orders.len() - 1
    }

    /// The fully normalised C and S.
    #[cfg(test)]
    pub fn term(&self, degree: usize, order: usize) -> [f64; 2] {
        self.orders[order][degree - order]
            .potential
            .map(|value| value / leading_coefficient(degree, order))
    }

    /// The Earth-fixed acceleration in km/s² up to `degree`, without the central term.
    #[inline(always)]
    pub(super) fn acceleration<S: Simd>(
        &self,
        simd: S,
        degree: usize,
        position_km: Vectors<S>,
    ) -> Vectors<S> {
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let inverse_radius = position_km.dot(position_km).sqrt().recip();
        let direction = position_km * inverse_radius;
        let [s, t, u] = direction.0;
        let rho = inverse_radius * EARTH_RADIUS_KM;
        let (u_rho, minus_rho2) = (u * rho, -(rho * rho));
        let [mut x, mut y, mut z, mut inward] = [zero; 4];
        // ξᵐ, ξᵐ⁻¹ and ρᵐ
        let (mut re, mut im, mut re_below, mut im_below, mut rho_m) = (one, zero, zero, zero, one);
        for (m, terms) in self.orders.iter().enumerate().take(degree + 1) {
            let (mut current, mut previous) = (rho_m, zero);
            let [mut potential, mut radial, mut polar] = [[zero; 2]; 3];
            for term in terms.iter().take(degree + 1 - m) {
                for k in 0..2 {
                    potential[k] = current.mul_add(term.potential[k], potential[k]);
                    radial[k] = current.mul_add(term.radial[k], radial[k]);
                    polar[k] = current.mul_add(term.polar[k], polar[k]);
                }
                (current, previous) =
                    (current.mul_add(u_rho, previous * minus_rho2 * term.recursion), current);
            }
            x = potential[0].mul_add(re_below, potential[1] * im_below).mul_add(m as f64, x);
            y = potential[1].mul_sub(re_below, potential[0] * im_below).mul_add(m as f64, y);
            z = polar[0].mul_add(re_below, polar[1].mul_add(im_below, z));
            inward = radial[0].mul_add(re, radial[1].mul_add(im, inward));
            (re_below, im_below) = (re, im);
            (re, im, rho_m) = (re.mul_sub(s, im * t), re.mul_add(t, im * s), rho_m * rho);
        }
        Vectors([x, y, z]).plus(direction, -u.mul_add(z, inward))
            * (inverse_radius * inverse_radius * EARTH_GM_KM3_S2)
    }
}

/// The factor of uⁿ⁻ᵐ in the fully normalised Aₙₘ.
fn leading_coefficient(degree: usize, order: usize) -> f64 {
    let m = order as f64;
    let sectoral = (1..=order).map(|k| 1.0 + 0.5 / k as f64).product::<f64>()
        * if order > 0 { 2.0 } else { 1.0 };
    let rest =
        (order + 1..=degree).map(|n| n as f64).map(|n| (4.0 * n * n - 1.0) / (n * n - m * m));
    (sectoral * rest.product::<f64>()).sqrt()
}
