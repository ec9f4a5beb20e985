//! The search against a grid of burns, each fully propagated and screened.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::Vector3;
use proptest::prelude::*;

use super::*;
use crate::astro::tests::seeded;
use crate::astro::{DAY_S, Equinoctial};
use crate::estimate::model::tests::context;
use crate::forecast::{Effect, Forces, Impulse, Motion, Response};
use crate::screen::tests::{Kepler, at};
use crate::screen::{ScreenedObject, Volume, approaches};

const TARGET: f64 = 3e-6;
const LIKELY: Volume = Volume {
    within_km: None,
    box_km: None,
    probability: Some(TARGET),
    near_probability: None,
    near_km: 0.0,
};

struct Sky {
    own: Kepler,
    others: Vec<Kepler>,
    end_s: f64,
}

impl Sky {
    fn object(&self, norad_id: usize, orbit: Kepler) -> ScreenedObject<'static> {
        ScreenedObject::new(norad_id as u32, 0.005, [orbit.forecast([at(0.0), at(self.end_s)])])
            .unwrap()
    }

    fn others(&self) -> impl Iterator<Item = ScreenedObject<'static>> {
        self.others.iter().enumerate().map(|(index, &orbit)| self.object(index + 1, orbit))
    }

    fn forces() -> Forces<'static, 'static> {
        Forces { drag_m2_kg: None, radiation_m2_kg: None, as_of: at(0.0), context: context() }
    }

    fn burned(&self, burn: &Impulse) -> ScreenedObject<'static> {
        let state = self.own.state(burn.time).unwrap();
        let effect = Effect::propagated(burn, &state, at(self.end_s), Self::forces()).unwrap();
        self.object(0, self.own).after(&effect).unwrap()
    }

    fn works(&self, burn: &Impulse) -> bool {
        let own = self.burned(burn);
        self.others().all(|other| approaches(&own, &other, &LIKELY, false).is_empty())
    }

    /// The cheapest and the latest burn. It knows each other object's passes within 20 km.
    fn search(&self) -> [Option<Impulse>; 2] {
        let (own, near) = (self.object(0, self.own), Volume { within_km: Some(20.0), ..LIKELY });
        let threats = self.others().map(Arc::new).flat_map(|other| {
            let threat = |found: crate::screen::Finding| {
                Threat::new(&own, found.approach, Other::Forecast(other.clone()), TARGET)
            };
            Vec::from_iter(approaches(&own, &other, &near, false).into_iter().map(threat))
        });
        let mut threats = Vec::from_iter(threats);
        threats.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let first = self.own.state(at(0.0)).unwrap();
        let search = Search {
            own: &own,
            response: &Response::new(&first, at(self.end_s), Self::forces()).unwrap(),
            threats: &threats,
            earliest: at(0.0),
            period_s: TAU / Equinoctial::from_state(&first).mean_motion_rad_s(),
            most_km_s: 1e-3,
        };
        [search.cheapest(), search.latest()]
    }

    /// No burn on the grid that is a tenth smaller than `best` may work.
    fn check_cheapest(&self, best: &Impulse, tca_s: f64, times: u32) {
        assert!(self.works(best), "{best:?}");
        for step in 0..times {
            for (axis, sign) in [0, 1, 2].into_iter().flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
                for part in [0.3, 0.6, 0.9] {
                    let km_s = sign * part * best.delta_v_rtn_km_s.norm();
                    let time = at(tca_s * f64::from(step) / f64::from(times));
                    let burn = Impulse { time, delta_v_rtn_km_s: Vector3::ith(axis, km_s) };
                    assert!(!self.works(&burn), "{burn:?} is cheaper than {best:?}");
                }
            }
        }
    }
}

