//! Simple ways to extend a series. None is right for every satellite, and the model weighs them.

use nalgebra::{Matrix3, SMatrix, Vector3};

use super::series::{Place, Point, Series};
use crate::kalman::statistics::{mean, median};
use crate::tuning::control::ByHeight;

use Predictor::*;

/// A number is how many days it looks back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Predictor {
    /// The last set's own course, with no drag.
    Course,
    /// That course with the mean B* of the sets. With no days to look back, it is SGP4.
    Bstar(f64),
    /// That course, while the height goes on changing as it has.
    Trend(f64),
    /// The same with the median change, which leaves out the burns.
    Decay(f64),
    /// It returns to its mean place.
    Mean(f64),
    /// It returns to a line through its places.
    Line(f64),
    /// The same with a line that ignores detours.
    Slot(f64),
    /// It keeps its distance from that line.
    Beside(f64),
    Parabola(f64),
    /// It repeats a cycle of so many days.
    Cycle(f64),
    /// It repeats that cycle's changes, from where it is.
    Changes(f64),
}

pub const ALONG_TRACK: ByHeight<&[Predictor]> = ByHeight {
    low: &[
        Course,
        Bstar(0.0),
        Bstar(3.0),
        Trend(1.0),
        Trend(2.0),
        Trend(4.0),
        Trend(8.0),
        Trend(16.0),
        Trend(35.0),
        Decay(6.0),
        Decay(20.0),
        Line(1.0),
        Line(2.0),
        Line(4.0),
        Line(7.0),
        Line(14.0),
        Line(35.0),
        Slot(7.0),
        Slot(16.0),
        Slot(35.0),
        Beside(4.0),
        Beside(16.0),
        Parabola(2.0),
        Parabola(5.0),
        Parabola(12.0),
    ],
    high: &[
        Course,
        Trend(3.0),
        Decay(20.0),
        Mean(0.0),
        Mean(7.0),
        Mean(14.0),
        Mean(28.0),
        Mean(63.0),
        Line(3.0),
        Line(7.0),
        Line(21.0),
        Slot(63.0),
        Parabola(4.0),
        Parabola(9.0),
        Cycle(7.0),
        Cycle(14.0),
        Cycle(21.0),
        Cycle(28.0),
        Changes(7.0),
        Changes(14.0),
        Changes(21.0),
        Changes(28.0),
    ],
};

/// For the eccentricity and the plane.
pub const ACROSS: ByHeight<&[Predictor]> = ByHeight {
    low: &[Course, Mean(0.0), Mean(2.0), Mean(14.0), Line(3.0), Line(10.0), Parabola(30.0)],
    high: &[
        Course,
        Mean(0.0),
        Mean(7.0),
        Mean(28.0),
        Line(4.0),
        Line(14.0),
        Line(63.0),
        Cycle(7.0),
        Cycle(14.0),
        Cycle(21.0),
        Cycle(28.0),
        Changes(7.0),
        Changes(14.0),
        Changes(21.0),
        Changes(28.0),
    ],
};

/// A detour counts half once it is this many times as far from the line as the median place.
const DETOUR_DEVIATIONS: f64 = 3.0;
const LEAST_DEVIATION_KM: f64 = 0.05;
const REWEIGHTINGS: usize = 4;

impl Predictor {
    /// Whether it has the object return to a line or a cycle, and not go on as it is going.
    pub fn keeps_slot(self) -> bool {
        !matches!(self, Course | Bstar(_) | Trend(_) | Decay(_) | Parabola(_))
    }

