//! Where the Earth points and where the Sun and Moon are, cheaply enough for every integration step.
//!
//! Each day is reduced, on first use, to one polynomial for each quantity. All objects share them.
//! The IAU models come from `sofars`, a port of SOFA; see `NOTICE`.

use std::f64::consts::{PI, TAU};
use std::sync::{LazyLock, OnceLock};

use nalgebra::{Matrix3, Matrix6, SMatrix, SVector, Vector3};
use serde::{Deserialize, Serialize};
use sofars::{erst, pnp};

use super::state::block_diagonal;
use super::{DAY_S, EARTH_SPIN_RAD_S, EarthOrientation, Epoch, SunMoon};

const MJD_ZERO_JD: f64 = 2_400_000.5;
const TERMS: usize = 6;
const QUANTITIES: usize = 12;
type DayPolynomials = SMatrix<f64, QUANTITIES, TERMS>;

/// The frames that a GCRF state can be expressed in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Frame {
    #[default]
    Eme2000,
    Gcrf,
    Itrf,
    Teme,
}

pub struct Almanac {
    orientation: EarthOrientation,
    sun_moon: SunMoon,
    days: Vec<OnceLock<Box<DayPolynomials>>>,
}

/// The almanac at one instant. Vectors are geocentric, in GCRF.
#[derive(Clone, Copy, Debug)]
pub struct Sky {
    pub sun_km: Vector3<f64>,
    pub moon_km: Vector3<f64>,
    /// X and Y of the celestial pole in GCRF.
    celestial_pole: [f64; 2],
    /// The Earth rotation angle, less the CIO locator s.
    rotation_rad: f64,
    /// `rotation_rad` less GMST 1982, which places TEME's x axis.
    teme_rad: f64,
    polar_motion_rad: [f64; 2],
}

impl Almanac {
    pub fn new(orientation: EarthOrientation, sun_moon: SunMoon) -> Self {
        let span = sun_moon.span_mjd();
        Self {
            orientation,
            sun_moon,
            days: vec![OnceLock::new(); (span.end - span.start) as usize],
        }
    }

    #[cfg(feature = "internals")]
    pub fn embedded() -> Self {
        Self::new(EarthOrientation::embedded(), SunMoon::embedded())
    }

    pub fn orientation(&self) -> &EarthOrientation {
        &self.orientation
    }

    /// Whether the Sun and Moon are known at `epoch`. Elsewhere [`Self::at`] means nothing.
    pub fn covers(&self, epoch: Epoch) -> bool {
        self.sun_moon.span_mjd().contains(&epoch.tt_mjd())
    }

    #[inline(always)]
    pub fn at(&self, epoch: Epoch) -> Sky {
        let first_mjd = self.sun_moon.span_mjd().start;
        let days = (epoch - Epoch::from_tt_mjd(first_mjd)) / DAY_S;
        let index = (days as usize).min(self.days.len() - 1);
        let day = self.days[index].get_or_init(|| self.fit_day(first_mjd + index as f64));
        let x = 2.0 * (days - index as f64) - 1.0;
        let mut v = [0.0; QUANTITIES];
        for term in day.data.0.iter().rev() {
            v = std::array::from_fn(|k| v[k] * x + term[k]);
        }
        Sky {
            sun_km: Vector3::new(v[0], v[1], v[2]),
            moon_km: Vector3::new(v[3], v[4], v[5]),
            celestial_pole: [v[6], v[7]],
            rotation_rad: v[8] + PI * x,
            teme_rad: v[9],
            polar_motion_rad: [v[10], v[11]],
        }
    }

