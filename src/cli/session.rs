//! The steps of a command that runs the engine: open it, feed it, and let it finish.

use std::fs::File;
use std::path::PathBuf;

use chrono::Utc;

use super::args::input_files;
use super::{CliError, Result};
use crate::config::Config;
use crate::engine::{AsOf, Delivery, Engine, Mode, Setup, stale_hint};
use crate::service::logging::{counted, plural, progress_bar};
use crate::store::{Object, ObjectState, Store};

pub(super) fn open_engine(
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
    // With no folder, no ephemeris was asked for.
    let has_folder = engine.setup().config.output.folder.is_some();
    let told = ended.iter().filter(|(state, _)| has_folder || **state != ObjectState::Unpublished);
    let counts: String = told.map(|(state, count)| format!(", {count} {state}")).collect();
    match jobs {
        0 => tracing::info!("no object has a new element set; `ephemd export` writes files again"),
        _ => tracing::info!("{} as of {as_of}{counts}", plural(jobs, "object")),
    }
    engine
        .queue
        .faults()
        .map_or(Ok(()), |(objects, cause)| Err(CliError::Unfinished(objects, cause)))
}
