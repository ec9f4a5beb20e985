//! The times at which an ephemeris is tabulated.

use std::f64::consts::TAU;

use chrono::{DateTime, SubsecRound, Utc};

use crate::astro::{EARTH_SPIN_RAD_S, ElementSet, Epoch, Frame};
use crate::config::{EphemerisForm, EphemerisOptions, Interval};
use crate::formats::oem;

/// Lagrange interpolation of degree 7 needs eight points.
pub const MIN_POINTS: usize = 8;
/// An orbit may turn this far in a step at perigee, and still interpolate to within a metre.
const STEP_ANGLE_RAD: f64 = 0.09;
/// Five minutes of a low orbit. The error grows as the eighth power, to 240 m at ten.
const COARSE_STEP_ANGLE_RAD: f64 = 0.35;
const NASA_POINTS_AN_ORBIT: f64 = 100.0;
const ROUND_STEPS_S: [f64; 10] = [30., 45., 60., 120., 180., 300., 600., 900., 1200., 1800.];

#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub start: DateTime<Utc>,
    pub step_s: f64,
    pub points: usize,
}

impl Sampling {
    /// From the whole second at or before `as_of`, to the span and `margin_s` after it or beyond.
    pub fn new(
        options: &EphemerisOptions,
        set: &ElementSet,
        as_of: DateTime<Utc>,
        margin_s: f64,
    ) -> Result<Self, String> {
        let span = options.span_of(set);
        let step_s = options.step.map_or_else(|| default_step_s(set, options), Interval::seconds);
        let start = as_of.trunc_subsecs(0);
        let length_s = Epoch::from_utc(as_of + span.delta()) - Epoch::from_utc(start) + margin_s;
        // An epoch is good to a tenth of a microsecond, which must not cost a step.
        let points = (((length_s - 3e-7) / step_s).ceil() as usize + 1).max(MIN_POINTS);
        if points > EphemerisOptions::MAX_POINTS {
            let most = EphemerisOptions::MAX_POINTS;
            return Err(format!("{span} at a step of {step_s} s is more than {most} points"));
        }
        Ok(Self { start, step_s, points })
    }

    /// Whether a reader that interpolates may be off by tens of metres or more.
    pub fn is_coarse(&self, set: &ElementSet) -> bool {
        self.step_s * perigee_rate_rad_s(set) > COARSE_STEP_ANGLE_RAD
    }

    pub fn span(&self) -> [Epoch; 2] {
        [0, self.points - 1].map(|k| Epoch::from_utc(self.start) + k as f64 * self.step_s)
    }

    pub fn times(&self) -> Vec<Epoch> {
        let start = Epoch::from_utc(self.start);
        (0..self.points).map(|k| start + k as f64 * self.step_s).collect()
    }

    pub fn estimated_bytes(&self, options: &EphemerisOptions) -> u64 {
        let form = options.oem();
        let bare = oem::Options { covariance: oem::Covariance::None, ..form.clone() };
        let [full, states] = [&form, &bare].map(|form| oem::estimated_bytes(self.points, form));
        let states_per_covariance = form.covariance_step_s.map_or(1.0, |s| s / self.step_s);
        let plain = states + ((full - states) as f64 / states_per_covariance.max(1.0)) as u64;
        // Digits compress to under half.
        if options.gzip { plain * 2 / 5 } else { plain }
    }
}

/// Those of `times` that are well within `span`, and both its ends. A short span is divided evenly instead.
pub fn with_ends(times: &[Epoch], [from, to]: [Epoch; 2]) -> Vec<Epoch> {
    let gap_s = (times[1] - times[0]) / 4.0;
    let mut inner: Vec<_> =
        times.iter().copied().filter(|&time| from + gap_s < time && time < to - gap_s).collect();
    if inner.len() + 2 < MIN_POINTS {
        inner = (1..MIN_POINTS - 1)
            .map(|k| from + (to - from) * k as f64 / (MIN_POINTS - 1) as f64)
            .collect();
    }
    [from].into_iter().chain(inner).chain([to]).collect()
}

fn perigee_rate_rad_s(set: &ElementSet) -> f64 {
    let e = set.eccentricity;
    TAU / set.period_s() * ((1.0 + e) / (1.0 - e).powi(3)).sqrt()
}

fn default_step_s(set: &ElementSet, options: &EphemerisOptions) -> f64 {
    let frame_rate_rad_s = if options.frame == Frame::Itrf { EARTH_SPIN_RAD_S } else { 0.0 };
    let longest_s = STEP_ANGLE_RAD / (perigee_rate_rad_s(set) + frame_rate_rad_s);
    if options.form == EphemerisForm::Nasa {
        let wanted_s = set.period_s() / NASA_POINTS_AN_ORBIT;
        return wanted_s.min(longest_s).floor().max(ROUND_STEPS_S[0]);
    }
    ROUND_STEPS_S.into_iter().rfind(|&step_s| step_s <= longest_s).unwrap_or(ROUND_STEPS_S[0])
}
