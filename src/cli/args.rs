//! Arguments that several commands share. A time is parsed by `AsOf`, a length by `Interval`.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use serde::de::{DeserializeOwned, IntoDeserializer};

use super::Result;
pub use super::print::Format;
use crate::config::{Config, Flags, Interval};
use crate::engine::files_in;
use crate::service::logging;
use crate::store::{Object, Store, StoreError};

/// For the commands that write ephemerides.
#[derive(Args)]
pub struct Publishing {
    /// The folder for the ephemerides
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The database
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// How far past as-of each ephemeris reaches [default: 7d near Earth, 10d in deep space]
    #[arg(long, value_name = "LENGTH")]
    span: Option<Interval>,
    /// The time between states [default: by orbit, 60s in LEO]
    #[arg(long, value_name = "LENGTH")]
    step: Option<Interval>,
    /// Only this catalogue number. It may be repeated
    #[arg(long = "object", value_name = "ID", value_delimiter = ',')]
    objects: Vec<u32>,
    /// Threads for numerical work [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Publishing {
    pub fn over(self, flags: Flags) -> Flags {
        let Self { out, db, span, step, objects, threads } = self;
        Flags { out, db, span, step, objects, threads, ..flags }
    }
}

/// For the commands that show what the database holds.
#[derive(Args)]
pub struct Query {
    /// Catalogue numbers [default: all]
    #[arg(value_name = "ID")]
    pub objects: Vec<u32>,
    /// The database
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
}

impl Query {
    pub fn over(&self, flags: Flags) -> Flags {
        Flags { db: self.db.clone(), ..flags }.with_database()
    }

    /// The database, for reading only, and the objects that were asked for.
    pub fn open(self, flags: Flags) -> Result<(Store, Vec<Object>)> {
        let config = configure(&self.over(flags))?;
        let store = Store::open_read_only(config.database_path()?)?;
        let objects = stored_objects(&store, &self.objects)?;
        Ok((store, objects))
    }

    /// The rows of each object in turn, which are read only as they are printed.
    pub fn rows<Row>(
        self,
        flags: Flags,
        read: impl Fn(&Store, u32) -> std::result::Result<Vec<Row>, StoreError>,
    ) -> Result<impl Iterator<Item = Result<Row>>> {
        let (store, objects) = self.open(flags)?;
        Ok(objects.into_iter().flat_map(move |object| match read(&store, object.norad_id) {
            Ok(rows) => rows.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error.into())],
        }))
    }
}

/// These objects, or all if none is named.
pub fn stored_objects(store: &Store, norad_ids: &[u32]) -> Result<Vec<Object>> {
    if norad_ids.is_empty() {
        return Ok(store.objects()?);
    }
    let mut objects = Vec::new();
    for &norad_id in BTreeSet::from_iter(norad_ids) {
        match store.object(norad_id)? {
            Some(object) => objects.push(object),
            None => tracing::warn!("object {norad_id} is not in the database"),
        }
    }
    Ok(objects)
}

/// `paths` with each folder replaced by its files. One that cannot be listed fails when it is read.
pub fn input_files(paths: &[PathBuf], config: &Config) -> Vec<PathBuf> {
    paths
        .iter()
        .flat_map(|path| files_in(path, config).unwrap_or_else(|_| vec![path.clone()]))
        .collect()
}

/// An enum without fields, by the name that it has in JSON.
pub fn named<T: DeserializeOwned>(name: &str) -> std::result::Result<T, serde::de::value::Error> {
    T::deserialize(name.into_deserializer())
}

/// Loads the configuration and starts the log, as every command does first.
pub fn configure(flags: &Flags) -> Result<Config> {
    let config = Config::load(flags)?;
    logging::start(config.log);
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(config)
}
