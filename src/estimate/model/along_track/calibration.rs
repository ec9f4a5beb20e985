//! The parameters of an along-track bias model, from how far SGP4 runs ahead of a better orbit.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, Vector3};

use super::{
    FitError, OrbitFit, Result, WeightedState, even_times, latest_preceding, paper_propagator,
};
use crate::astro::{Almanac, DAY_S, ElementSet, Epoch, moon_mean_anomaly_rad};
use crate::dynamics::Environment;
use crate::estimate::{BiasModel, MoonAnomaly, Sinusoid};
use crate::kalman::least_squares::{Misfit, levenberg_marquardt};
use crate::kalman::statistics::median;
use crate::tuning::along_track as tuning;

/// The period of the Moon's mean anomaly.
const MONTH_DAYS: f64 = 27.554_55;
/// Irrational, so that the samples do not alias with the orbit.
const SAMPLES_A_DAY: f64 = std::f64::consts::E;
/// Below any real scatter, so that the solver's test of convergence goes by the residuals.
const ANGLE_UNIT_RAD: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub struct Calibration {
    pub model: BiasModel,
    /// The part of the along-track variance that the wave accounts for.
    pub explained: f64,
    /// A wave that explains little, or is larger than any real bias, may be a manoeuvre's trace.
    pub is_credible: bool,
}

/// How far SGP4 is ahead, in radians.
type Angle = (Epoch, f64);

impl Calibration {
    /// Fits a model of the same kind as `kind` against GCRF positions, which ascend.
    pub fn against_positions(
        kind: BiasModel,
        sets: &[ElementSet],
        positions_km: &[(Epoch, Vector3<f64>)],
        almanac: &Almanac,
    ) -> Result<Self> {
        let has_fresh_set = |time: Epoch| {
            let known = &sets[..sets.partition_point(|set| set.time() <= time)];
            let fresh_s = tuning::LONGEST_GAP_DAYS / 2.0 * DAY_S;
            known.last().is_some_and(|set| time - set.time() < fresh_s)
        };
        let usable: Vec<_> = positions_km.iter().filter(|(time, _)| has_fresh_set(*time)).collect();
        let angles = usable.iter().step_by(1 + usable.len() / 5_000).filter_map(|&&(time, at)| {
            let state = latest_preceding(sets, time, almanac).ok()?;
            Some((time, (state.gcrf_to_rtn() * (state.position_km - at)).y / at.norm()))
        });
        let angles: Vec<_> = angles.collect();
        // Files that are far apart must still add up to a month.
        let steps_days = angles.windows(2).map(|pair| ((pair[1].0 - pair[0].0) / DAY_S).min(1.0));
        let days = steps_days.sum();
        Self::fit(kind, angles, days, 1)
    }

    /// Fits it against one long orbit through the newest of `sets`. That orbit shares any constant
    /// bias, so the offset is zero.
    pub fn against_long_fit(
        kind: BiasModel,
        sets: &[ElementSet],
        environment: &Environment,
    ) -> Result<Self> {
        let last = sets.last().ok_or(FitError::TooShort)?;
        if last.meets_atmosphere() {
            return Err(FitError::Drag);
        }
        let end = last.time();
        let belongs = |pair: &&[ElementSet]| {
            pair[1].time() - pair[0].time() <= tuning::LONGEST_GAP_DAYS * DAY_S
                && end - pair[0].time() <= tuning::LONGEST_DAYS * DAY_S
        };
        let sets = &sets[sets.len() - 1 - sets.windows(2).rev().take_while(belongs).count()..];
        let days = (end - sets[0].time()) / DAY_S;
        if days < tuning::LEAST_DAYS || sets.len() < tuning::LEAST_SETS {
            return Err(FitError::TooShort);
        }
        let times = even_times(sets[0].time(), end, (days * SAMPLES_A_DAY) as usize);
        let observed = times.map(|time| latest_preceding(sets, time, &environment.almanac));
        let observed = observed.collect::<Result<Vec<_>>>()?;
        let weighted: Vec<_> = observed.iter().copied().map(WeightedState::as_in_paper).collect();
        let fit = OrbitFit::new(&weighted, paper_propagator(environment, None), true)?;
        let angles = fit.residuals_rtn.iter().zip(&observed);
        let angles = angles.map(|((time, miss), state)| (*time, miss.y / state.position_km.norm()));
        // The orbit takes up the wave's own trend, and over months it lacks a slow push.
        let trend_terms = if days < 3.0 * MONTH_DAYS { 2 } else { 3 };
        let mut calibration = Self::fit(kind, angles.collect(), days, trend_terms)?;
        if let BiasModel::Sinusoid(Some(sinusoid)) = &mut calibration.model {
            sinusoid.offset_rad = 0.0;
        }
        Ok(calibration)
    }

