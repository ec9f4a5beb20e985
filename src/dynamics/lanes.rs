//! Three-vectors for four orbits at once.
//!
//! All that touches lanes is `#[inline(always)]`, so that it is compiled for the instruction set
//! chosen at run time. Closures do not inherit that set, hence the plain loops.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{f64x4, prelude::*};
use nalgebra::{Matrix3, Vector3};

pub const LANES: usize = 4;
pub type Lanes<S> = f64x4<S>;

/// Runs `work` with the best instruction set that the processor has. Each set is a whole copy of the
/// work to compile, so x86 gets only AVX-512, AVX2 and its baseline.
macro_rules! with_lanes {
    ($simd:ident => $work:expr) => {{
        let level = fearless_simd::Level::new();
        #[cfg(target_arch = "x86_64")]
        let result = if let Some($simd) = level.as_avx512() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
        } else if let Some($simd) = level.as_avx2() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
        } else {
            let $simd = level.as_sse2().expect("every x86-64 has it");
            $work
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $work);
        result
    }};
}
pub(crate) use with_lanes;

#[derive(Clone, Copy)]
pub struct Vectors<S: Simd>(pub [Lanes<S>; 3]);

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn splat(simd: S, v: &Vector3<f64>) -> Self {
        Self([Lanes::splat(simd, v.x), Lanes::splat(simd, v.y), Lanes::splat(simd, v.z)])
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, &Vector3::zeros())
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vector3<f64> {
        Vector3::new(self.0[0][lane], self.0[1][lane], self.0[2][lane])
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, v: &Vector3<f64>) {
        for axis in 0..3 {
            self.0[axis][lane] = v[axis];
        }
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        let ([x, y, z], [u, v, w]) = (self.0, other.0);
        x.mul_add(u, y.mul_add(v, z * w))
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let ([x, y, z], [u, v, w]) = (self.0, other.0);
        Self([y.mul_sub(w, z * v), z.mul_sub(u, x * w), x.mul_sub(v, y * u)])
    }

    /// `self + other * factor`
    #[inline(always)]
    pub fn plus(self, other: Self, factor: impl SimdInto<Lanes<S>, S> + Copy) -> Self {
        let ([x, y, z], [u, v, w]) = (self.0, other.0);
        Self([u.mul_add(factor, x), v.mul_add(factor, y), w.mul_add(factor, z)])
    }

    #[inline(always)]
    pub fn transformed(self, m: &Matrix3<f64>) -> Self {
        let [x, y, z] = self.0;
        let mut rows = self.0;
        for (i, row) in rows.iter_mut().enumerate() {
            *row = x.mul_add(m[(i, 0)], y.mul_add(m[(i, 1)], z * m[(i, 2)]));
        }
        Self(rows)
    }

    /// `self / |self|³`
    #[inline(always)]
    pub fn inverse_square(self) -> Self {
        let square = self.dot(self);
        self * (square * square.sqrt()).recip()
    }
}

impl<S: Simd> Add for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1], self.0[2] + other.0[2]])
    }
}

impl<S: Simd> Sub for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1], self.0[2] - other.0[2]])
    }
}

impl<S: Simd, Factor: Copy> Mul<Factor> for Vectors<S>
where
    Lanes<S>: Mul<Factor, Output = Lanes<S>>,
{
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Factor) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
