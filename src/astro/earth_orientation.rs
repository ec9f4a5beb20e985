//! Polar motion and UT1, by day.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::time::tt_minus_utc_s;
use super::{Epoch, table_values};

const ARCSEC_RAD: f64 = PI / 648_000.0;

/// The IERS parameters at 0 h UTC of one day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EarthOrientationDay {
    pub mjd: i32,
    pub pole_x_arcsec: f64,
    pub pole_y_arcsec: f64,
    pub ut1_minus_utc_s: f64,
}

#[derive(Clone, Debug)]
pub struct EarthOrientation(BTreeMap<i32, EarthOrientationDay>);

impl EarthOrientation {
    pub fn embedded() -> Self {
        let values = table_values(include_bytes!("../../data/earth-orientation.f32"));
        let days = values.as_chunks().0.iter().map(|&[mjd, x, y, ut1]| EarthOrientationDay {
            mjd: mjd as i32,
            pole_x_arcsec: x,
            pole_y_arcsec: y,
            ut1_minus_utc_s: ut1,
        });
        Self(days.map(|day| (day.mjd, day)).collect())
    }

    /// This table with `days` added, replacing any that it has.
    pub fn with(mut self, days: &[EarthOrientationDay]) -> Self {
        self.0.extend(days.iter().map(|&day| (day.mjd, day)));
        self
    }

    /// The last day of the table. Later times keep its values.
    pub fn end(&self) -> Epoch {
        Epoch::from_tt_mjd(self.0.last_key_value().map_or(0.0, |(&mjd, _)| mjd.into()))
    }

    /// The instant at which UT1 reads what TT does at `label`, if the table reaches it.
    pub fn at_ut1(&self, label: Epoch) -> Option<Epoch> {
        let start_mjd = f64::from(*self.0.first_key_value()?.0);
        (start_mjd <= label.tt_mjd() && label <= self.end())
            .then(|| label - self.at(label.tt_mjd())[2])
    }

    /// Pole x and y in radians, and UT1 - TT in seconds, which has no leaps to interpolate over.
    pub(super) fn at(&self, tt_mjd: f64) -> [f64; 3] {
        let values = |(&mjd, day): (&i32, &EarthOrientationDay)| {
            let ut1_minus_tt_s = day.ut1_minus_utc_s - tt_minus_utc_s(mjd.into());
            (
                f64::from(mjd),
                [day.pole_x_arcsec * ARCSEC_RAD, day.pole_y_arcsec * ARCSEC_RAD, ut1_minus_tt_s],
            )
        };
        let today = tt_mjd.floor() as i32;
        let before = self.0.range(..=today).next_back().map(values);
        let after = self.0.range(today.saturating_add(1)..).next().map(values);
        match (before, after) {
            (Some((from, a)), Some((to, b))) => {
                std::array::from_fn(|k| a[k] + (b[k] - a[k]) * (tt_mjd - from) / (to - from))
            }
            (only, other) => only.or(other).map_or([0.0; 3], |(_, values)| values),
        }
    }
}
