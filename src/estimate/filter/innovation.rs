//! An innovation, and what each explanation of it adds to Q and R.
//!
//! Innovations have very heavy tails, so each unusual explanation takes its size from the innovation
//! itself, and pays for that freedom in its prior. Only later sets can tell them apart.

use nalgebra::SMatrix;
use serde::{Deserialize, Serialize};

use crate::estimate::model::*;
use crate::kalman::Likelihood;
use crate::tuning::{OrbitChange, SetError, burns, hypotheses, thrust};

/// Why an element set differs from the prediction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Explanation {
    Usual,
    /// The publisher's solution has shifted, and will drift back.
    Shift,
    /// This set alone is bad.
    Outlier,
    Burn,
    /// Steady thrust has started, changed or stopped.
    Thrust,
}

impl Explanation {
    /// Whether the orbit itself has changed.
    pub fn is_manoeuvre(self) -> bool {
        matches!(self, Self::Burn | Self::Thrust)
    }
}

/// F, z and H for one set: the costly part of an update, which does not depend on the noise.
#[derive(Clone, Debug)]
pub struct PreparedUpdate {
    /// One for each group of hypotheses that lie close together. Never empty.
    pub(super) transitions: Vec<Transition>,
    pub set: DebiasedSet,
}

impl PreparedUpdate {
    pub fn predict(&self, estimate: &StateEstimate, levels: &NoiseLevels) -> StateEstimate {
        let orbit = Orbit::of(&estimate.mean);
        let nearest = self
            .transitions
            .iter()
            .min_by(|a, b| a.distance(&orbit).total_cmp(&b.distance(&orbit)));
        nearest.expect("never empty").predict(estimate, levels)
    }

    /// Since the set before.
    pub fn days(&self) -> f64 {
        self.transitions[0].days
    }

    /// How much the set counts as evidence, beside the one before it.
    pub fn evidence_weight(&self) -> f64 {
        (self.days() / hypotheses::REISSUE_DAYS).clamp(hypotheses::LEAST_EVIDENCE_WEIGHT, 1.0)
    }
}

pub struct Innovation<'a> {
    pub(super) predicted: &'a StateEstimate,
    pub(super) update: &'a PreparedUpdate,
    measurement: &'a Measurement,
    levels: &'a NoiseLevels,
    /// ν
    pub value: Measured,
    /// The diagonal of R, and H P Hᵀ + R, for a usual set.
    white_variances: Measured,
    covariance: SMatrix<f64, MEASURED, MEASURED>,
}

#[derive(Default)]
struct ExtraNoise {
    /// Of Q.
    columns: Vec<StateVector>,
    /// Of R.
    white_sigmas: Measured,
    /// The logarithm of the chance that it is this large, given that it happened.
    log_chance: f64,
}

impl<'a> Innovation<'a> {
    pub fn new(
        predicted: &'a StateEstimate,
        update: &'a PreparedUpdate,
        half_span_days: f64,
        levels: &'a NoiseLevels,
    ) -> Self {
        let (measurement, white_variances) =
            (update.set.nearest(half_span_days), levels.white_variances());
        let covariance =
            predicted.projected(&measurement.matrix) + SMatrix::from_diagonal(&white_variances);
        let value = measurement.innovation(&predicted.mean);
        Self { predicted, update, measurement, levels, value, white_variances, covariance }
    }

    /// As a usual set.
    pub fn chi_square(&self) -> f64 {
        Likelihood::of(&self.value, self.covariance).map_or(f64::MAX, |found| found.chi_square)
    }

    /// What a branch with this explanation gains in log weight.
    pub fn log_evidence(&self, explanation: Explanation) -> Option<f64> {
        // Thrust that starts unseen can as well start at the set that shows it.
        if explanation == Explanation::Thrust
            && self.sigmas().max() < hypotheses::STANDS_OUT_SIGMAS
            && !is_thrusting(self.predicted)
        {
            return None;
        }
        let extra = self.extra_noise(explanation);
        let mut covariance = self.covariance + SMatrix::from_diagonal(&extra.white_variances());
        for column in &extra.columns {
            let seen = self.measurement.matrix * column;
            covariance.ger(1.0, &seen, &seen, 1.0);
        }
        Some(self.weighed(Likelihood::of(&self.value, covariance)?, &extra))
    }

    /// The measurement update, and its [`Self::log_evidence`].
    pub fn corrected(&self, explanation: Explanation) -> (StateEstimate, f64) {
        let extra = self.extra_noise(explanation);
        let mut estimate = match extra.columns.is_empty() {
            true => self.predicted.clone(),
            false => self.predicted.widened(&extra.columns),
        };
        let variances = self.white_variances + extra.white_variances();
        let likelihood = self.measurement.correct(&mut estimate, &variances);
        if explanation != Explanation::Thrust {
            settle_thrust(&mut estimate, self.update.transitions[0].acceleration_per_drag());
        }
        (estimate, self.weighed(likelihood, &extra))
    }

    fn weighed(&self, likelihood: Likelihood, extra: &ExtraNoise) -> f64 {
        self.update.evidence_weight() * (likelihood.log_density() + extra.log_chance)
    }

