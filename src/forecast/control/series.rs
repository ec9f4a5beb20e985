//! An object's recent sets as mean elements in km, measured from the last of them.

use std::f64::consts::TAU;

use nalgebra::{Vector2, Vector3, Vector5};

use crate::astro::{
    DAY_S, EARTH_OBLATENESS, EARTH_RADIUS_KM, EARTH_SPIN_RAD_S, ElementSet, Equinoctial, Sgp4,
};
use crate::estimate::model::Regime;
use crate::tuning::control as tuning;

/// Along the track, two parts of the eccentricity, and two of the plane's tilt. In a low orbit the last four
/// are counted from the node, which is how control keeps them, and otherwise from the equinox of TEME.
pub type Place = Vector5<f64>;
/// A value for each of [`tuning::LEADS_DAYS`].
pub type ByLead<T> = [T; tuning::LEADS_DAYS.len()];

/// What a series needs of one set.
#[derive(Clone)]
pub struct MeanOrbit {
    /// Without its B*.
    pub set: ElementSet,
    /// A [`Place`] in radians, and its secular rates.
    angles: Place,
    rates_rad_day: Place,
    bstar_km_day2: f64,
}

/// Turns differences of elements into a [`Place`], near one set.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Axes {
    pub is_low: bool,
    pub radius_km: f64,
    /// The rate along the track.
    pub rate_rad_day: f64,
    node_rad_day: f64,
    inclination_rad: f64,
}

#[derive(Clone, Copy)]
pub struct Point {
    /// From the last set.
    pub day: f64,
    pub place: Place,
    /// Along the track, as the set's mean motion and its B* have them.
    pub rate_km_day: f64,
    pub bstar_km_day2: f64,
    /// Between the sets that it was interpolated from.
    pub gap_days: f64,
}

/// Places are measured from a point that starts at the last set. In a low orbit it runs on at that set's
/// rates, and otherwise it turns with the Earth.
pub struct Series<'a> {
    pub last: &'a MeanOrbit,
    pub axes: Axes,
    /// In order of time. Never empty.
    pub points: Vec<Point>,
    /// At the start and at each of [`tuning::PAST_DAYS`] that the sets reach back to.
    pub past: Vec<Point>,
}

impl MeanOrbit {
    pub fn of(set: &ElementSet) -> Option<Self> {
        let (is_low, regime) = (!set.is_deep_space(), Regime::of(set));
        let set = ElementSet { bstar_per_earth_radius: 0.0, name: None, ..set.clone() };
        let sgp4 = Sgp4::new(&set).ok()?;
        let at =
            |days: f64| Some(angles(&sgp4.teme_elements(set.time() + days * DAY_S).ok()?, is_low));
        // In a low orbit, the short-period terms cancel over whole revolutions from node to node.
        let motion_rad_day = TAU * set.mean_motion_rev_day;
        let days = if is_low { 8.0 * TAU / (motion_rad_day + perigee_rad_day(&set)) } else { 1.0 };
        let change = turned(
            at(days / 2.0)? - at(-days / 2.0)?,
            &(Place::x() * motion_rad_day * days),
            is_low,
        );
        let node_rad_day = if is_low { change[4] / days } else { 0.0 };
        // In deep space there are next to none, and the set's own elements lack the Sun's and Moon's terms.
        let own = Equinoctial(sgp4.elements().fixed_rows::<6>(0).into_owned());
        let orbit = Self {
            angles: if is_low { angles(&own, true) } else { at(0.0)? },
            rates_rad_day: Place::new(change.x / days, 0.0, 0.0, 0.0, node_rad_day),
            bstar_km_day2: f64::from(is_low) * regime.drift(1.0) * regime.bstar_rise_km_day,
            set,
        };
        (orbit.angles + orbit.rates_rad_day).sum().is_finite().then_some(orbit)
    }

    pub fn axes(&self) -> Axes {
        let (inclination_rad, node_rad_day) =
            (self.set.inclination_deg.to_radians(), self.rates_rad_day[4]);
        Axes {
            is_low: !self.set.is_deep_space(),
            radius_km: self.set.semi_major_axis_km(),
            rate_rad_day: self.rates_rad_day.x + inclination_rad.cos() * node_rad_day,
            node_rad_day,
            inclination_rad,
        }
    }
}