    /// Interpolates one TT day through its Chebyshev nodes, with x from -1 to 1.
    #[cold]
    fn fit_day(&self, mjd: f64) -> Box<DayPolynomials> {
        let nodes =
            SVector::<f64, TERMS>::from_fn(|k, _| (PI * (k as f64 + 0.5) / TERMS as f64).cos());
        let noon_rotation_rad = erst::era00(MJD_ZERO_JD + mjd, 0.5);
        let wrap = |angle: f64| angle - TAU * (angle / TAU).round();
        let mut samples = DayPolynomials::zeros();
        for (mut column, x) in samples.column_iter_mut().zip(&nodes) {
            let (jd, fraction) = (MJD_ZERO_JD + mjd, (x + 1.0) / 2.0);
            let (sun, moon) = self.sun_moon.at(mjd + fraction);
            let (cip_x, cip_y, s) = pnp::xys00b(jd, fraction);
            let [pole_x, pole_y, ut1_minus_tt_s] = self.orientation.at(mjd + fraction);
            let ut1 = fraction + ut1_minus_tt_s / DAY_S;
            let rotation = erst::era00(jd, ut1) - s;
            // Taking out one turn a day leaves an angle that does not wrap.
            let slow_rotation = noon_rotation_rad + wrap(rotation - PI * x - noon_rotation_rad);
            let teme = wrap(rotation - erst::gmst82(jd, ut1));
            let earth = [cip_x, cip_y, slow_rotation, teme, pole_x, pole_y];
            column.copy_from_slice(&[sun.as_slice(), moon.as_slice(), &earth].concat());
        }
        let powers =
            SMatrix::<f64, TERMS, TERMS>::from_fn(|power, node| nodes[node].powi(power as i32));
        Box::new(samples * powers.try_inverse().expect("the nodes are distinct"))
    }

    /// The matrix that takes a GCRF position and velocity to `frame`.
    pub fn gcrf_to(&self, frame: Frame, epoch: Epoch) -> Matrix6<f64> {
        static FRAME_BIAS: LazyLock<Matrix3<f64>> =
            LazyLock::new(|| Matrix3::from(pnp::bp00(2_451_545.0, 0.0).0).transpose());
        match frame {
            Frame::Gcrf => Matrix6::identity(),
            Frame::Eme2000 => block_diagonal(&FRAME_BIAS),
            Frame::Teme => block_diagonal(&self.at(epoch).gcrf_to_teme()),
            Frame::Itrf => {
                let sky = self.at(epoch);
                let rotation = sky.gcrf_to_itrf();
                // v' = R (v - ω × r)
                let mut matrix = block_diagonal(&rotation);
                matrix
                    .fixed_view_mut::<3, 3>(3, 0)
                    .copy_from(&(-rotation * sky.spin_rad_s().cross_matrix()));
                matrix
            }
        }
    }
}

impl Sky {
    #[inline(always)]
    pub fn gcrf_to_itrf(&self) -> Matrix3<f64> {
        let [x, y] = self.polar_motion_rad;
        Matrix3::new(1.0, 0.0, x, 0.0, 1.0, -y, -x, y, 1.0) * self.about_pole(self.rotation_rad)
    }

    pub fn gcrf_to_teme(&self) -> Matrix3<f64> {
        self.about_pole(self.teme_rad)
    }

    /// The Earth's angular velocity.
    #[inline(always)]
    pub fn spin_rad_s(&self) -> Vector3<f64> {
        let [x, y] = self.celestial_pole;
        Vector3::new(x, y, 1.0 - (x * x + y * y) / 2.0) * EARTH_SPIN_RAD_S
    }

    /// Tilts GCRF to the celestial pole, then turns about it (IERS Conventions 2010, equation 5.10).
    #[inline(always)]
    fn about_pole(&self, angle_rad: f64) -> Matrix3<f64> {
        let [x, y] = self.celestial_pole;
        let a = 0.5 + (x * x + y * y) / 8.0;
        let (xx, xy, yy) = (a * x * x, a * x * y, a * y * y);
        let (sin, cos) = angle_rad.sin_cos();
        Matrix3::new(cos, sin, 0.0, -sin, cos, 0.0, 0.0, 0.0, 1.0)
            * Matrix3::new(1.0 - xx, -xy, -x, -xy, 1.0 - yy, -y, x, y, 1.0 - xx - yy)
    }
}
