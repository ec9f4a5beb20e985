//! Steady thrust as a state of the filter.

use super::ByClass;

/// Its sigma when it is off, and above which it is on. *Judged*: the first is far below the along-track
/// acceleration's, and still leaves the sigma points apart.
pub const OFF_SIGMA_M_S2: f64 = 1e-11;
pub const ON_SIGMA_M_S2: f64 = 1e-10;
/// A change of thrust is taken to be at least this, which lifts a low orbit by 50 m a day. *Census*.
pub const LEAST_M_S2: f64 = 3e-7;
/// Its walk over a day, as a part of it. *Census*.
pub const WALK: f64 = 0.3;
/// It stays on while it is this many sigma from zero. *Judged*.
pub const SIGNIFICANT_SIGMAS: f64 = 2.0;
/// It is drag if Cd A / m would then be positive, and under this or so many times what it was. *Judged*:
/// few satellites are lighter, and few storms stronger.
pub const MOST_DRAG_M2_KG: f64 = 0.1;
pub const MOST_DRAG_GROWTH: f64 = 3.0;
/// Thrust starts at this part of the rate of burns. In deep space the sets take days to follow a burn,
/// which looks like thrust. *Census* and *Logs*.
pub const STARTS_A_BURN: ByClass<f64> =
    ByClass { low: 0.3, medium: 0.01, high: 0.001, eccentric: 0.03 };
/// While it is on it changes at this rate. *Census*.
pub const CHANGES_A_DAY: f64 = 0.3;
/// The prior sigma of the thrust that a first set's B* shows, as a part of it. *Sets*: B* lags a climb.
pub const BSTAR_PRIOR: f64 = 10.0;
/// It is at most this, unless B* itself shows more. *Sets*: about 5 km a day in a low orbit.
pub const MOST_PRIOR_M_S2: f64 = 3e-5;
