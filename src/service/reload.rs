//! Taking up a new configuration on SIGHUP, and new tables when their files change.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use sd_notify::NotifyState;
use tracing::{error, info, warn};

use super::daemon::{Daemon, Result, notify};
use super::intake::Stamp;
use super::logging;
use crate::config::{Config, ConfigError, Flags};
use crate::engine::Setup;

const TABLE_POLL: Duration = Duration::from_secs(1);

pub(super) type TableStamps = Vec<Option<Stamp>>;

pub(super) fn table_stamps(config: &Config) -> TableStamps {
    config.table_files().iter().map(|path| Stamp::of(path)).collect()
}

/// The daemon needs all three paths, and must not read what it writes.
pub fn check_folders(config: &Config) -> Result<(), ConfigError> {
    config.database_path()?;
    let real = |path: &std::path::Path| path.canonicalize().unwrap_or_else(|_| path.into());
    if real(config.inbox()?) == real(config.output_folder()?) {
        return Err(ConfigError::Invalid("the inbox and the output folder must differ".into()));
    }
    Ok(())
}

impl Daemon {
    pub(super) fn reload_on_change(
        &self,
        hang_ups: &Receiver<()>,
        flags: &Flags,
        mut loaded: TableStamps,
    ) -> Result<()> {
        let mut last_seen = loaded.clone();
        loop {
            match hang_ups.recv_timeout(TABLE_POLL) {
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Ok(()) => {
                    let clock = NotifyState::monotonic_usec_now().ok();
                    notify(&[NotifyState::Reloading].into_iter().chain(clock).collect::<Vec<_>>());
                    match self.reload(flags) {
                        Ok(stamps) => loaded = stamps,
                        Err(error) => error!("the old configuration stays in force: {error}"),
                    }
                    notify(&[NotifyState::Ready]);
                }
                Err(RecvTimeoutError::Timeout) => {
                    let config = &self.engine.setup().config;
                    let stamps = table_stamps(config);
                    // Two equal looks mean that its writer has finished.
                    if stamps == last_seen && stamps != loaded {
                        loaded.clone_from(&stamps);
                        match Setup::new(config.clone()) {
                            Ok(setup) => {
                                self.engine.replace_setup(setup);
                                info!("reloaded the tables");
                            }
                            Err(error) => error!("the old tables stay in use: {error}"),
                        }
                    }
                    last_seen = stamps;
                }
            }
        }
    }

    fn reload(&self, flags: &Flags) -> Result<TableStamps, ConfigError> {
        let (mut new, old) = (Config::load(flags)?, &self.engine.setup().config);
        check_folders(&new)?;
        new.warnings().iter().for_each(|warning| warn!("{warning}"));
        keep("database.path", &mut new.database.path, &old.database.path);
        keep("[service]", &mut new.service, &old.service);
        keep("log.format", &mut new.log.format, &old.log.format);
        let (stamps, level) = (table_stamps(&new), new.log.level);
        self.engine.replace_setup(Setup::new(new)?);
        logging::set_level(level);
        info!("reloaded the configuration");
        Ok(stamps)
    }
}

fn keep<T: Clone + PartialEq>(key: &str, new: &mut T, old: &T) {
    if new != old {
        warn!("a change to {key} needs a restart");
        new.clone_from(old);
    }
}
