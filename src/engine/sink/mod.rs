//! Does what the stages want: to the database, to the output `folder`, and through the operator's `command`.

mod command;
mod disk;
mod folder;
mod manifest;
mod tally;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::Utc;
use parking_lot::Mutex;
use tracing::{debug, error, warn};

pub use command::{missing_commands, run_with_input};
#[cfg(test)]
pub use disk::Claim;
pub use disk::{check_room, free_bytes, probe, write_whole};
pub use manifest::sha256;
pub use tally::Tally;

use self::folder::Folder;
use super::action::Action;
use super::error::{EngineError, Result};
use super::setup::Setup;
use super::status::WATCHED_PROPERTY;
use crate::config::Config;
use crate::store::{FILES_RECEIVER, Object, ObjectState, Outcome, OutputFile, Store};

/// A full disk fails every object in turn, and one line says it all.
const FAULT_LOG_INTERVAL: Duration = Duration::from_secs(10);
/// Where the database was, and the folder that it wrote to.
const HOME_PROPERTY: &str = "home";

pub struct Sink {
    store: Arc<Store>,
    /// An export changes no track, outcome or event, and keeps a list of files of its own.
    pub is_export: bool,
    tally: Mutex<Tally>,
    /// How each object's last job in this run ended.
    states: Mutex<BTreeMap<u32, ObjectState>>,
    last_fault_logged: Mutex<Option<Instant>>,
}

impl Sink {
    pub fn new(store: Arc<Store>, config: &Config, is_export: bool) -> Result<Self> {
        config.output.folder.iter().for_each(|folder| disk::remove_abandoned(folder));
        if is_export {
            store.keep_output_apart()?;
        } else if let Some(folder) = config.output.folder.as_ref().filter(|_| store.is_own()) {
            store.set_property(
                HOME_PROPERTY,
                &format!("{}\n{}", store.path().display(), folder.display()),
            )?;
        }
        let (tally, states, last_fault_logged) = Default::default();
        Ok(Self { store, is_export, tally, states, last_fault_logged })
    }

    /// The folder that a database last wrote to, unless the database has since been copied or moved.
    pub fn last_folder(store: &Store) -> Result<Option<PathBuf>> {
        let (home, here) =
            (store.property(HOME_PROPERTY)?, format!("{}\n", store.path().display()));
        Ok(home.and_then(|home| home.strip_prefix(&here).map(PathBuf::from)))
    }

    /// In order. Those that follow each other and touch no file are one transaction.
    pub(super) fn apply(&self, setup: &Setup, actions: Vec<Action>) -> Result<()> {
        let touches_file = |action: &Action| {
            matches!(action, Action::Write(..) | Action::Withdraw(..) | Action::WithdrawOrphans)
        };
        let mut actions = actions.into_iter().peekable();
        while let Some(first) = actions.next() {
            if touches_file(&first) {
                self.perform(setup, first)?;
            } else {
                let rest = std::iter::from_fn(|| actions.next_if(|next| !touches_file(next)));
                self.store.atomically(|| {
                    [first].into_iter().chain(rest).try_for_each(|one| self.perform(setup, one))
                })?;
            }
        }
        Ok(())
    }

    fn perform(&self, setup: &Setup, action: Action) -> Result<()> {
        use Action::*;
        let (store, folder) = (&*self.store, self.folder(setup));
        let files_of = |norad_id, encounter| {
            if self.is_export { Ok(Vec::new()) } else { store.files_of(norad_id, encounter) }
        };
        match action {
            AddEvent(_) | DropEvents(..) | Prune(..) if self.is_export => {}
            KeepForecast(..) | KeepEncounter(_) if !store.is_writable() => {}

            KeepSet(before, after) => store.change_set(before.as_deref(), &after)?,
            Admit(norad_id, admitted) => store.note_admitted(norad_id, &admitted)?,
            KeepOperatorData(labels, data) => store.add_operator_data(&labels, &data)?,
            MatchEphemeris(ephemeris, norad_id) => store.match_ephemeris(&ephemeris, norad_id)?,
            DropEphemerides(norad_id, time) => store.drop_ephemerides(norad_id, time)?,
            KeepMessage(message) => store.keep_message(&message)?,
            JoinMessage(key, joined) => store.join_message(key, &joined)?,
            KeepRefusal(refusal) => store.keep_refusal(&refusal)?,
            AnswerRefusal(cause) => store.answer_refusal(&cause)?,
            AddEvent(event) => store.add_event(&event, None)?,
            DropEvents(norad_id, kind, times) => store.drop_events(norad_id, kind, times)?,
            KeepStep(step) => {
                store.add_step(&step)?.then_some(()).ok_or(EngineError::Interrupted)?
            }
            Write(file, content) => {
                folder.write(&file, content)?;
                debug!(norad_id = file.norad_id, "wrote {}", file.path.display());
                self.count(|tally| tally.messages_written += u64::from(file.encounter.is_some()));
                folder.withdraw(
                    files_of(file.norad_id, file.encounter.as_deref())?,
                    Some(&file.path),
                )?;
            }
            Withdraw(norad_id, usual) => {
                folder.withdraw(files_of(norad_id, None)?, None)?;
                let stray = usual.filter(|path| path.is_file()).map(|path| OutputFile {
                    path,
                    norad_id,
                    ..Default::default()
                });
                folder.withdraw(Vec::from_iter(stray), None)?;
            }
            WithdrawOrphans if self.is_export => {}
            WithdrawOrphans => folder.withdraw(store.orphaned_files()?, None)?,
            KeepFittedSet(norad_id, fitted) => {
                store.keep_fitted_set(norad_id, fitted.as_ref())?;
                self.count(|tally| tally.sets_fitted += u64::from(fitted.is_some()));
            }
            Finish(object, outcome) => self.finish(setup, object, outcome)?,
            Prune(norad_id, time) => store.prune(norad_id, time)?,
            KeepForecast(norad_id, forecast, table) => {
                store.keep_forecast(norad_id, &forecast, &table)?
            }
            NoteScreened(norad_id, forecast) => store.note_screened(norad_id, &forecast)?,
            NoteNoneScreened => store.note_none_screened()?,
            KeepEncounter(encounter) => store.keep_encounter(&encounter)?,
            NoteUnassessed(id, reason) => store.note_unassessed(&id, &reason)?,
            CloseEncounter(id) => store.close_encounter(&id)?,
            PruneEncounters(time) => store.prune_encounters(time)?,
            KeepAlerts(new, open) => {
                store.keep_alerts(&new, &open)?;
                new.iter().for_each(|alert| warn!(sequence = alert.sequence, "{}", alert.text));
            }
            NoteWatched => store.set_property(WATCHED_PROPERTY, &Utc::now().to_rfc3339())?,
        }
        Ok(())
    }

