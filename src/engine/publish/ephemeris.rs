//! Forecasts as an OEM.

use std::io::{self, Write};

use chrono::Utc;

use crate::astro::{ElementSet, State};
use crate::engine::setup::Setup;
use crate::forecast::{Forecast, Source};
use crate::formats::oem;

/// A forecast, and its states and comments in the file.
pub struct Tabulated<'a> {
    pub forecast: Forecast<'a>,
    pub states: Vec<State>,
    pub comments: Vec<String>,
}

/// Writes segments in the form that is configured for the object of `set`.
pub fn write_oem(
    out: impl Write,
    setup: &Setup,
    set: &ElementSet,
    segments: &[Tabulated],
) -> io::Result<()> {
    let options = &setup.config.profile(set.norad_id).ephemeris;
    let has_plan = segments.iter().any(|one| one.forecast.source == Source::Operator);
    let from = if has_plan { "with its operator's ephemeris" } else { "from public element sets" };
    let origin = format!("{} {} {from}", oem::OWN_MARK, env!("CARGO_PKG_VERSION"));
    let (number, object_id) =
        (format!("NORAD catalogue number: {}", set.norad_id), options.object_id(set));
    // The only segment's comments stand in the header.
    let note =
        ["Each segment has its own source, and the orbit may jump from one to the next".into()];
    let is_only = segments.len() == 1;
    let comments = if is_only { &segments[0].comments[..] } else { &note };
    let covariances: Vec<_> =
        segments.iter().map(|one| |state: &State| one.forecast.covariance_rtn(state)).collect();
    let segments = segments.iter().zip(&covariances).map(|(one, covariance_rtn)| oem::Segment {
        comments: if is_only { &[] } else { &one.comments },
        states: &one.states,
        usable_until: one.forecast.usable_until(&one.states),
        covariance_rtn,
    });
    let message = oem::Message {
        object_name: set.name.as_deref(),
        object_id: object_id.as_deref(),
        created: Utc::now(),
        comments: &[&[origin, number], comments].concat(),
        segments: &Vec::from_iter(segments),
    };
    oem::write(out, &message, &options.oem(), &setup.environment.almanac)
}
