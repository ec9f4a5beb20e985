//! Our own fitted element sets as OMM.

use chrono::{DateTime, Utc};

use crate::formats::ccsds::write::{Encoding, Writer, XML_PROLOG, XSI_NAMESPACE, mandatory};
use crate::formats::own::{FittedSet, OWN_ACCELERATION, OWN_MARK, OWN_ORIGINATOR};

struct Field {
    keyword: &'static str,
    value: String,
    is_text: bool,
}

pub fn json(sets: &[FittedSet], created: DateTime<Utc>) -> String {
    let member = |Field { keyword, value, is_text }| match is_text {
        true => format!("\"{keyword}\":{}", serde_json::Value::from(value)),
        false => format!("\"{keyword}\":{value}"),
    };
    let objects = sets.iter().map(|fitted| format!("{{{}}}", row(fitted, created, member)));
    format!("[\n{}\n]\n", Vec::from_iter(objects).join(",\n"))
}

pub fn csv(sets: &[FittedSet], created: DateTime<Utc>) -> String {
    let header = sets.first().map(|first| row(first, created, |field| field.keyword.into()));
    let rows = sets.iter().map(|fitted| row(fitted, created, cell));
    header.into_iter().chain(rows).map(|row| row + "\n").collect()
}

/// A spreadsheet must not take a name for a formula.
fn cell(Field { value, is_text, .. }: Field) -> String {
    let guard = if is_text && value.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let quote = if value.contains([',', '"']) { "\"" } else { "" };
    format!("{quote}{guard}{}{quote}", value.replace('"', "\"\""))
}

fn row(fitted: &FittedSet, created: DateTime<Utc>, spell: fn(Field) -> String) -> String {
    // As CelesTrak's supplemental sets have it. KVN and XML have it in a comment.
    let rms = Field { keyword: "RMS", value: format!("{:.3}", fitted.rms_km), is_text: false };
    Vec::from_iter(groups(fitted, created).into_iter().flatten().chain([rms]).map(spell)).join(",")
}

pub fn messages(sets: &[FittedSet], created: DateTime<Utc>, encoding: Encoding) -> String {
    let fields = |out: &mut Writer, group: Vec<Field>| {
        group.iter().for_each(|field| out.pair(field.keyword, &field.value));
    };
    let mut out = Writer::new(encoding);
    out.markup("", &format!("{XML_PROLOG}<ndm {XSI_NAMESPACE}>\n"));
    for fitted @ FittedSet { rms_km, days, .. } in sets {
        let [header, metadata, elements, parameters] = groups(fitted, created);
        let fit =
            format!("a fit to its forecast for {days:.1} days, with an RMS of {rms_km:.3} km");
        out.markup("CCSDS_OMM_VERS = 2.0\n", "<omm id=\"CCSDS_OMM_VERS\" version=\"2.0\">\n");
        out.group("header", |out| {
            out.comments(&[format!("{OWN_MARK}: {fit}")]);
            fields(out, header);
        });
        out.markup("", "<body><segment>\n");
        out.group("metadata", |out| fields(out, metadata));
        out.group("data", |out| {
            out.group("meanElements", |out| fields(out, elements));
            out.group("tleParameters", |out| fields(out, parameters));
        });
        out.markup("\n", "</segment></body></omm>\n");
    }
    out.markup("", "</ndm>\n");
    out.into_text()
}

/// The header, the metadata, the mean elements and the TLE's parameters, in the standard's order.
fn groups(FittedSet { set, .. }: &FittedSet, created: DateTime<Utc>) -> [Vec<Field>; 4] {
    let text = |keyword, value: &str| Field { keyword, value: value.into(), is_text: true };
    let number = |keyword, value: &str| Field { is_text: false, ..text(keyword, value) };
    let time = |time: DateTime<Utc>| time.format("%Y-%m-%dT%H:%M:%S%.6f").to_string();
    [
        vec![text("CREATION_DATE", &time(created)), text("ORIGINATOR", OWN_ORIGINATOR)],
        vec![
            text("OBJECT_NAME", &mandatory(set.name.as_deref())),
            text("OBJECT_ID", &mandatory(set.designator.as_deref())),
            text("CENTER_NAME", "EARTH"),
            text("REF_FRAME", "TEME"),
            text("TIME_SYSTEM", "UTC"),
            text("MEAN_ELEMENT_THEORY", "SGP4"),
        ],
        vec![
            text("EPOCH", &time(set.epoch)),
            number("MEAN_MOTION", &format!("{:.8}", set.mean_motion_rev_day)),
            number("ECCENTRICITY", &format!("{:.7}", set.eccentricity)),
            number("INCLINATION", &format!("{:.4}", set.inclination_deg)),
            number("RA_OF_ASC_NODE", &format!("{:.4}", set.ascending_node_deg)),
            number("ARG_OF_PERICENTER", &format!("{:.4}", set.argument_of_perigee_deg)),
            number("MEAN_ANOMALY", &format!("{:.4}", set.mean_anomaly_deg)),
        ],
        vec![
            number("EPHEMERIS_TYPE", "0"),
            text("CLASSIFICATION_TYPE", "U"),
            number("NORAD_CAT_ID", &set.norad_id.to_string()),
            number("ELEMENT_SET_NO", "999"),
            number("REV_AT_EPOCH", &set.revolution.unwrap_or(0).to_string()),
            number("BSTAR", &format!("{:.4e}", set.bstar_per_earth_radius)),
            number("MEAN_MOTION_DOT", "0"),
            number("MEAN_MOTION_DDOT", &format!("{OWN_ACCELERATION:e}")),
        ],
    ]
}
