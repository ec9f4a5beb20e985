//! The initial fit, the learning of noise, and its reviews.

use super::ByClass;

/// The initial fit has no process noise, so it takes only so many sets, over so long. *Orbits*.
pub const INITIAL_SETS: usize = 5;
pub const INITIAL_ARC_DAYS: ByClass<f64> =
    ByClass { low: 1.0, medium: 3.0, high: 3.0, eccentric: 3.0 };
/// Its Cauchy loss leaves the quadratic at this many sigma. *Judged*.
pub const CAUCHY_SIGMAS: f64 = 4.0;
/// A residual this large is a bad set or a burn, which only the filter can tell apart. *Judged*.
pub const CONTRADICTING_SIGMAS: f64 = 40.0;
/// The prior sigma of each element, as a part of the radius. *Judged*: next to no knowledge.
pub const ELEMENT_PRIOR_RADII: f64 = 0.1;
/// The prior sigmas of Cr A / m and Cd A / m are the guess of Cd A / m, and at least these. *Orbits*.
pub const RADIATION_PRIOR_M2_KG: f64 = 0.015;
pub const DRAG_PRIOR_M2_KG: f64 = 0.02;
/// The least guess of Cd A / m. *Judged*: that of a dense sphere.
pub const LEAST_DRAG_GUESS_M2_KG: f64 = 0.002;

/// How much history noise is learned from. *Orbits*.
pub const WINDOW_DAYS: ByClass<f64> =
    ByClass { low: 30.0, medium: 60.0, high: 90.0, eccentric: 60.0 };
/// The most sets in it. *Judged*: it bounds a fit's time and memory.
pub const WINDOW_SETS: usize = 150;
/// Fewer sets than this do not replace noise that was learned from more. *Judged*.
pub const RELEARNING_SETS: usize = 10;
/// A review comes when this part as many sets as the last one took are new, and at least so many. *Judged*.
pub const REVIEW_PART: f64 = 0.5;
pub const LEAST_SETS_BETWEEN_REVIEWS: usize = 4;
/// The part under control that never rests, which leaves the filter little say in the forecast. *Judged*.
pub const STEERED_REVIEW_PART: f64 = 3.0;

/// The search starts from the best of these logarithms of a factor on all noise. Noise that is far too
/// low reads everything as burns, and no local search climbs out of that. *Sets*.
pub const STARTING_LOG_FACTORS: [f64; 4] = [0.0, 1.5, 3.0, 4.5];
/// It tries no more of them once one loses so much log probability for each set. *Judged*: that noise is plainly too high.
pub const CLEAR_LOG_LOSS: f64 = 1.0;
/// It sweeps over all factors at most so often, and until a sweep gains less log probability than this.
/// *Judged*: such a gain is within the factors' own uncertainty.
pub const MOST_SWEEPS: usize = 3;
pub const LEAST_SWEEP_LOG_GAIN: f64 = 3.0;
/// Its probe, its longest step and its bound, as logarithms. *Judged*.
pub const PROBE_LOG_FACTOR: f64 = 0.4;
pub const LONGEST_LOG_STEP: f64 = 1.5;
pub const WIDEST_LOG_FACTOR: f64 = 7.0;

/// A half-span is reported as changed outside these ratios, and at this probability. *Judged*: under
/// drag it wanders with the decay, which is no news.
pub const SAME_HALF_SPAN_RATIOS: [f64; 2] = [0.6, 1.6];
pub const HALF_SPAN_PROBABILITY: f64 = 0.999;
