//! Satellites that hold a slot or climb: how they are recognised, and how far to trust their forecasts.
//!
//! Unless a comment says otherwise, these are from *Census*.

/// A value for low orbits, and one for all others.
pub struct ByHeight<T> {
    pub low: T,
    pub high: T,
}

/// A limit on a ratio of errors, which is easier to meet with other signs of control.
pub struct RatioLimit {
    pub usual: f64,
    pub lenient: f64,
}

/// How much history is looked at.
pub const WINDOW_DAYS: ByHeight<f64> = ByHeight { low: 35.0, high: 65.0 };
/// A recent drift or climb is read from at least so many sets. *Judged*: a median then outvotes an odd one.
pub const LEAST_RECENT_SETS: usize = 3;
/// A geosynchronous object that drifts more slowly and is less eccentric may be stationary. *Judged*.
pub const STATIONARY_DRIFT_DEG_DAY: f64 = 0.5;
pub const STATIONARY_ECCENTRICITY: f64 = 0.01;
/// One that is less inclined and drifts more slowly than these is taken to hold its slot, until it has
/// been seen to coast. *Sets*: few dead ones are so slow, and those that are kept seldom faster.
pub const BELT_INCLINATION_DEG: f64 = 16.0;
pub const KEPT_DRIFT_DEG_DAY: f64 = 0.05;

/// An object is in its slot within this many sigma of its own scatter, between these limits. The
/// wider one holds until the slot is this old.
pub const SLOT_SIGMAS: f64 = 6.0;
pub const SLOT_WIDTH_KM: ByHeight<[f64; 2]> = ByHeight { low: [15.0, 60.0], high: [50.0, 150.0] };
pub const SETTLED_SLOT_DAYS: f64 = 5.0;
/// A new slot's sets lie within this part of the wider limit.
pub const NEW_SLOT_WIDTH_PART: f64 = 0.5;
/// A slot takes at least this long and so many sets to show.
pub const LEAST_SLOT_DAYS: f64 = 1.0;
pub const LEAST_SLOT_SETS: usize = 3;
/// It has been left after this long outside it, or after the second time at over this many widths.
pub const AWAY_DAYS: f64 = 2.0;
pub const FAR_AWAY_DAYS: f64 = 0.35;
pub const FAR_AWAY_WIDTHS: f64 = 2.0;
/// A line's residuals lose half their weight at this many sigma, which is at least this.
pub const LINE_ROBUST_SIGMAS: f64 = 2.5;
pub const LEAST_SCATTER_KM: f64 = 0.1;
/// The sets' own mean motions count in its slope as positions this far from its middle would.
pub const MOTION_LEVER_DAYS: f64 = 0.5;
/// Over a longer time its first slope is that of the positions. It is fitted anew so many times in the
/// slot's age. *Judged*.
pub const POSITION_SLOPE_DAYS: f64 = 2.0;
pub const LINES_IN_SLOT_AGE: f64 = 10.0;

/// Only thrust raises a low orbit by this much, and a fall of the second is more than noise. *Sets*.
pub const LEAST_RISE_KM: f64 = 0.04;
pub const LEAST_FALL_KM: f64 = 0.006;

/// The times from the last set at which a forecast is tabulated. *Judged*.
pub const LEADS_DAYS: [f64; 14] =
    [0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 14.0];
/// The slot's centre is found over each of these.
pub const CENTRE_WINDOWS_DAYS: ByHeight<[f64; 2]> =
    ByHeight { low: [30.0, 8.0], high: [60.0, 20.0] };
/// The object's own course may fade into the slot as exp(-(t/τ)ᵖ). Each τ in days, with its p.
pub const COURSE_FADES: ByHeight<[(f64, i32); 4]> = ByHeight {
    low: [(0.4, 1), (1.0, 1), (2.5, 1), (6.0, 2)],
    high: [(1.5, 1), (4.0, 1), (4.0, 2), (9.0, 2)],
};
/// Or its offset may fade with one of these time constants.
pub const OFFSET_FADES_DAYS: [f64; 3] = [1.0, 4.0, 20.0];
/// In a low orbit it may decay as it has over this long, and be raised whenever it is as low as it gets.
/// Its lowest and highest leave out this part of the sets each.
pub const DECAY_WINDOW_DAYS: f64 = 8.0;
pub const DEADBAND_OUTSIDE: f64 = 0.05;
/// That decay is found from steps of at least this. It may also fade into the slot, as exp(-(t/τ)²).
pub const DECAY_STEP_DAYS: f64 = 0.6;
pub const DECAY_FADES_DAYS: [f64; 2] = [5.0, 9.0];
/// Or, outside low orbit, it may repeat a cycle of whole weeks, from which it differs for this long.
pub const CYCLES_DAYS: [f64; 3] = [7.0, 14.0, 21.0];
pub const CYCLE_MEMORY_DAYS: f64 = 5.0;

