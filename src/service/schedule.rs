//! Work that no file prompts: the backlog after a restart, refreshes, retries and announcements.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::{Daemon, Result};
use crate::engine::{Census, EngineError, Tally, lock};
use crate::store::ObjectState;

const TICK: Duration = Duration::from_millis(100);
const SURVEY_INTERVAL: Duration = Duration::from_secs(10);
/// Forecasts run out and encounters pass, and a queue may never empty.
const SCREENING_INTERVAL: Duration = Duration::from_secs(60);
/// A queue that never empties still has its files announced this often.
const LONGEST_BATCH: Duration = Duration::from_secs(600);

impl Daemon {
    pub(super) fn schedule(&self) -> Result<()> {
        let engine = &self.engine;
        let jobs_done = || engine.tally().settled.values().sum::<u64>();
        loop {
            let (setup, started, done) = (engine.setup(), Instant::now(), jobs_done());
            self.survey()?;
            let interval = SURVEY_INTERVAL.min(setup.config.output.refresh.duration() / 8);
            let rest = interval.min(20 * started.elapsed());
            loop {
                std::thread::sleep(TICK);
                *lock(&self.scheduler_beat) = Instant::now();
                engine.queue.retry_faults(Instant::now());
                // A survey as soon as a batch is done keeps the metrics true.
                let batch_done =
                    started.elapsed() > rest && engine.queue.jobs() == 0 && jobs_done() > done;
                if batch_done
                    || started.elapsed() > interval
                    || !Arc::ptr_eq(&setup, &engine.setup())
                {
                    break;
                }
            }
        }
    }

    /// Goes through the database, and queues what is owed.
    fn survey(&self) -> Result<()> {
        let reading = || self.unread_batches.load(Ordering::SeqCst) > 0;
        let was_reading = reading();
        // A stop may have left sets unjudged, and the operator may have overruled some.
        if !was_reading {
            self.tolerate("admitting", self.admit())?;
        }
        let Some(entries) = self.tolerate("scheduling", self.engine.store.catalogue())? else {
            return Ok(());
        };
        let objects = || entries.iter().map(|entry| &entry.object);
        let census = Census::of(objects(), self.engine.as_of());
        let before = std::mem::replace(&mut *lock(&self.census), census.clone());
        if let Some(hint) = census.stale_hint().filter(|_| before.stale_hint().is_none()) {
            tracing::warn!("{hint}");
        }
        // More sets may be on their way to an object, and its reader will queue it.
        let (reading, as_of) = (was_reading || reading(), self.engine.as_of());
        let setup = self.engine.setup();
        self.after_planning(self.engine.plan(objects().filter(|object| {
            !(reading && object.is_pending(as_of)) || setup.is_urgent(object.norad_id)
        })))
    }

    pub(super) fn admit(&self) -> std::result::Result<(), EngineError> {
        self.engine.admit()?;
        Ok(self.engine.find_latest(|_| true).map(drop)?)
    }

    /// A lack of room is only a warning here: each file is checked again before it is written.
    pub(super) fn after_planning(
        &self,
        planned: std::result::Result<(), EngineError>,
    ) -> Result<()> {
        match planned {
            Err(error @ EngineError::NoRoom { .. }) => tracing::warn!("{error}"),
            planned => drop(self.tolerate("queueing", planned)?),
        }
        Ok(())
    }

    /// Screens when a batch of work is done, and as time passes.
    pub(super) fn screen_changes(&self) -> Result<()> {
        let engine = &self.engine;
        let jobs_done = || engine.tally().settled.values().sum::<u64>() + engine.tally().faults;
        loop {
            let (setup, done) = (engine.setup(), jobs_done());
            let watch = self.tolerate("screening", engine.keep_watch(&|_, _| ()))?;
            let pause = if watch.is_some() { SCREENING_INTERVAL } else { SURVEY_INTERVAL };
            let (pause, ended) =
                (pause.min(setup.config.output.refresh.duration() / 8), Instant::now());
            watch.into_iter().for_each(|watch| *lock(&self.watch) = watch);
            loop {
                std::thread::sleep(TICK);
                let is_idle =
                    engine.queue.jobs() == 0 && self.unread_batches.load(Ordering::SeqCst) == 0;
                if (is_idle && jobs_done() > done)
                    || ended.elapsed() > pause
                    || !Arc::ptr_eq(&setup, &engine.setup())
                {
                    break;
                }
            }
        }
    }

    /// Runs the operator's command when the queue empties, or at once for a priority object or a conjunction message.
    pub(super) fn announce_batches(&self) -> Result<()> {
        let published = |tally: &Tally| tally.ended(ObjectState::Published);
        // The operator's `forget` withdraws files too.
        let has_withdrawn = || {
            self.engine.setup().config.output.is_announced()
                && self.engine.store.has_withdrawn_files().unwrap_or(false)
        };
        const AREA: &str = "announcing the new files";
        let urgent = |tally: &Tally| (tally.priority_published, tally.messages_written);
        loop {
            let (before, setup, started) =
                (self.engine.tally(), self.engine.setup(), Instant::now());
            let (mut announced, mut told) =
                (self.tolerate(AREA, self.engine.announce())?, urgent(&before));
            while announced.is_some() {
                std::thread::sleep(TICK);
                let now = self.engine.tally();
                let has_ended = self.engine.queue.jobs() == 0 || started.elapsed() > LONGEST_BATCH;
                let is_reloaded = || !Arc::ptr_eq(&setup, &self.engine.setup());
                if has_ended && (now.settled != before.settled || has_withdrawn() || is_reloaded())
                {
                    break;
                }
                if std::mem::replace(&mut told, urgent(&now)) != told {
                    announced = self.tolerate(AREA, self.engine.announce_early())?;
                }
            }
            if announced.is_none() {
                std::thread::sleep(20 * TICK);
            }
            match published(&self.engine.tally()) - published(&before) {
                0 => {}
                1 => tracing::info!("wrote 1 ephemeris"),
                count => tracing::info!("wrote {count} ephemerides"),
            }
        }
    }
}
