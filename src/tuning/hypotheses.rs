//! The filter's rival readings of an element set: their chances, their sizes, and how many are kept.
//!
//! Unless a comment says otherwise, these were set together, on *Logs* and *Orbits*.

/// Places for hypotheses with different explanations or burns, and for those that differ from one of
/// them only in the half-span. *Judged*: each costs a measurement update.
pub const MOST_DISTINCT: usize = 6;
pub const MOST_OTHER_HALF_SPANS: usize = 2;
/// Only so many of the best may change their half-span at a set. *Judged*.
pub const MOST_SWITCHING: usize = 2;
/// A burn older than this no longer makes a hypothesis distinct.
pub const DISTINCT_BURN_DAYS: f64 = 10.0;
/// A hypothesis is dropped when its log weight is this far below the best.
pub const PRUNED_LOG_WEIGHT: f64 = 11.0;
/// Where the best reading is a bad set, a burn is kept at most this far below it in log weight.
pub const OPEN_BURN_LOG_WEIGHT: f64 = 4.0;
/// One that ends further than this part of the radius from the others gets its own sigma points. *Judged*.
pub const LINEAR_WITHIN_RADII: f64 = 1e-3;
/// A rival with this chance or more must lie inside the 95% ellipsoid, which this weight of its offset
/// brings about. *Judged*.
pub const COVERED_CHANCE: f64 = 0.05;
pub const COVERING_WEIGHT: f64 = 0.5;

/// Sets closer together are largely one solution, and count for less, down to a least weight. *Sets*.
pub const REISSUE_DAYS: f64 = 0.3;
pub const LEAST_EVIDENCE_WEIGHT: f64 = 0.1;

/// The chances that a set is usual, shifted or bad.
pub const USUAL_CHANCE: f64 = 0.9;
pub const SHIFT_CHANCE: f64 = 0.1;
pub const OUTLIER_CHANCE: f64 = 0.03;
/// The last two are this many times greater while a burn settles.
pub const SETTLING_STRAY_FACTOR: f64 = 3.0;
/// The chance that a set has another half-span than the last. Under drag it follows the decay.
pub const HALF_SPAN_SWITCH_CHANCE: f64 = 0.02;
pub const HALF_SPAN_SWITCH_CHANCE_UNDER_DRAG: f64 = 0.1;
/// The rate of burns while one settles, for `ACTIVE_DAYS` after it, and otherwise.
pub const SETTLING_BURNS_A_DAY: f64 = 0.2;
pub const ACTIVE_BURNS_A_DAY: f64 = 0.03;
pub const QUIET_BURNS_A_DAY: f64 = 0.004;
pub const ACTIVE_DAYS: f64 = 120.0;
/// The chance of a burn counts at least this time between sets, and is at most this.
pub const LEAST_BURN_EXPOSURE_DAYS: f64 = 0.1;
pub const MOST_BURN_CHANCE: f64 = 0.5;

/// A part of an innovation beyond this many sigma stands out, and costs an unusual reading this much
/// log weight.
pub const STANDS_OUT_SIGMAS: f64 = 2.5;
pub const LOG_COST_OF_AXIS: f64 = 0.7;

/// How an unusual set's errors follow from the parts of its innovation that stand out.
pub struct Stray {
    /// Its chance falls as this power of its size.
    pub tail_power: f64,
    /// Its white error, as a part of them.
    pub white_part: f64,
}

pub const SHIFT: Stray = Stray { tail_power: 1.5, white_part: 0.2 };
pub const OUTLIER: Stray = Stray { tail_power: 0.5, white_part: 2.0 };
/// The part of a shift that may be new tracking data putting the orbit right.
pub const SHIFT_CORRECTION_PART: f64 = 0.6;
/// The further log weight that a shift as large as a manoeuvre costs.
pub const LOG_COST_OF_LARGE_SHIFT: f64 = 1.5;
