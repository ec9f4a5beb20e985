//! Our own fitted element sets, all in one file.

use std::path::Path;

use chrono::{DateTime, Utc};
use quick_xml::escape::partial_escape;
use serde::{Deserialize, Serialize};

use super::tle_writer::marked_lines;
use crate::astro::ElementSet;
use crate::formats::oem::{self, OWN_MARK};

/// The mark of our own sets, as the mean motion's second derivative. SGP4 does not use that field, and every
/// form keeps it, with or without a name. Its digits spell EPHEM on a telephone.
pub(super) const OWN_ACCELERATION: f64 = 0.37436e-9;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FittedSet {
    pub set: ElementSet,
    /// From the forecast that it was fitted to, over so many days from its epoch.
    pub rms_km: f64,
    pub days: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetsFormat {
    Tle,
    Json,
    Csv,
    Xml,
    Kvn,
}

impl SetsFormat {
    pub fn of(path: &Path) -> Result<Self, String> {
        match path
            .extension()
            .map(|ending| ending.to_string_lossy().to_ascii_lowercase())
            .as_deref()
        {
            Some("tle" | "3le" | "txt") => Ok(Self::Tle),
            Some("json") => Ok(Self::Json),
            Some("csv") => Ok(Self::Csv),
            Some("xml") => Ok(Self::Xml),
            Some("kvn" | "omm") => Ok(Self::Kvn),
            _ => Err(format!(
                "{} must end in .tle, .3le or .txt for TLEs, or .json, .csv, .xml, .kvn or .omm",
                path.display()
            )),
        }
    }
}

/// The keywords of an OMM by the element of its XML that holds them, in the standard's order.
type Groups = [(&'static str, Vec<(&'static str, String)>); 5];
/// Those that JSON has as strings.
const TEXTS: [&str; 10] = [
    "CREATION_DATE",
    "ORIGINATOR",
    "OBJECT_NAME",
    "OBJECT_ID",
    "CENTER_NAME",
    "REF_FRAME",
    "TIME_SYSTEM",
    "MEAN_ELEMENT_THEORY",
    "EPOCH",
    "CLASSIFICATION_TYPE",
];

/// The file, and the numbers of the objects that a TLE cannot hold.
pub fn write_fitted_sets(
    sets: &[FittedSet],
    format: SetsFormat,
    created: DateTime<Utc>,
) -> (String, Vec<u32>) {
    let mut left_out = Vec::new();
    let record = |fitted: &FittedSet| {
        let groups = groups(fitted, created);
        let pairs = || groups.iter().flat_map(|(_, pairs)| pairs);
        match format {
            SetsFormat::Tle => tle(fitted).or_else(|| {
                left_out.push(fitted.set.norad_id);
                None
            }),
            SetsFormat::Json => {
                let field = |(key, text): &(&str, String)| match TEXTS.contains(key) {
                    true => format!("\"{key}\":{}", serde_json::Value::from(text.as_str())),
                    false => format!("\"{key}\":{text}"),
                };
                Some(format!("{{{}}}", Vec::from_iter(pairs().map(field)).join(",")))
            }
            SetsFormat::Csv => Some(Vec::from_iter(pairs().map(cell)).join(",") + "\n"),
            SetsFormat::Xml => Some(xml(&groups, fitted)),
            SetsFormat::Kvn => Some(kvn(&groups, fitted)),
        }
    };
    let records: Vec<_> = sets.iter().filter_map(record).collect();
    let text = match format {
        SetsFormat::Tle | SetsFormat::Kvn => records.concat(),
        SetsFormat::Json => format!("[\n{}\n]\n", records.join(",\n")),
        SetsFormat::Csv => {
            let keys = |first| {
                Vec::from_iter(
                    groups(first, created)
                        .into_iter()
                        .flat_map(|(_, pairs)| pairs)
                        .map(|pair| pair.0),
                )
            };
            sets.first().map_or(String::new(), |first| keys(first).join(",") + "\n")
                + &records.concat()
        }
        SetsFormat::Xml => format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <ndm xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\">\n{}</ndm>\n",
            records.concat()
        ),
    };
    (text, left_out)
}

