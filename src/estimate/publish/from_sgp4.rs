//! Plain SGP4, with a covariance from its record on this object.

use nalgebra::{Matrix6, Vector6};

use super::{Prediction, PredictionError, from_local_km, point};
use crate::astro::{Almanac, DAY_S, ElementSet, EphemerisPoint, Epoch, Sgp4, Sgp4Error, State};
use crate::dynamics::has_reentered;
use crate::estimate::Source;
use crate::estimate::record::{LEAD_DAYS, Record, Trial};
use crate::estimate::regime::{Class, Regime};

/// Along-track error grows as this power of time: between a wrong period (1) and a wrong decay (2).
const GROWTH: f64 = 1.5;
/// Below this perigee, SGP4 fails because its orbit has decayed.
const DECAYING_KM: f64 = 600.0;

pub struct Fallback<'a> {
    set: &'a ElementSet,
    regime: Regime,
    /// One-sigma errors along the local axes: at the epoch, and what is added by [`LEAD_DAYS`].
    initial_km: Vector6<f64>,
    grown_km: Vector6<f64>,
    /// How far the set is from the filter's prediction, if it may be bad.
    doubt_km: Vector6<f64>,
    trials: usize,
}

impl<'a> Fallback<'a> {
    pub fn new(
        set: &'a ElementSet,
        regime: Regime,
        record: &Record,
        doubt_km: Option<Vector6<f64>>,
    ) -> Self {
        let [along, axis, eccentricity, plane] = match regime.class {
            Class::Low => [0.4, 0.05, 0.12, 0.12],
            Class::Medium => [1.5, 0.1, 0.2, 0.3],
            Class::High => [6.0, 0.6, 1.0, 1.0],
            Class::Eccentric => [6.0, 1.0, 2.0, 2.0],
        };
        let initial_km = Vector6::new(along, axis, eccentricity, eccentricity, plane, plane);
        // With no record, a third of the decay is taken to be wrong.
        let decay_km = regime.decay_km_day * LEAD_DAYS / 3.0;
        let mut grown_km = initial_km
            + Vector6::new(-regime.drift(LEAD_DAYS) / 2.0, 1.0, 0.3, 0.3, 0.0, 0.0) * decay_km;
        for (k, sigma_km) in grown_km.iter_mut().enumerate() {
            let scaled = |trial: &Trial| trial.sgp4_km[k].abs() / growth(k, trial.lead_days);
            let (count, found_km) =
                (record.trials.len() as f64, spread(record.trials.iter().map(scaled).collect()));
            // The regime's figure counts as two trials.
            *sigma_km =
                ((2.0 * sigma_km.powi(2) + count * found_km.powi(2)) / (2.0 + count)).sqrt();
        }
        Self {
            set,
            regime,
            initial_km,
            grown_km,
            doubt_km: doubt_km.unwrap_or_default(),
            trials: record.trials.len(),
        }
    }

    pub fn predict(
        &self,
        times: &[Epoch],
        almanac: &Almanac,
    ) -> Result<Prediction, PredictionError> {
        let unusable = |failure: Sgp4Error| PredictionError::Unusable(failure.to_string());
        let sgp4 = Sgp4::new(self.set).map_err(unusable)?;
        // SGP4 can fail and then recover, so it is followed all the way from its epoch.
        let lead_in =
            (0..200).map(|k| self.set.time() + (times[0] - self.set.time()) * f64::from(k) / 200.0);
        let (mut ephemeris, mut reentry) = (Vec::new(), None);
        for (time, wanted) in
            lead_in.map(|time| (time, false)).chain(times.iter().map(|&time| (time, true)))
        {
            match sgp4.state(almanac, time) {
                Ok(state) if !has_reentered(&state.position_km) => {
                    ephemeris.extend(wanted.then(|| self.point(state)).transpose()?)
                }
                Err(failure @ Sgp4Error::Diverged(_))
                    if self.regime.perigee_height_km > DECAYING_KM
                        || self.set.bstar_per_earth_radius <= 0.0 =>
                {
                    return Err(unusable(failure));
                }
                _ if ephemeris.is_empty() => return Err(PredictionError::Reentered(time)),
                _ => {
                    reentry = Some(time);
                    break;
                }
            }
        }
        let covariance = format!(
            "Covariance from this kind of orbit and {} past predictions of this object",
            self.trials
        );
        let method = vec!["Plain SGP4 from the last element set, not debiased".into(), covariance];
        Ok(Prediction { ephemeris, source: Source::Sgp4, method, reentry })
    }

    pub fn point(&self, state: State) -> Result<EphemerisPoint, PredictionError> {
        let days = (state.epoch - self.set.time()).abs() / DAY_S;
        let doubt_km = self.doubt_km + Vector6::x() * self.regime.drift(days) * self.doubt_km[1];
        let sigmas_km = Vector6::from_fn(|k, _| {
            self.initial_km[k].max(self.grown_km[k] * growth(k, days)).hypot(0.7 * doubt_km[k])
        });
        point(state, |elements| -> Matrix6<f64> { from_local_km(elements, &sigmas_km) })
    }
}

fn growth(axis: usize, days: f64) -> f64 {
    // A set is already some hours behind the object at its epoch.
    ((days + 0.5) / (LEAD_DAYS + 0.5)).powf(if axis == 0 { GROWTH } else { 0.5 })
}

/// A sigma for heavy-tailed errors: one that suits both the median and the 95th percentile.
fn spread(mut sizes: Vec<f64>) -> f64 {
    sizes.sort_by(f64::total_cmp);
    let quantile =
        |part: f64| sizes.get((part * sizes.len() as f64) as usize).copied().unwrap_or(0.0);
    (quantile(0.5) / 0.674).max(quantile(0.95) / 2.0)
}
