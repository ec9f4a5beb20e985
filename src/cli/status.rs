//! `status`: where each object stands.

use chrono::{DateTime, SubsecRound, Utc};
use clap::{Args, ValueEnum};
use serde::Serialize;

use super::args::{Format, Query, named};
use super::{Result, print};
use crate::config::Flags;
use crate::engine::{AsOf, Census, Cutoff, ObjectStatus, WatchStatus, free_bytes};
use crate::estimate::{Behaviour, Parameters};
use crate::forecast::{Grade, LikelyOutcome, Source, describe_outcomes};
use crate::report::Columns;
use crate::screen::alerts::Alert;
use crate::service::logging::plural;
use crate::store::{Object, ObjectState, Store};

#[derive(Args)]
pub struct Status {
    #[command(flatten)]
    query: Query,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// The time to measure ages from [default: what the database was last run with]
    #[arg(long, value_name = "WHEN")]
    as_of: Option<AsOf>,
    /// Only objects in this state. It may be repeated
    #[arg(long = "state", value_name = "STATE", value_delimiter = ',', value_parser = named::<ObjectState>)]
    states: Vec<ObjectState>,
    #[arg(long, value_enum, default_value_t)]
    sort: Order,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum Order {
    /// By catalogue number
    #[default]
    Norad,
    /// The least trusted first
    Trust,
}

/// A database cannot take one object's step in less.
const FULL_DISK_BYTES: u64 = 1 << 20;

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
    outcomes: Vec<LikelyOutcome>,
    trust: Option<Grade>,
    trust_reasons: Vec<String>,
    sigma_rtn_km: Option<[f64; 3]>,
    end_sigma_km: Option<f64>,
    trouble: Option<String>,
    half_span_days: Option<f64>,
    parameters: Option<Parameters>,
    filter_error_km: Option<f64>,
    sgp4_error_km: Option<f64>,
    file: Option<&'a str>,
    stop_time: Option<DateTime<Utc>>,
    usable_until: Option<DateTime<Utc>>,
    space_weather_until: Option<DateTime<Utc>>,
    open_alerts: usize,
    undelivered_alerts: usize,
    #[serde(skip)]
    remarks: String,
    #[serde(skip)]
    sigma_km: Option<f64>,
}

impl Status {
    pub fn run(self, flags: Flags) -> Result<()> {
        let is_whole = self.query.objects.is_empty() && self.states.is_empty();
        let explained = if self.query.objects.is_empty() { Grade::Poor } else { Grade::Fair };
        let (store, mut objects) = self.query.open(flags)?;
        objects
            .retain(|object| self.states.is_empty() || self.states.contains(&object.outcome.state));
        let rule = AsOf::or_last_run(self.as_of, &store)?;
        let as_of = rule.time_in(&store)?;
        // A full disk cannot record that it is.
        let is_full = free_bytes(store.path()).is_some_and(|free| free < FULL_DISK_BYTES);
        let fault = is_full.then_some("the database's disk is full, so nothing new is stored");
        let mut lines: Vec<_> = objects
            .iter()
            .map(|object| Line::new(object, rule.cutoff(as_of, object), fault, explained))
            .collect();
        let watch = WatchStatus::read(&store)?;
        let undelivered = undelivered_alerts(&store, &watch)?;
        for line in &mut lines {
            let is_its =
                |alert: &&Alert| [alert.norad_id, alert.other_id].contains(&Some(line.norad_id));
            line.open_alerts = watch.open.iter().map(|(_, alert)| alert).filter(is_its).count();
            line.undelivered_alerts = undelivered.iter().filter(is_its).count();
        }
        if self.sort == Order::Trust {
            let sigma_km = |line: &Line| line.end_sigma_km.unwrap_or(0.0);
            lines.sort_by(|a, b| b.trust.cmp(&a.trust).then(sigma_km(b).total_cmp(&sigma_km(a))));
        }
        let backlog = lines.iter().filter(|line| line.pending).count();
        fault.inspect(|fault| tracing::error!("{fault}"));
        let (census, mut footer) = (Census::of(&objects, as_of), String::new());
        let states: String =
            census.states.iter().map(|(state, n)| format!(", {n} {state}")).collect();
        let (total, as_of) = (plural(objects.len(), "object"), print::time(as_of));
        if lines.iter().any(|line| line.assumes_control) {
            footer += "\n* Its ephemeris assumes that control goes on.\n";
        }
        footer += &format!("\n{total} as of {as_of}{states}; backlog {backlog}\n");
        if let Some(hint) = census.stale_hint().filter(|_| is_whole) {
            footer += &format!("{hint}, with `run`, `process` or `export`\n");
        }
        if watch.watched.is_some() {
            let (open, waiting) = (plural(watch.open.len(), "open alert"), undelivered.len());
            footer += &format!("{open}, and {waiting} not yet delivered\n");
        }
        for problem in watch
            .troubles()
            .chain(watch.undelivered())
            .chain(watch.overdue().filter(|_| rule == AsOf::Now))
        {
            match self.format {
                Format::Table => footer += &(print::printable(&problem) + "\n"),
                Format::Json => tracing::warn!("{problem}"),
            }
        }
        let marked = |text: String, mark, is_marked| text + if is_marked { mark } else { "" };
        let columns = Columns::<Line, _>([
            ("NORAD", &|one| one.norad_id.to_string()),
            ("NAME", &|one| print::cell(one.name)),
            ("EPOCH", &|one| print::time(one.epoch)),
            ("AGE/d", &|one| format!("{:.1}", one.age_days)),
            ("SETS", &|one| one.element_sets.to_string()),
            ("STATE", &|one| {
                marked(
                    one.state.to_string(),
                    ", pending",
                    one.pending && one.state != ObjectState::Pending,
                )
            }),
            ("SOURCE", &|one| print::cell(one.source)),
            ("BEHAVIOUR", &|one| marked(print::cell(one.behaviour), "*", one.assumes_control)),
            ("TRUST", &|one| print::cell(one.trust)),
            ("SIGMA/km", &|one| print::cell(one.sigma_km.map(|km| format!("{km:.3}")))),
            ("OUTCOMES", &|one| print::cell(describe_outcomes(&one.outcomes, "±"))),
            ("TROUBLE", &|one| one.remarks.clone()),
        ]);
        print::list(
            self.format,
            lines.iter().map(Ok),
            columns.header(),
            |one| columns.cells(one),
            &footer,
        )
    }
}

