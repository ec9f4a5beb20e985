//! SGP4 as the publisher runs it (WGS 72, AFSPC mode), with the checks that the model lacks.

use std::f64::consts::TAU;

use nalgebra::{SVector, Vector3};
use sgp4::{Constants, MinutesSinceEpoch, Orbit, ResonanceState};

use super::{Almanac, DAY_S, EARTH_RADIUS_KM, ElementSet, Epoch, Equinoctial, State};

/// SGP4's inputs in equinoctial form: M + ω + Ω in radians, the Kozai mean motion in radians a
/// minute, e cos(ω + Ω), e sin(ω + Ω), tan(i/2) cos Ω, tan(i/2) sin Ω, and B*.
pub type MeanElements = SVector<f64, 7>;

/// Lyddane's terms serve below 0.2 rad, and the inclination swings a little.
const LYDDANE_INCLINATION_DEG: f64 = 11.6;
/// How far the osculating node may be from the mean one.
const NODE_SWING_RAD: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Sgp4Error {
    #[error("SGP4 refuses these elements")]
    Elements,
    #[error("SGP4 puts the object inside the Earth at {0}")]
    Decayed(Epoch),
    #[error("SGP4 diverges at {0}")]
    Diverged(Epoch),
}

type Result<T> = std::result::Result<T, Sgp4Error>;

pub struct Sgp4 {
    constants: Constants,
    elements: MeanElements,
    epoch: Epoch,
    /// The UTC epoch in Julian years past J2000.
    epoch_years: f64,
    /// Far from epoch the drag polynomials can return any radius without an error.
    greatest_radius_km: f64,
    /// Whether the node is taken from 0 to 360° in Lyddane's terms, as the publisher takes it.
    wraps_node: bool,
}

impl Sgp4 {
    pub fn new(set: &ElementSet) -> Result<Self> {
        let [inclination, node, perigee, anomaly] = [
            set.inclination_deg,
            set.ascending_node_deg,
            set.argument_of_perigee_deg,
            set.mean_anomaly_deg,
        ]
        .map(f64::to_radians);
        let (e, tilt) = (set.eccentricity, (inclination / 2.0).tan());
        let motion_rad_min = set.mean_motion_rev_day * TAU / 1440.0;
        let elements = MeanElements::from([
            anomaly + perigee + node,
            motion_rad_min,
            e * (perigee + node).cos(),
            e * (perigee + node).sin(),
            tilt * node.cos(),
            tilt * node.sin(),
            set.bstar_per_earth_radius,
        ]);
        let epoch_years =
            sgp4::julian_years_since_j2000_afspc_compatibility_mode(&set.epoch.naive_utc());
        Ok(Self {
            constants: constants(epoch_years, [inclination, node, e, perigee, anomaly], &elements)?,
            elements,
            epoch: set.time(),
            epoch_years,
            greatest_radius_km: 1.5 * set.semi_major_axis_km() * (1.0 + e),
            wraps_node: true,
        })
    }

    /// As Python's `sgp4` and most other readers run it, in Vallado's improved mode.
    pub fn improved(set: &ElementSet) -> Result<Self> {
        Ok(Self { wraps_node: false, ..Self::new(set)? })
    }

    /// With no jump up to `end`. In deep space and under 11.46° of inclination, the publisher's mode has
    /// one of up to 10 km where the node passes 0°. Until then the two are the same.
    pub fn smooth(set: &ElementSet, end: Epoch) -> Result<Self> {
        let own = Self::improved(set)?;
        let node = |elements: Equinoctial| elements.0[5].atan2(elements.0[4]);
        let rises_through_zero = set.is_deep_space()
            && set.inclination_deg < LYDDANE_INCLINATION_DEG
            && set.ascending_node_deg > 270.0
            && own.teme_elements(end).is_ok_and(|last| node(last) > -NODE_SWING_RAD);
        if !rises_through_zero {
            return Ok(own);
        }
        // From below zero it rises smoothly. That shifts the perigee, which is put back.
        let lowered = |shift_deg: f64| {
            let (ascending_node_deg, argument_of_perigee_deg) =
                (set.ascending_node_deg - 360.0, set.argument_of_perigee_deg + shift_deg);
            let set = ElementSet { ascending_node_deg, argument_of_perigee_deg, ..set.clone() };
            Self::improved(&set)
        };
        let shift = own.teme_elements(own.epoch)?.minus(&lowered(0.0)?.teme_elements(own.epoch)?);
        lowered(shift[0].to_degrees())
    }

