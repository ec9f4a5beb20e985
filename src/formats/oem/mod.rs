//! Orbit ephemeris messages (CCSDS 502.0-B-1 to B-3), in KVN and XML.

mod covariance;
mod digits;
mod kvn;
mod options;
pub(super) mod read;
#[cfg(test)]
mod tests;
mod xml;

use std::io::{self, Write};

use chrono::{DateTime, Utc};
use nalgebra::{Matrix6, Vector6};
pub use options::{Covariance, Encoding, Options, Version};
pub use read::{MAX_STATES, Received};

use crate::astro::{Almanac, Epoch, Frame, State};

/// How the first comment of each of our messages starts.
pub const OWN_MARK: &str = "Made by ephemd";
const INTERPOLATION_DEGREE: usize = 7;
/// With its keyword or tags, a value or comment then stays within the standard's 254 characters.
const MAX_VALUE_CHARS: usize = 200;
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
    out: impl Write,
    message: &Message,
    options: &Options,
    almanac: &Almanac,
) -> io::Result<()> {
    match options.encoding {
        Encoding::Kvn => write_as::<kvn::Kvn>(out, message, options, almanac),
        Encoding::Xml => write_as::<xml::Xml>(out, message, options, almanac),
    }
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

/// Keywords and their values, as printable ASCII and in the standard's order.
type Block = Vec<(&'static str, String)>;

/// How an encoding spells each part of a message.
trait Syntax {
    const COVARIANCE_START: &str;
    const COVARIANCE_STOP: &str;
    const SEGMENT_END: &str;
    const END: &str;
    fn header(out: &mut Vec<u8>, version: Version, header: &Block);
    fn metadata(out: &mut Vec<u8>, metadata: &Block);
    fn state(out: &mut Vec<u8>, time: &[u8], state: &Vector6<f64>);
    fn covariance(out: &mut Vec<u8>, time: &[u8], frame: &str, matrix: &Matrix6<f64>);
}

fn write_as<S: Syntax>(
    mut out: impl Write,
    message: &Message,
    options: &Options,
    almanac: &Almanac,
) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(2 * BUFFER_BYTES);
    let mut pass_on = |buffer: &mut Vec<u8>, least_bytes| {
        if buffer.len() >= least_bytes {
            out.write_all(buffer)?;
            buffer.clear();
        }
        io::Result::Ok(())
    };
    S::header(&mut buffer, options.version, &header(message, options));
    for segment in message.segments {
        let states = segment.states;
        let times: Vec<_> = states.iter().map(|state| digits::time(state.epoch.to_utc())).collect();
        if !times.is_sorted_by(|earlier, later| earlier < later) {
            return Err(invalid("the states are not in order of time"));
        }
        S::metadata(&mut buffer, &metadata(message, segment, options, &times)?);
        for (state, time) in states.iter().zip(&times) {
            let vector = almanac.gcrf_to(options.frame, state.epoch) * state.vector();
            if !vector.iter().all(|value| value.abs() < 1e9) {
                return Err(invalid(format!("the state at {} is not an orbit", state.epoch)));
            }
            S::state(&mut buffer, time, &vector);
            pass_on(&mut buffer, BUFFER_BYTES)?;
        }
        if options.has_covariance() {
            buffer.extend(S::COVARIANCE_START.bytes());
            let frame =
                if options.covariance == Covariance::Rtn { "RTN" } else { frame_name(options) };
            for index in covariance::chosen(states, options.covariance_step_s) {
                let state = &states[index];
                let matrix =
                    covariance::printable(state, (segment.covariance_rtn)(state), options, almanac);
                let matrix = matrix.ok_or_else(|| {
                    invalid(format!("the covariance at {} is not positive definite", state.epoch))
                })?;
                S::covariance(&mut buffer, &times[index], frame, &matrix);
                pass_on(&mut buffer, BUFFER_BYTES)?;
            }
            buffer.extend(S::COVARIANCE_STOP.bytes());
        }
        buffer.extend(S::SEGMENT_END.bytes());
    }
    buffer.extend(S::END.bytes());
    pass_on(&mut buffer, 0)
}

fn comments(texts: &[String]) -> Block {
    texts.iter().flat_map(|text| wrapped(text)).map(|line| ("COMMENT", line)).collect()
}

fn header(message: &Message, options: &Options) -> Block {
    let mut header = comments(message.comments);
    if options.has_covariance()
        && (options.frame, options.covariance) == (Frame::Itrf, Covariance::Rtn)
    {
        header.push((
            "COMMENT",
            "RTN axes follow the inertial velocity, not the ITRF velocity.".into(),
        ));
    }
    // Version 3.0's optional MESSAGE_ID is left out, because Python's `oem` refuses it.
    header.push(("CREATION_DATE", message.created.format("%Y-%m-%dT%H:%M:%S").to_string()));
    header.push(("ORIGINATOR", value(Some(&options.originator))));
    header
}

fn metadata(
    message: &Message,
    segment: &Segment,
    options: &Options,
    times: &[digits::Time],
) -> io::Result<Block> {
    let (Some(start), Some(stop)) = (times.first(), times.last()) else {
        return Err(invalid("the ephemeris has no states"));
    };
    let mut metadata = comments(segment.comments);
    metadata.extend([
        ("OBJECT_NAME", value(message.object_name)),
        ("OBJECT_ID", value(message.object_id)),
        ("CENTER_NAME", "EARTH".into()),
        ("REF_FRAME", frame_name(options).into()),
        ("TIME_SYSTEM", "UTC".into()),
        ("START_TIME", String::from_utf8_lossy(start).into()),
    ]);
    // Python's `oem` takes the two only together.
    if let Some(usable) = segment.usable_until.map(|until| digits::time(until.to_utc())) {
        metadata.push(("USEABLE_START_TIME", String::from_utf8_lossy(start).into()));
        metadata.push(("USEABLE_STOP_TIME", String::from_utf8_lossy(&usable).into()));
    }
    metadata.push(("STOP_TIME", String::from_utf8_lossy(stop).into()));
    if let degree @ 1.. = INTERPOLATION_DEGREE.min(times.len() - 1) {
        metadata.push(("INTERPOLATION", "LAGRANGE".into()));
        metadata.push(("INTERPOLATION_DEGREE", degree.to_string()));
    }
    Ok(metadata)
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

/// A mandatory value, which is never empty. Readers take `[DTC]` in a name for a unit, and may
/// split a line at each `=`.
pub(super) fn value(text: Option<&str>) -> String {
    let text = text.map(|text| text.replace('[', "(").replace(']', ")").replace('=', "-"));
    text.and_then(|text| wrapped(&text).into_iter().next()).unwrap_or_else(|| "UNKNOWN".into())
}

/// `text` as lines of printable ASCII that are short enough even when escaped for XML.
pub(super) fn wrapped(text: &str) -> Vec<String> {
    let width = |text: &str| text.len() + 4 * text.matches(['&', '<', '>']).count();
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c.is_control()) {
        let mut word: String = word.chars().map(|c| if c.is_ascii() { c } else { '?' }).collect();
        while !word.is_empty() {
            let longest = if width(&word[..word.len().min(MAX_VALUE_CHARS)]) <= MAX_VALUE_CHARS {
                MAX_VALUE_CHARS
            } else {
                MAX_VALUE_CHARS / 5
            };
            let rest = word.split_off(word.len().min(longest));
            match lines.last_mut() {
                Some(line) if width(line) + 1 + width(&word) <= MAX_VALUE_CHARS => {
                    line.extend([" ", &word])
                }
                _ => lines.push(word),
            }
            word = rest;
        }
    }
    lines
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause.into())
}
