//! Operators' ephemerides and providers' messages that could not be used. Until a good one comes, the operator may
//! believe that its burn is being screened, or a provider heard, when it is not.

use std::path::Path;

use chrono::Utc;

use super::operator::owner;
use crate::engine::action::Action;
use crate::engine::error::Result;
use crate::engine::view::View;
use crate::formats::{Labels, Refused};
use crate::store::{Refusal, RefusalKind};

/// What a file whose content tells nothing was meant to be.
pub fn by_name(path: &Path) -> Option<Refused> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let ends_in =
        |endings: &[&str]| name.split('.').skip(1).any(|ending| endings.contains(&ending));
    match () {
        _ if name.starts_with("meme_") => Some(Refused::Ephemeris(Labels::in_file_name(&name))),
        _ if ends_in(&["oem", "ocm", "opm", "e", "cpf", "sp3", "bsp"]) => {
            Some(Refused::Ephemeris(Labels::default()))
        }
        _ => ends_in(&["cdm"]).then_some(Refused::Message([None; 2])),
    }
}

fn protected_in_name(view: &View, path: &Path) -> Option<u32> {
    let name = path.file_name()?.to_string_lossy();
    let mut numbers = name
        .split(|letter: char| !letter.is_ascii_digit())
        .filter_map(|digits| digits.parse().ok());
    numbers.find(|norad_id| view.setup.config.screening.protect.contains(norad_id))
}

/// The protected object that a file seems to be of, by what it says or else by its name. `None` if its number is
/// that of a protected object, or of one with element sets.
pub fn meant(view: &View, path: &Path, labels: &Labels) -> Result<Option<u32>> {
    let protect = &view.setup.config.screening.protect;
    if let Some(norad_id) = labels.norad_id
        && (protect.contains(&norad_id)
            || view.store.object(norad_id)?.is_some_and(|object| object.element_sets > 0))
    {
        return Ok(None);
    }
    let protected = protect.iter().filter_map(|&id| view.store.object(id).transpose());
    Ok(owner(labels, protected.collect::<Result<Vec<_>, _>>()?.iter())
        .or_else(|| protected_in_name(view, path)))
}

/// Each with its object, where that can be told.
fn with_owners(view: &View) -> Result<Vec<(Option<u32>, Refusal)>> {
    let refusals = view.store.refusals()?;
    let entries = if refusals.is_empty() { Vec::new() } else { view.entries()? };
    let owner = |labels: &Labels| {
        labels.norad_id.or_else(|| owner(labels, entries.iter().map(|entry| &entry.object)))
    };
    Ok(refusals.into_iter().map(|refusal| (owner(&refusal.labels), refusal)).collect())
}

/// The operator's word on an object ends the refusals that `is_earlier` picks. For a protected one it ends those
/// of no known object too.
pub fn answer_refusals(
    view: &View,
    norad_id: u32,
    is_earlier: impl Fn(&Refusal) -> bool,
) -> Result<Vec<Action<'static>>> {
    let is_protected = view.setup.config.screening.protect.contains(&norad_id);
    let answered = with_owners(view)?.into_iter().filter(|(owner, refusal)| {
        owner.map_or(is_protected, |id| id == norad_id) && is_earlier(refusal)
    });
    Ok(answered.map(|(_, refusal)| Action::AnswerRefusal(refusal.cause)).collect())
}

/// Those that may concern a protected object, each with that object where it can be told. One stands for as
/// long as the screening looks ahead.
pub fn standing_refusals(view: &View) -> Result<Vec<(Option<u32>, String)>> {
    let screening = &view.setup.config.screening;
    let only = screening.protect.first().copied().filter(|_| screening.protect.len() == 1);
    let stands = |(owner, refusal): &(Option<u32>, Refusal)| {
        Utc::now() - refusal.arrived < screening.span.delta()
            && owner.is_none_or(|id| {
                screening.protect.contains(&id) && refusal.kind != RefusalKind::Unmatched
            })
    };
    Ok(with_owners(view)?
        .into_iter()
        .filter(stands)
        .map(|(owner, refusal)| (owner.or(only), refusal.cause))
        .collect())
}
