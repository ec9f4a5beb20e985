use nalgebra::{Matrix6, Vector6};

use super::*;
use crate::astro::{Epoch, State};
use crate::forecast::{Motion, Outcome};
use crate::screen::tests::Kepler;

fn conjunction(pair: [Kepler; 2], radius_km: f64) -> Conjunction {
    Conjunction { objects: pair.map(|one| one.uncertainty(&one.state)), radius_km }
}

fn crossing(offset_km: [f64; 3], sigmas_km: [f64; 6]) -> Conjunction {
    let own = Kepler { sigmas_km, ..Kepler::new(7_000.0, 0.0, 0.0, 0.0) };
    conjunction([own, own.meeting(offset_km, 1.5, 1.0)], 0.01)
}

/// The part of seeded pairs of orbits that come within the radius, each looked at in so many straight steps.
fn monte_carlo(conjunction: &Conjunction, half_s: f64, steps: u32, draws: u32) -> f64 {
    let mut seed = 1_u64;
    let mut uniform = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((seed >> 11) + 1) as f64 / (1_u64 << 53) as f64
    };
    let mut collides = |_: &u32| {
        let pair = conjunction.objects.each_ref().map(|object| {
            let normal =
                Vector6::from_fn(|_, _| (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos());
            let error = object.covariance.cholesky().unwrap().l() * normal;
            let state = Equinoctial(Equinoctial::from_state(&object.state).0 + error)
                .to_state(Epoch::J2000);
            Kepler { state, sigmas_km: [0.0; 6] }
        });
        let offset = |k: u32| {
            let time = Epoch::J2000 + half_s * (2.0 * f64::from(k) / f64::from(steps) - 1.0);
            let [own, other]: [State; 2] = pair.map(|one| one.state(time).unwrap());
            other.position_km - own.position_km
        };
        Vec::from_iter((0..=steps).map(offset)).array_windows().any(|[from, to]| {
            let part = (-from.dot(&(to - from)) / (to - from).norm_squared()).clamp(0.0, 1.0);
            from.lerp(to, part).norm() < conjunction.radius_km
        })
    };
    (0..draws).filter(&mut collides).count() as f64 / f64::from(draws)
}

/// The values are from SciPy's `dblquad` over the disc, to a relative 1e-6.
#[test]
fn the_disc_holds_what_a_double_integral_gives() {
    for (miss_km, sigma_km, radius_km, expected) in [
        ([0.3, 0.05], [1.0, 0.1], 0.01, 4.214_324_88e-4),
        ([0.0, 0.0], [0.004, 0.004], 0.01, 0.956_063_066),
        ([5.0, 0.009], [50.0, 0.0005], 0.01, 6.613_182_68e-5),
        ([0.012, 0.003], [0.002, 0.001], 0.01, 0.106_922_954),
        ([40.0, 2.0], [8.0, 0.3], 0.02, 7.105_420_46e-20),
    ] {
        let found = EncounterPlane { miss_km, sigma_km }.probability(radius_km);
        assert!((found / expected - 1.0).abs() < 1e-4, "{found} for {expected}");
    }
}

/// For a small disc it is R² / (e m² σ₁ σ₂), at m sigmas.
#[test]
fn the_worst_case_is_the_known_one() {
    let WorstCase { probability: worst, scale: factor } =
        EncounterPlane { miss_km: [3.0, 0.4], sigma_km: [1.0, 0.1] }.worst_case(0.005);
    assert!((worst / (25e-6 / (1f64.exp() * 25.0 * 0.1)) - 1.0).abs() < 2e-3);
    assert!((factor / (5.0 / 2f64.sqrt()) - 1.0).abs() < 0.04);
    assert_eq!(
        EncounterPlane { miss_km: [0.003, 0.0], sigma_km: [1.0, 0.1] }
            .worst_case(0.005)
            .probability,
        1.0
    );
}

#[test]
fn only_a_near_miss_in_a_large_ellipsoid_is_diluted() {
    let (small, large) = ([0.2, 0.001, 0.02, 0.02, 0.02, 0.02], [20.0, 0.1, 1.0, 1.0, 1.0, 1.0]);
    let [sure, diluted, clear] = [(0.03, small), (0.03, large), (0.3, small)]
        .map(|(km, sigmas_km)| crossing([km, 0.0, 0.0], sigmas_km).risk());
    assert!(sure.probability > ACTION_PROBABILITY && !sure.diluted && sure.method == Method::Plane);
    assert!(diluted.probability < 1e-5 && diluted.diluted && diluted.max_probability > 1e-3);
    assert!(clear.probability < 1e-12 && !clear.diluted);
}

#[test]
fn a_long_ellipsoid_that_curves_away_agrees_with_monte_carlo() {
    let own = Kepler {
        sigmas_km: [0.3, 0.005, 0.03, 0.03, 0.03, 0.03],
        ..Kepler::new(7_000.0, 0.0, 0.0, 0.0)
    };
    let mut other = Kepler {
        sigmas_km: [40.0, 0.005, 0.03, 0.03, 0.03, 0.03],
        ..own.meeting([0.0; 3], 0.1, 1.03)
    };
    // It is 7 s early at the crossing, and closest well before that.
    other.state.epoch = other.state.epoch - 7.0;
    let pair = [own, other]
        .map(|one| Kepler { state: one.state(own.state.epoch - 22.538).unwrap(), ..one });
    let conjunction = conjunction(pair, 0.06);
    let (risk, plane) = (conjunction.risk(), conjunction.encounter_plane().probability(0.06));
    let expected = monte_carlo(&conjunction, 24.0, 8, 600_000);
    assert!(risk.method == Method::Curvilinear && plane < 0.1 * expected, "{plane} for {expected}");
    assert!((risk.probability / expected - 1.0).abs() < 0.2, "{risk:?} for {expected}");
    // The picture is of the Gaussian that gave the figure.
    let drawn = conjunction.assess(1.0).components[0].plane.probability(0.06);
    assert!((drawn / risk.probability - 1.0).abs() < 0.05, "{drawn} for {risk:?}");
    let later = |seconds: f64| {
        let moved =
            pair.map(|one| Kepler { state: one.state(one.state.epoch + seconds).unwrap(), ..one });
        Some(self::conjunction(moved, 0.06))
    };
    let summed = conjunction.assess_over([-100.0, 100.0], &later, 1.0).risk.probability;
    assert!((summed / risk.probability - 1.0).abs() < 0.02, "{summed} and {risk:?}");
}

