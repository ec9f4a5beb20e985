//! The burn that clears an encounter: search, screen the choice against everything, and search again with what
//! that finds. It stores nothing.

use std::f64::consts::TAU;
use std::sync::Arc;

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};

use super::providers::Current;
use super::roster::Roster;
use super::screened::Screened;
use super::sweep::Progress;
use super::trial::burned;
use super::{encounters, handover};
use crate::astro::{Epoch, Equinoctial};
use crate::engine::error::{EngineError, Result, contain};
use crate::engine::sources::Sources;
use crate::engine::view::View;
use crate::forecast::{Impulse, Response};
use crate::screen::avoid::{Other, Search, Threat, TradeSpace};
use crate::screen::{Approach, ScreenedObject, Volume, after_burns, reassess};
use crate::store::Encounter;
use crate::tuning::avoidance as tuning;

pub struct Request {
    /// Its protected object is the only one of the configuration.
    pub encounter: Encounter,
    pub target: f64,
    pub earliest: Option<DateTime<Utc>>,
    pub most_km_s: f64,
    pub wants_trade_space: bool,
}

pub struct Advice {
    /// With no burn, as the forecasts now have it.
    pub approach: Approach,
    pub earliest: DateTime<Utc>,
    pub verdict: Verdict,
    /// The satellite's other approaches that are over the target with the recommended burn, or else with none.
    pub left: Vec<Approach>,
    /// How many others were over the target, and are cleared too.
    pub also_cleared: usize,
    /// Whether the other object can manoeuvre, where that is known.
    pub other_manoeuvres: Option<bool>,
    /// For its coverage and gaps.
    pub screened: Screened,
    pub trade_space: Option<TradeSpace>,
}

pub enum Verdict {
    NotNeeded,
    /// Within the limits of time and size.
    NothingWorks,
    /// Each burn that was found brought another approach, until the search gave up.
    Unconfirmed,
    Burn {
        recommended: Box<Choice>,
        latest: Option<Box<Choice>>,
        files: handover::Files,
    },
}

/// A burn that has been propagated and screened.
pub struct Choice {
    pub burn: Impulse,
    /// The encounter with it.
    pub approach: Approach,
    /// The satellite's other approaches that reach a part of the target with it.
    pub others: Vec<Approach>,
}

struct Planner<'s, 'a> {
    roster: &'a Roster<'a>,
    own: &'s ScreenedObject<'a>,
    sources: Sources<'a>,
    request: &'s Request,
    progress: Progress<'s>,
    volume: Volume,
    earliest: Epoch,
    /// The first few are the encounter: by our forecasts, and by each provider's message.
    threats: Vec<Threat<'a>>,
    encounter_threats: usize,
}

pub fn advise(view: &View, request: &Request, progress: Progress) -> Result<Advice> {
    let (roster, Encounter { id, approach: known, .. }) =
        (Roster::for_trial(view)?, &request.encounter);
    let refused =
        |cause: String| EngineError::Request(format!("no burn can be planned for {id}: {cause}"));
    let earliest = earliest(view, request, roster.until).map_err(refused)?;
    let own =
        roster.load(known.norad_id)?.ok_or_else(|| refused(roster.why_missing(known.norad_id)))?;
    let volume = Volume {
        probability: Some(tuning::FOLLOWED_PART * request.target),
        near_km: view.setup.config.volume().near_km,
        ..Volume::default()
    };
    let (earliest, threats) = (Epoch::from_utc(earliest), Vec::new());
    let mut planner = Planner {
        roster: &roster,
        own: &own,
        sources: roster.sources_with(known.norad_id, &[])?,
        request,
        progress,
        volume,
        earliest,
        threats,
        encounter_threats: 0,
    };
    let mut approach = planner.add_encounter()?.map_err(refused)?;
    let others = planner.add_others(&mut approach)?;

    let (verdict, trade_space) = planner.plan(&approach)?;
    let is_over = |one: &Approach| one.risk.probability >= request.target;
    let over = others.iter().filter(|one| is_over(one)).count();
    let mut left = match &verdict {
        Verdict::Burn { recommended, .. } => recommended.others.clone(),
        _ => others,
    };
    left.retain(is_over);
    Ok(Advice {
        earliest: earliest.to_utc(),
        verdict,
        also_cleared: over.saturating_sub(left.len()),
        left,
        other_manoeuvres: roster.load(known.other_id)?.and_then(|other| other.manoeuvres),
        screened: Screened::new(&roster, vec![(Some(id.clone()), approach.clone())], 1)?,
        approach,
        trade_space,
    })
}

/// A whole second. Unless the operator gives it, it leaves time to prepare the burn.
fn earliest(view: &View, request: &Request, until: DateTime<Utc>) -> Result<DateTime<Utc>, String> {
    let (as_of, [start, end], time) =
        (view.as_of, request.encounter.approach.span(), Epoch::from_utc);
    let usual = as_of + TimeDelta::seconds(tuning::PREPARATION_S as i64).min((end - as_of) / 2);
    let earliest =
        request.earliest.unwrap_or(usual).max(as_of) + TimeDelta::nanoseconds(999_999_999);
    match earliest.trunc_subsecs(0) {
        _ if end <= as_of => Err(format!("it was at {}, and as-of is {}", time(end), time(as_of))),
        _ if start > until => {
            Err(format!("it is beyond screening.span, which ends at {}", time(until)))
        }
        earliest if earliest >= end.min(until) => {
            Err(format!("it is at {}, before the earliest burn", time(end.min(until))))
        }
        earliest => Ok(earliest),
    }
}

