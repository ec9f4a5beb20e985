//! The numbers, times, states and covariances of a message.

use chrono::{DateTime, Utc};
use nalgebra::{Matrix6, Vector6};

use crate::astro::{EARTH_GM_KM3_S2, Epoch, State};
use crate::formats::syntax::values;
use crate::formats::{Parsed, RecordError, bad_value, malformed};

pub const STATE_KEYWORDS: [&str; 6] = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"];
/// The lower triangle of a covariance of those.
pub const XYZ_COVARIANCE_ROWS: [&[&str]; 6] = [
    &["CX_X"],
    &["CY_X", "CY_Y"],
    &["CZ_X", "CZ_Y", "CZ_Z"],
    &["CX_DOT_X", "CX_DOT_Y", "CX_DOT_Z", "CX_DOT_X_DOT"],
    &["CY_DOT_X", "CY_DOT_Y", "CY_DOT_Z", "CY_DOT_X_DOT", "CY_DOT_Y_DOT"],
    &["CZ_DOT_X", "CZ_DOT_Y", "CZ_DOT_Z", "CZ_DOT_X_DOT", "CZ_DOT_Y_DOT", "CZ_DOT_Z_DOT"],
];
pub const UNENDED: RecordError =
    RecordError::Cut("the file ends in one of its values, with no line end");
/// Fractions added to each variance in turn, to make up for the digits that were not printed.
const INFLATIONS: [f64; 5] = [0.0, 1e-12, 1e-9, 1e-6, 1e-3];

/// Of an element of a state, or of a CDM's or an OEM's covariance.
pub fn unit(keyword: &str) -> &'static str {
    let units = match keyword.as_bytes() {
        [b'C', b'R' | b'T' | b'N', ..] => ["m**2", "m**2/s", "m**2/s**2"],
        [b'C', ..] => ["km**2", "km**2/s", "km**2/s**2"],
        _ => ["km", "km/s", "km/s**2"],
    };
    units[keyword.matches("DOT").count()]
}

/// Whether a value shows that it has lost no digit. `1.25e-15` cut to `1.25` or `1.25e-1` is still a number,
/// but no value here has an exponent of 20, and a unit comes last.
pub fn is_whole(value: &str) -> bool {
    let exponent =
        value.trim().rsplit_once(['e', 'E']).map(|(_, rest)| rest.trim_start_matches(['+', '-']));
    let is_full =
        |digits: &str| digits.parse::<u8>().is_ok_and(|size| digits.len() > 1 || size > 1);
    value.trim().ends_with(']') || exponent.is_some_and(is_full)
}

/// A number, perhaps followed by its `unit`.
pub fn number(keyword: &'static str, text: &str, unit: &str) -> Parsed<f64> {
    let (digits, given) =
        text.split_once('[').or(text.trim().split_once(' ')).unwrap_or((text, unit));
    let plain = |unit: &str| {
        unit.replace(['*', '^', ']', ' '], "").to_ascii_lowercase().replace("sec", "s")
    };
    if plain(given) != plain(unit) {
        return bad_value(keyword, text, "is not in the standard's unit");
    }
    // Fortran writes its exponents with a D.
    let value = values::number(digits.trim())
        .or_else(|| values::number(&digits.trim().replace(['D', 'd'], "e")));
    value.ok_or_else(|| RecordError::value(keyword, text, "is not a finite number"))
}

/// What a clock reads, on any scale.
pub fn time_label(keyword: &'static str, text: &str) -> Parsed<DateTime<Utc>> {
    match values::time(text) {
        Some(time) if time.decimals.is_some() && values::is_in_years(time.utc) => Ok(time.utc),
        _ => bad_value(keyword, text, "is not a time like 2026-04-12T08:40:14.575"),
    }
}

/// In UTC.
pub fn time(keyword: &'static str, text: &str) -> Parsed<Epoch> {
    time_label(keyword, text).map(Epoch::from_utc)
}

pub fn check_centre(keyword: &'static str, name: &str) -> Parsed<()> {
    let is_earth = name.eq_ignore_ascii_case("EARTH");
    if is_earth { Ok(()) } else { bad_value(keyword, name, "is not EARTH") }
}

pub fn in_orbit(epoch: Epoch, gcrf: &Vector6<f64>) -> Parsed<State> {
    let state = State::from_vector(epoch, gcrf);
    let (radius_km, speed_km_s) = (state.position_km.norm(), state.velocity_km_s.norm());
    let has_plane = state.position_km.cross(&state.velocity_km_s).norm() > 1.0;
    let is_bound = has_plane && speed_km_s * speed_km_s < 2.0 * EARTH_GM_KM3_S2 / radius_km;
    if is_bound && (6_300.0..2e6).contains(&radius_km) {
        return Ok(state);
    }
    malformed(format!(
        "a radius of {radius_km:.4e} km and a speed of {speed_km_s:.4e} km/s are no orbit about the Earth"
    ))
}

/// By rows.
pub fn lower_triangle(matrix: &Matrix6<f64>) -> [f64; 21] {
    let mut triangle = [0.0; 21];
    for row in 0..6 {
        (0..=row).for_each(|column| triangle[row * (row + 1) / 2 + column] = matrix[(row, column)]);
    }
    triangle
}

/// From its lower triangle, by rows.
pub fn symmetric(triangle: &[f64]) -> Matrix6<f64> {
    Matrix6::from_fn(|i, j| triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
}

/// Of an element in the upper triangle of a matrix of this size, by rows.
pub fn upper_place(row: usize, column: usize, size: usize) -> usize {
    row * size - row * (row + 1) / 2 + column
}

/// An RTN covariance that is positive definite, from one that may be rounded or lack its velocities.
/// `None` if it is all zeros, which stands for none.
pub fn usable_covariance(state: &State, rtn: &Matrix6<f64>) -> Parsed<Option<Matrix6<f64>>> {
    if rtn.amax() == 0.0 {
        return Ok(None);
    }
    let inflated = |inflation: f64| rtn + Matrix6::from_diagonal(&(rtn.diagonal() * inflation));
    let whole = INFLATIONS.map(inflated).into_iter();
    let by_position = whole
        .clone()
        .map(|matrix| state.with_velocity_errors(&matrix.fixed_view::<3, 3>(0, 0).into()));
    let is_sound = |matrix: &Matrix6<f64>| matrix.amax() < 1e12 && matrix.cholesky().is_some();
    let found = whole.chain(by_position).find(is_sound).filter(|_| rtn.diagonal().min() >= 0.0);
    found.map(Some).ok_or(RecordError::Syntax("the covariance is not positive definite".into()))
}

/// One line of printable text, from a value that names something.
pub fn label(text: &str) -> Option<String> {
    values::clean_name(text).filter(|name| !name.eq_ignore_ascii_case("UNKNOWN"))
}
