//! Raising and lowering under steady thrust: a constant acceleration along the track, until a shell.

use nalgebra::Vector4;

use super::history::{History, Place, Point, slope};
use super::peers::Peers;
use super::plan::{ControlForecast, Thrust};
use crate::estimate::Behaviour;
use crate::kalman::statistics::{heavy_tailed_sigma, median};
use crate::tuning::control as tuning;

/// Rates are those of the semi-major axis.
#[derive(Clone, Copy, Debug)]
pub struct Climb {
    rise_km_day: f64,
    /// The fastest that it has lately been, or may be.
    fastest_km_day: f64,
    is_rising: bool,
    /// Whether it is a climb at all, and not noise or one burn.
    pub is_steady: bool,
}

impl Climb {
    pub fn at(history: &History, index: usize) -> Self {
        let bstar_km_day = history.points[index].bstar_km_day2 / history.frame.drift_per_km();
        let slopes = tuning::CLIMB_WINDOWS_DAYS
            .map(|days| rise_km_day(history, recent(history, index, days)));
        let (rise_km_day, fastest_km_day, is_steady) = match median(slopes.into_iter().flatten()) {
            Some(seen_km_day) => {
                let fastest_km_day = slopes
                    .into_iter()
                    .flatten()
                    .fold(bstar_km_day.abs(), |most, slope| most.max(slope.abs()));
                // B* lags a climb by days. It counts only where it has caught up.
                let [least, most] = tuning::CAUGHT_UP_BSTAR_PARTS;
                let has_caught_up = (least..most).contains(&(bstar_km_day / seen_km_day));
                let part = f64::from(has_caught_up) * tuning::CLIMB_BSTAR_PART;
                let is_steady = !is_one_step(recent(history, index, tuning::STEADY_DAYS));
                (seen_km_day + part * (bstar_km_day - seen_km_day), fastest_km_day, is_steady)
            }
            None => {
                let possible_km_day = (bstar_km_day.abs() / tuning::BSTAR_SHOWS_PART)
                    .min(tuning::FASTEST_CLIMB_KM_DAY);
                (bstar_km_day, possible_km_day.max(bstar_km_day.abs()), true)
            }
        };
        let is_steady = is_steady && rise_km_day.abs() > tuning::LEAST_CLIMB_KM_DAY;
        Self { rise_km_day, fastest_km_day, is_rising: rise_km_day > 0.0, is_steady }
    }

    /// In that direction, whatever the sets show.
    pub fn forced(self, behaviour: Behaviour) -> Self {
        let is_rising = behaviour == Behaviour::Raising;
        if self.is_steady && is_rising == self.is_rising {
            return self;
        }
        let rise_km_day =
            if is_rising { tuning::LEAST_CLIMB_KM_DAY } else { -tuning::LEAST_CLIMB_KM_DAY };
        Self {
            rise_km_day,
            fastest_km_day: tuning::FASTEST_CLIMB_KM_DAY,
            is_rising,
            is_steady: true,
        }
    }

    /// Whether it is faster than the noise of a holder's B*.
    pub fn is_fast(&self) -> bool {
        self.is_steady && self.rise_km_day.abs() > tuning::FAST_CLIMB_KM_DAY
    }

    pub fn behaviour(&self) -> Behaviour {
        if self.is_rising { Behaviour::Raising } else { Behaviour::Lowering }
    }