fn groups(FittedSet { set, rms_km, .. }: &FittedSet, created: DateTime<Utc>) -> Groups {
    let time = |time: DateTime<Utc>| time.format("%Y-%m-%dT%H:%M:%S%.6f").to_string();
    let fixed = |pairs: &[(&'static str, &str)]| {
        Vec::from_iter(pairs.iter().map(|&(key, text)| (key, text.to_owned())))
    };
    let (name, designator) =
        (oem::value(set.name.as_deref()), oem::value(set.designator.as_deref()));
    let angles = [
        ("INCLINATION", set.inclination_deg),
        ("RA_OF_ASC_NODE", set.ascending_node_deg),
        ("ARG_OF_PERICENTER", set.argument_of_perigee_deg),
        ("MEAN_ANOMALY", set.mean_anomaly_deg),
    ];
    let elements = [
        ("EPOCH", time(set.epoch)),
        ("MEAN_MOTION", format!("{:.8}", set.mean_motion_rev_day)),
        ("ECCENTRICITY", format!("{:.7}", set.eccentricity)),
    ];
    [
        ("header", fixed(&[("CREATION_DATE", &time(created)), ("ORIGINATOR", "EPHEMD")])),
        (
            "metadata",
            fixed(&[
                ("OBJECT_NAME", &name),
                ("OBJECT_ID", &designator),
                ("CENTER_NAME", "EARTH"),
                ("REF_FRAME", "TEME"),
                ("TIME_SYSTEM", "UTC"),
                ("MEAN_ELEMENT_THEORY", "SGP4"),
            ]),
        ),
        (
            "meanElements",
            elements
                .into_iter()
                .chain(angles.map(|(key, deg)| (key, format!("{deg:.4}"))))
                .collect(),
        ),
        (
            "tleParameters",
            fixed(&[
                ("EPHEMERIS_TYPE", "0"),
                ("CLASSIFICATION_TYPE", "U"),
                ("NORAD_CAT_ID", &set.norad_id.to_string()),
                ("ELEMENT_SET_NO", "999"),
                ("REV_AT_EPOCH", "1"),
                ("BSTAR", &format!("{:.4e}", set.bstar_per_earth_radius)),
                ("MEAN_MOTION_DOT", "0"),
                ("MEAN_MOTION_DDOT", &format!("{OWN_ACCELERATION:e}")),
            ]),
        ),
        // As CelesTrak's supplemental sets have it. KVN and XML have it in a comment.
        ("", fixed(&[("RMS", &format!("{rms_km:.3}"))])),
    ]
}

fn comment(FittedSet { rms_km, days, .. }: &FittedSet) -> String {
    format!("{OWN_MARK}: a fit to its forecast for {days:.1} days, with an RMS of {rms_km:.3} km")
}

fn tle(FittedSet { set, rms_km, .. }: &FittedSet) -> Option<String> {
    let [first, second] = marked_lines(set, OWN_ACCELERATION)?;
    let name = oem::value(set.name.as_deref());
    // No reader must take the name for an element line or a comment.
    let is_plain = !(name.starts_with(['#', '/'])
        || name.as_bytes().get(1) == Some(&b' ') && name.starts_with(char::is_numeric));
    Some(format!(
        "{}{name} [ephemd {rms_km:.3} km]\n{first}\n{second}\n",
        if is_plain { "" } else { "0 " }
    ))
}

/// A spreadsheet must not take a name for a formula.
fn cell((key, text): &(&str, String)) -> String {
    let guard =
        if TEXTS.contains(key) && text.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', '"']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

fn kvn(groups: &Groups, fitted: &FittedSet) -> String {
    let lines = groups[..4]
        .iter()
        .flat_map(|(_, pairs)| pairs)
        .map(|(key, text)| format!("{key} = {text}\n"));
    format!("CCSDS_OMM_VERS = 2.0\nCOMMENT {}\n{}\n", comment(fitted), String::from_iter(lines))
}

fn xml(groups: &Groups, fitted: &FittedSet) -> String {
    let [header, metadata, elements, parameters, _] = groups.each_ref().map(|(tag, pairs)| {
        let inner =
            pairs.iter().map(|(key, text)| format!("<{key}>{}</{key}>\n", partial_escape(text)));
        let note = if *tag == "header" {
            format!("<COMMENT>{}</COMMENT>\n", comment(fitted))
        } else {
            String::new()
        };
        format!("<{tag}>\n{note}{}</{tag}>\n", String::from_iter(inner))
    });
    format!(
        "<omm id=\"CCSDS_OMM_VERS\" version=\"2.0\">\n{header}<body><segment>\n{metadata}<data>\n\
         {elements}{parameters}</data>\n</segment></body></omm>\n"
    )
}
