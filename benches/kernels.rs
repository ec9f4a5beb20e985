//! The numerical kernels. `docs/performance.md` has the figures and compares them with the peers.

use std::hint::black_box;
use std::io::sink;

use criterion::{Criterion, criterion_group, criterion_main};
use ephemd::internals::astro::{DAY_S, EARTH_GM_KM3_S2, ElementSet, Epoch, State};
use ephemd::internals::dynamics::{Ensemble, Environment, ForceModel, Propagator, Spacecraft};
use ephemd::internals::estimate::{Context, Settings};
use ephemd::internals::forecast::Forecaster;
use ephemd::internals::formats::{oem, read_element_sets, tle_lines};
use ephemd::internals::study::paper::{BatchFit, Recipe};
use nalgebra::{Vector3, Vector6};

use simulator::{GEOSYNCHRONOUS, LOW, NAVIGATION, Random, Scenario};

#[expect(dead_code, reason = "only the tests compare with the true orbit")]
#[path = "../tests/simulated/simulator.rs"]
mod simulator;

/// Name, radius in km and inclination in degrees.
const ORBITS: [(&str, f64, f64); 3] =
    [("lageos", 12_270.0, 109.8), ("etalon", 25_500.0, 64.3), ("geo", 42_550.0, 8.0)];
const SPAN_S: f64 = 30.0 * DAY_S;

/// Thirty days under a 10 × 10 field, the Sun and the Moon.
fn propagation_and_fit(criterion: &mut Criterion) {
    let environment = Environment::embedded();
    let forces = ForceModel {
        gravity_degree: 10,
        solid_tides: false,
        weather_known_until: None,
        ..ForceModel::default()
    };
    let (propagator, craft) = (Propagator::new(&environment, forces), Spacecraft::default());
    let any_set = Scenario { days: 1, ..NAVIGATION }.run(&environment).sets.remove(0);
    for (name, radius_km, inclination_deg) in ORBITS {
        let (sin, cos) = inclination_deg.to_radians().sin_cos();
        let start = State {
            epoch: Epoch::from_tt_mjd(59_580.0),
            position_km: Vector3::x() * radius_km,
            velocity_km_s: Vector3::new(0.0, cos, sin)
                * 1.001
                * (EARTH_GM_KM3_S2 / radius_km).sqrt(),
        };
        let (one, end) = (Ensemble::new(start, craft), start.epoch + SPAN_S);
        let eight = one.clone().with([(start, craft); 7]);
        for (size, ensemble) in [(1, &one), (8, &eight)] {
            criterion.bench_function(&format!("propagate {size}/{name}"), |bencher| {
                bencher.iter(|| propagator.states(ensemble, end).expect("it stays in orbit"));
            });
        }

        let truth = propagator.trajectory(&one, start.epoch, end).expect("it stays in orbit");
        let mut random = Random(1);
        let noisy = |k: i32| {
            let state = truth.state(start.epoch + SPAN_S * f64::from(k) / 99.0);
            let noise =
                Vector6::from_fn(|axis, _| random.normal() * if axis < 3 { 0.3 } else { 3e-5 });
            State::from_vector(state.epoch, &(state.vector() + noise))
        };
        let observed: Vec<_> = (0..100).map(noisy).collect();
        let motion_rad_s = (EARTH_GM_KM3_S2 / radius_km.powi(3)).sqrt();
        let set = ElementSet {
            mean_motion_rev_day: motion_rad_s * DAY_S / std::f64::consts::TAU,
            ..any_set.clone()
        };
        criterion.bench_function(&format!("fit 100 states/{name}"), |bencher| {
            bencher.iter(|| {
                BatchFit::new(&observed, &set, &Recipe::PAPER, &environment)
                    .expect("it converges")
                    .state()
            });
        });
    }
}

/// One more simulated set for a running filter, a week with covariance, and its OEM.
fn one_new_set(criterion: &mut Criterion) {
    let (environment, settings) = (Environment::embedded(), Settings::default());
    let context = Context { environment: &environment, settings: &settings };
    for (name, scenario, step_s) in [
        ("low", LOW, 60.0),
        ("navigation", NAVIGATION, 600.0),
        ("geosynchronous", GEOSYNCHRONOUS, 900.0),
    ] {
        let sets = Scenario { days: 21, ..scenario }.run(&environment).sets;
        let mut before = Forecaster::default();
        before.advance(&sets[..20], &[], context);
        let updated = || {
            let mut track = before.clone();
            track.advance(&sets, &[], context);
            track
        };
        criterion.bench_function(&format!("update/{name}"), |bencher| bencher.iter(updated));

        let (track, as_of) = (updated(), sets[20].time());
        let times: Vec<_> =
            (0..=(7.0 * DAY_S / step_s) as u32).map(|k| as_of + f64::from(k) * step_s).collect();
        let predicted = || {
            let forecast = track
                .forecast([as_of, times[times.len() - 1]], as_of, context)
                .expect("a forecast");
            (forecast.states(&times).expect("its states"), forecast)
        };
        criterion.bench_function(&format!("predict/{name}"), |bencher| bencher.iter(predicted));

        let (states, forecast) = predicted();
        let message = oem::Message {
            object_name: None,
            object_id: None,
            created: sets[20].epoch,
            comments: &[],
            segments: &[oem::Segment {
                comments: &[],
                states: &states,
                usable_until: None,
                covariance_rtn: &|state| forecast.covariance_rtn(state),
            }],
        };
        criterion.bench_function(&format!("write OEM/{name}"), |bencher| {
            bencher.iter(|| {
                oem::write(sink(), &message, &oem::Options::default(), &environment.almanac)
                    .expect("it is valid")
            });
        });
    }
}

fn reading(criterion: &mut Criterion) {
    let set = &Scenario { days: 1, ..NAVIGATION }.run(&Environment::embedded()).sets[0];
    let text = (tle_lines(set).expect("it fits the format").join("\n") + "\n").repeat(26_000);
    criterion.bench_function("read 26,000 TLEs", |bencher| {
        bencher.iter(|| {
            read_element_sets(std::io::Cursor::new(&text), |record| drop(black_box(record)))
        });
    });
}

criterion_group! {
    name = kernels;
    config = Criterion::default().sample_size(10);
    targets = propagation_and_fit, one_new_set, reading
}
criterion_main!(kernels);
