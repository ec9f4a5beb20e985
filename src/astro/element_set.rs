//! One published orbit, whether it came as a TLE or as an OMM.

use std::f64::consts::TAU;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::{DAY_S, EARTH_GM_KM3_S2, EARTH_RADIUS_KM, Epoch, Equinoctial, State};

/// SGP4 mean elements in TEME, with the identity of their object.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ElementSet {
    pub norad_id: u32,
    pub name: Option<String>,
    /// The international designator, as `YYYY-NNNP`.
    pub designator: Option<String>,
    pub epoch: DateTime<Utc>,
    /// The OMM's `CREATION_DATE`, which orders re-issues.
    pub released: Option<DateTime<Utc>>,
    pub mean_motion_rev_day: f64,
    pub eccentricity: f64,
    pub inclination_deg: f64,
    pub ascending_node_deg: f64,
    pub argument_of_perigee_deg: f64,
    pub mean_anomaly_deg: f64,
    pub bstar_per_earth_radius: f64,
    /// How often it has crossed the equator northward by the epoch.
    #[serde(default)]
    pub revolution: Option<u32>,
    /// Whether it is of class C: a fit to an operator's ephemeris, and no part of the public series.
    #[serde(default, rename = "supplemental")]
    pub is_supplemental: bool,
}

impl ElementSet {
    /// With the size, shape and inclination of a state's orbit. Its other angles are zero.
    pub fn osculating(norad_id: u32, state: &State) -> Self {
        let elements = Equinoctial::from_state(state);
        Self {
            norad_id,
            name: None,
            designator: None,
            epoch: state.epoch.to_utc(),
            released: None,
            mean_motion_rev_day: elements.mean_motion_rad_s() * DAY_S / TAU,
            eccentricity: elements.eccentricity(),
            inclination_deg: 2.0 * elements.0[4].hypot(elements.0[5]).atan().to_degrees(),
            ascending_node_deg: 0.0,
            argument_of_perigee_deg: 0.0,
            mean_anomaly_deg: 0.0,
            bstar_per_earth_radius: 0.0,
            revolution: None,
            is_supplemental: false,
        }
    }

    /// The epoch on the uniform time scale.
    pub fn time(&self) -> Epoch {
        Epoch::from_utc(self.epoch)
    }

    /// The same orbit, with an epoch that a count of microseconds can hold: one in a leap second moves on by a second.
    pub fn outside_leap_second(mut self) -> Self {
        if self.epoch.timestamp_subsec_micros() >= 1_000_000 {
            self.epoch = (self.time() + 1.0).to_utc();
            self.mean_anomaly_deg = (self.mean_anomaly_deg + 360.0 / self.period_s()) % 360.0;
        }
        self
    }

    /// Its name and designator, for a message.
    pub fn label(&self) -> String {
        let name = self.name.as_deref().unwrap_or("an unnamed object");
        self.designator.as_ref().map_or(name.into(), |designator| format!("{name} ({designator})"))
    }

    pub fn period_s(&self) -> f64 {
        DAY_S / self.mean_motion_rev_day
    }

    pub fn semi_major_axis_km(&self) -> f64 {
        (EARTH_GM_KM3_S2 * (self.period_s() / TAU).powi(2)).cbrt()
    }

    pub fn perigee_height_km(&self) -> f64 {
        self.semi_major_axis_km() * (1.0 - self.eccentricity) - EARTH_RADIUS_KM
    }

    /// Whether drag matters to it.
    pub fn meets_atmosphere(&self) -> bool {
        self.perigee_height_km() < 2_000.0
    }

    /// SGP4's own boundary: a period of 225 minutes or more.
    pub fn is_deep_space(&self) -> bool {
        self.period_s() >= 225.0 * 60.0
    }
}
