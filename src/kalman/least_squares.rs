//! Levenberg-Marquardt minimisation of a sum of squares.

use nalgebra::{DMatrix, DVector};

const MOST_EVALUATIONS: usize = 30;

/// A model's misfit at one point. Each row is already divided by its standard deviation.
#[derive(Clone, Debug)]
pub struct Misfit {
    /// Observed less modelled.
    pub residuals: DVector<f64>,
    /// The partials of what is modelled.
    pub partials: DMatrix<f64>,
}

#[derive(Clone, Debug)]
pub struct Minimum {
    pub point: DVector<f64>,
    pub misfit: Misfit,
    pub converged: bool,
}

impl Misfit {
    /// (JᵀJ)⁻¹, unless the unknowns cannot be told apart.
    pub fn covariance(&self) -> Option<DMatrix<f64>> {
        self.damped_inverse(0.0)
    }

    /// (JᵀJ + λ diag JᵀJ)⁻¹, inverted with a unit diagonal so that units do not matter.
    fn damped_inverse(&self, damping: f64) -> Option<DMatrix<f64>> {
        let normal = self.partials.tr_mul(&self.partials);
        let scale = normal.diagonal().map(|square| square.sqrt().recip());
        let scales = &scale * scale.transpose();
        let damped =
            normal.component_mul(&scales) + DMatrix::identity(scale.len(), scale.len()) * damping;
        Some(damped.cholesky()?.inverse().component_mul(&scales))
    }

    fn step(&self, damping: f64) -> Option<DVector<f64>> {
        Some(self.damped_inverse(damping)? * self.partials.tr_mul(&self.residuals))
    }
}

/// Fails only if the model fails at `start`. Elsewhere a failure counts as a step too far.
pub fn levenberg_marquardt<E>(
    start: DVector<f64>,
    mut misfit_at: impl FnMut(&DVector<f64>) -> Result<Misfit, E>,
) -> Result<Minimum, E> {
    let mut best = Minimum { misfit: misfit_at(&start)?, point: start, converged: false };
    // Orbits are nearly linear and very ill-conditioned, so any real damping would stall them.
    let mut damping = 1e-14;
    let mut evaluations = 1..MOST_EVALUATIONS;
    while damping < 1e6 && evaluations.next().is_some() {
        let cost = best.misfit.residuals.norm_squared();
        // Done when a full step would move the solution by under a tenth of its uncertainty.
        let negligible = 1e-2 * (cost / best.misfit.residuals.len() as f64).max(1.0);
        let full_step = best.misfit.step(0.0);
        if full_step.is_some_and(|step| (&best.misfit.partials * step).norm_squared() < negligible)
        {
            best.converged = true;
            break;
        }
        let trial = best.misfit.step(damping).map(|step| &best.point + step);
        match trial.and_then(|point| Some((misfit_at(&point).ok()?, point))) {
            Some((misfit, point)) if misfit.residuals.norm_squared() < cost => {
                (best.misfit, best.point) = (misfit, point);
                damping /= 10.0;
            }
            _ => damping = (damping * 100.0).max(1e-9),
        }
    }
    Ok(best)
}

/// The residual whose square is the Cauchy loss c² ln(1 + r²/c²), and its derivative by r.
pub fn cauchy(residual: f64, scale: f64) -> (f64, f64) {
    let square = (residual / scale).powi(2);
    let shrink = if square > 0.0 { (square.ln_1p() / square).sqrt() } else { 1.0 };
    (residual * shrink, 1.0 / ((1.0 + square) * shrink))
}
