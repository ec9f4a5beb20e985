//! Work that no file prompts: the backlog after a restart, refreshes, retries, screening and telling.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use chrono::Utc;

use super::daemon::{Daemon, Result};
use super::delivery::Receiver;
use crate::engine::{Census, Delivery, EngineError, Setup, Tally};
use crate::report::screening::keep_page;
use crate::store::ObjectState;

const TICK: Duration = Duration::from_millis(100);
const SURVEY_INTERVAL: Duration = Duration::from_secs(10);
/// Forecasts run out and encounters pass, and a queue may never empty.
const SCREENING_INTERVAL: Duration = Duration::from_secs(60);
/// A queue that never empties still has its files announced this often.
const LONGEST_BATCH: Duration = Duration::from_secs(600);
/// The pause before a failed delivery is tried again doubles from the first of these to the second.
const RETRY_PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];

impl Daemon {
    pub(super) fn schedule(&self) -> Result<()> {
        let engine = &self.engine;
        loop {
            let (setup, started, done) =
                (engine.setup(), Instant::now(), engine.sink.tally().jobs_done());
            self.survey()?;
            let interval = SURVEY_INTERVAL.min(setup.config.output.refresh.duration() / 8);
            let rest = interval.min(20 * started.elapsed());
            self.wait(&setup, interval.saturating_sub(started.elapsed()), || {
                *self.scheduler_beat.lock() = Instant::now();
                engine.queue.retry_faults(Instant::now());
                // A survey as soon as a batch is done keeps the metrics true.
                started.elapsed() > rest
                    && engine.queue.jobs() == 0
                    && engine.sink.tally().jobs_done() > done
            });
        }
    }

    /// Until `is_time`, or until another setup is in force, but for no longer than `most`.
    fn wait(&self, setup: &Arc<Setup>, most: Duration, mut is_time: impl FnMut() -> bool) {
        let started = Instant::now();
        loop {
            std::thread::sleep(TICK);
            if is_time() || started.elapsed() > most || !Arc::ptr_eq(setup, &self.engine.setup()) {
                return;
            }
        }
    }

    fn is_reading(&self) -> bool {
        self.unread_batches.load(Ordering::SeqCst) > 0
    }

    /// Goes through the database, and queues what is due.
    fn survey(&self) -> Result<()> {
        let (engine, was_reading) = (&self.engine, self.is_reading());
        let noticed = engine.notice_other_writers();
        // A stop may have left sets unjudged, and the operator may have overruled some.
        if !was_reading {
            self.tolerate("admitting", self.admit(&mut Delivery::new(Utc::now())))?;
        }
        let view = engine.view();
        let Some(entries) = self.tolerate("scheduling", noticed.and(view.entries()))? else {
            return Ok(());
        };
        let objects = || entries.iter().map(|entry| &entry.object);
        let census = Census::of(objects(), view.as_of);
        let before = std::mem::replace(&mut *self.census.lock(), census.clone());
        if let Some(hint) = census.stale_hint().filter(|_| before.stale_hint().is_none()) {
            tracing::warn!("{hint}");
        }
        // More sets may be on their way to an object, and its reader will queue it.
        let is_reading = was_reading || self.is_reading();
        self.after_scheduling(engine.schedule(objects().filter(|object| {
            !(is_reading && object.is_pending(view.as_of)) || view.setup.is_urgent(object.norad_id)
        })))
    }

    pub(super) fn admit(&self, delivery: &mut Delivery) -> Result<(), EngineError> {
        self.engine.admit(delivery)?;
        self.engine.find_latest(|_| true).map(drop)
    }

    /// A lack of room is only a warning here: each file is checked again before it is written.
    pub(super) fn after_scheduling(&self, scheduled: Result<(), EngineError>) -> Result<()> {
        match scheduled {
            Err(error @ EngineError::NoRoom { .. }) => tracing::warn!("{error}"),
            scheduled => drop(self.tolerate("queueing", scheduled)?),
        }
        Ok(())
    }

