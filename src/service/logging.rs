//! Logs and progress bars, which share standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Once};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use parking_lot::Mutex;
use tracing::Level;
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::prelude::*;

use crate::config::{Log, LogFormat, LogLevel};

static LEVEL: Mutex<Level> = Mutex::new(Level::INFO);
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Only the first call has any effect.
pub fn start(log: Log) {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        set_level(log.level);
        let lines = tracing_subscriber::fmt::layer().with_target(false).with_writer(|| Stderr);
        let lines = lines.log_internal_errors(false);
        let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let lines = match log.format {
            LogFormat::Json => lines.json().flatten_event(true).boxed(),
            LogFormat::Plain => lines.with_ansi(colour).boxed(),
        };
        // Only this crate is heard. A library's debug output could hold a credential.
        let wanted = dynamic_filter_fn(|event, _| {
            event.target().starts_with("ephemd") && *event.level() <= *LEVEL.lock()
        });
        let subscriber = tracing_subscriber::registry().with(lines.with_filter(wanted));
        let _ = tracing::subscriber::set_global_default(subscriber);
        std::panic::set_hook(Box::new(|panic| {
            tracing::error!("{}", panic.to_string().replace('\n', " "))
        }));
    });
}

pub(super) fn set_level(level: LogLevel) {
    *LEVEL.lock() = match level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
}

/// A bar that counts `things`. It shows only on a terminal, and goes when it is dropped.
pub fn progress_bar(things: &'static str, total: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} {msg}, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    BARS.add(ProgressBar::new(total).with_style(style).with_message(things))
}

/// A bar for work that tells how many `things` are done, and of how many.
pub fn counted(things: &'static str) -> impl Fn(usize, usize) + Sync {
    let bar = progress_bar(things, 0);
    move |done, total| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    }
}

/// Takes one whole log line at a time.
struct Stderr;

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        BARS.suspend(|| io::stderr().write_all(line)).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A count of things, in words.
pub fn plural(count: usize, thing: &str) -> String {
    let ending = match count {
        1 => "",
        _ if thing.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{count} {thing}{ending}")
}
