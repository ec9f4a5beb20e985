//! What the operator is told, as a pure state machine: [`step`] takes what is open and the facts, and gives
//! what is open now and the alerts that say so.
//!
//! ```text
//!            ┌─ worsened ─┐         ┌──► cleared   (only by evidence)
//! quiet ──► raised ◄──────┘─────────┤
//!            ▲   │                  └──► passed
//!            └─ unassessed ────────────► passed
//!
//! well ──► blind or doubt ──► restored
//! ```
//!
//! It looks at the facts as they stand, and not at what has changed. So it may run at any time, and twice.

mod alert;
mod limits;
#[cfg(test)]
mod tests;

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

pub use self::alert::{Alert, AlertKind};
use self::limits::Figures;
pub use self::limits::Limits;
use super::Approach;

/// Passes of one pair within so long of the first that was told are one matter.
const TOLD_TOGETHER: TimeDelta = TimeDelta::days(1);

/// A matter that has been told and has not ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Open {
    /// Of the last alert about it.
    pub sequence: i64,
    pub matter: Matter,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Matter {
    Passes(Passes),
    Trouble(Trouble),
}

/// One pair's encounters within a day.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Passes {
    /// The encounter that all its alerts name.
    name: String,
    pair: [u32; 2],
    first_tca: DateTime<Utc>,
    /// Those that have neither passed nor been cleared.
    pub encounters: Vec<String>,
    /// The worst that has been told.
    told: Figures,
    is_unassessed: bool,
}

/// Something that keeps the watch on a protected object from being relied on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trouble {
    /// `None` if it may concern any of them.
    pub norad_id: Option<u32>,
    pub name: Option<String>,
    /// Blind or doubt.
    pub kind: AlertKind,
    /// It is told again only if this changes.
    pub key: String,
    pub reason: String,
}

/// The last prediction of an encounter.
#[derive(Clone, Debug)]
pub struct Pass {
    pub id: String,
    pub approach: Approach,
    /// Only one that the watch follows can raise an alert.
    pub is_open: bool,
}

pub struct Facts<'a> {
    pub as_of: DateTime<Utc>,
    /// The open encounters, and all that an open matter names.
    pub passes: &'a [Pass],
    /// `None` while they are not known, which leaves them as they were.
    pub troubles: Option<&'a [Trouble]>,
    pub protected: &'a dyn Fn(u32) -> bool,
}

/// Numbers the alerts, and keeps the matters that stay open.
struct Outbox {
    sequence: i64,
    time: DateTime<Utc>,
    alerts: Vec<Alert>,
    open: Vec<Open>,
}

impl Outbox {
    fn tell(&mut self, alert: Alert) -> i64 {
        self.sequence += 1;
        self.alerts.push(alert.numbered(self.sequence, self.time));
        self.sequence
    }
}

/// `last_sequence` is that of the last alert so far.
pub fn step(
    open: Vec<Open>,
    facts: &Facts,
    limits: &Limits,
    last_sequence: i64,
) -> (Vec<Open>, Vec<Alert>) {
    let mut out =
        Outbox { sequence: last_sequence, time: facts.as_of, alerts: Vec::new(), open: Vec::new() };
    let deciding = |pass: &Pass| {
        let alone = |one: &Approach| Pass {
            approach: Approach { messages: Vec::new(), ..one.clone() },
            id: pass.id.clone(),
            is_open: pass.is_open,
        };
        Vec::from_iter(limits.deciding(&pass.approach).into_iter().map(alone))
    };
    let facts =
        &Facts { passes: &Vec::from_iter(facts.passes.iter().flat_map(deciding)), ..*facts };
    let (mut series, mut troubles) = (Vec::new(), Vec::new());
    for Open { sequence, matter } in open {
        match matter {
            Matter::Passes(passes) => series.push((Some(sequence), passes)),
            Matter::Trouble(trouble) => troubles.push((sequence, trouble)),
        }
    }
    step_troubles(troubles, facts, &mut out);

    let is_new = |pass: &&Pass| {
        let approach = &pass.approach;
        let is_current =
            pass.is_open && approach.unassessed.is_none() && !approach.has_passed(facts.as_of);
        is_current
            && limits.are_reached(approach)
            && series.iter().all(|(_, one)| !one.encounters.contains(&pass.id))
    };
    let mut new: Vec<_> = facts.passes.iter().filter(is_new).collect();
    new.sort_by_key(|pass| (pass.approach.tca, &pass.id));
    for Pass { id, approach, .. } in new {
        let is_its = |one: &Passes| {
            one.pair == approach.pair() && (approach.tca - one.first_tca).abs() <= TOLD_TOGETHER
        };
        match series.iter_mut().find(|(_, one)| is_its(one)) {
            Some((_, one)) if one.encounters.contains(id) => {}
            Some((_, one)) => one.encounters.push(id.clone()),
            None => series.push((None, Passes::new(id, approach))),
        }
    }
    series
        .into_iter()
        .for_each(|(sequence, passes)| passes.step(sequence, facts, limits, &mut out));
    (out.open, out.alerts)
}

