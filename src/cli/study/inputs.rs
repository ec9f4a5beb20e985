//! Element sets and precise orbits, read into subjects.

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use chrono::{DateTime, Utc};
use clap::Args;
use tracing::warn;

use crate::cli::args::input_files;
use crate::cli::session::take_in;
use crate::cli::{CliError, Result, configure};
use crate::config::Flags;
use crate::engine::{AsOf, Engine, Mode, Setup};
use crate::forecast::OperatorData;
use crate::formats::{FileError, read_sp3};
use crate::store::Store;
use crate::study::{Against, NamedId, Subject, add_precise_orbits};

#[derive(Args)]
pub struct Inputs {
    /// TLE or OMM files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// Only this catalogue number. It may be repeated
    #[arg(long = "object", value_name = "ID", value_delimiter = ',')]
    objects: Vec<u32>,
    /// Precise orbits: SP3 files, plain, gzip or xz, or folders of them
    #[arg(long, value_name = "SP3", num_args = 1..)]
    truth: Vec<PathBuf>,
    /// An object's id in those files, as 19751=L53 [default: the one satellite that is near it]
    #[arg(long, value_name = "ID=SP3", value_delimiter = ',', requires = "truth")]
    sp3_id: Vec<NamedId>,
    /// Threads for numerical work [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Inputs {
    /// Reads the element sets as `process` would, so that re-issues and duplicates fare the same.
    pub fn read<T>(
        &self,
        flags: Flags,
        study: impl FnOnce(&[Subject], &Setup) -> Result<T>,
    ) -> Result<T> {
        let flags = Flags { objects: self.objects.clone(), threads: self.threads, ..flags };
        let mut config = configure(&flags)?;

        // The daemon's files are none of a study's business.
        config.output.folder = None;
        let threads = config.service.threads.map_or(0, NonZeroUsize::get);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        pool.map_err(std::io::Error::other)?;

        let engine =
            Engine::new(Store::temporary()?, Setup::new(config)?, AsOf::Latest, Mode::Batch)?;
        let delivery = take_in(&engine, &self.inputs)?;
        let (setup, store) = (engine.setup(), &engine.store);
        let mut subjects = Vec::new();
        for object in store.objects()? {
            let mut sets = store.history(&object, DateTime::<Utc>::MIN_UTC, object.newest_epoch)?;
            // A series of supplemental sets can be studied by itself.
            if sets.is_empty() {
                let [from, to] = [DateTime::<Utc>::MIN_UTC, DateTime::<Utc>::MAX_UTC];
                for one in store.operator_data(object.norad_id, [from; 2], to)? {
                    if let OperatorData::Supplemental(set) = one.content {
                        sets.push(set);
                    }
                }
            }
            subjects.extend(Subject::new(sets, &setup));
        }
        for norad_id in self.objects.iter().filter(|id| !delivery.objects.contains(id)) {
            warn!("object {norad_id} is not in the input");
        }
        CliError::judge_input(subjects.len() as u64, 0, false)?;
        self.add_truth(&mut subjects, &setup)?;
        study(&subjects, &setup)
    }

    fn add_truth(&self, subjects: &mut [Subject], setup: &Setup) -> Result<()> {
        if self.truth.is_empty() {
            return Ok(());
        }
        for path in input_files(&self.truth, &setup.config) {
            match File::open(&path).map_err(FileError::from).and_then(read_sp3) {
                Ok(orbits) => add_precise_orbits(subjects, &orbits, &self.sp3_id, &path),
                Err(cause) => warn!("{}: {cause}", path.display()),
            }
        }
        if !subjects.iter().any(Subject::has_precise_orbit) {
            let cause =
                "no object was found in the precise orbits; check their dates, or give --sp3-id";
            return Err(CliError::Input(cause.into()));
        }
        for subject in subjects.iter().filter(|subject| !subject.has_precise_orbit()) {
            warn!("object {} was not found in the precise orbits", subject.norad_id());
        }
        Ok(())
    }

    /// What predictions are judged by, if `chosen` does not say.
    pub fn against(&self, chosen: Option<Against>) -> Against {
        chosen.unwrap_or(if self.truth.is_empty() { Against::Debiased } else { Against::Precise })
    }
}
