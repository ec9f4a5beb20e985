//! What follows from an object's orbit alone: its force model, its step and its likely half-spans.

use std::f64::consts::TAU;
use std::iter::zip;

use serde::{Deserialize, Serialize};

use crate::astro::{DAY_S, EARTH_RADIUS_KM, ElementSet, Epoch, Sgp4};
use crate::dynamics::{ForceModel, Propagator};
use crate::estimate::{Context, Settings};
use crate::tuning::{ByClass, OrbitChange, burns, debiasing, regimes};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Class {
    Low,
    Medium,
    /// Geosynchronous and beyond.
    High,
    Eccentric,
}

impl<T> ByClass<T> {
    pub fn of(self, class: Class) -> T {
        match class {
            Class::Low => self.low,
            Class::Medium => self.medium,
            Class::High => self.high,
            Class::Eccentric => self.eccentric,
        }
    }
}

impl Class {
    pub fn of(set: &ElementSet) -> Self {
        match (set.eccentricity > regimes::ECCENTRIC_FROM, set.meets_atmosphere()) {
            (false, true) => Self::Low,
            (true, _) if set.perigee_height_km() < regimes::ECCENTRIC_PERIGEE_BELOW_KM => {
                Self::Eccentric
            }
            _ if set.mean_motion_rev_day < regimes::HIGH_BELOW_REV_DAY => Self::High,
            _ => Self::Medium,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Regime {
    pub class: Class,
    pub semi_major_axis_km: f64,
    pub eccentricity: f64,
    pub inclination_rad: f64,
    pub motion_rad_day: f64,
    pub perigee_height_km: f64,
    pub has_drag: bool,
    /// How fast the element set's own B* raises the orbit, and the size of that.
    pub bstar_rise_km_day: f64,
    pub decay_km_day: f64,
    /// Whether the publisher fitted B* to drag.
    pub fits_bstar: bool,
}

impl Regime {
    pub fn of(set: &ElementSet) -> Self {
        let bstar_rise_km_day = -decay_km_day(set).unwrap_or(0.0);
        let is_fitted = |held: &f64| (set.bstar_per_earth_radius - held).abs() > 1e-12;
        Self {
            class: Class::of(set),
            semi_major_axis_km: set.semi_major_axis_km(),
            eccentricity: set.eccentricity,
            inclination_rad: set.inclination_deg.to_radians(),
            motion_rad_day: TAU * set.mean_motion_rev_day,
            perigee_height_km: set.perigee_height_km(),
            has_drag: set.meets_atmosphere(),
            bstar_rise_km_day,
            decay_km_day: bstar_rise_km_day.abs(),
            fits_bstar: set.meets_atmosphere()
                && regimes::UNFITTED_BSTAR_PER_EARTH_RADIUS.iter().all(is_fitted),
        }
    }

    /// Whether the set leaves out drag that matters.
    pub fn lacks_drag(&self) -> bool {
        !self.fits_bstar
            && self.class == Class::Low
            && self.perigee_height_km < regimes::DRAG_MATTERS_PERIGEE_KM
    }

    /// Whether the density's errors hide those of tens of metres within a day or two.
    pub fn has_strong_drag(&self) -> bool {
        self.class == Class::Low
            && (self.perigee_height_km < regimes::FINE_GRAVITY_PERIGEES_KM[0]
                || self.decay_km_day > regimes::STRONG_DECAY_KM_DAY)
    }

    /// Of a typical object on this low orbit, which has an eccentric one's air for only a part of the time.
    pub fn typical_decay_km_day(&self) -> f64 {
        let steps = (regimes::TYPICAL_DECAY_HEIGHT_KM - self.perigee_height_km)
            / regimes::TYPICAL_DECAY_STEP_KM;
        let swing =
            TAU * self.semi_major_axis_km * self.eccentricity / regimes::TYPICAL_DECAY_STEP_KM;
        regimes::TYPICAL_DECAY_KM_DAY * steps.exp() / (1.0 + swing).sqrt()
    }

    /// The along-track drift, in km, that 1 km more semi-major axis gives in this time.
    pub fn drift(&self, days: f64) -> f64 {
        -1.5 * self.motion_rad_day * days
    }

    /// The rate of the semi-major axis under a thrust f: 2 f / n.
    pub fn rise_km_day(&self, thrust_m_s2: f64) -> f64 {
        2e-3 * thrust_m_s2 * DAY_S * DAY_S / self.motion_rad_day
    }

    /// The velocity change that each size takes: Δa = a Δe = 2 Δv / n, and Δi = Δv / v.
    pub fn delta_v_m_s(&self, size_km: OrbitChange) -> OrbitChange {
        OrbitChange { plane: 2.0 * size_km.plane, ..size_km }
            .times(1e3 * self.motion_rad_day / DAY_S / 2.0)
    }

    /// Whether a step is too large to have come from so many days' decay, or from the publisher's own
    /// solutions. The filter follows smaller ones too, but they are not called manoeuvres.
    pub fn is_notable(&self, size_km: OrbitChange, decay_days: f64) -> bool {
        let parts = self.delta_v_m_s(size_km);
        let stray_m_s =
            self.delta_v_m_s([decay_days * self.decay_km_day, 0.0, 0.0].into()).semi_major_axis
                + burns::CROSS_TRACK_LEAK * parts.eccentricity.hypot(parts.plane);
        let least_m_s = burns::LEAST_REPORTED_M_S.of(self.class);
        zip(parts.parts(), least_m_s.parts()).any(|(part, least)| part > least + stray_m_s)
    }

    /// For the filter and its forecasts. It knows nothing of the provider's predictions, so that a track
    /// does not depend on which table was held when each set came.
    pub fn propagator<'a>(
        &self,
        context: Context<'a, '_>,
        weather_known_until: Epoch,
    ) -> Propagator<'a> {
        let Settings { gravity_degree, is_steered, .. } = *context.settings;
        let most_degree = if is_steered { regimes::STEERED_GRAVITY_DEGREE } else { usize::MAX };
        let forces = ForceModel {
            gravity_degree: gravity_degree.unwrap_or(self.gravity_degree()).min(most_degree),
            solid_tides: true,
            has_rough_air: is_steered,
            weather_known_until: self.has_drag.then_some(weather_known_until),
            ..ForceModel::default()
        };
        let propagator = Propagator::new(context.environment, forces);
        match self.class {
            Class::Low if is_steered || self.has_strong_drag() => {
                self.with_equal_steps(propagator, regimes::ROUGH_STEPS_A_REVOLUTION)
            }
            Class::Low => self.with_equal_steps(propagator, regimes::STEPS_A_REVOLUTION),
            _ => propagator,
        }
    }

    /// For a debiasing reference, which needs less precision.
    pub fn reference_propagator<'a>(
        &self,
        context: Context<'a, '_>,
        weather_known_until: Epoch,
    ) -> Propagator<'a> {
        let precise = self.propagator(context, weather_known_until);
        Propagator { tolerance: precise.tolerance.max(regimes::REFERENCE_TOLERANCE), ..precise }
    }

    /// The errors that the field's ripples cause then cancel.
    fn with_equal_steps<'a>(&self, propagator: Propagator<'a>, steps: f64) -> Propagator<'a> {
        let degree = propagator.forces.gravity_degree.min(propagator.environment.gravity.degree());
        let steps = steps.max(degree as f64 + regimes::STEPS_BEYOND_DEGREE);
        let e = self.eccentricity;
        let perigee_rad_s = self.motion_rad_day / DAY_S * ((1.0 + e) / (1.0 - e).powi(3)).sqrt();
        let longest_step_s = TAU / (steps * perigee_rad_s);
        Propagator { tolerance: regimes::EQUAL_STEP_TOLERANCE, longest_step_s, ..propagator }
    }

    fn gravity_degree(&self) -> usize {
        let [lowest_km, highest_km] = regimes::FINE_GRAVITY_PERIGEES_KM;
        if self.class == Class::Low && (lowest_km..highest_km).contains(&self.perigee_height_km) {
            return regimes::FINE_GRAVITY_DEGREE;
        }
        let [.., (_, least)] = regimes::GRAVITY_DEGREES;
        let row = regimes::GRAVITY_DEGREES.into_iter().find(|row| self.perigee_height_km < row.0);
        row.map_or(least, |(_, degree)| degree)
    }

    /// The half-spans that the publisher may have used, ascending, each with its probability.
    pub fn half_spans_days(&self) -> Vec<(f64, f64)> {
        let drag_rules = self.perigee_height_km < debiasing::DRAG_RULES_PERIGEE_KM
            || (self.class == Class::Low
                && self.semi_major_axis_km < debiasing::DRAG_RULES_SEMI_MAJOR_AXIS_KM);
        let mut spans = match self.class {
            Class::Medium => debiasing::MEDIUM_HALF_SPANS.to_vec(),
            Class::High => debiasing::HIGH_HALF_SPANS.to_vec(),
            _ if drag_rules => self.half_spans_under_drag(),
            _ => debiasing::OTHER_HALF_SPANS.to_vec(),
        };
        let total: f64 = spans.iter().map(|span| span.1).sum();
        spans.iter_mut().for_each(|span| span.1 /= total);
        spans
    }

    /// The publisher shortens the span as drag takes more energy, which goes as ȧ / a².
    fn half_spans_under_drag(&self) -> Vec<(f64, f64)> {
        let ladder @ [shortest, .., longest] = debiasing::DRAG_HALF_SPANS_DAYS;
        let ratio = debiasing::DECAY_REFERENCE_RADII * EARTH_RADIUS_KM / self.semi_major_axis_km;
        let decay_m_day = 1e3 * self.decay_km_day * ratio * ratio;
        let expected_days =
            (debiasing::HALF_SPAN_AT_UNIT_DECAY_DAYS / decay_m_day.sqrt()).clamp(shortest, longest);
        let weight = |days: f64| {
            (1.0 + debiasing::HALF_SPAN_SHARPNESS * (days / expected_days).ln().powi(2)).powi(-2)
        };
        let is_possible = |days: &f64| *days <= debiasing::LONGEST_HALF_SPAN_RATIO * expected_days;
        ladder.into_iter().filter(is_possible).map(|days| (days, weight(days))).collect()
    }
}

