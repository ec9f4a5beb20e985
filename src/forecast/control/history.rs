//! An object's recent sets as mean elements in km, in a frame that turns with it.

use std::f64::consts::TAU;

use nalgebra::Vector5;

use crate::astro::{
    DAY_S, EARTH_OBLATENESS, EARTH_RADIUS_KM, EARTH_SPIN_RAD_S, ElementSet, Epoch, Equinoctial,
    Sgp4,
};
use crate::estimate::model::{Class, Regime};
use crate::kalman::statistics::median;
use crate::tuning::control::{self as tuning, ByHeight};

/// Along the track; a e cos ϖ and a e sin ϖ; and the two parts of the plane's tilt times a. In TEME. In a
/// low orbit only the first is controlled, and the others are zero.
pub type Place = Vector5<f64>;
/// A value for each of [`tuning::LEADS_DAYS`].
pub type ByLead<T> = [T; tuning::LEADS_DAYS.len()];

pub struct History<'a> {
    pub frame: MeanFrame,
    pub is_low: bool,
    /// Whether the frame turns with the Earth.
    pub is_stationary: bool,
    /// Never empty.
    pub points: Vec<Point<'a>>,
}

/// A point that runs evenly round a circle.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct MeanFrame {
    pub epoch: Epoch,
    pub radius_km: f64,
    pub longitude_rad: f64,
    pub rate_rad_day: f64,
}

pub struct Point<'a> {
    pub set: &'a ElementSet,
    /// From the frame's epoch.
    pub day: f64,
    pub place: Place,
    /// Along the track, as the set's mean motion and its B* have them.
    pub rate_km_day: f64,
    pub bstar_km_day2: f64,
}

impl MeanFrame {
    pub fn days(&self, time: Epoch) -> f64 {
        (time - self.epoch) / DAY_S
    }

    /// Of mean elements in TEME, on the turn that is nearest to `near_km`.
    pub fn place(&self, elements: &Equinoctial, day: f64, near_km: f64) -> Place {
        let [longitude, _, ex, ey, hx, hy] = elements.0.into();
        let miss_rad =
            longitude - self.longitude_rad - self.rate_rad_day * day - near_km / self.radius_km;
        let along_rad = miss_rad - TAU * (miss_rad / TAU).round() + near_km / self.radius_km;
        Place::new(along_rad, ex, ey, 2.0 * hx, 2.0 * hy) * self.radius_km
    }

    /// The drift along the track, in km a day, that 1 km more semi-major axis gives.
    pub fn drift_per_km(&self) -> f64 {
        -1.5 * self.rate_rad_day
    }
}

impl<'a> History<'a> {
    pub fn new(sets: &'a [ElementSet]) -> Option<Self> {
        let last = sets.last()?;
        let (is_low, (elements, rate_rad_day)) =
            (Class::of(last) == Class::Low, mean_elements(last)?);
        let earth_rad_day = EARTH_SPIN_RAD_S * DAY_S;
        let is_stationary = (rate_rad_day - earth_rad_day).abs().to_degrees()
            < tuning::STATIONARY_DRIFT_DEG_DAY
            && last.eccentricity < tuning::STATIONARY_ECCENTRICITY;
        let frame = MeanFrame {
            epoch: last.time(),
            radius_km: last.semi_major_axis_km(),
            longitude_rad: elements.0[0],
            rate_rad_day: if is_stationary { earth_rad_day } else { rate_rad_day },
        };
        let mut history = Self { frame, is_low, is_stationary, points: Vec::new() };
        let window_days = history.of(tuning::WINDOW_DAYS);
        let recent = sets.iter().rev().take_while(|set| -frame.days(set.time()) < window_days);
        for set in recent.filter(|set| Class::of(set) == Class::of(last)) {
            history.points.extend(history.point_before(set));
        }
        history.points.reverse();
        (!history.points.is_empty()).then_some(history)
    }

