use nalgebra::{DMatrix, DVector, Matrix2, Matrix3, SMatrix, SVector, Vector1, Vector2, Vector3};
use proptest::prelude::*;

use super::least_squares::{Misfit, cauchy, levenberg_marquardt};
use super::mixture::{Component, merged, probabilities};
use super::statistics::{mean, median, quantile, weighted_mean};
use super::*;
use crate::astro::tests::seeded;

fn covariance<const N: usize>(gaussian: &Gaussian<N>) -> SMatrix<f64, N, N> {
    gaussian.root * gaussian.root.transpose()
}

fn scalar(mean: f64, sigma: f64) -> Gaussian<1> {
    Gaussian::from_columns(Vector1::new(mean), &[Vector1::new(sigma)])
}

fn matrix<const R: usize, const C: usize>() -> impl Strategy<Value = SMatrix<f64, R, C>> {
    prop::collection::vec(-1.0..1.0, R * C).prop_map(SMatrix::from_vec)
}

fn columns<const R: usize, const C: usize>(matrix: &SMatrix<f64, R, C>) -> Vec<SVector<f64, R>> {
    matrix.column_iter().map(|column| column.into_owned()).collect()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn columns_give_the_cholesky_factor_of_their_sum(errors in matrix::<4, 11>()) {
        let gaussian = Gaussian::from_columns(SVector::zeros(), &columns(&errors));
        let factor = (errors * errors.transpose()).cholesky().unwrap().unpack();
        prop_assert!((gaussian.root - factor).norm() < 1e-12);
    }

    /// The textbook's filter in covariance form, with the whole measurement at once.
    #[test]
    fn a_run_of_updates_is_the_textbook_filter(
        (f, noise, h) in (matrix::<4, 4>(), matrix::<4, 5>(), matrix::<3, 4>()),
        measurements in matrix::<3, 12>(),
    ) {
        let r = Vector3::new(0.5, 0.01, 2.0);
        let (mut x, mut p) = (SVector::<f64, 4>::repeat(1.0), SMatrix::<f64, 4, 4>::identity());
        let mut filter = Gaussian { mean: x, root: p };
        for z in measurements.column_iter() {
            (x, p) = (f * x, f * p * f.transpose() + noise * noise.transpose());
            let (innovation, c) = (z - h * x, h * p * h.transpose() + Matrix3::from_diagonal(&r));
            let inverse = c.try_inverse().unwrap();
            let (gain, chi_square) = (p * h.transpose() * inverse, innovation.dot(&(inverse * innovation)));
            (x, p) = (x + gain * innovation, p - gain * c * gain.transpose());

            let points = SigmaPoints::new(&filter.widened(&[]).root);
            let offsets: Vec<_> = points.offsets().collect();
            let linear = points.linearise(|k| f * offsets[k]).unwrap();
            let carried = [columns(&(linear.matrix * filter.root)), linear.curvature, columns(&noise)];
            filter = Gaussian::from_columns(f * filter.mean + linear.mean_shift, &carried.concat());
            let projected = filter.projected(&h) + Matrix3::from_diagonal(&r);
            let innovation = z - h * filter.mean;
            for found in [Likelihood::of(&innovation, projected).unwrap(), filter.update(innovation, &h, &r)] {
                prop_assert!((found.chi_square - chi_square).abs() < 1e-7);
                prop_assert!((found.log_density() + (chi_square + c.determinant().ln()) / 2.0).abs() < 1e-7);
            }
            prop_assert!((filter.mean - x).norm() < 1e-7 && (covariance(&filter) - p).norm() < 1e-7);
        }
    }

    #[test]
    fn a_rounded_gaussian_survives_json(mean in matrix::<4, 1>(), root in matrix::<4, 4>()) {
        let exact = Gaussian { mean, root };
        let rounded = exact.rounded();
        prop_assert!((covariance(&rounded) - covariance(&exact)).norm() < 1e-5);
        prop_assert_eq!(serde_json::from_str::<Gaussian<4>>(&serde_json::to_string(&rounded)?)?, rounded);
    }
}

#[test]
fn a_random_walk_settles_at_the_golden_ratio() {
    // With Q = R = 1, P = (P + 1) / (P + 2).
    let (mut walk, one) = (scalar(0.0, 100.0), Vector1::new(1.0));
    for _ in 0..30 {
        walk = walk.widened(&[one]);
        walk.update(Vector1::zeros(), &one, &one);
    }
    assert!((covariance(&walk).x - (5f64.sqrt() - 1.0) / 2.0).abs() < 1e-12);
}

#[test]
fn the_root_keeps_what_a_covariance_would_round_away() {
    // Two precise measurements of nearly the same sum, where 1 + ε² rounds to 1.
    let (epsilon, mut estimate) =
        (1e-9, Gaussian { mean: Vector2::zeros(), root: Matrix2::identity() });
    let matrix = Matrix2::new(1.0, 1.0, 1.0, 1.0 + epsilon);
    estimate.update(Vector2::zeros(), &matrix, &Vector2::repeat(epsilon * epsilon));
    // The information on x₂ - x₁ is 1/2 from the prior and 1/8 from the measurements.
    let difference = estimate.projected(&SMatrix::<f64, 1, 2>::new(-1.0, 1.0)).x;
    assert!((difference - 1.6).abs() < 1e-5, "{difference}");
}

