//! Where control is expected to keep an object's mean elements, and how surely.

use nalgebra::Vector4;
use serde::{Deserialize, Serialize};

use super::history::{ByLead, History, MeanFrame, Place, interpolated, mean_elements};
use crate::astro::ElementSet;
use crate::estimate::Behaviour;
use crate::tuning::control as tuning;

pub const LAST_LEAD_DAYS: f64 = tuning::LEADS_DAYS[tuning::LEADS_DAYS.len() - 1];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ControlForecast {
    pub behaviour: Behaviour,
    /// It starts at the last set, and runs at the slot's rate or at that set's.
    pub(super) frame: MeanFrame,
    pub is_low: bool,
    pub(super) places: ByLead<Place>,
    pub(super) thrust: Option<Thrust>,
    /// Along the track, in semi-major axis, in eccentricity and in the plane.
    pub(super) sigmas_km: ByLead<Vector4<f64>>,
    pub(super) risk: Option<SlotRisk>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Thrust {
    /// The acceleration of the mean longitude, which a climb makes negative.
    pub along_km_day2: f64,
    pub days: f64,
    pub ends_at_shell: bool,
}

/// The chance that a slot has been left already, and the rate at which it is left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SlotRisk {
    pub already: f64,
    pub a_day: f64,
}

impl ControlForecast {
    /// `rate_km_day` and `places` are in the history's frame.
    pub(super) fn new(
        behaviour: Behaviour,
        history: &History,
        index: usize,
        rate_km_day: f64,
        places: ByLead<Place>,
        sigmas_km: ByLead<Vector4<f64>>,
    ) -> Self {
        let (old, point) = (&history.frame, &history.points[index]);
        let frame = MeanFrame {
            epoch: point.set.time(),
            radius_km: old.radius_km,
            longitude_rad: old.longitude_rad
                + old.rate_rad_day * point.day
                + point.place.x / old.radius_km,
            rate_rad_day: old.rate_rad_day + rate_km_day / old.radius_km,
        };
        let places = std::array::from_fn(|k| {
            places[k] - Place::x() * (point.place.x + rate_km_day * tuning::LEADS_DAYS[k])
        });
        Self {
            behaviour,
            frame,
            is_low: history.is_low,
            places,
            thrust: None,
            sigmas_km,
            risk: None,
        }
    }

    pub fn is_finite(&self) -> bool {
        let sums =
            self.places.iter().map(Place::sum).chain(self.sigmas_km.iter().map(Vector4::sum));
        (sums.sum::<f64>() + self.place(1.0).sum() + self.frame.rate_rad_day).is_finite()
    }

    pub(super) fn place(&self, lead_days: f64) -> Place {
        let thrust_km = self.thrust.map_or(0.0, |thrust| {
            let days = lead_days.min(thrust.days);
            thrust.along_km_day2 * days * (lead_days - days / 2.0)
        });
        interpolated(&self.places, lead_days) + Place::x() * thrust_km
    }

    /// Beyond the last lead a holder's grow in step with time, and a climber's along the track as its square.
    pub(super) fn sigmas_km(&self, lead_days: f64) -> Vector4<f64> {
        let beyond = (lead_days / LAST_LEAD_DAYS).max(1.0);
        let mut sigmas_km = interpolated(&self.sigmas_km, lead_days.max(0.0)) * beyond;
        sigmas_km.x *= if self.thrust.is_some() { beyond } else { 1.0 };
        sigmas_km
    }

    /// The RMS distance over a revolution from the mean orbit of a later set.
    pub fn miss_km(&self, set: &ElementSet) -> Option<f64> {
        let lead_days = self.frame.days(set.time());
        let place = self.place(lead_days);
        let miss = self.frame.place(&mean_elements(set)?.0, lead_days, place.x) - place;
        // An eccentricity moves it by 1 radially and 2 along the track, and a tilt by 1 across it.
        let across_km2 = 2.5 * miss.fixed_rows::<2>(1).norm_squared()
            + 0.5 * miss.fixed_rows::<2>(3).norm_squared();
        Some((miss.x.powi(2) + if self.is_low { 0.0 } else { across_km2 }).sqrt())
    }
}
