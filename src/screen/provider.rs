//! What someone else's conjunction message amounts to.

use chrono::{DateTime, Utc};
use nalgebra::{Matrix3, Vector3};

use super::approach::Provider;
use super::probability::Assessment;
use super::{Approach, Conjunction, Method, Risk, ScreenedObject};
use crate::astro::{Body, Equinoctial, State};
use crate::forecast::{Effect, Grade, Source, Uncertainty};
use crate::formats::cdm::{Message, Object};

/// Equinoctial elements are singular at an inclination of 180°. From this one on, they are taken about another pole.
const RETROGRADE_DEG: f64 = 150.0;

/// After a burn, the new closest approach is looked for only so far from the old. A slow pass needs none.
const MOST_SHIFT_S: f64 = 300.0;
/// A provider's figure that is over so many times ours rests on something that its message does not hold.
const MOST_STATED_FACTOR: f64 = 10.0;
const NEGLIGIBLE_PROBABILITY: f64 = 1e-10;
/// A message knows of a plan if it has the satellite within so many of its sigmas from it.
const SAME_ORBIT_SIGMAS: f64 = 3.0;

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
            message: Some(Box::new(Provider {
                originator: originator.clone(),
                message_id: id.clone(),
                created,
                stated_probability: *stated,
                computed_probability: computed,
                warning,
            })),
            messages: Vec::new(),
        }
    }
}

/// Why a burn of `own`, which is its first object, cannot be applied to a message, if it cannot.
pub fn why_unmovable(message: &Message, known: &Approach, own: &ScreenedObject) -> Option<String> {
    let (provider, stated) = (known.message.as_ref()?, &message.objects[0]);
    let planned = own
        .forecasts()
        .filter(|one| one.source == Source::Operator && one.span()[0] < stated.state.epoch);
    let is_older = planned.map(|plan| plan.epoch.to_utc()).any(|issued| issued > provider.created);
    let sigma_km = stated.covariance_rtn.fixed_view::<3, 3>(0, 0).trace().sqrt();
    let is_apart = |state: State| {
        (state.position_km - stated.state.position_km).norm() > SAME_ORBIT_SIGMAS * sigma_km
    };
    if known.risk.probability
        > MOST_STATED_FACTOR * provider.computed_probability.max(NEGLIGIBLE_PROBABILITY)
    {
        Some(format!("{provider} states a probability that its own states do not give"))
    } else if is_older && own.state(stated.state.epoch).is_none_or(is_apart) {
        Some(format!("{provider} is older than the plan, and of another orbit"))
    } else {
        None
    }
}

/// What would become of `known`, which is from `message`, if its first object burned. One that is `unassessed` stays.
pub fn after_burns(message: &Message, known: &Approach, effects: &[Effect]) -> Approach {
    let mut effects = effects
        .iter()
        .filter(|one| one.time.to_utc() < known.tca && known.unassessed.is_none())
        .peekable();
    let (Some(bodies), Some(provider), Some(_)) = (known.bodies, &known.message, effects.peek())
    else {
        return known.clone();
    };
    let mut message = Message { probability: None, ..message.clone() };
    let [own, other] = &mut message.objects;
    for effect in effects {
        let (before, state) =
            (Uncertainty::from_rtn(&own.state, &own.covariance_rtn), effect.moved(&own.state));
        own.state = state;
        // A covariance that is missing stays so.
        if own.covariance_rtn.amax() > 0.0 {
            own.covariance_rtn = effect.widened(before, &state).straight_rtn();
        }
    }
    for _ in 0..3 {
        let apart = other.state.vector() - own.state.vector();
        let seconds =
            -apart.xyz().dot(&apart.fixed_rows::<3>(3)) / apart.fixed_rows::<3>(3).norm_squared();
        for object in [&mut *own, &mut *other].into_iter().filter(|_| seconds.abs() < MOST_SHIFT_S)
        {
            let mut elements = Equinoctial::from_state(&object.state);
            elements.0[0] += elements.mean_motion_rad_s() * seconds;
            object.state = elements.to_state(object.state.epoch + seconds);
        }
    }
    let mut after = Stated::new(&message, known.radius_m / 1e3).approach(
        bodies,
        provider.created,
        known.near_km,
    );
    // Where the provider's own figure is the higher, it stays as many times higher.
    let factor = known.risk.probability / provider.computed_probability.max(NEGLIGIBLE_PROBABILITY);
    after.risk.probability = (after.risk.probability * factor.max(1.0)).min(1.0);
    after.risk.max_probability = after.risk.max_probability.max(after.risk.probability);
    after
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
