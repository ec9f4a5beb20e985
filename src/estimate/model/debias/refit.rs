//! Refit debiasing.
//!
//! A TLE behaves like a least-squares fit of SGP4 to an accurate trajectory over a window centred on
//! its epoch. Repeating that fit on our own trajectory shows what it leaves at the epoch: the bias.
//! The model is inferred from data, and the publisher's samples and weights are not known.

use nalgebra::{SMatrix, SVector};

use super::partials::Sgp4Partials;
use crate::astro::{Almanac, DAY_S, ElementSet, Epoch, Equinoctial, Sgp4, State, product};
use crate::dynamics::{Propagator, Trajectory};
use crate::estimate::model::state::*;
use crate::estimate::model::{Measurement, Regime};
use crate::estimate::{Failure, Result};
use crate::tuning::debiasing;

/// Samples a revolution. An irrational number cannot alias with the orbit.
const GOLDEN_RATIO_SQUARED: f64 = 2.618_033_988_749_895;
/// The parameters whose partials a reference carries.
const VARIED: [usize; 3] = [RADIATION, DRAG, ALONG_TRACK_ACCELERATION];

/// Column 0 is for the reference less the TLE. The others are for what each of [`VARIED`] adds to it.
type Columns<const ROWS: usize> = SMatrix<f64, ROWS, 4>;

/// A trajectory near the object's.
pub struct ReferenceOrbit {
    orbit: Orbit,
    trajectory: Trajectory,
}

impl ReferenceOrbit {
    pub fn new(
        propagator: &Propagator,
        orbit: Orbit,
        epoch: Epoch,
        [start, end]: [Epoch; 2],
    ) -> Result<Self> {
        let trajectory =
            propagator.trajectory_in_orbit(&orbit.with_partials(epoch, VARIED), start, end)?;
        Ok(Self { orbit, trajectory })
    }

    pub fn end(&self) -> Epoch {
        self.trajectory.end()
    }

    pub fn covers(&self, epoch: Epoch, half_span_s: f64) -> bool {
        self.trajectory.start() <= epoch - half_span_s && epoch + half_span_s <= self.end()
    }

    /// How far it may get from `orbit` in the measurement's window.
    pub fn distance_km(&self, orbit: &Orbit, measurement: &Measurement, regime: &Regime) -> f64 {
        let (elements, days) = (orbit.elements(), measurement.half_span_days);
        let own = Equinoctial::from_state(&self.trajectory.state(measurement.debiased.epoch));
        let apart_km = elements.to_local_km(&elements.minus(&own));
        let drift_km = regime.drift(days).abs()
            * (apart_km[1].abs() + measurement.offset[DECAY].abs() * days / 2.0);
        apart_km.norm() + drift_km
    }

    /// The measurement for each of `half_spans_days`, which ascend and are covered.
    pub fn refit(
        &self,
        set: &ElementSet,
        regime: &Regime,
        half_spans_days: impl Iterator<Item = f64>,
        almanac: &Almanac,
    ) -> Result<Vec<Measurement>> {
        let mut fit = Sgp4Fit::new(set, regime, almanac)?;
        let states = self.trajectory.states(set.time());
        let members: Vec<_> = states.map(|state| Equinoctial::from_state(&state)).collect();
        let motion_rad_s = members[0].mean_motion_rad_s();
        let measured = |half_span_days: f64| {
            fit.widen(half_span_days * DAY_S, &self.trajectory)?;
            let shifts = fit.shifts(motion_rad_s).ok_or(Failure::Singular)?;
            let mut measurement = self.measurement(&shifts, &members, &fit.published);
            measurement.half_span_days = half_span_days;
            let matrix = &mut measurement.matrix;
            if regime.fits_bstar {
                matrix[(DECAY, DYNAMIC + DECAY)] = 1.0;
            } else {
                // With no term to absorb an acceleration f, the publisher's orbit is a straight fit to a
                // parabola over the last h: f h² / 4 ahead, and with the semi-major axis of h / 2 ago.
                let lag_s = half_span_days * DAY_S;
                matrix.column_mut(ALONG_TRACK_ACCELERATION).fill(0.0);
                matrix[(0, ALONG_TRACK_ACCELERATION)] = 1e-3 * lag_s * lag_s / 4.0;
                matrix[(1, ALONG_TRACK_ACCELERATION)] = -1e-3 * lag_s / motion_rad_s;
            }
            matrix.set_column(THRUST, &matrix.column(ALONG_TRACK_ACCELERATION).into_owned());
            Ok(measurement)
        };
        half_spans_days.map(measured).collect()
    }

