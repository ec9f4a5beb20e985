//! Numbers and times as text, by integer arithmetic. `format!` would cost more than the physics.

use std::sync::LazyLock;

use chrono::{DateTime, Datelike, Timelike, Utc};

/// `YYYY-MM-DDThh:mm:ss.ffffff`
pub(super) type Time = [u8; 26];

/// Millimetres and micrometres a second, for the position and velocity of a state.
pub(super) const STATE_DECIMALS: [usize; 6] = [6, 6, 6, 9, 9, 9];

/// 1e-120 to 1e120, each correctly rounded.
static POWERS_OF_TEN: LazyLock<[f64; 241]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        format!("1e{}", index as i32 - 120).parse().expect("it is a number")
    })
});

static PAIRS: [[u8; 2]; 100] = {
    let mut pairs = [[0; 2]; 100];
    let mut n = 0;
    while n < 100 {
        pairs[n] = [b'0' + n as u8 / 10, b'0' + n as u8 % 10];
        n += 1;
    }
    pairs
};

/// The last 16 digits of `value`, with leading zeros.
#[inline(always)]
fn sixteen(value: u64) -> [u8; 16] {
    let (high, low) = ((value / 100_000_000) as u32, (value % 100_000_000) as u32);
    let mut digits = [[0; 2]; 8];
    for (index, four) in
        [high / 10_000 % 10_000, high % 10_000, low / 10_000, low % 10_000].into_iter().enumerate()
    {
        digits[2 * index] = PAIRS[four as usize / 100];
        digits[2 * index + 1] = PAIRS[four as usize % 100];
    }
    digits.as_flattened().try_into().expect("eight pairs")
}

pub(super) fn time(utc: DateTime<Utc>) -> Time {
    let (utc, micros) = (utc.naive_utc(), utc.timestamp_subsec_micros());
    let (year, leap, micros) = (utc.year().unsigned_abs(), micros / 1_000_000, micros % 1_000_000);
    let mut text = *b"YYYY-MM-DDThh:mm:ss.ffffff";
    let parts = [
        (0, year / 100),
        (2, year),
        (5, utc.month()),
        (8, utc.day()),
        (11, utc.hour()),
        (14, utc.minute()),
        (17, utc.second() + leap),
        (20, micros / 10_000),
        (22, micros / 100),
        (24, micros),
    ];
    for (at, value) in parts {
        text[at..at + 2].copy_from_slice(&PAIRS[value as usize % 100]);
    }
    text
}

/// Like `{:.decimals$}`, for a value of at most 16 digits.
pub(super) fn fixed(out: &mut Vec<u8>, value: f64, decimals: usize) {
    let scaled = (value.abs() * POWERS_OF_TEN[120 + decimals] + 0.5) as u64;
    let digits = sixteen(scaled);
    let (whole, fraction) = digits.split_at(16 - decimals);
    let first = whole.iter().position(|&digit| digit != b'0').unwrap_or(whole.len() - 1);
    if value < 0.0 && scaled > 0 {
        out.push(b'-');
    }
    out.extend_from_slice(&whole[first..]);
    out.push(b'.');
    out.extend_from_slice(fraction);
}

/// `d.ddddddddddddddde±dd`, within one part in 1e15, for a size below 1e90. Below 1e-90 it is zero.
pub(super) fn scientific(out: &mut Vec<u8>, value: f64) {
    let size = value.abs();
    if size < 1e-90 {
        return out.extend_from_slice(b"0.000000000000000e+00");
    }
    let powers = &*POWERS_OF_TEN;
    // log10(2) is about 78913 / 2^18. The estimate is right or one too low.
    let estimate = (((size.to_bits() >> 52) as i32 - 1023) * 78_913) >> 18;
    let exponent = estimate + i32::from(size >= powers[(121 + estimate) as usize]);
    let mantissa = (size * powers[(135 - exponent) as usize] + 0.5) as i64 as u64;
    let digits = sixteen(mantissa.clamp(1_000_000_000_000_000, 9_999_999_999_999_999));
    let mut text = *b"-d.ddddddddddddddde+dd";
    text[1] = digits[0];
    text[3..18].copy_from_slice(&digits[1..]);
    text[19] = if exponent < 0 { b'-' } else { b'+' };
    text[20..].copy_from_slice(&PAIRS[exponent.unsigned_abs() as usize]);
    out.extend_from_slice(&text[usize::from(value > 0.0)..]);
}
