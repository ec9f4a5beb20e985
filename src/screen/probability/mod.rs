//! The probability that two objects come within their combined radius R.
//!
//! | Method | Holds where | File |
//! |---|---|---|
//! | Plane (Foster and Estes, 1992): the miss's Gaussian, over a disc across the relative velocity | The pass is straight, and the ellipsoids are short enough to be straight | `plane` |
//! | Curvilinear (Hall, 2021): the same, about the errors that would most likely make them meet | The pass is brief | `overlap` |
//! | Curvilinear, as a rate of collisions that is summed over time | Always | `rate` |
//!
//! The curvilinear result is always found. The plane's is reported where the two agree.

mod gaussians;
mod overlap;
mod plane;
mod rate;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use self::gaussians::{GaussianPair, Miss};
use self::overlap::Overlap;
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

/// A pair of outcomes is left out if it cannot add this part of the sum so far, or this much to the probability
/// of collision, or this much to that of a near pass.
const LEAST_SHARE: f64 = 0.01;
const LEAST_PROBABILITIES: [f64; 2] = [1e-11, 1e-4];
/// Outcomes of objects that fly together are left out if they are so many sigmas apart at each of so many looks.
const APART_SIGMAS: f64 = 6.0;
const LOOKS: u32 = 32;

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
    /// Of one Gaussian for each object.
    pub plane: EncounterPlane,
    /// The narrowest first, and then those that add a notable part.
    pub components: Vec<Component>,
}

/// One Gaussian of the miss, as the probability used it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub weight: f64,
    /// What it takes the objects to be doing. Empty if there is no choice.
    pub reading: String,
    /// Whether it has an object depart from the course that its ephemeris allows for.
    pub departs: bool,
    /// What it adds to the probability, with its weight.
    pub probability: f64,
    #[serde(flatten)]
    pub plane: EncounterPlane,
}

impl Component {
    fn new(pair: &GaussianPair, (probability, plane): (f64, EncounterPlane)) -> Self {
        Self {
            weight: pair.weight(),
            reading: String::new(),
            departs: pair.departs(),
            probability,
            plane,
        }
    }
}

/// Of a collision, and of a near pass.
fn sums(components: &[Component], near_km: f64) -> [f64; 2] {
    let near = |one: &Component| {
        if near_km > 0.0 { one.weight * one.plane.probability(near_km) } else { 0.0 }
    };
    components.iter().fold([0.0; 2], |sums, one| [sums[0] + one.probability, sums[1] + near(one)])
}

/// The first, and those that add a notable part to either sum.
fn notable(mut components: Vec<Component>, near_km: f64) -> Vec<Component> {
    if components.len() == 1 {
        components.shrink_to_fit();
        return components;
    }
    let shares = Vec::from_iter(components.chunks(1).map(|one| sums(one, near_km)));
    let least = [0, 1].map(|k| {
        LEAST_PROBABILITIES[k].max(LEAST_SHARE * shares.iter().map(|own| own[k]).sum::<f64>())
    });
    let mut is_notable = shares
        .iter()
        .enumerate()
        .map(|(index, own)| index == 0 || own[0] > least[0] || own[1] > least[1]);
    components.retain(|_| is_notable.next() == Some(true));
    // A catalogue has a million approaches.
    components.shrink_to_fit();
    components
}

