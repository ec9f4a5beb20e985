//! The daemon: threads that feed the engine, and a tokio loop for signals, systemd and the network.
//!
//! The loop never touches the database or the numerics, so it answers whatever they are doing.

mod daemon;
pub mod delivery;
pub mod fetch;
mod inbox;
mod intake;
pub mod logging;
mod metrics;
mod poller;
mod reload;
mod schedule;
mod troubles;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use sd_notify::NotifyState;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use tokio::sync::mpsc::unbounded_channel;
use tracing::{info, warn};

pub use daemon::ServiceError;
pub use reload::check_folders;

use crate::config::{Config, Flags};
use crate::engine::{AsOf, Engine, Mode, Setup};
use crate::store::Store;
use daemon::{Daemon, Result, notify};
use delivery::Receiver;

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
    let daemon = Arc::new(Daemon::new(Engine::new(store, setup, as_of, Mode::Daemon)?, stop));
    daemon.engine.find_latest(|_| true)?;
    // What was undelivered or blind before a restart still is.
    daemon.read_watch_status()?;

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(async {
        metrics::start(&daemon).await?;
        start_threads(&daemon, signals, flags, table_stamps)?;
        starting.store(false, Ordering::SeqCst);
        notify(&[NotifyState::Ready]);
        info!("ephemd {} is running, as of {as_of}", env!("CARGO_PKG_VERSION"));
        daemon.feed_watchdog_until(stopped).await
    });
    runtime.shutdown_background();
    daemon.shut_down(outcome.is_ok());
    outcome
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

fn start_threads(
    daemon: &Arc<Daemon>,
    mut signals: Signals,
    flags: Flags,
    table_stamps: reload::TableStamps,
) -> Result<()> {
    let (hang_up, hang_ups) = mpsc::channel();
    daemon.spawn("signals", move |_| {
        for _ in signals.forever().take_while(|&signal| signal == SIGHUP) {
            let _ = hang_up.send(());
        }
        Ok(())
    })?;
    daemon
        .spawn("reload", move |daemon| daemon.reload_on_change(&hang_ups, &flags, table_stamps))?;
    daemon.spawn("workers", |daemon| Ok(daemon.engine.work(&|| ())?))?;
    daemon.spawn("scheduler", Daemon::schedule)?;
    daemon.spawn("screening", Daemon::screen_changes)?;
    daemon.spawn("fetch", Daemon::poll_providers)?;
    daemon.spawn("announcer", Daemon::announce_batches)?;
    for receiver in Receiver::ALL {
        daemon.spawn(receiver.key(), move |daemon| daemon.deliver_alerts(receiver))?;
    }
    let lanes = intake::start(daemon)?;
    daemon.spawn("inbox", move |daemon| inbox::watch(daemon, &lanes))
}
