//! All that the model sees of an object, in training and in use. It holds no name, number or date.

use super::predictors::{ACROSS, ALONG_TRACK, Curve, Predictor, accelerations_km_day2, recent};
use super::series::{MeanOrbit, Place, Point, Series};
use crate::astro::DAY_S;
use crate::tuning::control as tuning;

/// Each predictor is tried from the last set that is at least so many days older.
const HINDCAST_DAYS: [f64; 2] = [2.0, 7.0];
/// So many steps from set to set are seen one by one.
const LAST_STEPS: usize = 4;

pub struct Inputs {
    pub is_low: bool,
    pub features: Vec<f32>,
    /// For each predictor and each of [`tuning::LEADS_DAYS`], from the last set's own course.
    pub along_track: Vec<Vec<Place>>,
    pub across: Vec<Vec<Place>>,
}

impl Inputs {
    /// At the last of `orbits`, which are in order and reach back as far as [`window_days`].
    pub fn at_last(orbits: &[MeanOrbit]) -> Self {
        let series = Series::new(orbits, orbits.len() - 1);
        let (is_low, course) = (series.axes.is_low, series.course(&tuning::LEADS_DAYS));
        let [along_track, across] = [ALONG_TRACK, ACROSS].map(|predictors| {
            let from_course = |predictor: &Predictor| {
                let places = predictor.extend(&series, &tuning::LEADS_DAYS, &course);
                Vec::from_iter(places.iter().zip(&course).map(|(place, own)| place - own))
            };
            Vec::from_iter(predictors.of(is_low).iter().map(from_course))
        });
        let mut features = Features(Vec::new());
        features.add_orbit(&series);
        features.add_past(&series);
        features.add_last_steps(&series);
        let third_day = tuning::LEADS_DAYS.partition_point(|&days| days < 3.0);
        features.add(along_track.len(), 0.5, along_track.iter().map(|one| one[third_day].x));
        HINDCAST_DAYS.into_iter().for_each(|days| features.add_hindcasts(orbits, days));
        Self { is_low, features: features.0, along_track, across }
    }
}

/// How far back a series goes. One set before that is wanted too.
pub fn window_days(is_low: bool) -> f64 {
    tuning::PAST_DAYS.of(is_low).last().copied().unwrap_or(0.0)
}

struct Features(Vec<f32>);

impl Features {
    /// `count` values, of which those that are not known are zero. Each grows as its logarithm beyond `scale`.
    fn add(&mut self, count: usize, scale: f64, values: impl IntoIterator<Item = f64>) {
        let squashed = values.into_iter().map(|value| ((value / scale) as f32).asinh() / 3.0);
        self.0.extend(squashed.chain(std::iter::repeat(0.0)).take(count));
    }

    fn add_orbit(&mut self, series: &Series) {
        let (set, age_days) =
            (&series.last.set, series.age_days().min(window_days(series.axes.is_low)));
        let gap_days = series.past.iter().map(|point| point.gap_days).fold(0.0, f64::max);
        self.add(2, 0.5, [age_days, gap_days]);
        self.add(1, 2e-4, [set.eccentricity]);
        self.0.extend([age_days / 20.0, set.is_supplemental.into()].map(|value| value as f32));
        if series.axes.is_low {
            let height = 2.0 * (set.perigee_height_km().max(100.0) / 500.0).ln();
            self.0.extend(
                [height, 2.0 * set.inclination_deg.to_radians().cos()].map(|value| value as f32),
            );
            self.add(1, 2e-4, [set.eccentricity * set.argument_of_perigee_deg.to_radians().sin()]);
        } else {
            self.add(1, 0.05, [set.inclination_deg]);
            self.add(1, 1.0, [series.past[0].rate_km_day]);
        }
    }

    fn add_past(&mut self, series: &Series) {
        let (is_low, past) = (series.axes.is_low, &series.past);
        let count =
            |days: f64| 1 + tuning::PAST_DAYS.of(is_low).partition_point(|&own| own <= days);
        for days in [7.0, f64::MAX] {
            let line = Curve::slot(recent(series, days));
            self.add(count(days), 0.5, past.iter().map(|point| line.miss_km(point)));
            self.add(1, 0.2, [line.slope().x - past[0].rate_km_day]);
        }
        let steps = count(f64::MAX) - 1;
        self.add(steps, 0.05, accelerations_km_day2(past));
        self.add(steps, 0.2, past[1..].iter().map(|point| point.rate_km_day - past[0].rate_km_day));
        if is_low {
            self.add(count(4.0), 0.05, past.iter().map(|point| point.bstar_km_day2));
        } else {
            let moves = past.array_windows().map(|[a, b]| across_km(&(a.place - b.place)));
            (0..2).for_each(|way| self.add(count(28.0), 0.5, moves.clone().map(|km| km[way])));
        }
    }

    /// A bad set jumps along the track, and a burn changes the rate.
    fn add_last_steps(&mut self, series: &Series) {
        let steps = series.points.array_windows().rev();
        let jump_km = |[a, b]: &[Point; 2]| {
            b.place.x - a.place.x - a.rate_km_day.midpoint(b.rate_km_day) * (b.day - a.day)
        };
        self.add(LAST_STEPS, 0.2, steps.clone().map(|[a, b]| b.day - a.day));
        self.add(LAST_STEPS, 0.1, steps.clone().map(jump_km));
        self.add(LAST_STEPS, 0.1, steps.clone().map(|[a, b]| b.rate_km_day - a.rate_km_day));
        for way in 0..2 {
            self.add(
                LAST_STEPS,
                0.05,
                steps.clone().map(|[a, b]| across_km(&(b.place - a.place))[way]),
            );
        }
    }

    /// How each predictor would have foretold the last set.
    fn add_hindcasts(&mut self, orbits: &[MeanOrbit], days: f64) {
        let last = &orbits[orbits.len() - 1].set;
        let known = orbits.partition_point(|orbit| last.time() - orbit.set.time() >= days * DAY_S);
        let earlier = known.checked_sub(1).map(|index| Series::new(orbits, index));
        let misses = |predictors: &[Predictor]| {
            Vec::from_iter(earlier.iter().flat_map(|series| {
                let Point { day, place, .. } = series.points[series.points.len() - 1];
                let course = series.course(&[day]);
                predictors.iter().map(move |one| place - one.extend(series, &[day], &course)[0])
            }))
        };
        let [along_track, across] = [ALONG_TRACK, ACROSS].map(|all| all.of(!last.is_deep_space()));
        self.add(along_track.len(), 0.5, misses(along_track).iter().map(|miss| miss.x.abs()));
        let misses = misses(across);
        (0..2).for_each(|way| {
            self.add(across.len(), 0.1, misses.iter().map(|miss| across_km(miss)[way]))
        });
    }
}

/// Its size in eccentricity and in the plane.
pub fn across_km(place: &Place) -> [f64; 2] {
    [1, 3].map(|k| place.fixed_rows::<2>(k).norm())
}
