//! A Gaussian in square-root form.

use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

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
        let width = columns.len().next_multiple_of(CHUNK).max(CHUNK);
        let mut rows = vec![0.0; N * width];
        for (j, column) in columns.iter().enumerate() {
            for (row, &value) in rows.chunks_exact_mut(width).zip(column) {
                row[j] = value;
            }
        }
        // Modified Gram-Schmidt on the rows: [c₁ … cₘ] = S Q, where Q's rows are orthonormal.
        let mut root = SMatrix::<f64, N, N>::zeros();
        for pivot in 0..N {
            let (row, later) = rows[pivot * width..].split_at_mut(width);
            let square = dot(row, row);
            if square == 0.0 {
                continue;
            }
            root[(pivot, pivot)] = square.sqrt();
            let inverse = square.recip();
            for (i, other) in (pivot + 1..).zip(later.chunks_exact_mut(width)) {
                let ratio = dot(row, other) * inverse;
                root[(i, pivot)] = ratio * root[(pivot, pivot)];
                other.iter_mut().zip(&*row).for_each(|(value, along)| *value -= ratio * along);
            }
        }
        Self { mean, root }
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
        let root = matrix * self.root;
        root * root.transpose()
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

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let chunks = a.as_chunks::<CHUNK>().0.iter().zip(b.as_chunks::<CHUNK>().0);
    let sums =
        chunks.fold([0.0; CHUNK], |sums, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    let pair: [f64; 2] =
        std::array::from_fn(|k| (sums[k] + sums[k + 2]) + (sums[k + 4] + sums[k + 6]));
    pair[0] + pair[1]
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
