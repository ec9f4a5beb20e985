//! The search against brute force, on Kepler's orbits.

use std::f64::consts::TAU;

use nalgebra::{Matrix6, Vector3, Vector6};
use proptest::prelude::*;

use super::*;
use crate::astro::tests::seeded;
use crate::astro::{DAY_S, Epoch, Equinoctial, State};
use crate::forecast::{Forecast, ForecastError, Motion, Outcome, Source, Table, Uncertainty};

const WITHIN: Volume = Volume {
    within_km: Some(10.0),
    box_km: None,
    probability: None,
    near_probability: None,
    near_km: 1.0,
};

/// Made up, with errors along the local axes that do not grow.
#[derive(Clone, Copy, Debug)]
pub struct Kepler {
    pub state: State,
    pub sigmas_km: [f64; 6],
}

impl Motion for Kepler {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        let mut elements = Equinoctial::from_state(&self.state);
        elements.0[0] += elements.mean_motion_rad_s() * (time - self.state.epoch);
        Ok(elements.to_state(time))
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        let root = Equinoctial::from_state(state).local_axes()
            * Matrix6::from_diagonal(&self.sigmas_km.into());
        Uncertainty::new(state, root * root.transpose())
    }
}

impl Kepler {
    /// It is at this mean anomaly so many seconds into the span.
    pub fn new(axis_km: f64, e: f64, anomaly_rad: f64, seconds: f64) -> Self {
        let state =
            Equinoctial(Vector6::new(anomaly_rad, axis_km, e, 0.0, 0.3, 0.2)).to_state(at(seconds));
        Self { state, sigmas_km: [2.0, 0.02, 0.1, 0.1, 0.1, 0.1] }
    }

    /// One that is then offset so, with a velocity that is turned about the radius and scaled.
    pub fn meeting(&self, offset_rtn_km: [f64; 3], turn_rad: f64, scale: f64) -> Self {
        let (to_rtn, (sin, cos)) = (self.state.gcrf_to_rtn(), turn_rad.sin_cos());
        let v = to_rtn * self.state.velocity_km_s * scale;
        let state = State {
            epoch: self.state.epoch,
            position_km: self.state.position_km + to_rtn.transpose() * Vector3::from(offset_rtn_km),
            velocity_km_s: to_rtn.transpose() * Vector3::new(v.x, v.y * cos, v.y * sin),
        };
        Self { state, ..*self }
    }

    pub fn forecast(self, span: [Epoch; 2]) -> Forecast<'static> {
        Forecast::new(Source::Filter, span[0], span, self)
    }

    /// Through a stored table, as the database has it.
    fn tabulated(self, span: [Epoch; 2]) -> Forecast<'static> {
        let margin_s =
            Table::margin_s(TAU / Equinoctial::from_state(&self.state).mean_motion_rad_s());
        let table =
            Table::of(&self.forecast([span[0] - margin_s, span[1] + margin_s])).unwrap().unwrap();
        let table = Table::from_bytes(&table.to_bytes()).unwrap();
        Forecast::new(Source::Filter, span[0], table.span(), table).during(span).unwrap()
    }
}

/// Off the grid.
pub fn at(seconds: f64) -> Epoch {
    Epoch::J2000 + (8e8 + 77.0 + seconds)
}

fn found_in(forecasts: [Vec<Forecast>; 2], volume: &Volume) -> Vec<Approach> {
    let [own, other] = forecasts.map(|segments| ScreenedObject::new(1, 0.005, segments).unwrap());
    approaches(&own, &other, volume, false).into_iter().map(|finding| finding.approach).collect()
}

fn found(pair: [Kepler; 2], days: f64, volume: &Volume) -> Vec<Approach> {
    found_in(pair.map(|one| vec![one.tabulated([at(0.0), at(days * DAY_S)])]), volume)
}

fn apart_km(pair: &[Kepler; 2], seconds: f64) -> f64 {
    let [own, other] = pair.map(|one| one.state(at(seconds)).unwrap().position_km);
    (other - own).norm()
}

