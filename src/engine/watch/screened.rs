//! A screening's result, and a single screening that opens and closes nothing.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use chrono::{DateTime, Utc};
use parking_lot::Mutex;

use super::coverage::{Coverage, coverage, troubles};
use super::encounters::{Keeper, reassess};
use super::message;
use super::providers::Current;
use super::roster::Roster;
use super::sweep::Progress;
use crate::engine::action::Emit;
use crate::engine::error::Result;
use crate::engine::view::View;
use crate::screen::alerts::Trouble;
use crate::screen::{Approach, Finding};
use crate::store::Encounter;

/// Each with its encounter's identity, unless all were screened against all.
type Approaches = Vec<(Option<String>, Approach)>;

#[derive(Default)]
pub struct Screened {
    pub as_of: DateTime<Utc>,
    pub until: DateTime<Utc>,
    /// By risk.
    pub approaches: Approaches,
    /// In the database, less those that are ignored.
    pub objects: usize,
    /// Those that are left out because they are a part of another.
    pub docked: usize,
    /// The objects that have no forecast for the span or a part of it, and why.
    pub gaps: BTreeMap<u32, String>,
    /// How many of the protected objects have a forecast.
    pub screened_protected: usize,
    pub is_all_stale: bool,
    pub coverage: Vec<Coverage>,
    pub troubles: Vec<Trouble>,
}

impl Screened {
    pub(super) fn new(
        roster: &Roster,
        mut approaches: Approaches,
        screened_protected: usize,
    ) -> Result<Self> {
        approaches.sort_unstable_by(|a, b| Approach::by_risk(&a.1, &b.1));
        let (coverage, members) = (coverage(roster, &approaches), &roster.members);
        Ok(Self {
            as_of: roster.view.as_of,
            until: roster.until,
            approaches,
            objects: members.len(),
            docked: roster.hosts.keys().filter(|&&id| roster.find(id).is_none()).count(),
            gaps: roster.gaps(),
            screened_protected,
            is_all_stale: !members.is_empty() && members.iter().all(|member| member.is_stale),
            troubles: troubles(roster, &coverage)?,
            coverage,
        })
    }
}

/// Screens `screening.protect` over `screening.span`, or all objects if it is empty. Each approach's message
/// goes to the output folder, if there is one.
pub fn screen(view: &View, emit: Emit, progress: Progress) -> Result<Screened> {
    let (config, roster) = (&view.setup.config, Roster::new(view, emit)?);
    let (folder, keeper) = (config.output.folder.as_deref(), Keeper::new(&roster));
    // The watch's own messages stay, if this is its folder.
    let real = |path: Option<&Path>| path?.canonicalize().ok();
    let mut watched = view.store.output_files()?;
    watched
        .retain(|file| file.encounter_update.is_some() && real(file.path.parent()) == real(folder));
    let (mut approaches, screened_protected) = compare(&roster, &keeper, progress)?;

    // What the watch has open must not vanish from the list because an object cannot be screened, or because only a
    // provider sees it.
    let found: HashSet<_> = approaches.iter().filter_map(|(id, _)| id.clone()).collect();
    let messages = Current::read(view)?;
    for Encounter { id, approach, .. } in view.store.open_encounters()? {
        let members = approach.pair().map(|norad_id| roster.find(norad_id));
        let is_asked_for = members.iter().flatten().any(|one| one.is_protected);
        let is_in_span = !approach.has_passed(view.as_of) && approach.span()[0] <= roster.until;
        if !is_asked_for
            || !is_in_span
            || found.contains(&id)
            || !(messages.holds(&id) || members.iter().all(Option::is_some))
        {
            continue;
        }
        let listed = match reassess(&roster, &approach)? {
            Ok(finding) => messages.holds(&id).then_some(finding.approach),
            Err(_) if approach.message.is_some() && messages.holds(&id) => Some(approach),
            Err(cause) => Some(Approach { unassessed: Some(cause), ..approach }),
        };
        approaches.extend(listed.map(|approach| (Some(id), approach)));
    }
    let with_messages = |(id, approach): (Option<String>, _)| {
        (id.clone(), messages.beside(&id.unwrap_or_default(), approach))
    };
    let approaches: Approaches = approaches.into_iter().map(with_messages).collect();
    if let Some(folder) = folder {
        let listed = approaches.iter().flat_map(|(id, _)| id);
        let kept = listed.chain(watched.iter().flat_map(|file| &file.encounter));
        emit(message::withdraw_others(&view.setup, folder, &kept.map(String::as_str).collect()))?;
    }
    keeper.finish()?;
    Screened::new(&roster, approaches, screened_protected)
}

/// Compares the pairs that are due. With their approaches comes how many protected objects have a forecast.
pub(super) fn compare(
    roster: &Roster,
    keeper: &Keeper,
    progress: Progress,
) -> Result<(Approaches, usize)> {
    let (config, approaches) = (&roster.view.setup.config, Mutex::new(Vec::new()));
    let are_kept = config.screening.is_standing() || config.output.folder.is_some();
    let take = |findings: Vec<Finding>| {
        let mut ids =
            are_kept.then(|| keeper.keep_all(&findings)).transpose()?.into_iter().flatten();
        approaches
            .lock()
            .extend(findings.into_iter().map(|finding| (ids.next(), finding.approach)));
        Ok(())
    };
    let screened_protected = roster.sweep(&take, progress)?;
    Ok((approaches.into_inner(), screened_protected))
}
