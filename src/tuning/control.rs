//! Satellites that thrust: what the model sees of them, and how its outlook is used.
//!
//! The model's own weights are in `data/`. A change to the first three tables needs it trained again.

use super::SetError;

/// A value for low orbits, and one for all others.
#[derive(Clone, Copy)]
pub struct ByHeight<T> {
    pub low: T,
    pub high: T,
}

impl<T> ByHeight<T> {
    pub fn of(self, is_low: bool) -> T {
        if is_low { self.low } else { self.high }
    }
}

/// The times from the last set at which the model gives its outlook. *Judged*.
pub const LEADS_DAYS: [f64; 10] = [0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 5.5, 7.0, 9.0, 14.0];
/// The times before it at which the model sees the series. *Judged*: as often as sets come at first, and
/// back over two of the longest usual cycles.
pub const PAST_DAYS: ByHeight<&[f64]> = ByHeight {
    low: &[
        0.33, 0.67, 1.0, 1.33, 1.67, 2.0, 2.33, 2.67, 3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5, 7.0,
        8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0, 18.0, 20.0, 22.0, 24.0, 26.0, 28.0,
        30.0, 32.5, 35.0,
    ],
    high: &[
        0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0,
        16.0, 17.0, 18.0, 19.0, 20.0, 21.0, 22.0, 24.0, 26.0, 28.0, 31.0, 35.0, 39.0, 42.0, 46.0,
        51.0, 57.0, 63.0,
    ],
};
/// The model gives the chance of a thrust within each of these. *Judged*: an object that holds a slot
/// thrusts within the first, and most that thrust at all within the second.
#[cfg(feature = "internals")]
pub const THRUST_HORIZONS_DAYS: [f64; 2] = [5.0, 21.0];

/// Low orbits are kept below this size and eccentricity. *Sets*.
pub const LOW_SEMI_MAJOR_AXIS_KM: f64 = 8_400.0;
pub const LOW_ECCENTRICITY: f64 = 0.03;
/// Geostationary ones are kept within these. *Sets*.
pub const STATIONARY_DRIFT_DEG_DAY: f64 = 0.5;
pub const STATIONARY_ECCENTRICITY: f64 = 0.01;
pub const STATIONARY_INCLINATION_DEG: f64 = 16.0;
/// One that drifts faster crosses its whole box in a day. *Corpus*: 1 in 800 sets of active satellites do.
pub const FASTEST_KEPT_KM_DAY: f64 = 75.0;
/// One that shows no thrust for this long is not kept. *Sets*: cycles are of one to four weeks.
pub const LONGEST_CYCLE_DAYS: f64 = 42.0;

/// Only thrust raises a low orbit by this much. *Sets*, as are the next two.
pub const LEAST_RISE_KM: f64 = 0.02;
/// Drag lowers none by this much from one set to the next, and so many times faster than it usually does.
pub const LEAST_DROP_KM: f64 = 0.05;
pub const DROP_OVER_DECAY: f64 = 10.0;
/// A free geostationary object stays this near SGP4's course, and this much more for each day.
pub const FREE_KM: [f64; 2] = [12.0, 2.0];

/// An object shows a sign of control from this chance of a thrust within the longer horizon. *Corpus*.
pub const LEAST_THRUST_CHANCE: f64 = 0.1;
/// It is said to hold a slot from this chance on, and until that falls to the second. *Judged*.
pub const HOLDING_CHANCE: f64 = 0.6;
pub const STILL_HOLDING_CHANCE: f64 = 0.4;
/// Its typical error after a week must be under this. *Judged*: a geostationary box is about as wide.
pub const SLOT_KM: f64 = 100.0;
/// Slower is no climb. *Sets*.
pub const LEAST_CLIMB_KM_DAY: f64 = 0.15;
/// A low satellite never rests from this chance of a thrust within days. *Judged*: one that burns every week
/// or two stays under it, and its filter is still of use.
pub const STEADY_THRUST_CHANCE: f64 = 0.9;
/// Once control has ended for this long, the filter forgets what it learned under it. *Judged*: enough
/// sets for a fit.
pub const RELEARN_AFTER_DAYS: f64 = 3.0;
/// One that may coast below this perigee within so many days is left to the filter, which follows it down.
/// *Judged*: from there it has weeks.
pub const FALLING_PERIGEE_KM: f64 = 300.0;
pub const FALLING_DAYS: f64 = 30.0;

/// The best estimate weighs each component by its chance, over this power of its sigma. *Corpus*.
pub const NARROWNESS_POWER: f64 = 1.5;
/// The filter is weighed by this power of the chance that the object coasts, and not at all below this chance.
/// This part of its distance from the model is added to its sigma. *Corpus* and *Census*.
pub const COASTING_POWER: i32 = 2;
pub const LEAST_COASTING_CHANCE: f64 = 0.3;
pub const DISAGREEMENT_PART: f64 = 0.333;
/// For an object that surely coasts, no departure is narrower than this part of the filter's sigma. *Census*.
pub const LEAST_PART_OF_FILTER: f64 = 0.75;

/// The model's widths are of Student's t, and of the seasons that it was trained on. A Gaussian that holds in
/// another season is wider by these. *Corpus*.
pub const ALONG_TRACK_TAIL_FACTOR: ByHeight<f64> = ByHeight { low: 1.18, high: 1.45 };
pub const ACROSS_TAIL_FACTOR: f64 = 1.6;
/// The ephemeris's covariance has this part of the mixture within so many sigmas along the track. Its 95%
/// ellipsoid then holds about as many errors, and no far and rare departure sets its size. *Corpus*.
pub const COVERED_PART: f64 = 0.92;
pub const COVERED_SIGMAS: f64 = 1.5;
/// The errors that all of an object's sets share, which the model cannot have seen. *Orbits*.
pub const LEAST_SIGMAS_KM: ByHeight<SetError> = ByHeight {
    low: SetError { along_track: 0.2, semi_major_axis: 0.02, eccentricity: 0.05, plane: 0.05 },
    high: SetError { along_track: 1.5, semi_major_axis: 0.5, eccentricity: 0.75, plane: 0.75 },
};
/// An unforeseen thrust moves the eccentricity and the plane by this part of what it does to the height. *Judged*.
pub const ACROSS_OF_AXIS: f64 = 0.5;
/// A descent ends in re-entry at this perigee. *Judged*: it has hours left.
pub const LAST_PERIGEE_KM: f64 = 120.0;

/// The likely outcomes are told for this lead. One that is so many times as wide as the typical error is a
/// departure. *Judged*.
pub const OUTCOME_LEAD_DAYS: f64 = 7.0;
pub const DEPARTURE_OVER_TYPICAL: f64 = 8.0;
/// A supplemental set starts a forecast only if its epoch is no farther ahead of as-of. *Judged*: the span of
/// one set.
pub const SUPPLEMENTAL_AHEAD_DAYS: f64 = 0.5;
/// The two series are compared this long after the newer one's last set. *Judged*: at once, the newer would always win.
pub const SERIES_COMPARED_DAYS: f64 = 1.0;