    /// The places at `leads_days`, at which the last set's own course is at `course`.
    pub fn extend(self, series: &Series, leads_days: &[f64], course: &[Place]) -> Vec<Place> {
        let each =
            |place: &dyn Fn(f64) -> Place| leads_days.iter().map(|&days| place(days)).collect();
        let accelerated = |km_day2: Option<f64>| {
            let gain = |days: f64| Place::x() * (km_day2.unwrap_or(0.0) * days * days / 2.0);
            course.iter().zip(leads_days).map(|(place, &days)| place + gain(days)).collect()
        };
        let fitted = |days, degree| {
            let curve = Curve::through(recent(series, days), degree, |point| (point.place, 1.0));
            each(&|days| curve.at(days))
        };
        let cycle = |days: f64, lead: f64| {
            let then = |lead: f64| series.at(lead % days - days).map(|point| point.place);
            Some([then(lead)?, then(0.0)?, then(0.0)? * -(lead / days).floor()])
        };
        match self {
            Course => course.to_vec(),
            Bstar(days) => {
                accelerated(mean(recent(series, days).iter().map(|one| one.bstar_km_day2)))
            }
            Trend(days) => {
                let rate = |point: &Point| (Place::x() * point.rate_km_day, 1.0);
                accelerated(Some(Curve::through(recent(series, days), 1, rate).slope().x))
            }
            Decay(days) => accelerated(median(accelerations_km_day2(recent(series, days)))),
            Mean(days) => fitted(days, 0),
            Line(days) => fitted(days, 1),
            Parabola(days) => fitted(days, 2),
            Slot(days) => {
                let line = Curve::slot(recent(series, days));
                each(&|days| line.at(days))
            }
            Beside(days) => {
                let slope = Curve::slot(recent(series, days)).slope();
                each(&|days| slope * days)
            }
            Cycle(days) => {
                each(&|lead| cycle(days, lead).map_or(Place::zeros(), |[then, ..]| then))
            }
            Changes(days) => each(&|lead| {
                cycle(days, lead)
                    .map_or(Place::zeros(), |[then, start, whole]| then - start + whole)
            }),
        }
    }
}

/// The newest first.
pub fn recent<'a>(series: &'a Series, days: f64) -> &'a [Point] {
    &series.past[..series.past.partition_point(|point| -point.day <= days)]
}

pub fn accelerations_km_day2(points: &[Point]) -> impl Iterator<Item = f64> {
    points.array_windows().map(|[a, b]| (a.rate_km_day - b.rate_km_day) / (a.day - b.day))
}

/// A polynomial in days, of degree two at most.
pub struct Curve(SMatrix<f64, 3, 5>);

impl Curve {
    /// By least squares, in which each point stands for the time up to the one before it. `value` gives
    /// a place and its weight. What the points cannot tell is zero.
    fn through(points: &[Point], degree: usize, value: impl Fn(&Point) -> (Place, f64)) -> Self {
        const FIRST_DAYS: f64 = 1.0 / 6.0;
        let mut normal = Matrix3::from_diagonal(&Vector3::new(0.0, 1e-6, 1e-6));
        let (mut right, mut before) = (SMatrix::<f64, 3, 5>::zeros(), FIRST_DAYS);
        for point in points {
            let (place, weight) = value(point);
            let basis =
                Vector3::from_fn(|k, _| if k <= degree { point.day.powi(k as i32) } else { 0.0 });
            let weighted = basis * (weight * (before - point.day));
            normal += weighted * basis.transpose();
            right += weighted * place.transpose();
            before = point.day;
        }
        Self(normal.try_inverse().unwrap_or_default() * right)
    }

    /// A line by reweighted least squares, from a start of medians.
    pub fn slot(points: &[Point]) -> Self {
        let pairs = points.iter().zip(&points[points.len().div_ceil(2)..]);
        let slope =
            median(pairs.map(|(a, b)| (a.place.x - b.place.x) / (a.day - b.day))).unwrap_or(0.0);
        let mut line = Self(SMatrix::zeros());
        line.0[(1, 0)] = slope;
        line.0[(0, 0)] = median(points.iter().map(|point| line.miss_km(point))).unwrap_or(0.0);
        for _ in 0..REWEIGHTINGS {
            let deviation_km =
                median(points.iter().map(|point| line.miss_km(point).abs())).unwrap_or(0.0);
            let scale_km = DETOUR_DEVIATIONS * deviation_km.max(LEAST_DEVIATION_KM);
            let weight = |point: &Point| 1.0 / (1.0 + (line.miss_km(point) / scale_km).powi(2));
            line = Self::through(points, 1, |point| (point.place, weight(point)));
        }
        line
    }

    /// Along the track.
    pub fn miss_km(&self, point: &Point) -> f64 {
        point.place.x - self.0[(0, 0)] - (self.0[(1, 0)] + self.0[(2, 0)] * point.day) * point.day
    }

    fn at(&self, day: f64) -> Place {
        self.0.tr_mul(&Vector3::new(1.0, day, day * day))
    }

    pub fn slope(&self) -> Place {
        self.0.row(1).transpose()
    }
}
