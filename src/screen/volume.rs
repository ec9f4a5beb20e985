//! What counts as a close approach.

use nalgebra::Vector3;

/// An approach counts if it meets any of these.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Volume {
    /// Its miss is at most this.
    pub within_km: Option<f64>,
    /// It passes through a box that reaches this far each way along the protected object's RTN axes.
    pub box_km: Option<[f64; 3]>,
    /// Its probability is at least this.
    pub probability: Option<f64>,
    /// Its chance of passing within `near_km` is at least this.
    pub near_probability: Option<f64>,
    pub near_km: f64,
}

impl Volume {
    /// The farthest point that is inside.
    pub fn extent_km(&self) -> f64 {
        let corner_km = self.box_km.map_or(0.0, |sides| Vector3::from(sides).norm());
        corner_km.max(self.within_km.unwrap_or(0.0))
    }

    /// The widest miss, along an axis with at most this sigma, whose probability can count. Across that axis the
    /// sigma is at least t, which may be zero.
    ///
    /// P ≤ min(2R, πR² φ(0) / t) φ(d/σ) / σ. For one d, that is greatest at σ = d.
    pub(super) fn reach_km(&self, [sigma_km, thickness_km]: [f64; 2], radius_km: f64) -> f64 {
        let reach_km = |(radius_km, least): (f64, f64)| {
            let scale_km = (radius_km / (2.0 * thickness_km)).min(0.8) * radius_km / least;
            let sigma_km = sigma_km.min(0.6 * scale_km);
            radius_km + sigma_km * (2.0 * (scale_km / sigma_km).ln()).sqrt()
        };
        self.thresholds(radius_km).map(reach_km).fold(0.0, f64::max)
    }

    /// An outcome whose probability is spread more thinly, for each km² across a pass, cannot make an approach
    /// count. The margin is for a pass that is oblique, and for the sum of several. `None` if no probability counts.
    pub(super) fn least_density_km2(&self, radius_km: f64) -> Option<f64> {
        const MARGIN: f64 = 4.0;
        let density_km2 = |(radius_km, least): (f64, f64)| {
            least / (MARGIN * std::f64::consts::PI * radius_km * radius_km)
        };
        self.thresholds(radius_km).map(density_km2).reduce(f64::min)
    }

    /// Each radius within which a pass counts from some probability on, and that probability.
    pub(super) fn thresholds(&self, radius_km: f64) -> impl Iterator<Item = (f64, f64)> {
        let both = [(radius_km, self.probability), (self.near_km, self.near_probability)];
        both.into_iter().filter_map(|(radius_km, least)| Some((radius_km, least?)))
    }

    pub fn is_likely(&self, probability: f64, near_probability: f64) -> bool {
        self.probability.is_some_and(|least| probability >= least)
            || self.near_probability.is_some_and(|least| near_probability >= least)
    }

    /// Whether the line between two offsets, in RTN axes, meets the box.
    pub(super) fn box_meets(&self, from_km: &Vector3<f64>, to_km: &Vector3<f64>) -> bool {
        let Some(sides_km) = self.box_km else { return false };
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        for (axis, side_km) in sides_km.into_iter().enumerate() {
            let [a, b] = [-side_km, side_km]
                .map(|wall_km| (wall_km - from_km[axis]) / (to_km[axis] - from_km[axis]));
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        enters <= leaves
    }
}
