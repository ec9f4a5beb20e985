//! A Gaussian in square-root form.

use fearless_simd::{f64x8, prelude::*};
use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

use crate::astro::{product, product_transposed};
use crate::dynamics::with_lanes;

/// Rows are padded to a multiple of this, so that their sums run in SIMD registers.
const CHUNK: usize = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gaussian<const N: usize> {
    pub mean: SVector<f64, N>,
    /// S. Only that of a [`Self::rounded`] one can be stored.
    #[serde(with = "lower_triangle")]
    pub root: SMatrix<f64, N, N>,
}

impl<const N: usize> Gaussian<N> {
    /// With P = Σ c cᵀ over the columns, and a lower triangular root.
    pub fn from_columns(mean: SVector<f64, N>, columns: &[SVector<f64, N>]) -> Self {
        let chunks = columns.len().div_ceil(CHUNK).max(1);
        let mut rows = vec![[0.0; CHUNK]; N * chunks];
        for (j, column) in columns.iter().enumerate() {
            for (row, &value) in rows.chunks_exact_mut(chunks).zip(column) {
                row[j / CHUNK][j % CHUNK] = value;
            }
        }
        Self { mean, root: with_lanes!(simd => triangle(simd, &mut rows, chunks)) }
    }

    pub fn columns(&self) -> impl Iterator<Item = SVector<f64, N>> + '_ {
        self.root.column_iter().map(|column| column.into_owned())
    }

    /// With further independent errors.
    pub fn widened(&self, extra: &[SVector<f64, N>]) -> Self {
        let columns: Vec<_> = self.columns().chain(extra.iter().copied()).collect();
        Self::from_columns(self.mean, &columns)
    }

    /// With a triangular root in single precision, which is ample for it and survives storing.
    pub fn rounded(&self) -> Self {
        Self { mean: self.mean, root: self.widened(&[]).root.map(|value| f64::from(value as f32)) }
    }

    /// H P Hᵀ
    pub fn projected<const M: usize>(&self, matrix: &SMatrix<f64, M, N>) -> SMatrix<f64, M, M> {
        let root = product(matrix, &self.root);
        product_transposed(&root, &root)
    }

    /// Moves the mean to the most probable state whose part `index` is at least `least`.
    pub fn bound_below(&mut self, index: usize, least: f64) {
        if self.mean[index] < least {
            // x + P e (least - eᵀx) / eᵀP e
            let covariances = self.root * self.root.row(index).transpose();
            if covariances[index] > 0.0 {
                self.mean += covariances * ((least - self.mean[index]) / covariances[index]);
            }
            self.mean[index] = least;
        }
    }

    pub fn is_finite(&self) -> bool {
        (self.mean.sum() + self.root.sum()).is_finite()
    }
}

/// Modified Gram-Schmidt on N rows, each of so many chunks: [c₁ … cₘ] = S Q, where Q's rows are orthonormal.
#[inline(always)]
fn triangle<S: Simd, const N: usize>(
    simd: S,
    rows: &mut [[f64; CHUNK]],
    chunks: usize,
) -> SMatrix<f64, N, N> {
    let mut root = SMatrix::<f64, N, N>::zeros();
    for pivot in 0..N {
        let (row, later) = rows[pivot * chunks..].split_at_mut(chunks);
        let square = dot(simd, row, row);
        if square == 0.0 {
            continue;
        }
        let (length, inverse) = (square.sqrt(), square.recip());
        root[(pivot, pivot)] = length;
        for (i, other) in (pivot + 1..).zip(later.chunks_exact_mut(chunks)) {
            let ratio = dot(simd, row, other) * inverse;
            root[(i, pivot)] = ratio * length;
            for (values, along) in other.iter_mut().zip(&*row) {
                let [own, along] =
                    [f64x8::load_array(simd, *values), f64x8::load_array(simd, *along)];
                along.mul_add(-ratio, own).store_slice(values);
            }
        }
    }
    root
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[[f64; CHUNK]], b: &[[f64; CHUNK]]) -> f64 {
    let mut sums = f64x8::splat(simd, 0.0);
    for (a, b) in a.iter().zip(b) {
        sums = f64x8::load_array(simd, *a).mul_add(f64x8::load_array(simd, *b), sums);
    }
    sums.reduce_sum()
}

mod lower_triangle {
    use nalgebra::SMatrix;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer, const N: usize>(
        root: &SMatrix<f64, N, N>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(
            (0..N).flat_map(|row| (0..=row).map(move |column| root[(row, column)] as f32)),
        )
    }

    pub fn deserialize<'de, D: Deserializer<'de>, const N: usize>(
        deserializer: D,
    ) -> Result<SMatrix<f64, N, N>, D::Error> {
        let values = Vec::<f32>::deserialize(deserializer)?;
        if values.len() != N * (N + 1) / 2 {
            return Err(D::Error::custom("a covariance of another size"));
        }
        Ok(SMatrix::from_fn(|row, column| {
            if column <= row { values[row * (row + 1) / 2 + column].into() } else { 0.0 }
        }))
    }
}
