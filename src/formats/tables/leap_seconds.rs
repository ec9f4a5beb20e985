//! Leap seconds: the IERS's `Leap_Second.dat` and `leap-seconds.list`.

use super::{Order, PLAUSIBLE_MJD, TableError, number, quoted, rows, whole_number};
use crate::astro::DAY_S;

const NTP_ZERO_MJD: f64 = 15_020.0;

/// Rows of (MJD from which it holds, TAI - UTC in seconds), in order.
pub fn read_leap_seconds(text: &str) -> Result<Vec<(i32, f64)>, TableError> {
    let (mut order, mut previous_s) = (Order::default(), None);
    rows(text, "leap seconds", |line| {
        let words: Vec<_> = line.split('#').next().unwrap_or_default().split_whitespace().collect();
        let (mjd, offset) = match words[..] {
            [mjd, _, _, _, offset] => (mjd.to_owned(), offset),
            [ntp_s, offset] => (
                (NTP_ZERO_MJD + number("the NTP time", ntp_s, 0.0..=1e10)? / DAY_S).to_string(),
                offset,
            ),
            _ => {
                return Err(format!(
                    "{} is not a row of Leap_Second.dat or leap-seconds.list",
                    quoted(line)
                ));
            }
        };
        let offset_s = whole_number("TAI-UTC", offset, 10.0..=100.0)?;
        if previous_s
            .replace(offset_s)
            .is_some_and(|previous_s: i32| previous_s.abs_diff(offset_s) != 1)
        {
            return Err(format!("TAI-UTC {offset_s} is not one second from the row before"));
        }
        Ok(Some((order.next(whole_number("the MJD", &mjd, PLAUSIBLE_MJD)?)?, offset_s.into())))
    })
}
