//! SGP4 fitted to a forecast, for the tools that take only an element set.

use std::f64::consts::TAU;

use chrono::DateTime;
use nalgebra::{DMatrix, DVector};

use super::{Forecast, ForecastError};
use crate::astro::{
    Almanac, DAY_S, ElementSet, Epoch, Equinoctial, MeanElements, Sgp4, Sgp4Error, State,
};
use crate::formats::FittedSet;
use crate::kalman::least_squares::{Misfit, levenberg_marquardt};

/// Positions are a golden section of a step out of step, so that no orbit is always seen at one phase.
const POSITIONS: usize = 240;
const GOLDEN: f64 = 0.618_033_988_75;
/// A first fit of so many revolutions brings the mean motion near enough for the whole span.
const FIRST_REVOLUTIONS: f64 = 2.0;
/// For the partials of each of [`MeanElements`].
const STEPS: [f64; 7] = [1e-7, 1e-10, 1e-7, 1e-7, 1e-7, 1e-7, 1e-7];
const AT_NODE_REVOLUTIONS: f64 = 0.002;
/// A TLE counts its epoch in steps of this.
const TICK_US: i64 = 864;

/// To `segments`, which are in order and not empty, with the digits of a TLE. `last_set` names the object, and is
/// given back if it is nearer to them than the fit.
pub fn fitted_set(
    last_set: &ElementSet,
    segments: &[Forecast],
    almanac: &Almanac,
) -> Result<FittedSet, ForecastError> {
    let (first, last) = segments.first().zip(segments.last()).ok_or(ForecastError::NoElementSet)?;
    let (start, length_s) = (first.span()[0], last.span()[1] - first.span()[0]);
    let in_teme = |time: Epoch| {
        let covers = |one: &&Forecast| (one.span()[0]..=one.span()[1]).contains(&time);
        let own = segments.iter().find(covers)?;
        let to_teme = almanac.gcrf_to(crate::astro::Frame::Teme, time);
        Some(own.state(time).map(|state| State::from_vector(time, &(to_teme * state.vector()))))
    };
    let over = |length_s: f64, count: usize| {
        let part = |k: usize| (k as f64 + (k as f64 * GOLDEN).fract()) / count as f64;
        let times = (0..count).map(|k| start + part(k) * length_s);
        times.filter_map(in_teme).collect::<Result<Vec<_>, _>>()
    };
    let states = over(length_s, POSITIONS)?;
    let osculating = Equinoctial::from_state(&states[0]);
    let mut elements = MeanElements::from(osculating.0.push(0.0));
    elements[1] = 60.0 * osculating.mean_motion_rad_s();
    let epoch =
        DateTime::from_timestamp_micros(start.to_utc().timestamp_micros() / TICK_US * TICK_US)
            .unwrap_or(last_set.epoch);
    let given = ElementSet { released: None, is_supplemental: false, ..last_set.clone() };
    let like = ElementSet { epoch, ..given.clone() };

    let first_s = length_s.min(FIRST_REVOLUTIONS * TAU / osculating.mean_motion_rad_s());
    let sgp4 = Sgp4::improved(&rounded(&like, &elements))?;
    elements = fit(&sgp4, elements, 6, &over(first_s, POSITIONS / 10)?)?;
    // In low orbit B* stands for thrust as well as for drag.
    elements = fit(&sgp4, elements, if like.meets_atmosphere() { 7 } else { 6 }, &states)?;
    let judged = |set: ElementSet| {
        let misses_km = positions_km(&states) - path_km(&Sgp4::improved(&set)?, &states)?;
        Ok(FittedSet {
            set,
            rms_km: misses_km.norm() / (states.len() as f64).sqrt(),
            days: length_s / DAY_S,
        })
    };
    let set = rounded(&like, &elements);
    let fitted: FittedSet = judged(ElementSet { revolution: revolution(&given, &set), ..set })
        .map_err(ForecastError::Sgp4)?;
    let unchanged = Sgp4::new(&given).and_then(|own| judged(rounded(&given, own.elements())));
    Ok(unchanged.ok().filter(|own| own.rms_km < fitted.rms_km).unwrap_or(fitted))
}