/// The time and size of each least distance, by looking every five seconds and then by thirds.
fn brute_force(pair: &[Kepler; 2], days: f64) -> (Vec<(f64, f64)>, Vec<f64>) {
    let end_s = days * DAY_S;
    let distances: Vec<_> =
        (0..=end_s as u32 / 5).map(|k| apart_km(pair, 5.0 * f64::from(k))).collect();
    let is_least = |&k: &usize| {
        [k.wrapping_sub(1), k + 1]
            .iter()
            .all(|&next| distances.get(next).is_none_or(|&km| km > distances[k]))
    };
    let refined = |k: usize| {
        let (mut low, mut high) =
            ((5.0 * k as f64 - 5.0).max(0.0), (5.0 * k as f64 + 5.0).min(end_s));
        while high - low > 1e-5 {
            let [left, right] = [low + (high - low) / 3.0, high - (high - low) / 3.0];
            (low, high) = if apart_km(pair, left) < apart_km(pair, right) {
                (low, right)
            } else {
                (left, high)
            };
        }
        (low, apart_km(pair, low))
    };
    ((0..distances.len()).filter(is_least).map(refined).collect(), distances)
}

fn pairs() -> impl Strategy<Value = [Kepler; 2]> {
    let orbits = prop_oneof![
        (6_700.0..8_000.0, 0.0..0.01),
        (42_000.0..42_300.0, 0.0..0.001),
        (24_400.0..27_000.0, 0.6..0.72),
        (8_000.0..12_000.0, 0.05..0.15),
    ];
    // From head-on to a metre a second, and with the same period or not.
    let turns = prop_oneof![0.05..TAU / 2.0, (-9.0..-3.0_f64).prop_map(f64::exp)];
    let scales = prop_oneof![Just(1.0), 0.9995..1.0005, 0.995..1.02];
    let times = prop_oneof![4 => 0.0..1.5 * DAY_S, 1 => -1.0..1.0, 1 => 1.5 * DAY_S - 1.0..1.5 * DAY_S + 1.0];
    (orbits, -0.3..0.3, times, prop::array::uniform3(-7.0..7.0), turns, scales, any::<bool>())
        .prop_map(|((axis_km, e), anomaly, seconds, offset_km, turn, scale, is_near_perigee)| {
            let own = Kepler::new(
                axis_km,
                e,
                anomaly * if is_near_perigee { 0.3 } else { 10.0 },
                seconds,
            );
            [own, own.meeting(offset_km, turn, scale)]
        })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn none_is_missed_or_invented(pair in pairs(), within_km in prop_oneof![Just(10.0), 1.0..300.0]) {
        let found = found(pair, 1.5, &Volume { within_km: Some(within_km), ..WITHIN });
        let (minima, distances) = brute_force(&pair, 1.5);
        let seconds = |time| Epoch::from_utc(time) - at(0.0);
        for &(time_s, km) in minima.iter().filter(|minimum| minimum.1 < within_km - 1e-3) {
            let holds = |one: &&Approach| match one.together {
                Some([from, until]) => (seconds(from) - 241.0..seconds(until) + 241.0).contains(&time_s) && one.miss_km < km + 1e-3,
                None => (seconds(one.tca) - time_s).abs() < 241.0 && (one.miss_km - km).abs() < 1e-3,
            };
            prop_assert_eq!(found.iter().filter(holds).count(), 1, "{} km at {} s", km, time_s);
        }
        for one in &found {
            let is_it = |&(time_s, km): &(f64, f64)| {
                (km - one.miss_km).abs() < 1e-3 && (one.together.is_some() || (time_s - seconds(one.tca)).abs() * one.speed_km_s < 2e-3)
            };
            prop_assert!(one.miss_km <= within_km && minima.iter().any(is_it), "{:?}", one);
            // What is reported once never parted.
            let [from, until] = one.span().map(|time| (seconds(time).max(0.0) / 5.0) as usize);
            prop_assert!(distances[from..until].iter().all(|&km| km < 1.02 * within_km.max(100.0)));
        }
    }

    #[test]
    fn a_table_holds_any_orbit_to_a_metre(pair in pairs(), seconds in 0.0..DAY_S) {
        let forecast = pair[0].tabulated([at(0.0), at(DAY_S)]);
        let near_s = (pair[0].state.epoch - at(0.0) + seconds / 200.0).clamp(0.0, DAY_S);
        for time in [at(seconds), at(near_s), at(0.0), at(DAY_S)] {
            let (own, exact) = (forecast.state(time).unwrap(), pair[0].state(time).unwrap());
            prop_assert!((own.position_km - exact.position_km).norm() < 5e-4);
            prop_assert!((own.velocity_km_s - exact.velocity_km_s).norm() < 1e-5);
            prop_assert!((forecast.sigma_km(&own) / pair[0].forecast([time; 2]).sigma_km(&exact) - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn no_wider_miss_that_is_likely_is_ruled_out(
        turn in 0.02..3.13, e in 0.0..0.02, anomaly in 0.0..TAU, along in -2.5..2.5, radial_km in -0.6..0.6, sigma_km in 2.0..100.0,
    ) {
        let own = Kepler::new(7_000.0, e, anomaly, 3_000.0);
        let mut other = Kepler { sigmas_km: [sigma_km, 0.02, 0.1, 0.1, 0.1, 0.1], ..own.meeting([radial_km, 0.0, 0.0], turn, 1.0) };
        other.state.epoch = other.state.epoch + along * sigma_km / 7.5;
        let all = found([own, other], 0.05, &Volume { within_km: Some(400.0), ..WITHIN });
        let likely = found([own, other], 0.05, &Volume { within_km: Some(1e-3), box_km: None, probability: Some(1e-6), ..WITHIN });
        for one in all.iter().filter(|one| one.together.is_none()) {
            prop_assert_eq!(likely.iter().any(|same| same.tca == one.tca), one.risk.probability >= 1e-6, "{:?}", one);
        }
    }
}

#[test]
fn two_that_cross_at_each_node_are_reported_each_time_and_at_the_ends() {
    let own = Kepler::new(7_000.0, 0.0, 0.0, -0.2);
    let period_s = TAU / Equinoctial::from_state(&own.state).mean_motion_rad_s();
    let found =
        found([own, own.meeting([0.0; 3], 1.0, 1.0)], (3.0 * period_s - 0.5) / DAY_S, &WITHIN);
    let cuts: Vec<_> = found.iter().map(|one| one.at_span_end).collect();
    assert_eq!(cuts, [true, false, false, false, false, false, true]);
    assert!((found[0].miss_km / found[0].speed_km_s - 0.2).abs() < 1e-4 && found[3].miss_km < 1e-3);
}

#[test]
fn a_formation_and_a_docked_pair_are_each_reported_once() {
    let own = Kepler::new(7_000.0, 0.001, 0.0, 100.0);
    let formation = found([own, own.meeting([0.0, 4.0, 0.0], 0.003, 1.0)], 2.0, &WITHIN);
    assert!(formation.len() == 1 && formation[0].passes > 20 && formation[0].together.is_some());
    let docked = found([own, own], 2.0, &WITHIN);
    assert!(
        docked.len() == 1 && docked[0].miss_km == 0.0 && docked[0].risk.probability > 1e-5,
        "{docked:?}"
    );
}

#[test]
fn a_box_counts_what_passes_through_it_wherever_the_closest_point_is() {
    let (own, volume) = (
        Kepler::new(7_000.0, 0.0, 0.0, 1_000.0),
        Volume { within_km: None, box_km: Some([1.0, 25.0, 2.0]), probability: None, ..WITHIN },
    );
    // The closest point of the third is 11 km along the track and across it.
    for (offset_km, count) in
        [([0.9, 0.0, 0.0], 1), ([1.1, 0.0, 0.0], 0), ([0.0, 22.0, 0.0], 1), ([0.0, 28.0, 0.0], 0)]
    {
        assert_eq!(
            found([own, own.meeting(offset_km, TAU / 4.0, 1.0)], 0.02, &volume).len(),
            count,
            "{offset_km:?}"
        );
    }
}

#[test]
fn an_approach_where_two_segments_join_is_one() {
    let own = Kepler::new(7_000.0, 0.0, 0.0, 1_000.0);
    let [before, after] = [3.0, 2.0].map(|km| own.meeting([km, 0.0, 0.0], 1.0, 1.0));
    for join_s in [999.9, 1_000.1] {
        let segments =
            vec![before.forecast([at(0.0), at(join_s)]), after.forecast([at(join_s), at(2_000.0)])];
        let found = found_in([vec![own.forecast([at(0.0), at(2_000.0)])], segments], &WITHIN);
        assert!(found.len() == 1 && (2.0 - 1e-6..2.2).contains(&found[0].miss_km), "{found:?}");
    }
}

/// Kepler's motion from any other time would lead elsewhere.
#[test]
fn two_that_fly_together_have_the_risk_of_their_real_paths() {
    let own = Kepler {
        sigmas_km: [0.05, 0.001, 0.01, 0.01, 0.01, 0.01],
        ..Kepler::new(7_000.0, 0.0, 0.0, 9_000.0)
    };
    let after = own.meeting([0.002, 0.0, 0.0], 0.008, 1.0);
    let mut before = Kepler { state: after.state(at(8_100.0)).unwrap(), ..after };
    before.state.velocity_km_s *= 1.0 - 1e-3 / 7.5;
    let span = [at(0.0), at(10_000.0)];
    let segments =
        vec![before.forecast([span[0], at(8_100.0)]), after.forecast([at(8_100.0), span[1]])];
    let found = found_in(
        [vec![own.forecast(span)], segments],
        &Volume { within_km: None, box_km: None, probability: Some(1e-5), ..WITHIN },
    );
    let objects = [own, after].map(|one| one.uncertainty(&one.state));
    let expected = Conjunction { objects, radius_km: 0.01 }.encounter_plane().probability(0.01);
    assert!(
        found.len() == 1 && found[0].together.is_some() && found[0].risk.max_probability == 1.0
    );
    assert!((found[0].risk.probability / expected - 1.0).abs() < 0.05, "{found:?} for {expected}");
}

/// It has a one in ten chance of being 150 km farther along.
struct MayDepart(Kepler);

impl Motion for MayDepart {
    fn state(&self, time: Epoch) -> Result<State, ForecastError> {
        self.0.state(time)
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        let outcome = |probability, km| Outcome {
            probability,
            shift_km: [km, 0.0],
            sigmas_km: [2.0, 0.02, 0.1, 0.1],
        };
        Uncertainty {
            outcomes: vec![outcome(0.9, 0.0), outcome(0.1, 150.0)],
            ..self.0.uncertainty(state)
        }
    }
}

#[test]
fn an_approach_that_only_one_outcome_makes_is_found_with_its_share() {
    let own = Kepler::new(7_000.0, 0.0, 0.0, 3_000.0);
    let hit = own.meeting([0.05, 0.0, 0.0], 1.5, 1.0);
    let late = hit.state(hit.state.epoch - 150.0 / hit.state.velocity_km_s.norm()).unwrap();
    let behind = MayDepart(Kepler { state: State { epoch: hit.state.epoch, ..late }, ..hit });
    let table = Table::of(&Forecast::new(Source::Filter, at(0.0), [at(0.0), at(6_000.0)], behind))
        .unwrap()
        .unwrap();
    let (table, span) = (Table::from_bytes(&table.to_bytes()).unwrap(), [at(2_000.0), at(4_000.0)]);
    let volume = Volume { within_km: None, probability: Some(1e-6), ..WITHIN };
    let [mixed, sure] = [Forecast::new(Source::Filter, span[0], span, table), hit.forecast(span)]
        .map(|other| found_in([vec![own.forecast(span)], vec![other]], &volume));
    assert!(mixed.len() == 1 && mixed[0].miss_km > 100.0, "{mixed:?}");
    let ratio = mixed[0].risk.probability / sure[0].risk.probability;
    assert!((ratio - 0.1).abs() < 0.005, "{ratio}");
}

#[test]
fn a_stretch_with_no_forecast_is_found_wherever_it_is() {
    let own = Kepler::new(7_000.0, 0.0, 0.0, 0.0);
    let subject = ScreenedObject::new(
        1,
        0.0,
        [[100.0, 200.0], [200.0, 300.0], [400.0, 500.0]].map(|span| own.forecast(span.map(at))),
    )
    .unwrap();
    for (wanted, hole) in [
        ([0.0, 300.0], Some([0.0, 100.0])),
        ([100.0, 300.0], None),
        ([100.0, 450.0], Some([300.0, 400.0])),
    ] {
        assert_eq!(subject.uncovered(wanted.map(at)), hole.map(|hole| hole.map(at)));
    }
}

/// Their errors are so wide that they count as together for as long as they are within hundreds of km.
#[test]
fn a_wide_and_slow_approach_has_the_same_probability_when_it_is_looked_for_again() {
    let own = Kepler {
        sigmas_km: [200.0, 0.05, 0.1, 0.1, 0.1, 0.1],
        ..Kepler::new(7_000.0, 0.0, 0.0, 2e4)
    };
    let (span, volume) = ([at(0.0), at(4e4)], Volume { probability: Some(1e-7), ..WITHIN });
    let other =
        Kepler { state: own.state(at(2e4 + 20.0)).unwrap(), ..own }.meeting([0.0; 3], 0.02, 1.0);
    let other = Kepler { state: State { epoch: at(2e4), ..other.state }, ..other };
    let [own, other] =
        [own, other].map(|one| ScreenedObject::new(1, 0.005, [one.forecast(span)]).unwrap());
    let known = approaches(&own, &other, &volume, false).remove(0).approach;
    let again = reassess([&own, &other], &volume, &known, span[0]).unwrap().approach;
    assert!(known.together.is_some() && known.miss_km > 100.0 && known.risk.probability > 1e-6);
    assert!((again.risk.probability / known.risk.probability - 1.0).abs() < 0.01, "{again:?}");
}
