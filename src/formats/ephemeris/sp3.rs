//! Precise orbits in the SP3 format, versions a to d, plain or compressed with gzip or xz.

use std::collections::BTreeMap;
use std::io::Read;

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};
use nalgebra::Vector3;

use crate::astro::Epoch;
use crate::formats::{FileError, FileResult, Text, quoted};

/// The whole file is held in memory, at 32 bytes a position.
const MAX_POSITIONS: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PrecisePosition {
    pub epoch: Epoch,
    pub itrf_km: Vector3<f64>,
}

/// Positions in order of time, by satellite id such as `G05` or `L51`.
pub type PreciseOrbits = BTreeMap<String, Vec<PrecisePosition>>;

/// Leaves out positions that are absent or flagged as predicted. One bad line refuses the file.
pub fn read_sp3(input: impl Read) -> FileResult<PreciseOrbits> {
    let mut text = Text::open(input).map_err(|error| match error {
        FileError::NotElementSets(cause) => FileError::Damaged { line: 1, cause },
        other => other,
    })?;
    let (mut parser, mut content) = (Sp3Parser::default(), String::new());
    while let Some(line) = text.next_line(&mut content) {
        parser.take(content.trim_end()).map_err(|cause| FileError::damaged(line.number, cause))?;
        if content.starts_with('*') {
            text.end_record();
        }
    }
    let empty = FileError::damaged(text.line(), "the file has no observed positions");
    text.finish().and(if parser.orbits.is_empty() { Err(empty) } else { Ok(parser.orbits) })
}

#[derive(Clone, Copy)]
enum Scale {
    Utc,
    BehindTai { seconds: f64 },
}

#[derive(Default)]
struct Sp3Parser {
    has_header: bool,
    scale: Option<Scale>,
    epoch: Option<Epoch>,
    orbits: PreciseOrbits,
    positions: usize,
}

impl Sp3Parser {
    fn take(&mut self, line: &str) -> Result<(), String> {
        match line.as_bytes() {
            [] => {}
            [b'#', b'a'..=b'd' | b' ', ..] => {
                let frame = line.get(46..51).unwrap_or_default().trim();
                if ["GCRF", "ICRF", "J2000", "EME00", "ECI", "TEME"].contains(&frame) {
                    return Err(format!("the frame {frame} is not Earth-fixed"));
                }
                (self.has_header, self.scale, self.epoch) = (true, None, None);
            }
            _ if !self.has_header => {
                return Err(format!("{} is not the start of an SP3 file", quoted(line)));
            }
            [b'%', b'c', ..] if self.scale.is_none() => {
                self.scale = Some(scale(line.get(9..12).unwrap_or_default())?)
            }
            [b'*', ..] => {
                let not_a_time = || format!("{} is not a time", quoted(line));
                let (minute, past_s) = label(&line[1..]).ok_or_else(not_a_time)?;
                self.epoch = Some(match self.scale.ok_or("the header names no time system")? {
                    Scale::Utc => Epoch::from_utc(minute.and_utc()) + past_s,
                    Scale::BehindTai { seconds } => Epoch::from_tai(minute) + (past_s + seconds),
                });
            }
            [b'P', ..] => self.take_position(line)?,
            [b'#' | b'+' | b'%' | b'/' | b'V' | b'E' | 0x1a, ..] => {}
            _ => return Err(format!("{} is not an SP3 record", quoted(line))),
        }
        Ok(())
    }

    fn take_position(&mut self, line: &str) -> Result<(), String> {
        let epoch = self.epoch.ok_or("a position comes before any time")?;
        let coordinate = |start: usize| line.get(start..start + 14)?.trim().parse::<f64>().ok();
        let position = || Some(Vector3::new(coordinate(4)?, coordinate(18)?, coordinate(32)?));
        let Some((id, itrf_km)) = line.get(1..4).and_then(satellite_id).zip(position()) else {
            return Err(format!("{} is not a whole position record", quoted(line)));
        };
        let is_absent = itrf_km == Vector3::zeros()
            || itrf_km.iter().any(|value| (999_999.0..1e6).contains(&value.abs()));
        if is_absent || line.as_bytes().get(79) == Some(&b'P') {
            return Ok(());
        }
        if !(6_300.0..1e6).contains(&itrf_km.norm()) {
            return Err(format!("a radius of {:.0} km is not an Earth orbit", itrf_km.norm()));
        }
        self.positions += 1;
        if self.positions > MAX_POSITIONS {
            return Err(format!("the file passes the limit of {MAX_POSITIONS} positions"));
        }
        let orbit = self.orbits.entry(id).or_default();
        // Files that were joined overlap at their ends.
        match orbit.last() {
            Some(last) if last.epoch == epoch => {}
            Some(last) if last.epoch > epoch => {
                return Err("time runs backwards; give joined files one by one".into());
            }
            _ => orbit.push(PrecisePosition { epoch, itrf_km }),
        }
        Ok(())
    }
}

fn scale(name: &str) -> Result<Scale, String> {
    match name {
        // Versions a and b leave the field as `ccc` and are in GPS time.
        "GPS" | "GAL" | "QZS" | "IRN" | "ccc" => Ok(Scale::BehindTai { seconds: 19.0 }),
        "BDT" | "BDS" => Ok(Scale::BehindTai { seconds: 33.0 }),
        "TAI" => Ok(Scale::BehindTai { seconds: 0.0 }),
        // As in RINEX, GLO is GLONASS's UTC, without Moscow's three hours.
        "UTC" | "GLO" => Ok(Scale::Utc),
        _ => Err(format!("the time system {} is not known", quoted(name))),
    }
}