/// The record takes one set in each such time, and judges it by those from the first lead to the second.
pub const RECORD_SPACING_DAYS: f64 = 0.7;
pub const RECORD_LEADS_DAYS: [f64; 2] = [0.3, 7.7];
/// It is kept apart around each of these leads, and fades with this time constant.
pub const BANDS_DAYS: [f64; 3] = [1.0, 3.0, 7.0];
pub const RECORD_MEMORY_DAYS: ByHeight<f64> = ByHeight { low: 15.0, high: 30.0 };
/// Each trial counts this much in every band, so that one with none of its own goes by the others. *Judged*.
pub const LEAST_BAND_SHARE: f64 = 0.02;
/// A rule's loss is the mean of ln(error + floor), and its weight exp(-sharpness √count loss), with the
/// count taken as at most this.
pub const ERROR_FLOOR_KM: ByHeight<f64> = ByHeight { low: 1.0, high: 3.0 };
pub const SHARPNESS: f64 = 3.0;
pub const MOST_COUNT: f64 = 16.0;
/// A slot's record may have seen no burn until this age, and counts as this power of its part of that.
/// In a low orbit it counts in full, and the rest brings this sigma along the track, at each band's lead.
pub const MATURE_DAYS: f64 = 20.0;
pub const MATURING_POWER: f64 = 1.5;
pub const IMMATURE_ALONG_TRACK_KM: [f64; 3] = [2.0, 12.0, 35.0];
/// An object holds its slot once some rule of control has foretold it with less than this part of the error
/// of SGP4 and the free rules, and while that stays under the lenient one. It takes so many trials.
pub const HOLDING_ERROR_RATIO: RatioLimit = RatioLimit { usual: 0.7, lenient: 0.85 };
pub const LEAST_RECORD: usize = 6;
/// Once the slot has met the coasting forecast in so many contests, it is published if its error is
/// under this part of the other's. For an object that is seen to hold, the lenient one is enough.
pub const LEAST_CONTESTS: usize = 3;
pub const CONTEST_RATIO: RatioLimit = RatioLimit { usual: 0.7, lenient: 2.0 };
/// In the geostationary belt it takes more contests, which span the longest east-west cycles.
pub const LEAST_CONTESTS_IN_BELT: usize = 15;
/// Those errors are means of this power. In the belt, coasting wins between burns and loses heavily
/// across them.
pub const CONTEST_POWER: ByHeight<f64> = ByHeight { low: 0.1, high: 2.0 };

/// A holder's sigma along the track at each of the bands' leads, before it or its peers have a record.
pub const FIRST_ALONG_TRACK_KM: ByHeight<[f64; 3]> =
    ByHeight { low: [5.0, 8.0, 10.0], high: [6.0, 13.0, 28.0] };
/// The same for the eccentricity and the plane, outside low orbit.
pub const FIRST_ECCENTRICITY_KM: [f64; 3] = [1.0, 1.5, 2.0];
pub const FIRST_PLANE_KM: [f64; 3] = [2.0, 5.0, 11.0];
/// Those count as so many trials of its own.
pub const FIRST_TRIALS: f64 = 4.0;
/// A record's sigma suits its median, and this quantile at so many sigma. Low holders make rare detours.
pub const RECORD_TAIL: ByHeight<[f64; 2]> = ByHeight { low: [0.9, 2.2], high: [0.95, 1.96] };
/// A record is of the sets that chose the weights, and of a slot that was kept. Sigma is larger by this.
pub const RECORD_WIDENING: ByHeight<f64> = ByHeight { low: 1.0, high: 1.1 };
/// No record can show the bias that the sets share, which is at least this along the track, and this
/// part of it in the eccentricity and the plane. *Orbits*.
pub const SHARED_BIAS_KM: ByHeight<f64> = ByHeight { low: 0.4, high: 1.5 };
pub const SHARED_BIAS_ACROSS_PART: f64 = 0.5;
/// The error of a slot's rate after one day in it. It falls as the time to the power of -3/2.
pub const NEW_SLOT_RATE_KM_DAY: ByHeight<f64> = ByHeight { low: 40.0, high: 10.0 };
/// The scatter of the semi-major axis about its slot's.
pub const SLOT_AXIS_KM: ByHeight<f64> = ByHeight { low: 0.05, high: 0.7 };
/// A low holder's eccentricity is the filter's, which thrust disturbs by this.
pub const LOW_ECCENTRICITY_KM: f64 = 0.3;
/// What can thrust may turn its plane. A low object's sigma there grows by this, and by the rate of its
/// inclination over so many days.
pub const PLANE_CHANGE_KM_DAY: f64 = 0.15;
pub const PLANE_WINDOW_DAYS: f64 = 4.0;
/// While it is outside its slot, this part of the distance to where it is heading counts as one sigma.
pub const AWAY_PART: f64 = 0.35;