impl Axes {
    /// Of `elements` from `origin`, on the turn that is nearest to `near_km`.
    pub fn offset(&self, elements: &Equinoctial, origin: &Equinoctial, near_km: f64) -> Place {
        let [own, other] = [elements, origin].map(|one| angles(one, self.is_low));
        self.place(&turned(own - other, &(Place::x() * near_km / self.radius_km), self.is_low))
    }

    /// A lower orbit gains along the track, and its node turns faster by 7/3 of that part. Only a turn of the
    /// node beyond that counts as a tilt.
    fn place(&self, angles: &Place) -> Place {
        let (mut place, (sin, cos)) = (*angles, self.inclination_rad.sin_cos());
        if self.is_low {
            place.x += cos * angles[4];
            place[4] =
                sin * (angles[4] - 7.0 / 3.0 * self.node_rad_day / self.rate_rad_day * place.x);
        }
        place * self.radius_km
    }

    /// The change of the eccentricity vector and the tilt, in km and in TEME, that move an orbit by `place`
    /// once it has been made early by its first part. That has given the node 3/3 of the 7/3.
    pub fn vectors_km(&self, place: &Place, elements: &Equinoctial) -> [Vector3<f64>; 2] {
        let (mut place, mut axes) = (*place, [Vector3::x(), Vector3::y()]);
        if self.is_low {
            let (sin, cos) = self.inclination_rad.sin_cos();
            let (y, x) = elements.0[5].atan2(elements.0[4]).sin_cos();
            axes = [Vector3::new(x, y, 0.0), Vector3::new(-y * cos, x * cos, sin)];
            place[4] += sin * 4.0 / 3.0 * self.node_rad_day / self.rate_rad_day * place.x;
        }
        [1, 3].map(|k| axes[0] * place[k] + axes[1] * place[k + 1])
    }

    /// How much earlier an orbit must run to be so far ahead.
    pub fn seconds_early(&self, along_km: f64) -> f64 {
        along_km / (self.radius_km * self.rate_rad_day) * DAY_S
    }

    /// The drift along the track, in km a day, that 1 km more semi-major axis gives.
    pub fn drift_per_km(&self) -> f64 {
        -1.5 * self.rate_rad_day
    }
}

impl<'a> Series<'a> {
    /// From `orbits[last]`. They are in order, and those after it are its future, which only training knows.
    pub fn new(orbits: &'a [MeanOrbit], last: usize) -> Self {
        let (origin, axes) = (&orbits[last], orbits[last].axes());
        let still =
            if axes.is_low { origin.rates_rad_day } else { Place::x() * EARTH_SPIN_RAD_S * DAY_S };
        let day = |orbit: &MeanOrbit| (orbit.set.time() - origin.set.time()) / DAY_S;
        // Whole turns between two sets are counted from their rates.
        let mut unwrapped = vec![orbits[0].angles];
        for [before, orbit] in orbits.array_windows() {
            let step =
                (before.rates_rad_day + orbit.rates_rad_day) / 2.0 * (day(orbit) - day(before));
            unwrapped.push(turned(
                orbit.angles,
                &(unwrapped[unwrapped.len() - 1] + step),
                axes.is_low,
            ));
        }
        let point = |(orbit, angles): (&MeanOrbit, &Place)| Point {
            day: day(orbit),
            place: axes.place(&(angles - unwrapped[last] - still * day(orbit))),
            rate_km_day: axes.place(&(orbit.rates_rad_day - still)).x,
            bstar_km_day2: orbit.bstar_km_day2,
            gap_days: 0.0,
        };
        let points = orbits.iter().zip(&unwrapped).map(point).collect();
        let mut series = Self { last: origin, axes, points, past: Vec::new() };
        let days = [0.0].iter().chain(tuning::PAST_DAYS.of(axes.is_low));
        series.past = days.map_while(|days| series.at(-days)).collect();
        series
    }

    pub fn age_days(&self) -> f64 {
        -self.points[0].day
    }

