//! The threads that do the numerical work, one object at a time each.

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use chrono::Utc;
use tracing::{debug, error, warn};

use super::as_of::Cut;
use super::filter::Progress;
use super::publish::{Outcome, Sources};
use super::queue::{Exit, Job};
use super::segments::stand_in;
use super::{Engine, EngineError, Mode, Result, Setup, contain, lock};
use crate::astro::ElementSet;
use crate::estimate::CONTEXT;
use crate::store::{Object, ObjectState, Settlement, StoreError};
use crate::tuning::admission::MOST_LEAD_DAYS;

/// A full disk fails every object in turn, and one line says it all.
const FAULT_LOG_INTERVAL: Duration = Duration::from_secs(10);
pub(super) const STACK_BYTES: usize = 16 << 20;

impl Engine {
    /// Works through the queue, and calls `progress` after each job.
    ///
    /// The daemon's workers stay until the queue is closed, and end early only on a corrupt
    /// database. The others stop when the queue is empty, or at any error of the database.
    pub fn work(&self, progress: &(dyn Fn() + Sync)) -> Result<()> {
        let cores = std::thread::available_parallelism().ok();
        let threads = self.setup().config.service.threads.or(cores).map_or(1, NonZeroUsize::get);
        let (last_logged, fatal) = (Mutex::new(None), Mutex::new(None));
        let worker = || {
            while let Some(job) = self.queue.take(self.mode == Mode::Daemon) {
                let exit = self.attempt(job).unwrap_or_else(|error| {
                    let message = error.to_string();
                    if self.is_fatal(&error) {
                        *lock(&fatal) = Some(error);
                        self.queue.close();
                    } else {
                        self.report_fault(job, &error, &mut lock(&last_logged));
                    }
                    Exit::Fault(message)
                });
                self.queue.finish(job, exit);
                progress();
            }
        };
        std::thread::scope(|scope| {
            let builder =
                || std::thread::Builder::new().name("worker".into()).stack_size(STACK_BYTES);
            let started = (0..threads).filter(|_| builder().spawn_scoped(scope, worker).is_ok());
            if started.count() == 0 {
                worker();
            }
        });
        lock(&fatal).take().map_or(Ok(()), Err)
    }

    /// Whether carrying on would be useless, or could do harm.
    pub fn is_fatal(&self, error: &EngineError) -> bool {
        match error {
            EngineError::Store(StoreError::Corrupt(..)) => true,
            EngineError::Store(_) => self.mode != Mode::Daemon,
            _ => false,
        }
    }

    fn report_fault(&self, job: Job, error: &EngineError, last_logged: &mut Option<Instant>) {
        lock(&self.tally).faults += 1;
        if last_logged.is_none_or(|then| then.elapsed() > FAULT_LOG_INTERVAL) {
            *last_logged = Some(Instant::now());
            let retry = if self.mode == Mode::Daemon { "; will retry" } else { "" };
            error!(norad_id = job.norad_id, "{error}{retry}");
        }
        if self.mode != Mode::Export && !matches!(error, EngineError::Store(_)) {
            // A full disk may refuse this too. The log has it then.
            let _ = self.store.note_fault(job.norad_id, &error.to_string());
        }
    }

