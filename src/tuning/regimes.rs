//! The kinds of orbit, and how each is propagated.

/// Above this an orbit is eccentric. *Judged*: its perigee pass then sets the step.
pub const ECCENTRIC_FROM: f64 = 0.25;
/// An eccentric orbit whose perigee is higher counts as medium or high. *Judged*.
pub const ECCENTRIC_PERIGEE_BELOW_KM: f64 = 15_000.0;
/// A slower orbit is high. *Judged*: between the navigation satellites and GEO.
pub const HIGH_BELOW_REV_DAY: f64 = 1.4;
/// The values of B* that the publisher writes when it has not fitted one. *Sets*.
pub const UNFITTED_BSTAR_PER_EARTH_RADIUS: [f64; 2] = [0.0, 1e-4];

/// Each perigee height in km, and the degree of the field below it. *Orbits*.
pub const GRAVITY_DEGREES: [(f64, usize); 4] =
    [(2_500.0, 31), (5_000.0, 23), (10_000.0, 14), (f64::INFINITY, 8)];
/// Low orbits with perigees between these get more. Below them, drag hides the gain. *Orbits*.
pub const FINE_GRAVITY_PERIGEES_KM: [f64; 2] = [500.0, 1_100.0];
pub const FINE_GRAVITY_DEGREE: usize = 39;
/// Drag is strong below the first of those, and from this decay on. *Judged*: it puts a forecast a kilometre off within three days.
pub const STRONG_DECAY_KM_DAY: f64 = 0.01;

/// Equal steps of a low orbit, in the time that a revolution would take at its perigee's rate.
/// *Judged*: against far shorter steps they hold about 10 m over a week.
pub const STEPS_A_REVOLUTION: f64 = 50.0;
/// Where drag is strong or control never rests, a forecast is kilometres off, and these will do. *Judged*: they
/// hold about 150 m over a week.
pub const ROUGH_STEPS_A_REVOLUTION: f64 = 40.0;
/// The field of an orbit whose forecast only lends its periodic terms. *Judged*: the rest are tens of metres.
pub const STEERED_GRAVITY_DEGREE: usize = 23;
/// With fewer steps than its degree and these, a field would alias into a false resonance. *Judged*.
pub const STEPS_BEYOND_DEGREE: f64 = 9.0;
/// The tolerance beside equal steps. It shortens them only near re-entry. *Judged*.
pub const EQUAL_STEP_TOLERANCE: f64 = 1e-7;
/// The tolerance of any other reference. A bias hardly depends on it. *Judged*.
pub const REFERENCE_TOLERANCE: f64 = 3e-11;

/// Two sets that differ by more are of different orbits, which no covariance could span. *Judged*.
pub const OTHER_ORBIT_LOG_SEMI_MAJOR_AXIS: f64 = 0.05;
pub const OTHER_ORBIT_ECCENTRICITY: f64 = 0.05;
pub const OTHER_ORBIT_INCLINATION_DEG: f64 = 2.0;

/// A typical object in a circular orbit at this height decays at this rate, and e times as fast with each
/// such step down. Below the last perigee, a set with no B* leaves out drag that matters. *Sets*.
pub const TYPICAL_DECAY_HEIGHT_KM: f64 = 400.0;
pub const TYPICAL_DECAY_KM_DAY: f64 = 0.12;
pub const TYPICAL_DECAY_STEP_KM: f64 = 48.0;
pub const DRAG_MATTERS_PERIGEE_KM: f64 = 650.0;
