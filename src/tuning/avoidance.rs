//! The search for a burn.

/// The first and the last revolutions before an approach are searched at so many times each. *Judged*: what a burn
/// does changes by under 4% between two of them.
pub const TIMES_A_REVOLUTION: f64 = 12.0;
/// Between those, at most so many times are searched. *Judged*: a later burn is rarely cheaper.
pub const MOST_TIMES_BETWEEN: f64 = 24.0;
/// With an approach that lasts longer, only five times are searched. *Judged*: a week in the geostationary belt
/// is shorter.
pub const LONG_PASS_REVOLUTIONS: f64 = 10.0;
/// No burn is nearer to the approach than this. *Judged*.
pub const LEAST_LEAD_S: f64 = 60.0;
/// A burn is no sooner than this, unless the operator says so. *Judged*: it has to be decided and uploaded.
pub const PREPARATION_S: f64 = 3_600.0;
/// No smaller burn is tried. *Judged*: no thruster gives less.
pub const LEAST_DELTA_V_KM_S: f64 = 1e-8;
/// A size is found to within the first ratio, and goes past another approach in steps that grow by the second. *Judged*.
pub const SIZE_RATIO: f64 = 1.01;
pub const PASSING_RATIO: f64 = 1.06;
/// The search aims at this part of the target, for what the full propagation will change. *Judged*.
pub const AIM: f64 = 0.95;
/// It follows the approaches that reach this part of the target. A screening finds any others. *Judged*: a
/// satellite with wide errors has hundreds at a tenth of it.
pub const FOLLOWED_PART: f64 = 0.8;
/// An approach that cannot be brought under the target may grow by this factor. *Judged*: a burn's own errors can
/// do as much.
pub const NO_WORSE: f64 = 1.2;
/// So many screenings may find fault with its choice before it gives up. *Judged*.
pub const MOST_CHECKS: usize = 12;
