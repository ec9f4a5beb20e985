//! The probability that two objects come within their combined radius R.
//!
//! | Method | Holds where | File |
//! |---|---|---|
//! | Plane (Foster and Estes, 1992): the miss's Gaussian, over a disc across the relative velocity | The pass is straight, and the ellipsoids are short enough to be straight | `plane` |
//! | Curvilinear (Hall, 2021): the same, about the errors that would most likely make them meet | The pass is brief | `overlap` |
//! | Curvilinear, as a rate of collisions that is summed over time | Always | `rate` |
//!
//! The curvilinear result is always found. The plane's is reported where the two agree.

mod overlap;
mod plane;
mod rate;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use self::overlap::{GaussianPair, Overlap};
pub use self::plane::EncounterPlane;
use self::plane::WorstCase;
use crate::astro::Equinoctial;
use crate::forecast::Uncertainty;

/// The usual threshold for a manoeuvre.
pub const ACTION_PROBABILITY: f64 = 1e-4;
/// The plane method holds if the other is within this part of it, or both are below the floor.
const AGREEMENT: f64 = 0.1;
const NEGLIGIBLE_PROBABILITY: f64 = 1e-30;
/// A pass is fast above this part of the orbital speed.
const LEAST_FAST_PART: f64 = 0.01;
/// Curvature thins an ellipse by less than this factor.
const BOUND_MARGIN: f64 = 10.0;

/// Two objects at one moment.
#[derive(Clone)]
pub struct Conjunction {
    pub objects: [Uncertainty; 2],
    pub radius_km: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Plane,
    Curvilinear,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Risk {
    pub probability: f64,
    pub method: Method,
    /// The most that it could be, were both covariances larger or smaller by any one factor.
    pub max_probability: f64,
    /// Whether it is below the action threshold only because the covariances are large.
    pub diluted: bool,
}

/// A risk, and what it is the sum of.
pub struct Assessment {
    pub risk: Risk,
    /// Of passing within the distance that was asked for.
    pub near_probability: f64,
    /// The main one first.
    pub components: Vec<Component>,
}

/// One Gaussian of the miss, as the probability used it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub weight: f64,
    /// What it takes the objects to be doing. Empty if there is no choice.
    pub reading: String,
    /// Whether it has an object leave its slot.
    pub leaves_slot: bool,
    /// What it adds to the probability, with its weight.
    pub probability: f64,
    #[serde(flatten)]
    pub plane: EncounterPlane,
}

impl Component {
    fn new(index: usize, weight: f64, (probability, plane): (f64, EncounterPlane)) -> Self {
        Self { weight, reading: String::new(), leaves_slot: index > 0, probability, plane }
    }
}

fn near_probability(components: &[Component], near_km: f64) -> f64 {
    let counted = components.iter().filter(|_| near_km > 0.0);
    counted.fold(0.0, |sum, one| sum + one.weight * one.plane.probability(near_km))
}

impl Conjunction {
    /// The shorter of the two.
    pub fn period_s(&self) -> f64 {
        let motion =
            |object: &Uncertainty| Equinoctial::from_state(&object.state).mean_motion_rad_s();
        TAU / motion(&self.objects[0]).max(motion(&self.objects[1]))
    }

    /// The second's position and velocity less the first's, and the covariance of that position.
    pub fn relative(&self) -> (Vector3<f64>, Vector3<f64>, Matrix3<f64>) {
        let overlap = Overlap::nominal(&GaussianPair::main(&self.objects));
        (overlap.miss_km, overlap.mean_velocity_km_s, overlap.covariance_km2)
    }

    /// The covariance of [`Self::relative`] with each object's allowance for the bend of its orbit, for a
    /// reader who takes the miss to be Gaussian.
    pub fn widened_covariance_km2(&self) -> Matrix3<f64> {
        let bend_km2 = |object: &Uncertainty| {
            let (axes, added) =
                (object.state.gcrf_to_rtn(), object.widened_rtn() - object.straight_rtn());
            axes.transpose() * added.fixed_view::<3, 3>(0, 0) * axes
        };
        self.relative().2 + self.objects.iter().map(bend_km2).sum::<Matrix3<f64>>()
    }

    pub fn encounter_plane(&self) -> EncounterPlane {
        let (miss_km, velocity_km_s, covariance_km2) = self.relative();
        EncounterPlane::across(&velocity_km_s, &miss_km, &covariance_km2)
    }

