//! Simulated element sets of a known orbit, made as the publisher is thought to make real ones: SGP4
//! is fitted to the orbit around each epoch, correlated errors are added, and the digits are rounded.

use std::f64::consts::TAU;

use chrono::{DateTime, TimeDelta, Utc};
use ephemd::internals::astro::{
    DAY_S, EARTH_SPIN_RAD_S, ElementSet, Epoch, Equinoctial, MeanElements, Sgp4, Sgp4Error, State,
};
use ephemd::internals::dynamics::{
    Ensemble, Environment, ForceModel, Propagator, Spacecraft, Trajectory,
};
use ephemd::internals::kalman::least_squares::{Misfit, levenberg_marquardt};
use nalgebra::{DMatrix, DVector, Vector3, Vector6};

pub const START: DateTime<Utc> = DateTime::from_timestamp(1_735_689_600, 0).expect("2025-01-01");

#[derive(Clone, Copy)]
pub struct Scenario {
    pub norad_id: u32,
    pub semi_major_axis_km: f64,
    pub eccentricity: f64,
    pub inclination_deg: f64,
    pub craft: Spacecraft,
    pub half_span_days: f64,
    /// One-sigma errors along the local axes.
    pub errors_km: [f64; 6],
    pub error_memory_days: f64,
    /// One set a day.
    pub days: u32,
    /// In order: the day of each, and its RTN size in m/s.
    pub burns: &'static [(f64, [f64; 3])],
}

pub const NAVIGATION: Scenario = Scenario {
    norad_id: 99_001,
    semi_major_axis_km: 26_560.0,
    eccentricity: 0.008,
    inclination_deg: 55.0,
    craft: Spacecraft {
        radiation_m2_kg: 0.022,
        drag_m2_kg: 0.0,
        density_error_m2_kg: 0.0,
        along_track_m_s2: 0.0,
        thrust_m_s2: 0.0,
    },
    half_span_days: 12.0,
    errors_km: [0.08, 0.001, 0.015, 0.015, 0.02, 0.02],
    error_memory_days: 4.0,
    days: 40,
    burns: &[],
};

pub const GEOSYNCHRONOUS: Scenario = Scenario {
    norad_id: 99_002,
    semi_major_axis_km: 42_420.0,
    eccentricity: 0.001,
    inclination_deg: 13.0,
    half_span_days: 22.0,
    errors_km: [0.25, 0.003, 0.04, 0.04, 0.03, 0.03],
    ..NAVIGATION
};

pub const LOW: Scenario = Scenario {
    semi_major_axis_km: 7_200.0,
    inclination_deg: 98.0,
    craft: Spacecraft { radiation_m2_kg: 0.01, drag_m2_kg: 0.015, ..NAVIGATION.craft },
    half_span_days: 7.0,
    errors_km: [0.02, 2e-4, 0.003, 0.003, 0.005, 0.005],
    error_memory_days: 2.0,
    ..NAVIGATION
};

pub struct Simulation {
    pub sets: Vec<ElementSet>,
    /// In order. Never empty.
    legs: Vec<Leg>,
}

/// The orbit from one burn or change of thrust to the next. It reaches a half-span beyond both.
struct Leg {
    start: Epoch,
    craft: Spacecraft,
    orbit: Trajectory,
}

impl Simulation {
    pub fn truth(&self, epoch: Epoch) -> State {
        leg_at(&self.legs, epoch).orbit.state(epoch)
    }
}

fn leg_at(legs: &[Leg], epoch: Epoch) -> &Leg {
    &legs[legs.partition_point(|leg| leg.start <= epoch).saturating_sub(1)]
}

/// How long the true orbit goes on after the last set.
const FUTURE_DAYS: u32 = 10;

impl Scenario {
    /// The catalogue number seeds the errors and the orbit's angles.
    pub fn run(&self, environment: &Environment) -> Simulation {
        let mut random = Random(self.norad_id.into());
        let leg = |state| self.leg(state, self.craft, self.whole_time(), environment);
        let mut legs = vec![leg(self.first_state(&mut random))];
        for &(day, rtn_m_s) in self.burns {
            let mut state = legs[legs.len() - 1].orbit.state(Epoch::from_utc(START) + day * DAY_S);
            state.velocity_km_s += state.gcrf_to_rtn().transpose() * Vector3::from(rtn_m_s) * 1e-3;
            legs.push(leg(state));
        }
        self.observed(legs, random, environment)
    }

    /// With no burns, on the orbit through `state`.
    pub fn through(&self, state: State, environment: &Environment) -> Simulation {
        let leg = self.leg(state, self.craft, self.whole_time(), environment);
        self.observed(vec![leg], Random(self.norad_id.into()), environment)
    }

