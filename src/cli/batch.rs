//! `process`, `export` and `rebuild`: the engine, run until its queue is empty.

use std::fs::File;
use std::path::PathBuf;

use chrono::Utc;
use clap::Args;

use super::args::{Publishing, input_files, stored_objects};
use super::{CliError, Result, configure};
use crate::config::{Config, Flags};
use crate::engine::{AsOf, Delivery, Engine, Mode, Setup, stale_hint};
use crate::service::logging::{counted, progress_bar};
use crate::store::{Object, ObjectState, Store, StoreError};

#[derive(Args)]
pub struct Process {
    /// TLE, OMM or operators' OEM files, or folders of them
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
        let engine = Engine::new(store, setup, self.as_of, Mode::Batch);

        let delivery = take_in(&engine, &self.inputs)?;
        let tally = engine.tally();
        if tally.usable() > 0 {
            // A late set must not put an old ephemeris in the place of a current one.
            let latest = engine.find_latest(|norad_id| delivery.objects.contains(&norad_id))?;
            let (setup, mut objects) = (engine.setup(), engine.store.objects()?);
            for norad_id in setup.config.objects.include.iter().flatten() {
                if !delivery.objects.contains(norad_id) {
                    tracing::warn!("object {norad_id} is not in the input");
                }
            }
            objects.retain(|object| {
                delivery.objects.contains(&object.norad_id)
                    || engine.went_stale(&setup, object)
                    || (engine.weather_moved(&setup, object) && object.settled_as_of <= Some(engine.cut(object).as_of))
                    // It was made stale by a set that no longer counts, or has taken one.
                    || (object.state == ObjectState::Stale && latest.is_some() && object.settled_as_of > latest)
                    || (latest.is_some() && object.refit_from.is_some())
            });
            self.as_of.remember(&engine.store)?;
            finish(&engine, objects)?;
        }
        CliError::judge_input(
            tally.usable(),
            tally.records_refused + tally.files_refused,
            self.strict,
        )
    }
}

#[derive(Args)]
pub struct Stored {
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
        let flags = self.stored.publishing.over(Flags { element_sets: self.element_sets, ..flags });
        let mut config = configure(&flags)?;
        // The configured list and element sets are those of the configured folder, and of all its objects.
        let is_elsewhere = flags.out.is_some()
            && Config::load(&Flags { out: None, ..flags.clone() })?
                .output
                .folder
                .is_some_and(|own| Some(own) != config.output.folder);
        config.output.manifest.take_if(|_| is_elsewhere);
        if flags.element_sets.is_none() {
            config.output_folder()?;
            config.output.element_sets.take_if(|_| is_elsewhere || config.objects.is_narrowed);
        } else if flags.out.is_none() {
            (config.output.folder, config.output.command) = (None, Vec::new());
        }
        let store = Store::open_read_only(config.database_path()?)?;
        let objects = selected(&store, &config, &flags)?;
        finish(&engine(store, config, self.stored.as_of, Mode::Export)?, objects)
    }
}

impl Stored {
    pub fn rebuild(self, flags: Flags) -> Result<()> {
        let flags = self.publishing.over(flags);
        let config = configure(&flags)?;
        let path = config.database_path()?;
        if !path.exists() {
            return Err(StoreError::Missing(path.into()).into());
        }
        let store = Store::open(path)?;
        let norad_ids: Vec<u32> =
            selected(&store, &config, &flags)?.iter().map(|o| o.norad_id).collect();
        let engine = engine(store, config, self.as_of, Mode::Batch)?;
        engine.store.reset_tracks(&norad_ids)?;
        finish(&engine, stored_objects(&engine.store, &norad_ids)?)
    }
}

/// Stores and admits what is in files and folders.
pub(super) fn take_in(engine: &Engine, inputs: &[PathBuf]) -> Result<Delivery> {
    let (files, mut delivery) =
        (input_files(inputs, &engine.setup().config), Delivery::new(Utc::now()));
    for path in progress_bar("files", files.len() as u64).wrap_iter(files.iter()) {
        match File::open(path) {
            Ok(file) => drop(engine.ingest(path, file, &mut delivery)?),
            Err(error) => engine.refuse_file(path, &error),
        }
    }
    if engine.tally().usable() > 0 {
        engine.admit()?;
        engine.match_ephemerides(&mut delivery)?;
    }
    Ok(delivery)
}

fn selected(store: &Store, config: &Config, flags: &Flags) -> Result<Vec<Object>> {
    let mut objects = stored_objects(store, &flags.objects)?;
    objects.retain(|object| config.objects.selects(object.norad_id));
    if objects.is_empty() {
        return Err(CliError::Input("the database holds none of the selected objects".into()));
    }
    Ok(objects)
}

pub(super) fn engine(
    store: Store,
    config: Config,
    as_of: Option<AsOf>,
    mode: Mode,
) -> Result<Engine> {
    let as_of = as_of.map_or_else(|| AsOf::of_last_run(&store), Ok)?;
    let engine = Engine::new(store, Setup::new(config)?, as_of, mode);
    if mode != Mode::Export {
        engine.admit()?;
    }
    engine.find_latest(|_| true)?;
    Ok(engine)
}

/// Does the work that `objects` are owed, and says what came of it.
pub(super) fn finish(engine: &Engine, objects: Vec<Object>) -> Result<()> {
    engine.plan(&objects)?;
    drop(objects);
    let jobs = engine.queue.jobs();
    let bar = progress_bar("objects", jobs as u64);
    engine.work(&|| bar.set_position(jobs.saturating_sub(engine.queue.jobs()) as u64))?;
    bar.finish_and_clear();
    let as_of = AsOf::At(engine.as_of());
    // Screening a few objects would close the encounters of the rest.
    if engine.mode == Mode::Batch && !engine.setup().config.objects.is_narrowed {
        // A late set must not take the screening back with it.
        engine.find_latest(|_| true)?;
        let watch = engine.keep_watch(&counted("forecasts"))?;
        for (norad_id, cause) in watch.gaps {
            tracing::warn!(norad_id, "this protected object is not screened throughout: {cause}");
        }
        // Those that have come close are published now.
        engine.work(&|| ())?;
    }
    engine.announce()?;

    let ended = engine.tally().settled;
    if ended.keys().eq([&ObjectState::Stale]) {
        tracing::warn!("{}", stale_hint(None));
    }
    let counts: String = ended.iter().map(|(state, count)| format!(", {count} {state}")).collect();
    match jobs {
        0 => tracing::info!("no object has a new element set; `ephemd export` writes files again"),
        _ => tracing::info!("{jobs} objects as of {as_of}{counts}"),
    }
    engine
        .queue
        .faults()
        .map_or(Ok(()), |(objects, cause)| Err(CliError::Unfinished(objects, cause)))
}