    pub fn elements(&self) -> &MeanElements {
        &self.elements
    }

    /// SGP4 at the same epoch with other elements.
    pub fn with_elements(&self, elements: MeanElements) -> Result<Self> {
        let [longitude, _, ex, ey, hx, hy, _] = elements.into();
        let (perigee_longitude, node) = (ey.atan2(ex), hy.atan2(hx));
        let keplerian = [
            2.0 * hx.hypot(hy).atan(),
            node.rem_euclid(TAU),
            ex.hypot(ey),
            (perigee_longitude - node).rem_euclid(TAU),
            (longitude - perigee_longitude).rem_euclid(TAU),
        ];
        Ok(Self {
            constants: constants(self.epoch_years, keplerian, &elements)?,
            elements,
            ..*self
        })
    }

    /// The state in GCRF.
    pub fn state(&self, almanac: &Almanac, epoch: Epoch) -> Result<State> {
        let teme = self.teme(epoch, &mut self.constants.initial_state())?;
        let to_gcrf = almanac.at(epoch).gcrf_to_teme().transpose();
        Ok(State {
            epoch,
            position_km: to_gcrf * teme.position_km,
            velocity_km_s: to_gcrf * teme.velocity_km_s,
        })
    }

    /// The osculating elements in TEME, for uses in which the frame does not matter.
    pub fn teme_elements(&self, epoch: Epoch) -> Result<Equinoctial> {
        Ok(Equinoctial::from_state(&self.teme(epoch, &mut self.constants.initial_state())?))
    }

    /// States in TEME, not GCRF. It is fastest when the times run away from the epoch.
    pub fn teme_states(&self, times: &[Epoch]) -> Result<Vec<State>> {
        let mut resonance = self.constants.initial_state();
        times.iter().map(|&epoch| self.teme(epoch, &mut resonance)).collect()
    }

    fn teme(&self, time: Epoch, resonance: &mut Option<ResonanceState>) -> Result<State> {
        let minutes = (time - self.epoch) / 60.0;
        if minutes.abs() * 60.0 > 36_525.0 * DAY_S {
            return Err(Sgp4Error::Diverged(time));
        }
        // The resonance integrator panics if it is asked to turn back.
        if resonance.is_some_and(|state| state.t() != 0.0 && minutes / state.t() < 1.0) {
            *resonance = self.constants.initial_state();
        }
        let prediction = self
            .constants
            .propagate_from_state(MinutesSinceEpoch(minutes), resonance.as_mut(), self.wraps_node)
            .map_err(|_| Sgp4Error::Diverged(time))?;
        let (position, velocity) =
            (Vector3::from(prediction.position), Vector3::from(prediction.velocity));
        match position.norm() {
            radius if radius < EARTH_RADIUS_KM => Err(Sgp4Error::Decayed(time)),
            radius if radius < self.greatest_radius_km && velocity.norm().is_finite() => {
                Ok(State { epoch: time, position_km: position, velocity_km_s: velocity })
            }
            _ => Err(Sgp4Error::Diverged(time)),
        }
    }
}

fn constants(
    epoch_years: f64,
    [inclination, node, e, perigee, anomaly]: [f64; 5],
    elements: &MeanElements,
) -> Result<Constants> {
    if !elements.iter().all(|element| element.is_finite()) {
        return Err(Sgp4Error::Elements);
    }
    let (model, motion, bstar) = (sgp4::WGS72, elements[1], elements[6]);
    let orbit = Orbit::from_kozai_elements(&model, inclination, node, e, perigee, anomaly, motion)
        .map_err(|_| Sgp4Error::Elements)?;
    Constants::new(model, sgp4::afspc_epoch_to_sidereal_time, epoch_years, bstar, orbit)
        .map_err(|_| Sgp4Error::Elements)
}
