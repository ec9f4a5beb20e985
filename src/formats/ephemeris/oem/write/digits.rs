//! Numbers and times as text, by integer arithmetic. `format!` would cost more than the physics.

use std::sync::LazyLock;

use chrono::{DateTime, Datelike, Timelike, Utc};

/// `YYYY-MM-DDThh:mm:ss.ffffff`
pub(super) type TimeText = [u8; 26];

/// Millimetres and micrometres a second, for the position and velocity of a state.
pub(super) const STATE_DECIMALS: [usize; 6] = [6, 6, 6, 9, 9, 9];

/// 1e-120 to 1e120, each correctly rounded.
static POWERS_OF_TEN: LazyLock<[f64; 241]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        format!("1e{}", index as i32 - 120).parse().expect("it is a number")
    })
});

/// The last 16 digits of `value`, with leading zeros.
#[inline(always)]
fn sixteen(value: u64) -> [u8; 16] {
    let (high, low) = (value / 100_000_000 % 100_000_000, value % 100_000_000);
    (u128::from(eight(high)) | u128::from(eight(low)) << 64).to_le_bytes()
}

/// Eight digits, the first in the lowest byte. Each line halves every group of digits at once, and
/// divides by a multiplication and a shift.
#[inline(always)]
fn eight(value: u64) -> u64 {
    let fours = (value / 10_000) | ((value % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | ((twos - 10 * tens) << 8) | u64::from_le_bytes([b'0'; 8])
}

/// Room for any number. Writing it there with copies of fixed length is several times faster than
/// growing a vector piece by piece.
pub(super) type Slot = [u8; 40];

/// Appends each value as `write` spells it, followed by its separator unless that is zero.
#[inline(always)]
pub(super) fn append<T, const N: usize>(
    out: &mut Vec<u8>,
    values: [T; N],
    separators: &[u8; N],
    write: impl Fn(&mut Slot, T) -> usize,
) {
    let mut end = out.len();
    out.resize(end + N * size_of::<Slot>(), 0);
    for (value, &separator) in values.into_iter().zip(separators) {
        let slot: &mut Slot = out[end..].first_chunk_mut().expect("there is room for each");
        let length = write(slot, value);
        slot[length] = separator;
        end += length + usize::from(separator != 0);
    }
    out.truncate(end);
}

pub(super) fn time(utc: DateTime<Utc>) -> TimeText {
    let (utc, micros) = (utc.naive_utc(), utc.timestamp_subsec_micros());
    let date = utc.year().unsigned_abs() % 10_000 * 10_000 + utc.month() * 100 + utc.day();
    // In a leap second the microseconds run over, which makes second 60.
    let clock = utc.hour() * 10_000 + utc.minute() * 100 + utc.second() + micros / 1_000_000;
    let [date, clock, micros] = [date, clock, micros].map(|part| eight(part.into()).to_le_bytes());
    let mut text = *b"YYYY-MM-DDThh:mm:ss.ffffff";
    text[..4].copy_from_slice(&date[..4]);
    for (at, pair) in [
        (5, &date[4..6]),
        (8, &date[6..]),
        (11, &clock[2..4]),
        (14, &clock[4..6]),
        (17, &clock[6..]),
    ] {
        text[at..at + 2].copy_from_slice(pair);
    }
    text[20..].copy_from_slice(&micros[2..]);
    text
}

/// Like `{:.decimals$}`, for a value of at most 16 digits. Returns the length.
#[inline(always)]
pub(super) fn fixed(slot: &mut Slot, (value, decimals): (f64, usize)) -> usize {
    let scaled = (value.abs() * POWERS_OF_TEN[120 + decimals] + 0.5) as i64 as u64;
    let digits = u128::from_le_bytes(sixteen(scaled));
    let zeros = (digits ^ u128::from_le_bytes([b'0'; 16])).trailing_zeros() as usize / 8;
    let (whole, sign) = (16 - decimals, usize::from(value < 0.0 && scaled > 0));
    let first = zeros.min(whole - 1);
    let point = sign + whole - first;
    slot[0] = b'-';
    slot[sign..][..16].copy_from_slice(&(digits >> (8 * first)).to_le_bytes());
    slot[point] = b'.';
    slot[point + 1..][..16].copy_from_slice(&(digits >> (8 * whole)).to_le_bytes());
    point + 1 + decimals
}

/// `d.ddddddddddddddde±dd`, within one part in 1e15, for a size below 1e90. Below 1e-90 it is zero.
/// Returns the length.
#[inline(always)]
pub(super) fn scientific(slot: &mut Slot, value: f64) -> usize {
    const ZERO: &[u8] = b"0.000000000000000e+00";
    let (size, sign) = (value.abs(), usize::from(value < 0.0));
    if size < 1e-90 {
        slot[..ZERO.len()].copy_from_slice(ZERO);
        return ZERO.len();
    }
    let powers = &*POWERS_OF_TEN;
    // log10(2) is about 78913 / 2^18. The estimate is right or one too low.
    let estimate = (((size.to_bits() >> 52) as i32 - 1023) * 78_913) >> 18;
    let exponent = estimate + i32::from(size >= powers[(121 + estimate) as usize]);
    let mantissa = (size * powers[(135 - exponent) as usize] + 0.5) as i64 as u64;
    let digits = sixteen(mantissa.clamp(1_000_000_000_000_000, 9_999_999_999_999_999));
    let [tens, ones] = [exponent.abs() / 10, exponent.abs() % 10].map(|digit| b'0' + digit as u8);
    slot[0] = b'-';
    let text = &mut slot[sign..];
    text[1..17].copy_from_slice(&digits);
    text[..2].copy_from_slice(&[digits[0], b'.']);
    text[17..21].copy_from_slice(&[b'e', if exponent < 0 { b'-' } else { b'+' }, tens, ones]);
    sign + ZERO.len()
}
