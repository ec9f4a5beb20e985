//! The way from an element set to a conjunction message. Every command that computes goes through here.
//!
//! ```text
//! file → ingest → schedule → update → publish → watch
//!           ↓                   ↓         ↓         ↓
//!          sink: the database, the output folder and the operator's command
//! ```
//!
//! A stage reads a [`View`] and gives the [`Action`]s that it wants done. Only the sink does them, so an export
//! is the same stages with a sink that leaves the database as it is. What is due follows from the database
//! alone, and so survives any kind of stop.

mod action;
mod as_of;
mod error;
mod ingest;
mod publish;
mod schedule;
mod setup;
mod sink;
mod sources;
mod status;
#[cfg(test)]
mod tests;
mod update;
mod view;
mod watch;

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use parking_lot::Mutex;

pub use action::Action;
pub use as_of::{AsOf, Cutoff};
pub use error::{EngineError, contain};
pub use ingest::{Delivery, files_in, read_candidates};
pub use publish::{Tabulated, write_oem};
pub use schedule::is_outdated;
pub use setup::{Setup, fingerprint};
pub use sink::{Sink, Tally, free_bytes, missing_commands, run_with_input, sha256, write_whole};
pub use status::{Census, ObjectStatus, WatchStatus, stale_hint};
pub use view::{Mode, View};
pub use watch::{
    Advice, Change, Choice, Coverage, Dossier, Fate, Participant, Request, Screened, Trial,
    Verdict, advise, dossier, last_prediction, try_out,
};

use crate::astro::ElementSet;
use crate::estimate::admission::Ruling;
use crate::forecast::Forecaster;
use crate::store::{Catalogue, Object, Store, StoreError};
use error::Result;
use publish::Products;
use schedule::{Job, Queue};
use sources::Sources;
use update::Update;
use watch::Progress;

pub struct Engine {
    pub store: Arc<Store>,
    pub mode: Mode,
    pub queue: Queue,
    pub sink: Sink,
    setup: Mutex<Arc<Setup>>,
    catalogue: Catalogue,
    as_of: AsOf,
    /// What `latest` stands for.
    latest: Mutex<DateTime<Utc>>,
    /// Two readers must not store their findings out of order.
    finding_latest: Mutex<()>,
}

impl Engine {
    pub fn new(store: Store, setup: Setup, as_of: AsOf, mode: Mode) -> Result<Self> {
        let store = Arc::new(store);
        Ok(Self {
            sink: Sink::new(store.clone(), &setup.config, mode == Mode::Export)?,
            store,
            mode,
            queue: Queue::default(),
            setup: Mutex::new(setup.into()),
            catalogue: Catalogue::default(),
            as_of,
            latest: Mutex::new(DateTime::UNIX_EPOCH),
            finding_latest: Mutex::default(),
        })
    }

    /// Stage 1. Stores what is in one file, and reports the rest. Only the database can fail it.
    ///
    /// Returns false if the disk failed to deliver the file, so that another try may get more.
    pub fn ingest(
        &self,
        path: &Path,
        file: std::io::Result<File>,
        delivery: &mut Delivery,
    ) -> Result<bool> {
        let (view, mut tally) = (self.view(), Tally::default());
        let emit = |actions: Vec<Action>| self.sink.apply(&view.setup, actions);
        let read = ingest::read(&view, &emit, path, file, delivery, &mut tally);
        self.sink.count(|total| total.add_input(&tally));
        read
    }

    /// Judges the sets that have been stored, which no filter sees until then, and finds the objects of the
    /// ephemerides that have no catalogue number.
    pub fn admit(&self, delivery: &mut Delivery) -> Result<()> {
        let view = self.view();
        let emit = |actions: Vec<Action>| self.sink.apply(&view.setup, actions);
        let held = ingest::admit(&view, &emit)?;
        self.sink.count(|tally| tally.sets_held += held);
        emit(ingest::match_ephemerides(&view, delivery)?)
    }

    /// Takes the operator's word on the epoch of `set`. Returns the issue that came into use, if another did.
    pub fn rule(&self, set: &ElementSet, ruling: Ruling) -> Result<Option<ElementSet>> {
        self.store.atomically(|| {
            let (successor, actions) = ingest::rule(&self.store, set, ruling)?;
            self.apply(actions).map(|()| successor)
        })
    }

