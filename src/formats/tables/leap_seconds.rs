//! Leap seconds: the IERS's `Leap_Second.dat` and `leap-seconds.list`.

use super::{PLAUSIBLE_MJD, TableError, in_order, number, quoted, rows, whole_number};
use crate::astro::DAY_S;

const NTP_ZERO_MJD: f64 = 15_020.0;
const FILES: &str = "Leap_Second.dat or leap-seconds.list";

/// Rows of (MJD from which it holds, TAI - UTC in seconds), in order.
pub fn read_leap_seconds(text: &str) -> Result<Vec<(i32, f64)>, TableError> {
    let (mut last_mjd, mut previous_s) = (None, None);
    rows(text, "leap seconds", |_, line| {
        let words: Vec<_> = line.split('#').next().unwrap_or_default().split_whitespace().collect();
        let (mjd, offset) = match words[..] {
            [mjd, _, _, _, offset] => (mjd.to_owned(), offset),
            [ntp_s, offset] => {
                let ntp_s = number("the NTP time", ntp_s, 0.0..=1e10)?;
                ((NTP_ZERO_MJD + ntp_s / DAY_S).to_string(), offset)
            }
            _ => return Err(format!("{} is not a row of {FILES}", quoted(line))),
        };
        let offset_s = whole_number("TAI-UTC", offset, 10.0..=100.0)?;
        if previous_s.replace(offset_s).is_some_and(|last_s: i32| last_s.abs_diff(offset_s) != 1) {
            return Err(format!("TAI-UTC {offset_s} is not one second from the row before"));
        }
        let mjd = whole_number("the MJD", &mjd, PLAUSIBLE_MJD)?;
        Ok(Some((in_order(&mut last_mjd, mjd)?, offset_s.into())))
    })
}
