//! A slot is a line that an object's mean longitude stays near, or soon comes back to.

use super::history::{History, Point, within};
use crate::kalman::statistics::{NORMAL_MEDIAN_DEVIATION, median, weighted_mean};
use crate::tuning::control as tuning;

/// Indices of a history's points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    pub first: usize,
    /// The last that was inside it.
    pub last: usize,
}

/// A line along the track.
#[derive(Clone, Copy, Debug)]
pub struct SlotLine {
    day: f64,
    along_km: f64,
    pub rate_km_day: f64,
    scatter_km: f64,
}

impl SlotLine {
    /// By reweighted least squares from a start of medians, so that detours do not bend it. There is at
    /// least one point.
    pub fn through(points: &[Point]) -> Self {
        let middle = |values: &mut dyn Iterator<Item = f64>| median(values).unwrap_or(0.0);
        let own_km_day = middle(&mut points.iter().map(|point| point.rate_km_day));
        let (day, mut rate_km_day) = (points[points.len() - 1].day, own_km_day);
        if day - points[0].day > tuning::POSITION_SLOPE_DAYS {
            let pairs = points.iter().zip(&points[points.len().div_ceil(2)..]);
            rate_km_day =
                middle(&mut pairs.map(|(a, b)| (b.place.x - a.place.x) / (b.day - a.day)));
        }
        let mut line = Self { day, along_km: 0.0, rate_km_day, scatter_km: 0.0 };
        line.along_km = middle(&mut points.iter().map(|point| line.miss_km(point)));
        let deviation_km = middle(&mut points.iter().map(|point| line.miss_km(point).abs()));
        line.scatter_km = (deviation_km / NORMAL_MEDIAN_DEVIATION).max(tuning::LEAST_SCATTER_KM);
        line.reweighted(points, own_km_day).reweighted(points, own_km_day)
    }

    fn reweighted(self, points: &[Point], own_km_day: f64) -> Self {
        let scale_km = tuning::LINE_ROBUST_SIGMAS * self.scatter_km;
        let mean = |value: &dyn Fn(f64, f64) -> f64| {
            let weighted = |point: &Point| {
                let miss_km = self.miss_km(point);
                (value(point.day - self.day, miss_km), 1.0 / (1.0 + (miss_km / scale_km).powi(2)))
            };
            weighted_mean(points.iter().map(weighted)).unwrap_or(0.0)
        };
        let (days, miss_km) = (mean(&|days, _| days), mean(&|_, miss| miss));
        let lever2 = tuning::MOTION_LEVER_DAYS.powi(2);
        let turn_km_day = (mean(&|t, miss| (t - days) * miss)
            + lever2 * (own_km_day - self.rate_km_day))
            / (mean(&|t, _| (t - days).powi(2)) + lever2);
        let along_km = self.along_km + miss_km - turn_km_day * days;
        Self { along_km, rate_km_day: self.rate_km_day + turn_km_day, ..self }
    }

    pub fn at(&self, day: f64) -> f64 {
        self.along_km + self.rate_km_day * (day - self.day)
    }

    fn miss_km(&self, point: &Point) -> f64 {
        point.place.x - self.at(point.day)
    }
}

impl Slot {
    /// The points that were in it over its last `days`.
    pub fn points<'p, 'a>(&self, history: &'p History<'a>, days: f64) -> &'p [Point<'a>] {
        within(&history.points[self.first..=self.last], days, tuning::LEAST_SLOT_SETS)
    }

    /// The slot at each point, as far as could be told then.
    pub fn at_each(history: &History) -> Vec<Option<Self>> {
        let (mut slot, mut fitted) = (None::<Self>, None::<SlotLine>);
        let follow = |index: usize| {
            slot = slot.and_then(|slot| {
                // An old line is as good as a new one for a while.
                let (first, last) = (&history.points[slot.first], &history.points[slot.last]);
                fitted.take_if(|line| {
                    last.day - line.day > (last.day - first.day) / tuning::LINES_IN_SLOT_AGE
                });
                let points = slot.points(history, history.of(tuning::CENTRE_WINDOWS_DAYS)[0]);
                slot.followed(
                    history,
                    index,
                    fitted.get_or_insert_with(|| SlotLine::through(points)),
                )
            });
            if slot.is_none() {
                (slot, fitted) = (Self::ending_at(history, index), None);
            }
            slot
        };
        (0..history.points.len()).map(follow).collect()
    }

    /// `None` once it has been left.
    fn followed(self, history: &History, index: usize, line: &SlotLine) -> Option<Self> {
        let (points, [least_km, most_km]) = (&history.points, history.of(tuning::SLOT_WIDTH_KM));
        let is_settled =
            points[self.last].day - points[self.first].day >= tuning::SETTLED_SLOT_DAYS;
        let width_km = if is_settled {
            (tuning::SLOT_SIGMAS * line.scatter_km).clamp(least_km, most_km)
        } else {
            most_km
        };
        let (miss_km, far_km) =
            (line.miss_km(&points[index]).abs(), tuning::FAR_AWAY_WIDTHS * most_km);
        // A day's drift must not take it far either.
        if miss_km < width_km && (points[index].rate_km_day - line.rate_km_day).abs() < far_km {
            return Some(Self { last: index, ..self });
        }
        let away_days = points[index].day - points[self.last + 1].day;
        let has_left = away_days > tuning::AWAY_DAYS
            || (away_days > tuning::FAR_AWAY_DAYS && miss_km > far_km);
        (!has_left).then_some(self)
    }

    /// The longest run of points up to `index` that lie well within one slot.
    fn ending_at(history: &History, index: usize) -> Option<Self> {
        let [_, width_km] = history.of(tuning::SLOT_WIDTH_KM);
        let fits = |first: &usize| {
            let points = &history.points[*first..=index];
            let line = SlotLine::through(points);
            points.iter().all(|point| {
                line.miss_km(point).abs() < width_km * tuning::NEW_SLOT_WIDTH_PART
                    && (point.rate_km_day - line.rate_km_day).abs() < width_km
            })
        };
        let counts = std::iter::successors(Some(tuning::LEAST_SLOT_SETS), |count| {
            Some(count + 1 + count / 8)
        });
        let first =
            counts.map_while(|count| (index + 1).checked_sub(count)).take_while(fits).last()?;
        let days = history.points[index].day - history.points[first].day;
        (days >= tuning::LEAST_SLOT_DAYS).then_some(Self { first, last: index })
    }
}