    fn attempt(&self, job: Job) -> Result<Exit> {
        let (setup, object) = (self.setup(), self.store.object(job.norad_id)?);
        let Some(object) = object.filter(|object| self.is_owed(&setup, object)) else {
            return Ok(Exit::Done);
        };
        if object.has_unjudged_sets && self.mode != Mode::Export {
            self.admit()?;
            return self.find_latest(|_| true).map(|_| Exit::Interrupted).map_err(Into::into);
        }
        let cut = self.cut(&object);
        let last = self.last_known_set(&object, cut)?;
        if let Some(set) =
            last.as_ref().filter(|set| (set.epoch - Utc::now()).num_days() > MOST_LEAD_DAYS as i64)
        {
            warn!(
                norad_id = job.norad_id,
                "its element set of {} is dated far ahead of the clock",
                set.time()
            );
        }
        let plans = self.plans(&setup, &object, cut)?;
        // With no current element set, an operator's plans are all that there is.
        let is_current = last.as_ref().is_some_and(|set| !setup.is_stale(set, cut.as_of));
        let stand_in = stand_in(&object, &plans, cut.as_of).filter(|_| !is_current);
        let (is_planned, last) = (stand_in.is_some(), stand_in.or(last));
        let output = &setup.config.output;
        let has_output =
            output.folder.is_some() || (self.mode == Mode::Export && output.element_sets.is_some());
        let outcome = match &last {
            _ if !setup.config.objects.selects(job.norad_id) => {
                Outcome::withheld(ObjectState::Unpublished, "not selected")
            }
            None => Outcome::waiting(&object),
            Some(last) => {
                let track = match (!is_planned)
                    .then(|| self.catch_up(&setup, &object, last, cut, Some(job)))
                    .transpose()?
                {
                    None => Ok(None),
                    Some(Progress::CaughtUp(track)) => Ok(Some(track)),
                    Some(Progress::Failed(cause)) => Err(cause),
                    Some(Progress::Interrupted) => return Ok(Exit::Interrupted),
                };
                match track {
                    Err(cause) => Outcome::failed(last, cause),
                    // With nowhere to write, the object stays pending for whoever next has a folder.
                    Ok(_) if !has_output => return Ok(Exit::Done),
                    Ok(track) => {
                        let sources = &Sources { last, track: track.as_deref(), plans: &plans };
                        let outcome = contain(|| self.publish(&setup, &object, sources, cut.as_of))
                            .unwrap_or_else(|cause| Ok(Outcome::failed(last, cause)))?;
                        Outcome {
                            fitted: self.fitted_set(&setup, &object, sources, cut.as_of),
                            ..outcome
                        }
                    }
                }
            }
        };
        self.settle(&setup, &object, last.as_ref(), cut, outcome)?;
        Ok(Exit::Done)
    }

    fn settle(
        &self,
        setup: &Setup,
        object: &Object,
        last: Option<&ElementSet>,
        Cut { as_of, sets_until, is_replay }: Cut,
        outcome: Outcome,
    ) -> Result<()> {
        let (norad_id, is_current) =
            (object.norad_id, object.track_epoch <= last.map(|set| set.epoch));
        self.withdraw_others(setup, norad_id, last, as_of, &outcome)?;
        if self.mode != Mode::Export {
            let settlement = Settlement {
                as_of,
                sets_until,
                is_replay,
                is_current,
                options: setup.options_hash(object, self.margin_s(setup)),
                epoch: last.map(|set| set.epoch),
                state: outcome.state,
                reason: outcome.reason.as_deref(),
                source: outcome.source,
                file: outcome.file.as_deref(),
                listing: outcome.listing.as_ref(),
                planned_trust: outcome.planned_trust.as_ref(),
                fitted: outcome.fitted.as_ref(),
                stop: outcome.stop,
                end_sigma_km: outcome.end_sigma_km,
                usable_until: outcome.usable_until,
                weather: outcome.weather.as_ref(),
                event: outcome.event.filter(|_| is_current),
            };
            if !self.store.settle(object, &settlement)? {
                return self.withdraw(norad_id, outcome.file);
            }
            if let Some((retention, last)) = setup.config.database.retention.zip(last) {
                let kept = retention.delta().max(CONTEXT);
                self.store.prune(norad_id, last.epoch.min(object.newest_epoch) - kept)?;
            }
        }

        let published = outcome.state == ObjectState::Published;
        let mut tally = lock(&self.tally);
        *tally.settled.entry(outcome.state).or_default() += 1;
        tally.priority_published += u64::from(published && setup.is_urgent(norad_id));
        tally.sets_fitted += u64::from(outcome.fitted.is_some());
        drop(tally);
        if self.mode == Mode::Export {
            let mut exported = lock(&self.exported);
            exported.files.extend(outcome.file.clone().zip(outcome.listing));
            exported.element_sets.extend(outcome.fitted);
        }
        match (outcome.state, outcome.file, outcome.reason.unwrap_or_default()) {
            (_, Some(file), _) => debug!(norad_id, "wrote {}", file.display()),
            (ObjectState::Unpublished, _, reason) => debug!(norad_id, "not published: {reason}"),
            (_, _, reason) => warn!(norad_id, "not published: {reason}"),
        }
        Ok(())
    }
}
