//! What a forecast adds to the filter's estimate, and the contest between the sources.

use super::{ByClass, SetError};

/// A covariance is propagated to times this far apart. *Judged*.
pub const NODE_SPACING_DAYS: f64 = 0.25;
/// Sigma grows by this factor to a node that has no partials, as in the hours before re-entry. *Judged*.
pub const BLIND_GROWTH: f64 = 3.0;

/// The errors that all of an object's sets share, which only precise orbits reveal. One part grows with
/// the orbit. The other comes from treating a real shape as a cannonball, and is in units of the
/// distance that radiation pressure moves the object in one radian. *Orbits*.
pub const SHARED_ERROR_RADII: SetError =
    SetError { along_track: 1.5e-6, semi_major_axis: 0.0, eccentricity: 0.45e-6, plane: 0.8e-6 };
pub const SHARED_ERROR_OF_RADIATION: SetError =
    SetError { along_track: 10.0, semi_major_axis: 0.0, eccentricity: 2.5, plane: 5.0 };
/// The filter describes usual sets. Shifts and changing forces make real errors larger by this. *Orbits*.
pub const HEAVY_TAIL_FACTOR: f64 = 1.2;
/// In deep space a shorter half-span marks an object that is active or tracked over short arcs, and
/// the factor is larger. *Orbits*.
pub const SHORT_ARC_HALF_SPAN_DAYS: f64 = 10.0;
pub const SHORT_ARC_FACTOR: f64 = 1.8;
/// Until an object has been watched so long its noise is its regime's, which needs neither. *Orbits*.
pub const LEARNED_AFTER_DAYS: f64 = 3.0;
/// Burns widen a covariance only once their chance passes what a 95% ellipsoid leaves out. *Judged*.
pub const IGNORED_BURN_CHANCE: f64 = 0.05;

/// Noise is learned with observed weather. A forecast adds this density error, and this walk of the
/// density over a day. The error grows with the activity that is forecast. *Census*.
pub const WEATHER_DENSITY_ERROR: f64 = 0.1;
pub const WEATHER_DENSITY_WALK: f64 = 0.05;
/// Air that is denser on one side of the orbit, and a changing attitude, walk the eccentricity by this in a
/// day. *Sets*: the radial errors of close approaches, which decide their probability.
pub const DRAG_ECCENTRICITY_WALK_KM: f64 = 0.02;
/// Observations that end the first of these days before as-of are fresh. From the second on, the density's
/// errors are larger by the factor. *Census*, with tables that were three weeks old.
pub const STALE_WEATHER_DAYS: [f64; 2] = [1.0, 7.0];
pub const STALE_WEATHER_FACTOR: f64 = 1.4;
/// A new table republishes a forecast that it moves by this part of its sigma within so many days of its
/// last set. *Judged*: a smaller shift changes a probability at one sigma by less than a third.
pub const REPUBLISHED_SIGMAS: f64 = 0.3;
pub const WEATHER_CHECKED_DAYS: f64 = 20.0;
/// Decay in B* beyond what the past explains lies in the days ahead. So many times it is added to the
/// density error, as the filter has taken some already. It counts up to this part of the decay. *Census*.
pub const BSTAR_FORECAST_GAIN: f64 = 1.0;
pub const MOST_BSTAR_EXCESS: f64 = 0.25;
/// Under weaker decay B* is noise, and that fades out. *Orbits*.
pub const WEAK_DECAY_KM_DAY: f64 = 0.002;

/// SGP4's error at its epoch, and again at the lead of a trial. *Orbits*.
pub const SGP4_ERROR_KM: ByClass<SetError> = ByClass {
    low: SetError { along_track: 0.4, semi_major_axis: 0.05, eccentricity: 0.12, plane: 0.12 },
    medium: SetError { along_track: 1.5, semi_major_axis: 0.1, eccentricity: 0.2, plane: 0.3 },
    high: SetError { along_track: 6.0, semi_major_axis: 0.6, eccentricity: 1.0, plane: 1.0 },
    eccentric: SetError { along_track: 6.0, semi_major_axis: 1.0, eccentricity: 2.0, plane: 2.0 },
};
/// In a larger orbit they grow as the cube of its size, as the Moon's part in the forces does. *Judged*.
pub const SGP4_ERROR_UP_TO_KM: f64 = 43_000.0;
/// Its ephemeris is checked for re-entry by the force model below this perigee. *Judged*.
pub const MAY_FALL_PERIGEE_KM: f64 = 300.0;
/// The refit is not trusted where it moves a set by more than this part of the orbit's size, or for a
/// longer period, until the filter has won its trials. *Sets*: sound biases are under half of it.
pub const PLAUSIBLE_BIAS_RADII: f64 = 1e-3;
pub const LONGEST_TRUSTED_PERIOD_DAYS: f64 = 1.5;
/// The part of its decay that is wrong, and the part of that which shows in the eccentricity. *Judged*.
pub const SGP4_DECAY_ERROR: f64 = 0.333;
pub const SGP4_ECCENTRICITY_OF_DECAY: f64 = 0.3;
/// Those figures count as so many trials of the object's own. *Judged*.
pub const SGP4_PRIOR_TRIALS: f64 = 2.0;
/// Its errors grow as these powers of time: along the track between a wrong period (1) and a wrong
/// decay (2), and otherwise as a walk. Time counts from this long before the epoch. *Judged*.
pub const SGP4_ALONG_TRACK_POWER: f64 = 1.5;
pub const SGP4_OTHER_POWER: f64 = 0.5;
pub const SGP4_HEAD_START_DAYS: f64 = 0.5;
/// The part of a doubted set's innovation that counts as one sigma. *Judged*.
pub const SGP4_DOUBT_PART: f64 = 0.7;
/// Below this perigee, SGP4 fails because its orbit has decayed. *Sets*.
pub const SGP4_DECAYING_PERIGEE_KM: f64 = 600.0;

/// A trial starts at most this often, and choices go by this lead. *Judged*: trials that overlap
/// much add cost and little evidence.
pub const TRIAL_SPACING_DAYS: f64 = 1.9;
pub const TRIAL_LEAD_DAYS: f64 = 3.0;
/// All the leads on record, and how often each is tried. *Judged*: the longest costs the most.
pub const TRIAL_LEADS_AND_SPACINGS_DAYS: [(f64, f64); 3] =
    [(1.0, 3.7), (TRIAL_LEAD_DAYS, TRIAL_SPACING_DAYS), (7.0, 5.6)];
/// It is judged by a set within so many revolutions after its lead. *Judged*: a day and a half in low orbit.
pub const JUDGE_REVOLUTIONS: f64 = 22.0;
/// The record holds so many scores, which is about a month of them. *Judged*.
pub const MOST_SCORES: usize = 32;
/// A typical error takes at least so many trials, each this much lighter than the next. *Judged*.
pub const LEAST_TRIALS: usize = 3;
pub const TRIAL_FADING: f64 = 0.88;
/// Trials overlap and scatter widely, and the first are of a filter that has yet to learn. So it takes so
/// many for SGP4 to be published, once the filter's error is this many times its own, and until that
/// falls to the second. *Orbits*.
pub const LEAST_TRIALS_TO_CHOOSE: usize = 7;
pub const SGP4_TAKES_OVER_RATIO: f64 = 1.5;
pub const SGP4_HANDS_BACK_RATIO: f64 = 1.25;
