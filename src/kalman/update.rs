//! The measurement update, for z = H x + v with a diagonal covariance R of v.

use nalgebra::{SMatrix, SVector};

use super::Gaussian;
use crate::astro::product;

/// How probable an innovation ν is, given its covariance C = H P Hᵀ + R.
#[derive(Clone, Copy, Debug)]
pub struct Likelihood {
    /// νᵀ C⁻¹ ν
    pub chi_square: f64,
    /// det C
    determinant: f64,
}

impl Likelihood {
    const OF_NOTHING: Self = Self { chi_square: 0.0, determinant: 1.0 };

    /// `None` unless the covariance is positive definite.
    pub fn of<const M: usize>(
        innovation: &SVector<f64, M>,
        mut covariance: SMatrix<f64, M, M>,
    ) -> Option<Self> {
        // C = L D Lᵀ, by elimination. What is left of each part of ν is independent of those before.
        let (mut innovation, mut likelihood) = (*innovation, Likelihood::OF_NOTHING);
        for k in 0..M {
            let variance = Some(covariance[(k, k)]).filter(|&variance| variance > 0.0)?;
            likelihood.add(innovation[k], variance);
            let ratios = covariance.column(k) / variance;
            innovation -= ratios * innovation[k];
            for j in k + 1..M {
                let change = ratios * covariance[(j, k)];
                covariance.column_mut(j).zip_apply(&change, |entry, change| *entry -= change);
            }
        }
        Some(likelihood)
    }

    /// -(χ² + ln det C) / 2, which leaves out the constant 2π term.
    pub fn log_density(&self) -> f64 {
        -(self.chi_square + self.determinant.ln()) / 2.0
    }

    /// Takes in a part of the innovation that is independent of those before.
    fn add(&mut self, innovation: f64, variance: f64) {
        self.chi_square += innovation * innovation / variance;
        self.determinant *= variance;
    }
}

impl<const N: usize> Gaussian<N> {
    /// Potter's update, one part of the measurement at a time. `innovation` is z - H x.
    pub fn update<const M: usize>(
        &mut self,
        mut innovation: SVector<f64, M>,
        matrix: &SMatrix<f64, M, N>,
        variances: &SVector<f64, M>,
    ) -> Likelihood {
        let mut likelihood = Likelihood::OF_NOTHING;
        // H S, kept up to date with S.
        let mut projections = product(matrix, &self.root);
        for (k, &noise) in variances.iter().enumerate() {
            // f = Sᵀ hᵀ, c = fᵀf + r, K = S f / c
            let projection = projections.row(k).transpose();
            let variance = projection.norm_squared() + noise;
            let gain = product(&self.root, &projection) / variance;
            let seen_gain = product(matrix, &gain);
            likelihood.add(innovation[k], variance);
            self.mean += gain * innovation[k];
            innovation -= seen_gain * innovation[k];
            // S ← S - K fᵀ / (1 + √(r/c))
            let shrink = projection / (1.0 + (noise / variance).sqrt());
            self.root.ger(-1.0, &gain, &shrink, 1.0);
            projections.ger(-1.0, &seen_gain, &shrink, 1.0);
        }
        likelihood
    }
}