    /// Whole turns between two sets are counted from their mean motions.
    fn point_before(&self, set: &'a ElementSet) -> Option<Point<'a>> {
        let (frame, (elements, rate_rad_day)) = (&self.frame, mean_elements(set)?);
        let (day, rate_km_day) =
            (frame.days(set.time()), (rate_rad_day - frame.rate_rad_day) * frame.radius_km);
        let near_km = self.points.last().map_or(0.0, |next| {
            next.place.x - (next.rate_km_day + rate_km_day) / 2.0 * (next.day - day)
        });
        let mut place = frame.place(&elements, day, near_km);
        let mut bstar_km_day2 = 0.0;
        if self.is_low {
            place = Place::x() * place.x;
            bstar_km_day2 = frame.drift_per_km() * Regime::of(set).bstar_rise_km_day;
        }
        (place.sum() + rate_km_day).is_finite().then_some(Point {
            set,
            day,
            place,
            rate_km_day,
            bstar_km_day2,
        })
    }

    pub fn of<T>(&self, values: ByHeight<T>) -> T {
        values.of(self.is_low)
    }

    pub fn index_of(&self, set: &ElementSet) -> Option<usize> {
        self.points.binary_search_by_key(&set.epoch, |point| point.set.epoch).ok()
    }

    pub fn time(&self, index: usize) -> Epoch {
        self.points[index].set.time()
    }

    pub fn age_days(&self, index: usize) -> f64 {
        self.points[index].day - self.points[0].day
    }

    /// The points of the `days` up to `index`, and at least `least` if there are so many.
    pub fn recent(&self, index: usize, days: f64, least: usize) -> &[Point<'a>] {
        within(&self.points[..=index], days, least)
    }

    /// The indices of one point in each [`tuning::RECORD_SPACING_DAYS`], which later sets do not change.
    pub fn spaced(&self) -> impl Iterator<Item = usize> {
        let period =
            |index: usize| (self.time(index).tt_mjd() / tuning::RECORD_SPACING_DAYS).floor();
        (0..self.points.len())
            .filter(move |&index| index == 0 || period(index) != period(index - 1))
    }

    /// Slots are kept in low orbit and in the geostationary one.
    pub fn may_hold(&self, index: usize) -> bool {
        let drift_deg_day = (self.points[index].rate_km_day / self.frame.radius_km).to_degrees();
        self.is_low
            || (self.is_stationary && drift_deg_day.abs() < tuning::STATIONARY_DRIFT_DEG_DAY)
    }

    /// Whether the object is as still in the geostationary belt as one that is kept there.
    pub fn is_parked(&self, index: usize) -> bool {
        let recent = self.recent(index, tuning::AWAY_DAYS, tuning::LEAST_RECENT_SETS);
        let drifts = recent.iter().map(|point| point.rate_km_day);
        let drift_rad_day = median(drifts).unwrap_or(0.0) / self.frame.radius_km;
        self.is_stationary
            && drift_rad_day.to_degrees().abs() < tuning::KEPT_DRIFT_DEG_DAY
            && self.points[index].set.inclination_deg < tuning::BELT_INCLINATION_DEG
    }

    /// How fast the inclination has lately changed, times the radius.
    pub fn tilting_km_day(&self, index: usize) -> f64 {
        let points = self.recent(index, tuning::PLANE_WINDOW_DAYS, 1);
        let inclination_deg = |point: &Point| point.set.inclination_deg;
        let rate_deg_day = slope(points, tuning::PLANE_WINDOW_DAYS / 2.0, inclination_deg);
        rate_deg_day.unwrap_or(0.0).to_radians() * self.frame.radius_km
    }

    /// Whether the orbit has been raised among these points, and not by one odd set.
    pub fn has_risen(&self, points: &[Point]) -> bool {
        !self.rises_km(points).is_empty()
    }

    /// The size of each such raising.
    pub fn rises_km(&self, points: &[Point]) -> Vec<f64> {
        let height_km = |point: &Point| point.rate_km_day / self.frame.drift_per_km();
        let heights_km = points.windows(3).filter_map(|three| median(three.iter().map(height_km)));
        let (mut rises_km, mut lowest_km, mut last_km) = (Vec::new(), f64::MAX, f64::MAX);
        for height_km in heights_km.chain([f64::MIN]) {
            if height_km < last_km && last_km - lowest_km > tuning::LEAST_RISE_KM {
                rises_km.push(last_km - lowest_km);
                lowest_km = height_km;
            }
            (lowest_km, last_km) = (lowest_km.min(height_km), height_km);
        }
        rises_km
    }

    /// Whether it fell from each third of these points to the next, and was never raised.
    pub fn has_only_fallen(&self, points: &[Point]) -> bool {
        let height_km = |third: &[Point]| {
            median(third.iter().map(|point| point.rate_km_day / self.frame.drift_per_km()))
        };
        let thirds: Vec<_> =
            points.chunks(points.len().div_ceil(3)).filter_map(height_km).collect();
        self.is_low
            && thirds.array_windows().all(|[a, b]| a - b > tuning::LEAST_FALL_KM)
            && !self.has_risen(points)
    }

    /// Whether the orbit rose from one point to the next as fast as in a climb.
    pub fn rose(&self, from: &Point, to: &Point) -> bool {
        (to.rate_km_day - from.rate_km_day) / self.frame.drift_per_km()
            > tuning::LEAST_CLIMB_KM_DAY * (to.day - from.day).max(tuning::LEAST_RISE_DAYS)
    }

    /// Where a set's own mean motion takes it, without B*. In deep space that is SGP4's course.
    pub fn course(&self, index: usize) -> ByLead<Place> {
        let Point { set, day, place, rate_km_day, .. } = self.points[index];
        let sgp4 = Sgp4::new(set).ok().filter(|_| !self.is_low);
        tuning::LEADS_DAYS.map(|lead| {
            let straight = place + Place::x() * (rate_km_day * lead);
            let elements =
                sgp4.as_ref().and_then(|sgp4| sgp4.teme_elements(set.time() + lead * DAY_S).ok());
            elements
                .map_or(straight, |elements| self.frame.place(&elements, day + lead, straight.x))
        })
    }
}

impl<T> ByHeight<T> {
    pub fn of(self, is_low: bool) -> T {
        if is_low { self.low } else { self.high }
    }
}

/// Those of `points` within `days` of the last, and at least `least` if there are so many.
pub fn within<'p, 'a>(points: &'p [Point<'a>], days: f64, least: usize) -> &'p [Point<'a>] {
    let first = points.partition_point(|point| points[points.len() - 1].day - point.day > days);
    &points[first.min(points.len().saturating_sub(least))..]
}

