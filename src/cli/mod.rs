//! Arguments and printing. Results go to standard output, logs and progress to standard error.

mod accuracy;
mod alerts;
mod args;
mod avoid;
mod batch;
mod check_config;
mod encounter;
mod error;
mod events;
mod fetch;
mod inspect;
mod manuals;
mod overrule;
mod print;
mod probability;
mod run;
mod screen;
mod session;
mod sets;
mod status;
mod study;
mod trial;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::config::{Flags, Log, LogFormat, LogLevel};
use crate::estimate::admission::Ruling;
use crate::service::logging;
use args::configure;
use error::{CliError, Result};

/// Turns public two-line element sets into close approaches, and debiased CCSDS ephemerides with covariance
#[derive(Parser)]
#[command(name = "ephemd", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The configuration, in TOML. Flags override it
    #[arg(long, global = true, value_name = "FILE", help_heading = "Common options")]
    config: Option<PathBuf>,
    /// [default: plain]
    #[arg(long, global = true, value_name = "FORMAT", help_heading = "Common options")]
    log_format: Option<LogFormat>,
    /// [default: info]
    #[arg(long, global = true, value_name = "LEVEL", help_heading = "Common options")]
    log_level: Option<LogLevel>,
}

#[derive(Subcommand)]
enum Command {
    /// Take in files, write the ephemerides of their objects, and exit
    Process(batch::Process),
    /// Watch a folder, and keep every ephemeris current
    Run(run::Run),
    /// List the close approaches of the protected objects, with their probabilities of collision
    Screen(screen::Screen),
    /// List the alerts that have been raised, or those that are still open
    Alerts(alerts::Alerts),
    /// Show one encounter: its objects, geometry, history and alerts
    Encounter(encounter::Encounter),
    /// Find the least burn that clears an encounter and causes no other
    Avoid(avoid::Avoid),
    /// Find the probability of collision in conjunction messages (CDM)
    Probability(probability::Probability),
    /// Show each object's source, trust, age, uncertainty and trouble
    Status(status::Status),
    /// Show how the recent forecasts did against SGP4, by kind of object and lead
    Accuracy(accuracy::Accuracy),
    /// List manoeuvres, re-entries and other events
    Events(events::Events),
    /// List an object's element sets, and what became of each
    Sets(sets::Sets),
    /// Stop using one element set. It stays stored
    Reject(overrule::Rule),
    /// Use an element set that was rejected or held back
    Restore(overrule::Rule),
    /// Delete an object, with its element sets, events and ephemeris, or only its operator's plans
    Forget(overrule::Forget),
    /// Print the element sets in files, and the faults of those that are refused
    Inspect(inspect::Inspect),
    /// Download the element sets and tables that are due
    Fetch(fetch::Fetch),
    /// Write ephemerides or fitted element sets from the stored state, and leave the database as it is
    Export(batch::Export),
    /// Fit objects again from all their stored element sets
    Rebuild(batch::Rebuild),
    /// Check the configuration and the tables that it names
    CheckConfig(check_config::CheckConfig),
    /// Fit one orbit to a window of element sets, as the paper does or with refit debiasing
    Fit(study::Fit),
    /// Replay a history, and measure the predictions of SGP4, a batch fit and the filter
    Backtest(study::BacktestCommand),
    /// Measure batch fits over a grid of window midpoints and lengths, as CSV
    Sweep(study::SweepCommand),
    /// Write a page with plots about the objects in the database
    Report(study::Report),
    /// Write man pages and shell completions, for packagers
    #[command(hide = true)]
    Manuals(manuals::Manuals),
}

/// The `ephemd` program.
pub fn main() -> ExitCode {
    let Cli { command, config, log_format, log_level } = Cli::parse();
    let flags = Flags { config, log_format, log_level, ..Flags::default() };
    let outcome = match command {
        Command::Process(command) => command.run(flags),
        Command::Run(command) => command.run(flags),
        Command::Screen(command) => command.run(flags),
        Command::Alerts(command) => command.run(flags),
        Command::Encounter(command) => command.run(flags),
        Command::Avoid(command) => command.run(flags),
        Command::Probability(command) => command.run(flags),
        Command::Status(command) => command.run(flags),
        Command::Accuracy(command) => command.run(flags),
        Command::Events(command) => command.run(flags),
        Command::Sets(command) => command.run(flags),
        Command::Reject(command) => command.run(Ruling::Rejected, flags),
        Command::Restore(command) => command.run(Ruling::Restored, flags),
        Command::Forget(command) => command.run(flags),
        Command::Inspect(command) => command.run(flags),
        Command::Fetch(command) => command.run(flags),
        Command::Export(command) => command.run(flags),
        Command::Rebuild(command) => command.run(flags),
        Command::CheckConfig(command) => command.run(flags),
        Command::Fit(command) => command.run(flags),
        Command::Backtest(command) => command.run(flags),
        Command::Sweep(command) => command.run(flags),
        Command::Report(command) => command.run(flags),
        Command::Manuals(command) => command.run(Cli::command()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // The reader, such as `head`, has all that it wants.
        Err(CliError::Io(error)) if error.kind() == std::io::ErrorKind::BrokenPipe => {
            ExitCode::SUCCESS
        }
        Err(error) => {
            logging::start(Log { format: log_format.unwrap_or_default(), ..Log::default() });
            tracing::error!("{error}");
            error.exit_code().into()
        }
    }
}