    pub fn plan(&self, history: &History, index: usize, peers: &Peers) -> ControlForecast {
        let (point, drift) = (&history.points[index], history.frame.drift_per_km());
        let shell_days =
            peers.next_shell_km(self.rise_km_day).map(|km| (km / self.rise_km_day).max(0.0));
        let thrust = Thrust {
            along_km_day2: drift * self.rise_km_day,
            days: shell_days.unwrap_or(tuning::LONGEST_CLIMB_DAYS),
            ends_at_shell: shell_days.is_some(),
        };
        let error_km_day = error_part(history, index) * self.fastest_km_day;
        let sigmas_km = tuning::LEADS_DAYS.map(|lead| {
            // A set is some hours behind the object already.
            let along_km = (error_km_day * spread_km(history, lead))
                .hypot(error_km_day * drift * tuning::CLIMB_LAG_DAYS.powi(2));
            let days = lead + tuning::CLIMB_HEAD_START_DAYS;
            let across_km = tuning::CLIMB_ACROSS_PART * error_km_day * days;
            Vector4::new(along_km, error_km_day * days, across_km, across_km)
        });
        let places =
            tuning::LEADS_DAYS.map(|lead| point.place + Place::x() * (point.rate_km_day * lead));
        ControlForecast {
            thrust: Some(thrust),
            ..ControlForecast::new(
                self.behaviour(),
                history,
                index,
                point.rate_km_day,
                places,
                sigmas_km,
            )
        }
    }
}

/// Whether a climb led up to the point `first`, and has not gone on from there to `last`.
pub fn has_ended(history: &History, first: usize, last: usize) -> bool {
    let before = rise_km_day(history, recent(history, first, tuning::CLIMB_WINDOWS_DAYS[1]));
    let after = rise_km_day(history, &history.points[first..=last]);
    before.zip(after).is_some_and(|(before, after)| {
        before.abs() > tuning::LEAST_CLIMB_KM_DAY
            && after.abs() < tuning::ENDED_CLIMB_PART * before.abs()
    })
}

fn recent<'h>(history: &'h History, index: usize, days: f64) -> &'h [Point<'h>] {
    history.recent(index, days, tuning::LEAST_RECENT_SETS)
}

/// From sets that are well apart. Re-issues show none.
fn rise_km_day(history: &History, points: &[Point]) -> Option<f64> {
    let least_days = ((points[points.len() - 1].day - points[0].day) / tuning::SLOPES_IN_WINDOW)
        .max(tuning::LEAST_SLOPE_DAYS);
    Some(slope(points, least_days, |point| point.rate_km_day)? / history.frame.drift_per_km())
}

fn is_one_step(points: &[Point]) -> bool {
    let whole = points[points.len() - 1].rate_km_day - points[0].rate_km_day;
    let mut steps = points.array_windows().map(|[a, b]| (b.rate_km_day - a.rate_km_day) / whole);
    // Two sets cannot tell, unless the last one's B* agrees with them.
    match points {
        [_, last] => last.bstar_km_day2 * whole <= 0.0,
        _ => steps.any(|part| part > tuning::SINGLE_STEP_PART),
    }
}

/// ½ g t (t + head start), for a climb of 1 km a day.
fn spread_km(history: &History, lead_days: f64) -> f64 {
    -history.frame.drift_per_km() * lead_days * (lead_days + tuning::CLIMB_HEAD_START_DAYS) / 2.0
}

/// The error of the object's earlier climbs, as a part of their [`spread_km`].
fn error_part(history: &History, index: usize) -> f64 {
    let points = &history.points[..=index];
    let error = |origin: usize| {
        let (from, climb) =
            (&points[origin], Some(Climb::at(history, origin)).filter(|climb| climb.is_steady)?);
        let to = points.iter().find(|to| to.day - from.day >= tuning::BANDS_DAYS[1])?;
        let days = to.day - from.day;
        let along_km_day2 = history.frame.drift_per_km() * climb.rise_km_day;
        let miss_km =
            from.place.x + (from.rate_km_day + along_km_day2 * days / 2.0) * days - to.place.x;
        Some(miss_km.abs() / (climb.fastest_km_day * spread_km(history, days)))
    };
    let errors: Vec<_> =
        history.spaced().take_while(|&origin| origin < index).filter_map(error).collect();
    // Trials overlap, and none of them has seen this climb end.
    let own_part = errors.len() as f64 / (errors.len() as f64 + tuning::FIRST_CLIMB_TRIALS);
    let own = heavy_tailed_sigma(errors.iter().copied()).unwrap_or(0.0);
    (own_part * own * own + (1.0 - own_part) * tuning::FIRST_CLIMB_ERROR.powi(2)).sqrt()
}
