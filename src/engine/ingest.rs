//! From a file to the database, a batch of element sets at a time.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use tracing::{info, warn};

use super::{Engine, Result, Tally, contain, lock};
use crate::astro::{ElementSet, Epoch};
use crate::config::Config;
use crate::formats::{FileError, oem, read_orbits};
use crate::store::Arrival;

/// Small enough that other threads never wait long for the database.
const BATCH_SETS: usize = 2_000;
const MAX_REPORTED_RECORDS: u64 = 1_000;
const MAX_FOLDER_DEPTH: usize = 8;
/// What editors and download tools call a file that is not finished.
const UNFINISHED_ENDINGS: [&str; 6] =
    ["~", ".tmp", ".part", ".partial", ".filepart", ".crdownload"];

/// What one or more files brought.
#[derive(Debug)]
pub struct Delivery {
    arrived: DateTime<Utc>,
    /// The selected objects that they mention.
    pub objects: BTreeSet<u32>,
    /// The designators or names of ephemerides that have no catalogue number.
    unnumbered: Vec<String>,
}

/// Element sets of one file that are yet to be stored.
#[derive(Default)]
struct Batch {
    public: Vec<ElementSet>,
    supplemental: Vec<ElementSet>,
    /// With no release date, a supplemental series counts as issued at its object's first epoch in the file.
    first_epochs: HashMap<u32, DateTime<Utc>>,
}

impl Batch {
    fn push(&mut self, set: ElementSet) {
        if !set.is_supplemental {
            return self.public.push(set);
        }
        let first = self.first_epochs.entry(set.norad_id).or_insert(set.epoch);
        *first = set.epoch.min(*first);
        self.supplemental.push(set);
    }
}

impl Delivery {
    /// The time of arrival ranks re-issues that have no release date.
    pub fn new(arrived: DateTime<Utc>) -> Self {
        Self { arrived, objects: BTreeSet::new(), unnumbered: Vec::new() }
    }
}

impl Engine {
    /// Stores the element sets or the ephemeris of one file and reports the rest. Only the database can fail it.
    ///
    /// Returns false if the disk failed to deliver the file, so that another try may get more.
    pub fn ingest(
        &self,
        path: &Path,
        input: impl Read + Seek,
        delivery: &mut Delivery,
    ) -> Result<bool> {
        let setup = self.setup();
        let file = path.display();
        let mut tally = Tally { files_read: 1, ..Tally::default() };
        let (mut batch, mut stored, mut has_warned) = (Batch::default(), Ok(()), false);
        let read = contain(|| {
            read_orbits(input, &setup.environment.almanac, |record| match &record.result {
                Ok(set) => {
                    if let Some(warning) = &record.warning
                        && !std::mem::replace(&mut has_warned, true)
                    {
                        warn!(
                            "{}: {warning}; any others like it are not shown",
                            record.place(path)
                        );
                    }
                    if !setup.config.objects.selects(set.norad_id) {
                        tally.sets_unselected += 1;
                    } else if stored.is_ok() {
                        batch.push(set.clone().outside_leap_second());
                    }
                    if batch.public.len() + batch.supplemental.len() == BATCH_SETS {
                        stored = self.store_batch(&mut batch, delivery, &mut tally);
                    }
                }
                Err(cause) => {
                    tally.records_refused += 1;
                    if tally.records_refused <= MAX_REPORTED_RECORDS {
                        warn!("{}: {cause}", record.place(path));
                    }
                }
            })
        });
        let mut stored = stored.and_then(|()| self.store_batch(&mut batch, delivery, &mut tally));
        for received in read.iter().flatten().flatten() {
            stored =
                stored.and_then(|()| self.store_ephemeris(path, received, delivery, &mut tally));
        }
        let delivered = !matches!(read, Ok(Err(FileError::Io(_))));
        if let Err(cause) = read.and_then(|read| read.map_err(|error| error.to_string())) {
            tally.files_refused += 1;
            warn!("{file}: {cause}");
        }
        lock(&self.tally).add_input(&tally);
        stored?;
        if tally.records_refused > MAX_REPORTED_RECORDS {
            warn!("{file}: only the first {MAX_REPORTED_RECORDS} refusals are shown");
        }
        if tally.sets() + tally.records_refused > 0 {
            info!(
                new = tally.sets_new,
                reissued = tally.sets_reissued,
                duplicate = tally.sets_duplicate,
                outdated = tally.sets_outdated,
                unselected = tally.sets_unselected,
                refused = tally.records_refused,
                "read {file}"
            );
        }
        Ok(delivered)
    }

    /// Judges the sets that have been stored. Until then no filter sees them.
    pub fn admit(&self) -> Result<()> {
        let held = self.store.admit(Utc::now())?;
        *lock(&self.catalogue) = None;
        lock(&self.tally).sets_held += held.len() as u64;
        for event in held.iter().take(MAX_REPORTED_RECORDS as usize) {
            warn!(norad_id = event.norad_id, "{}: {}", Epoch::from_utc(event.time), event.detail);
        }
        Ok(())
    }

