//! The filter's prediction. Its covariance goes through the filter's own time update, on a coarse
//! force model, at a few dozen times; between them it is interpolated in elements, where it is smooth.

use nalgebra::{Matrix6, Vector6};

use super::{Prediction, PredictionError, from_local_km, point};
use crate::astro::{DAY_S, EphemerisPoint, Epoch};
use crate::dynamics::{ForceModel, Propagator, Trajectory};
use crate::estimate::burns::Habit;
use crate::estimate::filter::{Filter, Gaussian, Leg, Levels, arrived};
use crate::estimate::model::{ANOMALY, DRAG, DYNAMIC, Orbit, RADIATION, errors_as_orbit};
use crate::estimate::regime::Regime;
use crate::estimate::{Context, Source};

const MOST_NODES: f64 = 40.0;
const LEAST_NODE_SPACING_S: f64 = 0.25 * DAY_S;
/// Burns widen the covariance only once their chance passes what a 95% ellipsoid may leave out.
const IGNORED_BURN_CHANCE: f64 = 0.05;
/// Radiation pressure for a Cr A / m of 1 m²/kg.
const SUNLIGHT_KM_S2: f64 = 4.56e-9;

pub struct Outlook<'a> {
    pub filter: &'a Filter,
    pub regime: Regime,
    pub habit: Option<Habit>,
    /// False while the noise is still the regime's, which is wide already.
    pub has_learned: bool,
}

