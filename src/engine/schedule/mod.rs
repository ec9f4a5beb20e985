//! Stage 2: which objects are due, and how urgently. They wait in the `queue` for the `workers`.

mod queue;
mod workers;

use chrono::{DateTime, Utc};

#[cfg(test)]
pub use queue::Exit;
pub use queue::{Job, Priority, Queue};
pub use workers::{STACK_BYTES, work};

use super::setup::Setup;
use super::view::{Mode, View};
use crate::store::{Object, ObjectState};

/// A refresh starts this far into its interval, which leaves the rest for the queue.
const REFRESH_FRACTION: f64 = 0.75;

/// The most urgent first, since an idle worker takes the first job that it sees.
pub fn due<'a>(
    view: &View,
    objects: impl IntoIterator<Item = &'a Object>,
) -> Vec<(Priority, &'a Object)> {
    let due = objects.into_iter().filter(|object| is_due(view, object));
    let mut due: Vec<_> = due.map(|object| (priority(&view.setup, object), object)).collect();
    due.sort_by_key(|&(priority, _)| priority);
    due
}

pub fn is_due(view: &View, object: &Object) -> bool {
    object.is_pending(view.cutoff(object).sets_until)
        || went_stale(view, object)
        || view.weather_moved(object, object.outcome.weather.as_ref())
        || (object.outcome.state == ObjectState::Stale && !is_too_old(view, object))
        || match view.mode {
            Mode::Export => true,
            Mode::Batch => is_reconfigured(&view.setup, object),
            Mode::Daemon => needs_refresh(view, object),
        }
}

/// Whether `process` should look at an object that is not in its input.
pub fn is_outdated(view: &View, object: &Object, latest: Option<DateTime<Utc>>) -> bool {
    let was_done_after = |time| object.outcome.as_of.is_some_and(|then| then > time);
    let has_new_weather = view.weather_moved(object, object.outcome.weather.as_ref())
        && !was_done_after(view.cutoff(object).as_of);
    // It was made stale by a set that no longer counts, or has taken one.
    let rests_on_dropped_set = latest.is_some_and(|latest| {
        (object.outcome.state == ObjectState::Stale && was_done_after(latest))
            || object.refit_from.is_some()
    });
    went_stale(view, object) || has_new_weather || rests_on_dropped_set
}

/// Whether its last element set has grown too old since it was dealt with.
fn went_stale(view: &View, object: &Object) -> bool {
    matches!(object.outcome.state, ObjectState::Published | ObjectState::Unpublished)
        && view.setup.config.objects.selects(object.norad_id)
        && is_too_old(view, object)
}

fn is_too_old(view: &View, object: &Object) -> bool {
    let is_stale = |epoch| view.setup.is_stale(object.norad_id, epoch, view.cutoff(object).as_of);
    object.outcome.epoch.is_some_and(is_stale)
}

fn needs_refresh(view: &View, object: &Object) -> bool {
    let (setup, outcome, as_of) = (&view.setup, &object.outcome, view.cutoff(object).as_of);
    // The database keeps microseconds.
    let elapsed_us = outcome.as_of.map(|then| as_of.timestamp_micros() - then.timestamp_micros());
    let elapsed_s = elapsed_us.map_or(f64::INFINITY, |us| us as f64 / 1e6);
    let expired = elapsed_s > REFRESH_FRACTION * view.margin_s();
    elapsed_s < 0.0
        || outcome.options != Some(setup.options_hash(object, view.margin_s()))
        || match outcome.state {
            ObjectState::Published => {
                expired || outcome.stop < Some(as_of) || !setup.has_file(object)
            }
            ObjectState::Failed => expired,
            ObjectState::Unpublished => expired && setup.config.output.element_sets.is_some(),
            _ => false,
        }
}

/// Whether `process` has work for it though it has no new set.
fn is_reconfigured(setup: &Setup, object: &Object) -> bool {
    let needs_refit =
        object.track_settings.is_some_and(|hash| hash != setup.settings_hash(object.norad_id));
    let needs_fitted_set = setup.config.output.element_sets.is_some()
        && object.outcome.options != Some(setup.options_hash(object, 0.0));
    // It has become a neighbour, or is one no more.
    let has_moved = match object.outcome.state {
        ObjectState::Published => !setup.publishes(object),
        ObjectState::Unpublished => setup.publishes(object),
        _ => false,
    };
    needs_refit || needs_fitted_set || (setup.config.screening.is_standing() && has_moved)
}

fn priority(setup: &Setup, object: &Object) -> Priority {
    let is_new = object.track_epoch.is_none() || object.outcome.state == ObjectState::Pending;
    if setup.is_urgent(object.norad_id) {
        Priority::Listed
    } else if is_new || object.track_settings != Some(setup.settings_hash(object.norad_id)) {
        Priority::Start
    } else {
        Priority::Routine
    }
}
