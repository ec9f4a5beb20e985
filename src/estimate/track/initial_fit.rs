//! The batch fit that starts a filter. One set is enough.
//!
//! Levenberg-Marquardt, with priors on the force parameters and a Cauchy loss, finds the orbit to
//! linearise about and the residuals to discount. The first estimate and its covariance then come from
//! the filter's own measurement update of a vague prior, so they can be redone for any noise.

use nalgebra::{DMatrix, DVector, RowSVector, SVector};

use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::dynamics::Propagator;
use crate::estimate::filter::{Filter, Hypothesis};
use crate::estimate::model::*;
use crate::estimate::{Context, Failure, Result};
use crate::kalman::least_squares::{Misfit, cauchy, levenberg_marquardt};
use crate::tuning::{fitting, thrust};

#[derive(Clone, Debug)]
pub struct InitialFit {
    orbit: Orbit,
    /// The priors' means are its force parameters.
    guess: Orbit,
    /// Their measurements are functions of the state at the last of them. Never empty.
    pub sets: Vec<DebiasedSet>,
    /// The extra variance that the robust loss gives each part of each set.
    discounts: Vec<Measured>,
}

/// What the least squares are taken over.
struct Problem<'a> {
    sets: Vec<DebiasedSet>,
    propagator: Propagator<'a>,
    guess: Orbit,
    half_span_days: f64,
    levels: NoiseLevels,
}

impl InitialFit {
    /// Fits as many of `sets` as one orbit with no process noise can describe, or else the first alone.
    pub fn new(sets: &[ElementSet], debiaser: &mut Debiaser) -> Result<Self> {
        let end = sets[0].time() + fitting::INITIAL_ARC_DAYS.of(Class::of(&sets[0])) * DAY_S;
        let belongs = |set: &&ElementSet| set.time() <= end && !are_different_orbits(set, &sets[0]);
        let count = sets.iter().take(fitting::INITIAL_SETS).take_while(belongs).count();
        match Self::of_all(&sets[..count.max(1)], debiaser) {
            Err(_) if count > 1 => Self::of_all(&sets[..1], debiaser),
            other => other,
        }
    }

    fn of_all(sets: &[ElementSet], debiaser: &mut Debiaser) -> Result<Self> {
        let sets = sets.iter().map(|set| debiaser.debias(set, None)).collect::<Result<_, _>>()?;
        let problem = Problem::new(sets, debiaser.context);
        let orbit_at = |point: &DVector<f64>| Orbit(SVector::from_column_slice(point.as_slice()));
        let start = DVector::from_column_slice(problem.guess.0.as_slice());
        let minimum = levenberg_marquardt(start, |point| problem.misfit(orbit_at(point)))?;
        if !minimum.converged {
            return Err(Failure::NotConverged);
        }
        let orbit = orbit_at(&minimum.point);
        let (sets, sigmas) = (problem.linearised(orbit)?, problem.sigmas());
        let misses: Vec<_> = sets.iter().map(|set| outlying_misses(set, &sigmas)).collect();
        let is_contradicted =
            |miss: &Measured| miss.component_div(&sigmas).max() > fitting::CONTRADICTING_SIGMAS;
        if sets.len() > 1 && misses.iter().any(is_contradicted) {
            return Err(Failure::Contradiction);
        }
        let discounts = misses.iter().map(|miss| miss.component_mul(miss)).collect();
        let fit = Self { orbit, guess: problem.guess, discounts, sets };
        let is_finite =
            fit.filter(NoiseFactors::default()).0.hypotheses.iter().all(Hypothesis::is_finite);
        if is_finite { Ok(fit) } else { Err(Failure::NotFinite) }
    }

    fn last(&self) -> &DebiasedSet {
        &self.sets[self.sets.len() - 1]
    }

    /// A filter with a hypothesis for each half-span, and the log weight of the best.
    pub fn filter(&self, noise: NoiseFactors) -> (Filter, f64) {
        let spans =
            self.last().candidates.iter().map(|(measurement, _)| measurement.half_span_days);
        let mut hypotheses: Vec<_> = spans.map(|days| self.hypothesis(noise, days)).collect();
        hypotheses.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
        let best = hypotheses[0].log_weight;
        hypotheses.iter_mut().for_each(|hypothesis| hypothesis.log_weight -= best);
        (Filter { epoch: self.last().epoch, noise, hypotheses }, best)
    }

    /// The estimate for one half-span.
    pub fn hypothesis(&self, noise: NoiseFactors, half_span_days: f64) -> Hypothesis {
        let (last, elements) = (self.last(), self.orbit.elements());
        let levels = noise.levels(&last.regime);
        let vague =
            elements.local_axes() * fitting::ELEMENT_PRIOR_RADII * last.regime.semi_major_axis_km;
        let mut columns: Vec<_> =
            vague.column_iter().map(|column| padded(&column.into_owned())).collect();
        columns.extend(
            parameter_priors(&self.guess, &levels).map(|(k, sigma)| StateVector::ith(k, sigma)),
        );
        columns.extend(set_error_columns(&levels.set_error));
        let mut estimate =
            StateEstimate::from_columns(padded(&self.guess.with_elements(elements).0), &columns);
        let prior = last.candidates.iter().find(|(one, _)| one.half_span_days == half_span_days);
        let mut log_weight = prior.map_or(0.0, |(_, probability)| probability.ln());
        for (set, discount) in self.sets.iter().zip(&self.discounts).rev() {
            // The shared error drifts within the arc, with the variance 2σ² (1 - e^(-t/τ)).
            let drift = 2.0 * (1.0 - levels.set_error_kept((last.epoch - set.epoch) / DAY_S));
            let variances = levels.white_variances()
                + levels.set_error.map(|sigma| sigma * sigma * drift)
                + discount;
            log_weight +=
                set.nearest(half_span_days).correct(&mut estimate, &variances).log_density();
        }
        if !is_thrusting(&estimate) {
            estimate.mean[THRUST] = 0.0;
        }
        Hypothesis::new(&estimate, log_weight, half_span_days)
    }
}

