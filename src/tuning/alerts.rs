//! When an alert worsens or is cleared, and when a watch is blind. All are *Judged*.

/// An alert is cleared at this part of its limit, and with the miss so many sigmas from the hard body. A
/// probability from public sets moves by a few times from set to set, so a narrower band would flap.
/// The errors of satellites that thrust have long tails, so three sigmas would not do.
pub const CLEARED_FACTOR: f64 = 10.0;
pub const CLEARED_SIGMAS: f64 = 5.0;
/// The same for the chance of a near pass, which is far steadier.
pub const NEAR_CLEARED_FACTOR: f64 = 4.0;
pub const NEAR_CLEARED_SIGMAS: f64 = 1.0;
/// An alert worsens at so many times the highest probability told, or with a near pass this much likelier.
pub const WORSE_FACTOR: f64 = 3.0;
pub const NEAR_WORSE_BY: f64 = 0.25;

/// A neighbour's heights come this near to the protected object's.
pub const NEIGHBOUR_KM: f64 = 50.0;
/// An object with no set for this long has most likely come down or been lost, and is no neighbour.
pub const GONE_DAYS: f64 = 90.0;
/// A watch is blind unless this part of the neighbours is screened from sets that are not yet graded poor.
pub const LEAST_SEEN_PART: f64 = 0.5;
/// A provider's message is current for so long after it came, unless a later one replaces it. *Judged*: providers
/// repeat a message about three times a day for as long as it matters.
pub const MESSAGE_CURRENT_DAYS: f64 = 3.0;