    /// Finds the objects of the ephemerides that have no catalogue number, once all sets have been admitted.
    pub fn match_ephemerides(&self, delivery: &mut Delivery) -> Result<()> {
        let (matched, unknown) = self.store.match_ephemerides()?;
        delivery.objects.extend(matched);
        for label in delivery.unnumbered.iter().filter(|label| unknown.contains(label)) {
            warn!(
                "the ephemeris of {label} fits no one object, and waits for its element sets; \
                 or give its catalogue number as OBJECT_ID"
            );
        }
        Ok(())
    }

    fn store_ephemeris(
        &self,
        path: &Path,
        received: &oem::Received,
        delivery: &mut Delivery,
        tally: &mut Tally,
    ) -> Result<()> {
        let (file, line, label) = (
            path.display(),
            received.line,
            received.designator.as_ref().or(received.name.as_ref()),
        );
        if let Some((line, warning)) = &received.warning {
            warn!("{file}:{line}: {warning}");
        }
        match (received.norad_id, label) {
            (None, None) => {
                tally.records_refused += 1;
                warn!(
                    "{file}:{line}: the ephemeris names no object; give its catalogue number as OBJECT_ID"
                );
                return Ok(());
            }
            (Some(norad_id), _) if !self.setup().config.objects.selects(norad_id) => {
                tally.sets_unselected += 1;
                return Ok(());
            }
            (Some(norad_id), _) => delivery.objects.extend([norad_id]),
            (None, Some(label)) => delivery.unnumbered.push(label.clone()),
        }
        let is_new = self.store.add_ephemeris(received, delivery.arrived)?;
        tally.ephemerides_read += 1;
        info!(
            new = is_new,
            "read {file}: an operator's ephemeris from {}", received.segments[0].span[0]
        );
        Ok(())
    }

    /// Counts and reports a file that could not be opened.
    pub fn refuse_file(&self, path: &Path, cause: &io::Error) {
        lock(&self.tally).files_refused += 1;
        warn!("{}: {cause}", path.display());
    }

    fn store_batch(
        &self,
        batch: &mut Batch,
        delivery: &mut Delivery,
        tally: &mut Tally,
    ) -> Result<()> {
        let (mut sets, supplemental) =
            (std::mem::take(&mut batch.public), std::mem::take(&mut batch.supplemental));
        let issued = |set: &ElementSet| set.released.unwrap_or(batch.first_epochs[&set.norad_id]);
        let supplemental: Vec<_> =
            supplemental.into_iter().map(|set| (set.clone(), issued(&set))).collect();
        let mut arrivals = Vec::new();
        if !sets.is_empty() {
            arrivals.extend(self.store.add_sets(&sets, delivery.arrived)?);
        }
        if !supplemental.is_empty() {
            arrivals.extend(self.store.add_supplemental_sets(&supplemental)?);
        }
        sets.extend(supplemental.into_iter().map(|(set, _)| set));
        for (arrival, set) in arrivals.into_iter().zip(&sets) {
            *match arrival {
                Arrival::New => &mut tally.sets_new,
                Arrival::Reissue => &mut tally.sets_reissued,
                Arrival::Duplicate => &mut tally.sets_duplicate,
                Arrival::Outdated => &mut tally.sets_outdated,
                Arrival::Conflict(other) => {
                    let (own, epoch) = (set.label(), set.time());
                    warn!(
                        norad_id = set.norad_id,
                        "{epoch}: {own} is set aside, as {other} has that number and epoch"
                    );
                    &mut tally.sets_outdated
                }
            } += 1;
        }
        delivery.objects.extend(sets.iter().map(|set| set.norad_id));
        Ok(())
    }
}

/// The files in and below `folder`, by name, less the hidden, the unfinished and ephemd's own.
pub fn files_in(folder: &Path, config: &Config) -> io::Result<Vec<PathBuf>> {
    let real = |path: &Path| path.canonicalize().ok();
    let root = folder.canonicalize()?;
    let as_listed = |path: PathBuf| Some(folder.join(path.strip_prefix(&root).ok()?));
    let mut own = config.table_files();
    own.extend(
        [&config.output.folder, &config.output.element_sets, &config.output.manifest]
            .into_iter()
            .flatten()
            .cloned(),
    );
    for suffix in ["", "-wal", "-shm", "-journal", ".lock"] {
        own.extend(config.database.path.clone().map(|mut path| {
            path.as_mut_os_string().push(suffix);
            path
        }));
    }
    let own: Vec<PathBuf> = own.iter().filter_map(|path| as_listed(real(path)?)).collect();
    let mut files = Vec::new();
    list(folder, &own, MAX_FOLDER_DEPTH, &mut files)?;
    files.sort();
    Ok(files)
}

fn list(folder: &Path, own: &[PathBuf], depth: usize, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (name, path) = (entry.file_name(), entry.path());
        let unfinished =
            UNFINISHED_ENDINGS.iter().any(|end| name.as_bytes().ends_with(end.as_bytes()));
        if name.as_bytes().starts_with(b".") || unfinished || own.contains(&path) {
            continue;
        }
        // A link to a folder is not followed, since it could lead in a circle.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) && depth > 0 {
            if let Err(error) = list(&path, own, depth - 1, files) {
                tracing::debug!("{}: {error}", path.display());
            }
        } else if path.is_file() {
            files.push(path);
        }
    }
    Ok(())
}
