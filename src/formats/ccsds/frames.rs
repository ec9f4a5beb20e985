//! The frames and time scales that a message may name.

use nalgebra::{Matrix6, Vector6};

use super::values;
use crate::astro::{Almanac, DAY_S, Epoch, Equator, Frame, LocalAxes, State};
use crate::formats::{Parsed, RecordError, bad_value};

#[derive(Clone, Copy)]
pub enum StatedFrame {
    /// One that ephemd can write too.
    Usual(Frame),
    /// Of each state's own date, unless one is given.
    Dated(Equator, Option<Epoch>),
}

impl StatedFrame {
    /// `date` is the frame's own epoch, if the message gives one.
    pub fn named(keyword: &'static str, name: &str, date: Option<Epoch>) -> Parsed<Self> {
        let plain = name.to_ascii_uppercase().replace(['_', '-', ' '], "");
        match plain.trim_end_matches("EARTH") {
            "EME2000" | "J2000" | "MEME2000" | "EMEJ2000" => Ok(Self::Usual(Frame::Eme2000)),
            "GCRF" | "GCRF1" | "GCRF2" | "GCRF3" | "ICRF" | "ICRF1" | "ICRF2" | "ICRF3" => {
                Ok(Self::Usual(Frame::Gcrf))
            }
            "TEME" | "TEMEOFDATE" => Ok(Self::Usual(Frame::Teme)),
            other if other.starts_with("ITRF") => Ok(Self::Usual(Frame::Itrf)),
            "MOD" | "MEANOFDATE" => Ok(Self::Dated(Equator::Mean, date)),
            "TOD" | "TRUEOFDATE" => Ok(Self::Dated(Equator::True, date)),
            "MOE" | "MEANOFEPOCH" if date.is_some() => Ok(Self::Dated(Equator::Mean, date)),
            "TOE" | "TRUEOFEPOCH" if date.is_some() => Ok(Self::Dated(Equator::True, date)),
            _ => bad_value(keyword, name, "is not EME2000, GCRF, ICRF, ITRF, TEME, TOD or MOD"),
        }
    }

    /// The matrix that takes a position and velocity in this frame to GCRF.
    pub fn to_gcrf(self, epoch: Epoch, almanac: &Almanac) -> Parsed<Matrix6<f64>> {
        let frame = match self {
            Self::Dated(equator, date) => {
                return Ok((equator.of_date(date.unwrap_or(epoch))
                    * almanac.gcrf_to(Frame::Eme2000, epoch))
                .transpose());
            }
            Self::Usual(frame) => frame,
        };
        let is_known = almanac.covers(epoch) || matches!(frame, Frame::Eme2000 | Frame::Gcrf);
        let inverse = is_known.then(|| almanac.gcrf_to(frame, epoch).try_inverse()).flatten();
        inverse.ok_or_else(|| {
            RecordError::value("the time", epoch, "is outside the Sun and Moon table")
        })
    }

    /// From a position and velocity in this frame, in km and km/s.
    pub fn state(self, epoch: Epoch, numbers: &[f64], almanac: &Almanac) -> Parsed<State> {
        values::in_orbit(epoch, &(self.to_gcrf(epoch, almanac)? * Vector6::from_row_slice(numbers)))
    }
}

/// Of a covariance or a burn.
#[derive(Clone, Copy)]
pub enum Axes {
    Local { axes: LocalAxes, is_rotating: bool },
    Of(StatedFrame),
}

impl Axes {
    pub const RTN: Self = Self::Local { axes: LocalAxes::Rtn, is_rotating: false };

    pub fn named(keyword: &'static str, name: &str, date: Option<Epoch>) -> Parsed<Self> {
        let upper = name.to_ascii_uppercase();
        let (axes, is_rotating) = match upper.split_once(['_', ' ']) {
            Some((axes, "INERTIAL")) => (axes, false),
            Some((axes, "ROTATING")) => (axes, true),
            _ => (upper.as_str(), false),
        };
        let axes = match axes {
            "RTN" | "RSW" | "RIC" | "UVW" | "QSW" => LocalAxes::Rtn,
            "TNW" => LocalAxes::Tnw,
            "NTW" | "TVN" | "NTC" => LocalAxes::Ntw,
            "VNC" | "VNB" => LocalAxes::Vnc,
            "LVLH" => LocalAxes::Lvlh,
            _ => {
                let problem = "is not RTN, TNW, NTW, VNC, LVLH or a frame that a state may have";
                let frame = StatedFrame::named(keyword, name, date);
                return frame.map(Self::Of).or_else(|_| bad_value(keyword, name, problem));
            }
        };
        Ok(Self::Local { axes, is_rotating })
    }

    /// A covariance in these axes, as [`values::usable_covariance`] gives it.
    pub fn in_rtn(
        self,
        state: &State,
        covariance: &Matrix6<f64>,
        almanac: &Almanac,
    ) -> Parsed<Option<Matrix6<f64>>> {
        // One of the position alone has no velocities for a turning frame to add to.
        let has_velocities = covariance.fixed_rows::<3>(3).amax() > 0.0;
        let mut map = match self {
            Self::Local { axes, is_rotating } => axes.to_rtn6(state, is_rotating),
            Self::Of(frame) => state.gcrf_to_rtn6() * frame.to_gcrf(state.epoch, almanac)?,
        };
        if !has_velocities {
            map.fixed_rows_mut::<3>(3).fill(0.0);
        }
        values::usable_covariance(state, &(map * covariance * map.transpose()))
    }
}

/// A time on the scale that `system` names.
pub fn time_on(
    system: &str,
    keyword: &'static str,
    text: &str,
    almanac: &Almanac,
) -> Parsed<Epoch> {
    let label = values::time_label(keyword, text)?;
    let as_tai = Epoch::from_tai(label.naive_utc());
    let as_tt = as_tai - 32.184;
    match system.to_ascii_uppercase().as_str() {
        "UTC" => Ok(Epoch::from_utc(label)),
        "TAI" => Ok(as_tai),
        "GPS" => Ok(as_tai + 19.0),
        "TT" | "TDT" => Ok(as_tt),
        "TDB" => {
            // TDB - TT = 1.657 ms sin g + 0.014 ms sin 2g, with g the Earth's mean anomaly.
            let g = (357.53 + 0.985_600_28 * (as_tt - Epoch::J2000) / DAY_S).to_radians();
            Ok(as_tt - (1.657e-3 * g.sin() + 1.4e-5 * (2.0 * g).sin()))
        }
        "UT1" => almanac.orientation().at_ut1(as_tt).ok_or_else(|| {
            RecordError::value(keyword, text, "is in UT1, and outside the Earth orientation table")
        }),
        _ => bad_value("TIME_SYSTEM", system, "is not UTC, TAI, GPS, TT, TDB or UT1"),
    }
}

pub fn check_time_system(system: &str, almanac: &Almanac) -> Parsed<()> {
    match time_on(system, "the time", "2000-01-01T00:00:00", almanac) {
        Err(fault @ RecordError::Value { field: "TIME_SYSTEM", .. }) => Err(fault),
        _ => Ok(()),
    }
}
