//! The steps of a command that runs the engine: open it, feed it, and let it finish.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::PathBuf;

use chrono::Utc;

use super::args::input_files;
use super::{CliError, Result};
use crate::config::{Config, Output};
use crate::engine::{AsOf, Delivery, Engine, EngineError, Mode, Setup, stale_hint};
use crate::report::screening::keep_page;
use crate::service::delivery::Receiver;
use crate::service::logging::{counted, plural, progress_bar};
use crate::store::{Object, ObjectState, Store};

pub(super) fn open_engine(
    store: Store,
    config: Config,
    as_of: Option<AsOf>,
    mode: Mode,
) -> Result<Engine> {
    let as_of = AsOf::or_last_run(as_of, &store)?;
    let engine = Engine::new(store, Setup::new(config)?, as_of, mode)?;
    if mode != Mode::Export {
        engine.admit(&mut Delivery::new(Utc::now()))?;
    }
    engine.find_latest(|_| true)?;
    Ok(engine)
}

/// For a command that looks at a database, and can change nothing in it.
pub(super) fn open_to_read(mut config: Config, as_of: Option<AsOf>) -> Result<Engine> {
    config.output = Output { refresh: config.output.refresh, ..Output::default() };
    open_engine(Store::open_read_only(config.database_path()?)?, config, as_of, Mode::Export)
}

/// Stores and admits what is in files and folders.
pub(super) fn take_in(engine: &Engine, inputs: &[PathBuf]) -> Result<Delivery> {
    let (files, mut delivery) =
        (input_files(inputs, &engine.setup().config), Delivery::new(Utc::now()));
    for path in progress_bar("files", files.len() as u64).wrap_iter(files.iter()) {
        engine.ingest(path, File::open(path), &mut delivery)?;
    }
    if engine.sink.tally().usable() > 0 {
        engine.admit(&mut delivery)?;
    }
    Ok(delivery)
}

/// Does the work that is due for `objects`, and says what came of it.
pub(super) fn finish(engine: &Engine, objects: Vec<Object>) -> Result<()> {
    engine.schedule(&objects)?;
    drop(objects);
    let jobs = engine.queue.jobs();
    let bar = progress_bar("objects", jobs as u64);
    engine.work(&|| bar.set_position(jobs.saturating_sub(engine.queue.jobs()) as u64))?;
    bar.finish_and_clear();
    let as_of = AsOf::At(engine.view().as_of);
    watch(engine)?;
    announce(engine)?;

    let states = engine.sink.states();
    let state =
        |object: &Object| states.get(&object.norad_id).copied().unwrap_or(object.outcome.state);
    let is_stale = |state: ObjectState| state == ObjectState::Stale;
    if states.values().copied().any(is_stale)
        && engine.store.objects()?.iter().map(state).all(is_stale)
    {
        tracing::warn!("{}", stale_hint(None));
    }
    // With no folder, no ephemeris was asked for.
    let has_folder = engine.setup().config.output.folder.is_some();
    let mut counts = BTreeMap::<_, usize>::new();
    for &state in states.values().filter(|&&state| has_folder || state != ObjectState::Unpublished)
    {
        *counts.entry(state).or_default() += 1;
    }
    let counts: String = counts.iter().map(|(state, count)| format!(", {count} {state}")).collect();
    match jobs.max(states.len()) {
        0 => tracing::info!("no object has a new element set; `ephemd export` writes files again"),
        objects => tracing::info!("{} as of {as_of}{counts}", plural(objects, "object")),
    }
    engine
        .queue
        .faults()
        .map_or(Ok(()), |(objects, cause)| Err(CliError::Unfinished(objects, cause)))
}

/// Runs a round of the watch, and delivers its alerts.
pub(super) fn watch(engine: &Engine) -> Result<()> {
    // Screening a few objects would close the encounters of the rest.
    if engine.mode != Mode::Batch || engine.setup().config.objects.is_narrowed {
        return deliver_alerts(engine);
    }
    // A late set must not take the screening back with it.
    engine.find_latest(|_| true)?;
    let screened = engine.watch(&counted("forecasts"));
    // The alerts go out even if a message could not be written.
    deliver_alerts(engine)?;
    let screened = screened?;
    screened.troubles.iter().for_each(|trouble| tracing::warn!("{trouble}"));
    // Those that have come close are published now.
    engine.work(&|| ())?;
    Ok(keep_page(engine, &screened)?)
}

/// What a receiver does not take stays stored, for the next run. Without a database nothing is sent, as each run
/// would start the sequence again.
pub(super) fn deliver_alerts(engine: &Engine) -> Result<()> {
    let config = &engine.setup().config;
    for receiver in Receiver::ALL.into_iter().filter(|_| engine.mode == Mode::Batch) {
        if !engine.store.is_own() {
            if receiver.is_configured(config) {
                tracing::warn!("{} is told nothing, since alerts need a database", receiver.key());
            }
        } else if config.file.is_some()
            && let Some(fault) = receiver.deliver(&engine.store, config)?
        {
            tracing::error!("{fault}; the next run will try again");
        }
    }
    Ok(())
}

/// The files stand even if the operator's command fails. It hears of them again at the next run.
pub(super) fn announce(engine: &Engine) -> Result<()> {
    match engine.sink.announce(&engine.setup(), true) {
        Err(error @ EngineError::Command(..)) => tracing::error!("{error}"),
        announced => announced?,
    }
    Ok(())
}
