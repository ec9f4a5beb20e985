//! `status`: where each object stands.

use std::io::Write;

use chrono::{DateTime, SubsecRound, Utc};
use clap::Args;
use serde::Serialize;

use super::args::{Format, Query};
use super::{Result, print};
use crate::astro::{DAY_S, Epoch};
use crate::config::Flags;
use crate::dynamics::SpaceWeather;
use crate::engine::{AsOf, Census};
use crate::estimate::{Behaviour, Parameters};
use crate::forecast::Source;
use crate::store::{Object, ObjectState};

#[derive(Args)]
pub struct Status {
    #[command(flatten)]
    query: Query,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// The time to measure ages from [default: what the database was last run with]
    #[arg(long, value_name = "WHEN")]
    as_of: Option<AsOf>,
}

/// `docs/commands.md` explains the fields.
#[derive(Serialize)]
struct Line<'a> {
    norad_id: u32,
    name: Option<&'a str>,
    designator: Option<&'a str>,
    epoch: DateTime<Utc>,
    newest_epoch: DateTime<Utc>,
    age_days: f64,
    element_sets: u32,
    state: ObjectState,
    pending: bool,
    source: Option<Source>,
    behaviour: Option<Behaviour>,
    assumes_control: bool,
    sigma_rtn_km: Option<[f64; 3]>,
    trouble: Option<String>,
    half_span_days: Option<f64>,
    parameters: Option<Parameters>,
    filter_error_km: Option<f64>,
    sgp4_error_km: Option<f64>,
    file: Option<&'a str>,
    stop_time: Option<DateTime<Utc>>,
    space_weather_until: Option<DateTime<Utc>>,
}

impl Status {
    pub fn run(self, flags: Flags) -> Result<()> {
        let (store, objects) = self.query.open(flags)?;
        let as_of = self.as_of.map_or_else(|| AsOf::of_last_run(&store), Ok)?.time_in(&store)?;
        let mut lines = objects.iter().map(|object| Line::new(object, as_of));
        let mut out = print::stdout();
        if self.format == Format::Json {
            lines.try_for_each(|line| print::json_line(&mut out, &line))?;
        } else {
            let header = [
                "NORAD",
                "NAME",
                "EPOCH",
                "AGE/d",
                "SETS",
                "STATE",
                "SOURCE",
                "BEHAVIOUR",
                "SIGMA/km",
                "TROUBLE",
            ];
            print::table(&mut out, header, lines.map(Line::cells))?;
            let states = Census::of(&objects).states;
            let states: String = states.iter().map(|(state, n)| format!(", {n} {state}")).collect();
            let backlog = objects.iter().filter(|object| object.is_pending(as_of)).count();
            let (total, as_of) = (objects.len(), print::time(as_of));
            if objects.iter().any(Object::assumes_control) {
                writeln!(out, "\n* Its ephemeris assumes that control goes on.")?;
            }
            writeln!(out, "\n{total} objects as of {as_of}{states}; backlog {backlog}")?;
        }
        Ok(out.flush()?)
    }
}

impl<'a> Line<'a> {
    fn new(object: &'a Object, as_of: DateTime<Utc>) -> Self {
        let summary = object.summary.as_ref();
        let epoch = object.track_epoch.or(object.settled_epoch).unwrap_or(object.newest_epoch);
        let ended = object.stop.filter(|&stop| stop < as_of);
        let weather_until = object.weather.as_ref().map(|basis| basis.observed_until);
        let stale_since =
            weather_until.filter(|&until| SpaceWeather::is_stale(until, Epoch::from_utc(as_of)));
        let troubles = [
            object.fault.clone(),
            object.reason.clone(),
            ended.map(|stop| format!("its ephemeris ended at {}", print::time(stop))),
            summary.and_then(|summary| summary.trouble.clone()),
            stale_since.map(|until| {
                format!("its space weather is stale since {}", print::time(until.to_utc()))
            }),
        ];
        Self {
            norad_id: object.norad_id,
            name: object.name.as_deref(),
            designator: object.designator.as_deref(),
            epoch,
            newest_epoch: object.newest_epoch,
            age_days: (as_of - epoch).as_seconds_f64() / DAY_S,
            element_sets: object.element_sets,
            state: object.state,
            pending: object.is_pending(as_of),
            source: object.source.or(summary.map(|summary| summary.source)),
            behaviour: summary.and_then(|summary| summary.behaviour),
            assumes_control: object.assumes_control(),
            sigma_rtn_km: summary.and_then(|summary| summary.sigma_rtn_km),
            trouble: troubles.into_iter().flatten().reduce(|all, next| all + "; " + &next),
            half_span_days: summary.and_then(|summary| summary.half_span_days),
            parameters: summary.and_then(|summary| summary.parameters),
            filter_error_km: summary.and_then(|summary| summary.filter_error_km),
            sgp4_error_km: summary.and_then(|summary| summary.sgp4_error_km),
            file: object.file.as_deref(),
            stop_time: object.stop,
            space_weather_until: weather_until.map(|until| until.to_utc().trunc_subsecs(0)),
        }
    }

    fn cells(self) -> [String; 10] {
        let behind = self.pending && self.state != ObjectState::Pending;
        [
            self.norad_id.to_string(),
            print::cell(self.name),
            print::time(self.epoch),
            format!("{:.1}", self.age_days),
            self.element_sets.to_string(),
            format!("{}{}", self.state, if behind { ", pending" } else { "" }),
            print::cell(self.source.map(print::name)),
            print::cell(self.behaviour.map(|behaviour| {
                format!("{behaviour}{}", if self.assumes_control { "*" } else { "" })
            })),
            print::cell(self.sigma_rtn_km.map(|[r, t, n]| format!("{:.3}", r.hypot(t).hypot(n)))),
            self.trouble.unwrap_or_default(),
        ]
    }
}