    /// Screens when a batch of work is done, and as time passes.
    pub(super) fn screen_changes(&self) -> Result<()> {
        let engine = &self.engine;
        let progress = |tally: Tally| {
            tally.jobs_done() + tally.faults + tally.files_read + tally.files_refused
        };
        // A database that is about to get its first sets is not worth an alert.
        let has_read_inbox = || self.has_listed_inbox.load(Ordering::SeqCst) && !self.is_reading();
        self.wait(&engine.setup(), SCREENING_INTERVAL, has_read_inbox);
        loop {
            let (setup, before) = (engine.setup(), progress(engine.sink.tally()));
            let was_reading = self.is_reading();
            let screened = self.tolerate("screening", engine.watch(&|_, _| ()))?;
            self.read_watch_status()?;
            if let Some(screened) = &screened {
                self.tolerate("screening.html", keep_page(engine, screened))?;
            }
            let pause = if screened.is_some() { SCREENING_INTERVAL } else { SURVEY_INTERVAL };
            screened.into_iter().for_each(|screened| *self.watch.lock() = Some(screened));
            self.wait(&setup, pause.min(setup.config.output.refresh.duration() / 8), || {
                let has_news = was_reading || progress(engine.sink.tally()) > before;
                engine.queue.jobs() == 0 && !self.is_reading() && has_news
            });
        }
    }

    /// Each receiver has a thread of its own, so that one that fails holds up no other.
    pub(super) fn deliver_alerts(&self, receiver: Receiver) -> Result<()> {
        let (store, mut pause) = (&self.engine.store, RETRY_PAUSES[0]);
        loop {
            let (setup, last) = (self.engine.setup(), store.last_alert_sequence().ok());
            let attempt = self.tolerate(receiver.key(), receiver.deliver(store, &setup.config))?;
            self.read_watch_status()?;
            if attempt == Some(None) {
                pause = RETRY_PAUSES[0];
                self.wait(&setup, Duration::MAX, || store.last_alert_sequence().ok() != last);
            } else {
                self.retry_later(&setup, attempt.flatten(), &mut pause);
            }
        }
    }

    fn retry_later(&self, setup: &Arc<Setup>, fault: Option<String>, pause: &mut Duration) {
        fault.iter().for_each(|fault| tracing::error!("{fault}; will retry"));
        self.wait(setup, *pause, || false);
        *pause = RETRY_PAUSES[1].min(2 * *pause);
    }

    /// Runs the operator's command when the queue empties, or at once for a priority object or a conjunction message.
    pub(super) fn announce_batches(&self) -> Result<()> {
        let (engine, sink) = (&self.engine, &self.engine.sink);
        let urgent = |tally: &Tally| (tally.priority_published, tally.messages_written);
        let (mut batch_start, mut at_start) = (Instant::now(), sink.tally());
        let (mut ends_batch, mut pause) = (true, RETRY_PAUSES[0]);
        loop {
            let (setup, told) = (engine.setup(), sink.tally());
            if ends_batch {
                match told.ended(ObjectState::Published) - at_start.ended(ObjectState::Published) {
                    0 => {}
                    1 => tracing::info!("wrote 1 ephemeris"),
                    count => tracing::info!("wrote {count} ephemerides"),
                }
                (batch_start, at_start) = (Instant::now(), told.clone());
            }
            let attempt = match sink.announce(&setup, ends_batch) {
                Err(EngineError::Command(fault)) => Ok(Some(fault)),
                announced => announced.map(|()| None),
            };
            let attempt = self.tolerate("announcing the new files", attempt)?;
            self.read_watch_status()?;
            if attempt != Some(None) {
                self.retry_later(&setup, attempt.flatten(), &mut pause);
                ends_batch = true;
                continue;
            }
            (ends_batch, pause) = (true, RETRY_PAUSES[0]);
            self.wait(&setup, Duration::MAX, || {
                let now = sink.tally();
                // The watch and the operator's `forget` change files too.
                let has_news = || {
                    now.jobs != at_start.jobs
                        || sink.unannounced_files(&setup).is_ok_and(|files| files > 0)
                };
                let is_over = (engine.queue.jobs() == 0 || batch_start.elapsed() > LONGEST_BATCH)
                    && has_news();
                ends_batch = is_over || urgent(&now) == urgent(&told);
                is_over || !ends_batch
            });
        }
    }
}
