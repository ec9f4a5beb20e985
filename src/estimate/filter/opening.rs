//! The batch fit that starts a filter: Levenberg-Marquardt over an object's first element sets, with
//! priors on the force parameters and a Cauchy loss. One set is enough.

use nalgebra::{DMatrix, DVector, SMatrix, SVector};

use super::{Explanation, Filter, Gaussian, Hypothesis, Leg, Levels, Noise};
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::estimate::debias::{Observer, Sighting, implied_orbit};
use crate::estimate::least_squares::{Misfit, levenberg_marquardt};
use crate::estimate::model::{
    DRAG, DYNAMIC, MEASURED, Measured, Observation, Orbit, RADIATION, STATES, StateVector, padded,
};
use crate::estimate::regime::{Class, Regime, are_different_orbits};
use crate::estimate::{Context, Failure};

const MOST_SETS: usize = 5;
/// The Cauchy loss leaves the quadratic at this many sigma.
const CAUCHY_SIGMAS: f64 = 4.0;

/// The fit, linearised at its minimum so that it can be redone for any noise and half-span.
#[derive(Clone, Debug)]
pub struct Opening {
    /// That of its last set.
    pub epoch: Epoch,
    orbit: Orbit,
    /// The priors' means are its force parameters.
    guess: Orbit,
    /// Their observations are functions of the state at `epoch`.
    pub sightings: Vec<Sighting>,
    /// The extra variance that the robust loss gives each component of each set.
    discounts: Vec<Measured>,
}

impl Opening {
    /// The sets that one orbit with no process noise, and one error that they share, can describe.
    pub fn arc(sets: &[ElementSet]) -> &[ElementSet] {
        let low = Regime::of(&sets[0]).class == Class::Low;
        let end = sets[0].time() + if low { 1.0 } else { 3.0 } * DAY_S;
        let belongs = |set: &&ElementSet| set.time() <= end && !are_different_orbits(set, &sets[0]);
        &sets[..sets.iter().take(MOST_SETS).take_while(belongs).count()]
    }

    pub fn fit(
        sets: &[ElementSet],
        observer: &mut Observer,
        context: Context,
    ) -> Result<Self, Failure> {
        let sightings =
            sets.iter().map(|set| observer.observe(set, None)).collect::<Result<Vec<_>, _>>()?;
        let last = &sightings[sightings.len() - 1];
        let (epoch, levels) = (last.epoch, Noise::default().levels(&last.regime));
        let half_span_days = last.likeliest().half_span_days;
        let mut guess = implied_orbit(last.likeliest());
        guess.0[DRAG] = guess.0[DRAG].max(0.002);
        let propagator = last.regime.propagator(context.environment, context.settings, epoch);

        // The sightings as functions of `orbit`.
        let linearised = |orbit: Orbit| -> Result<Vec<Sighting>, Failure> {
            let ensemble = orbit.ensemble(epoch, (0..DYNAMIC).map(|k| orbit.nudged(k)));
            let trajectory = propagator.trajectory(&ensemble, sightings[0].epoch, epoch)?;
            let mut sightings = sightings.clone();
            for sighting in &mut sightings {
                let leg = Leg::linear(
                    orbit,
                    epoch,
                    &trajectory.states(sighting.epoch).collect::<Vec<_>>(),
                );
                sighting
                    .candidates
                    .iter_mut()
                    .for_each(|(observation, _)| pull_back(observation, &leg));
            }
            Ok(sightings)
        };
        let sigmas = levels.variances().map(f64::sqrt);
        let prior_sigmas = prior_sigmas(&guess, &levels);
        let orbit_at = |point: &DVector<f64>| Orbit(SVector::from_column_slice(point.as_slice()));
        let minimum =
            levenberg_marquardt(DVector::from_column_slice(guess.0.as_slice()), |point| {
                let sightings = linearised(orbit_at(point))?;
                let mut rows = Vec::new();
                for observation in sightings.iter().map(|sighting| sighting.nearest(half_span_days))
                {
                    for k in 0..MEASURED {
                        let (residual, slope) = cauchy(observation.offset[k] / sigmas[k]);
                        rows.push((
                            residual,
                            observation.design.fixed_view::<1, DYNAMIC>(k, 0) * (slope / sigmas[k]),
                        ));
                    }
                }
                for (k, sigma) in (RADIATION..).zip(prior_sigmas) {
                    rows.push((
                        (guess.0[k] - point[k]) / sigma,
                        SVector::<f64, DYNAMIC>::ith(k, 1.0 / sigma).transpose(),
                    ));
                }
                let residuals = DVector::from_fn(rows.len(), |row, _| rows[row].0);
                Ok::<_, Failure>(Misfit {
                    residuals,
                    partials: DMatrix::from_fn(rows.len(), DYNAMIC, |row, k| rows[row].1[k]),
                })
            })?;

        let orbit = orbit_at(&minimum.point);
        let sightings = linearised(orbit)?;
        // The loss may discount only what no half-span explains.
        let discount = |sighting: &Sighting| {
            let misses =
                sighting.candidates.iter().map(|(observation, _)| observation.offset.abs());
            let least = misses.fold(Measured::repeat(f64::MAX), |least, miss| least.inf(&miss));
            least.zip_map(
                &sigmas,
                |miss, sigma| if miss > CAUCHY_SIGMAS * sigma { miss * miss } else { 0.0 },
            )
        };
        let discounts: Vec<_> = sightings.iter().map(discount).collect();
        // So few sets cannot outvote a bad one or show a burn. The filter's hypotheses can.
        let worst_sigmas = discounts
            .iter()
            .map(|squares| squares.map(f64::sqrt).component_div(&sigmas).max())
            .fold(0.0, f64::max);
        if sets.len() > 1 && worst_sigmas > 10.0 * CAUCHY_SIGMAS {
            return Err(Failure::Contradiction);
        }
        let opening = Self { epoch, orbit, guess, discounts, sightings };
        let sound = opening.filter(Noise::default()).0.hypotheses.iter().all(Hypothesis::is_finite);
        if sound { Ok(opening) } else { Err(Failure::Singular) }
    }

