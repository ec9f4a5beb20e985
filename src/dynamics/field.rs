//! The spherical-harmonic gravity field, in Pines' form, which has no singularity at the poles.
//!
//! U = GM/r Σ ρⁿ Aₙₘ(u) (Cₙₘ Re ξᵐ + Sₙₘ Im ξᵐ), with ρ = R/r, u = z/r and ξ = (x + iy)/r. The
//! derived Legendre polynomials Aₙₘ are made monic and their scale goes into the coefficients, which
//! leaves one multiply-add on the recursion's critical path.

use std::sync::OnceLock;

use fearless_simd::prelude::*;
use nalgebra::Vector3;

use super::lanes::{LANES, Lanes, Vectors};
use crate::astro::{EARTH_GM_KM3_S2, EARTH_RADIUS_KM};

/// Nearby orbits differ only in the pull of the degrees up to this one, and can share the rest.
pub(super) const COARSE_DEGREE: usize = 4;

/// A tide-free field, scaled to EGM2008's GM and radius.
#[derive(Clone, Debug)]
pub struct GravityField {
    /// By order m, then degree n from m up.
    orders: Vec<Vec<Term>>,
    /// By degree, made on first use.
    details: Vec<OnceLock<Detail>>,
}

/// The factors of ρⁿ Aₙₘ. Pairs are for C and S.
#[derive(Clone, Copy, Debug, Default)]
struct Term<T = f64> {
    /// A[n+1] = u A[n] - recursion A[n-1]
    recursion: T,
    potential: [T; 2],
    /// (n + m + 1) times `potential`.
    radial: [T; 2],
    /// For the order below, as dA[n,m-1]/du = (n - m + 1) A[n,m].
    polar: [T; 2],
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
        Self { orders, details: vec![OnceLock::new(); degree + 1] }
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
        let place = Place::new(position_km);
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let (mut sums, mut powers) =
            ([zero; 4], Powers { xi: [one, zero], xi_below: [zero; 2], rho: one });
        for (m, terms) in self.orders.iter().enumerate().take(degree + 1) {
            let terms = &terms[..terms.len().min(degree + 1 - m)];
            place.add_order(simd, terms, Lanes::splat(simd, m as f64), &powers, &mut sums);
            powers = powers.times(&place.first_powers());
        }
        place.acceleration(sums)
    }

    /// The terms from above [`COARSE_DEGREE`] up to `degree`.
    pub(super) fn detail(&self, degree: usize) -> &Detail {
        let degree = degree.min(self.degree());
        self.details[degree].get_or_init(|| {
            let term = |m: usize, index: usize| {
                let term = self
                    .orders
                    .get(m)
                    .and_then(|terms| terms.get(index))
                    .copied()
                    .unwrap_or_default();
                let wanted = (COARSE_DEGREE + 1..=degree).contains(&(m + index));
                if wanted { term } else { Term { recursion: term.recursion, ..Term::default() } }
            };
            let row = |first: usize, index: usize| {
                let terms: [_; LANES] = std::array::from_fn(|lane| term(first + lane, index));
                Term {
                    recursion: terms.map(|term| term.recursion),
                    potential: [0, 1].map(|k| terms.map(|term| term.potential[k])),
                    radial: [0, 1].map(|k| terms.map(|term| term.radial[k])),
                    polar: [0, 1].map(|k| terms.map(|term| term.polar[k])),
                }
            };
            Detail(
                (0..=degree)
                    .step_by(LANES)
                    .map(|first| (0..=degree - first).map(|index| row(first, index)).collect())
                    .collect(),
            )
        })
    }
}

/// The field's higher degrees at one position, with eight orders in the lanes.
#[derive(Clone, Debug)]
pub(super) struct Detail(Vec<Vec<Term<[f64; LANES]>>>);

