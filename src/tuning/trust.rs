//! The limits of the trust grades, and of a usable ephemeris. Each pair is where fair and poor begin.
//!
//! Unless marked, all are *Judged*, against the tens of km along the track that screening volumes have.

/// The sigma at the end of the span, and the typical error of recent forecasts.
pub const END_SIGMA_KM: [f64; 2] = [25.0, 250.0];
pub const RECENT_ERROR_KM: [f64; 2] = [5.0, 50.0];
/// The age of the last set.
pub const AGE_DAYS: [f64; 2] = [4.0, 14.0];
/// A Gaussian stops describing an error beyond the greater of this and this part of the orbit's size.
pub const USABLE_SIGMA_KM: f64 = 1_000.0;
pub const USABLE_SIGMA_RADII: f64 = 0.01;

/// A low supplemental set holds for so many revolutions, which is the six hours of Starlink's fits. A high one
/// holds for the week of Intelsat's. Any holds until the next, if that is at most the third away.
pub const SUPPLEMENTAL_REVOLUTIONS: f64 = 4.0;
pub const HIGH_SUPPLEMENTAL_DAYS: f64 = 7.0;
pub const SUPPLEMENTAL_GAP_DAYS: f64 = 8.0;
/// An operator's ephemeris is coarse if one of its states is this far from where its neighbours put it.
pub const COARSE_EPHEMERIS_KM: f64 = 0.1;
/// An OPM holds for so long after its last burn, which the public sets need to show it. With no such sets, it
/// holds for the second.
pub const FLIGHT_PLAN_DAYS: f64 = 1.0;
pub const LONE_FLIGHT_PLAN_DAYS: f64 = 14.0;
/// One sigma of a burn's size, as a part of it, and of its direction. These are usual for small thrusters.
pub const BURN_SIZE_ERROR: f64 = 0.05;
pub const BURN_POINTING_ERROR_RAD: f64 = 0.02;
/// One sigma of the drag, as a part of it. If nothing says what it is, these stand for Cd A / m and Cr A / m, and the
/// drag's sigma is as large as itself.
pub const PLAN_DRAG_ERROR: f64 = 0.3;
pub const TYPICAL_DRAG_M2_KG: f64 = 0.02;
pub const TYPICAL_RADIATION_M2_KG: f64 = 0.02;
/// A plan that starts after the last set may follow a burn that no set has seen. It is doubted only if it starts
/// farther than both of these from our own forecast.
pub const PLAN_DISAGREES_KM: f64 = 100.0;
pub const PLAN_DISAGREES_SIGMAS: f64 = 10.0;
/// Sets from a plan's own time contradict it beyond so many sigmas of both covariances, which chance gives once
/// in a thousand, and beyond this distance, which is more than the bias of low sets.
pub const CONTRADICTED_SIGMAS: f64 = 4.0;
pub const CONTRADICTED_KM: f64 = 1.0;
/// They must have done so for this long, since a set can take most of a day to show a burn.
pub const CONTRADICTED_DAYS: f64 = 1.0;
/// While a set may be bad or follow a manoeuvre, each of the two has at least this weight. Only the next set
/// can tell them apart. Any other reading is screened from the second weight on.
pub const LEAST_OPEN_WEIGHT: f64 = 0.2;
pub const LEAST_SCREENED_WEIGHT: f64 = 0.02;
/// The chance that none of the readings is right, as with a series of burns.
pub const UNEXPLAINED_WEIGHT: f64 = 0.1;
/// The correlation of two objects' density errors. *Census*: without the part that all objects share on a
/// date, drag's error would be 0.3 of what it is.
pub const SHARED_DENSITY_CORRELATION: f64 = 0.9;
