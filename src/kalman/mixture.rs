//! A weighted sum of Gaussians, as one.

use nalgebra::SVector;

use super::Gaussian;

pub struct Component<'a, const N: usize> {
    pub gaussian: &'a Gaussian<N>,
    /// Its mean less the merged one. The caller subtracts, as a state may hold angles.
    pub offset: SVector<f64, N>,
    pub weight: f64,
    /// The weight of `offset`. With `weight` here too, the merged covariance is the mixture's.
    pub offset_weight: f64,
}

/// Probabilities that sum to one.
pub fn probabilities(log_weights: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let greatest = log_weights.clone().fold(f64::MIN, f64::max);
    let weights: Vec<_> = log_weights.map(|log_weight| (log_weight - greatest).exp()).collect();
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

/// P = Σ (wₖ Pₖ + w′ₖ dₖ dₖᵀ), about `mean`.
pub fn merged<'a, const N: usize>(
    mean: SVector<f64, N>,
    components: impl IntoIterator<Item = Component<'a, N>>,
) -> Gaussian<N> {
    let mut columns = Vec::new();
    for Component { gaussian, offset, weight, offset_weight } in components {
        columns.extend(gaussian.columns().map(|column| column * weight.sqrt()));
        columns.push(offset * offset_weight.sqrt());
    }
    Gaussian::from_columns(mean, &columns)
}