impl Outlook<'_> {
    pub fn predict(
        &self,
        times: &[Epoch],
        as_of: Epoch,
        context: Context,
    ) -> Result<Prediction, PredictionError> {
        let (first, last) = (times[0], times[times.len() - 1]);
        let propagator = self.regime.propagator(context.environment, context.settings, as_of);
        let trajectory = propagator
            .trajectory_in_orbit(&self.orbit().ensemble(self.filter.epoch, []), first, last)
            .map_err(|failure| PredictionError::Unusable(failure.to_string()))?;
        if trajectory.end() < first {
            return Err(PredictionError::Reentered(trajectory.end()));
        }
        let (spacing_s, nodes) = self.covariances(&propagator, &trajectory);
        let in_orbit =
            times.iter().filter(|&&time| trajectory.start() <= time && time <= trajectory.end());
        let ephemeris = in_orbit.map(|&time| {
            let place = ((time - self.filter.epoch) / spacing_s).max(0.0);
            let before = (place as usize).min(nodes.len() - 2);
            let after_share = (place - before as f64).min(1.0);
            point(trajectory.state(time), |_| {
                nodes[before] * (1.0 - after_share) + nodes[before + 1] * after_share
            })
        });
        Ok(Prediction {
            ephemeris: ephemeris.collect::<Result<_, _>>()?,
            source: Source::Filter,
            method: self.method(&propagator.forces, context),
            reentry: (trajectory.end() < last).then(|| trajectory.end()),
        })
    }

    /// The state and covariance at the filter's own epoch.
    pub fn now(&self) -> Option<EphemerisPoint> {
        let state = self.filter.orbit().elements().to_state(self.filter.epoch);
        point(state, |_| self.published(&self.start())).ok()
    }

    /// The spacing of the nodes, and the covariance of the elements at each. There are at least two.
    fn covariances(
        &self,
        propagator: &Propagator,
        trajectory: &Trajectory,
    ) -> (f64, Vec<Matrix6<f64>>) {
        let (epoch, levels) = (self.filter.epoch, self.levels());
        let span_s = (trajectory.end() - epoch).max(1.0);
        let count = (span_s / LEAST_NODE_SPACING_S).ceil().min(MOST_NODES);
        let spacing_s = span_s / count;
        let coarse = Propagator {
            forces: ForceModel { gravity_degree: 3, solid_tides: false, ..propagator.forces },
            tolerance: (100.0 * propagator.tolerance).min(1e-8),
            ..*propagator
        };
        let mut estimate = self.start();
        let mut nodes = vec![self.published(&estimate)];
        for k in 0..count as usize {
            let start = epoch + k as f64 * spacing_s;
            let from = arrived(self.orbit(), &trajectory.state(start), epoch);
            match coarse.states(
                &from.ensemble(start, (0..DYNAMIC).map(|k| from.nudged(k))),
                start + spacing_s,
            ) {
                Ok(states) => {
                    estimate.mean.fixed_rows_mut::<DYNAMIC>(0).copy_from(&from.0);
                    let leg = Leg::linear(from, start, &states);
                    estimate = self.with_burns(
                        leg.predict(&estimate, &levels),
                        &leg,
                        start + spacing_s,
                        &levels,
                    );
                }
                // The last hours before re-entry, when errors double faster than this.
                Err(_) => estimate.root *= 3.0,
            }
            nodes.push(self.published(&estimate));
        }
        (spacing_s, nodes)
    }

    /// The filter's estimate, widened for the chance that the last set is right where they differ.
    fn start(&self) -> Gaussian {
        let blend = self.filter.blend();
        blend.widened(&[errors_as_orbit(&blend.mean, &self.filter.orbit().elements())])
    }

    /// The filter's orbit, with the publisher's weather forecast.
    ///
    /// B* is fitted to a prediction too, and the publisher knows of storms on their way. Where B* says
    /// more decay than the past explains, the excess lies in the days ahead, and so is about three
    /// times its mean over the span. Under weak drag B* is noise, and the share fades out.
    fn orbit(&self) -> Orbit {
        const WEAK_DECAY_KM_DAY: f64 = 0.002;
        let (mut orbit, decay_km_day) = (self.filter.orbit(), self.regime.decay_km_day);
        let excess_km_day = self.filter.best().estimate.mean[DYNAMIC + 6];
        let share =
            excess_km_day * decay_km_day / (decay_km_day.powi(2) + WEAK_DECAY_KM_DAY.powi(2));
        orbit.0[ANOMALY] += 3.0 * share.clamp(-0.25, 0.25) * orbit.0[DRAG];
        orbit
    }

    fn levels(&self) -> Levels {
        self.filter.noise.levels(&self.regime).with_forecast_weather()
    }

    fn with_burns(&self, estimate: Gaussian, leg: &Leg, end: Epoch, levels: &Levels) -> Gaussian {
        let Some(habit) = self.habit else { return estimate };
        let days = ((end - self.filter.epoch) / DAY_S - IGNORED_BURN_CHANCE / habit.burns_a_day)
            .clamp(0.0, leg.days);
        let sizes_km = habit.sizes_km.map(|km| km * (habit.burns_a_day * days).sqrt());
        estimate.widened(&levels.orbit_columns(&leg.to, days, sizes_km))
    }

    /// Adds the errors that all of an object's sets share, which only precise orbits reveal.
    fn published(&self, estimate: &Gaussian) -> Matrix6<f64> {
        let (orbit, regime) = (Orbit::of(&estimate.mean), &self.regime);
        // One part grows with the orbit. The other comes from treating a real shape as a cannonball,
        // and goes as the distance that radiation pressure moves an object in one radian.
        let radiation_km =
            SUNLIGHT_KM_S2 * orbit.0[RADIATION] * (DAY_S / regime.motion_rad_day).powi(2);
        let shared = |ppm: f64, radians: f64| {
            (1e-6 * ppm * regime.semi_major_axis_km).hypot(radians * radiation_km)
        };
        let (along, eccentricity, plane) = (shared(1.5, 10.0), shared(0.45, 2.5), shared(0.8, 5.0));
        let shared_km = Vector6::new(along, 0.0, eccentricity, eccentricity, plane, plane);
        // The filter describes usual sets. Shifts and changing forces make real errors larger.
        // In deep space a short span marks an object that is active, or tracked over short arcs.
        let short_arcs = !regime.has_drag && self.filter.best().half_span_days < 10.0;
        let heavy_tails = match (self.has_learned, short_arcs) {
            (false, _) => 1.0,
            (true, false) => 1.2,
            (true, true) => 1.8,
        };
        let root = estimate.root.fixed_rows::<6>(0) * heavy_tails;
        root * root.transpose() + from_local_km(&orbit.elements(), &shared_km)
    }

    fn method(&self, forces: &ForceModel, context: Context) -> Vec<String> {
        let parameters = self.filter.orbit().parameters(self.regime.has_drag);
        let degree = forces.gravity_degree.min(context.environment.gravity.degree());
        let mut lines = vec![
            "Batch least-squares fit, then an unscented Kalman filter, on public element sets"
                .into(),
            context.settings.bias.describe(self.filter.best().half_span_days),
            format!(
                "Forces: gravity to degree {degree}, solid tides, Sun, Moon, radiation pressure, along-track acceleration"
            ),
            format!(
                "Cr*A/m {:.5} m**2/kg, along-track acceleration {:.2e} m/s**2",
                parameters.radiation_m2_kg, parameters.along_track_m_s2
            ),
        ];
        lines.extend(forces.weather_known_until.map(|as_of| {
            let until = as_of.min(context.environment.weather.end());
            format!(
                "Drag: NRLMSISE-00, Cd*A/m {:.5} m**2/kg, space weather forecast from {until}",
                parameters.drag_m2_kg
            )
        }));
        lines.extend(self.habit.map(|habit| {
            format!(
                "The covariance allows for a manoeuvre every {:.0} days",
                1.0 / habit.burns_a_day
            )
        }));
        lines
    }
}
