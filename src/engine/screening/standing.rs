//! Keeps the protected objects' encounters, and their messages, in step with the forecasts.
//!
//! A pair is compared again when the forecast of either is new. That is noted last, so that a stop at any
//! moment leaves the work owed.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::sync::Mutex;

use chrono::TimeDelta;
use tracing::info;

use super::message;
use super::roster::{Member, Roster};
use crate::engine::setup::fingerprint;
use crate::engine::{Engine, EngineError, Mode, Result, lock};
use crate::screen::{Approach, Finding};

/// A closed encounter is kept so long after its time, unless `database.retention` says otherwise.
const KEPT: TimeDelta = TimeDelta::days(90);

/// How the protected objects stand.
#[derive(Clone, Debug, Default)]
pub struct Watch {
    pub approaches: Vec<Approach>,
    /// The protected objects that are not screened over the whole span, and why.
    pub gaps: Vec<(u32, String)>,
}

impl Engine {
    /// Screens what has changed, and queues the objects that have come close or no longer do.
    pub fn keep_watch(&self, progress: &(dyn Fn(usize, usize) + Sync)) -> Result<Watch> {
        let setup = self.setup();
        let (config, found) = (&setup.config, Mutex::new(HashSet::new()));
        let Some(folder) = config.output.folder.as_deref() else { return Ok(Watch::default()) };
        if !config.screening.is_standing() {
            return self
                .close_encounters(|_, file, _| file.parent() == Some(folder))
                .map(|_| Watch::default());
        }
        let originators: Vec<_> = config
            .screening
            .protect
            .iter()
            .map(|&id| config.profile(id).ephemeris.oem().originator)
            .collect();
        let options = fingerprint(&(
            config.screening.values(),
            folder.as_os_str().as_encoded_bytes(),
            originators,
        ));
        let mut roster = Roster::new(self, &setup)?;
        let waiting = roster.choose_due(options)?;
        // One message that cannot be written must not hold up the others.
        let unwritten = Mutex::new(None);
        roster.sweep(
            &|findings| {
                roster.issue(folder, &findings, &unwritten).map(|ids| lock(&found).extend(ids))
            },
            progress,
        )?;

        let found = std::mem::take(&mut *lock(&found));
        let is_over = |id: &str, _: &Path, approach: &Approach| {
            let pair = [approach.norad_id, approach.other_id];
            let is_settled = |id: &u32| {
                roster.find(*id).is_some_and(|member| !member.is_due && member.shell_km.is_some())
            };
            let is_kept = config.screening.protect.contains(&pair[0])
                && (pair.iter().all(is_settled) || pair.iter().any(|id| waiting.contains(id)));
            !found.contains(id) && (!is_kept || approach.span()[1] < roster.as_of)
        };
        let mut watch = self.close_encounters(is_over)?;
        let is_new = |member: &&Member| member.is_due && lock(&member.stored).is_some();
        let screened: Vec<_> =
            roster.members.iter().filter(is_new).map(|member| member.norad_id).collect();
        lock(&unwritten).take().map_or(Ok(()), Err)?;
        if !screened.is_empty() {
            self.store.note_screened(&screened, Some(options))?;
            self.store.prune_encounters(
                roster.as_of - config.database.retention.map_or(KEPT, |kept| kept.delta()),
            )?;
            info!(new_forecasts = screened.len(), approaches = watch.approaches.len(), "screened");
        }
        let neighbours: BTreeSet<_> =
            watch.approaches.iter().map(|approach| approach.other_id).collect();
        let has_moved = |member: &&Member| {
            member.object().is_neighbour != neighbours.contains(&member.norad_id)
        };
        self.plan_ids(
            &roster.members.iter().filter(has_moved).map(|member| member.norad_id).collect(),
        )?;
        watch.gaps = roster
            .gaps()
            .into_iter()
            .filter(|(id, _)| config.screening.protect.contains(id))
            .collect();
        Ok(watch)
    }

    /// Withdraws the messages of an object that is being forgotten.
    pub fn close_encounters_of(&self, norad_id: u32) -> Result<()> {
        self.close_encounters(|_, _, approach| {
            [approach.norad_id, approach.other_id].contains(&norad_id)
        })
        .map(drop)
    }

    /// Withdraws the messages of the open encounters that are over, and returns the rest.
    fn close_encounters(&self, is_over: impl Fn(&str, &Path, &Approach) -> bool) -> Result<Watch> {
        let mut watch = Watch::default();
        for (id, file, approach) in self.store.open_encounters()? {
            let norad_id = approach.as_ref().map_or(0, |approach| approach.norad_id);
            match approach.filter(|approach| !is_over(&id, &file, approach)) {
                Some(approach) => watch.approaches.push(approach),
                None => {
                    self.withdraw(norad_id, [file])?;
                    self.store.close_encounter(&id)?;
                }
            }
        }
        Ok(watch)
    }
}

impl Roster<'_> {
    /// Marks the members whose forecasts are yet to be screened, or whose messages have gone. Returns those
    /// that must wait for their filters: they are left out, and are owed a screening afterwards.
    fn choose_due(&mut self, options: i64) -> Result<HashSet<u32>> {
        let engine = self.engine;
        let open = engine.store.open_encounters()?;
        let lost = open
            .iter()
            .filter(|(_, file, _)| !file.is_file())
            .filter_map(|(.., approach)| approach.as_ref());
        let lost: HashSet<_> = lost.map(|approach| approach.other_id).collect();
        let (mut waiting, mut owed) = (HashSet::new(), Vec::new());
        for member in &mut self.members {
            let norad_id = member.norad_id;
            let screened = lock(&member.stored).as_ref().and_then(|stored| stored.screened);
            member.is_due = screened != Some(options) || lost.contains(&norad_id);
            let is_pending = || {
                engine.mode == Mode::Daemon
                    && member.object().is_pending(engine.cut(member.object()).sets_until)
            };
            if member.is_behind(self.setup) && (engine.queue.holds(norad_id) || is_pending()) {
                (member.shell_km, member.is_due) = (None, false);
                waiting.insert(norad_id);
                owed.extend(screened.map(|_| norad_id));
            }
        }
        engine.store.note_screened(&owed, None)?;
        Ok(waiting)
    }

    /// Writes the messages of one pair's approaches where they are new or have changed. Returns their identities.
    fn issue(
        &self,
        folder: &Path,
        findings: &[Finding],
        unwritten: &Mutex<Option<EngineError>>,
    ) -> Result<Vec<String>> {
        let (engine, mut ids) = (self.engine, Vec::new());
        let approaches: Vec<_> = findings.iter().map(|finding| &finding.approach).collect();
        for (finding, encounter) in
            findings.iter().zip(engine.store.record_approaches(&approaches, self.as_of, true)?)
        {
            let file = message::path(self.setup, folder, &encounter);
            if encounter.message != Some((file.clone(), encounter.update)) || !file.is_file() {
                engine.withdraw(
                    finding.approach.norad_id,
                    encounter.message.clone().map(|(old, _)| old).filter(|old| *old != file),
                )?;
                engine.store.open_encounter(&encounter.id, &file)?;
                match message::write(self.setup, &file, finding, &encounter) {
                    Ok(()) => {
                        engine.store.note_issued(&encounter)?;
                        lock(&engine.tally).messages_written += 1;
                    }
                    Err(error) => *lock(unwritten) = Some(error),
                }
            }
            ids.push(encounter.id);
        }
        Ok(ids)
    }
}