    fn sigmas(&self) -> Measured {
        self.value
            .zip_map(&self.covariance.diagonal(), |value, variance| value.abs() / variance.sqrt())
    }

    fn extra_noise(&self, explanation: Explanation) -> ExtraNoise {
        let limit = hypotheses::STANDS_OUT_SIGMAS;
        let sigmas = self.sigmas();
        // The parts that stand out.
        let size = |value: f64, sigma| if sigma > limit { value.abs() } else { 0.0 };
        let sizes = self.value.zip_map(&sigmas, size);
        let log_chance = |stray: &hypotheses::Stray| {
            let axes = sigmas.iter().filter(|&&sigma| sigma > limit).count() as f64;
            -hypotheses::LOG_COST_OF_AXIS * axes
                - stray.tail_power * (sigmas.max() / limit).max(1.0).ln()
        };
        match explanation {
            Explanation::Usual => ExtraNoise::default(),
            Explanation::Shift => self.shift(&sizes, log_chance(&hypotheses::SHIFT)),
            Explanation::Outlier => ExtraNoise {
                columns: Vec::new(),
                white_sigmas: sizes.sup(&self.levels.set_error) * hypotheses::OUTLIER.white_part,
                log_chance: log_chance(&hypotheses::OUTLIER),
            },
            Explanation::Burn => self.burn(&sizes),
            Explanation::Thrust => self.thrust(&sizes),
        }
    }

    fn shift(&self, sizes: &Measured, mut log_chance: f64) -> ExtraNoise {
        let mut columns = set_error_columns(&sizes.sup(&self.levels.set_error)).to_vec();
        let seen_km = OrbitChange::of(&sizes.fixed_rows::<6>(0).into());
        // The publisher's solutions shift either way, so a rise gets a fall's margin.
        if self.levels.regime.is_notable(seen_km, burns::STORM_DECAY_DAYS) {
            log_chance -= hypotheses::LOG_COST_OF_LARGE_SHIFT;
        } else if sizes.max() > 0.0 {
            // A small one may be new tracking data putting right what the sets before it shared.
            let elements = Orbit::of(&self.predicted.mean).elements();
            let corrections = set_error_columns(&(sizes * hypotheses::SHIFT_CORRECTION_PART));
            let corrections = corrections.iter().filter(|errors| errors.amax() > 0.0);
            columns.extend(corrections.map(|errors| set_errors_as_orbit(errors, &elements)));
        }
        ExtraNoise { columns, white_sigmas: sizes * hypotheses::SHIFT.white_part, log_chance }
    }

    fn burn(&self, sizes: &Measured) -> ExtraNoise {
        let (regime, days) = (&self.levels.regime, self.update.days() + burns::DELAY_DAYS);
        let seen_km = OrbitChange::of(&sizes.fixed_rows::<6>(0).into());
        // Every burn has some part along the track, and a smaller one is lost in the noise.
        let axis_km = (seen_km.semi_major_axis)
            .max(sizes[0] / regime.drift(days).abs())
            .max(burns::AXIS_OF_ECCENTRICITY * seen_km.eccentricity)
            .max(burns::AXIS_OF_PLANE * seen_km.plane)
            .max(burns::LEAST_AXIS_SIGMAS * self.levels.set_error[1]);
        let change_km = OrbitChange {
            semi_major_axis: axis_km,
            eccentricity: seen_km.eccentricity.max(burns::ECCENTRICITY_OF_AXIS * axis_km),
            plane: seen_km.plane.max(burns::PLANE_OF_AXIS * axis_km),
        };
        let OrbitChange { semi_major_axis, eccentricity, plane } =
            change_km.times(burns::SET_ERROR_PART);
        let along_track = semi_major_axis * regime.drift(burns::SET_ERROR_DRIFT_DAYS).abs();
        let set_errors = SetError { along_track, semi_major_axis, eccentricity, plane }
            .local()
            .push(sizes[DECAY].max(semi_major_axis / burns::SET_ERROR_DECAY_DAYS));
        let orbit = Orbit::of(&self.predicted.mean);
        let mut columns = orbit_change_columns(regime, &orbit, days, change_km).to_vec();
        columns.extend(set_error_columns(&set_errors));
        ExtraNoise {
            columns,
            white_sigmas: set_errors * burns::SET_ERROR_WHITE_PART,
            log_chance: -burns::LOG_COST,
        }
    }

    /// All that a burn allows, and a change of thrust that could have done as much, or have stopped it.
    fn thrust(&self, sizes: &Measured) -> ExtraNoise {
        let (regime, days) = (&self.levels.regime, self.update.days() + burns::DELAY_DAYS);
        let orbit = Orbit::of(&self.predicted.mean);
        let rise_km_day = (2.0 * sizes[1] / days).max(sizes[DECAY]);
        let change_m_s2 = (rise_km_day / regime.rise_km_day(1.0))
            .max(orbit.0[THRUST].abs())
            .max(thrust::LEAST_M_S2);
        let mut extra = self.burn(sizes);
        extra.columns.extend(thrust_change_columns(regime, &orbit, days, change_m_s2));
        extra
    }
}

impl ExtraNoise {
    fn white_variances(&self) -> Measured {
        self.white_sigmas.component_mul(&self.white_sigmas)
    }
}