/// How often a slot is left, the chance that an object now outside has left for good, and how much the
/// semi-major axis then changes.
pub const DEPARTURES_A_DAY: ByHeight<f64> = ByHeight { low: 0.012, high: 0.002 };
pub const AWAY_DEPARTURE_CHANCE: f64 = 0.35;
pub const DEPARTURE_AXIS_KM: ByHeight<f64> = ByHeight { low: 5.0, high: 30.0 };

/// The rate of a climb is the median of the slopes over these times.
pub const CLIMB_WINDOWS_DAYS: [f64; 3] = [1.2, 3.0, 10.0];
/// B* has this part in it, while its own rate is between these parts of theirs.
pub const CLIMB_BSTAR_PART: f64 = 0.25;
pub const CAUGHT_UP_BSTAR_PARTS: [f64; 2] = [0.5, 2.0];
/// Slower is no climb. A rise from one set to the next counts as over at least so long.
pub const LEAST_CLIMB_KM_DAY: f64 = 0.15;
pub const LEAST_RISE_DAYS: f64 = 1.0;
/// A holder's B* may show a slower one.
pub const FAST_CLIMB_KM_DAY: f64 = 1.0;
/// Sets give no slope if they are closer together than this, or than their window over this.
pub const LEAST_SLOPE_DAYS: f64 = 0.2;
pub const SLOPES_IN_WINDOW: f64 = 3.0;
/// A climb has ended when its rate has fallen to this part.
pub const ENDED_CLIMB_PART: f64 = 0.25;
/// It is no climb if a single step made more than this part of the change over this time.
pub const SINGLE_STEP_PART: f64 = 0.8;
pub const STEADY_DAYS: f64 = 5.0;
/// No climb is taken to last longer. *Judged*.
pub const LONGEST_CLIMB_DAYS: f64 = 30.0;
/// A climber's sigma, as a part of ½ g t (t + this head start), before it has a record.
pub const FIRST_CLIMB_ERROR: f64 = 0.45;
pub const CLIMB_HEAD_START_DAYS: f64 = 1.0;
/// That counts as so many trials of its own.
pub const FIRST_CLIMB_TRIALS: f64 = 8.0;
/// Its last set is already off by the error of this long.
pub const CLIMB_LAG_DAYS: f64 = 0.4;
/// Its eccentricity and plane are off by this part of its error in semi-major axis.
pub const CLIMB_ACROSS_PART: f64 = 0.5;
/// A first set's B* shows as little as this part of a climb, of up to this rate. *Sets*.
pub const BSTAR_SHOWS_PART: f64 = 0.07;
pub const FASTEST_CLIMB_KM_DAY: f64 = 5.0;

/// Peers have an inclination and a last set this near the object's.
pub const PEER_INCLINATION_DEG: f64 = 0.15;
pub const PEER_AGE_DAYS: f64 = 5.0;
/// They are less eccentric than this, and so much of their history is read.
pub const PEER_ECCENTRICITY: f64 = 0.01;
pub const PEER_HISTORY_DAYS: f64 = 20.0;
/// Those of one shell are this near in semi-major axis.
pub const SHELL_KM: f64 = 0.25;
/// Their rates differ by at least this, and by this part of a newcomer's excess over theirs.
pub const SHELL_RATE_KM_DAY: f64 = 1.0;
pub const SHELL_EXCESS_PART: f64 = 0.5;
/// A newcomer borrows their sigmas, times this. *Judged*: it starts from one set, which is as far off again.
pub const BORROWED_SIGMA_FACTOR: f64 = std::f64::consts::SQRT_2;
/// A climb ends at no shell that has less than this part of the objects of the fullest one ahead.
pub const LEAST_SHELL_PART: f64 = 0.05;
/// A young object borrows the burns of peers this near in height, if this part of them has risen.
/// *Judged*: a deadband's width, and two of six, as one may be there by chance.
pub const BURNING_SHELL_KM: f64 = 1.0;
pub const LEAST_BURNING_PART: f64 = 0.3;
/// So many peers' histories are read, at most. *Judged*: each costs about a millisecond.
pub const MOST_PEERS: usize = 5;

/// Once control has ended for this long, the filter forgets what it learned under it. *Judged*: enough
/// sets for a fit.
pub const RELEARN_AFTER_DAYS: f64 = 3.0;
