//! Writing a conjunction message, in the standard's order.

use chrono::{DateTime, Utc};
use quick_xml::escape::partial_escape;

use super::*;
use crate::astro::{Almanac, Frame};
use crate::formats::oem::{Encoding, value, wrapped};

/// What the originator adds to a message.
pub struct Assessment<'a> {
    pub created: DateTime<Utc>,
    pub originator: &'a str,
    /// Of the probability.
    pub method: &'a str,
    /// Any text: for the header, for the relative data, and for each object.
    pub comments: [&'a [String]; 4],
    /// International designators.
    pub designators: [Option<&'a str>; 2],
    /// The name of the operator's ephemeris, where one was used.
    pub ephemerides: [Option<&'a str>; 2],
    pub has_default_covariance: [bool; 2],
}

struct Writer {
    encoding: Encoding,
    text: String,
}

pub fn write(
    message: &Message,
    assessment: &Assessment,
    encoding: Encoding,
    almanac: &Almanac,
) -> String {
    let mut out = Writer { encoding, text: String::new() };
    out.text += match encoding {
        Encoding::Kvn => "CCSDS_CDM_VERS = 1.0\n",
        Encoding::Xml => {
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <cdm xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" id=\"CCSDS_CDM_VERS\" version=\"1.0\">\n"
        }
    };
    out.group("header", |out| {
        out.comments(assessment.comments[0]);
        out.pair(
            "CREATION_DATE",
            &assessment.created.format("%Y-%m-%dT%H:%M:%S%.3f").to_string(),
            "",
        );
        out.name("ORIGINATOR", Some(assessment.originator));
        out.name(
            "MESSAGE_FOR",
            message.objects[0].name.as_deref().or(message.objects[0].id.as_deref()),
        );
        out.name("MESSAGE_ID", message.id.as_deref());
    });
    out.group("body", |out| {
        out.group("relativeMetadataData", |out| out.relative(message, assessment));
        for index in 0..2 {
            out.group("segment", |out| {
                out.group("metadata", |out| {
                    out.metadata(&message.objects[index], index, assessment)
                });
                out.group("data", |out| out.data(&message.objects[index], almanac));
            });
        }
    });
    out.text + if encoding == Encoding::Xml { "</cdm>\n" } else { "" }
}

impl Writer {
    fn relative(&mut self, message: &Message, assessment: &Assessment) {
        let [own, other] = message.objects.each_ref().map(|object| object.state);
        let position_m = own.offset_rtn_km(&other) * 1e3;
        let velocity_m_s = own.gcrf_to_rtn() * (other.velocity_km_s - own.velocity_km_s) * 1e3;
        self.comments(assessment.comments[1]);
        self.comments(
            message
                .radius_km
                .map(|km| format!("{RADIUS_COMMENT} = {:.3} [m]", 1e3 * km))
                .as_slice(),
        );
        self.pair("TCA", &own.epoch.to_utc().format("%Y-%m-%dT%H:%M:%S%.6f").to_string(), "");
        self.pair("MISS_DISTANCE", &format!("{:.3}", position_m.norm()), "m");
        self.pair("RELATIVE_SPEED", &format!("{:.3}", velocity_m_s.norm()), "m/s");
        self.group("relativeStateVector", |out| {
            for (kind, vector, unit) in
                [("POSITION", position_m, "m"), ("VELOCITY", velocity_m_s, "m/s")]
            {
                for (axis, value) in ["R", "T", "N"].into_iter().zip(&vector) {
                    out.pair(&format!("RELATIVE_{kind}_{axis}"), &format!("{value:.3}"), unit);
                }
            }
        });
        if let Some(probability) = message.probability {
            self.pair("COLLISION_PROBABILITY", &scientific(probability, 4), "");
            self.name("COLLISION_PROBABILITY_METHOD", Some(assessment.method));
        }
    }

    fn metadata(&mut self, object: &Object, index: usize, assessment: &Assessment) {
        let comments = assessment.comments[2 + index];
        self.comments(comments);
        let covariance =
            if assessment.has_default_covariance[index] { "DEFAULT" } else { "CALCULATED" };
        for (keyword, text) in [
            ("OBJECT", Some(["OBJECT1", "OBJECT2"][index])),
            ("OBJECT_DESIGNATOR", object.id.as_deref()),
            ("CATALOG_NAME", Some("SATCAT")),
            ("OBJECT_NAME", object.name.as_deref()),
            ("INTERNATIONAL_DESIGNATOR", assessment.designators[index]),
            ("EPHEMERIS_NAME", assessment.ephemerides[index].or(Some("NONE"))),
            ("COVARIANCE_METHOD", Some(covariance)),
            ("MANEUVERABLE", Some("N/A")),
            ("REF_FRAME", Some("EME2000")),
        ] {
            self.name(keyword, text);
        }
    }

    fn data(&mut self, object: &Object, almanac: &Almanac) {
        self.group("stateVector", |out| {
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
            for (k, keyword) in STATE_KEYS.into_iter().enumerate() {
                out.pair(keyword, &format!("{:.*}", [6, 9][k / 3], state[k]), STATE_UNITS[k / 3]);
            }
        });
        self.group("covarianceMatrix", |out| {
            let places = (0..6).flat_map(|row| (0..=row).map(move |column| (row, column)));
            for (keyword, place) in COVARIANCE_KEYS.into_iter().zip(places) {
                out.pair(
                    keyword,
                    &scientific(1e6 * object.covariance_rtn[place], 15),
                    covariance_unit(keyword),
                );
            }
        });
    }

    fn group(&mut self, tag: &str, content: impl FnOnce(&mut Self)) {
        let is_xml = self.encoding == Encoding::Xml;
        self.text.extend(is_xml.then(|| format!("<{tag}>\n")));
        content(self);
        self.text.extend(is_xml.then(|| format!("</{tag}>\n")));
    }

    fn comments(&mut self, comments: &[String]) {
        for line in comments.iter().flat_map(|text| wrapped(text)) {
            match self.encoding {
                Encoding::Kvn => self.text += &format!("COMMENT {line}\n"),
                Encoding::Xml => self.pair("COMMENT", &line, ""),
            }
        }
    }

    fn name(&mut self, keyword: &str, text: Option<&str>) {
        self.pair(keyword, &value(text), "");
    }

    fn pair(&mut self, keyword: &str, text: &str, unit: &str) {
        self.text += &match (self.encoding, unit) {
            (Encoding::Kvn, "") => format!("{keyword} = {text}\n"),
            (Encoding::Kvn, _) => format!("{keyword} = {text} [{unit}]\n"),
            (Encoding::Xml, "") => format!("<{keyword}>{}</{keyword}>\n", partial_escape(text)),
            (Encoding::Xml, _) => format!("<{keyword} units=\"{unit}\">{text}</{keyword}>\n"),
        };
    }
}

/// Some readers take no exponent of three digits.
fn scientific(value: f64, decimals: usize) -> String {
    format!("{:.decimals$e}", if value.abs() < 1e-99 { 0.0 } else { value })
}