#[test]
fn the_chance_of_a_near_pass_agrees_with_monte_carlo() {
    let conjunction = crossing([0.7, 0.0, 0.0], [2.0, 0.05, 0.2, 0.2, 0.2, 0.2]);
    let found = conjunction.assess(1.0).near_probability;
    let expected = monte_carlo(&Conjunction { radius_km: 1.0, ..conjunction }, 5.0, 1, 20_000);
    assert!(
        (0.1..0.9).contains(&expected) && (found - expected).abs() < 0.01,
        "{found} for {expected}"
    );
}

#[test]
fn a_slow_encounter_agrees_with_monte_carlo() {
    let own = Kepler {
        sigmas_km: [0.3, 0.01, 0.03, 0.03, 0.03, 0.03],
        ..Kepler::new(7_000.0, 0.0, 0.0, 0.0)
    };
    let conjunction = conjunction([own, own.meeting([0.05, 0.3, 0.0], 4e-5, 1.0)], 0.03);
    let (risk, expected) = (conjunction.risk(), monte_carlo(&conjunction, 2_900.0, 40, 40_000));
    assert!(
        risk.method == Method::Curvilinear && (risk.probability / expected - 1.0).abs() < 0.15,
        "{risk:?} for {expected}"
    );
}

/// They stay together, drift past each other, or drift apart.
#[test]
fn a_week_together_is_the_sum_of_its_revolutions() {
    let sigmas_km = [3.0, 0.01, 0.05, 0.05, 0.05, 0.05];
    let own = Kepler { sigmas_km, ..Kepler::new(7_000.0, 0.0, 0.0, 0.0) };
    for (behind_km, faster) in [(0.0, 0.0), (8.0, 1e-6), (40.0, 8e-6), (-30.0, 1e-4)] {
        let pair = [own, own.meeting([0.05, behind_km, 0.0], 1e-3, 1.0 + faster)];
        let at = |seconds: f64| {
            let moved = |one: Kepler| Kepler {
                state: one.state(one.state.epoch + seconds).unwrap(),
                ..one
            };
            conjunction(pair.map(moved), 0.01)
        };
        let over = |from_s: f64, length_s: f64| {
            let later = |seconds: f64| Some(at(from_s + seconds));
            at(from_s).assess_over([0.0, length_s], &later, 0.0).risk.probability
        };
        let (whole, parts) =
            (over(0.0, 6e5), (0..60).map(|k| over(1e4 * f64::from(k), 1e4)).sum::<f64>());
        assert!(
            parts > 1e-20 && (whole / parts - 1.0).abs() < 0.03,
            "{behind_km}: {whole} for {parts}"
        );
    }
}

#[test]
fn components_add_by_their_weights() {
    let plain = crossing([0.5, 0.0, 0.0], [1.0, 0.01, 0.05, 0.05, 0.05, 0.05]);
    let outcomes = [
        Outcome { probability: 0.7, shift_km: [0.0; 2], sigmas_km: [1.0, 0.01, 0.05, 0.05] },
        Outcome { probability: 0.2, shift_km: [4.0, -0.4], sigmas_km: [3.0, 0.05, 0.05, 0.05] },
        Outcome { probability: 0.1, shift_km: [-40.0, -0.2], sigmas_km: [50.0, 0.5, 0.3, 0.3] },
    ];
    // Each outcome as an object of its own, at its shifted place.
    let alone = outcomes.map(|outcome| {
        let (mut one, state) = (plain.clone(), plain.objects[1].state);
        let elements = outcome.shifted(Equinoctial::from_state(&state));
        one.objects[1] =
            Uncertainty::new(&elements.to_state(state.epoch), outcome.covariance(&elements));
        outcome.probability * one.risk().probability
    });
    let mut mixed = plain.clone();
    mixed.objects[1].outcomes = outcomes.into();
    let (found, expected) = (mixed.risk().probability, alone.iter().sum::<f64>());
    assert!((found / expected - 1.0).abs() < 0.05, "{found} for {alone:?}");
    assert!(
        found > 100.0 * plain.risk().probability
            && mixed.may_reach([(mixed.radius_km, found)].into_iter())
    );
}

/// If the air moves both alike, they still arrive together: the variance of the miss falls to 1 - ρ.
#[test]
fn a_density_error_that_both_share_cancels() {
    let mut apart = crossing([0.0; 3], [0.01, 0.01, 0.1, 0.1, 0.01, 0.01]);
    let shift = Vector6::x() * (10.0 / 7_000.0);
    apart
        .objects
        .iter_mut()
        .for_each(|object| object.covariance += Matrix6::from(shift * shift.transpose()));
    let mut shared = apart.clone();
    shared.objects.iter_mut().for_each(|object| object.density_shift = shift);
    let ratio = shared.risk().probability / apart.risk().probability;
    assert!((ratio * 0.1_f64.sqrt() - 1.0).abs() < 0.02, "{ratio}");
}
