//! Every record here is made up.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use chrono::{DateTime, TimeDelta};
use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;

use super::*;
use crate::astro::ElementSet;
use crate::astro::tests::seeded;

mod archives;
mod embedded;
mod files;
mod joined;
mod omm;
mod properties;
mod tle;

fn sample() -> ElementSet {
    ElementSet {
        norad_id: 90_417,
        name: Some("TESTSAT 1".into()),
        designator: Some("2019-044AB".into()),
        epoch: "2026-04-27T08:40:14.575584Z".parse().unwrap(),
        released: None,
        mean_motion_rev_day: 14.813_572_46,
        eccentricity: 0.001_234_5,
        inclination_deg: 63.4321,
        ascending_node_deg: 7.6543,
        argument_of_perigee_deg: 271.8281,
        mean_anomaly_deg: 31.4159,
        bstar_per_earth_radius: -0.271_82e-4,
        revolution: Some(1),
        is_supplemental: false,
    }
}

fn fields(set: &ElementSet) -> Vec<(&'static str, String)> {
    vec![
        ("OBJECT_NAME", set.name.clone().unwrap_or_default()),
        ("OBJECT_ID", set.designator.clone().unwrap_or_default()),
        ("EPOCH", set.epoch.format("%Y-%m-%dT%H:%M:%S%.6f").to_string()),
        ("MEAN_MOTION", set.mean_motion_rev_day.to_string()),
        ("ECCENTRICITY", set.eccentricity.to_string()),
        ("INCLINATION", set.inclination_deg.to_string()),
        ("RA_OF_ASC_NODE", set.ascending_node_deg.to_string()),
        ("ARG_OF_PERICENTER", set.argument_of_perigee_deg.to_string()),
        ("MEAN_ANOMALY", set.mean_anomaly_deg.to_string()),
        ("EPHEMERIS_TYPE", "0".into()),
        ("NORAD_CAT_ID", set.norad_id.to_string()),
        ("REV_AT_EPOCH", set.revolution.unwrap_or(0).to_string()),
        ("BSTAR", format!("{:E}", set.bstar_per_earth_radius)),
        ("MEAN_MOTION_DOT", "0".into()),
    ]
}

fn each(sets: &[ElementSet], field: impl Fn(&str, &str) -> String, between: &str) -> Vec<String> {
    let record =
        |set| fields(set).iter().map(|(k, v)| field(k, v)).collect::<Vec<_>>().join(between);
    sets.iter().map(record).collect()
}

fn lines() -> [String; 2] {
    tle_lines(&sample()).unwrap()
}

fn as_tle(sets: &[ElementSet]) -> String {
    let record = |set: &ElementSet| {
        format!("0 {}\n{}\n", set.name.as_ref().unwrap(), tle_lines(set).unwrap().join("\n"))
    };
    sets.iter().map(record).collect()
}

fn as_json(sets: &[ElementSet]) -> String {
    format!("[{{{}}}]\n", each(sets, |key, value| format!("{key:?}:{value:?}"), ",").join("},\n{"))
}

fn as_csv(sets: &[ElementSet]) -> String {
    let header = &each(&[sample()], |key, _| key.into(), ",")[0];
    format!("{header}\n{}\n", each(sets, |_, value| value.into(), ",").join("\n"))
}

fn as_kvn(sets: &[ElementSet]) -> String {
    let records = each(sets, |key, value| format!("{key} = {value}\n"), "");
    records.iter().map(|record| format!("CCSDS_OMM_VERS = 2.0\n{record}")).collect()
}

fn as_xml(sets: &[ElementSet]) -> String {
    let records = each(sets, |key, value| format!("<{key}>{value}</{key}>"), "");
    format!(
        "<ndm>\n<omm><data>{}</data></omm>\n</ndm>\n",
        records.join("</data></omm>\n<omm><data>")
    )
}

const FORMATS: [fn(&[ElementSet]) -> String; 5] = [as_tle, as_json, as_csv, as_kvn, as_xml];

fn read(bytes: impl AsRef<[u8]>) -> (Vec<Record>, Result<(), FileError>) {
    let mut records = Vec::new();
    let outcome = read_element_sets(Cursor::new(bytes.as_ref()), |record| records.push(record));
    (records, outcome)
}

/// Input that fails to seek.
struct Pipe<R>(R);

impl<R: Read> Read for Pipe<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out)
    }
}

impl<R> Seek for Pipe<R> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

/// The sets of a file that must have no fault.
#[track_caller]
fn sets(bytes: impl AsRef<[u8]>) -> Vec<ElementSet> {
    let (records, outcome) = read(bytes);
    outcome.unwrap();
    records.into_iter().map(|record| record.result.unwrap()).collect()
}

/// Checks that of the records in `text` one is refused, at `line` and for `cause`, and `good` are read.
#[track_caller]
fn assert_refused(text: &str, line: u64, cause: &str, good: usize) {
    let (records, outcome) = read(text);
    outcome.unwrap();
    let (read, refused): (Vec<_>, Vec<_>) =
        records.into_iter().partition(|record| record.result.is_ok());
    assert_eq!((read.len(), refused.len()), (good, 1), "{text}\n{refused:?}");
    let message = refused[0].result.as_ref().unwrap_err().to_string();
    assert!(message.contains(cause), "{text}\n{message}");
    assert_eq!(refused[0].line, line, "{text}\n{message}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
