//! Hard-body radii where no better one is known. Unless marked, all are NASA CARA's.

/// By type.
pub const DEBRIS_RADIUS_M: f64 = 1.5;
pub const UNKNOWN_RADIUS_M: f64 = 1.1;
pub const ROCKET_BODY_RADIUS_M: f64 = 8.0;
pub const PAYLOAD_RADIUS_M: f64 = 14.5;
pub const SYNCHRONOUS_PAYLOAD_RADIUS_M: f64 = 22.5;
/// A payload is synchronous between these mean motions. *Judged*: the belt and its graveyard.
pub const SYNCHRONOUS_REV_DAY: std::ops::Range<f64> = 0.9..1.1;
/// Of an object that no table lists. *Judged*: it may be a satellite.
pub const UNLISTED_RADIUS_M: f64 = 5.0;
/// The radius over the square root of the radar cross-section.
pub const RADIUS_OF_ROOT_RCS: f64 = 0.9;
/// Tables list a station by its first module. The ISS's is CARA's, and Tiangong's is half the diagonal of its 56 by
/// 39 m.
pub const STATION_RADII_M: [(u32, f64); 2] = [(25_544, 66.1), (48_274, 34.0)];
/// An object that a table says is docked counts as such only while its sets stay this near its host's. *Judged*:
/// what sets of one station that are a day apart can differ by.
pub const DOCKED_WITHIN_KM: f64 = 50.0;
