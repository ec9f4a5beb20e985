//! Whether an object is under control and what it is doing, from set to set.

use serde::{Deserialize, Serialize};

use super::Outlook;
use crate::astro::{DAY_S, ElementSet, Epoch};
use crate::estimate::{Behaviour, Estimate, EventKind, Journal};
use crate::tuning::control as tuning;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conduct {
    /// At the newest set, if it shows a sign of control.
    outlook: Option<Outlook>,
    /// Whether it would, but its history is unlike any that the model was trained on.
    pub is_unfamiliar: bool,
    /// At the newest set, and the last that was reported as an event.
    pub behaviour: Behaviour,
    reported: Behaviour,
    /// When it was last seen to climb, descend or thrust all the time.
    steady_until: Option<Epoch>,
    /// Whether the set before showed a sign of control.
    had_sign: bool,
}

impl Conduct {
    pub fn outlook(&self) -> Option<&Outlook> {
        self.outlook.as_ref()
    }

    /// Takes the last of `sets`. `is_in_doubt` says that the filter takes it to be bad, or to follow a burn.
    pub fn take(
        &mut self,
        sets: &[ElementSet],
        estimate: Option<&Estimate>,
        is_in_doubt: bool,
        forced: Option<Behaviour>,
        journal: &mut Journal,
    ) {
        let Some(epoch) = sets.last().map(ElementSet::time) else { return };
        let thrust_m_s2 = estimate.map_or(0.0, Estimate::thrust_m_s2);
        let outlook = forced
            .is_none_or(Behaviour::is_steady)
            .then(|| Outlook::at_last(sets, forced))
            .flatten();
        let has_thrust = thrust_m_s2 != 0.0 || estimate.is_some_and(|one| one.habit.is_some());
        let outlook = outlook.filter(|one| {
            !one.may_fall() && (has_thrust || one.thrust_chance > tuning::LEAST_THRUST_CHANCE)
        });
        // One odd set is no sign of control. The filter's rival readings deal with it.
        let is_sure = std::mem::replace(&mut self.had_sign, outlook.is_some())
            || !is_in_doubt
            || forced.is_some();
        self.is_unfamiliar = is_sure && outlook.as_ref().is_some_and(|one| !one.is_familiar);
        self.outlook = outlook.filter(|one| is_sure && one.is_familiar);

        let was_holding = self.behaviour == Behaviour::Holding;
        let seen =
            self.outlook.as_ref().and_then(|one| one.behaviour(thrust_m_s2 < 0.0, was_holding));
        let seen =
            seen.or(estimate.map(|estimate| coasting_behaviour(estimate, self.outlook.is_none())));
        let before = std::mem::replace(&mut self.behaviour, forced.or(seen).unwrap_or_default());
        // What one set shows and the next does not is no change.
        if self.behaviour == before && self.behaviour != self.reported {
            let was = std::mem::replace(&mut self.reported, self.behaviour);
            let detail = format!("it is {}, and was {}", self.behaviour.describe(), was.describe());
            journal.note(epoch, EventKind::Behaviour, detail);
        }
        // In the belt no thrust is taken for drag, and a new fit would need weeks of sets.
        let is_thrusting = |one: &Outlook| one.axes.is_low && !one.may_coast();
        if self.reported.is_steady()
            && self.behaviour.is_steady()
            && (self.behaviour != Behaviour::Holding || self.outlook().is_some_and(is_thrusting))
        {
            self.steady_until = Some(epoch);
        }
    }

    /// When steady control ended, if that was long enough before `now` for a new fit.
    pub fn ended(&self, now: Epoch) -> Option<Epoch> {
        let is_over = !self.behaviour.is_steady() && !self.is_unfamiliar;
        self.steady_until
            .filter(|&until| is_over && now - until > tuning::RELEARN_AFTER_DAYS * DAY_S)
    }
}

/// As the filter sees it. Its thrust counts only where its own forecast is all there is.
fn coasting_behaviour(estimate: &Estimate, is_alone: bool) -> Behaviour {
    match estimate.thrust_m_s2() {
        thrust if is_alone && thrust > 0.0 => Behaviour::Raising,
        thrust if is_alone && thrust < 0.0 => Behaviour::Lowering,
        _ if estimate.habit.is_some_and(|habit| habit.is_repeated) => Behaviour::Manoeuvring,
        _ => Behaviour::Coasting,
    }
}