    /// `members` are the reference and its partials at the set's epoch.
    fn measurement(
        &self,
        shifts: &Columns<MEASURED>,
        members: &[Equinoctial],
        published: &State,
    ) -> Measurement {
        let debiased = Equinoctial(members[0].0 - shifts.fixed_view::<6, 1>(0, 0));
        let mut measurement =
            Measurement::of_elements(self.orbit.with_elements(debiased), published);
        measurement.offset[DECAY] = -shifts[(DECAY, 0)];
        let matrix = &mut measurement.matrix;
        for (k, parameter) in (1..).zip(VARIED) {
            let in_bias = shifts.fixed_view::<6, 1>(0, k) - members[k].minus(&members[0]);
            let in_bias_km = matrix.fixed_view::<6, 6>(0, 0) * in_bias;
            let slope = in_bias_km.push(shifts[(DECAY, k)]) / Orbit::STEPS[parameter];
            matrix.set_column(parameter, &slope);
        }
        // The publisher takes the drag of the last days to last.
        matrix.set_column(DENSITY_ERROR, &matrix.column(DRAG).into_owned());
        measurement
    }
}

/// One Gauss-Newton step from the TLE's own elements, in units of the steps of its [`Sgp4Partials`].
struct Sgp4Fit<'a> {
    set: &'a ElementSet,
    almanac: &'a Almanac,
    sgp4: Sgp4,
    partials: Sgp4Partials,
    published: State,
    /// How each of its steps shows in the osculating elements at the epoch.
    at_epoch: SMatrix<f64, MEASURED, 7>,
    least_samples: f64,
    half_span_s: f64,
    normal_matrix: SMatrix<f64, 7, 7>,
    right_sides: Columns<7>,
}

impl<'a> Sgp4Fit<'a> {
    fn new(set: &'a ElementSet, regime: &Regime, almanac: &'a Almanac) -> Result<Self> {
        let sgp4 = Sgp4::new(set)?;
        let published = sgp4.state(almanac, set.time())?;
        let partials = Sgp4Partials::new(&sgp4, regime)?;
        let at_epoch = partials.in_gcrf(&published, almanac)?.insert_row(DECAY, 0.0);
        Ok(Self {
            set,
            almanac,
            sgp4,
            partials,
            published,
            at_epoch,
            least_samples: match regime.has_strong_drag() {
                true => debiasing::LEAST_ROUGH_SAMPLES,
                false => debiasing::LEAST_SAMPLES,
            },
            half_span_s: 0.0,
            normal_matrix: SMatrix::zeros(),
            right_sides: SMatrix::zeros(),
        })
    }

    /// Adds the samples that take the window out to `half_span_s`.
    fn widen(&mut self, half_span_s: f64, reference: &Trajectory) -> Result<()> {
        let covered_s = std::mem::replace(&mut self.half_span_s, half_span_s);
        let count = ((half_span_s - covered_s) / self.sample_spacing_s()).ceil();
        let width_s = (half_span_s - covered_s) / count;
        for side in [-1.0, 1.0] {
            let time = |k| self.published.epoch + side * (covered_s + (k as f64 + 0.5) * width_s);
            let times: Vec<_> = (0..count as usize).map(time).collect();
            self.add(&times, width_s, reference)?;
        }
        Ok(())
    }

    fn sample_spacing_s(&self) -> f64 {
        let period_s = self.set.period_s();
        // An eccentric orbit needs its perigee passes resolved.
        let widest_s = (2.0 * self.half_span_s / self.least_samples)
            .min(period_s * (1.0 - self.set.eccentricity).max(0.1).powf(1.5) / 2.0);
        let mut spacing_s = period_s / GOLDEN_RATIO_SQUARED;
        while spacing_s > widest_s {
            spacing_s /= GOLDEN_RATIO_SQUARED.sqrt();
        }
        spacing_s
    }

    fn add(&mut self, times: &[Epoch], weight: f64, reference: &Trajectory) -> Result<()> {
        let centre = self.sgp4.teme_states(times)?;
        for (state, partials) in centre.iter().zip(self.partials.position_partials(&centre)?) {
            let mut targets = Columns::<3>::zeros();
            for (mut column, member) in targets.column_iter_mut().zip(reference.states(state.epoch))
            {
                column.copy_from(&member.position_km);
            }
            let mut targets = product(&self.almanac.at(state.epoch).gcrf_to_teme(), &targets);
            let nominal = targets.column(0).into_owned();
            targets -= SMatrix::from_columns(&[state.position_km, nominal, nominal, nominal]);
            let weighted = partials.transpose() * weight;
            self.normal_matrix += product(&weighted, &partials);
            self.right_sides += product(&weighted, &targets);
        }
        Ok(())
    }

    /// How the refit moves the osculating elements at the epoch, and the decay.
    fn shifts(&self, motion_rad_s: f64) -> Option<Columns<MEASURED>> {
        // A decay of ȧ moves an object 3/4 n ȧ t² along its track, and the RMS of t² is h² / √5.
        let bstar_step_km = (self.normal_matrix[(6, 6)] / (2.0 * self.half_span_s)).sqrt();
        let mut at_epoch = self.at_epoch;
        at_epoch[(DECAY, 6)] =
            5f64.sqrt() * bstar_step_km / (0.75 * motion_rad_s * self.half_span_s.powi(2)) * DAY_S;
        // An element that has no partials is held.
        let held: SVector<f64, 7> =
            self.normal_matrix.diagonal().map(|square| f64::from(square <= 0.0));
        let factor = (self.normal_matrix + SMatrix::from_diagonal(&held)).cholesky()?;
        Some(at_epoch * factor.solve(&self.right_sides))
    }
}
