//! Which objects are owed work, and how urgently.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{DateTime, Utc};

use super::as_of::Cut;
use super::queue::Priority;
use super::{Bytes, Engine, EngineError, Mode, Result, Setup, output};
use crate::forecast::Grade;
use crate::store::{Object, ObjectState};
use crate::tuning::admission::MOST_LEAD_DAYS;

/// A refresh starts this far into its interval, which leaves the rest for the queue.
const REFRESH_FRACTION: f64 = 0.75;
const NOTABLE_OUTPUT: Bytes = Bytes(100_000_000);

/// The whole database at a glance.
#[derive(Clone, Debug, Default)]
pub struct Census {
    pub states: BTreeMap<ObjectState, u64>,
    /// Of the published objects.
    pub grades: BTreeMap<Grade, u64>,
    pub element_sets: u64,
    /// Objects whose ephemeris rests on space weather.
    pub under_drag: u64,
    pub newest_epoch: Option<DateTime<Utc>>,
}

impl Census {
    pub fn of<'a>(objects: impl IntoIterator<Item = &'a Object>, as_of: DateTime<Utc>) -> Self {
        let mut census = Self::default();
        for object in objects {
            *census.states.entry(object.state).or_default() += 1;
            if let Some(trust) =
                object.trust(as_of).filter(|_| object.state == ObjectState::Published)
            {
                *census.grades.entry(trust.grade).or_default() += 1;
            }
            census.element_sets += u64::from(object.element_sets);
            census.under_drag += u64::from(object.weather.is_some());
            let is_plausible =
                |epoch: &DateTime<Utc>| (*epoch - Utc::now()).num_days() < MOST_LEAD_DAYS as i64;
            census.newest_epoch =
                census.newest_epoch.max(Some(object.newest_epoch).filter(is_plausible));
        }
        census
    }

    /// What to do, if every object is stale.
    pub fn stale_hint(&self) -> Option<String> {
        let newest = self.newest_epoch.filter(|_| self.states.keys().eq([&ObjectState::Stale]))?;
        Some(stale_hint(Some(newest)))
    }
}

pub fn stale_hint(newest: Option<DateTime<Utc>>) -> String {
    let date = newest.map_or(String::new(), |epoch| {
        format!(" (the newest element set is of {})", epoch.date_naive())
    });
    format!("every object is stale{date}; to work with old sets, give --as-of latest or a date")
}

