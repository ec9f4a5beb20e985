//! `accuracy`: how the forecasts in a database have done, against SGP4.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use clap::Args;
use serde::Serialize;

use super::args::{Format, Query};
use super::{Result, print};
use crate::config::Flags;
use crate::estimate::Behaviour;
use crate::estimate::model::Class;
use crate::forecast::{Contender, Reference, Score};
use crate::kalman::statistics::{mean, quantile};
use crate::report::Columns;
use crate::service::logging::plural;

#[derive(Args)]
pub struct Accuracy {
    #[command(flatten)]
    query: Query,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
struct Kind {
    orbit: &'static str,
    behaviour: Behaviour,
    against: Reference,
    lead_days: u32,
}

/// `docs/commands.md` explains the fields.
#[derive(Serialize)]
struct Line {
    #[serde(flatten)]
    kind: Kind,
    objects: usize,
    forecasts: usize,
    sgp4_km: f64,
    error_km: f64,
    ratio: f64,
    sgp4_p90_km: f64,
    error_p90_km: f64,
    inside: f64,
}

const FOOTER: &str = "\
Errors are medians, and 90% of them are under P90. INSIDE is the part within the 95% ellipsoid, with the reference's
own noise. Later sets cannot show an error that all of an object's sets share.";

impl Accuracy {
    pub fn run(self, flags: Flags) -> Result<()> {
        let (store, objects) = self.query.open(flags)?;
        let (mut by_kind, mut without) = (BTreeMap::<_, Vec<_>>::new(), 0);
        for norad_id in objects.iter().map(|object| object.norad_id) {
            let forecaster =
                store.forecaster(norad_id, DateTime::<Utc>::MAX_UTC)?.unwrap_or_default();
            without += usize::from(forecaster.scores().is_empty());
            for &score in forecaster.scores() {
                by_kind.entry(Kind::of(&score)).or_default().push((norad_id, score));
            }
        }
        let mut footer = if by_kind.is_empty() { String::new() } else { format!("\n{FOOTER}\n") };
        if without > 0 || by_kind.is_empty() {
            let (all, why) = (
                plural(objects.len(), "object"),
                "A forecast is judged once a later element set has been taken",
            );
            let note = format!("There is no record yet for {without} of {all}. {why}.");
            match self.format {
                Format::Table => footer += &format!("\n{note}\n"),
                Format::Json => tracing::info!("{note}"),
            }
        }
        let lines = by_kind.into_iter().filter_map(|(kind, scores)| Line::of(kind, &scores));
        print::list(
            self.format,
            lines.map(Ok),
            COLUMNS.header(),
            |line| COLUMNS.cells(&line),
            &footer,
        )
    }
}

impl Kind {
    fn of(Score { trial, reference, .. }: &Score) -> Self {
        let orbit = match trial.class {
            Class::Low => "low",
            Class::Medium => "medium",
            Class::High => "high",
            Class::Eccentric => "eccentric",
        };
        Self {
            orbit,
            behaviour: trial.behaviour,
            against: *reference,
            lead_days: trial.lead_days as u32,
        }
    }
}

impl Line {
    /// `scores` come with their objects, in order of those.
    fn of(kind: Kind, scores: &[(u32, Score)]) -> Option<Self> {
        let own_km = |part| {
            quantile(scores.iter().filter_map(|(_, one)| one.miss_km(one.trial.published)), part)
        };
        let sgp4_km = |part| {
            quantile(scores.iter().filter_map(|(_, one)| one.miss_km(Contender::Sgp4)), part)
        };
        Some(Self {
            kind,
            objects: scores.chunk_by(|a, b| a.0 == b.0).count(),
            forecasts: scores.len(),
            sgp4_km: sgp4_km(0.5)?,
            error_km: own_km(0.5)?,
            ratio: own_km(0.5)? / sgp4_km(0.5)?,
            sgp4_p90_km: sgp4_km(0.9)?,
            error_p90_km: own_km(0.9)?,
            inside: mean(scores.iter().map(|(_, one)| one.is_inside.into()))?,
        })
    }
}

const COLUMNS: Columns<Line, 12> = Columns([
    ("ORBIT", &|line| line.kind.orbit.into()),
    ("BEHAVIOUR", &|line| line.kind.behaviour.to_string()),
    ("DAY", &|line| line.kind.lead_days.to_string()),
    ("OBJECTS", &|line| line.objects.to_string()),
    ("FORECASTS", &|line| line.forecasts.to_string()),
    ("SGP4/km", &|line| format!("{:.2}", line.sgp4_km)),
    ("EPHEMD/km", &|line| format!("{:.2}", line.error_km)),
    ("RATIO", &|line| format!("{:.2}", line.ratio)),
    ("SGP4-P90/km", &|line| format!("{:.1}", line.sgp4_p90_km)),
    ("P90/km", &|line| format!("{:.1}", line.error_p90_km)),
    ("INSIDE", &|line| format!("{:.0}%", 100.0 * line.inside)),
    ("AGAINST", &|line| line.kind.against.to_string()),
]);