/// The minute, and the seconds after it, which may reach into a leap second. Some centres write day 0 or
/// hour 24, and mean the day before or after.
fn label(text: &str) -> Option<(NaiveDateTime, f64)> {
    let mut words = text.split_whitespace();
    let mut up_to = |most: u32| words.next()?.parse().ok().filter(|value| *value <= most);
    let (year, month) = (up_to(2099).filter(|year| *year >= 1957)?, up_to(12)?);
    let (day, hour, minute) = (up_to(32)?, up_to(24)?, up_to(60)?);
    let seconds = words.next()?.parse().ok().filter(|seconds| (0.0..61.0).contains(seconds))?;
    let month = NaiveDate::from_ymd_opt(year as i32, month, 1)?.and_hms_opt(0, 0, 0)?;
    Some((month + TimeDelta::minutes(i64::from((day * 24 + hour) * 60 + minute) - 1_440), seconds))
}

/// Version a numbers GPS satellites with no letter.
fn satellite_id(text: &str) -> Option<String> {
    let (system, number) = text.split_at_checked(1)?;
    let system = if system == " " { "G" } else { system };
    let id = format!("{system}{}", number.replace(' ', "0"));
    id.bytes().all(|byte| byte.is_ascii_alphanumeric()).then_some(id)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use crate::astro::tests::seeded;
    use lzma_rust2::{XzOptions, XzWriter};
    use proptest::prelude::*;

    use super::*;

    const MADE_UP: &str = "\
#dP2026  4 14  0  0  0.00000000       2 ORBIT ITRF  FIT TEST
%c M  cc UTC ccc
%c cc cc ccc ccc
*  2026  4 14  0  0  0.00000000
PL51   7000.000001  -8000.000002-100000.000003 999999.999999
VL51   1000.000000   2000.000000   3000.000000
P  5      0.000000      0.000000      0.000000
*  2026  4 14  0  2 30.50000000
PL51   7001.000000  -8000.000000   9000.000000     10.000000 10 15 17 219  P   P
P  5  20000.000000  10000.000000  10000.000000     10.000000 10 15 17 219  P
EOF
";

    #[test]
    fn observed_positions_are_read_in_each_time_system() {
        let midnight = Epoch::from_utc("2026-04-14T00:00:00Z".parse().unwrap());
        for (scale, ahead_of_utc_s) in [("UTC", 0.0), ("GPS", 18.0), ("TAI", 37.0), ("BDT", 4.0)] {
            let orbits = read_sp3(MADE_UP.replace("UTC", scale).as_bytes()).unwrap();
            let ([laser], [gps]) = (&orbits["L51"][..], &orbits["G05"][..]) else {
                panic!("{orbits:?}")
            };
            assert_eq!(
                laser.itrf_km,
                Vector3::new(7_000.000_001, -8_000.000_002, -100_000.000_003)
            );
            assert!((midnight - laser.epoch - ahead_of_utc_s).abs() < 1e-6);
            assert!((gps.epoch - laser.epoch - 150.5).abs() < 1e-6);
        }
    }

    #[test]
    fn hour_24_and_day_0_roll_over() {
        let first = |time: &str| {
            read_sp3(MADE_UP.replace("*  2026  4 14  0  0", time).as_bytes()).unwrap()["L51"][0]
        };
        assert_eq!(first("*  2026  4 13 24  0"), first("*  2026  4 14  0  0"));
        assert_eq!(first("*  2026  4  0 12  0"), first("*  2026  3 31 12  0"));
    }

    #[test]
    fn xz_is_unpacked() {
        let mut writer = XzWriter::new(Vec::new(), XzOptions::with_preset(1)).unwrap();
        writer.write_all(MADE_UP.as_bytes()).unwrap();
        let packed = writer.finish().unwrap();
        assert_eq!(read_sp3(&packed[..]).unwrap(), read_sp3(MADE_UP.as_bytes()).unwrap());
        assert!(read_sp3(&packed[..150]).is_err());
    }

    #[test]
    fn a_fault_names_its_line() {
        for (from, to, expected) in [
            ("#dP", "<p>", "line 1: \"<p>"),
            ("ITRF ", "GCRF ", "line 1: the frame GCRF"),
            ("UTC", "UT1", "line 2: the time system"),
            (" 4 14  0  2", "13 14  0  2", "line 8: "),
            ("-100000.000003", "           NaN", "line 5: a radius"),
            ("00003 999999.999999", "", "line 5: "),
        ] {
            let error = read_sp3(MADE_UP.replace(from, to).as_bytes()).unwrap_err().to_string();
            assert!(error.starts_with(expected), "{error}");
        }
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn a_cut_never_makes_another_position(cut in 0..MADE_UP.len()) {
            let whole = read_sp3(MADE_UP.as_bytes()).unwrap();
            for (id, orbit) in read_sp3(&MADE_UP.as_bytes()[..cut]).unwrap_or_default() {
                prop_assert_eq!(orbit[0], whole[&id][0]);
            }
        }
    }
}