    fn finish(&self, setup: &Setup, object: &Object, outcome: Outcome) -> Result<()> {
        let (norad_id, state) = (object.norad_id, outcome.state);
        if !self.is_export && !self.store.note_outcome(object, &outcome)? {
            return Err(EngineError::Interrupted);
        }
        match (state, outcome.reason.unwrap_or_default()) {
            (ObjectState::Published, _) => {}
            (ObjectState::Unpublished, reason) => debug!(norad_id, "not published: {reason}"),
            (_, reason) => warn!(norad_id, "not published: {reason}"),
        }
        self.states.lock().insert(norad_id, state);
        self.count(|tally| {
            *tally.jobs.entry(state).or_default() += 1;
            tally.priority_published +=
                u64::from(state == ObjectState::Published && setup.is_urgent(norad_id));
        });
        Ok(())
    }

    /// Logs and notes why a job did not finish.
    pub(super) fn report_fault(&self, norad_id: u32, fault: &EngineError, is_retried: bool) {
        if matches!(fault, EngineError::Interrupted) {
            return;
        }
        self.count(|tally| tally.faults += 1);
        let mut last_logged = self.last_fault_logged.lock();
        if last_logged.is_none_or(|then| then.elapsed() > FAULT_LOG_INTERVAL) {
            *last_logged = Some(Instant::now());
            error!(norad_id, "{fault}{}", if is_retried { "; will retry" } else { "" });
        }
        if !self.is_export && !matches!(fault, EngineError::Store(_)) {
            // A full disk may refuse this too. The log has it then.
            let _ = self.store.note_fault(norad_id, &fault.to_string());
        }
    }

    /// Writes the manifest, and at the end of a batch the fitted sets. Then runs `output.command`, if files
    /// were written or withdrawn since it last succeeded.
    pub fn announce(&self, setup: &Setup, ends_batch: bool) -> Result<()> {
        let folder = self.folder(setup);
        let sets = if ends_batch { folder.write_element_sets() } else { Ok(()) };
        // What changes after this is left for the next time, when the manifest has it too.
        let changed = folder.unannounced()?;
        // The command hears of the rest even if these two cannot be written.
        let (listed, announced) = (sets.and(folder.write_manifest()), folder.announce(&changed));
        let fault =
            if let Err(EngineError::Command(fault)) = &announced { Some(&**fault) } else { None };
        self.count(|tally| tally.commands_failed += u64::from(fault.is_some()));
        if !self.is_export {
            self.store.enrol_receiver(FILES_RECEIVER, !setup.config.output.command.is_empty())?;
            self.store.note_delivery(FILES_RECEIVER, 0, fault)?;
        }
        listed.and(announced)
    }

    pub fn unannounced_files(&self, setup: &Setup) -> Result<usize> {
        Ok(self.folder(setup).unannounced()?.len())
    }

    /// Removes the files that this process has begun and will not finish.
    pub fn abandon(&self, setup: &Setup) {
        setup.config.output.folder.iter().for_each(|folder| disk::remove_unfinished(folder));
    }

    fn folder<'a>(&'a self, setup: &'a Setup) -> Folder<'a> {
        Folder { store: &self.store, output: &setup.config.output }
    }

    pub(super) fn count(&self, change: impl FnOnce(&mut Tally)) {
        change(&mut self.tally.lock());
    }

    pub fn tally(&self) -> Tally {
        self.tally.lock().clone()
    }

    pub fn states(&self) -> BTreeMap<u32, ObjectState> {
        self.states.lock().clone()
    }
}
