//! `screen`: what comes close to the protected objects.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use tracing::{info, warn};

use super::print::Format;
use super::trial::TrialFlags;
use super::{CliError, Result, configure, print, session};
use crate::config::{Alerts, Config, ConfigError, Distance, Flags, Interval, Output, Screening};
use crate::engine::{
    AsOf, Change, Engine, Fate, Mode, Screened, Setup, stale_hint, try_out, write_whole,
};
use crate::report::screening::{
    APPROACH_COLUMNS, CHANGE_COLUMNS, Occasion, describe_coverage, overview,
};
use crate::screen::Approach;
use crate::service::logging::{counted, plural};
use crate::store::{Store, StoreError};

#[derive(Args)]
pub struct Screen {
    /// Files to screen by themselves, in place of a database
    #[arg(value_name = "FILE|DIR", conflicts_with = "db")]
    inputs: Vec<PathBuf>,
    /// The database
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// An object to screen against all others. It may be repeated [default: screening.protect, or else all objects]
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    protect: Vec<u32>,
    /// The widest miss to report [default: 10km]
    #[arg(long, value_name = "DISTANCE")]
    within: Option<Distance>,
    /// Report what passes through a box that reaches so far each way, such as 2km,25km,25km
    #[arg(long = "box", value_name = "R,T,N", value_parser = Distance::parse_rtn)]
    box_rtn: Option<[Distance; 3]>,
    /// Report a wider miss from this probability on [default: 1e-5, but none with --within or --box]
    #[arg(long, value_name = "P")]
    probability: Option<f64>,
    /// How far past as-of to look [default: 7d]
    #[arg(long, value_name = "LENGTH")]
    span: Option<Interval>,
    /// A UTC time, `now` or `latest` [default: what the database was last run with; for files, latest]
    #[arg(long, value_name = "WHEN")]
    as_of: Option<AsOf>,
    #[command(flatten)]
    trial: TrialFlags,
    /// Write a conjunction message (CDM) for each approach to this folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["burn", "plan"])]
    out: Option<PathBuf>,
    /// Write a page with the alerts, a timeline, and each approach's details
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Fail if any record or file is refused. The rest are still screened
    #[arg(long, requires = "inputs")]
    strict: bool,
    /// Threads for numerical work [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    approach: &'a Approach,
    encounter: Option<&'a str>,
    #[serde(flatten)]
    change: Option<Tried<'a>>,
}

#[derive(Serialize)]
struct Tried<'a> {
    change: Fate,
    before: Option<&'a Approach>,
}

impl Screen {
    pub fn run(self, flags: Flags) -> Result<()> {
        let flags = Flags { db: self.db.clone(), threads: self.threads, ..flags };
        let mut config =
            configure(&if self.inputs.is_empty() { flags.with_database() } else { flags })?;
        self.apply(&mut config)?;
        // The daemon's folder is none of its business.
        let (folder, refresh) = (self.out.clone(), config.output.refresh);
        config.output = Output { folder, refresh, ..Output::default() };
        let engine = self.engine(config)?;
        let (screened, changes) = if self.trial.is_given() {
            let trial = self.trial.read(&engine)?;
            let mut config = engine.setup().config.clone();
            config.screening.protect = trial.keys().chain(&self.protect).copied().collect();
            config.screening.ignore.retain(|id| !trial.contains_key(id));
            engine.replace_setup(Setup::new(config)?);
            let (screened, changes) = try_out(&engine.view(), &trial, &counted("objects"))?;
            (screened, Some(changes))
        } else {
            (engine.screen(&counted("objects"))?, None)
        };
        let config = &engine.setup().config;
        if let Some(path) = &self.html {
            let occasion = changes.as_deref().map_or(Occasion::Once, Occasion::Trial);
            write_whole(
                path,
                overview(&screened, occasion, &config.volume(), &engine.store)?.as_bytes(),
            )?;
        }
        self.print(&screened, changes.as_deref())?;
        report_gaps(&screened, &config.screening)?;
        let tally = engine.sink.tally();
        CliError::judge_input(1, tally.records_refused + tally.files_refused, self.strict)
    }

    fn engine(&self, config: Config) -> Result<Engine> {
        if self.inputs.is_empty() && self.trial.is_given() {
            return session::open_to_read(config, self.as_of);
        } else if self.inputs.is_empty() {
            return session::open_engine(
                open(config.database_path()?)?,
                config,
                self.as_of,
                Mode::Export,
            );
        }
        let engine = session::open_engine(Store::temporary()?, config, self.as_of, Mode::Export)?;
        session::take_in(&engine, &self.inputs)?;
        CliError::judge_input(engine.sink.tally().usable(), 0, false)?;
        engine.find_latest(|_| true)?;
        Ok(engine)
    }