    /// A filter with a hypothesis for each half-span, and the log weight of the best.
    pub fn filter(&self, noise: Noise) -> (Filter, f64) {
        let candidates = &self.sightings[self.sightings.len() - 1].candidates;
        let mut hypotheses: Vec<_> = candidates
            .iter()
            .map(|(observation, _)| self.hypothesis(noise, observation.half_span_days))
            .collect();
        hypotheses.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
        let best = hypotheses[0].log_weight;
        hypotheses.iter_mut().for_each(|hypothesis| hypothesis.log_weight -= best);
        (Filter { epoch: self.epoch, noise, hypotheses }, best)
    }

    /// The solution and covariance of the fit for one half-span.
    pub(super) fn hypothesis(&self, noise: Noise, half_span_days: f64) -> Hypothesis {
        let last = &self.sightings[self.sightings.len() - 1];
        let levels = noise.levels(&last.regime);
        // Next to nothing is assumed of the elements.
        let unknown = self.orbit.elements().local_axes() * 0.1 * last.regime.semi_major_axis_km;
        let mut columns: Vec<_> =
            unknown.column_iter().map(|column| column.fixed_resize::<STATES, 1>(0.0)).collect();
        columns.extend(
            (RADIATION..)
                .zip(prior_sigmas(&self.guess, &levels))
                .map(|(k, sigma)| StateVector::ith(k, sigma)),
        );
        columns.extend(Levels::error_columns(&levels.error));
        let mut estimate =
            Gaussian::new(padded(&self.guess.with_elements(self.orbit.elements()).0), columns);
        let prior = last
            .candidates
            .iter()
            .find(|(observation, _)| observation.half_span_days == half_span_days);
        let mut log_weight = prior.map_or(0.0, |(_, probability)| probability.ln());
        for (sighting, discount) in self.sightings.iter().zip(&self.discounts).rev() {
            // The shared error drifts within the arc, and the orbit with it.
            let drift = 2.0 * (1.0 - levels.error_kept((self.epoch - sighting.epoch) / DAY_S));
            let variances = levels.white_variances()
                + levels.error.component_mul(&levels.error) * drift
                + discount;
            log_weight += estimate.update(sighting.nearest(half_span_days), &variances).log_density;
        }
        Hypothesis {
            estimate: estimate.settled(),
            log_weight,
            half_span_days,
            explanations: [Explanation::Usual; 2],
            burn: None,
        }
    }
}

/// For the four force parameters.
fn prior_sigmas(guess: &Orbit, levels: &Levels) -> [f64; 4] {
    let drag_m2_kg = guess.0[DRAG];
    [drag_m2_kg.max(0.015), drag_m2_kg.max(0.02), levels.density * drag_m2_kg, levels.push_m_s2]
}

/// Makes an observation at the end of `leg` a function of the state at its start.
fn pull_back(observation: &mut Observation, leg: &Leg) {
    observation.offset = observation.innovation(&padded(&leg.to.0));
    observation.about = leg.from;
    let design: SMatrix<f64, MEASURED, DYNAMIC> =
        observation.design.fixed_columns::<DYNAMIC>(0) * leg.slope;
    observation.design.fixed_columns_mut::<DYNAMIC>(0).copy_from(&design);
}

/// The residual whose square is the Cauchy loss c² ln(1 + r²/c²), and its derivative by r.
fn cauchy(residual: f64) -> (f64, f64) {
    let square = (residual / CAUCHY_SIGMAS).powi(2);
    let shrink = if square > 0.0 { (square.ln_1p() / square).sqrt() } else { 1.0 };
    (residual * shrink, 1.0 / ((1.0 + square) * shrink))
}
