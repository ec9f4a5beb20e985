//! From an outlook, which is of element sets, to corrections of a real orbit.
//!
//! A set is a fit of SGP4 over a window around its epoch, so it lacks what the real orbit does within that
//! window. The base orbit is therefore not moved to the outlook itself. It is moved so that its own fit over
//! such a window is there, and so keeps its resonances and every shorter term.

use std::ops::RangeInclusive;

use nalgebra::{Matrix3, SVector, Vector3};

use super::mixture::Mixture;
use super::outlook::{LAST_LEAD_DAYS, Outlook};
use super::series::Place;
use crate::astro::{Almanac, DAY_S, Epoch, Equinoctial, Sgp4, State};
use crate::forecast::{Forecast, ForecastError};
use crate::tuning::control as tuning;

/// Knots are a whole number of revolutions apart, and about so many days.
const SPACING_DAYS: f64 = 0.25;
/// So many samples of a revolution cancel its first four harmonics.
const SAMPLES: usize = 5;

/// Along the track, and then the change of the eccentricity vector and the tilt, in GCRF. All in km.
pub type Correction = SVector<f64, 7>;

pub struct Knot {
    /// Of the best estimate.
    pub correction: Correction,
    pub mixture: Mixture,
}

/// Evenly spaced times, from the outlook's epoch.
#[derive(Clone, Copy)]
pub struct Grid {
    pub epoch: Epoch,
    pub spacing_s: f64,
    revolutions: usize,
    /// How many knots on either side lie within a set's window.
    pub window: i64,
}

/// The orbits that the knots are made from.
pub struct Orbits<'a> {
    pub outlook: &'a Outlook,
    pub base: &'a Forecast<'a>,
    /// Whether that is the filter's forecast, and so a predictor too.
    pub is_filter: bool,
    pub almanac: &'a Almanac,
}

impl Grid {
    pub fn new(outlook: &Outlook, half_span_days: f64) -> Self {
        let period_s = outlook.set.period_s();
        let revolutions = (SPACING_DAYS * DAY_S / period_s).round().max(1.0);
        let spacing_s = revolutions * period_s;
        let window = (half_span_days * DAY_S / spacing_s).round() as i64;
        Self { epoch: outlook.set.time(), spacing_s, revolutions: revolutions as usize, window }
    }

    pub fn time(&self, knot: f64) -> Epoch {
        self.epoch + knot * self.spacing_s
    }

    pub fn knot(&self, time: Epoch) -> f64 {
        (time - self.epoch) / self.spacing_s
    }

    fn samples(&self, knot: i64) -> Vec<Epoch> {
        let count = SAMPLES * self.revolutions;
        (0..count).map(|k| self.time(knot as f64 + (k as f64 + 0.5) / count as f64 - 0.5)).collect()
    }
}

impl Orbits<'_> {
    /// The base orbit must reach half a knot beyond the window of each.
    pub fn knots(
        &self,
        grid: &Grid,
        range: RangeInclusive<i64>,
    ) -> Result<Vec<Knot>, ForecastError> {
        // One date for every span, so that a longer one changes nothing.
        let sgp4 = Sgp4::smooth(&self.outlook.set, grid.epoch + LAST_LEAD_DAYS * DAY_S)?;
        let mut places = Vec::<Place>::new();
        for knot in range.start() - grid.window..=range.end() + grid.window {
            places.push(self.base_place(
                &sgp4,
                grid,
                knot,
                places.last().map_or(0.0, |last| last.x),
            )?);
        }
        let weights = fit_weights(grid.window);
        let knot = |(knot, window): (i64, &[Place])| {
            let base = self.base.state(grid.time(knot as f64))?;
            // B* lets a set follow a parabola along the track. Its other elements are means.
            let mut fitted = window.iter().sum::<Place>() / window.len() as f64;
            fitted.x = window.iter().zip(&weights).map(|(place, weight)| place.x * weight).sum();
            let mut mixture = self.outlook.at(self.outlook.lead_days(base.epoch));
            if self.is_filter {
                let least = tuning::LEAST_SIGMAS_KM.of(self.outlook.axes.is_low);
                let sigmas_km =
                    [self.sigmas_km(&base), [least.along_track, least.eccentricity, least.plane]];
                mixture = mixture.joined(&fitted, sigmas_km, 1.0 - self.outlook.soon_chance);
            }
            Ok(Knot { correction: self.correction(&(mixture.place() - fitted), &base), mixture })
        };
        range.zip(places.windows(weights.len())).map(knot).collect()
    }

    /// From the set's own course, averaged over the revolutions around a knot.
    fn base_place(
        &self,
        sgp4: &Sgp4,
        grid: &Grid,
        knot: i64,
        near_km: f64,
    ) -> Result<Place, ForecastError> {
        let (to_teme, course) = (
            self.almanac.at(grid.time(knot as f64)).gcrf_to_teme(),
            sgp4.teme_states(&grid.samples(knot))?,
        );
        let offset = |own: &State| {
            let base = turned(&to_teme, &self.base.state(own.epoch)?);
            Ok(self.outlook.axes.offset(&base, &Equinoctial::from_state(own), near_km))
        };
        Ok(course.iter().map(offset).sum::<Result<Place, ForecastError>>()? / course.len() as f64)
    }

    /// The base orbit's, along the track, in eccentricity and in the plane.
    fn sigmas_km(&self, base: &State) -> [f64; 3] {
        let to_local = Equinoctial::from_state(base).to_local_axes();
        let km2 =
            (to_local * self.base.uncertainty(base).covariance * to_local.transpose()).diagonal();
        [km2[0], km2[2].midpoint(km2[3]), km2[4].midpoint(km2[5])].map(f64::sqrt)
    }

    fn correction(&self, place: &Place, base: &State) -> Correction {
        let to_teme = self.almanac.at(base.epoch).gcrf_to_teme();
        let [e, tilt] = self
            .outlook
            .axes
            .vectors_km(place, &turned(&to_teme, base))
            .map(|km| to_teme.tr_mul(&km));
        Correction::from([place.x, e.x, e.y, e.z, tilt.x, tilt.y, tilt.z])
    }
}

fn turned(rotation: &Matrix3<f64>, state: &State) -> Equinoctial {
    let [position_km, velocity_km_s]: [Vector3<f64>; 2] =
        [state.position_km, state.velocity_km_s].map(|one| rotation * one);
    Equinoctial::from_state(&State { epoch: state.epoch, position_km, velocity_km_s })
}

/// They give the middle of a parabola that is fitted to 2m + 1 values (Savitzky and Golay, 1964).
fn fit_weights(window: i64) -> Vec<f64> {
    let m = window as f64;
    let weight = |k: i64| {
        3.0 * (3.0 * m * m + 3.0 * m - 1.0 - 5.0 * (k * k) as f64)
            / ((4.0 * m * m - 1.0) * (2.0 * m + 3.0))
    };
    (-window..=window).map(weight).collect()
}