/// A cheap bound for a brief pass, which takes the miss across the ellipse's long axis to be none.
fn bound(weight: f64, plane: &EncounterPlane, radius_km: f64) -> f64 {
    let EncounterPlane { miss_km: [long_km, _], sigma_km: [long, short] } = *plane;
    let sigmas = (long_km.abs() - radius_km).max(0.0) / long;
    let area = (radius_km / short).min(2.0) * radius_km / (2.0 * long);
    weight * BOUND_MARGIN * area * (-sigmas * sigmas / 2.0).exp()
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
        let miss = Miss::main(&self.objects);
        (miss.position_km, miss.velocity_km_s, miss.covariance_km2)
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
        Miss::main(&self.objects).plane()
    }

    /// Whether a brief pass may come within any of these radii with the probability beside it.
    pub fn may_reach(&self, thresholds: impl Iterator<Item = (f64, f64)>) -> bool {
        let mut left = Vec::from_iter(thresholds);
        Miss::each(&self.objects).any(|(_, miss)| {
            let plane = miss.plane();
            left.iter_mut()
                .for_each(|(radius_km, least)| *least -= bound(miss.weight, &plane, *radius_km));
            left.iter().any(|&(_, least)| least <= 0.0)
        })
    }

    /// Of the encounter at this moment. A slow one takes up to half a revolution either way. A fast one
    /// takes a quarter, as the other node is an encounter of its own.
    pub fn assess(&self, near_km: f64) -> Assessment {
        let (radius_km, [own, other]) = (self.radius_km, &self.objects);
        let speed_km_s = (other.state.velocity_km_s - own.state.velocity_km_s).norm();
        let is_fast = speed_km_s > LEAST_FAST_PART * own.state.velocity_km_s.norm();
        let half_s = self.period_s() / if is_fast { 4.0 } else { 2.0 };
        let curved = |one: &GaussianPair| match is_fast
            .then(|| Overlap::brief_peak(one, half_s))
            .flatten()
        {
            Some(peak) => {
                Some(peak.plane()).map(|plane| (one.weight() * plane.probability(radius_km), plane))
            }
            None => rate::integrated(
                &|seconds| Some((one.clone(), seconds)),
                [-half_s, half_s],
                radius_km,
            ),
        };
        let (mut straights, mut curves, mut totals) = (Vec::new(), Vec::new(), [0.0; 2]);
        for (choice, miss) in Miss::each(&self.objects) {
            let plane = miss.plane();
            let bounds = [radius_km, near_km].map(|km| bound(miss.weight, &plane, km));
            let counts = |k: usize| bounds[k] > LEAST_PROBABILITIES[k].max(LEAST_SHARE * totals[k]);
            if curves.is_empty() || !is_fast || counts(0) || counts(1) {
                let pair = GaussianPair::of(&self.objects, choice);
                straights.push(Component::new(
                    &pair,
                    (miss.weight * plane.probability(radius_km), plane),
                ));
                curves.push(Component::new(&pair, curved(&pair).unwrap_or((0.0, plane))));
                let own = sums(&curves[curves.len() - 1..], near_km);
                totals = [0, 1].map(|k| totals[k] + own[k]);
            }
        }
        let ([by_curves, near_probability], [by_planes, _]) = (totals, sums(&straights, 0.0));
        let holds = (by_curves - by_planes).abs() <= AGREEMENT * by_planes + NEGLIGIBLE_PROBABILITY;
        let is_mixture = self.objects.iter().any(|object| !object.outcomes.is_empty());
        let whole = is_mixture.then(|| curved(&GaussianPair::main(&self.objects))).flatten();
        let peak = whole.map_or(curves[0].plane, |(_, plane)| plane);
        let (probability, method, plane, components) = match holds {
            true => (by_planes, Method::Plane, self.encounter_plane(), straights),
            false => (by_curves, Method::Curvilinear, peak, curves),
        };
        let risk = Risk::new(probability, method, peak.worst_case(radius_km));
        Assessment { risk, near_probability, plane, components: notable(components, near_km) }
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
        let looks_s = (0..=LOOKS)
            .map(|k| span_s[0] + (span_s[1] - span_s[0]) * f64::from(k) / f64::from(LOOKS));
        let may_meet = |(choice, miss): &(_, Miss)| {
            *choice == [0, 0]
                || miss.position_km.norm() - near_km
                    < APART_SIGMAS * miss.covariance_km2.trace().sqrt()
        };
        let moments = looks_s.filter_map(at).chain([self.clone()]);
        let choices = moments.flat_map(|there| Miss::each(&there.objects)).filter(may_meet);
        let integral = |choice: [usize; 2]| {
            // An outcome may be there for only a part of the time.
            let component = |seconds: f64| {
                let there = at(seconds).or_else(|| (seconds == 0.0).then(|| self.clone()))?;
                Some((GaussianPair::of(&there.objects, choice), 0.0))
            };
            let found = rate::integrated(&component, span_s, self.radius_km)?;
            Some(Component::new(&GaussianPair::of(&self.objects, choice), found))
        };
        let choices = BTreeSet::from_iter(choices.map(|(choice, _)| choice));
        let components: Vec<_> = choices.into_iter().filter_map(integral).collect();
        let (nearest, [probability, near_probability]) =
            (self.encounter_plane(), sums(&components, near_km));
        let [peak, closest] =
            [components[0].plane, nearest].map(|plane| plane.worst_case(self.radius_km));
        let worst = if peak.probability > closest.probability { peak } else { closest };
        // The likeliest collision need not be at the nearest pass.
        let at_nearest = Miss::each(&self.objects)
            .filter(|_| near_km > 0.0)
            .map(|(_, miss)| miss.weight * miss.plane().probability(near_km));
        let is_mixture = self.objects.iter().any(|object| !object.outcomes.is_empty());
        Assessment {
            risk: Risk::new(probability, Method::Curvilinear, worst),
            near_probability: near_probability.max(at_nearest.sum()),
            plane: if is_mixture { nearest } else { components[0].plane },
            components: notable(components, near_km),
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
