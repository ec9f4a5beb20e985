//! The simulated sample of close approaches, and operators' ephemerides made from it.

use std::ops::Range;

use chrono::{DateTime, NaiveDateTime, TimeDelta, Utc};
use ephemd::internals::astro::ElementSet;
use serde_json::Value;

use crate::support::{Site, tle};

/// 99011, 99012 and 99013 pass 99010 at 0.02, 0.4 and 3 km. Each has ten sets, one a day.
pub const SAMPLE: &str = include_str!("../../samples/close-approaches.tle");
const SPEED_M_S: f64 = 7_450.0;

pub fn sample_sets() -> Vec<ElementSet> {
    let mut sets = Vec::new();
    let file = std::fs::File::open("samples/close-approaches.tle").unwrap();
    ephemd::internals::formats::read_element_sets(file, |record| sets.push(record.result.unwrap()))
        .unwrap();
    sets
}

/// The sets of these days, from 0.
pub fn sample(days: Range<usize>) -> String {
    let sets = sample_sets().into_iter().enumerate();
    tle(sets.filter(|(k, _)| days.contains(&(k % 10))).map(|(_, set)| set))
}

pub fn others(approaches: &[Value]) -> Vec<u64> {
    approaches.iter().map(|one| one["other_id"].as_u64().unwrap()).collect()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn time(value: &Value) -> DateTime<Utc> {
    value.as_str().unwrap().parse().unwrap()
}

/// Our own forecast of an object as its operator would send it. `flags` say when it starts and ends.
pub fn operators_oem(site: &Site, norad_id: u32, flags: &str) -> String {
    site.ok(&format!("export --object {norad_id} --out own {flags}"));
    let text = site.read(&format!("own/{norad_id}.oem"));
    let lines = text.lines().filter(|line| !line.starts_with("COMMENT")).map(|line| {
        if line.starts_with("CREATION") { "CREATION_DATE = 2025-01-10T00:00:00" } else { line }
    });
    String::from_iter(lines.map(|line| line.replace("EPHEMD", "OPERATOR") + "\n"))
}

/// With each of its times so much later.
pub fn delayed(oem: &str, delay: impl Fn(DateTime<Utc>) -> TimeDelta) -> String {
    let word = |word: &str| match word.parse::<NaiveDateTime>() {
        Ok(time) => (time + delay(time.and_utc())).format("%Y-%m-%dT%H:%M:%S%.6f").to_string(),
        Err(_) => word.into(),
    };
    let line = |line: &str| match line.starts_with("CREATION") {
        true => line.into(),
        false => Vec::from_iter(line.split(' ').map(word)).join(" "),
    };
    oem.lines().map(|text| line(text) + "\n").collect()
}

/// How late a burn along the track leaves a circular orbit: 3 Δv t / v.
pub fn lag(delta_v_m_s: f64, since: TimeDelta) -> TimeDelta {
    TimeDelta::microseconds((3e6 * delta_v_m_s / SPEED_M_S * since.as_seconds_f64()) as i64)
}

/// After a burn along the track at `start`, by Gauss's equations and with no propagator: Δa/a = 2 Δv/v.
pub fn burnt(oem: &str, start: DateTime<Utc>, delta_v_m_s: f64) -> String {
    let part = delta_v_m_s / SPEED_M_S;
    let raised = |line: &str| match Vec::from_iter(line.split_whitespace())[..] {
        [time, ref state @ ..] if state.len() == 6 && time.parse::<NaiveDateTime>().is_ok() => {
            let scaled = |(k, word): (usize, &&str)| {
                let factor = if k < 3 { 1.0 + 2.0 * part } else { 1.0 - part };
                format!(" {:.9}", factor * word.parse::<f64>().unwrap())
            };
            format!("{time}{}\n", String::from_iter(state.iter().enumerate().map(scaled)))
        }
        _ => format!("{line}\n"),
    };
    delayed(&String::from_iter(oem.lines().map(raised)), |time| lag(delta_v_m_s, time - start))
}
