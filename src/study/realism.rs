//! Whether errors are as large as their covariance says.

use std::f64::consts::PI;

use serde::Serialize;

/// The median and the 95th percentile of χ² with three degrees of freedom.
pub const CHI_SQUARE_MEDIAN: f64 = 2.366;
pub const CHI_SQUARE_95: f64 = 7.815;

/// If covariances are right, a sum of independent squared Mahalanobis distances follows χ².
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ChiSquareTest {
    pub statistic: f64,
    pub degrees_of_freedom: usize,
    /// Two-sided: it is small if the covariance is too narrow, and if it is too wide.
    pub p_value: f64,
    pub verdict: &'static str,
}

impl ChiSquareTest {
    /// Each distance is that of one position.
    pub fn of(distances2: &[f64]) -> Option<Self> {
        let (statistic, degrees_of_freedom) = (distances2.iter().sum(), 3 * distances2.len());
        let below = (degrees_of_freedom > 0).then(|| cumulative(statistic, degrees_of_freedom))?;
        let verdict = match below {
            ..0.025 => "too-wide",
            ..=0.975 => "consistent",
            _ => "too-narrow",
        };
        let p_value = 2.0 * below.min(1.0 - below);
        Some(Self { statistic, degrees_of_freedom, p_value, verdict })
    }
}

/// P(χ² ≤ value) = Σ e⁻ˣ xᵃ⁺ᵏ / Γ(a + k + 1), with x = value / 2 and a = degrees / 2.
fn cumulative(value: f64, degrees: usize) -> f64 {
    let (x, a) = (value / 2.0, degrees as f64 / 2.0);
    let reach = 12.0 * a.sqrt() + 50.0;
    if x > a + reach || x.is_nan() {
        return 1.0;
    }
    // Γ(a + 1) = a (a - 1) ..., down to 1, or to ½ and then times √π.
    let factors = (1..=degrees).rev().step_by(2).map(|twice| (twice as f64 / 2.0).ln());
    let ln_gamma = factors.sum::<f64>() + (degrees % 2) as f64 * PI.sqrt().ln();
    let (mut ln_term, mut sum) = (a * x.ln() - x - ln_gamma, 0.0);
    for k in 1..=(3.0 * reach) as usize {
        sum += ln_term.exp();
        ln_term += (x / (a + k as f64)).ln();
    }
    sum.min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_distribution_matches_its_tables() {
        for (value, degrees, expected) in [
            (CHI_SQUARE_MEDIAN, 3, 0.5),
            (CHI_SQUARE_95, 3, 0.95),
            (1.237, 6, 0.025),
            (46.979, 30, 0.975),
            (359.906, 300, 0.99),
            (29_999.333, 30_000, 0.5),
            (0.0, 3, 0.0),
            (f64::INFINITY, 3, 1.0),
        ] {
            assert!((cumulative(value, degrees) - expected).abs() < 1e-4, "{value} {degrees}");
        }
    }

    #[test]
    fn both_a_narrow_and_a_wide_covariance_fail() {
        let verdict = |distance2| ChiSquareTest::of(&[distance2; 20]).unwrap().verdict;
        assert_eq!([1.0, 3.0, 6.0].map(verdict), ["too-wide", "consistent", "too-narrow"]);
        assert_eq!(ChiSquareTest::of(&[]), None);
    }
}
