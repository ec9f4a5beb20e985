//! Writing a conjunction message, in the standard's order.

use super::{COVARIANCE_ROWS, DENSITY_COMMENTS, Message, Object, RADIUS_COMMENT};
use crate::astro::{Almanac, Frame};
use crate::formats::ccsds::values::{STATE_KEYWORDS, lower_triangle, unit};
use crate::formats::ccsds::write::{Encoding, Writer};

/// What the originator adds to a message.
pub struct Assessment<'a> {
    /// Of the probability.
    pub method: &'a str,
    /// Any text: for the header, for the relative data, and for each object.
    pub comments: [&'a [String]; 4],
    /// International designators.
    pub designators: [Option<&'a str>; 2],
    /// The name of the ephemeris's file, where one was used.
    pub ephemerides: [Option<&'a str>; 2],
    pub has_default_covariance: [bool; 2],
    /// Whether each can manoeuvre, where that is known.
    pub manoeuvres: [Option<bool>; 2],
}

pub fn write(
    message: &Message,
    assessment: &Assessment,
    encoding: Encoding,
    almanac: &Almanac,
) -> String {
    let (mut out, [first, _]) = (Writer::new(encoding), &message.objects);
    out.version("CDM", "1.0");
    out.group("header", |out| {
        out.comments(assessment.comments[0]);
        out.pair(
            "CREATION_DATE",
            &message.created.unwrap_or_default().format("%Y-%m-%dT%H:%M:%S%.3f").to_string(),
        );
        name(out, "ORIGINATOR", message.originator.as_deref());
        name(
            out,
            "MESSAGE_FOR",
            first.name.clone().or(first.norad_id.map(|id| id.to_string())).as_deref(),
        );
        name(out, "MESSAGE_ID", message.id.as_deref());
    });
    out.group("body", |out| {
        out.group("relativeMetadataData", |out| relative(out, message, assessment));
        for (index, object) in message.objects.iter().enumerate() {
            out.group("segment", |out| {
                out.group("metadata", |out| metadata(out, object, index, assessment));
                out.group("data", |out| data(out, object, almanac));
            });
        }
    });
    out.markup("", "</cdm>\n");
    out.into_text()
}

fn relative(out: &mut Writer, message: &Message, assessment: &Assessment) {
    let [own, other] = message.objects.each_ref().map(|object| object.state);
    let position_m = own.offset_rtn_km(&other) * 1e3;
    let velocity_m_s = own.gcrf_to_rtn() * (other.velocity_km_s - own.velocity_km_s) * 1e3;
    let radius = message.radius_km.map(|km| format!("{RADIUS_COMMENT} = {:.3} [m]", 1e3 * km));
    out.comments(assessment.comments[1]);
    out.comments(radius.as_slice());
    out.pair("TCA", &own.epoch.to_utc().format("%Y-%m-%dT%H:%M:%S%.6f").to_string());
    out.quantity("MISS_DISTANCE", &format!("{:.3}", position_m.norm()), "m");
    out.quantity("RELATIVE_SPEED", &format!("{:.3}", velocity_m_s.norm()), "m/s");
    out.group("relativeStateVector", |out| {
        for (kind, vector, unit) in
            [("POSITION", position_m, "m"), ("VELOCITY", velocity_m_s, "m/s")]
        {
            for (axis, value) in ["R", "T", "N"].into_iter().zip(&vector) {
                out.quantity(&format!("RELATIVE_{kind}_{axis}"), &format!("{value:.3}"), unit);
            }
        }
    });
    if let Some(probability) = message.probability {
        out.pair("COLLISION_PROBABILITY", &scientific(probability, 4));
        name(out, "COLLISION_PROBABILITY_METHOD", Some(assessment.method));
    }
}

fn metadata(out: &mut Writer, object: &Object, index: usize, assessment: &Assessment) {
    let is_default = assessment.has_default_covariance[index];
    out.comments(assessment.comments[2 + index]);
    out.pair("OBJECT", ["OBJECT1", "OBJECT2"][index]);
    name(out, "OBJECT_DESIGNATOR", object.norad_id.map(|id| id.to_string()).as_deref());
    out.pair("CATALOG_NAME", "SATCAT");
    name(out, "OBJECT_NAME", object.name.as_deref());
    name(out, "INTERNATIONAL_DESIGNATOR", assessment.designators[index]);
    if let Some(object_type) = object.object_type {
        out.pair("OBJECT_TYPE", &object_type.to_string().to_ascii_uppercase().replace('-', " "));
    }
    name(out, "EPHEMERIS_NAME", assessment.ephemerides[index].or(Some("NONE")));
    out.pair("COVARIANCE_METHOD", if is_default { "DEFAULT" } else { "CALCULATED" });
    out.pair(
        "MANEUVERABLE",
        assessment.manoeuvres[index].map_or("N/A", |can| if can { "YES" } else { "NO" }),
    );
    out.pair("REF_FRAME", "EME2000");
}

fn data(out: &mut Writer, object: &Object, almanac: &Almanac) {
    out.group("stateVector", |out| {
        if let Some(size) = object.size {
            out.comments(&[format!("Exclusion Volume Radius = {:.6} [m]", size.radius_m)]);
        }
        if let Some(shift) = object.density_shift_rtn {
            let [x, y, z, u, v, w] = shift.data.0[0].map(|km| scientific(1e3 * km, 6));
            let [sigma, position, velocity] = DENSITY_COMMENTS;
            out.comments(&[
                format!("{sigma} = 1"),
                format!("{position} = {x} {y} {z} [m]"),
                format!("{velocity} = {u} {v} {w} [m/sec]"),
            ]);
        }
        let state = almanac.gcrf_to(Frame::Eme2000, object.state.epoch) * object.state.vector();
        for (k, keyword) in STATE_KEYWORDS.into_iter().enumerate() {
            out.quantity(keyword, &format!("{:.*}", [6, 9][k / 3], state[k]), unit(keyword));
        }
    });
    out.group("covarianceMatrix", |out| {
        let triangle = lower_triangle(&object.covariance_rtn);
        for (keyword, km2) in COVARIANCE_ROWS.into_iter().flatten().zip(triangle) {
            out.quantity(keyword, &scientific(1e6 * km2, 15), unit(keyword));
        }
    });
}

/// The standard wants text in upper case.
fn name(out: &mut Writer, keyword: &str, text: Option<&str>) {
    out.name(keyword, text.map(str::to_ascii_uppercase).as_deref());
}

/// Some readers take no exponent of three digits.
fn scientific(value: f64, decimals: usize) -> String {
    format!("{:.decimals$e}", if value.abs() < 1e-99 { 0.0 } else { value })
}
