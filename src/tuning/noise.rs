//! Measurement and process noise before an object's own is learned, and the prior of that learning.
//!
//! All are one sigma. A random walk is given over one day.

use super::{ByClass, OrbitChange, SetError};

/// The error that neighbouring sets share. *Orbits*.
pub const SET_ERROR_M: ByClass<SetError> = ByClass {
    low: SetError { along_track: 20.0, semi_major_axis: 0.2, eccentricity: 3.0, plane: 5.0 },
    medium: SetError { along_track: 80.0, semi_major_axis: 1.5, eccentricity: 15.0, plane: 20.0 },
    high: SetError { along_track: 250.0, semi_major_axis: 3.0, eccentricity: 40.0, plane: 30.0 },
    eccentric: SetError {
        along_track: 300.0,
        semi_major_axis: 4.0,
        eccentricity: 40.0,
        plane: 80.0,
    },
};
/// The publisher's density is wrong too, which adds these parts of a day's decay. That along the track
/// is of the drift that such a decay gives in a day. *Orbits*.
pub const SET_ERROR_OF_DECAY: SetError =
    SetError { along_track: 0.02, semi_major_axis: 0.05, eccentricity: 0.05, plane: 0.05 };
/// The error of the decay that B* implies: a floor, and a part of it. *Orbits*.
pub const DECAY_ERROR_M_DAY: f64 = 0.1;
pub const DECAY_ERROR_OF_DECAY: f64 = 0.3;
/// How long the shared error takes to fade by a factor of e. *Orbits*.
pub const SET_ERROR_MEMORY_DAYS: ByClass<f64> =
    ByClass { low: 2.0, medium: 6.0, high: 9.0, eccentric: 5.0 };
/// Of the along-track and semi-major-axis errors: a fit that ends too high ends late. *Orbits*.
pub const ALONG_TRACK_AXIS_CORRELATION: f64 = -0.6;
/// A set's own white error, as a part of the shared one. *Orbits*.
pub const WHITE_PART: f64 = 0.3;

/// The walk of the orbit itself, and the parts of a day's decay that add to it. *Orbits*.
pub const ORBIT_WALK_M: ByClass<OrbitChange> = ByClass {
    low: OrbitChange { semi_major_axis: 0.05, eccentricity: 1.0, plane: 0.5 },
    medium: OrbitChange { semi_major_axis: 0.2, eccentricity: 4.0, plane: 3.0 },
    high: OrbitChange { semi_major_axis: 0.4, eccentricity: 15.0, plane: 3.0 },
    eccentric: OrbitChange { semi_major_axis: 1.0, eccentricity: 20.0, plane: 20.0 },
};
pub const ORBIT_WALK_OF_DECAY: OrbitChange =
    OrbitChange { semi_major_axis: 0.01, eccentricity: 0.05, plane: 0.01 };
/// The size of the along-track acceleration. *Orbits*.
pub const ALONG_TRACK_ACCELERATION_M_S2: ByClass<f64> =
    ByClass { low: 1e-10, medium: 2e-10, high: 5e-11, eccentric: 1e-10 };
/// The walk of Cr A / m, as a part of it. *Orbits*.
pub const RADIATION_WALK: f64 = 0.004;
/// The density model's error, as a part of the density. *Orbits*.
pub const DENSITY_ERROR: f64 = 0.12;
/// The walk of Cd A / m, as a part of it for each part of density error. *Orbits*.
pub const DRAG_WALK_OF_DENSITY_ERROR: f64 = 0.15;
/// A smaller coefficient walks as one of this size, so that it can leave zero. *Judged*.
pub const LEAST_WALKING_M2_KG: f64 = 1e-3;
/// The least Cr A / m. *Judged*: a third of that of LARES, a solid tungsten sphere.
pub const LEAST_RADIATION_M2_KG: f64 = 1e-4;

/// The prior variances of the logarithms of a group of learned factors.
pub struct FactorPrior {
    /// Of each about the group's mean.
    pub own_variance: f64,
    pub shared_variance: f64,
}

/// The errors all come from the tracking, and the walks all from the object. *Orbits*.
pub const ERROR_PRIOR: FactorPrior = FactorPrior { own_variance: 0.64, shared_variance: 1.0 };
pub const WALK_PRIOR: FactorPrior = FactorPrior { own_variance: 0.5, shared_variance: 0.7 };
/// For the white part and the memory. *Orbits*.
pub const SHAPE_PRIOR: FactorPrior = FactorPrior { own_variance: 0.25, shared_variance: 0.125 };
