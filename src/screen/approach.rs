//! One close approach, as it is printed and stored. `docs/screening.md` explains the fields.

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use super::probability::{Component, EncounterPlane};
use super::{Conjunction, Risk};
use crate::astro::Body;
use crate::forecast::{Grade, Source};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Approach {
    /// The protected object.
    pub norad_id: u32,
    pub name: Option<String>,
    pub other_id: u32,
    pub other_name: Option<String>,
    pub tca: DateTime<Utc>,
    pub miss_km: f64,
    /// The other object, in the protected one's axes.
    pub miss_rtn_km: [f64; 3],
    pub speed_km_s: f64,
    pub velocity_rtn_km_s: [f64; 3],
    /// Of the miss: its lower triangle, by rows.
    pub covariance_rtn_km2: [f64; 6],
    #[serde(flatten)]
    pub risk: Risk,
    /// Of both objects together.
    pub radius_m: f64,
    /// What an earlier release stored has none.
    #[serde(default)]
    pub bodies: Option<[Body; 2]>,
    pub trust: Grade,
    pub other_trust: Grade,
    pub source: Source,
    pub other_source: Source,
    /// From when until when they fly together, if they do.
    pub together: Option<[DateTime<Utc>; 2]>,
    /// How many minima it stands for.
    pub passes: usize,
    /// Whether they are still closing where a forecast ends, or already parting where it starts.
    pub at_span_end: bool,
    /// Of the main Gaussian, as the probability used it.
    pub plane: EncounterPlane,
    /// The chance of passing within `near_km`. What an earlier release stored has none of these.
    #[serde(default)]
    pub near_probability: f64,
    #[serde(default)]
    pub near_km: f64,
    #[serde(default)]
    pub components: Vec<Component>,
    /// Why these figures cannot be brought up to date, if they cannot.
    #[serde(default)]
    pub unassessed: Option<String>,
    /// If these are a provider's figures.
    #[serde(default)]
    pub message: Option<Box<Provider>>,
    /// The figures of its encounter's current messages from providers, the gravest first.
    #[serde(default)]
    pub messages: Vec<Self>,
}

/// A provider's conjunction message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Provider {
    pub originator: Option<String>,
    pub message_id: Option<String>,
    pub created: DateTime<Utc>,
    pub stated_probability: Option<f64>,
    /// From its states and covariances, or the worst case if `warning` says that one of those is missing.
    pub computed_probability: f64,
    pub warning: Option<String>,
}

impl std::fmt::Display for Provider {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (originator, created) = (
            self.originator.as_deref().unwrap_or("a provider"),
            self.created.format("%Y-%m-%d %H:%M"),
        );
        write!(f, "{originator}'s message of {created}")
    }
}

/// An approach, with the rest of what a conjunction message says of it.
pub struct Finding {
    pub approach: Approach,
    pub conjunction: Conjunction,
    pub parties: [Party; 2],
    /// Whether its miss counts, whatever its probability.
    pub is_in_volume: bool,
}

pub struct Party {
    pub designator: Option<String>,
    pub manoeuvres: Option<bool>,
    pub has_assumed_errors: bool,
    pub ephemeris_name: Option<String>,
}

impl Approach {
    /// Two predictions are of one encounter if they are this near. No orbit comes back to a node so soon.
    const SAME_ENCOUNTER: TimeDelta = TimeDelta::minutes(20);

    /// The time within which another prediction is of the same encounter.
    pub fn window(&self) -> [DateTime<Utc>; 2] {
        [self.span()[0] - Self::SAME_ENCOUNTER, self.span()[1] + Self::SAME_ENCOUNTER]
    }

    pub fn is_same_pass(&self, other: &Self) -> bool {
        let ([from, to], [start, end]) = (self.window(), other.span());
        self.pair() == other.pair() && from <= end && start <= to
    }

    pub fn is_finite(&self) -> bool {
        let planes = self
            .components
            .iter()
            .flat_map(|one| one.plane.miss_km.into_iter().chain(one.plane.sigma_km));
        let figures =
            [self.risk.probability, self.risk.max_probability, self.near_probability, self.miss_km];
        planes.chain(figures).chain(self.covariance_rtn_km2).all(f64::is_finite)
    }

    pub fn has_passed(&self, as_of: DateTime<Utc>) -> bool {
        self.span()[1] < as_of
    }

    pub fn pair(&self) -> [u32; 2] {
        [self.norad_id, self.other_id]
    }

    /// The time that it takes up.
    pub fn span(&self) -> [DateTime<Utc>; 2] {
        self.together
            .map_or([self.tca; 2], |[from, until]| [from.min(self.tca), until.max(self.tca)])
    }

    /// Whether it says anything that `earlier` did not.
    pub fn differs_from(&self, earlier: &Self) -> bool {
        let [now, then] = [self, earlier].map(|one| one.risk.probability.max(1e-12));
        let grades = |one: &Self| (one.trust, one.other_trust, one.source, one.other_source);
        (self.tca - earlier.tca).as_seconds_f64().abs() * self.speed_km_s > 1e-2
            || (0..3).any(|k| (self.miss_rtn_km[k] - earlier.miss_rtn_km[k]).abs() > 1e-3)
            || (now / then - 1.0).abs() > 0.02
            || (self.near_probability - earlier.near_probability).abs() > 0.01
            || (self.near_km, self.components.len()) != (earlier.near_km, earlier.components.len())
            || self.bodies != earlier.bodies
            || grades(self) != grades(earlier)
    }

    /// Ours, or a provider's if that is higher.
    pub fn gravest_probability(&self) -> f64 {
        self.messages.iter().map(|one| one.risk.probability).fold(self.risk.probability, f64::max)
    }

    /// The most probable first. Among those with next to no chance, the nearest.
    pub fn by_risk(a: &Self, b: &Self) -> std::cmp::Ordering {
        let probability = |one: &Self| one.gravest_probability().max(1e-12);
        (probability(b).total_cmp(&probability(a)).then(a.miss_km.total_cmp(&b.miss_km)))
            .then((a.norad_id, a.other_id, a.tca).cmp(&(b.norad_id, b.other_id, b.tca)))
    }
}
