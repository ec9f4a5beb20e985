//! What operators and providers have issued: a file's ephemerides and conjunction messages, and those of them that
//! cannot be used.

use std::path::Path;

use chrono::{DateTime, SubsecRound, Utc};
use tracing::{info, warn};

use super::delivery::Delivery;
use super::{operator, refusals};
use crate::engine::action::{Action, Emit};
use crate::engine::as_of::CLOCK_ERROR;
use crate::engine::error::{Result, contain};
use crate::engine::setup::fingerprint;
use crate::engine::sink::Tally;
use crate::engine::view::View;
use crate::estimate::{Context, Settings};
use crate::forecast::fly;
use crate::formats::{Contents, Labels, Received, Refused, cdm};
use crate::screen::Stated;
use crate::store::{ProviderMessage, Refusal, RefusalKind};

const NUMBER_CURE: &str = "give its catalogue number as OBJECT_ID, or name the file by it";

pub struct Issued<'a> {
    pub view: &'a View<'a>,
    pub emit: Emit<'a>,
    pub delivery: &'a mut Delivery,
    pub tally: &'a mut Tally,
    pub path: &'a Path,
    /// When the file was written. A folder may be read again and again, and in any order.
    pub modified: DateTime<Utc>,
}

impl Issued<'_> {
    pub fn take(&mut self, contents: Contents) -> Result<()> {
        contents.ephemerides.iter().try_for_each(|received| self.add_ephemeris(received))?;
        let (store, count) = (self.view.store, contents.messages.len());
        store.atomically(|| {
            contents
                .messages
                .into_iter()
                .try_for_each(|(line, message)| self.add_message(line, message))
        })?;
        if count > 0 {
            info!(messages = self.tally.messages_read, "read {}", self.path.display());
        }
        contents.refused.into_iter().try_for_each(|(refused, cause)| self.refuse(refused, &cause))
    }

    fn add_ephemeris(&mut self, received: &Received) -> Result<()> {
        let (file, Received { line, labels, .. }) = (self.path.display(), received);
        received.warnings.iter().for_each(|(line, warning)| warn!("{file}:{line}: {warning}"));
        if received.is_candidate {
            self.tally.records_refused += 1;
            warn!(
                "{file}:{line}: this trajectory is only a candidate, and is not taken as the plan"
            );
            return Ok(());
        }
        match (labels.norad_id, labels.designator.as_ref().or(labels.name.as_ref())) {
            (None, None) => {
                return self.refuse_record(
                    *line,
                    Refused::Ephemeris(Labels::default()),
                    &format!("it names no object; {NUMBER_CURE}"),
                );
            }
            (Some(norad_id), _) if !self.view.setup.config.objects.selects(norad_id) => {
                self.tally.sets_unselected += 1;
                return Ok(());
            }
            _ if let Err(cause) = try_flight(self.view, received) => {
                return self.refuse_record(*line, Refused::Ephemeris(labels.clone()), &cause);
            }
            (Some(norad_id), _) => {
                self.delivery.objects.insert(norad_id);
                if let Some(meant) = refusals::meant(self.view, self.path, labels)? {
                    let cause = format!(
                        "seems to be its own, but has the unknown number {norad_id}; \
                         if that is a slip, run ephemd forget {norad_id}"
                    );
                    self.keep_refusal(
                        RefusalKind::Ephemeris,
                        Labels { norad_id: Some(meant), ..Labels::default() },
                        &cause,
                    )?;
                }
            }
            (None, Some(label)) => {
                self.delivery.unnumbered.push(label.clone());
                let cause = format!("is of {label}, which fits no one object; {NUMBER_CURE}");
                self.keep_refusal(RefusalKind::Unmatched, labels.clone(), &cause)?;
            }
        }
        let actions = operator::take(self.view.store, received, self.path, self.delivery.arrived)?;
        let new = !actions.is_empty();
        (self.emit)(actions)?;
        if let Some(norad_id) = labels.norad_id {
            let is_earlier = |one: &Refusal| {
                one.kind != RefusalKind::Message
                    && (one.modified < self.modified
                        || (new && one.arrived < self.delivery.arrived.trunc_subsecs(6)))
            };
            (self.emit)(refusals::answer_refusals(self.view, norad_id, is_earlier)?)?;
        }
        self.tally.ephemerides_read += 1;
        info!(new, "read {file}: an operator's ephemeris from {}", received.start());
        Ok(())
    }

    fn add_message(&mut self, line: u64, message: cdm::Message) -> Result<()> {
        let (file, setup, arrived) = (self.path.display(), &self.view.setup, self.delivery.arrived);
        if message.is_own {
            self.tally.records_refused += 1;
            warn!(
                "{file}:{line}: this message is ephemd's own output, which is never taken back in"
            );
            return Ok(());
        }
        // A date in the future would outrank every later message.
        let created =
            message.created.filter(|&created| created <= arrived + CLOCK_ERROR).unwrap_or(arrived);
        let (bodies, norad_ids) = (
            setup.bodies.in_message(&message),
            message.objects.each_ref().map(|object| object.norad_id),
        );
        let assess = || {
            Stated::new(&message, bodies[0].size.together_km(bodies[1].size))
                .approach(bodies, created, 1.0)
        };
        let cause = match contain(assess) {
            _ if norad_ids == [None; 2] => {
                Err("it gives neither object's catalogue number".to_owned())
            }
            _ if norad_ids[0] == norad_ids[1] => Err("its two objects are one".into()),
            Ok(approach) if !approach.is_finite() => Err("its probability is not a number".into()),
            assessed => assessed,
        };
        match cause {
            Ok(approach) => approach
                .message
                .and_then(|own| own.warning)
                .iter()
                .for_each(|warning| warn!("{file}:{line}: {warning}")),
            Err(cause) => return self.refuse_record(line, Refused::Message(norad_ids), &cause),
        }
        let mut actions = Vec::new();
        let protected = Vec::from_iter(
            norad_ids
                .into_iter()
                .flatten()
                .filter(|id| setup.config.screening.protect.contains(id)),
        );
        if (protected.is_empty() || !self.view.is_watching()) && self.tally.messages_read == 0 {
            warn!(
                "{file}:{line}: no watch protects either object, so the message joins no encounter; `ephemd probability` assesses one by itself"
            );
        }
        for norad_id in protected {
            let is_earlier =
                |one: &Refusal| one.kind == RefusalKind::Message && one.modified < self.modified;
            actions.extend(refusals::answer_refusals(self.view, norad_id, is_earlier)?);
        }
        let times_us = [message.created, Some(message.objects[0].state.epoch.to_utc())]
            .map(|time| time.map(|time| time.timestamp_micros()));
        let figures = message
            .objects
            .each_ref()
            .map(|object| (object.state.vector(), object.covariance_rtn.diagonal()));
        let key = fingerprint(&(
            &message.originator,
            &message.id,
            times_us,
            norad_ids,
            figures,
            message.probability,
        ));
        actions.push(Action::KeepMessage(Box::new(ProviderMessage {
            key,
            message,
            created,
            joined: None,
        })));
        self.tally.messages_read += 1;
        (self.emit)(actions)
    }

    fn refuse_record(&mut self, line: u64, refused: Refused, cause: &str) -> Result<()> {
        self.tally.records_refused += 1;
        warn!("{}:{line}: {cause}", self.path.display());
        self.refuse(refused, cause)
    }

    /// Keeps note of it, for the protected object that it may concern.
    fn refuse(&mut self, refused: Refused, cause: &str) -> Result<()> {
        let (kind, labels) = match refused {
            Refused::Ephemeris(labels) => {
                let norad_id = refusals::meant(self.view, self.path, &labels)?.or(labels.norad_id);
                (RefusalKind::Ephemeris, Labels { norad_id, ..labels })
            }
            Refused::Message(norad_ids) => {
                let mut known = norad_ids.into_iter().flatten();
                let protected =
                    known.clone().find(|id| self.view.setup.config.screening.protect.contains(id));
                (
                    RefusalKind::Message,
                    Labels { norad_id: protected.or(known.next()), ..Labels::default() },
                )
            }
        };
        self.keep_refusal(kind, labels, &format!("was refused: {cause}"))
    }

    fn keep_refusal(&self, kind: RefusalKind, labels: Labels, cause: &str) -> Result<()> {
        let what = if kind == RefusalKind::Message { "conjunction message" } else { "ephemeris" };
        let (cause, arrived) =
            (format!("the {what} {} {cause}", self.path.display()), self.delivery.arrived);
        (self.emit)(vec![Action::KeepRefusal(Refusal {
            labels,
            cause,
            kind,
            arrived,
            modified: self.modified,
        })])
    }
}

/// A state that cannot be propagated through its burns must not pass for a plan.
pub(super) fn try_flight(view: &View, received: &Received) -> Result<(), String> {
    let Some(plan) = &received.flight_plan else { return Ok(()) };
    let context = Context { environment: &view.setup.environment, settings: &Settings::default() };
    let (end, as_of) = (plan.end() + 60.0, plan.state.epoch);
    match contain(|| fly(plan, None, end, as_of, context))?
        .map_err(|error| error.to_string())?
        .reentry
    {
        Some(time) => Err(format!("it re-enters at {time}, before its last burn")),
        None => Ok(()),
    }
}