/// Two low orbits that cross after `tca_s`, and then drift apart.
fn crossing(tca_s: f64, offset_rtn_km: [f64; 3], turn_rad: f64, along_sigma_km: f64) -> Sky {
    let sigmas_km = [along_sigma_km, 0.01, 0.02, 0.02, 0.05, 0.05];
    let own = Kepler { sigmas_km, ..Kepler::new(7_200.0, 0.001, 1.0, tca_s) };
    Sky { own, others: vec![own.meeting(offset_rtn_km, turn_rad, 1.01)], end_s: tca_s + 4_000.0 }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn no_burn_on_a_grid_is_cheaper_than_the_one_that_is_found(
        tca_s in 4e3..3e4,
        offset_rtn_km in [-0.03..0.03, -0.1..0.1, -0.05..0.05],
        turn_rad in 0.3..2.8,
        along_sigma_km in 0.1..3.0,
    ) {
        let sky = crossing(tca_s, offset_rtn_km, turn_rad, along_sigma_km);
        let [best, latest] = sky.search().map(Option::unwrap);
        sky.check_cheapest(&best, tca_s, 23);
        let [best_km_s, latest_km_s] = [best, latest].map(|burn| burn.delta_v_rtn_km_s.norm());
        prop_assert!(sky.works(&latest) && latest.time > best.time && latest_km_s > best_km_s);
    }
}

#[test]
fn a_burn_that_would_cause_another_approach_is_passed_over() {
    let mut sky = crossing(2e4, [0.02, 0.05, 0.0], 1.5, 0.1);
    let first = sky.search()[0].unwrap();
    let there = Kepler { state: sky.burned(&first).state(at(2.3e4)).unwrap(), ..sky.own };
    sky.others.push(there.meeting([0.0; 3], 1.0, 1.01));
    assert!(!sky.works(&first));
    let second = sky.search()[0].unwrap();
    assert!(second.delta_v_rtn_km_s.norm() > first.delta_v_rtn_km_s.norm());
    sky.check_cheapest(&second, 2e4, 23);
}

#[test]
fn a_slow_pass_in_the_geostationary_belt_is_cleared() {
    let sigmas_km = [2.0, 0.05, 0.2, 0.2, 0.2, 0.2];
    let own = Kepler { sigmas_km, ..Kepler::new(42_164.0, 0.0002, 1.0, DAY_S) };
    let sky =
        Sky { own, others: vec![own.meeting([0.05, 0.1, 0.0], 0.002, 1.001)], end_s: 1.5 * DAY_S };
    sky.check_cheapest(&sky.search()[0].unwrap(), DAY_S, 5);
}

/// Two orbits that meet head on in one plane stay on one line, however they move along it.
#[test]
fn a_burn_across_the_track_is_chosen_where_it_is_cheaper() {
    let mut sky = crossing(1_500.0, [0.0; 3], TAU / 2.0 - 1e-3, 2.0);
    sky.own.sigmas_km = [2.0, 0.3, 0.3, 0.3, 0.01, 0.01];
    sky.others[0].sigmas_km = sky.own.sigmas_km;
    let best = sky.search()[0].unwrap();
    assert_eq!(best.delta_v_rtn_km_s.iamax(), 2, "{best:?}");
    sky.check_cheapest(&best, 1_500.0, 7);
}

/// Clohessy and Wiltshire's solution: (2Δv/n)(1 - cos nt) upward, and (4Δv/n) sin nt - 3Δv t along the track.
#[test]
fn a_burn_moves_the_orbit_as_theory_says_and_its_error_widens_the_covariance() {
    let mut sky = crossing(2e4, [0.0; 3], 1.5, 1e-3);
    sky.own.sigmas_km = [1e-4; 6];
    let (km_s, seconds, n) =
        (1e-4, 2e4, Equinoctial::from_state(&sky.own.state).mean_motion_rad_s());
    let burned =
        sky.burned(&Impulse { time: at(0.0), delta_v_rtn_km_s: Vector3::new(0.0, km_s, 0.0) });
    let state = burned.state(at(seconds)).unwrap();
    let moved_km = sky.own.state.offset_rtn_km(&state);
    let (sin, cos) = (n * seconds).sin_cos();
    let expected_km =
        km_s * Vector3::new(2.0 * (1.0 - cos) / n, 4.0 * sin / n - 3.0 * seconds, 0.0);
    assert!((moved_km - expected_km).norm() < 0.01 * expected_km.norm(), "{moved_km}");
    let sigma_km = burned.forecasts().last().unwrap().covariance_rtn(&state).m22.sqrt();
    assert!((sigma_km / moved_km.y.abs() - 0.05).abs() < 0.002, "{sigma_km}");
}
