//! Stage 1: from a file to the database, a batch of element sets at a time.
//!
//! `issues` places each set among those of its epoch, `admission` judges it against its object's others, and
//! `operator` takes in what an operator says of its own satellite. `refusals` keeps note of what of that
//! could not be used.

mod admission;
mod issues;
mod listing;
mod operator;
mod refusals;

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use chrono::{DateTime, SubsecRound, Utc};
use tracing::{info, warn};

pub use admission::admit;
pub use issues::{Arrival, place, rule};
pub use listing::files_in;
pub use refusals::{answer_refusals, standing_refusals};

use super::action::{Action, Emit};
use super::error::{Result, contain};
use super::sink::Tally;
use super::view::View;
use crate::astro::ElementSet;
use crate::formats::{FileError, Record, oem, read_delivery};
use crate::store::{Labels, Refusal};

/// Small enough that other threads never wait long for the database.
const BATCH_SETS: usize = 2_000;
const MAX_REPORTED_RECORDS: u64 = 1_000;

/// What one or more files brought.
#[derive(Debug)]
pub struct Delivery {
    arrived: DateTime<Utc>,
    /// The selected objects that they mention.
    pub objects: BTreeSet<u32>,
    /// The designators or names of ephemerides that have no catalogue number.
    unnumbered: Vec<String>,
}

impl Delivery {
    /// The time of arrival ranks re-issues that have no release date.
    pub fn new(arrived: DateTime<Utc>) -> Self {
        Self { arrived, objects: BTreeSet::new(), unnumbered: Vec::new() }
    }
}

/// One file on its way in.
struct Intake<'a> {
    view: &'a View<'a>,
    emit: Emit<'a>,
    delivery: &'a mut Delivery,
    tally: &'a mut Tally,
    /// When the file was written. A folder may be read again and again, and in any order.
    modified: DateTime<Utc>,
    batch: Vec<ElementSet>,
    /// With no release date, a supplemental series counts as issued at its object's first epoch in the file.
    first_epochs: HashMap<u32, DateTime<Utc>>,
}