    /// Between the sets on either side, with an even acceleration along the track.
    pub fn at(&self, day: f64) -> Option<Point> {
        let next = self.points.partition_point(|point| point.day < day);
        let after = self.points.get(next)?;
        if after.day == day {
            return Some(*after);
        }
        let before = self.points[..next].last()?;
        let (gap_days, faster) = (after.day - before.day, after.rate_km_day - before.rate_km_day);
        let part = (day - before.day) / gap_days;
        let sag_km = faster * gap_days * part * (1.0 - part) / 2.0;
        Some(Point {
            day,
            place: before.place.lerp(&after.place, part) - Place::x() * sag_km,
            rate_km_day: before.rate_km_day + faster * part,
            bstar_km_day2: before.bstar_km_day2,
            gap_days,
        })
    }

    /// Where SGP4 takes the last set, without its B*.
    pub fn course(&self, leads_days: &[f64]) -> Vec<Place> {
        let (MeanOrbit { set, angles: start, .. }, axes) = (self.last, &self.axes);
        let sgp4 = Sgp4::new(set).ok().filter(|_| !axes.is_low);
        let place = |&days: &f64| {
            let elements =
                sgp4.as_ref().and_then(|sgp4| sgp4.teme_elements(set.time() + days * DAY_S).ok());
            if let Some(elements) = elements {
                let still = Place::x() * EARTH_SPIN_RAD_S * DAY_S * days;
                let near = self.last.rates_rad_day * days;
                return axes
                    .place(&(turned(angles(&elements, false) - start, &near, false) - still));
            }
            let (own, (sin, cos)) = (start.yz(), (perigee_rad_day(set) * days).sin_cos());
            let moved = Vector2::new(own.x * cos - own.y * sin, own.x * sin + own.y * cos) - own;
            Place::new(0.0, moved.x, moved.y, 0.0, 0.0) * axes.radius_km
        };
        leads_days.iter().map(place).collect()
    }
}

/// Whether its orbit is one of those that the model is for: low and round, or geostationary.
pub fn may_be_kept(set: &ElementSet) -> bool {
    if !set.is_deep_space() {
        return set.semi_major_axis_km() < tuning::LOW_SEMI_MAJOR_AXIS_KM
            && set.eccentricity < tuning::LOW_ECCENTRICITY;
    }
    let drift_deg_day = 360.0 * set.mean_motion_rev_day - (EARTH_SPIN_RAD_S * DAY_S).to_degrees();
    drift_deg_day.abs() < tuning::STATIONARY_DRIFT_DEG_DAY
        && set.eccentricity < tuning::STATIONARY_ECCENTRICITY
        && set.inclination_deg < tuning::STATIONARY_INCLINATION_DEG
}

/// In a low orbit: M + ω, e cos ω, e sin ω, i and Ω. Otherwise: λ, e cos ϖ, e sin ϖ, i cos Ω and i sin Ω.
fn angles(elements: &Equinoctial, is_low: bool) -> Place {
    let [longitude, _, ex, ey, hx, hy] = elements.0.into();
    if !is_low {
        return Place::new(longitude, ex, ey, 2.0 * hx, 2.0 * hy);
    }
    let node = hy.atan2(hx);
    let (sin, cos) = node.sin_cos();
    let inclination = 2.0 * hx.hypot(hy).atan();
    Place::new(longitude - node, ex * cos + ey * sin, ey * cos - ex * sin, inclination, node)
}

/// `angles` on the turns that are nearest to `near`.
fn turned(mut angles: Place, near: &Place, is_low: bool) -> Place {
    for &k in if is_low { &[0, 4][..] } else { &[0] } {
        angles[k] -= TAU * ((angles[k] - near[k]) / TAU).round();
    }
    angles
}

/// ω̇ = 3/4 n J₂ (R/p)² (5 cos² i - 1)
fn perigee_rad_day(set: &ElementSet) -> f64 {
    let semi_latus_km = set.semi_major_axis_km() * (1.0 - set.eccentricity.powi(2));
    let k = 0.75 * EARTH_OBLATENESS * (EARTH_RADIUS_KM / semi_latus_km).powi(2);
    TAU * set.mean_motion_rev_day * k * (5.0 * set.inclination_deg.to_radians().cos().powi(2) - 1.0)
}
