use std::collections::BTreeMap;

use proptest::prelude::*;

use super::AlertKind::*;
use super::*;
use crate::forecast::{Grade, Source};
use crate::screen::probability::EncounterPlane;
use crate::screen::{Method, Risk};

const LIMITS: Limits = Limits { probability: 1e-5, near_probability: None };

fn hour(hour: i64) -> DateTime<Utc> {
    DateTime::UNIX_EPOCH + TimeDelta::hours(hour)
}

/// At an hour, with a round error.
fn pass(at_hour: i64, miss_km: f64, sigma_km: f64) -> Pass {
    let plane = EncounterPlane { miss_km: [miss_km, 0.0], sigma_km: [sigma_km; 2] };
    let probability = plane.probability(0.01);
    let approach = Approach {
        norad_id: 1,
        name: Some("<!channel> @all [x](https://example.org)".into()),
        other_id: 2,
        other_name: None,
        tca: hour(at_hour),
        miss_km,
        miss_rtn_km: [miss_km, 0.0, 0.0],
        speed_km_s: 10.0,
        velocity_rtn_km_s: [0.0, 0.0, 10.0],
        covariance_rtn_km2: [0.0; 6],
        risk: Risk { probability, method: Method::Plane, max_probability: 1.0, diluted: false },
        radius_m: 10.0,
        trust: Grade::Good,
        other_trust: Grade::Good,
        source: Source::Filter,
        other_source: Source::Filter,
        together: None,
        passes: 1,
        at_span_end: false,
        near_probability: plane.probability(1.0),
        near_km: 1.0,
        plane,
        components: Vec::new(),
        unassessed: None,
        bodies: None,
        message: None,
        messages: Vec::new(),
    };
    Pass { id: format!("at {at_hour}"), approach, is_open: true }
}

fn unassessed(mut pass: Pass) -> Pass {
    pass.approach.unassessed = Some("it is stale".into());
    pass
}

/// Runs through a round an hour. Each is run twice, and the second time must have nothing to say.
fn live(limits: &Limits, rounds: impl IntoIterator<Item = Vec<Pass>>) -> Vec<Alert> {
    let (mut open, mut alerts) = (Vec::new(), Vec::new());
    for (passes, at_hour) in rounds.into_iter().zip(0..) {
        let facts =
            Facts { as_of: hour(at_hour), passes: &passes, troubles: None, protected: &|_| true };
        let (after, new) = step(open, &facts, limits, alerts.len() as i64);
        alerts.extend(new);
        assert_eq!(
            step(after.clone(), &facts, limits, alerts.len() as i64),
            (after.clone(), vec![])
        );
        open = after;
    }
    alerts
}

fn kinds(limits: &Limits, rounds: impl IntoIterator<Item = Pass>) -> Vec<AlertKind> {
    live(limits, rounds.into_iter().map(|pass| vec![pass])).iter().map(|alert| alert.kind).collect()
}

#[test]
fn a_wider_miss_clears_and_a_larger_error_does_not() {
    let (grave, wide, unsure) = (pass(3, 0.1, 0.2), pass(3, 2.0, 0.2), pass(3, 2.0, 30.0));
    assert!(unsure.approach.risk.probability < 1e-7);
    assert_eq!(kinds(&LIMITS, [grave.clone(), wide]), [Raised, Cleared]);
    let rounds = [grave].into_iter().chain(vec![unsure; 5]);
    assert_eq!(kinds(&LIMITS, rounds), [Raised, Passed]);
}

#[test]
fn a_miss_of_four_sigma_is_not_yet_evidence() {
    let narrow = pass(9, 0.9, 0.2);
    assert!(narrow.approach.risk.probability < 1e-7);
    assert_eq!(kinds(&LIMITS, [pass(9, 0.1, 0.2), narrow]), [Raised]);
}

#[test]
fn a_figure_at_the_limit_does_not_flap_and_only_a_real_rise_is_told() {
    let [over, under, grave] = [0.60, 0.70, 0.2].map(|miss_km| pass(99, miss_km, 0.2));
    assert!(over.approach.risk.probability > 1e-5 && under.approach.risk.probability < 1e-5);
    let rounds = [&over, &under, &over, &under, &grave, &over, &grave].map(Pass::clone);
    assert_eq!(kinds(&LIMITS, rounds), [Raised, Worsened]);
}

#[test]
fn passes_of_one_pair_within_a_day_are_told_together() {
    let passes = vec![pass(2, 0.4, 0.2), pass(4, 0.1, 0.2), pass(30, 0.1, 0.2)];
    let alerts = live(&LIMITS, vec![passes; 6]);
    let brief = |one: &Alert| (one.kind, one.encounter.clone().unwrap(), one.time);
    let expected = [(Raised, "at 4", 0), (Raised, "at 30", 0), (Passed, "at 4", 5)];
    assert_eq!(
        Vec::from_iter(alerts.iter().map(brief)),
        expected.map(|(kind, id, at)| (kind, id.into(), hour(at)))
    );
    assert_eq!(alerts[0].encounters, ["at 2", "at 4"]);
}

#[test]
fn what_cannot_be_assessed_stays_open() {
    let (grave, wide) = (pass(9, 0.1, 0.2), pass(9, 2.0, 0.2));
    let rounds = [grave.clone(), unassessed(grave.clone()), unassessed(wide.clone()), grave, wide];
    assert_eq!(kinds(&LIMITS, rounds), [Raised, Unassessed, Raised, Cleared]);
}

#[test]
fn a_near_pass_raises_only_if_it_is_asked_for() {
    let rounds = [pass(9, 0.8, 0.1), pass(9, 1.05, 0.1), pass(9, 1.3, 0.1)];
    assert_eq!(kinds(&LIMITS, rounds.clone()), []);
    let alerts =
        live(&Limits { near_probability: Some(0.5), ..LIMITS }, rounds.map(|pass| vec![pass]));
    assert_eq!(
        Vec::from_iter(alerts.iter().map(|one| (one.kind, one.time))),
        [(Raised, hour(0)), (Cleared, hour(2))]
    );
}

#[test]
fn a_name_cannot_become_a_mention_or_a_link() {
    let text = &live(&LIMITS, [vec![pass(9, 0.1, 0.2)]])[0].text;
    assert!(
        text.contains("channel") && !text.contains(['<', '@', '[']) && !text.contains("://"),
        "{text}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(20), ..Default::default() })]

    #[test]
    fn whatever_is_raised_ends_exactly_once(
        figures in prop::collection::vec(prop::array::uniform3((0.0..1.5, 0.05..0.4, 0..5)), 41),
    ) {
        let round = |figures: [(f64, f64, i32); 3]| {
            let one = |((miss_km, sigma_km, luck), at_hour)| match luck {
                0 => unassessed(pass(at_hour, miss_km, sigma_km)),
                _ => pass(at_hour, miss_km, sigma_km),
            };
            figures.into_iter().zip([6, 20, 39]).map(one).collect()
        };
        let mut is_open = BTreeMap::new();
        for (alert, sequence) in live(&LIMITS, figures.into_iter().map(round)).into_iter().zip(1..) {
            let has_ended = matches!(alert.kind, Cleared | Passed);
            let was_open = is_open.insert(alert.encounter.clone(), !has_ended) == Some(true);
            prop_assert!(alert.sequence == sequence && (was_open || alert.kind == Raised), "{alert:?}");
            prop_assert!(alert.kind != Cleared || alert.probability < Some(1e-6));
            prop_assert_eq!(alert.kind == Passed, alert.tca < Some(alert.time));
        }
        prop_assert!(is_open.values().all(|is_open| !is_open));
    }
}
