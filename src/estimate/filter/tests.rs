//! The filter on made-up measurements: its own prediction, moved by a chosen amount.

use nalgebra::{SMatrix, Vector6};

use super::*;
use crate::astro::Equinoctial;
use crate::estimate::model::tests::{context, medium_set, orbit_of};
use crate::estimate::model::*;

const HALF_SPAN_DAYS: f64 = 12.0;

/// A filter, and the orbit that is measured.
struct Bench {
    filter: Filter,
    truth: Orbit,
}

impl Bench {
    /// After ten exact measurements.
    fn settled() -> Self {
        let (set, truth) = (medium_set(), orbit_of(&medium_set()));
        let levels = NoiseFactors::default().levels(&Regime::of(&set));
        let mut columns: Vec<_> =
            (0..DYNAMIC).map(|k| StateVector::ith(k, 30.0 * Orbit::STEPS[k])).collect();
        columns.extend(set_error_columns(&levels.set_error));
        let estimate = StateEstimate::from_columns(padded(&truth.0), &columns);
        let hypotheses = vec![Hypothesis::new(&estimate, 0.0, HALF_SPAN_DAYS)];
        let mut bench = Self {
            filter: Filter { epoch: set.time(), noise: NoiseFactors::default(), hypotheses },
            truth,
        };
        (0..10).for_each(|_| drop(bench.take(Vector6::zeros())));
        bench
    }

    fn move_truth(&mut self, change_km: Vector6<f64>) {
        self.truth = moved(self.truth, change_km);
    }

    /// The next day's measurement, with this error.
    fn prepare(&mut self, error_km: Vector6<f64>) -> PreparedUpdate {
        let (regime, start) = (Regime::of(&medium_set()), self.filter.epoch);
        let (propagator, epoch) = (regime.propagator(context(), start), start + DAY_S);
        let state = propagator.states(&self.truth.ensemble(start, []), epoch).unwrap()[0];
        self.truth = self.truth.propagated(start, &state);
        let measurement = Measurement::of_elements(moved(self.truth, error_km), &state);
        let candidates = vec![(Measurement { half_span_days: HALF_SPAN_DAYS, ..measurement }, 1.0)];
        let transition = |hypothesis: &Hypothesis| {
            Transition::unscented(&propagator, &hypothesis.estimate, start, epoch).unwrap()
        };
        let transitions = self.filter.hypotheses.iter().map(transition).collect();
        PreparedUpdate { transitions, set: DebiasedSet { epoch, regime, candidates } }
    }

    fn take(&mut self, error_km: Vector6<f64>) -> Correction {
        let update = self.prepare(error_km);
        self.filter.update(&update).unwrap()
    }

    fn error_km(&self) -> Vector6<f64> {
        self.truth
            .elements()
            .to_local_km(&self.filter.best().orbit().elements().minus(&self.truth.elements()))
    }
}

fn moved(orbit: Orbit, change_km: Vector6<f64>) -> Orbit {
    orbit.with_elements(Equinoctial(orbit.elements().0 + orbit.elements().local_axes() * change_km))
}

#[test]
fn a_usual_set_gets_the_textbook_update() {
    let mut bench = Bench::settled();
    let update = bench.prepare(Vector6::new(0.03, -0.0005, 0.005, 0.0, 0.01, 0.0));
    let levels = bench.filter.noise.levels(&update.set.regime);
    let predicted = update.predict(&bench.filter.best().estimate, &levels);
    let (measurement, p) = (update.set.likeliest(), predicted.root * predicted.root.transpose());
    let (h, innovation) = (measurement.matrix, measurement.innovation(&predicted.mean));
    let c = h * p * h.transpose() + SMatrix::from_diagonal(&levels.white_variances());
    let inverse = c.cholesky().unwrap().inverse();
    let gain = p * h.transpose() * inverse;
    let (mut mean, p) = (predicted.mean + gain * innovation, p - gain * c * gain.transpose());
    // Thrust that is off stays so.
    mean[THRUST] = 0.0;

    let correction = bench.filter.update(&update).unwrap();
    let best = bench.filter.best();
    assert_eq!((best.explanation, best.log_weight), (Explanation::Usual, 0.0));
    assert!((correction.chi_square / innovation.dot(&(inverse * innovation)) - 1.0).abs() < 1e-9);
    let sigmas = p.diagonal().map(f64::sqrt);
    assert!((best.estimate.mean - mean).component_div(&sigmas).amax() < 1e-6);
    let found = best.estimate.root * best.estimate.root.transpose();
    assert!((found - p).component_div(&(sigmas * sigmas.transpose())).amax() < 1e-5);
}

