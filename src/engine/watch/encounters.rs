//! Which encounter an approach is, and whether it is news.

use chrono::TimeDelta;

use crate::engine::error::Result;
use crate::engine::view::View;
use crate::screen::{Approach, Finding};
use crate::store::Encounter;

/// Two predictions are of one encounter if they are this near. No orbit comes back to a node so soon.
const SAME_ENCOUNTER: TimeDelta = TimeDelta::minutes(20);

/// The encounter of each of one pair's approaches, and whether it is to be stored.
///
/// Only the watch may go back in time, or add to an open encounter. Another's prediction is then update 0.
pub fn identify(view: &View, findings: &[Finding]) -> Result<Vec<(Encounter, bool)>> {
    let (is_open, mut found) = (view.is_watching(), Vec::<(Encounter, bool)>::new());
    for Finding { approach, .. } in findings {
        let is_taken = |id: &str| found.iter().any(|(one, _)| one.id == id);
        let [from, to] = approach.span();
        let near = view
            .store
            .encounters_during(approach.pair(), [from - SAME_ENCOUNTER, to + SAME_ENCOUNTER])?;
        let apart =
            |one: &Encounter| (one.approach.span()[0] - to).max(from - one.approach.span()[1]);
        let new = |id, update| Encounter {
            id,
            update,
            as_of: view.as_of,
            approach: approach.clone(),
            is_open,
        };
        found.push(match near.into_iter().filter(|one| !is_taken(&one.id)).min_by_key(apart) {
            None => (new(free_id(view, approach, is_taken)?, 1), true),
            Some(last) => match approach.differs_from(&last.approach) {
                is_news if !is_open && (last.as_of > view.as_of || (is_news && last.is_open)) => {
                    (new(last.id, 0), false)
                }
                true => (new(last.id, last.update + 1), true),
                false => {
                    let is_opened = is_open && !last.is_open;
                    (Encounter { is_open: is_open || last.is_open, ..last }, is_opened)
                }
            },
        });
    }
    Ok(found)
}

/// An encounter that has moved far keeps the time in its name, which a new one may then want.
fn free_id(view: &View, approach: &Approach, is_taken: impl Fn(&str) -> bool) -> Result<String> {
    let mut id = format!(
        "{}_{}_{}",
        approach.norad_id,
        approach.other_id,
        approach.tca.format("%Y%m%dT%H%M%S")
    );
    while is_taken(&id) || view.store.has_encounter(&id)? {
        id.push('x');
    }
    Ok(id)
}
