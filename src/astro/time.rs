//! Instants on the uniform TT scale, and their UTC labels.

use std::ops::{Add, Sub};
use std::sync::{LazyLock, PoisonError, RwLock};

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use super::table_values;

pub const DAY_S: f64 = 86_400.0;
const J2000_MJD: f64 = 51_544.5;
const J2000_UNIX_S: i64 = 946_728_000;
const TT_MINUS_TAI_S: f64 = 32.184;

/// Rows of (MJD from which it holds, TAI - UTC in seconds). Leap seconds are the same for every
/// object and table, so the process has one list.
static LEAP_SECONDS: LazyLock<RwLock<Vec<[f64; 2]>>> = LazyLock::new(|| {
    let values = table_values(include_bytes!("../../data/leap-seconds.f32"));
    RwLock::new(values.as_chunks().0.to_vec())
});

/// Adds rows of (MJD, TAI - UTC in seconds) that are newer than the last one known.
pub fn install_leap_seconds(rows: &[(i32, f64)]) {
    let mut known = LEAP_SECONDS.write().unwrap_or_else(PoisonError::into_inner);
    for &(mjd, offset_s) in rows {
        if known.last().is_none_or(|last| f64::from(mjd) > last[0]) {
            known.push([mjd.into(), offset_s]);
        }
    }
}

/// TT - UTC at a UTC date. Before 1972 it keeps that year's value.
pub(super) fn tt_minus_utc_s(utc_mjd: f64) -> f64 {
    let rows = LEAP_SECONDS.read().unwrap_or_else(PoisonError::into_inner);
    TT_MINUS_TAI_S + rows.iter().rfind(|row| row[0] <= utc_mjd).unwrap_or(&rows[0])[1]
}

/// An instant, as TT seconds past J2000. Adding and subtracting work in seconds.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Epoch(f64);

impl Epoch {
    pub const J2000: Self = Self(0.0);

    pub fn from_utc(utc: DateTime<Utc>) -> Self {
        let whole_s = (utc.timestamp() - J2000_UNIX_S) as f64;
        let offset_s = tt_minus_utc_s(J2000_MJD + whole_s / DAY_S);
        Self(whole_s + (offset_s + f64::from(utc.timestamp_subsec_nanos()) * 1e-9))
    }

    /// The instant at which a TAI clock reads `label`. GPS time is TAI - 19 s.
    pub fn from_tai(label: chrono::NaiveDateTime) -> Self {
        let label = label.and_utc();
        let fraction_s = f64::from(label.timestamp_subsec_nanos()) * 1e-9;
        Self((label.timestamp() - J2000_UNIX_S) as f64 + (TT_MINUS_TAI_S + fraction_s))
    }

    pub fn from_tt_mjd(mjd: f64) -> Self {
        Self((mjd - J2000_MJD) * DAY_S)
    }

    pub fn tt_mjd(self) -> f64 {
        J2000_MJD + self.0 / DAY_S
    }

    pub fn utc_mjd(self) -> f64 {
        self.tt_mjd() - tt_minus_utc_s(self.tt_mjd()) / DAY_S
    }

    /// The UTC label, to the microsecond. A leap second reads 23:59:60.
    pub fn to_utc(self) -> DateTime<Utc> {
        let label_us = |offset_s: f64| ((self.0 - offset_s) * 1e6).round();
        let offset_at =
            |label_us: f64| tt_minus_utc_s(J2000_MJD + (label_us / 1e6).floor() / DAY_S);
        let offset_s = offset_at(label_us(tt_minus_utc_s(self.tt_mjd())));
        let unix_us = (label_us(offset_s) as i64).saturating_add(J2000_UNIX_S * 1_000_000);
        let utc = DateTime::from_timestamp_micros(unix_us).unwrap_or(DateTime::<Utc>::MAX_UTC);
        if offset_at(label_us(offset_s)) <= offset_s {
            return utc;
        }
        // chrono spells a leap second as second 59 with more than 1e9 nanoseconds.
        let second_59 = (utc - TimeDelta::seconds(1)).timestamp();
        DateTime::from_timestamp(second_59, 1_000_000_000 + utc.timestamp_subsec_nanos())
            .unwrap_or(utc)
    }

    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

impl Add<f64> for Epoch {
    type Output = Self;
    fn add(self, seconds: f64) -> Self {
        Self(self.0 + seconds)
    }
}

impl Sub<f64> for Epoch {
    type Output = Self;
    fn sub(self, seconds: f64) -> Self {
        Self(self.0 - seconds)
    }
}

impl Sub for Epoch {
    type Output = f64;
    fn sub(self, earlier: Self) -> f64 {
        self.0 - earlier.0
    }
}

impl std::fmt::Display for Epoch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.to_utc().format("%Y-%m-%dT%H:%M:%SZ").fmt(f)
    }
}