/// Those that the receiver that is farthest behind has yet to take.
fn undelivered_alerts(store: &Store, watch: &WatchStatus) -> Result<Vec<Alert>> {
    let of_alerts = watch.backlogs.iter().filter(|backlog| backlog.since.is_some());
    let waiting = of_alerts.map(|backlog| backlog.waiting).max().unwrap_or(0);
    Ok(store.alerts_after(store.last_alert_sequence()? - i64::from(waiting), waiting)?)
}

impl<'a> Line<'a> {
    fn new(
        object: &'a Object,
        Cutoff { as_of, sets_until, .. }: Cutoff,
        fault: Option<&str>,
        explained: Grade,
    ) -> Self {
        let (status, summary) = (ObjectStatus::of(object, as_of), object.summary.as_ref());
        let weather_until = object.outcome.weather.as_ref().map(|basis| basis.observed_until);
        let troubles = fault.map(String::from).into_iter().chain(status.troubles.clone());
        Self {
            norad_id: object.norad_id,
            name: object.name.as_deref(),
            designator: object.designator.as_deref(),
            epoch: status.epoch,
            newest_epoch: object.newest_epoch,
            age_days: status.age_days,
            element_sets: object.element_sets,
            state: object.outcome.state,
            pending: object.is_pending(sets_until),
            source: status.source,
            behaviour: status.behaviour,
            assumes_control: status.assumes_control,
            outcomes: status.outcomes.clone(),
            trust: status.grade(),
            trust_reasons: status.trust.clone().unwrap_or_default().reasons,
            end_sigma_km: object.outcome.end_sigma_km,
            sigma_rtn_km: summary.and_then(|summary| summary.sigma_rtn_km),
            trouble: troubles.reduce(|all, next| all + "; " + &next),
            half_span_days: summary.and_then(|summary| summary.half_span_days),
            parameters: summary.and_then(|summary| summary.parameters),
            filter_error_km: summary.and_then(|summary| summary.filter_error_km),
            sgp4_error_km: summary.and_then(|summary| summary.sgp4_error_km),
            file: object.outcome.file_name.as_deref(),
            stop_time: object.outcome.stop,
            usable_until: object.outcome.usable_until,
            space_weather_until: weather_until.map(|until| until.to_utc().trunc_subsecs(0)),
            open_alerts: 0,
            undelivered_alerts: 0,
            sigma_km: status.sigma_km,
            remarks: status.remarks(explained),
        }
    }
}
