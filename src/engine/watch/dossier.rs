//! All that is stored of one encounter.

use chrono::{DateTime, Utc};
use serde::Serialize;

use super::providers::Current;
use crate::astro::Body;
use crate::engine::error::{EngineError, Result};
use crate::engine::status::ObjectStatus;
use crate::engine::view::View;
use crate::estimate::Behaviour;
use crate::forecast::{Grade, LikelyOutcome, Source};
use crate::screen::alerts::Alert;
use crate::store::{Encounter, Store};

pub struct Dossier {
    pub as_of: DateTime<Utc>,
    /// Its last prediction, with the providers' current messages.
    pub encounter: Encounter,
    pub objects: [Participant; 2],
    /// Ours and the providers', the oldest first.
    pub history: Vec<Encounter>,
    pub alerts: Vec<Alert>,
}

#[derive(Serialize)]
pub struct Participant {
    pub norad_id: u32,
    pub name: Option<String>,
    pub designator: Option<String>,
    #[serde(flatten)]
    pub body: Option<Body>,
    pub behaviour: Option<Behaviour>,
    pub outcomes: Vec<LikelyOutcome>,
    /// Of its forecast at the approach.
    pub source: Source,
    pub trust: Grade,
    /// Of its last public element set.
    pub epoch: Option<DateTime<Utc>>,
    pub age_days: Option<f64>,
    pub remarks: String,
}

pub fn last_prediction(store: &Store, id: &str) -> Result<Encounter> {
    store.last_prediction(id)?.ok_or_else(|| {
        EngineError::Request(format!(
            "there is no encounter {id:?} in the database; `screen --protect ID` and `alerts` name them"
        ))
    })
}

pub fn dossier(view: &View, id: &str) -> Result<Dossier> {
    let last = last_prediction(view.store, id)?;
    let approach = Current::read(view)?.beside(id, last.approach.clone());
    let participant = |index: usize| -> Result<_> {
        let object = view.store.object(approach.pair()[index])?;
        let status = object.as_ref().map(|object| ObjectStatus::of(object, view.as_of));
        let with_sets =
            status.as_ref().filter(|_| object.as_ref().is_some_and(|one| one.element_sets > 0));
        Ok(Participant {
            norad_id: approach.pair()[index],
            name: [&approach.name, &approach.other_name][index].clone(),
            designator: object.as_ref().and_then(|object| object.designator.clone()),
            body: approach.bodies.map(|bodies| bodies[index]),
            behaviour: status.as_ref().and_then(|status| status.behaviour),
            outcomes: status.as_ref().map_or(Vec::new(), |status| status.outcomes.clone()),
            source: [approach.source, approach.other_source][index],
            trust: [approach.trust, approach.other_trust][index],
            epoch: with_sets.map(|status| status.epoch),
            age_days: with_sets.map(|status| status.age_days),
            remarks: status
                .as_ref()
                .map_or("it is not in the database".into(), |status| status.remarks(Grade::Fair)),
        })
    };
    let mut alerts = view.store.alerts_after(0, u32::MAX)?;
    alerts.retain(|alert| alert.encounter.iter().chain(&alert.encounters).any(|one| one == id));
    Ok(Dossier {
        as_of: view.as_of,
        objects: [participant(0)?, participant(1)?],
        history: view.store.encounter_history(id)?,
        alerts,
        encounter: Encounter { approach, ..last },
    })
}