    /// Stage 2. Queues those of `objects` that are due.
    ///
    /// Fails with [`EngineError::NoRoom`] if their files will not fit. They are queued even so.
    pub fn schedule<'a>(&self, objects: impl IntoIterator<Item = &'a Object>) -> Result<()> {
        let view = self.view();
        let mut due = schedule::due(&view, objects);
        due.retain(|&(priority, object)| self.queue.push(object.norad_id, priority));
        let sizes =
            due.iter().filter_map(|(_, object)| publish::new_file_bytes(&view, object).transpose());
        sink::check_room(&view.setup.config, &sizes.collect::<Result<Vec<_>>>()?)
    }

    pub fn schedule_ids(&self, norad_ids: &BTreeSet<u32>) -> Result<()> {
        let objects = norad_ids.iter().filter_map(|&id| self.store.object(id).transpose());
        self.schedule(&objects.collect::<Result<Vec<_>, _>>()?)
    }

    /// Runs stages 3 and 4 on each object in the queue, and calls `progress` after each.
    ///
    /// The daemon's workers stay until the queue is closed. The others stop when it is empty.
    pub fn work(&self, progress: &(dyn Fn() + Sync)) -> Result<()> {
        let (threads, waits) = (self.setup().threads(), self.mode == Mode::Daemon);
        let attempt = |job: Job| {
            let result = self.run_job(job);
            if let Some(fault) = result.as_ref().err().filter(|error| !self.is_fatal(error)) {
                self.sink.report_fault(job.norad_id, fault, waits);
            }
            result
        };
        schedule::work(
            &self.queue,
            threads,
            waits,
            &attempt,
            &|error| self.is_fatal(error),
            progress,
        )
    }

    fn run_job(&self, job: Job) -> Result<()> {
        let view = self.view();
        let Some(object) = self.store.object(job.norad_id)? else {
            return self.apply(vec![Action::WithdrawOrphans]);
        };
        if object.has_unjudged_sets && !self.sink.is_export {
            self.admit(&mut Delivery::new(Utc::now()))?;
            return self.find_latest(|_| true).and(Err(EngineError::Interrupted));
        }
        if !schedule::is_due(&view, &object) {
            return Ok(());
        }
        let sources = Sources::read(&view, &object)?;
        let published = contain(|| self.publish(&sources, self.update(&sources, job)?));
        match published.map_err(EngineError::Numerics).flatten() {
            Err(EngineError::Numerics(cause)) => {
                self.sink.apply(&view.setup, publish::failure(&sources, cause)?)
            }
            published => published,
        }
    }

    /// Stage 3. Feeds the object's filter its new sets, and stores each step. `None` if it has no set to go by.
    fn update(&self, sources: &Sources, job: Job) -> Result<Option<Forecaster>> {
        let Some(mut update) = Update::resume(sources, !self.sink.is_export)? else {
            return Ok(None);
        };
        while !update.is_done() {
            self.sink.apply(&sources.view.setup, update.step()?)?;
            self.queue.note_progress(job);
            if update.may_pause() && self.queue.should_yield(job) {
                return Err(EngineError::Interrupted);
            }
        }
        Ok(Some(update.forecaster))
    }

    /// Stage 4. Makes the object's one forecast, and from it the table for screening, the ephemeris, the
    /// fitted set, the grade and the outcome.
    fn publish(&self, sources: &Sources, forecaster: Option<Forecaster>) -> Result<()> {
        let setup = &sources.view.setup;
        let Some(products) = Products::wanted(sources) else { return Ok(()) };
        // Waiting for a disk to be mended should cost no propagation.
        if sources.object.fault.is_some() {
            products.needed_bytes().map(|bytes| sink::probe(&setup.config, bytes)).transpose()?;
        }
        let Some((forecaster, span)) = forecaster.as_ref().zip(products.span()) else {
            return self.sink.apply(setup, products.publish(None)?);
        };
        let screened = watch::span(sources).filter(|_| sources.view.is_watching());
        let longer = screened
            .map(|[from, to]| sources.forecast(forecaster, [from.min(span[0]), to.max(span[1])]))
            .transpose()?;
        // A failure beyond the ephemeris's own span must not cost it its file.
        let own = match longer.filter(|own| own.made.is_ok()) {
            Some(own) => self.sink.apply(setup, watch::keep(sources, &own)?).map(|()| own)?,
            None => sources.forecast(forecaster, span)?,
        };
        self.sink.apply(setup, products.publish(Some(own))?)
    }

    /// Stage 5. Screens the forecasts that are new, brings the protected objects' encounters, messages and
    /// alerts into step, and queues the objects that have come close or no longer do.
    pub fn watch(&self, progress: Progress) -> Result<Screened> {
        self.notice_other_writers()?;
        let view = self.view();
        let emit = |actions: Vec<Action>| self.sink.apply(&view.setup, actions);
        let before = self.store.neighbours()?;
        let screened = watch::watch(&view, &emit, &|id| self.queue.holds(id), progress)?;
        self.schedule_ids(&(&before ^ &self.store.neighbours()?)).map(|()| screened)
    }

    /// Stage 5 once, for `screen`. It opens and closes no encounter.
    pub fn screen(&self, progress: Progress) -> Result<Screened> {
        let view = self.view();
        watch::screen(&view, &|actions| self.sink.apply(&view.setup, actions), progress)
    }

    /// Deletes all that is known of an object, and withdraws its files.
    pub fn forget(&self, norad_id: u32) -> Result<()> {
        let reason = format!("object {norad_id} was forgotten");
        let mut actions =
            watch::dismiss(&self.store, |one| one.approach.pair().contains(&norad_id), &reason)?;
        actions.push(Action::Withdraw(norad_id, None));
        // If this fails the object is still known, and can be forgotten once the cause is mended.
        self.apply(actions)?;
        Ok(self.store.forget(norad_id)?)
    }

    /// Deletes what an object's operator has said of it, and returns how many plans that was.
    pub fn forget_operator_data(&self, norad_id: u32) -> Result<usize> {
        self.apply(ingest::answer_refusals(&self.view(), norad_id, |_| true)?)?;
        Ok(self.store.forget_operator_data(norad_id)?)
    }

    fn apply(&self, actions: Vec<Action>) -> Result<()> {
        self.sink.apply(&self.setup(), actions)
    }

    /// Work under way keeps the configuration, the tables and the as-of that it began with.
    pub fn view(&self) -> View<'_> {
        let as_of = self.as_of.time(*self.latest.lock());
        let Self { store, catalogue, mode, .. } = self;
        View { store, catalogue, setup: self.setup(), mode: *mode, rule: self.as_of, as_of }
    }

    pub fn setup(&self) -> Arc<Setup> {
        self.setup.lock().clone()
    }

    pub fn replace_setup(&self, setup: Setup) {
        *self.setup.lock() = setup.into();
    }

    /// The operator may have overruled a set, or forgotten an object.
    pub fn notice_other_writers(&self) -> Result<()> {
        Ok(self.catalogue.notice_other_writers(&self.store)?)
    }

    /// Finds `latest` again, as no later than the newest set of the objects that `count`. Returns what
    /// it is among all.
    pub fn find_latest(&self, counts: impl Fn(u32) -> bool) -> Result<Option<DateTime<Utc>>> {
        if self.as_of != AsOf::Latest {
            return Ok(None);
        }
        let _one_reader = self.finding_latest.lock();
        let entries = self.view().entries()?;
        let objects = || entries.iter().map(|entry| &entry.object);
        let found = as_of::latest(&self.store, objects())?;
        let chosen =
            objects().filter(|one| counts(one.norad_id) && one.mean_motion_rev_day.is_some());
        let newest_chosen = chosen.map(|one| one.newest_epoch).max();
        *self.latest.lock() = newest_chosen.or(found).min(found).unwrap_or(DateTime::UNIX_EPOCH);
        if let Some(time) = found.filter(|_| !self.sink.is_export) {
            as_of::remember_latest(&self.store, time)?;
        }
        Ok(found)
    }

    /// Whether carrying on would be useless, or could do harm.
    pub fn is_fatal(&self, error: &EngineError) -> bool {
        match error {
            EngineError::Store(StoreError::Corrupt(..)) => true,
            EngineError::Store(_) => self.mode != Mode::Daemon,
            _ => false,
        }
    }
}
