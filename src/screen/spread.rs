//! How far an object may be from its forecast, in the few numbers that bound a probability.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::astro::Equinoctial;
use crate::forecast::{Outcome, Uncertainty};
use crate::tuning::trust::SHARED_DENSITY_CORRELATION;

/// At one time.
pub struct Spread {
    whole: Extents,
    /// Each with the peak density of its probability across a pass, for each km².
    outcomes: Vec<(Extents, f64)>,
}

/// Bounds on one Gaussian or several. Pairs are for any direction, and for the radial one.
#[derive(Clone, Copy)]
pub struct Extents {
    pub sigmas_km: [f64; 2],
    /// Of its centre from the forecast.
    pub shifts_km: [f64; 2],
    /// It has no smaller sigma in any direction.
    pub thickness_km: f64,
}

impl Spread {
    pub fn of(uncertainty: &Uncertainty) -> Self {
        let outcome = |one: &Outcome| {
            let [along, axis, shape, plane] = one.sigmas_km;
            let radial_km = axis.hypot(shape);
            let extents = Extents {
                sigmas_km: [along + plane + 2.0 * radial_km, radial_km],
                shifts_km: one.shift_km.map(f64::abs),
                thickness_km: FRAC_1_SQRT_2 * shape.min(plane),
            };
            (extents, one.probability / (TAU * along * radial_km))
        };
        let outcomes = Vec::from_iter(uncertainty.outcomes.iter().map(outcome));
        let thinnest_km = outcomes.iter().map(|(one, _)| one.thickness_km).reduce(f64::min);
        let whole = Extents {
            sigmas_km: uncertainty.greatest_sigmas_km(),
            shifts_km: [0.0; 2],
            thickness_km: thinnest_km.unwrap_or_else(|| thickness_km(uncertainty)),
        };
        Self { whole, outcomes }
    }

    /// With the outcomes that are dense enough to count.
    pub fn extents(&self, least_density_km2: f64) -> Extents {
        let counted = self.outcomes.iter().filter(|(_, density)| *density >= least_density_km2);
        counted.fold(self.whole, |all, (own, _)| all.or(*own))
    }
}

impl Extents {
    /// Bounds that hold for either.
    pub fn or(self, other: Self) -> Self {
        let greater = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a.max(c), b.max(d)];
        Self {
            sigmas_km: greater(self.sigmas_km, other.sigmas_km),
            shifts_km: greater(self.shifts_km, other.shifts_km),
            thickness_km: self.thickness_km.min(other.thickness_km),
        }
    }
}

/// The errors of the eccentricity and of the plane that would be left if all else were known. They show at every
/// place in the orbit. What another object may share is left out.
fn thickness_km(Uncertainty { state, covariance, density_shift, .. }: &Uncertainty) -> f64 {
    let own = covariance - density_shift * density_shift.transpose() * SHARED_DENSITY_CORRELATION;
    let Some(root) = own.cholesky() else { return 0.0 };
    let (elements, precisions) = (Equinoctial::from_state(state), root.inverse().diagonal());
    // The tilt for a change of tan(i/2).
    let tilt = 2.0 / (1.0 + elements.0.fixed_rows::<2>(4).norm_squared());
    let least = (precisions[2] + precisions[3]).max((precisions[4] + precisions[5]) / tilt.powi(2));
    (elements.semi_major_axis_km() * (1.0 - elements.eccentricity()) / least.sqrt()).max(0.0)
}
