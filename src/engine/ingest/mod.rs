//! Stage 1: from a file to the database, a batch of element sets at a time.
//!
//! `issues` places each set among those of its epoch, and `admission` judges it against its object's others.
//! `issued` takes in ephemerides and conjunction messages, `operator` places an operator's data among its earlier,
//! and `refusals` keeps note of what could not be used.

mod admission;
mod candidates;
mod delivery;
mod issued;
mod issues;
mod listing;
mod operator;
mod refusals;

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use chrono::{DateTime, SubsecRound, Utc};
use tracing::{info, warn};

pub use admission::admit;
pub use candidates::read_candidates;
pub use delivery::Delivery;
pub use issues::{Arrival, place, rule};
pub use listing::files_in;
pub use refusals::{answer_refusals, standing_refusals};

use self::issued::Issued;
use super::action::{Action, Emit};
use super::error::{Result, contain};
use super::sink::Tally;
use super::view::View;
use crate::astro::ElementSet;
use crate::formats::{Contents, FileError, Record};
use crate::store::{Refusal, RefusalKind};

/// Small enough that other threads never wait long for the database.
const BATCH_SETS: usize = 2_000;
const MAX_REPORTED_RECORDS: u64 = 1_000;

/// One file's element sets on their way in.
struct Intake<'a> {
    view: &'a View<'a>,
    emit: Emit<'a>,
    delivery: &'a mut Delivery,
    tally: &'a mut Tally,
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
    let mut intake =
        Intake { view, emit, delivery, tally, batch: Vec::new(), first_epochs: HashMap::new() };
    let (file, mut stored, mut has_warned) = (path.display(), Ok(()), false);
    let mut contents = Contents::default();
    let read = contain(|| {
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
        contents.read(opened?, &path.to_string_lossy(), &view.setup.environment.almanac, take)
    });
    stored.and_then(|()| intake.store_batch())?;
    let delivered = !matches!(read, Ok(Err(FileError::Io(_))));
    if let Err(cause) = read.and_then(|read| read.map_err(|error| error.to_string())) {
        tally.files_refused += 1;
        warn!("{file}: {cause}");
        if contents.refused.is_empty() {
            contents.refused.extend(refusals::by_name(path).map(|refused| (refused, cause)));
        }
    }
    Issued { view, emit, delivery, tally, path, modified }.take(contents)?;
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
            let is_earlier = |one: &Refusal| match one.kind {
                RefusalKind::Unmatched => true,
                RefusalKind::Ephemeris => one.arrived < delivery.arrived.trunc_subsecs(6),
                RefusalKind::Message => false,
            };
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