impl Passes {
    fn new(id: &str, approach: &Approach) -> Self {
        let (name, encounters) = (id.into(), vec![id.into()]);
        Self {
            name,
            pair: approach.pair(),
            first_tca: approach.tca,
            encounters,
            told: Figures::default(),
            is_unassessed: false,
        }
    }

    /// `sequence` is that of its last alert, unless it is new.
    fn step(mut self, sequence: Option<i64>, facts: &Facts, limits: &Limits, out: &mut Outbox) {
        let mut passes =
            Vec::from_iter(facts.passes.iter().filter(|pass| self.encounters.contains(&pass.id)));
        passes.sort_by(|a, b| Approach::by_risk(&a.approach, &b.approach));
        let has_passed = |pass: &Pass| pass.approach.has_passed(facts.as_of);
        let (ended, ahead): (Vec<_>, Vec<_>) = passes
            .into_iter()
            .partition(|pass| has_passed(pass) || limits.clear(&pass.approach, &self.told));
        let Some(gravest) = ahead.first() else {
            let last = ended.iter().find(|pass| has_passed(pass)).or(ended.first());
            let (kind, reason) = match last {
                Some(pass) if !has_passed(pass) => {
                    (AlertKind::Cleared, limits.why_cleared(&pass.approach))
                }
                _ if self.is_unassessed => (
                    AlertKind::Passed,
                    "its time has passed, and it could not be assessed up to then".into(),
                ),
                _ => (AlertKind::Passed, "its time has passed".into()),
            };
            out.tell(self.alert(kind, reason, last.map(|pass| &pass.approach)));
            return;
        };
        let now = Figures::worst(ahead.iter().map(|pass| &pass.approach));
        let unassessed = ahead.iter().find_map(|pass| pass.approach.unassessed.clone());
        let was_unassessed = std::mem::replace(&mut self.is_unassessed, unassessed.is_some());
        let news = match unassessed {
            _ if sequence.is_none() => {
                self.name.clone_from(&gravest.id);
                Some((AlertKind::Raised, limits.why_raised(&now, &gravest.approach)))
            }
            Some(cause) if !was_unassessed => {
                Some((AlertKind::Unassessed, format!("{cause}; these are its last figures")))
            }
            None if was_unassessed => {
                Some((AlertKind::Raised, "it is assessed again, and is not cleared".into()))
            }
            _ => limits.why_worse(&now, &self.told).map(|reason| (AlertKind::Worsened, reason)),
        };
        self.encounters.retain(|id| ahead.iter().any(|pass| pass.id == *id));
        let told = news.map(|(kind, reason)| {
            self.told = self.told.max(now);
            out.tell(self.alert(kind, reason, Some(&gravest.approach)))
        });
        out.open.extend(
            told.or(sequence).map(|sequence| Open { sequence, matter: Matter::Passes(self) }),
        );
    }

    fn alert(&self, kind: AlertKind, reason: String, approach: Option<&Approach>) -> Alert {
        Alert {
            norad_id: Some(self.pair[0]),
            other_id: Some(self.pair[1]),
            encounter: Some(self.name.clone()),
            encounters: self.encounters.clone(),
            ..Alert::new(kind, reason, approach)
        }
    }
}

fn step_troubles(open: Vec<(i64, Trouble)>, facts: &Facts, out: &mut Outbox) {
    let unchanged = Vec::from_iter(open.iter().map(|(_, trouble)| trouble.clone()));
    let now = facts.troubles.unwrap_or(&unchanged);
    let is_alike = |a: &Trouble, b: &Trouble| (a.norad_id, a.kind) == (b.norad_id, b.kind);
    let alert = |kind, reason, trouble: &Trouble| Alert {
        norad_id: trouble.norad_id,
        name: trouble.name.clone(),
        ..Alert::new(kind, reason, None)
    };
    for (k, (_, old)) in open.iter().enumerate() {
        if !now.iter().chain(&unchanged[..k]).any(|other| is_alike(old, other)) {
            let reason = match old.kind {
                _ if old.norad_id.is_some_and(|id| !(facts.protected)(id)) => {
                    "it is no longer protected".into()
                }
                AlertKind::Blind => "it is screened again".into(),
                _ => format!("the doubt has ended, which was that {}", old.reason),
            };
            out.tell(alert(AlertKind::Restored, reason, old));
        }
    }
    for trouble in now {
        let known = open.iter().find(|(_, old)| is_alike(old, trouble) && old.key == trouble.key);
        let sequence = known.map_or_else(
            || out.tell(alert(trouble.kind, trouble.reason.clone(), trouble)),
            |known| known.0,
        );
        out.open.push(Open { sequence, matter: Matter::Trouble(trouble.clone()) });
    }
}

impl std::fmt::Display for Trouble {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let state = if self.kind == AlertKind::Blind { "is blind" } else { "is in doubt" };
        match self.norad_id {
            Some(norad_id) => {
                write!(f, "the watch on protected object {norad_id} {state}: {}", self.reason)
            }
            None => write!(f, "the watch {state}: {}", self.reason),
        }
    }
}
