//! The daemon: threads that feed the engine, and a tokio loop for signals, systemd and the network.
//!
//! The loop never touches the database or the numerics, so it answers whatever they are doing.

pub mod fetch;
mod inbox;
mod intake;
pub mod logging;
mod metrics;
mod poller;
mod reload;
mod schedule;
mod troubles;

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tracing::{info, warn};

use crate::astro::Epoch;
use crate::config::{Config, ConfigError, Flags};
use crate::engine::{
    AsOf, Census, Engine, EngineError, Mode, Setup, Watch, contain, lock, missing_command,
};
use crate::store::{Store, StoreError};
use troubles::Troubles;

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

type Result<T> = std::result::Result<T, ServiceError>;

/// What the daemon's threads share.
struct Daemon {
    engine: Engine,
    troubles: Troubles,
    census: Mutex<Census>,
    watch: Mutex<Watch>,
    /// Batches of files that are waiting to be read, or being read.
    unread_batches: AtomicUsize,
    scheduler_beat: Mutex<Instant>,
    /// The first message ends the daemon.
    stop: UnboundedSender<Result<()>>,
}

/// Runs until SIGTERM or SIGINT. `flags` are applied again whenever SIGHUP reloads `config`.
pub fn run(config: Config, flags: Flags, as_of: AsOf) -> Result<()> {
    // Opening the database can take a while, and has nothing to tidy up if it is cut short.
    let starting = Arc::new(AtomicBool::new(true));
    for signal in [SIGTERM, SIGINT] {
        signal_hook::flag::register_conditional_shutdown(signal, 0, starting.clone())?;
    }
    let signals = Signals::new([SIGTERM, SIGINT, SIGHUP])?;

    check_folders(&config)?;
    let table_stamps = reload::table_stamps(&config);
    let setup = Setup::new(config)?;
    let store = open_store(&setup.config, as_of)?;
    let (stop, stopped) = unbounded_channel();
    let daemon = Arc::new(Daemon {
        engine: Engine::new(store, setup, as_of, Mode::Daemon),
        troubles: Troubles::default(),
        census: Mutex::default(),
        watch: Mutex::default(),
        unread_batches: AtomicUsize::new(0),
        scheduler_beat: Mutex::new(Instant::now()),
        stop,
    });
    daemon.engine.find_latest(|_| true)?;

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(async {
        metrics::start(&daemon).await?;
        daemon.start_threads(signals, flags, table_stamps)?;
        starting.store(false, Ordering::SeqCst);
        notify(&[NotifyState::Ready]);
        info!("ephemd {} is running, as of {as_of}", env!("CARGO_PKG_VERSION"));
        daemon.feed_watchdog_until(stopped).await
    });
    runtime.shutdown_background();
    daemon.shut_down(outcome.is_ok());
    outcome
}

/// The daemon needs all three paths, and must not read what it writes.
pub fn check_folders(config: &Config) -> std::result::Result<(), ConfigError> {
    config.database_path()?;
    let real = |path: &std::path::Path| path.canonicalize().unwrap_or_else(|_| path.into());
    if real(config.inbox()?) == real(config.output_folder()?) {
        return Err(ConfigError::Invalid("the inbox and the output folder must differ".into()));
    }
    Ok(())
}

fn open_store(config: &Config, as_of: AsOf) -> Result<Store> {
    loop {
        let opened = Store::open(config.database_path()?);
        match opened.and_then(|store| as_of.remember(&store).map(|()| store)) {
            Err(error) if error.is_transient() => {
                warn!("{error}; will retry");
                notify(&[NotifyState::ExtendTimeoutUsec(60_000_000)]);
                std::thread::sleep(Duration::from_secs(2));
            }
            opened => return Ok(opened?),
        }
    }
}

impl Daemon {
    fn start_threads(
        self: &Arc<Self>,
        mut signals: Signals,
        flags: Flags,
        table_stamps: reload::TableStamps,
    ) -> Result<()> {
        let (hang_up, hang_ups) = mpsc::channel();
        self.spawn("signals", move |_| {
            for _ in signals.forever().take_while(|&signal| signal == SIGHUP) {
                let _ = hang_up.send(());
            }
            Ok(())
        })?;
        self.spawn("reload", move |daemon| {
            daemon.reload_on_change(&hang_ups, &flags, table_stamps)
        })?;
        self.spawn("workers", |daemon| Ok(daemon.engine.work(&|| ())?))?;
        self.spawn("scheduler", Self::schedule)?;
        self.spawn("screening", Self::screen_changes)?;
        self.spawn("fetch", Self::poll_providers)?;
        self.spawn("announcer", Self::announce_batches)?;
        let lanes = intake::start(self)?;
        self.spawn("inbox", move |daemon| inbox::watch(daemon, &lanes))
    }

    /// Starts a thread that the daemon cannot do without: when it ends, so does the daemon.
    fn spawn(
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

    async fn feed_watchdog_until(&self, mut stopped: UnboundedReceiver<Result<()>>) -> Result<()> {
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
        hung.or((lock(&self.scheduler_beat).elapsed() > STALL)
            .then(|| "the scheduler has stalled".into()))
    }

    /// Why the daemon is not healthy. Empty when it is.
    fn problems(&self) -> Vec<String> {
        let mut problems = self.troubles.list();
        let faults = self.engine.queue.faults();
        problems
            .extend(faults.map(|(objects, cause)| format!("{objects} objects held up: {cause}")));
        if lock(&self.census).under_drag > 0 {
            problems
                .extend(self.engine.setup().stale_weather(Epoch::from_utc(self.engine.as_of())));
        }
        let output = &self.engine.setup().config.output;
        let last_fault = self.engine.tally().command_fault.filter(|_| !output.command.is_empty());
        problems.extend(missing_command(output).or(last_fault));
        let gap = |(id, cause): &(u32, String)| {
            format!("protected object {id} is not screened throughout: {cause}")
        };
        problems.extend(lock(&self.watch).gaps.iter().map(gap));
        problems.extend(self.stall());
        problems
    }

    /// Passes on an error that must end the daemon. Any other is a trouble, to be retried.
    fn tolerate<T>(
        &self,
        area: &'static str,
        result: std::result::Result<T, impl Into<EngineError>>,
    ) -> Result<Option<T>> {
        match result.map_err(Into::into) {
            Err(error) if self.engine.is_fatal(&error) => Err(error.into()),
            result => Ok(self.troubles.note(area, result)),
        }
    }

    fn shut_down(self: Arc<Self>, database_is_sound: bool) {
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
            self.engine.abandon_output();
            done.send(())
        });
        let _ = finished.recv_timeout(STOP_PATIENCE);
        info!("stopped");
    }
}

/// Tells systemd, if it is listening.
fn notify(states: &[NotifyState]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::debug!("cannot notify systemd: {error}");
    }
}