    /// Under thrust instead of burns. Each day `pilot` is told the day, and how many km the object is
    /// ahead of its slot: that of a low orbit with no drag, or a fixed longitude. It gives that day's thrust in m/s².
    pub fn piloted(
        &self,
        environment: &Environment,
        mut pilot: impl FnMut(u32, f64) -> f64,
    ) -> Simulation {
        let mut random = Random(self.norad_id.into());
        let mut state = self.first_state(&mut random);
        let ideal = Spacecraft { drag_m2_kg: 0.0, ..self.craft };
        let (first, free) = (state, self.leg(state, ideal, self.whole_time(), environment).orbit);
        let fly = |day: u32| {
            let [own, mut wanted] =
                [state, free.state(state.epoch)].map(|state| Equinoctial::from_state(&state));
            if !self.is_low() {
                wanted.0[0] = Equinoctial::from_state(&first).0[0]
                    + EARTH_SPIN_RAD_S * (state.epoch - first.epoch);
            }
            let thrust_m_s2 = pilot(day, own.minus(&wanted)[0] * self.semi_major_axis_km);
            let span = [state.epoch, state.epoch + DAY_S];
            let leg = self.leg(state, Spacecraft { thrust_m_s2, ..self.craft }, span, environment);
            state = leg.orbit.state(span[1]);
            leg
        };
        self.observed((0..self.days + FUTURE_DAYS).map(fly).collect(), random, environment)
    }

    fn whole_time(&self) -> [Epoch; 2] {
        [0, self.days + FUTURE_DAYS].map(|day| Epoch::from_utc(START) + f64::from(day) * DAY_S)
    }

    fn first_state(&self, random: &mut Random) -> State {
        let [longitude, perigee, node] = [(); 3].map(|()| TAU * random.uniform());
        let (e, tilt) = (self.eccentricity, (self.inclination_deg.to_radians() / 2.0).tan());
        let elements = [
            longitude,
            self.semi_major_axis_km,
            e * perigee.cos(),
            e * perigee.sin(),
            tilt * node.cos(),
            tilt * node.sin(),
        ];
        Equinoctial(elements.into()).to_state(Epoch::from_utc(START))
    }

    fn is_low(&self) -> bool {
        self.craft.drag_m2_kg > 0.0
    }

    fn forces(&self, weather_known_until: Epoch) -> ForceModel {
        ForceModel {
            // The filter's own degree in low orbit. One more would turn the node by a metre a day,
            // which its process noise does not model and only the published covariance covers.
            gravity_degree: if self.is_low() { 39 } else { 12 },
            solid_tides: true,
            weather_known_until: self.is_low().then_some(weather_known_until),
            ..ForceModel::default()
        }
    }

    fn leg(
        &self,
        state: State,
        craft: Spacecraft,
        [from, to]: [Epoch; 2],
        environment: &Environment,
    ) -> Leg {
        let margin_s = (self.half_span_days + 1.0) * DAY_S;
        let orbit = Propagator::new(environment, self.forces(self.whole_time()[1] + margin_s))
            .trajectory(&Ensemble::new(state, craft), from - margin_s, to + margin_s)
            .expect("it stays in orbit");
        Leg { start: state.epoch, craft, orbit }
    }

    fn observed(
        &self,
        legs: Vec<Leg>,
        mut random: Random,
        environment: &Environment,
    ) -> Simulation {
        let kept = (-1.0 / self.error_memory_days).exp();
        let mut sigmas = Vector6::from_fn(|_, _| random.normal());
        let set = |day: u32| {
            sigmas = sigmas * kept
                + Vector6::from_fn(|_, _| random.normal()) * (1.0 - kept * kept).sqrt();
            let ticks = ((f64::from(day) + 0.4 * random.uniform()) * 1e8) as i64;
            let utc = START + TimeDelta::microseconds(864 * ticks);
            let epoch = Epoch::from_utc(utc);
            let Leg { craft, orbit, .. } = leg_at(&legs, epoch);
            // The publisher does not know the weather to come either.
            let expected = self.is_low().then(|| {
                let (ensemble, half_span_s) =
                    (Ensemble::new(orbit.state(epoch), *craft), self.half_span_days * DAY_S);
                let propagator = Propagator {
                    tolerance: 1e-7,
                    longest_step_s: 90.0,
                    ..Propagator::new(environment, self.forces(epoch))
                };
                propagator
                    .trajectory(&ensemble, epoch - half_span_s, epoch + half_span_s)
                    .expect("it stays in orbit")
            });
            let error_km = sigmas.component_mul(&Vector6::from(self.errors_km));
            self.published(utc, expected.as_ref().unwrap_or(orbit), &error_km, environment)
        };
        Simulation { sets: (0..self.days).map(set).collect(), legs }
    }