#[test]
fn a_bad_set_is_covered_and_then_dropped() {
    let mut bench = Bench::settled();
    bench.take(Vector6::new(40.0, 0.0, 0.0, 0.0, 5.0, 0.0));
    let has =
        |explanation| bench.filter.hypotheses.iter().any(|one| one.explanation == explanation);
    assert!(has(Explanation::Outlier) && has(Explanation::Burn));
    let along_km =
        bench.filter.merged().root.row(0).norm() * bench.truth.elements().semi_major_axis_km();
    assert!(along_km > 15.0, "{along_km}");

    bench.take(Vector6::zeros());
    let best = bench.filter.best();
    assert_eq!(
        [best.previous_explanation, best.explanation],
        [Explanation::Outlier, Explanation::Usual]
    );
    assert!(bench.error_km().norm() < 0.01 && best.burn.is_none());
}

#[test]
fn a_burn_is_followed_dated_and_measured() {
    let mut bench = Bench::settled();
    let (time, regime) = (bench.filter.epoch, Regime::of(&medium_set()));
    bench.move_truth(Vector6::y() * 2.0);
    (0..3).for_each(|_| drop(bench.take(Vector6::zeros())));
    let burn = bench.filter.best().burn.unwrap();
    // Δv = n Δa / 2
    let delta_v_m_s = 1e3 * regime.motion_rad_day / DAY_S;
    assert!(
        (burn.time - time).abs() < 0.3 * DAY_S && (burn.axis_change_km() - 2.0).abs() < 0.1,
        "{burn:?}"
    );
    assert!(
        (burn.delta_v_m_s(&regime) / delta_v_m_s - 1.0).abs() < 0.1 && burn.is_notable(&regime)
    );
    assert!(
        bench.error_km().norm() < 0.5 && bench.filter.probability(|one| one.burn.is_some()) > 0.99
    );
}

#[test]
fn pruning_keeps_an_unlikely_burn_before_likelier_half_spans() {
    let filter = Bench::settled().filter;
    let branch = |explanation, half_span_days, log_weight| Branch {
        parent: 0,
        half_span_days,
        explanation,
        log_weight,
    };
    let mut branches: Vec<_> =
        (1..10).map(f64::from).map(|k| branch(Explanation::Usual, k, -0.1 * k)).collect();
    branches.extend([branch(Explanation::Shift, 1.0, -20.0), branch(Explanation::Burn, 1.0, -9.0)]);
    let kept = filter.prune(branches, filter.epoch);
    let kept: Vec<_> =
        kept.iter().map(|branch| (branch.explanation, branch.half_span_days)).collect();
    let usual = |days| (Explanation::Usual, days);
    assert_eq!(kept, [usual(1.0), usual(2.0), usual(3.0), (Explanation::Burn, 1.0)]);
}

#[test]
fn radiation_pressure_never_pulls_towards_the_sun() {
    let mut bench = Bench::settled();
    bench.filter.hypotheses.truncate(1);
    let estimate = &mut bench.filter.hypotheses[0].estimate;
    *estimate = estimate.widened(&[StateVector::ith(RADIATION, 0.05)]);
    bench.truth.0[RADIATION] = -0.01;
    for _ in 0..8 {
        bench.take(Vector6::zeros());
        assert!(bench.filter.hypotheses.iter().all(|one| one.orbit().0[RADIATION] > 0.0));
    }
    assert!(bench.filter.best().orbit().0[RADIATION] < 0.001);
}

#[test]
fn a_measurement_that_is_not_a_number_changes_nothing() {
    let mut bench = Bench::settled();
    let (before, mut update) = (bench.filter.clone(), bench.prepare(Vector6::zeros()));
    update.set.candidates[0].0.offset[2] = f64::NAN;
    assert_eq!(
        (bench.filter.update(&update).err(), bench.filter),
        (Some(Failure::NotFinite), before)
    );
}
