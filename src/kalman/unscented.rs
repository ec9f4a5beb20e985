//! The scaled unscented transform, kept as a statistical linearisation.
//!
//! For the Gaussian that gave the sigma points, the linearisation gives exactly the transform's mean
//! and covariance. It also carries any nearby Gaussian, with no new evaluation of the function.

use nalgebra::{SMatrix, SVector};

/// α² (n + κ), with κ = 0: the points stand √3 sigma out, which matches a Gaussian's fourth moment.
const SPREAD2: f64 = 3.0;
/// The best value for a Gaussian.
const BETA: f64 = 2.0;

pub struct SigmaPoints<const N: usize> {
    /// √3 S
    spread: SMatrix<f64, N, N>,
}

/// f(x̄ + δ) ≈ f(x̄) + `mean_shift` + `matrix` δ + an error whose columns are `curvature`.
#[derive(Clone, Debug)]
pub struct Linearisation<const N: usize> {
    pub mean_shift: SVector<f64, N>,
    pub matrix: SMatrix<f64, N, N>,
    pub curvature: Vec<SVector<f64, N>>,
}

impl<const N: usize> SigmaPoints<N> {
    /// `root` is lower triangular.
    pub fn new(root: &SMatrix<f64, N, N>) -> Self {
        Self { spread: root * SPREAD2.sqrt() }
    }

    /// Each point less the mean, in opposite pairs.
    pub fn offsets(&self) -> impl Iterator<Item = SVector<f64, N>> + '_ {
        self.spread.column_iter().flat_map(|column| [column.into_owned(), -column])
    }

    /// `image(k)` is f at the kth point, less f at the mean. `None` if the root is singular.
    pub fn linearise(&self, image: impl Fn(usize) -> SVector<f64, N>) -> Option<Linearisation<N>> {
        let pairs: [_; N] = std::array::from_fn(|k| (image(2 * k), image(2 * k + 1)));
        let odd = SMatrix::<f64, N, N>::from_columns(&pairs.map(|(a, b)| (a - b) / 2.0));
        let even = pairs.map(|(a, b)| (a + b) / 2.0);
        let mean_shift = even.iter().sum::<SVector<f64, N>>() / SPREAD2;
        // P = Σ (oddₖ oddₖᵀ + evenₖ evenₖᵀ) / 3 + (β - α²) shift shiftᵀ, where every weight is positive.
        let mut curvature: Vec<_> = even.iter().map(|column| column / SPREAD2.sqrt()).collect();
        curvature.push(mean_shift * (BETA - SPREAD2 / N as f64).max(0.0).sqrt());
        let matrix = self.spread.tr_solve_lower_triangular(&odd.transpose())?.transpose();
        Some(Linearisation { mean_shift, matrix, curvature })
    }
}