    fn fit(kind: BiasModel, mut angles: Vec<Angle>, days: f64, trend_terms: usize) -> Result<Self> {
        if days < tuning::LEAST_DAYS {
            return Err(FitError::TooShort);
        }
        let is_sinusoid = matches!(kind, BiasModel::Sinusoid(_));
        let searches = is_sinusoid && days >= 2.0 * MONTH_DAYS;
        let middle = angles[angles.len() / 2].0;
        let solve = |angles: &[Angle]| {
            let wave = Wave { angles, middle, trend_terms };
            if searches { wave.of_any_period() } else { wave.of_period(MONTH_DAYS) }
        };
        let misses = solve(&angles)?.misses.abs();
        let typical = median(misses.iter().copied()).ok_or(FitError::TooShort)?;
        let mut kept = misses.iter().map(|&miss| miss <= tuning::OUTLYING_MEDIANS * typical);
        angles.retain(|_| kept.next() == Some(true));

        let Solved { terms, period_days, misses } = solve(&angles)?;
        let amplitude_rad = terms[0].hypot(terms[1]) * ANGLE_UNIT_RAD;
        let phase_at_middle_rad = terms[1].atan2(terms[0]);
        let wrapped = |value: f64, period: f64| value - period * (value / period).round();
        let model = if is_sinusoid {
            let phase_days = phase_at_middle_rad / TAU * period_days - Sinusoid::days(middle);
            BiasModel::Sinusoid(Some(Sinusoid {
                amplitude_rad,
                period_days,
                phase_days: wrapped(phase_days, period_days),
                offset_rad: terms[2] * ANGLE_UNIT_RAD,
            }))
        } else {
            let phase_rad = wrapped(phase_at_middle_rad - moon_mean_anomaly_rad(middle), TAU);
            BiasModel::MoonAnomaly(Some(MoonAnomaly { amplitude_rad, phase_rad }))
        };
        let wave_variance = (terms[0].powi(2) + terms[1].powi(2)) / 2.0;
        let explained = wave_variance / (wave_variance + misses.variance());
        let is_credible =
            explained >= tuning::LEAST_EXPLAINED && amplitude_rad <= tuning::MOST_AMPLITUDE_RAD;
        Ok(Self { model, explained, is_credible })
    }
}

impl BiasModel {
    /// This model with parameters from a long fit of `sets`, which are in order. It is unchanged if
    /// it lacks none, or if the sets cannot tell: under a month of them, drag, or no clear wave.
    pub fn fitted_to(self, sets: &[ElementSet], environment: &Environment) -> Self {
        if !self.lacks_parameters() {
            return self;
        }
        match Calibration::against_long_fit(self, sets, environment) {
            Ok(Calibration { model, is_credible: true, .. }) => model,
            _ => self,
        }
    }
}

/// p sin ωt + q cos ωt, plus a polynomial in t, with t in days from `middle`.
struct Wave<'a> {
    angles: &'a [Angle],
    middle: Epoch,
    trend_terms: usize,
}

/// In [`ANGLE_UNIT_RAD`].
struct Solved {
    /// p, q and the polynomial's.
    terms: DVector<f64>,
    period_days: f64,
    misses: DVector<f64>,
}

impl Wave<'_> {
    fn days(&self, row: usize) -> f64 {
        (self.angles[row].0 - self.middle) / DAY_S
    }

    fn misfit(&self, terms: &DVector<f64>, period_days: f64) -> Misfit {
        let partials = DMatrix::from_fn(self.angles.len(), terms.len(), |row, k| match k {
            0 => (TAU * self.days(row) / period_days).sin(),
            1 => (TAU * self.days(row) / period_days).cos(),
            power => self.days(row).powi(power as i32 - 2),
        });
        let observed = DVector::from_fn(partials.nrows(), |row, _| self.angles[row].1);
        Misfit { residuals: observed / ANGLE_UNIT_RAD - &partials * terms, partials }
    }

    fn of_period(&self, period_days: f64) -> Result<Solved> {
        let start = DVector::zeros(2 + self.trend_terms);
        let misfit = |terms: &DVector<f64>| Ok::<_, FitError>(self.misfit(terms, period_days));
        let minimum = levenberg_marquardt(start, misfit)?;
        let solved = Solved { terms: minimum.point, period_days, misses: minimum.misfit.residuals };
        minimum.converged.then_some(solved).ok_or(FitError::Diverged)
    }

    /// Tries periods close enough together to land in the right valley, then frees the period.
    fn of_any_period(&self) -> Result<Solved> {
        let (shortest, longest) = tuning::PERIODS_DAYS;
        let span_days = self.days(self.angles.len() - 1) - self.days(0);
        let step = 1.0 / (6.0 * span_days.min(2_000.0));
        let frequencies = (0..).map(|k| 1.0 / longest + f64::from(k) * step);
        let tried = frequencies.take_while(|frequency| frequency * shortest < 1.0);
        let best = tried
            .filter_map(|frequency| self.of_period(frequency.recip()).ok())
            .min_by(|a, b| a.misses.norm().total_cmp(&b.misses.norm()))
            .ok_or(FitError::Diverged)?;
        let size = best.terms.len();
        let minimum = levenberg_marquardt(best.terms.push(best.period_days), |point| {
            if !(shortest..=longest).contains(&point[size]) {
                return Err(FitError::Diverged);
            }
            let Misfit { residuals, partials } =
                self.misfit(&point.rows(0, size).into(), point[size]);
            let mut partials = partials.insert_column(size, 0.0);
            for (row, mut slopes) in partials.row_iter_mut().enumerate() {
                // ∂/∂b of p sin θ + q cos θ, with θ = 2πt / b
                let per_angle = point[0] * slopes[1] - point[1] * slopes[0];
                slopes[size] = -per_angle * TAU * self.days(row) / point[size].powi(2);
            }
            Ok(Misfit { residuals, partials })
        })?;
        let (period_days, misses) = (minimum.point[size], minimum.misfit.residuals);
        Ok(Solved { terms: minimum.point, period_days, misses })
    }
}