/// Theil and Sen's slope of a value by days, from the pairs that are at least so far apart.
pub fn slope(points: &[Point], least_days: f64, value: fn(&Point) -> f64) -> Option<f64> {
    median(points.iter().flat_map(|a| {
        let later = &points[points.partition_point(|b| b.day - a.day < least_days)..];
        later.iter().map(move |b| (value(b) - value(a)) / (b.day - a.day))
    }))
}

/// Linear between the leads, and constant beyond the last.
pub fn interpolated<const N: usize>(
    values: &ByLead<nalgebra::SVector<f64, N>>,
    lead_days: f64,
) -> nalgebra::SVector<f64, N> {
    let leads = &tuning::LEADS_DAYS;
    let next = leads.partition_point(|&lead| lead <= lead_days).clamp(1, leads.len() - 1);
    let part = ((lead_days - leads[next - 1]) / (leads[next] - leads[next - 1])).min(1.0);
    values[next - 1].lerp(&values[next], part)
}

/// A set's mean elements in TEME, and the rate of its mean longitude in radians a day.
pub fn mean_elements(set: &ElementSet) -> Option<(Equinoctial, f64)> {
    let is_low = Class::of(set) == Class::Low;
    let sgp4 = Sgp4::new(&ElementSet { bstar_per_earth_radius: 0.0, ..set.clone() }).ok()?;
    let at = |days: f64| sgp4.teme_elements(set.time() + days * DAY_S).ok();
    // In a low orbit, the short-period terms cancel over whole revolutions from node to node.
    let motion_rad_day = TAU * set.mean_motion_rev_day;
    let days = if is_low { 8.0 * TAU / (motion_rad_day * nodal_factor(set)) } else { 0.5 };
    let excess_rad = at(days / 2.0)?.0[0] - at(-days / 2.0)?.0[0] - motion_rad_day * days;
    let rate_rad_day = motion_rad_day + (excess_rad - TAU * (excess_rad / TAU).round()) / days;
    // In deep space there are next to none, and the set's own elements lack the Sun's and Moon's terms.
    let mut own = sgp4.elements().fixed_rows::<6>(0).into_owned();
    own[1] = set.semi_major_axis_km();
    Some((if is_low { Equinoctial(own) } else { at(0.0)? }, rate_rad_day))
}

/// (Ṁ + ω̇) / n = 1 + 3/4 J₂ (R/p)² (5 cos² i - 1), as Kozai's mean motion is the rate of M.
fn nodal_factor(set: &ElementSet) -> f64 {
    let semi_latus_km = set.semi_major_axis_km() * (1.0 - set.eccentricity.powi(2));
    let k = 0.75 * EARTH_OBLATENESS * (EARTH_RADIUS_KM / semi_latus_km).powi(2);
    1.0 + k * (5.0 * set.inclination_deg.to_radians().cos().powi(2) - 1.0)
}
