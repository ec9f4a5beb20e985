//! Objects under control: those that hold a slot, and those that climb or descend under steady thrust.
//!
//! Control cancels the drag and drift that the filter measures, so physics is a poor guide to their
//! future and the long run of their sets is a good one. Everything here follows from those sets and
//! from the neighbours' alone, however they were delivered.
//!
//! | File | Job |
//! |---|---|
//! | `history` | The sets as mean elements in km |
//! | `slot` | Which sets lie in one slot, and its centre |
//! | `rules` | Ways in which an object may return to that centre |
//! | `record` | How well each did, their blend, and its errors |
//! | `holding` | The plan that follows from it |
//! | `climb` | Steady thrust |
//! | `peers` | What neighbours tell |
//! | `plan` | The outcome: mean elements and their sigmas, by lead |
//! | `steered` | A [`super::Forecast`] that follows a plan |

mod climb;
mod history;
mod holding;
mod peers;
mod plan;
mod record;
mod rules;
mod slot;
pub mod steered;

use self::climb::Climb;
use self::history::History;
use self::peers::Peers;
pub use self::peers::{Alone, Neighbours};
pub use self::plan::ControlForecast;
use self::record::SlotRecord;
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::estimate::{Behaviour, BurnHabit};
use crate::tuning::control as tuning;

/// An object's recent sets, read for signs of control.
pub struct Control<'a> {
    history: History<'a>,
    record: SlotRecord,
}

/// What the object may be doing at one set.
pub struct Candidate {
    pub plan: ControlForecast,
    /// Whether the sets themselves show it. If not, only a better record than coasting's can.
    pub is_evident: bool,
    /// Since when it has been doing it.
    pub since: Epoch,
    /// How many contests with coasting it takes to tell which is better.
    pub least_contests: usize,
}

impl<'a> Control<'a> {
    /// `sets` are in order. Only the last weeks of them count.
    pub fn new(sets: &'a [ElementSet]) -> Option<Self> {
        let history = History::new(sets)?;
        Some(Self { record: SlotRecord::new(&history), history })
    }

    /// At `set`, with no later one. `thrust_m_s2` is the filter's, if it is running. `before` is the
    /// behaviour at the set before.
    pub fn candidate(
        &self,
        set: &ElementSet,
        thrust_m_s2: Option<f64>,
        before: Behaviour,
        forced: Option<Behaviour>,
        neighbours: &dyn Neighbours,
    ) -> Option<Candidate> {
        let (history, index) = (&self.history, self.history.index_of(set)?);
        let (peers, climb) = (Peers::new(neighbours, set), Climb::at(history, index));
        let climbing = |climb: Climb, is_evident| {
            let plan = climb.plan(history, index, &peers);
            Some(Candidate {
                plan,
                is_evident,
                since: set.time() - tuning::WINDOW_DAYS.low * DAY_S,
                least_contests: tuning::LEAST_CONTESTS,
            })
        };
        match forced {
            Some(Behaviour::Coasting | Behaviour::Manoeuvring) => return None,
            Some(Behaviour::Holding) => {
                return Some(self.holding(index, before == Behaviour::Holding, &peers));
            }
            Some(direction) => return climbing(climb.forced(direction), true),
            None => {}
        }
        let slot = self.record.slot_at(index);
        let is_young = history.age_days(index) < tuning::SETTLED_SLOT_DAYS;
        let may_hold = history.may_hold(index)
            && (slot.is_some() || history.is_parked(index) || (is_young && !climb.is_fast()));
        let holding = may_hold.then(|| self.holding(index, before == Behaviour::Holding, &peers));
        let has_risen =
            || slot.is_some_and(|slot| history.has_risen(&history.points[slot.first..=index]));
        let holding =
            holding.filter(|holding| holding.is_evident || !history.is_low || has_risen());
        if holding.as_ref().is_some_and(|holding| holding.is_evident)
            || !history.is_low
            || !climb.is_steady
        {
            return holding;
        }
        // A descent may be drag's work, which the filter can tell.
        let is_thrust = climb.behaviour() == Behaviour::Raising
            || thrust_m_s2.is_none_or(|thrust| thrust < 0.0);
        climbing(climb, is_thrust && (index > 0 || climb.behaviour() == Behaviour::Raising))
    }

    /// The burns to expect of a low object at `set`, while its own record is too short to rule them out.
    pub fn likely_habit(&self, set: &ElementSet, neighbours: &dyn Neighbours) -> Option<BurnHabit> {
        let (history, index) = (&self.history, self.history.index_of(set)?);
        let is_young = history.is_low && history.age_days(index) < tuning::MATURE_DAYS;
        is_young.then(|| Peers::new(neighbours, set).habit(history, index))?
    }

    fn holding(&self, index: usize, did_before: bool, peers: &Peers) -> Candidate {
        let (history, slot) = (&self.history, self.record.slot_at(index));
        let since = history.time(slot.map_or(index, |slot| slot.first));
        let is_new = history.time(index) - since < tuning::SETTLED_SLOT_DAYS * DAY_S;
        let shell = (is_new && history.is_low).then(|| peers.own_shell()).flatten();
        let has_arrived =
            is_new && slot.is_some_and(|slot| climb::has_ended(history, slot.first, index));
        let blend = self.record.blend(history, index);
        let is_parked = history.is_parked(index);
        let is_evident =
            blend.shows_control(did_before) || has_arrived || shell.is_some() || is_parked;
        let least_contests =
            if is_parked { tuning::LEAST_CONTESTS_IN_BELT } else { tuning::LEAST_CONTESTS };
        Candidate {
            plan: holding::plan(&blend, history, index, shell),
            is_evident,
            since,
            least_contests,
        }
    }

    /// When the last slot or climb that is over had its end.
    pub fn ended(&self) -> Option<Epoch> {
        let history = &self.history;
        // Its last days in the slot may already have been free.
        let was_held = |&index: &usize| {
            let before = index + 1 - history.recent(index, tuning::SETTLED_SLOT_DAYS, 1).len();
            let first = |index: usize| self.record.slot_at(index).map(|slot| slot.first);
            let own = [before, index].into_iter().filter(|&other| first(other) == first(index));
            own.map(|index| self.record.blend(history, index))
                .any(|blend| blend.shows_control(true))
        };
        // A burn can end a slot too.
        let is_adrift = |&index: &usize| match history.is_low {
            true => history.has_only_fallen(&history.points[index..]),
            false => !history.is_parked(history.points.len() - 1),
        };
        let ends = self.record.slot_ends().filter(is_adrift).filter(was_held);
        let is_raising = |&index: &usize| {
            let climb = Climb::at(history, index);
            history.is_low
                && index > 0
                && climb.is_steady
                && climb.behaviour() == Behaviour::Raising
        };
        let rises = history
            .points
            .windows(2)
            .enumerate()
            .filter(|(_, pair)| history.rose(&pair[0], &pair[1]));
        let last_climb = rises.map(|(index, _)| index + 1).rfind(is_raising);
        ends.last().max(last_climb).map(|index| history.time(index))
    }
}
