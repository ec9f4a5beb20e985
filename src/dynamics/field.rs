//! The coefficients of a spherical-harmonic gravity field.

use crate::astro::{EARTH_GM_KM3_S2, EARTH_RADIUS_KM};

/// Fully normalised, tide-free coefficients, scaled to EGM2008's GM and radius.
#[derive(Clone, Debug)]
pub struct GravityField {
    degree: usize,
    /// C and S by degree, then order.
    coefficients: Vec<[f64; 2]>,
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
        terms: impl IntoIterator<Item = (usize, usize, f64, f64)>,
    ) -> Self {
        let mut field =
            Self { degree: 0, coefficients: vec![[0.0; 2]; index(Self::MAX_DEGREE + 1, 0)] };
        for (n, m, c, s) in terms {
            if (2..=Self::MAX_DEGREE).contains(&n) && m <= n {
                let scale =
                    gm_km3_s2 / EARTH_GM_KM3_S2 * (radius_km / EARTH_RADIUS_KM).powi(n as i32);
                field.coefficients[index(n, m)] = [c * scale, s * scale];
                field.degree = field.degree.max(n);
            }
        }
        field
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    /// C and S.
    pub fn term(&self, degree: usize, order: usize) -> [f64; 2] {
        self.coefficients[index(degree, order)]
    }
}

fn index(degree: usize, order: usize) -> usize {
    degree * (degree + 1) / 2 + order
}
