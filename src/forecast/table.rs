//! A forecast as a table, which is stored so that screening need not propagate again.
//!
//! Positions are on an even grid from J2000, and a polynomial through twelve of them gives the state
//! between to within a metre. The uncertainty is tabulated about every three hours.

use std::borrow::Cow;
use std::sync::LazyLock;

use nalgebra::{Matrix6, SVector, Vector3};

use super::{Forecast, ForecastError, Motion, Outcome, TABLE_STEP_S, Uncertainty};
use crate::astro::{EARTH_GM_KM3_S2, Epoch, Equinoctial, State};

/// How far an orbit may turn in a step at perigee, if it is circular and if it is a parabola.
const STEP_ANGLES_RAD: [f64; 2] = [0.3, 0.12];
const POINTS: usize = 12;
const UNCERTAINTY_STEP_S: f64 = 10_680.0;
/// A covariance's lower triangle; the density's shift; and then any outcomes.
const TRIANGLE: usize = 21;
const SHORTEST_ROW: usize = TRIANGLE + 6;

/// 1 / Π (j - k) over k ≠ j, for each point j.
static WEIGHTS: LazyLock<[f64; POINTS]> = LazyLock::new(|| {
    std::array::from_fn(|j| {
        (0..POINTS).filter(|&k| k != j).map(|k| j as f64 - k as f64).product::<f64>().recip()
    })
});

pub struct Table {
    start: Epoch,
    step_s: f64,
    /// In units of `unit_km`. There are at least [`POINTS`].
    positions: Vec<[i32; 3]>,
    unit_km: f64,
    /// At each step from the first position and at the last, each of `row_length`. There are at least two.
    rows: Vec<f64>,
    row_length: usize,
}

impl Table {
    /// A stored table of another version is made again.
    pub const VERSION: u32 = 4;

    /// How far a forecast should reach beyond both ends of what is wanted of its table.
    pub fn margin_s(period_s: f64) -> f64 {
        (POINTS / 2 + 1) as f64 * STEP_ANGLES_RAD[0] * period_s / std::f64::consts::TAU
    }

    /// `None` if the forecast is too short for one.
    pub fn of(forecast: &Forecast) -> Result<Option<Self>, ForecastError> {
        let [from, to] = forecast.span();
        let step_s = step_s(&forecast.state(from)?);
        let start = Epoch::J2000 + ((from - Epoch::J2000) / step_s).ceil() * step_s;
        let times = (0..).map(|k| start + f64::from(k) * step_s).take_while(|&time| time <= to);
        let positions_km = times
            .map(|time| Ok(forecast.state(time)?.position_km))
            .collect::<Result<Vec<_>, ForecastError>>()?;
        if positions_km.len() < POINTS {
            return Ok(None);
        }
        let greatest_km = positions_km.iter().map(Vector3::amax).fold(0.0, f64::max);
        // By the first orbit, so that the span has no say unless the orbit outgrows the integers.
        let first = Equinoctial::from_state(&forecast.state(start)?);
        let apogee_km = first.semi_major_axis_km() * (1.0 + first.eccentricity());
        let unit_km = (apogee_km / 2e9).max(greatest_km / f64::from(i32::MAX - 1));
        let positions =
            positions_km.iter().map(|km| km.map(|km| (km / unit_km).round() as i32).into());
        let length_s = (positions_km.len() - 1) as f64 * step_s;
        let (parts, mut rows) = ((length_s / UNCERTAINTY_STEP_S).ceil(), Vec::new());
        for k in 0..=parts as u32 {
            let time = start + (f64::from(k) * UNCERTAINTY_STEP_S).min(length_s);
            let own = forecast.uncertainty(&forecast.state(time)?);
            rows.extend(triangle(&own.covariance).chain(own.density_shift.iter().copied()));
            rows.extend(own.outcomes.iter().flat_map(Outcome::numbers));
        }
        if !(rows.iter().sum::<f64>() + positions_km.iter().map(Vector3::sum).sum::<f64>())
            .is_finite()
        {
            return Err(ForecastError::NotAnEllipse(to));
        }
        let row_length = rows.len() / (parts as usize + 1);
        Ok(Some(Self { start, step_s, positions: positions.collect(), unit_km, rows, row_length }))
    }

    pub fn span(&self) -> [Epoch; 2] {
        [self.start, self.start + (self.positions.len() - 1) as f64 * self.step_s]
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let sizes = [self.row_length, self.rows.len()].map(|size| size as f64);
        let header = [self.start - Epoch::J2000, self.step_s, self.unit_km, sizes[0], sizes[1]];
        let numbers = header.iter().chain(&self.rows).flat_map(|value| value.to_le_bytes());
        numbers
            .chain(self.positions.as_flattened().iter().flat_map(|value| value.to_le_bytes()))
            .collect()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let doubles = |bytes: &[u8]| {
            Vec::from_iter(bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)))
        };
        let (header, rest) = bytes.split_at_checked(5 * size_of::<f64>())?;
        let [start_s, step_s, unit_km, row_length, numbers] = doubles(header).try_into().ok()?;
        let (rows, positions) =
            rest.split_at_checked((numbers as usize).checked_mul(size_of::<f64>())?)?;
        let points = positions.as_chunks::<4>().0.as_chunks::<3>().0;
        // Flat, so that it can be copied in bulk.
        let mut positions = vec![[0; 3]; points.len()];
        for (units, bytes) in positions.as_flattened_mut().iter_mut().zip(points.as_flattened()) {
            *units = i32::from_le_bytes(*bytes);
        }
        let table = Self {
            start: Epoch::J2000 + start_s,
            step_s,
            positions,
            unit_km,
            rows: doubles(rows),
            row_length: row_length as usize,
        };
        let is_whole = (SHORTEST_ROW..=table.rows.len() / 2).contains(&table.row_length);
        (is_whole && table.positions.len() >= POINTS && step_s > 0.0).then_some(table)
    }

    fn point_km(&self, index: usize) -> Vector3<f64> {
        Vector3::from(self.positions[index].map(f64::from)) * self.unit_km
    }
}