impl Detail {
    #[inline(always)]
    pub fn acceleration<S: Simd>(&self, simd: S, position_km: &Vector3<f64>) -> Vector3<f64> {
        let place = Place::new(Vectors::splat(simd, position_km));
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let mut stride = Powers { xi: [one, zero], xi_below: [zero; 2], rho: one };
        let (mut sums, mut powers, mut orders) = ([zero; 4], stride, zero);
        for lane in 0..LANES {
            for k in 0..2 {
                (powers.xi[k][lane], powers.xi_below[k][lane]) =
                    (stride.xi[k][0], stride.xi_below[k][0]);
            }
            (powers.rho[lane], orders[lane]) = (stride.rho[0], lane as f64);
            stride = stride.times(&place.first_powers());
        }
        for terms in &self.0 {
            place.add_order(simd, terms, orders, &powers, &mut sums);
            (powers, orders) = (powers.times(&stride), orders + LANES as f64);
        }
        let by_order = place.acceleration(sums);
        Vector3::from_fn(|axis, _| by_order.0[axis].iter().sum())
    }
}

/// ξᵐ, ξᵐ⁻¹ and ρᵐ. A complex number is its real and imaginary parts.
#[derive(Clone, Copy)]
struct Powers<S: Simd> {
    xi: [Lanes<S>; 2],
    xi_below: [Lanes<S>; 2],
    rho: Lanes<S>,
}

impl<S: Simd> Powers<S> {
    /// The powers for the sum of the two orders. That of `other` is at least one.
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        Self {
            xi: complex_product(self.xi, other.xi),
            xi_below: complex_product(self.xi, other.xi_below),
            rho: self.rho * other.rho,
        }
    }
}

#[inline(always)]
fn complex_product<S: Simd>([a, b]: [Lanes<S>; 2], [c, d]: [Lanes<S>; 2]) -> [Lanes<S>; 2] {
    [a.mul_sub(c, b * d), a.mul_add(d, b * c)]
}

struct Place<S: Simd> {
    direction: Vectors<S>,
    rho: Lanes<S>,
}

impl<S: Simd> Place<S> {
    #[inline(always)]
    fn new(position_km: Vectors<S>) -> Self {
        let inverse_radius = position_km.dot(position_km).sqrt().recip();
        Self { direction: position_km * inverse_radius, rho: inverse_radius * EARTH_RADIUS_KM }
    }

    #[inline(always)]
    fn first_powers(&self) -> Powers<S> {
        let ([s, t, _], simd) = (self.direction.0, self.rho.simd);
        Powers {
            xi: [s, t],
            xi_below: [Lanes::splat(simd, 1.0), Lanes::splat(simd, 0.0)],
            rho: self.rho,
        }
    }

    /// Adds one order's part of the gradient in s, t and u, and of the inward pull.
    #[inline(always)]
    fn add_order<T: Copy + SimdInto<Lanes<S>, S>>(
        &self,
        simd: S,
        terms: &[Term<T>],
        order: Lanes<S>,
        powers: &Powers<S>,
        sums: &mut [Lanes<S>; 4],
    ) {
        let (u_rho, minus_rho2, zero) =
            (self.direction.0[2] * self.rho, -(self.rho * self.rho), Lanes::splat(simd, 0.0));
        let (mut current, mut previous) = (powers.rho, zero);
        let [mut potential, mut radial, mut polar] = [[zero; 2]; 3];
        for term in terms {
            for k in 0..2 {
                potential[k] = current.mul_add(term.potential[k], potential[k]);
                radial[k] = current.mul_add(term.radial[k], radial[k]);
                polar[k] = current.mul_add(term.polar[k], polar[k]);
            }
            let recursion: Lanes<S> = term.recursion.simd_into(simd);
            (current, previous) =
                (current.mul_add(u_rho, previous * (minus_rho2 * recursion)), current);
        }
        let ([re, im], [re_below, im_below]) = (powers.xi, powers.xi_below);
        sums[0] = potential[0].mul_add(re_below, potential[1] * im_below).mul_add(order, sums[0]);
        sums[1] = potential[1].mul_sub(re_below, potential[0] * im_below).mul_add(order, sums[1]);
        sums[2] = polar[0].mul_add(re_below, polar[1].mul_add(im_below, sums[2]));
        sums[3] = radial[0].mul_add(re, radial[1].mul_add(im, sums[3]));
    }

    #[inline(always)]
    fn acceleration(&self, [x, y, z, inward]: [Lanes<S>; 4]) -> Vectors<S> {
        let surface_gravity_km_s2 = EARTH_GM_KM3_S2 / (EARTH_RADIUS_KM * EARTH_RADIUS_KM);
        Vectors([x, y, z]).plus(self.direction, -self.direction.0[2].mul_add(z, inward))
            * (self.rho * self.rho * surface_gravity_km_s2)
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