#[test]
fn the_unscented_transform_of_a_square_has_its_exact_mean() {
    // For x ~ N(m, s²), x² has the mean m² + s², and covaries with x by 2 m s².
    let (m, s) = (3.0, 0.5);
    let points = SigmaPoints::new(&Matrix3::from_diagonal(&Vector3::new(s, 1.0, 1.0)));
    let offsets: Vec<_> = points.offsets().collect();
    let square = |k: usize| Vector3::new((m + offsets[k].x).powi(2) - m * m, offsets[k].x, 0.0);
    let linear = points.linearise(square).unwrap();
    assert!((linear.mean_shift.x - s * s).abs() < 1e-12);
    assert!((linear.matrix.column(0) - Vector3::new(2.0 * m, 1.0, 0.0)).norm() < 1e-12);

    // Its variance is that of van der Merwe's weights, for α = 1, β = 2 and κ = 0.
    let centre_weight = 2.0;
    let spread: f64 = (0..6).map(|k| (square(k).x - s * s).powi(2) / 6.0).sum();
    let curvature: f64 = linear.curvature.iter().map(|column| column.x.powi(2)).sum();
    assert!(((2.0 * m * s).powi(2) + curvature - spread - centre_weight * s.powi(4)).abs() < 1e-12);
    assert!(SigmaPoints::new(&Matrix3::zeros()).linearise(square).is_none());
}

#[test]
fn a_bound_moves_what_is_correlated_with_it() {
    let columns = [Vector2::new(2.0, 1.0), Vector2::new(0.0, 3.0)];
    let mut estimate = Gaussian::from_columns(Vector2::new(-4.0, 10.0), &columns);
    estimate.bound_below(1, 0.0);
    assert_eq!(estimate.mean, Vector2::new(-4.0, 10.0));
    estimate.bound_below(0, 0.0);
    assert_eq!(estimate.mean, Vector2::new(0.0, 12.0));
}

#[test]
fn a_merged_mixture_has_its_second_moment() {
    let weights = probabilities([1000.0 + 3f64.ln(), 1000.0].into_iter());
    assert!((weights[0] - 0.75).abs() < 1e-12 && (weights[1] - 0.25).abs() < 1e-12);
    let parts = [scalar(-1.0, 2.0), scalar(3.0, 4.0)];
    let component = |(gaussian, weight)| -> Component<1> {
        Component { gaussian, offset: gaussian.mean, weight, offset_weight: weight }
    };
    let whole = merged(Vector1::zeros(), parts.iter().zip(weights).map(component));
    assert!((covariance(&whole).x - (0.75 * 5.0 + 0.25 * 25.0)).abs() < 1e-9);
}

#[test]
fn a_covariance_that_is_not_positive_has_no_likelihood() {
    for bad in [Matrix2::new(1.0, 2.0, 2.0, 1.0), Matrix2::repeat(f64::NAN)] {
        assert!(Likelihood::of(&Vector2::zeros(), bad).is_none());
    }
}

#[test]
fn least_squares_follows_a_curved_valley_to_its_minimum() {
    // Rosenbrock's function, weighted so that a tenth of a sigma is small.
    let rosenbrock = |p: &DVector<f64>| {
        let residuals = DVector::from_vec(vec![10.0 * (p[0] * p[0] - p[1]), 1.0 - p[0]]) * 1e4;
        let partials = DMatrix::from_row_slice(2, 2, &[-20.0 * p[0], 10.0, 1.0, 0.0]) * 1e4;
        Ok::<_, ()>(Misfit { residuals, partials })
    };
    let minimum = levenberg_marquardt(DVector::from_vec(vec![0.0, 1.0]), rosenbrock).unwrap();
    assert!(minimum.converged && minimum.point.add_scalar(-1.0).norm() < 1e-4);
    assert!((minimum.misfit.covariance().unwrap()[(0, 0)] / 1e-8 - 1.0).abs() < 1e-3);
}

#[test]
fn the_cauchy_residual_has_the_loss_and_its_slope() {
    let (residual, slope) = cauchy(12.0, 4.0);
    assert!((residual * residual - 16.0 * 10f64.ln()).abs() < 1e-12);
    assert!(((cauchy(12.0 + 1e-6, 4.0).0 - residual) / 1e-6 - slope).abs() < 1e-6);
    assert_eq!(cauchy(0.0, 4.0), (0.0, 1.0));
}

#[test]
fn samples_are_summed_up() {
    let sample = [4.0, 1.0, 3.0, 10.0];
    assert_eq!([mean(sample), median(sample)], [Some(4.5), Some(3.5)]);
    assert_eq!([0.0, 0.25, 1.0].map(|part| quantile(sample, part).unwrap()), [1.0, 2.5, 10.0]);
    assert_eq!(weighted_mean([(1.0, 3.0), (5.0, 1.0)]), Some(2.0));
    assert_eq!([mean([]), median([]), median([f64::INFINITY])], [None, None, Some(f64::INFINITY)]);
}
