//! The publisher's half-spans, and the refit that repeats its fit.

/// Half-spans in days, each with its probability. *Sets*: the span that leaves the least scatter about
/// one orbit, for each object of the accuracy benchmark.
pub const MEDIUM_HALF_SPANS: [(f64, f64); 4] =
    [(2.0, 0.005), (5.0, 0.05), (7.0, 0.005), (12.0, 0.94)];
pub const HIGH_HALF_SPANS: [(f64, f64); 8] = [
    (1.0, 0.02),
    (2.0, 0.02),
    (3.0, 0.03),
    (5.0, 0.33),
    (7.0, 0.02),
    (12.0, 0.02),
    (18.0, 0.01),
    (22.0, 0.55),
];
/// For low and eccentric orbits that drag does not rule.
pub const OTHER_HALF_SPANS: [(f64, f64); 4] = [(3.0, 0.03), (5.0, 0.05), (7.0, 0.25), (12.0, 0.67)];

/// Drag sets the half-span of a low orbit that is smaller, and of any with a lower perigee. *Sets*.
pub const DRAG_RULES_SEMI_MAJOR_AXIS_KM: f64 = 8_400.0;
pub const DRAG_RULES_PERIGEE_KM: f64 = 700.0;
/// The half-spans under drag. *Sets*.
pub const DRAG_HALF_SPANS_DAYS: [f64; 9] = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0];
/// The expected one is this over the root of the decay in m/day, at this many Earth radii. *Sets*.
pub const HALF_SPAN_AT_UNIT_DECAY_DAYS: f64 = 12.0;
pub const DECAY_REFERENCE_RADII: f64 = 1.08;
/// A span r times the expected one has the weight (1 + this ln² r)⁻². *Sets*.
pub const HALF_SPAN_SHARPNESS: f64 = 10.0;
/// No span is tried that is longer than this many times the expected one. *Sets*.
pub const LONGEST_HALF_SPAN_RATIO: f64 = 2.2;

/// The one half-span under control that never rests, whose noise hides the true one. *Sets*.
pub const STEERED_HALF_SPAN_DAYS: f64 = 1.0;
/// The samples of a refit. *Judged*: more change the bias by less than a set's rounding.
pub const LEAST_SAMPLES: f64 = 240.0;
/// Under strong drag, sets are far noisier than their rounding. *Judged*.
pub const LEAST_ROUGH_SAMPLES: f64 = 80.0;
/// How long a parabola describes the partials of a low orbit's elements. *Judged*: perigee turns 0.1 rad.
pub const PARTIALS_PARABOLA_DAYS: f64 = 1.0;
/// The bias hardly depends on which trajectory predicts it, within this part of the radius. *Judged*.
pub const NEARBY_RADII: f64 = 2e-3;
/// A farther one will do, if the error that it makes is within this part of the sets' own. *Judged*.
pub const NEARBY_NOISE_PART: f64 = 0.3;
/// A prediction further than this from the set has been overtaken by a burn. *Judged*.
pub const OVERTAKEN_RADII: f64 = 1e-2;
/// How often a reference is made again to come nearby. *Judged*.
pub const MOST_ROUNDS: usize = 4;
/// The half-span of the cheap first round for a low orbit with no prediction. *Judged*.
pub const ROUGH_HALF_SPAN_DAYS: f64 = 1.0;
/// Under a shorter half-span drag is strong, and a set needs the weather forecast of its own day. Its
/// reference then serves later sets for only so long. *Orbits*.
pub const STRONG_DRAG_HALF_SPAN_DAYS: f64 = 5.0;
pub const STRONG_DRAG_SHARING_DAYS: f64 = 0.7;

/// Cr A / m before anything is known. *Judged*: that of a typical satellite.
pub const FIRST_RADIATION_M2_KG: f64 = 0.015;
/// The limits of the Cd A / m that is first read from B*. *Judged*: B* also absorbs thrust and noise.
pub const FIRST_DRAG_M2_KG: [f64; 2] = [0.003, 0.05];
/// Cd A / m where a set has no B*. *Judged*: that of a typical satellite.
pub const TYPICAL_DRAG_M2_KG: f64 = 0.012;
/// B* corrects Cd A / m as a decay known this well would, against a prior this wide. *Judged*.
pub const BSTAR_DECAY_SIGMA_KM_DAY: f64 = 3e-4;
pub const BSTAR_DRAG_SIGMA_M2_KG: f64 = 0.1;