    fn published(
        &self,
        utc: DateTime<Utc>,
        orbit: &Trajectory,
        error_km: &Vector6<f64>,
        environment: &Environment,
    ) -> ElementSet {
        let epoch = Epoch::from_utc(utc);
        let osculating = Equinoctial::from_state(&orbit.state(epoch));
        let mut guess = MeanElements::from(osculating.0.push(0.0));
        guess[1] = osculating.mean_motion_rad_s() * 60.0;
        let sgp4 = Sgp4::new(&rounded(self.norad_id, utc, &guess)).expect("valid elements");
        let times: Vec<_> = (0..701)
            .map(|k| epoch + (f64::from(k) - 350.0) / 350.5 * self.half_span_days * DAY_S)
            .collect();
        let teme =
            |&time| environment.almanac.at(time).gcrf_to_teme() * orbit.state(time).position_km;
        let stacked = |positions: Vec<Vector3<f64>>| {
            DVector::from_iterator(3 * positions.len(), positions.iter().flatten().copied())
        };
        let target = stacked(times.iter().map(teme).collect());
        let free = if self.is_low() { 7 } else { 6 };
        let elements = |point: &DVector<f64>| {
            MeanElements::from_fn(|k, _| point.get(k).copied().unwrap_or(0.0))
        };
        let minimum = levenberg_marquardt(guess.rows(0, free).into(), |point| {
            let path = |elements| {
                let states = sgp4.with_elements(elements)?.teme_states(&times)?;
                Ok::<_, Sgp4Error>(stacked(states.iter().map(|state| state.position_km).collect()))
            };
            let centre = path(elements(point))?;
            let mut partials = DMatrix::zeros(centre.len(), free);
            for k in 0..free {
                let step = if k == 1 { 1e-10 } else { 1e-7 };
                partials.set_column(
                    k,
                    &((path(elements(point) + MeanElements::ith(k, step))? - &centre) / step),
                );
            }
            Ok::<_, Sgp4Error>(Misfit {
                residuals: (&target - centre) * 1e3,
                partials: partials * 1e3,
            })
        });
        let fitted = elements(&minimum.expect("SGP4 runs").point);
        let mut error = (osculating.local_axes() * error_km).push(0.0);
        error[1] *= -1.5 * fitted[1] / osculating.semi_major_axis_km();
        rounded(self.norad_id, utc, &(fitted + error))
    }
}

/// The element set that a TLE with these elements would hold.
pub fn rounded(norad_id: u32, epoch: DateTime<Utc>, elements: &MeanElements) -> ElementSet {
    let [longitude, motion_rad_min, ex, ey, hx, hy, bstar] = (*elements).into();
    let round = |value: f64, digits| (value * 10f64.powi(digits)).round() / 10f64.powi(digits);
    let degrees = |radians: f64| round(radians.to_degrees().rem_euclid(360.0), 4);
    ElementSet {
        norad_id,
        name: Some(format!("SIMULATED {norad_id}")),
        designator: None,
        epoch,
        released: None,
        mean_motion_rev_day: round(motion_rad_min * 1440.0 / TAU, 8),
        eccentricity: round(ex.hypot(ey), 7),
        inclination_deg: degrees(2.0 * hx.hypot(hy).atan()),
        ascending_node_deg: degrees(hy.atan2(hx)),
        argument_of_perigee_deg: degrees(ey.atan2(ex) - hy.atan2(hx)),
        mean_anomaly_deg: degrees(longitude - ey.atan2(ex)),
        bstar_per_earth_radius: bstar,
        revolution: None,
        is_supplemental: false,
    }
}

/// A linear congruential generator, so that a seed gives the same sets in every release.
pub struct Random(pub u64);

impl Random {
    pub fn uniform(&mut self) -> f64 {
        for _ in 0..2 {
            self.0 = self
                .0
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
        }
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (TAU * self.uniform()).cos()
    }
}

/// For each of three objects: its number, the day on which it meets the satellite, its height above it then in km,
/// and the angle between their paths in degrees.
pub const MEETINGS: [(u32, f64, f64, f64); 3] =
    [(99_011, 11.3, 0.02, 95.0), (99_012, 12.6, -0.4, 160.0), (99_013, 14.2, 3.0, 20.0)];

/// A low satellite, 99010, and the objects of [`MEETINGS`], each with ten days of sets.
pub fn close_approaches(environment: &Environment) -> Vec<Simulation> {
    let scenario = Scenario { norad_id: 99_010, eccentricity: 0.001, days: 10, ..LOW };
    let satellite = scenario.run(environment);
    let meeting = |(norad_id, day, above_km, angle_deg): (u32, f64, f64, f64)| {
        let mut state = satellite.truth(Epoch::from_utc(START) + day * DAY_S);
        let up = state.position_km.normalize();
        state.position_km += up * above_km;
        // A little faster, so that they do not meet again.
        state.velocity_km_s =
            nalgebra::Rotation3::new(up * angle_deg.to_radians()) * state.velocity_km_s * 1.003;
        Scenario { norad_id, ..scenario }.through(state, environment)
    };
    let others = MEETINGS.map(meeting);
    [satellite].into_iter().chain(others).collect()
}