impl Engine {
    /// Queues those of `objects` that are owed work.
    ///
    /// Fails with [`EngineError::NoRoom`] if their files will not fit. They are queued even so.
    pub fn plan<'a>(&self, objects: impl IntoIterator<Item = &'a Object>) -> Result<()> {
        let setup = self.setup();
        let owed = objects.into_iter().filter(|object| self.is_owed(&setup, object));
        let mut owed: Vec<_> = owed.map(|object| (priority(&setup, object), object)).collect();
        // An idle worker takes the first job that it sees.
        owed.sort_by_key(|&(priority, _)| priority);
        owed.retain(|&(priority, object)| self.queue.push(object.norad_id, priority));
        self.check_room(&setup, owed.into_iter().map(|(_, object)| object))
    }

    /// [`Self::plan`] for objects by number.
    pub fn plan_ids(&self, norad_ids: &BTreeSet<u32>) -> Result<()> {
        let objects = norad_ids.iter().filter_map(|&id| self.store.object(id).transpose());
        self.plan(&objects.collect::<std::result::Result<Vec<_>, _>>()?)
    }

    /// Whether an object's last element set has grown too old since it was dealt with.
    pub fn went_stale(&self, setup: &Setup, object: &Object) -> bool {
        matches!(object.state, ObjectState::Published | ObjectState::Unpublished)
            && setup.config.objects.selects(object.norad_id)
            && is_too_old(setup, object, self.cut(object).as_of)
    }

    pub(super) fn is_owed(&self, setup: &Setup, object: &Object) -> bool {
        let Cut { as_of, sets_until, .. } = self.cut(object);
        object.is_pending(sets_until)
            || self.went_stale(setup, object)
            || self.weather_moved(setup, object)
            || (object.state == ObjectState::Stale && !is_too_old(setup, object, as_of))
            || match self.mode {
                Mode::Export => true,
                Mode::Batch => is_reconfigured(setup, object),
                Mode::Daemon => self.needs_refresh(setup, object, as_of),
            }
    }

    fn needs_refresh(&self, setup: &Setup, object: &Object, as_of: DateTime<Utc>) -> bool {
        let margin_s = self.margin_s(setup);
        // The database keeps microseconds.
        let elapsed_us =
            object.settled_as_of.map(|then| as_of.timestamp_micros() - then.timestamp_micros());
        let elapsed_s = elapsed_us.map_or(f64::INFINITY, |us| us as f64 / 1e6);
        let expired = elapsed_s > REFRESH_FRACTION * margin_s;
        elapsed_s < 0.0
            || object.settled_options != Some(setup.options_hash(object, margin_s))
            || match object.state {
                ObjectState::Published => {
                    expired || object.stop < Some(as_of) || !has_file(setup, object)
                }
                ObjectState::Failed => expired,
                ObjectState::Unpublished => expired && setup.config.output.element_sets.is_some(),
                _ => false,
            }
    }

    /// How far an ephemeris reaches past its span, so that it still covers it when it is replaced.
    pub(super) fn margin_s(&self, setup: &Setup) -> f64 {
        if self.refreshes() { setup.config.output.refresh.seconds() } else { 0.0 }
    }

    /// Says how much the files need that do not exist yet.
    fn check_room<'a>(
        &self,
        setup: &Setup,
        objects: impl Iterator<Item = &'a Object>,
    ) -> Result<()> {
        let Some(folder) = &setup.config.output.folder else { return Ok(()) };
        let (mut files, mut needed) = (0, Bytes(0));
        for object in objects.filter(|object| setup.publishes(object)) {
            let ephemeris = &setup.config.profile(object.norad_id).ephemeris;
            let Cut { as_of, sets_until, .. } = self.cut(object);
            if !has_file(setup, object)
                && let Some(set) = self.store.last_set(object.norad_id, sets_until)?
                && as_of - set.epoch <= ephemeris.stale_after.delta()
                && let Ok(sampling) = self.sampling(setup, &set, as_of)
            {
                files += 1;
                needed.0 += output::estimate(ephemeris, &sampling).0;
            }
        }
        match output::spare(folder) {
            Some(free) if needed > free => {
                return Err(EngineError::NoRoom { folder: folder.clone(), needed, free });
            }
            Some(free) if needed > NOTABLE_OUTPUT => {
                tracing::info!("{files} new ephemerides need about {needed}, with {free} to spare");
            }
            _ => {}
        }
        Ok(())
    }
}

/// Whether `process` owes it work though it has no new set.
fn is_reconfigured(setup: &Setup, object: &Object) -> bool {
    let needs_refit =
        object.track_settings.is_some_and(|hash| hash != setup.settings_hash(object.norad_id));
    let needs_fitted_set = setup.config.output.element_sets.is_some()
        && object.settled_options != Some(setup.options_hash(object, 0.0));
    // It has become a neighbour, or is one no more.
    let has_moved = match object.state {
        ObjectState::Published => !setup.publishes(object),
        ObjectState::Unpublished => setup.publishes(object),
        _ => false,
    };
    needs_refit || needs_fitted_set || (setup.config.screening.is_standing() && has_moved)
}

fn is_too_old(setup: &Setup, object: &Object, as_of: DateTime<Utc>) -> bool {
    let limit = setup.config.profile(object.norad_id).ephemeris.stale_after.delta();
    object.settled_epoch.is_some_and(|epoch| as_of - epoch > limit)
}

fn has_file(setup: &Setup, object: &Object) -> bool {
    let place = setup.config.output.folder.as_ref().zip(object.file.as_ref());
    place.is_some_and(|(folder, name)| folder.join(name).is_file())
}

fn priority(setup: &Setup, object: &Object) -> Priority {
    let new_settings = || object.track_settings != Some(setup.settings_hash(object.norad_id));
    if setup.is_urgent(object.norad_id) {
        Priority::Listed
    } else if object.track_epoch.is_none() || object.state == ObjectState::Pending || new_settings()
    {
        Priority::Start
    } else {
        Priority::Routine
    }
}