impl<'a> Planner<'_, 'a> {
    /// Returns the encounter as it now stands, or why that cannot be told.
    fn add_encounter(&mut self) -> Result<Result<Approach, String>> {
        let (view, Encounter { id, approach: known, .. }) =
            (self.roster.view, &self.request.encounter);
        // Two that fly together may be nearest beyond the span.
        let known = Approach { tca: known.tca.min(self.roster.until), ..known.clone() };
        let own = encounters::reassess(self.roster, &known)?.map(|found| found.approach);
        own.iter().try_for_each(|approach| self.add(approach))?;
        let mut messages =
            Current::read(view)?.of_satellite(self.own, [view.as_of, self.roster.until]);
        messages.sort_by_key(|one| one.encounter != *id);
        let provided = messages.iter().filter(|one| one.encounter == *id);
        let provided = Vec::from_iter(provided.map(|one| one.approach.clone()));
        let is_grave = |one: &&Approach| one.risk.probability >= self.request.target;
        if let Some(cause) =
            provided.iter().filter(is_grave).find_map(|one| one.unassessed.as_ref())
        {
            return Ok(Err(format!(
                "{cause}, so there is no telling what a burn would do; ask for a new one"
            )));
        }
        self.encounter_threats = self.threats.len() + provided.len();
        self.threats.extend(messages.into_iter().map(|one| {
            Threat::new(
                self.own,
                one.approach,
                Other::Message(one.message.into()),
                self.request.target,
            )
        }));
        let approach = own.or_else(|cause| provided.first().cloned().ok_or(cause));
        Ok(approach.map(|approach| Approach { messages: provided, ..approach }))
    }

    /// Returns them. The screening may find the `encounter` itself to be graver, as it can take in more of a slow pass.
    fn add_others(&mut self, encounter: &mut Approach) -> Result<Vec<Approach>> {
        let found = self.roster.against_rest(&[self.own], &self.volume, self.progress)?.concat();
        for approach in &found {
            if self.find(approach) == Some(0)
                && approach.risk.probability > self.threats[0].probability
            {
                *encounter = Approach { messages: encounter.messages.clone(), ..approach.clone() };
                (self.threats[0].approach, self.threats[0].probability) =
                    (approach.clone(), approach.risk.probability);
            }
            self.add(approach)?;
        }
        let (others, soonest) =
            (&mut self.threats[self.encounter_threats..], self.earliest + tuning::LEAST_LEAD_S);
        for threat in others.iter_mut() {
            // No burn helps with one that has begun by then, or that it cannot move.
            if threat.end() < soonest || threat.approach.unassessed.is_some() {
                threat.limit = f64::MAX;
            } else if threat.is_over() && threat.approach.span()[0] < soonest.to_utc() {
                threat.limit = tuning::NO_WORSE * threat.probability;
            }
        }
        Ok(others.iter().map(|one| one.approach.clone()).collect())
    }

    /// Unless it is known.
    fn add(&mut self, approach: &Approach) -> Result<()> {
        if self.find(approach).is_none()
            && let Some(other) = self.roster.load(approach.other_id)?
        {
            let other = Other::Forecast(Arc::new(other));
            self.threats.push(Threat::new(self.own, approach.clone(), other, self.request.target));
        }
        Ok(())
    }

    fn find(&self, approach: &Approach) -> Option<usize> {
        self.threats
            .iter()
            .position(|one| one.approach.message.is_none() && one.approach.is_same_pass(approach))
    }

    fn plan(&mut self, approach: &Approach) -> Result<(Verdict, Option<TradeSpace>)> {
        if approach.gravest_probability() < self.request.target {
            return Ok((Verdict::NotNeeded, None));
        }
        let (norad_id, until) = (self.own.norad_id, Epoch::from_utc(self.roster.until));
        let state = self.own.state(self.earliest).ok_or_else(|| {
            EngineError::Request(format!("object {norad_id} has no forecast for {}", self.earliest))
        })?;
        let response = contain(|| {
            Response::new(&state, until, self.sources.forces()).map_err(|error| error.to_string())
        });
        let response = response.flatten().map_err(EngineError::Numerics)?;
        let period_s = TAU / Equinoctial::from_state(&state).mean_motion_rad_s();

        let mut verdict = self.settle(&response, period_s)?;
        // If no burn clears the others too, one that leaves them no worse is still of use.
        let mut stubborn = self.threats[self.encounter_threats..]
            .iter_mut()
            .filter(|one| one.is_over())
            .peekable();
        if !matches!(verdict, Verdict::Burn { .. }) && stubborn.peek().is_some() {
            stubborn.for_each(|one| one.limit = tuning::NO_WORSE * one.probability);
            verdict = self.settle(&response, period_s)?;
        }
        let recommended = match &verdict {
            Verdict::Burn { recommended, .. } => Some(recommended.burn),
            _ => None,
        };
        let draw = || self.search(&response, period_s, |search| search.trade_space(recommended));
        let trade_space = self.request.wants_trade_space.then(draw).transpose()?;
        Ok((verdict, trade_space))
    }

    fn search<T: Send>(
        &self,
        response: &Response,
        period_s: f64,
        ask: impl FnOnce(&Search) -> T + Send,
    ) -> Result<T> {
        let (own, threats, earliest) = (self.own, &self.threats[..], self.earliest);
        let search = Search {
            own,
            response,
            threats,
            earliest,
            period_s,
            most_km_s: self.request.most_km_s,
        };
        self.roster.in_pool(|| contain(|| ask(&search)).map_err(EngineError::Numerics))
    }

    /// Searches and checks until the cheapest and the latest burn have both passed.
    fn settle(&mut self, response: &Response, period_s: f64) -> Result<Verdict> {
        let mut passed: [Option<Choice>; 2] = [None, None];
        for _ in 0..tuning::MOST_CHECKS {
            let wanted = passed.each_ref().map(Option::is_none);
            let burns = self.search(response, period_s, |search| {
                let cheapest = wanted[0].then(|| search.cheapest()).flatten();
                let has_burn = cheapest.is_some() || !wanted[0];
                [cheapest, (wanted[1] && has_burn).then(|| search.latest()).flatten()]
            })?;
            match burns {
                [None, _] if wanted[0] => return Ok(Verdict::NothingWorks),
                [None, None] => break,
                _ => {}
            }
            let checked = self.check(&Vec::from_iter(burns.into_iter().flatten()))?;
            let places = passed.iter_mut().zip(burns).filter(|(_, burn)| burn.is_some());
            places.zip(checked).for_each(|((place, _), choice)| *place = choice);
        }
        let [Some(recommended), latest] = passed.map(|choice| choice.map(Box::new)) else {
            return Ok(Verdict::Unconfirmed);
        };
        let latest = latest.filter(|latest| latest.burn.time > recommended.burn.time);
        let object = burned(self.roster, self.sources.forces(), self.own, &recommended.burn)?.0;
        let files = handover::files(
            self.roster,
            &self.sources,
            &object,
            &recommended.burn,
            &self.request.encounter.id,
        )?;
        Ok(Verdict::Burn { recommended, latest, files })
    }

    /// Propagates and screens each burn. What is wrong with one is noted for the next search.
    fn check(&mut self, burns: &[Impulse]) -> Result<Vec<Option<Choice>>> {
        let after: Vec<_> = burns
            .iter()
            .map(|burn| burned(self.roster, self.sources.forces(), self.own, burn))
            .collect::<Result<_>>()?;
        let objects = Vec::from_iter(after.iter().map(|(object, _)| object));
        let found = self.roster.against_rest(&objects, &self.volume, self.progress)?;
        let mut choices = Vec::new();
        for ((burn, (object, effect)), found) in burns.iter().zip(&after).zip(found) {
            let known = self.threats.len();
            found.iter().try_for_each(|approach| self.add(approach))?;
            let figures = |threat: &Threat<'a>| match &threat.other {
                Other::Message(message) => {
                    Some(after_burns(message, &threat.approach, std::slice::from_ref(effect)))
                }
                Other::Forecast(other) => {
                    let screened =
                        found.iter().find(|one| one.is_same_pass(&threat.approach)).cloned();
                    let look =
                        || reassess([object, other], &self.volume, &threat.approach, threat.time());
                    screened.or_else(|| Some(look()?.approach))
                }
            };
            let all = contain(|| Vec::from_iter(self.threats.iter().map(figures)))
                .map_err(EngineError::Numerics)?;
            let mut is_clear = true;
            for (index, (threat, figures)) in self.threats.iter_mut().zip(&all).enumerate() {
                let screened = figures.as_ref().map_or(f64::MAX, |one| one.risk.probability);
                let probability = match threat.shares_density {
                    true => screened.max(threat.probability_after(self.own, effect)),
                    false => screened,
                };
                if probability >= threat.limit {
                    is_clear = false;
                    // The search followed this one, and so its first order was not good enough.
                    if index < known && threat.is_followed() {
                        threat.caution *= (probability / threat.limit).min(10.0) / tuning::AIM;
                    }
                    threat.has_failed = true;
                }
            }
            let mut all = all.into_iter().flatten();
            let own = Vec::from_iter(all.by_ref().take(self.encounter_threats));
            let choice = own.first().filter(|_| is_clear).map(|first| {
                let messages = own.iter().filter(|one| one.message.is_some()).cloned().collect();
                let mut others = Vec::from_iter(
                    all.filter(|one| Some(one.risk.probability) >= self.volume.probability),
                );
                others.sort_by(Approach::by_risk);
                Choice { burn: *burn, approach: Approach { messages, ..first.clone() }, others }
            });
            choices.push(choice);
        }
        Ok(choices)
    }
}