/// Whether two sets are so far apart that no covariance could span them.
pub fn are_different_orbits(a: &ElementSet, b: &ElementSet) -> bool {
    (a.semi_major_axis_km() / b.semi_major_axis_km()).ln().abs()
        > regimes::OTHER_ORBIT_LOG_SEMI_MAJOR_AXIS
        || (a.eccentricity - b.eccentricity).abs() > regimes::OTHER_ORBIT_ECCENTRICITY
        || (a.inclination_deg - b.inclination_deg).abs() > regimes::OTHER_ORBIT_INCLINATION_DEG
}

/// A decay of ȧ puts an object 3/4 n ȧ t² ahead of where it would be without drag.
fn decay_km_day(set: &ElementSet) -> Option<f64> {
    const DAYS: f64 = 0.1;
    let elements =
        |set: &ElementSet| Sgp4::new(set).ok()?.teme_elements(set.time() + DAYS * DAY_S).ok();
    let drag_free = ElementSet { bstar_per_earth_radius: 0.0, ..set.clone() };
    let ahead_km = elements(set)?.minus(&elements(&drag_free)?)[0] * set.semi_major_axis_km();
    Some(ahead_km / (0.75 * TAU * set.mean_motion_rev_day * DAYS * DAYS))
        .filter(|decay| decay.is_finite())
}
