//! What the daemon's threads share, and how it stands.

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sd_notify::NotifyState;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tracing::{info, warn};

use super::troubles::Troubles;
use crate::astro::Epoch;
use crate::config::ConfigError;
use crate::engine::{
    Census, Engine, EngineError, Screened, WatchStatus, contain, missing_commands,
};
use crate::store::StoreError;

/// How long a stop waits for jobs, and then for the database. Either can be abandoned safely.
const STOP_PATIENCE: Duration = Duration::from_millis(1_500);
/// A scheduler or a job that has been silent for this long is stuck.
const STALL: Duration = Duration::from_secs(600);

#[derive(Debug, thiserror::Error)]
pub enum ServiceError {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Engine(#[from] EngineError),
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    #[error("cannot start: {0}")]
    System(#[from] io::Error),
    #[error("the {0} thread failed: {1}")]
    Crashed(&'static str, String),
}

impl From<StoreError> for ServiceError {
    fn from(error: StoreError) -> Self {
        Self::Engine(error.into())
    }
}

pub type Result<T, E = ServiceError> = std::result::Result<T, E>;

/// What the daemon's threads share.
pub struct Daemon {
    pub engine: Engine,
    pub troubles: Troubles,
    pub census: Mutex<Census>,
    /// The last round of the watch, once there has been one.
    pub watch: Mutex<Option<Screened>>,
    pub watch_status: Mutex<WatchStatus>,
    /// Whether the files that were in the inbox at the start have all been handed on.
    pub has_listed_inbox: AtomicBool,
    /// Batches of files that are waiting to be read, or being read.
    pub unread_batches: AtomicUsize,
    pub scheduler_beat: Mutex<Instant>,
    /// The first message ends the daemon.
    stop: UnboundedSender<Result<()>>,
}

impl Daemon {
    pub fn new(engine: Engine, stop: UnboundedSender<Result<()>>) -> Self {
        let (troubles, census, watch, watch_status, has_listed_inbox, unread_batches) =
            Default::default();
        Self {
            engine,
            troubles,
            census,
            watch,
            watch_status,
            has_listed_inbox,
            unread_batches,
            scheduler_beat: Instant::now().into(),
            stop,
        }
    }

    /// Starts a thread that the daemon cannot do without: when it ends, so does the daemon.
    pub fn spawn(
        self: &Arc<Self>,
        name: &'static str,
        body: impl FnOnce(&Self) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let daemon = self.clone();
        std::thread::Builder::new().name(name.into()).spawn(move || {
            let outcome = contain(|| body(&daemon));
            let _ =
                daemon.stop.send(outcome.unwrap_or_else(|e| Err(ServiceError::Crashed(name, e))));
        })?;
        Ok(())
    }

    pub async fn feed_watchdog_until(
        &self,
        mut stopped: UnboundedReceiver<Result<()>>,
    ) -> Result<()> {
        let watchdog = sd_notify::watchdog_enabled();
        let period = watchdog.map_or(Duration::MAX, |limit| limit / 3);
        let mut ticks =
            tokio::time::interval(period.clamp(Duration::from_millis(10), Duration::from_secs(5)));
        loop {
            tokio::select! {
                outcome = stopped.recv() => return outcome.unwrap_or(Ok(())),
                _ = ticks.tick() => {
                    let backlog = format!("{} objects in the backlog", self.engine.queue.jobs());
                    notify(&[NotifyState::Status(self.problems().first().unwrap_or(&backlog))]);
                    if watchdog.is_some() && self.stall().is_none() {
                        notify(&[NotifyState::Watchdog]);
                    }
                }
            }
        }
    }

    /// What is stuck, which only a restart will mend.
    fn stall(&self) -> Option<String> {
        let hung = self
            .engine
            .queue
            .hung(STALL, Instant::now())
            .map(|id| format!("the work on object {id} has hung"));
        hung.or((self.scheduler_beat.lock().elapsed() > STALL)
            .then(|| "the scheduler has stalled".into()))
    }

    /// The health check never waits for the database, so this brings it up to date.
    pub fn read_watch_status(&self) -> Result<()> {
        // Two readers must not leave the older finding in place.
        static READING: Mutex<()> = Mutex::new(());
        let _one_reader = READING.lock();
        if let Some(status) =
            self.tolerate("reading the alerts", WatchStatus::read(&self.engine.store))?
        {
            *self.watch_status.lock() = status;
        }
        Ok(())
    }

    /// Why the daemon is not healthy. Empty when it is.
    pub fn problems(&self) -> Vec<String> {
        let (mut problems, view) = (self.troubles.list(), self.engine.view());
        let faults = self.engine.queue.faults();
        problems
            .extend(faults.map(|(objects, cause)| format!("{objects} objects held up: {cause}")));
        if self.census.lock().under_drag > 0 {
            problems.extend(view.setup.stale_weather(Epoch::from_utc(view.as_of)));
        }
        problems.extend(missing_commands(&view.setup.config));
        let status = self.watch_status.lock().clone();
        problems.extend(status.troubles().chain(status.undelivered()));
        if view.is_watching() {
            let is_first = self.watch.lock().as_ref().is_none_or(|last| last.coverage.is_empty());
            problems.extend(
                is_first
                    .then(|| "the protected objects have not been screened yet".into())
                    .or(status.overdue()),
            );
        }
        problems.extend(self.stall());
        problems
    }

    /// Passes on an error that must end the daemon. Any other is a trouble, to be retried.
    pub fn tolerate<T>(
        &self,
        area: &'static str,
        result: std::result::Result<T, impl Into<EngineError>>,
    ) -> Result<Option<T>> {
        match result.map_err(Into::into) {
            Err(error) if self.engine.is_fatal(&error) => Err(error.into()),
            result => Ok(self.troubles.note(area, result)),
        }
    }

    pub fn shut_down(self: Arc<Self>, database_is_sound: bool) {
        notify(&[NotifyState::Stopping]);
        self.engine.queue.close();
        let deadline = Instant::now() + STOP_PATIENCE;
        while self.engine.queue.is_working() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(5));
        }
        let (done, finished) = mpsc::channel();
        let _ = std::thread::Builder::new().spawn(move || {
            if database_is_sound && let Err(error) = self.engine.store.checkpoint() {
                warn!("{error}");
            }
            self.engine.sink.abandon(&self.engine.setup());
            done.send(())
        });
        let _ = finished.recv_timeout(STOP_PATIENCE);
        info!("stopped");
    }
}

/// Tells systemd, if it is listening.
pub fn notify(states: &[NotifyState]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::debug!("cannot notify systemd: {error}");
    }
}
