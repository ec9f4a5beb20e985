use std::sync::LazyLock;

use chrono::{DateTime, Utc};
use nalgebra::{Vector3, Vector6};
use serde::Deserialize;

use super::atmosphere::Atmosphere;
use super::*;
use crate::astro::tests::reference_cases;
use crate::astro::{DAY_S, EARTH_GM_KM3_S2, EARTH_RADIUS_KM, Epoch, Equinoctial, State};

static ENVIRONMENT: LazyLock<Environment> = LazyLock::new(Environment::embedded);

fn epoch(text: &str) -> Epoch {
    Epoch::from_utc(text.parse().unwrap())
}

#[derive(Clone, Deserialize)]
pub struct OrbitCase {
    pub name: String,
    pub utc: DateTime<Utc>,
    pub gravity_degree: usize,
    pub radiation_m2_kg: f64,
    pub solid_tides: bool,
    pub drag_m2_kg: f64,
    pub start: Vector6<f64>,
    pub later: Vec<(f64, Vector6<f64>)>,
}

impl OrbitCase {
    /// In position, or in velocity times 500 s.
    pub fn greatest_error_km(&self, propagator: &Propagator) -> f64 {
        let start = Epoch::from_utc(self.utc);
        let end = start + self.later[self.later.len() - 1].0;
        let Self { radiation_m2_kg, drag_m2_kg, .. } = *self;
        let craft = Spacecraft { radiation_m2_kg, drag_m2_kg, ..Spacecraft::default() };
        let ensemble = Ensemble::new(State::from_vector(start, &self.start), craft);
        let trajectory = propagator.trajectory(&ensemble, start.min(end), start.max(end)).unwrap();
        let errors = self
            .later
            .iter()
            .map(|(seconds, expected)| trajectory.state(start + *seconds).vector() - expected);
        let errors_km =
            errors.flat_map(|error| [error.xyz().norm(), 500.0 * error.rows(3, 3).norm()]);
        errors_km.max_by(f64::total_cmp).unwrap()
    }
}

#[test]
fn orbits_agree_with_orekit() {
    for case in reference_cases::<OrbitCase>(include_str!("../../tests/reference/orbits.json")) {
        let OrbitCase { gravity_degree, solid_tides, .. } = case;
        let weather_known_until = (case.drag_m2_kg > 0.0).then(|| ENVIRONMENT.weather.end());
        let forces = ForceModel {
            gravity_degree,
            solid_tides,
            weather_known_until,
            ..ForceModel::default()
        };
        let error_km = case.greatest_error_km(&Propagator::new(&ENVIRONMENT, forces));
        println!("{}: {:.2} m", case.name, 1e3 * error_km);
        // Drag moves its case by over 100 km, and Orekit takes local time from the true Sun.
        assert!(error_km < if case.drag_m2_kg > 0.0 { 1.0 } else { 0.01 }, "{}", case.name);
    }
}

#[test]
fn the_ripples_in_single_precision_are_the_field_less_its_oblateness() {
    use fearless_simd::Simd;
    fn both<S: Simd>(simd: S, field: &GravityField, at_km: Vector3<f64>) -> [Vector3<f64>; 2] {
        let whole = field.acceleration(simd, field.degree(), lanes::Vectors::splat(simd, &at_km));
        [whole.lane(0), field.ripples(field.degree()).accelerations(simd, &[at_km; 2])[1]]
    }
    // Made-up terms of Kaula's size, to the greatest degree and with no J₂.
    let indices = (3..=GravityField::MAX_DEGREE).flat_map(|n| (0..=n).map(move |m| (n, m)));
    let size = |n: usize, k: usize| 1e-5 / (n * n) as f64 * (k as f64).sin();
    let terms = indices.map(|(n, m)| (n, m, size(n, n * n + m), size(n, n * m)));
    let field = GravityField::new(EARTH_GM_KM3_S2, EARTH_RADIUS_KM, terms);
    for at_km in
        [[6500.0, 900.0, 0.0], [-3000.0, 2000.0, 5500.0], [20.0, 0.0, -6550.0], [2e4, 1e4, 3e4]]
    {
        let [whole, ripples] = lanes::with_lanes!(simd => both(simd, &field, at_km.into()));
        assert!((whole - ripples).norm() < 1e-4 * whole.norm(), "{at_km:?} {whole} {ripples}");
    }
}

