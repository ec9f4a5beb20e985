//! Which encounter an approach is, and what becomes of an open one that a round does not find.

use std::path::Path;

use parking_lot::Mutex;

use super::message;
use super::roster::Roster;
use super::sweep::checked;
use crate::astro::Epoch;
use crate::engine::action::Action;
use crate::engine::error::{EngineError, Result};
use crate::engine::view::View;
use crate::screen::{self, Approach, Finding};
use crate::store::{Encounter, Store};

/// Keeps predictions and their messages. One message that cannot be written must not hold up the others, or
/// the alerts, so that failure waits until the end.
pub struct Keeper<'a> {
    roster: &'a Roster<'a>,
    folder: Option<&'a Path>,
    unwritten: Mutex<Result<()>>,
}

impl<'a> Keeper<'a> {
    pub fn new(roster: &'a Roster) -> Self {
        let folder = roster.view.setup.config.output.folder.as_deref();
        Self { roster, folder, unwritten: Mutex::new(Ok(())) }
    }

    /// Takes one pair's approaches, and returns the identity of each.
    pub fn keep_all(&self, findings: &[Finding]) -> Result<Vec<String>> {
        let (view, mut ids) = (self.roster.view, Vec::new());
        for finding in findings {
            let approach = &finding.approach;
            ids.push(match nearest(view, approach, &ids)? {
                Some(last) => self.keep(last, finding)?,
                None => self.store(
                    self.prediction(free_id(view, approach, &ids)?, 1, approach),
                    true,
                    finding,
                )?,
            });
        }
        Ok(ids)
    }

    /// Adds a finding to its encounter's history, if it is news.
    ///
    /// Only the watch may go back in time, or add to an open encounter. Another's prediction is then update 0.
    pub fn keep(&self, last: Encounter, finding: &Finding) -> Result<String> {
        let (view, approach) = (self.roster.view, &finding.approach);
        let (is_watch, is_news) = (view.is_watching(), approach.differs_from(&last.approach));
        if !is_watch && (last.as_of > view.as_of || (is_news && last.is_open)) {
            self.store(self.prediction(last.id, 0, approach), false, finding)
        } else if is_news {
            self.store(self.prediction(last.id, last.update + 1, approach), true, finding)
        } else {
            let is_resumed = is_watch && (!last.is_open || last.approach.unassessed.is_some());
            let approach = Approach { unassessed: None, ..last.approach };
            self.store(Encounter { is_open: is_watch, approach, ..last }, is_resumed, finding)
        }
    }

    fn prediction(&self, id: String, update: u32, approach: &Approach) -> Encounter {
        let view = self.roster.view;
        Encounter {
            id,
            update,
            as_of: view.as_of,
            approach: approach.clone(),
            is_open: view.is_watching(),
        }
    }

    fn store(&self, encounter: Encounter, has_changed: bool, finding: &Finding) -> Result<String> {
        let view = self.roster.view;
        let mut actions =
            Vec::from_iter(has_changed.then(|| Action::KeepEncounter(encounter.clone())));
        if let Some(folder) = self.folder
            && !message::is_written(view, folder, &encounter)?
        {
            actions.push(message::write(&view.setup, folder, finding, &encounter));
        }
        match (self.roster.emit)(actions) {
            Err(error @ EngineError::Output(..)) => *self.unwritten.lock() = Err(error),
            emitted => emitted?,
        }
        Ok(encounter.id)
    }

    /// Fails if a message could not be written.
    pub fn finish(self) -> Result<()> {
        self.unwritten.into_inner()
    }
}

/// The last prediction of the encounter that an approach belongs to, of those that are not `taken`.
pub fn nearest(view: &View, approach: &Approach, taken: &[String]) -> Result<Option<Encounter>> {
    let (near, [from, to]) =
        (view.store.encounters_during(approach.pair(), approach.window())?, approach.span());
    let apart = |one: &Encounter| (one.approach.span()[0] - to).max(from - one.approach.span()[1]);
    Ok(near.into_iter().filter(|one| !taken.contains(&one.id)).min_by_key(apart))
}

/// Of the stored encounter that an approach belongs to, whichever of its objects that has first.
pub fn identity(view: &View, approach: &Approach) -> Result<Option<String>> {
    let reversed =
        Approach { norad_id: approach.other_id, other_id: approach.norad_id, ..approach.clone() };
    Ok(nearest(view, approach, &[])?.or(nearest(view, &reversed, &[])?).map(|one| one.id))
}

/// An encounter that has moved far keeps the time in its name, which a new one may then want.
pub fn free_id(view: &View, approach: &Approach, taken: &[String]) -> Result<String> {
    let time = approach.tca.format("%Y%m%dT%H%M%S");
    let mut id = format!("{}_{}_{time}", approach.norad_id, approach.other_id);
    while taken.contains(&id) || view.store.has_encounter(&id)? {
        id.push('x');
    }
    Ok(id)
}

/// Looks for a known approach again, however wide it has become. Or else says why that cannot be done.
pub fn reassess(roster: &Roster, known: &Approach) -> Result<Result<Finding, String>> {
    let (why, load) = (|norad_id| roster.why_missing(norad_id), |norad_id| roster.load(norad_id));
    let Some(own) = load(known.norad_id)? else { return Ok(Err(why(known.norad_id))) };
    let Some(other) = load(known.other_id)? else { return Ok(Err(why(known.other_id))) };
    let (volume, as_of) = (roster.view.setup.config.volume(), Epoch::from_utc(roster.view.as_of));
    let failed = roster.failed.lock().get(&known.other_id).cloned();
    let found = failed.map_or_else(
        || checked(|| Vec::from_iter(screen::reassess([&own, &other], &volume, known, as_of))),
        Err,
    );
    let uncovered = || {
        let short = known.pair().into_iter().find(|&norad_id| roster.gap(norad_id).is_some());
        short.map_or("it is beyond the span that is screened".into(), why)
    };
    Ok(match found {
        Ok(mut found) => found.pop().ok_or_else(uncovered),
        Err(cause) => Err(format!("object {} cannot be screened: {cause}", known.other_id)),
    })
}

/// Closes the open encounters that the operator no longer wants followed. That clears none of their alerts,
/// and leaves every pair due, so that they are found again if they are wanted again.
pub fn dismiss(
    store: &Store,
    is_meant: impl Fn(&Encounter) -> bool,
    reason: &str,
) -> Result<Vec<Action<'static>>> {
    let dismissed = store.open_encounters()?.into_iter().filter(is_meant);
    let close = |one: Encounter| {
        [Action::NoteUnassessed(one.id.clone(), reason.into()), Action::CloseEncounter(one.id)]
    };
    let closed = Vec::from_iter(dismissed.flat_map(close));
    let due = (!closed.is_empty()).then_some(Action::NoteNoneScreened);
    Ok(due.into_iter().chain(closed).chain([Action::WithdrawOrphans]).collect())
}
