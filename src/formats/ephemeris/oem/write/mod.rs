//! Writing an ephemeris, in the standard's order.

mod covariance;
mod data;
mod digits;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use chrono::{DateTime, Utc};
use nalgebra::Matrix6;

use super::{Covariance, Options};
use crate::astro::{Almanac, Epoch, Frame, State};
use crate::formats::ccsds::write::{Encoding, Writer};

const INTERPOLATION_DEGREE: usize = 7;
const BUFFER_BYTES: usize = 128 << 10;

pub struct Message<'a> {
    pub object_name: Option<&'a str>,
    pub object_id: Option<&'a str>,
    pub created: DateTime<Utc>,
    /// Any text. It is wrapped and reduced to printable ASCII.
    pub comments: &'a [String],
    /// In order of time. A reader does not interpolate from one to the next.
    pub segments: &'a [Segment<'a>],
}

pub struct Segment<'a> {
    pub comments: &'a [String],
    /// In order of time.
    pub states: &'a [State],
    /// One of their times, if the later ones are not to be used.
    pub usable_until: Option<Epoch>,
    /// Of a state's position and velocity, in its RTN axes. It is asked only for those that are written.
    pub covariance_rtn: &'a dyn Fn(&State) -> Matrix6<f64>,
}

/// Writes one message, in large blocks. An empty ephemeris, a number that is not finite or a
/// covariance that is not positive definite fails with [`io::ErrorKind::InvalidInput`].
pub fn write(
    mut file: impl Write,
    message: &Message,
    options: &Options,
    almanac: &Almanac,
) -> io::Result<()> {
    let mut out = Writer::new(options.encoding);
    let mut pass_on = |out: &mut Writer| match out.bytes.len() {
        BUFFER_BYTES.. => file.write_all(&out.bytes).map(|()| out.bytes.clear()),
        _ => Ok(()),
    };
    out.version("OEM", options.version.name());
    out.group("header", |out| header(out, message, options));
    out.markup("", "<body>\n");
    for segment in message.segments {
        let states = segment.states;
        let times: Vec<_> = states.iter().map(|state| digits::time(state.epoch.to_utc())).collect();
        if states.is_empty() {
            return Err(invalid("the ephemeris has no states"));
        } else if !times.is_sorted_by(|earlier, later| earlier < later) {
            return Err(invalid("the states are not in order of time"));
        }
        out.markup("\nMETA_START\n", "<segment>\n<metadata>\n");
        metadata(&mut out, message, segment, options);
        out.markup("META_STOP\n\n", "</metadata>\n<data>\n");
        for (state, time) in states.iter().zip(&times) {
            let vector = almanac.gcrf_to(options.frame, state.epoch) * state.vector();
            if !vector.iter().all(|value| value.abs() < 1e9) {
                return Err(invalid(format!("the state at {} is not an orbit", state.epoch)));
            }
            data::state(&mut out, time, &vector);
            pass_on(&mut out)?;
        }
        if options.has_covariance() {
            out.markup("\nCOVARIANCE_START\n", "");
            let frame =
                if options.covariance == Covariance::Rtn { "RTN" } else { frame_name(options) };
            for index in covariance::chosen(states, options.covariance_step_s) {
                let state = &states[index];
                let matrix =
                    covariance::printable(state, (segment.covariance_rtn)(state), options, almanac);
                let matrix = matrix.ok_or_else(|| {
                    invalid(format!("the covariance at {} is not positive definite", state.epoch))
                })?;
                data::covariance(&mut out, &times[index], frame, &matrix);
                pass_on(&mut out)?;
            }
            out.markup("COVARIANCE_STOP\n", "");
        }
        out.markup("", "</data>\n</segment>\n");
    }
    out.markup("", "</body>\n</oem>\n");
    file.write_all(&out.bytes)
}

/// About the size of a message of `points` states. With a covariance step it is an upper bound,
/// since the states' own step is not known here.
pub fn estimated_bytes(points: usize, options: &Options) -> u64 {
    let (state_bytes, covariance_bytes) = match options.encoding {
        Encoding::Kvn => (105, 530),
        Encoding::Xml => (220, 1010),
    };
    let covariance_bytes = if options.has_covariance() { covariance_bytes } else { 0 };
    1_000 + points as u64 * (state_bytes + covariance_bytes)
}

fn header(out: &mut Writer, message: &Message, options: &Options) {
    out.comments(message.comments);
    let is_rtn_in_itrf = (options.frame, options.covariance) == (Frame::Itrf, Covariance::Rtn);
    if options.has_covariance() && is_rtn_in_itrf {
        out.pair("COMMENT", "RTN axes follow the inertial velocity, not the ITRF velocity.");
    }
    // Version 3.0's optional MESSAGE_ID is left out, because Python's `oem` refuses it.
    out.pair("CREATION_DATE", &message.created.format("%Y-%m-%dT%H:%M:%S").to_string());
    out.name("ORIGINATOR", Some(&options.originator));
}

fn metadata(out: &mut Writer, message: &Message, segment: &Segment, options: &Options) {
    let (start, stop) = (segment.states[0], segment.states[segment.states.len() - 1]);
    let time = |epoch: Epoch| String::from_utf8_lossy(&digits::time(epoch.to_utc())).into_owned();
    out.comments(segment.comments);
    out.name("OBJECT_NAME", message.object_name);
    out.name("OBJECT_ID", message.object_id);
    out.pair("CENTER_NAME", "EARTH");
    out.pair("REF_FRAME", frame_name(options));
    out.pair("TIME_SYSTEM", "UTC");
    out.pair("START_TIME", &time(start.epoch));
    // Python's `oem` takes the two only together.
    if let Some(until) = segment.usable_until {
        out.pair("USEABLE_START_TIME", &time(start.epoch));
        out.pair("USEABLE_STOP_TIME", &time(until));
    }
    out.pair("STOP_TIME", &time(stop.epoch));
    if let degree @ 1.. = INTERPOLATION_DEGREE.min(segment.states.len() - 1) {
        out.pair("INTERPOLATION", "LAGRANGE");
        out.pair("INTERPOLATION_DEGREE", &degree.to_string());
    }
}

fn frame_name(options: &Options) -> &'static str {
    match options.frame {
        Frame::Eme2000 => "EME2000",
        Frame::Gcrf => "GCRF",
        Frame::Itrf if options.names_itrf_2000 => "ITRF2000",
        Frame::Itrf => "ITRF",
        Frame::Teme => "TEME",
    }
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause.into())
}