#[derive(Deserialize)]
struct AirCase {
    utc: DateTime<Utc>,
    itrf_km: Vector3<f64>,
    density_kg_m3: f64,
}

#[test]
fn density_agrees_with_pymsis() {
    for case in reference_cases::<AirCase>(include_str!("../../tests/reference/air.json")) {
        let weather = ENVIRONMENT.weather.as_known_at(ENVIRONMENT.weather.end(), false);
        let mut atmosphere = Atmosphere::new(&ENVIRONMENT.almanac, weather, 1.0, false);
        let air = atmosphere.modelled(Epoch::from_utc(case.utc) + 1e-3, &case.itrf_km);
        assert!(
            (air.density_kg_m3 / case.density_kg_m3 - 1.0).abs() < 2e-3,
            "{} {}",
            case.utc,
            case.itrf_km
        );
    }
}

fn circular(radius_km: f64) -> State {
    Equinoctial(Vector6::new(0.0, radius_km, 0.0, 0.0, 0.4, 0.0))
        .to_state(epoch("2024-01-01T00:00:00Z"))
}

fn propagator(weather_known_until: Option<Epoch>) -> Propagator<'static> {
    Propagator::new(
        &ENVIRONMENT,
        ForceModel {
            gravity_degree: 8,
            solid_tides: false,
            weather_known_until,
            ..ForceModel::default()
        },
    )
}

#[test]
fn each_lane_follows_its_own_orbit() {
    let (start, end) = (circular(26_000.0), circular(26_000.0).epoch + 3.0 * DAY_S);
    let pushed = |k: usize| {
        (start, Spacecraft { along_track_m_s2: k as f64 * 1e-9, ..Spacecraft::default() })
    };
    let together = propagator(None)
        .states(&Ensemble::new(start, pushed(0).1).with((1..20).map(pushed)), end)
        .unwrap();
    for k in [1, 7, 8, 19] {
        let alone = propagator(None).states(&Ensemble::new(start, pushed(k).1), end).unwrap();
        assert!((alone[0].position_km - together[k].position_km).norm() < 1e-4);
        // A push f sets an orbit back by 3/2 f t², less the 3% that it fades.
        let drift_km =
            (together[0].gcrf_to_rtn() * (together[k].position_km - together[0].position_km)).y;
        assert!((drift_km / (-1.5e-12 * k as f64 * (3.0 * DAY_S).powi(2)) - 1.0).abs() < 0.05);
    }
}

#[test]
fn a_low_orbit_ends_at_reentry() {
    let start = circular(6_378.0 + 170.0);
    let (end, propagator) = (start.epoch + 20.0 * DAY_S, propagator(Some(start.epoch)));
    let ensemble = Ensemble::new(start, Spacecraft { drag_m2_kg: 0.02, ..Spacecraft::default() });
    let last = propagator.trajectory_in_orbit(&ensemble, start.epoch, end).unwrap().end();
    assert!((0.2..3.0).contains(&((last - start.epoch) / DAY_S)));
    assert_eq!(propagator.states(&ensemble, end), Err(PropagationError::Reentry(last)));
}

#[test]
fn nonsense_is_an_error() {
    let start = circular(7_000.0);
    let lost = Ensemble::new(
        State { velocity_km_s: Vector3::repeat(f64::NAN), ..start },
        Spacecraft::default(),
    );
    assert!(matches!(
        propagator(None).states(&lost, start.epoch + DAY_S),
        Err(PropagationError::Diverged(_))
    ));
    let far = epoch("2200-01-01T00:00:00Z");
    let sound = Ensemble::new(start, Spacecraft::default());
    assert_eq!(propagator(None).states(&sound, far), Err(PropagationError::OutsideTables(far)));
}
