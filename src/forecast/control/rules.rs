//! Ways in which an object may return to its slot. Each is a forecast, and the record weighs them.

use super::history::{ByLead, History, Place, Point};
use super::slot::{Line, Slot};
use crate::estimate::tuning::control as tuning;

/// The forecasts of all the rules from one set.
pub struct Rules {
    /// The first is the object's own course, as if control had ended.
    pub forecasts: Vec<ByLead<Place>>,
    /// Of the slot, over the longer window.
    pub rate_km_day: f64,
}

/// The middle of a slot.
struct Centre {
    day: f64,
    place: Place,
    rate_km_day: f64,
}

impl Rules {
    pub fn at(history: &History, index: usize, slot: Slot) -> Self {
        let (point, course) = (&history.points[index], history.course(index));
        let centres = history
            .of(tuning::CENTRE_WINDOWS_DAYS)
            .map(|days| Centre::of(history, slot.points(history, days)));
        let mut forecasts = vec![course];
        for centre in &centres {
            let offset = point.place - centre.at(point.day);
            let mut add = |offset_at: &dyn Fn(usize, f64) -> Place| {
                forecasts.push(std::array::from_fn(|k| {
                    centre.at(point.day + tuning::LEADS_DAYS[k])
                        + offset_at(k, tuning::LEADS_DAYS[k])
                }));
            };
            // It coasts for a while, and is then brought back.
            for (days, power) in history.of(tuning::COURSE_FADES) {
                add(&|k, lead| {
                    (course[k] - centre.at(point.day + lead)) * (-(lead / days).powi(power)).exp()
                });
            }
            // It is pushed all the time, as by electric thrusters.
            for days in tuning::OFFSET_FADES_DAYS {
                add(&|_, lead| offset * (-lead / days).exp());
            }
            // It repeats its last cycle.
            let past = &history.points[slot.first..=index];
            for days in tuning::CYCLES_DAYS.into_iter().filter(|_| !history.is_low) {
                let then = |lead: f64| centre.offset_at(past, point.day + lead % days - days);
                add(&|_, lead| {
                    then(lead) + (offset - then(0.0)) * (-lead / tuning::CYCLE_MEMORY_DAYS).exp()
                });
            }
        }
        Self { forecasts, rate_km_day: centres[0].rate_km_day }
    }
}

impl Centre {
    fn of(history: &History, points: &[Point]) -> Self {
        let day = points[points.len() - 1].day;
        let mut place = points.iter().map(|point| point.place).sum::<Place>() / points.len() as f64;
        // A geostationary slot keeps still, which a few days of its cycle would not show.
        if history.is_stationary && day - points[0].day > tuning::SETTLED_SLOT_DAYS {
            return Self { day, place, rate_km_day: 0.0 };
        }
        let line = Line::through(points);
        place.x = line.at(day);
        Self { day, place, rate_km_day: line.rate_km_day }
    }

    fn at(&self, day: f64) -> Place {
        self.place + Place::x() * (self.rate_km_day * (day - self.day))
    }

    /// Between `points`, and zero before them.
    fn offset_at(&self, points: &[Point], day: f64) -> Place {
        let next = points.partition_point(|point| point.day <= day);
        let offset = |point: &Point| point.place - self.at(point.day);
        match (points[..next].last(), points.get(next)) {
            (Some(a), Some(b)) => offset(a).lerp(&offset(b), (day - a.day) / (b.day - a.day)),
            (last, _) => last.map_or(Place::zeros(), offset),
        }
    }
}