/// That of `earlier`, counted on to `later`.
fn revolution(earlier: &ElementSet, later: &ElementSet) -> Option<u32> {
    // Most sets are dated at the node, and may be a hair before it.
    let since_node = |set: &ElementSet| {
        let (e, half_rad) = (set.eccentricity, -set.argument_of_perigee_deg.to_radians() / 2.0);
        let anomaly =
            2.0 * ((1.0 - e).sqrt() * half_rad.sin()).atan2((1.0 + e).sqrt() * half_rad.cos());
        ((set.mean_anomaly_deg.to_radians() - anomaly + e * anomaly.sin()) / TAU
            + AT_NODE_REVOLUTIONS)
            .rem_euclid(1.0)
    };
    let turns = (later.time() - earlier.time()) / DAY_S
        * earlier.mean_motion_rev_day.midpoint(later.mean_motion_rev_day);
    earlier
        .revolution?
        .checked_add_signed((turns + since_node(earlier) - since_node(later)).round() as i32)
}

/// The first `free` of the elements.
fn fit(
    sgp4: &Sgp4,
    guess: MeanElements,
    free: usize,
    states: &[State],
) -> Result<MeanElements, Sgp4Error> {
    let (target_km, elements) = (positions_km(states), |point: &DVector<f64>| {
        MeanElements::from_fn(|k, _| point.get(k).copied().unwrap_or(0.0))
    });
    let minimum = levenberg_marquardt(guess.rows(0, free).into(), |point| {
        let path = |elements| path_km(&sgp4.with_elements(elements)?, states);
        let (centre_km, mut partials) =
            (path(elements(point))?, DMatrix::zeros(target_km.len(), free));
        for (k, step) in STEPS.into_iter().take(free).enumerate() {
            let moved_km = path(elements(point) + MeanElements::ith(k, step))?;
            partials.set_column(k, &((moved_km - &centre_km) / step));
        }
        // In metres, so that the search goes on to there.
        Ok(Misfit { residuals: (&target_km - centre_km) * 1e3, partials: partials * 1e3 })
    })?;
    Ok(elements(&minimum.point))
}

fn positions_km(states: &[State]) -> DVector<f64> {
    DVector::from_fn(3 * states.len(), |k, _| states[k / 3].position_km[k % 3])
}

/// At the times of `states`.
fn path_km(sgp4: &Sgp4, states: &[State]) -> Result<DVector<f64>, Sgp4Error> {
    Ok(positions_km(&sgp4.teme_states(&Vec::from_iter(states.iter().map(|state| state.epoch)))?))
}

fn rounded(like: &ElementSet, elements: &MeanElements) -> ElementSet {
    let [longitude, motion_rad_min, ex, ey, hx, hy, bstar] = (*elements).into();
    let round = |value: f64, scale: f64| (value * scale).round() / scale;
    let degrees = |radians: f64| round(radians.to_degrees().rem_euclid(360.0), 1e4) % 360.0;
    let (node_deg, perigee_deg) = (degrees(hy.atan2(hx)), degrees(ey.atan2(ex) - hy.atan2(hx)));
    ElementSet {
        mean_motion_rev_day: round(motion_rad_min * 1440.0 / TAU, 1e8),
        eccentricity: round(ex.hypot(ey), 1e7),
        inclination_deg: degrees(2.0 * hx.hypot(hy).atan()),
        ascending_node_deg: node_deg,
        argument_of_perigee_deg: perigee_deg,
        // It takes up the rounding of the other two.
        mean_anomaly_deg: degrees(longitude - (node_deg + perigee_deg).to_radians()),
        bstar_per_earth_radius: if bstar.abs() < 1e-10 {
            0.0
        } else {
            format!("{bstar:.4e}").parse().unwrap_or(0.0)
        },
        ..like.clone()
    }
}
