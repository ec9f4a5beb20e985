//! `reject`, `restore` and `forget`. Beside a daemon they leave the publishing to it.

use std::io::Write;
use std::path::PathBuf;

use chrono::{DateTime, TimeDelta, Utc};
use clap::Args;

use super::args::{Publishing, stored_objects};
use super::{CliError, Result, configure, print, session};
use crate::config::Flags;
use crate::engine::{AsOf, Delivery, Engine, Mode, Sink};
use crate::estimate::admission::Ruling;
use crate::service::logging::plural;
use crate::store::Store;

/// Epochs are printed to the second or finer.
const EPOCH_TOLERANCE: TimeDelta = TimeDelta::seconds(1);

#[derive(Args)]
pub struct Rule {
    /// The catalogue number
    #[arg(value_name = "ID")]
    norad_id: u32,
    /// The set's epoch, as `ephemd sets` prints it
    #[arg(value_parser = AsOf::parse_time)]
    epoch: DateTime<Utc>,
    #[command(flatten)]
    publishing: Publishing,
}

impl Rule {
    pub fn run(self, ruling: Ruling, flags: Flags) -> Result<()> {
        let Self { norad_id, epoch, publishing } = self;
        let config = configure(&publishing.over(flags).with_database())?;
        let store = Store::open_to_overrule(config.database_path()?)?;
        let sets = store.stored_sets(norad_id)?.into_iter().map(|(stored, _)| stored.set);
        let nearest = sets.min_by_key(|set| (set.epoch - epoch).abs());
        let Some(set) = nearest.filter(|set| (set.epoch - epoch).abs() < EPOCH_TOLERANCE) else {
            let lack = format!("object {norad_id} has no element set of {}", print::time(epoch));
            return Err(CliError::Input(format!("{lack}; see `ephemd sets {norad_id}`")));
        };
        let engine = session::open_engine(store, config, None, Mode::Batch)?;
        let successor = engine.rule(&set, ruling)?;
        let swap = successor.map_or(String::new(), |set| {
            format!(", so another issue is now used, of {}", print::printable(&set.label()))
        });
        let done =
            format!("{} the element set of {}{swap}", print::name(ruling), print::time(set.epoch));
        publish_again(&engine, norad_id, &done)
    }
}

/// Says what was `done` to an object, and what follows from it.
fn publish_again(engine: &Engine, norad_id: u32, done: &str) -> Result<()> {
    let then = match (engine.store.is_own(), &engine.setup().config.output.folder) {
        (false, _) => "; the ephemd that has the database will publish the object again",
        (true, None) => "; run `ephemd export` to write its ephemeris again",
        (true, Some(_)) => "",
    };
    writeln!(std::io::stdout(), "{done}{then}")?;
    engine.admit(&mut Delivery::new(Utc::now()))?;
    if !engine.store.is_own() {
        return Ok(());
    }
    engine.find_latest(|_| true)?;
    session::finish(engine, stored_objects(&engine.store, &[norad_id])?)
}

#[derive(Args)]
pub struct Forget {
    /// The catalogue number
    #[arg(value_name = "ID")]
    norad_id: u32,
    /// Only its operator's ephemerides and supplemental sets, so that our own forecast holds again
    #[arg(long)]
    plans: bool,
    /// The database
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
}

impl Forget {
    pub fn run(self, flags: Flags) -> Result<()> {
        let (mut config, norad_id) =
            (configure(&Flags { db: self.db, ..flags }.with_database())?, self.norad_id);
        let store = Store::open_to_overrule(config.database_path()?)?;
        let object = store.object(norad_id)?;
        let object = object
            .ok_or_else(|| CliError::Input(format!("object {norad_id} is not in the database")))?;
        if !self.plans && config.output.folder.is_none() {
            config.output.folder = Sink::last_folder(&store)?;
        }
        let engine = session::open_engine(store, config, None, Mode::Batch)?;
        if self.plans {
            let plans = plural(engine.forget_operator_data(norad_id)?, "plan");
            let done = format!("forgot {plans} of object {norad_id}");
            return publish_again(&engine, norad_id, &done);
        }
        engine.forget(norad_id)?;
        if let [file, ..] = &engine.store.orphaned_files()?[..] {
            let path = file.path.display();
            tracing::warn!(
                "{path} is left for the next `run` or `process` with that output folder to withdraw"
            );
        }
        if engine.store.is_own() {
            session::announce(&engine)?;
        }
        let sets = object.element_sets;
        Ok(writeln!(std::io::stdout(), "forgot object {norad_id} and its {sets} element sets")?)
    }
}