impl<'a> Problem<'a> {
    fn new(sets: Vec<DebiasedSet>, context: Context<'a, '_>) -> Self {
        let last = &sets[sets.len() - 1];
        let mut guess = last.likeliest().implied_orbit();
        // No drag lifts an orbit.
        let thrust_m_s2 = last.regime.bstar_rise_km_day / last.regime.rise_km_day(1.0);
        if last.regime.fits_bstar && thrust_m_s2 > thrust::LEAST_M_S2 {
            guess.0[THRUST] = thrust_m_s2;
        }
        guess.0[DRAG] = guess.0[DRAG].max(fitting::LEAST_DRAG_GUESS_M2_KG);
        Self {
            propagator: last.regime.propagator(context, last.epoch),
            guess,
            half_span_days: last.likeliest().half_span_days,
            levels: NoiseFactors::default().levels(&last.regime),
            sets,
        }
    }

    fn epoch(&self) -> Epoch {
        self.sets[self.sets.len() - 1].epoch
    }

    fn sigmas(&self) -> Measured {
        self.levels.variances().map(f64::sqrt)
    }

    /// The sets as functions of `orbit`.
    fn linearised(&self, orbit: Orbit) -> Result<Vec<DebiasedSet>> {
        let (mut sets, epoch) = (self.sets.clone(), self.epoch());
        let ensemble = orbit.with_partials(epoch, 0..DYNAMIC);
        let trajectory = self.propagator.trajectory(&ensemble, sets[0].epoch, epoch)?;
        for set in &mut sets {
            let states: Vec<_> = trajectory.states(set.epoch).collect();
            let transition = Transition::linear(orbit, epoch, &states);
            set.candidates
                .iter_mut()
                .for_each(|(measurement, _)| measurement.pull_back(&transition));
        }
        Ok(sets)
    }

    fn misfit(&self, orbit: Orbit) -> Result<Misfit> {
        let mut rows = Vec::new();
        for set in self.linearised(orbit)? {
            let measurement = set.nearest(self.half_span_days);
            for (k, sigma) in self.sigmas().iter().enumerate() {
                let (residual, slope) =
                    cauchy(measurement.offset[k] / sigma, fitting::CAUCHY_SIGMAS);
                let partials = measurement.matrix.fixed_view::<1, DYNAMIC>(k, 0);
                rows.push((residual, partials * (slope / sigma)));
            }
        }
        for (k, sigma) in parameter_priors(&self.guess, &self.levels) {
            let partials =
                RowSVector::<f64, DYNAMIC>::from_fn(|_, column| f64::from(column == k) / sigma);
            rows.push(((self.guess.0[k] - orbit.0[k]) / sigma, partials));
        }
        Ok(Misfit {
            residuals: DVector::from_fn(rows.len(), |row, _| rows[row].0),
            partials: DMatrix::from_fn(rows.len(), DYNAMIC, |row, k| rows[row].1[k]),
        })
    }
}

/// The index and prior sigma of each force parameter.
fn parameter_priors(guess: &Orbit, levels: &NoiseLevels) -> [(usize, f64); 5] {
    let (drag_m2_kg, thrust_m_s2) = (guess.0[DRAG], guess.0[THRUST]);
    let most_thrust_m_s2 = thrust::MOST_PRIOR_M_S2.max(thrust_m_s2);
    let likely_m_s2 = thrust::BSTAR_PRIOR * thrust_m_s2;
    [
        (RADIATION, drag_m2_kg.max(fitting::RADIATION_PRIOR_M2_KG)),
        (DRAG, drag_m2_kg.max(fitting::DRAG_PRIOR_M2_KG)),
        (DENSITY_ERROR, levels.density_error * drag_m2_kg),
        (ALONG_TRACK_ACCELERATION, levels.along_track_m_s2),
        (THRUST, likely_m_s2.clamp(thrust::OFF_SIGMA_M_S2, most_thrust_m_s2)),
    ]
}

/// The residuals beyond the loss's quadratic that no half-span explains. The others are zero.
fn outlying_misses(set: &DebiasedSet, sigmas: &Measured) -> Measured {
    let misses = set.candidates.iter().map(|(measurement, _)| measurement.offset.abs());
    let least = misses.fold(Measured::repeat(f64::MAX), |least, miss| least.inf(&miss));
    let outlying = |miss, sigma| if miss > fitting::CAUCHY_SIGMAS * sigma { miss } else { 0.0 };
    least.zip_map(sigmas, outlying)
}
