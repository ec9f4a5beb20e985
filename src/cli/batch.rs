//! `process`, `export` and `rebuild`: the engine, run until its queue is empty.

use std::path::PathBuf;

use clap::Args;

use super::args::{Publishing, stored_objects};
use super::session::{announce, deliver_alerts, finish, open_engine, take_in, watch};
use super::{CliError, Result, configure};
use crate::config::{Config, Flags};
use crate::engine::{AsOf, Engine, Mode, Setup, is_outdated};
use crate::store::{Object, Store, StoreError};

#[derive(Args)]
pub struct Process {
    /// Element sets, operators' ephemerides or providers' messages, or folders of them
    #[arg(required = true, value_name = "FILE|DIR")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    publishing: Publishing,
    /// Where the ephemerides start: a UTC time, `now`, or `latest`, the newest sound epoch read
    #[arg(long, value_name = "WHEN", default_value = "latest")]
    as_of: AsOf,
    /// Fail if any record or file is refused. The rest are still used
    #[arg(long)]
    strict: bool,
}

impl Process {
    pub fn run(self, flags: Flags) -> Result<()> {
        let config = configure(&self.publishing.over(flags))?;
        config.output_folder()?;

        let setup = Setup::new(config)?;
        let store =
            setup.config.database.path.as_deref().map_or_else(Store::temporary, Store::open)?;
        let engine = Engine::new(store, setup, self.as_of, Mode::Batch)?;

        let delivery = take_in(&engine, &self.inputs)?;
        let tally = engine.sink.tally();
        if tally.usable() > 0 {
            // A late set must not put an old ephemeris in the place of a current one.
            let latest = engine.find_latest(|norad_id| delivery.objects.contains(&norad_id))?;
            let (view, mut objects) = (engine.view(), engine.store.objects()?);
            for norad_id in view.setup.config.objects.include.iter().flatten() {
                if !delivery.objects.contains(norad_id) {
                    tracing::warn!("object {norad_id} is not in the input");
                }
            }
            objects.retain(|object| {
                delivery.objects.contains(&object.norad_id) || is_outdated(&view, object, latest)
            });
            self.as_of.remember(&engine.store)?;
            finish(&engine, objects)?;
        } else if engine.store.is_own() {
            // A feed that has died must not stop the watch, and an earlier alert may still be undelivered.
            engine.find_latest(|_| true)?;
            if engine.view().is_watching() {
                watch(&engine)?;
                announce(&engine)?;
            } else {
                deliver_alerts(&engine)?;
            }
        }
        CliError::judge_input(
            tally.usable(),
            tally.records_refused + tally.files_refused,
            self.strict,
        )
    }
}

#[derive(Args)]
struct Stored {
    #[command(flatten)]
    publishing: Publishing,
    /// A UTC time, `now` or `latest` [default: what the database was last run with]
    #[arg(long, value_name = "WHEN")]
    as_of: Option<AsOf>,
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    stored: Stored,
    /// Fit an element set to each forecast, over --span or 3d, and write them all here, as TLE or OMM by the
    /// name's ending. Ephemerides are then written only with --out
    #[arg(long, value_name = "FILE")]
    element_sets: Option<PathBuf>,
}

impl Export {
    pub fn run(self, flags: Flags) -> Result<()> {
        let flags = self
            .stored
            .publishing
            .over(Flags { element_sets: self.element_sets, ..flags })
            .with_database();
        let mut config = configure(&flags)?;
        let output = &mut config.output;
        // The configured list and element sets are those of the configured folder, and of all its objects.
        let is_elsewhere =
            output.configured_folder.is_some() && output.configured_folder != output.folder;
        if is_elsewhere {
            output.manifest = None;
        }
        match (&flags.element_sets, &flags.out) {
            (Some(_), None) => (output.folder, output.command) = (None, Vec::new()),
            (None, _) if is_elsewhere || config.objects.is_narrowed => output.element_sets = None,
            _ => {}
        }
        if flags.element_sets.is_none() {
            config.output_folder()?;
        }
        let store = Store::open_read_only(config.database_path()?)?;
        let objects = selected(&store, &config, &flags)?;
        let engine = open_engine(store, config, self.stored.as_of, Mode::Export)?;
        finish(&engine, objects)?;
        match flags.element_sets.is_some() && engine.sink.tally().sets_fitted == 0 {
            true => {
                Err(CliError::Input("no object has a forecast to fit an element set to".into()))
            }
            false => Ok(()),
        }
    }
}

#[derive(Args)]
pub struct Rebuild {
    #[command(flatten)]
    stored: Stored,
}

impl Rebuild {
    pub fn run(self, flags: Flags) -> Result<()> {
        let flags = self.stored.publishing.over(flags).with_database();
        let config = configure(&flags)?;
        let path = config.database_path()?;
        if !path.exists() {
            return Err(StoreError::Missing(path.into()).into());
        }
        let store = Store::open(path)?;
        let norad_ids: Vec<u32> =
            selected(&store, &config, &flags)?.iter().map(|o| o.norad_id).collect();
        let engine = open_engine(store, config, self.stored.as_of, Mode::Batch)?;
        engine.store.reset_tracks(&norad_ids)?;
        finish(&engine, stored_objects(&engine.store, &norad_ids)?)
    }
}

fn selected(store: &Store, config: &Config, flags: &Flags) -> Result<Vec<Object>> {
    let mut objects = stored_objects(store, &flags.objects)?;
    objects.retain(|object| config.objects.selects(object.norad_id));
    if objects.is_empty() {
        return Err(CliError::Input("the database holds none of the selected objects".into()));
    }
    Ok(objects)
}