impl Motion for Table {
    /// Lagrange's polynomial. Each point's product of (x - k) comes with its derivative, in two halves.
    fn state(&self, epoch: Epoch) -> Result<State, ForecastError> {
        let steps = (epoch - self.start) / self.step_s;
        let first =
            (steps as usize).saturating_sub(POINTS / 2 - 1).min(self.positions.len() - POINTS);
        let times = |(value, slope): (f64, f64), k: usize| {
            let factor = steps - (first + k) as f64;
            (value * factor, slope * factor + value)
        };
        let mut after = [(1.0, 0.0); POINTS];
        (1..POINTS).rev().for_each(|k| after[k - 1] = times(after[k], k));
        let (mut before, mut position_km, mut slope_km) =
            ((1.0, 0.0), Vector3::zeros(), Vector3::zeros());
        for (k, (after, weight)) in after.into_iter().zip(*WEIGHTS).enumerate() {
            let point_km = self.point_km(first + k) * weight;
            position_km += point_km * (before.0 * after.0);
            slope_km += point_km * (before.1 * after.0 + before.0 * after.1);
            before = times(before, k);
        }
        Ok(State { epoch, position_km, velocity_km_s: slope_km / self.step_s })
    }

    fn tabulated_km(&self, first: Epoch, count: usize) -> Option<[Vec<f32>; 3]> {
        let (steps, stride) =
            ((first - self.start) / self.step_s, (TABLE_STEP_S / self.step_s) as usize);
        if stride == 0 || steps as usize as f64 != steps {
            return None;
        }
        let positions =
            self.positions.get(steps as usize..)?.get(..=count.checked_sub(1)? * stride)?;
        // One pass over adjacent points, which the compiler can put in SIMD lanes.
        let positions = match stride {
            1 => Cow::Borrowed(positions),
            _ => positions.iter().copied().step_by(stride).collect(),
        };
        let (mut axes_km, unit_km) = ([(); 3].map(|()| vec![0.0; count]), self.unit_km as f32);
        let [x, y, z] = &mut axes_km;
        for (((x, y), z), point) in x.iter_mut().zip(y).zip(z).zip(&*positions) {
            [*x, *y, *z] = point.map(|units| units as f32 * unit_km);
        }
        Some(axes_km)
    }

    fn uncertainty(&self, state: &State) -> Uncertainty {
        let ([start, end], last) = (self.span(), self.rows.len() / self.row_length - 1);
        let index = (((state.epoch - start) / UNCERTAINTY_STEP_S) as usize).min(last - 1);
        let from = start + index as f64 * UNCERTAINTY_STEP_S;
        let part = (state.epoch - from) / (end - from).min(UNCERTAINTY_STEP_S);
        let (early, late) = self.rows[index * self.row_length..].split_at(self.row_length);
        let value = |k: usize| early[k] + (late[k] - early[k]) * part;
        let outcome = |k: usize| {
            Outcome::from_numbers(std::array::from_fn(|j| {
                value(SHORTEST_ROW + k * Outcome::NUMBERS + j)
            }))
        };
        Uncertainty {
            state: *state,
            covariance: Matrix6::from_fn(|i, j| value(i.max(j) * (i.max(j) + 1) / 2 + i.min(j))),
            density_shift: SVector::from_fn(|k, _| value(TRIANGLE + k)),
            outcomes: (0..(self.row_length - SHORTEST_ROW) / Outcome::NUMBERS)
                .map(outcome)
                .collect(),
        }
    }
}

fn triangle(matrix: &Matrix6<f64>) -> impl Iterator<Item = f64> {
    (0..6).flat_map(move |i| (0..=i).map(move |j| matrix[(i, j)]))
}

fn step_s(state: &State) -> f64 {
    let elements = Equinoctial::from_state(state);
    let (e, [circular, parabolic]) = (elements.eccentricity(), STEP_ANGLES_RAD);
    let perigee_km = elements.semi_major_axis_km() * (1.0 - e);
    let rate_rad_s = (EARTH_GM_KM3_S2 * (1.0 + e) / perigee_km.powi(3)).sqrt();
    let longest_s = (circular + (parabolic - circular) * (2.0 * e).min(1.0)) / rate_rad_s;
    TABLE_STEP_S * (longest_s / TABLE_STEP_S).log2().floor().clamp(-3.0, 4.0).exp2()
}
