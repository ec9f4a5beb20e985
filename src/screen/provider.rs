//! What someone else's conjunction message amounts to.

use chrono::{DateTime, Utc};
use nalgebra::{Matrix3, Vector3};

use super::approach::Provider;
use super::probability::Assessment;
use super::{Approach, Conjunction, Method, Risk};
use crate::astro::{Body, State};
use crate::forecast::{Grade, Source, Uncertainty};
use crate::formats::cdm::{Message, Object};

/// Equinoctial elements are singular at an inclination of 180°. From this one on, they are taken about another pole.
const RETROGRADE_DEG: f64 = 150.0;

/// A message's conjunction, for the given radius.
pub struct Stated<'a> {
    message: &'a Message,
    conjunction: Conjunction,
}

impl<'a> Stated<'a> {
    pub fn new(message: &'a Message, radius_km: f64) -> Self {
        let turn = upright(message.objects.each_ref().map(|object| &object.state));
        let objects = message.objects.each_ref().map(|Object { state, covariance_rtn, .. }| {
            let state = State {
                position_km: turn * state.position_km,
                velocity_km_s: turn * state.velocity_km_s,
                ..*state
            };
            Uncertainty::from_rtn(&state, covariance_rtn)
        });
        Self { message, conjunction: Conjunction { objects, radius_km } }
    }

    /// Why its probability cannot be relied on, if it cannot.
    pub fn warning(&self) -> Option<String> {
        let (index, object) = self
            .message
            .objects
            .iter()
            .enumerate()
            .find(|(_, one)| one.covariance_rtn.amax() == 0.0)?;
        let label =
            object.norad_id.map_or(format!("OBJECT{}", index + 1), |id| format!("object {id}"));
        Some(match self.has_probability() {
            true => format!(
                "the covariance of {label} is all zeros, so the probability is unsound; go by the worst case"
            ),
            false => format!(
                "the covariance of {label} is a placeholder, so no probability can be given; go by the worst case"
            ),
        })
    }

    pub fn has_probability(&self) -> bool {
        self.message.objects.iter().all(|object| !object.has_placeholder)
    }

    /// With a covariance missing, the worst case is over all that it could be.
    pub fn assess(&self, near_km: f64) -> Assessment {
        if self.warning().is_none() {
            return self.conjunction.assess(near_km);
        }
        let (known, radius_km) = (self.conjunction.encounter_plane(), self.conjunction.radius_km);
        let (plane, probability) = (known.with_worst_addition(), known.probability(radius_km));
        let max_probability = plane.square_probability(radius_km).max(probability);
        let risk = Risk { probability, method: Method::Plane, max_probability, diluted: false };
        Assessment {
            risk,
            near_probability: known.probability(near_km),
            plane,
            components: Vec::new(),
        }
    }

    /// With the density's error in common, if both objects say what that does.
    pub fn shared_density_probability(&self) -> Option<f64> {
        let [own, other] = self.message.objects.each_ref().map(|object| object.density_shift_rtn);
        let ([first, second], radius_km) =
            (self.conjunction.objects.clone(), self.conjunction.radius_km);
        let objects = [first.with_density_shift_rtn(&own?), second.with_density_shift_rtn(&other?)];
        self.warning().is_none().then(|| Conjunction { objects, radius_km }.risk().probability)
    }

    /// For the watch, with its first object as the protected one. An alert goes by the gravest of the stated
    /// probability and ours, which is the worst case if a covariance is missing.
    pub fn approach(&self, bodies: [Body; 2], created: DateTime<Utc>, near_km: f64) -> Approach {
        let (Message { id, originator, probability: stated, objects: [own, other], .. }, warning) =
            (self.message, self.warning());
        let Assessment { mut risk, near_probability, plane, components } = self.assess(near_km);
        let computed = if warning.is_some() { risk.max_probability } else { risk.probability };
        risk.probability = computed.max(stated.unwrap_or(0.0));
        risk.max_probability = risk.max_probability.max(risk.probability);
        let (to_rtn, (miss_km, velocity_km_s, covariance_km2)) =
            (self.conjunction.objects[0].state.gcrf_to_rtn(), self.conjunction.relative());
        let (c, trust) = (
            to_rtn * covariance_km2 * to_rtn.transpose(),
            if warning.is_some() { Grade::Poor } else { Grade::Good },
        );
        Approach {
            norad_id: own.norad_id.unwrap_or(0),
            name: own.name.clone(),
            other_id: other.norad_id.unwrap_or(0),
            other_name: other.name.clone(),
            tca: own.state.epoch.to_utc(),
            miss_km: miss_km.norm(),
            miss_rtn_km: (to_rtn * miss_km).into(),
            speed_km_s: velocity_km_s.norm(),
            velocity_rtn_km_s: (to_rtn * velocity_km_s).into(),
            covariance_rtn_km2: [c.m11, c.m21, c.m22, c.m31, c.m32, c.m33],
            risk,
            radius_m: 1e3 * self.conjunction.radius_km,
            bodies: Some(bodies),
            trust,
            other_trust: trust,
            source: Source::Provider,
            other_source: Source::Provider,
            together: None,
            passes: 1,
            at_span_end: false,
            plane,
            near_probability,
            near_km,
            components,
            unassessed: None,
            message: Some(Provider {
                originator: originator.clone(),
                message_id: id.clone(),
                created,
                stated_probability: *stated,
                computed_probability: computed,
                warning,
            }),
            messages: Vec::new(),
        }
    }
}

/// A rotation after which neither orbit is nearly retrograde. Errors in RTN axes are the same in any frame.
fn upright(states: [&State; 2]) -> Matrix3<f64> {
    let [own, other] =
        states.map(|state| state.position_km.cross(&state.velocity_km_s).normalize());
    if own.z.min(other.z) > RETROGRADE_DEG.to_radians().cos() {
        return Matrix3::identity();
    }
    // The pole is between the two normals, or across both if they are nearly opposite.
    let x = states[0].position_km.normalize();
    let y: Vector3<f64> = (own + other).cross(&x).try_normalize(0.5).unwrap_or(own);
    Matrix3::from_columns(&[x, y, x.cross(&y)]).transpose()
}