    /// A volume on the command line replaces the configured one whole.
    fn apply(&self, Config { screening, alerts, .. }: &mut Config) -> Result<()> {
        if !self.protect.is_empty() {
            screening.protect = self.protect.iter().copied().collect();
            screening.ignore.retain(|id| !self.protect.contains(id));
        }
        if self.within.is_some() || self.box_rtn.is_some() {
            (screening.within, screening.box_rtn) = (self.within, self.box_rtn);
            *alerts = Alerts::default();
            // No wider miss is that likely.
            screening.probability = 1.0;
        }
        screening.probability = self.probability.unwrap_or(screening.probability);
        screening.span = self.span.unwrap_or(screening.span);
        Ok(screening.check().map_err(ConfigError::Invalid)?)
    }

    /// The approaches that a trial clears are not among its lines, which a program reads as those that are left.
    fn print(&self, screened: &Screened, changes: Option<&[Change]>) -> Result<()> {
        let mut left = changes.into_iter().flatten().filter(|one| one.fate != Fate::Goes);
        let lines = screened.approaches.iter().map(|(id, approach)| {
            let change =
                left.next().map(|one| Tried { change: one.fate, before: one.before.as_ref() });
            Line { approach, encounter: id.as_deref(), change }
        });
        let cells = |line: Line| APPROACH_COLUMNS.cells(line.approach);
        let [from, until] = [screened.as_of, screened.until].map(print::time);
        let found = plural(screened.approaches.len(), "approach");
        let mut footer = format!(
            "\n{found} among {}, from {from} to {until}\n",
            plural(screened.objects, "object")
        );
        for coverage in screened.coverage.iter().map(describe_coverage) {
            // Standard output has only approaches, for the programs that read it.
            match self.format {
                Format::Table => footer += &(print::printable(&coverage) + "\n"),
                Format::Json => info!("{coverage}"),
            }
        }
        footer += &changes.map(|changes| self.describe(changes)).transpose()?.unwrap_or_default();
        print::list(self.format, lines.map(Ok), APPROACH_COLUMNS.header(), cells, &footer)
    }

    fn describe(&self, changes: &[Change]) -> Result<String> {
        let [goes, stays, new] = [Fate::Goes, Fate::Stays, Fate::New]
            .map(|fate| changes.iter().filter(|one| one.fate == fate).count());
        let summary = format!(
            "Approaches that go: {goes}. That stay: {stays}. That are new: {new}. Nothing was stored."
        );
        if self.format == Format::Json {
            for one in changes.iter().filter(|one| one.fate == Fate::Goes) {
                let [_, own, other, tca, _, miss, before, after, _] = CHANGE_COLUMNS.cells(one);
                info!(
                    "goes: {own} and {other} at {tca} miss by {miss} km, and the probability of {before} becomes {after}"
                );
            }
            info!("{summary}");
        }
        let mut table = Vec::new();
        print::table(
            &mut table,
            CHANGE_COLUMNS.header(),
            changes.iter().map(|one| CHANGE_COLUMNS.cells(one)),
        )?;
        Ok(format!("\n{}\n{summary}\n", String::from_utf8_lossy(&table)))
    }
}

/// It keeps its forecasts and encounters there if it may.
fn open(path: &std::path::Path) -> Result<Store> {
    match Store::open_to_overrule(path) {
        Err(StoreError::Io(..) | StoreError::Sqlite(..) | StoreError::InUse(_)) => {
            let store = Store::open_read_only(path)?;
            info!("the database cannot be written, so no forecast or encounter is kept");
            Ok(store)
        }
        opened => Ok(opened?),
    }
}

/// No approach is no good news if the object was not screened.
pub(super) fn report_gaps(screened: &Screened, screening: &Screening) -> Result<()> {
    let others =
        Vec::from_iter(screened.gaps.iter().filter(|(id, _)| !screening.protect.contains(id)));
    for (norad_id, cause) in &others {
        tracing::debug!(norad_id, "not screened throughout: {cause}");
    }
    if let Some((norad_id, cause)) = others.first() {
        warn!(
            "{} not screened throughout, such as {norad_id}: {cause}",
            match others.len() {
                1 => "1 object is".into(),
                count => format!("{count} objects are"),
            }
        );
    }
    if screened.docked > 0 {
        info!(
            "left out as a part of what they are docked to: {}",
            plural(screened.docked, "object")
        );
    }
    screened.troubles.iter().for_each(|trouble| warn!("{trouble}"));
    if screened.is_all_stale {
        warn!("{}", stale_hint(None));
    }
    match (
        screening.protect.len().saturating_sub(screened.screened_protected),
        screened.screened_protected,
    ) {
        (0, 0) => Err(CliError::Input("no object could be screened".into())),
        (0, _) => Ok(()),
        (count, _) => Err(CliError::Input(format!(
            "{} could not be screened",
            plural(count, "protected object")
        ))),
    }
}
