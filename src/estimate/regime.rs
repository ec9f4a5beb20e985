//! What follows from an object's orbit alone: its force model, likely half-spans and starting noise.

use std::f64::consts::TAU;

use super::Settings;
use crate::astro::{DAY_S, EARTH_RADIUS_KM, ElementSet, Epoch, Sgp4};
use crate::dynamics::{Environment, ForceModel, Propagator};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Low,
    Medium,
    /// Geosynchronous and beyond.
    High,
    Eccentric,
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
    /// How fast the element set's own B* lowers the orbit.
    pub decay_km_day: f64,
    /// Whether the publisher fitted B* to drag. It writes 0 or 1e-4 when it did not.
    pub fits_bstar: bool,
}

impl Regime {
    pub fn of(set: &ElementSet) -> Self {
        let perigee_height_km = set.perigee_height_km();
        let class = match (set.eccentricity > 0.25, set.meets_atmosphere()) {
            (false, true) => Class::Low,
            (true, _) if perigee_height_km < 15_000.0 => Class::Eccentric,
            _ if set.mean_motion_rev_day < 1.4 => Class::High,
            _ => Class::Medium,
        };
        Self {
            class,
            semi_major_axis_km: set.semi_major_axis_km(),
            eccentricity: set.eccentricity,
            inclination_rad: set.inclination_deg.to_radians(),
            motion_rad_day: TAU * set.mean_motion_rev_day,
            perigee_height_km,
            has_drag: set.meets_atmosphere(),
            decay_km_day: decay_km_day(set).unwrap_or(0.0),
            fits_bstar: set.meets_atmosphere()
                && [0.0, 1e-4].iter().all(|held| (set.bstar_per_earth_radius - held).abs() > 1e-12),
        }
    }

    /// How much history a fit takes.
    pub fn window_days(&self) -> f64 {
        match self.class {
            Class::Low => 30.0,
            Class::Medium | Class::Eccentric => 60.0,
            Class::High => 90.0,
        }
    }

    /// The along-track drift, in km, that 1 km more semi-major axis gives in this time.
    pub fn drift(&self, days: f64) -> f64 {
        -1.5 * self.motion_rad_day * days
    }

    pub fn gravity_degree(&self, settings: &Settings) -> usize {
        settings.gravity_degree.unwrap_or(match self.perigee_height_km {
            ..500.0 if self.class == Class::Low => 31,
            ..1_100.0 if self.class == Class::Low => 39,
            ..2_500.0 => 31,
            ..5_000.0 => 23,
            ..10_000.0 => 14,
            _ => 8,
        })
    }

    pub fn propagator<'a>(
        &self,
        environment: &'a Environment,
        settings: &Settings,
        weather_known_until: Epoch,
    ) -> Propagator<'a> {
        let forces = ForceModel {
            gravity_degree: self.gravity_degree(settings),
            solid_tides: true,
            weather_known_until: self.has_drag.then_some(weather_known_until),
        };
        let precise = Propagator::new(environment, forces);
        // The field's ripples set the step in a low circular orbit, and their errors average out.
        let ripples =
            self.class == Class::Low && self.eccentricity < 0.05 && forces.gravity_degree >= 20;
        precise.loosened(match (ripples, self.perigee_height_km) {
            (false, _) => 1.0,
            (true, ..500.0) => 3000.0,
            (true, _) => 200.0,
        })
    }

    /// The half-spans that the publisher may have used, ascending, each with its probability.
    pub fn half_spans_days(&self) -> Vec<(f64, f64)> {
        // The publisher shortens the span as drag takes more energy, which goes as ȧ / a².
        let decay_m_day =
            1e3 * self.decay_km_day * (1.08 * EARTH_RADIUS_KM / self.semi_major_axis_km).powi(2);
        let by_drag = |longest_days: f64| {
            let expected_days = (12.0 / decay_m_day.sqrt()).clamp(0.5, longest_days);
            let ladder = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 12.0].into_iter();
            let possible = ladder.filter(|&days| days <= longest_days.min(2.2 * expected_days));
            possible
                .map(|days| (days, (1.0 + 10.0 * (days / expected_days).ln().powi(2)).powi(-2)))
                .collect()
        };
        let mut spans: Vec<(f64, f64)> = match self.class {
            Class::Low if self.semi_major_axis_km < 8_400.0 => by_drag(7.0),
            Class::Low | Class::Eccentric if self.perigee_height_km < 700.0 => by_drag(7.0),
            Class::Low | Class::Eccentric => {
                vec![(3.0, 0.03), (5.0, 0.05), (7.0, 0.25), (12.0, 0.67)]
            }
            Class::Medium => vec![(2.0, 0.005), (5.0, 0.05), (7.0, 0.005), (12.0, 0.94)],
            Class::High => vec![
                (1.0, 0.02),
                (2.0, 0.02),
                (3.0, 0.03),
                (5.0, 0.33),
                (7.0, 0.02),
                (12.0, 0.02),
                (18.0, 0.01),
                (22.0, 0.55),
            ],
        };
        let total: f64 = spans.iter().map(|span| span.1).sum();
        spans.iter_mut().for_each(|span| span.1 /= total);
        spans
    }
}

/// Whether two sets are so far apart that no covariance could span them.
pub fn are_different_orbits(a: &ElementSet, b: &ElementSet) -> bool {
    (a.semi_major_axis_km() / b.semi_major_axis_km()).ln().abs() > 0.05
        || (a.eccentricity - b.eccentricity).abs() > 0.05
        || (a.inclination_deg - b.inclination_deg).abs() > 2.0
}

/// A decay of ȧ puts an object 3/4 n ȧ t² ahead of where it would be without drag.
fn decay_km_day(set: &ElementSet) -> Option<f64> {
    const DAYS: f64 = 0.1;
    let elements =
        |set: &ElementSet| Sgp4::new(set).ok()?.teme_elements(set.time() + DAYS * DAY_S).ok();
    let drag_free = ElementSet { bstar_per_earth_radius: 0.0, ..set.clone() };
    let ahead_km = elements(set)?.minus(&elements(&drag_free)?)[0] * set.semi_major_axis_km();
    Some(ahead_km.abs() / (0.75 * TAU * set.mean_motion_rev_day * DAYS * DAYS))
        .filter(|decay| decay.is_finite())
}
