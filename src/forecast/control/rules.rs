//! Ways in which an object may return to its slot. Each is a forecast, and the record weighs them.

use super::history::{ByLead, History, Place, Point, within};
use super::slot::{Slot, SlotLine};
use crate::kalman::statistics::{median, quantile};
use crate::tuning::control as tuning;

/// The forecasts of all the rules from one set.
pub struct Rules {
    /// The first [`Self::FREE`] need no control: the set's own course, that with its B*, and that with the
    /// decay that the sets have shown.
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
    pub const FREE: usize = 3;
    pub const SGP4: usize = 1;

    pub fn at(history: &History, index: usize, slot: Slot) -> Self {
        let (point, course) = (&history.points[index], history.course(index));
        let centres = history
            .of(tuning::CENTRE_WINDOWS_DAYS)
            .map(|days| Centre::of(history, slot.points(history, days)));
        let past = &history.points[slot.first..=index];
        let decay_km_day2 = if history.is_low { decay_km_day2(past) } else { 0.0 };
        let free = [0.0, point.bstar_km_day2, decay_km_day2].map(|km_day2| {
            std::array::from_fn(|k| {
                course[k] + Place::x() * (km_day2 * tuning::LEADS_DAYS[k].powi(2) / 2.0)
            })
        });
        let mut forecasts = free.to_vec();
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
            for days in tuning::CYCLES_DAYS.into_iter().filter(|_| !history.is_low) {
                let then = |lead: f64| centre.offset_at(past, point.day + lead % days - days);
                add(&|_, lead| {
                    then(lead) + (offset - then(0.0)) * (-lead / tuning::CYCLE_MEMORY_DAYS).exp()
                });
            }
        }
        if history.is_low {
            // It decays within a deadband, or for a while before it is brought back.
            forecasts.push(in_deadband(past, decay_km_day2));
            for (days, course) in tuning::DECAY_FADES_DAYS
                .into_iter()
                .flat_map(|days| [(days, free[1]), (days, free[2])])
            {
                forecasts.push(std::array::from_fn(|k| {
                    let lead = tuning::LEADS_DAYS[k];
                    centres[0].at(point.day + lead).lerp(&course[k], (-(lead / days).powi(2)).exp())
                }));
            }
        }
        Self { forecasts, rate_km_day: centres[0].rate_km_day }
    }
}

/// The acceleration along the track between burns, which are few among the steps from set to set.
fn decay_km_day2(past: &[Point]) -> f64 {
    let recent = within(past, tuning::DECAY_WINDOW_DAYS, 2);
    let slopes = recent.iter().filter_map(|a| {
        let b = recent.get(recent.partition_point(|b| b.day - a.day < tuning::DECAY_STEP_DAYS))?;
        Some((b.rate_km_day - a.rate_km_day) / (b.day - a.day))
    });
    median(slopes).unwrap_or(0.0).max(0.0)
}

/// Whenever it is as low as it has been, it is raised as high as it has been.
fn in_deadband(past: &[Point], decay_km_day2: f64) -> ByLead<Place> {
    let [slowest, fastest] = [tuning::DEADBAND_OUTSIDE, 1.0 - tuning::DEADBAND_OUTSIDE]
        .map(|part| quantile(past.iter().map(|point| point.rate_km_day), part).unwrap_or(0.0));
    let coasted_km =
        |rate_km_day: f64, days: f64| (rate_km_day + decay_km_day2 * days / 2.0) * days;
    let days_from = |rate_km_day: f64| (fastest - rate_km_day).max(1e-6) / decay_km_day2.max(1e-3);
    let Point { place, rate_km_day, .. } = past[past.len() - 1];
    let (first_days, cycle_days) = (days_from(rate_km_day), days_from(slowest));
    tuning::LEADS_DAYS.map(|lead| {
        let after_days = (lead - first_days).max(0.0);
        let along_km = coasted_km(rate_km_day, lead - after_days)
            + after_days.div_euclid(cycle_days) * coasted_km(slowest, cycle_days)
            + coasted_km(slowest, after_days % cycle_days);
        place + Place::x() * along_km
    })
}

impl Centre {
    fn of(history: &History, points: &[Point]) -> Self {
        let day = points[points.len() - 1].day;
        let mut place = points.iter().map(|point| point.place).sum::<Place>() / points.len() as f64;
        // A geostationary slot keeps still, which a few days of its cycle would not show.
        if history.is_stationary && day - points[0].day > tuning::SETTLED_SLOT_DAYS {
            return Self { day, place, rate_km_day: 0.0 };
        }
        let line = SlotLine::through(points);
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