    /// A cheap bound for a brief pass, which takes the miss across the ellipse's long axis to be none.
    pub fn probability_bound(&self, radius_km: f64) -> f64 {
        let EncounterPlane { miss_km: [long_km, _], sigma_km: [long, short] } =
            self.encounter_plane();
        let sigmas = (long_km.abs() - radius_km).max(0.0) / long;
        BOUND_MARGIN * radius_km.powi(2) / (2.0 * long * short) * (-sigmas * sigmas / 2.0).exp()
    }

    /// Of the encounter at this moment. A slow one takes up to half a revolution either way. A fast one
    /// takes a quarter, as the other node is an encounter of its own.
    pub fn assess(&self, near_km: f64) -> Assessment {
        let (radius_km, components, [own, other]) =
            (self.radius_km, GaussianPair::all(&self.objects), &self.objects);
        let speed_km_s = (other.state.velocity_km_s - own.state.velocity_km_s).norm();
        let is_fast = speed_km_s > LEAST_FAST_PART * own.state.velocity_km_s.norm();
        let half_s = self.period_s() / if is_fast { 4.0 } else { 2.0 };
        let curved = |one: &GaussianPair| match is_fast
            .then(|| Overlap::brief_peak(one, half_s))
            .flatten()
        {
            Some(peak) => Some((one.weight * peak.plane().probability(radius_km), peak.plane())),
            None => rate::integrated(
                &|seconds| Some((one.clone(), seconds)),
                [-half_s, half_s],
                radius_km,
            ),
        };
        let straight = |one: &GaussianPair| {
            let plane = Overlap::nominal(one).straight_plane();
            Some((one.weight * plane.probability(radius_km), plane))
        };
        let by_method = |method: &dyn Fn(&GaussianPair) -> Option<(f64, EncounterPlane)>| {
            let component = |(index, one): (_, &GaussianPair)| {
                Some(Component::new(index, one.weight, method(one)?))
            };
            let components = Vec::from_iter(components.iter().enumerate().filter_map(component));
            (components.iter().map(|one| one.probability).sum::<f64>(), components)
        };
        let (straight, curved) = (by_method(&straight), by_method(&curved));
        let (worst, near_probability) =
            (curved.1[0].plane.worst_case(radius_km), near_probability(&curved.1, near_km));
        let holds =
            (curved.0 - straight.0).abs() <= AGREEMENT * straight.0 + NEGLIGIBLE_PROBABILITY;
        let ((probability, components), method) =
            if holds { (straight, Method::Plane) } else { (curved, Method::Curvilinear) };
        Assessment { risk: Risk::new(probability, method, worst), near_probability, components }
    }

    pub fn risk(&self) -> Risk {
        self.assess(0.0).risk
    }

    /// Of all that happens in `span_s` about this moment. `at` gives the conjunction so many seconds on.
    /// One error can bring a collision at several times, so this is an upper bound.
    pub fn assess_over(
        &self,
        span_s: [f64; 2],
        at: &dyn Fn(f64) -> Option<Self>,
        near_km: f64,
    ) -> Assessment {
        let integral = |index: usize| {
            // A component may be there for only a part of the time.
            let component = |seconds: f64| {
                let there = at(seconds).or_else(|| (seconds == 0.0).then(|| self.clone()))?;
                Some((GaussianPair::of(&there.objects, index), 0.0))
            };
            let found = rate::integrated(&component, span_s, self.radius_km)?;
            Some(Component::new(index, GaussianPair::of(&self.objects, index).weight, found))
        };
        let ends = span_s.into_iter().filter_map(at).chain([self.clone()]);
        let indices = ends
            .flat_map(|end| GaussianPair::indices(&end.objects))
            .collect::<std::collections::BTreeSet<_>>();
        let components: Vec<_> = indices.into_iter().filter_map(integral).collect();
        let (nearest, probability) =
            (self.encounter_plane(), components.iter().map(|one| one.probability).sum());
        let [peak, closest] =
            [components[0].plane, nearest].map(|plane| plane.worst_case(self.radius_km));
        let worst = if peak.probability > closest.probability { peak } else { closest };
        // The likeliest collision need not be at the nearest pass.
        let at_nearest = [Component { plane: nearest, ..components[0].clone() }];
        let near_probability =
            near_probability(&components, near_km).max(near_probability(&at_nearest, near_km));
        Assessment {
            risk: Risk::new(probability, Method::Curvilinear, worst),
            near_probability,
            components,
        }
    }
}

impl Risk {
    fn new(probability: f64, method: Method, worst: WorstCase) -> Self {
        let probability = probability.min(1.0);
        let diluted = worst.scale < 1.0
            && probability < ACTION_PROBABILITY
            && worst.probability >= ACTION_PROBABILITY;
        Self { probability, method, max_probability: worst.probability.max(probability), diluted }
    }
}

display_as_in_json!(Method);
