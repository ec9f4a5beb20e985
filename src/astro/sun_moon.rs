//! Geocentric positions of the Sun and Moon, from Chebyshev series fitted to DE440.

use std::ops::Range;

use nalgebra::Vector3;

use super::{DAY_S, Epoch, table_values};

const SEGMENT_DAYS: f64 = 16.0;
const MOON_VALUES: usize = 3 * 20;
const SEGMENT_VALUES: usize = MOON_VALUES + 3 * 9;

#[derive(Clone, Debug)]
pub struct SunMoon {
    first_mjd: f64,
    segments: Vec<[f64; SEGMENT_VALUES]>,
}

impl SunMoon {
    pub fn embedded() -> Self {
        Self::from_values(&table_values(include_bytes!("../../data/sun-moon.f32")))
    }

    /// Reads a table laid out like `data/sun-moon.f32`, or returns `None` if it is not one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let values = table_values(bytes);
        let whole = values.len() > 1 && bytes.len() % (4 * SEGMENT_VALUES) == 4;
        let table = whole.then(|| Self::from_values(&values))?;
        let plausible = (0.0..1e5).contains(&table.first_mjd)
            && table.first_mjd.fract() == 0.0
            && values.iter().all(|value| value.is_finite())
            && (3.5e5..4.1e5).contains(&table.at(table.first_mjd).1.norm());
        plausible.then_some(table)
    }

    fn from_values(values: &[f64]) -> Self {
        Self { first_mjd: values[0], segments: values[1..].as_chunks().0.to_vec() }
    }

    /// The TT days that the table covers.
    pub(super) fn span_mjd(&self) -> Range<f64> {
        self.first_mjd..self.first_mjd + SEGMENT_DAYS * self.segments.len() as f64
    }

    /// The Sun and the Moon in GCRF, km.
    pub(super) fn at(&self, tt_mjd: f64) -> (Vector3<f64>, Vector3<f64>) {
        let elapsed = (tt_mjd - self.first_mjd) / SEGMENT_DAYS;
        let index = (elapsed as usize).min(self.segments.len() - 1);
        let (moon, sun) = self.segments[index].split_at(MOON_VALUES);
        let x = 2.0 * (elapsed - index as f64) - 1.0;
        (chebyshev(sun, x), chebyshev(moon, x))
    }
}

fn chebyshev(coefficients: &[f64], x: f64) -> Vector3<f64> {
    let (mut sum, mut current, mut previous) = (Vector3::zeros(), 1.0, x);
    for &term in coefficients.as_chunks::<3>().0 {
        sum += Vector3::from(term) * current;
        // T[n+1] = 2x T[n] - T[n-1], and T[-1] = x
        (current, previous) = (2.0 * x * current - previous, current);
    }
    sum
}

/// The Moon's mean anomaly (IERS 2003).
pub fn moon_mean_anomaly_rad(epoch: Epoch) -> f64 {
    sofars::fundargs::fal03((epoch - Epoch::J2000) / (36_525.0 * DAY_S))
}
