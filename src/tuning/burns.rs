//! What a burn may do, when it shows, and when it is reported. Unless marked, from *Logs*.

use super::{ByClass, OrbitChange};

/// A burn may not show until this long after it.
pub const DELAY_DAYS: f64 = 1.0;
/// For this long after a burn, further surprises belong to it.
pub const SETTLING_DAYS: f64 = 3.0;
/// In the second half of that time, one of this part of its size is a burn of its own.
pub const COMPARABLE_PART: f64 = 0.3;

/// The log weight that a burn pays for taking its size from the innovation.
pub const LOG_COST: f64 = 2.0;
/// A burn changes the semi-major axis by at least this many sigma of a set's, and by these parts of
/// its change in eccentricity and plane.
pub const LEAST_AXIS_SIGMAS: f64 = 4.0;
pub const AXIS_OF_ECCENTRICITY: f64 = 0.1;
pub const AXIS_OF_PLANE: f64 = 0.02;
/// It changes the others by at least these parts of its change in semi-major axis.
pub const ECCENTRICITY_OF_AXIS: f64 = 0.1;
pub const PLANE_OF_AXIS: f64 = 0.03;
/// The first sets after it are fitted to few data, or to data from both sides of it. They are wrong by
/// this part of the burn, and along the track by that part's drift in this time.
pub const SET_ERROR_PART: f64 = 0.2;
pub const SET_ERROR_DRIFT_DAYS: f64 = 0.5;
/// Their B* takes their error in semi-major axis for a decay over this time.
pub const SET_ERROR_DECAY_DAYS: f64 = 20.0;
/// The white part of those errors.
pub const SET_ERROR_WHITE_PART: f64 = 0.3;

/// Smaller steps also come from the publisher's own solutions, and are not called manoeuvres.
pub const LEAST_REPORTED_M_S: ByClass<OrbitChange> = ByClass {
    low: OrbitChange { semi_major_axis: 0.0015, eccentricity: 0.6, plane: 0.7 },
    medium: OrbitChange { semi_major_axis: 0.01, eccentricity: 0.3, plane: 1.0 },
    high: LEAST_REPORTED_IN_DEEP_SPACE_M_S,
    eccentric: LEAST_REPORTED_IN_DEEP_SPACE_M_S,
};
const LEAST_REPORTED_IN_DEEP_SPACE_M_S: OrbitChange =
    OrbitChange { semi_major_axis: 0.04, eccentricity: 0.5, plane: 2.0 };
/// A storm can add so many days of decay between two sets. A calm can only take away the day's own.
pub const STORM_DECAY_DAYS: f64 = 2.0;
pub const CALM_DECAY_DAYS: f64 = 1.0;
/// The publisher's jumps across the track drag the semi-major axis with them by this part.
pub const CROSS_TRACK_LEAK: f64 = 0.015;

/// A burn is reported once it has this probability, this long after the set that showed it.
pub const CONFIRMED_PROBABILITY: f64 = 0.9;
pub const CONFIRMED_AFTER_DAYS: f64 = 0.4;
/// An object's rate of burns is counted over at least and at most so long.
pub const LEAST_WATCHED_DAYS: f64 = 10.0;
pub const MEMORY_DAYS: f64 = 180.0;
/// The habit has ended after so many of its usual intervals with no burn, and at least so long. *Judged*.
pub const HABIT_LAPSE_INTERVALS: f64 = 5.0;
pub const LEAST_LAPSE_DAYS: f64 = 30.0;
/// A burn that has not been seen is taken to be this many times the least reported one.
pub const ASSUMED_SIZE: f64 = 10.0;
