//! `encounter`: all that is known of one approach.

use std::io::Write;
use std::path::PathBuf;

use chrono::{DateTime, Utc};
use clap::Args;
use serde::Serialize;

use super::print::Format;
use super::{Result, configure, print, session};
use crate::config::Flags;
use crate::engine::{Dossier, Participant, dossier, write_whole};
use crate::report::screening::{self, ALERT_COLUMNS, HISTORY_COLUMNS, OBJECT_COLUMNS};
use crate::screen::Approach;
use crate::screen::alerts::Alert;
use crate::store;

#[derive(Args)]
pub struct Encounter {
    /// As `screen` or an alert names it
    #[arg(value_name = "ENCOUNTER")]
    id: String,
    /// The database
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// Write a page with its encounter plane and its history
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Serialize)]
struct Prediction<'a> {
    as_of: DateTime<Utc>,
    #[serde(flatten)]
    approach: &'a Approach,
}

#[derive(Serialize)]
struct Line<'a> {
    encounter: &'a str,
    open: bool,
    #[serde(flatten)]
    last: Prediction<'a>,
    objects: &'a [Participant; 2],
    history: Vec<Prediction<'a>>,
    alerts: &'a [Alert],
}

impl Encounter {
    pub fn run(self, flags: Flags) -> Result<()> {
        let config = configure(&Flags { db: self.db, ..flags }.with_database())?;
        let dossier = dossier(&session::open_to_read(config, None)?.view(), &self.id)?;
        if let Some(path) = &self.html {
            write_whole(path, screening::encounter(&dossier).as_bytes())?;
        }
        let mut out = print::stdout();
        match self.format {
            Format::Json => print::json_line(&mut out, &line(&dossier))?,
            Format::Table => write_text(&mut out, &dossier)?,
        }
        Ok(out.flush()?)
    }
}

fn line(Dossier { encounter, objects, history, alerts, .. }: &Dossier) -> Line<'_> {
    fn prediction(one: &store::Encounter) -> Prediction<'_> {
        Prediction { as_of: one.as_of, approach: &one.approach }
    }
    let (last, history) = (prediction(encounter), history.iter().map(prediction).collect());
    Line { encounter: &encounter.id, open: encounter.is_open, last, objects, history, alerts }
}

fn write_text(out: &mut impl Write, dossier: &Dossier) -> std::io::Result<()> {
    let Dossier { encounter, objects, history, alerts, .. } = dossier;
    let heading = [screening::title(&encounter.approach), screening::describe_standing(dossier)];
    for line in heading.into_iter().chain(screening::describe(&encounter.approach)) {
        writeln!(out, "{}", print::printable(&line))?;
    }
    writeln!(out)?;
    print::table(
        out,
        OBJECT_COLUMNS.header(),
        objects.iter().map(|one| OBJECT_COLUMNS.cells(one)),
    )?;
    writeln!(out)?;
    print::table(
        out,
        HISTORY_COLUMNS.header(),
        history.iter().map(|one| HISTORY_COLUMNS.cells(one)),
    )?;
    writeln!(out)?;
    match alerts.is_empty() {
        true => writeln!(out, "It has raised no alert."),
        false => print::table(
            out,
            ALERT_COLUMNS.header(),
            alerts.iter().map(|one| ALERT_COLUMNS.cells(one)),
        ),
    }
}
