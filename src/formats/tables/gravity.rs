//! A gravity field in the ICGEM format.

use std::collections::BTreeMap;

use super::{TableError, number, quoted, rows, whole_number};
use crate::dynamics::GravityField;

/// The permanent tide in normalised C20 (IERS Conventions 2010, section 6.2.2).
const ZERO_TIDE_C20: f64 = -4.1736e-9;
/// A mean-tide field also holds the tide-generating potential's own permanent part.
const MEAN_TIDE_C20: f64 = ZERO_TIDE_C20 - 1.3914e-8;

/// The static part of a fully normalised field, made tide-free. Drifts and periodic terms are left out.
pub fn read_icgem(text: &str) -> Result<GravityField, TableError> {
    let (mut gm_m3_s2, mut radius_m, mut max_degree) = (None, None, None);
    let (mut tide_c20, mut in_data) = (0.0, false);
    let terms = rows(text, "ICGEM gravity coefficients", |_, line| {
        match Vec::from_iter(line.split_whitespace())[..] {
            ["gfc" | "gfct", n, m, c, s, ..] if in_data => return term(n, m, c, s),
            ["trnd" | "dot" | "acos" | "asin", ..] => {}
            _ if in_data => return Err(format!("{} is not a row of coefficients", quoted(line))),
            [first, ..] if first.starts_with("end_of_head") => in_data = true,
            ["earth_gravity_constant" | "gravity_constant", value] => {
                gm_m3_s2 = Some(number("the gravity constant", value, 3.985e14..=3.987e14)?);
            }
            ["radius", value] => radius_m = Some(number("the radius", value, 6.37e6..=6.39e6)?),
            ["max_degree", n] => {
                max_degree = Some(whole_number("max_degree", n, 2.0..=1e5)? as usize)
            }
            ["norm", norm] if !norm.starts_with("fully") => {
                return Err("the coefficients are not fully normalised".into());
            }
            ["tide_system", system, ..] if system.starts_with("zero") => tide_c20 = ZERO_TIDE_C20,
            ["tide_system", system, ..] if system.starts_with("mean") => tide_c20 = MEAN_TIDE_C20,
            _ => {}
        }
        Ok(None)
    })?;
    let refuse = |cause: String| TableError { line: text.lines().count() as u64, cause };
    let (Some(gm_m3_s2), Some(radius_m)) = (gm_m3_s2, radius_m) else {
        return Err(refuse("the header lacks earth_gravity_constant or radius".into()));
    };
    // Of a term that is given for several periods, the last stands.
    let terms: BTreeMap<_, _> = terms.into_iter().collect();
    let degree = max_degree.or(terms.keys().last().map(|key| key.0)).unwrap_or(2);
    let mut expected =
        (2..=degree.min(GravityField::MAX_DEGREE)).flat_map(|n| (0..=n).map(move |m| (n, m)));
    // Some files leave out C21 and S21, which are almost zero.
    if let Some((n, m)) = expected.find(|key| *key != (2, 1) && !terms.contains_key(key)) {
        return Err(refuse(format!("the file is cut short: degree {n}, order {m} is missing")));
    }
    let terms = (terms.into_iter())
        .map(|((n, m), [c, s])| (n, m, if (n, m) == (2, 0) { c - tide_c20 } else { c }, s));
    Ok(GravityField::new(gm_m3_s2 / 1e9, radius_m / 1e3, terms))
}

type Term = ((usize, usize), [f64; 2]);

fn term(degree: &str, order: &str, c: &str, s: &str) -> Result<Option<Term>, String> {
    let n = whole_number("the degree", degree, 0.0..=1e5)? as usize;
    let m = whole_number("the order", order, 0.0..=n as f64)? as usize;
    if !(2..=GravityField::MAX_DEGREE).contains(&n) {
        return Ok(None);
    }
    // Another body, or coefficients that are not normalised, would fall outside these.
    let c_range = if (n, m) == (2, 0) { -4.85e-4..=-4.83e-4 } else { -1e-5..=1e-5 };
    Ok(Some(((n, m), [number("C", c, c_range)?, number("S", s, -1e-5..=1e-5)?])))
}
