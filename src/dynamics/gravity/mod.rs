//! The spherical-harmonic gravity field.
//!
//! A low degree is summed for each member of an ensemble. Of a high degree the members have only the
//! oblateness to themselves, and share the rest: the [`Ripples`].

mod pines;
mod ripples;

use std::sync::OnceLock;

use fearless_simd::prelude::*;

use self::pines::{FieldPoint, Powers, SURFACE_GRAVITY_KM_S2, Term};
pub(super) use self::ripples::Ripples;
use super::lanes::{Lanes, Vectors};
use crate::astro::{EARTH_GM_KM3_S2, EARTH_RADIUS_KM};

/// A tide-free field, scaled to EGM2008's GM and radius.
#[derive(Clone, Debug)]
pub struct GravityField {
    /// By order m, then degree n from m up.
    orders: Vec<Vec<Term<f64>>>,
    /// By degree, made on first use.
    ripples: Vec<OnceLock<Ripples>>,
}

impl GravityField {
    /// Terms above this degree are dropped.
    pub const MAX_DEGREE: usize = 180;

    /// EGM2008 to degree 70.
    pub fn embedded() -> Self {
        let values =
            include_bytes!("../../../data/egm2008.f64").as_chunks::<8>().0.as_chunks::<2>().0;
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
        let mut rows = Vec::from_iter(rows);
        rows.retain(|&(n, m, ..)| (2..=Self::MAX_DEGREE).contains(&n) && m <= n);
        let degree = rows.iter().map(|row| row.0).max().unwrap_or(0);
        let blank = |n: usize, m: usize| {
            let (n, m) = (n as f64, m as f64);
            Term { recursion: (n * n - m * m) / (n * n - 0.25), ..Term::default() }
        };
        let mut orders: Vec<Vec<Term<f64>>> =
            (0..=degree).map(|m| (m..=degree).map(|n| blank(n, m)).collect()).collect();
        for (n, m, c, s) in rows {
            let rescale =
                gm_km3_s2 / EARTH_GM_KM3_S2 * (radius_km / EARTH_RADIUS_KM).powi(n as i32);
            let pair = [c, s].map(|value| value * rescale * leading_coefficient(n, m));
            orders[m][n - m].potential = pair;
            orders[m][n - m].radial = pair.map(|value| value * (n + m + 1) as f64);
            if m < n {
                orders[m + 1][n - m - 1].polar = pair.map(|value| value * 2.0 * (n - m) as f64);
            }
        }
        Self { orders, ripples: vec![OnceLock::new(); degree + 1] }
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

    /// J₂, unnormalised.
    pub(super) fn oblateness(&self) -> f64 {
        let term = self.orders[0].get(2);
        term.map_or(0.0, |term| -term.potential[0] / leading_coefficient(2, 0) * 5f64.sqrt())
    }

    /// The Earth-fixed acceleration in km/s² up to `degree`, without the central term.
    #[inline(always)]
    pub(super) fn acceleration<S: Simd>(
        &self,
        simd: S,
        degree: usize,
        position_km: Vectors<S>,
    ) -> Vectors<S> {
        let inverse_radius = position_km.dot(position_km).sqrt().recip();
        let point = FieldPoint {
            direction: (position_km * inverse_radius).0,
            rho: inverse_radius * EARTH_RADIUS_KM,
        };
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let (first, mut powers) = (point.first_powers(zero, one), Powers::zeroth(zero, one));
        let mut sums = [zero; 4];
        for (m, terms) in self.orders.iter().enumerate().take(degree + 1) {
            let terms = &terms[..terms.len().min(degree + 1 - m)];
            point.add_order(simd, terms, Lanes::splat(simd, m as f64), &powers, &mut sums);
            powers = powers.times(&first);
        }
        Vectors(point.acceleration(sums)) * SURFACE_GRAVITY_KM_S2
    }

    /// All the terms up to `degree` but J₂.
    pub(super) fn ripples(&self, degree: usize) -> &Ripples {
        let degree = degree.min(self.degree());
        self.ripples[degree].get_or_init(|| Ripples::new(&self.orders, degree))
    }
}

/// The factor of (2u)ⁿ⁻ᵐ in the fully normalised Aₙₘ.
fn leading_coefficient(degree: usize, order: usize) -> f64 {
    let m = order as f64;
    let sectoral = (1..=order).map(|k| 1.0 + 0.5 / k as f64).product::<f64>()
        * if order > 0 { 2.0 } else { 1.0 };
    let rest = (order + 1..=degree).map(|n| n as f64).map(|n| (n * n - 0.25) / (n * n - m * m));
    (sectoral * rest.product::<f64>()).sqrt()
}