/// Returns false if the disk failed to deliver the file.
pub fn read(
    view: &View,
    emit: Emit,
    path: &Path,
    opened: io::Result<File>,
    delivery: &mut Delivery,
    tally: &mut Tally,
) -> Result<bool> {
    tally.files_read += u64::from(opened.is_ok());
    let modified = opened.as_ref().ok().and_then(|file| file.metadata().ok());
    let modified = modified.and_then(|file| {
        DateTime::from_timestamp(file.mtime(), file.mtime_nsec() as u32 / 1_000 * 1_000)
    });
    let modified = modified.unwrap_or(delivery.arrived);
    let mut intake = Intake {
        view,
        emit,
        delivery,
        tally,
        modified,
        batch: Vec::new(),
        first_epochs: HashMap::new(),
    };
    let (file, mut stored, mut has_warned) = (path.display(), Ok(()), false);
    let mut refused = Vec::new();
    let read = contain(|| {
        let note_refusal = |heading, error: &FileError| {
            refused.push((operator::labels(&heading), error.to_string()))
        };
        let take = |record: Record| match &record.result {
            Ok(set) => {
                if let Some(warning) = &record.warning
                    && !std::mem::replace(&mut has_warned, true)
                {
                    warn!("{}: {warning}; any others like it are not shown", record.place(path));
                }
                if stored.is_ok() {
                    stored = intake.add_set(set);
                }
            }
            Err(cause) => {
                intake.tally.records_refused += 1;
                if intake.tally.records_refused <= MAX_REPORTED_RECORDS {
                    warn!("{}: {cause}", record.place(path));
                }
            }
        };
        read_delivery(opened?, &view.setup.environment.almanac, take, note_refusal)
    });
    stored.and_then(|()| intake.store_batch())?;
    for received in read.iter().flatten().flatten() {
        intake.add_ephemeris(path, received)?;
    }
    let delivered = !matches!(read, Ok(Err(FileError::Io(_))));
    if let Err(cause) = read.and_then(|read| read.map_err(|error| error.to_string())) {
        intake.tally.files_refused += 1;
        warn!("{file}: {cause}");
        if refused.is_empty() && refusals::is_named_as_ephemeris(path) {
            refused.push((Labels::default(), cause));
        }
    }
    for (labels, cause) in refused {
        intake.refuse(path, labels, &format!("was refused: {cause}"), false)?;
    }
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

impl Intake<'_> {
    fn add_set(&mut self, set: &ElementSet) -> Result<()> {
        if !self.view.setup.config.objects.selects(set.norad_id) {
            self.tally.sets_unselected += 1;
            return Ok(());
        }
        let set = set.clone().outside_leap_second();
        if set.is_supplemental {
            let first = self.first_epochs.entry(set.norad_id).or_insert(set.epoch);
            *first = set.epoch.min(*first);
        }
        self.delivery.objects.insert(set.norad_id);
        self.batch.push(set);
        if self.batch.len() < BATCH_SETS { Ok(()) } else { self.store_batch() }
    }

    /// Each set is placed among those before it, so it is stored before the next is looked at.
    fn store_batch(&mut self) -> Result<()> {
        let store = self.view.store;
        let mut store_set = |set: ElementSet| {
            let (arrival, actions) = if set.is_supplemental {
                let issued = set.released.unwrap_or(self.first_epochs[&set.norad_id]);
                operator::place(store, issued, set)?
            } else {
                place(store, set, self.delivery.arrived)?
            };
            *match arrival {
                Arrival::New => &mut self.tally.sets_new,
                Arrival::Reissue => &mut self.tally.sets_reissued,
                Arrival::Duplicate => &mut self.tally.sets_duplicate,
                Arrival::Outdated => &mut self.tally.sets_outdated,
            } += 1;
            (self.emit)(actions)
        };
        match self.batch.is_empty() {
            true => Ok(()),
            false => store.atomically(|| self.batch.drain(..).try_for_each(&mut store_set)),
        }
    }

    fn add_ephemeris(&mut self, path: &Path, received: &oem::Received) -> Result<()> {
        let file = path.display();
        if let Some((line, warning)) = &received.warning {
            warn!("{file}:{line}: {warning}");
        }
        match (received.norad_id, received.designator.as_ref().or(received.name.as_ref())) {
            (None, None) => {
                self.tally.records_refused += 1;
                let cure = "give its catalogue number as OBJECT_ID";
                warn!("{file}:{}: the ephemeris names no object; {cure}", received.line);
                return self.refuse(
                    path,
                    Labels::default(),
                    &format!("names no object; {cure}"),
                    false,
                );
            }
            (Some(norad_id), _) if !self.view.setup.config.objects.selects(norad_id) => {
                self.tally.sets_unselected += 1;
                return Ok(());
            }
            (Some(norad_id), _) => {
                self.delivery.objects.insert(norad_id);
                if let Some(meant) = refusals::meant(self.view, path, &operator::labels(received))?
                {
                    let cause = format!(
                        "seems to be its own, but has the unknown number {norad_id}; \
                         if that is a slip, run ephemd forget {norad_id}"
                    );
                    self.refuse(
                        path,
                        Labels { norad_id: Some(meant), ..Labels::default() },
                        &cause,
                        false,
                    )?;
                }
            }
            (None, Some(label)) => {
                self.delivery.unnumbered.push(label.clone());
                let cause = format!(
                    "is of {label}, which fits no one object; give the catalogue number as OBJECT_ID"
                );
                self.refuse(path, operator::labels(received), &cause, true)?;
            }
        }
        let actions = operator::take(self.view.store, received, self.delivery.arrived)?;
        let (new, start) = (!actions.is_empty(), received.segments[0].span[0]);
        (self.emit)(actions)?;
        if let Some(norad_id) = received.norad_id {
            let is_earlier = |one: &Refusal| {
                one.modified < self.modified
                    || (new && one.arrived < self.delivery.arrived.trunc_subsecs(6))
            };
            (self.emit)(answer_refusals(self.view, norad_id, is_earlier)?)?;
        }
        self.tally.ephemerides_read += 1;
        info!(new, "read {file}: an operator's ephemeris from {start}");
        Ok(())
    }

    fn refuse(
        &mut self,
        path: &Path,
        mut labels: Labels,
        cause: &str,
        is_unmatched: bool,
    ) -> Result<()> {
        if !is_unmatched {
            labels.norad_id = refusals::meant(self.view, path, &labels)?.or(labels.norad_id);
        }
        let (cause, arrived) =
            (format!("the ephemeris {} {cause}", path.display()), self.delivery.arrived);
        (self.emit)(vec![Action::KeepRefusal(Refusal {
            labels,
            cause,
            is_unmatched,
            arrived,
            modified: self.modified,
        })])
    }
}

/// Gives each ephemeris that has no catalogue number to its object, once all sets have been admitted.
pub fn match_ephemerides(view: &View, delivery: &mut Delivery) -> Result<Vec<Action<'static>>> {
    let (waiting, mut actions) = (view.store.unmatched_ephemerides()?, Vec::new());
    let entries = if waiting.is_empty() { Vec::new() } else { view.entries()? };
    for one in waiting {
        let label = one.labels.designator.as_ref().or(one.labels.name.as_ref());
        let objects = entries.iter().map(|entry| &entry.object);
        if let Some(norad_id) = operator::owner(&one.labels, objects) {
            delivery.objects.insert(norad_id);
            let is_earlier =
                |one: &Refusal| one.is_unmatched || one.arrived < delivery.arrived.trunc_subsecs(6);
            actions.extend(answer_refusals(view, norad_id, is_earlier)?);
            actions.push(operator::drop_outdated(norad_id, one.start));
            actions.push(Action::MatchEphemeris(one, norad_id));
        } else if let Some(label) = label.filter(|label| delivery.unnumbered.contains(label)) {
            warn!(
                "the ephemeris of {label} fits no one object, and waits for its element sets; \
                 or give its catalogue number as OBJECT_ID"
            );
        }
    }
    Ok(actions)
}
