//! An operator's plan beside the orbit of the public element sets.

use nalgebra::Matrix3;

use crate::astro::{DAY_S, Epoch, State};
use crate::forecast::Forecast;
use crate::tuning::trust as tuning;

/// How far one forecast is from another at one time.
pub struct Separation {
    pub km: f64,
    /// By both covariances together.
    pub sigmas: f64,
}

impl Separation {
    /// `own` counts with the covariance that it has at `own_time`.
    pub fn at(time: Epoch, plan: &Forecast, own: &Forecast, own_time: Epoch) -> Option<Self> {
        let state = |forecast: &Forecast, time| forecast.states(&[time]).ok()?.pop();
        let position_km2 = |forecast: &Forecast, state: &State| -> Matrix3<f64> {
            forecast.covariance_rtn(state).fixed_view::<3, 3>(0, 0).into()
        };
        let (planned, expected) = (state(plan, time)?, state(own, time)?);
        let own_km2 = position_km2(own, &state(own, own_time).unwrap_or(expected));
        let offset_km = expected.offset_rtn_km(&planned);
        let root = (position_km2(plan, &planned) + own_km2).cholesky()?;
        Some(Self { km: offset_km.norm(), sigmas: offset_km.dot(&root.solve(&offset_km)).sqrt() })
    }

    pub fn is_beyond_chance(&self) -> bool {
        self.km > tuning::CONTRADICTED_KM && self.sigmas > tuning::CONTRADICTED_SIGMAS
    }

    fn describe(&self, time: Epoch) -> String {
        format!(
            "at {time} its operator's plan is {:.0} km from the orbit of its public element sets",
            self.km
        )
    }
}

/// Whether sets from the time of these ephemerides have for a while shown another orbit. `own` reaches back
/// that far from its last set.
pub fn contradiction(planned: &[Forecast], own: &Forecast) -> Option<String> {
    let separation = |time: Epoch| {
        let plan = planned.iter().find(|plan| (plan.span()[0]..=plan.span()[1]).contains(&time))?;
        // Looking back is as uncertain as looking ahead.
        Separation::at(time, plan, own, own.epoch + (own.epoch - time))
            .filter(Separation::is_beyond_chance)
    };
    separation(own.epoch - tuning::CONTRADICTED_DAYS * DAY_S)?;
    Some(separation(own.epoch)?.describe(own.epoch))
}

/// A plan that starts far from the public element sets may be out of date, or of another object or frame.
pub fn far_start(plan: &Forecast, own: &Forecast) -> Option<String> {
    let time = plan.span()[0].max(own.span()[0]);
    let (separation, expected) = (Separation::at(time, plan, own, time)?, own.state(time).ok()?);
    let limit_km =
        tuning::PLAN_DISAGREES_KM.max(tuning::PLAN_DISAGREES_SIGMAS * own.sigma_km(&expected));
    (separation.km > limit_km).then(|| separation.describe(time))
}
