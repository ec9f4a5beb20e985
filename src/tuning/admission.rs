//! Which element sets are used at all.

use super::ByClass;

/// No burn between two sets is larger than this, and so much more for each day between them. *Sets*: the
/// limit is passed by transfers, which are followed once they persist.
pub const MOST_DELTA_V_M_S: f64 = 100.0;
pub const MOST_DELTA_V_M_S_A_DAY: f64 = 30.0;
/// The phase may be off by what this change and its undoing would do, and by so many times the drift that
/// B* gives. *Sets*.
pub const UNDONE_DELTA_V_M_S: f64 = 2.0;
pub const DRAG_DRIFT_FACTOR: f64 = 3.0;
/// The osculating eccentricity differs by this along a low orbit. *Judged*: three times J₂.
pub const SHORT_PERIOD_ECCENTRICITY: f64 = 0.003;
/// From below this perigee an orbit may fall at any rate. *Sets*.
pub const FALLING_PERIGEE_KM: f64 = 250.0;
/// Two sets this near, as a part of the radius, are of one orbit whatever their designators. *Judged*.
pub const SAME_PLACE_RADII: f64 = 2e-3;
/// Over a longer gap, no orbit can be foretold well enough to judge by. *Judged*.
pub const LONGEST_JUDGED_GAP_DAYS: f64 = 30.0;
/// After a gap of this long, a set that fits an earlier day within this part of the radius is misdated.
/// *Judged*: in GEO a day's error is a degree, which a relocation can match.
pub const MISDATED_FROM_DAYS: ByClass<f64> =
    ByClass { low: 0.9, medium: 0.9, high: 5.0, eccentric: 0.9 };
pub const MISDATED_RADII: f64 = 6e-3;
/// Its size must fit too, or a climb in a polar orbit could by chance. *Sets*.
pub const MISDATED_LOG_SIZE: f64 = 1e-4;
/// Its true date may be so many days after the last set. *Judged*.
pub const MOST_DAYS_UNSEEN: i64 = 5;

/// Another orbit is followed once it has so many sets over so long, and the old one has had none for the
/// second time. After the third, two sets will do. *Judged*: cross-tags are mended within a day or two.
pub const PERSISTING_SETS: usize = 3;
pub const PERSISTING_DAYS: f64 = 1.0;
pub const SILENT_DAYS: [f64; 2] = [2.0, 7.0];

/// The publisher dates an orbit with a longer period at its next node, by up to this long ahead. *Sets*.
pub const DATED_AHEAD_PERIOD_DAYS: f64 = 1.5;
pub const MOST_LEAD_DAYS: f64 = 30.0;
